import os
import signal

import numpy as np
import pytest
import xarray

import ghzjax as gj
from ghzjax.cli import main
from ghzjax.scans.store import Store

distributed = pytest.importorskip("distributed")


def test_a_cluster_gives_the_same_result_even_if_a_worker_is_killed(tmp_path, monkeypatch):
    arguments = {"F": np.linspace(0.5, 1, 4), "m": range(2, 14), "n": [1, 2, 3]}
    expected, write, written = gj.scan(**arguments), Store.write, []
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster,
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
