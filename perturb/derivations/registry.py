"""Find the derivations: every module of this package lists its own in a dict named `DERIVATIONS`."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from perturb.derivations.claim import DIGITS
from perturb.derivations.comparison import Check
from perturb.derivations.derivation import Derivation
from perturb.support.errors import InputError
from perturb.support.isolation import isolated, working_digits
from perturb.support.progress import progress

# The order in which the argument builds up. Modules not named here follow, alphabetically.
READING_ORDER: tuple[str, ...] = ("operators", "symmetries", "modes", "couplings", "recursion", "appendix_c")
READING_ORDER += ("higher_orders", "polynomials", "polynomial_matrices", "tilt", "tumbling", "renewal")
READING_ORDER += ("closed_forms", "asymptotics", "laplace")
READING_ORDER += ("walls", "walled_matrices", "walled_bases", "outflow", "robin")


def builders() -> dict[str, Callable[[], Derivation]]:
    """The function that builds each derivation, by name, in reading order."""
    found = {module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])}
    ordered = [name for name in READING_ORDER if name in found] + sorted(found - set(READING_ORDER))
    modules = [importlib.import_module(f"{__package__}.{name}") for name in ordered]
    return {name: build for module in modules for name, build in getattr(module, "DERIVATIONS", {}).items()}


def _builder(name: str, parameter: str) -> Callable[[], Derivation]:
    known = builders()
    if not isinstance(name, str) or name not in known:
        raise InputError(parameter, f"{name!r} is not a derivation; choose from {', '.join(known)}")
    return known[name]


@isolated
def derive(name: str) -> Derivation:
    """Carry out one derivation.

    Parameters
    ----------
    name : str
        As listed by ``perturb verify``, or by the error that an unknown name raises.

    Examples
    --------
    >>> from perturb.derivations import derive
    >>> derive("coupling").result
    -a*b/((a - b)*(a + b))
    """
    build = _builder(name, "name")
    with working_digits(DIGITS):
        return build()


def derive_each(names: str | Iterable[str] | None = None, parameter: str = "names") -> Iterator[Derivation]:
    """Carry out the named derivations in turn, after refusing any unknown name."""
    if names is None:
        names = builders()
    chosen: list[str] = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not chosen:
        raise InputError(parameter, "is empty, so nothing would be checked")
    for name in chosen:
        _builder(name, parameter)
    return map(derive, progress(chosen, "deriving"))


def verify(names: str | Iterable[str] | None = None) -> tuple[Check, ...]:
    """Carry out derivations and check the package's formulas against them.

    Parameters
    ----------
    names : str or iterable of str, optional
        By default, all of them.

    Returns
    -------
    tuple of Check
        One verdict per derivation. A failure is reported there, not raised.

    Examples
    --------
    >>> from perturb.derivations import verify
    >>> all(verify(["ladder", "lommel"]))
    True
    """
    return tuple(derivation.check() for derivation in derive_each(names))
