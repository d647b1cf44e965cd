"""--code and --keep, which the commands that evaluate share."""

import json
import re
from pathlib import Path

import click

import ghzjax as gj

from . import options
from .output import Row

TWO_WAY = "two-way: blocks with a syndrome are discarded, so player 0 must listen"
_NAMES = "five-qubit, steane, shor, golay, surface-3, iceberg-4, repetition-5 or repetition-5-x"
_MAX_BYTES = 2**20


def parse_code(text: str) -> "gj.Code":
    name = text.strip().lower().replace("_", "-")
    if name in ("five-qubit", "steane", "shor", "golay"):
        return getattr(gj.codes, name.replace("-", "_"))()
    if sized := re.fullmatch(r"(surface|iceberg|repetition)-?(\d+)|repetition-?(\d+)-x", name):
        return (
            getattr(gj.codes, sized[1])(int(sized[2]))
            if sized[1]
            else gj.codes.repetition(int(sized[3]), "X")
        )
    if re.fullmatch(r"[-+IXYZ_,;\s]+", text.upper()):
        return gj.Code(text)
    if not Path(text).is_file():
        raise ValueError(
            f'expected a name such as {_NAMES}, generators such as "XXXX ZZZZ", or a file; got {text!r}'
        )
    return _from_file(Path(text))


def _from_file(path: Path) -> "gj.Code":
    """Generators as text, with # for comments, or as a JSON list."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"{path} is too large: a file of generators may hold 1 MiB")
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), errors="replace")
    try:
        return gj.Code(re.sub(r"#.*|[\[\]\"'\ufeff\x1a]", " ", text), path.stem)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


code = click.option(
    "--code",
    type=options.Parsed(parse_code, "code"),
    multiple=True,
    help='In place of -n: a name such as steane, generators such as "XXXX ZZZZ", or a file. Repeatable.',
)
keep = click.option(
    "--keep",
    type=click.Choice(["all", "passed"], case_sensitive=False),
    help="With passed, discard each block that has a syndrome, which is two-way.  [default: all]",
)


def chosen(n: list | None, codes: "tuple[gj.Code, ...]") -> list:
    """The lengths or the codes."""
    if (n is None) == (not codes):
        raise ValueError("give -n for repetition codes, or --code")
    names = [code.name for code in codes]
    if len(set(names)) < len(names):
        raise ValueError(f"each --code needs its own name; got {', '.join(names)}")
    return n or list(codes)


def rule(settings: Row) -> Row:
    """Takes the arguments that only general states have out of a command's, and keeps those that are set."""
    keep = settings.pop("keep")
    return {"keep": keep} if keep == "passed" else {}


def columns(entry: object, rule: Row) -> Row:
    """What a row gains from its code, and from that rule."""
    named = {"code": entry.name} if isinstance(entry, gj.Code) else {}
    return named | rule | ({"two_way": True} if "keep" in rule else {})


def for_tables(rows: list[Row]) -> list[Row]:
    """With the name of a code where its length would stand."""
    return [row | {"n": row["code"]} if "code" in row else row for row in rows]


def footer(row: Row) -> str:
    return TWO_WAY if row.get("two_way") else ""
