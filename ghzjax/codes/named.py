"""The usual codes."""

import itertools

import numpy as np

from ..support import checks
from ..tables.codes import Code, logicals, operator_of, word_of

_MAX_WRITTEN = 10_000  # copies in a code whose generators are written out


def repetition(n: int, basis: str = "Z") -> Code:
    """The paper's code, which compares neighbouring copies.

    Args:
        n: The copies in a block.
        basis: "Z", the default, to check the flips, or "X" to check the phases.

    Returns:
        A `Code` with one survivor.
    """
    n = checks.integer("n", n, 1, _MAX_WRITTEN)
    letter = checks.choice("basis", basis, ("z", "x")).upper()
    words = ["I" * j + 2 * letter + "I" * (n - j - 2) for j in range(n - 1)]
    return Code(words or "I", f"repetition-{n}" + "-x" * (letter == "X"))


def five_qubit() -> Code:
    """The [[5, 1, 3]] code. It is not CSS, so it is for Bell pairs alone.

    Returns:
        The `Code`.
    """
    return Code("XZZXI IXZZX XIXZZ ZXIXZ", "five-qubit")


def steane() -> Code:
    """Steane's [[7, 1, 3]] code.

    Returns:
        The `Code`.
    """
    hamming = np.arange(1, 8) >> np.arange(3)[::-1, None] & 1
    return Code.css(hamming, hamming, "steane")


def shor() -> Code:
    """Shor's [[9, 1, 3]] code, which is n = 3 with phase_n = 3.

    Returns:
        The `Code`.
    """
    return Code(concatenate(repetition(3), repetition(3, "X")).stabilizers, "shor")


def golay() -> Code:
    """The [[23, 1, 7]] Golay code, whose table fits for Bell pairs.

    Returns:
        The `Code`.
    """
    first = np.isin(np.arange(23), [0, 1, 2, 3, 4, 7, 10, 12])
    rows = [np.roll(first, shift) for shift in range(11)]
    return Code.css(rows, rows, "golay")


def surface(distance: int) -> Code:
    """The rotated surface code.

    Args:
        distance: The side of its square of copies.

    Returns:
        A `Code` on distance² copies, with one survivor.
    """
    side = checks.integer("distance", distance, 2, 100)
    rows, columns = np.indices((side, side)).reshape(2, -1)
    plaquettes: tuple[list, list] = ([], [])
    for row, column in itertools.product(range(-1, side), repeat=2):
        is_z = (row + column) % 2
        # X checks end on the top and bottom edges, and Z checks on the sides.
        if 0 <= (row if is_z else column) < side - 1:
            plaquettes[is_z].append(np.isin(rows - row, (0, 1)) & np.isin(columns - column, (0, 1)))
    return Code.css(*plaquettes, f"surface-{side}")


def iceberg(n: int) -> Code:
    """The [[n, n - 2, 2]] code, with the checks X...X and Z...Z.

    Args:
        n: The copies in a block: even, and at least 4.

    Returns:
        The `Code`.
    """
    n = checks.integer("n", n, 4, _MAX_WRITTEN)
    if n % 2:
        raise ValueError(f"n must be even, or {'X' * n} and {'Z' * n} do not commute; got {n}")
    return Code(["X" * n, "Z" * n], f"iceberg-{n}")


def concatenate(first: Code, second: Code) -> Code:
    """One code on the noisy copies, and then another on its survivors.

    Args:
        first: The code that acts first, on second.n blocks.
        second: The code that takes one survivor from each of those blocks.

    Returns:
        A `Code` with first.n * second.n copies and first.k * second.k survivors.

    >>> concatenate(repetition(2), repetition(2, "X")).stabilizers
    ('ZZII', 'IIZZ', 'XXXX')
    """
    for name, code in (("first", first), ("second", second)):
        if not isinstance(code, Code):
            raise TypeError(f"{name} must be a Code; got {checks.show(code)}")
    checks.integer("first.n * second.n", first.n * second.n, 1, _MAX_WRITTEN)
    blank = "I" * first.n
    words = [
        blank * i + word + blank * (second.n - i - 1) for i in range(second.n) for word in first.stabilizers
    ]
    for x, z in zip(*logicals(first), strict=True):
        images = {"I": operator_of(blank), "X": x, "Y": x ^ z, "Z": z}
        words += ["".join(word_of(images[letter], first.n) for letter in word) for word in second.stabilizers]
    return Code(words or blank * second.n, f"{first.name} then {second.name}")
