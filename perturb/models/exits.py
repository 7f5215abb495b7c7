"""The methods that ask where the particle leaves."""

from abc import ABC, abstractmethod

from perturb.models.model import method
from perturb.solvers.convergence import TOL
from perturb.support.angles import radians
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import array
from perturb.support.start import CENTRE, Start
from perturb.support.types import Real, Reals
from perturb.swimmers.escape import Escape
from perturb.swimmers.observables.along import along_pe
from perturb.swimmers.observables.angles import ExitAngles, exit_angles
from perturb.swimmers.observables.exits import Exits, exits
from perturb.swimmers.observables.question import Question


class ExitMethods(ABC):
    @abstractmethod
    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """See `Model`."""

    @method
    def exits(self, *, pe: Reals, start: Start = CENTRE, reset: Real = 0, tol: Real = TOL) -> Exits:
        """The probability of leaving by each wall.

        Parameters
        ----------
        pe, start, reset
            As in `Disk.survival`.
        tol : float
            The error allowed in each probability.

        Returns
        -------
        Exits
            ``walls``, their ``probabilities`` and the ``error``: the left or inner wall, then the other.

        Examples
        --------
        >>> annulus = perturb.Annulus(inner=0.25, gamma=1)
        >>> annulus.exits(pe=0, start=perturb.Start(r=0.5)).probabilities.round(9)
        array([0.5, 0.5])
        """
        return along_pe(Question.of(self._problem(None), pe, start, tol, reset=reset), exits)

    @method
    def exit_angles(
        self,
        phi: Reals,
        *,
        pe: Reals,
        start: Start = CENTRE,
        reset: Real = 0,
        tol: Real = TOL,
        wall: int | str | None = None,
    ) -> ExitAngles:
        """The probability density of the polar angle at which the particle leaves a disk or an annulus.

        It is per radian, and its integral over one turn is 1, with or without ``wall``. Times that wall's
        probability in `Disk.exits`, it is the density of leaving there and at that angle.

        Parameters
        ----------
        phi : float or sequence of float
            Polar angles, measured as the start's ``phi`` is.
        pe, start, reset
            As in `Disk.survival`.
        tol : float
            The error allowed, relative to the larger of 1 and the density's peak.
        wall : int or str, optional
            In an annulus, count only the particles that leave by this wall: 0 or "inner", 1 or "outer". By
            default all count.

        Returns
        -------
        ExitAngles
            Arrays ``phi``, ``density`` and ``error``.

        Examples
        --------
        >>> start = perturb.Start(r=0.2, theta=1.5)
        >>> perturb.Disk(gamma=0.8).exit_angles([0, 1, 3], pe=4, start=start).density.round(8)
        array([0.16150458, 0.45977281, 0.06356251])
        """
        problem = self._problem(None)
        if problem.extent()[0] != "r":
            raise InputError("phi", "is not a coordinate of the slab, whose `exits` tell the wall")
        question = Question.of(problem, pe, start, tol, reset=reset).given(wall)
        angles = array(radians(phi, "phi"), "phi")
        return along_pe(question, lambda one: exit_angles(one, angles))
