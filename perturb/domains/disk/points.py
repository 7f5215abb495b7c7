"""Sums over a channel at many points. An angle that is None is averaged over."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from perturb.domains.disk.channel import Channel


class Points:
    """Points at which fields are summed, channel after channel. Radial parts are computed once per |l|."""

    def __init__(self, r: NDArray[Any], phi: NDArray[Any] | None, theta: NDArray[Any] | None) -> None:
        self.r, self.phi, self.theta = r, phi, theta
        self._radii, self._where = np.unique(r, return_inverse=True)
        self._radial: dict[int, NDArray[Any]] = {}

    def field(
        self, channel: Channel, coefficients: NDArray[Any], doubts: NDArray[Any], tilt: float = 0
    ) -> tuple[Any, Any]:
        """The sums for coefficients shaped (functions, k), and their errors for the given doubts."""
        total = np.zeros((coefficients.shape[1], len(self.r)), dtype=complex)
        magnitude = np.zeros(total.shape)
        for l, rows in channel.blocks().items():
            if tilt == 0 and ((self.theta is None and l != channel.j) or (self.phi is None and l != 0)):
                continue
            count = channel.counts[l]
            if len(self._radial.get(abs(l), ())) < count:
                self._radial[abs(l)] = channel.radial(self._radii, rows)
            radial = self._radial[abs(l)][:count]
            factor = channel.angular(np.array(l), self.r, self.phi, self.theta, tilt)
            total += (coefficients[rows].T @ radial)[:, self._where] * factor
            magnitude += (doubts[rows].T @ abs(radial))[:, self._where] * abs(factor)
        return total, magnitude
