"""The public function `assess_key`."""

import math
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..engine.schemes import KEEPS, Case, Scheme
from ..protocols import KEY_PROTOCOLS
from ..readers import reader
from ..readers.data import Data
from ..readers.evidence import MAX_STATE, Evidence, binary_entropy
from ..readers.statistics import Redraw
from ..results import LimitError
from ..states.builders import from_error_rates
from ..support import checks
from ..support.precision import eagerly
from ..support.types import Floats
from . import codes, frames, partial
from .errors import Resampler, Trial

MAX_N = 64


class KeyRate(NamedTuple):
    """One protocol at its best. Errors are NaN where the data carry no statistics."""

    protocol: str
    n: int  # rounds in a block; 0, with the rate, if no block gives a key
    keep: str  # "passed" is advantage distillation, which is two-way
    rate: float  # bits for each round, asymptotically and against collective attacks
    rate_error: float
    rate_low: float  # the true rate is higher, with 97.5% confidence
    assumes_independence: bool  # of the receivers' errors, which the data do not show


def assess_key(
    source: object,
    *,
    keep: str | None = None,
    order: str | None = None,
    key: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    kind: str | None = None,
    seed: int = 0,
) -> list[KeyRate]:
    """The key rate of each protocol that some qubit data support, with its best block length and rule.

    Args:
        source: Anything that `assess` reads, such as {"phase_error": 0.05, "qber": [0.016, 0.02]}. It is
            taken in the frame that it has.
        keep: "all" or "passed", to allow only that rule. By default the better is taken.
        order: "big" if player 0 is the leftmost digit, or "little" if it is the rightmost, as for `assess`.
        key: The entry to read, where there are several. By default the choice must be obvious.
        columns: The name of the column or key that plays a role. By default the usual names are known.
        kind: What an array is: "weights", "ket" or "matrix". By default just one reading must fit.
        seed: The seed of the resampling; 0 by default.

    Returns:
        A list of `KeyRate`. Data that leave the state open support only "bb84". Blocks have up to 64 rounds.

    >>> assess_key({"phase_error": 0.05, "qber": [0.016, 0.014, 0.02]})
    [KeyRate(protocol='bb84', n=1, keep='all', rate=0.572162..., assumes_independence=False)]
    """
    rules = KEEPS if keep is None else (checks.choice("keep", keep, KEEPS),)
    seed = checks.integer("seed", seed, 0)
    data = reader.read(source, 2, order, key, columns, kind)
    is_pairwise = data.weights is None
    if is_pairwise:
        evidence = _checked_evidence(data)
        if (evidence.m or 0) > MAX_STATE or evidence.phase is None:
            rate, error, low = partial.scatter(evidence, _single_rounds, seed)
            return [KeyRate("bb84", int(rate > 0), "all", max(rate, 0.0), error, low, False)]
        data = _with_independent_errors(evidence)
    m = data.state.ndim
    found = []
    with eagerly():
        resampler = Resampler(data, frames.identity(2, m), tuple(range(m)), seed)
        for protocol in KEY_PROTOCOLS[: 1 if data.lower_bound else None]:
            try:
                best = _best(resampler, protocol, rules, seed)
            except LimitError:
                warnings.warn(f"{protocol} is left out: it does not reach m={m}", stacklevel=2)
                continue
            # Without discarding, each receiver's own error rate bounds what it must be told.
            found.append(best._replace(assumes_independence=is_pairwise and best.keep == "passed"))
    return found


def _best(resampler: Resampler, protocol: str, rules: tuple[str, ...], seed: int) -> KeyRate:
    state = resampler.state
    best = None
    highest = -math.inf
    for keep in reversed(rules):  # discarding is a closed form, and its rate then spares most other codes
        trials = codes.trials_of(state, Scheme(protocol, MAX_N, keep=keep), seed=seed, beat=highest - 1e-9)
        place = int(trials.log_rate.argmax())
        if trials.best.n and trials.log_rate[place] > highest - 1e-9:
            highest = trials.log_rate[place]
            case = Case(Scheme(protocol, int(trials.n[place]), keep=keep), 2, state.ndim)
            best = Trial(case, trials.terms.each(lambda field, place=place: field[place]))
    if best is None:
        return KeyRate(protocol, 0, rules[0], 0.0, math.nan, math.nan, False)
    scheme = best.case.scheme
    if resampler.state_error is None:
        return KeyRate(protocol, scheme.n, scheme.keep, float(best.terms.rate), math.nan, math.nan, False)
    (rated,) = resampler.rate([best], np.empty((0, state.size)))
    return KeyRate(protocol, scheme.n, scheme.keep, rated.rate, rated.error, rated.low, False)


def _checked_evidence(data: Data) -> Evidence:
    evidence = data.evidence
    if evidence is None or not evidence.m or np.isnan(_bit_errors(evidence)).any() or not evidence.has_bound:
        raise ValueError(
            "a key rate needs the phase error and each receiver's bit error against player 0, "
            "or counts in the all-Z and all-X bases"
        )
    return evidence


def _bit_errors(evidence: Evidence) -> Floats:
    return np.clip(evidence.error_rates()[0, 1:], 0, 1)


def _single_rounds(evidence: Evidence) -> float:
    return max(evidence.gains()) - max(map(binary_entropy, _bit_errors(evidence)))


def _with_independent_errors(evidence: Evidence) -> Data:
    def state(known: Evidence) -> Floats:
        assert known.phase is not None
        return np.asarray(from_error_rates(np.clip((1 - known.phase.value) / 2, 0, 1), _bit_errors(known)))

    def resample(redraw: Redraw, _: object) -> Floats:
        return np.array([state(evidence.redrawn(redraw)).ravel() for _ in range(redraw.draws)])

    return Data(state(evidence), resample=resample if evidence.statistical else None, lower_bound=True)
