"""The states that --state and --noise stand for."""

import itertools
import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import ghzjax as gj

from . import noise as noises
from .options import Value
from .output import note, protect

if TYPE_CHECKING:
    from ..support.types import Floats

MAX_STATES = 10_000


class Source(NamedTuple):
    state: "Floats"
    point: dict[str, float]  # of a noise model
    measurement: "gj.Measurement | None" = None  # of a file
    is_diagonal: bool = False  # the weights are the whole state, and not only what twirling keeps

    @property
    def has_rivals(self) -> bool:
        """Whether `joint` reaches this state, and its flips do not all lie on one line."""
        q = len(self.state)
        is_reached = all(q % divisor for divisor in range(2, q)) and self.state[0].size <= 64
        return is_reached and (self.state.sum(axis=0) > 1e-15).sum() > q

    @property
    def is_ppt(self) -> bool:
        """Whether a positive partial transpose rules out every protocol."""
        if self.measurement:
            return self.measurement.ppt
        return self.is_diagonal and gj.read_measurement(self.state, q=len(self.state)).twirled_ppt


def states(
    F: "Floats | None",
    m: list[int] | None,
    q: list[int],
    output: Path | None,
    *,
    state: Path | None,
    noise: tuple[noises.Noise, ...],
    phase_n: int | None = None,
    **reading: Value,
) -> list[Source]:
    """Nothing, where the command is for Werner states."""
    if state is None and any(reading.values()):
        raise ValueError("--order, --key, --columns and --as need --state")
    if state is not None:
        if F is not None or m is not None or noise or len(q) > 1:
            raise ValueError("--state takes the place of -F, -m and --noise, and needs a single -q")
        protect(state, output)
        return [_from_file(state, q[0], reading)]
    if m is None or (F is None) == (not noise):
        raise ValueError("give -F and -m for a Werner state, or --noise and -m, or --state FILE")
    if phase_n is not None and not noise:
        raise ValueError("--phase-n needs --state or --noise")
    import numpy as np

    models = [noises.model(noise, *shape) for shape in itertools.product(q, m) if noise]
    is_pauli = all(channel.kind != "damping" for channel in noise)
    return [
        Source(np.asarray(model(**point)), point, is_diagonal=is_pauli)
        for model in models
        for point in points(model.axes())
    ]


def check_whole(given: list[Source], what: str) -> None:
    if any(source.measurement and source.measurement.lower_bound for source in given):
        raise ValueError(f"{what} needs the whole state, and these data give only a one-way bound")


def werner_states(F: "Floats", m: list[int], q: list[int]) -> list[Source]:
    """As weights, for the arguments that only general states take."""
    import numpy as np

    shapes = itertools.product(q, m, points({"F": F}))
    return [
        Source(np.asarray(gj.states.werner(point["F"], players, q=dimension)), point, is_diagonal=True)
        for dimension, players, point in shapes
    ]


def one_whole_state(
    command: str, F: "Floats", m: list[int], output: Path | None, circuit: Path | None = None, **source: Value
) -> Source:
    """Of qubits, for a command that may write a circuit beside its output."""
    protect(source["state"], circuit)
    protect(circuit, output)
    given = states(F, m, [2], output, **source)
    if (len(given) or len(F) * len(m)) > 1:
        raise ValueError(f"{command} takes one state: give -F, -m and --noise one value each")
    (found,) = given or werner_states(F, m, [2])
    check_whole([found], command)
    return found


def points(axes: dict[str, "Floats"]) -> list[dict[str, float]]:
    if (count := math.prod(map(len, axes.values()))) > MAX_STATES:
        raise ValueError(f"there may be {MAX_STATES:,} states here; got {count:,}. Use ghzjax scan")
    return [
        dict(zip(axes, values, strict=True))
        for values in itertools.product(*(x.tolist() for x in axes.values()))
    ]


def _from_file(path: Path, q: int, reading: dict[str, Value]) -> Source:
    data = gj.read_measurement(path, q=q, **reading)
    fidelity = data.state.flat[0]
    by_paulis = data.state.max()
    highest = data.reachable_fidelity
    if highest > by_paulis + 1e-3:
        note(
            f"a local rotation would raise the fidelity from {fidelity:.4f} to {highest:.4f}; "
            f"these numbers are "
            f"for the frame as given, and ghzjax assess {path} finds the gates"
        )
    elif by_paulis > fidelity + 1e-9:
        note(
            f"a rotation by Pauli gates would raise the fidelity to {by_paulis:.4f}, but no rate; "
            f"see ghzjax assess"
        )
    return Source(data.state, {}, data)
