"""The methods that give the terms of the Dyson series in numbers."""

from abc import ABC, abstractmethod

from perturb.models.model import method
from perturb.paper.dyson.kernel import Amplitudes, DysonKernel, amplitudes
from perturb.paper.problem import TruncatedDisk
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.errors import InputError
from perturb.support.inputs import require
from perturb.support.start import CENTRE, Start
from perturb.support.types import Reals
from perturb.swimmers.escape import Escape


class AmplitudeMethods(ABC):
    @abstractmethod
    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """See `Model`."""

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
