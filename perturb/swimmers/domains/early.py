"""Early times, when the walls are out of reach and the density is that of a far smaller domain.

The trap's force is linear. So the cloud is one that started at the centre of the trap, shifted to the point
``start * exp(-trap t)``. In units of the small domain's radius, every rate is multiplied by radius².
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from perturb.linalg.eigensystem import EPS
from perturb.solvers.convergence import TINY
from perturb.support.start import Start
from perturb.support.types import RealArray
from perturb.swimmers.channel import Points
from perturb.swimmers.domains.swimming import Untruncated
from perturb.swimmers.escape import Escape, Zoom
from perturb.swimmers.needs import Cloud
from perturb.swimmers.swimmer import Swimmer

_UNREACHED = 50  # beyond the distance with this exit exponent the density is nothing
_SHARP = 3e-5  # down to this time one channel of the whole domain is cheaper than a zoom
_ARC_NODES = 120
_MOST_RADII = 5000  # whose arcs are held at one time

Absorbing = Callable[[Swimmer, float], Escape]
"""The small domain, with absorbing walls, for a swimmer and a trap."""


@dataclass(frozen=True)
class _Lens:
    """The small domain at one time: its radius, the r or x of its centre, and what is asked in it."""

    radius: float
    centre: float
    problem: Escape
    cloud: Cloud

    @classmethod
    def of(cls, whole: Untruncated, cloud: Cloud, t: float, absorbing: Absorbing) -> "_Lens":
        trap = float(whole.confinement.drift.stiffness)
        place = whole.confinement.place(cloud.start)
        assert place is not None, "a uniform start is at the walls at once"
        # Inside it the speed is at most Pe + |trap| radius.
        radius = (abs(cloud.pe) * t + math.sqrt(4 * _UNREACHED * t)) / (1 - abs(trap) * t)
        rates = {name: float(rate) * radius**2 for name, rate in vars(whole.swimmer).items()}
        start = Start(theta=cloud.start.theta)
        times = np.array([t / radius**2])
        small = Cloud(cloud.pe * radius, start, times, cloud.coordinates, cloud.tol / 10)
        problem = absorbing(replace(whole.swimmer, **rates), trap * radius**2)
        return cls(radius, float(place) * math.exp(-trap * t), problem, small)

    def zoom(self, index: int, part: slice, near: Points, inside: np.ndarray, weights: RealArray) -> Zoom:
        """Each row of ``inside`` marks the ``near`` points that are summed, with weights, to one value."""
        # The centre is rounded, and the cloud falls as exp(-_UNREACHED distance²).
        distance = abs(near.coordinates[self.problem.extent()[0]])
        shifted = 2 * EPS * abs(self.centre) / self.radius * 2 * _UNREACHED * distance

        def gather(found: RealArray, doubt: RealArray) -> tuple[RealArray, RealArray]:
            value, error = np.zeros((2, *inside.shape))
            value[inside], error[inside] = found, doubt + shifted * abs(found)
            error += 100 * math.exp(-_UNREACHED)
            return (value * weights).sum(axis=1), (error * weights).sum(axis=1)

        cloud = replace(self.cloud, coordinates=frozenset(near.coordinates))
        return Zoom(index, part, self.problem, cloud, near, gather)


def _early(whole: Untruncated, cloud: Cloud) -> list[int]:
    """The indices of the times that gain from a zoom."""
    if not whole.confinement.drift.is_harmonic:  # the cloud is then no shifted copy
        return []
    with np.errstate(invalid="ignore"):  # at an infinite time
        is_free = whole.exit_exponent(cloud.start, cloud.pe, cloud.t) > 1.5 * _UNREACHED
    return np.flatnonzero(is_free & (("phi" in cloud.coordinates) | (cloud.t < _SHARP))).tolist()


def round_zooms(whole: Untruncated, cloud: Cloud, points: Points, absorbing: Absorbing) -> Iterator[Zoom]:
    """Each early time in a small disk, whose own wall is out of reach as well."""
    if points.is_polarized:
        return
    for index in _early(whole, cloud):
        lens = _Lens.of(whole, cloud, cloud.t[index], absorbing)
        for part, some in points.split(points.size if "phi" in cloud.coordinates else _MOST_RADII):
            given = some.coordinates
            r = given["r"][:, None]
            if "phi" in given:
                angles, weights = given["phi"][:, None] - float(cloud.start.phi), np.ones((1, 1))
            else:
                angles, weights = _arcs(lens, r)
            # Each point as a complex number, from the small disk's centre and in units of its radius.
            from_centre = r * np.exp(1j * angles) - lens.centre
            offset = from_centre * np.exp(1j * float(cloud.start.phi)) / lens.radius
            inside = abs(offset) < 1
            near = {"r": abs(offset[inside]), "phi": np.angle(offset[inside])}
            if "theta" in given:
                near["theta"] = given["theta"][inside[:, 0]]
            yield lens.zoom(index, part, Points(near), inside, weights / lens.radius**2)


def _arcs(lens: _Lens, r: RealArray) -> tuple[RealArray, RealArray]:
    """Gauss's angles and weights on the arc of each circle that lies in the small disk."""
    nodes, shares = np.polynomial.legendre.leggauss(_ARC_NODES)
    # The circles meet where radius² = (r - centre)² + 4 r centre sin²(half / 2).
    sine = np.sqrt(np.maximum(lens.radius**2 - (r - lens.centre) ** 2, 0) / (4 * r * lens.centre + TINY))
    half = 2 * np.arcsin(np.minimum(sine, 1))
    return half * nodes, r * half * shares


def flat_zooms(whole: Untruncated, cloud: Cloud, points: Points, absorbing: Absorbing) -> Iterator[Zoom]:
    """Each early time in a thin slab."""
    for index in _early(whole, cloud):
        lens = _Lens.of(whole, cloud, cloud.t[index], absorbing)
        offset = (points.coordinates["x"] - lens.centre) / lens.radius
        inside = abs(offset) < 1
        near = {name: x[inside] for name, x in {**points.coordinates, "x": offset}.items()}
        weights = np.full((1, 1), 1 / lens.radius)
        yield lens.zoom(index, slice(None), Points(near, points.is_polarized), inside[:, None], weights)
