import numpy as np
import pytest

from hfusion_ros.sensing.grid import OCCUPIED
from hfusion_ros.sensing.view import as_complex
from hfusion_ros.simulation.corners import TOP_SPEED, Corners
from hfusion_ros.tables import Snapshot


def run(limit):
    scene, people, speeds = Corners(3, 90.0), [], []
    for event in scene.events():
        scene.robot.limit = limit
        if isinstance(event, Snapshot):
            people.append(event.points)
            speeds.append(scene.robot.speed * scene.robot.way)
    return scene, as_complex(np.vstack(people)), np.array(speeds)


def test_the_robot_obeys_its_limit_and_the_people_keep_to_the_corridors_whatever_it_does():
    (scene, people, speeds), (_, same_people, slow_speeds) = run(1.0), run(0.3)
    assert (speeds.min(), speeds.max(), slow_speeds.max()) == pytest.approx((-TOP_SPEED, TOP_SPEED, 0.3 * TOP_SPEED))
    assert len(people) > 500
    assert people.tolist() == same_people.tolist()
    assert (scene.walls.values_at(people) == OCCUPIED).mean() < 0.01
