"""ghzjax scan."""

import contextlib
import functools
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

import ghzjax as gj

from ..support.extras import require
from ..support.files import check_writable, move_aside, write_atomically
from . import noise as noises
from . import options, schemes
from .output import note, note_printed_protocols

if TYPE_CHECKING:
    import distributed

    from ..support.types import Floats

MAX_CSV_ROWS = 10**6


@click.command()
@options.fidelities()
@options.players(required=True)
@options.lengths()
@schemes.code
@schemes.keep
@schemes.copies
@options.family()
@noises.option
@options.phase_n
@options.method
@click.option(
    "-o", "--output", type=options.PATH, required=True, help="A Zarr store, or FILE.csv for a small scan."
)
@click.option("--certify", is_flag=True, help="With -F: prove the thresholds too.")
@click.option("--gradient", is_flag=True, help="With --noise: keep the slopes of the rate too.")
@click.option(
    "--overwrite", is_flag=True, help="Replace a scan at the output path; move anything else aside."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
def scan(
    F: "Floats | None",
    m: list[int],
    n: list | None,
    code: tuple["gj.Code", ...],
    q: list[int],
    protocol: list[str],
    noise: tuple[noises.Noise, ...],
    phase_n: int | None,
    certify: bool,
    gradient: bool,
    output: Path,
    scheduler: str | None,
    **shared: options.Value,
) -> None:
    """Rates over a whole grid of fidelities or of noise. The same command resumes an unfinished store."""
    if (F is None) == (not noise):
        raise ValueError("give -F for Werner states, or --noise")
    n = schemes.chosen(n, code)
    rule = schemes.rule(shared)
    protocol = schemes.protocols(protocol, rule)
    is_landscape = bool(noise or code or rule or set(protocol) - set(gj.PROTOCOLS))
    if certify if is_landscape else gradient or phase_n is not None:
        raise ValueError("--certify needs -F and -n alone, and --gradient and --phase-n need --noise")
    if is_landscape and len(m) * len(q) * len(protocol) > 1:
        flag = "noise" if noise else "code" if code else next(iter(rule), "protocol bb84 or six-state")
        raise ValueError(f"with --{flag}, a scan has one -m, one -q and one --protocol")
    model = noises.model(noise, q[0], m[0])
    axes = model.axes() if F is None else {"F": F}
    as_csv = output.suffix.lower() == ".csv"
    if as_csv:
        check_writable(output)
        if output.exists() and not shared["overwrite"]:
            raise ValueError(f"{output} exists. Choose another path, or replace it with --overwrite")
        sizes = [len(values) for values in axes.values()]
        if (rows := len(protocol) * len(q) * len(m) * len(n) * math.prod(sizes)) > MAX_CSV_ROWS:
            raise ValueError(
                f"a CSV scan may have {MAX_CSV_ROWS:,} rows; got {rows:,}. Write to a .zarr store"
            )
    with _connected(scheduler) as client:
        shared |= {"store": None if as_csv else output, "client": client}
        if F is None or is_landscape:
            family = model if noise else functools.partial(gj.states.werner, m=m[0], q=q[0])
            shared |= rule | {"phase_n": options.second_level(phase_n), "gradient": gradient}
            result = gj.landscape(family, axes, n, protocol=protocol[0], **shared)
        else:
            result = gj.scan(F, m, n, q=q, protocol=protocol, certify=certify, **shared)
    if as_csv:
        text = result.to_dataframe(result.rate.dims).to_csv(lineterminator="\n")
        if output.is_file() and not _is_scan(output):
            move_aside(output, output)
        write_atomically(output, text.encode())
    note_printed_protocols(protocol)
    schemes.note_if_joint_is_better(protocol, model.has_rivals if noise else max(m) > 2)
    if remark := schemes.footer(schemes.columns(None, rule)):
        note(remark)


@contextlib.contextmanager
def _connected(address: str | None) -> Iterator["distributed.Client | None"]:
    if address is None:
        yield None
        return
    dask = require("distributed", "cluster")
    logging.disable()  # Dask would log a traceback for each lost connection
    try:
        client = dask.Client(address, timeout=15)
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):  # the work is stored, or its own error is on the way
                client.close(timeout=5)
    finally:
        logging.disable(logging.NOTSET)


def _is_scan(path: Path) -> bool:
    with path.open("rb") as file:
        return {b"rate", b"margin", b"margin_error", b"sign"} <= set(file.readline(4096).strip().split(b","))
