"""A user's function from named parameters to a state, evaluated over many points."""

import functools
import secrets
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from ..engine import layout
from ..engine.padding import snug
from ..states.builders import state_of
from ..support.compiling import MODERATE, briefly_compiled
from ..support.types import Array, Floats

_PROBES = 128
_MOST_CORNERS = 32
_BLOCK = 64  # points


class Family:
    """Copies on other machines are equal, so that they share a compilation."""

    def __init__(self, function: Callable[..., object], axes: dict[str, Floats]) -> None:
        self.function, self.names, self.token = function, tuple(axes), secrets.token_hex(8)
        probes = _probes(list(axes.values()))
        self.probes = states = self._one_by_one(probes)
        self.shape = states.shape[1:]
        # One number for each probe. No two entries of a state count alike, so any change shows.
        self.fingerprint = states.reshape(len(probes), -1) @ np.sin(np.arange(1.0, states[0].size + 1) ** 2)
        try:
            jax.eval_shape(self.state, jax.ShapeDtypeStruct(probes.shape[1:], np.float64))
            self.traceable = True
        except Exception:  # it has just worked on numbers, so whatever it says, tracers are the cause
            self.traceable = False

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and other.token == self.token

    def state(self, point: Array | list[float]) -> Array:
        return state_of(self.function(**dict(zip(self.names, point, strict=True))))

    def states(self, points: Floats, gradient: bool, most: int) -> Floats:
        """[the state or its slope along each axis, point, ...], for up to `most` points[point, axis]."""
        if not self.traceable:
            return self._one_by_one(points)[None]
        padded = points.take(np.arange(snug(most)), axis=0, mode="clip")
        jets = np.asarray(_compiled(self, gradient)(padded))[:, : len(points)]
        if (bad := np.isnan(jets[0]).reshape(len(points), -1).any(axis=1)).any():
            self._one_by_one(points[bad][:1])  # on plain numbers, the family names the cause
            raise ValueError(f"family gives NaN at {self._place(points[bad][0].tolist())}")
        return jets

    def _one_by_one(self, points: Floats) -> Floats:
        states: list[Array] = []
        for point in points.tolist():
            try:
                states.append(np.asarray(self.state(point)))
            except Exception as error:
                error.add_note(f"at {self._place(point)}")
                raise
            if states[-1].shape != states[0].shape:
                shapes = f"{states[0].shape}, and {states[-1].shape} at {self._place(point)}"
                raise ValueError(f"family must give states of one shape; got {shapes}")
        return np.array(states)

    def _place(self, point: list[float]) -> str:
        return ", ".join(f"{name}={value:.12g}" for name, value in zip(self.names, point, strict=True))


@functools.lru_cache(maxsize=4)
def _compiled(family: Family, gradient: bool) -> Callable[..., jax.Array]:
    def jet(point: jax.Array) -> jax.Array:
        state = jnp.asarray(family.state(point))[None]
        if not gradient:
            return state
        return jnp.concatenate([state, jnp.moveaxis(jax.jacfwd(family.state)(point), -1, 0)])

    def in_blocks(points: jax.Array) -> jax.Array:
        """A block's intermediate arrays stay in a CPU's cache."""
        padded = jnp.pad(points, ((0, -len(points) % _BLOCK), (0, 0)), mode="edge")
        return jax.lax.map(jet, padded, batch_size=_BLOCK)[: len(points)].swapaxes(0, 1)

    if layout.current().accelerated:
        return jax.jit(jax.vmap(jet, out_axes=1))
    return briefly_compiled(in_blocks, (), MODERATE)


def _probes(axes: list[Floats]) -> Floats:
    """Every point of a small grid. Of a large one, the corners and points spread by irrational steps."""
    shape = np.array([len(values) for values in axes])
    if np.prod(shape, dtype=float) <= _PROBES:
        places = np.indices(shape.tolist()).reshape(len(shape), -1).T
    else:
        numbers = np.arange(min(2 ** len(shape), _MOST_CORNERS))
        is_at_the_end = numbers[:, None] >> np.arange(len(shape)) & 1
        corners = is_at_the_end * (shape - 1)
        strides = np.sqrt(4 * np.arange(len(shape)) + 2)
        steps = np.outer(np.arange(1, _PROBES - len(corners) + 1), strides) % 1
        places = np.vstack([corners, (steps * shape).astype(int)])
    return np.stack([values[column] for values, column in zip(axes, places.T, strict=True)], axis=1)
