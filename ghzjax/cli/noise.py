"""--noise: a family of states from named channels."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import click

import ghzjax as gj

from . import options

if TYPE_CHECKING:
    from ..support.types import Array, Floats

KINDS = ("depolarizing", "dephasing", "damping", "flip")


class Noise(NamedTuple):
    kind: str
    players: tuple[int, ...] | None  # None is all
    values: "Floats | None"

    def worst(self, q: int) -> float:
        """The value that leaves no entanglement."""
        return {"depolarizing": 1 - 1 / q**2, "damping": 1.0}.get(self.kind, 0.5)


@dataclass(frozen=True)
class Model:
    """Channels in the order given. It can be pickled, and so sent to a cluster."""

    noises: dict[str, Noise]
    q: int
    m: int

    def __call__(self, **point: float) -> "Array":
        channels = gj.channels

        def channel(noise: Noise, p: float) -> "Array":
            if noise.kind == "depolarizing":
                return channels.depolarizing(p, q=self.q)
            return channels.pauli(p, 0, 0) if noise.kind == "flip" else getattr(channels, noise.kind)(p)

        made = [(noise.players, channel(noise, point[name])) for name, noise in self.noises.items()]
        own = [[c for players, c in made if players is None or i in players] for i in range(self.m)]
        return gj.states.through([channels.compose(*(c or [channels.identity(q=self.q)])) for c in own])

    @property
    def has_rivals(self) -> bool:
        """Whether two players' flips are independent of each other, among few enough players for `joint`."""
        flipping = [
            noise.players or range(self.m) for noise in self.noises.values() if noise.kind != "dephasing"
        ]
        return 2 < self.m <= 7 and len({player for players in flipping for player in players}) > 1

    def axes(self, *, unknown: int = 0) -> dict[str, "Floats"]:
        """The values that were given. `unknown` channels must have none."""
        free = [name for name, noise in self.noises.items() if noise.values is None]
        if unknown and len(free) != unknown:
            raise ValueError(
                f"threshold solves for the one --noise without a value, but {len(free)} have none"
            )
        if free and not unknown:
            raise ValueError(f"--noise {free[0]} needs values, as in {self.noises[free[0]].kind}=0:0.1:11")
        return {name: noise.values for name, noise in self.noises.items() if noise.values is not None}


def model(noises: tuple[Noise, ...], q: int, m: int) -> Model:
    """An axis is named by its kind; where a kind repeats, by its players too, as in dephasing_1_2."""
    from ..support import checks

    checks.players(m, checks.dimension(q))
    named: dict[str, Noise] = {}
    for noise in noises:
        if q != 2 and noise.kind != "depolarizing":
            raise ValueError(f"--noise {noise.kind} is for qubits; with q={q} use depolarizing")
        if outside := [player for player in noise.players or () if not 0 <= player < m]:
            raise ValueError(
                f"--noise {noise.kind} names player {outside[0]}, but with m={m} they are 0 to {m - 1}"
            )
        repeated = sum(other.kind == noise.kind for other in noises) > 1
        name = "_".join(map(str, [noise.kind, *((noise.players or ()) if repeated else ())]))
        while name in named:
            name += "_again"
        named[name] = noise
    return Model(named, q, m)


def _parse(text: str) -> Noise:
    parts = re.fullmatch(r"\s*([^@=]*?)\s*(?:@([^@=]*))?(?:=(.*))?", text)
    kind = parts[1].lower().replace("ising", "izing") if parts else ""
    if not parts or kind not in KINDS:
        raise ValueError(
            f"expected KIND[@PLAYERS][=VALUES], with KIND among {', '.join(KINDS)}; got {text!r}"
        )
    players = None if parts[2] is None else tuple(options.integers(parts[2]))
    return Noise(kind, players, None if parts[3] is None else options.probabilities(parts[3], kind))


option = click.option(
    "--noise",
    type=options.Parsed(_parse, "kind[@players][=values]"),
    multiple=True,
    help=f"In place of -F, a channel on a perfect state: {', '.join(KINDS)}. Repeat it to add more.",
)
