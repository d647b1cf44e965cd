"""Conference keys."""

from ..engine.options import AUTO
from ..protocols import KEY_PROTOCOLS
from ..support import checks
from ..support.precision import differentiable
from ..support.types import Array, Lengths, Reals
from .arguments import check_key, checked_schemes, checked_state
from .yields import bare


@differentiable
def key_rate(state: Reals, n: Lengths = 1, *, protocol: str = "joint", keep: str = "all") -> Array:
    """Bits of conference key for each round, in the limit of many rounds and against collective attacks.

    At n = 1, with Q_X the phase error and Q_i the bit error of receiver i, "bb84" is

        1 - h(Q_X) - max_i h(Q_i).

    Args:
        state: Qubit weights, of shape (2,) * m. They may be traced.
        n: The rounds in a block, or an array of such lengths; 1 by default.
        protocol: "joint", the default, or "six-state", which both measure every stabiliser basis; or "bb84",
            which measures only all-Z and all-X.
        keep: "all", the default, or "passed" for advantage distillation, which is two-way.

    Returns:
        An array in the shape of n, which is negative where there is no key.

    >>> from ghzjax import states
    >>> print(key_rate(states.from_error_rates(0.05, [0.016, 0.014, 0.02]), protocol="bb84").round(7))
    0.5721625
    """
    name = checks.choice("protocol", protocol, KEY_PROTOCOLS)
    schemes = checked_schemes(n, protocol=name, phase_n=1, keep=keep, has_keys=True)
    weights = checked_state(state)
    if len(weights) != 2:
        raise ValueError(f"a key rate needs qubits; got q={len(weights)}")
    for scheme in schemes.distinct:
        check_key(scheme)
    return bare(weights, schemes, AUTO).rate
