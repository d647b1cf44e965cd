import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import xarray

import ghzjax as gj
from ghzjax.scans import request, run
from ghzjax.scans.datasets import open_store
from tests.support import DATA, python

SMALL = {"F": np.linspace(0.5, 1, 7), "m": [2, 3], "n": [1, 2, 3]}
MAIN = "; import sys; from ghzjax.cli import main; sys.exit(main())"
INTERRUPTIBLE = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + MAIN
CRAMPED = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))" + MAIN
LONG = ("scan", "-F", "0.5:1:20000", "-m", "2:25", "-n", "1:2", "-o")


def contents(store):
    return {str(path.relative_to(store)): path.read_bytes() for path in store.rglob("*") if path.is_file()}


@pytest.fixture
def computed(monkeypatch):
    """The names of the chunks that get computed. Chunks are tiny, so that a small scan has many."""
    names, compute = [], run.compute
    monkeypatch.setattr(request, "CHUNK_POINTS", 4)
    monkeypatch.setattr(run, "compute", lambda chunk: names.append(chunk.name) or compute(chunk))
    return names


def stopped(store, chunks, **arguments):
    """Leave a store with only some chunks done."""
    compute, left = run.compute, iter(range(chunks))

    def until_interrupted(chunk):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return compute(chunk)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(run, "compute", until_interrupted)
        gj.scan(**arguments, store=store)


@pytest.mark.quick
def test_resuming_computes_only_what_is_missing(tmp_path, computed):
    gj.scan(**SMALL, store=tmp_path / "whole")
    every = computed.copy()
    stopped(tmp_path / "parts", 5, **SMALL)
    unfinished = xarray.open_zarr(tmp_path / "parts")
    assert unfinished.attrs["complete"] == 0
    assert np.isnan(unfinished.rate.values).any()
    for expected in (every[5:], []):
        computed.clear()
        assert gj.scan(**SMALL, store=tmp_path / "parts").attrs["complete"] == 1
        assert computed == expected
        assert contents(tmp_path / "parts") == contents(tmp_path / "whole")


def test_chunks_damaged_by_a_lost_machine_are_computed_again(tmp_path, computed):
    gj.scan(**SMALL, store=tmp_path / "whole")
    stopped(tmp_path / "parts", 6, **SMALL)
    (tmp_path / "parts/rate/0.0.0.0.1").write_bytes(b"")
    (tmp_path / "parts/threshold/0.0.0.1").unlink()
    with (tmp_path / "parts/.journal").open("ab") as journal:
        journal.write(b"\n0.0.0.2 12\xff\x00")
    gj.scan(**SMALL, store=tmp_path / "parts")
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")


def test_a_copy_taken_at_any_step_resumes(tmp_path, monkeypatch):
    """What is on disk before each rename or removal is what a kill at that moment would leave."""
    live, lock, copies = tmp_path / "live", threading.Lock(), []
    arguments = {"F": [0.7, 0.9], "m": 3, "n": 2}
    live.mkdir()

    def watched(step):
        def copy_first(*paths, **options):
            with lock:
                copies.append(shutil.copytree(live, tmp_path / f"copy{len(copies)}"))
                return step(*paths, **options)

        return copy_first

    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "link", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        gj.scan(**arguments, store=live / "scan.zarr")
    assert len(copies) > 30
    for copy in copies:
        if (copy / "scan.zarr").exists():
            assert open_store(copy / "scan.zarr").attrs["complete"] == 0 or open_store(
                copy / "scan.zarr"
            ).equals(open_store(live / "scan.zarr"))
        gj.scan(**arguments, store=copy / "scan.zarr")
        assert contents(copy) == contents(live)


def test_real_signals_a_second_run_and_a_full_disk(tmp_path):
    store, journal = tmp_path / "parts", tmp_path / "parts/.journal"

    def start():
        before = journal.stat().st_size if journal.exists() else 0
        process = subprocess.Popen(
            [sys.executable, "-c", INTERRUPTIBLE, *LONG, store], stderr=subprocess.PIPE, text=True
        )
        while not journal.exists() or journal.stat().st_size < before + 100:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.002)
        return process

    full = python("-c", CRAMPED, *LONG, store, check=False, env={"JAX_ENABLE_COMPILATION_CACHE": "0"})
    assert full.returncode == 2
    assert full.stderr.count("\n") == 1
    assert "File too large" in full.stderr

    process = start()
    process.send_signal(signal.SIGINT)
    assert "the same scan resumes it" in process.communicate()[1]
    assert process.returncode == 130

    process = start()
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(ValueError, match="another scan is writing"):
        gj.scan(0.8, 3, 3, store=store, overwrite=True)
    process.kill()
    process.communicate()
    assert open_store(store).attrs["complete"] == 0

    for path in (store, tmp_path / "whole"):
        gj.scan(np.linspace(0.5, 1, 20_000), range(2, 26), [1, 2], store=path)
    assert contents(store) == contents(tmp_path / "whole")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": [1, 2, 4]}, r"n\[2\] is 3 there and 4 here"),
        ({"F": [0.5, 0.6]}, "F has 7 values from 0.5 to 1.0 there and 2 values"),
        ({"protocol": "cut", "seed": 4}, "seed is 0 there and 4 here; protocol.* 'ss' there and 'cut' here"),
        ({"certify": True}, "certify is"),
    ],
)
def test_another_scan_is_never_overwritten(tmp_path, change, message):
    store = tmp_path / "scan.zarr"
    gj.scan(**SMALL, store=store)
    before = contents(store)
    with pytest.raises(ValueError, match=f"{message}.*--overwrite"):
        gj.scan(**SMALL | change, store=store)
    assert contents(store) == before


@pytest.mark.parametrize("name", ["notes", "notes/today.txt"])
def test_any_other_path_is_kept_unless_overwritten(tmp_path, name):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/today.txt").write_text("precious")
    with pytest.raises(ValueError, match="not a ghzjax scan"):
        gj.scan(**SMALL, store=tmp_path / name)
    assert (tmp_path / "notes/today.txt").read_text() == "precious"
    assert gj.scan(**SMALL, store=tmp_path / name, overwrite=True).attrs["complete"]


def test_the_working_folder_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="working folder"):
        gj.scan(**SMALL, store=".", overwrite=True)


@pytest.mark.quick
def test_version_1_opens_whole_and_resumes(tmp_path):
    shutil.unpack_archive(DATA / "scan-v1.zip", tmp_path)
    arguments = {"F": [0.7, 0.8, 0.9], "m": [2, 3], "n": [1, 5], "certify": True}
    fresh = gj.scan(**arguments)
    assert not open_store(tmp_path / "unfinished.zarr").attrs["complete"]
    for stored in (
        open_store(tmp_path / "finished.zarr"),
        gj.scan(**arguments, store=tmp_path / "unfinished.zarr"),
    ):
        xarray.testing.assert_allclose(stored, fresh, rtol=0, atol=1e-12)


def test_a_newer_format_is_refused_by_name(tmp_path):
    store = tmp_path / "scan.zarr"
    gj.scan(**SMALL, store=store)
    (store / ".zattrs").write_text(
        json.dumps(json.loads((store / ".zattrs").read_text()) | {"format_version": 2})
    )
    with pytest.raises(ValueError, match="format version 2"):
        gj.scan(**SMALL, store=store)
