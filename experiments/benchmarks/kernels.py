"""The Werner kernels, single calls and the paper's tables."""

import functools
from collections.abc import Callable
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np

import ghzjax as gj

from .baselines import Baselines, partitions
from .stopwatch import alone, import_time, python, race, report, seconds, timed

PAPER_TABLE = ("-m", "ghzjax", "threshold", "-m", "2:6")


@functools.cache
def paper_point() -> float:
    """Seconds for one point of the paper's method at m = 6, n = 31."""
    cell = Baselines(6, 31)
    np.testing.assert_allclose(cell.papers_method(Fraction("0.7")), gj.rate(0.7, 6, 31), rtol=1e-6)
    return min(seconds(lambda: cell.papers_method(Fraction("0.6089"))) for _ in range(3))


def kernel(quick: bool) -> None:
    """The class kernel at q = 2, m = 6, n = 31, alone and in a mixed batch."""
    players, lengths = np.ix_(np.arange(2, 12), np.arange(1, 9 if quick else 41))
    grid = np.linspace(0.55, 0.99, 256)[:, None, None]
    rows = sum(1 for m in players.flat for n in lengths.flat for _ in partitions(int(n), 2 ** (int(m) - 1)))
    cell, F = Baselines(6, 31), np.linspace(0.55, 0.99, 512 if quick else 16384)
    few, classes = F[:: len(F) // 512], len(cell.classes)
    x, log_sum = (
        jnp.asarray(np.random.default_rng(0).random((classes, 1024))),
        jax.jit(lambda x: jnp.log1p(x).sum()),
    )
    with_gradient = jax.value_and_grad(lambda F: gj.rate(F, 6, 31).sum())
    mixed, ours, gradient, floor, numpy = race(
        lambda: gj.rate(grid, players, lengths),  # first, so that it meets no earlier compilation
        lambda: gj.rate(F, 6, 31),
        lambda: with_gradient(F),
        lambda: [log_sum(x) for _ in range(8)],
        lambda: cell.batched_numpy(few),
        rounds=1 if quick else 7,
    )
    np.testing.assert_allclose(cell.batched_numpy(few), gj.rate(few, 6, 31), rtol=1e-6)
    each = timed("kernel, per class and point", ours, classes * len(F), "ns")
    report(
        "kernel / floor", each / timed("floor, log1p(x).sum() per element", floor, 8 * x.size, "ns"), most=2
    )
    report("NumPy / kernel", timed("batched NumPy", numpy, classes * len(few), "ns") / each, least=2)
    report("the paper's method, one point", paper_point(), "s")
    report("the paper's method / kernel", paper_point() / (each * classes), least=10_000)
    report(
        "value and gradient / value",
        timed("value and gradient", gradient, classes * len(F), "ns") / each,
        most=3,
    )
    report("mixed batch / single cell", timed("mixed batch", mixed, rows * len(grid), "ns") / each, most=1.5)
    report("mixed batch, compilations", mixed.compilations, most=8)


def memory(quick: bool) -> None:
    """Peak host memory of a whole process at m = 6, n = 31."""
    for points in (1000,) if quick else (10**5, 10**6):
        F = f"np.linspace(0.55, 0.99, {points})"
        report(f"value, {points:,} points", alone(f"gj.rate({F}, 6, 31)").megabytes, "MB", most=1000)
        gradient = f"jax.value_and_grad(lambda F: gj.rate(F, 6, 31).sum())({F})"
        report(f"value and gradient, {points:,} points", alone(gradient).megabytes, "MB", most=1000)
    shapes = "for size in range(1, {}): jax.grad(lambda F: {}.sum())(np.full(size, 0.8))"
    for what, call in (("ghzjax", "gj.rate(F, 3, 5)"), ("plain JAX", "jax.numpy.sin(F)")):
        few, many = (alone(shapes.format(count + 1, call)).megabytes for count in (5, 6 if quick else 45))
        report(f"eager grad, for each new shape: {what}", (many - few) / (1 if quick else 40), "MB")


def latency(quick: bool) -> None:
    """One warm scalar call at m = 3, n = 5, and cold starts."""
    trivial, calls = jax.jit(lambda x: x + 1), 20 if quick else 2000

    def loop(function: Callable[[float], object]) -> Callable[[], object]:
        return lambda: all(jax.block_until_ready(function(0.8)) is not None for _ in range(calls))

    ours, least = race(loop(lambda F: gj.rate(F, 3, 5)), loop(trivial))
    each = timed("scalar call", ours, calls, "us")
    report("scalar call / trivial jit", each / timed("trivial jitted function", least, calls, "us"), most=20)
    commands = (*PAPER_TABLE, "-n", "2:7,11,15,21,31"), ("-m", "ghzjax", "--help")
    times = [
        [seconds(functools.partial(python, *command)) for command in commands]
        for _ in range(1 if quick else 5)
    ]
    (table, usage), importing = np.min(times, axis=0), import_time()
    report("50-cell table from a cold start / import", table / importing, most=3)
    report("ghzjax --help / import", usage / importing, most=0.5)


def contour(quick: bool) -> None:
    """One point of the contour method, at the limit threshold of each m."""
    players, lengths = (2, 3, 6, 16, 64, 256), (100, 300) if quick else (100, 1000, 10_000)
    cells = [(float(gj.limit_threshold(m)), m, n) for n in lengths for m in players]
    timings = race(
        *(functools.partial(gj.margin, *cell, method="contour") for cell in cells), rounds=1 if quick else 7
    )
    times = np.reshape([timing.run for timing in timings], (len(lengths), len(players)))
    for n, row in zip(lengths, times, strict=True):
        report(f"n = {n:,}, m = 6", row[players.index(6)] * 1e3, "ms")
        report(
            f"n = {n:,}, slowest / fastest of m = {players[0]} to {players[-1]}",
            row.max() / row.min(),
            most=3,
        )
        if not quick:
            report(
                f"n = {n:,}, F = 1 - 1e-12, memory",
                alone(f"gj.margin(1 - 1e-12, 6, {n})").megabytes,
                "MB",
                most=1000,
            )
    growth = np.diff(np.log(times), axis=0) / np.diff(np.log(lengths))[:, None]
    report("steepest exponent of n", growth.max(), most=1.5)


def costs(quick: bool) -> None:
    """The constants by which method="auto" chooses."""
    n = 20 if quick else 40
    rows, F = sum(1 for _ in partitions(n, n)), np.linspace(0.55, 0.65, 64 if quick else 1024)
    one, wide, integral = race(
        lambda: gj.margin(0.6, 12, n, method="classes"),
        lambda: gj.margin(F, 12, n, method="classes"),
        lambda: gj.margin(F[:64], 6, 50, method="contour"),
    )
    first = seconds(lambda: gj.margin(0.6, 13, n, method="classes"))
    report("a class: weighing and packing", (first - one.run) / rows * 1e9, "ns")
    timed("a class, for a lone point", one, rows, "ns")
    timed("a class, for each point of a tile", wide, rows * len(F), "ns")
    timed("a contour point at m = 6, n = 50", integral, 64, "ms")


def tables(quick: bool) -> None:
    """The paper's tables from a cold start."""

    def table(*arguments: str) -> float:
        return seconds(lambda: python(*PAPER_TABLE, *(arguments if not quick else (*arguments, "-n", "1"))))

    certified = table("-n", "2:7,11,15,21,31", "--certify") + table("-n", "2:7,11,15", "-q", "3", "--certify")
    report("90 Shor-Smolin cells, certified", certified, "s", most=20)
    report("160 ms and cl cells", table("-n", "2:7,11,15", "-q", "2,3", "--protocol", "ms,cl"), "s", most=120)
