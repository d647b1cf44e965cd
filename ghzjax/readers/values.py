"""A value and its error, however they are written."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real

from ..support import checks
from . import spreadsheet
from .statistics import Number
from .synonyms import role

_BRACKETED = re.compile(r"([+\-−]?\d*[.,]?\d+)\((\d+)\)(?:[eE]([+-]?\d+))?")


def in_text(name: str, text: str) -> Number:
    """From 0.9, 0.9 ± 0.01 or 0.90(1)."""
    if bracketed := _BRACKETED.fullmatch(text.strip()):
        places = len(re.split("[.,]", bracketed[1] + ".")[1])
        scale = 10.0 ** int(bracketed[3] or 0)
        error = float(Decimal(bracketed[2]).scaleb(-places))
        return Number(spreadsheet.number(name, bracketed[1]) * scale, error * scale)
    value, *errors = re.split(r"±|\+/?-", text, maxsplit=1)
    stated = (spreadsheet.number("error", error.strip()) for error in errors)
    return Number(spreadsheet.number(name, value.strip()), *stated)


def number(name: str, entry: object) -> Number:
    """From a number, a pair, text, or a mapping with a value."""
    if isinstance(entry, str):
        found = in_text(name, entry)
    elif isinstance(entry, Mapping):
        found = _in_mapping(name, entry)
    else:
        numbers = checks.reals(name, entry).ravel().tolist()
        if len(numbers) > 2:
            raise ValueError(f"{name} must be a value, or a value and its error; got {checks.show(entry)}")
        found = Number(*numbers)
    if found.error < 0 or found.error == math.inf:
        raise ValueError(f"the error of {name} must be finite and not negative; got {found.error}")
    return found


def check_errors_alike(numbers: list[Number], what: str) -> None:
    if len({math.isnan(found.error) for found in numbers}) > 1:
        raise ValueError(f"some {what} have an error and some have none; give one for each, or for none")


def _in_mapping(name: str, entry: Mapping) -> Number:
    fields = {role(key): value for key, value in entry.items()}
    if "value" not in fields:
        raise ValueError(f"{name} needs a field called value; got {checks.show(list(entry))}")
    if len(errors := [str(key) for key in entry if role(key) == "error"]) > 1:
        raise ValueError(
            f"{name} has several errors, {' and '.join(errors)}; choose with --columns error=NAME"
        )
    found = number(name, fields["value"])
    if "error" in fields:
        return Number(found.value, number(f"the error of {name}", fields["error"]).value)
    if "variance" in fields:
        return Number(
            found.value, math.sqrt(abs(number(f"the variance of {name}", fields["variance"]).value))
        )
    if math.isnan(found.error) and "shots" in fields:
        return Number.of_signs(found.value, number("shots", fields["shots"]).value)
    unknown = [
        key
        for key, value in entry.items()
        if isinstance(value, Real) and role(key) not in ("value", "remark")
    ]
    if unknown and math.isnan(found.error):
        raise ValueError(
            f"{name} has a number called {unknown[0]!r} beside its value. If that is its standard error, "
            f"say --columns error={unknown[0]}; if not, say --columns remark={unknown[0]}"
        )
    return found
