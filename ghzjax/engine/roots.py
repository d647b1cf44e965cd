"""Where a margin changes sign: by Newton steps on its slope, or by Brent's method where there is none."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..kernels import newton
from ..kernels.terms import Terms
from ..support.types import Array, Floats, Indices
from . import layout, routes, threads
from .evaluation import evaluate
from .methods.tilted import Tilted
from .options import Options
from .schemes import Case, Schemes
from .sources import WERNER, Werner

BEND = 2.0  # times m, this bounds |margin'' / 2 margin'| at every smooth threshold
_NEIGHBOURS = 8  # solved lengths that predict a threshold
_FIELDS = ("margin", "margin_error", "method")
_TINY_STEP = 1e-30
_HUGE_MARGIN = 1e300  # stands in for the infinite margin of a perfect state


class Roots(NamedTuple):
    value: Floats
    error: Floats  # absolute; a standard error where the margin is sampled
    method: Floats  # its number
    steps: Floats


def limit(q: int, m: Indices) -> Floats:
    """The root of (F - x)² / a = 2 sqrt(ab) + (Q - 2) b, to which thresholds tend as n grows."""
    patterns = float(q) ** (np.atleast_1d(m) - 1)

    def balance(fidelity: Floats, _: object) -> newton.Sample:
        b = (1 - (fidelity + _TINY_STEP * 1j)) / (patterns - 1 / q)  # an imaginary step gives the slope
        a = 1 - (patterns - 1) * b
        excess = (a - b) ** 2 / a - 2 * np.sqrt(a * b) - (patterns - 2) * b
        return newton.Sample(excess.real, excess.imag / _TINY_STEP)

    ones = np.ones_like(patterns)
    return np.reshape(newton.solve(balance, 0.7 * ones, 0.25 * ones, ones).x, np.shape(m))


def thresholds(cases: list[Case], options: Options, bracket: tuple[float, float] | None = None) -> Roots:
    """Of Werner states of one q. They lie between q^-m and 1, or within a `bracket` if one is known.

    All cases are solved in one batch, but for those with tables of their own, too large to keep at once.
    """
    for case in cases:
        routes.route(case, WERNER, options)
    smooth = [i for i, case in enumerate(cases) if not _stands_alone(case)]
    parts = [[i] for i, case in enumerate(cases) if _stands_alone(case)]
    if smooth:
        parts.insert(0, smooth)
    tasks = (functools.partial(_solve, [cases[i] for i in part], options, bracket) for part in parts)
    solved = np.hstack(list(threads.in_order(tasks, layout.current().threads)))
    return Roots(*solved[:, np.argsort(np.concatenate(parts))])


def traced_root(margin: Callable[[Array], Array], start: Array, negative: Array, positive: Array) -> Array:
    """A root that is differentiated implicitly, through whatever `margin` closes over."""

    def solve(function: Callable[[Array], Array], start: Array) -> Array:
        root = newton.solve(lambda t, _: jax.jvp(function, (t,), (jnp.ones(()),)), start, negative, positive)
        return jnp.where(root.done, root.x, np.nan)

    return lax.custom_root(margin, start, solve, lambda linear, y: y / linear(jnp.ones_like(y)))


def brent(margin: Callable[[float], float], lower: float, upper: float) -> tuple[float, int]:
    """The root and the evaluations. It needs no slope, and so no function that JAX can trace."""
    from scipy.optimize import brentq

    @functools.cache
    def squeezed(t: float) -> float:
        return float(np.arcsinh(np.clip(margin(t), -_HUGE_MARGIN, _HUGE_MARGIN)))

    if squeezed(lower) * squeezed(upper) > 0:
        sign = "positive" if squeezed(lower) > 0 else "negative"
        raise ValueError(
            f"lower and upper must bracket a threshold, but the rate is {sign} at both {lower} and {upper}"
        )
    root = brentq(squeezed, lower, upper, xtol=2.0**-100 * abs(upper - lower) + 1e-300, maxiter=1000)
    return root, squeezed.cache_info().misses


def margins(cases: list[Case], options: Options) -> Callable[[Floats], Terms]:
    """From one fidelity for each case, to their margins with slopes. A NaN leaves its case out."""
    players = np.array([case.m for case in cases])
    schemes = Schemes.of([case.scheme for case in cases])
    along_f = np.ones((1, len(cases)))
    return lambda fidelity: evaluate(
        Werner(fidelity, players, cases[0].q, along_f), schemes, options, _FIELDS
    )


def _stands_alone(case: Case) -> bool:
    """Its margin may have kinks too, so `BEND` does not hold for it."""
    return case.cell.needs_placements or case.scheme.code is not None


def _solve(cases: list[Case], options: Options, bracket: tuple[float, float] | None) -> Roots:
    players = np.array([case.m for case in cases])
    ends = bracket or (float(cases[0].q) ** -players, 1.0)
    low, high = (np.broadcast_to(end, len(cases)) for end in ends)
    bend = np.full(len(cases), np.inf) if _stands_alone(cases[0]) else BEND * players
    # Tilted draws are frozen on a grid, so their margin has steps below its error that no move can settle.
    has_steps = isinstance(routes.route(cases[0], WERNER, options)[-1], Tilted)
    evaluate_at = margins(cases, options)
    is_accelerated = layout.current().accelerated

    found = Roots(np.clip(limit(cases[0].q, players), low, high), *np.zeros((3, len(cases))))
    blur = np.zeros(len(cases))  # the margin's error over its slope, at the last step of each case
    for stage in [np.arange(len(cases))] if is_accelerated else _stages(cases, found.value):

        def sample(fidelity: Floats, is_open: np.ndarray, stage: Indices = stage) -> newton.Sample:
            live = stage[is_open]
            points = np.full(len(cases), np.nan)
            points[live] = fidelity[is_open]
            terms = evaluate_at(points)
            (slope,) = terms.slopes.margin
            blur[live] = terms.margin_error[live] / np.abs(slope[live])
            found.method[live] = terms.method[live]
            noise = terms.margin_error[stage] / 10 if has_steps else 0.0
            return newton.Sample(terms.margin[stage], slope[stage], noise)

        root = newton.solve(sample, found.value[stage], low[stage], high[stage], bend[stage])
        if not root.done.all():
            raise ArithmeticError(f"the threshold of {cases[stage[root.done.argmin()]]} did not converge")
        found.value[stage] = root.x
        found.error[stage] = root.error + blur[stage] + np.spacing(root.x)
        found.steps[stage] = root.steps
    return found


def _stages(cases: list[Case], roots: Floats) -> Iterator[Indices]:
    """Cases from coarse to fine. Between stages, the next cases' `roots` are predicted from the solved ones.

    Among odd lengths, and among even ones, a threshold is a smooth function of ln n.
    """
    families: dict[Case, list[int]] = {}
    for i in sorted(range(len(cases)), key=lambda i: cases[i].n):
        families.setdefault(cases[i].with_scheme(n=cases[i].n % 2), []).append(i)
    large_families = [np.array(members) for members in families.values() if len(members) >= 3 * _NEIGHBOURS]
    log_n = np.log([case.n for case in cases])
    stage_of = np.zeros(len(cases), int)
    for members in large_families:
        stage_of[members] = _stages_within(len(members))
    yield np.flatnonzero(stage_of == 0)
    for stage in range(1, stage_of.max() + 1):
        for members in large_families:
            known = members[stage_of[members] < stage]
            new = members[stage_of[members] == stage]
            first = np.searchsorted(log_n[known], log_n[new]) - _NEIGHBOURS // 2
            near = known[np.clip(first, 0, len(known) - _NEIGHBOURS)[:, None] + np.arange(_NEIGHBOURS)]
            guess = _interpolated(log_n[near], roots[near], log_n[new])
            roots[new] = np.clip(guess, roots[near].min(axis=1) - 1e-3, roots[near].max(axis=1) + 1e-3)
        yield np.flatnonzero(stage_of == stage)


def _stages_within(count: int) -> Indices:
    """Stage 0 takes about even steps in ln n, and the last length. Stage 1 quarters those steps."""
    place = np.arange(count)
    stride = 2 ** np.floor(np.log2(np.maximum(place / 3, 1)))
    is_coarse = (place % stride == 0) | (place == count - 1)
    is_middling = place % np.maximum(stride / 4, 2) == 0
    return np.select([is_coarse, is_middling], [0, 1], default=2)


def _interpolated(x: Floats, y: Floats, at: Floats) -> Floats:
    """Neville's scheme, for each row of x and y."""
    x = x - at[:, None]
    for span in range(1, x.shape[1]):
        left = x[:, :-span]
        right = x[:, span:]
        y = (right * y[:, :-1] - left * y[:, 1:]) / (right - left)
    return y[:, 0]
