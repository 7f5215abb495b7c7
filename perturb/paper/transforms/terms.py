"""The Dyson terms with their nested sums done: Laplace transforms in closed form, and single sums in time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from perturb.paper.closed_forms import writer
from perturb.paper.closed_forms.hierarchy import Expansion, Hierarchy, Quantity
from perturb.paper.closed_forms.inputs import swimmer_for
from perturb.paper.closed_forms.writer import TRANSFORM_LETTERS
from perturb.paper.dyson.path_sum import LETTERS
from perturb.paper.transforms.values import Terms, exact_times
from perturb.paper.transforms.writer import (
    ANGLE,
    Definitions,
    general_definitions,
    write_residues,
    write_transform,
)
from perturb.printing.content import Formula, Note
from perturb.printing.formula import Printable
from perturb.printing.legend import parameters_note, start_note
from perturb.support.cutoffs import Mode, mode_label
from perturb.support.errors import InputError
from perturb.support.inputs import exact, flag, integer, quoted
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_RESIDUE_ORDER, MAX_TRANSFORM_ORDER
from perturb.support.progress import progress
from perturb.support.start import CENTRE, Start
from perturb.support.types import Array, Real, Reals
from perturb.swimmers.confinement import PAPER
from perturb.swimmers.sector import channel_index
from perturb.symbolic import paths
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import Name, named

Limits = dict[bool, tuple[int, int, int]]
"""The highest order: by whether it is of an amplitude, then by how many of omega and tumble are kept."""

_QUANTITIES = ("survival", "first_passage", "amplitude")


@dataclass(frozen=True, repr=False)
class _Term(Printable):
    """What both kinds of term share. Nothing is written until it is asked for."""

    _expansion: Expansion
    _n: int = 1
    _monomials_per_line: ClassVar[int]  # of the transform, for each printed line

    def _write(self) -> tuple[sp.Expr, Definitions]:
        raise NotImplementedError

    # Isolation goes outside the caches, as in `ClosedForm`.
    @cached_property
    def _written(self) -> tuple[sp.Expr, Definitions]:
        return self._write()

    @cached_property
    def _spelled_out(self) -> sp.Expr:
        return writer.spelled_out(*self._written)

    @property
    @isolated
    def readable(self) -> sp.Expr:
        """The term, with the names of `definitions`."""
        return self._written[0]

    @property
    @isolated
    def expression(self) -> sp.Expr:
        """The term with every name spelled out, but for the zero ``z`` of an amplitude's mode."""
        return self._spelled_out

    @property
    def _letter(self) -> str:
        return LETTERS[str(self._expansion.transform)]

    @property
    def _zero(self) -> Definitions:
        return {writer.z: BesselZero(self._expansion.l, self._n)} if self._expansion.bound else {}

    def _name(self, accent: str, variable: sp.Symbol) -> sp.Expr:
        expansion = self._expansion
        indices = (self._n, expansion.l, expansion.j) if expansion.bound else ()
        return named(self._letter + accent, *indices, order=expansion.order, of=[variable])

    def _display(self, name: sp.Expr, definitions: Definitions, note: Note) -> Formula:
        parameters = parameters_note(*writer.turning_symbols(self._expansion))
        # The k and R of a sum over poles have three indices, and are no symbols.
        notes = (note, *start_note(), *parameters)
        return Formula(((name, self.readable),), tuple(definitions.items()), notes, letters=TRANSFORM_LETTERS)

    def _terms(self, gamma: Real, omega: Real, tumble: Real, start: Start) -> Terms:
        PAPER.place(start)
        return Terms(self._expansion, swimmer_for(self._expansion, gamma, omega, tumble), start, self._n)

    def _size_(self) -> tuple[int, str]:
        harmonics = Hierarchy(self._expansion).transform()[-1]
        monomials = sum(len(c.top) for radial in harmonics.values() for c in radial.values())
        return monomials // self._monomials_per_line, "ask for a lower order, or for its values"

    def __repr__(self) -> str:
        expansion = self._expansion
        mode = f", j = {expansion.j}, mode ({self._n}, {expansion.l})" if expansion.bound else ""
        flags = "".join(f", {name}" for name in ("chiral", "tumbling") if getattr(expansion, name))
        return f"<{type(self).__name__} {self._letter}^({expansion.order}){mode}{flags}>"


class LaplaceTerm(_Term):
    """The Laplace transform of one Dyson term; see `laplace_term`."""

    _monomials_per_line = 8

    def _write(self) -> tuple[sp.Expr, Definitions]:
        return write_transform(self._expansion)

    @property
    @isolated
    def definitions(self) -> Definitions:
        """What the wavenumbers ``k_l``, the ratios ``R_l``, ``psi`` and ``z`` stand for. ``m1`` is l = -1."""
        return self._written[1] | self._zero

    @isolated
    def _formula_(self) -> Formula:
        note = ("The tilde marks the Laplace transform in time, whose variable is ", writer.s, ".")
        return self._display(self._name("tilde", writer.s), self.definitions, note)

    @isolated
    def values(
        self, s: ArrayLike, gamma: Real, *, start: Start = CENTRE, omega: Real = 0, tumble: Real = 0
    ) -> Array:
        """The transform to a float's precision, also where the formula cancels, overflows or is 0/0.

        Parameters
        ----------
        s : complex or array
            Anywhere in the complex plane; left of the slowest rate it is the analytic continuation.
        gamma, omega, tumble : float
            As for `Disk`.
        start : Start
            By default the centre, with the heading averaged.

        Returns
        -------
        ndarray
            Shaped as ``s``, with at least one axis. It is real for S and F at real ``s``.

        Examples
        --------
        >>> perturb.laplace_term(2).values([0, 2], gamma=0).round(9)
        array([-0.0078125 , -0.00375058])
        """
        terms = self._terms(gamma, omega, tumble, start)
        points = np.array(s, dtype=object, ndmin=1)
        if points.size == 0:
            raise InputError("s", "is empty")
        given = [_exact_complex(x) for x in points.flat]
        values = np.array([terms.transform(x) for x in progress(given, "values")]).reshape(points.shape)
        return values if self._expansion.bound or not all(x.is_real for x in given) else values.real.copy()


class ResidueTerm(_Term):
    """One Dyson term in time, as a single sum over Bessel zeros; see `residue_term`."""

    _monomials_per_line = 2

    def _write(self) -> tuple[sp.Expr, Definitions]:
        return write_residues(self._expansion, self._n)

    @property
    @isolated
    def definitions(self) -> Definitions:
        """What the wavenumbers ``k_{n,l,m}``, the ratios ``R_{n,l,m}``, ``psi`` and ``z`` stand for."""
        letters = {name.letter for name in self.readable.atoms(Name)}
        general = general_definitions(self._expansion)
        general = {name: x for name, x in general.items() if letters & {name.letter, "R"}}  # R holds k
        return general | (ANGLE if self.readable.has(writer.psi) else {}) | self._zero

    @isolated
    def _formula_(self) -> Formula:
        note = ("This holds for positive ", paths.t, ", where no denominator vanishes.")
        return self._display(self._name("", paths.t), self.definitions, note)

    @isolated
    def values(
        self, t: Reals, gamma: Real, *, start: Start = CENTRE, omega: Real = 0, tumble: Real = 0
    ) -> Array:
        """The whole sum to a relative 1e-10, also at gamma = 0 and at resonances, where its terms diverge.

        Parameters
        ----------
        t : float or list of float
            Times, from 0.
        gamma, omega, tumble : float
            As for `Disk`.
        start : Start
            By default the centre, with the heading averaged.

        Examples
        --------
        >>> perturb.residue_term(2).values([0.1, 0.2], gamma=0.8).round(8)
        array([-0.00646333, -0.01489169])
        """
        terms = self._terms(gamma, omega, tumble, start)
        values = terms.in_time(exact_times(t), lowest=self._expansion.order)[0]
        return values if self._expansion.bound else values.real.copy()


def _exact_complex(value: object) -> sp.Expr:
    if isinstance(value, sp.Expr) and value.is_number:
        real, imaginary = value.as_real_imag()
    elif isinstance(value, complex | np.complexfloating | mpmath.mpc):
        real, imaginary = value.real, value.imag
    else:
        real, imaginary = value, 0
    return exact(real, "s") + sp.I * exact(imaginary, "s")


def _checked(
    order: int, quantity: Quantity, j: int, mode: Mode | None, limits: Limits, *, chiral: bool, tumbling: bool
) -> tuple[Expansion, int]:
    """The expansion, and the mode's radial index."""
    if not isinstance(quantity, str) or quantity not in _QUANTITIES:
        raise InputError("quantity", f"must be one of {', '.join(_QUANTITIES)}; got {quoted(quantity)}")
    j = channel_index(j)
    chiral, tumbling = flag(chiral, "chiral"), flag(tumbling, "tumbling")
    if quantity != "amplitude" and (j or mode is not None):
        raise InputError("j" if j else "mode", f"applies to an amplitude, not to {quantity}")
    if quantity == "amplitude" and mode is None:
        raise InputError("mode", "is required for an amplitude")
    n, l = (1, 0) if mode is None else mode_label(mode)
    extra_symbols = [chiral, tumbling].count(True)
    order = integer(order, "order", 0, limits[quantity == "amplitude"][extra_symbols])
    return Expansion(order, j, l, chiral=chiral, tumbling=tumbling, transform=quantity), n


@isolated
def laplace_term(
    order: int,
    quantity: Quantity = "survival",
    *,
    j: int = 0,
    mode: Mode | None = None,
    chiral: bool = False,
    tumbling: bool = False,
) -> LaplaceTerm:
    """The Laplace transform of the coefficient of Pe^order in S, F or M, with no cutoff and no sum.

    Parameters
    ----------
    order : int
        At most 8; 6 if chiral or tumbling; 4 if both. For an amplitude 6; 4 if chiral or tumbling.
    quantity : {"survival", "first_passage", "amplitude"}
    j : int
        For an amplitude, the total angular momentum.
    mode : (int, int)
        For an amplitude, the mode (n, l). The formula holds n only through the Bessel zero ``z``.
    chiral : bool
        Whether to keep the chirality as the symbol ``omega``; otherwise it is 0.
    tumbling : bool
        The same for the tumbling rate and the symbol ``tumble``.

    Returns
    -------
    LaplaceTerm
        With ``readable``, ``definitions``, ``values(s, gamma, start=...)`` and ``expression``, which is in
        ``s``, ``gamma``, ``r0``, ``phi0`` and ``theta0``.

    Examples
    --------
    >>> perturb.laplace_term(0, "first_passage").expression
    besseli(0, r0*sqrt(s))/besseli(0, sqrt(s))
    >>> start = perturb.Start(r=0.4, phi=0.3, theta=1)
    >>> round(float(perturb.laplace_term(1).values(2, gamma=0.8, start=start)[0]), 12)
    -0.009244856284
    """
    expansion, n = _checked(order, quantity, j, mode, MAX_TRANSFORM_ORDER, chiral=chiral, tumbling=tumbling)
    return LaplaceTerm(expansion, n)


@isolated
def residue_term(
    order: int,
    quantity: Quantity = "survival",
    *,
    j: int = 0,
    mode: Mode | None = None,
    chiral: bool = False,
    tumbling: bool = False,
) -> ResidueTerm:
    """The coefficient of Pe^order in S, F or M in time, as a single sum over Bessel zeros.

    Each term is a polynomial in t times the exponential of a passive rate. The formula is singular where two
    rates coincide, at gamma = 0 and at a `resonance`; ``values`` is right there too.

    Parameters
    ----------
    order : int
        At most 6; 4 if chiral or tumbling; 3 if both. For an amplitude 4, 3 and 2.
    quantity, j, mode, chiral, tumbling
        As for `laplace_term`.

    Returns
    -------
    ResidueTerm
        With ``readable``, ``definitions``, ``values(t, gamma, start=...)`` and ``expression``, which is in
        ``t``, ``gamma``, ``r0``, ``phi0`` and ``theta0``.

    Examples
    --------
    >>> perturb.residue_term(0).expression.function
    2*exp(-t*BesselZero(0, n)**2)*besselj(0, r0*BesselZero(0, n))/(BesselZero(0, n)*besselj(1,
    BesselZero(0, n)))
    """
    expansion, n = _checked(order, quantity, j, mode, MAX_RESIDUE_ORDER, chiral=chiral, tumbling=tumbling)
    return ResidueTerm(expansion, n)
