"""Gain and loss of one state, by the cheapest method that is exact, or else by sampling."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...kernels.states import pairs, sampled, table
from ...kernels.states.pairs import Estimate, PairLoss
from ...kernels.werner import yields
from ...kernels.werner.launch import Wanted
from ...protocols import TABLE, Cell
from ...results import signs
from ...support.precision import is_traced, namespace
from ...support.types import Array
from ...tables.placements import sums
from ..options import METHODS, Options
from ..werner import batch
from . import levels, methods, rivals

Record = TypeVar("Record", bound=tuple)
_EPSILON = 2.0**-52
_EXACT = 1e-14  # a bound on the margin's error below this is lost in rounding
_SMALL_TABLE = 2**16  # numbers; such a table is quicker than trying pairs first
_TABLE, _PAIRS, _SAMPLED = (float(METHODS.index(name)) for name in ("placements", "pairs", "sampled"))


class Terms(NamedTuple):
    """Each field is [..., code]. Errors are absolute in the logarithms."""

    log_gain: Array
    log_loss: Array
    gain_error: Array
    loss_error: Array
    method: Array  # a place in METHODS

    @property
    def margin(self) -> Array:
        return self.log_gain - self.log_loss

    @property
    def methods(self) -> np.ndarray:
        return np.array(METHODS)[np.asarray(self.method, int)]

    @property
    def margin_error(self) -> np.ndarray:
        return self._combined(self.gain_error, self.loss_error)

    @property
    def sampled(self) -> np.ndarray:
        return np.asarray(self.method) == _SAMPLED

    @property
    def sign(self) -> np.ndarray:
        return signs(np.asarray(self.margin), self.margin_error, self.sampled)

    def rate(self, copies: Array, q: int) -> Array:
        xp = namespace(self.log_gain)
        return (xp.exp(self.log_gain) - xp.exp(self.log_loss)) / (copies * math.log(q))

    def rate_error(self, copies: Array, q: int) -> np.ndarray:
        def absolute(log: Array, error: Array) -> np.ndarray:
            return np.exp(np.minimum(log + error, np.log(math.log(q)) + 6)) * -np.expm1(-error)

        gain, loss = absolute(self.log_gain, self.gain_error), absolute(self.log_loss, self.loss_error)
        return self._combined(gain, loss) / (copies * math.log(q))

    def _combined(self, gain: Array, loss: Array) -> np.ndarray:
        """Standard errors add in squares, and bounds add."""
        return np.where(self.sampled, np.hypot(gain, loss), gain + loss)


def evaluate(state: Array, cells: Sequence[Cell], phase_n: int, options: Options) -> Terms:
    """For a checked state, in 64-bit mode. The cells differ only in n."""
    if phase_n == 1 and options.method != "placements" and (found := _as_werner(state, cells, options)):
        return found
    for cell in cells:
        methods.require(cell, phase_n, options.method)
    traced, state = is_traced(state), state.reshape(len(state), -1)
    columns: dict[Cell, Array] = {}
    for cell in cells:
        if not takes_table(cell, phase_n, options):
            columns[cell] = without_table(state, cell, options)
        elif not traced and options.method == "auto" and _pairs_may_pay(cell, phase_n):
            column = without_table(state, cell, options._replace(method="pairs"))
            if column[2] + column[3] < _EXACT * (100 + cell.n):  # as good as the table's own rounding
                columns[cell] = column
    for run in levels.runs([cell for cell in dict.fromkeys(cells) if cell not in columns], phase_n):
        columns.update(zip(run, from_table(state, run, phase_n, traced).T, strict=True))
    rows = namespace(state).stack([columns[cell] for cell in cells], axis=1)
    return with_rounding(Terms(*rows), cells, phase_n)


def takes_table(cell: Cell, phase_n: int, options: Options) -> bool:
    if options.method != "auto":
        return options.method == "placements"
    always_pairs = (cell.m == 2 or cell.protocol == "cut") and not TABLE[cell.protocol].blind
    return levels.fits(cell, phase_n) and not (always_pairs and _pairs_may_pay(cell, phase_n))


def from_table(state: Array, run: tuple[Cell, ...], phase_n: int, tight: bool) -> Array:
    """[field of Terms, cell]."""
    logs = table.log_terms(TABLE[run[0].protocol], state, levels.table(run, phase_n, tight))
    xp = namespace(logs)
    gain, loss = xp.asarray(logs)[:, : len(run)]
    zero = 0 * gain  # sharded as the state is
    return xp.stack([gain, loss, zero, zero, zero + _TABLE])


def without_table(state: Array, cell: Cell, options: Options, n: Array | None = None) -> Array:
    """[field of Terms]. Whether pairs are exact depends on the state, so a traced one decides as it runs.

    A traced `n` stands in for the cell's, so that lengths share a compilation.
    """
    protocol, method, n = TABLE[cell.protocol], options.method, np.array(float(cell.n)) if n is None else n
    shifts, shape, qubits = sums(cell.q, cell.m - 1), cell._replace(n=1), cell.q == 2
    effort = rivals.effort(cell, options.tilted_samples, qubits)

    def found(estimate: Estimate, how: float) -> Array:
        return namespace(estimate.log).array([*estimate, how])

    def sampled_gain() -> Array:
        return found(sampled.log_gain(protocol.blind, effort, state, n, options.keys[1], shifts), _SAMPLED)

    def sampled_loss(control: PairLoss | None) -> Array:
        tables = shifts, rivals.rivals(shape), rivals.cosets(shape)
        arguments = state, n, options.keys[0], *tables, control
        return found(sampled.log_loss(protocol, qubits, effort, *arguments), _SAMPLED)

    def qubit_gain() -> Array:
        if protocol.blind and cell.m == 2 and method != "sampled":  # a sum of n / 2 terms
            log = from_table(state, (cell,), 1, is_traced(state))[0, 0]
            return namespace(log).array([log, 0.0, _PAIRS])
        series = _here(pairs.log_gain(protocol.blind, state, n, shifts))
        exact = method == "pairs" or not protocol.blind or (method == "auto" and series.error < _EXACT)
        return _either(exact, lambda: found(series, _PAIRS), sampled_gain)

    def coupled_loss() -> Array:
        lines = cell.m == 2 or protocol.loss == "cut"
        pair = _here(pairs.log_loss(lines, state, n, rivals.rivals(shape)))
        exact = may_pair and (method == "pairs" or lines or pair.gap < _EXACT)
        return _either(
            exact,
            lambda: found(Estimate(pair.log, pair.gap + pair.rounding), _PAIRS),
            lambda: sampled_loss(pair),
        )

    def split_loss() -> Array:
        return found(pairs.log_split_loss(protocol.loss == "total", state, n), _PAIRS)

    may_pair = method != "sampled" and not cell.needs_placements
    if qubits:
        may_split = may_pair and cell.m > 2 and protocol.loss != "cut"
        gain, loss = (
            qubit_gain(),
            _either(may_split and pairs.flips_are_independent(state), split_loss, coupled_loss),
        )
    else:
        gain, loss = sampled_gain(), sampled_loss(None)
    xp = namespace([gain, loss])
    how = xp.where((gain[2] == _SAMPLED) | (loss[2] == _SAMPLED), _SAMPLED, _PAIRS)
    return xp.array([gain[0], loss[0], gain[1], loss[1], how])


def with_rounding(terms: Terms, cells: Sequence[Cell], phase_n: int) -> Terms:
    """Add an allowance for rounding. The weights fix a phase bias only to 1e-16, which a tiny gain feels."""
    if is_traced(terms.log_gain):
        return terms
    n = np.array([cell.n for cell in cells], float)
    sums_of_logs = _EPSILON * (128 + n * phase_n * (16 + 4 * np.log(n * cells[0].patterns)))
    copies = n if phase_n == 1 else 1.0
    bias = np.exp(np.maximum(terms.log_gain / (2 * copies), -300))
    gain = (
        sums_of_logs
        + 2 * copies * np.log1p(2 * _EPSILON * phase_n / bias)
        + 8 * _EPSILON * np.abs(terms.log_gain)
    )
    loss = cells[0].m * (sums_of_logs + 8 * _EPSILON * np.abs(terms.log_loss))
    return terms._replace(gain_error=terms.gain_error + gain, loss_error=terms.loss_error + loss)


def werner_fidelity(state: Array) -> float | None:
    """F, for a concrete Werner state. Near F = 1 the other weights know 1 - F better than F does."""
    if is_traced(state):
        return None
    fidelity, rest = float(state.ravel()[0]), state.ravel()[1:]
    return fidelity if np.ptp(rest) <= 8e-15 * rest[0] and rest[0] != fidelity < 1 - 1e-4 else None


def _as_werner(state: Array, cells: Sequence[Cell], options: Options) -> Terms | None:
    if (fidelity := werner_fidelity(state)) is None:
        return None
    if fidelity == 1 / state.size:  # there the gain is exactly zero, and its logarithm is not finite
        return None
    if options.method == "sampled" and not all(cell.needs_placements for cell in cells):
        return None
    wanted = Wanted(
        (*range(yields.ERROR + 1), yields.METHOD)
    )  # as `evaluate` does, to share its compilations
    *_, log_gain, log_loss, error, how = np.array(
        batch.evaluate(cells, np.arange(len(cells)), np.array(fidelity), options, wanted)
    )
    error = error + _EPSILON / (1 - fidelity) * np.array([cell.n for cell in cells])
    return with_rounding(Terms(log_gain, log_loss, 0 * error, error, how), cells, 1)


def _pairs_may_pay(cell: Cell, phase_n: int) -> bool:
    large = cell.n > 255 or levels.rows(cell, 1) * levels.row_work(cell) > _SMALL_TABLE
    return large and cell.q == 2 and not cell.needs_placements and methods.is_tableless(cell, phase_n)


def _here(record: Record) -> Record:
    """Concrete results as NumPy arrays, whose small operations are quicker."""
    return record if is_traced(record) else jax.tree.map(np.asarray, record)


def _either(condition: "bool | jax.Array", first: Callable[[], Array], second: Callable[[], Array]) -> Array:
    if is_traced(condition) and jax.sharding.get_abstract_mesh().manual_axes:
        return jnp.where(condition, first(), second())  # JAX cannot batch a branch within shard_map
    if is_traced(condition):
        return lax.cond(condition, lambda: jnp.asarray(first()), lambda: jnp.asarray(second()))
    return first() if condition else second()
