"""Matrices as NumPy, MATLAB, Mathematica and QuTiP print them."""

import re
from typing import NamedTuple

import numpy as np

from ..support import checks

_SIZE = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?:/\d+\.?\d*)?"
_IMAGINARY = rf"(?:{_SIZE}\s?\*?\s?[ij]|i(?:/\d+\.?\d*)?)(?![a-z])"
_JOINED = re.compile(rf"(?P<real>[+-]?{_SIZE})(?:\s*(?P<imag>[+-]\s*{_IMAGINARY}))?")
_ALONE = re.compile(rf"(?P<imag>[+-]?{_IMAGINARY})")
_GAP = re.compile(r"[\s,;|\"'()]*")
_PREAMBLE = re.compile(
    r"(?s)\A.*qobj data\s*=|^\s*\w+\s*=|\b(?:np\.|numpy\.)?(?:array|matrix)\(|,\s*(?:dtype|shape)=.*", re.M
)


_DIMS = re.compile(r"dims\s*=\s*\[\[([\d, ]+)\],\s*\[([\d, ]+)\]\]")


class QuantumObject(NamedTuple):
    """What QuTiP prints, with as much of its interface as a density matrix needs."""

    numbers: np.ndarray
    dims: list[list[int]]

    @property
    def isbra(self) -> bool:
        return bool(np.prod(self.dims[0]) == 1)

    def full(self) -> np.ndarray:
        return self.numbers


def read(text: str) -> np.ndarray | QuantumObject | None:
    """None if the text does not begin like a matrix."""
    header = text[:4096].partition("Qobj data")[0] if "Qobj data" in text[:4096] else ""
    if re.search(r"type\s*=\s*'?(super|operator-)", header):
        raise ValueError("QuTiP printed this as a superoperator or a vectorised operator, and not as a state")
    numbers = _matrix(text)
    if numbers is not None and (dims := _DIMS.search(header)):
        return QuantumObject(numbers, [[int(size) for size in side.split(",")] for side in dims.groups()])
    return numbers


def _matrix(text: str) -> np.ndarray | None:
    """The numbers in their rows, or None if the text does not begin like a matrix."""
    text = re.sub(
        r"(?m)^\s*(?:#(?!n/a|[a-z/0]+[!?])|%).*|\(\*.*?\*\)|`[\d.]*", "", text.lower().replace("\u2212", "-")
    )
    text = _PREAMBLE.sub("", text).replace("*^", "e").replace("\\\n", "")
    text = re.sub(r"complex\[([^,\]]+),\s*([^\]]+)\]", r"\1+\2j", text).replace("+-", "-")
    text = re.sub(r"\*10\^\(?([+-]?\d+)\)?", r"e\1", text)
    text = re.sub(r"sqrt\[(\d+)\]", lambda found: repr(int(found[1]) ** 0.5), text)
    text = re.sub(
        r"\((-?)(\d*)\s?\*?\s?i\)/([\d.]+)", lambda found: f"{found[1]}{found[2] or 1}/{found[3]}j", text
    )
    text = re.sub(r"\((-?\d+/\d+)\)\s?\*\s?i", r"\1j", text)
    scale = re.match(rf"\s*({_SIZE})\s*\*\s*\n", text)  # MATLAB's common factor
    text = text[scale.end() if scale else 0 :].strip()
    if text.startswith("[") and "..." in text:
        raise ValueError(
            "the matrix was printed with '...' in place of some entries; save all of it, as np.savetxt does"
        )
    blocks = [
        block for block in re.split(r"columns? \d+(?: (?:through|to|and) \d+)?:?", text) if block.strip()
    ]
    rows = [_rows(block) for block in blocks]
    if (
        not rows
        or not rows[0]
        or (_numbers(rows[0][0], quiet=True) is None and _numbers(rows[0][-1], quiet=True) is None)
    ):
        return None
    if len({*map(len, rows)}) > 1:
        raise ValueError("the blocks of columns have different numbers of rows")
    table = [_numbers(" , ".join(parts)) or [] for parts in zip(*rows, strict=True)]
    if len(table) > 2 and table[0] == list(range(len(table) - 1)):  # pandas' header, and perhaps its index
        table = [row[-len(table[0]) :] for row in table[1:]]
    for i, row in enumerate(table, start=1):
        if len(row) != len(table[0]):
            raise ValueError(f"row {i} of the matrix has {len(row)} entries, and row 1 has {len(table[0])}")
    return np.array(table) * (float(scale[1]) if scale else 1)


def _rows(text: str) -> list[str]:
    text = text.strip().translate(str.maketrans("{}", "[]"))
    if text.count("[") != text.count("]"):
        raise ValueError("the brackets do not match")
    if text.count("[") > 1:
        return re.findall(r"\[([^\[\]]*)\]", text)
    if "[" in text:
        text = text[text.index("[") + 1 : text.index("]")]
        lines = text.strip().splitlines()
        is_square = all(len(_numbers(line, quiet=True) or ()) == len(lines) for line in lines)
        if ";" in text:
            text = text.replace(";", "\n")
        elif not is_square or ("," not in text and "j" in text):  # a ket that wraps over lines
            text = text.replace("\n", " ")
    elif re.search(r"[\dij)] *[;\t] *\"?[-+(\d]", text) and "." not in text:  # decimal commas
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    else:
        text = re.sub(r'"[^"\n]*"', lambda quoted: quoted[0].replace(",", "."), text)
    lines = [line for line in text.splitlines() if not _GAP.fullmatch(line)]
    while len(lines) > 1 and _is_title(*lines[:2]):
        del lines[0]
    return lines


def _is_title(line: str, following: str) -> bool:
    """Words, unless they stand among numbers as a damaged row's would."""
    like_a_row = (
        _numbers(re.split(r"[\s,;]+", line.strip())[-1], quiet=True)
        and line.count(",") == following.count(",") > 0
    )
    return (
        bool(re.search("[a-df-hk-z]{2}", line)) and not like_a_row and not re.search(r"\b(nan|inf)\b", line)
    )


def _numbers(row: str, *, quiet: bool = False) -> list[complex] | None:
    found, place = [], _GAP.match(row).end()  # type: ignore[union-attr]
    while place < len(row):
        number = _ALONE.match(row, place) or _JOINED.match(row, place)
        gap = number and _GAP.match(row, number.end())
        if not number or not gap or (not gap[0] and gap.end() < len(row)):
            if quiet:
                return None
            raise ValueError(
                f"the matrix holds {checks.show(row[place:].split(',')[0][:20].strip())}, "
                f"which is not a number"
            )
        parts = number.groupdict()
        found.append(complex(_value(parts.get("real")), _value(parts["imag"])))
        place = gap.end()
    return found


def _value(text: str | None) -> float:
    if text is None:
        return 0.0
    top, _, bottom = re.sub(r"[\s*ij]", "", text).partition("/")
    return float(top if top.strip("+-") else top + "1") / (float(bottom or 1) or np.nan)
