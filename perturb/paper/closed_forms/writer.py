"""Write the solutions of `hierarchy` as sympy expressions, with the recurring Bessel ratios named."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from math import factorial

import sympy as sp
from flint import fmpq_mpoly_ctx, fmpz_mpoly

from perturb.paper.closed_forms.hierarchy import PARAMETERS, Expansion, Harmonics, Hierarchy, Radial, scaled
from perturb.symbolic.quotients import Quotient, to_sympy

# Without assumptions, so that they equal the symbols a user or `sympify` makes.
gamma, omega, tumble, z, r, psi, s = sp.symbols("gamma omega tumble z r psi s")

# In a paper, the k and R of a rate, of a moment and of a transform are three pairs, and psi is a mode.
ANGLE_LETTER = (("psi", "chi"),)
MOMENT_LETTERS = (("k", "kappa"), ("R", "Q"), *ANGLE_LETTER)
TRANSFORM_LETTERS = (("k", "mu"), ("R", "W"), *ANGLE_LETTER)


def ratio(bessel: sp.FunctionClass, order: sp.Expr | int, k: sp.Expr) -> sp.Expr:
    """What R_l stands for."""
    return bessel(order + 1, k) / (k * bessel(order, k))


class Writer:
    """Writes in terms of k_l and R_l. A rate takes J_n(k r) with k^2 = s, a moment I_n(k r) with k^2 = -s."""

    radius, angle = r, psi

    def __init__(self, hierarchy: Hierarchy, free: sp.Expr = s, waves: Iterable[int] | None = None) -> None:
        """Only the `waves` get names, if they are given."""
        self.hierarchy = hierarchy
        self.ratios = [self.name("R", wave) for wave in hierarchy.labels]
        self.variables = [gamma, z**2, sp.I * omega, tumble, free, *self.ratios]
        self.wavenumbers: dict[int, sp.Expr] = {}
        self.definitions: dict[sp.Expr, sp.Expr] = {}
        self._factors: dict[str, sp.Expr] = {}
        for wave in hierarchy.s if waves is None else waves:
            k = self.wavenumbers[wave] = self._wavenumber(wave, hierarchy.s[wave].top)
            if wave in hierarchy.labels and k != 0:
                self.definitions[self.name("R", wave)] = ratio(self.bessel(wave), abs(wave), k)

    def name(self, letter: str, wave: int) -> sp.Expr:
        return sp.Symbol(f"{letter}_{wave}".replace("-", "m"))

    def bessel(self, wave: int) -> sp.FunctionClass:
        return sp.besseli if self.hierarchy.expansion.k else sp.besselj

    def _wavenumber(self, wave: int, square: fmpz_mpoly) -> sp.Expr:
        """The k of a wave. It gets a name if its square is a sum."""
        square = -square if self.bessel(wave) is sp.besseli else square
        k = sp.sqrt(to_sympy(square, self.variables))
        if len(square) <= 1:
            return z if k == sp.sqrt(z**2) else k
        name = self.name("k", wave)
        self.definitions[name] = k
        self._factors |= {str(square): name**2, str(-square): -(name**2)}
        return name

    def used(self, expressions: tuple[sp.Expr, ...]) -> dict[sp.Symbol, sp.Expr]:
        """The definitions that these expressions need. A ratio's refers to the wavenumber before it."""
        needed = sp.Tuple(*expressions).free_symbols
        needed |= sp.Tuple(*(self.definitions.get(name, 0) for name in needed)).free_symbols
        return {name: value for name, value in self.definitions.items() if name in needed}

    def _factored(self, polynomial: fmpz_mpoly) -> list[sp.Expr]:
        # Over the integers python-flint overflows as it sorts factors with long coefficients. The factors
        # over the rationals are the same.
        rationals = fmpq_mpoly_ctx.get(polynomial.context().names(), "lex")
        content, factors = rationals.from_dict(polynomial.to_dict()).factor()
        written = [sp.Integer(int(content))]
        for factor, power in factors:
            if (key := str(factor)) not in self._factors:
                self._factors[key] = to_sympy(factor, self.variables)
            written.append(self._factors[key] ** int(power))
        return written

    def coefficient(self, c: Quotient) -> sp.Expr:
        """A polynomial in the ratios, with each of its coefficients factored."""
        count = len(PARAMETERS)
        # For each monomial in the ratios, the polynomial in the parameters that multiplies it.
        groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
        no_ratios = (0,) * len(self.ratios)
        for powers, factor in c.top.terms():
            of_parameters, of_ratios = powers[:count], powers[count:]
            groups[of_ratios][of_parameters + no_ratios] = factor
        terms = []
        for powers, top in groups.items():
            part = Quotient.reduced(self.hierarchy.ring.from_dict(top), c.bottom)
            monomial = (name ** int(n) for name, n in zip(self.ratios, powers, strict=True) if n)
            terms.append(
                sp.Mul(*self._factored(part.top), *(1 / f for f in self._factored(part.bottom)), *monomial)
            )
        return sp.Add(*terms)

    def radial(self, l: int, radial: Radial) -> sp.Expr:
        """The radial function of harmonic l."""
        r = self.radius
        terms = []
        for (wave, p), c in radial.items():
            # B(m, p) is r^p J_n(k r) / k^n, with n = m + p. It is divided by the wave's unit.
            n = abs(l) + p
            k = self.wavenumbers[wave]
            unit = self.hierarchy.unit(wave)
            if k == 0:
                terms.append(self.coefficient(c / (2**n * factorial(n))) * r ** (n + p))
            else:
                shape = self.bessel(wave)(n, k * r) / self.bessel(wave)(unit, k)
                terms.append(sp.Mul(self.coefficient(c), r**p, k ** (unit - n), shape))
        return sp.Add(*terms)

    def moment(self, harmonics: Harmonics) -> sp.Expr:
        """One order of a moment or a transform, as a function of the radius and psi."""
        if self.hierarchy.expansion.mirrored:
            doubled = {l: scaled(f, 2 if l else 1) for l, f in harmonics.items()}
            return sp.Add(*(self.radial(l, f) * sp.cos(l * self.angle) for l, f in doubled.items()))
        return sp.Add(*(self.radial(l, f) * sp.exp(sp.I * l * self.angle) for l, f in harmonics.items()))


def turning_symbols(expansion: Expansion) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """gamma, omega and tumble, with 0 for those that the form leaves out."""
    return gamma, omega if expansion.chiral else sp.S.Zero, tumble if expansion.tumbling else sp.S.Zero


def spelled_out(expression: sp.Expr, definitions: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Replace each name by what it stands for."""
    return expression.xreplace({name: value.xreplace(definitions) for name, value in definitions.items()})
