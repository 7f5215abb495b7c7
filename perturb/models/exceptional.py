"""The methods that ask for exceptional points."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from perturb.files.arguments import complex_ball
from perturb.models.lines import ExceptionalLine, checked_range
from perturb.models.model import method
from perturb.solvers.exceptional.errors import NoConvergenceError
from perturb.solvers.exceptional.lines import SMALLEST_PE, Region, line_through, modes_of
from perturb.solvers.exceptional.locate import certified, exceptional_point, require_provable
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window, positive
from perturb.solvers.exceptional.search import ExceptionalPoints
from perturb.solvers.exceptional.surfaces import moving_sector
from perturb.solvers.exceptional.triple import TriplePoint, triple_point
from perturb.solvers.exceptional.tuning import TunedPoint, tuned_exceptional_point
from perturb.solvers.exceptional.window import exceptional_points
from perturb.solvers.protocols import Affine
from perturb.solvers.source import Source
from perturb.solvers.spectrum.refined import checked_digits
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import real
from perturb.support.limits import MAX_PE, MAX_WINDOW_RATE
from perturb.support.numerals import complex_text
from perturb.support.types import Complex, Real
from perturb.swimmers.escape import Escape
from perturb.swimmers.sector import channel_index


class ExceptionalMethods(ABC):
    @abstractmethod
    def _problem(self, cutoffs: Cutoffs | None) -> Escape:
        """See `Model`."""

    @method
    def exceptional_point(
        self,
        pe: Complex,
        eigenvalue: Complex,
        *,
        j: int = 0,
        cutoffs: Cutoffs | None = None,
        digits: int = 15,
        parity: int | None = None,
        certify: bool = False,
    ) -> ExceptionalPoint:
        """The exceptional point of a channel that is nearest to a guess, to any number of digits.

        Parameters
        ----------
        pe, eigenvalue : complex
            The guess for the Péclet number and the decay rate, which may be rough.
        j : int
            The total angular momentum.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis. By default there is no truncation: the resolution grows until a
            finer one confirms every digit.
        digits : int
            Significant digits of each part of the result.
        parity : {1, -1}, optional
            For j = 0 without chirality, look only among the even or the odd modes.
        certify : bool
            Prove in ball arithmetic that exactly one point lies in a box around the result: a point of the
            truncated matrix or, without cutoffs, of the operator itself.

        Returns
        -------
        ExceptionalPoint

        Raises
        ------
        AccuracyError
            If the eigenvalues only cross, no point is near the guess, the point is an artefact of the
            resolution, or the proof fails.

        Examples
        --------
        >>> disk = perturb.Disk(gamma=4)
        >>> disk.exceptional_point(3, 14, j=1, digits=20)
        ExceptionalPoint(pe=3.2934692241357700897, eigenvalue=14.073383859406042461, kind='leaves')
        >>> disk.exceptional_point(3, 14, j=1, cutoffs=perturb.Cutoffs(3, 2), digits=8)
        ExceptionalPoint(pe=3.3932829, eigenvalue=14.269383, kind='leaves')
        """
        problem = self._problem(cutoffs).at_j(j)
        halves = self._problem(None).at_j(j).sectors()
        if parity is not None and parity not in (half.symmetries().parity for half in halves):
            raise InputError("parity", f"is +1 or -1, and needs j = 0 and omega = 0; got {parity!r}")
        if certify:
            require_provable(problem)
        sectors = [sector for sector in problem.sectors() if parity in (None, sector.symmetries().parity)]
        if not sectors:
            raise NoConvergenceError("the refinement did not converge: these cutoffs keep no odd mode")
        with _blaming_j(problem, pe, eigenvalue):
            point = exceptional_point(sectors, pe, eigenvalue, digits)
        return certified(problem, point) if certify else point

    @method
    def exceptional_points(
        self,
        *,
        j: int = 0,
        pe_max: Real,
        lambda_max: Real,
        cutoffs: Cutoffs | None = None,
        digits: int = 15,
        complex_pe: bool = False,
        certify: bool = False,
    ) -> ExceptionalPoints:
        """All exceptional points of a channel in a window, with no initial guess.

        Plain crossings are left out. Each point names the two unperturbed modes that meet and, at real Pe,
        whether the pair leaves or rejoins the real axis.

        Parameters
        ----------
        j : int
            The total angular momentum.
        pe_max : float
            The search covers real ``0 < Pe <= pe_max``.
        lambda_max : float
            The largest real part of the eigenvalue.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis. By default there is no truncation.
        digits : int
            Significant digits of each part of each result.
        complex_pe : bool
            Search the disk ``0 < |Pe| <= pe_max`` instead. The spectrum is even in Pe, so of ``Pe`` and
            ``-Pe`` only the one with a positive real part is listed. With chirality and ``j != 0`` the
            points lie off the real axis, and only this search finds them.
        certify : bool
            Prove each point in ball arithmetic. That there are no others is checked but not proved.

        Returns
        -------
        ExceptionalPoints
            A sequence of `ExceptionalPoint`, ordered by ``|Pe|``.

        Raises
        ------
        AccuracyError
            If part of the window cannot be settled. A partial list is never returned.

        Examples
        --------
        >>> print(perturb.Disk(gamma=4).exceptional_points(j=1, pe_max=5, lambda_max=40, digits=10))
        Exceptional points of j = 1 with 0 < Pe <= 5 and Re eigenvalue <= 40
        pe           eigenvalue   modes          kind
        1.698519968  33.17290481  (1, -1) (2, 0)  leaves
        3.293469224  14.07338386  (1, 0) (1, 1)  leaves
        """
        problem = self._problem(cutoffs)
        window = checked_window(pe_max, lambda_max, complex_pe)
        return search_channel(problem, j, window, digits, certify)

    @method
    def exceptional_line(
        self,
        pe: Real,
        eigenvalue: Real,
        *,
        j: int = 0,
        gamma_range: Sequence[Real],
        pe_max: Real = 30,
        cutoffs: Cutoffs | None = None,
    ) -> ExceptionalLine:
        """Follow an exceptional point at real Pe as gamma changes, both ways and through folds.

        Parameters
        ----------
        pe, eigenvalue : float
            A guess for the point at the disk's own gamma.
        j : int
            The total angular momentum.
        gamma_range : (float, float)
            The line is followed until it leaves this range, which must hold the disk's gamma.
        pe_max : float
            It also stops at this Pe.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis. By default a finer resolution confirms each point to 1e-9.

        Returns
        -------
        ExceptionalLine

        Examples
        --------
        >>> line = perturb.Disk(gamma=4).exceptional_line(3, 14, j=1, gamma_range=(3.5, 4.5))
        >>> line.gamma[[0, -1]], line.pe[[0, -1]].round(4)
        (array([3.5, 4.5]), array([3.852 , 2.8087]))
        """
        problem = self._problem(cutoffs).at_j(j)
        region = Region(
            "gamma", checked_range(problem, gamma_range), real(pe_max, "pe_max", SMALLEST_PE, MAX_PE)
        )
        with _blaming_j(problem, pe, eigenvalue):
            point = exceptional_point(problem.sectors(), pe, eigenvalue, 15)
        if point.pe.imag or point.eigenvalue.imag or not 0 < point.pe <= region.pe_max:
            where = complex_text(point.pe, 7)
            raise InputError("pe", f"leads to the point at Pe = {where}, outside 0 < Pe <= {region.pe_max:g}")
        followed = line_through(problem, point, region)
        place = float(problem.parameters()["gamma"]), float(point.pe)
        return ExceptionalLine(*followed, place, modes_of(point))

    @method
    def tuned_exceptional_point(
        self,
        pe: Complex,
        eigenvalue: Complex,
        *,
        j: int = 0,
        tune: Literal["gamma", "omega"] = "gamma",
        cutoffs: Cutoffs | None = None,
        digits: int = 15,
    ) -> TunedPoint:
        """Move an exceptional point from complex to real Pe by changing gamma or omega.

        The parameter changes from the disk's own value in the direction that brings the point nearer to the
        real axis. Tuning omega can end at omega = 0, where many points are real.

        Parameters
        ----------
        pe, eigenvalue : complex
            A guess for the point at the disk's own parameters, as a search with ``complex_pe=True`` gives.
        j : int
            The total angular momentum. Not 0, where a symmetry keeps points real without tuning.
        tune : {"gamma", "omega"}
            The parameter that changes.
        cutoffs : Cutoffs, optional
            The truncated Bessel basis. By default there is no truncation.
        digits : int
            Significant digits of the tuned value and of the point, at most 300.

        Returns
        -------
        TunedPoint

        Raises
        ------
        AccuracyError
            If the point does not reach the real axis.

        Examples
        --------
        >>> disk = perturb.Disk(gamma=8, omega=0.5)
        >>> print(disk.tuned_exceptional_point(2 + 0.03j, 43.4 + 0.7j, j=1, digits=8))
        Exceptional point at real Pe, by tuning gamma
        quantity    value
        gamma       8.3742792
        pe          2.0684232
        eigenvalue  44.213790+0.58083522j
        """
        problem = self._problem(cutoffs).at_j(j)
        if not isinstance(problem, Affine):
            raise InputError("tune", "is not possible in this model")
        with _blaming_j(problem, pe, eigenvalue):
            return tuned_exceptional_point(problem, pe, eigenvalue, tune, digits)

    @method
    def triple_point(
        self, pe: Real, eigenvalue: Real, *, j: int = 0, cutoffs: Cutoffs | None = None, digits: int = 15
    ) -> TriplePoint:
        """Tune Pe and gamma until three decay rates meet. Such a point is a cusp of an exceptional line.

        Parameters
        ----------
        pe, eigenvalue : float
            The guess. That for gamma is the disk's own.
        j : int
            The total angular momentum. With chirality it must be 0, or two real parameters are too few.
        cutoffs, digits
            As for `exceptional_point`.

        Returns
        -------
        TriplePoint
            Its ``parameters`` are Pe and gamma.

        Examples
        --------
        >>> point = perturb.Disk(gamma=3.1).triple_point(3.4, 32.4, j=1)
        >>> [round(float(x), 6) for x in point.parameters]
        [3.403208, 3.13611]
        """
        problem = self._problem(cutoffs).at_j(j)
        if not problem.symmetries().conjugate:
            raise InputError("omega", "must be 0 for a triple point at j != 0, where the rates are complex")
        rate = real(eigenvalue, "eigenvalue", 0, MAX_WINDOW_RATE)
        speed = real(pe, "pe", -MAX_PE, MAX_PE)
        guess = [rate, speed, float(problem.parameters()["gamma"])]
        digits = checked_digits(digits, problem)
        found, failures = [], []
        for sector in dict.fromkeys(moving_sector(problem, x, "gamma") for x in problem.sectors()):
            try:
                found.append(triple_point(sector, "gamma", guess, digits))
            except NoConvergenceError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        point = min(found, key=lambda x: abs(x.eigenvalue - rate) + abs(x.parameters[0] - speed))
        found_pe, found_gamma = point.parameters
        if found_pe.imag or found_gamma.imag or found_gamma < 0:
            raise NoConvergenceError(f"the guess leads to {point!r}, which no swimmer can have")
        return point


@contextmanager
def _blaming_j(problem: Escape, pe: Complex, eigenvalue: Complex) -> Iterator[None]:
    """The solvers know no j, and blame the eigenvalue for a basis that is too large. It may be j's fault."""
    try:
        yield
    except InputError as error:
        if error.parameter != "eigenvalue" or "basis functions" not in error.cause:
            raise
        guess = (complex(complex_ball(z, "eigenvalue")) for z in (pe, eigenvalue))
        level = Source.near(problem.sectors()[0], *guess).level
        first, last = level.core  # the blocks from 0 to j
        if last - first > level.degree:
            raise InputError("j", error.cause) from None
        raise


def checked_window(pe_max: Real, lambda_max: Real, complex_pe: bool) -> Window:
    """A validated window of a swimmer's search."""
    radius = positive(pe_max, "pe_max", 0, MAX_PE)
    return Window(radius, positive(lambda_max, "lambda_max", 0, MAX_WINDOW_RATE), bool(complex_pe))


def search_channel(problem: Escape, j: int, window: Window, digits: int, certify: bool) -> ExceptionalPoints:
    """See `Disk.exceptional_points`."""
    title = f"of j = {channel_index(j)} {window.describe('Pe')}"
    return exceptional_points(problem.at_j(j), window, digits, certify=certify, title=title)
