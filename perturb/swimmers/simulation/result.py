"""What a simulation returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from perturb.support.dimensions import LENGTH, TIME, Dimension, unit
from perturb.support.tables import ErrorBar, Rounded, Table, Tabular
from perturb.support.types import RealArray
from perturb.swimmers.simulation.walls import Indices


def _per_bin(histogram: Histogram) -> Dimension:
    """Only a histogram of x and y, indexed [time, x, y], has bins of two dimensions."""
    return Dimension(axis=-2 if histogram.density.ndim == 3 else -1)


@dataclass(frozen=True)
class Histogram:
    """Counts per particle launched and per bin size.

    Attributes
    ----------
    edges : ndarray
        The edges of the bins; of both x and y for the spatial density of a disk or an annulus.
    density, error : ndarray
        The mean density in each bin, and its standard error.

    Examples
    --------
    >>> radial = perturb.Disk(gamma=1).simulate([0.1, 0.2], pe=4, particles=100, radial_bins=5).radial
    >>> radial.centres, radial.density.shape
    (array([0.1, 0.3, 0.5, 0.7, 0.9]), (2, 5))
    """

    edges: RealArray = field(metadata=unit(Dimension(axis=1)))
    density: RealArray = field(metadata=unit(_per_bin))
    error: RealArray = field(metadata=unit(_per_bin))

    @property
    def centres(self) -> RealArray:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2


@dataclass(frozen=True)
class Simulation(Tabular):
    """What `simulate` measured. Every error is one standard error.

    Attributes
    ----------
    t, survival, survival_error : ndarray
        The fraction of particles still inside at each time.
    mean, mean_error : float
        The mean exit time. Every particle is followed until it exits, whatever ``t`` is.
        Between hard walls none does: the mean is ``inf``, and its error 0.
    particles, seed : int
    dt : float
        The longest time step.
    radial, spatial, first_passage : Histogram or None
        On request: ``radial.density[time, r]``, which integrates over r to the survival;
        ``spatial.density[time, x, y]``, per area; and ``first_passage.density[bin]``, per time.
        In a slab, ``spatial.density[time, x]`` is per length.
    probabilities, probabilities_error : ndarray or None
        The fraction that left by each wall, the left or inner one first. None for a disk, and between
        hard walls.
    polarization : Histogram or None
        The density of r or x, weighted with the heading's component along r or x. It comes with that
        density, except in the absorbing disk with no trap.
    exit_times : ndarray or None
        On request: when each particle left. Their order is random, so any slice is a fair sample.
    exit_walls : ndarray of int or None
        With them, if there are two walls: 0 where it left by the left or inner one, and 1 by the other.
    exit_angles : Histogram or None
        On request: ``exit_angles.density[bin]`` of the polar angle at the exit, per radian. In an annulus it
        is ``[wall, bin]``, and per particle that left by that wall, as in `Disk.exit_angles`.

    Examples
    --------
    >>> run = perturb.Disk(gamma=1).simulate(0, pe=0, particles=1000)
    >>> run.survival, abs(run.mean - 1 / 4) < 4 * run.mean_error
    (array([1.]), True)
    """

    _main = "survival"
    t: RealArray = field(metadata=unit(TIME))
    survival: RealArray
    survival_error: RealArray
    mean: float = field(metadata=unit(TIME))
    mean_error: float = field(metadata=unit(TIME))
    particles: int
    seed: int
    dt: float = field(metadata=unit(TIME))
    radial: Histogram | None = field(default=None, metadata=unit(LENGTH))
    spatial: Histogram | None = field(default=None, metadata=unit(LENGTH))
    first_passage: Histogram | None = field(default=None, metadata=unit(TIME))
    probabilities: RealArray | None = None
    probabilities_error: RealArray | None = None
    polarization: Histogram | None = field(default=None, metadata=unit(LENGTH))
    exit_times: RealArray | None = field(default=None, metadata=unit(TIME))
    exit_walls: Indices | None = None
    _inner: float = field(default=0, repr=False)  # the radius of a hole, in units of R
    exit_angles: Histogram | None = None

    def table(self) -> Table:
        """The survival at each time, under the mean exit time and the share of each wall."""
        rows = [  # statistical values are quoted to a digit or two of their error
            (float(t), Rounded(s, error / 30), ErrorBar(error))
            for t, s, error in zip(self.t, self.survival, self.survival_error, strict=True)
        ]
        title = (
            f"{self.particles} particles: mean exit time {self.mean:.6g}, "
            f"standard error {self.mean_error:.1e}"
        )
        if self.mean == math.inf:
            title = f"{self.particles} particles: none exits between hard walls, so there is no exit time"
        if self.probabilities is not None and self.probabilities_error is not None:
            error = self.probabilities_error[0]
            low, high = (Rounded(p, error / 30).text for p in self.probabilities)
            title += (
                f"\nleft by the left or inner wall {low}, by the other {high}, standard error {error:.1e}"
            )
        return Table(("t", "survival", "survival_error"), rows, title)
