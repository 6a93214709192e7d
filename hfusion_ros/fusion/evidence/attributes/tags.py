"""The name on each track, in association. `identity/` gives the names."""

from __future__ import annotations

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.looks import TAG, tags_in
from hfusion_ros.densities.motion import Motion
from hfusion_ros.fusion.evidence.attributes.base import Attribute
from hfusion_ros.fusion.evidence.measurement.equivalent import Measurements
from hfusion_ros.fusion.evidence.tracks.motion import Prior
from hfusion_ros.fusion.evidence.tracks.table import TrackTable
from hfusion_ros.neighbours import Pairs

_SAME, _OTHER = 10.0, 0.03  # the factors on a pair with one name, and with two
_TAKEN = 0.01  # the factor on births of a name that a track has


class Tagged(Attribute):
    def __init__(self, _: Motion) -> None:
        pass

    def likelihoods(self, pairs: Pairs, prior: Prior, given: Attributes) -> Array | float:
        if (tags := tags_in(given.columns)) is None:
            return 1.0
        own, read = names_of(prior.tracks)[pairs.rows], tags[pairs.columns]
        return np.where((own == "") | (read == ""), 1.0, np.where(own == read, _SAME, _OTHER))

    def birth_factors(self, prior: Prior, measurements: Measurements) -> Array | float:
        if not measurements.attributes or (tags := tags_in(measurements.attributes.columns)) is None:
            return 1.0
        taken = set(names_of(prior.tracks)[prior.existence > 0.5].tolist()) - {""}
        return np.array([_TAKEN if tag in taken else 1.0 for tag in tags.tolist()])


def names_of(table: TrackTable) -> Array:
    names = table.attributes.get(TAG)
    return np.full(len(table.keys), "", object) if names is None else np.where(names == 0, "", names)
