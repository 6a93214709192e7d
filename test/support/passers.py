"""People who pass the views of fixed sensors, with looks and tags, as the messages of a fleet."""

from typing import NamedTuple

import numpy as np

from hfusion_ros.messages.common import pose_fields
from hfusion_ros.messages.detections import DETECTION_ARRAY, IMAGE
from support.script import T0, Script, fleet, ticks


def image(header, rows):
    rows = np.array(rows, "<f4", ndmin=2)
    size = {"height": len(rows), "width": rows.shape[1], "step": 4 * rows.shape[1]}
    return {"header": header, "encoding": "32FC1", "data": rows.view(np.uint8).ravel()} | size


def named(header, places, names):
    """A Detection3DArray."""
    found = zip(places, names, strict=True)
    boxes = [{"id": name, "bbox": {"center": pose_fields(place.real, place.imag)}} for place, name in found]
    return {"header": header, "detections": boxes}


class Model(NamedTuple):
    """Of embeddings: what all share, who it is, and noise."""

    width: int = 64
    seed: int = 0
    telling: float = 1.0

    def embed(self, people, random):
        common, *own = np.random.default_rng(self.seed).normal(size=(100, self.width))
        return random.normal(common + self.telling * np.array(own)[people], 0.5)


class Site:
    def __init__(self, people, seconds, seed=0):
        self.people, self.seconds, self.random = people, seconds, np.random.default_rng(seed)
        self.script, self.sensors, self.keys = Script(), {}, {}

    def camera(self, name, place, reach=4.0, model=None, spoil=lambda _, rows: rows, delay=0.01):
        """It sees all round. `spoil(time, rows)` gives the embeddings to send, or None."""
        looks = {"embeddings": f"/{name}/embeddings"} if model else {}
        self._declare(name, place, reach, 0.06, looks)
        for time in ticks(self.seconds):
            rows, places = self._found(time, place, reach, 0.06, 0.9)
            self.script.scan(time, np.column_stack([places.real, places.imag]), name)
            if model and len(rows) and (sent := spoil(time, model.embed(rows, self.random))) is not None:
                self.script.add(time, looks["embeddings"], IMAGE, image(self.script.header(time, name), sent), delay)
        return self

    def radio(self, tags, place=0j, reach=30.0):
        """Once a second, to 0.4 m. `tags(time)` has each person's."""
        self._declare("radio", place, reach, 0.4, {"identities": True, "clutter_per_scan": 0.01})
        for time in ticks(self.seconds, 1):
            rows, places = self._found(time, place, reach, 0.4, 1.0)
            names = np.array(tags(time), object)[rows]
            fields = named(self.script.header(time, "radio"), places[names != ""], names[names != ""])
            self.script.add(time, "/radio/detections", DETECTION_ARRAY, fields, 0.01)
        return self

    def walls(self, grid):
        self.script.grid(-0.1, grid)
        self.keys["map"] = {"topic": "/map"}
        return self

    @property
    def content(self):
        return fleet(self.sensors, **self.keys)

    def run(self, **keys):
        self.keys |= keys
        self.result = self.script.run(self.content)
        return self

    def track(self, person, time):
        tracks = self.result.at(time)
        gaps = np.abs(tracks.means[:, :2] @ (1, 1j) - self.people[person](time))
        assert gaps.min(initial=9) < 0.5, f"no track on {person} at {time}"
        return list(tracks)[gaps.argmin()]

    def ids(self, time):
        """Of those who are there."""
        return {
            person: self.track(person, time).id for person, path in enumerate(self.people) if path(time) is not None
        }

    def keeps(self, person, before, after):
        return self.track(person, before).id == self.track(person, after).id

    @property
    def links(self):
        return [link for output in self.result.outputs for link in output.tracks.links]

    def joined_ids(self, person):
        """Its ids, for a consumer who has applied the links."""
        ids = {}
        for output in self.result.outputs:
            links = {link.former_id: link for link in output.tracks.links}
            ids |= {time: links[key].id for time, key in ids.items() if key in links and time >= links[key].since}
            if (place := self.people[person](output.time - T0)) is not None:
                for track in output.tracks:
                    if abs(track.position @ (1, 1j) - place) < 0.3:
                        ids[output.time] = track.id
        return set(ids.values())

    def _declare(self, name, place, reach, std, keys):
        view = {"fov": {"range": [0.0, reach]}, "noise": {"xy_std": std}, "clutter_per_scan": 0.05}
        self.sensors[name] = {"pose": {"position": [place.real, place.imag, 3.5]}} | view | keys

    def _found(self, time, origin, reach, std, chance):
        places = (
            np.array([np.nan if (place := path(time)) is None else place for path in self.people], complex) - origin
        )
        rows = np.flatnonzero((np.abs(places) < reach) & (self.random.random(len(places)) < chance))
        return rows, places[rows] + self.random.normal(0, std, (len(rows), 2)) @ (1, 1j)
