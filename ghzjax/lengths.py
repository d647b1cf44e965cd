"""The code length with the highest rate."""

import warnings

import numpy as np

from .engine import routes, search
from .engine.schemes import FAILURE, Case, Scheme
from .engine.sources import WERNER, Weights, Werner
from .results import BestLength
from .states.arguments import checked_schemes, checked_state
from .support import checks
from .support.types import Integers, Reals

DEFAULT_MAX_N = 200
_STATE_MAX_N = 10_000
_TABLE_MAX_N = 30
_TRIALS_AT_ONCE = 2**21


def best_length(
    F: Reals, m: Integers, *, q: int = 2, protocol: str = "ss", max_n: int | None = None
) -> BestLength:
    """The length of the repetition code with the highest rate, for Werner states.

    Args:
        F: Fidelities in [0, 1], concrete and of any shape.
        m: Numbers of players. F and m broadcast.
        q: The dimension of each player's qudit; 2 by default.
        protocol: One of `PROTOCOLS`; "ss" by default.
        max_n: Every n from 1 to this is considered. By default it is 200, or less if no method reaches that.

    Returns:
        A `BestLength` in the broadcast shape, with n = 0 where no code distils. A sampled code counts only
        if its margin exceeds three standard errors.

    >>> best_length(0.76, 3)
    BestLength(n=8, rate=0.000554779889..., log_rate=-7.496939119..., max_n=200, at_limit=False)
    """
    q = checks.dimension(q)
    scheme = Scheme(checks.protocol(protocol), _checked_max_n(max_n, DEFAULT_MAX_N))
    fidelity = checks.fidelities(F)
    players = checks.players(m, q)
    shape = checks.broadcast(F=fidelity.shape, m=players.shape)
    fidelity, players = (np.broadcast_to(array, shape).ravel() for array in (fidelity, players))
    cases = [Case(scheme, q, count) for count in np.unique(players).tolist()]
    if max_n is None:
        cases = [case.with_scheme(n=routes.longest(case, WERNER)) for case in cases]
    for case in cases:
        routes.route(case, WERNER)

    n = np.zeros(len(players), int)
    limit = np.zeros(len(players), int)
    log_rate = np.full(len(players), -np.inf)
    for case in cases:
        limit[players == case.m] = case.n
        hopeful = np.flatnonzero((players == case.m) & (fidelity > float(q) ** -case.m))
        step = max(_TRIALS_AT_ONCE // case.n, 1)
        for start in range(0, len(hopeful), step):
            rows = hopeful[start : start + step]
            found = search.search(Werner(fidelity[rows], case.m, q), case, every=case.n).best
            n[rows] = found.n
            log_rate[rows] = found.log_rate
    n, limit, log_rate = (array.reshape(shape)[()] for array in (n, limit, log_rate))
    return BestLength(n=n, rate=np.exp(log_rate), log_rate=log_rate, max_n=limit, at_limit=n == limit)


def state_best_length(
    state: Reals,
    *,
    protocol: str = "joint",
    phase_n: int = 1,
    copies: int | None = None,
    failure: float = FAILURE,
    max_n: int | None = None,
    seed: int = 0,
) -> BestLength:
    """The length of the repetition code with the highest rate, for any state.

    Every n up to 32 is considered. Beyond that, the search tries a grid of lengths and closes in on the best.

    Args:
        state: Concrete weights p[phase, flip_1, ..., flip_(m-1)], of shape (q,) * m.
        protocol: One of `PROTOCOLS`; "joint" by default.
        phase_n: The length of a second code, against phase errors; 1, for none, by default.
        copies: The number of noisy qubit states there are, for "joint" or "cl-pooled". The rate is then their
            proved yield over that number. By default it is the limit of infinitely many.
        failure: With `copies`, the chance that the outputs are not all perfect; 1e-6 by default.
        max_n: The longest code to try. By default it is 10,000, or 30 with a second code or with
            `copies`, or less if no method reaches that.
        seed: The seed of the draws, where a code must be sampled; 0 by default.

    Returns:
        A `BestLength` of single numbers, with n = 0 if no code distils.

    >>> from ghzjax import states
    >>> print(state_best_length(states.werner(0.76, 3), protocol="ss").n)
    8
    """
    source = Weights.one(checked_state(checks.reals("state", state)))
    (scheme,) = checked_schemes(
        1, protocol=protocol, phase_n=phase_n, copies=copies, failure=failure
    ).distinct
    most = _checked_max_n(max_n, _STATE_MAX_N if scheme.is_plain else _TABLE_MAX_N)
    case = Case(scheme._replace(n=most), source.q, source.m)
    if max_n is None:
        case = case.with_scheme(n=max(search.reach(source, case), 1))
    trials = search.search(source, case, seed=checks.integer("seed", seed, 0)).of_state(0)
    if not trials.best.n and (trials.terms.sampled & (trials.terms.sign() == 0)).any():
        warnings.warn(
            f"{protocol}: some sampled margins are within three standard errors of zero, "
            "so their sign is unclear",
            stacklevel=2,
        )
    return trials.best


def _checked_max_n(max_n: int | None, default: int) -> int:
    return default if max_n is None else checks.integer("max_n", max_n, 1, checks.MAX_N)
