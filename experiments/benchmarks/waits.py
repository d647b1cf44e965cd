"""What users wait for: batches of states, first calls, and commands that are run again."""

import json
import math
import os
import re
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import ghzjax as gj

from . import release
from .stopwatch import alone, import_time, python, race, report, seconds, timed

STATES = """
states = np.random.default_rng(0).dirichlet(np.r_[40, np.ones(2**{m} - 1)], {count}).reshape(-1, *(2,) * {m})
margins = jax.jit(jax.vmap(lambda state: gj.state_margin(state, range(1, {n} + 1), protocol={protocol!r})))
"""
FAMILIES = """
def star(wait, link, m=3):
    memory = gj.channels.dephasing(wait)
    receiver = gj.channels.compose(memory, gj.channels.depolarizing(link))
    return gj.states.through([memory] + [receiver] * (m - 1))
def star_of_six(wait, link):
    return star(wait, link, 6)
def damped(wait, link):
    return gj.states.through([gj.channels.damping(wait)] + [gj.channels.depolarizing(link)] * 2)
ENDS = np.random.default_rng(0).dirichlet(np.r_[40, np.ones(7)], 3).reshape(3, 2, 2, 2)
def mixture(wait, link):
    return (1 - wait - link) * ENDS[0] + wait * ENDS[1] + link * ENDS[2]
def axes(rows, columns):
    return {"wait": np.linspace(0.001, 0.1, rows), "link": np.linspace(0.001, 0.2, columns)}
"""
_NEAR_THRESHOLD = [(6, 0.6), (7, 0.585)]  # players and fidelity; there the best code must be sampled
_BEST = "best -m 4 --noise dephasing=0.02 --noise depolarizing@1:3=0.08"


def compare(what: str, measure: Callable[[str], float], unit: str = "s") -> float:
    """Report a time that is measured in a source folder, and the gain over another commit if one is named."""
    now = measure(".")
    report(what, now, unit)
    if other := release.folder():
        report("  the other commit / this one", measure(other) / now)
    return now


def batches(quick: bool) -> None:
    """jit(vmap(state_margin)) over random states and n = 1 up to some length, once compiled."""
    count = 64 if quick else 20_000
    for m, n, protocol in [(3, 7, "ss"), (3, 7, "joint"), (4, 5, "cl-pooled")][: 1 if quick else None]:
        setup = STATES.format(m=m, n=n, count=count, protocol=protocol)

        def each(source: str, setup: str = setup) -> float:
            return min(alone(setup, source, timed="margins(states)").calls[1:]) / count * 1e6

        compare(f"{protocol}, m = {m}, n to {n}: one state", each, "us")

    side = 8 if quick else 600
    landscape = f"gj.landscape(mixture, axes({side}, {side}), range(1, 8)).rate.values"

    def each_point(source: str) -> float:
        return min(alone(FAMILIES, source, timed=landscape).calls[1:]) / side**2 * 1e6

    compare("ss, m = 3, n to 7: in a landscape whose family is free", each_point, "us")

    compositions = sum(math.comb(n + 3, 3) for n in range(1, 8))
    logarithms = 2 * compositions + compositions // 4  # two for each term of the gain, and one for each row
    numbers = jnp.asarray(np.random.default_rng(0).random((logarithms, count)))
    log_sum = jax.jit(lambda x: jnp.log1p(x).sum())
    value, gradient, floor = race(*_value_and_gradient(3, 7, "ss", count), lambda: log_sum(numbers))
    least = timed(f"the floor of ss at m = 3: {logarithms} logarithms", floor, count, "us")
    report("kernel / floor", value.run / count / least, most=2)
    report("value and gradient / value", gradient.run / value.run, most=3)
    for m, n, protocol in [] if quick else [(3, 7, "joint"), (3, 7, "ms"), (4, 4, "ms"), (4, 5, "cl-pooled")]:
        value, gradient = race(*_value_and_gradient(m, n, protocol, count))
        report(f"  the same for {protocol}, m = {m}, n to {n}", gradient.run / value.run, most=3)


def _value_and_gradient(m: int, n: int, protocol: str, count: int) -> list[Callable[[], object]]:
    names: dict = {"np": np, "jax": jax, "gj": gj}
    exec(STATES.format(m=m, n=n, count=count, protocol=protocol), names)
    margins = names["margins"]
    states = jnp.asarray(names["states"])
    with_gradient = jax.jit(jax.value_and_grad(lambda states: margins(states).sum()))
    return [lambda: margins(states), lambda: with_gradient(states)]


def first_calls(quick: bool) -> None:
    """Landscapes and a scan in a new process, with nothing compiled."""
    side = 4 if quick else 1000
    for what, call in [
        ("a star, ss", f"gj.landscape(star, axes({side}, {side}), range(1, 8))"),
        (
            "a damped centre, joint",
            f"gj.landscape(damped, axes({side}, {side}), range(1, 8), protocol='joint')",
        ),
        (
            "a scan of m = 3 to 10, n = 2 to 48",
            f"gj.scan(np.linspace(.55, .99, {20 * side}), range(3, 11), range(2, 49))",
        ),
    ][: 1 if quick else None]:
        compare(what, lambda source, call=call: alone(FAMILIES + call, source).seconds)  # type: ignore[misc]
    if not quick:
        compare("a star of six, cl-pooled, warm, for each point", _point_of_six, "us")


def _point_of_six(source: str) -> float:
    """Microseconds. Another commit may need a table for each point, so it gets a smaller grid."""
    side = 100 if source == "." else 10
    call = f"gj.landscape(star_of_six, axes({side}, {side}), range(1, 8), protocol='cl-pooled').rate.values"
    return min(alone(FAMILIES, source, timed=call).calls[1:]) / side**2 * 1e6


def commands(quick: bool) -> None:
    """The command line, on its first run ever and then again."""
    readme = (release.ROOT / "README.md").read_text("utf-8")
    examples = re.findall(r"^\$ ghzjax (.*)", readme.replace("examples/", f"{release.ROOT}/examples/"), re.M)
    with tempfile.TemporaryDirectory() as folder:
        near = [f"assess {_near_threshold(Path(folder), m, F)}" for m, F in _NEAR_THRESHOLD]
        for line in examples[:1] if quick else [_BEST, "threshold -m 5 -n 1:1500", *near, *examples]:
            with tempfile.TemporaryDirectory() as os.environ["GHZJAX_CACHE_DIR"]:

                def run(source: str, line: str = line) -> float:
                    return seconds(lambda: python("-m", "ghzjax", *shlex.split(line), folder=source))

                compare(re.sub(r"/\S+/", "", line)[:58], run)
                again = run(".")
                report("  run again", again, "s")
                report("  that over import jax", again / import_time())
            os.environ["GHZJAX_CACHE_DIR"] = ""


def _near_threshold(folder: Path, m: int, F: float) -> Path:
    """A file of 2,000 shots in each stabiliser basis of a Werner state."""
    chance = np.random.default_rng(m)
    white = (1 - F) * 2**m / (2**m - 1)
    outcomes = np.arange(2**m)
    is_even = np.bitwise_count(outcomes) % 2 == 0
    ideal = {"Z" * m: np.isin(outcomes, [0, 2**m - 1])}
    for number in outcomes[is_even].tolist():
        basis = f"{number:0{m}b}".translate(str.maketrans("01", "XY"))
        ideal[basis] = is_even == (basis.count("Y") % 4 == 0)
    counts = {
        basis: chance.multinomial(2000, (1 - white) * good / good.sum() + white / 2**m).tolist()
        for basis, good in ideal.items()
    }
    path = folder / f"{m}-qubits.json"
    path.write_text(json.dumps(counts))
    return path
