"""Runs the launches of a method over weights: one state, a traced state, or many states with their slopes."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..kernels.numerics import log1p
from ..kernels.terms import EPSILON, SAMPLED, Estimate, Scale, Terms, terms_of
from ..support.compiling import MODERATE, briefly_compiled
from ..support.precision import namespace
from ..support.types import Array, Floats
from . import threads
from .layout import Layout
from .methods.base import Found, Launch
from .padding import padded
from .schemes import Case, Scheme
from .sources import Weights

_UNFINISHED = 1e100  # a doubt above this comes from a loop that was too short
_SLOPED_FIELDS = ("rate", "margin")


class Facts(NamedTuple):
    """What turns a kernel's findings into terms, as data, so that it needs no compilation of its own."""

    scale: Scale  # each field is [slot]
    flip_n: Array  # [slot]: the power to which a phase bias is raised; 1 after any other code
    log_size: Array  # [slot]: the size of the logarithms that a kernel sums for each copy
    players: Array
    method: Array  # its number, where it has not sampled

    @classmethod
    def of(cls, cases: list[Case], method: int) -> "Facts":
        return cls(
            scale=Scale(*np.transpose([case.scale for case in cases])),
            flip_n=np.array(
                [case.n if _is_one_repetition(case.scheme) else 1 for case in cases],
                float,
            ),
            log_size=np.log([float(case.n * case.patterns) for case in cases]),
            players=np.full(len(cases), float(cases[0].m)),
            method=np.full(len(cases), float(method)),
        )

    def widened(self, slots: int) -> "Facts":
        return jax.tree.map(lambda field: padded(field, slots, fill=1), self)


def _is_one_repetition(scheme: Scheme) -> bool:
    return scheme.phase_n == 1 and scheme.code is None and not scheme.copies


def one(launch: Launch, facts: Facts, state: Array) -> Terms:
    """[member], for a state [phase, flip pattern], concrete or traced."""
    found = launch.kernel(state, launch.tables)
    return _terms(jax.tree.map(lambda field: field[: len(launch.members)], found), facts)


def many(launch: Launch, facts: Facts, source: Weights, fields: tuple[str, ...], layout: Layout) -> Terms:
    """[state, member], for a flat batch of concrete states."""
    if launch.fallback is None:
        return _launched(launch, facts, source, fields, layout)
    found = _launched(launch, facts, source, tuple(dict.fromkeys((*fields, "doubt"))), layout)
    if (unfinished := np.flatnonzero((found.doubt > _UNFINISHED).any(axis=1))).size:
        again = _launched(launch.fallback, facts, source.take(unfinished), fields, layout)
        for old, new in zip(jax.tree.leaves(_kept(found, fields)), jax.tree.leaves(again), strict=True):
            old[..., unfinished, :] = new
    return _kept(found, fields)


def _kept(found: Terms, fields: tuple[str, ...]) -> Terms:
    return found.only(fields)._replace(slopes=found.slopes)


def _launched(
    launch: Launch, facts: Facts, source: Weights, fields: tuple[str, ...], layout: Layout
) -> Terms:
    states = np.asarray(source.p).reshape(source.size, source.q, -1)
    if source.size == 1 and source.directions is None and not launch.is_eager:
        return one(launch, facts, states[0]).only(fields).each(lambda field: np.array(field)[None])
    directions = np.empty((0, *states.shape)) if source.directions is None else source.directions
    directions = directions.reshape(len(directions), *states.shape).swapaxes(0, 1)
    size = launch.passes * launch.together
    members = len(launch.members)
    facts = facts.widened(launch.slots or members)
    passes = _briefly_in_passes if launch.is_brief and not layout.accelerated else in_passes

    def run(start: int) -> Terms:
        if launch.is_eager:
            return _terms(launch.kernel(states[start : start + size], launch.tables), facts).only(fields)
        rows = np.minimum(np.arange(start, start + size), source.size - 1).reshape(launch.passes, -1)
        found = passes(launch.kernel, fields, launch.tables, facts, states[rows], directions[rows])
        return found.each(lambda field: np.asarray(field)[..., : source.size - start, :members])

    first, *later = (functools.partial(run, start) for start in range(0, source.size, size))
    parts = [first(), *threads.in_order(later, layout.threads)]  # so that only one thread compiles
    return parts[0].each(lambda *pieces: np.concatenate(pieces, axis=-2), *parts[1:])


@functools.partial(jax.jit, static_argnums=(0, 1))
def in_passes(
    kernel: Callable[[Array, Any], Found],
    fields: tuple[str, ...],
    tables: object,
    facts: Facts,
    states: Floats,
    directions: Floats,
) -> Terms:
    """[state, slot], from states[pass, state, ...] and directions[pass, state, direction, ...]."""

    def terms(block: Array) -> Terms:
        """[slot, state], since a CPU vectorises only along the last axis."""
        if len(block) > 1:
            found = jax.vmap(kernel, (0, None), -1)(block, tables)
        else:
            found = jax.tree.map(lambda field: field[:, None], kernel(block[0], tables))
        return _terms(found, jax.tree.map(lambda field: field[:, None], facts)).only(fields)

    def one_pass(arguments: tuple[Array, Array]) -> Terms:
        block, own_directions = arguments
        if own_directions.shape[1] == 0:
            return terms(block)
        # One direction at a time, since an axis of them would break the compiler's fusion.
        values, slope = jax.linearize(terms, block)
        first, *others = (slope(each).only(_SLOPED_FIELDS) for each in jnp.unstack(own_directions, axis=1))
        return values._replace(slopes=first.each(lambda *slopes: jnp.stack(slopes), *others))

    def by_state(field: Array) -> Array:
        """From [pass, ..., slot, state]."""
        turned = jnp.moveaxis(field, (0, -1), (-3, -2))
        return turned.reshape(*turned.shape[:-3], -1, turned.shape[-1])

    return lax.map(one_pass, (states, directions)).each(by_state)


_briefly_in_passes = briefly_compiled(in_passes.__wrapped__, (0, 1), MODERATE)  # type: ignore[attr-defined]


def _terms(found: Found, facts: Facts) -> Terms:
    """With what the weights themselves leave open: each is rounded, so its powers are less sure."""
    xp = namespace(found)
    powers = EPSILON * facts.scale.copies * (8 + 4 * facts.log_size)
    # The weights fix a phase bias only to 1e-16, which a tiny gain feels.
    log_gain = lax.stop_gradient(found.gain.log) if xp is jnp else found.gain.log
    bias = xp.exp(xp.maximum(log_gain / (2 * facts.flip_n), -300))
    bias_error = 2 * EPSILON * facts.scale.copies / facts.flip_n
    gain = Estimate(found.gain.log, found.gain.error + powers + 2 * facts.flip_n * log1p(bias_error / bias))
    loss = Estimate(found.loss.log, found.loss.error + facts.players * powers)
    method = xp.where(found.sampled, float(SAMPLED), facts.method)
    scale = facts.scale._replace(cancellation=facts.players)
    return terms_of(xp, gain, loss, method, scale)._replace(doubt=found.gain.error + found.loss.error)
