"""What a release wrote opens whole."""

import csv
import dataclasses

import numpy as np
import pytest
import yaml
from rclpy.serialization import deserialize_message
from rosbags.highlevel import AnyReader

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.messages.densities import read_report
from hfusion_ros.messages.peers import HEARTBEAT, SHARED_TRACKS, read_heartbeat, read_shared
from hfusion_ros.messages.supplements import SUPPLEMENT, read_supplement
from hfusion_ros.messages.tracks import TRACK_ARRAY, read_tracks
from hfusion_ros.nodes.conversion import message_class
from hfusion_ros.settings.loading import as_content, load_settings
from hfusion_ros.tables import read_table


def flattened(value, key=""):
    """The leaves of a fleet file's content or of a message, by dotted key."""
    if hasattr(value, "get_fields_and_field_types"):
        value = {name: getattr(value, name) for name in value.get_fields_and_field_types()}
    elif dataclasses.is_dataclass(value):
        value = {name: item for name, item in vars(value).items() if not name.startswith("_")}
    elif hasattr(value, "__len__") and not isinstance(value, str | dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {key: value}
    return {path: leaf for name, item in value.items() for path, leaf in flattened(item, f"{key}.{name}").items()}


def as_recorded(release):
    """Each message's type, its bytes, and its content by the definitions that the bag itself carries."""
    with AnyReader([release / "messages_bag"]) as bag:
        return [(link.msgtype, bytes(data), bag.deserialize(data, link.msgtype)) for link, _, data in bag.messages()]


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["fleet.yaml", "settings.yaml", "every_key.yaml"])
def test_a_fleet_file_keeps_every_value(release, name):
    stored = flattened(yaml.safe_load((release / name).read_text()))
    assert stored.items() <= flattened(as_content(load_settings(release / name))).items()


def test_todays_message_classes_read_every_recorded_field(release):
    messages = as_recorded(release)
    assert {kind.split("/")[-1] for kind, _, _ in messages} >= {"TrackArray", "MultiBernoulli", "GaussianMixture"}
    for kind, data, content in messages:
        assert flattened(deserialize_message(data, message_class(kind))) == flattened(content)


def test_recorded_tracks_and_densities_are_taken_in(release):
    with open_recording([release / "messages_bag"], pytest.fail) as bag:
        messages = list(bag.messages(bag.topics))
    assert [flattened(message.content) for message in messages] == [flattened(own) for *_, own in as_recorded(release)]
    for _, topic, kind, content in messages:
        if kind == TRACK_ARRAY:
            assert read_tracks(content).ids.tolist() == [track.id for track in content.tracks] != []
        elif kind == SUPPLEMENT:
            assert read_supplement(content, "a").attributes.classes.tolist() == content.classes != []
        elif kind == SHARED_TRACKS:
            assert read_shared(content, "peer", "map").tracks.ids.tolist() == content.ids.tolist() != []
        elif kind == HEARTBEAT:
            assert read_heartbeat(content).name == content.name
        elif "/sensors/" in topic:
            density = read_report(content, topic.split("/")[-2], "map").density
            assert getattr(density, "components", density).means.ravel().tolist() == content.means.tolist() != []


def test_a_table_of_tracks_is_read_and_scored(hfusion, release):
    stored, snapshots = rows(release / "tracks.csv"), read_table(release / "tracks.csv")
    assert [key for snapshot in snapshots for key in snapshot.ids] == [row["id"] for row in stored]
    places = np.concatenate([snapshot.points for snapshot in snapshots])
    assert places.tolist() == [[float(row["x"]), float(row["y"])] for row in stored]
    gospa = {"release-1": "1.617", "release-2": "0.08931"}[release.name]
    assert f"GOSPA {gospa} m" in hfusion("evaluate", release / "tracks.csv", release / "truth.csv")


@pytest.mark.parametrize("name", ["fleet.yaml", "settings.yaml"])
def test_a_stored_fleet_file_still_tracks_its_recording(hfusion, release, tmp_path, name):
    """Tracks may get better, so only most of the stored ones must be found again."""
    hfusion("replay", release / "detections_bag", "--config", release / name, "--out", tmp_path, "--no-report")
    today = {snapshot.time: snapshot.points for snapshot in read_table(tmp_path / "tracks.csv")}
    gaps = [
        np.linalg.norm(today.get(stored.time, np.empty((0, 2))) - point, axis=1).min(initial=np.inf)
        for stored in read_table(release / "tracks.csv")
        for point in stored.points
    ]
    assert np.quantile(gaps, 0.7) < 0.2
