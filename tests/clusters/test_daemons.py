"""`sweep run` on real schedulers, sshd and SLURM, in namespaces. See run-with-daemons.

The settings in these tests are the recipes of docs/clusters.md.
"""

import os
import shutil
import signal
import sys
import time
from pathlib import Path

import psutil
import pytest

from clusters import dispatcher, roster
from tests.clusters import daemons
from tests.clusters.helpers import until
from tests.clusters.network import Network

pytestmark = pytest.mark.skipif(
    not os.environ.get("SWEEP_TEST_DAEMONS"),
    reason="needs root, network namespaces, sshd and SLURM: run `make test-clusters`",
)

SWEEP = Path(sys.executable).with_name("sweep")
STUDY = """
seed = 5
replicates = 40
algorithms = ["jv", "rr", "mine.py:gated"]
time_limit = "10m"

[grid]
clients = [20, 40]
facilities = 20
max_requirement = [1, 3]
"""
# A test holds a machine in mid-batch by closing its gate; every machine has its own /run.
ALGORITHM = """
import pathlib, time

def gated(instance):
    with open("/run/visits", "a") as visits:
        visits.write(".")
    while pathlib.Path("/run/gate").exists():
        time.sleep(0.05)
    return range(instance.facilities)
"""
SLURM = """
[slurm]
queue = "short"
cores = 1
memory = "2GB"
walltime = "1h"
min_jobs = 1
max_jobs = 2
interface = "eth0"
prologue = ["echo prologue >> /run/prologues"]
"""


def write_study(folder):
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(STUDY)
    (folder / "mine.py").write_text(ALGORITHM)


def without_timings(path):
    import xarray

    cube = xarray.open_zarr(path).load()
    cube.attrs = {}
    return cube.drop_vars([name for name in cube.data_vars if name.endswith("seconds")])


def close_gate(*machines):
    for machine in machines:
        machine.path("/run/gate").touch()


def open_gate(*machines):
    for machine in machines:
        machine.path("/run/gate").unlink()


def visits(machine):
    return machine.path("/run/visits").stat().st_size if machine.path("/run/visits").exists() else 0


class Site:
    """A driver with the study in a folder that no other machine can see."""

    def __init__(self, network, folder, expected=None):
        self.network, self.folder, self._expected = network, folder, expected
        write_study(folder)
        self.driver = network.add("driver")
        self.env = []
        self._log = folder / "sweep.log"

    def add(self, *names):
        machines = [self.network.add(name) for name in names]
        for machine in machines:
            machine.hide(self.folder)
        return machines

    def settings(self, text):
        (self.folder / "cluster.toml").write_text(text)
        return "cluster.toml"

    def start(self, *command):
        self._log.write_text("")
        place = ("env", f"--chdir={self.folder}", *self.env)
        self._run = self.driver.start(*place, *command, log=self._log)

    def sweep(self, *flags):
        self.start(SWEEP, "run", "study.toml", "-o", "out.zarr", *flags)

    @property
    def output(self):
        return self._log.read_text()

    def wait_for(self, condition):
        until(lambda: self._run.poll() is not None or condition())
        assert condition(), self.output

    def ends_with(self, code):
        assert self._run.wait(120) == code, self.output
        for noise in ("Traceback", "distributed.", "Warning"):
            assert noise not in self.output

    def interrupt(self):
        psutil.Process(self._run.pid).children()[0].send_signal(signal.SIGINT)
        self.ends_with(130)

    def gives_the_local_cube(self):
        self.ends_with(0)
        assert without_timings(self.folder / "out.zarr").identical(self._expected)


@pytest.fixture(scope="module")
def local_cube(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    network = Network(folder)
    try:
        site = Site(network, folder / "private")
        site.sweep()
        site.ends_with(0)
    finally:
        network.close()
    cube = without_timings(site.folder / "out.zarr")
    assert int(cube.optimum.count()) == 160
    return cube


@pytest.fixture
def site(tmp_path, local_cube, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "slurm.conf"))
    network = Network(tmp_path)
    try:
        yield Site(network, tmp_path / "private", local_cube)
    finally:
        network.close()


@pytest.fixture
def ssh_hosts(site, tmp_path):
    hosts = site.add("alpha", "beta")
    site.env.append(f"HOME={daemons.start_sshds(hosts, tmp_path)}")
    return hosts


@pytest.fixture
def slurm_node(site, tmp_path):
    (node,) = site.add("node")
    daemons.start_slurm(site.driver, node, tmp_path)
    return node


def jobs(site, *flags):
    return site.driver.run("squeue", "--noheader", "--format=%i", *flags).split()


def test_three_hosts_give_the_local_cube_while_one_is_killed_and_one_cut_off(site):
    head, killed, cut_off, steady = site.add("head", "killed", "cut-off", "steady")
    address = f"tcp://{head.address}:8786"
    daemons.start_scheduler(head)
    site.sweep("--cluster", address)
    site.wait_for(lambda: f"waiting for a worker to join {address}" in site.output)
    for host in (killed, cut_off, steady):
        assert not any(host.path(site.folder).iterdir())
        close_gate(host)
        daemons.start_worker(host, address)
        site.wait_for(lambda host=host: visits(host))

    killed.power_off()
    site.network.unplug(cut_off)
    open_gate(cut_off)
    time.sleep(roster.SILENT_LOOKS * dispatcher.LOOK_SECONDS + 2)  # until it counts as lost
    before = visits(cut_off)
    site.network.plug(cut_off)
    site.wait_for(lambda: visits(cut_off) > before)
    open_gate(steady)

    site.gives_the_local_cube()
    assert f"{head.address}:8786" in head.listening()
    until(lambda: not steady.processes("clusters.isolation"))


def test_another_version_is_named_and_a_lost_scheduler_can_be_resumed_from(site, tmp_path):
    head, stale, current = site.add("head", "stale", "current")
    daemons.start_scheduler(head, "--scheduler-file", tmp_path / "scheduler.json")
    older = shutil.copytree(Path(roster.__file__).parents[1] / "sweep", tmp_path / "older/sweep")
    (older / "retired.py").write_text("OLD = True")
    flags = ("--scheduler-file", tmp_path / "scheduler.json")
    daemons.start_worker(stale, *flags, env=[f"PYTHONPATH={older.parent}"])
    site.sweep("--cluster", tmp_path / "scheduler.json")
    site.wait_for(lambda: "on stale gets no work" in site.output)
    close_gate(current)
    daemons.start_worker(current, *flags)
    site.wait_for(lambda: visits(current))

    head.power_off()
    site.ends_with(2)
    assert "Lost the connection" in site.output
    assert "sweep run study.toml -o out.zarr" in site.output
    assert not visits(stale)
    site.sweep()
    site.gives_the_local_cube()


def test_only_a_client_with_the_certificate_is_served(site, tmp_path):
    head, host = site.add("head", "host")
    address = f"tls://{head.address}:8786"
    flags = daemons.tls_flags(*daemons.make_certificate(tmp_path / "ours"))
    daemons.make_certificate(tmp_path / "other")
    daemons.start_scheduler(head, *flags)
    daemons.start_worker(host, address, *flags)

    def presenting(name):
        files = f'cert = "../{name}/cert.pem"\nkey = "../{name}/key.pem"'
        return site.settings(f'address = "{address}"\n[tls]\nca_file = "../ours/cert.pem"\n{files}')

    for spec in (presenting("other"), address.replace("tls:", "tcp:")):
        site.sweep("--cluster", spec)
        site.ends_with(2)
        assert "Cannot connect to the scheduler" in site.output
    # We refuse to try with no certificate at all, so ask the scheduler directly.
    site.start("openssl", "s_client", "-tls1_2", "-connect", f"{head.address}:8786")
    site.ends_with(1)
    assert "PEER_DID_NOT_RETURN_A_CERTIFICATE" in until(head.log.read_text)
    assert not visits(host)

    site.sweep("--cluster", presenting("ours"))
    site.gives_the_local_cube()


def test_a_client_of_the_users_gives_the_local_cube_and_stays_open(site):
    head, host = site.add("head", "host")
    daemons.start_scheduler(head)
    daemons.start_worker(host, f"tcp://{head.address}:8786")
    script = f"""
import sweep
from distributed import Client

with Client("tcp://{head.address}:8786") as client:
    cube = sweep.run(sweep.Study.from_file("study.toml"), "out.zarr", client=client)
    assert client.submit(abs, -1).result() == 1
"""
    site.start(sys.executable, "-c", script)
    site.gives_the_local_cube()


def test_ssh_gives_the_local_cube_while_a_worker_is_killed(site, ssh_hosts):
    alpha, beta = ssh_hosts
    close_gate(alpha, beta)
    site.sweep("--cluster", "ssh://alpha,beta,alpha:23", "--workers", "1")
    site.wait_for(lambda: visits(alpha) and visits(beta))
    for machine in (site.driver, alpha, beta):
        outward = {port for port in machine.listening() if not port.startswith("127.0.0.1:")}
        assert outward <= {"0.0.0.0:22", "[::]:22"}
        assert not machine.processes("PRIVATE KEY")

    before = visits(alpha)
    alpha.run("kill", "-KILL", *alpha.pids("clusters.node"))
    site.wait_for(lambda: visits(alpha) > before)
    open_gate(alpha, beta)

    site.gives_the_local_cube()
    assert "Going on without alpha: cannot connect" in site.output
    for host in ssh_hosts:
        until(lambda host=host: not host.processes(sys.executable))


@pytest.mark.parametrize("death", ["ctrl-c", "kill -9"])
def test_no_ssh_worker_outlives_the_driver(site, ssh_hosts, tmp_path, death):
    alpha, _ = ssh_hosts
    odd = tmp_path / "my python; $(touch injected)"
    odd.write_text(f'#!/bin/sh\nexec {sys.executable} "$@"\n')
    odd.chmod(0o755)
    close_gate(alpha)
    spec = f"""
[ssh]
hosts = ["{alpha.address}"]
user = "root"
key = "~/.ssh/id_ed25519"
python = "{odd}"
workers = 1
"""
    site.sweep("--cluster", site.settings(spec))
    site.wait_for(lambda: visits(alpha))
    if death == "ctrl-c":
        site.interrupt()
    else:
        site.driver.run("kill", "-KILL", *site.driver.pids("study.toml"))
    until(lambda: not alpha.processes(sys.executable))
    assert not any(alpha.path("/run/tmp").iterdir())


def test_ssh_says_why_no_host_can_be_used(site, ssh_hosts, tmp_path):
    known = tmp_path / "home/.ssh/known_hosts"
    known.write_text(known.read_text().splitlines()[0])
    hosts = 'hosts = ["nobody@alpha", "beta", "alpha"]'
    site.sweep("--cluster", site.settings(f'[ssh]\n{hosts}\npython = "/absent/python"'))
    site.ends_with(2)
    for words in ("alpha: login refused", "beta: its host key", "alpha: ftfl-sweep does not start"):
        assert words in site.output


def test_slurm_gives_the_local_cube_while_a_job_is_cancelled(site, slurm_node):
    close_gate(slurm_node)
    site.sweep("--cluster", site.settings(SLURM))
    site.wait_for(lambda: visits(slurm_node) == 2)  # a second job, as calls are queueing
    first, _ = sorted(jobs(site))
    site.driver.run("scancel", first)
    site.wait_for(lambda: first not in jobs(site) and len(jobs(site, "--states=R")) == 2)
    site.wait_for(lambda: visits(slurm_node) > 2)
    open_gate(slurm_node)

    site.gives_the_local_cube()
    assert slurm_node.path("/run/prologues").read_text().count("prologue") == 3
    until(lambda: not jobs(site) and not slurm_node.processes(sys.executable))


def test_slurm_replaces_a_worker_at_the_end_of_its_life_and_ctrl_c_ends_it(site, slurm_node):
    close_gate(slurm_node)
    spec = SLURM.replace("max_jobs = 2", 'lifetime = "3s"')
    site.sweep("--cluster", site.settings(spec))
    site.wait_for(lambda: jobs(site, "--states=COMPLETED") and jobs(site, "--states=R"))
    site.interrupt()
    until(lambda: not jobs(site) and not slurm_node.processes(sys.executable))


def test_slurm_gives_back_a_job_that_has_nothing_to_do(site, slurm_node):
    script = """
import time, clusters
with clusters.connect("cluster.toml") as client, clusters.Pool(client, str) as pool:
    while pool.threads < 2:
        for _ in range(pool.vacancies):
            pool.submit("", time.sleep, 0.5)
        pool.collect(0.1)
    while pool.threads > 1:
        pool.collect(0.1)
"""
    site.settings(SLURM)
    site.start(sys.executable, "-c", script)
    site.ends_with(0)


def test_ctrl_c_cancels_a_slurm_job_that_is_still_queued(site, slurm_node):
    site.sweep("--cluster", site.settings(SLURM.replace("short", "closed")))
    site.wait_for(lambda: "waiting for SLURM to start job 1 (PartitionDown)" in site.output)
    site.interrupt()
    assert not jobs(site)
