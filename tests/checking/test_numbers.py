"""The checker's numbers against mpmath: every listed function, on its cuts too, and the quadrature."""

import ast
from itertools import product
from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp
from flint import acb, arb, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from perturb import BesselZero
from perturb.checking import numbers
from perturb.checking.numbers.bessel import bessel_zero
from perturb.checking.numbers.evaluation import at_point
from perturb.checking.numbers.functions import FUNCTIONS
from perturb.checking.numbers.parts import compiled
from perturb.checking.numbers.values import NoValue, disk
from perturb.support.isolation import working_bits
from perturb.support.precision import to_mpmath
from perturb.symbolic.zeros import zero_ball
from tests.checking.mutants import MPMATH, value

R, x, (z, z_) = sp.Rational, sp.Symbol("x", real=True), sp.symbols("z a")
# On both axes, where the cuts lie, and off them.
PLACES = [R(3, 7), R(-3, 7), R(17, 7), R(-17, 7), R(99, 7), sp.I * R(3, 7), sp.I * R(17, 7), -sp.I * R(17, 7)]
PLACES += [R(-9, 7) + sp.I / 3, R(9, 7) - 2 * sp.I]
ORDERS = {1: [()], 2: [(0,), (3,), (-2,), (R(4, 3),)], 3: [(3, 2), (3, -2), (2, R(-1, 3)), (2, -5)]}
ORDERS[4] = [(3, R(1, 3), 2), (2, R(-5, 2), 1)]
REFERENCES = MPMATH | {
    sp.laguerre: lambda n, z: mp.hyp1f1(-n, 1, z),
    sp.gegenbauer: lambda n, a, z: value(sp.gegenbauer(int(n), z_, x), {z_: a, x: z}),
    sp.LambertW: mp.lambertw,
    sp.lowergamma: lambda s, z: mp.gamma(s) - mp.gammainc(s, z),
    sp.uppergamma: mp.gammainc,
    sp.elliptic_k: mp.ellipk,
    sp.elliptic_e: mp.ellipe,
    sp.airyaiprime: lambda z: mp.airyai(z, 1),
    sp.airybiprime: lambda z: mp.airybi(z, 1),
    sp.assoc_legendre: lambda n, m, z: value(sp.assoc_legendre(int(n), int(m), x), {x: z}),
}


def ours(expression, point, bits=192):
    with working_bits(bits):
        return at_point(point, 10**7).ball(compiled(expression))


def unevaluated(function):
    slots = sp.symbols(f"s:{FUNCTIONS[function].arity}")
    return function(*slots, evaluate=False), slots


@pytest.mark.parametrize("function", [f for f in FUNCTIONS if f is not BesselZero], ids=str)
def test_each_listed_function_has_the_values_of_mpmath(function):
    (call, slots), compared = unevaluated(function), 0
    reference = REFERENCES.get(function) or getattr(mp, function.__name__.lower())
    places = map(sp.Integer, (-1, 4, 7)) if function is sp.factorial2 else PLACES
    for orders, place in product(ORDERS[len(slots)], places):
        arguments = [*map(sp.S, orders), place]
        try:
            ball = ours(call, dict(zip(slots, arguments, strict=True)))
        except NoValue:
            continue
        if ball.is_finite():
            with mp.workdps(25):
                expected = reference(*(value(x, {}) for x in arguments))
                assert abs(to_mpmath(ball) - expected) <= 1e-17 * abs(expected) + 1e-22, arguments
            compared += 1
    assert compared >= 3


@pytest.mark.parametrize("function", [f for f in FUNCTIONS if f not in (BesselZero, sp.factorial2)], ids=str)
def test_a_box_that_is_called_analytic_holds_the_values_and_no_cut(function):
    """The mean over a circle is the value at its centre, unless a cut crosses the circle."""
    call, slots = unevaluated(function)
    part = compiled(call)
    for orders, centre in product(
        ORDERS[len(slots)][1:4:2] or [()], [0.5, -0.5, 2.5, -2.5, 0.5j, 2.5j, -2.5j, 9]
    ):
        with working_bits(64):
            scope = at_point(dict(zip(slots, map(sp.S, orders), strict=False)), 10**7)
            for radius in (2.0**-9, 0.3):
                try:
                    box = scope.inside(slots[-1], centre + disk(arb(radius)), wide=True).ball(part)
                except NoValue:
                    continue
                if box.is_finite():
                    circle = (centre + radius * acb(fmpq(2 * k + 1, 4)).exp_pi_i() for k in range(4))
                    values = [scope.inside(slots[-1], x.mid()).ball(part) for x in circle]
                    assert all(box.overlaps(x) for x in values), (orders, centre)
                    middle = scope.inside(slots[-1], acb(centre)).ball(part)
                    if radius < 0.1:
                        assert not abs(sum(values) / 4 - middle) > 1e-5 * (1 + abs(middle)), (orders, centre)


@pytest.mark.parametrize(("l", "n"), [(0, 4), (0, 9), (0, 30), (1, 200), (7, 25), (12, 60), (40, 100)])
def test_the_quick_zeros_are_the_proved_ones(l, n):
    with working_bits(192):
        quick = bessel_zero(fmpq(l), fmpq(n))
        assert quick.overlaps(acb(zero_ball(l, n))) and quick.rad() < 1e-38


@settings(max_examples=8)
@given(st.fractions(0, 10, max_denominator=99), st.integers(1, 9))
def test_a_resonance_of_any_width_is_enclosed(centre, decades):
    centre, width = R(centre), R(1, 10**decades)
    ball = ours(sp.Integral(1 + width / ((x - centre) ** 2 + width**2), (x, 0, 10)), {})
    assert ball.overlaps(ours(10 + sp.atan((10 - centre) / width) + sp.atan(centre / width), {}))
    assert ball.rad() < 1e-18


@settings(max_examples=8)
@given(st.integers(-(10**5), 10**5), st.integers(-3, 5))
def test_a_second_peak_is_found_wherever_it_lies(centre, decades):
    sharpness = R(10) ** decades
    ball = ours(sp.Integral(sp.exp(-(x**2)) + sp.exp(-sharpness * (x - centre) ** 2), (x, -sp.oo, sp.oo)), {})
    assert ball.overlaps(ours(sp.sqrt(sp.pi) + sp.sqrt(sp.pi / sharpness), {})) and ball.rad() < 1e-15


@given(st.fractions(R(11, 10), 6, max_denominator=30))
def test_the_estimated_error_of_a_slow_series_covers_the_true_one(power):
    n = sp.Symbol("n", integer=True)
    assert ours(sp.Sum(n ** -R(power), (n, 1, sp.oo)), {}).overlaps(ours(sp.zeta(z), {z: R(power)}))


def test_the_numbers_import_nothing_from_the_proofs():
    for path in Path(numbers.__file__).parent.glob("*.py"):
        imports = (x.module for x in ast.walk(ast.parse(path.read_text())) if isinstance(x, ast.ImportFrom))
        shared = {x for x in imports if x.startswith("perturb.checking") and ".numbers" not in x}
        assert shared <= {"perturb.checking.expressions"}, path.name
