"""A code on its own, without hashing."""

from typing import NamedTuple

from ..engine.schemes import KEEPS
from ..kernels import codes
from ..results import LimitError
from ..states.arguments import checked_state
from ..support import checks
from ..support.precision import differentiable
from ..support.types import Array, Reals
from ..tables import syndromes
from ..tables.codes import Code, check_players
from .named import repetition


class Purification(NamedTuple):
    """What one block of a code leaves."""

    fidelity: Array  # the chance that all k survivors are perfect, in a block that is kept
    success: Array  # the chance that a block is kept
    state: Array | None  # the survivor's weights, where k = 1


@differentiable
def purify(state: Reals, code: Code | int, *, keep: str = "all") -> Purification:
    """The exact fidelity after one block of a code and its likeliest correction, with perfect gates.

    Args:
        state: Qubit weights, of shape (2,) * m. They may be traced.
        code: A `Code`, or the length of a repetition code.
        keep: "all", the default, or "passed" to discard a block whose syndrome is not trivial. Player 0 must
            then listen, so that is a two-way protocol.

    Returns:
        A `Purification`: the `fidelity` of all k survivors together, the chance of `success`, and the
        survivor's `state` where k = 1.

    >>> import ghzjax as gj
    >>> found = purify(gj.states.werner(0.85, 3), gj.codes.steane(), keep="passed")
    >>> print(found.fidelity.round(6), found.success.round(6))
    0.999206 0.320838
    """
    weights = checked_state(state)
    code = checked_code(code, weights)
    check_size(code, weights.ndim)
    table = codes.table_of(weights.reshape(2, -1), syndromes.plan(code, weights.ndim), code.k)
    left = codes.corrected(table[:, :, :1] if checks.choice("keep", keep, KEEPS) == "passed" else table)
    success = left.sum()
    survivor = (left / success).reshape(weights.shape) if code.k == 1 else None
    return Purification(fidelity=left[0] / success, success=success, state=survivor)


def checked_code(code: Code | int, state: Array) -> Code:
    if isinstance(code, str):
        raise TypeError(f"code must be a Code, as in Code({code!r}), or the length of a repetition code")
    code = code if isinstance(code, Code) else repetition(code)
    check_players(code, len(state), state.ndim, "purify")
    return code


def check_size(code: Code, m: int) -> None:
    if (bits := syndromes.bits(code, m)) > syndromes.MAX_BITS or m > 12:
        raise LimitError(
            f"{code} at m={m} needs 2^{bits} entries; the limit is 2^{syndromes.MAX_BITS}, to m=12"
        )
