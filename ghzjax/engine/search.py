"""The code length with the highest rate, for a flat batch of states of any kind."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.terms import Terms, log_rate
from ..results import SIGMAS, BestLength
from ..support.types import Floats, Indices
from ..tables.sampling import Sampling
from . import routes
from .ceilings import log_ceilings, lower_losses
from .evaluation import evaluate
from .methods import Method
from .options import Options
from .schemes import Case, Scheme, Schemes
from .sources import Source, Weights

EVERY = 32  # by default, every length up to this n is tried
_GROWTH = 1.25  # beyond it, an odd and an even length are, each time n grows by this factor
_SCREENING_SAMPLES = 1024  # for a first look
_HOPEFUL_SIGMAS = 4  # by which a first look may have been unlucky
_MOST_CONFIRMED = 12  # sampled codes that then get all the samples
_DEAR = 1e6  # nanoseconds
_KEPT = ("log_gain", "gain_error", "method", "rate", "rate_error", "margin", "margin_error")


class Trials(NamedTuple):
    """The codes that were evaluated, by ascending n. A state has NaN where it skipped one."""

    n: Indices
    terms: Terms  # [state, trial]
    log_rate: Floats  # [state, trial]; -inf unless the margin is positive beyond doubt
    max_n: int

    @property
    def best(self) -> BestLength:
        """[state]."""
        value = self.log_rate.max(axis=-1)
        n = np.where(value > -np.inf, self.n[self.log_rate.argmax(axis=-1)], 0)[()]
        max_n = np.full(np.shape(n), self.max_n)[()]
        return BestLength(n=n, rate=np.exp(value), log_rate=value, max_n=max_n, at_limit=n == max_n)

    def of_state(self, place: int) -> "Trials":
        return self._replace(terms=self.terms.each(lambda field: field[place]), log_rate=self.log_rate[place])


def reach(source: Source, longest: Case) -> int:
    """The largest n, up to the case's own, that every state can be evaluated at; or 0."""
    return min(routes.longest(longest, kind) for kind, _ in source.kinds())


def search(
    source: Source,
    longest: Case,
    *,
    every: int = EVERY,
    seed: int = 0,
    beat: float = -np.inf,
    advance: Callable[[], None] = lambda: None,
) -> Trials:
    """Try lengths up to that of `longest`, which raises if it is out of reach.

    A code is skipped if a ceiling on its ln rate is below `beat`, or below the best so far. `advance` is
    called after each evaluation.
    """
    progress = _Search(source, longest, seed, beat, advance)
    for run in progress.runs(_first_lengths(longest.n, every)):
        progress.explore(run)
        if not progress.has_hope_beyond(run[-1]):
            break
    if every < longest.n:
        for state in range(source.size):
            while progress.explore(progress.around_the_peak(state)):
                pass
    progress.confirm()
    return progress.trials()


def _first_lengths(longest: int, every: int) -> list[int]:
    lengths = {*range(1, every + 1), longest}
    for step in range(1, math.ceil(math.log(max(longest / every, 1), _GROWTH))):
        n = round(every * _GROWTH**step)
        lengths |= {n, n + 1}
    return sorted(n for n in lengths if n <= longest)


class _Search:
    """What is known so far. Its arrays are [state, n - 1]."""

    def __init__(
        self, source: Source, longest: Case, seed: int, beat: float, advance: Callable[[], None]
    ) -> None:
        self.source = source
        self.longest = longest
        self.advance = advance
        self.kind = source.kinds()[-1][0]  # the least special
        routes.route(longest, self.kind)
        self.full = Options(sampling=Sampling(seed=seed), is_passing=True)
        self.screening = Options(sampling=Sampling(_SCREENING_SAMPLES, seed), is_passing=True, is_rough=True)

        shape = (source.size, longest.n)
        self.units = np.arange(1, longest.n + 1) * longest.with_scheme(n=1).scale.unit
        self.terms = Terms(**{name: np.full(shape, np.nan) for name in _KEPT})  # type: ignore[arg-type]
        self.is_confirmed = np.zeros(shape, bool)
        self.beat = beat
        self.best = np.full(source.size, beat)
        self.ceilings = np.full(shape, np.inf)
        if isinstance(source, Weights):
            states = np.asarray(source.take(slice(None)).p)
            self.ceilings[:] = [log_ceilings(state, longest) for state in states]
        self.ceilings[:, 0] = np.inf  # so that a search always has one trial to show

    def runs(self, lengths: list[int]) -> Iterator[list[int]]:
        """Lengths in the groups that their methods evaluate together."""
        cases = (self.longest.with_scheme(n=n) for n in lengths)
        for method, own in itertools.groupby(cases, key=self._method):
            for run in method.runs(own):
                yield [case.n for case in run]

    def explore(self, lengths: Iterable[int]) -> bool:
        """Take a first look at those lengths that are new and hopeful. Says whether there were any."""
        columns = np.array(list(lengths)) - 1
        self._cap_by_cheaper_protocols(columns)
        rows, columns = self._hopeful(columns)
        if len(rows):
            self._measure(rows, columns, self.screening)
        return len(rows) > 0

    def has_hope_beyond(self, n: int) -> bool:
        return bool((self.ceilings[:, n:] > self.best[:, None]).any())

    def around_the_peak(self, state: int) -> list[int]:
        """Lengths near the highest rate so far, or failing that near the highest margin."""
        tried = np.flatnonzero(~np.isnan(self.terms.margin[state]))
        rates = self._log_rates(0)[state, tried]
        peak = (rates if rates.max() > -np.inf else self.terms.margin[state, tried]).argmax()
        low, high = tried[np.clip([peak - 2, peak + 2], 0, len(tried) - 1)] + 1
        return np.unique(np.linspace(low, min(high + 1, self.longest.n), 8).round().astype(int)).tolist()

    def confirm(self) -> None:
        """Give all the samples to the sampled codes that may still be the best, the most hopeful first."""
        for _ in range(_MOST_CONFIRMED):
            is_screened = self.terms.sampled & ~self.is_confirmed
            if not is_screened.any():
                return
            hopes = np.where(is_screened, self._log_rates(_HOPEFUL_SIGMAS), -np.inf)
            is_open = hopes.max(axis=1) > np.maximum(self._sure_log_rates().max(axis=1), self.beat)
            for column in np.unique(hopes.argmax(axis=1)[is_open]):
                rows = np.flatnonzero(is_open & (hopes.argmax(axis=1) == column))
                self._measure(rows, np.array([column]), self.full)
                self.is_confirmed[rows, column] = True
            if not is_open.any():
                return

    def trials(self) -> Trials:
        tried = np.flatnonzero(~np.isnan(self.terms.margin).all(axis=0))
        terms = self.terms.each(lambda field: field[:, tried])
        return Trials(tried + 1, terms, self._sure_log_rates()[:, tried], self.longest.n)

    def _method(self, case: Case) -> Method:
        return routes.route(case, self.kind, points=self.source.size)[-1]

    def _hopeful(self, columns: Indices) -> tuple[Indices, Indices]:
        is_new = np.isnan(self.terms.margin[:, columns])
        is_hopeful = is_new & (self.ceilings[:, columns] > self.best[:, None])
        return np.flatnonzero(is_hopeful.any(axis=1)), columns[is_hopeful.any(axis=0)]

    def _evaluate(self, rows: Indices, columns: Indices, scheme: Scheme, options: Options) -> Terms:
        schemes = Schemes.of_lengths(scheme, columns + 1)
        return evaluate(self.source.take(rows), schemes, options).each(np.asarray)

    def _measure(self, rows: Indices, columns: Indices, options: Options) -> None:
        found = self._evaluate(rows, columns, self.longest.scheme, options)
        for name in _KEPT:
            getattr(self.terms, name)[rows[:, None], columns] = getattr(found, name)
        sure_margin = np.where(found.sign() > 0, found.margin, 0)
        rates = log_rate(sure_margin, found.log_gain, self.units[columns])
        self.best[rows] = np.maximum(self.best[rows], rates.max(axis=1))
        if self.longest.scheme.is_plain:  # the gain falls with n, and caps the rate
            most_gain = found.log_gain[:, -1:] + _HOPEFUL_SIGMAS * found.gain_error[:, -1:]
            longer = slice(columns[-1] + 1, None)
            self.ceilings[rows, longer] = np.minimum(
                self.ceilings[rows, longer], most_gain - np.log(self.units[longer])
            )
        self.advance()

    def _cap_by_cheaper_protocols(self, columns: Indices) -> None:
        for scheme, share in lower_losses(self.longest):
            rows, columns = self._hopeful(columns[columns > 0])
            if len(rows) == 0:
                return
            case = self.longest.with_scheme(n=int(columns[-1]) + 1)
            cheaper = case._replace(scheme=scheme._replace(n=case.n))
            cost = self._method(case).cost(case, len(rows))
            method = self._method(cheaper)
            is_cheaper = cost >= max(_DEAR, 2 * method.cost(cheaper, len(rows)))
            is_worth_it = is_cheaper and not method.samples  # a second sampler would have to be compiled
            if not (is_worth_it or case.scheme.copies):
                continue
            found = self._evaluate(rows, columns, scheme, self.screening)
            margin = found.margin - math.log(share) + _HOPEFUL_SIGMAS * found.margin_error
            hopes = log_rate(margin, found.log_gain, self.units[columns])
            self.ceilings[rows[:, None], columns] = np.minimum(self.ceilings[rows[:, None], columns], hopes)

    def _log_rates(self, sigmas: float) -> Floats:
        """With each margin raised by some errors; -inf where a code was not tried."""
        margin = self.terms.margin + sigmas * self.terms.margin_error
        return np.nan_to_num(log_rate(margin, self.terms.log_gain, self.units), nan=-np.inf, neginf=-np.inf)

    def _sure_log_rates(self) -> Floats:
        is_settled = self.is_confirmed | ~self.terms.sampled
        return np.where(is_settled & (self.terms.sign(SIGMAS) > 0), self._log_rates(0), -np.inf)
