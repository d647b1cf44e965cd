"""The arguments that the functions of any state share, checked and converted for the engine."""

from ..engine.arguments import schemes_of
from ..engine.methods import finite
from ..engine.schemes import FAILURE, KEEPS, MAX_COPIES, MAX_PHASE_N, Scheme, Schemes
from ..protocols import PROTOCOLS, TABLE
from ..support import checks
from ..support.types import Array, Lengths, Reals
from ..support.weights import warn_if_matrix, weights


def checked_state(state: Reals) -> Array:
    array = weights(state)
    warn_if_matrix(array)
    return array


def checked_phase_n(phase_n: int) -> int:
    return checks.integer("phase_n", phase_n, 1, MAX_PHASE_N)


def checked_schemes(
    n: Lengths,
    *,
    protocol: str,
    phase_n: int,
    keep: str = "all",
    copies: int | None = None,
    failure: float = FAILURE,
    has_keys: bool = False,
) -> Schemes:
    """In the shape of n. With `has_keys`, the protocols for keys are allowed too."""
    name = checks.choice("protocol", protocol, tuple(TABLE) if has_keys else PROTOCOLS)
    base = Scheme(name, n=1, phase_n=checked_phase_n(phase_n), keep=checks.choice("keep", keep, KEEPS))
    schemes = schemes_of(n, _with_copies(base, copies, failure), has_levels=True)
    for scheme in schemes.distinct if name not in PROTOCOLS else ():
        check_key(scheme)
    return schemes


def check_key(scheme: Scheme) -> None:
    if scheme.code is not None or scheme.phase_n > 1:
        raise ValueError(
            "a key rate needs a repetition code against flips, whose checks can be made on measured bits; "
            f"got {scheme.code or f'phase_n={scheme.phase_n}'}"
        )


def _with_copies(scheme: Scheme, copies: int | None, failure: float) -> Scheme:
    chance = checks.reals("failure", failure)
    if chance.shape != () or not 0 < chance < 1:
        raise ValueError(f"failure must be one number between 0 and 1; got {checks.show(failure)}")
    if copies is None:
        if chance != FAILURE:
            raise ValueError("failure needs copies: without them, the rate is a limit in which nothing fails")
        return scheme
    if scheme.protocol not in PROTOCOLS:
        raise ValueError(
            f"copies assumes a known state, so it gives no key length for {scheme.protocol}; "
            "key rates are asymptotic"
        )
    if scheme.protocol not in finite.PROTOCOLS:
        raise ValueError(f"copies needs the protocol {' or '.join(finite.PROTOCOLS)}; got {scheme.protocol}")
    return scheme._replace(copies=checks.integer("copies", copies, 1, MAX_COPIES), failure=float(chance))
