"""The arguments that the functions of any state share, checked and converted for the engine."""

from ..engine.arguments import schemes_of
from ..engine.schemes import KEEPS, MAX_PHASE_N, Scheme, Schemes
from ..support import checks
from ..support.types import Array, Lengths, Reals
from ..support.weights import warn_if_matrix, weights


def checked_state(state: Reals) -> Array:
    array = weights(state)
    warn_if_matrix(array)
    return array


def checked_phase_n(phase_n: int) -> int:
    return checks.integer("phase_n", phase_n, 1, MAX_PHASE_N)


def checked_schemes(n: Lengths, *, protocol: str, phase_n: int, keep: str = "all") -> Schemes:
    """In the shape of n."""
    base = Scheme(
        checks.protocol(protocol),
        n=1,
        phase_n=checked_phase_n(phase_n),
        keep=checks.choice("keep", keep, KEEPS),
    )
    return schemes_of(n, base, has_levels=True)
