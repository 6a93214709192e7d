"""The local filters by name."""

from __future__ import annotations

from hfusion_ros.densities.motion import Motion
from hfusion_ros.errors import InputError
from hfusion_ros.filters.base import LocalFilter
from hfusion_ros.filters.cbmember import CbMemberFilter
from hfusion_ros.filters.gm_phd import PhdFilter
from hfusion_ros.filters.track_mb import TrackFilter

FILTERS: dict[str, type[LocalFilter]] = {"track-mb": TrackFilter, "gm-phd": PhdFilter, "cbmember": CbMemberFilter}


def make_filter(name: str = "track-mb", motion: Motion = Motion(), *, first_label: int = 0) -> LocalFilter:
    if name not in FILTERS:
        raise InputError(f"there is no local filter {name!r}; choose from {', '.join(FILTERS)}")
    return FILTERS[name](motion, first_label)
