"""The methods that ask about the particle's fate."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, overload

import numpy as np

from perturb.models.model import method, reference_problem
from perturb.solvers.convergence import TOL
from perturb.support.angles import radians
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import array, broadcast_points, integer
from perturb.support.limits import MAX_MOMENTS
from perturb.support.start import CENTRE, Start
from perturb.support.types import Array, Real, RealArray, Reals
from perturb.swimmers.escape import Escape
from perturb.swimmers.observables.along import along_pe
from perturb.swimmers.observables.angles import ExitAngles, exit_angles
from perturb.swimmers.observables.density import Density, density
from perturb.swimmers.observables.exits import Exits, exits
from perturb.swimmers.observables.moments import ExitTimeField, Moments, mean_exit_times, moments
from perturb.swimmers.observables.quantiles import Quantiles, quantiles
from perturb.swimmers.observables.question import Question
from perturb.swimmers.observables.resetting import OptimalReset, optimal_reset
from perturb.swimmers.observables.shifted import shared_moments
from perturb.swimmers.observables.survival import Survival, survival

DensityKind = Literal["radial", "spatial", "full", "polarization"]
# The coordinates of each kind, by the one that runs across the walls.
_KINDS = {
    "r": {"radial": ("r",), "spatial": ("r", "phi"), "full": ("r", "phi", "theta"), "polarization": ("r",)},
    "x": {"spatial": ("x",), "full": ("x", "theta"), "polarization": ("x",)},
}


class ObservableMethods(ABC):
    @abstractmethod
    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """See `Model`."""

    @method
    def survival(
        self,
        t: Reals,
        *,
        pe: Reals,
        start: Start = CENTRE,
        order: int | None = None,
        cutoffs: Cutoffs | None = None,
        reset: Real = 0,
        tol: Real = TOL,
        truncation_error: bool = False,
        wall: int | str | None = None,
    ) -> Survival:
        """The probability of not yet having reached the wall, and the density of the exit time.

        Parameters
        ----------
        t : float or sequence of float
            Times, from 0.
        pe : float or sequence of float
            The Péclet number. A list adds a leading axis to the answers, and is kept as ``pe``.
        start : Start
            By default the centre.
        order : int, optional
            Sum the Dyson series through ``Pe**order``. By default all orders are included.
        cutoffs : Cutoffs, optional
            Use the truncated Bessel basis. By default the answer is that of the untruncated problem.
        reset : float
            The rate of resetting to the start. What the start averages over is drawn anew each time.
        tol : float
            The error allowed in S. That of F is ``tol * max(1, F, 1 / t)``.
        truncation_error : bool
            With cutoffs, also measure the distance from the untruncated answer.
        wall : int or str, optional
            Count only the particles that leave by this wall, so that S still falls from 1. It is an index
            into the walls of `Disk.exits`, or a name: 0 is "left" or "inner", and 1 "right" or "outer". Where
            two walls are open it excludes ``order`` and ``reset``.

        Returns
        -------
        Survival
            Arrays ``t``, ``survival``, ``first_passage``, and estimates of their numerical errors, ``error``
            and ``first_passage_error``. With an order, ``remainder`` is the distance from the sum of all
            orders. On request, ``truncation_error``. These two also have a ``first_passage_`` twin.

        Raises
        ------
        AccuracyError
            If the tolerance is not met.

        Warns
        -----
        AccuracyWarning
            If the remainder is more than 0.001 of S.

        Examples
        --------
        >>> curve = perturb.Disk(gamma=0.8).survival([0, 0.2], pe=4)
        >>> curve.survival.round(8), curve.first_passage.round(8)
        (array([1.        , 0.30909539]), array([0.        , 2.89918145]))
        """
        reference = reference_problem(self, cutoffs, truncation_error)
        problem = self._problem(cutoffs)
        question = Question.of(problem, pe, start, tol, order=order, reset=reset, untruncated=reference)
        return along_pe(question.given(wall), lambda one: survival(one, t))

    @method
    def density(
        self,
        kind: DensityKind,
        t: Reals,
        *,
        pe: Reals,
        r: Reals | None = None,
        phi: Reals | None = None,
        theta: Reals | None = None,
        x: Reals | None = None,
        start: Start = CENTRE,
        order: int | None = None,
        cutoffs: Cutoffs | None = None,
        tol: Real = TOL,
        truncation_error: bool = False,
    ) -> Density:
        """The probability density of the particles that have not yet left.

        Parameters
        ----------
        kind : {"radial", "spatial", "full", "polarization"}
            "full" is the propagator, per area and radian of heading. "spatial" is its integral over the
            heading, per area. "radial" is per unit of r, and its integral is the survival probability.
            "polarization" is the radial density weighted with the heading's outward component. In a slab,
            "spatial" is per unit of x and takes the place of "radial", and outward is along x.
        t : float or sequence of float
            Positive times. Between hard walls, ``inf`` gives the stationary density.
        pe : float or sequence of float
            The Péclet number. A list adds a leading axis to the answers, and is kept as ``pe``.
        r, phi, theta, x : float or array
            The points; the arrays broadcast. "radial" takes only ``r``, and "spatial" ``r`` and ``phi``. A
            slab takes ``x`` in place of those two.
        start, order, cutoffs, truncation_error
            As in `Disk.survival`.
        tol : float
            The error allowed, relative to the largest of 1, the density, and the peak that free diffusion
            gives.

        Returns
        -------
        Density
            ``density`` and its ``error``, both indexed ``[time, *points]``, the inputs, and ``remainder`` and
            ``truncation_error`` as in `Disk.survival`.

        Examples
        --------
        >>> perturb.Disk(gamma=0.8).density("radial", 0.1, pe=4, r=[0.2, 0.5]).density.round(8)
        array([[0.63631751, 1.12711973]])
        """
        problem = self._problem(cutoffs)
        reference = reference_problem(self, cutoffs, truncation_error)
        question = Question.of(problem, pe, start, tol, order=order, untruncated=reference)
        coordinates = _coordinates(problem, kind, {"r": r, "x": x, "phi": phi, "theta": theta})
        if start.theta is not None:
            _require_forgotten_heading(question, kind, t, coordinates)
        return along_pe(question, lambda one: density(one, kind, t, coordinates))

    @overload
    def moments(  # type: ignore[overload-overlap]
        self,
        *,
        pe: list[Any] | tuple[Real, ...] | range | Array,
        count: int = ...,
        start: Start = ...,
        cutoffs: Cutoffs | None = ...,
        reset: Real = ...,
        tol: Real = ...,
        truncation_error: bool = ...,
        wall: int | str | None = ...,
    ) -> Moments[RealArray]: ...

    @overload
    def moments(
        self,
        *,
        pe: Real,
        count: int = ...,
        start: Start = ...,
        cutoffs: Cutoffs | None = ...,
        reset: Real = ...,
        tol: Real = ...,
        truncation_error: bool = ...,
        wall: int | str | None = ...,
    ) -> Moments[float]: ...

    @method
    def moments(
        self,
        *,
        pe: Reals,
        count: int = 2,
        start: Start = CENTRE,
        cutoffs: Cutoffs | None = None,
        reset: Real = 0,
        tol: Real = TOL,
        truncation_error: bool = False,
        wall: int | str | None = None,
    ) -> Moments[Any]:
        """Raw moments and the variance of the time at which the particle first reaches the wall.

        Parameters
        ----------
        pe : float or sequence of float
            The Péclet number. A list adds a leading axis to the answers, and is kept as ``pe``.
        count : int
            The highest moment, at most 100.
        start, cutoffs, reset, truncation_error
            As in `Disk.survival`.
        tol : float
            The relative error allowed in each moment.
        wall : int or str, optional
            As in `Disk.survival`, but it allows ``reset``.

        Returns
        -------
        Moments
            ``moments`` 1 to ``count`` and their ``error``; ``mean``, ``variance`` and ``variance_error``.

        Examples
        --------
        >>> round(perturb.Disk(gamma=0.8).moments(pe=4).mean, 10)
        0.17652134
        >>> perturb.Disk(gamma=0.8).moments(pe=[0, 4]).mean.round(6)
        array([0.25    , 0.176521])
        >>> round(perturb.Slab(gamma=2).moments(pe=5, start=perturb.Start(x=0.2, theta=1), wall=1).mean, 9)
        0.23576932
        """
        reference = reference_problem(self, cutoffs, truncation_error)
        question = Question.of(self._problem(cutoffs), pe, start, tol, reset=reset, untruncated=reference)
        question = question.given(wall)
        count = integer(count, "count", 1, MAX_MOMENTS)
        return along_pe(question, lambda one: moments(one, count), shared_moments(question, count))

    @method
    def mean_exit_time(
        self,
        r: Reals | None = None,
        psi: Reals | None = None,
        *,
        pe: Reals,
        x: Reals | None = None,
        cutoffs: Cutoffs | None = None,
        tol: Real = TOL,
    ) -> ExitTimeField:
        """The mean exit time as a field over the start and its heading, from one solve.

        Parameters
        ----------
        r, x : float or array
            Distances of the start from the centre or, in a slab, its positions. They may lie on a wall.
        psi : float or array, optional
            The heading's angle from the outward direction, ``theta - phi``, or from the x axis. It
            broadcasts with the positions. By default it is averaged over.
        pe, cutoffs, tol
            As in `Disk.moments`.

        Returns
        -------
        ExitTimeField
            ``r`` or ``x``, ``psi``, ``mean`` and ``error``, all of one shape.

        Examples
        --------
        >>> perturb.Disk(gamma=0.8).mean_exit_time(0.4, [0, np.pi], pe=4).mean.round(3)
        array([0.114, 0.206])
        """
        question = Question.of(self._problem(cutoffs), pe, Start.uniform(), tol)
        extent = question.problem.extent()
        across, _, _ = extent
        given = _taken({"r": r, "x": x}, [across], "the mean exit time in this domain")
        if psi is not None:
            given["psi"] = radians(psi, "psi")
        points = broadcast_points(given, extent)
        return along_pe(question, lambda one: mean_exit_times(one, points))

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

    @method
    def quantiles(
        self,
        p: Reals = 0.5,
        *,
        pe: Reals,
        start: Start = CENTRE,
        cutoffs: Cutoffs | None = None,
        reset: Real = 0,
        tol: Real = TOL,
        wall: int | str | None = None,
    ) -> Quantiles:
        """The times by which given fractions of the particles have reached the wall.

        Parameters
        ----------
        p : float or sequence of float
            Fractions, strictly between 0 and 1. The default gives the median.
        pe, start, cutoffs, reset, wall
            As in `Disk.survival`.
        tol : float
            The relative error allowed in each time.

        Returns
        -------
        Quantiles
            Arrays ``p``, ``t`` and ``error``.

        Examples
        --------
        >>> perturb.Disk(gamma=0.8).quantiles([0.5, 0.99], pe=4).t.round(4)
        array([0.1478, 0.5625])
        """
        question = Question.of(self._problem(cutoffs), pe, start, tol, reset=reset)
        return along_pe(question.given(wall), lambda one: quantiles(one, p))

    @method
    def optimal_reset(
        self, *, pe: Real, start: Start = CENTRE, cutoffs: Cutoffs | None = None, tol: Real = TOL
    ) -> OptimalReset:
        """The resetting rate with the shortest mean exit time, over all rates.

        Parameters
        ----------
        pe, start, tol
            As in `Disk.moments`. The start is a point.
        cutoffs : None
            Refused: a truncation is wrong at the short times that fast resetting probes.

        Returns
        -------
        OptimalReset
            ``helps``; the best ``rate`` (0 if resetting does not help) and ``rate_error``; the ``mean`` at
            that rate and ``mean_error``; ``mean_without`` resetting.

        Examples
        --------
        >>> disk = perturb.Disk(gamma=0.8)
        >>> disk.optimal_reset(pe=4).helps, disk.optimal_reset(pe=4, start=perturb.Start(r=0.8)).helps
        (False, True)
        """
        question = Question.of(self._problem(cutoffs), pe, start, tol)
        if start.r is None:
            raise InputError(
                "uniform", "has no best resetting rate: the faster the start is redrawn, the better"
            )
        if cutoffs is not None:
            raise InputError(
                "n_max", "is not supported for the best resetting rate, which needs the real disk"
            )
        return optimal_reset(question)


def _require_forgotten_heading(
    question: Question, kind: str, t: Reals, coordinates: dict[str, RealArray]
) -> None:
    """Refuse the densities that do not exist if a given heading never spreads."""
    given = question.problem.parameters()
    is_untruncated = question.cutoffs is None or question.untruncated is not None
    if kind == "full" and given["gamma"] == 0 and is_untruncated:
        raise InputError(
            "gamma", "is 0, so the full density holds a delta function of theta; ask for spatial"
        )
    only_circles = given.get("gamma") == given.get("tumble") == 0 and given["omega"] != 0
    sees_direction = "x" in coordinates or "phi" in coordinates
    if only_circles and sees_direction and np.isinf(array(t, "t", infinite=True)).any():
        raise InputError("t", "is inf, but a heading that only circles keeps the density periodic")


def _coordinates(problem: Escape, kind: str, given: dict[str, Reals | None]) -> dict[str, RealArray]:
    """The validated points of a density."""
    extent = problem.extent()
    across, _, _ = extent
    kinds = _KINDS[across]
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError("kind", f"must be one of {', '.join(kinds)}; got {kind!r}")
    given = given | {name: radians(given[name], name) for name in ("phi", "theta")}
    return broadcast_points(_taken(given, kinds[kind], f"the {kind} density"), extent)


def _taken(given: dict[str, Reals | None], names: Sequence[str], user: str) -> dict[str, Reals | None]:
    """The named coordinates, which must be given, and no others."""
    for name, values in given.items():
        if values is not None and name not in names:
            raise InputError(name, f"is not used by {user}")
    for name, values in given.items():
        if values is None and name in names:
            raise InputError(name, f"is required by {user}")
    return {name: given[name] for name in names}
