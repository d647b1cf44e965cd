import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import filelock
import numpy as np
import pytest
import xarray
import zarr

import ghzjax as gj
from ghzjax.scans import request, run
from ghzjax.scans.datasets import open_store
from ghzjax.scans.store import Store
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


def stopped(store, chunks, job=gj.scan, **arguments):
    """Leave a store with only some chunks done."""
    write, left = Store.write, iter(range(chunks))

    def until_interrupted(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        write(*arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "write", until_interrupted)
        job(**arguments, store=store)


@pytest.mark.quick
def test_resuming_computes_only_what_is_missing(tmp_path, computed):
    gj.scan(**SMALL, store=tmp_path / "whole")
    every = set(computed)
    stopped(tmp_path / "parts", 5, **SMALL)
    unfinished = xarray.open_zarr(tmp_path / "parts")
    assert unfinished.attrs["complete"] == 0
    assert np.isnan(unfinished.rate.values).any()
    kept = {line.split()[0] for line in (tmp_path / "parts/.journal").read_text().strip().splitlines()}
    assert len(kept) == 5
    for expected in (every - kept, []):
        computed.clear()
        assert gj.scan(**SMALL, store=tmp_path / "parts").attrs["complete"] == 1
        assert sorted(computed) == sorted(expected)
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


@pytest.mark.slow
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


@pytest.mark.slow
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
@pytest.mark.parametrize("inside_a_store", [False, True])
def test_other_files_are_moved_aside_and_never_deleted(tmp_path, name, inside_a_store):
    if inside_a_store:
        gj.scan(0.8, 3, 3, store=tmp_path / "notes")
    (tmp_path / "notes").mkdir(exist_ok=True)
    (tmp_path / "notes/today.txt").write_text("precious")
    with pytest.raises(ValueError, match="moved aside"):
        gj.scan(**SMALL, store=tmp_path / name)
    with pytest.warns(UserWarning, match=f"moved to .*{name}.kept-1"):
        assert gj.scan(**SMALL, store=tmp_path / name, overwrite=True).attrs["complete"]
    assert (tmp_path / "notes/today.txt".replace(name, f"{name}.kept-1")).read_text() == "precious"


def test_a_store_alone_is_replaced_whatever_its_name(tmp_path):
    gj.scan(0.8, 3, 3, store=tmp_path / "a::b.zarr")
    assert gj.scan(**SMALL, store=tmp_path / "a::b.zarr", overwrite=True).rate.size == 42
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["a::b.zarr"]


@pytest.mark.parametrize("name", [".zattrs", ".zmetadata"])
def test_attributes_emptied_by_a_power_cut_come_back(tmp_path, computed, name):
    store = tmp_path / "scan.zarr"
    expected, whole = gj.scan(**SMALL, store=store).load(), contents(store)
    computed.clear()
    for reopen in (open_store, lambda store: gj.scan(**SMALL, store=store)):
        (store / name).write_bytes(b"")
        xarray.testing.assert_identical(reopen(store).load(), expected)
    assert (computed, contents(store)) == ([], whole)


def test_the_journal_outlives_the_sync_of_both_marks(tmp_path, monkeypatch):
    store, fsync, seen = tmp_path / "scan.zarr", os.fsync, []

    def watched(descriptor):
        fsync(descriptor)
        if store.exists() and os.path.samestat(os.fstat(descriptor), store.stat()):
            marks = ['"complete": 1' in (store / name).read_text() for name in (".zattrs", ".zmetadata")]
            seen.append((*marks, (store / ".journal").exists()))

    monkeypatch.setattr(os, "fsync", watched)
    gj.scan(0.8, 3, 3, store=store)
    assert seen == [(False, False, True), (True, False, True), (True, True, True)]


@pytest.mark.parametrize("refusal", [NotImplementedError(), OSError(errno.ENOLCK, "No locks available")])
def test_without_flock_a_dead_runs_lock_is_named_and_can_be_cleared(tmp_path, monkeypatch, refusal):
    def refuse(self):
        raise refusal

    monkeypatch.setattr(filelock.FileLock, "_acquire", refuse)
    (tmp_path / ".scan.ghzjax-marker").write_text("7\nnode12\n")
    (tmp_path / ".scan.ghzjax-owner").write_text("process 7 on node12")
    with pytest.raises(ValueError, match=r"process 7 on node12.*delete its lock") as caught:
        gj.scan(**SMALL, store=tmp_path / "scan")
    Path(str(caught.value).rpartition(", ")[2]).unlink()
    assert gj.scan(**SMALL, store=tmp_path / "scan").attrs["complete"]


@pytest.mark.quick
def test_a_file_system_with_no_locks_is_not_taken_for_a_rival(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    assert gj.scan(**SMALL, store=tmp_path / "scan").attrs["complete"]


@pytest.mark.quick
@pytest.mark.parametrize(
    "setting",
    [{"array.order": "F"}, {"array.write_empty_chunks": True}, {"default_zarr_format": 3}],
    ids=str,
)
def test_no_setting_of_zarr_changes_a_store(tmp_path, setting):
    expected = gj.scan(**SMALL, store=tmp_path / "plain").load()
    with zarr.config.set(setting):
        xarray.testing.assert_identical(gj.scan(**SMALL, store=tmp_path / "set").load(), expected)
        xarray.testing.assert_identical(open_store(tmp_path / "plain").load(), expected)
    assert contents(tmp_path / "set") == contents(tmp_path / "plain")


def test_a_store_that_claims_the_wrong_order_warns_and_is_put_right(tmp_path):
    store = tmp_path / "scan"
    gj.scan(**SMALL, store=store)
    right = contents(store)
    description = store / "rate" / ".zarray"
    description.write_text(json.dumps(json.loads(description.read_text()) | {"order": "F"}))
    with pytest.warns(UserWarning, match="may be scrambled"):
        open_store(store)
    xarray.testing.assert_identical(gj.scan(**SMALL, store=store).load(), gj.scan(**SMALL))
    assert contents(store).keys() == right.keys()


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
