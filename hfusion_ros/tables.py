"""tracks.csv, links.csv, forecasts.csv and truth.csv."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.errors import InputError
from hfusion_ros.fusion.base import Tracks
from hfusion_ros.fusion.links import Evidence, Link
from hfusion_ros.prediction.predictor import Forecast
from hfusion_ros.text_files import read_text

_STATE = ("x", "y", "vx", "vy")
_ROWS, _COLUMNS = np.triu_indices(4)
_COVARIANCE = [f"cov_{_STATE[row]}_{_STATE[column]}" for row, column in zip(_ROWS, _COLUMNS, strict=True)]
TRACK_COLUMNS = (
    "time",
    "id",
    *_STATE,
    "existence",
    *_COVARIANCE,
    "sensors",
    "hidden",
    "class",
    "length",
    "width",
    "height",
    "z",
    "yaw",
    "identity",
)
LINK_COLUMNS: tuple[str, ...] = (
    "time",
    "id",
    "former_id",
    "since",
    "x",
    "y",
    "last_seen",
    "last_x",
    "last_y",
    "probability",
)
LINK_COLUMNS += Evidence._fields
_ROW = "%s,%d" + ",%.4f" * 5 + ",%.7g" * len(_COVARIANCE) + ",%s,%d,%s,%s\n"
FORECAST_COLUMNS = "time", "id", "ahead", "weight", "x", "y", "var_x", "cov_xy", "var_y"
_FORECAST_ROW = ",%d,%g,%.4f,%.3f,%.3f,%.6g,%.6g,%.6g\n"
_REQUIRED = ("time", "id", "x", "y")
_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_FAILED_FORMULA = re.compile(r"##+|#\S+[!?]|#\w/\w|#NV|Err:\d+")
SAME_ROW_TIME = 1e-3  # s


class Snapshot(NamedTuple):
    """The objects, true or estimated, at one time."""

    time: float
    ids: Array  # (n,)
    points: Array  # (n, 2)
    scored: Array  # (n,) false for a true object that no sensor could see

    @classmethod
    def of_tracks(cls, time: float, tracks: Tracks) -> Snapshot:
        return cls(time, tracks.ids, tracks.means[:, :2], np.ones(len(tracks), bool))


def at_times(snapshots: list[Snapshot], times: Iterable[float]) -> Iterator[Snapshot]:
    """The snapshot at each time, or an empty one: a table has no row for a time without objects."""
    known = np.array([snapshot.time for snapshot in snapshots] + [math.inf])
    for time in times:
        place = known.searchsorted(time - SAME_ROW_TIME)
        found = known[place] <= time + SAME_ROW_TIME
        yield snapshots[place] if found else Snapshot(time, np.empty(0), np.empty((0, 2)), np.empty(0, bool))


def write_tracks(file: TextIO, time: float, tracks: Tracks) -> None:
    numbers = np.column_stack([tracks.means, tracks.existence, tracks.covariances[:, _ROWS, _COLUMNS]]).tolist()
    stamp, lines = f"{time:.6f}", []
    rows = zip(tracks.ids.tolist(), numbers, tracks.votes, _descriptions(tracks), tracks.identities, strict=True)
    for index, (key, values, votes, description, name) in enumerate(rows):
        sensors = _as_text("|".join(tracks.supporters(index)))
        lines.append(_ROW % (stamp, key, *values, sensors, not votes, description, _as_text(name)))
    file.write("".join(lines))


def write_links(file: TextIO, links: Iterable[Link]) -> None:
    for time, key, former, since, entry, last_seen, last_place, probability, evidence in links:
        cells = [
            _cell(since, 6),
            *map(_cell, entry),
            _cell(last_seen, 6),
            *map(_cell, (*last_place, probability, *evidence)),
        ]
        file.write(f"{time:.6f},{key},{former},{','.join(cells)}\n")


def write_forecasts(file: TextIO, time: float, forecast: Forecast) -> None:
    """Branch after branch, and each through its times ahead."""
    rows, branches = np.nonzero(forecast.weights)
    normals, ids, weights = forecast.normals[rows, branches], forecast.ids[rows], forecast.weights[rows, branches]
    means, ((xx, xy), (_, yy)) = normals["mean"], normals["covariance"].transpose(2, 3, 0, 1)
    columns = ids[:, None], forecast.ahead, weights[:, None], means.real, means.imag, xx, xy, yy
    cells = np.stack(np.broadcast_arrays(*columns), -1)
    file.write(f"{time:.6f}{_FORECAST_ROW}" * means.size % tuple(cells.ravel().tolist()))


def _cell(value: float, digits: int = 4) -> str:
    return "" if math.isnan(value) else f"{value:.{digits}f}"


def _descriptions(tracks: Tracks) -> list[str]:
    if not (known := tracks.described):
        return [",,,,,"] * len(tracks)
    boxes = np.column_stack([known.sizes, known.z, known.yaws]).tolist()
    return [",".join([_as_text(word), *map(_cell, box)]) for word, box in zip(known.classes, boxes, strict=True)]


@lru_cache(maxsize=1000)
def _as_text(cell: str) -> str:
    """Quoted where CSV needs it, and never a spreadsheet's formula."""
    cell = f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;"\t\r\n') else cell


def write_truth(file: TextIO, truth: Snapshot) -> None:
    for key, (x, y), scored in zip(truth.ids.tolist(), truth.points.tolist(), truth.scored.tolist(), strict=True):
        file.write(f"{truth.time:.3f},{key},{x:.4f},{y:.4f},{int(scored)}\n")


def read_table(path: Path) -> list[Snapshot]:
    """The columns time, id, x, y and, if it is there, scored; in order of time."""
    lines = read_text(path).split("\n")
    start, delimiter, names = _header(path, lines)
    wanted = [name for name in ("time", "x", "y", "scored") if name in names]
    places = [names.index(name) for name in wanted]
    ids, rows = [], []
    reader = csv.reader(lines[start + 1 :], delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if not "".join(cells).strip() or _is_comment(cells):
                continue
            if len(cells) <= max(*places, names.index("id")) or "".join(cells[len(names) :]).strip():
                raise ValueError(f"it has {len(cells)} values, but the header has {len(names)}")
            rows.append([_number(cells[place], name, delimiter) for name, place in zip(wanted, places, strict=True)])
            ids.append(_id(cells[names.index("id")].strip()))
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {start + 1 + reader.line_num}: {error}") from None
    if not rows:
        return []
    values, keys = np.array(rows), np.array(ids)
    scored = values[:, 3] > 0 if "scored" in wanted else np.ones(len(rows), bool)
    order = values[:, 0].argsort(kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(values[order, 0]) > SAME_ROW_TIME) + 1)
    return [Snapshot(float(values[group[0], 0]), keys[group], values[group, 1:3], scored[group]) for group in groups]


def _is_comment(cells: list[str]) -> bool:
    """Not a row that starts with a spreadsheet's error. Those are in capitals, in any language, as #DIV/0! is."""
    first, *others = (cell.strip() for cell in cells)
    is_error = " " not in first and (first.isupper() or bool(_FAILED_FORMULA.fullmatch(first)))
    return first.startswith("#") and not (is_error and sum(map(bool, others)) >= len(_REQUIRED) - 1)


def _id(cell: str) -> str:
    if _FAILED_FORMULA.fullmatch(cell):
        raise ValueError(f"id is {cell[:30]!r}, a spreadsheet's error; mend its formula")
    return cell


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """Spreadsheets may put a title or a `sep=` line above it."""
    for number, line in enumerate(lines[:20]):
        for delimiter in ",;\t|":
            names = [name.strip(" \"'#").lower() for name in line.split(delimiter)]
            if set(_REQUIRED) <= set(names):
                if twice := [name for name in (*_REQUIRED, "scored") if names.count(name) > 1]:
                    raise InputError(f"{path} has the column {twice[0]} twice")
                return number, delimiter, names
    raise InputError(f"{path} needs a header with the columns {', '.join(_REQUIRED)}, but starts {lines[0][:60]!r}")


def _number(cell: str, column: str, delimiter: str) -> float:
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if column == "scored":
        text = _FLAGS.get(text.lower(), text)
    try:
        # Where commas do not part the cells, they are decimal commas.
        value = float(text if delimiter == "," else text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{column} is {cell[:30]!r}; write it as a plain number, such as 1234.5")
    return value
