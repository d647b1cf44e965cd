"""What is done with the states after the last round: hashing, parity hashing, or the code XXXX ZZZZ."""

import math

import numpy as np

from ..engine.evaluation import evaluate
from ..engine.options import Options
from ..engine.schemes import Scheme, Schemes
from ..engine.sources import Weights
from ..kernels.terms import Terms
from ..protocols import TABLE, Cell
from ..support.types import Floats
from ..tables.codes import Code
from ..tables.placements import sums

ENDINGS = ("hashing", "parity", "iceberg")
MAX_ICEBERG_PLAYERS = 6
# For Bell pairs, the places of the weights once the parity of that basis is made the parity of the flips.
_BELL_BASES = {"Z": [0, 1, 2, 3], "X": [0, 2, 1, 3], "Y": [0, 1, 3, 2]}
_ICEBERG = Code("XXXX ZZZZ", "iceberg")
_WORTH_A_BATCH = 2**21  # entries; fewer take less time one state at a time than a compilation does


def check_protocol(cell: Cell) -> None:
    if TABLE[cell.protocol].blind:
        raise ValueError(
            f"parity hashing decodes the phase with the flips, which {cell.protocol} does not; use joint"
        )


def hashed(states: Floats, rounds: int | np.ndarray, cell: Cell) -> Floats:
    """For states[state, phase, pattern], the rates of hashing."""
    return beyond_rounding(_hashing(states, cell).rate, rounds, cell)


def by_parity(states: Floats, rounds: int, cell: Cell) -> dict[str, Floats]:
    """The rates of parity hashing, after Vollbrecht and Verstraete, for each basis that the parity may be in.

    The copies are paired, and hashing reveals each pair's flip parity, whose distribution is w * w. A pair
    that agrees is then hashed with one unknown flip. Of any other, one copy is measured to reveal the other's
    flips. With c(α) what is known of the phase, and L the loss,

        2 rate = Σ w² c - L(w²) + Σ w c - L(w * w).
    """
    bases = list(_BELL_BASES) if cell.m == 2 else ["Z"]
    if cell.m == 2:
        states = np.concatenate([states.reshape(-1, 4)[:, _BELL_BASES[basis]] for basis in bases]).reshape(
            -1, 2, 2
        )
    flips = states.sum(axis=1)
    agreement = (flips**2).sum(axis=1)
    agreeing = states * (flips / agreement[:, None])[:, None]
    parities = (flips[:, None, :] * flips[:, sums(2, cell.m - 1)]).sum(axis=2)
    with_known_phase = np.stack([parities, 0 * parities], axis=1)  # so that its rate is 1 - L
    found = _hashing(np.concatenate([states, agreeing, with_known_phase]), cell)
    known = np.exp(np.split(found.log_gain, 3)[0]) / math.log(2)
    _, of_agreeing, of_parities = np.split(found.rate, 3)
    rates = beyond_rounding((agreement * of_agreeing + known + of_parities - 1) / 2, rounds + 1, cell)
    return dict(zip(bases, np.split(rates, len(bases)), strict=True))


def by_iceberg(states: Floats, rounds: int, cell: Cell) -> Floats:
    """The rates of hashing the two survivors of four copies, where both checks pass."""
    scheme = Schemes.of([Scheme(cell.protocol, _ICEBERG.n, code=_ICEBERG, keep="passed")], shape=())
    weights = states.reshape(len(states), *(2,) * cell.m)
    is_many = len(states) * 8**cell.m > _WORTH_A_BATCH
    parts = [weights] if is_many else weights[:, None]
    rates = [evaluate(Weights(part, cell.m), scheme, Options("syndromes"), ("rate",)).rate for part in parts]
    return beyond_rounding(np.concatenate(rates), rounds + 2, cell)


def beyond_rounding(rates: Floats, rounds: int | np.ndarray, cell: Cell) -> Floats:
    """0 where rounding could explain a rate. Each round doubles a weight's relative error."""
    return np.where(rates > 16 * (cell.m + 2) * 2.0 ** (rounds - 52), rates, 0.0)


def _hashing(states: Floats, cell: Cell) -> Terms:
    source = Weights(states.reshape(len(states), *(2,) * cell.m), cell.m)
    hashing = Schemes.of([Scheme(cell.protocol, n=1)], shape=())
    # At n = 1 the table is tiny. Naming it spares a compilation for each kind of state among the many.
    options = Options("placements", is_passing=True)
    return evaluate(source, hashing, options, fields=("rate", "log_gain")).each(np.asarray)
