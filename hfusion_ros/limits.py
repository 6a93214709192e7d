"""Limits on input, well above real use, so that one bad message cannot stall a node."""

from hfusion_ros.errors import Refusal

DETECTIONS_PER_SCAN = 1000
BEAMS_PER_SCAN = 20_000
POINTS_PER_CLOUD = 2_100_000  # or pixels of a depth image: 1920 x 1080, or 128 x 4096 with four returns
COMPONENTS_PER_MESSAGE = 5000
COLUMNS = 64  # that go with one density
VALUES_PER_LABEL = 4096  # in all of those
SENSORS = 500
NAME_LETTERS = 100
CLASSES = 2000
CLASS_LETTERS = 100
POLYGON_CORNERS = 200
GRID_CELLS = 100_000_000
SETTINGS_BYTES = 256 * 1024
COORDINATE = 1e8  # metres: ten times the largest UTM northing
SPEED = 1e4  # m/s
RANGE = 1e6  # metres from a sensor


def refuse_above(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Refusal("over a limit", f"{count} {what} is over the limit of {limit}; send fewer")
