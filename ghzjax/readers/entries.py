"""Finds the states in arrays and nested data, and picks one."""

import functools
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..support import checks
from . import arrays, columns, labels, oscillations, paulis, projectors, stabilisers, summaries, tallies
from .data import Data, Reading, from_matrix
from .formats import MAX_DEPTH
from .spreadsheet import Sheet
from .synonyms import common_axis, role

_MAX_ENTRIES = 10_000
_LISTED = 12
_REAL = re.compile(r"(?i)real|(?<![a-z])re(?![a-z])")
_IMAGINARY = {"real": "imag", "Real": "Imag", "REAL": "IMAG", "re": "im", "Re": "Im", "RE": "IM"}
_UNLABELLED = "unlabelled counts"
_COUNTS = "counts"
_SUMMARY = "a summary"

Path = tuple[str, ...]


class Entry(NamedTuple):
    key: str
    what: str
    read: Callable[[], Data]


def pick(content: object, reading: Reading, key: str | int | None) -> Data:
    found = list(itertools.islice(_walk(content, (), reading), _MAX_ENTRIES + 1))
    if len(found) > _MAX_ENTRIES:
        raise ValueError(f"a file may hold {_MAX_ENTRIES:,} states; save the one that is wanted by itself")
    found = [entry for entry in found if entry.what != _UNLABELLED] or found[:1]
    if not found:
        if arrays.numeric(content) is not None:
            return arrays.read(content, reading)  # which says what is wrong with its shape
        held = f"; it holds {checks.show(list(content))}" if isinstance(content, Mapping) else ""
        raise ValueError(
            f"found no counts by Pauli basis, expectations, matrix, ket or weights with q={reading.q}{held}"
        )
    if key is None:
        chosen = _obvious(found)
    else:
        chosen = [entry for entry in found if entry.key == str(key)]
        chosen = _obvious(chosen or [entry for entry in found if f"/{key}/" in f"/{entry.key}/"])
    if len(chosen) == 1:
        return chosen[0].read()
    if len(found) == 1 and not found[0].key:
        raise ValueError(f"there is only one state, so no key is needed; got {checks.show(key)}")
    problem = "there are several entries" if chosen else f"no entry is called {checks.show(key)}"
    raise ValueError(f"{problem}; choose with --key (key=) among {_listed(chosen or found)}")


def _listed(entries: list[Entry]) -> str:
    more = f" and {len(entries) - _LISTED} more" if len(entries) > _LISTED else ""
    return ", ".join(f"{entry.key or 'the top level'} ({entry.what})" for entry in entries[:_LISTED]) + more


def _obvious(found: list[Entry]) -> list[Entry]:
    """One entry, with a note, if it alone holds counts or it alone is a state. Otherwise all of them."""
    if len(found) < 2:
        return found
    best = [entry for entry in found if entry.what == _COUNTS]
    best = best or [entry for entry in found if entry.what != _SUMMARY]
    if 1 < len(best) <= _LISTED and best[0].what != _COUNTS:
        best = list(filter(_is_a_state, best))
    if len(best) != 1:
        return found
    others = _listed([entry for entry in found if entry is not best[0]])
    warnings.warn(f"reading {_listed(best)}, and not {others}; --key (key=) chooses another", stacklevel=2)
    return best


def _is_a_state(entry: Entry) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            entry.read()
        except (ValueError, TypeError):
            return False
    return True


def _walk(value: object, path: Path, reading: Reading) -> Iterator[Entry]:
    if len(path) > MAX_DEPTH:
        raise ValueError(f"the data may be nested {MAX_DEPTH} levels deep, and these are deeper")
    name = "/".join(path)
    if isinstance(value, Sheet):
        yield Entry(name, "a table", functools.partial(columns.read, value, reading))
    elif isinstance(value, Mapping):
        yield from _in_mapping(value, path, reading)
    elif hasattr(value, "dims") or hasattr(value, "toarray"):
        yield Entry(name, "a matrix", functools.partial(from_matrix, value, reading))
    elif (array := arrays.numeric(value)) is not None:
        yield from _in_array(array, path, reading)
    elif isinstance(value, list | tuple | np.ndarray) and np.iterable(value):
        if entry := _in_records(list(value), name, reading):
            yield entry
        else:
            for i, item in enumerate(value):
                yield from _walk(item, (*path, str(i)), reading)


def _in_mapping(mapping: Mapping, path: Path, reading: Reading) -> Iterator[Entry]:
    name = "/".join(path)
    rest = dict(mapping)
    if tallies.is_tally(rest) and all(map(np.isscalar, rest.values())):
        yield Entry(name, _UNLABELLED, _refuse_one_basis)
        return
    if entry := _take_measurements(rest, name, reading):
        yield entry
    if fields := summaries.fields_in(rest):
        rest = {key: value for key, value in rest.items() if role(key) not in fields}
        yield Entry(name, _SUMMARY, lambda: summaries.read(_with_sibling_errors(fields, mapping, role)))
    roles = {role(key): key for key, value in rest.items() if isinstance(value, Mapping)}
    if {"value", "error"} <= roles.keys() and any(map(labels.is_pauli, rest[roles["value"]])):
        errors = rest.pop(roles["error"])
        rest[roles["value"]] = {
            key: [value, errors.get(key, np.nan)] for key, value in rest[roles["value"]].items()
        }
    yield from _take_complex(rest, path, reading)
    for key, value in rest.items():
        yield from _walk(value, (*path, str(key)), reading)


def _take_measurements(rest: dict, name: str, reading: Reading) -> Entry | None:
    """Those whose keys are bases, operators or projectors. They are removed from the mapping."""
    in_words = [
        key
        for key, value in rest.items()
        if common_axis(key) and tallies.is_tally(value) and tallies.width(value)
    ]
    own = {key: rest.pop(key) for key in [*filter(labels.is_pauli, rest), *in_words]}
    if any(tallies.is_tally(value) or (isinstance(value, Mapping) and not value) for value in own.values()):
        scans = [points for value in (rest, *rest.values()) if (points := oscillations.points_in(value))]
        return _counts_entry(list(own.items()), scans, name, reading)
    if own:
        stated = _with_sibling_errors(own, rest, str)
        return Entry(
            name,
            "expectations",
            lambda: stabilisers.read(paulis.expectations(stated.items(), reading.order), reading),
        )
    if len(rates := [key for key in rest if projectors.is_label(key)]) >= 4:
        stated = _with_sibling_errors({key: rest.pop(key) for key in rates}, rest, str)
        return Entry(name, _COUNTS, functools.partial(projectors.read, stated.items(), reading))
    return None


def _counts_entry(settings: list[tuple[object, object]], scans: list, name: str, reading: Reading) -> Entry:
    def read() -> Data:
        if len(settings) == len(scans) == 1 and columns.is_all_z(settings[0][0]):
            return oscillations.read(settings[0], scans[0], reading)
        if scans:
            warnings.warn(
                "a scan of angles is used only beside all-Z counts alone, so it is left out", stacklevel=2
            )
        return stabilisers.read(paulis.counts(settings, reading.order), reading)

    return Entry(name, _COUNTS, read)


def _with_sibling_errors(found: dict, others: Mapping, named: Callable[[object], str]) -> dict:
    """Joins values with the errors that stand beside them, as XX_err does beside XX."""
    joined = dict(found)
    for key, error in others.items():
        stem = re.match(r"(.+?)[\s_-]+", str(key))
        if stem and role(key) == "error" and named(stem[1]) in found:
            joined[named(stem[1])] = {"value": found[named(stem[1])], "error": error}
    return joined


def _take_complex(rest: dict, path: Path, reading: Reading) -> Iterator[Entry]:
    """Real and imaginary parts under two keys, by their names or because they make a state together."""
    held = {key: array for key, value in rest.items() if (array := arrays.numeric(value)) is not None}
    for key, real in held.items():
        named = _REAL.sub(lambda found: _IMAGINARY.get(found[0], "imag"), str(key))
        if named != key and named in held and held[named].shape == real.shape:
            others = [named]
        elif len(held) <= _LISTED and np.isrealobj(real):
            others = [
                other
                for other, part in held.items()
                if part.any() and np.isrealobj(part) and arrays.are_parts(real, part)
            ]
        else:
            continue
        if len(others) == 1 and {key, others[0]} <= rest.keys():
            if others != [named]:
                warnings.warn(f"{others[0]} is read as the imaginary part of {key}", stacklevel=2)
            del rest[key], rest[others[0]]
            stem = _REAL.sub("", str(key)).strip("_ ")
            yield from _in_array(real + 1j * held[others[0]], (*path, stem) if stem else path, reading)


def _in_records(items: list[object], name: str, reading: Reading) -> Entry | None:
    """A list such as [{"basis": "ZZZ", "counts": {...}}, ...], or the rows of a table."""
    if not items or not all(isinstance(item, Mapping) for item in items):
        return None
    records: list[Mapping] = items  # type: ignore[assignment]
    rows = [{role(key): value for key, value in item.items()} for item in records]
    bases = [row.get("basis") for row in rows]
    without_basis = [{key: value for key, value in item.items() if role(key) != "basis"} for item in records]
    if all(map(projectors.is_label, bases)):
        rates = [
            {"value" if role(key) == "count" else key: value for key, value in item.items()}
            for item in without_basis
        ]
        return Entry(
            name, _COUNTS, functools.partial(projectors.read, list(zip(bases, rates, strict=True)), reading)
        )
    if not all(labels.is_pauli(basis) or common_axis(basis) for basis in bases):
        return None
    settings: list[tuple[object, object]]
    if all("outcome" in row and row.keys() & {"count", "probability"} for row in rows):
        by_basis: dict[object, dict] = {}
        for row in rows:
            own = by_basis.setdefault(row["basis"], {})
            amount = row.get("count", row.get("probability"))
            own[str(row["outcome"])] = (
                own[str(row["outcome"])] + amount if str(row["outcome"]) in own else amount
            )
        settings = list(by_basis.items())
    elif all("value" in row for row in rows):
        stated = list(zip(bases, without_basis, strict=True))
        return Entry(
            name,
            "expectations",
            lambda: stabilisers.read(paulis.expectations(stated, reading.order), reading),
        )
    else:
        settings = [
            (
                row["basis"],
                item if tallies.is_tally(item) else next(filter(tallies.is_tally, row.values()), None),
            )
            for row, item in zip(rows, records, strict=True)
        ]
    return _counts_entry(settings, [], name, reading)


def _refuse_one_basis() -> Data:
    raise ValueError(columns.ONE_BASIS)


def _in_array(array: np.ndarray, path: Path, reading: Reading) -> Iterator[Entry]:
    if what := arrays.describe(array, reading):
        yield Entry("/".join(path), what, functools.partial(arrays.read, array, reading))
        return
    stacks_first = arrays.is_square(array.shape[-2:], reading.q)
    stacks_last = arrays.is_square(array.shape[:2], reading.q) and not stacks_first  # as MATLAB does
    if stacks_first or stacks_last or arrays.is_weights(array.shape[1:], reading.q):
        for i, part in enumerate(np.moveaxis(array, -1, 0) if stacks_last else array):
            yield from _in_array(part, (*path, str(i)), reading)
