"""What the disk, the slab and the annulus share: a swimmer, its confinement, and every question."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from perturb.models.exceptional import ExceptionalMethods
from perturb.models.lines import checked_range
from perturb.models.model import method
from perturb.models.observables import ObservableMethods
from perturb.models.shapes import problem_of
from perturb.models.spectra import SpectrumMethods
from perturb.paper.dyson.kernel import Amplitudes, DysonKernel, amplitudes
from perturb.paper.problem import TruncatedDisk
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.frozen import arguments
from perturb.support.inputs import require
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

    @method
    def dyson_kernel(self, *, order: int, cutoffs: Cutoffs, j: int = 0) -> DysonKernel:
        """The Dyson series in the truncated Bessel basis, to evaluate at many times, Péclet numbers and
        starts.

        The work on the time axis is done at the first question and kept.

        Parameters
        ----------
        order : int
            The highest power of Pe, at most 100.
        cutoffs : Cutoffs
        j : int
            The channel. Survival and first passage need 0.

        Returns
        -------
        DysonKernel
            It has ``amplitudes(t, start)``, ``survival(t, pe, start)`` and ``first_passage(t, pe, start)``.

        Examples
        --------
        >>> kernel = perturb.Disk(gamma=0.8).dyson_kernel(order=30, cutoffs=perturb.Cutoffs(8, 7))
        >>> kernel.survival([0.2, 0.5], pe=[0, 4]).values.round(4)
        array([[0.5015, 0.0889],
               [0.3084, 0.018 ]])
        """
        return self._kernel(order, cutoffs, j)

    @method
    def amplitudes(
        self,
        t: Reals,
        *,
        j: int = 0,
        order: int,
        cutoffs: Cutoffs | None = None,
        start: Start = CENTRE,
        digits: int | None = None,
        mode: Mode | None = None,
    ) -> Amplitudes:
        """The Dyson terms M^(0) to M^(order) of one mode, or of every mode of a truncated channel.

        Parameters
        ----------
        t : float or list of float
        j : int
            The total angular momentum.
        order : int
            The highest order, at most 100; without cutoffs 20.
        cutoffs : Cutoffs, optional
            Without them a ``mode`` is required, and each value is right to 1e-10 of itself.
        start : Start
        digits : int, optional
            Give every entry to this many right digits, as mpmath numbers. Without it, each order is right to
            1e-10 of its largest entry, unless that is below 1e-288, where float64 ends. It needs cutoffs.
        mode : (int, int), optional
            Give this mode (n, l) only.

        Returns
        -------
        Amplitudes

        Examples
        --------
        >>> import mpmath
        >>> disk, cutoffs = perturb.Disk(gamma=0.8), perturb.Cutoffs(3, 2)
        >>> result = disk.amplitudes(0.001, order=20, cutoffs=cutoffs, digits=30)
        >>> mpmath.nstr(result.terms[20, result.modes.index((1, 0)), 0].real, 30)
        '-6.07788573342724585096245738456e-64'
        >>> result = disk.amplitudes(0.2, j=1, order=4, mode=(1, 0), start=perturb.Start(r=0.4, theta=1))
        >>> print(f"{result.terms[4, 0, 0]:.8e}")
        2.06154169e-05-3.85141678e-05j
        """
        if cutoffs is not None:
            return amplitudes(self._kernel(order, cutoffs, j), t, start, digits, mode)
        if mode is None:
            raise InputError("cutoffs", "are required, unless a mode is given: a channel has infinitely many")
        if digits is not None:
            raise InputError("digits", "needs cutoffs; without them the values are floats, right to 1e-10")
        return self._untruncated_amplitudes(t, j, order, mode, start)

    def _kernel(self, order: int, cutoffs: Cutoffs, j: int) -> DysonKernel:
        require(cutoffs, Cutoffs, "cutoffs")
        problem = self._problem(cutoffs).at_j(j)
        assert isinstance(problem, TruncatedDisk), "no other problem takes cutoffs"
        return DysonKernel(problem, order)

    def _untruncated_amplitudes(self, t: Reals, j: int, order: int, mode: Mode, start: Start) -> Amplitudes:
        """Without cutoffs the amplitudes come from closed forms, which only `Disk` has."""
        raise InputError(
            "cutoffs", "or closed forms are needed for amplitudes, and only the absorbing disk has either"
        )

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
