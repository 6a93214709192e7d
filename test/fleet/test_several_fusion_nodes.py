"""The hall's four sensors and several fusion nodes, in network namespaces, on the real clock."""

import itertools
import time

import numpy as np
import pytest
from support.hall import EAST, SENSORS, WEST, Picture, agreement, crossings, hall_fleet, longest_double, walkers
from support.network import ACTOR
from support.script import save

from hfusion_ros.live.description import describe
from hfusion_ros.live.processes import command
from hfusion_ros.messages.outputs import TRACKS_TOPIC

pytestmark = pytest.mark.namespaces


@pytest.fixture
def rate():
    return 10


@pytest.fixture
def start_fusion(network, tmp_path, rate):
    """Starts the sensors, and gives a function that starts a fusion node whose file names none of them."""
    for node in describe(save(hall_fleet(), tmp_path), fusion=False):
        name = node.parameters["sensor"]
        network.run(name, [*ACTOR, "hall", name, str(rate)])
        network.run(name, command(node))

    def start(host, **fleet):
        (folder := tmp_path / host).mkdir(exist_ok=True)
        (node,) = describe(save({"rate": rate, "fleet": fleet}, folder), fusion_name=f"fusion_{host}")
        return network.run(host, command(node))

    return start


def pictures(log, since, topic=TRACKS_TOPIC):
    def picture(time, stamp, ids, places, **_):
        return Picture.of(time, stamp, ids, [complex(*place) for place in places], walkers(stamp))

    return [picture(**entry) for entry in log.events(topic, since)]


def hears_all(entry):
    return set().union(*entry["sensors"]) == SENSORS.keys()


def test_a_standby_takes_over(network, start_fusion, tmp_path):
    log = network.observe("base", tmp_path / "log", TRACKS_TOPIC)
    running = start_fusion("a")
    began = log.first(TRACKS_TOPIC, time.time(), hears_all)
    shares = []
    for host in "dadad":
        standby = start_fusion(host)
        time.sleep(12)
        running.kill()
        running, killed = standby, time.time()
        time.sleep(2)
        seen = pictures(log, killed - 1)
        before, after = max(itertools.pairwise(seen), key=lambda two: two[1].arrival - two[0].arrival)
        pause, kept = after.arrival - before.arrival, agreement(before, after)
        print(f"\nstandby: a pause of {pause:.2f} s, and {kept:.0%} of {len(before.ids)} ids kept")
        assert seen[-1].arrival > killed + 1.5
        assert pause <= 0.5
        shares.append(kept)
    assert np.mean(shares) >= 0.95
    assert np.diff([entry["stamp"] for entry in log.events(TRACKS_TOPIC, began)]).min() > 0.09  # never two sets


@pytest.mark.parametrize("rate", [5])  # four whole fleets at 10 Hz are too much for two cores
def test_a_fleet_with_a_node_on_each_robot_is_cut_and_healed(network, start_fusion, tmp_path):
    logs = {name: network.observe(name, tmp_path / f"{name}.log", f"{name}/{TRACKS_TOPIC}") for name in SENSORS}
    for name in SENSORS:
        start_fusion(name, output=name)

    def all_hear_all(since):
        return max(log.first(f"{name}/{TRACKS_TOPIC}", since, hears_all) for name, log in logs.items())

    def least_agreement(moment):
        time.sleep(max(moment + 1 - time.time(), 0))
        own = [pictures(log, moment - 1, f"{name}/{TRACKS_TOPIC}") for name, log in logs.items()]
        latest = [[picture for picture in each if picture.arrival <= moment][-1] for each in own]
        assert min(len(picture.ids) for picture in latest) >= 10
        return min(agreement(*two) for two in itertools.permutations(latest, 2))

    assert least_agreement(all_hear_all(time.time()) + 5) >= 0.95
    for outage in (10, 30):  # the second is longer than DDS remembers a peer
        for port in (3, 4):
            network.plug(port, False)
        time.sleep(outage)
        apart = least_agreement(time.time())
        for port in (3, 4):
            network.plug(port, True)
        healed = time.time()
        reconnected = all_hear_all(healed)
        together = [least_agreement(reconnected + later) for later in (1, 2)]
        print(f"\ncut for {outage} s: {apart:.0%} agree. DDS is back after {reconnected - healed:.1f} s;", end=" ")
        print(f"1 s later {together[0]:.0%} agree, and 2 s later {together[1]:.0%}")
        assert apart < 0.5
        assert together[1] >= 0.95


def test_walkers_cross_between_two_zones(network, start_fusion, tmp_path):
    log = network.observe("base", tmp_path / "log", TRACKS_TOPIC)
    start_fusion("a", zone=WEST)
    start_fusion("d", zone=EAST)
    began = log.first(TRACKS_TOPIC, time.time(), hears_all) + 3
    time.sleep(90)
    seen = pictures(log, began)
    kept, double = crossings(seen, walkers), longest_double(seen)
    print(f"\nzones: {sum(kept)} of {len(kept)} crossings keep the id, and the longest double lasts {double} s")
    assert len(kept) > 40
    assert np.mean(kept) >= 0.9
    assert double <= 0.5
    assert np.diff([picture.stamp for picture in seen]).min() > 0.09
