"""Three robots and the fusion node, each in a network namespace of its own, on one bridge.

The clock is the real one here, and so the figures need a machine that is not busy.
"""

import time

import numpy as np
import pytest
from support.network import ACTOR
from support.script import AT_ORIGIN, fleet, save

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command
from hfusion_ros.messages.inputs import density_topic
from hfusion_ros.messages.outputs import TRACKS_TOPIC

pytestmark = pytest.mark.namespaces
ROBOTS, PERIOD = "abc", 0.1


def test_a_fleet_on_a_bad_network(network, tmp_path):
    fusion_node, *filter_nodes = describe(save(fleet(dict.fromkeys(ROBOTS, AT_ORIGIN)), tmp_path))
    log = network.observe("base", tmp_path / "log", TRACKS_TOPIC, *map(density_topic, ROBOTS))
    fusion, filters = network.run("base", command(fusion_node)), {}
    for name, node in zip(ROBOTS, filter_nodes, strict=True):
        network.run(name, [*ACTOR, "detector", name])
        filters[name] = network.run(name, command(node))
    began = log.votes("abc", time.time())

    def assert_steady(title, since):
        outputs = log.events(TRACKS_TOPIC, since)
        pause = np.diff([entry["time"] for entry in outputs]).max()
        print(f"\n{title}: {len(outputs)} outputs, longest pause {1000 * pause:.0f} ms")
        assert pause <= 3 * PERIOD
        assert len({tuple(entry["ids"]) for entry in outputs}) == 1

    def assert_returns(name, since):
        delivered = log.first(density_topic(name), since)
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
    delivered = sum(len(log.events(density_topic(name), since)) for name in ROBOTS) / 3 * PERIOD / (time.time() - since)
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

    (old,) = log.events(TRACKS_TOPIC, since)[-1]["ids"]
    fusion.kill()
    time.sleep(1)
    since = time.time()
    network.run("base", command(fusion_node))
    resumed, tracking = log.first(TRACKS_TOPIC, since), log.first(TRACKS_TOPIC, since, lambda entry: entry["ids"])
    print(
        f"\nfusion: publishes {resumed - since:.2f} s after its start, and has tracks {tracking - resumed:.2f} s later"
    )
    assert tracking - resumed <= 1
    log.votes("abc", since)
    assert log.events(TRACKS_TOPIC, since)[-1]["ids"][0] > old
