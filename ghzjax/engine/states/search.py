"""The code length with the highest rate, for any state."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...protocols import TABLE, Cell
from ...results import SIGMAS, BestLength
from ...support.types import Floats, Indices
from ..logs import log_rate
from ..options import MAX_SAMPLED_LENGTH, Options
from ..werner import methods as werner_methods
from . import levels, methods, rivals
from .evaluation import Terms, evaluate, werner_fidelity

_EVERY = 32  # up to this n every length is tried; beyond it an odd and an even one, each time n grows by
_GROWTH = 1.25
_TWO_LEVEL_MAX_N = 30
_SCREEN = 1024  # samples for a first look
_CONFIRMED = 12  # the most codes that then get all the samples


class Trials(NamedTuple):
    """The codes that were evaluated, by ascending n."""

    n: Indices
    terms: Terms
    log_rate: Floats  # -inf unless the margin is positive beyond doubt
    max_n: int

    @property
    def best(self) -> BestLength:
        value = self.log_rate.max()
        n = self.n[self.log_rate.argmax()] * (value > -np.inf)
        return BestLength(
            n=n, rate=np.exp(value), log_rate=value, max_n=np.array(self.max_n), at_limit=n == self.max_n
        )


def reach(state: Floats, protocol: str, phase_n: int, max_n: int | None = None) -> int:
    """The longest code that a search can try, or 0."""
    most = max_n or (MAX_SAMPLED_LENGTH if phase_n == 1 else _TWO_LEVEL_MAX_N)
    cell = Cell(protocol, len(state), state.ndim, most)
    werner = phase_n == 1 and werner_fidelity(state) is not None
    return werner_methods.longest(cell) if werner else methods.reach(cell, phase_n)


def search(
    state: Floats,
    protocol: str,
    phase_n: int = 1,
    max_n: int | None = None,
    *,
    seed: int = 0,
    beat: float = -np.inf,
    advance: Callable[[], None] = lambda: None,
) -> Trials:
    """For a checked state, in 64-bit mode.

    A code is skipped if its ceiling is below `beat` or the best so far.
    """
    cell, most = Cell(protocol, len(state), state.ndim, max_n or 1), reach(state, protocol, phase_n, max_n)
    if most < cell.n:
        evaluate(state, [cell], phase_n, Options())  # raises, with the reason
    ceilings, found = log_ceilings(state, cell._replace(n=most), phase_n), dict[int, Floats]()
    full = Options(sampling=Options().sampling._replace(seed=seed))
    screen = full._replace(sampling=full.sampling._replace(samples=_SCREEN))

    def trials(sigmas: float) -> Trials:
        n = np.array(sorted(found))
        terms = Terms(*np.array([found[length] for length in n]).T)
        doubt = terms.margin_error * np.where(terms.sampled, sigmas, np.sign(sigmas))
        margin = terms.margin - doubt if sigmas < 0 else np.where(terms.margin > doubt, terms.margin, 0)
        return Trials(n, terms, log_rate(margin, terms.log_gain, n * phase_n, cell.q), most)

    def measure(lengths: Iterable[int], options: Options) -> None:
        if cells := [cell._replace(n=n) for n in lengths]:
            found.update(
                zip((c.n for c in cells), np.array(evaluate(state, cells, phase_n, options)).T, strict=True)
            )
            advance()

    def explore(lengths: Iterable[int]) -> bool:
        least = max(beat, trials(SIGMAS).log_rate.max()) if found else beat
        new = [n for n in lengths if n not in found and (n == 1 or ceilings[n - 1] > least)]
        measure(new, screen)
        return bool(new)

    for block in _blocks(cell._replace(n=most), phase_n):
        explore(block)
    while True:  # close in on the highest rate, or failing that on the highest margin
        rough = trials(0)
        peak = (rough.log_rate if rough.log_rate.max() > -np.inf else rough.terms.margin).argmax()
        low, high = rough.n[np.clip([peak - 2, peak + 2], 0, len(rough.n) - 1)]
        if not explore(np.unique(np.linspace(low, min(high + 1, most), 8).round().astype(int)).tolist()):
            break
    hopes, rough = trials(-4).log_rate, trials(SIGMAS)
    sampled = rough.terms.sampled
    least = max(beat, rough.log_rate.max(where=~sampled, initial=-np.inf))
    for place in [i for i in np.argsort(-hopes) if sampled[i]][:_CONFIRMED]:
        if hopes[place] > least:
            measure([int(rough.n[place])], full)
            least, sampled[place] = max(least, trials(SIGMAS).log_rate[place]), False
    final = trials(SIGMAS)
    return final._replace(log_rate=np.where(sampled, -np.inf, final.log_rate))


def log_ceilings(state: Floats, longest: Cell, phase_n: int) -> Floats:
    """[n - 1]: an upper bound on ln rate, which is -inf where a code cannot distil.

    The gain is at most the χ² distance Σ_k (Σ_α w |l_k|²)^n, or ln 2 times that for qubits. Against one rival
    t the loss is at least M_t(1/2)^n ln 2 exp(-E|ln R_t| / 2), with the mean under the weights sqrt(w(α) w(α
    + t)).
    """
    q, n = longest.q, np.arange(1, longest.n + 1)
    if phase_n > 1 or not methods.is_tableless(longest, 1):
        return -np.log(n * phase_n)
    transform = np.fft.fft(np.maximum(state.reshape(q, -1), 1e-60), axis=0)
    weight, shifts = transform[0].real, np.asarray(rivals.rivals(longest._replace(n=1)).shifts)
    decays = np.log((np.abs(transform[1:]) ** 2 / weight).sum(axis=1) + 1e-300)
    gain = np.minimum(np.logaddexp.reduce(np.outer(decays, n), axis=0), np.log(q - 1.0))
    gain += math.log(math.log(2)) * (q == 2)
    tilt, ratios = np.sqrt(weight * weight[shifts]), np.log(weight / weight[shifts])
    overlap = tilt.sum(axis=1, keepdims=True)
    mean, square = ((tilt * ratios**power).sum(axis=1, keepdims=True) / overlap for power in (1, 2))
    spread = np.sqrt(n * square + n * (n - 1) * mean**2)
    shared = longest.m - 1 if TABLE[longest.protocol].loss in ("marginal", "chain") else 1
    loss = (n * np.log(overlap) - spread / 2).max(axis=0) + math.log(math.log(2) / shared)
    return log_rate(gain - loss + 1e-9, gain + 1e-9, n, q)


def _blocks(longest: Cell, phase_n: int) -> Iterable[list[int]]:
    """Lengths in the groups that are evaluated together."""
    lengths = set(range(1, _EVERY + 1)) | {longest.n}
    for step in range(1, math.ceil(math.log(max(longest.n / _EVERY, 1), _GROWTH))):
        lengths |= {round(_EVERY * _GROWTH**step), round(_EVERY * _GROWTH**step) + 1}
    cells = [longest._replace(n=n) for n in sorted(lengths) if n <= longest.n]
    short = [cell for cell in cells if levels.fits(cell, phase_n)]
    return [[cell.n for cell in run] for run in levels.runs(short, phase_n)] + [
        [c.n] for c in cells[len(short) :]
    ]
