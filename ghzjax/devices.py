"""A check of the device that JAX computes on."""

from typing import NamedTuple

from .engine import trials
from .support.progress import progress_bar


class KernelCheck(NamedTuple):
    """How one kernel on the device compares with the CPU."""

    kernel: str
    difference: float  # the largest, in the margin
    allowed: float
    agrees: bool


def check_device(*, progress: bool = True) -> list[KernelCheck]:
    """Run a small job with every kernel on the default device, and compare it with the CPU.

    Without an accelerator, its way of working is run on the CPU, and compared with the CPU's own.

    Args:
        progress: Whether a terminal gets a progress bar; True by default.

    Returns:
        One record for each kernel, with the fields `kernel`, `difference`, `allowed` and `agrees`.
    """
    records = []
    with progress_bar("checking", len(trials.KERNELS), show=progress) as advance:
        for name, difference in trials.differences():
            records.append(KernelCheck(name, difference, trials.ALLOWED, difference <= trials.ALLOWED))
            advance()
    return records
