"""`train` and `compare` on a real Dask scheduler, with two worker processes, all on loopback."""

import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from polehop import console
from polehop_runtime.formats.site_format import save_site
from polehop_trainer import parallel
from tests.support import planar_site, polehop, scattered

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SHORT = ("--population", 12, "--generations", 8)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.file = ("--scheduler-file", folder / "scheduler.json")

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, *self.file]
        self.processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=self.folder))

    def add_worker(self):
        self.start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", self.folder)

    def kill(self, index):
        process = self.processes.pop(index)
        process.kill()
        process.wait()


@contextmanager
def running(folder):
    cluster = Cluster(folder)
    try:
        cluster.start("scheduler", "--port", "0")
        cluster.add_worker()
        with distributed.Client(
            scheduler_file=str(cluster.file[1]), timeout=120, set_as_default=False
        ) as client:
            cluster.client = client
            yield cluster
    finally:
        while cluster.processes:
            cluster.kill(-1)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def site(tmp_path):
    save_site(planar_site(scattered(25, 16), [(4, 4), (12, 4), (8, 12)], uavs=2), tmp_path / "site.json")
    return tmp_path / "site.json"


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        ("compare", "--methods", "classic,ga-ts-rh", "--runs", 6),
        ("train", "--classic"),
        ("train", "--no-plan", "--conditions", "rough"),
    ],
    ids=["compare", "classic", "field"],
)
def test_a_cluster_gives_the_local_files_though_a_worker_dies_midway(
    cluster, site, tmp_path, monkeypatch, command
):
    local = polehop(*command, site, *SHORT, "-o", tmp_path / "local")
    cluster.add_worker()
    cluster.client.wait_for_workers(2, timeout=120)

    @contextmanager
    def killing(_):
        def progress(done, _):
            if done > 0.3 and len(cluster.processes) == 3:
                cluster.kill(1)

        yield progress

    monkeypatch.setattr(console, "progress", killing)
    threads = parallel.thread_pool

    def only_for_planning_and_the_report(job, count):
        assert job is None or isinstance(job, dict), "the search fell back on this machine"
        return threads(job, count)

    monkeypatch.setattr(parallel, "thread_pool", only_for_planning_and_the_report)
    address = cluster.client.scheduler.address
    remote = polehop(*command, site, *SHORT, "--scheduler", address, "-o", tmp_path / "remote")
    assert len(cluster.processes) == 2
    assert remote.status == local.status != 2, remote.err
    assert files(tmp_path / "remote") == files(tmp_path / "local") != {}


@pytest.mark.slow
def test_a_scheduler_that_dies_is_named_without_a_traceback(site, tmp_path, monkeypatch, caplog):
    @contextmanager
    def killing(_):
        yield lambda done, _: done > 0.3 and len(cluster.processes) == 2 and cluster.kill(0)

    monkeypatch.setattr(console, "progress", killing)
    with running(tmp_path) as cluster:
        address = cluster.client.scheduler.address
        cluster.client.close()
        ran = polehop("train", site, "--classic", *SHORT, "--scheduler", address, "-o", tmp_path / "out")
    assert ran.status == 2
    assert "the scheduler went away" in ran.err
    assert "Traceback" not in ran.err + caplog.text


def test_an_address_with_no_scheduler_is_named(site, tmp_path, monkeypatch):
    monkeypatch.setattr("polehop_trainer.parallel.dask.CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (
            f"tcp://127.0.0.1:{deaf.getsockname()[1]}",
            "tcp://127.0.0.1:port",
            "udp://127.0.0.1",
        ):
            ran = polehop("compare", site, "--scheduler", address, "-o", tmp_path / "out")
            assert ran.status == 2
            assert "no Dask scheduler answers" in ran.err
