"""Times, compilations and peak memory, for the benchmark."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax

_compilations: list[float] = []


def _listen(event: str, duration_secs: float, **_: Any) -> None:
    if event.endswith("backend_compile_duration"):
        _compilations.append(duration_secs)


jax.monitoring.register_event_duration_secs_listener(_listen)


class Timing(NamedTuple):
    run: float  # seconds, the best of the warm calls
    compile: float  # seconds in the compiler during the first call
    compilations: int


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    jax.block_until_ready(work())
    return time.perf_counter() - start


def race(*works: Callable[[], Any], rounds: int = 5) -> list[Timing]:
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


def python(*arguments: str) -> str:
    """Run a new interpreter, and return what it prints."""
    return subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


# ru_maxrss can be inherited from the parent on Linux, where VmHWM cannot.
_PEAK = """
import pathlib, resource
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def alone(code: str) -> tuple[float, float]:
    """Seconds and peak host megabytes of a new process that runs some code."""
    setup = "import jax, numpy as np, ghzjax as gj; jax.config.update('jax_enable_x64', True)\n"
    start = time.perf_counter()
    peak = python("-c", setup + code + _PEAK).split()[-1]
    return time.perf_counter() - start, int(peak) / 1e6
