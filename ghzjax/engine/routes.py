"""Which methods evaluate a case, and which requests are refused."""

import bisect

import numpy as np

from ..kernels.terms import SAMPLED
from ..protocols import PROTOCOLS
from ..results import LimitError
from ..support import checks
from ..support.types import Array
from ..tables.codes import check_players
from ..tables.sampling import MAX_SAMPLES, Sampling
from .methods import METHODS, Method
from .options import AUTO, Options
from .schemes import Case
from .sources import WERNER, Kind

_NAMES = list(dict.fromkeys(method.name for method in METHODS))
_BY_NUMBER = [name for name in _NAMES if name != "sampled"]
_BY_NUMBER.insert(SAMPLED, "sampled")


def checked_options(method: object, samples: object, seed: object) -> Options:
    name = checks.choice("method", method, ("auto", *_NAMES))
    count = 0 if samples is None else checks.integer("samples", samples, 1, MAX_SAMPLES)
    return Options(name, Sampling(count, checks.integer("seed", seed, 0)))


def number_of(name: str) -> int:
    """What stands for a method in `Terms`."""
    return _BY_NUMBER.index(name)


def names_of(numbers: Array) -> np.ndarray:
    return np.array(_BY_NUMBER)[np.asarray(numbers, int)]


def route(case: Case, kind: Kind, options: Options = AUTO, points: int = 1) -> tuple[Method, ...]:
    """The methods for `points` states, in the order that they run. Raises if none will do.

    The last always has an answer. One before it is quicker, and its answer is kept where it proves exact.
    """
    points = options.points or points
    _check_meaning(case)
    suited = _suited(case, kind, options)
    fitting = [method for method in suited if method.fits(case)]
    if not fitting:
        raise _refusal(case, kind, options)

    def preference(method: Method) -> tuple[bool, int, float]:
        return method.samples, kind.structures.index(method.needs), method.cost(case, points)

    last = min(fitting, key=preference)
    if options.method != "auto":
        return (last,)
    return (*(method for method in METHODS if method.precedes(last, case)), last)


def longest(case: Case, kind: Kind, options: Options = AUTO) -> int:
    """The largest n up to the case's own that some method reaches, or 0."""

    def is_too_long(n: int) -> bool:
        shorter = case.with_scheme(n=n)
        return not any(method.fits(shorter) for method in _suited(shorter, kind, options))

    if not is_too_long(case.n):
        return case.n
    if case.scheme.code is not None:  # it has no shorter form
        return 0
    return bisect.bisect_left(range(1, case.n), True, key=is_too_long)


def _check_meaning(case: Case) -> None:
    scheme = case.scheme
    if scheme.code is not None:
        check_players(scheme.code, case.q, case.m, scheme.protocol, case.protocol.blind)
    for_qubits = {
        'keep="passed"': scheme.discards,
        "copies": scheme.copies > 0,
        scheme.protocol: scheme.protocol not in PROTOCOLS,
    }
    for what, is_asked in for_qubits.items():
        if is_asked and case.q != 2:
            raise ValueError(f"{what} needs qubits; got q={case.q}")


def _suited(case: Case, kind: Kind, options: Options) -> list[Method]:
    """The methods that the options allow and that know how, whatever their size."""
    able = [method for method in METHODS if method.needs in kind.structures and method.suits(case)]
    if options.method == "auto":
        return [method for method in able if method.is_automatic(case, options)]
    return [method for method in able if method.answers_to(options.method, case)]


def _refusal(case: Case, kind: Kind, options: Options) -> ValueError:
    if suited := _suited(case, kind, options):
        most = longest(case, kind, options)
        first_structure = min((method.needs for method in suited), key=kind.structures.index)
        farthest = [method for method in suited if method.needs is first_structure][-1]
        return LimitError(farthest.refusal(case, most), most)
    namesakes = [method for method in METHODS if method.name == options.method]
    if namesakes and kind != WERNER and not any(method.needs in kind.structures for method in namesakes):
        return ValueError(
            f"method {options.method!r} needs a concrete Werner state and phase_n=1; "
            "any state takes auto, placements, pairs or sampled"
        )
    *others, last = ["auto", *(name for name in _NAMES if _suited(case, kind, AUTO._replace(method=name)))]
    return ValueError(f"method must be {', '.join(others)} or {last} for {case}; got {options.method!r}")
