import math

import numpy as np
import pytest
from support.cameras import PINHOLE, Camera

from hfusion_ros.densities.shapes import PERSON, USUAL_SHAPE, shapes_of
from hfusion_ros.detection.camera.boxes import edges_of
from hfusion_ros.detection.camera.field import field_of
from hfusion_ros.fusion.evidence.cameras.tilt import spike_and_slab
from hfusion_ros.sensing.camera import edges as model
from hfusion_ros.sensing.camera.fitting import fit_boxes
from hfusion_ros.sensing.camera.lens import Lens
from hfusion_ros.sensing.polygons import convex_hull, in_polygon
from hfusion_ros.sensing.pose import OPTICAL_TO_BODY
from hfusion_ros.simulation.camera import People, outlines

PICTURE = (0, 0, 1280, 720)
LENSES = {
    "plumb_bob": (-0.28, 0.07, 0.002, -0.001, 0.01),
    "rational_polynomial": (0.5, -0.2, 0.001, 0.002, 0.02, 0.8, -0.1, 0.03),
    "equidistant": (0.03, -0.01, 0.004, -0.001),
}


def by_the_formula(name, x, y):
    """As OpenCV's documentation has it."""
    d, square = [*LENSES[name], 0, 0, 0], x * x + y * y
    if name == "equidistant":
        angle = math.atan(math.sqrt(square))
        factor = (angle + sum(k * angle ** (3 + 2 * n) for n, k in enumerate(d[:4]))) / math.sqrt(square)
        return complex(x, y) * factor
    factor = (1 + d[0] * square + d[1] * square**2 + d[4] * square**3) / (
        1 + d[5] * square + d[6] * square**2 + d[7] * square**3
    )
    return complex(
        x * factor + 2 * d[2] * x * y + d[3] * (square + 2 * x * x),
        y * factor + d[2] * (square + 2 * y * y) + 2 * d[3] * x * y,
    )


def edges(camera, corners):
    return edges_of(np.array(corners, float, ndmin=2), camera.lens, camera.pose.rotation @ OPTICAL_TO_BODY.T, PICTURE)


def fit(camera, corners, word="person", axis=0j):
    words = np.full(len(own := edges(camera, corners)), word)
    return fit_boxes(own, shapes_of(words), np.ones(len(own)), model.Camera(camera.z, 0.002), axis)


def box_of(camera, place, height=PERSON.height, hidden=0.0):
    return outlines(
        camera.lens, camera.pose, People(np.array([place], complex), np.array([height]), np.array([hidden]))
    )


@pytest.mark.parametrize("name", LENSES)
def test_a_lens_distorts_by_the_formula_and_undoes_it(name):
    lens = Lens((1280, 720), (600.0, 610.0), (630.0, 350.0), name, LENSES[name])
    for x, y in np.random.default_rng(0).uniform(-0.8, 0.8, (20, 2)):
        bent, ray = by_the_formula(name, x, y), np.array([x, y, 1]) / math.hypot(x, y, 1)
        pixel = np.array([complex(630 + 600 * bent.real, 350 + 610 * bent.imag)])
        assert lens.pixels(ray[None]) == pytest.approx(pixel, abs=0.02)
        assert lens.rays(pixel)[0] == pytest.approx(ray, abs=5e-5)


def test_a_distortion_that_folds_back_gives_no_ray_beyond_the_fold():
    lens = Lens((1280, 720), (600.0, 600.0), (640.0, 360.0), distortion=(-0.3,))
    fold = math.sqrt(1 / 0.9)  # where the derivative of r - 0.3 r^3 is zero
    ((x, _, z),) = lens.rays(np.array([5000 + 360j]))
    assert x / z == pytest.approx(fold, abs=0.002)
    assert np.isnan(lens.pixels(np.array([[2.0, 0, 1]]))).all()


def test_an_edge_is_the_plane_through_the_camera_and_that_side_of_the_box():
    feet, left, head, right = edges(Camera(pitch=0), [640 - 70, 360 - 140, 640 + 140, 360 + 350])[0, :, :3]
    expected = [(-0.5, 0, -1), (-0.1, 1, 0), (-0.2, 0, 1), (-0.2, -1, 0)]
    for normal, wanted in zip((feet, left, head, right), expected, strict=True):
        assert normal == pytest.approx(np.array(wanted) / np.linalg.norm(wanted), abs=1e-4)


def test_edges_are_cut_at_the_border_and_covered_by_a_nearer_box():
    boxes = [[0, 200, 80, 718], [500, 100, 560, 300], [480, 150, 580, 500], [900, 400, 1000, 900]]
    covers = edges(Camera(), boxes)[..., 3]
    assert covers[:, model.FEET].tolist() == [model.CUT, model.COVERED, model.FREE, model.FREE]
    assert covers[0].tolist() == [model.CUT, model.CUT, model.FREE, model.FREE]


def test_the_gradients_of_the_cues_are_those_of_their_residuals():
    camera = Camera(roll=5)
    stance, place, bias = model.Camera(camera.z, 0.01), 5 + 2j, 1.7 + 0.5j
    box = model.box_at(edges(camera, box_of(camera, place)), 0, 1.0, PERSON, stance)
    cues = model.cues_of(box, stance, place, bias, 0j)
    for step in (1e-5, 1e-5j):
        moved, grown = (model.cues_of(box, stance, place + a, bias + b, 0j) for a, b in ((step, 0), (0, step)))
        for cue, other, larger in list(zip(cues, moved, grown, strict=True))[2:]:
            assert (other.residual - cue.residual) / 1e-5 == pytest.approx((cue.by_place / step).real * 1e-5, abs=1e-3)
            assert (larger.residual - cue.residual) / 1e-5 == pytest.approx((cue.by_bias / step).real * 1e-5, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_an_exact_box_is_put_where_its_person_stands_from_any_pose(seed):
    random = np.random.default_rng(seed)
    z, reach = random.uniform(0.5, 6), random.uniform(4, 10)
    camera = Camera(z=z, roll=random.choice([0, 8, 90, 180]), pitch=math.degrees(math.atan2(z - 0.85, reach)))
    place, height = reach * np.exp(1j * random.uniform(-0.3, 0.3)), random.uniform(1.55, 1.85)
    found = fit(camera, box_of(camera, place, height))
    assert abs(complex(*found.means[0, :2]) - place) < 0.04 * reach
    assert found.means[0, 2] == pytest.approx(height, abs=0.07) and found.plausibility[0] > 0.9


def test_a_box_is_a_good_bearing_and_a_poor_range():
    camera = Camera(z=1.2, pitch=0)
    along, across = np.sqrt(np.diag(fit(camera, box_of(camera, 15)).covariances[0])[:2])
    assert across < 0.1 and along > 6 * across


def test_a_child_is_not_taken_for_someone_far_off_nor_a_chest_for_feet():
    camera = Camera()
    assert fit(camera, box_of(camera, 6, height=1.05)).means[0, [0, 2]] == pytest.approx([6, 1.05], abs=0.15)
    assert fit(camera, box_of(camera, 6, hidden=0.7)).means[0, 0] == pytest.approx(6, abs=0.3)


def test_a_box_that_the_image_cuts_still_gives_its_bearing():
    camera = Camera(z=0.9, pitch=0)
    corners = box_of(camera, place := 1.2 + 0.4j)
    assert corners[0, [1, 3]].tolist() == [0, 720]
    assert np.angle(complex(*fit(camera, corners).means[0, :2]) / place) == pytest.approx(0, abs=0.04)


def test_a_car_is_placed_by_its_middle():
    camera, (height, _, length, width, *_) = Camera(z=1.6, pitch=0), USUAL_SHAPE["car"]
    rear = 20 - length / 2
    corners = (
        640 - 350 * width / rear,
        360 + 700 * (1.6 - height) / 22,
        640 + 350 * width / rear,
        360 + 700 * 1.6 / rear,
    )
    assert fit(camera, corners, "car", model.road_axis(0.0)).means[0, :2] == pytest.approx([20, 0], abs=0.3)


def test_a_box_in_the_sky_is_implausible():
    assert fit(Camera(pitch=0), [600, 50, 640, 150]).plausibility[0] < 0.05


def test_the_field_of_view_is_what_the_image_holds():
    level = field_of(PINHOLE, OPTICAL_TO_BODY.T, 1.0, PICTURE)
    assert level.bearings == pytest.approx((-math.atan(640 / 700), math.atan(640 / 700)), abs=1e-3)
    down = field_of(PINHOLE, Camera(pitch=90).pose.rotation @ OPTICAL_TO_BODY.T, 4.01, PICTURE)
    corner = 3.5 * (360 + 640j) / 700  # at the knees, 0.51 m up
    assert down.contains(np.array([0j, 0.99 * corner, -0.99 * corner, 1.02 * corner])).tolist() == [1, 1, 1, 0]
    assert down.area == pytest.approx(4 * corner.real * corner.imag, rel=0.02)
    assert field_of(PINHOLE, Camera(pitch=-80).pose.rotation @ OPTICAL_TO_BODY.T, 3.0, PICTURE).area < 0.01


def test_a_convex_hull_holds_all_points_and_turns_one_way():
    points = np.random.default_rng(0).normal(size=(200, 2)) @ (1, 1j)
    hull = convex_hull(points)
    sides = np.roll(hull, -1) - hull
    assert ((sides.conj() * np.roll(sides, -1)).imag > 0).all()
    assert in_polygon(tuple(zip(hull.real, hull.imag, strict=True)), 0.999 * points).all()


def test_a_tilt_is_left_alone_until_it_is_clearly_wrong():
    covariance, unexplained = np.diag([0.01, 0.003, 0.003]) ** 2, np.array([0.02, 0.007, 0.007])
    slight, _ = spike_and_slab(np.array([0.02, 0.0, 0.01]), covariance, unexplained)
    large, stds = spike_and_slab(np.array([0.02, 0.0, 0.06]), covariance, unexplained)
    assert np.abs(slight).max() < 1e-3
    assert large == pytest.approx([0, 0, 0.059], abs=1e-3) and stds[2] == pytest.approx(
        math.hypot(0.003, 0.007), rel=0.02
    )
