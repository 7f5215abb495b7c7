"""The entry point: a disk, and the questions that one can ask of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from perturb.domains.disk.closed.transform_values import mode_amplitudes
from perturb.domains.disk.problem import disk_problem
from perturb.domains.swimmer import Swimmer
from perturb.dyson.kernel import Amplitudes
from perturb.models.exceptional import ExceptionalMethods
from perturb.models.lines import checked_range
from perturb.models.observables import ObservableMethods
from perturb.models.spectra import SpectrumMethods
from perturb.problem import Problem, channel_index
from perturb.simulation.statistics import Simulation, simulate
from perturb.support.cutoffs import Cutoffs, Mode, mode_label
from perturb.support.start import CENTRE, Start
from perturb.support.types import Real, Reals


@dataclass(frozen=True, init=False, repr=False)
class Disk(Swimmer, ObservableMethods, SpectrumMethods, ExceptionalMethods):
    """An active Brownian particle in the unit disk with an absorbing wall, in units R = D = 1.

    Parameters
    ----------
    gamma : float, str, Fraction or sympy number
        The rotational diffusivity ``D_rot R² / D``. A decimal is exact: 0.8 is 4/5.
    omega : float, str or Fraction
        The chirality: the heading's angular velocity, in units of ``D / R²``.
    tumble : float, str or Fraction
        The rate at which the heading is drawn anew, in units of ``D / R²``.

    Examples
    --------
    >>> disk = perturb.Disk(gamma=0.8)
    >>> round(float(disk.survival(0.2, pe=4).survival[0]), 9)
    0.30909539
    >>> round(perturb.Disk(gamma=0, tumble=5).moments(pe=2).mean, 9)  # run and tumble
    0.229302982
    """

    def __init__(self, gamma: Real, omega: Real = 0, *, tumble: Real = 0) -> None:
        super().__init__(gamma, omega, tumble=tumble)

    def _problem(self, cutoffs: Cutoffs | None) -> Problem:
        return disk_problem(Swimmer(self.gamma, self.omega, tumble=self.tumble), cutoffs)

    def _untruncated_amplitudes(self, t: Reals, j: int, order: int, mode: Mode, start: Start) -> Amplitudes:
        return mode_amplitudes(Swimmer(self.gamma, self.omega, tumble=self.tumble), t, j, order, mode, start)

    def exact_rate(self, n: int, l: int, j: int) -> sympy.Expr:
        """The passive rate of a mode, in a canonical form: two rates are equal if and only if ``==``.

        Examples
        --------
        >>> perturb.Disk(gamma=4, tumble=2).exact_rate(1, 0, j=1)
        BesselZero(0, 1)**2 + 6
        """
        return self._problem(None).passive_rate(channel_index(j), mode_label((n, l)))

    def simulate(
        self,
        t: Reals,
        *,
        pe: Real,
        start: Start = CENTRE,
        particles: int = 100_000,
        seed: int = 0,
        reset: Real = 0,
        dt: Real | None = None,
        bridge: bool = True,
        radial_bins: int | None = None,
        spatial_bins: int | None = None,
        first_passage_bins: int | None = None,
    ) -> Simulation:
        """Simulate independent particles until each has left the disk. Memory does not grow with their
        number.

        Parameters
        ----------
        t : float or list of float
            The times at which survival and densities are measured.
        pe : float
            The Péclet number.
        start : Start
            By default the centre, with a random heading.
        particles : int
            How many; the errors fall as the inverse square root.
        seed : int
            The same seed and arguments give the same result.
        reset : float
            The rate of resetting to the start. Whatever the start leaves random is drawn anew.
        dt : float, optional
            A fixed time step. By default the step follows the parameters and shrinks near the wall, so that
            its bias stays well under the standard error of a million particles. The errors never include that
            bias.
        bridge : bool
            Whether to count the paths that touch the wall between two steps. Without it the particles live
            too long, by an amount that falls only as ``sqrt(dt)``.
        radial_bins, spatial_bins : int, optional
            Also count the positions at each time, in this many bins of r, or of x and of y.
        first_passage_bins : int, optional
            Also count the exit times, in this many bins from 0 to the largest of ``t``.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> run = perturb.Disk(gamma=0.8).simulate([0.15, 0.2], pe=4, particles=20_000, seed=1)
        >>> run.survival.round(1), round(run.mean, 2)
        (array([0.5, 0.3]), 0.18)
        """
        return simulate(
            self,
            t,
            pe=pe,
            start=start,
            particles=particles,
            seed=seed,
            reset=reset,
            dt=dt,
            bridge=bridge,
            radial_bins=radial_bins,
            spatial_bins=spatial_bins,
            first_passage_bins=first_passage_bins,
        )


def check_followable(disk: Disk, gamma_range: Sequence[Real]) -> None:
    """Refuse, before a search, a range over which its points could not be followed."""
    checked_range(disk._problem(None), gamma_range)
