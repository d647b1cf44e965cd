"""Options that several commands share, and the syntax of lists."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..protocols import PROTOCOLS, PROTOCOLS_AND_KEYS

if TYPE_CHECKING:
    from ..support.types import Floats

MAX_INTEGERS = 100_000
MAX_FIDELITIES = 10**8
FORMATS = ("table", "csv", "json", "latex")


Value = Any  # of an option that a command only hands on; click has already checked its type
Command = TypeVar("Command", bound=Callable[..., object])
Decorator = Callable[[Command], Command]


class Parsed(click.ParamType):
    def __init__(self, parse: Callable[[str], object], name: str = "list") -> None:
        self.parse, self.name = parse, name

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _parts(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def integers(text: str) -> list[int]:
    values: list[int] = []
    for part in _parts(text):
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


def _lengths(text: str) -> list[float]:
    finite = [part for part in _parts(text) if part.lower() != "inf"]
    return [*(integers(",".join(finite)) if finite else ()), *[math.inf] * (len(finite) < len(_parts(text)))]


def probabilities(text: str, name: str = "F") -> "Floats":
    import numpy as np

    from ..support import checks

    grids, total = [], 0
    for part in _parts(text):
        try:
            first, last, count = part.split(":") if ":" in part else (part, part, "1")
            ends, size = (float(first), float(last)), int(count)
        except ValueError:
            raise ValueError(
                f"expected a number such as 0.8, or first:last:count such as 0.5:1:101; got {part!r}"
            ) from None
        checks.probabilities(name, ends)
        total += size
        if size < (1 if ends[0] == ends[1] else 2) or total > MAX_FIDELITIES:
            raise ValueError(f"the count in {part} must be from 2 to {MAX_FIDELITIES:,}")
        grids.append(np.linspace(*ends, size if ends[0] != ends[1] else 1))
    if len(grids) == 1:
        return grids[0]
    values = np.concatenate(grids)
    return values[np.sort(np.unique(values, return_index=True)[1])]


def _protocols(text: str) -> list[str]:
    from ..support import checks

    return list(dict.fromkeys(checks.choice("protocol", name, PROTOCOLS_AND_KEYS) for name in _parts(text)))


def _roles(text: str) -> dict[str, str]:
    pairs = [[side.strip() for side in part.partition("=")[::2]] for part in _parts(text)]
    if not all(map(all, pairs)) or len(dict(pairs)) < len(pairs):
        raise ValueError(
            f"expected ROLE=NAME, once for each role, as in basis=setting,count=C12; got {text!r}"
        )
    return dict(pairs)


def writable(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    from ..support.files import check_writable

    if path is None or str(path) == "-":
        return None
    check_writable(path)
    return path


def is_default(name: str) -> bool:
    """Whether the running command's option was left out."""
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.DEFAULT


def second_level(phase_n: int | None) -> int:
    return 1 if phase_n is None else phase_n


def stack(*decorators: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


PATH = click.Path(path_type=Path)


def fidelities() -> Decorator:
    return click.option("-F", "F", type=Parsed(probabilities), help="Fidelities: 0.8 or 0.5:1:101.")


def players(*, required: bool = False) -> Decorator:
    return click.option("-m", type=Parsed(integers), help="Numbers of players: 3 or 2:6.", required=required)


def lengths(*, limit: bool = False, required: bool = False) -> Decorator:
    text = "Code lengths: 5 or 2:7,11,15" + ("; inf is the limit." if limit else ".")
    return click.option("-n", type=Parsed(_lengths if limit else integers), help=text, required=required)


def family(q: str | None = "2", protocol: str | None = "ss") -> Decorator:
    names = f"Among {', '.join(PROTOCOLS)}."
    return stack(
        click.option("-q", type=Parsed(integers), default=q, show_default=True, help="Qudit dimensions."),
        click.option("--protocol", type=Parsed(_protocols), default=protocol, show_default=True, help=names),
    )


method = stack(
    click.option(
        "--method", default="auto", help="classes, contour, pairs, chebyshev, placements or sampled."
    ),
    click.option("--samples", type=int, help="Draws for a sampled value."),
    click.option("--seed", type=int, default=0, show_default=True, help="Seed of those draws."),
)
reading = stack(
    click.option(
        "--order",
        type=click.Choice(["big", "little"], case_sensitive=False),
        help="Player 0 is the leftmost digit (big, the default), or the rightmost, as in Qiskit.",
    ),
    click.option("--key", help="The entry to read, from a file that holds several."),
    click.option(
        "--columns",
        type=Parsed(_roles, "role=name,..."),
        help="Which columns to read: basis=setting,count=C12.",
    ),
    click.option(
        "--as",
        "kind",
        type=click.Choice(["weights", "ket", "matrix"], case_sensitive=False),
        help="What an array is, where it could be two things.",
    ),
)
state = stack(click.option("--state", type=PATH, help="A state file, in place of -F and -m."), reading)
phase_n = click.option(
    "--phase-n", type=int, help="Length of a second code, against phase errors; not with -F."
)
output = stack(
    click.option(
        "--format",
        "style",
        type=click.Choice(FORMATS, case_sensitive=False),
        help="By default, what the suffix of -o says, or else table.",
    ),
    click.option("-o", "--output", type=PATH, callback=writable, help="Write to this file."),
)
