"""A Dask cluster on loopback, whose workers can't see the client's files."""

import subprocess
import sys
import time

import psutil
from distributed import Client, LocalCluster

from tests.support import CASES, RAILWAY


def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(tmp_path):
    for number in range(7):
        (tmp_path / f"{number}.toml").write_text(
            RAILWAY.read_text("utf-8").replace("mean = 50", f"mean = {45 + number}"), "utf-8"
        )
    (tmp_path / "forces.csv").write_text("name,axial_kn,moment_knm\ncrown,800,100\n")
    heat = (CASES / "heat-given-forces.toml").read_text("utf-8").split("[[loads")[0]
    (tmp_path / "heat.toml").write_text(heat + '[loads]\npoints = "forces.csv"\n[criteria]\nstrength.target_beta = 3\n')
    (tmp_path / "broken.toml").write_text("kind = 3\n")
    # The paths are relative to the client's folder, which the workers are not in.
    command = [sys.executable, "-m", "tunnelcli", "run", ".", "--format", "csv", "--method", "qmc", "--samples", "1e6"]
    local = subprocess.run(command, cwd=tmp_path, capture_output=True)

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", scheduler_port=0
        ) as cluster,
        Client(cluster) as client,
    ):
        process = subprocess.Popen(
            [*command, "--scheduler", cluster.scheduler_address],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        victim = next(iter(cluster.workers.values()))
        while len(client.processing().get(victim.worker_address, ())) == 0 or not client.who_has():
            assert process.poll() is None, process.communicate()
            time.sleep(0.02)
        psutil.Process(victim.pid).kill()
        out, err = process.communicate(timeout=120)

    assert (process.returncode, out, err) == (2, local.stdout, local.stderr)
    assert out.count(b",fail,") > 100
