"""Which code to name for a measured state, and whether it surely distils."""

import math

import numpy as np

from ..engine.evaluation import evaluate
from ..engine.options import Options
from ..engine.schemes import Case, Scheme, Schemes
from ..engine.search import Trials
from ..engine.sources import Weights
from ..readers import matrices
from ..results import SIGMAS
from ..support.types import Floats
from ..tables.sampling import Sampling
from . import codes, frames
from .errors import Rated, Resampler, Trial
from .results import DISTILS, NONE_FOUND, UNCLEAR

_SHORT = 8  # codes up to this n get errors too, where they are cheap
_CHEAP = 2**17  # numbers, for one state
_UNPHYSICAL = -1e-6  # an eigenvalue


def judge(
    resampler: Resampler, choice: codes.Choice, others: Floats, seed: int
) -> tuple[str, Rated, list[Rated]]:
    """The verdict, the code that it speaks of, and all that were rated, with their gains in `others`."""
    trials = choice.trials
    listed = _listed(trials, choice, resampler.state)
    place = int(trials.log_rate.argmax())
    works = np.cumsum([resampler.work(trial.case) for trial in listed])
    is_cheap = (trials.n <= _SHORT) & (works <= _CHEAP)
    chosen = [place, *(i for i in np.flatnonzero(is_cheap).tolist() if i != place)]
    is_found = bool(trials.best.n)
    if len(resampler.again) == 0:
        return _without_statistics(resampler, [listed[i] for i in chosen], others, is_found)

    rated = resampler.rate([listed[i] for i in chosen], others)
    if is_found and (rated[0].low > 0 or math.isnan(rated[0].low)):
        return DISTILS, rated[0], rated
    if not any(found.low > 0 for found in rated):
        extra = _steepest(listed) if is_found else _hopeful(resampler, choice, seed)
        if extra is not None and extra.case not in [found.case for found in rated]:
            rated += resampler.rate([extra], others)
    if sure := [found for found in rated if found.low > 0]:
        return DISTILS, max(sure, key=lambda found: found.low), rated
    if is_found:
        return UNCLEAR, rated[0], rated
    nearest = max(rated, key=lambda found: found.sigmas)
    return UNCLEAR if nearest.sigmas > -SIGMAS else NONE_FOUND, nearest, rated


def _listed(trials: Trials, choice: codes.Choice, state: Floats) -> list[Trial]:
    return [
        Trial(
            Case(Scheme(choice.protocol, n, choice.phase_n), len(state), state.ndim),
            trials.terms.each(lambda field, i=i: field[i]),
        )
        for i, n in enumerate(trials.n.tolist())
    ]


def _steepest(listed: list[Trial]) -> Trial:
    """The code that lies farthest from its threshold."""
    return max(listed, key=lambda trial: trial.terms.margin / trial.case.n)


def _hopeful(resampler: Resampler, choice: codes.Choice, seed: int) -> Trial | None:
    """The best code of any length, if the fidelity were some errors higher."""
    state = resampler.state
    raised = min(SIGMAS * np.ravel(resampler.state_error)[0] / max(1 - state.flat[0], 1e-12), 1.0)  # type: ignore[arg-type]
    better = (1 - raised) * state + raised * np.eye(1, state.size).reshape(state.shape)
    trials = codes.trials_of(better, Scheme(choice.protocol, codes.MAX_N), seed=seed)
    if not trials.best.n:
        return None
    case = _steepest(_listed(trials, choice._replace(phase_n=1), state)).case
    options = Options(sampling=Sampling(seed=seed), is_passing=True)
    terms = evaluate(Weights.one(state), Schemes.of([case.scheme], shape=()), options)
    return Trial(case, terms.each(np.asarray))


def _without_statistics(
    resampler: Resampler, trials: list[Trial], others: Floats, is_found: bool
) -> tuple[str, Rated, list[Rated]]:
    """An unphysical matrix shows its noise, so the gap to the nearest physical one stands in for an error."""
    matrix = resampler.data.matrix
    is_unphysical = matrix is not None and np.linalg.eigvalsh(matrix)[0] < _UNPHYSICAL
    if matrix is None or not is_unphysical:
        rated = resampler.rate(trials, others)
        return DISTILS if is_found else NONE_FOUND, rated[0], rated
    turned = frames.turned(frames.nearest_physical(matrix), resampler.frame)
    physical = codes.reordered(
        np.asarray(matrices.weights_of(turned, len(resampler.state))), resampler.players
    )
    rated = [
        found._replace(error=float(abs(found.gains[-1])), gains=found.gains[:-1])
        for found in resampler.rate(trials, np.vstack([others, physical.ravel()]))
    ]
    is_clear = rated[0].rate > SIGMAS * rated[0].error
    return NONE_FOUND if not is_found else DISTILS if is_clear else UNCLEAR, rated[0], rated
