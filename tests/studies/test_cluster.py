"""A real Dask scheduler and two worker processes on loopback, with no access to our files."""

import shutil
import subprocess
import sys

import pytest

import fmo_model as fmo
from fmo_model.cli.example import EXAMPLES

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

WORKER = """
import asyncio, sys
from distributed import Worker

async def main():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False,
                      dashboard_address="127.0.0.1:0", local_directory=".") as worker:
        await worker.finished()

asyncio.run(main())
"""


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_port=0, scheduler_kwargs={"dashboard": False}, **loopback
    ) as cluster:
        command = [sys.executable, "-c", WORKER, cluster.scheduler_address]
        workers = [subprocess.Popen(command, cwd=tmp_path / "elsewhere") for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            yield cluster, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_sweep_on_a_cluster_equals_the_local_one_and_survives_a_lost_worker(tmp_path, cluster):
    cluster, workers = cluster
    (tmp_path / "input").mkdir()
    for name in ("bracket.toml", "bracket.msh"):
        shutil.copy(EXAMPLES / name, tmp_path / "input")
    file = fmo.read_problem(tmp_path / "input" / "bracket.toml", {"case.hang.stress": None})
    shutil.rmtree(tmp_path / "input")
    vary, lost = {"case.hang.compliance_ratio": [1.5, 1.8, 2.1, 2.4, 2.7, 3, 3.3, 3.6]}, []

    def kill_a_busy_worker(run, ended, total):
        if ended == 1:
            states = cluster.scheduler.workers.values()
            busiest = max(states, key=lambda state: len(state.processing))
            lost.append(len(busiest.processing))
            next(worker for worker in workers if worker.pid == busiest.pid).kill()

    remote = fmo.sweep(
        file,
        vary,
        out=tmp_path / "out",
        pictures=False,
        scheduler=cluster.scheduler_address,
        progress=kill_a_busy_worker,
    )
    assert lost[0] > 0
    local = fmo.sweep(file, vary)
    assert [run.status for run in remote.runs] == ["optimal"] * 8
    for there, here in zip(remote.runs, local.runs, strict=True):
        stored = fmo.load_result(tmp_path / "out" / there.folder)
        assert (there.label, stored.iterations) == (here.label, here.result.iterations)
        assert stored.blocks == pytest.approx(here.result.blocks, rel=1e-9)
