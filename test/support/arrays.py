"""Small densities and views, for the maths."""

import math

import numpy as np

from hfusion_ros.api import FieldOfView, GaussianMixture, MultiBernoulli, Noise, SensorModel, View
from hfusion_ros.densities.kalman import gaussian_at, new_stack, put_gaussian
from hfusion_ros.neighbours import Pairs


def view(name="a", position=(0.0, 0.0), heading=0.0, *, reach=20.0, half_angle=math.pi, obstacles=(), **model):
    model = {"noise": Noise(0.1, 0.02), "detection_probability": ((math.inf, 0.9),)} | model
    field = FieldOfView((0.0, reach), (-half_angle, half_angle))
    return View(name, SensorModel(field, **model), position, heading, obstacles=obstacles)


def mixture(weights, places, std=0.2):
    means = np.pad(np.array(places, float).reshape(-1, 2), ((0, 0), (0, 2)))
    stds = np.broadcast_to(std, len(means))
    return GaussianMixture(np.array(weights, float), means, stds[:, None, None] ** 2 * np.eye(4))


def bernoullis(existence, places, std=0.2):
    return MultiBernoulli.of_mixture(mixture(existence, places, std))


def random_covariances(random, count, size=4):
    factors = random.normal(size=(count, size, size))
    return factors @ factors.swapaxes(1, 2) + 0.1 * np.eye(size)


def intensity(gaussians, points):
    """Over position, straight from the formula."""
    offsets = points[:, None] - gaussians.means[:, :2]
    spreads = gaussians.covariances[:, :2, :2]
    distances = np.einsum("pni,nij,pnj->pn", offsets, np.linalg.inv(spreads), offsets)
    return np.exp(-distances / 2) / (2 * np.pi * np.sqrt(np.linalg.det(spreads))) @ gaussians.weights


def all_pairs(height, width):
    return Pairs(*np.divmod(np.arange(height * width), max(width, 1)))


def as_gaussian(mean, covariance):
    return gaussian_at(np.array([mean], float), np.array([covariance]), 0)


def moments(gaussian):
    means, covariances = new_stack(1)
    put_gaussian(means, covariances, 0, gaussian)
    return means[0], covariances[0]
