"""The tuned domains against their equation typed into `OperatorModel`, also with new forces."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp

from perturb import Annulus, Disk, OperatorModel, Slab, Start
from perturb.linalg.arithmetic import Floats
from perturb.linalg.slow_rates import slow_rates
from perturb.operators.bases import legendre
from perturb.solvers.problem import Level
from perturb.swimmers.confinement import Confinement
from perturb.swimmers.current import PLACE, SWIMMING, Drift
from perturb.swimmers.domains.walled_disk import WalledDisk
from perturb.swimmers.swimmer import Swimmer
from tests.tolerance import approx

x, psi, p = sp.symbols("x psi p", real=True)  # psi is the heading, measured from the direction of x or r
f = sp.Function("f")
GAMMA, PE, TIMES = 2, 3, [0.1, 0.4]
INNER = sp.Rational(2, 5)


def typed(low, drift, reactivities):
    """The backward equation. It is round unless it begins at -1."""
    u = f(x, psi)
    generator = u.diff(x, 2) + (p * sp.cos(psi) + drift) * u.diff(x) + GAMMA * u.diff(psi, 2)
    if low >= 0:
        generator += u.diff(x) / x + u.diff(psi, 2) / x**2 - p * sp.sin(psi) * u.diff(psi) / x
    conditions = [
        f(wall, psi) + (0 if rate == math.inf else outward * u.diff(x).subs(x, wall) / rate)
        for wall, outward, rate in zip((1, low), (1, -1), reversed(reactivities), strict=False)
    ]
    return OperatorModel(-generator, u, p, {x: (low, 1), psi: "circle"}, conditions)


def assert_same_answers(model, operator):
    start, at = Start(**{model._confinement.coordinate: 0.6}, theta=1), {x: 0.6, psi: 1}
    assert model.moments(pe=PE, start=start).mean == approx(operator.solve(1, p=PE, at=at).values, rel=1e-9)
    survival = model.survival(TIMES, pe=PE, start=start).survival
    assert survival == approx(operator.evolve(1, TIMES, p=PE, at=at).values, abs=1e-9)
    rates = model.spectrum(pe=PE, count=3).eigenvalues
    assert rates == approx(operator.spectrum(p=PE, count=3).eigenvalues, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "low", "reactivities"),
    [
        (Slab(GAMMA, trap=2, reactivity=3), -1, (3, 3)),
        (Annulus(INNER, GAMMA, trap=2, reactivity=(math.inf, 3)), INNER, (math.inf, 3)),
        (Disk(GAMMA, trap=2, reactivity=3), 0, (3,)),
    ],
    ids=["slab", "annulus", "disk"],
)
def test_a_domain_solves_its_typed_equation(model, low, reactivities):
    assert_same_answers(model, typed(low, -2 * x, reactivities))


@dataclass(frozen=True)
class Pushed(Confinement):
    """One more term in the velocity, and no other change."""

    push: sp.Expr = sp.S.Zero

    @property
    def velocity(self):
        return super().velocity + self.push.subs(x, PLACE)


def pushed(model, push):
    held = model._confinement
    confinement = Pushed(held.shape, held.reactivity, held.trap, held.inner, sp.S(push))
    object.__setattr__(model, "__class__", type("Model", (type(model),), {"_confinement": confinement}))
    return model


@pytest.mark.parametrize(
    ("push", "sectors"), [(3, 2), (2 * x - 5 * x**3, 4), (4 * x**2, 2)], ids=["constant", "odd", "even"]
)
def test_a_new_force_keeps_only_the_symmetries_that_hold(push, sectors):
    slab = pushed(Slab(GAMMA), push)
    assert len(slab._problem(None).sectors()) == sectors
    assert not any(sector.symmetries().antisymmetric for sector in slab._problem(None).sectors())
    assert_same_answers(slab, typed(-1, push, (math.inf, math.inf)))


def test_a_constant_force_at_rest():
    slab, force = pushed(Slab(GAMMA), 3), 3
    assert slab.moments(pe=0).mean == approx(math.tanh(force / 2) / force, rel=1e-12)
    assert slab.exits(pe=0).probabilities[1] == approx(1 / (1 + math.exp(-force)), rel=1e-12)
    assert slab.spectrum(pe=0, count=1).eigenvalues[0] == approx((math.pi**2 + force**2) / 4, rel=1e-12)
    # So early that a harmonic drift would be solved in a thin slab.
    t, place = 2e-5, 0.005
    free = math.exp(-((place - force * t) ** 2) / (4 * t)) / math.sqrt(4 * math.pi * t)
    assert slab.density("spatial", t, pe=0, x=place, tol=1e-6).density.item() == approx(free, rel=1e-5)


def test_a_radial_force_under_the_conditioner():
    push = 2 - 3 * x**2
    sector = pushed(Annulus(INNER, GAMMA), push)._problem(None).sectors()[0]
    tilted = sector.conditioned(PE, harmless=0)
    assert tilted.is_conditioned
    channel = tilted.discretize(Level(24, 14))
    slowest = min(slow_rates(channel.pencil, PE, 3).real)
    (expected,) = typed(INNER, push, (math.inf, math.inf)).spectrum(p=PE, count=1).eigenvalues
    assert slowest == approx(expected, rel=1e-9)


@pytest.mark.parametrize("term", [SWIMMING * PLACE, sp.cos(psi), sp.I * PLACE, sp.exp(PLACE), 1 / PLACE])
def test_a_term_that_would_break_the_ladder_or_the_bands_is_refused(term):
    with pytest.raises(NotImplementedError, match="rational polynomial"):
        Drift.of(SWIMMING + term)


def test_the_disk_refuses_a_drift_that_its_basis_lacks():
    with pytest.raises(NotImplementedError, match="only a linear drift"):
        pushed(Disk(GAMMA), 1).moments(pe=PE)


def test_a_new_way_to_turn_withdraws_the_mirror_and_the_tilt():
    class Skewed(Swimmer):
        def _spin_rate(self, spin):
            return super()._spin_rate(spin) + sp.I * spin**3

    plain, skewed = (WalledDisk(kind(GAMMA), Confinement.of("disk", 3)) for kind in (Swimmer, Skewed))
    assert [len(problem.sectors()) for problem in (plain, skewed)] == [2, 1]
    assert [problem.at_j(1).symmetries().conjugate for problem in (plain, skewed)] == [True, False]
    assert [problem.conditioned(20, 0).is_conditioned for problem in (plain, skewed)] == [True, False]


def test_a_strong_force_has_its_passive_rates():
    """Its modes are so far from orthogonal that float64 alone never settles."""
    rates = pushed(Slab(GAMMA), 16)._problem(None)._radial_rates(0, 8)
    assert rates == approx((np.arange(1, 9) ** 2 * math.pi**2 + 16**2) / 4, rel=1e-9)


def test_legendres_bands_are_the_floats_nearest_to_their_fractions():
    k = np.arange(1, 600)
    expected = 2 * k - 1, 2 / (2 * k + 1), (k + 1) / (2 * k + 1), k / (2 * k + 1)
    assert np.array_equal(legendre.bands(Floats, k), expected)


def test_the_simulator_refuses_a_force_that_it_does_not_know():
    with pytest.raises(NotImplementedError, match="harmonic trap"):
        pushed(Slab(GAMMA), 3).simulate([0.1], pe=PE, particles=10)
