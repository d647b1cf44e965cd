"""Helpers that several test modules share."""

import contextlib
import csv
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import flint
import jax

from ghzjax.exact.entropies import gain_and_loss
from ghzjax.protocols import Cell

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SMOOTH = ("ss", "ms-pooled", "cl-pooled", "joint", "cut")


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def exact_margin(F, m, n, q=2, protocol="ss", bits=8192):
    with flint.ctx.workprec(bits):
        gain, loss = gain_and_loss(Fraction(F), Cell(protocol, q, m, n))
        margin = gain.log() - loss.log()
        assert margin.rad() < 1e-20
        return float(margin)


def python(*arguments, check=True, env=None, **options):
    """Run a new interpreter to its end."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | (env or {}), timeout=500, **options
    )
    assert done.returncode == 0 or not check, done.stderr
    return done


@contextlib.contextmanager
def compilations():
    """Yields a list that gains one entry for each compilation, also for one served from the disk."""
    events = []

    def listen(event, duration_secs, **_):
        if event.endswith("backend_compile_duration"):
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield events
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
