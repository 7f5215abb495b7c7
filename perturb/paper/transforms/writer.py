"""Write a Dyson term with no sum left: its Laplace transform, or its residues summed over Bessel zeros."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import sympy as sp
from flint import fmpz_mpoly

from perturb.paper.closed_forms.hierarchy import Expansion, Hierarchy, Radial, scaled
from perturb.paper.closed_forms.writer import Writer, gamma, omega, psi, ratio, tumble, turning_symbols, z
from perturb.paper.transforms.residues import residue
from perturb.support.progress import progress
from perturb.symbolic import formulas
from perturb.symbolic.formulas import BesselZero
from perturb.symbolic.names import named
from perturb.symbolic.paths import phi0, r0, t, theta0
from perturb.symbolic.quotients import Quotient

Definitions = dict[sp.Expr, sp.Expr]

n, l, m = sp.symbols("n l m")
ANGLE: Definitions = {psi: theta0 - phi0}


def prefactor(expansion: Expansion, zero: sp.Expr, heading: sp.Expr) -> sp.Expr:
    """The conjugate mode over the wave and the harmonic that stand for it in the recursion; 1 for S and F."""
    if expansion.transform != "amplitude":
        return sp.S.One
    order = abs(expansion.l)
    wave = zero * sp.besselj(order, zero * r0) / sp.besselj(order + 1, zero)
    return formulas.radial_mode(order, zero, r0) / wave * formulas.angular_mode(0, expansion.j, 0, -heading)


class _TermWriter(Writer):
    radius = r0

    def radial(self, l: int, radial: Radial) -> sp.Expr:
        """What the waves have in common stands in front."""
        if len(radial) < 2:
            return super().radial(l, radial)
        tops, bottoms = zip(*((c.top, c.bottom) for c in radial.values()), strict=True)
        common = Quotient.reduced(reduce(fmpz_mpoly.gcd, tops), reduce(fmpz_mpoly.gcd, bottoms))
        return self.coefficient(common) * super().radial(l, scaled(radial, self.hierarchy.one / common))


class _TransformWriter(_TermWriter):
    def bessel(self, wave: int) -> sp.FunctionClass:
        return sp.besselj if wave == self.hierarchy.expansion.source else sp.besseli

    def _wavenumber(self, wave: int, square: fmpz_mpoly) -> sp.Expr:
        """Equal wavenumbers get one name, and s plus a rate is written k^2 + z^2."""
        hierarchy = self.hierarchy
        for other, k in self.wavenumbers.items():
            if not hierarchy.detuning(wave, other):
                return k
        k = super()._wavenumber(wave, square)
        if hierarchy.expansion.bound and wave in hierarchy.labels:
            gap = hierarchy.detuning(hierarchy.expansion.source, wave).top
            self._factors |= {str(gap): k**2 + z**2, str(-gap): -(k**2 + z**2)}
        return k


class _ResidueWriter(_TermWriter):
    """Writes the residue at the zero of this radial index: n, or that of an amplitude's own mode."""

    def __init__(self, hierarchy: Hierarchy, radial_index: sp.Expr | int) -> None:
        pole = hierarchy.expansion.pole
        assert pole is not None
        self.own = radial_index != n
        self.pole = pole
        self.radial_index = radial_index
        self.zero = z if self.own else BesselZero(pole, n)
        super().__init__(hierarchy, self.zero**2)

    def name(self, letter: str, wave: int) -> sp.Expr:
        return named(letter, self.radial_index, self.pole, wave)

    def term(self) -> sp.Expr:
        expansion = self.hierarchy.expansion
        powers = residue(self.hierarchy, self.own)
        rate = formulas.rate(self.zero, expansion.j - self.pole, *turning_symbols(expansion))
        return sp.exp(-t * rate) * sp.Add(*(t**power * self.moment(f) for power, f in powers.items()))


def write_transform(expansion: Expansion) -> tuple[sp.Expr, Definitions]:
    """The transform of the highest order, and what its names stand for."""
    hierarchy = Hierarchy(expansion)
    writer = _TransformWriter(hierarchy)
    harmonics = progress(hierarchy.transform()[-1].items(), "writing")
    term = prefactor(expansion, z, theta0) * sp.Add(*(writer.moment({l: f}) for l, f in harmonics))
    writer.definitions |= ANGLE
    # The wavenumbers k come first, then the ratios R that hold them, and last psi.
    used = writer.used((term,))
    return term, {name: used[name] for name in sorted(used, key=lambda name: "kRp".index(name.name[0]))}


def write_residues(expansion: Expansion, own: int) -> tuple[sp.Expr, Definitions]:
    """The highest order in time, as a sum over the radial index n, and what each name in it stands for.

    An amplitude's mode has the radial index `own`. Its pole is of a higher order, and stands outside the sum.
    """
    terms = []
    definitions = dict(ANGLE)
    summands: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}  # by the range of n
    for pole in progress(expansion.within(expansion.order), "writing"):
        hierarchy = Hierarchy(replace(expansion, pole=pole))
        if hierarchy.free_wave(pole) != pole:  # it shares the wave, and so the poles, of its mirror image
            continue
        writer = _ResidueWriter(hierarchy, n)
        ranges = [(1, sp.oo)]
        if expansion.bound and abs(pole) == abs(expansion.l):
            ranges = [(1, own - 1), (own + 1, sp.oo)] if own > 1 else [(own + 1, sp.oo)]
            apart = _ResidueWriter(hierarchy, own)
            terms.append(apart.term())
            definitions |= apart.definitions
        if (term := writer.term()) != 0:
            summands |= {ends: summands.get(ends, 0) + term for ends in ranges}
        definitions |= writer.definitions
    terms += [sp.Sum(summand, (n, *ends)) for ends, summand in summands.items()]
    return prefactor(expansion, z, theta0) * sp.Add(*terms), definitions


def general_definitions(expansion: Expansion) -> Definitions:
    """The names in `write_residues`, defined once for all their indices."""
    own, other = (formulas.spin_rate(expansion.j - x, *turning_symbols(expansion)) for x in (l, m))
    k = named("k", n, l, m)
    square = BesselZero(l, n) ** 2 + sp.collect(own - other, [gamma, sp.I * omega, tumble])
    return {
        k: sp.sqrt(square),
        named("R", n, l, m): ratio(sp.besselj, m if expansion.mirrored else abs(m), k),
    }
