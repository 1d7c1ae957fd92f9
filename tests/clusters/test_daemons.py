"""`sweep run` on real schedulers, sshd and SLURM, in namespaces. See run-with-daemons.

They follow the recipes of docs/clusters.md.
"""

import json
import os
import sys
import time
from pathlib import Path

import pytest
import xarray

from clusters.pool import monitor, roster
from tests.clusters import daemons
from tests.clusters.driving import (
    SWEEP,
    Site,
    broken_library,
    close_gate,
    open_gate,
    other_version,
    visits,
    without_timings,
)
from tests.clusters.helpers import until
from tests.clusters.network import Network

pytestmark = pytest.mark.skipif(
    not os.environ.get("SWEEP_TEST_DAEMONS"),
    reason="needs root, network namespaces, sshd and SLURM: run `make test-clusters`",
)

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
    time.sleep(roster.SILENT_POLLS * monitor.POLL_SECONDS + 2)  # until it counts as lost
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
    flags = ("--scheduler-file", tmp_path / "scheduler.json")
    daemons.start_worker(stale, *flags, env=[other_version(tmp_path)])
    site.sweep("--cluster", tmp_path / "scheduler.json", "--wait-for-scheduler", "5s")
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


def test_sick_hosts_are_named_and_the_cube_is_the_local_one(site, tmp_path):
    head, stale, broken, walled, healthy = site.add("head", "stale", "broken", "walled", "healthy")
    address = f"tcp://{head.address}:8786"
    study = site.folder / "study.toml"
    study.write_text(f'depends = ["k.txt"]{study.read_text()}')
    (site.folder / "k.txt").write_text("new")
    for host in (stale, broken, walled, healthy):
        host.path(site.folder / "k.txt").write_text("old" if host is stale else "new")
    close_gate(healthy)
    daemons.start_scheduler(head)
    site.sweep("--cluster", address)
    daemons.start_worker(healthy, address)
    site.wait_for(lambda: visits(healthy))
    daemons.start_worker(stale, address)
    daemons.start_worker(broken, address, env=[broken_library(tmp_path)])
    ports = ("--listen-address", "tcp://127.0.0.1:9000")  # It is not where it says that it is.
    daemons.start_worker(
        walled, address, *ports, "--contact-address", f"tcp://{walled.address}:9000"
    )
    reasons = (
        f"on stale gets no work: its {site.folder}/k.txt, which the study depends on, differs",
        "on broken gets no work: it cannot solve a tiny instance. OSError: GLIBC_2.28",
        f"the scheduler cannot reach it at tcp://{walled.address}:9000",
    )
    site.wait_for(lambda: all(reason in site.output for reason in reasons))
    open_gate(healthy)

    site.gives_the_local_cube()
    assert not any(map(visits, (stale, broken, walled)))


def test_a_cut_link_is_waited_out_and_can_be_watched_from_another_machine(site):
    head, host = site.add("head", "host")
    desk = site.network.add("desk")  # which shares the driver's folder
    address = f"tcp://{head.address}:8786"
    daemons.start_scheduler(head)
    close_gate(host)
    daemons.start_worker(host, address)
    site.sweep("--cluster", address)
    site.wait_for(lambda: visits(host))
    site.wait_for(lambda: "gated" in [each["stage"] for each in site.status(desk)["under_way"]])
    assert [worker["host"] for worker in site.status(desk)["workers"]] == ["host"]

    site.network.unplug(site.driver)
    site.wait_for(lambda: "Lost the connection" in site.output)
    status = site.status(desk)
    assert (status["running"], status["sweep"]["waiting_for"]) == (
        True,
        f"the scheduler at {address}",
    )
    site.network.plug(site.driver)
    site.wait_for(lambda: "The scheduler is back" in site.output)
    open_gate(host)

    site.gives_the_local_cube()
    assert visits(host) == 160  # The run that was under way was not begun again.


def test_a_sweep_whose_machine_dies_is_seen_to_be_dead_from_another(site):
    desk = site.network.add("desk")
    close_gate(site.driver)
    site.sweep("--workers", "1")
    site.wait_for(lambda: visits(site.driver))
    assert site.status(desk)["running"]
    site.driver.power_off()
    until(lambda: not site.status(desk)["running"])
    assert (site.status(desk)["sweep"]["life"], site.status(desk)["state"]) == (
        "dead",
        "unfinished",
    )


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


def test_a_client_of_the_users_gives_the_local_cube_and_stays_open(site, tmp_path):
    head, host = site.add("head", "host")
    for package in ("clusters", "sweep", "tasks"):  # a scheduler needs only Dask
        (tmp_path / f"{package}.py").write_text("raise ImportError")
    daemons.start_scheduler(head, env=[f"PYTHONPATH={tmp_path}"])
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


def test_input_files_reach_a_host_that_lacks_them_here_without_tls(site, ssh_hosts):
    (site.folder / "sites.txt").write_text("2 2\n9 3\n9 4\n1\n1 7\n1\n5 2\n")
    (site.folder / "study.toml").write_text('family = "files"\n[grid]\nfile = "sites.txt"')
    site.sweep("--cluster", site.settings('encrypt = false\n[ssh]\nhosts = "alpha"\nworkers = 1'))
    site.ends_with(0)
    # Opening the first facility costs 3 + 1 + 5; the second, 4 + 7 + 2; both, 7 + 1 + 2.
    assert set(without_timings(site.folder / "out.zarr").optimum.values.flat) == {9}


def test_ssh_stops_when_every_host_has_another_version(site, ssh_hosts, tmp_path):
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\n{other_version(tmp_path)} exec {sys.executable} "$@"\n')
    python.chmod(0o755)
    daemons.make_certificate(site.folder)
    tls = '[tls]\nca_file = "cert.pem"\ncert = "cert.pem"\nkey = "key.pem"'
    site.sweep("--cluster", site.settings(f'[ssh]\nhosts = "alpha"\npython = "{python}"\n{tls}'))
    site.ends_with(2)
    assert "on alpha gets no work" in site.output
    assert "No worker can be used" in site.output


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


def test_ssh_gets_past_a_crowded_bastion_with_a_locked_key_in_the_agent(site, tmp_path):
    bastion, *hosts = site.add("bastion", "alpha", "beta")
    home = daemons.start_sshds([bastion, *hosts], tmp_path, "MaxStartups 1\n")
    with (home / ".ssh/config").open("a") as config:
        config.write("Host * # all\n ProxyJump bastion\n IdentityFile ~/.ssh/absent\n")
    site.env.append(f"HOME={home}")
    key = home / ".ssh/id_ed25519"
    site.settings(f'[ssh]\nhosts = ["alpha", "beta"]\nkey = "{key}"\nworkers = 1')
    close_gate(*hosts)
    lock = f"ssh-add {key} && ssh-keygen -p -N secret -f {key}"
    run = f"{SWEEP} run study.toml -o out.zarr --cluster cluster.toml"
    site.start("ssh-agent", "sh", "-c", f"{lock} && {run}")
    site.wait_for(lambda: all(map(visits, hosts)))
    open_gate(*hosts)
    site.gives_the_local_cube()
    assert "past MaxStartups" in bastion.log.read_text()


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


def test_slurm_stops_with_the_reason_when_its_only_node_is_sick(site, slurm_node, tmp_path):
    spec = SLURM.replace("echo prologue >> /run/prologues", f"export {broken_library(tmp_path)}")
    site.sweep("--cluster", site.settings(spec))
    site.ends_with(2)
    assert "GLIBC_2.28" in site.output.partition("No worker can be used")[2]
    until(lambda: not jobs(site))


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


def test_the_manuals_job_array_merges_into_the_local_cube(site, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/clusters.md").read_text()
    recipe = manual.partition("## A SLURM job array")[2].partition("```sh")[2].partition("```")[0]
    for large, small in (("1-16", "1-3"), ("/16", "/3"), ("task=8", "task=1")):  # for two cores
        assert large in recipe
        recipe = recipe.replace(large, small)
    node = site.network.add("node")  # which shares the driver's folder
    daemons.start_slurm(site.driver, node, tmp_path)
    site.env.append(f"PATH={SWEEP.parent}:{os.environ['PATH']}")
    site.start("sh", "-ec", recipe)
    site.ends_with(0)
    until(lambda: not jobs(site))

    site.gives_the_local_cube()
    history = json.loads(xarray.open_zarr(site.folder / "out.zarr").attrs["runs"])
    ran = [(entry["threads"], entry["hosts"]) for entry in history if entry["threads"]]
    assert ran == [(1, ["node"])] * 3
