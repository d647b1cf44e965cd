import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray

import ghzjax as gj
from ghzjax.cli import main
from ghzjax.scans.cluster import _task, share
from ghzjax.scans.store import Store
from tests.scans.test_landscape import SMALL, star
from tests.support import python

distributed = pytest.importorskip("distributed")
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_even_if_a_worker_is_killed(tmp_path, monkeypatch):
    arguments = {"F": np.linspace(0.5, 1, 4), "m": range(2, 14), "n": [1, 2, 3]}
    expected, write, written = gj.scan(**arguments), Store.write, []
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = min(client.run(os.getpid).values())

        def write_and_kill(self, chunk, results):
            write(self, chunk, results)
            written.append(chunk.name)
            if len(written) == 3:
                os.kill(victim, signal.SIGKILL)

        monkeypatch.setattr(Store, "write", write_and_kill)
        xarray.testing.assert_identical(
            gj.scan(**arguments, store=tmp_path / "a.zarr", client=client).load(), expected
        )
        assert len(written) == len(set(written)) == 24
        client.wait_for_workers(2)
        assert victim not in client.run(os.getpid).values()

        monkeypatch.setattr("ghzjax.scans.run.compute", lambda chunk: pytest.fail("computed here"))
        command = (
            f"scan -F 0.5:1:4 -m 2:13 -n 1:3 -o {tmp_path / 'b.zarr'} --scheduler {cluster.scheduler_address}"
        )
        assert main(command.split()) == 0
    xarray.testing.assert_identical(xarray.open_zarr(tmp_path / "b.zarr").load(), expected)


@pytest.fixture
def client():
    """In this process, where the kernels are compiled."""
    with distributed.Client(processes=False, n_workers=1, protocol="tcp://", **LOCAL) as client:
        yield client


def test_a_landscape_and_its_errors_come_back_from_a_worker(client):
    xarray.testing.assert_identical(gj.landscape(star, **SMALL, client=client), gj.landscape(star, **SMALL))
    with pytest.raises(ValueError, match=r"at t=0\.5"):
        gj.landscape(
            lambda t: star(abs(t - 0.5) - 1e-5, 0), {"t": np.linspace(0, 1, 10_001)}, 1, client=client
        )


@pytest.mark.parametrize("paused", [True, False])
def test_a_cluster_with_no_running_worker_is_reported(client, tmp_path, monkeypatch, paused):
    for name, seconds in {"NOTE_AFTER": 0, "PAUSED_PATIENCE": 2, "ABSENT_PATIENCE": 2}.items():
        monkeypatch.setattr(f"ghzjax.scans.cluster.{name}", seconds)

    def exhaust(dask_worker):
        dask_worker.memory_manager.memory_limit, dask_worker.memory_manager.memory_spill_fraction = 1, False

    client.run(exhaust) if paused else client.retire_workers(list(client.nthreads()), close_workers=True)
    while any(worker["status"] == "running" for worker in client.scheduler_info()["workers"].values()):
        time.sleep(0.05)
    message = "memory-limit 0" if paused else "no running worker"
    with (
        pytest.warns(UserWarning, match=message),
        pytest.raises(ConnectionError, match=f"{message}\n.*resumes"),
    ):
        gj.scan(0.8, 3, 3, store=tmp_path / "a.zarr", client=client)


def test_a_killed_worker_is_one_line(client, monkeypatch):
    def die(*_):
        raise distributed.KilledWorker("chunk", SimpleNamespace(address="tcp://a:1"), 3)

    monkeypatch.setattr("ghzjax.scans.cluster.compute", die)
    with pytest.raises(ConnectionError, match="workers died again and again"):
        gj.scan(0.8, 3, 3, client=client)


@pytest.mark.slow
def test_a_lost_scheduler_is_one_line_and_status_2(tmp_path):
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += [
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        tmp_path / "at.json",
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while not (tmp_path / "at.json").exists() or "}" not in (tmp_path / "at.json").read_text():
                assert scheduler.poll() is None
                time.sleep(0.05)
            address = json.loads((tmp_path / "at.json").read_text())["address"]
            arguments = (
                f"-m ghzjax scan -F 0.8 -m 3 -n 3 -o {tmp_path / 'a.zarr'} --scheduler {address}".split()
            )
            scan = subprocess.Popen([sys.executable, *arguments], stderr=subprocess.PIPE, text=True)
            assert "no running worker" in scan.stderr.readline()
        finally:
            scheduler.kill()
    line, *more = scan.communicate(timeout=100)[1].splitlines()
    assert not more, line
    assert (scan.returncode, "lost the Dask scheduler" in line, "resumes" in line) == (2, True, True)


def test_workers_on_one_machine_share_its_devices():
    workers = ["tcp://a:1", "tcp://a:2", "tcp://a:3", "tcp://b:1"]
    assert [share([0, 1], worker, workers) for worker in workers] == [[0], [1], [0], [0, 1]]


def test_a_family_keeps_the_digits_of_the_arrays_that_it_closes_over(client):
    with jax.enable_x64(True):
        links = jnp.array([0.1, 0.03]) / 3

    def family(t):
        return star(links[1], links[0] + t)

    arguments = {"axes": {"t": [0.0, 0.01]}, "n": [1, 2]}
    there = gj.landscape(family, **arguments, client=client)
    xarray.testing.assert_identical(there, gj.landscape(family, **arguments))


OPENS_A_TASK = """
import os, pickle, sys
task = pickle.loads(open(sys.argv[1], "rb").read())
assert not {"ghzjax", "jax"} & set(sys.modules)
del os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"]
try:
    task()
except ValueError as error:
    print(os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"], error)
"""


def test_a_scheduler_opens_a_task_without_ghzjax_and_a_worker_checks_its_release(tmp_path, monkeypatch):
    monkeypatch.setattr("ghzjax.scans.cluster.__version__", "0.0")
    task = _task(SimpleNamespace(work=gj.states.werner), [])
    (tmp_path / "task").write_bytes(distributed.protocol.pickle.dumps(task))
    printed = python("-c", OPENS_A_TASK, tmp_path / "task").stdout
    assert printed == f"false a worker has ghzjax {gj.__version__}, and the client has 0.0\n"
