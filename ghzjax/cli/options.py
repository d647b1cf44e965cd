"""Options that several commands share, and the syntax of lists."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..protocols import PROTOCOLS

MAX_INTEGERS = 100_000
MAX_FIDELITIES = 10**8
FORMATS = ("table", "csv", "json", "latex")


class _List(click.ParamType):
    name = "list"

    def __init__(self, parse: Callable[[list[str]], Any]) -> None:
        self.parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return (
                self.parse([part.strip() for part in value.split(",")]) if isinstance(value, str) else value
            )
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _integers(parts: list[str]) -> list[int]:
    values: list[int] = []
    for part in parts:
        try:
            first, last = map(int, part.split(":") if ":" in part else (part, part))
        except ValueError:
            raise ValueError(f"expected integers such as 5 or 2:7,11; got {part!r}") from None
        if last < first:
            raise ValueError(f"the range {part} is empty; write the smaller end first")
        if len(values) + last - first >= MAX_INTEGERS:
            raise ValueError(f"a list may hold {MAX_INTEGERS:,} integers; {part} makes it longer")
        values += range(first, last + 1)
    return list(dict.fromkeys(values))


def _lengths(parts: list[str]) -> list[float]:
    finite = [part for part in parts if part.lower() != "inf"]
    return [*_integers(finite), *[math.inf] * (len(finite) < len(parts))]


def _fidelities(parts: list[str]) -> Any:
    import numpy as np

    from ..support import checks

    grids, total = [], 0
    for part in parts:
        try:
            first, last, count = part.split(":") if ":" in part else (part, part, "1")
            ends, size = (float(first), float(last)), int(count)
        except ValueError:
            raise ValueError(
                f"expected a number such as 0.8, or first:last:count such as 0.5:1:101; got {part!r}"
            ) from None
        checks.probabilities("F", ends)
        total += size
        if size < (1 if ends[0] == ends[1] else 2) or total > MAX_FIDELITIES:
            raise ValueError(f"the count in {part} must be from 2 to {MAX_FIDELITIES:,}")
        grids.append(np.linspace(*ends, size if ends[0] != ends[1] else 1))
    if len(grids) == 1:
        return grids[0]
    values = np.concatenate(grids)
    return values[np.sort(np.unique(values, return_index=True)[1])]


def _protocols(parts: list[str]) -> list[str]:
    from ..support import checks

    return list(dict.fromkeys(map(checks.protocol, parts)))


def _writable(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    from ..support.files import check_writable

    if path is None or str(path) == "-":
        return None
    check_writable(path)
    return path


def _stack(*decorators: Any) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


PATH = click.Path(path_type=Path)


def fidelities(**settings: Any) -> Any:
    return click.option("-F", "F", type=_List(_fidelities), help="Fidelities: 0.8 or 0.5:1:101.", **settings)


def players(**settings: Any) -> Any:
    return click.option("-m", type=_List(_integers), help="Numbers of players: 3 or 2:6.", **settings)


def lengths(*, limit: bool = False, **settings: Any) -> Any:
    text = "Code lengths: 5 or 2:7,11,15" + ("; inf is the limit." if limit else ".")
    return click.option("-n", type=_List(_lengths if limit else _integers), help=text, **settings)


def family(q: str | None = "2", protocol: str | None = "ss") -> Any:
    names = f"Among {', '.join(PROTOCOLS)}."
    return _stack(
        click.option("-q", type=_List(_integers), default=q, show_default=True, help="Qudit dimensions."),
        click.option("--protocol", type=_List(_protocols), default=protocol, show_default=True, help=names),
    )


method = _stack(
    click.option(
        "--method", default="auto", help="classes, contour, placements or sampled, for cross-checks."
    ),
    click.option("--samples", type=int, help="Placements drawn for a sampled cell.  [default: 2400000 / n]"),
    click.option("--seed", type=int, default=0, show_default=True, help="Seed of those draws."),
)
state = _stack(
    click.option("--state", type=PATH, help="A state file (CSV or .npy), in place of -F and -m."),
    click.option("--phase-n", type=int, help="With --state: length of a second code, against phase errors."),
)
output = _stack(
    click.option(
        "--format",
        "style",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="By default, what the suffix of -o says, or else table.",
    ),
    click.option("-o", "--output", type=PATH, callback=_writable, help="Write to this file."),
)
