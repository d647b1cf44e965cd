"""Certificates as versioned JSON. docs/command-line.md describes the format."""

import json
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from ..protocols import Cell
from ..support import checks
from ..support.files import without_repeats, write_atomically
from ..support.version import __version__
from .certificates import Certificate
from .signs import rational, require_provable

FORMAT, VERSION = "ghzjax-certificates", 1
MAX_BYTES = 16 * 2**20


def save(path: Path, certificates: Sequence[Certificate]) -> None:
    entries = [vars(c) | dict(zip(("lower", "upper"), c.decimals, strict=True)) for c in certificates]
    document = {"format": FORMAT, "version": VERSION, "ghzjax": __version__, "certificates": entries}
    write_atomically(path, (json.dumps(document, indent=1) + "\n").encode())


def load(path: Path) -> list[Certificate]:
    """The claims in a file, well formed but not yet proved."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is too large: a certificate file may hold {MAX_BYTES // 2**20} MiB")
    try:
        document = json.loads(data, parse_float=Decimal, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is truncated, or is not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a certificate file; ghzjax threshold --certify FILE.json writes one")
    if document.get("version") != VERSION:
        came = checks.show(document.get("version"))
        raise ValueError(f"{path} has format version {came}, and this ghzjax reads version {VERSION}")
    entries = document.get("certificates")
    if not isinstance(entries, list) or not entries:
        raise ValueError(f"{path} holds no certificates")
    return [_certificate(entry, f"{path}, certificate {i}") for i, entry in enumerate(entries, start=1)]


def _certificate(entry: object, place: str) -> Certificate:
    entry = entry if isinstance(entry, dict) else {}
    if missing := [key for key in (*Cell._fields, "lower", "upper") if key not in entry]:
        raise ValueError(f"{place} lacks {', '.join(missing)}")
    try:
        m, n, q = (float(entry[key]) if isinstance(entry[key], Decimal) else entry[key] for key in "mnq")
        cell = checks.cell(m, n, q, entry["protocol"])
        require_provable(cell)
        return Certificate(*cell, rational("lower", entry["lower"]), rational("upper", entry["upper"]))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None
