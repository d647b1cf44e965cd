"""Delimited text as people and spreadsheets save it."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..support import checks

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 10_000  # lines
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_ERROR = re.compile(r"##+|#[^\sa-z]+")


class Sheet(NamedTuple):
    header: list[str]
    header_line: int
    rows: list[tuple[int, list[str]]]  # line numbers, and fields as many as the header's
    delimiter: str


def read(text: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the first line that is a header, if there is one."""
    for delimiter in _DELIMITERS:
        if delimiter not in text and delimiter != " ":
            continue
        lines = io.StringIO(text.replace("\t", " ") if delimiter == " " else text, newline=None)
        for start, line in enumerate(itertools.islice(lines, _HEADER_WITHIN), start=1):
            _, header = next(_records([line[:10_000].lstrip("#")], delimiter, 0), (0, []))
            if is_header(header):
                rows = [(i, _fit(i, row, len(header))) for i, row in _records(list(lines), delimiter, start)]
                return Sheet(header, start, rows, delimiter)
    return None


def number(name: str, text: str, delimiter: str = ",", *, may_be_large: bool = False) -> float:
    """A number with a decimal point or comma, and perhaps a percent sign."""
    plain = text.replace("\u2212", "-").removesuffix("%").strip()
    if may_be_large and _ONE_GROUP.fullmatch(plain) and ("," in plain or delimiter in ";\t"):
        raise ValueError(f"{name} {text} could be thousands or a decimal; write it without the separator")
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"{name} must be a number such as 1, 0.25 or 17000; got {checks.show(text)}")
    return float(plain) / (100 if text.endswith("%") else 1)


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.replace("\u2212", "-").replace(",", ".")))


def decode(data: bytes) -> str:
    return _decode(data).replace("\ufeff", "").rstrip("\x1a")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    even, odd = data[::2].count(0), data[1::2].count(0)
    if even + odd > len(data) / 4:  # UTF-16 without its mark
        return data.decode("utf-16-be" if even > odd else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _records(lines: list[str], delimiter: str, start: int) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor comments."""
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for record in reader:
            fields = [field.strip() for field in record]
            if any(fields) and not _is_comment(fields):
                yield start + reader.line_num, fields
    except csv.Error as error:
        raise ValueError(f"line {start + reader.line_num}: {error}") from None


def _is_comment(fields: list[str]) -> bool:
    """A row that starts with a spreadsheet's error, such as #DIV/0!, is data that went wrong."""
    return fields[0].startswith("#") and not (_ERROR.fullmatch(fields[0]) and any(fields[1:]))


def _fit(line: int, fields: list[str], width: int) -> list[str]:
    if any(fields[width:]):
        raise ValueError(
            f"line {line} has {len(fields)} fields and the header has {width}; "
            "decimal commas need quotes, or semicolons between the columns"
        )
    return fields[:width] + [""] * (width - len(fields))
