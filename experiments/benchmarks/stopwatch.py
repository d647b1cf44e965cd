"""Times, compilations and peak memory, for the benchmark."""

import functools
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import jax

_compilations: list[float] = []


def _listen(event: str, duration_secs: float, **_: object) -> None:
    if event.endswith("backend_compile_duration"):
        _compilations.append(duration_secs)


jax.monitoring.register_event_duration_secs_listener(_listen)


class Timing(NamedTuple):
    run: float  # seconds, the best of the warm calls
    compile: float  # seconds in the compiler during the first call
    compilations: int


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def race(*works: Callable[[], object], rounds: int = 5) -> list[Timing]:
    """The works take turns, so that a slow spell of the machine falls on them all."""
    compiles = []
    for work in works:
        _compilations.clear()
        seconds(work)
        compiles.append((sum(_compilations), len(_compilations)))
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [
        Timing(min(run), *compiled) for run, compiled in zip(zip(*times, strict=True), compiles, strict=True)
    ]


def python(*arguments: str, folder: str = ".") -> str:
    """Run a new interpreter, and return what it prints. With -c, a ghzjax in its folder comes first."""
    command = [sys.executable, *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=folder).stdout


@functools.cache
def import_time() -> float:
    return min(seconds(lambda: python("-c", "import jax")) for _ in range(5))


_CALL = "jax.block_until_ready({}); calls.append(time.perf_counter() - start)"
# ru_maxrss can be inherited from the parent on Linux, where VmHWM cannot.
_PEAK = """
import pathlib, resource
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


class Process(NamedTuple):
    seconds: float
    megabytes: float  # at the peak, on the host
    calls: list[float]  # seconds


def alone(code: str, folder: str = ".", timed: str = "") -> Process:
    """Run code in a new process.

    The expression `timed` then runs once, and again for three seconds or more.
    """
    lines = ["import time, jax, numpy as np, ghzjax as gj; jax.config.update('jax_enable_x64', True)", code]
    if timed:
        lines += [
            "calls = []",
            "while sum(calls[1:]) < 3: start = time.perf_counter(); " + _CALL.format(timed),
        ]
    start = time.perf_counter()
    *calls, peak = python(
        "-c", "\n".join([*lines, "print(*calls)" * bool(timed), _PEAK]), folder=folder
    ).split()
    return Process(time.perf_counter() - start, int(peak) / 1e6, [*map(float, calls)])


def report(
    what: str, value: float, unit: str = "", *, most: float | None = None, least: float | None = None
) -> None:
    verdict = ""
    if most is not None or least is not None:
        met = (most is None or value <= most) and (least is None or value >= least)
        bound = f"<= {most:,g}" if least is None else f">= {least:,g}"
        verdict = f"target {bound:<10}{'met' if met else 'MISSED'}"
    number = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    print(f"  {what:<60}{number:>9} {unit:<4}{verdict}".rstrip(), flush=True)


def timed(what: str, timing: Timing, per: float, unit: str) -> float:
    """Report a run time for each of `per` things, and the compile time apart from it."""
    report(what, timing.run / per * {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[unit], unit)
    if timing.compilations:
        report("  compile time", timing.compile, "s")
    return timing.run / per
