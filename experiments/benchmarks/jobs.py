"""Whole Werner jobs, each in a new process, against a floor."""

import os
import tempfile

import jax
import numpy as np

import ghzjax as gj

from . import release
from .baselines import Baselines
from .stopwatch import alone, import_time, race, report, seconds

RATES = {
    "rate, m = 3, n = 5": "gj.rate(F, 3, 5)",
    "rate, cl, m = 3, n = 5": "gj.rate(F, 3, 5, protocol='cl')",
    "chebyshev, m = 6, n = 31": "gj.rate(F, 6, 31, method='chebyshev')",
    "rate, m = 4, n = 6": "gj.rate(F, 4, 6)",
    "ms, m = 4, n = 4": "gj.rate(F, 4, 4, protocol='ms')",
}
TABLES = {"m = 6, n = 1 to 2,000": ([6], 2000), "m = 2 to 11 by n = 1 to 100": (range(2, 12), 100)}


def jobs(quick: bool) -> None:
    """Warm calls. The floor of a rate is a plain jitted formula for m = 3, n = 5."""
    size = 1000 if quick else 10**6
    formula = jax.jit(Baselines(3, 5).plain_jax)
    F = np.linspace(0.5, 0.99, size)
    np.testing.assert_allclose(formula(F), gj.rate(F, 3, 5), rtol=0, atol=1e-13)
    floor = race(lambda: formula(F))[0].run
    for what, call in list(RATES.items())[: 1 if quick else None]:
        _time(what, call, size, floor)
    for what, (players, longest) in {} if quick else TABLES.items():
        m, n = np.ix_(np.array(players), np.arange(1, longest + 1))
        roots = gj.threshold(m, n).value
        once = race(lambda: gj.margin(roots, m, n), rounds=2)[0].run  # noqa: B023
        _time(
            f"thresholds, {what}", f"gj.threshold(*np.ix_({players}, range(1, {longest + 1}))).value", 1, once
        )

    grid = F[:: max(size // 16384, 1)]
    inside = jax.jit(lambda F: gj.rate(F, 7, 29))
    slope = jax.jit(jax.value_and_grad(lambda F: gj.rate(F, 7, 29).sum()))
    eager, jitted, gradient = race(
        lambda: gj.rate(grid, 7, 29), lambda: inside(grid), lambda: slope(grid), rounds=9
    )
    report("rate inside jit / eager, m = 7, n = 29", jitted.run / eager.run, most=1.3)
    report("with its gradient / eager", gradient.run / eager.run, most=3)


def scans(quick: bool) -> None:
    """Stored scans of m = 2 to 11 by n = 1 to 50, from a cold start.

    The floor imports JAX and writes the bytes.
    """
    cells = "2, 1" if quick else "range(2, 12), range(1, 51)"
    for size in [100] if quick else [20_000, 200_000]:
        results = []
        for source in filter(None, [".", release.folder()]):
            with tempfile.TemporaryDirectory() as folder:
                code = f"gj.scan(np.linspace(0.5, 1, {size}), {cells}, store={folder + '/scan.zarr'!r})"
                results.append(alone(code, source))
        now, *others = results
        report(f"{500 * size:,} points", now.seconds, "s")
        report("  over its floor", now.seconds / (import_time() + _writing(500 * size * 25)))
        report("  memory", now.megabytes, "MB")
        for other in others:
            report("  the other commit / this one", other.seconds / now.seconds)
            report("  the same for memory", other.megabytes / now.megabytes)


def _time(what: str, call: str, size: int, floor: float) -> None:
    def run(source: str) -> tuple[float, float]:
        outcome = alone(f"F = np.linspace(0.5, 0.99, {size})", source, timed=call)
        return outcome.calls[0], min(outcome.calls[1:])

    first, warm = run(".")
    report(what, warm, "s")
    report("  over its floor", warm / floor)
    report("  the first call, which compiles", first, "s")
    if other := release.folder():
        other_first, other_warm = run(other)
        report("  the other commit / this one", other_warm / warm)
        report("  the same for the first call", other_first / first)


def _writing(size: int) -> float:
    block = os.urandom(min(size, 2**24))

    def write() -> None:
        with tempfile.TemporaryFile(buffering=0) as file:
            file.writelines([block] * (size // len(block)))
            os.fsync(file.fileno())

    return seconds(write)
