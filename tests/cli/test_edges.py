"""Ctrl-C, files that must not be lost, and the note on the default protocol."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import ghzjax as gj
from tests.support import ROOT, python

# A job in the background, as a test run may be, starts with the signal ignored.
PROGRAM = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
from ghzjax.cli import main
print(flush=True)
sys.exit(main())
"""
NOTE = "--protocol joint does better"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "moments"),
    [
        ("assess state.npy -o out.json", [0.1, 0.6, 1.2, 2, 3]),
        ("threshold -m 6 -n 2:60 --protocol joint --certify out.json", [1, 4, 7]),
        ("scan -F 0.5:1:20000 -m 2:60 -n 1:40 -o out.zarr", [0.1, 1, 2, 3, 5]),
    ],
)
def test_ctrl_c_ends_a_command_at_any_moment(tmp_path, command, moments):
    # Each job must far outlast its last moment. This state does, since it is sampled near its threshold.
    noise = np.random.default_rng(0).dirichlet(np.full(128, 5.0))
    np.save(tmp_path / "state.npy", (0.555 * np.eye(128)[0] + 0.445 * noise).reshape([2] * 7))
    for moment in moments:
        process = subprocess.Popen(
            [sys.executable, "-c", PROGRAM, *command.split()],
            cwd=tmp_path,
            env=os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "0"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        process.stdout.readline()
        time.sleep(moment)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        out, err = process.communicate(timeout=60)
        assert (process.returncode, out) == (130, ""), err
        assert err.startswith("ghzjax: error: interrupted")
        assert err.count("\n") == 1, err
        assert not list(tmp_path.glob("*out.json*"))
    if "zarr" in command:
        assert not gj.open_store(tmp_path / "out.zarr").attrs["complete"]


def test_ctrl_c_does_not_reach_a_worker_that_is_still_starting():
    code = """
import os, signal
from multiprocessing.context import SpawnProcess
from ghzjax.exact import workers
signal.signal(signal.SIGINT, signal.default_int_handler)
start = SpawnProcess.start
def start_and_interrupt(worker):
    start(worker)
    os.kill(worker.pid, signal.SIGINT)
SpawnProcess.start = start_and_interrupt
workers.cores = lambda: 2
print(sorted(workers.each(abs, [(-1,), (-2,)], [1e9, 1e9])), signal.pthread_sigmask(signal.SIG_BLOCK, []))
"""
    done = python("-c", code)
    assert (done.stdout, done.stderr) == ("[(0, 1), (1, 2)] set()\n", "")


def test_certificates_replace_only_certificates(ghzjax):
    shutil.copy(ROOT / "examples/counts.json", "counts.json")
    assert "not a file of certificates" in ghzjax("threshold -m 3 -n 1 --certify counts.json", 2).err
    with pytest.raises(ValueError, match="not a file of certificates"):
        gj.certificates.save("counts.json", [])
    assert Path("counts.json").read_bytes() == (ROOT / "examples/counts.json").read_bytes()
    for n in (1, 3):
        ghzjax(f"threshold -m 3 -n {n} --certify proofs.json")
    assert [proof["n"] for proof in json.loads(Path("proofs.json").read_text())["certificates"]] == [3]


WRITERS = [
    ("rate -F 0.9 -m 3 -n 1 -o", "out.csv"),
    ("threshold -m 3 -n 1 --certify", "out.json"),
    ("scan -F 0.9 -m 3 -n 1 -o", "out.zarr"),
    ("scan -F 0.9 -m 3 -n 1 -o", "out.csv"),
    ("assess lab.csv --plot", "out.png"),
]


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_a_full_disk_names_the_file(ghzjax, monkeypatch, command, name):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert f"error: {name}: No space left on device" in ghzjax(f"{command} {name}", 2).err
    assert not list(Path().glob("*.partial"))


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_a_link_to_itself_is_one_line(ghzjax, command, name):
    Path(name).symlink_to(name)
    assert f"{name} is a link that leads back to itself" in ghzjax(f"{command} {name}", 2).err


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_a_read_only_folder_is_named(ghzjax, monkeypatch, command, name):
    Path("shut").mkdir()
    access = os.access  # the superuser may write anywhere, so the refusal is staged
    monkeypatch.setattr(
        os, "access", lambda path, *a, **k: Path(path).name != "shut" and access(path, *a, **k)
    )
    error = ghzjax(f"{command} shut/{name}", 2).err
    assert f"cannot write shut/{name}" in error
    assert "is read-only" in error


@pytest.mark.parametrize(
    "state",
    [
        "-F 0.85 -m 4",
        "-F 0.85 -m 2",
        "-F 1 -m 3",
        "-m 3 --noise dephasing=0.05",
        "-m 3 --noise depolarizing=0.05",
        "-m 3 --noise depolarizing@1=0.05",
    ],
)
def test_the_default_protocol_points_to_joint_just_where_that_does_better(ghzjax, state):
    default = ghzjax(f"rate {state} -n 1 --format json")
    joint = ghzjax(f"rate {state} -n 1 --format json --protocol joint")
    gain = json.loads(joint.out)[0]["rate"] - json.loads(default.out)[0]["rate"]
    assert (NOTE in default.err) == (gain > 1e-12)
    assert NOTE not in joint.err + ghzjax(f"rate {state} -n 1 --protocol ss").err


def test_thresholds_and_scans_point_to_joint_too(ghzjax):
    assert NOTE in ghzjax("threshold -m 3 -n 1").err
    assert NOTE in ghzjax("scan -F 0.9 -m 3 -n 1 -o out.csv").err
