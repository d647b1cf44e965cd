"""Many concrete states at once, with slopes along given directions."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...kernels.states import table
from ...protocols import TABLE, Cell
from ...support.types import Floats
from .. import threads
from ..options import METHODS, Options
from ..shapes import accelerated, area, bucket
from . import evaluation, levels, methods
from .evaluation import Terms

_MANY = 2**14  # states that repay a compilation of their own
_BLOCKS = 16  # in a launch on a CPU


def work(cells: list[Cell], phase_n: int, options: Options) -> int:
    """About how many numbers one state takes."""

    def one(cell: Cell) -> int:
        exact = evaluation.takes_table(cell, phase_n, options)
        return (levels.rows(cell, phase_n) if exact else options.tilted_samples) * levels.row_work(
            cell, phase_n
        )

    return sum(map(one, cells))


def many(
    states: Floats,
    cells: list[Cell],
    phase_n: int = 1,
    options: Options = Options(),  # noqa: B008
    tangents: Floats | None = None,
    expected: int = 0,
) -> tuple[Terms, Floats]:
    """Terms [state, cell], and the slopes [ln gain or ln loss, direction, state, cell].

    `tangents` is [direction, state, ...]. `expected` says how many states the whole job has.
    """
    for cell in cells:
        methods.require(cell, phase_n, options.method)
    jets = states[:, None] if tangents is None else np.stack([states, *tangents], axis=1)
    jets = jets.reshape(*jets.shape[:2], cells[0].q, -1)
    tight = accelerated() or max(expected, len(states)) >= _MANY
    found = np.zeros((len(Terms._fields), jets.shape[1], len(states), len(cells)))
    tabled = [cell for cell in cells if evaluation.takes_table(cell, phase_n, options)]
    for run in levels.runs(tabled, phase_n):
        laid_out, places = levels.table(run, phase_n, tight), [cells.index(cell) for cell in run]
        numbers = laid_out.codes.shape[1] * levels.row_work(run[0], phase_n) * jets.shape[1]
        block = min(max(bucket(area() // numbers, 1, 2), 1), 2**14)
        launch = functools.partial(table.log_terms_of_many, TABLE[run[0].protocol], laid_out)
        blocks = bucket(-(-len(states) // block), 1, 2) if accelerated() else _BLOCKS if tight else 1
        found[:2, :, :, places] = _in_launches(launch, jets, (blocks, block))[..., : len(run)].transpose(
            2, 1, 0, 3
        )
        found[-1, 0][:, places] = METHODS.index("placements")
    for place, cell in enumerate(cells):
        if cell not in tabled:
            shape = (
                cell if accelerated() or (cell.m == 2 and TABLE[cell.protocol].blind) else cell._replace(n=2)
            )
            launch = functools.partial(
                _without_table, shape if cell.n > 1 else cell, options, np.float64(cell.n)
            )
            found[..., place] = _in_launches(launch, jets, (1, 1024 if accelerated() else 4)).T
    return evaluation.with_rounding(Terms(*found[:, 0]), cells, phase_n), found[:2, 1:]


def _in_launches(launch: functools.partial[jax.Array], jets: Floats, shape: tuple[int, int]) -> Floats:
    size = shape[0] * shape[1]

    def run(start: int) -> Floats:
        part = jets.take(np.arange(start, start + size), axis=0, mode="clip")
        result = np.asarray(launch(part.reshape(*shape, *jets.shape[1:])))
        return result.reshape(size, *result.shape[2:])

    first, tasks = (
        functools.partial(run, 0),
        (functools.partial(run, i) for i in range(size, len(jets), size)),
    )
    parts = [*threads.in_order([first], 1), *threads.in_order(tasks, threads.lanes())]  # one thread compiles
    return np.concatenate(parts)[: len(jets)]


@functools.partial(jax.jit, static_argnums=(0, 1))
def _without_table(cell: Cell, options: Options, n: jax.Array, jets: jax.Array) -> jax.Array:
    """One state at a time, so that each samples only if it must."""

    def terms(state: jax.Array) -> jax.Array:
        return jnp.asarray(evaluation.without_table(state, cell, options, n))

    def one(jet: jax.Array) -> jax.Array:
        if len(jet) == 1:
            return terms(jet[0])[None]
        along = jax.vmap(lambda tangent: jax.jvp(terms, (jet[0],), (tangent,)), out_axes=(None, 0))
        value, slopes = along(jet[1:])
        return jnp.concatenate([value[None], slopes])

    return lax.map(one, jets[0])[None]
