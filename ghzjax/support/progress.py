"""A progress bar on standard error, for terminals only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .interrupts import on_ctrl_c


@contextmanager
def progress_bar(
    what: str, total: int | None, done: int = 0, *, show: bool = True
) -> Iterator[Callable[[], None]]:
    """Yields the function that marks one more step as done.

    Without a total, the bar shows the time so far.
    """
    if not (show and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich import console, progress

    times = (progress.TimeRemainingColumn(), "left") if total else (progress.TimeElapsedColumn(),)
    columns: tuple = (what, progress.BarColumn(), progress.MofNCompleteColumn(), *times)
    terminal = console.Console(stderr=True)
    with progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total, completed=done)
        with on_ctrl_c(bar.stop):  # which gives the terminal its cursor back
            yield lambda: bar.advance(task)
