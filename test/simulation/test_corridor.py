"""The corridor, with its gaps, looks and tags."""

import numpy as np
import pytest

from hfusion_ros.simulation.corridor import Corridor
from hfusion_ros.tables import Snapshot, at_times, read_table


def test_looks_and_tags_change_nobodys_path_and_people_come_go_and_pass_unseen():
    plain, full = (
        [one for one in scene.recording() if isinstance(one, Snapshot)]
        for scene in (Corridor(1, 6, 60), Corridor(1, 6, 60, 16, True))
    )
    assert all(np.array_equal(one.points, other.points) for one, other in zip(plain, full, strict=True))
    assert len({key for one in plain for key in one.ids}) > 6
    assert 0.3 < np.concatenate([one.scored for one in plain]).mean() < 0.7


@pytest.mark.parametrize(("flags", "share"), [([], 0.6), (["--looks", "64"], 0.93)])
def test_most_keep_their_id_from_door_to_door(hfusion, tmp_path, flags, share):
    hfusion("simulate", "corridor", "--seed", "2", "--duration", "60", "--out", tmp_path / "in", *flags)
    hfusion(
        "replay", tmp_path / "in/bag", "--config", tmp_path / "in/fleet.yaml", "--out", tmp_path / "out", "--no-report"
    )
    truth, pairs = read_table(tmp_path / "in/truth.csv"), []
    for people, tracks in zip(
        truth, at_times(read_table(tmp_path / "out/tracks.csv"), [one.time for one in truth]), strict=True
    ):
        rows, columns = (np.linalg.norm(people.points[:, None] - tracks.points, axis=2) < 0.3).nonzero()
        pairs += zip(people.ids[rows], tracks.ids[columns], strict=True)
    (people, _), counts = (found := np.unique(pairs, axis=0, return_counts=True))[0].T, found[1]
    assert sum(counts[people == person].max() for person in set(people)) > share * len(pairs)
