"""Many proofs on all cores. They run in processes, because flint's precision is shared between threads."""

import multiprocessing
import multiprocessing.util
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeVar

from ..protocols import Cell
from ..support.interrupts import on_ctrl_c, starting_children
from ..support.machine import cores
from ..tables.classes import count_classes
from ..tables.placements import count_placements
from .bounds import can_sharpen
from .codes import CodeCell
from .signs import has_table

Result = TypeVar("Result")
_WORTH_PROCESSES = 50_000  # rows; less is over before a process has started


def rows(cell: Cell | CodeCell) -> float:
    """About how many terms a sign takes."""
    if isinstance(cell, CodeCell):
        return cell.entries
    if cell.needs_placements:
        return count_placements(cell.q, cell.m, cell.n)
    return count_classes(cell) if has_table(cell) else cell.n + can_sharpen(cell) * cell.n**3 / 10


def each(
    function: Callable[..., Result], tasks: Sequence[tuple], sizes: Sequence[float]
) -> Iterator[tuple[int, Result | ArithmeticError]]:
    """Pairs (i, function(*tasks[i])) as they finish. An ArithmeticError is a result like any other."""
    workers = min(cores(), len(tasks))
    if workers < 2 or sum(sizes) < _WORTH_PROCESSES:
        yield from ((i, _attempt(function, task)) for i, task in enumerate(tasks))
        return
    others = set(multiprocessing.active_children())
    spawn = multiprocessing.get_context("spawn")  # a fork would copy JAX's threads

    def stop_workers() -> None:
        """Ctrl-C should not wait for a long proof."""
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()

    def tidy_up() -> None:
        stop_workers()
        # The process then ends at once, and Python would report the pool's semaphores as leaked.
        getattr(multiprocessing.util, "_run_finalizers", int)(0)

    with (
        on_ctrl_c(tidy_up),
        ProcessPoolExecutor(workers, spawn, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool,
    ):
        try:
            largest_first = sorted(range(len(tasks)), key=lambda i: -sizes[i])
            with starting_children():  # the pool starts its workers as the tasks arrive
                futures = {pool.submit(_attempt, function, tasks[i]): i for i in largest_first}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        except BaseException:
            stop_workers()
            raise


def _attempt(function: Callable[..., Result], task: tuple) -> Result | ArithmeticError:
    try:
        return function(*task)
    except ArithmeticError as error:
        return error
