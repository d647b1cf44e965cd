"""General states: sampling, measured data, landscapes, proofs and two-way rounds."""

import functools
import json
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import ghzjax as gj

from .baselines import sampled_loss
from .stopwatch import alone, import_time, python, race, report, seconds, timed

RANDOM = "(np.random.default_rng(0).dirichlet(np.ones(64)) + np.eye(64)[0]).reshape((2,) * 6) / 2"
STAR = """
def star(wait, link):
    memory = gj.channels.dephasing(wait)
    return gj.states.through([memory] + [gj.channels.compose(memory, gj.channels.depolarizing(link))] * 2)
axes = {{"wait": np.linspace(0, 0.1, {rows}), "link": np.linspace(0, 0.2, 1000)}}
gj.landscape(star, axes, range(1, 8), protocol="cl-pooled", gradient={gradient}, store={store!r})
"""


def sampling(quick: bool) -> None:
    """A random state at m = 6, n = 15, and a Werner point at m = 6, n = 1,000."""
    state, samples = eval(RANDOM), 2**14
    found, (loss, error) = gj.state_evaluate(state, 15), sampled_loss(state, 15, samples)
    assert abs(np.log(found.rate * 15 * np.log(2) / np.expm1(found.margin) / loss)) < 5 * error
    # They take turns in long spells, because NumPy's BLAS threads spin on for a while after each call.
    works = (lambda: gj.state_margin(state, 15), lambda: sampled_loss(state, 15, samples))
    ours, numpy = np.min([[race(work, rounds=20)[0].run for work in works] for _ in range(3)], axis=0)
    report("standard error of the margin", float(found.margin_error), most=0.005)
    report("time", ours, "s", most=1)
    report("NumPy / ghzjax", numpy / ours, least=5)
    code = f"gj.state_margin({RANDOM}, 15, samples={10 * samples})"
    report("memory at ten times the samples", alone(code).megabytes, "MB", most=1000)
    for what, F, least in (
        ("in a batch", np.linspace(0.58, 0.62, 64), 50),
        ("in a call of its own", 0.6, None),
    ):
        ways = (functools.partial(gj.margin, F, 6, 1000, method=name) for name in ("auto", "contour"))
        pairs, contour = race(*ways, rounds=15)
        timed(f"a Werner point by pairs, {what}", pairs, np.size(F), "us")
        report("  contour / pairs", contour.run / pairs.run, least=least)

    # A nudge takes a Werner state off the Werner path, and so to the tilted sampler.
    nudged = np.asarray(gj.states.werner(0.63, 6)) * (1 + 1e-12 * state)
    calls = (
        functools.partial(gj.evaluate, 0.63, 6, 15, protocol="cl", samples=1000 if quick else None),
        functools.partial(gj.state_evaluate, nudged, 15, protocol="cl"),
    )
    by_class, tilted = (t.run * call().margin_error ** 2 for t, call in zip(race(*calls), calls, strict=True))
    report("cl, time for one precision: tilted / by class", tilted / by_class)


def assess(quick: bool) -> None:
    """ghzjax assess on three-qubit counts, from a cold start."""
    command = (
        "-m",
        "ghzjax",
        "assess",
        str(Path(__file__).parents[2] / "examples/counts.json"),
        "--order",
        "big",
    )
    least = min(seconds(lambda: python(*command)) for _ in range(1 if quick else 5))
    report("import jax", import_time(), "s")
    report("assess / import jax", least / import_time(), most=8)


def wide_data(quick: bool) -> None:
    """ghzjax assess on all-Z and all-X shots of 60 qubits, from a cold start."""
    results = []
    for shots in (100, 400) if quick else (100_000, 400_000):
        chance = np.random.default_rng(0)
        z = (chance.random((shots, 60)) < 0.01) ^ (chance.random((shots, 1)) < 0.5)
        x = chance.random((shots, 60)) < 0.5
        x[:, 0] = x[:, 1:].sum(axis=1) % 2 ^ (chance.random(shots) < 0.05)
        spelled = [
            (bits[: shots // 2] + ord("0")).astype(np.uint8).view("S60").ravel().astype(str)
            for bits in (z, x)
        ]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "counts.json"
            path.write_text(json.dumps({"Z" * 60: Counter(spelled[0]), "X" * 60: Counter(spelled[1])}))
            results.append(alone(f"assert gj.assess({str(path)!r}).fidelity > 0"))
    report("10^5 shots / import jax", results[0].seconds / import_time(), most=5)
    report("  memory", results[0].megabytes, "MB", most=1000)
    report("four times the shots / that", results[1].seconds / results[0].seconds, most=4)


def landscapes(quick: bool) -> None:
    """A stored landscape at m = 3, n = 1 to 7, from a cold start."""
    results, rows = [], 2 if quick else 1000
    for size, gradient in ((rows, False), (rows, True), (10 * rows, False)):
        with tempfile.TemporaryDirectory() as folder:
            results.append(alone(STAR.format(rows=size, gradient=gradient, store=f"{folder}/map.zarr")))
    plain, sloped, large = results
    report(f"{rows:,} by 1,000 points", plain.seconds, "s")
    report("  over import jax", plain.seconds / import_time(), most=40)
    report("  memory", plain.megabytes, "MB", most=1500)
    report("with gradients / without", sloped.seconds / plain.seconds, most=3)
    report("ten times the points: memory", large.megabytes / plain.megabytes, most=1.25)


def proofs(quick: bool) -> None:
    """Twelve places of a threshold at m = 6."""
    cold = min(alone("gj.certify(6, 10_000)").seconds for _ in range(1 if quick else 3))
    report("n = 10,000 from a cold start / import jax", cold / import_time(), most=5)
    lengths = [1000, 10_000, 100_000]
    times = [
        t.run for t in race(*(functools.partial(gj.certify, 6, n) for n in lengths), rounds=1 if quick else 3)
    ]
    report("n = 100,000, warm", times[-1], "s")
    report("steepest exponent of n", (np.diff(np.log(times)) / np.diff(np.log(lengths))).max(), most=1.5)


def two_way(quick: bool) -> None:
    """All schedules of up to 12 rounds at m = 4, for a state that none distils, so that none is skipped."""
    state = gj.states.werner(0.17, 4)
    assert gj.best_schedule(state).schedule is None
    report("time", race(lambda: gj.best_schedule(state), rounds=1 if quick else 5)[0].run, "s", most=1)
    report("memory", alone("gj.best_schedule(gj.states.werner(0.17, 4))").megabytes, "MB", most=1000)
    for m, F in [(2, 0.8)] if quick else [(2, 0.6), (2, 0.7), (3, 0.45), (3, 0.6), (4, 0.4), (4, 0.6)]:
        call = f"gj.best_schedule(gj.states.werner({F}, {m}), moves='all').rate"
        outcome = alone("", timed=call)
        report(f"all moves at m = {m}, F = {F}", min(outcome.calls[1:]), "s", most=2)
        report("  memory", outcome.megabytes, "MB", most=1000)
