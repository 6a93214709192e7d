"""A track's stage of life, and every transition between stages.

    TENTATIVE -> CONFIRMED <-> LOST -> DELETED

CONFIRMED tracks are shown, also while they are hidden and coast. `identity/` remembers those that are deleted.
"""

from __future__ import annotations

import math

import numpy as np

from hfusion_ros.arrays import Flags, Integers, marked
from hfusion_ros.compiled import compiled, inlined
from hfusion_ros.densities.matrix import Matrix, diagonal, matrix_at
from hfusion_ros.densities.mixture import GaussianMixture
from hfusion_ros.fusion.evidence.tracks.table import Records, Track, latest_noise

TENTATIVE = 0  # it has no id yet
CONFIRMED = 1
LOST = 2  # it is no longer likely to be near its estimate, but still takes detections
DELETED = 3

LIKELY = 0.5  # existence, above which a track is shown
TRUSTED = 0.9  # existence, above which the models learn from it
JUST_SEEN = 0.4  # s since a detection, within which a track is taken to be where it is said to be
_COASTING_STD = 0.6  # m: a sure track that nobody sees is shown while it is within about a step of its estimate
_COASTING_NOISES = 3.0  # or within so many times its sensor's noise, for a sensor that is coarser than that
_KEPT_FURTHER = 4.0  # times as far, within which it still takes detections
_SURE_RETURN = 0.95  # the probability of a pair that shows a lost track again, so that one false detection does not


@inlined
def is_shown(track: Track) -> bool:
    return track["stage"] == CONFIRMED


@inlined
def takes_detections(track: Track) -> bool:
    return track["stage"] != DELETED


@inlined
def on_detection(track: Track, certainty: float) -> None:
    """Before its time is noted. A track that is not shown comes back at a sure detection, or at a second one."""
    is_back = certainty > _SURE_RETURN or track["time"] - track["seen"] < JUST_SEEN
    if track["stage"] == LOST and is_back:
        track["stage"] = CONFIRMED


@compiled
def review(
    records: Records, estimates: GaussianMixture, watched: Flags, refuted: Flags, coasting_std: float
) -> Integers:
    """Take each track to its stage at an output. Returns the rows that are newly confirmed.

    `estimates` are weighted by existence. `watched` tracks are in some sensor's view. `coasting_std` is the user's
    limit, or 0.
    """
    existence, covariances = estimates.weights, estimates.covariances
    confirmed = np.zeros(len(records), bool)
    for row, track in enumerate(records):
        vagueness = 0.0 if watched[row] else _vagueness(track, matrix_at(covariances, row), coasting_std)
        # The chance that it is within the ellipse that holds half of a Gaussian at the limit.
        near = 1 - 0.5 ** (1 / (vagueness**2 + 1e-3)) if vagueness else 1.0
        likely = existence[row] * (1 - track["clutter"]) * near > LIKELY and not refuted[row]
        stage = _next_stage(track["stage"], likely)
        if existence[row] <= track["delete_below"] or vagueness >= _KEPT_FURTHER:
            stage = DELETED
        confirmed[row], track["stage"] = track["stage"] == TENTATIVE and stage == CONFIRMED, stage
    return marked(confirmed)


@compiled
def rows_by_fate(records: Records) -> tuple[Integers, Integers]:
    """Those that are shown, and those that are kept."""
    shown, kept = np.empty(len(records), bool), np.empty(len(records), bool)
    for row, track in enumerate(records):
        shown[row], kept[row] = is_shown(track), takes_detections(track)
    return marked(shown), marked(kept)


@inlined
def _next_stage(stage: int, likely: bool) -> int:
    if stage == TENTATIVE and likely:
        return CONFIRMED
    return LOST if stage == CONFIRMED and not likely else stage


@inlined
def _vagueness(track: Track, covariance: Matrix, coasting_std: float) -> float:
    """Its standard deviation over the most that is shown, as the root mean square over both axes."""
    limit = latest_noise(track).scaled(_COASTING_NOISES**2).at_least(_COASTING_STD**2)
    if coasting_std:
        limit = diagonal(coasting_std**2, coasting_std**2)
    return math.sqrt(covariance.over(limit))
