"""A user's own matrices, as a function of one parameter or of two."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal, Self, overload

import sympy

from perturb.exact.family import SymbolicFamily
from perturb.exact.results import ExactSeries
from perturb.files.arguments import Mass, MatrixLike, complex_ball
from perturb.models.matrix_formulas import FormulaMethods
from perturb.models.matrix_input import MatrixInput
from perturb.models.matrix_spectra import MatrixSpectra
from perturb.models.own_questions import triple_guess, window_of
from perturb.solvers.exceptional.locate import certified, exceptional_point
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.search import ExceptionalPoints
from perturb.solvers.exceptional.triple import TriplePoint, triple_point
from perturb.solvers.exceptional.window import exceptional_points
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.series.confirm import sizes
from perturb.solvers.series.pencils import pencil_branches
from perturb.solvers.series.result import Series
from perturb.support.inputs import digit_count, flag
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_FAMILY_SIZE, MAX_MATRIX_ROWS, MAX_SERIES_ROWS
from perturb.support.types import Complex, Real


class MatrixModel(MatrixSpectra, FormulaMethods):
    """The eigenproblem ``H(p) x = eigenvalue mass x``.

    Parameters
    ----------
    matrix : sympy matrix, or list of matrices
        Either ``H`` with entries that are elementary functions of the ``parameters``, or the coefficients
        ``[A0, A1, A2, ...]`` of ``A0 + p A1 + p² A2 + ...``. A coefficient is a square numpy, scipy, sympy,
        mpmath or pandas matrix, a QuTiP operator, nested lists, or the path of a file. A float stands for the
        decimal that it prints as. Where its rounding could explain a tiny gap, the gap counts as closed, with
        an `AccuracyWarning`. Entries may hold further symbols, which stay free in formulas; the numerical
        methods need values for them, from `subs`.
    parameters : sympy.Symbol or pair of them
        With a sympy matrix only. `triple_point` and `exceptional_line` need two, and the other numerical
        methods one.
    mass : matrix, path or list of them, optional
        By default the identity. It may be singular; then only the finite eigenvalues count. To depend on p,
        it is a sympy matrix in the same ``parameters``, or a list of coefficients.

    Examples
    --------
    >>> import sympy
    >>> p = sympy.Symbol("p")
    >>> model = perturb.MatrixModel(sympy.Matrix([[sympy.exp(p), 1], [-1, 0]]), p)
    >>> model.exceptional_point(0.7, 1, digits=20)  # log(2)
    ExceptionalPoint(pe=0.69314718055994530942, eigenvalue=1.0000000000000000000, kind='rejoins')
    """

    @isolated
    def __init__(
        self,
        matrix: sympy.MatrixBase | Sequence[MatrixLike],
        parameters: sympy.Symbol | Sequence[sympy.Symbol] | None = None,
        mass: Mass | None = None,
    ) -> None:
        self._input = MatrixInput.read(matrix, parameters, mass)
        if not self._input.free:
            _ = self._input.pencil  # what is wrong with the numbers is said at once
        self._input.require_parameters_used()

    def __repr__(self) -> str:
        given = self._input
        free = f", with {', '.join(map(str, given.free))} free" if given.free else ""
        return f"<MatrixModel of {given.rows} rows in {', '.join(map(str, given.parameters))}{free}>"

    def _family(self) -> SymbolicFamily:
        return self._input.family

    @isolated
    def subs(self, values: Mapping[Any, Complex | sympy.Expr]) -> Self:
        """The model with values for some of its symbols, all put in at once.

        Parameters
        ----------
        values : dict
            A key is a symbol or its name. A value is a number or a sympy expression, and a float stands for
            the decimal that it prints as. If one of two parameters gets a value, the other is left as p.

        Returns
        -------
        MatrixModel

        Examples
        --------
        >>> import sympy
        >>> a, b, p = sympy.symbols("a b p")
        >>> perturb.MatrixModel(sympy.Matrix([[a, p], [p, b]]), p).subs({a: 0.1})
        <MatrixModel of 2 rows in p, with b free>
        """
        model = copy(self)
        model._input = self._input.substituted(values)
        return model

    @isolated
    def exceptional_point(
        self, p: Complex, eigenvalue: Complex, *, digits: int = 15, certify: bool = False
    ) -> ExceptionalPoint:
        """The exceptional point that is nearest to a guess, however many eigenvalues meet there.

        Parameters
        ----------
        p, eigenvalue : complex
            The guess, which may be rough.
        digits : int
            Significant digits of each part of the result.
        certify : bool
            Prove in ball arithmetic that exactly one exceptional point lies in a box around the result. It
            must be one of a pair that no other eigenvalue joins.

        Returns
        -------
        ExceptionalPoint

        Raises
        ------
        AccuracyError
            If the eigenvalues only cross, no point is near the guess, or the proof fails.

        Examples
        --------
        Gain and loss on three sites:

        >>> model = perturb.MatrixModel([np.eye(3, k=1) + np.eye(3, k=-1), np.diag([1j, 0, -1j])])
        >>> model.exceptional_point(1.4, 0)
        ExceptionalPoint(pe=1.41421356237310, eigenvalue=0, kind='leaves', order=3)
        """
        problem = self._input.in_one_parameter(MAX_MATRIX_ROWS, "a refinement")
        point = exceptional_point([problem], p, eigenvalue, digits)
        return _named(certified(problem, point) if certify else point, problem.symbol)

    @isolated
    def exceptional_points(
        self,
        *,
        p_max: Real,
        p_min: Real = 0,
        centre: Complex | None = None,
        lambda_max: Real | None = None,
        digits: int = 15,
        complex_p: bool = False,
        certify: bool = False,
    ) -> ExceptionalPoints:
        """All exceptional points in a window, with no initial guess. Plain crossings are left out.

        Parameters
        ----------
        p_max, p_min : float
            The search covers real ``p_min < p <= p_max``. The matrix may have 1500 rows at most.
        centre : complex, optional
            Then they bound the distance ``|p - centre|``. With ``p_min`` at 0 the centre is included.
        lambda_max : float, optional
            Keep to eigenvalues whose real part is at most this. By default all are searched.
        digits : int
            Significant digits of each part of each result.
        complex_p : bool
            Search the complex plane, where the bounds are on ``|p|`` or ``|p - centre|``.
        certify : bool
            Prove each point in ball arithmetic. That there are no others is checked but not proved.

        Returns
        -------
        ExceptionalPoints
            A sequence of `ExceptionalPoint`.

        Raises
        ------
        SearchError
            If part of the window cannot be settled. It names that part, and carries the other points.

        Examples
        --------
        >>> model = perturb.MatrixModel([[[0, 0], [0, 2]], [[0, 1], [-1, 0]]], mass=np.diag([1, 2]))
        >>> print(model.exceptional_points(p_min=-1, p_max=1, digits=6))
        Exceptional points with -1 < p <= 1
        pe         eigenvalue  kind
        0.707107   0.500000    leaves
        -0.707107  0.500000    rejoins
        """
        problem = self._input.in_one_parameter(MAX_FAMILY_SIZE, "a search")
        window = window_of(p_max, p_min, centre, lambda_max, bool(complex_p))
        found = exceptional_points(problem, window, digits, certify=certify, title=window.describe("p"))
        return replace(found, points=tuple(_named(point, problem.symbol) for point in found))

    @overload
    def eigenvalue_series(
        self, *, order: int, near: Complex | None = None, digits: int = 15, exact: Literal[False] = False
    ) -> tuple[Series, ...]: ...

    @overload
    def eigenvalue_series(
        self, *, order: int, near: Complex | None = None, digits: int = 15, exact: bool
    ) -> tuple[Series, ...] | tuple[ExactSeries, ...]: ...

    @isolated
    def eigenvalue_series(
        self, *, order: int, near: Complex | None = None, digits: int = 15, exact: bool = False
    ) -> tuple[Series, ...] | tuple[ExactSeries, ...]:
        """The series in p of the eigenvalues that leave one eigenvalue at p = 0.

        That one must have as many eigenvectors as its multiplicity. The matrix may have 200 rows at most.

        Parameters
        ----------
        order : int
            The highest power of p, at most 300.
        near : complex or sympy expression, optional
            Take the eigenvalue nearest to this; by default the one with the lowest real part.
        digits : int
            Significant digits that are right in every coefficient that is not exact, and in the radius.
        exact : bool
            Give sympy coefficients and eigenvectors, or refuse. A model with any symbol but p always does.

        Returns
        -------
        tuple of Series, or of ExactSeries
            One for each branch, ordered by their first differing coefficient. For a polynomial with real
            rational matrices, a branch whose coefficients are fractions has them exactly, unless they run
            past 4,000 digits.

        Examples
        --------
        >>> model = perturb.MatrixModel([[[0, 0], [-1, 2]], np.zeros((2, 2)), [[0, 1], [0, 0]]])
        >>> model.eigenvalue_series(order=4)[0].coefficients
        (0, 0, 1/2, 0, 1/8)
        """
        order, digits = sizes(order, digits)
        if flag(exact, "exact") or self._input.free or len(self._input.parameters) == 2:
            return self._exact_series(order, near)
        if near is not None:
            complex_ball(near, "near")
        problem = self._input.in_one_parameter(MAX_SERIES_ROWS, "a series")
        return pencil_branches(problem, order, near, digits)

    @isolated
    def triple_point(
        self, parameters: Sequence[Complex], eigenvalue: Complex, *, digits: int = 15
    ) -> TriplePoint:
        """Tune the two parameters until three eigenvalues meet.

        Parameters
        ----------
        parameters : pair of complex
        eigenvalue : complex
            The guess.
        digits : int
            Significant digits of each part of the result.

        Returns
        -------
        TriplePoint

        Examples
        --------
        >>> import sympy
        >>> p, q = sympy.symbols("p q")
        >>> model = perturb.MatrixModel(sympy.Matrix([[0, 1, 0], [0, 0, 1], [p - 1, q - 2, 3]]), (p, q))
        >>> model.triple_point((1.9, -0.9), 1.1, digits=4)
        TriplePoint(p=2.000, q=-1.000, eigenvalue=1.000)
        """
        problem = self._input.in_two_parameters("a triple point")
        guess = triple_guess(parameters, eigenvalue)
        return triple_point(problem, str(problem.second), guess, digit_count(digits))


def _named(point: ExceptionalPoint, symbol: sympy.Symbol) -> ExceptionalPoint:
    """With the user's name for p in its source, where a plot finds it."""
    if point.source is None or not isinstance(sector := point.source.sector, MatrixProblem):
        return point
    return replace(point, source=replace(point.source, sector=replace(sector, symbol=symbol)))
