"""Early times, when the wall is out of reach."""

import math
from collections.abc import Iterator

import numpy as np

from perturb.convergence import TINY
from perturb.domains.swimming import Untruncated
from perturb.problem import Points, Zoom
from perturb.support.scales import Cloud
from perturb.support.start import Start
from perturb.support.types import RealArray

_UNREACHED = 50  # beyond the distance with this exit exponent the density is nothing


def zooms(disk: Untruncated, cloud: Cloud, points: Points) -> Iterator[Zoom]:
    """Each early time in a small disk around the start, whose own wall is out of reach as well."""
    if points.is_polarized:
        return
    # A radial density needs one channel only, which is the cheaper way down to far shorter times.
    is_free = disk.exit_exponent(cloud.start, cloud.pe, cloud.t) > 1.5 * _UNREACHED
    for index in np.flatnonzero(is_free & (("phi" in cloud.coordinates) | (cloud.t < 3e-5))).tolist():
        yield _zoom(disk, cloud, points, index)


def _zoom(disk: Untruncated, cloud: Cloud, points: Points, index: int) -> Zoom:
    start, t, given = cloud.start, cloud.t[index], points.coordinates
    radius, r0 = abs(cloud.pe) * t + math.sqrt(4 * _UNREACHED * t), 1 - disk.confinement.wall_distance(start)
    r, phi, weights = given["r"][:, None], given.get("phi"), np.ones((1, 1))
    if phi is None:  # integrate over the arc of each circle that lies in the small disk
        nodes, shares = np.polynomial.legendre.leggauss(120)
        sine = np.sqrt(np.maximum(radius**2 - (r - r0) ** 2, 0) / (4 * r * r0 + TINY))
        half = 2 * np.arcsin(np.minimum(sine, 1))
        phi, weights = float(start.phi) + half * nodes, r * half * shares
    offset = (r * np.exp(1j * phi.reshape(len(r), -1)) - r0 * np.exp(1j * float(start.phi))) / radius
    inside = abs(offset) < 1
    near = {"r": abs(offset[inside]), "phi": np.angle(offset[inside])}
    if "theta" in given:
        near["theta"] = given["theta"][inside[:, 0]]

    def gather(found: RealArray, doubt: RealArray) -> tuple[RealArray, RealArray]:
        value, error = np.zeros((2, *offset.shape))
        value[inside], error[inside] = found, doubt
        error += 100 * math.exp(-_UNREACHED)
        return (value * weights).sum(axis=1) / radius**2, (error * weights).sum(axis=1) / radius**2

    small = disk.replace(**{name: float(rate) * radius**2 for name, rate in disk.parameters().items()})
    scaled = Cloud(
        cloud.pe * radius,
        Start(theta=start.theta),
        np.array([t / radius**2]),
        frozenset(near),
        cloud.tol / 10,
    )
    return Zoom(index, small, scaled, Points(near), gather)
