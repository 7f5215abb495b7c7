"""What a typed operator answers in series and formulas."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NoReturn, overload

import sympy

from perturb.exact.results import DysonTerm, ExactEffective, ExactSeries
from perturb.models.matrix_formulas import formula, named_levels
from perturb.operators.equation import Equation
from perturb.operators.formulas import answers
from perturb.operators.formulas.variables import NoFormula
from perturb.operators.posing import MOST_COORDINATES
from perturb.operators.series import OperatorRoute, problem_for
from perturb.solvers.series.branches import branch_series
from perturb.solvers.series.confirm import sizes
from perturb.solvers.series.effective_levels import effective_by_levels
from perturb.solvers.series.effective_matrix import EffectiveMatrix
from perturb.solvers.series.result import Series
from perturb.support.errors import InputError, renamed
from perturb.support.inputs import flag, integer, quoted
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_SERIES_ORDER
from perturb.support.types import Complex


class OperatorFormulas:
    _equation: Equation

    @property
    def _has_symbols(self) -> bool:
        """Whether any but p is left."""
        return bool(self._equation.free) or len(self._equation.parameters) > 1

    def _constant(self, value: Complex | sympy.Expr, name: str) -> sympy.Expr:
        return formula(value, name, [self._equation.p, *self._equation.places])

    def _require_numbers(self, near: Sequence[sympy.Expr]) -> None:
        for value in near:
            if not value.is_number:
                raise InputError("near", f"must be a number, since the answer is in numbers; got {value}")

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

        Parameters
        ----------
        order : int
            The highest power of p, at most 300.
        near : complex or sympy expression, optional
            Take the eigenvalue nearest to this; by default the one with the lowest real part. Where
            eigenvalues hold symbols, it must be one of them.
        digits : int
            Significant digits that are right in every coefficient that is not exact, and in the radius.
        exact : bool
            Give sympy coefficients and eigenfunctions, or refuse. A model with any symbol but p always does.

        Returns
        -------
        tuple of Series, or of ExactSeries
            One for each branch, ordered by their first differing coefficient. Where formulas give
            fractions, a `Series` has them exactly.

        Examples
        --------
        >>> import sympy
        >>> x, p = sympy.symbols("x p")
        >>> f = sympy.Function("f")(x)
        >>> mathieu = perturb.OperatorModel(-f.diff(x, 2) + 2 * p * sympy.cos(2 * x) * f, f, p, {x: "circle"})
        >>> [series.coefficients for series in mathieu.eigenvalue_series(order=3, near=1)]
        [(1, -1, -1/8, 1/64), (1, 1, -1/8, -1/64)]
        >>> mathieu.eigenvalue_series(order=1, exact=True)[0].vectors
        (1, -cos(2*x)/2)
        """
        order, digits = sizes(order, digits)
        target = None if near is None else self._constant(near, "near")
        if flag(exact, "exact") or self._has_symbols:
            return answers.eigenvalue_series(self._equation, order, target)
        self._require_numbers([] if target is None else [target])
        return branch_series([OperatorRoute(self._equation, target)], order, digits)

    @isolated
    def effective(
        self, *, near: Sequence[Complex | sympy.Expr], order: int, digits: int | None = None
    ) -> ExactEffective | EffectiveMatrix:
        """The effective matrix of some levels, whose eigenvalues are those of H(p) that leave them.

        For a Hermitian H it is the Hermitian matrix of Schrieffer and Wolff, between orthonormal states.

        Parameters
        ----------
        near : list
            Eigenvalues at p = 0. Each brings all of its states, in this order. If all eigenvalues are
            numbers, the nearest is taken.
        order : int
            The highest power of p.
        digits : int, optional
            Give numbers with so many digits. By default the result is a formula, or if the operator has
            none, numbers with 15 digits. The two may choose different phases for the states. Numbers are
            Hermitian only for the weight 1, or for a power of the distance to a singular end.

        Returns
        -------
        ExactEffective or EffectiveMatrix

        Examples
        --------
        >>> import sympy
        >>> x, p = sympy.symbols("x p")
        >>> f = sympy.Function("f")(x)
        >>> rotor = perturb.OperatorModel(-((1 - x**2) * f.diff(x)).diff(x) - p * x * f, f, p, {x: (-1, 1)})
        >>> rotor.effective(near=[0, 2], order=1).expression
        Matrix([
        [           0, -sqrt(3)*p/3],
        [-sqrt(3)*p/3,            2]])
        """
        equation, wants_numbers = self._equation, digits is not None
        order, digits = sizes(order, 15 if digits is None else digits)
        targets = [self._constant(x, "near") for x in named_levels(near)]
        if not wants_numbers:
            if self._has_symbols or len(equation.coordinates) > MOST_COORDINATES:
                return answers.effective(equation, targets, order)
            with suppress(NoFormula):
                return answers.effective(equation, targets, order)
        self._require_numbers(targets)
        return effective_by_levels(
            problem_for(equation, targets, "an effective matrix in numbers"), targets, order, digits
        )

    @isolated
    def dyson_term(
        self,
        q: int,
        t: Complex | sympy.Expr,
        initial: Complex | sympy.Expr | Sequence[Complex | sympy.Expr] = 1,
    ) -> DysonTerm:
        """The coefficient of ``p**q`` in ``exp(-H t) initial``, in closed form.

        Equal rates give powers of t. With a backward operator and a polynomial, the terms sum to a moment.

        Parameters
        ----------
        q : int
            The order.
        t : sympy expression or number
            The time. Pass ``I*t`` for a Hamiltonian.
        initial : sympy expression, or a list with one for each unknown
            Polynomials and harmonics that meet the conditions, perhaps times a plane wave or a Gaussian.

        Returns
        -------
        DysonTerm
            Its expression is a function of t and the coordinates; for a system, a column of them.

        Examples
        --------
        >>> import sympy
        >>> x, theta, v, t, gamma = sympy.symbols("x theta v t gamma")
        >>> u = sympy.Function("u")(x, theta)
        >>> backward = -gamma * u.diff(theta, 2) - v * sympy.cos(theta) * u.diff(x)
        >>> swimmer = perturb.OperatorModel(backward, u, v, {x: (-sympy.oo, sympy.oo), theta: "circle"})
        >>> swimmer.dyson_term(1, t, initial=x).expression
        cos(theta)/gamma - exp(-gamma*t)*cos(theta)/gamma
        """
        equation, q = self._equation, integer(q, "q", 0, MAX_SERIES_ORDER)
        count = len(equation.unknowns)
        given = list(initial) if isinstance(initial, list | tuple | sympy.MatrixBase) else [initial] * count
        if len(given) != count:
            raise InputError("initial", f"must have one function for each unknown; got {quoted(initial):.60}")
        functions = [formula(x, "initial", [equation.p]) for x in given]
        time = self._constant(t, "t")
        # A namesake of a coordinate would silently count as a constant.
        for symbol in set().union(*(x.free_symbols for x in functions)) - set(equation.places):
            if str(symbol) in map(str, equation.places):
                raise InputError(
                    "initial", f"holds a symbol {symbol} with other assumptions than the coordinate"
                )
        with renamed(order="q"):
            return answers.dyson_term(equation, q, time, functions)

    def exceptional_condition(self) -> NoReturn:
        """An operator has none, since no polynomial vanishes at all of its exceptional points.

        Use `exceptional_points` for numbers, or the ``squared_gap`` of `effective` for a formula of one pair.
        """
        raise InputError(
            "operator",
            "has no polynomial condition for its exceptional points. Use exceptional_points() for numbers, "
            "or effective(near=[a, b], order=...).squared_gap for a formula",
        )
