"""Learn whether a sensor reports a second place on the line of sight to what it sees.

A radar's pulse that goes to and fro twice gives an echo at twice the range. A depth camera takes the background for
somebody's depth. In a crowd there is often someone at such a place, so each must be more frequent than by chance.
"""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Complexes, Flags, Floats
from hfusion_ros.compiled import inlined
from hfusion_ros.filters.reflections.twins import Track, Tracks, has_source, place_at, tolerance

_MEMORY = 500.0  # trials
_FEWEST_ECHOES, _ECHOING = 25.0, 0.15  # hits, more than two passers-by give; and the share of trials
_FEWEST_WRONG, _WRONG = 5.0, 0.3
_OVER_CHANCE = 2.0
_STEP = 0.1  # m that a track moves, as the sensor sees it, between two trials. A convoy keeps its places
_ASIDE = 0.5  # of the range, before and behind an echo: where chance is measured
_PROVEN = 3.0  # m of its own way that count for a track at the place of an echo
_BODY, _BEHIND = 0.3, 1.0  # m from a body's centre to its edge; and at least from it to a wrong depth


class Frequency:
    _trials: float
    hits: float

    def __init__(self) -> None:
        self._trials = self.hits = 0.0

    @inlined
    def note(self, is_hit: bool) -> None:
        self._trials, self.hits = self._trials * (1 - 1 / _MEMORY) + 1, self.hits * (1 - 1 / _MEMORY) + is_hit

    @inlined
    def share(self) -> float:
        return self.hits / max(self._trials, 1.0)


class Echoes:
    _at_twice: Frequency
    _by_chance: Frequency
    are_common: bool

    def __init__(self) -> None:
        self._at_twice, self._by_chance, self.are_common = Frequency(), Frequency(), False

    @inlined
    def found(self, tracks: Tracks, time: float, sensor: complex, places: Complexes, stds: Floats) -> Flags:
        """Which of the detections are echoes. It learns from them too."""
        for track in tracks:
            ray = place_at(track, time) - sensor
            if abs(ray - track["ray"]) > _STEP:
                track["ray"] = ray
                if not has_source(tracks, time, sensor + ray / 2, track["std"] / 2):
                    self._try(sensor, ray, 2 * track["std"], places, stds)
                elif self.are_common:  # the way of an echo does not make it real
                    track["own way"] = max(min(track["own way"], _PROVEN) - 2 * _STEP, 0.0)
        share = _ECHOING / 2 if self.are_common else _ECHOING
        self.are_common = _exceeds(self._at_twice, self._by_chance, _FEWEST_ECHOES, share)
        echoes = np.zeros(len(places), bool)
        for row, place in enumerate(places):
            echoes[row] = self.are_common and has_source(tracks, time, (sensor + place) / 2, stds[row] / 2)
        return echoes

    @inlined
    def _try(self, sensor: complex, ray: complex, std: float, places: Complexes, stds: Floats) -> None:
        self._at_twice.note(_is_detected(sensor + 2 * ray, std, places, stds))
        self._by_chance.note(_is_detected(sensor + (2 - _ASIDE) * ray, std, places, stds))
        self._by_chance.note(_is_detected(sensor + (2 + _ASIDE) * ray, std, places, stds))


class WrongDepths:
    _if_missed: Frequency
    _if_detected: Frequency

    def __init__(self) -> None:
        self._if_missed, self._if_detected = Frequency(), Frequency()

    @inlined
    def found(self, tracks: Tracks, missed: Flags, time: float, sensor: complex, strays: Complexes) -> Flags:
        """Which of the detections that no track explains stand in for a missed one. It learns from them too."""
        wrong = np.zeros(len(strays), bool)
        for index, track in enumerate(tracks):
            has_one = False
            for row, stray in enumerate(strays):
                if _is_behind(track, time, sensor, stray):
                    has_one, wrong[row] = True, wrong[row] or missed[index]
            if missed[index]:
                self._if_missed.note(has_one)
            else:
                self._if_detected.note(has_one)
        if not _exceeds(self._if_missed, self._if_detected, _FEWEST_WRONG, _WRONG):
            wrong.fill(False)
        return wrong


@inlined
def _exceeds(frequency: Frequency, chance: Frequency, fewest: float, share: float) -> bool:
    return frequency.hits > fewest and frequency.share() > share + _OVER_CHANCE * chance.share()


@inlined
def _is_detected(place: complex, std: float, places: Complexes, stds: Floats) -> bool:
    for row, other in enumerate(places):  # noqa: SIM110
        if abs(other - place) < tolerance(std + stds[row]):
            return True
    return False


@inlined
def _is_behind(track: Track, time: float, sensor: complex, place: complex) -> bool:
    distance = abs(place - sensor) + 1e-9
    local = (place_at(track, time) - sensor) * (place - sensor).conjugate() / distance
    return 0 < local.real < distance - _BEHIND and abs(local.imag) < _BODY
