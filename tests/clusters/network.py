"""Machines for tests: namespaces with their own network, processes, name and scratch folders.

They are joined by a bridge in a namespace of its own, so no packet can leave, and they end with
the test run, however that ends.
"""

import subprocess
from pathlib import Path

import psutil

from tests.clusters.helpers import until

NAMESPACES = ["--net", "--mount", "--uts", "--pid"]


class Machine:
    def __init__(self, name, logs, address=None):
        self.name, self.address, self.log = name, address, logs / f"{name}.log"
        self._started = []
        # Its first process reaps orphans, and takes all others with it when its input closes.
        first = f"hostname {name}; mount -t tmpfs run /run; mkdir /run/tmp; echo; cat; exit"
        self._unshare = subprocess.Popen(
            ["unshare", *NAMESPACES, "--mount-proc", "--kill-child", "bash", "-ec", first],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._unshare.stdout.readline(), "cannot create namespaces"
        self.pid = psutil.Process(self._unshare.pid).children()[0].pid
        self.run("ip", "link", "set", "lo", "up")

    def path(self, path):
        """Where a path of this machine can be reached from outside."""
        return Path(f"/proc/{self.pid}/root{path}")

    def run(self, *command):
        done = subprocess.run(self._inside(command), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def start(self, *command, log=None):
        with (log or self.log).open("a") as output:
            process = subprocess.Popen(
                self._inside(command), stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        self._started.append(process)
        return process

    def hide(self, folder):
        self.run("mount", "-t", "tmpfs", "hidden", folder)

    def processes(self, word):
        """The command lines that contain `word`."""
        return [line for line in self.run("ps", "-eww", "-o", "args").splitlines() if word in line]

    def pids(self, word):
        lines = self.run("ps", "-eww", "-o", "pid,args").splitlines()
        return [line.split()[0] for line in lines if word in line]

    def listening(self):
        """Each address:port on which something accepts connections."""
        return {line.split()[3] for line in self.run("ss", "-Hltn").splitlines()}

    def wait_for_port(self, port):
        until(lambda: any(address.endswith(f":{port}") for address in self.listening()))

    def power_off(self):
        self._unshare.kill()
        self._unshare.communicate()
        for process in self._started:
            process.wait()

    def _inside(self, command):
        enter = ["nsenter", f"--target={self.pid}", *NAMESPACES, "env", "TMPDIR=/run/tmp"]
        return [*enter, *map(str, command)]


class Network:
    def __init__(self, logs):
        self._logs = logs
        self._switch = Machine("switch", logs)
        self._switch.run("ip", "link", "add", "name", "hub", "up", "type", "bridge")
        self._machines = []

    def add(self, name):
        machine = Machine(name, self._logs, f"192.0.2.{len(self._machines) + 1}")
        self._machines.append(machine)
        # The far end is made inside the machine; its pid means nothing in the switch's own space.
        cable = ["name", name, "netns", str(self._switch.pid), "type", "veth"]
        far_end = ["peer", "name", "eth0", "netns", str(machine.pid)]
        subprocess.run(["ip", "link", "add", *cable, *far_end], check=True)
        self.plug(machine)
        machine.run("ip", "address", "add", f"{machine.address}/24", "dev", "eth0")
        machine.run("ip", "link", "set", "eth0", "up")
        return machine

    def plug(self, machine):
        self._switch.run("ip", "link", "set", "dev", machine.name, "master", "hub", "up")

    def unplug(self, machine):
        """Its packets vanish, with no word to either side."""
        self._switch.run("ip", "link", "set", "dev", machine.name, "nomaster")

    def close(self):
        for machine in (*self._machines, self._switch):
            machine.power_off()
