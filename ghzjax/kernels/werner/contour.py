"""The loss as a contour integral, polynomial in n and free of Q. docs/contour.md derives it.

Every loop has tiles of one shape, and may take its length from the data, so one compilation serves every
n, m and F. Angles cover a quarter of the circle: conjugation gives a second quarter, and z -> -z, which only
changes the sign of the odd counts, gives the other half.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..numerics import log_complement, polynomial, repeat
from ..tiles import Tiles
from .bracket import Circle, Terms, integrand
from .yields import Code, Noise

STEP = 0.25  # of the trapezoid rule in v, whose error is exp(-π² / STEP)
DEPTH = 36.0  # terms this many e-folds below the result are left out
ANGLES = 24  # in a tile
COUNTS = 32  # in a tile

_OFFSETS = np.arange(COUNTS, dtype=float).reshape(-1, 2).T  # the even and the odd counts of a tile
_STRIDES = np.array([2.0, 3, 5, 7, 11, 13, 17, 23, 31])
_EXPM1 = [1 / math.factorial(k) for k in range(1, 11)]  # (e^x - 1) / x


class _Window(NamedTuple):
    """Where the integrand lives. Counts are c; nodes are w = v + centre ln r."""

    centre: Array
    fewest: Array
    most: Array
    first_node: Array
    last_node: Array
    reach: Array  # a count matters at a node only while |X| is below this


def log_loss(state: Noise, code: Code, terms: Terms, _: None, tiles: Tiles) -> tuple[Array, Array]:
    """Φ(K) = n! [z^n] e^((Q-1) b z) ∫ dv A(z, v) [1 - (1 - B(z, v))^(K-1)], at the job's one point.

    A = Σ_c (a z)^c / c! exp(-e^v r^c), and B = e^(-b z) Σ_c (b z)^c / c! (1 - exp(-e^v r^c)).
    """
    point = Noise(*(field.reshape(()) for field in state))
    total = _coefficient(point, code, terms, tiles)
    result = code.n * state.log_decay + _stirling_rest(code.n) + jnp.log(total)
    # For a short odd code near F = 1, rounding is left over where z and -z cancel.
    leftover = code.n % 2 * jnp.exp(-code.n / 2) * state.decay / (code.n * code.patterns * state.b)
    return result, tiles.unless_exceeded(lambda: passes(point, code, terms, tiles), 2.0**-52 * leftover)


def passes(state: Noise, code: Code, terms: Terms, tiles: Tiles) -> Array:
    """The most passes that the loops over angles, nodes, counts and terms take."""
    mu, beta, log_r = lax.stop_gradient((*_saddle(state, code), state.log_r))
    window = _window(mu, beta, log_r, code.n, terms.K[0])
    _, sweeps, step = _spacing(mu, beta, log_r, code, terms.K[0])
    nodes = jnp.ceil((window.last_node - window.first_node) / (step * tiles.rows))
    counts = jnp.minimum(window.most - window.fewest, (2 * window.reach + step * tiles.rows) / jnp.abs(log_r))
    return jnp.stack([sweeps, nodes, jnp.floor((counts + 2) / COUNTS) + 1, terms.used.astype(float)])


def _saddle(state: Noise, code: Code) -> tuple[Array, Array]:
    """μ and β: the mean counts of a tied pattern and of any other, at the saddle point."""
    radius = code.n / state.decay
    return radius * jnp.sqrt(state.a * state.b), radius * state.b


def _coefficient(state: Noise, code: Code, terms: Terms, tiles: Tiles) -> Array:
    """The mean of the integrand around the circle through the saddle point."""
    n, log_r = code.n, state.log_r
    mu, beta = _saddle(state, code)
    window = _window(*lax.stop_gradient((mu, beta, log_r)), n, terms.K[0])
    quarter, sweeps, step = _spacing(*lax.stop_gradient((mu, beta, log_r)), code, terms.K[0])

    def add_angles(sweep: Array, total: Array) -> Array:
        odd = 2 * (sweep * ANGLES + jnp.arange(ANGLES)).astype(float) + 1

        def turn(multiple: Array) -> Array:
            """[..., cosine or sine, angle] of θ times a whole number, with full turns taken out exactly."""
            eighths = multiple[..., None, None] * odd.reshape((1,) * (multiple.ndim + 1) + (-1,))
            lag = (jnp.array([0.0, 2]) * quarter).reshape((1,) * multiple.ndim + (2, 1))
            return jnp.cos((eighths - lag) % (8 * quarter) * (math.pi / 4 / quarter))

        offsets = turn(jnp.asarray(_OFFSETS))
        circle = Circle.through(odd * (math.pi / 4 / quarter), beta, code)

        def add_nodes(tile: Array, sums: Array) -> Array:
            nodes = window.first_node + step * (tile * tiles.rows + jnp.arange(tiles.rows)).astype(float)
            series = _series(nodes, mu, log_r, window, offsets, turn, tiles)
            log_scale = mu - beta + (nodes - window.centre * log_r) / 2
            return sums + integrand(series, log_scale, circle, terms, tiles)

        count = jnp.ceil((window.last_node - window.first_node) / (step * tiles.rows)).astype(int)
        sums = repeat(count, tiles.most(1), add_nodes, jnp.zeros_like(mu, jnp.complex128, (ANGLES,)))
        cosine, sine = turn(n)
        return total + (sums.real * cosine + sums.imag * sine).sum()

    return repeat(sweeps.astype(int), tiles.most(0), add_angles, jnp.zeros_like(mu)) * step / (2 * quarter)


def _spacing(mu: Array, beta: Array, log_r: Array, code: Code, K: Array) -> tuple[Array, Array, Array]:
    """The angles in a quarter circle, how many tiles of them matter, and the step in v."""
    needed = jnp.ceil(2.1 * jnp.sqrt(code.n) + 3)  # against the aliasing of z^n with z^(n ± 4 needed)
    # Three-way ties for the fullest pattern are this many e-folds rarer than two-way ties.
    rarity = 2 * mu + beta - 3 * jnp.cbrt(mu * mu * beta) - 2 * jnp.log(K)
    only_pairs = (K == 2) | (rarity > DEPTH + jnp.abs(log_r) / 2)
    peaked = only_pairs | (code.patterns >= 64) | (code.n > 1500)
    sweeps = jnp.where(peaked, 1, jnp.ceil(needed / ANGLES))
    quarter = jnp.maximum(needed, sweeps * ANGLES)

    # With pairs alone the integrand is a wave of period ln r under a broad envelope. Taking every p-th node
    # of a grid with k nodes a period, p and k coprime, still visits every phase of the wave equally.
    bandwidth = math.pi * ANGLES / quarter + 13 / jnp.sqrt(mu)
    p = jnp.where(only_pairs & (_STRIDES * bandwidth < 2 * math.pi), _STRIDES, 1).max()
    k = jnp.floor(jnp.abs(log_r) / STEP) + 1
    return quarter, sweeps, jnp.maximum(STEP, p * jnp.abs(log_r) / jnp.where(k % p == 0, k + 1, k))


def _series(
    nodes: Array,
    mu: Array,
    log_r: Array,
    window: _Window,
    offsets: Array,
    turn: Callable[[Array], Array],
    tiles: Tiles,
) -> Array:
    """[parity of c, A' or B', node, angle]: the two Poisson sums, over the counts within reach."""
    slope = lax.stop_gradient(jnp.where(jnp.abs(log_r) < 1e-30, 1e-30, log_r))
    ends = window.centre + jnp.array([-window.reach - nodes[-1], window.reach - nodes[0]]) / slope
    first = 2 * jnp.floor(jnp.clip(ends.min(), window.fewest, window.most) / 2)
    last = jnp.clip(ends.max(), window.fewest, window.most)
    is_first = np.array([True, False])

    def add_counts(tile: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        series, rotation = carry  # carried, or the compiler would take its cosines again for every count
        start = first + jnp.asarray(tile, float) * COUNTS
        counts = start + _OFFSETS
        poisson = jnp.exp(_log_poisson(counts, mu))[:, None, None, :]
        X = nodes[None, None, :, None] + ((counts - window.centre) * log_r)[:, None, None, :]
        root = jnp.exp(jnp.clip(X, -600, 600) / 2)
        hazard = jnp.minimum(root, 30.0) ** 2
        survival = jnp.exp(-hazard)
        failure = jnp.where(hazard < 0.1, hazard * polynomial(-hazard, _EXPM1), 1 - survival)
        weights = jnp.where(is_first[None, :, None, None], root * survival, failure / root) * poisson
        cosine, sine = rotation[:, None, None, None, :]
        real, imaginary = offsets[:, :, :1], offsets[:, :, 1:]
        phases = jnp.where(
            is_first[None, None, :, None], real * cosine - imaginary * sine, real * sine + imaginary * cosine
        )
        series += weights.reshape(2, -1, COUNTS // 2) @ phases.reshape(2, -1, 2 * ANGLES)
        return series, turn(start + COUNTS)

    count = (jnp.floor((last - first) / COUNTS) + 1).astype(int)
    nothing = jnp.zeros_like(mu, shape=(2, 2 * len(nodes), 2 * ANGLES))
    series, _ = repeat(count, tiles.most(2), add_counts, (nothing, turn(first)))
    return lax.complex(series[..., :ANGLES], series[..., ANGLES:]).reshape(2, 2, len(nodes), ANGLES)


def _window(mu: Array, beta: Array, log_r: Array, n: Array, K: Array) -> _Window:
    # Φ(K) can be K times below its linear term, and √r times below that again when ties are impossible.
    depth = DEPTH + jnp.log(K) + jnp.minimum(jnp.abs(log_r) / 2, 20)
    centre = jnp.floor(mu)

    def counts_within(drop: Array) -> Array:
        """The ends of the counts whose Poisson weight is within e^-drop of 1, by Chernoff's bound."""
        most = mu + jnp.sqrt(2 * drop * mu) + drop
        for _ in range(3):  # Newton steps on a convex function, which stay on the safe side
            most = (drop + most - mu) / jnp.log(most / mu)
        return jnp.clip(jnp.array([jnp.floor(mu - jnp.sqrt(2 * drop * mu)), jnp.ceil(most)]), 0, n)

    single, paired = counts_within(depth), counts_within(depth / 2)
    wide, narrow = (centre - single) * log_r, (centre - paired) * log_r
    # All K rivals may have the fewest copies, but only about K β of them have any.
    rivals = jnp.array([K, jnp.clip(K * beta, 1, K)])
    first = (narrow - jnp.log(rivals)).min() - DEPTH
    last = jnp.minimum(wide.max(), narrow.max() + DEPTH) + 4
    return _Window(centre, single[0], single[1], first, last, DEPTH + depth)


def _log_poisson(counts: Array, mu: Array) -> Array:
    """ln(e^-μ μ^c / c!), without the large terms that cancel near c = μ."""
    log_ratio = log_complement(jnp.maximum(counts, 1) / mu, (mu - counts) / mu)
    return (counts - mu) - counts * log_ratio - _stirling_rest(counts)


def _stirling_rest(k: Array) -> Array:
    """ln k! - k ln k + k."""
    small = jnp.array([0.0] + [math.log(math.factorial(j) / j**j * math.exp(j)) for j in range(1, 32)])
    large = jnp.maximum(k, 32)
    series = polynomial(large**-2, [1 / 12, -1 / 360, 1 / 1260, -1 / 1680]) / large
    return jnp.where(k < 32, small[jnp.minimum(k, 31).astype(int)], jnp.log(2 * math.pi * large) / 2 + series)
