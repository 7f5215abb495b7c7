"""The package's formulas, derived from the operator by sympy and spot-checked by mpmath."""

from perturb.derivations.comparison import Check
from perturb.derivations.derivation import Derivation
from perturb.derivations.registry import derive, verify

__all__ = ["Check", "Derivation", "derive", "verify"]
