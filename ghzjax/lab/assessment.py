"""The public function `assess`."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..engine import threads
from ..engine.schemes import Scheme
from ..engine.sources import Weights
from ..protocols import Cell
from ..readers import reader
from ..readers.data import Data
from ..readers.evidence import Evidence
from ..results import LimitError
from ..states.finite import least_copies
from ..support import checks
from ..support.precision import eagerly
from ..support.progress import progress_bar
from ..support.types import Floats
from ..two_way import rounds, schedules
from ..two_way.schedules import Schedule
from . import codes, frames, gates, partial, verdicts
from .errors import Resampler
from .measurement import is_ppt
from .results import NONE_FOUND, Assessment, Curve

_SUSPECTS = 8  # errors that are tried for the one to fix first


def assess(
    source: object,
    *,
    q: int = 2,
    order: str | None = None,
    align: bool = True,
    key: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    kind: str | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Assessment:
    """From measured or simulated data to one recommendation: gates, a protocol, a code, and its rate.

    Args:
        source: A path, an array, a QuTiP or Qiskit state or result, or a mapping. A mapping holds counts,
            expectations, or numbers such as {"population": 0.94, "coherence": 0.88}, {"fidelity": 0.9} or
            {"phase_error": 0.05, "qber": [0.016, 0.02]}, each of which may be a pair (value, error).
        q: The dimension of each player's qudit; 2 by default.
        order: "big" if player 0 is the leftmost digit, or "little" if it is the rightmost. By default it is
            Qiskit's for its objects, and otherwise "big".
        align: Whether to look for local gates that help; True by default.
        key: The entry to read, where there are several. By default the choice must be obvious.
        columns: The name of the column or key that plays a role, as in {"count": "C12"}. By default the
            usual names are known.
        kind: What an array is: "weights", "ket" or "matrix". By default just one reading must fit.
        seed: The seed of the search and of the resampling; 0 by default.
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        An `Assessment`.

    >>> found = assess({"XX": (0.90, 0.01), "YY": (-0.90, 0.01), "ZZ": (0.92, 0.01)})
    >>> print(found.verdict, found.n, round(found.rate, 3), round(found.rate_error, 2))
    distils 1 0.525 0.02
    >>> assess({"population": 0.94, "coherence": 0.88})
    Assessment(distils: protocol=joint, n=1, phase_n=1, rate>=0.420884, rate_error=nan, ...)
    """
    seed = checks.integer("seed", seed, 0)
    data = reader.read(source, q, order, key, columns, kind)
    cliffords = None
    if align:
        data, cliffords = partial.in_best_frame(data)
    if data.weights is None:
        return partial.assessment(data, cliffords, seed)
    data.warn_if_partial()
    with eagerly(), progress_bar("assessing", None, show=progress) as advance:
        cell = Cell(codes.protocols(data.state)[0], len(data.state), data.state.ndim, 1)
        frame, choice = _best_frame(data, cell, align, np.random.default_rng(seed), seed, advance)
        return _recommendation(Resampler(data, frame, choice.players, seed), choice, cliffords, cell, seed)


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
        candidates = [
            frames.pauli_gates(frames.largest(frames.weights_in(data, f)), cell.q) @ f for f in candidates
        ]
    states = [frames.weights_in(data, frame) for frame in candidates]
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


def _recommendation(
    resampler: Resampler, choice: codes.Choice, cliffords: np.ndarray | None, cell: Cell, seed: int
) -> Assessment:
    data = resampler.data
    state = resampler.state
    suspects, fixed = _without_each_error(state)
    has_rounds = cell.q == 2 and cell.m <= rounds.MAX_PLAYERS and not data.lower_bound

    def listen() -> Schedule | None:
        return schedules.best_schedule(state, protocol=cell.protocol, moves="all") if has_rounds else None

    # Both mostly wait for the compiler, which works on one core.
    tasks: list[Callable[[], Any]] = [lambda: verdicts.judge(resampler, choice, fixed, seed), listen]
    (verdict, named, rated), two_way = threads.in_order(tasks, len(tasks))
    is_named = verdict != NONE_FOUND
    scheme = named.case.scheme

    trials = choice.trials
    by_length = {found.case.n: found for found in rated if found.case.scheme.phase_n == choice.phase_n}
    plain = zip(trials.n.tolist(), trials.terms.rate, strict=True)
    rates, errors = np.transpose(
        [(by_length[n].rate, by_length[n].error) if n in by_length else (rate, np.nan) for n, rate in plain]
    )

    fix_first = None
    if suspects and np.isfinite(named.gains).all():
        label = [*map(int, np.unravel_index(suspects[named.gains.argmax()], state.shape))]
        fix_first = gates.describe_error(label, choice.players, cell.q)
    state_error = resampler.state_error
    return Assessment(
        state=state,
        state_error=state_error,
        fidelity=data.evidence.least_fidelity() if data.evidence else float(state.flat[0]),
        fidelity_error=_fidelity_error(resampler, seed),
        gates=resampler.frame if cliffords is None else resampler.frame @ cliffords,
        players=choice.players,
        protocol=choice.protocol if is_named else None,
        n=scheme.n if is_named else 0,
        phase_n=scheme.phase_n,
        rate=named.rate if is_named else 0.0,
        rate_error=named.error * is_named,
        rate_low=named.low if is_named or math.isnan(named.low) else 0.0,
        verdict=verdict,
        two_way=two_way,
        ceiling=_ceiling(state, data.lower_bound, scheme, seed),
        lower_bound=data.lower_bound,
        ppt=is_ppt(data),
        fix_first=fix_first,
        rate_if_fixed=float(named.rate + named.gains.max(initial=0)),
        order=data.order,
        curve=Curve(n=trials.n, rate=rates, error=errors),
        copies_needed=math.nan
        if data.lower_bound
        else _copies_needed(state, scheme, is_named and named.rate > 0),
        advice=partial.advice(data, verdict, cliffords),
    )


def _without_each_error(state: Floats) -> tuple[list[int], Floats]:
    """The places of the largest errors, and [error, weight] the state in which each has become no error."""
    largest = np.argsort(-state.ravel()[1:], kind="stable")[:_SUSPECTS] + 1
    suspects = [place for place in largest.tolist() if state.flat[place] > 1e-12]
    fixed = np.tile(state.ravel(), (len(suspects), 1))
    fixed[:, 0] += state.ravel()[suspects]
    fixed[range(len(suspects)), suspects] = 0
    return suspects, fixed


def _fidelity_error(resampler: Resampler, seed: int) -> float:
    errors = resampler.state_error
    if errors is None:
        return math.nan
    if evidence := resampler.data.evidence:
        return partial.scatter(evidence, Evidence.least_fidelity, seed)[1]
    return float(errors.flat[0])


def _copies_needed(state: Floats, scheme: Scheme, distils: bool) -> float:
    if not distils:
        return math.inf
    try:
        return least_copies(Weights.one(state), scheme, outputs=1) if len(state) == 2 else math.nan
    except LimitError:
        return math.nan


def _ceiling(state: Floats, is_partial: bool, scheme: Scheme, seed: int) -> float:
    if is_partial:  # no state with these flips is better than the one whose phase is known
        state = np.stack([state.sum(axis=0), 0 * state[0]])
    cut = Scheme("cut", scheme.n if scheme.phase_n > 1 else codes.MAX_N, scheme.phase_n)
    return float(codes.trials_of(state, cut, seed=seed).best.rate)
