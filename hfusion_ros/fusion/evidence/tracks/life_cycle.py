"""A track's stage of life, and every transition between stages.

    TENTATIVE -> CONFIRMED -> HIDDEN -> LOST -> REMEMBERED -> DELETED
                     `------> GONE -------------------------> DELETED

CONFIRMED and HIDDEN tracks are shown. A detection takes a HIDDEN, LOST or GONE track back to CONFIRMED.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hfusion_ros.arrays import Flags, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix, diagonal, matrix_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.fusion.evidence.tracks.table import Records, Track, latest_noise

TENTATIVE = 0  # it has no id yet
CONFIRMED = 1
HIDDEN = 2  # it is in a field of view, but no sensor can see it, so it coasts
GONE = 3  # it has left all views or vanished in plain sight, and is no longer likely to be near its estimate
LOST = 4  # likewise, but while it was hidden
REMEMBERED = 5  # it was lost, and takes no more detections; but its id may pass to a new track
DELETED = 6

LIKELY = 0.5  # existence, above which a track is shown
TRUSTED = 0.9  # existence, above which the models learn from it
JUST_SEEN = 0.4  # s since a detection, within which a track is taken to be where it is said to be
_COASTING_STD = 0.6  # m: a sure track that nobody sees is shown while it is within about a step of its estimate
_COASTING_NOISES = 3.0  # or within so many times its sensor's noise, for a sensor that is coarser than that
_KEPT_FURTHER = 4.0  # times as far, within which it still takes detections
_REMEMBERED_FOR = 6.0  # s since its last detection; after that, its place says too little
_SURE_RETURN = 0.95  # the probability of a pair that shows a lost track again, so that one false detection does not


class Watch(NamedTuple):
    """Of each track, as (n,)."""

    watched: Flags  # it is in some sensor's view
    shadowed: Flags  # it is in a shadow for some sensor


@inlined
def is_shown(track: Track) -> bool:
    return track["stage"] == CONFIRMED or track["stage"] == HIDDEN


@inlined
def takes_detections(track: Track) -> bool:
    return track["stage"] < REMEMBERED


@inlined
def may_return(track: Track) -> bool:
    """Whether a new track may be its continuation. Who has walked out of view and who walks in are seldom one."""
    return is_shown(track) or track["stage"] == LOST or track["stage"] == REMEMBERED


@inlined
def on_detection(track: Track, certainty: float) -> None:
    """Before its time is noted. A track that is not shown comes back at a sure detection, or at a second one."""
    is_back = certainty > _SURE_RETURN or track["time"] - track["seen"] < JUST_SEEN
    if track["stage"] == HIDDEN or (track["stage"] != TENTATIVE and is_back):
        track["stage"] = CONFIRMED


@inlined
def on_replacement(track: Track) -> None:
    """Another track is of the same object."""
    track["stage"] = DELETED


@compiled
def review(
    records: Records, time: float, estimates: GaussianMixture, watch: Watch, refuted: Flags, coasting_std: float
) -> Integers:
    """Take each track to its stage at an output. Returns the rows that are newly confirmed, and so need an id.

    `estimates` are weighted by existence. `coasting_std` is the user's limit, or 0.
    """
    (watched, shadowed), existence, covariances = watch, estimates.weights, estimates.covariances
    confirmed = np.zeros(len(records), bool)
    for row, track in enumerate(records):
        vagueness = 0.0 if watched[row] else _vagueness(track, matrix_at(covariances, row), coasting_std)
        # The chance that it is within the ellipse that holds half of a Gaussian at the limit.
        near = 1 - 0.5 ** (1 / (vagueness**2 + 1e-3)) if vagueness else 1.0
        likely = existence[row] * (1 - track["clutter"]) * near > LIKELY and not refuted[row]
        stage = _next_stage(track["stage"], likely, watched[row], shadowed[row])
        if existence[row] <= track["delete_below"] or vagueness >= _KEPT_FURTHER or stage == REMEMBERED:
            stage = REMEMBERED if LOST <= stage <= REMEMBERED and time - track["seen"] < _REMEMBERED_FOR else DELETED
        confirmed[row], track["stage"] = track["stage"] == TENTATIVE and stage == CONFIRMED, stage
    return marked(confirmed)


@compiled
def rows_by_fate(records: Records) -> tuple[Integers, Integers, Integers]:
    """Those that are shown, those that take detections, and those that are kept at all."""
    shown, active, kept = np.empty(len(records), bool), np.empty(len(records), bool), np.empty(len(records), bool)
    for row, track in enumerate(records):
        shown[row], active[row], kept[row] = is_shown(track), takes_detections(track), track["stage"] != DELETED
    return marked(shown), marked(active), marked(kept)


@inlined
def _next_stage(stage: int, likely: bool, watched: bool, shadowed: bool) -> int:
    if stage == TENTATIVE:
        return CONFIRMED if likely else TENTATIVE
    if stage == CONFIRMED and not likely:
        return LOST if shadowed and not watched else GONE
    if stage == CONFIRMED and shadowed and not watched:
        return HIDDEN
    return LOST if stage == HIDDEN and not likely else stage


@inlined
def _vagueness(track: Track, covariance: Matrix, coasting_std: float) -> float:
    """Its standard deviation over the most that is shown, as the root mean square over both axes."""
    limit = latest_noise(track).scaled(_COASTING_NOISES**2).at_least(_COASTING_STD**2)
    if coasting_std:
        limit = diagonal(coasting_std**2, coasting_std**2)
    return math.sqrt(covariance.over(limit))
