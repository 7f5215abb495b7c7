"""A user's own matrices, as a function of one parameter or of two."""

import math
from collections.abc import Sequence

import numpy as np
import sympy

from perturb.files.arguments import Mass, MatrixLike, complex_ball, exact_pencil
from perturb.files.symbolic import symbolic_pencil
from perturb.solvers.exceptional.locate import certified, exceptional_point
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.region import Window, positive
from perturb.solvers.exceptional.search import ExceptionalPoints
from perturb.solvers.exceptional.triple import TriplePoint, triple_point
from perturb.solvers.exceptional.window import exceptional_points
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.series.confirm import sizes
from perturb.solvers.series.pencils import pencil_branches
from perturb.solvers.series.result import Series
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count, exact, quoted, require_range
from perturb.support.isolation import isolated, working_digits
from perturb.support.limits import MAX_DEGREE, MAX_DIGITS, MAX_FAMILY_SIZE, MAX_MATRIX_ROWS, MAX_SERIES_ROWS
from perturb.support.precision import to_mpmath
from perturb.support.types import Complex, Real


class MatrixModel:
    """The eigenproblem ``H(p) x = eigenvalue mass x``.

    Parameters
    ----------
    matrix : sympy matrix, or list of matrices
        Either ``H`` with entries that are elementary functions of the ``parameters``, or the coefficients
        ``[A0, A1, A2, ...]`` of ``A0 + p A1 + p² A2 + ...``. A coefficient is a square numpy, scipy, sympy,
        mpmath or pandas matrix, a QuTiP operator, nested lists, or the path of a file. A float stands for the
        decimal that it prints as. Where its rounding could explain a tiny gap, the gap counts as closed, with
        an `AccuracyWarning`.
    parameters : sympy.Symbol or pair of them
        With a sympy matrix only. `triple_point` needs two, and the other methods one.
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
        self._symbols = () if parameters is None else _symbols(parameters)
        if isinstance(matrix, sympy.MatrixBase) != bool(self._symbols):
            raise InputError(
                "parameters", "must be given with a sympy matrix, and not with a list of coefficients"
            )
        is_list = isinstance(matrix, list | tuple | np.ndarray) and np.iterable(matrix)
        if isinstance(matrix, sympy.MatrixBase):
            self._source = symbolic_pencil(matrix, self._symbols, mass, "matrix")
        elif is_list and 2 <= len(matrix) <= MAX_DEGREE + 1:
            self._source = exact_pencil(*matrix, mass=mass)
        else:
            raise InputError(
                "matrix", f"must be a sympy matrix, or a list of 2 to {MAX_DEGREE + 1} coefficients"
            )

    def __repr__(self) -> str:
        return f"<MatrixModel of {self._source.rows} rows in {', '.join(map(str, self._symbols)) or 'p'}>"

    def _in_one_parameter(self, most: int, what: str) -> MatrixProblem:
        if len(self._symbols) == 2:
            raise InputError("parameters", f"must be one symbol for {what}; give {self._symbols[1]} a value")
        if self._source.rows > most:
            name = "matrix" if self._symbols else "a0"
            raise InputError(name, f"has {self._source.rows} rows, past the limit of {most} for {what}")
        return MatrixProblem(self._source)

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
        problem = self._in_one_parameter(MAX_MATRIX_ROWS, "a refinement")
        point = exceptional_point([problem], p, eigenvalue, digits)
        return certified(problem, point) if certify else point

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
        problem = self._in_one_parameter(MAX_FAMILY_SIZE, "a search")
        window = _window(p_max, p_min, centre, lambda_max, bool(complex_p))
        return exceptional_points(problem, window, digits, certify=certify, title=window.describe("p"))

    @isolated
    def eigenvalue_series(
        self, *, order: int, near: Complex | None = None, digits: int = 15
    ) -> tuple[Series, ...]:
        """The series in p of the eigenvalues that leave one eigenvalue at p = 0.

        That one must have as many eigenvectors as its multiplicity. The matrix may have 200 rows at most.

        Parameters
        ----------
        order : int
            The highest power of p, at most 300.
        near : complex, optional
            Take the eigenvalue nearest to this; by default the one with the lowest real part.
        digits : int
            Significant digits that are right in every coefficient that is not exact, and in the radius.

        Returns
        -------
        tuple of Series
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
        if near is not None:
            complex_ball(near, "near")
        problem = self._in_one_parameter(MAX_SERIES_ROWS, "a series")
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
        if len(self._symbols) != 2:
            raise InputError(
                "parameters", "must be two symbols for a triple point, as in MatrixModel(H, (p, q))"
            )
        if isinstance(parameters, str) or np.array(parameters, object).shape != (2,):
            raise InputError("parameters", f"must be a pair of numbers; got {quoted(parameters)}")
        p, q = (complex(complex_ball(z, "parameters")) for z in parameters)
        guess = [complex(complex_ball(eigenvalue, "eigenvalue")), p, q]
        second = self._symbols[1]
        return triple_point(MatrixProblem(self._source, second), str(second), guess, digit_count(digits))


def _symbols(parameters: sympy.Symbol | Sequence[sympy.Symbol]) -> tuple[sympy.Symbol, ...]:
    symbols = tuple(parameters) if isinstance(parameters, list | tuple) else (parameters,)
    are_symbols = all(isinstance(x, sympy.Symbol) for x in symbols)
    if not are_symbols or len(symbols) not in (1, 2) or len(set(symbols)) < len(symbols):
        raise InputError(
            "parameters", f"must be a sympy symbol, or two different ones; got {quoted(parameters)}"
        )
    return symbols


def _window(
    p_max: Real, p_min: Real, centre: Complex | None, lambda_max: Real | None, is_complex: bool
) -> Window:
    low, high = exact(p_min, "p_min"), exact(p_max, "p_max")
    if low >= 0 or is_complex or centre is not None:  # then the bounds are radii
        require_range(float(low), "p_min", 0, math.inf)
        high = positive(p_max, "p_max", 1e-100, 1e100)
    require_range(float(low), "p_min", -1e100, math.inf)
    if not 1e-9 * max(abs(low), abs(high)) < high - low < 2e100:
        raise InputError("p_min", f"must lie well below p_max = {float(high):.10g}; got {float(low):.10g}")
    middle = None if centre is None else _centre(centre, high, is_complex)
    ceiling = np.inf if lambda_max is None else exact(lambda_max, "lambda_max")
    return Window(high, ceiling, is_complex, low, middle)


def _centre(centre: Complex, radius: sympy.Rational, is_complex: bool) -> sympy.Expr:
    """The centre of a window, to more digits than any result can have."""
    digits = MAX_DIGITS + 20
    with working_digits(digits):
        z = to_mpmath(complex_ball(centre, "centre"))
        middle = sympy.Float(z.real, digits) + sympy.I * sympy.Float(z.imag, digits)
    if (z.imag and not is_complex) or abs(z) > 1e9 * radius:
        raise InputError("centre", "must be real unless the search is complex, and at most 1e9 times p_max")
    return middle
