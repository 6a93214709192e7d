"""The default method: what each part adds, how it bears wrong settings, new seeds and flaws, and what it sends."""

from __future__ import annotations

import argparse
import os
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the nodes, and before NumPy is imported

import ablations
import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.bags.arrivals import Message
from hfusion_ros.bags.types import builder, serialise
from hfusion_ros.densities.gaussians import ELLIPSE_95, invert_2x2, quadratic
from hfusion_ros.evaluation.benchmark import Score, find_recordings, outputs, score, score_outputs, score_table
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.evaluation.metrics import Truth, match
from hfusion_ros.evaluation.parallel import map_on_all_cores
from hfusion_ros.messages.densities import MULTI_BERNOULLI, report_fields
from hfusion_ros.messages.supplements import SUPPLEMENT, supplement_fields
from hfusion_ros.pipeline.centre.fusion_centre import Output
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.settings.schema import SensorSettings
from hfusion_ros.simulation.lobby.flaws import FLAWS, parse_flaws
from hfusion_ros.simulation.lobby.scene import Lobby
from hfusion_ros.simulation.messages import Sent
from hfusion_ros.simulation.paper import PaperCase
from hfusion_ros.simulation.recording import write_recording
from hfusion_ros.simulation.warehouse import Warehouse
from hfusion_ros.tables import Snapshot

SEEDS = range(7001, 7006)  # none of these was used to choose a default
SCENES = {
    "warehouse": Warehouse,
    "warehouse, 10 robots and 40 people": partial(Warehouse, robots=10, people=40, duration=20.0),
    "lobby, 40 people who hide each other": partial(Lobby, flaws=parse_flaws(["occlusion"]), people=40, lidars=0),
    "paper-case1": partial(PaperCase, 1),
    "paper-case2": partial(PaperCase, 2),
}
Slip = Callable[[SensorSettings], dict[str, object]]


def score_without(recording: Path, part: str) -> Score:
    published = outputs(recording, new_fuser=partial(ablations.fuser_without, part))
    return score_outputs(published, Truth.read(recording / "truth.csv"))


def parts(recordings: list[Path]) -> str:
    jobs = [(recording, part) for part in ablations.WITHOUT for recording in recordings]
    scores = iter(map_on_all_cores(score_without, jobs))
    return score_table(
        recordings, {f"without {part}": [next(scores) for _ in recordings] for part in ablations.WITHOUT}
    )


def noise(factor: float, sensor: SensorSettings) -> dict[str, object]:
    return {f"noise.{key}": np.multiply(factor, std).tolist() for key, std in vars(sensor.noise).items() if std}


def clutter(factor: float, sensor: SensorSettings) -> dict[str, object]:
    return {"clutter_per_scan": factor * sensor.clutter_per_scan}


def detection(shift: float, sensor: SensorSettings) -> dict[str, object]:
    steps = sensor.detection_probability
    return {"detection_probability": [[reach, min(max(chance + shift, 0.01), 1)] for reach, chance in steps]}


SLIPS: dict[str, Slip] = {
    "as given": lambda _: {},
    **{f"{slip.__name__} x {factor:g}": partial(slip, factor) for slip in (noise, clutter) for factor in (0.5, 2)},
    **{f"detection probability {shift:+g}": partial(detection, shift) for shift in (-0.15, 0.15)},
    "only `topic`": lambda sensor: {key: "null" for key in vars(sensor) if key != "topic"},
}


def slips(recordings: list[Path]) -> str:
    def overrides(recording: Path, slip: Slip) -> list[str]:
        sensors = load_settings(recording / "fleet.yaml").sensors.items()
        return [f"sensors.{name}.{key}={value}" for name, sensor in sensors for key, value in slip(sensor).items()]

    jobs = [(recording, overrides(recording, slip)) for slip in SLIPS.values() for recording in recordings]
    gospa = np.reshape([result["gospa"] for result in map_on_all_cores(score, jobs)], (len(SLIPS), -1))
    rows = [
        [name, *(f"{change:+.0%}" for change in row / gospa[0] - 1)] for name, row in zip(SLIPS, gospa, strict=True)
    ]
    rows[0][1:] = [f"{value:.4g} m" for value in gospa[0]]
    return table(["GOSPA", *(path.name for path in recordings)], rows)


def inside_ellipse(results: list[Output], truth: Truth) -> float:
    """The share of tracked objects whose true place is in their track's 95% ellipse."""
    published, inside = {round(output.time, 3): output.tracks for output in results}, []
    for actual in truth.snapshots:
        if tracks := published.get(round(actual.time, 3)):
            rows, columns, _ = match(actual, Snapshot.of_tracks(actual.time, tracks), truth.cutoff)
            inverses, _ = invert_2x2(tracks.covariances[columns, :2, :2])
            inside.extend(quadratic(inverses, actual.points[rows] - tracks.means[columns, :2]) <= ELLIPSE_95)
    return float(np.mean(inside))


def try_seed(scene: str, seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as scratch:
        write_recording(SCENES[scene](seed), recording := Path(scratch))
        results, truth = list(outputs(recording)), Truth.read(recording / "truth.csv")
        scores = [
            score_outputs(results, truth),
            *(score(recording, [f"method={name}"]) for name in ("h-mmb", "h-mphd")),
        ]
    return [*(result["gospa"] for result in scores), inside_ellipse(results, truth)]


def seeds() -> str:
    results = map_on_all_cores(try_seed, [(scene, seed) for scene in SCENES for seed in SEEDS])
    rows = []
    for scene, runs in zip(SCENES, np.reshape(results, (len(SCENES), len(SEEDS), -1)), strict=True):
        wins = f"{(runs[:, 0] < runs[:, 1:3].min(1)).sum()} of {len(runs)}"
        rows.append([scene, *(f"{mean:.3g}" for mean in runs[:, :3].mean(0)), wins, f"{runs[:, 3].mean():.1%}"])
    return table(["GOSPA (m)", "evidence", "h-mmb", "h-mphd", "evidence is best", "truth in the 95% ellipse"], rows)


def try_flaw(flaw: str, lidars: int, seed: int, overrides: Sequence[str] = ()) -> list[float]:
    with tempfile.TemporaryDirectory() as scratch:
        write_recording(Lobby(seed, parse_flaws([flaw]), lidars=lidars), recording := Path(scratch))
        results, truth = list(outputs(recording, overrides)), Truth.read(recording / "truth.csv")
    result, people = score_outputs(results, truth), 2 / truth.cutoff
    counts = people * result["missed"], people * result["false"], result["switches"]
    return [result["gospa"], *counts, inside_ellipse(results, truth)]


def flaws() -> str:
    with_cameras = ("occlusion", "furniture", "all")  # `poses` has the others
    with_lidars = ("none", *(flaw for flaw in FLAWS if flaw != "tilt"), "all")  # only image boxes feel a tilt
    cases = [*((flaw, 0) for flaw in with_cameras), *((flaw, 3) for flaw in with_lidars)]
    results = map_on_all_cores(try_flaw, [(*case, seed) for case in cases for seed in SEEDS])
    formats = (".2f", ".2f", ".2f", ".0f", ".0%")
    rows = [
        ["lidars" if lidars else "cameras", flaw, *map(format, means, formats)]
        for (flaw, lidars), means in zip(cases, np.reshape(results, (len(cases), len(SEEDS), -1)).mean(1), strict=True)
    ]
    return table(["robots have", "flaw", "GOSPA (m)", "missed", "false", "switches", "truth in the 95% ellipse"], rows)


POSE_FLAWS = (
    "none",
    *(f"drift={sizes}" for sizes in ("0.15,2.5", "0.3,5", "0.6,10")),
    *(f"knock={sizes}" for sizes in ("0.4,4", "1,15", "2,60")),
    *(f"clock={seconds}" for seconds in (0.15, 0.5, -0.5, 1.5, -1.5)),
)


def poses() -> str:
    jobs = [
        (flaw, 0, seed, [f"fusion.calibrate={on}"]) for flaw in POSE_FLAWS for on in (True, False) for seed in SEEDS
    ]
    results = np.reshape(map_on_all_cores(try_flaw, jobs), (len(POSE_FLAWS), 2, len(SEEDS), -1))
    rows = [
        [flaw, f"{on[:, 0].mean():.2f}", f"{on[:, 0].max():.2f}", f"{on[:, -1].mean():.0%}", f"{off[:, 0].mean():.2f}"]
        for flaw, (on, off) in zip(POSE_FLAWS, results, strict=True)
    ]
    return table(["flaw", "GOSPA (m)", "worst seed", "truth in the 95% ellipse", "GOSPA without calibration"], rows)


TRAFFIC_SCENES = {
    **{name: scene for name, scene in SCENES.items() if not name.startswith("paper")},
    "lobby, with lidars and all flaws": partial(Lobby, flaws=parse_flaws(["all"]), lidars=3),
}


def try_traffic(name: str, seed: int) -> Array:
    """Each sensor's kB/s (sensors, 3): of densities, of the free ranges in them, and of supplements."""
    scene, sizes = TRAFFIC_SCENES[name](seed), defaultdict(list)
    sent = sorted((entry for entry in scene.recording() if isinstance(entry, Sent)), key=lambda entry: entry.time)
    messages = (Message(time, topic, kind, builder(kind)(fields)) for time, topic, kind, fields in sent)
    for report, _ in Fleet(scene.settings, fuses=False).run(messages):
        density = len(serialise(MULTI_BERNOULLI, report_fields(report, "map")))
        free = 4 * len(report.view.free_range.ranges) if report.view.free_range else 0
        supplement = len(serialise(SUPPLEMENT, fields)) if (fields := supplement_fields(report, "map")) else 0
        sizes[report.view.name].append((report.time, density, free, supplement))
    return np.array([log[1:, 1:].sum(0) / np.ptp(log[:, 0]) for log in map(np.array, sizes.values())]) / 1000


def traffic() -> str:
    results = iter(map_on_all_cores(try_traffic, [(name, seed) for name in TRAFFIC_SCENES for seed in SEEDS]))
    rows = []
    for name in TRAFFIC_SCENES:
        rates = np.concatenate([next(results) for _ in SEEDS])
        rows.append([name, *(f"{column.min():.1f} to {column.max():.1f}" for column in rates.T)])
    return table(["kB/s from one sensor", "densities", "of which free ranges", "supplements"], rows)


def main() -> None:
    on_recordings = {"parts": parts, "slips": slips}
    simulated = {"seeds": seeds, "flaws": flaws, "poses": poses, "traffic": traffic}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=(*on_recordings, *simulated))
    parser.add_argument("folders", nargs="*", type=Path, help="recordings, or folders of them; for parts and slips")
    arguments = parser.parse_args()
    recordings = [recording for folder in arguments.folders for recording in find_recordings(folder)]
    if arguments.study in on_recordings and not recordings:
        parser.error(f"{arguments.study} needs a folder of recordings")
    print(simulated[arguments.study]() if arguments.study in simulated else on_recordings[arguments.study](recordings))


if __name__ == "__main__":
    main()
