"""Plain text for an expression, which `sympy.sympify` reads back as the same expression."""

from __future__ import annotations

import builtins
import keyword

import sympy as sp
from sympy.printing.str import StrPrinter

from perturb.support.isolation import isolated

_CHUNK = 200  # Python's parser recurses once for each term of a flat sum


class _Printer(StrPrinter):
    def __init__(self, order: str | None) -> None:
        super().__init__({"order": order, "full_prec": True})
        self._known: dict[sp.Basic, str] = {}

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        # Bare, gamma would be read as the Gamma function, E as a number and lambda not at all.
        name = symbol.name
        taken = keyword.iskeyword(name) or name in sp.__all__ or hasattr(builtins, name)
        return f"Symbol({name!r})" if taken or not name.isidentifier() else name

    def _print_Add(self, total: sp.Add, order: str | None = None) -> str:
        if total not in self._known:  # the same power sums recur in every term of a long path
            terms = total.args
            if len(terms) <= _CHUNK:
                self._known[total] = super()._print_Add(total, order)
            else:
                chunks = (sp.Add(*terms[i : i + _CHUNK]) for i in range(0, len(terms), _CHUNK))
                self._known[total] = " + ".join(f"({self._print(chunk)})" for chunk in chunks)
        return self._known[total]


@isolated
def to_text(expression: sp.Expr) -> str:
    """Like ``str``, but quick for long expressions and safe for every name of a symbol."""
    long = any(count > 2000 for count, _ in enumerate(sp.preorder_traversal(expression)))
    return str(_Printer("none" if long else None).doprint(expression))
