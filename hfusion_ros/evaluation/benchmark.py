"""`hfusion benchmark`: every method's score on a folder of recordings."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean

from hfusion_ros.bags.reading import open_recording
from hfusion_ros.errors import InputError
from hfusion_ros.evaluation.markdown import table
from hfusion_ros.evaluation.metrics import Truth
from hfusion_ros.evaluation.parallel import map_on_all_cores
from hfusion_ros.pipeline.centre.fusion_centre import FuserFactory, Output, configured_fuser
from hfusion_ros.replay.fleet import Fleet
from hfusion_ros.settings.loading import load_settings
from hfusion_ros.tables import Snapshot
from hfusion_ros.text_files import read_yaml

Score = dict[str, float]


def find_recordings(folder: Path) -> list[Path]:
    found = sorted(file.parent for pattern in ("truth.csv", "*/truth.csv") for file in folder.glob(pattern))
    if not found:
        raise InputError(f"{folder} holds no recording: a folder with bag/, fleet.yaml and truth.csv")
    return found


def outputs(
    recording: Path, overrides: Sequence[str] = (), new_fuser: FuserFactory = configured_fuser
) -> Iterator[Output]:
    fleet = Fleet(load_settings(recording / "fleet.yaml", overrides), new_fuser)
    with open_recording([recording / "bag"], print) as bag:
        fleet.check_topics(bag)
        yield from (result for result in fleet.run(fleet.messages(bag)) if isinstance(result, Output))


def score(recording: Path, overrides: Sequence[str] = ()) -> Score:
    return score_outputs(outputs(recording, overrides), Truth.read(recording / "truth.csv"))


def score_outputs(published: Iterable[Output], truth: Truth) -> Score:
    tracks = [Snapshot.of_tracks(output.time, output.tracks) for output in published if len(output.tracks)]
    return truth.errors(tracks).summary()


def benchmark(folder: Path, methods: Sequence[str], overrides: Sequence[str]) -> str:
    recordings = find_recordings(folder)
    jobs = [(recording, [*overrides, f"method={method}"]) for method in methods for recording in recordings]
    scores = iter(map_on_all_cores(score, jobs))
    return score_table(recordings, {method: [next(scores) for _ in recordings] for method in methods})


def score_table(recordings: Sequence[Path], scores: dict[str, list[Score]]) -> str:
    """GOSPA, as a multiple of the central tracker's where reference.yaml has one, and identity switches."""
    central = [_central(recording) for recording in recordings]
    rows = []
    if any(central):
        rows.append(
            ["central", *(f"{mark['gospa']:.4g} m / {mark['switches']:.0f}" if mark else "" for mark in central), ""]
        )
    for name, results in scores.items():
        cells, ratios = [], []
        for result, mark in zip(results, central, strict=True):
            cell = f"{result['gospa']:.4g} m"
            if mark:
                ratios.append(result["gospa"] / mark["gospa"])
                cell = f"{ratios[-1]:.3f}"
            cells.append(f"{cell} / {result['switches']}")
        rows.append([name, *cells, f"{geometric_mean(ratios):.3f}" if ratios and all(ratios) else ""])
    return table(["GOSPA / switches", *(path.absolute().name for path in recordings), "geometric mean"], rows)


def _central(recording: Path) -> Score:
    path = recording / "reference.yaml"
    mark = read_yaml(path).get("central") if path.exists() else None
    try:
        return {name: float(mark[name]) for name in ("gospa", "switches")} if mark else {}
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: central needs numbers for gospa and switches") from None
