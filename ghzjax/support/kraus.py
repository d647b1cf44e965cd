"""What counts as a channel."""

import importlib
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from . import checks
from .precision import is_traced, namespace, traced_float64
from .types import Array
from .weights import nan_unless

Channel: TypeAlias = "Array | Sequence[object] | Any"  # Kraus operators, or an object of Qiskit's or QuTiP's
_TOLERANCE = 1e-6
PAULIS = np.array(
    [
        [[1, 0], [0, 1]],  # I
        [[0, 1], [1, 0]],  # X
        [[0, -1j], [1j, 0]],  # Y
        [[1, 0], [0, -1]],  # Z
    ]
)


def kraus(name: str, channel: Channel) -> Array:
    """Complex operators [operator, row, column].

    A bad concrete channel raises, and a bad traced one is NaN.
    """
    if is_traced(channel):
        operators: Array = traced_float64(name, channel).astype(complex)
    else:
        operators = checks.complexes(name, _plain(name, channel))
    if operators.ndim != 3 or not 2 <= operators.shape[1] == operators.shape[2]:
        raise ValueError(
            f"{name} must be Kraus operators of shape (operators, q, q); got {operators.shape}. "
            "Write one operator U as [U]; for a superoperator, pass Qiskit's or QuTiP's object itself"
        )
    total = gram(operators.reshape(-1, operators.shape[2]))
    miss = total - np.eye(len(total), dtype=complex)
    worst = (miss.real**2 + miss.imag**2).max()
    if is_traced(worst):
        return nan_unless(worst <= _TOLERANCE**2, operators)
    if not worst <= _TOLERANCE**2:
        raise ValueError(
            f"{name} is not trace preserving: "
            f"the sum of K†K differs from the identity by {np.sqrt(worst):.3g}"
        )
    return operators


def gram(matrix: Array) -> Array:
    """M†M, by one real product.

    A sum of products would be fused into each of its uses, and computed again for each, with all that leads
    up to it. And for small matrices a complex product is slower.
    """
    size = matrix.shape[1]
    parts = namespace(matrix).concatenate([matrix.real, matrix.imag], axis=1)
    blocks = (parts.T @ parts).reshape(2, size, 2, size)
    return blocks[0, :, 0] + blocks[1, :, 1] + 1j * (blocks[0, :, 1] - blocks[1, :, 0])


def _plain(name: str, channel: Any) -> object:
    """Kraus operators as arrays, from any channel, gate or operator of Qiskit's or QuTiP's."""
    if isinstance(channel, list | tuple):
        if any(map(_is_channel, channel)):
            raise TypeError(
                f"{name} holds a whole channel where a Kraus operator should be; "
                "pass that object by itself, or join several with channels.compose"
            )
        return [_matrix(operator) for operator in channel]
    if hasattr(channel, "to_quantumchannel"):  # Aer's errors
        channel = channel.to_quantumchannel()
    if type(channel).__name__ == "Kraus" and isinstance(channel.data, list):
        return channel.data
    if getattr(channel, "issuper", False):
        return _from_choi(name, importlib.import_module("qutip").to_choi(channel).full())
    if hasattr(channel, "full"):
        return [channel.full()]
    if is_qiskit(channel):
        choi = importlib.import_module("qiskit.quantum_info").Choi(channel)
        if len(set(choi.dim)) > 1:
            raise ValueError(f"{name} must keep the dimension of a qudit; got {choi.dim[0]} to {choi.dim[1]}")
        return _from_choi(name, choi.data)
    return channel


def is_qiskit(value: object) -> bool:
    return any(str(kind.__module__).startswith("qiskit") for kind in type(value).__mro__)


def _is_channel(value: object) -> bool:
    is_qiskits = any(kind.__name__ == "QuantumChannel" for kind in type(value).__mro__)
    return is_qiskits or hasattr(value, "to_quantumchannel") or bool(getattr(value, "issuper", False))


def _matrix(operator: Any) -> object:
    if is_qiskit(operator):
        return importlib.import_module("qiskit.quantum_info").Operator(operator).data
    return operator.full() if hasattr(operator, "full") else operator


def _from_choi(name: str, choi: np.ndarray) -> np.ndarray:
    """Both libraries' own conversions drop the weakest errors, so this one keeps all."""
    weights, vectors = np.linalg.eigh(choi)
    if weights[0] < -_TOLERANCE or abs(choi - choi.conj().T).max() > _TOLERANCE:
        raise ValueError(f"{name} is not completely positive: its Choi matrix is not a positive one")
    q = math.isqrt(len(choi))
    return (vectors * np.sqrt(np.maximum(weights, 0))).T.reshape(-1, q, q).swapaxes(1, 2)
