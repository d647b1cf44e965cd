"""The public function `assess`."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine import routes
from ..engine.evaluation import evaluate
from ..engine.options import Options
from ..engine.schemes import Case, Scheme, Schemes
from ..engine.sources import Weights
from ..protocols import Cell
from ..readers import matrices, reader
from ..readers.data import Data
from ..results import SIGMAS, LimitError
from ..support import checks
from ..support.precision import eagerly
from ..support.progress import progress_bar
from ..support.types import Floats
from ..two_way import rounds, schedules
from ..two_way.schedules import Schedule
from . import codes, frames, gates
from .measurement import is_ppt

_FEWEST_DRAWS, _MOST_DRAWS, _DRAW_WORK = 64, 1000, 2**27
_SHORT = 4  # codes up to this n can make a verdict unclear
_SUSPECTS = 8  # errors that are tried for the one to fix first


class Curve(NamedTuple):
    """The rate against n.

    An error is NaN where there are no statistics, or resampling would take too long.
    """

    n: np.ndarray
    rate: Floats
    error: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Assessment:
    """Whether a state distils, how, and how sure that is.

    Errors are NaN where the data carry no statistics.
    """

    state: Floats  # after the gates, with the players in the order of `players`
    fidelity: float
    fidelity_error: float
    gates: np.ndarray  # [player, row, column]: the unitary that each applies first
    players: tuple[int, ...]  # who takes the part of player 0, of player 1, and so on
    protocol: str | None  # None, with n and rate 0, if none is found
    n: int
    phase_n: int
    rate: float
    rate_error: float
    verdict: str  # on one-way distillation: "distils", "unclear" or "none found"
    two_way: Schedule | None  # None if it was not searched: for qudits, more than 8 players, or a lower bound
    ceiling: float  # the best rate of `cut` with this phase_n, which is no protocol
    lower_bound: bool  # the data leave the state open, and this is the worst that fits
    ppt: bool  # a partial transpose is positive, so no protocol distils; for weights alone, after twirling
    fix_first: str | None  # the error whose removal raises the rate most, and
    rate_if_fixed: float  # the rate of the same code without it
    order: str | None  # how digits were read, if there were any
    curve: Curve

    @property
    def gate_names(self) -> list[str]:
        """Each player's gate by its name, or as rotations in the order that they are applied."""
        return [gates.describe_gate(gate) for gate in self.gates]

    def __repr__(self) -> str:
        code = f"protocol={self.protocol}, n={self.n}, phase_n={self.phase_n}"
        rate = f"rate{'>=' if self.lower_bound else '='}{self.rate:.6g}, rate_error={self.rate_error:.2g}"
        return f"Assessment({self.verdict}: {code}, {rate}, fidelity={self.fidelity:.6g}, order={self.order})"


def assess(
    source: object,
    *,
    q: int = 2,
    order: str | None = None,
    align: bool = True,
    key: str | int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Assessment:
    """From measured or simulated data to one recommendation: gates, a protocol, a code, and its rate.

    Args:
        source: A path, an array, a QuTiP or Qiskit state, or a mapping of counts or expectations.
        q: The dimension of each player's qudit; 2 by default.
        order: "big" if player 0 is the leftmost digit, or "little" if it is the rightmost. By default it is
            Qiskit's for its objects, and otherwise "big".
        align: Whether to look for local gates that help; True by default.
        key: The entry to read, where there are several. By default there must be just one.
        seed: The seed of the search and of the resampling; 0 by default.
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        An `Assessment`.

    >>> found = assess({"XX": (0.90, 0.01), "YY": (-0.90, 0.01), "ZZ": (0.92, 0.01)})
    >>> print(found.verdict, found.n, round(found.rate, 3), round(found.rate_error, 2))
    distils 1 0.525 0.02
    """
    seed = checks.integer("seed", seed, 0)
    data, chance = reader.read(source, q, order, key), np.random.default_rng(seed)
    with eagerly(), progress_bar("assessing", None, show=progress) as advance:
        cell = Cell(codes.protocols(data.state)[0], len(data.state), data.state.ndim, 1)
        frame, choice = _best_frame(data, cell, align, chance, seed, advance)
        state = codes.reordered(_in_frame(data, frame), choice.players)
        result = _recommend(data, frame, state, choice, chance, seed)
        advance()
        cut = Scheme("cut", result.n if result.phase_n > 1 else 10_000, result.phase_n)
        ceiling = codes.trials_of(state, cut, seed=seed).best.rate
        advance()
        two_way = None
        if cell.q == 2 and cell.m <= rounds.MAX_PLAYERS and not data.lower_bound:
            two_way = schedules.best_schedule(state, protocol=cell.protocol)
    return dataclasses.replace(result, ceiling=float(ceiling), two_way=two_way)


def _in_frame(data: Data, frame: np.ndarray) -> Floats:
    if data.matrix is None:
        return _shifted(data.state, frame)
    return np.asarray(matrices.weights_of(frames.turned(data.matrix, frame), len(data.state)))


def _shifted(states: Floats, paulis: np.ndarray) -> Floats:
    """Weights after the gates of `frames.pauli_gates`. Leading axes are a batch."""
    m, q, _ = paulis.shape
    label = [round(-np.angle(paulis[0, 1, 1]) * q / (2 * np.pi)), *abs(paulis[1:, 0]).argmax(axis=1)]
    return np.roll(states, [-digit for digit in label], range(-m, 0))


def _best_frame(
    data: Data, cell: Cell, align: bool, source: np.random.Generator, seed: int, advance: Callable[[], None]
) -> tuple[np.ndarray, codes.Choice]:
    """The given frame is always a candidate, so aligning never lowers the rate."""
    candidates = [frames.identity(cell.q, cell.m)]
    if align and data.matrix is not None and len(data.matrix) > frames.MAX_ALIGNED:
        warnings.warn(
            f"only Pauli gates are tried for a matrix of over {frames.MAX_ALIGNED} rows", stacklevel=3
        )
    elif align and data.matrix is not None:
        candidates += frames.candidates(data.matrix, cell, source)
    if align:
        candidates = [frames.pauli_gates(frames.largest(_in_frame(data, f)), cell.q) @ f for f in candidates]
    states = [_in_frame(data, frame) for frame in candidates]
    best, tried = None, list[Floats]()
    for i in sorted(range(len(states)), key=lambda i: -round(states[i].flat[0], 8)):
        if not any(np.allclose(states[i], other, rtol=0, atol=1e-9) for other in tried):
            tried.append(states[i])
            beat = best[1].score[0] if best else -np.inf
            choice = codes.best_code(states[i], not data.lower_bound, seed, beat, advance)
            if best is None or choice.score[0] > beat + (1e-7 if i else 0):
                best = candidates[i], choice
    assert best is not None
    return best


def _recommend(
    data: Data, frame: np.ndarray, state: Floats, choice: codes.Choice, source: np.random.Generator, seed: int
) -> Assessment:
    trials, q, found = choice.trials, len(state), bool(choice.trials.best.n)
    rates = np.asarray(trials.terms.rate)
    place, errors = int(trials.log_rate.argmax()), np.full(len(rates), np.nan)
    cells = [Case(Scheme(choice.protocol, n, choice.phase_n), q, state.ndim) for n in trials.n.tolist()]
    settings = routes.checked_options("auto", 1024, seed)
    works = np.cumsum([_work(case, state, settings) for case in cells])
    chosen = sorted({place, *np.flatnonzero((trials.n <= 8) & (works <= _DRAW_WORK // _MOST_DRAWS)).tolist()})
    cells = [cells[i] for i in chosen]

    suspects = [
        i for i in np.argsort(-state.ravel()[1:], kind="stable")[:_SUSPECTS] + 1 if state.flat[i] > 1e-12
    ]
    fixed = np.tile(state.ravel(), (len(suspects), 1))
    fixed[:, 0] += state.ravel()[suspects]
    fixed[range(len(suspects)), suspects] = 0
    count = int(
        np.clip(_DRAW_WORK // sum(_work(case, state, settings) for case in cells), _FEWEST_DRAWS, _MOST_DRAWS)
    )
    drawn = _resampled(data, frame, choice.players, source, count)
    changes = _changes(np.vstack([state.ravel(), fixed, drawn]), cells, settings)
    fidelity_error = math.nan
    if data.resample is not None:  # about the estimate itself, so that its bias counts too
        fidelity_error = float(np.sqrt(((drawn[:, 0] - state.flat[0]) ** 2).mean()))
        own = trials.terms.rate_error[chosen]
        errors[chosen] = np.hypot(np.sqrt((changes[len(fixed) :] ** 2).mean(axis=0)), own)

    verdict = "distils" if found else "none found"
    hopes = np.where((trials.n <= _SHORT) & (errors > 0), rates / np.maximum(errors, 1e-300), -np.inf)
    if found and rates[place] < SIGMAS * errors[place]:
        verdict = "unclear"
    elif not found and hopes.max() > -SIGMAS:
        verdict, place = "unclear", int(hopes.argmax())
    named, gains = verdict != "none found", changes[: len(fixed), chosen.index(place)]
    worst = [*map(int, np.unravel_index(suspects[gains.argmax()] if suspects else 0, state.shape))]
    return Assessment(
        state=state,
        fidelity=float(state.flat[0]),
        fidelity_error=fidelity_error,
        gates=frame,
        players=choice.players,
        protocol=choice.protocol if named else None,
        n=int(trials.n[place]) if named else 0,
        phase_n=choice.phase_n,
        rate=float(rates[place]) if named else 0.0,
        rate_error=float(errors[place]) * named,
        verdict=verdict,
        two_way=None,
        ceiling=math.nan,
        lower_bound=data.lower_bound,
        ppt=is_ppt(data),
        fix_first=gates.describe_error(worst, choice.players, q) or None
        if np.isfinite(gains).all()
        else None,
        rate_if_fixed=float(rates[place] + gains.max(initial=0)),
        order=data.order,
        curve=Curve(n=trials.n, rate=rates, error=errors),
    )


def _resampled(
    data: Data, frame: np.ndarray, players: tuple[int, ...], source: np.random.Generator, count: int
) -> Floats:
    """[draw, weight], with the frame held fixed."""
    if data.resample is None:
        return np.empty((0, data.state.size))
    raw = data.resample(source, count, None if data.matrix is None else frames.basis_states(frame))
    drawn = np.reshape(matrices.nearest_distribution(raw), (count, *data.state.shape))
    return codes.reordered(_shifted(drawn, frame) if data.matrix is None else drawn, players).reshape(
        count, -1
    )


def _work(case: Case, state: Floats, settings: Options) -> float:
    """About how many numbers a state like this one takes."""
    ((kind, _),) = Weights.one(state).kinds()
    return routes.route(case, kind, settings)[-1].cost(case, 1) / 10


def _changes(states: Floats, cases: list[Case], settings: Options) -> Floats:
    """[state after the first, case]: its rate less the first's, in one batched call."""
    first = cases[0]
    source = Weights(states.reshape(len(states), *(first.q,) * first.m), first.m)
    schemes = Schemes.of([case.scheme for case in cases])
    try:
        rates = np.asarray(evaluate(source, schemes, settings, fields=("rate",)).rate)
    except LimitError:  # only the symmetry of the state itself was within reach
        return np.full((len(states) - 1, len(cases)), np.nan)
    return rates[1:] - rates[0]
