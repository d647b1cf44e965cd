"""The subgroups and rival flips of a loss, laid out for the kernels, and the sizes of a sampled run."""

import math

import numpy as np

from ..kernels.numerics import TINY
from ..kernels.states.draws import COPIES, Effort
from ..kernels.states.entropies import Cosets
from ..kernels.states.pairs import Rivals
from ..protocols import Protocol
from ..support.precision import on_host
from ..support.types import Numbers
from ..tables.cache import cached
from ..tables.placements import sums
from ..tables.subgroups import count_subspaces, subgroups
from .options import Demand
from .padding import bucket, on_device
from .schemes import Case

MAX_SAMPLED_N = 10_000
_MAX_SUBSPACES = 30_000
_MANY_SUBSPACES = 128
_SHORTLIST = 4  # subspaces of each dimension
_PASSING_BLOCK = 512  # samples
_SAMPLING_COST = 2e5  # nanoseconds for each flip pattern, at the default number of samples


def cosets(case: Case) -> tuple[Cosets, ...]:
    return _cosets(case.protocol.loss, case.q, case.m - 1)


def rivals(case: Case) -> Rivals:
    return _rivals(case.protocol, case.q, case.m - 1)


def shortlisted(
    state: Numbers, n: Numbers, every: Rivals, stacks: tuple[Cosets, ...]
) -> tuple[Rivals, tuple[Cosets, ...]]:
    """The few subspaces of each dimension whose rivals are strongest, for a concrete state.

    They give a lower bound on the loss of `joint`, which is seldom short by as much as its sampling error.
    """
    every, stacks = on_host((every, stacks))
    roots = np.sqrt(np.maximum(state.sum(axis=0), TINY))
    overlaps = roots[every.shifts] @ roots
    strengths = every.shares @ (overlaps / overlaps.max()) ** n
    shares = []
    shortlists = []
    start = 0
    for members, labels in stacks:
        own = strengths[start : start + len(labels)]
        chosen = np.argsort(-own, kind="stable")[:_SHORTLIST]
        shares.append(every.shares[start + chosen])
        shortlists.append(Cosets(members[:, :, chosen], labels[chosen]))
        start += len(labels)
    return every._replace(shares=np.concatenate(shares)), tuple(shortlists)


def has_many_subspaces(case: Case) -> bool:
    return entropies(case) > _MANY_SUBSPACES


def takes_a_shortlist(case: Case, demand: Demand) -> bool:
    return demand.options.is_rough and demand.is_eager and has_many_subspaces(case)


def entropies(case: Case) -> int:
    """About how many entropies the loss takes the largest of."""
    return count_subspaces(case.q, case.m - 1) if case.protocol.loss == "joint" else case.m


def why_no_subspaces(case: Case) -> str | None:
    """Why the subspaces of `joint` cannot be listed for a general state, if they cannot."""
    if case.protocol.loss != "joint" or case.m == 2:
        return None
    if any(case.q % divisor == 0 for divisor in range(2, math.isqrt(case.q) + 1)):
        return f"joint needs a prime q for a general state; got q={case.q}. cl-pooled takes any q"
    if (count := entropies(case)) > _MAX_SUBSPACES:
        return (
            f"joint at q={case.q}, m={case.m} has {count:,} subspaces, and the limit is {_MAX_SUBSPACES:,}; "
            "cl-pooled and cut bound it from both sides"
        )
    return None


def sampling_cost(case: Case) -> float:
    """Nanoseconds for one state."""
    return _SAMPLING_COST * case.patterns * max(entropies(case) / case.m, 1)


def effort(case: Case, demand: Demand, *, symmetric: bool) -> Effort:
    """Blocks of samples that fill a tile. Without symmetry, each sample is weighed against every rival."""
    samples = demand.options.tilted_samples
    has_every_subspace = case.protocol.loss == "joint" and not takes_a_shortlist(case, demand)
    subspaces = entropies(case) // 8 if has_every_subspace else 1
    numbers = case.patterns * max(subspaces, 1 if symmetric else case.patterns // 4, 1)
    block = max(bucket(max(demand.layout.area, 2**18) // numbers, 1, 2), 128)
    tiles = bucket(math.ceil(case.n / COPIES), 1, 2) if demand.layout.accelerated else None
    if demand.is_eager:  # any number of samples then shares a compilation
        return Effort(block=min(block, _PASSING_BLOCK), blocks=None)
    block = min(block, bucket(samples // 2, 1, 2))
    return Effort(block=block, blocks=math.ceil(samples // 2 / block), tiles=tiles)


@cached
def _cosets(loss: str, q: int, receivers: int) -> tuple[Cosets, ...]:
    def laid_out(stack: np.ndarray) -> Cosets:
        labels = np.argsort(stack.reshape(len(stack), -1), axis=1) // stack.shape[2]
        return Cosets(*on_device(stack.T.astype(np.int32), labels.astype(np.int32)))

    return tuple(map(laid_out, subgroups(loss, q, receivers)))


@cached
def _rivals(protocol: Protocol, q: int, receivers: int) -> Rivals:
    patterns = q**receivers
    inside = []  # for each stack of subgroups, [subgroup, t]: whether it holds the flip t
    for stack in subgroups(protocol.loss, q, receivers):
        holds = np.zeros((len(stack), patterns))
        np.put_along_axis(holds, stack[:, 0], 1.0, axis=1)
        inside.append(holds)
    repeats = inside[0].sum(axis=0) if protocol.loss == "cut" else np.ones(patterns)
    shares = np.ones((1, patterns)) if protocol.pooled else protocol.candidates(inside, np)
    used = np.flatnonzero(repeats)[1:]  # the flip 0 is the truth, and no rival
    shifts = sums(q, receivers)[used]
    lower = np.argsort(shifts < np.arange(patterns), axis=1, kind="stable")[:, : patterns // 2]
    couples = np.array([lower, np.take_along_axis(shifts, lower, axis=1)])
    return Rivals._make(on_device(shifts, couples, repeats[used], shares[:, used]))
