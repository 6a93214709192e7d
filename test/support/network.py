"""Hosts in network namespaces of their own, on one bridge, and what an observer among them has heard."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from hfusion_ros.live.processes import end, start

TESTS = Path(__file__).parents[1]
ACTOR = [sys.executable, str(TESTS / "fleet/actor.py")]


class Network:
    def __init__(self):
        self.made, self.processes = [], []

    def build(self, hosts):
        self._add("switch")
        self.do("switch", "ip link add wifi up type bridge", "ip link add island up type bridge")
        for number, host in enumerate(hosts, 1):
            self._add(host)
            self.do("switch", f"ip link add port{number} up master wifi type veth peer eth0 netns {self.name(host)}")
            self.do(host, f"ip address add 10.99.0.{number}/24 dev eth0")
            self.do(host, "ip link set eth0 up", "ip link set lo up", "ip route add default dev eth0")
            self.do(host, "nft add table ip air")
            # Before the kernel joins fragments, so that a large message is lost more often, as on the air.
            self.do(host, "nft add chain ip air arrivals { type filter hook prerouting priority -500 ; }")

    def name(self, host):
        return f"hfusion-{os.getpid()}-{host}"

    def do(self, host, *lines):
        for line in lines:
            subprocess.run(["ip", "netns", "exec", self.name(host), *line.split()], check=True, capture_output=True)

    def run(self, host, words, **options):
        transport = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
        environment = os.environ | transport | {"OPENBLAS_NUM_THREADS": "1"}
        for name in ("ROS_LOCALHOST_ONLY", "ROS_PYTHON_CHECK_FIELDS"):  # the second takes time
            environment.pop(name, None)
        environment["PYTHONPATH"] = os.pathsep.join([str(TESTS), environment.get("PYTHONPATH", "")])
        self.processes.append(start(["ip", "netns", "exec", self.name(host), *words], env=environment, **options))
        return self.processes[-1]

    def lose(self, host, percent):
        rule = f"nft add rule ip air arrivals iifname eth0 numgen random mod 100 < {percent} drop"
        self.do(host, "nft flush chain ip air arrivals", *([rule] if percent else []))

    def plug(self, number, connected):
        """Hosts that are cut off still reach each other."""
        self.do("switch", f"ip link set port{number} master {'wifi' if connected else 'island'}")

    def observe(self, host, path, *topics):
        with path.open("w") as file:
            self.run(host, [*ACTOR, "observer", *topics], stdout=file)
        return Log(path)

    def close(self):
        end(self.processes)
        for name in self.made:
            subprocess.run(["ip", "netns", "delete", name], check=True)

    def _add(self, host):
        subprocess.run(["ip", "netns", "add", self.name(host)], check=True, capture_output=True)
        self.made.append(self.name(host))


class Log:
    """DDS may connect an observer to a robot a little sooner or later than the fusion node beside it."""

    def __init__(self, path):
        self._path = path

    def events(self, kind, since):
        entries = map(json.loads, self._path.read_text().split("\n")[:-1])
        return [entry for entry in entries if entry["kind"] == kind and entry["time"] > since]

    def first(self, kind, since, condition=lambda _: True):
        while not (found := list(filter(condition, self.events(kind, since)))):
            assert time.time() < since + 90, f"no such {kind} came"
            time.sleep(0.2)
        return found[0]["time"]

    def votes(self, names, since):
        return self.first("hfusion/tracks", since, lambda entry: entry["sensors"] == [list(names)])
