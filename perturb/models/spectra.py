"""The methods that ask for decay rates and for series in Pe."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perturb.linalg.eigensystem import Eigensystem
from perturb.models.model import method, reference_problem
from perturb.paper.problem import require_series_cutoffs
from perturb.solvers.convergence import TOL
from perturb.solvers.series.effective_matrix import EffectiveMatrix
from perturb.solvers.series.rates import eigenvalue_series
from perturb.solvers.series.result import Series
from perturb.solvers.spectrum.branches import Branches, eigenvalue_branches
from perturb.solvers.spectrum.rates import Spectrum, diagonalize, spectrum
from perturb.support.cutoffs import Cutoffs, Mode
from perturb.support.inputs import real, require
from perturb.support.limits import MAX_CONVERGED_PE, MAX_PE
from perturb.support.start import CENTRE, Start
from perturb.support.types import Real, Reals
from perturb.swimmers.effective import effective
from perturb.swimmers.escape import Escape
from perturb.swimmers.observables.moment_series import moment_series
from perturb.swimmers.sector import channel_index


class SpectrumMethods(ABC):
    @abstractmethod
    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """See `Model`."""

    @method
    def spectrum(
        self,
        *,
        pe: Real,
        j: int = 0,
        count: int = 6,
        cutoffs: Cutoffs | None = None,
        tol: Real = TOL,
        digits: int | None = None,
        truncation_error: bool = False,
        certify: bool = False,
    ) -> Spectrum:
        """The lowest decay rates, the eigenvalues of -L, ordered by real part and then by imaginary part.

        Parameters
        ----------
        pe : float
            The Péclet number; a decimal is exact.
        j : int
            The total angular momentum.
        count : int
            How many, at most 300 untruncated.
        cutoffs, truncation_error
            As in `Disk.survival`.
        tol : float
            The relative error allowed in each rate.
        digits : int, optional
            Return mpmath numbers with this many right digits; ``tol`` is then not used.
        certify : bool
            Without cutoffs, prove in ball arithmetic that a box around each rate holds exactly one, a simple
            one; ``digits`` is then 15 by default. That they are the lowest is checked but not proved.

        Returns
        -------
        Spectrum
            ``eigenvalues``, a complex array or a list of mpmath numbers, their ``error``, and any
            ``certificates``.

        Examples
        --------
        >>> perturb.Disk(gamma=4).spectrum(pe=4, j=1, count=2).eigenvalues.round(8)
        array([14.92876032-1.75299367j, 14.92876032+1.75299367j])
        """
        problem = self._problem(cutoffs)
        reference = reference_problem(self, cutoffs, truncation_error)
        most = MAX_PE if cutoffs and reference is None else MAX_CONVERGED_PE
        real(pe, "pe", -most, most)
        found = spectrum(problem.at_j(j), pe, count, tol=tol, digits=digits, certify=certify)
        if reference is not None:
            true = spectrum(reference.at_j(j), pe, count, tol=tol)
            distance = abs(np.array(found.eigenvalues, dtype=complex) - true.eigenvalues)
            found = replace(found, truncation_error=distance + true.error)
        return replace(found, cutoffs=cutoffs)

    @method
    def diagonalize(self, *, pe: Real, j: int = 0, cutoffs: Cutoffs) -> Eigensystem:
        """Diagonalize one channel in the truncated Bessel basis.

        Parameters
        ----------
        pe : float
            The Péclet number.
        j : int
            The total angular momentum.
        cutoffs : Cutoffs
            The truncation; at most 6000 modes.

        Returns
        -------
        Eigensystem
            With ``modes``, ``matrix`` (-L), ``eigenvalues``, the bi-orthonormal ``left`` (rows) and ``right``
            (columns), ``condition``, ``error`` and ``evolve(vector, t)``.

        Examples
        --------
        >>> system = perturb.Disk(gamma=4).diagonalize(pe=4, j=1, cutoffs=perturb.Cutoffs(3, 2))
        >>> system.eigenvalues[:2].round(6)
        array([15.118912-1.505615j, 15.118912+1.505615j])
        >>> np.allclose(system.left @ system.right, np.eye(15))
        True
        """
        require(cutoffs, Cutoffs, "cutoffs")
        return diagonalize(self._problem(cutoffs).at_j(j), real(pe, "pe", -MAX_PE, MAX_PE))

    @method
    def eigenvalue_branches(
        self, pe: Reals, *, j: int = 0, count: int, cutoffs: Cutoffs | None = None
    ) -> Branches:
        """The decay rates that start from the slowest passive modes, followed along Pe with stable labels.

        Each branch is followed from Pe = 0 in steps of its own, so its label does not depend on the values
        asked for. Without chirality, the branch of even l takes the positive imaginary part in a complex
        pair.

        Parameters
        ----------
        pe : float or sequence of float
            In any order.
        j : int
            The total angular momentum.
        count : int
            The number of branches, at most 200.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis, of at most 1500 modes. By default there is no truncation.

        Returns
        -------
        Branches

        Examples
        --------
        >>> branches = perturb.Disk(gamma=4).eigenvalue_branches([0, 3, 4], j=1, count=2)
        >>> branches.eigenvalues.round(3)
        array([[ 9.783+0.j   , 12.73 +0.j   , 14.929+1.753j],
               [14.682+0.j   , 14.798+0.j   , 14.929-1.753j]])
        """
        return eigenvalue_branches(self._problem(cutoffs).at_j(j), pe, count)

    @method
    def eigenvalue_series(
        self, *, j: int = 0, mode: Mode, order: int, cutoffs: Cutoffs | None = None, digits: int = 15
    ) -> tuple[Series, ...]:
        """The series in Pe of every decay rate that leaves the passive level of a mode.

        Parameters
        ----------
        j : int
            The total angular momentum.
        mode : (int, int)
            The passive mode ``(n, l)``. Other modes share its level only if their rates are exactly equal:
            ``(n, -l)`` at j = 0 or gamma = 0, or the partner at a `resonance`.
        order : int
            The highest power of Pe, at most 300.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis. By default nothing is truncated.
        digits : int
            Significant digits that are right in every coefficient.

        Returns
        -------
        tuple of Series
            One for each mode of the level, ordered by their first differing coefficient.

        Examples
        --------
        >>> lower, upper = perturb.Disk(gamma=0.8).eigenvalue_series(j=0, mode=(1, 1), order=4)
        >>> [round(float(branch.coefficients[2]), 10) for branch in (lower, upper)]
        [0.2084781716, 0.240641109]
        """
        problem = self._problem(cutoffs).at_j(j)
        require_series_cutoffs(cutoffs)
        return eigenvalue_series(problem, mode, order, digits, where=f", j = {channel_index(j)}")

    @method
    def effective(
        self, *, j: int = 0, modes: Sequence[Mode], order: int, digits: int = 15
    ) -> EffectiveMatrix:
        """The small matrix, as a series in Pe, whose eigenvalues are the decay rates of some modes.

        All other modes of the untruncated operator are eliminated. No gap between the chosen ones is a
        denominator, so the series holds at and near their resonances, and through their exceptional points.
        It is the canonical matrix of des Cloizeaux.

        Parameters
        ----------
        j : int
            The total angular momentum. The slab has only 0.
        modes : sequence of (int, int)
            The passive modes ``(n, l)``, in the order of the rows; at most 30. With each must come all others
            of exactly its rate, unless a symmetry parts them. Where l -> -l is a symmetry and the list is not
            its own mirror image, ``(n, l)`` with l > 0 stands for ``((n, l) + (n, -l)) / sqrt(2)``, and
            ``(n, -l)`` for ``((n, l) - (n, -l)) / sqrt(2)``.
        order : int
            The highest power of Pe. Times the number of modes it is at most 240.
        digits : int
            Significant digits that are right in every number.

        Returns
        -------
        EffectiveMatrix
            With ``coefficients`` and ``basis``, and for a pair ``squared_gap`` and ``exceptional_point``. The
            square of each passive mode integrates to 1, and its radial part is positive just inside the wall
            at r = 1 or x = 1. These are the modes of `Disk.matrices`.

        Examples
        --------
        >>> pair = perturb.Disk(gamma=4).effective(j=1, modes=[(1, 0), (1, 1)], order=12, digits=8)
        >>> pair.coefficients[1]
        Matrix([
        [        0, 1.035488],
        [-1.035488,        0]])
        >>> pair.exceptional_point  # the operator's is at 3.2934692
        3.2934699
        """
        return effective(self._problem(None).at_j(j), modes, order, digits)

    @method
    def moment_series(
        self,
        *,
        order: int,
        k: int = 1,
        start: Start = CENTRE,
        cutoffs: Cutoffs | None = None,
        digits: int = 15,
    ) -> Series:
        """The series in Pe of a raw moment of the exit time.

        Parameters
        ----------
        order : int
            The highest power of Pe, at most 300.
        k : int
            Which moment, at most 50; 1 is the mean.
        start : Start
            By default the centre, with the heading averaged.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis. By default nothing is truncated.
        digits : int
            Significant digits that are right in every coefficient.

        Returns
        -------
        Series

        Examples
        --------
        >>> mean = perturb.Disk(gamma=0.8).moment_series(order=2, start=perturb.Start(r=0.4, theta=1))
        >>> [round(float(c), 12) for c in mean.coefficients]
        [0.21, -0.010687634246, -0.005475917966]
        """
        problem = self._problem(cutoffs)
        require_series_cutoffs(cutoffs)
        return moment_series(problem, order, k, start, digits)
