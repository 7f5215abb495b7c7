"""What a closed form and its asymptotics share: a coefficient for each power of Pe, and their legend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from perturb.paper.closed_forms.hierarchy import Expansion
from perturb.paper.closed_forms.starts import described
from perturb.paper.closed_forms.writer import MOMENT_LETTERS, Writer, spelled_out, turning_symbols
from perturb.printing.content import Formula, Note
from perturb.printing.formula import Printable
from perturb.printing.legend import parameters_note
from perturb.support.isolation import isolated
from perturb.support.start import Start
from perturb.symbolic.names import named

MAX_RENDERED_ORDER = 4  # later orders fill pages, and stall a browser


@dataclass(frozen=True, repr=False)
class Form(Printable):
    """A series in Pe of a rate or a moment, which is written when it is first asked for."""

    _expansion: Expansion
    _start: Start | None  # None for a rate, and for a moment in r and psi

    def _write(self) -> tuple[Writer, list[sp.Expr]]:
        """Each order, and the writer whose names it uses."""
        raise NotImplementedError

    # Isolation goes outside the caches: Python 3.11 locks them, and two orders of locking would deadlock.
    @cached_property
    def _written(self) -> tuple[tuple[sp.Expr, ...], dict[sp.Symbol, sp.Expr]]:
        writer, (passive, *others) = self._write()
        # The passive rate can happen to equal some k_l^2, which would only hide it.
        readable = (spelled_out(passive, writer.definitions), *others)
        return readable, writer.used(readable)

    @cached_property
    def _spelled_out(self) -> tuple[sp.Expr, ...]:
        return tuple(spelled_out(order, self.definitions) for order in self.readable)

    @property
    @isolated
    def readable(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each power of Pe, from order 0, with the names of `definitions`."""
        return self._written[0]

    @property
    @isolated
    def definitions(self) -> dict[sp.Symbol, sp.Expr]:
        """What the wavenumbers ``k_l`` and the Bessel ratios ``R_l`` stand for. ``R_m1`` has l = -1."""
        return dict(self._written[1])

    @property
    @isolated
    def expressions(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each power of Pe, from order 0, with every name spelled out."""
        return self._spelled_out

    def _formula_(self) -> Formula:
        expansion = self._expansion
        orders = list(enumerate(self.readable))
        z, pe, q = sp.symbols("z Pe q")
        notes: tuple[Note, ...]
        if k := expansion.k:
            equations = [(named("T", k, order=i), x) for i, x in orders]
            what = "the mean exit time" if k == 1 else f"moment {k} of the exit time"
            start = described(self._start)
            notes = ((named("T", k, mark="(q)"), " is the coefficient of ", pe**q, f" in {what}", *start),)
        else:
            equations = [(named("lambda", order=i), x) for i, x in orders if i % 2 == 0 or x != 0]
            j, l = sp.symbols("j l")
            which = (" in the decay rate for which ", j, f" is {expansion.j} and ", l, f" is {expansion.l}")
            general = named("lambda", mark="(q)")
            notes = (
                (general, " is the coefficient of ", pe**q, *which, "; odd orders vanish."),
                (z, " is a positive zero of the Bessel function ", named("J", abs(expansion.l)), "."),
            )
        notes += parameters_note(*turning_symbols(expansion))
        return Formula(
            tuple(equations), tuple(self.definitions.items()), notes, letters=MOMENT_LETTERS if k else ()
        )

    def _subject(self) -> str:
        expansion = self._expansion
        what = f"moment {expansion.k}" if expansion.k else f"the rate of j = {expansion.j}, l = {expansion.l}"
        flags = "".join(f", {flag}" for flag in ("chiral", "tumbling") if getattr(expansion, flag))
        start = "" if self._start is None else f", from {self._start!r}"
        return f"{what} to order {expansion.order}{flags}{start}"

    @isolated
    def _repr_latex_(self) -> str:
        if self._expansion.order <= MAX_RENDERED_ORDER:
            return super()._repr_latex_()
        shown = replace(self, _expansion=replace(self._expansion, order=MAX_RENDERED_ORDER))
        return f"{shown._repr_latex_()}\nOrders above {MAX_RENDERED_ORDER} are in .readable."
