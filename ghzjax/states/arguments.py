"""The arguments that the functions of any state share, checked and converted for the engine."""

from ..engine.schemes import MAX_PHASE_N, Scheme, Schemes
from ..support import checks
from ..support.types import Array, Integers, Reals
from ..support.weights import warn_if_matrix, weights


def checked_state(state: Reals) -> Array:
    array = weights(state)
    warn_if_matrix(array)
    return array


def checked_phase_n(phase_n: int) -> int:
    return checks.integer("phase_n", phase_n, 1, MAX_PHASE_N)


def checked_schemes(n: Integers, *, protocol: str, phase_n: int) -> Schemes:
    """In the shape of n."""
    scheme = Scheme(checks.protocol(protocol), n=1, phase_n=checked_phase_n(phase_n))
    return Schemes.of_lengths(scheme, checks.lengths(n))
