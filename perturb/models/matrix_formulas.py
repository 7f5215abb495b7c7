"""What a user's matrix answers in formulas."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import sympy

from perturb.exact.condition import exceptional_condition
from perturb.exact.dyson import dyson_term
from perturb.exact.effective import effective
from perturb.exact.family import SymbolicFamily
from perturb.exact.results import DysonTerm, ExactEffective, ExactSeries
from perturb.exact.series import eigenvalue_series
from perturb.files.symbolic import exact_expression
from perturb.support.errors import AccuracyWarning, InputError, renamed
from perturb.support.inputs import integer, quoted
from perturb.support.isolation import isolated, outside
from perturb.support.limits import MAX_SERIES_ORDER, MAX_SERIES_ROWS
from perturb.support.types import Complex

_ROUNDED = (
    "the matrix holds rounded floats, which a formula takes literally: levels that only rounding has parted "
    "count as different. Give exact entries, such as fractions or sympy.sqrt(2)"
)


class FormulaMethods(ABC):
    @abstractmethod
    def _family(self) -> SymbolicFamily:
        """The model in exact sympy entries."""

    def _small_family(self) -> SymbolicFamily:
        family = self._family()
        if (rows := family.matrix.rows) > MAX_SERIES_ROWS:
            raise InputError("matrix", f"has {rows} rows, past the limit of {MAX_SERIES_ROWS} for a formula")
        if family.is_rounded:
            warnings.warn(_ROUNDED, AccuracyWarning, stacklevel=outside())
        return family

    def _exact_series(self, order: int, near: Complex | sympy.Expr | None) -> tuple[ExactSeries, ...]:
        order, family = integer(order, "order", 0, MAX_SERIES_ORDER), self._small_family()
        return eigenvalue_series(family, order, None if near is None else formula(near, "near", [family.p]))

    @isolated
    def effective(self, *, near: Sequence[Complex | sympy.Expr], order: int) -> ExactEffective:
        """The effective matrix of some levels, whose eigenvalues are those of H(p) that leave them.

        No gap between these levels stands in a denominator, so they may be close or equal. For a Hermitian
        H it is the Hermitian matrix of Schrieffer and Wolff.

        Parameters
        ----------
        near : list
            Eigenvalues at p = 0. Each brings all of its states, in this order. If all eigenvalues are
            numbers, the nearest is taken.
        order : int
            The highest power of p.

        Returns
        -------
        ExactEffective

        Examples
        --------
        >>> import sympy
        >>> a, b, c, p = sympy.symbols("a b c p")
        >>> model = perturb.MatrixModel(sympy.Matrix([[a, 0, p], [0, b, p], [p, p, c]]), p)
        >>> model.effective(near=[a, b], order=2).coefficients[2][0, 1]
        (a + b - 2*c)/(2*(a - c)*(b - c))
        """
        order, family = integer(order, "order", 0, MAX_SERIES_ORDER), self._small_family()
        return effective(family, [formula(x, "near", [family.p]) for x in named_levels(near)], order)

    @isolated
    def dyson_term(self, q: int, t: Complex | sympy.Expr) -> DysonTerm:
        """The coefficient of ``p**q`` in ``exp(-H t)``, in closed form.

        Equal eigenvalues and Jordan blocks at p = 0 give powers of t. With a mass, H is ``mass⁻¹ H``.

        Parameters
        ----------
        q : int
            The order.
        t : sympy expression or number
            The time. Pass ``I*t`` for a Hamiltonian, and ``-t`` for a Liouvillian.

        Returns
        -------
        DysonTerm

        Examples
        --------
        >>> import sympy
        >>> g, p, t = sympy.symbols("g p t")
        >>> perturb.MatrixModel(sympy.Matrix([[0, p], [p, g]]), p).dyson_term(1, t).expression[0, 1]
        -1/g + exp(-g*t)/g
        """
        q, family = integer(q, "q", 0, MAX_SERIES_ORDER), self._small_family()
        with renamed(order="q"):
            return dyson_term(family, q, formula(t, "t", [family.p]))

    @isolated
    def exceptional_condition(self) -> sympy.Expr:
        """A factored polynomial that vanishes where eigenvalues branch as functions of p.

        Each irreducible factor stands once. Plain crossings are left out, and so are factors without p.

        Returns
        -------
        sympy.Expr
            It is 1 if nothing branches.

        Examples
        --------
        >>> import sympy
        >>> Gamma, Omega = sympy.symbols("Gamma Omega")
        >>> qubit = perturb.MatrixModel(sympy.Matrix([[Gamma / 2, Omega], [-Omega, Gamma]]), Omega)
        >>> qubit.exceptional_condition()
        (Gamma - 4*Omega)*(Gamma + 4*Omega)
        """
        return exceptional_condition(self._small_family())


def named_levels(near: Sequence[Complex | sympy.Expr]) -> Sequence[Complex | sympy.Expr]:
    if not isinstance(near, list | tuple | np.ndarray) or not np.iterable(near) or not len(near):
        raise InputError("near", f"must be a list of eigenvalues at p = 0; got {quoted(near)}")
    return near


def formula(value: Complex | sympy.Expr, name: str, without: Sequence[sympy.Symbol]) -> sympy.Expr:
    """A number or an expression that holds none of these symbols, exactly."""
    exact, names = exact_expression(value, name), list(map(str, without))
    if exact.is_Matrix or any(str(symbol) in names for symbol in exact.free_symbols):
        raise InputError(
            name, f"must be a scalar that does not hold {' or '.join(names)}; got {quoted(value)}"
        )
    return exact
