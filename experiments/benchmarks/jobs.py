"""Whole jobs, each in a new process, against an earlier release and against a floor."""

import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

import ghzjax as gj

from .baselines import Baselines
from .stopwatch import alone, import_time, race, report, seconds

RELEASE = "dd5617b"


class Job(NamedTuple):
    what: str
    call: str  # with F as its grid
    least: float  # the target for its gain over the release
    size: int = 1  # points
    before: str = ""  # the release's way, if it differs
    thinned: int = 1  # the release gets one point in this many, where its time is in proportion


def jobs(quick: bool) -> None:
    """Warm calls. The floor of a rate is a plain jitted formula for m = 3, n = 5."""
    size, formula = 1000 if quick else 10**6, jax.jit(Baselines(3, 5).plain_jax)
    F = np.linspace(0.5, 0.99, size)
    np.testing.assert_allclose(formula(F), gj.rate(F, 3, 5), rtol=0, atol=1e-13)
    floor = race(lambda: formula(F))[0].run
    rates = [
        Job("rate, m = 3, n = 5", "gj.rate(F, 3, 5)", 5, size),
        Job("rate, cl, m = 3, n = 5", "gj.rate(F, 3, 5, protocol='cl')", 20, size, thinned=10),
        Job(
            "chebyshev, m = 6, n = 31",
            "gj.rate(F, 6, 31, method='chebyshev')",
            50,
            size,
            "gj.rate(F, 6, 31)",
            10,
        ),
        Job("another cell: rate, m = 4, n = 6", "gj.rate(F, 4, 6)", 0, size),
        Job("another cell: ms, m = 4, n = 4", "gj.rate(F, 4, 4, protocol='ms')", 0, size, thinned=10),
    ]
    tables = [("m = 6, n = 1 to 2,000", [6], 2000, 5), ("m = 2 to 11 by n = 1 to 100", range(2, 12), 100, 3)]
    with _release() as folder:
        for job in rates[: 1 if quick else None]:
            _compare(job, floor, folder)
        for what, players, longest, least in [] if quick else tables:
            m, n = np.ix_(np.array(players), np.arange(1, longest + 1))
            roots = gj.threshold(m, n).value
            once = race(lambda: gj.margin(roots, m, n), rounds=2)[0].run  # noqa: B023
            call = f"gj.threshold(*np.ix_({players}, range(1, {longest + 1}))).value"
            _compare(Job(f"thresholds, {what}", call, least), once, folder)

    grid = F[:: max(size // 16384, 1)]
    inside, slope = (
        jax.jit(lambda F: gj.rate(F, 7, 29)),
        jax.jit(jax.value_and_grad(lambda F: gj.rate(F, 7, 29).sum())),
    )
    eager, jitted, gradient = race(
        lambda: gj.rate(grid, 7, 29), lambda: inside(grid), lambda: slope(grid), rounds=9
    )
    report("rate inside jit / eager, m = 7, n = 29", jitted.run / eager.run, most=1.3)
    report("with its gradient / eager", gradient.run / eager.run, most=3)


def scans(quick: bool) -> None:
    """Stored scans of m = 2 to 11 by n = 1 to 50, from a cold start.

    The floor imports JAX and writes the bytes.
    """
    cells, sizes = (
        ("2, 1", [(100, 5)]) if quick else ("range(2, 12), range(1, 51)", [(20_000, 5), (200_000, 3)])
    )
    with _release() as release:
        for size, least in sizes:
            results = []
            for source in filter(None, [".", release]):
                with tempfile.TemporaryDirectory() as folder:
                    code = f"gj.scan(np.linspace(0.5, 1, {size}), {cells}, store={folder + '/scan.zarr'!r})"
                    results.append(alone(code, source))
            report(f"{500 * size:,} points", results[0].seconds, "s")
            report("  over its floor", results[0].seconds / (import_time() + _writing(500 * size * 25)))
            report("  memory", results[0].megabytes, "MB")
            if release:
                report(f"  {RELEASE} / now", results[1].seconds / results[0].seconds, least=least)
                report(f"  memory now / {RELEASE}", results[0].megabytes / results[1].megabytes, most=1)


def _compare(job: Job, floor: float, release: str | None) -> None:
    def run(call: str, size: int, source: str) -> tuple[float, float]:
        outcome = alone(f"F = np.linspace(0.5, 0.99, {size})", source, timed=call)
        return outcome.calls[0], min(outcome.calls[1:])

    first, warm = run(job.call, job.size, ".")
    report(job.what, warm, "s")
    report("  over its floor", warm / floor)
    report("  the first call, which compiles", first, "s")
    if release:
        old_first, old = run(job.before or job.call, job.size // job.thinned, release)
        report(f"  {RELEASE} / now", old * job.thinned / warm, least=job.least or None)
        report("  the same for the first call", (old_first + old * (job.thinned - 1)) / first)


@contextmanager
def _release() -> Iterator[str | None]:
    """A folder with the release's source, from the checkout's history."""
    try:
        command = ["git", "-C", str(Path(__file__).parents[2]), "archive", RELEASE, "ghzjax"]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"  git does not have {RELEASE} here, so there is no comparison with it")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield folder


def _writing(size: int) -> float:
    block = os.urandom(min(size, 2**24))

    def write() -> None:
        with tempfile.TemporaryFile(buffering=0) as file:
            file.writelines([block] * (size // len(block)))
            os.fsync(file.fileno())

    return seconds(write)
