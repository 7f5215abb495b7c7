"""The methods of an `OperatorModel` that ask for its eigenvalues, and for where they meet."""

from collections.abc import Sequence
from dataclasses import replace

from perturb.models.lines import MatrixLine
from perturb.models.own_questions import LineQuestion, exact_number, triple_guess, window_of
from perturb.operators.branches import branches
from perturb.operators.eigenfunctions import OperatorSpectrum
from perturb.operators.eigenvalues import lowest
from perturb.operators.equation import Equation
from perturb.operators.posing import for_eigenvalues, require_numbers, short_number
from perturb.operators.problem import OperatorProblem
from perturb.solvers.convergence import TOL, checked_tol
from perturb.solvers.exceptional.approach import Guess
from perturb.solvers.exceptional.errors import NoConvergenceError
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.exceptional.point import ExceptionalPoint
from perturb.solvers.exceptional.search import ExceptionalPoints
from perturb.solvers.exceptional.triple import TriplePoint, triple_point
from perturb.solvers.exceptional.window import exceptional_points
from perturb.solvers.spectrum.matrix_branches import MatrixBranches, Path
from perturb.support.errors import InputError
from perturb.support.inputs import digit_count, flag, integer
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_BRANCHES, MAX_RATES
from perturb.support.threads import one_thread
from perturb.support.types import Complex, Real, Reals

_COUNT = 6  # eigenvalues, unless a count is given


class OperatorSpectra:
    _equation: Equation

    def _at(self, p: Complex, what: str) -> Equation:
        """With p put in exactly. It may then be complex, or stand anywhere in the operator."""
        require_numbers(self._equation, 1, what)
        return self._equation.with_values({self._equation.p: exact_number(p, "p")}, "p")

    def _near(self, eigenvalue: complex, *parameters: complex, what: str) -> OperatorProblem:
        if len(parameters) > len(self._equation.parameters):
            raise InputError(
                "parameters", f"must be two symbols for {what}, as in OperatorModel(H, f, (p, q), ...)"
            )
        return for_eigenvalues(
            self._equation, *map(short_number, parameters), ceiling=eigenvalue.real, what=what
        )

    @isolated
    @one_thread()
    def spectrum(
        self, *, p: Complex, count: int | None = None, tol: Real = TOL, digits: int | None = None
    ) -> OperatorSpectrum:
        """The eigenvalues of lowest real part, each as often as it occurs. Two resolutions agree on them all.

        One that cannot be told from 0 is given as 0, with the absolute error that was reached.

        Parameters
        ----------
        p : complex
            A decimal is exact, and so is a sympy number such as ``sqrt(2)``.
        count : int, optional
            How many; by default 6.
        tol : float
            The relative error allowed in each eigenvalue.
        digits : int, optional
            Return mpmath numbers with this many right digits in each part; ``tol`` is then not used.

        Returns
        -------
        OperatorSpectrum
            ``eigenvalues``, a complex array or a list of mpmath numbers, their absolute ``error``, and the
            method ``eigenfunction``.

        Raises
        ------
        InputError or AccuracyError
            If a continuous spectrum lies below the last of them, or they do not settle.

        Examples
        --------
        >>> import sympy
        >>> x, p = sympy.symbols("x p")
        >>> f = sympy.Function("f")(x)
        >>> quartic = perturb.OperatorModel(-f.diff(x, 2) + p * x**4 * f, f, p, {x: (-sympy.oo, sympy.oo)})
        >>> print(quartic.spectrum(p=1, count=2, digits=20))
        Eigenvalues
        real                   imaginary
        1.0603620904841828996  0
        3.7996730298013941688  0
        """
        count = integer(_COUNT if count is None else count, "count", 1, MAX_RATES)
        digits = None if digits is None else digit_count(digits)
        found = lowest(self._at(p, "a spectrum"), count, checked_tol(tol), digits)
        return OperatorSpectrum(found.values, found.error, digits, None, found.level, _problem=found.problem)

    @isolated
    @one_thread()
    def eigenvalue_branches(self, p: Reals, *, count: int | None = None, start: Real = 0) -> MatrixBranches:
        """The lowest eigenvalues at ``start``, followed along real p with stable labels, to about 8 digits.

        Parameters
        ----------
        p : float or sequence of float
            In any order.
        count : int, optional
            How many; by default 6.
        start : float
            Where the branches are numbered.

        Returns
        -------
        MatrixBranches

        Examples
        --------
        >>> import sympy
        >>> x, q = sympy.symbols("x q")
        >>> f = sympy.Function("f")(x)
        >>> mathieu = perturb.OperatorModel(-f.diff(x, 2) + 2 * q * sympy.cos(2 * x) * f, f, q, {x: "circle"})
        >>> mathieu.eigenvalue_branches([1, 5], count=2).eigenvalues.real.round(5)
        array([[-0.45514, -5.80005],
               [-0.11025, -5.79008]])
        """
        count = integer(_COUNT if count is None else count, "count", 1, MAX_BRANCHES)
        return branches(self._equation, Path.of(p, start), count)

    @isolated
    @one_thread()
    def exceptional_point(
        self, p: Complex, eigenvalue: Complex, *, digits: int = 15, certify: bool = False
    ) -> ExceptionalPoint:
        """The exceptional point of a pair that is nearest to a guess, confirmed at a second resolution.

        Parameters
        ----------
        p, eigenvalue : complex
            The guess, which may be rough.
        digits : int
            Significant digits of each part of the result.
        certify : bool
            Must be off, since no bound is known for what a typed operator's basis leaves out.

        Returns
        -------
        ExceptionalPoint

        Raises
        ------
        AccuracyError
            If the eigenvalues only cross, or no point is near the guess.

        Examples
        --------
        A duct whose wall has the admittance p:

        >>> import sympy
        >>> x, p = sympy.symbols("x p")
        >>> f = sympy.Function("f")(x)
        >>> walls = [f.diff(x).subs(x, 0), (f.diff(x) - p * f).subs(x, 1)]
        >>> duct = perturb.OperatorModel(-f.diff(x, 2), f, p, {x: (0, 1)}, walls)
        >>> duct.exceptional_point(1.6 + 2j, 3 - 5j, digits=6)
        ExceptionalPoint(pe=1.65061+2.05998j, eigenvalue=3.16962-4.74048j)
        """
        _refuse_certificate(certify)
        guess = Guess.of(p, eigenvalue)
        problem = self._near(guess.eigenvalue, complex(guess.p), what="an exceptional point")
        return exceptional_point(problem.sectors(), p, eigenvalue, digits)

    @isolated
    @one_thread()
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
        p_max, p_min, centre, digits, complex_p
            As for `MatrixModel.exceptional_points`.
        lambda_max : float
            Keep to eigenvalues whose real part is at most this. It is needed, since they have no end.
        certify : bool
            Must be off.

        Returns
        -------
        ExceptionalPoints

        Examples
        --------
        >>> import sympy
        >>> theta, p = sympy.symbols("theta p")
        >>> f = sympy.Function("f")(theta)
        >>> H = -f.diff(theta, 2) + sympy.I * p * sympy.cos(theta) * f
        >>> swimmer = perturb.OperatorModel(H, f, p, {theta: "circle"})
        >>> swimmer.exceptional_points(p_max=2, lambda_max=1, digits=8)[0]
        ExceptionalPoint(pe=0.73438431, eigenvalue=0.52217473, kind='leaves')
        """
        _refuse_certificate(certify)
        if lambda_max is None:
            raise InputError("lambda_max", "is needed for an operator, whose eigenvalues have no end")
        window = window_of(p_max, p_min, centre, lambda_max, bool(complex_p))
        shares = (1, 1j, -1, -1j) if window.is_complex else (1, 1e-3)
        first, *others = sorted(
            {short_number(p) for x in shares for p in window.places(x)}, key=lambda p: (-abs(p), str(p))
        )
        problem = for_eigenvalues(
            self._equation, first, ceiling=float(window.ceiling), also=others, what="a search"
        )
        return exceptional_points(problem, window, digits, title=window.describe("p"))

    @isolated
    @one_thread()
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
        >>> x, p, q = sympy.symbols("x p q")
        >>> f = sympy.Function("f")(x)
        >>> H = -f.diff(x, 2) + (sympy.I * p * sympy.cos(x) + q * sympy.cos(2 * x)) * f
        >>> perturb.OperatorModel(H, f, (p, q), {x: "circle"}).triple_point((3, 2), 2, digits=6)
        TriplePoint(p=3.20018, q=1.93347, eigenvalue=2.11534)
        """
        guess, digits = triple_guess(parameters, eigenvalue), digit_count(digits)
        problem, name = self._near(*guess, what="a triple point"), str(self._equation.parameters[1])
        found, failures = [], []
        for sector in problem.sectors():
            try:
                found.append(triple_point(sector, name, guess, digits))
            except NoConvergenceError as error:
                failures.append(error)
        if not found:
            raise failures[0]
        return min(found, key=lambda point: abs(complex(point.eigenvalue) - guess[0]))

    @isolated
    @one_thread()
    def exceptional_line(
        self,
        p: Real,
        eigenvalue: Complex,
        *,
        q: Real,
        q_range: Sequence[Real],
        p_max: Real,
        p_min: Real = 0,
    ) -> MatrixLine:
        """Follow an exceptional point at real p as the second parameter changes, both ways and through folds.

        Parameters
        ----------
        p, eigenvalue, q, q_range, p_max, p_min
            As for `MatrixModel.exceptional_line`.

        Returns
        -------
        MatrixLine

        Examples
        --------
        A free swimmer's point moves in proportion to its rotational diffusion q:

        >>> import sympy
        >>> theta, p, q = sympy.symbols("theta p q")
        >>> f = sympy.Function("f")(theta)
        >>> H = -q * f.diff(theta, 2) + sympy.I * p * sympy.cos(theta) * f
        >>> swimmer = perturb.OperatorModel(H, f, (p, q), {theta: "circle"})
        >>> swimmer.exceptional_line(0.7, 0.5, q=1, q_range=(1, 2), p_max=5).p[[0, -1]].round(6)
        array([0.734384, 1.468769])
        """
        guess = Guess.of(p, eigenvalue)
        problem = self._near(guess.eigenvalue, complex(guess.p), complex(exact_number(q, "q")), what="a line")
        asked = LineQuestion.of(self._equation.parameters, q, q_range, p_min, p_max)
        point = exceptional_point(replace(problem, second=float(asked.q)).sectors(), p, eigenvalue, 15)
        assert point.source is not None and isinstance(sector := point.source.sector, OperatorProblem)
        return asked.line(sector, point)


def _refuse_certificate(certify: bool) -> None:
    if flag(certify, "certify"):
        raise InputError(
            "certify",
            "is not available for a typed operator: no bound is known for what its basis leaves out",
        )
