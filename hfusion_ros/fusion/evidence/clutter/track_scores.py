"""Judge each track by its scores, since a false detection that recurs gives as much existence as an object does.

The log odds that a track is no such clutter are a fading mean of its detections' levels. That is the usual threshold
on a track's mean score, but decided at each scan. A miss is a score below the lowest that the detector sends.

Weak scores are excused in a track that is shown, as in ByteTrack, or that has moved: poles stay put. But the more
tracks a sensor has that need this, the less the excuse is worth.
"""

from __future__ import annotations

import math

from hfusion_ros.arrays import NOWHERE, Floats, Integers, clamp, index_of
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.fusion.evidence.clutter.scores import SUPPORTS
from hfusion_ros.fusion.evidence.tracks.life_cycle import JUST_SEEN, LIKELY
from hfusion_ros.fusion.evidence.tracks.table import Records, Track
from hfusion_ros.fusion.evidence.update import Detected, Update

_MEMORY = 1.4  # s of the mean
_LOOK = 0.15  # s between two scores of one object that count as two
_GAIN = 7.0  # log odds for each level of the mean
_MISS = 1.5  # scores that a miss counts for, if the sensor was sure to find it
_SUREST = 12.0  # log odds, as after a sensor with no scores has found it
_CLEARED = 0.2  # the probability of clutter below which weak scores keep a track, if `strong_score` is set
_CORROBORATION = 2.0  # levels, for a track that two companions find in turn
_DENIAL = 2.0  # times the level of a sensor's own miss, for that of its companion
_EXCUSED_AGE = 1.0  # s for which a track must have lasted, since clutter can chain up into a short path
_EXCUSES = 0.1  # tracks a second, at about which an excused score has a level of 0
_BEST_EXCUSE = 0.7  # its level while there are none
_FREE_EXCUSES = 3.0  # tracks that do not count, as of one or two people in a room
_EXCUSED_MISS = 1.5  # levels by which a miss of such a track is below the excuse, at most
_WATCHED = (5.0, 60.0)  # s over which those are counted: at first, and at most


class TrackScores:
    """One sensor's say in them."""

    _excused: float  # tracks, each by the logarithm of its age, so that one who stays long does not count as many
    _watched: float

    def __init__(self) -> None:
        self._excused, self._watched = 0.0, _WATCHED[0]

    @compiled
    def weigh_hits(self, records: Records, detected: Detected, update: Update, companions: Integers) -> None:
        (rows, columns, certainty), scores, before = detected, update.measurements.scores, update.prior.tracks.records
        if not scores:  # such a sensor is sure
            records["clutter"][rows], records["miss"][rows] = 0.0, math.inf
            return
        support: Floats = scores.support
        misses: Floats = scores.miss
        found, look, learns = update.association.rows, min(update.elapsed, _LOOK), not update.view.model.strong_score
        rate = max(self._excused - _FREE_EXCUSES, 0.0) / self._watched
        excuse = -math.log(rate / _EXCUSES + math.exp(-_BEST_EXCUSE))
        for pair, row in enumerate(rows):
            track, level = records[row], support[columns[pair]]
            track["miss"], age = misses[columns[pair]], update.time - track["born"]
            if pair >= len(found):
                track["clutter"] = 1 / (1 + math.exp(level))
                continue
            if not learns:
                level = max(level, excuse) if track["clutter"] < _CLEARED else level
            elif age > _EXCUSED_AGE and (track["clutter"] < LIKELY or track["moved"] > -math.inf):
                self._excused += (level < 0) * look / age
                level, track["miss"] = max(level, excuse), max(track["miss"], excuse - _EXCUSED_MISS)
            last = before[found[pair]]
            if learns and update.time - last["seen"] < JUST_SEEN and index_of(last["sensor"], companions) != NOWHERE:
                level += _CORROBORATION
            take_in(track, level, look * certainty[pair])
        fading = min(_WATCHED[1] / (self._watched + look), 1.0)
        self._excused, self._watched = fading * self._excused, fading * (self._watched + look)


@compiled
def weigh_misses(records: Records, update: Update, sensor: int, companions: Integers) -> None:
    """Of the tracks that this sensor has found last, or one of its companions: a ghost is one sensor's alone."""
    hits, rows, configured = update.hits, update.prior.rows, update.visibility.configured
    for index, entry in enumerate(update.history):
        track, look = records[rows[index]], min(update.elapsed, _LOOK) * entry["expected"] * configured[index]
        if hits[index] or track["miss"] >= 0:
            continue
        if track["sensor"] == sensor:
            take_in(track, track["miss"], _MISS * look)
        elif index_of(track["sensor"], companions) != NOWHERE:
            take_in(track, max(_DENIAL * track["miss"], -SUPPORTS[1]), look)  # so it never outweighs the best scores


@inlined
def take_in(track: Track, level: float, duration: float) -> None:
    """Move its log odds towards those of a level that has held for so long."""
    odds = clamp(math.log((1 - track["clutter"] + 1e-9) / (track["clutter"] + 1e-9)), -_SUREST, _SUREST)
    track["clutter"] = 1 / (1 + math.exp(odds + (_GAIN * level - odds) * duration / _MEMORY))
