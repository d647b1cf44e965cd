"""Tables with a header: weights, counts by basis, or expectation values."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..support.weights import NOISE, check_size, check_sum
from . import labels, oscillations, paulis, projectors, spreadsheet, stabilisers, values
from .data import Data, Reading, from_tallies
from .spreadsheet import Sheet
from .statistics import Number
from .synonyms import common_axis, role

_INDEX = re.compile(r"|remark|unnamed\d+")  # what pandas calls its own column, among others
_AMOUNTS = ("count", "probability")


def is_header(fields: list[str]) -> bool:
    names = set(map(role, _with_corner(fields)))
    if "phase" in names and names & {"flip1", *_AMOUNTS}:
        return True
    if "basis" in names:
        is_long = bool(names & {"outcome", "value"}) or (len(fields) == 2 and bool(names & {*_AMOUNTS}))
        return is_long or sum(map(labels.is_outcome, fields)) > 1
    has_bases = any(map(labels.is_pauli, fields)) or sum(map(bool, map(common_axis, fields))) > 1
    return (has_bases and bool(names & {"outcome", *_AMOUNTS})) or {"outcome", "count"} <= names


def read(sheet: Sheet, reading: Reading) -> Data:
    sheet = sheet._replace(header=_with_corner(sheet.header))
    names = set(map(role, sheet.header))
    if "phase" in names or (not names & {"basis", "outcome"} and any(map(labels.is_pauli, sheet.header))):
        return _weights(sheet, reading.q)
    if not names & {"basis", "outcome"}:
        raise ValueError(_unknown(sheet, "which is the basis", "basis=NAME,outcome=NAME,count=NAME"))
    if not sheet.rows:
        raise ValueError(f"line {sheet.header_line}: no row follows the header")
    labelled = [sheet.rows[0][1][i] for i, heading in enumerate(sheet.header) if role(heading) == "basis"]
    if any(map(projectors.is_label, labelled)):
        amount = next((name for name in (*_AMOUNTS, "value") if name in names), None)
        if amount is None:
            raise ValueError(_unknown(sheet, "which holds the rates", "count=NAME,error=NAME"))
        return projectors.read(_labelled_numbers(sheet, amount), reading)
    if "value" in names and "outcome" not in names:
        return stabilisers.read(
            paulis.expectations(_labelled_numbers(sheet, "value"), reading.order), reading
        )
    settings = _counts(sheet, names)
    points: list[oscillations.Point] = [
        {"angle": angle, "count": settings.pop(angle)}
        for angle in list(filter(spreadsheet.is_number, settings))
    ]
    if points and not (len(settings) == 1 and is_all_z(next(iter(settings)))):
        raise ValueError("counts at angles need the all-Z counts beside them, and no other basis")
    if points:
        return oscillations.read(next(iter(settings.items())), points, reading)
    return stabilisers.read(paulis.counts(settings.items(), reading.order), reading)


def is_all_z(basis: object) -> bool:
    return common_axis(basis) == "Z" or (
        labels.is_pauli(basis) and set(labels.paulis([basis], "big")[0][0]) == {"Z"}
    )


def _with_corner(header: list[str]) -> list[str]:
    """pandas leaves the corner of a table blank. It stands over whichever the top row is not."""
    if len(header) < 3 or header[0]:
        return header
    if all(labels.is_pauli(heading) or common_axis(heading) for heading in header[1:]):
        return ["outcome", *header[1:]]
    are_bits = all(labels.width(heading) > 1 for heading in header[1:])
    return ["basis", *header[1:]] if are_bits else header


def _unknown(sheet: Sheet, what: str, example: str) -> str:
    return (
        f"line {sheet.header_line}: the columns are {', '.join(sheet.header)}, "
        f"and their names do not say {what}; say so with --columns {example} (columns=)"
    )


def _columns(sheet: Sheet, wanted: list[str]) -> list[int]:
    names = [role(heading) for heading in sheet.header]
    for name in wanted:
        if names.count(name) != 1:
            raise ValueError(
                f"line {sheet.header_line}: the header needs one column named {name}; got {sheet.header}"
            )
    pairs = zip(sheet.header, names, strict=True)
    if others := [heading for heading, name in pairs if name not in wanted and not _INDEX.fullmatch(name)]:
        warnings.warn(
            f"these columns are not part of a state, and are ignored: {', '.join(others)}", stacklevel=2
        )
    return [names.index(name) for name in wanted]


def _amount_column(sheet: Sheet) -> str:
    kinds = set(map(role, sheet.header)) & set(_AMOUNTS)
    if len(kinds) != 1:
        raise ValueError(
            f"line {sheet.header_line}: the header needs one column named probability or count; "
            f"got {sheet.header}. --columns count=NAME (columns=) names another"
        )
    return kinds.pop()


def _amount(sheet: Sheet, kind: str, column: int, text: str) -> float:
    amount = spreadsheet.number(kind, text, sheet.delimiter, may_be_large=kind == "count")
    if amount < -NOISE:
        raise ValueError(f"{kind} must not be negative; got {text}")
    return max(amount, 0) / (100 if "%" in sheet.header[column] and "%" not in text else 1)


@contextmanager
def _at(line: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None


def _is_basis(label: str) -> bool:
    return labels.is_pauli(label) or common_axis(label) is not None


def _counts(sheet: Sheet, names: set[str]) -> dict[str, dict[str, float]]:
    """One row for each basis and outcome, or one of them down the side and the other along the top."""
    long = {"basis", "outcome"} <= names
    if long:
        kind = _amount_column(sheet)
        side, second, *across = _columns(sheet, ["basis", "outcome", kind])
    else:
        kind = "count"
        is_entry = labels.is_outcome if "basis" in names else _is_basis
        headings = [role(heading) for heading in sheet.header if is_entry(heading)]
        if not headings and "basis" in names:
            raise ValueError(
                _unknown(sheet, "which holds the numbers", "value=NAME, or outcome=NAME,count=NAME")
            )
        if not headings:
            raise ValueError(f"line {sheet.header_line}: {ONE_BASIS}")
        side, *across = _columns(sheet, ["basis" if "basis" in names else "outcome", *headings])
    counts: dict[str, dict[str, float]] = {}
    for line, fields in sheet.rows:
        with _at(line):
            for column in across:
                pair = fields[side], fields[second] if long else sheet.header[column]
                basis, outcome = pair if "basis" in names else pair[::-1]
                labels.check_outcome(outcome)
                if basis not in counts and not (_is_basis(basis) or spreadsheet.is_number(basis)):
                    raise ValueError(f"the basis must be letters such as ZZZ or XYY; got {basis!r}")
                if outcome in counts.setdefault(basis, {}):
                    raise ValueError(f"the outcome {outcome} of {basis} is a duplicate")
                counts[basis][outcome] = _amount(sheet, kind, column, fields[column] or ("" if long else "0"))
    return counts


ONE_BASIS = (
    "these counts name no basis, and one basis fixes no rate. If they are all-Z counts, "
    "the bases still needed are "
    "all-X (XX...X) for a lower bound, "
    "and for the rate itself every string of X and Y with an even number of Y"
)


def _labelled_numbers(sheet: Sheet, amount: str) -> Iterator[tuple[str, Number]]:
    """Operators and their expectations, or projectors and their rates."""
    names = [role(heading) for heading in sheet.header]
    spread = [name for name in ("error", "variance", *["shots"] * (amount == "value")) if name in names][:1]
    label, value, *columns = _columns(sheet, ["basis", amount, *spread])
    for line, fields in sheet.rows:
        with _at(line):
            if not (labels.is_pauli(fields[label]) or projectors.is_label(fields[label])):
                raise ValueError(
                    f"the operator must be letters such as XXX, Z1Z2 or HV; got {fields[label]!r}"
                )
            if amount == "count" and spreadsheet.is_number(fields[value]):
                spreadsheet.number(amount, fields[value], sheet.delimiter, may_be_large=True)
            stated = {name: fields[column] for name, column in zip(spread, columns, strict=True)}
            found = values.number(amount, {"value": fields[value]} | stated)
        yield fields[label], found


def _weights(sheet: Sheet, q: int) -> Data:
    kind, names = _amount_column(sheet), [role(heading) for heading in sheet.header]
    flips = sum(name.startswith("flip") for name in names)
    parities = [] if flips else [name for name in names if labels.is_pauli(name)]
    wanted = ["phase"] * ("phase" in names or not parities) + (
        parities or [f"flip{i + 1}" for i in range(max(flips, 1))]
    )
    *columns, amount = _columns(sheet, [*wanted, kind])
    check_size(q, len(columns))
    to_flips = _from_parities(wanted, q) if parities else np.eye(len(wanted), dtype=int)
    signed = bool(parities) and not any(
        re.fullmatch(r"0[.,]?0*", row[i]) for _, row in sheet.rows for i in columns
    )
    state, seen = np.zeros((q,) * len(columns)), dict[tuple[int, ...], int]()
    for line, fields in sheet.rows:
        with _at(line):
            digits = [_digit(name, fields[i], q, signed) for name, i in zip(wanted, columns, strict=True)]
            place, weight = (
                tuple((to_flips @ digits % q).tolist()),
                _amount(sheet, kind, amount, fields[amount]),
            )
            if place in seen:
                raise ValueError(f"the row for {tuple(digits)} is a duplicate of line {seen[place]}")
        state[place], seen[place] = weight, line
    if not 0 < state.sum() < np.inf:
        raise ValueError(f"the {kind} column must have a positive, finite sum; got {state.sum()}")
    if kind == "count":
        return from_tallies(state)
    check_sum(state.sum(), "the sum of the probability column (name it count for raw weights)", note=True)
    return Data(state / state.sum())


def _from_parities(names: list[str], q: int) -> np.ndarray:
    """The matrix from the columns, which are all-X or the phase and then ZZ pairs, to the phase and the
    flips.
    """
    spelled = iter(labels.paulis([name for name in names if name != "phase"], "big"))
    operators = ["X" * len(names) if name == "phase" else next(spelled)[0] for name in names]
    rows = [[set(text) == {"X"}, *(letter == "Z" for letter in text[1:])] for text in operators]
    pairs = all(set(text) == {"X"} or sorted(text.replace("I", "")) == ["Z", "Z"] for text in operators)
    if q != 2 or not pairs or {*map(len, operators)} != {len(names)} or round(np.linalg.det(rows)) % 2 == 0:
        raise ValueError(
            f"weights by parities need qubits, a column phase or X1X2..., and pairs such as Z1Z2 and Z2Z3 "
            f"that link all the players; got {', '.join(names).upper()}"
        )
    return np.rint(np.linalg.inv(rows) * np.linalg.det(rows)).astype(int)


def _digit(name: str, text: str, q: int, signed: bool) -> int:
    value = spreadsheet.number(name, text)
    if signed and abs(value) == 1:  # eigenvalues, where the table holds no zero
        return int(value < 0)
    if not (value.is_integer() and 0 <= value < q) or "%" in text:
        raise ValueError(f"{name} must be a whole number from 0 to {q - 1}, since q={q}; got {text}")
    return int(value)
