"""What the disk, the slab and the annulus share: a swimmer, its confinement, and every question."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from perturb.models.exceptional import ExceptionalMethods
from perturb.models.lines import checked_range
from perturb.models.observables import ObservableMethods
from perturb.models.shapes import problem_of
from perturb.models.spectra import SpectrumMethods
from perturb.support.cutoffs import Cutoffs
from perturb.support.frozen import arguments
from perturb.support.start import CENTRE, Start
from perturb.support.types import Real, Reals
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.escape import Escape
from perturb.swimmers.parameters import TURNING
from perturb.swimmers.simulation.result import Simulation
from perturb.swimmers.simulation.statistics import simulate
from perturb.swimmers.swimmer import Swimmer


@dataclass(frozen=True, init=False, repr=False)
class Confined(ObservableMethods, SpectrumMethods, ExceptionalMethods):
    gamma: sympy.Expr
    omega: sympy.Expr
    tumble: sympy.Expr
    trap: sympy.Rational = sympy.S.Zero

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self)})"

    @property
    @abstractmethod
    def _confinement(self) -> Confinement: ...

    @property
    def _swimmer(self) -> Swimmer:
        return Swimmer(**{name: getattr(self, name) for name in TURNING})

    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        return problem_of(self._swimmer, self._confinement, cutoffs)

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
        exit_times: bool = False,
        exit_angle_bins: int | None = None,
    ) -> Simulation:
        """Simulate independent particles until each has left. Memory does not grow with their number.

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
        exit_times : bool
            Also keep each particle's exit time, and its wall if there are two. This does take memory.
        exit_angle_bins : int, optional
            Also count the polar angles of the exits, in this many bins from -pi to pi.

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
            self._swimmer,
            t,
            confinement=self._confinement,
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
            exit_times=exit_times,
            exit_angle_bins=exit_angle_bins,
        )


def check_followable(model: Confined, gamma_range: Sequence[Real]) -> None:
    """Refuse, before a search, a range over which its points could not be followed."""
    checked_range(model._problem(None), gamma_range)
