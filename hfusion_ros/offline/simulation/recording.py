"""A scene as ROS messages, and as a recording on disk."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from hfusion_ros.messages.common import Fields
from hfusion_ros.messages.detections import POSE_ARRAY, pose_array_fields
from hfusion_ros.messages.surroundings import GRID, TF_MESSAGE, grid_fields, transform_fields
from hfusion_ros.offline.bags.writing import write_bag
from hfusion_ros.offline.output_folder import output_folder
from hfusion_ros.offline.simulation.scene import NewMap, Poses, Scene, Sweep
from hfusion_ros.offline.tables import Snapshot, write_truth
from hfusion_ros.sensing.view import as_points
from hfusion_ros.settings.loading import dump_settings
from hfusion_ros.settings.schema import Settings

_DELAY = 0.02  # s from a stamp to the message's arrival


class Sent(NamedTuple):
    time: float
    topic: str
    type_name: str
    fields: Fields


def as_message(event: Sweep | Poses | NewMap, settings: Settings) -> Sent:
    time, world = event.time, settings.world_frame
    if isinstance(event, Sweep):
        name = event.view.name
        fields = pose_array_fields(time, f"{name}/sensor", as_points(event.view.local(event.points)))
        return Sent(time + _DELAY, settings.sensors[name].topic, POSE_ARRAY, fields)
    if isinstance(event, Poses):
        poses = [
            transform_fields(time, world, f"{view.name}/sensor", *view.position, view.heading) for view in event.views
        ]
        return Sent(time + _DELAY, "/tf_static" if event.fixed else "/tf", TF_MESSAGE, {"transforms": poses})
    return Sent(time + _DELAY, settings.map.topic or "/map", GRID, grid_fields(time, world, event.grid))


def write_recording(scene: Scene, out: Path, force: bool = False) -> None:
    with (
        output_folder(out, ("bag", "fleet.yaml", "reference.yaml", "truth.csv"), force) as folder,
        write_bag(folder / "bag") as write,
        (folder / "truth.csv").open("w") as truth,
    ):
        (folder / "fleet.yaml").write_text(dump_settings(scene.fleet))
        (folder / "reference.yaml").write_text(f"cutoff: {scene.cutoff}\n")
        truth.write("time,id,x,y,scored\n")
        for event in scene.events():
            if isinstance(event, Snapshot):
                write_truth(truth, event)
            else:
                write(*as_message(event, scene.settings))
