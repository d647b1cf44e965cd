"""Pauli operators and outcomes, as people and programs spell them."""

import re
from collections.abc import Iterable
from numbers import Integral

from ..support import checks

MAX_QUBITS = 10
_PLAIN = re.compile(r"[IXYZ]{2,}")
_INDEXED = re.compile(r"([IXYZ]\d+)+")
_DECORATION = re.compile(r"[\s_*⊗·,<>⟨⟩|()'\"]")


def _bare(label: object) -> str:
    label = "".join(map(str, label)) if isinstance(label, tuple) else label
    return _DECORATION.sub("", str(label)[:200]).upper().replace("\u2212", "-")


def is_pauli(label: object) -> bool:
    text = _bare(label).lstrip("+-")
    return bool(_PLAIN.fullmatch(text) or _INDEXED.fullmatch(text))


def paulis(labels: Iterable[object], order: str) -> list[tuple[str, int]]:
    """Each label as one letter for each player, and its sign.

    Z1Z2 counts from the lowest number that occurs.
    """
    labels = list(labels)
    if bad := [label for label in labels if not is_pauli(label)]:
        raise ValueError(f"{checks.show(bad[0])} is not a Pauli operator such as XXX, -YYX or Z1Z2")
    texts = [_bare(label).lstrip("+-") for label in labels]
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
    return isinstance(label, Integral) or bool(re.fullmatch(r"0X[\dA-F]+|(0B)?[01]+|[+-]+", _bare(label)))


def outcome(label: object, m: int, order: str) -> int:
    """The bits as a number, with player 0 the highest.

    Leading zeros may be missing, as spreadsheets drop them.
    """
    text = _bare(label)
    if not is_outcome(label):
        raise ValueError(f"{checks.show(label)} is not an outcome such as 010, '0 1 0' or 0x2")
    bits = text.translate(str.maketrans("+-", "01")).removeprefix("0B")
    if isinstance(label, Integral) or text.startswith("0X"):
        bits = f"{int(label) if isinstance(label, Integral) else int(text, 16):b}"
    if len(bits) > m or bits.startswith("-"):
        raise ValueError(f"the outcome {checks.show(label)} does not fit {m} qubits")
    return int(bits.zfill(m)[::-1] if order == "little" else bits, 2)
