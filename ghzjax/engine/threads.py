"""Work on several threads. One launch seldom fills a CPU, and it holds no lock while it runs."""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import jax

from ..support.precision import eagerly

Result = TypeVar("Result")


def in_order(
    tasks: Iterable[Callable[[], Result]], threads: int, devices: Sequence[jax.Device] = ()
) -> Iterator[Result]:
    """The results of tasks, which take turns on some devices, by default the caller's.

    Tasks are drawn only as threads come free, so that few packs or chunks exist at once.
    """

    def run(task: Callable[[], Result], place: jax.Device | None) -> Result:
        with eagerly(), jax.default_device(place):
            return task()

    placed = zip(tasks, itertools.cycle(devices or [jax.default_device.value]))
    head = list(itertools.islice(placed, 2))
    if len(head) < 2 or threads == 1:
        yield from itertools.starmap(run, itertools.chain(head, placed))
        return
    pool = ThreadPoolExecutor(threads)
    running = collections.deque[Future[Result]]()
    try:
        for task, place in itertools.chain(head, placed):
            running.append(pool.submit(run, task, place))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
