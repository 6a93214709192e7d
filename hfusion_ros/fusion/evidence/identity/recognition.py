"""Bring the looks and the tags of detections to their tracklets, and say what they tell of who is who."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Array, Flags, Floats, Integers, locate
from hfusion_ros.copies import changed
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.gaussians import position_spread
from hfusion_ros.densities.looks import TAG, looks_in, tags_in
from hfusion_ros.fusion.base import Report
from hfusion_ros.fusion.evidence.detectability.tag_reader import TagReader
from hfusion_ros.fusion.evidence.identity.looks import PIECE, Looks
from hfusion_ros.fusion.evidence.identity.tags import Tags
from hfusion_ros.fusion.evidence.identity.tracklets import ENDED, OPEN, SETTLED, Tracklets
from hfusion_ros.fusion.evidence.tracks.life_cycle import CONFIRMED
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.fusion.evidence.update import Update
from hfusion_ros.sensing.view import View, as_complex, as_points

_SURE_PAIR = 0.7  # the probability, below which a detection's looks may be another's
_SINCE_MEETING = 10.0  # s within which a swap shows
_RENAMING = 3.0  # s that a track takes to get another name
_SAME_NAME, _OTHER_NAME = 20.0, -12.0  # log ratios
_UNREAD, _NO_NAME = (2.0, 6.0), -7.0  # the readings missed at which that begins and ends to count; and its log ratio
_EACH_READING = 0.5  # s. Readings that come faster err alike, and count for less
_MOST_WIDTHS = 8
_NONE = np.empty(0, int)


class _Sighting(NamedTuple):
    time: float
    sensor: int
    looks: Looks
    keys: Integers
    rows: Array


class Recognition:
    def __init__(self, tracklets: Tracklets) -> None:
        self._tracklets, self.looks = tracklets, dict[str, Looks]()  # by the name of their column
        self._tags: Tags | None = None
        self._latest: tuple[Looks, MultiBernoulli, Array] | None = None
        self._reviewed = -math.inf
        self._sightings: list[_Sighting] = []  # since the last output, which may give their tracks new tracklets

    @property
    def is_in_use(self) -> bool:
        return bool(self.looks or self._tags)

    def take_looks(self, report: Report) -> Report:
        """Keep them until `hear`. A report that has no other attributes goes on as one of points, which is quicker."""
        density, self._latest = report.density, None
        if not (isinstance(density, MultiBernoulli) and (given := density.attributes) and given.columns):
            return report
        if not (found := looks_in(given.columns)):
            return report
        name, rows = found
        if name not in self.looks and len(self.looks) < _MOST_WIDTHS:
            self.looks[name] = Looks(rows.shape[1])
        if name in self.looks and self.looks[name].width == rows.shape[1]:
            self._latest = self.looks[name], density, rows
        return (
            changed(report, density=changed(density, attributes=None))
            if len(given.columns) == 1 and given.are_blank
            else report
        )

    def hear(self, sensor: int, reader: TagReader | None, update: Update, table: TrackTable) -> None:
        """After that report's association."""
        if self._latest:
            (looks, density, rows), (_, tracks, columns, certainty, _, _) = self._latest, update.association
            rows, self._latest = rows[density.rows_of(update.measurements.labels[columns])], None
            sure = rows.any(1) & (certainty > _SURE_PAIR)
            self._sightings.append(
                _Sighting(update.time, sensor, looks, update.prior.tracks.keys[tracks[sure]], rows[sure])
            )
        if reader:
            self._read_tags(reader.reach(update.view), update, table)

    def review(self, time: float, table: TrackTable) -> tuple[Integers, Integers]:
        """At an output. Returns the tracklets that have swapped their objects, and those with a remembered name."""
        for seen, sensor, looks, keys, vectors in self._sightings:
            found, tracks = locate(keys, table.keys)
            owners = table.records["tracklet"][tracks]
            live, rows = locate(owners, self._tracklets.numbers)
            live = live[self._tracklets.rows["stage"][rows] != ENDED]
            looks.add(seen, owners[live], sensor, vectors[found[live]])
        self._sightings.clear()
        swapped, recalled = self._rename(time, self._tags) if self._tags and self._tags.has_news else (_NONE, _NONE)
        if self.looks and time - self._reviewed > PIECE - 1e-3:
            self._reviewed, settled = time, self._tracklets.rows[self._tracklets.at(SETTLED)]
            for looks in self.looks.values():
                changed_looks = looks.review(time, settled["number"], time - settled["met"] < _SINCE_MEETING)
                swapped = np.append(swapped, self._tracklets.find(changed_looks))
        return swapped, recalled

    def log_ratios(self, new: Integers, ended: Integers) -> tuple[Floats, Floats]:
        """By the looks of these rows, and by their tags: (new, ended) each."""
        tracklets, zeros = self._tracklets, np.zeros((len(new), len(ended)))
        numbers = tracklets.numbers[new], tracklets.numbers[ended]
        by_looks = sum((looks.log_ratios(*numbers) for looks in self.looks.values()), zeros)
        if not self._tags:
            return by_looks, zeros
        own, old = tracklets.published_names(new)[:, None], tracklets.published_names(ended)
        is_elsewhere = np.isin(old, own[own != ""]) if len(old) else False
        others = ((own != "") | is_elsewhere) & (old != "")
        # One of the two has a tag, and the other would have got its name by now.
        unread = np.where(own == "", tracklets.rows["unread"][new][:, None], tracklets.rows["unread"][ended])
        by_lack = ((own == "") != (old == "")) * np.interp(unread, _UNREAD, (0, _NO_NAME))
        return by_looks, np.where(others, np.where(own == old, _SAME_NAME, _OTHER_NAME), by_lack)

    def may_tell_more(self, opened: Integers, in_doubt: Flags) -> Flags:
        """Whether to wait for more looks, or for a reading of the tag that each should have."""
        tracklets, rows = self._tracklets, self._tracklets.rows[opened]
        found, olds = locate(rows["older"], tracklets.numbers)
        waits = in_doubt & bool(self.looks)
        waits[found] |= tracklets.rows["tagged"][olds] != rows["tagged"][found]
        return waits

    def split(self, old: Integers, new: Integers) -> None:
        """What was lately heard of the old rows was of the new."""
        tracklets = self._tracklets
        for giver, taker in zip(tracklets.numbers[old].tolist(), tracklets.numbers[new].tolist(), strict=True):
            for looks in self.looks.values():
                looks.gallery.hand_over(giver, taker, settled=False)
            if self._tags:
                self._tags.hand_over(giver, taker)
        tracklets.rows["tagged"][old] = True

    def join(self, old: Integers, new: Integers) -> None:
        tracklets = self._tracklets
        tracklets.rows["unread"][new] += tracklets.rows["unread"][old]
        for name, giver, row in zip(tracklets.published_names(old), tracklets.numbers[old], new, strict=True):
            for looks in self.looks.values():
                looks.gallery.hand_over(int(giver), int(tracklets.numbers[row]), settled=True)
            if self._tags and name and not tracklets.names[row]:
                self._tags.inherit(name, int(tracklets.numbers[row]))
                tracklets.names[row], tracklets.rows["tagged"][row] = name, True

    def refuse(self, strangers: Integers, ended: Integers, by_path: Floats) -> None:
        """These rows are to continue none of the ended ones, whatever those log ratios said."""
        numbers, ratios = self._tracklets.numbers, np.exp(by_path)
        for row, own in zip(strangers, ratios, strict=True):
            for looks in self.looks.values() if own.max(initial=0) > 1 else ():
                looks.refuse(numbers[row], numbers[ended[own.argmax()]], own.max() / (1 + own.sum()))

    def settle(self, rows: Integers) -> None:
        for looks in self.looks.values():
            looks.settle(self._tracklets.numbers[rows])

    def label(self, table: TrackTable) -> None:
        """Put its name on each track. An open tracklet without one has that of the one that it seems to continue."""
        if not self._tags:
            return
        tracklets, labels = self._tracklets, table.attribute(TAG, object)
        names, rows = tracklets.published_names(np.arange(len(tracklets.rows))), tracklets.rows
        heirs = np.flatnonzero((rows["stage"] == OPEN) & (rows["older"] > 0) & (names == ""))
        inherited = names[tracklets.find(rows["older"][heirs])]
        names[heirs] = np.where(np.isin(inherited, names[rows["stage"] != ENDED]), "", inherited)
        tracks, own = locate(table.records["tracklet"], tracklets.numbers)
        labels[:], labels[tracks] = "", names[own]

    def forget(self, before: float) -> None:
        for looks in self.looks.values():
            looks.forget(self._tracklets.numbers, before)

    def forget_sensor(self, sensor: int) -> None:
        self._sightings = [one for one in self._sightings if one.sensor != sensor]
        for looks in self.looks.values():
            looks.forget_sensor(sensor)

    def _read_tags(self, view: View, update: Update, table: TrackTable) -> None:
        self._tags, found, weight = (
            self._tags or Tags(),
            update.measurements,
            min(update.elapsed / _EACH_READING, 1) or 1,
        )
        shown = table.records[table.records["stage"] == CONFIRMED]
        state = shown["state"]["turning"]
        places = state["position"] + state["velocity"] * (update.time - shown["time"])
        tags = tags_in(found.attributes.columns) if found.attributes else None
        if tags is not None and len(named := np.flatnonzero(tags != "")):
            tracks = shown["tracklet"], places, position_spread(state["pp"]) ** 2
            noise = position_spread(found.noise[named]) ** 2
            self._tags.read(tags[named], as_complex(found.points[named]), noise, weight, tracks)
        known, rows = locate(shown["tracklet"], self._tracklets.numbers)
        unread = self._tracklets.rows["unread"][rows] + weight * view.detection_probability(as_points(places[known]))
        self._tracklets.rows["unread"][rows] = unread * ~self._tracklets.rows["tagged"][rows]

    def _rename(self, time: float, tags: Tags) -> tuple[Integers, Integers]:
        """A name that passes between two who have just met shows a swap. Else it was wrong, and just moves."""
        tracklets, live = self._tracklets, np.flatnonzero(self._tracklets.rows["stage"] != ENDED)
        rows, names = tracklets.rows, tracklets.names
        heard = tags.names_of(tracklets.numbers[live], tracklets.published_names(live))
        rows["tagged"][live] = heard != ""
        swapped, recalled = [], []
        for row, name in zip(live[news := (heard != "") & (heard != names[live])], heard[news], strict=True):
            holders = np.flatnonzero(names == name)
            involved = np.append(holders[rows["stage"][holders] != ENDED], row)
            if names[row] and len(involved) == 1 and time - rows["met"][row] > _RENAMING:  # it has passed to a stranger
                rows["met"][row], rows["meeting"][row], rows["rival"][row] = time - _RENAMING, rows["place"][row], 0
            settled = involved[rows["stage"][involved] == SETTLED]
            if (time - rows["met"][settled] < _SINCE_MEETING).all() and (names[settled] != "").any():
                swapped += settled.tolist()
                if row in settled:
                    continue
                involved = involved[rows["stage"][involved] == OPEN]
            names[involved], names[row] = "", name
            if rows["stage"][row] == SETTLED and (rows["stage"][holders] == ENDED).any():
                recalled.append(row)
        return np.array(swapped, int), np.array(recalled, int)
