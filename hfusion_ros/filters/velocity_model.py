"""Learn what a sensor's velocities mean, by comparing them with those that its filter finds from places alone.

No message definition gives the sign of a Doppler speed, or says whether the robot's own motion is in it, and many
drivers leave the field at zero. So none is used until it has been seen to agree.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hfusion_ros.arrays import Array
from hfusion_ros.densities.attributes import Attributes
from hfusion_ros.densities.bernoulli import MultiBernoulli
from hfusion_ros.densities.gaussians import apply
from hfusion_ros.densities.planar import PlanarPose
from hfusion_ros.health import Health

# Each is a sign, and the share of the sensor's own velocity to add. The last says that nothing moves.
_MEANINGS = np.array([(1.0, 1.0), (1.0, 0.0), (-1.0, 1.0), (-1.0, 0.0), (0.0, 0.0)])
_FEWEST, _PATIENCE, _REMEMBERED_VELOCITIES = 8.0, 200.0, 400.0  # velocities
_SURE, _MOVING = 0.9, 1.5  # existence; and standard deviations
_USEFUL = 0.5  # of the squared error of knowing nothing
_DECISIVE, _OUTLIER = 20.0, 3.0  # variances by which a meaning must lead; and standard deviations
_LEAST_STD = 0.1  # m/s
_LINGERING = 1.0  # s for which a tracker's error lasts


class VelocityModel:
    def __init__(self, health: Health) -> None:
        self._health, self._count, self._squares = health, 0.0, np.zeros(len(_MEANINGS))
        self._misfits = np.zeros(len(_MEANINGS) - 1)  # like the squared errors, but of standing objects too
        self._last: tuple[float, complex] | None = None  # the sensor's time and place

    def calibrated(
        self, time: float, place: complex, step: PlanarPose, density: MultiBernoulli, tracked: bool
    ) -> MultiBernoulli:
        """With velocities over the ground and their true information, or with none. `step` is the localiser's."""
        last, self._last = self._last, (time, place)
        if not ((given := density.attributes) and given.velocity_information.any()):
            return density
        elapsed = time - last[0] if last and time > last[0] else np.inf
        own = (place - step.then(PlanarPose(last[1])).place) / elapsed if last else 0j
        carried = apply(given.velocity_information, np.array([own.real, own.imag]))
        meant = _MEANINGS[:, :1, None] * given.velocities + _MEANINGS[:, 1:, None] * carried
        self._learn(meant, given, density)
        best, scales = int(self._misfits.argmin()), np.zeros(len(carried))
        if self._count > _FEWEST and self._squares[best] < _USEFUL * self._squares[-1]:
            # While a robot is parked, nothing tells whether its own motion is in them.
            rivals = self._misfits < self._misfits[best] + _DECISIVE * self._squares[best] / self._count
            ambiguities = ((meant[:-1][rivals] - meant[best]) ** 2).sum(2).max(0)
            scales = (ambiguities < _LEAST_STD**2) / max(self._squares[best] / self._count, _LEAST_STD**2)
            scales *= min(elapsed / _LINGERING, 1.0) if tracked else 1.0
        elif self._count > _PATIENCE and given.velocities.any():
            self._health.note(
                "bad velocity", "its velocities do not fit the paths, so they are not used; check the unit"
            )
        information = scales[:, None, None] * given.velocity_information
        return replace(density, attributes=given._replace(velocities=meant[best], velocity_information=information))

    def _learn(self, meant: Array, given: Attributes, density: MultiBernoulli) -> None:
        """Any sure object tells the meanings apart. Only one that moves shows that they are worth anything."""
        projections, states = given.velocity_information, density.gaussians()
        found = apply(projections, states.means[:, 2:])
        variances = (projections * states.covariances[:, 2:, 2:]).sum((1, 2))
        squares = ((meant - found) ** 2).sum(2) * (states.weights > _SURE)
        squares = np.minimum(squares, _OUTLIER**2 * (squares[-1] + variances))
        moving = squares[-1] > _MOVING**2 * variances
        count = np.trace(projections[moving], axis1=1, axis2=2).sum()
        fading = _REMEMBERED_VELOCITIES / (_REMEMBERED_VELOCITIES + count)
        self._count = fading * self._count + count
        self._squares = fading * self._squares + squares[:, moving].sum(1)
        self._misfits = fading * self._misfits + squares[:-1].sum(1)
