"""Stabiliser codes on qubits, as the players' inner code.

An operator on n copies is one integer: bit j is its X part on copy j, and bit n + j its Z part.
"""

import functools
import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..support import checks
from .binary import Span, dual

_SIGNED = re.compile(r"[+\-−]?([IXYZ_]+)")
_X_PART = str.maketrans("IXYZ", "0110")
_Z_PART = str.maketrans("IXYZ", "0011")


class Code:
    """A stabiliser code, whose checks every player measures on their own n qubits.

    Two codes are equal if their checks generate one group. Signs make no difference, since the players only
    compare their results.

    Args:
        stabilizers: Generators as in "XXXX ZZZZ", or a list of strings, or of Stim's or Qiskit's Paulis.
            Redundant ones are accepted.
        name: What results call it. By default it is the generators themselves.

    >>> code = Code("XXXX ZZZZ -YYYY")
    >>> code.n, code.k, code.is_css, code.stabilizers
    (4, 2, True, ('XXXX', 'ZZZZ'))
    """

    def __init__(self, stabilizers: str | Iterable[object], name: str | None = None) -> None:
        if name is not None and not (isinstance(name, str) and name):
            raise TypeError(f"name must be a string that is not empty; got {checks.show(name)}")
        words = _words(stabilizers)
        self._n = len(words[0])
        _check_generators(words)
        span = Span()
        self._stabilizers = tuple(word for word in words if span.add(operator_of(word)))
        self._group = span.echelon()
        self._name = name
        if self.k == 0:
            raise ValueError(
                f"the generators {_shown(self._stabilizers)} leave no survivor: "
                f"{self._n} copies allow at most {self._n - 1} independent checks"
            )

    @classmethod
    def css(cls, x_checks: object, z_checks: object, name: str | None = None) -> "Code":
        """A code from two matrices of 0 and 1, with one row for each check. One of them may be empty."""
        words = [*_rows("x_checks", x_checks, "X"), *_rows("z_checks", z_checks, "Z")]
        return cls(words, name)

    @property
    def n(self) -> int:
        """The copies in a block."""
        return self._n

    @property
    def k(self) -> int:
        """The survivors of a block."""
        return self._n - len(self._group)

    @property
    def stabilizers(self) -> tuple[str, ...]:
        """The generators as they were given, without signs and redundant ones."""
        return self._stabilizers

    @property
    def name(self) -> str:
        return self._name or " ".join(generators(self))

    @property
    def is_css(self) -> bool:
        """Whether the group has generators of X alone and of Z alone, however it was written."""
        return not any(_is_mixed(row, self._n) for row in self._group)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and (self._n, self._group) == (other._n, other._group)

    def __hash__(self) -> int:
        return hash((self._n, self._group))

    def __repr__(self) -> str:
        return f"Code({self.name}, n={self.n}, k={self.k})"


def generators(code: Code) -> tuple[str, ...]:
    """What builds the code again. One without checks needs an identity, to show its length."""
    return code.stabilizers or ("I" * code.n,)


def operator_of(word: str) -> int:
    return int((word.translate(_X_PART) + word.translate(_Z_PART))[::-1], 2)


def word_of(operator: int, n: int) -> str:
    return "".join("IXZY"[(operator >> j & 1) + 2 * (operator >> (n + j) & 1)] for j in range(n))


def swapped(operator: int, n: int) -> int:
    """With X and Z exchanged, so that a plain inner product tells whether two operators commute."""
    return operator >> n | (operator & (2**n - 1)) << n


def checks_of(code: Code) -> tuple[int, ...]:
    """Those of a CSS code are each of one kind."""
    return code._group


@functools.lru_cache(maxsize=256)
def logicals(code: Code) -> tuple[list[int], list[int]]:
    """The survivors' X operators, and their Z operators. Those of a CSS code are of X and of Z alone."""
    n = code.n
    span = Span(checks_of(code))
    left = [row for row in dual((swapped(row, n) for row in checks_of(code)), 2 * n) if span.add(row)]

    def anticommute(first: int, second: int) -> int:
        return (first & swapped(second, n)).bit_count() % 2

    xs = []
    zs = []
    while left:
        x = left.pop(0)
        z = left.pop(next(i for i, row in enumerate(left) if anticommute(x, row)))
        left = [row ^ x * anticommute(row, z) ^ z * anticommute(row, x) for row in left]
        xs.append(x)
        zs.append(z)
    return xs, zs


def repeats(code: Code) -> str | None:
    """The letter of its checks, if this is a repetition code."""
    group = checks_of(code)
    if code.k > 1 or any(row.bit_count() % 2 for row in group):
        return None
    if all(row % 2**code.n == 0 for row in group):
        return "Z"
    return "X" if all(row < 2**code.n for row in group) else None


def check_players(code: Code, q: int, m: int, protocol: str, is_blind: bool = False) -> None:
    if q != 2:
        raise ValueError(f"a Code needs qubits; got q={q}")
    if code.is_css or (m == 2 and not is_blind):
        return
    group = Span(checks_of(code))
    mixed = [word for word in code.stabilizers if group.coordinates(operator_of(word) % 2**code.n) is None]
    if m > 2:
        raise ValueError(
            f"{m} players need a CSS code, but the generators {_shown(mixed)} mix X and Z; "
            "such a code works for Bell pairs, m=2"
        )
    raise ValueError(
        f"{protocol} needs a CSS code, but the generators {_shown(mixed)} mix X and Z; use joint"
    )


def _is_mixed(operator: int, n: int) -> bool:
    return operator >= 2**n and operator % 2**n > 0


def _words(stabilizers: object) -> list[str]:
    if not np.iterable(stabilizers):
        raise TypeError(f'stabilizers must be generators such as "XXXX ZZZZ"; got {checks.show(stabilizers)}')
    is_one = isinstance(stabilizers, str) or type(stabilizers).__name__ in ("Pauli", "PauliString")
    words = []
    for item in [stabilizers] if is_one else stabilizers:
        is_qiskits = hasattr(item, "to_label")
        for text in re.findall(r"[^\s,;]+", item.to_label() if is_qiskits else str(item)):  # type: ignore[union-attr]
            if not (found := _SIGNED.fullmatch(text.upper())) or text[:2] in ("+i", "-i"):
                raise ValueError(
                    f"a generator must be letters among I, X, Y and Z, with a real sign; got {text!r}"
                )
            if is_qiskits and text[0] == "i":
                raise ValueError(f"a generator must have a real sign; got {text!r}")
            words.append(found[1].replace("_", "I")[:: -1 if is_qiskits else 1])  # Qiskit's qubit 0 is last
    if not words:
        raise ValueError('a code needs at least one generator; "I" is the code that checks nothing')
    return words


def _check_generators(words: list[str]) -> None:
    n = len(words[0])
    if other := next((word for word in words if len(word) != n), None):
        raise ValueError(
            f"generators must have one length, but {words[0]} has {n} letters and {other} has {len(other)}"
        )
    operators = [operator_of(word) for word in words]
    if all(row % 2**n == 0 for row in operators):  # spares a long repetition code the pairs
        return
    for (first, a), (second, b) in itertools.combinations(zip(words, operators, strict=True), 2):
        if (a & swapped(b, n)).bit_count() % 2:
            raise ValueError(f"the generators {first} and {second} do not commute")


def _rows(name: str, matrix: object, letter: str) -> list[str]:
    dense = np.asarray([] if matrix is None else matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    if dense.size and not (dense.ndim in (1, 2) and np.isin(dense, (0, 1)).all()):
        raise ValueError(f"{name} must be a matrix of 0 and 1; got {checks.show(matrix)}")
    return ["".join(np.where(row, letter, "I")) for row in np.atleast_2d(dense) if row.size]


def _shown(words: Sequence[str]) -> str:
    return ", ".join(words[:8]) + f" and {len(words) - 8} more" * (len(words) > 8)
