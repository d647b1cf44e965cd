"""The best schedule of rounds, among all up to some length."""

import math
from collections.abc import Iterator

import numpy as np

from ..protocols import Cell
from ..support import checks
from ..support.precision import eagerly
from ..support.types import Floats, Indices, Reals
from ..tables.placements import sums
from . import endings, listening
from .endings import hashed
from .results import Schedule
from .rounds import Faults, Round, advance, qubit_state, recurrence

MAX_ROUNDS = 16
_AREA = 2**20  # numbers at a time
_MANY = 1024  # schedules that are hashed at a time, or
_FEW = 4  # where that is dear


def best_schedule(
    state: Reals,
    *,
    target: float | None = None,
    max_rounds: int = 12,
    protocol: str = "joint",
    gate_error: float = 0,
    readout_error: float = 0,
    moves: str = "basic",
) -> Schedule:
    """The schedule of rounds with the highest yield after hashing, or the cheapest to a target fidelity.

    Args:
        state: Concrete qubit weights, of shape (2,) * m with m at most 8.
        target: A fidelity to reach with the fewest copies. By default the yield is maximised.
        max_rounds: The longest schedule to try, up to 16; 12 by default.
        protocol: The hashing protocol, one of `PROTOCOLS`; "joint" by default.
        gate_error: The chance that a CNOT is followed by one of the 15 two-qubit Pauli errors; 0 by default.
        readout_error: The chance that a result is misread; 0 by default. Either fault needs a `target`.
        moves: "basic", the default, for the rounds F and P and then hashing. "all" adds twisted rounds such
            as P[1], and endings by parity hashing or by the code XXXX ZZZZ.

    Returns:
        A `Schedule`.

    >>> from ghzjax import states
    >>> found = best_schedule(states.werner(0.5, 3), protocol="cl-pooled")
    >>> print(found.schedule, round(found.rate, 12))
    FPF 0.004774431663
    """
    start = np.asarray(qubit_state(checks.reals("state", state)))
    cell, most = (
        checks.cell(start.ndim, 1, 2, protocol),
        checks.integer("max_rounds", max_rounds, 0, MAX_ROUNDS),
    )
    faults = Faults.checked(
        checks.reals("gate_error", gate_error), checks.reals("readout_error", readout_error)
    )
    if target is None and not faults.absent:
        raise ValueError(
            "noisy gates or readout need a target fidelity: hashing assumes perfect gates, "
            "so there is no yield"
        )
    if target is not None and checks.probabilities("target", target).shape != ():
        raise ValueError(f"target must be one fidelity; got {checks.show(target)}")
    has_all_moves = checks.choice("moves", moves, ("basic", "all")) == "all"
    if has_all_moves:
        endings.check_protocol(cell)
    with eagerly():
        basic = _best_basic(start, most, cell, faults, target)
        if not has_all_moves:
            return basic
        if target is None:
            return listening.highest_yield(start, most, cell, basic)
        return listening.fewest_copies(start, most, cell, faults, target, basic)


def _best_basic(start: Floats, most: int, cell: Cell, faults: Faults, target: float | None) -> Schedule:
    states, copies = _all_schedules(start, most, faults)

    def outcome(place: int, rate: float, reached: bool = True) -> Schedule:
        name, numbers = _name(place), (rate, float(states[place, 0, 0]), float(copies[place]))
        return Schedule(name, *numbers) if reached else Schedule(None, *numbers, closest=name)

    if target is None:
        yields = np.zeros(1) if is_ppt(start) else _best_yields(states, copies, cell)
        if not yields.any():
            return Schedule(None, 0.0, float(start.flat[0]), math.inf)
        return outcome(int(yields.argmax()), float(yields.max()))
    wrong = states.reshape(len(states), -1)[:, 1:].sum(axis=1)  # keeps its digits where 1 - F would not
    enough = wrong <= (1 - target) * (1 + 1e-12)
    candidates = enough if enough.any() else wrong <= wrong.min() * (1 + 1e-9)
    place = int(np.where(candidates, copies, np.inf).argmin())
    rate = hashed(states[[place]], len(_name(place)), cell)[0] / copies[place] if faults.absent else math.nan
    return outcome(place, float(rate), bool(enough.any()))


def schedule_rate(state: Reals, schedule: str, *, protocol: str = "joint", ending: str = "hashing") -> float:
    """GHZ states out per copy in, from perfect rounds and then hashing.

    Args:
        state: Concrete qubit weights, of shape (2,) * m with m at most 8.
        schedule: Rounds such as "FPF", read from the left.
        protocol: The hashing protocol, one of `PROTOCOLS`; "joint" by default.
        ending: "hashing", the default; "parity" for parity hashing; or "iceberg" for the code XXXX ZZZZ.

    Returns:
        The yield. It is 0 where hashing yields nothing, or so little that rounding could explain it.

    >>> from ghzjax import states
    >>> round(schedule_rate(states.werner(0.5, 3), "FPF", protocol="cl-pooled"), 9)
    0.004774432
    """
    left = recurrence(checks.reals("state", state), schedule)
    cell = checks.cell(left.state.ndim, 1, 2, protocol)
    arguments = (np.asarray(left.state).reshape(1, 2, -1), len(left.success), cell)
    ending = checks.choice("ending", ending, endings.ENDINGS)
    if ending == "parity":
        endings.check_protocol(cell)
        return float(np.max(list(endings.by_parity(*arguments).values())) / left.copies)
    return float((hashed if ending == "hashing" else endings.by_iceberg)(*arguments)[0] / left.copies)


def is_ppt(state: Floats) -> bool:
    """Whether a partial transpose is positive: across some cut t, |p[0, α] - p[1, α]| <= w(α + t)."""
    even, odd = state.reshape(2, -1)
    return bool(
        (abs(even - odd) <= (even + odd)[sums(2, state.ndim - 1)[1:]] * (1 + 1e-14)).all(axis=1).any()
    )


def _all_schedules(start: Floats, most: int, faults: Faults) -> tuple[Floats, Floats]:
    """States and copies as a binary tree, where place i leads to 2i + 1 by F and to 2i + 2 by P."""
    places = 2 ** (most + 1) - 1
    states = np.empty((places, 2, start.size // 2))
    states[0] = start.reshape(2, -1)
    copies = np.ones(places)
    step = max(2 * _AREA // start.size**2, 1)
    for level in range(most):
        for first in range(2**level - 1, 2 ** (level + 1) - 1, step):
            parents = np.arange(first, min(first + step, 2 ** (level + 1) - 1))
            for branch, kind in enumerate("FP", start=1):
                states[2 * parents + branch], passing = advance(states[parents], Round(kind), faults)
                copies[2 * parents + branch] = 2 * copies[parents] / passing
    return states, copies


def _best_yields(states: Floats, copies: Floats, cell: Cell) -> Floats:
    """Yields, in the order of a ceiling on them. Those that cannot be the best stay 0."""
    every = np.arange(len(states))
    rounds = np.log2(every + 1).astype(int)
    yields = np.zeros(len(states))

    def yields_of(places: Indices, protocol: str) -> Floats:
        return hashed(states[places], rounds[places], cell._replace(protocol=protocol)) / copies[places]

    def hopeful(places: Indices, ceilings: Floats, step: int) -> Iterator[Indices]:
        order = np.argsort(-ceilings, kind="stable")
        for first in range(0, len(order), step):
            part = order[first : first + step]
            part = part[ceilings[part] > yields.max()]
            if len(part) == 0:
                return
            yield places[part]

    is_dear = cell.protocol == "joint" and cell.m > 5
    for many in hopeful(every, 1 / copies, _MANY):
        for places in hopeful(many, yields_of(many, "cut"), _FEW) if is_dear else [many]:
            yields[places] = yields_of(places, cell.protocol)
    return yields


def _name(place: int) -> str:
    return f"{place + 1:b}"[1:].translate(str.maketrans("01", "FP"))
