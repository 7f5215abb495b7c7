"""A user's own differential operator."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike

from perturb.files.values import exact_values
from perturb.models.operator_formulas import OperatorFormulas
from perturb.models.operator_spectra import OperatorSpectra
from perturb.models.own_questions import exact_number
from perturb.operators.evolution import evolve, solve
from perturb.operators.reading import read_equation, require_own_names
from perturb.operators.readout import Points, read_functions
from perturb.operators.solution import Solution
from perturb.solvers.convergence import TOL, checked_tol
from perturb.support.errors import renamed
from perturb.support.inputs import array, integer
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_OPERATOR_ORDER
from perturb.support.threads import one_thread
from perturb.support.types import Complex, Real, Reals

Range = Sequence[Real] | Literal["circle"]
Functions: TypeAlias = Complex | sympy.Expr | Sequence[Complex | sympy.Expr]
At = Mapping[sympy.Symbol | str, ArrayLike]


class OperatorModel(OperatorSpectra, OperatorFormulas):
    """The eigenproblem ``H(p) f = eigenvalue f`` of a differential operator, with no truncation.

    Parameters
    ----------
    operator : sympy expression, or list of them
        H applied to the unknown: linear, and of second order at most. Its coefficients are analytic. A float
        stands for the decimal that it prints as. Further symbols stay free in formulas; the numerical methods
        need values for them, from `subs`.
    unknown : sympy function of the coordinates, or list of them
    parameters : sympy.Symbol or pair of them
        `triple_point` and `exceptional_line` need two, and the other numerical methods one.
    domain : dict
        The range of each coordinate: ``(a, b)``, where either end may be infinite, or ``"circle"`` for the
        period 2π. The numerical methods allow two coordinates.
    conditions : list
        Expressions that vanish, or equations, at the regular ends: one for each unknown. They may hold p. A
        singular or an infinite end takes none, since the less singular solution is meant.

    Examples
    --------
    Spins that diffuse in a field gradient:

    >>> import sympy
    >>> x, p = sympy.symbols("x p")
    >>> f = sympy.Function("f")(x)
    >>> walls = [f.diff(x).subs(x, 0), f.diff(x).subs(x, 1)]
    >>> spins = perturb.OperatorModel(-f.diff(x, 2) + sympy.I * p * x * f, f, p, {x: (0, 1)}, walls)
    >>> print(spins.exceptional_point(18, 5 + 9j).p)
    18.0650422812068
    """

    @isolated
    def __init__(
        self,
        operator: sympy.Expr | Sequence[sympy.Expr],
        unknown: sympy.Expr | Sequence[sympy.Expr],
        parameters: sympy.Symbol | Sequence[sympy.Symbol],
        domain: Mapping[sympy.Symbol, Range],
        conditions: Sequence[sympy.Expr | sympy.Eq] = (),
    ) -> None:
        self._equation = read_equation(operator, unknown, parameters, domain, conditions)

    def __repr__(self) -> str:
        equation = self._equation
        unknowns, places, parameters, free = (
            ", ".join(map(str, names))
            for names in (equation.unknowns, equation.places, equation.parameters, equation.free)
        )
        free = f", with {free} free" if free else ""
        return f"<OperatorModel of {unknowns} over {places} in {parameters}{free}>"

    @isolated
    def subs(self, values: Mapping[Any, Complex | sympy.Expr]) -> Self:
        """The model with values for some of its symbols, all put in at once.

        Parameters
        ----------
        values : dict
            As for `MatrixModel.subs`.

        Returns
        -------
        OperatorModel

        Examples
        --------
        >>> import sympy
        >>> x, p, a, b = sympy.symbols("x p a b")
        >>> f = sympy.Function("f")(x)
        >>> perturb.OperatorModel(-a * f.diff(x, 2) + b * p * f, f, p, {x: "circle"}).subs({a: 0.1})
        <OperatorModel of f over x in p, with b free>
        """
        exact, left = exact_values(values, self._equation.symbols, self._equation.parameters)
        model = copy(self)
        model._equation = replace(self._equation.with_values(exact, "values"), parameters=left)
        require_own_names(model._equation)
        return model

    @isolated
    @one_thread()
    def solve(self, source: Functions, *, p: Complex, at: At, tol: Real = TOL) -> Solution:
        """The solution of ``H f = source``. With the source 1 and a backward operator, a mean exit time.

        Parameters
        ----------
        source : number or sympy expression, or a list with one for each unknown
            An analytic function of the coordinates.
        p : complex
        at : dict
            Values or arrays of the coordinates, which broadcast. A bounded coordinate that is left out is
            averaged, with equal weight over its range.
        tol : float
            The error allowed, relative to the size of the solution.

        Returns
        -------
        Solution

        Examples
        --------
        The mean exit time from a disk, against a uniform loss p:

        >>> import sympy
        >>> r, p = sympy.symbols("r p")
        >>> f = sympy.Function("f")
        >>> H = -f(r).diff(r, 2) - f(r).diff(r) / r + p * f(r)
        >>> perturb.OperatorModel(H, f(r), p, {r: (0, 1)}, [f(1)]).solve(1, p=0, at={r: [0, 0.5]}).values
        array([0.25  , 0.1875])
        """
        equation = self._at(p, "a solution")
        points, functions = Points.read(at, equation), self._functions(source, p, "source")
        with renamed(function="source"):
            found = solve(equation, functions, points, checked_tol(tol))
        return Solution.of(found, equation, points, None, "Solution")

    @isolated
    @one_thread()
    def evolve(
        self, initial: Functions, t: Reals, *, p: Complex, at: At, order: int | None = None, tol: Real = TOL
    ) -> Solution:
        """``exp(-H t) initial``. With 1 and a backward operator, a survival or a scattering function.

        Parameters
        ----------
        initial : number or sympy expression, or a list with one for each unknown
            An analytic function of the coordinates. It need not meet the conditions.
        t : float or sequence of float
        p : complex
        at : dict
            As for `solve`.
        order : int, optional
            Give the Dyson sum through this power of p. The error is then that of the sum, and does not count
            the orders that are left out. A p in the initial state is put in, and not expanded.
        tol : float
            The error allowed, relative to the size of the initial state, or to the value if that is larger.

        Returns
        -------
        Solution

        Examples
        --------
        The scattering function of a free swimmer, where p is its speed times the wavenumber:

        >>> import sympy
        >>> theta, p = sympy.symbols("theta p")
        >>> f = sympy.Function("f")(theta)
        >>> H = -f.diff(theta, 2) + sympy.I * p * sympy.cos(theta) * f
        >>> perturb.OperatorModel(H, f, p, {theta: "circle"}).evolve(1, [0.2, 0.7], p=6, at={}).values.real
        array([ 0.69030467, -0.37321928])
        """
        equation, dyson, title = self._at(p, "an evolution"), None, "Evolution"
        if order is not None:
            order = integer(order, "order", 0, MAX_OPERATOR_ORDER)
            equation, dyson, title = (
                self._equation,
                (exact_number(p, "p"), order),
                f"Dyson sum of order {order}",
            )
        times = array(t, "t", 0, 1e100)
        points, functions = Points.read(at, equation, len(times)), self._functions(initial, p, "initial")
        with renamed(function="initial"):
            found = evolve(equation, functions, times, points, checked_tol(tol), dyson)
        return Solution.of(found, equation, points, times.reshape(np.shape(t)), title)  # type: ignore[arg-type]

    def _functions(self, given: Functions, p: Complex, name: str) -> list[sympy.Expr]:
        value = {self._equation.p: exact_number(p, "p")}
        return [function.xreplace(value) for function in read_functions(given, self._equation, name)]
