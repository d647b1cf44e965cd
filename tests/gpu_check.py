"""Compiles every kernel for an A100, without one, and asserts what the compiler reports.

Run by `make gpu-check`.

A call is made in the accelerator's layout. Its kernels are compiled for the GPU in place of being run.
"""

import os
import re
import sys
from pathlib import Path

os.environ["JAX_PLATFORMS"] = "cpu"
os.environ["XLA_FLAGS"] = "--xla_gpu_autotune_level=0"

import jax
import numpy as np
from jax.experimental import topologies

import ghzjax as gj
from ghzjax.engine import batches, jobs, layout
from ghzjax.engine.evaluation import evaluate
from ghzjax.engine.schemes import Scheme, Schemes
from ghzjax.engine.sources import Weights
from tests.support import compilations

MOST_LAUNCHES, MOST_WAITS, MOST_BYTES = 20, 100, 10**9
F = np.linspace(0.5, 0.999, 10**6)
STATE = np.random.default_rng(0).dirichlet(np.ones(8)).reshape(2, 2, 2)
STATES = np.broadcast_to(STATE, (10**6, 2, 2, 2))
SHORT_CODES = Schemes.of([Scheme("joint", n) for n in range(1, 8)])


def batch(state, scheme):
    return evaluate(Weights(np.broadcast_to(state, STATES.shape), 3), Schemes.of([scheme]))


MILLIONS = {
    "classes, m=3, n=5": lambda: gj.rate(F, 3, 5),
    "classes, m=6, n=31": lambda: gj.rate(F, 6, 31),
    "classes, with the slope": lambda: jax.jvp(lambda F: gj.rate(F, 6, 31), (F,), (F,)),
    "classes, 100 cells": lambda: gj.rate(
        F[::100], np.arange(2, 7)[:, None, None], np.arange(1, 21)[:, None]
    ),
    "classes, m=6, n=55": lambda: gj.rate(F, 6, 55, method="classes"),
    "chebyshev": lambda: gj.rate(F, 6, 31, method="chebyshev"),
    "contour": lambda: gj.rate(F, 6, 100, method="contour"),
    "pairs": lambda: gj.rate(F, 6, 1000),
    "placements, cl": lambda: gj.rate(F, 3, 5, protocol="cl"),
    "sampled by class": lambda: gj.rate(F, 6, 7, protocol="cl"),
    "sampled with a tilt": lambda: gj.rate(F, 4, 30, protocol="cl"),
    "state products, n=1 to 7": lambda: evaluate(Weights(STATES, 3), SHORT_CODES),
    "state table, n=20": lambda: batch(STATE, Scheme("joint", 20)),
    "independent flips": lambda: batch(gj.states.pauli_links([(0.1, 0, 0.1)] * 2), Scheme("ss", 500)),
    "a code on Werner states": lambda: gj.rate(F, 3, gj.codes.steane(), protocol="joint"),
    "a code on any state": lambda: batch(STATE, Scheme("joint", 7, code=gj.codes.steane())),
    "discarding": lambda: batch(STATE, Scheme("joint", 50, keep="passed")),
    "finitely many copies": lambda: batch(STATE, Scheme("joint", 3, copies=10_000)),
    "state pairs": lambda: batch(STATE, Scheme("cut", 500)),
    "state sampled": lambda: batch(STATE, Scheme("ms", 200)),
}
SINGLES = {
    "classes, lone points": lambda: gj.rate(0.7, 6, np.arange(30, 34), method="classes"),
    "state table, two levels": lambda: evaluate(Weights(STATES[:64], 3), Schemes.of([Scheme("ss", 2, 2)])),
}
KERNELS = [  # each with its number of static arguments
    (jobs, "launch_rows", 3),
    (jobs, "launch_into", 3),
    (batches, "in_passes", 2),
]


def waits(text):
    """How often a program stops for the host: once for each branch, and without end for a loop of unknown
    length.
    """
    bodies = dict(re.findall(r"^(?:ENTRY )?%?([\w.\-]+) \(.*?\{\n(.*?)^\}", text, re.M | re.S))

    def within(name):
        total = 0
        for line in bodies[name].splitlines():
            if " while(" in line:
                trips = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
                total += int(trips[1]) * within(re.search(r"body=%?([\w.\-]+)", line)[1]) if trips else np.inf
            elif " conditional(" in line:
                total += 1
            elif " call(" in line:
                total += within(re.search(r"to_apply=%?([\w.\-]+)", line)[1])
        return total

    return within(re.search(r"^ENTRY %?([\w.\-]+)", text, re.M)[1])


def main():
    jax.config.update("jax_enable_x64", True)
    description = (Path(__file__).parent / "data/a100.txtpb").read_text()
    (gpu,) = topologies.get_topology_desc(
        platform="cuda", target_config=description, topology="1x1x1"
    ).devices
    there, programs = jax.sharding.SingleDeviceSharding(gpu), []

    def compiled_instead(kernel, static):
        def call(*arguments):
            if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments[static:])):
                return kernel(*arguments)
            abstract = jax.tree.map(
                lambda x: jax.ShapeDtypeStruct(np.shape(x), x.dtype, sharding=there), arguments[static:]
            )
            lowered = kernel.lower(*arguments[:static], *abstract)
            programs.append(lowered.compile())
            return jax.tree.map(lambda out: jax.device_put(np.full(out.shape, 1e-20)), lowered.out_info)

        return call

    loop = jax.jit(lambda n: jax.lax.fori_loop(0, n, lambda i, x: 3 * x + 1, n))
    assert waits(loop.lower(jax.ShapeDtypeStruct((), int, sharding=there)).compile().as_text()) == np.inf
    gj.rate(F[:: len(F) - 1], 6, 31, method="chebyshev")  # panels are fitted once, from real values
    for module, name, static in KERNELS:
        setattr(module, name, compiled_instead(getattr(module, name), static))

    failed = []
    print(f"{'compiled for an A100, not run':<32}{'launches':>9}{'waits':>7}{'temporaries':>13}")
    for name, job in (MILLIONS | SINGLES).items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        jax.clear_caches()
        programs.clear()
        with layout.forced(accelerated=True), compilations() as launches:  # small operations count too
            job()
        stops = sum(waits(program.as_text()) for program in programs) + len(programs)  # a result may be read
        most = max(program.memory_analysis().temp_size_in_bytes for program in programs)
        assert not any(re.search(r"\b(f32|f16|bf16)\[", program.as_text()) for program in programs), name
        shown = (len(launches), stops) if name in MILLIONS else ("", "")
        print(f"{name:<32}{shown[0]:>9}{shown[1]:>7}{most / 1e6:>10.0f} MB", flush=True)
        if most >= MOST_BYTES or (name in MILLIONS and (len(launches) > MOST_LAUNCHES or stops > MOST_WAITS)):
            failed.append(name)
    assert not failed, f"over {MOST_LAUNCHES} launches, {MOST_WAITS} waits or 1 GB: {failed}"


if __name__ == "__main__":
    main()
