"""--code, --keep and --copies, which the commands that evaluate share."""

import json
import re
from fractions import Fraction
from pathlib import Path

import click

import ghzjax as gj

from . import options
from .output import Row, note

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


def _whole_number(text: str) -> int:
    """It may be written as 1e6."""
    if not re.fullmatch(r"\d+(\.\d+)?([eE]\+?\d{1,2})?", text.strip()) or Fraction(text).denominator > 1:
        raise ValueError(f"expected a whole number such as 10000 or 1e4; got {text!r}")
    return int(Fraction(text))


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


copies = options.stack(
    click.option(
        "--copies",
        type=options.Parsed(_whole_number, "integer"),
        help="Give the proved yield of this many copies, by joint or cl-pooled.  [default: infinitely many]",
    ),
    click.option(
        "--failure", type=float, help="With --copies: the chance of any faulty output.  [default: 1e-6]"
    ),
)


def chosen(n: list | None, codes: "tuple[gj.Code, ...]") -> list:
    """The lengths or the codes."""
    if n is None and not codes:
        raise ValueError("Missing option '-n': give -n for repetition codes, or --code")
    if n is not None and codes:
        raise ValueError("--code takes the place of -n; for a repetition code, write --code repetition-5")
    names = [code.name for code in codes]
    if len(set(names)) < len(names):
        raise ValueError(f"each --code needs its own name; got {', '.join(names)}")
    return n or list(codes)


def rule(settings: Row) -> Row:
    """Takes the arguments that only general states have out of a command's, and keeps those that are set."""
    keep = settings.pop("keep", None)
    count = settings.pop("copies")
    failure = settings.pop("failure")
    if count is None and failure is not None:
        raise ValueError("--failure needs --copies")
    finite = {} if count is None else {"copies": count, "failure": 1e-6 if failure is None else failure}
    return ({"keep": keep} if keep == "passed" else {}) | finite


def protocols(named: list[str], rule: Row) -> list[str]:
    """The default protocol has no finite bound, so --copies has a default of its own."""
    return ["joint"] if "copies" in rule and options.is_default("protocol") else named


def note_if_joint_is_better(protocols: list[str], has_rivals: bool) -> None:
    """`has_rivals` says that some state's flips vary in more than one way, and `ss` pays for each."""
    if has_rivals and protocols == ["ss"] and options.is_default("protocol"):
        note("the default protocol is ss, the paper's first; --protocol joint does better here")


def columns(entry: object, rule: Row) -> Row:
    """What a row gains from its code, and from that rule."""
    named = {"code": entry.name} if isinstance(entry, gj.Code) else {}
    return named | rule | ({"two_way": True} if "keep" in rule else {})


def for_tables(rows: list[Row]) -> list[Row]:
    """With the name of a code where its length would stand."""
    return [row | {"n": row["code"]} if "code" in row else row for row in rows]


def footer(row: Row) -> str:
    lines = [TWO_WAY] * bool(row.get("two_way"))
    if "copies" in row:
        lines.append(
            f"a proved yield of {row['copies']:,} copies, over their number, with failure {row['failure']:g}"
        )
    return "\n".join(lines)
