"""Three robots and the fusion node, each in a network namespace of its own, on one bridge.

The clock is the real one here, and so the figures need a machine that is not busy.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from support.script import AT_ORIGIN, fleet, save

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command, end, start

pytestmark = pytest.mark.namespaces
ROBOTS, PERIOD = "abc", 0.1
ACTOR = [sys.executable, str(Path(__file__).with_name("actor.py"))]


class Network:
    def __init__(self):
        self.made, self.processes = [], []

    def build(self, hosts):
        self._add("switch")
        self.do("switch", "ip link add wifi up type bridge")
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
        environment = os.environ | transport | {"ROS_LOCALHOST_ONLY": "0"}
        self.processes.append(start(["ip", "netns", "exec", self.name(host), *words], env=environment, **options))
        return self.processes[-1]

    def lose(self, host, percent):
        rule = f"nft add rule ip air arrivals iifname eth0 numgen random mod 100 < {percent} drop"
        self.do(host, "nft flush chain ip air arrivals", *([rule] if percent else []))

    def plug(self, number, connected):
        self.do("switch", f"ip link set port{number} {'master wifi' if connected else 'nomaster'}")

    def close(self):
        end(self.processes)
        for name in self.made:
            subprocess.run(["ip", "netns", "delete", name], check=True)

    def _add(self, host):
        subprocess.run(["ip", "netns", "add", self.name(host)], check=True, capture_output=True)
        self.made.append(self.name(host))


@pytest.fixture
def network():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("this needs the commands ip and nft")
    network = Network()
    try:
        try:
            network.build([*ROBOTS, "base"])
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces cannot be made here: {error.stderr.decode().strip()}")
        yield network
    finally:
        network.close()


class Log:
    """What an observer beside the fusion node heard. DDS may connect it to a robot a little sooner or later."""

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
        return self.first("tracks", since, lambda entry: entry["sensors"] == [list(names)])


def test_a_fleet_on_a_bad_network(network, tmp_path):
    fusion_node, *filter_nodes = describe(save(fleet(dict.fromkeys(ROBOTS, AT_ORIGIN)), tmp_path))
    with (tmp_path / "log").open("w") as file:
        network.run("base", [*ACTOR, "observer", *ROBOTS], stdout=file)
    fusion, filters, log = network.run("base", command(fusion_node)), {}, Log(tmp_path / "log")
    for name, node in zip(ROBOTS, filter_nodes, strict=True):
        network.run(name, [*ACTOR, "detector", name])
        filters[name] = network.run(name, command(node))
    began = log.votes("abc", time.time())

    def assert_steady(title, since):
        outputs = log.events("tracks", since)
        pause = np.diff([entry["time"] for entry in outputs]).max()
        print(f"\n{title}: {len(outputs)} outputs, longest pause {1000 * pause:.0f} ms")
        assert pause <= 3 * PERIOD
        assert len({tuple(entry["ids"]) for entry in outputs}) == 1

    def assert_returns(name, since):
        delivered = log.first(f"density {name}", since)
        voted = log.votes("abc", since)
        print(f"\n{name}: DDS delivers after {delivered - since:.2f} s, and it votes {voted - delivered:.2f} s later")
        assert voted - delivered <= 2

    for outage in (3, 25):  # the second is longer than DDS remembers a peer
        since = time.time()
        network.plug(1, False)
        log.votes("bc", since)
        time.sleep(max(since + outage - time.time(), 0))
        network.plug(1, True)
        assert_returns("a", time.time())
        assert_steady(f"a is cut off for {outage} s", since)

    since = time.time()
    for host in (*ROBOTS, "base"):
        network.lose(host, 20)
    time.sleep(15)
    delivered = sum(len(log.events(f"density {name}", since)) for name in ROBOTS) / 3 * PERIOD / (time.time() - since)
    assert 0.4 < delivered < 0.9
    assert_steady(f"20% of packets are lost, and {1 - delivered:.0%} of densities", since)
    for host in (*ROBOTS, "base"):
        network.lose(host, 0)

    since = time.time()
    filters["b"].kill()
    log.votes("ac", since)
    network.run("b", command(filter_nodes[1]))
    assert_returns("b", time.time())
    assert_steady("b's filter is killed and restarted", since)
    assert_steady("all of that", began)

    (old,) = log.events("tracks", since)[-1]["ids"]
    fusion.kill()
    time.sleep(1)
    since = time.time()
    network.run("base", command(fusion_node))
    resumed, tracking = log.first("tracks", since), log.first("tracks", since, lambda entry: entry["ids"])
    print(
        f"\nfusion: publishes {resumed - since:.2f} s after its start, and has tracks {tracking - resumed:.2f} s later"
    )
    assert tracking - resumed <= 1
    log.votes("abc", since)
    assert log.events("tracks", since)[-1]["ids"][0] > old
