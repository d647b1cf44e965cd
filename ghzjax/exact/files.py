"""Certificates as versioned JSON. docs/command-line.md describes the format."""

import json
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from ..protocols import Cell
from ..support import checks
from ..support.files import without_repeats, write_atomically
from ..support.version import __version__
from ..tables.codes import Code, generators
from .certificates import Certificate
from .signs import checked_cell, rational, require_provable

FORMAT = "ghzjax-certificates"
VERSIONS = (1, 2)  # a file has the second if it holds a code
MAX_BYTES = 16 * 2**20


def save(path: Path, certificates: Sequence[Certificate]) -> None:
    version = VERSIONS[any(certificate.code is not None for certificate in certificates)]
    document = {
        "format": FORMAT,
        "version": version,
        "ghzjax": __version__,
        "certificates": [*map(_entry, certificates)],
    }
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
    if document.get("version") not in VERSIONS:
        came = checks.show(document.get("version"))
        raise ValueError(f"{path} has format version {came}, and this ghzjax reads versions 1 and 2")
    entries = document.get("certificates")
    if not isinstance(entries, list) or not entries:
        raise ValueError(f"{path} holds no certificates")
    return [_certificate(entry, f"{path}, certificate {i}") for i, entry in enumerate(entries, start=1)]


def _entry(certificate: Certificate) -> dict[str, object]:
    entry: dict[str, object] = {name: getattr(certificate, name) for name in Cell._fields}
    entry["lower"], entry["upper"] = certificate.decimals
    if certificate.code is not None:
        entry["code"] = {"name": certificate.code.name, "stabilizers": generators(certificate.code)}
    return entry


def _code(entry: object, n: object) -> Code:
    if not isinstance(entry, dict) or "stabilizers" not in entry:
        raise ValueError(f"code must be an object with stabilizers; got {checks.show(entry)}")
    code = Code(entry["stabilizers"], entry.get("name"))
    if code.n != n:
        raise ValueError(f"n is {checks.show(n)}, but the code has {code.n} copies")
    return code


def _certificate(entry: object, place: str) -> Certificate:
    entry = entry if isinstance(entry, dict) else {}
    if missing := [key for key in (*Cell._fields, "lower", "upper") if key not in entry]:
        raise ValueError(f"{place} lacks {', '.join(missing)}")
    try:
        m, n, q = (float(entry[key]) if isinstance(entry[key], Decimal) else entry[key] for key in "mnq")
        cell = checked_cell(m, _code(entry["code"], n) if "code" in entry else n, q, entry["protocol"])
        require_provable(cell)
        return Certificate.of(cell, rational("lower", entry["lower"]), rational("upper", entry["upper"]))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}") from None
