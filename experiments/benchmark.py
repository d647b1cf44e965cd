"""Speed and memory, as ratios within one run. It runs unchanged on a GPU.

python experiments/benchmark.py [SECTION ...] [--quick] [--against COMMIT]
"""

import argparse
import compileall
import os
import platform
from pathlib import Path

import jax
from benchmarks import codes, jobs, kernels, release, states, waits

import ghzjax as gj

SECTIONS = {
    section.__name__: section
    for section in (
        *(jobs.jobs, jobs.scans, waits.batches, waits.first_calls, waits.commands),
        *(states.sampling, states.assess, states.wide_data, states.landscapes, states.proofs, states.two_way),
        *(codes.codes, codes.copies_and_keys),
        *(kernels.kernel, kernels.memory, kernels.latency, kernels.contour, kernels.costs, kernels.tables),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"among {', '.join(SECTIONS)}; all by default"
    )
    parser.add_argument("--quick", action="store_true", help="tiny sizes, whose ratios mean nothing")
    parser.add_argument("--against", metavar="COMMIT", help="also time whole jobs on that commit's source")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section is called {unknown.pop()}")
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # the new processes need the GPU too
    os.environ["GHZJAX_CACHE_DIR"] = ""  # a cold start finds nothing compiled
    jax.config.update("jax_enable_x64", True)
    device = jax.devices()[0]
    print(f"ghzjax {gj.__version__}, JAX {jax.__version__}, Python {platform.python_version()}")
    host = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"device: {device.platform} ({device.device_kind}); host: {host}")
    with release.against(arguments.against):
        for source in filter(None, [release.ROOT, release.folder()]):
            compileall.compile_dir(Path(source, "ghzjax"), quiet=1)  # as an install does, and did for JAX
        for name, section in SECTIONS.items():
            if name in (arguments.sections or SECTIONS):
                print(f"{name}: {' '.join(str(section.__doc__).split())}")
                section(arguments.quick)


if __name__ == "__main__":
    main()
