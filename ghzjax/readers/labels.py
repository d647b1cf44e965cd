"""Pauli operators and outcomes, as people and programs spell them."""

import re
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from ..support import checks

MAX_QUBITS = 256
_PLAIN = re.compile(r"[IXYZ]{2,}")
_INDEXED = re.compile(r"([IXYZ]\d+)+")
_STIM = re.compile(r"[+-]?[IXYZ_]{2,}")
_DECIMAL = re.compile(r"[1-9]\d*|0")
_DECORATION = re.compile(r"[\s_*⊗·,<>⟨⟩|()'\"]")


def _bare(label: object) -> str:
    label = "".join(map(str, label)) if isinstance(label, tuple) else label
    return _DECORATION.sub("", str(label)[: 8 * MAX_QUBITS]).upper().replace("\u2212", "-")


def is_pauli(label: object) -> bool:
    text = _bare(label).lstrip("+-")
    return bool(_PLAIN.fullmatch(text) or _INDEXED.fullmatch(text) or (text and _STIM.fullmatch(str(label))))


def paulis(labels: Iterable[object], order: str) -> list[tuple[str, int]]:
    """Each label as one letter for each player, and its sign.

    Z1Z2 counts from the lowest number that occurs.
    """
    labels = list(labels)
    if bad := [label for label in labels if not is_pauli(label)]:
        raise ValueError(f"{checks.show(bad[0])} is not a Pauli operator such as XXX, -YYX or Z1Z2")
    texts = [_bare(label).lstrip("+-") for label in labels]
    # To Stim an underscore is the identity. Where it only separates letters, the lengths agree without it.
    if len(set(map(len, texts))) > 1 and all(_STIM.fullmatch(str(label)) for label in labels):
        texts = [str(label).lstrip("+-").replace("_", "I") for label in labels]
    numbers = [int(number) for text in texts for number in re.findall(r"\d+", text)]
    first = min([*numbers, 1])
    m = max([len(text) for text in texts if text.isalpha()] + [number - first + 1 for number in numbers])
    if not 2 <= m <= MAX_QUBITS:
        raise ValueError(f"Pauli data may have 2 to {MAX_QUBITS} qubits; got {m}")

    def spelled(text: str) -> str:
        if not text.isalpha():
            letters = {int(number) - first: letter for letter, number in re.findall(r"(\D)(\d+)", text)}
            return "".join(letters.get(player, "I") for player in range(m))
        if len(text) != m:
            raise ValueError(f"every Pauli label must have {m} letters; got {text}")
        return text[::-1] if order == "little" else text

    return [
        (spelled(text), -1 if _bare(label)[0] == "-" else 1)
        for text, label in zip(texts, labels, strict=True)
    ]


def is_outcome(label: object) -> bool:
    if isinstance(label, Integral):
        return True
    text = _bare(label)
    return bool(re.fullmatch(r"0X[\dA-F]+|(0B)?[01]+|[+-]+", text)) or is_decimal(label)


def is_decimal(label: object) -> bool:
    return isinstance(label, str) and bool(_DECIMAL.fullmatch(label))


def width(label: str) -> int:
    """The number of bits in an outcome that spells them out, and otherwise 0."""
    bits = _bare(label).removeprefix("0B")
    return 0 if bits.strip("01+-") else len(bits)


def bits(outcomes: list[object], m: int, order: str, decimal: bool) -> np.ndarray:
    """[outcome, player]. With `decimal`, a string of digits is a number in base ten."""
    spelled = [
        label
        if type(label) is str and len(label) == m and not label.strip("01") and not decimal
        else _spelled(label, m, decimal)
        for label in outcomes
    ]
    table = (np.frombuffer("".join(spelled).encode(), np.uint8) - ord("0")).reshape(-1, m)
    return table[:, ::-1] if order == "little" else table


def check_outcome(label: object) -> None:
    if not is_outcome(label):
        raise ValueError(f"{checks.show(label)} is not an outcome such as 010, '0 1 0', 0x2 or 2")


def _spelled(label: object, m: int, decimal: bool) -> str:
    """Leading zeros may be missing, as spreadsheets drop them."""
    check_outcome(label)
    text = _bare(label)
    if isinstance(label, Integral) or text.startswith("0X"):
        digits = f"{int(label) if isinstance(label, Integral) else int(text, 16):b}"
    elif decimal and not is_decimal(label):
        raise ValueError(
            f"some outcomes have digits above 1, as decimal numbers do, but {checks.show(label)} is bits"
        )
    elif decimal:
        digits = f"{int(text):b}"
    else:
        digits = text.translate(str.maketrans("+-", "01")).removeprefix("0B")
    if len(digits) > m or digits.strip("01"):
        raise ValueError(f"the outcome {checks.show(label)} does not fit {m} qubits")
    return digits.zfill(m)
