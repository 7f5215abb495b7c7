"""An expression as a Python module that needs only numpy and scipy."""

from __future__ import annotations

import ast
import builtins
import inspect
import keyword
import symtable
from functools import cache
from types import ModuleType

from perturb.linalg import panels
from perturb.printing.python import (
    Arguments,
    Compilable,
    formulas_source,
    function_source,
    identifiers,
    matched,
    prepared,
    with_calls_as_symbols,
)
from perturb.printing.runtime import divided, paths, special, tracked
from perturb.support.errors import InputError
from perturb.support.isolation import isolated
from perturb.support.version import __version__
from perturb.symbolic import roots
from perturb.symbolic.sums import FactorizedSum

_ORDER = [
    "t",
    "n",
    "l",
    "j",
    "gamma",
    "omega",
    "tumble",
    "reactivity",
    "n_max",
    "l_max",
    "r0",
    "phi0",
    "theta0",
]
_NOTE_ON_EMBEDDING = "Exported modules embed"  # begins the paragraph of a docstring that is not for users
_ERRORS = """class InputError(ValueError):
    def __str__(self):
        return ": ".join(self.args)


class AccuracyError(ArithmeticError):
    pass
"""
_ABOUT_PATHS = """
`amplitudes(t, order, gamma=..., n_max=..., l_max=..., ...)` gives every mode and every order at once. Each
order is right to 1e-10 of its largest entry. The model is that of arXiv:2306.12702, in units R = D = 1.
Its wall absorbs unless it is given a `reactivity`.
"""


@isolated
def to_python(expression: Compilable, name: str = "term", *, arguments: Arguments | None = None) -> str:
    """The source of a module that evaluates the expression with numpy and scipy alone.

    Convolutions and sums over paths go to stable routines, which the module embeds. Anything else runs with a
    running error estimate, and raises an ArithmeticError where that passes 1e-10 of the value.

    Parameters
    ----------
    expression : sympy.Expr, a sympy matrix, or a result that has an ``expression``
        As for `lambdify`. A Dyson term with infinite sums gains the arguments ``n_max`` and ``l_max``.
    name : str
        The name of the function.
    arguments : str or list, optional
        The order of its arguments. By default ``t`` comes first; the module's first lines show the rest.

    Examples
    --------
    >>> module = {"__name__": "builtins"}
    >>> exec(perturb.to_python(perturb.path_factor("a,b,a", elementary=False)), module)
    >>> round(float(module["term"](t=2.0, a=0.0, b=1e-20)), 12)
    2.0
    """
    expression = prepared(expression)
    expression = expression.xreplace({node: node.with_cutoffs() for node in expression.atoms(FactorizedSum)})
    if arguments is None:
        names = sorted(map(str, expression.free_symbols))
        arguments = [x for x in _ORDER if x in names] + [x for x in names if x not in _ORDER]
    arguments, expression = with_calls_as_symbols(arguments, expression)
    symbols = matched(arguments, expression)
    has_paths = expression.has(FactorizedSum)
    modules = [divided, tracked, roots, special]
    if has_paths:
        modules += [panels, paths]
    imports = _imports(modules)
    sections = [_ERRORS, *map(_section, modules)]
    if has_paths:
        sections.append(_heading("The formulas of the Bessel modes.") + formulas_source())
    runtime = "\n\n".join(sections)
    taken = symtable.symtable(f"{imports}\n{runtime}", "runtime", "exec").get_identifiers()
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError("name", f"must be a Python identifier; got {name!r}")
    if name in taken or hasattr(builtins, name):
        raise InputError("name", f"{name!r} is taken by the module's own code")
    about = f"`{name}({', '.join(identifiers(symbols))})`; the arguments broadcast against each other."
    credit = f"Written by abp-perturb {__version__} (MIT licence)."
    head = f'"""{about}\n{_ABOUT_PATHS if has_paths else ""}\n{credit}\n"""'
    function = function_source(name, symbols, expression, "trusted")
    return "\n\n".join([f"{head}\n\n{imports}\n", runtime, _heading("The expression itself.") + function])


@cache
def _parsed(module: ModuleType) -> ast.Module:
    return ast.parse(inspect.getsource(module))


def _import_statements(module: ModuleType) -> list[ast.Import | ast.ImportFrom]:
    return [node for node in _parsed(module).body if isinstance(node, ast.Import | ast.ImportFrom)]


def _imports(modules: list[ModuleType]) -> str:
    """What the modules import from outside this package, each name once."""
    plain: set[str] = set()
    names_from: dict[str, set[str]] = {}
    for module in modules:
        for node in _import_statements(module):
            if isinstance(node, ast.Import):
                plain.add(ast.unparse(node))
            elif not str(node.module).startswith("perturb"):
                names_from.setdefault(str(node.module), set()).update(map(ast.unparse, node.names))
    # __future__ sorts first, where it must stand.
    lines = [f"from {origin} import {', '.join(sorted(names_from[origin]))}" for origin in sorted(names_from)]
    return "\n".join([*lines, *sorted(plain)])


def _section(module: ModuleType) -> str:
    """The code that follows a module's imports, under its docstring."""
    source = inspect.getsource(module)
    code = "\n".join(source.splitlines()[_import_statements(module)[-1].end_lineno :])
    paragraphs = (ast.get_docstring(_parsed(module)) or "").split("\n\n")
    about = "\n\n".join(x for x in paragraphs if not x.startswith(_NOTE_ON_EMBEDDING))
    return _heading(about) + code.strip() + "\n"


def _heading(text: str) -> str:
    """A comment that opens a section."""
    return "".join(f"# {line}".rstrip() + "\n" for line in ["-" * 108, *text.splitlines()]) + "\n\n"
