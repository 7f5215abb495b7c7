"""The condition for eigenvalues to branch, against curves whose branches are known, and against a search."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, sqrt

import perturb
from perturb.exact.condition import exceptional_condition
from perturb.exact.family import SymbolicFamily
from tests.tolerance import approx

a, b, g, p, z = sp.symbols("a b g p z", real=True)


def condition(matrix, mass=None):
    mass = None if mass is None else sp.ImmutableMatrix(mass)
    return exceptional_condition(SymbolicFamily(sp.ImmutableMatrix(matrix), p, mass))


def companion(curve):
    return sp.Matrix.companion(sp.Poly(curve, z))


def assert_same(found, expected):
    """Up to a number, and with none in front."""
    points = [{a: 3, b: 7, g: 11, p: 2}, {a: 13, b: 5, g: 2, p: 3}, {a: 2, b: 19, g: 5, p: 7}]
    ratios = [complex((found / expected).subs(x).evalf(30)) for x in points]
    assert ratios == approx([ratios[0]] * 3, rel=1e-14) and ratios[0] != 0
    assert found == 1 or all(x.has(p) and not x.is_Pow for x in sp.Mul.make_args(found))


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        (z**3 - p, p),
        (z**3 - p**2, p),
        (z**2 - p**2 * (1 + p), 1 + p),
        (z**3 - p**3 * (1 + p), 1 + p),
        (z**2 - p**3, p),
        (z**2 - p**2, 1),
        (z**2 - a, 1),
        ((z**2 - p) ** 2 * (z - p), p),
        ((z**2 - p) * (z**2 - 4 * p), p),
        (z**4 + a * z**2 + p, p * (a**2 - 4 * p)),
        ((z**2 - 1) ** 2 - p**2 * (p - a), (p - a) * (p**2 * (p - a) - 1)),  # two crossings at once
        ((z**2 - p**2) ** 2 - p**5, p * (p - 1)),  # z = ±p (1 ± √p / 2 + ...)
        (z**3 - (p**2 - a) ** 2 * (p**2 - b) ** 3, p**2 - a),
        (z**2 - (p - I) ** 2 * (p + I), p + I),
        (z**3 - (p - I * g) ** 3 * (p + I * g) ** 2, p + I * g),
        (z**3 - (p - sqrt(2)) ** 3 * (p + sqrt(2)) * (p - I), (p + sqrt(2)) * (p - I)),
        (z**3 - (p - sqrt(a)) ** 3 * (p + sqrt(a)) ** 2, p + sqrt(a)),
        (z**2 - (p - sp.cbrt(2)) ** 2 * (p + 1), p + 1),
        ((z**2 - I * p - 1) ** 2 * (z - I), p - I),
        (z**2 - (a + I * b) ** 2 * ((a + I * g) * p - 1), (a + I * g) * p - 1),
        (z**2 - sqrt(a) * p + 1, sqrt(a) * p - 1),
        (z**2 - (p - sp.cos(a)) ** 2 * (p - sp.sin(a)), p - sp.sin(a)),
    ],
    ids=str,
)
def test_known_curves(curve, expected):
    assert_same(condition(companion(curve)), expected)


def test_a_driven_qubit():
    matrix = [[0, 0, 0, 0], [0, g / 2, 0, 0], [0, 0, g / 2, p], [g, 0, -p, g]]
    assert condition(matrix) == (g - 4 * p) * (g + 4 * p)
    assert_same(condition([[I * g, p, 0], [p, 0, p], [0, p, -I * g]]), g**2 - 2 * p**2)


def test_a_mass_and_poles():
    assert_same(condition([[0, p], [-p, 2]], sp.diag(1, 2)), 2 * p**2 - 1)
    # The third row is a constraint, and the rest is [[0, 1], [p - 1, 0]].
    assert_same(condition([[0, 1, 0], [p, 0, 1], [1, 0, 1]], sp.diag(1, 1, 0)), p - 1)
    assert_same(condition([[0, 1], [(p - a) / (p - b) ** 2, 0]]), p - a)
    assert_same(condition([[0, 1, 0], [0, 0, 1], [1, 0, 0]], sp.diag(1, 1, p**3 * (p - a) ** 2)), p - a)
    with pytest.raises(perturb.InputError, match="every number"):
        condition([[p, 0], [1, 0]], sp.diag(1, 0))


def test_an_exponential_of_p():
    assert condition([[0, sp.exp(p)], [sp.exp(p) - a, 0]]) == a - sp.exp(p)
    assert condition([[0, 1], [1 - sp.cos(p), 0]]) == 1  # the eigenvalues are ±√2 sin(p/2)


@pytest.mark.parametrize("entry", [sqrt(p), p + sp.exp(p), sp.exp(p**2), sp.log(p)], ids=str)
def test_another_function_of_p_is_refused_by_name(entry):
    with pytest.raises(perturb.InputError, match=r"holds .*(sqrt|exp|log)\(p"):
        condition([[0, 1], [entry, 0]])


@pytest.mark.parametrize(
    ("one", "other"),
    [(sp.sin(2 * a), 2 * sp.sin(a) * sp.cos(a)), (sp.Abs(a), a), (sqrt(3 + 2 * sqrt(2)), 1 + sqrt(2))],
    ids=str,
)
def test_a_hidden_crossing_is_not_taken_for_two_branch_points(one, other):
    with pytest.raises(perturb.AccuracyError, match="cannot decide"):
        condition([[0, p - one], [p - other, 0]])


def test_what_is_too_large_is_refused():
    with pytest.raises(perturb.InputError, match="17 of its rows"):
        condition(sp.ones(17) * p)
    for size in (4, 10):
        with pytest.raises(perturb.InputError, match="may have .* terms"):
            condition(sp.Matrix(size, size, sp.symbols(f"x:{size**2}")) + sp.diag(p, sp.zeros(size - 1)))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 4), st.tuples(*[st.integers(0, 4)] * 3), st.sampled_from([1, I, g]))
def test_a_root_branches_where_its_degree_does_not_divide_the_power(degree, powers, unit):
    zeros = [unit, -unit, 2]
    radicand = sp.prod((p - x) ** k for x, k in zip(zeros, powers, strict=True))
    expected = sp.prod(p - x for x, k in zip(zeros, powers, strict=True) if k % degree)
    found = condition(companion((z - p) ** degree - radicand))
    assert sp.cancel(found / expected, gaussian=True).is_number


@pytest.mark.parametrize("seed", range(2))
def test_the_zeros_are_the_points_of_a_search(seed):
    draw = np.random.default_rng(seed)
    h0, h1 = (sp.Matrix(draw.integers(-3, 4, (3, 3))) for _ in range(2))
    matrix = sp.diag(h0 + p * h1 + I * sp.diag(seed % 2, 0, 0), p)  # the last level only crosses
    zeros = [complex(x) for x in sp.Poly(condition(matrix), p).nroots(n=20) if abs(x) < 3.1]
    points = perturb.MatrixModel(matrix, p).exceptional_points(p_max=3.1, centre=0, complex_p=True)

    def in_order(values):
        return sorted(values, key=lambda x: (round(x.real, 8), x.imag))

    assert zeros and in_order(complex(x.p) for x in points) == approx(in_order(zeros), rel=1e-12)


@pytest.mark.parametrize(
    "wave", [sp.cos(p + a), 2 * sp.cos(p / 2) + sp.cos(p), sp.exp(I * p) + sp.exp(-I * p / 2)]
)
def test_waves_of_one_period_count_as_one_exponential(wave):
    ratio = sp.simplify((condition([[0, 1], [wave, 0]]) / wave).rewrite(sp.exp))
    growth = ratio.diff(p) / ratio  # of an exponential, it is constant
    values = [complex(growth.subs({a: 1, p: x})) for x in (0.3, 0.7, 2.1)]
    assert values == approx([values[0]] * 3, abs=1e-9)


def test_a_root_of_unity_is_a_number():
    hop = sp.exp(2 * sp.pi * I / 3)
    ring = sp.Matrix([[p, hop, 1 / hop], [1 / hop, 0, hop], [hop, 1 / hop, 0]])  # its flux is a whole turn
    assert_same(condition(ring), p**2 - 2 * p + 9)


def test_a_kink_far_from_the_origin_is_noticed():
    with pytest.raises(perturb.AccuracyError, match="cannot decide"):
        condition([[0, p - abs(a - 50)], [p - a + 50, 0]])


def test_a_phase_on_every_bond_is_refused_at_once():
    upper = sp.Matrix([[0, sp.exp(I * a), sp.exp(I * b)], [0, 0, sp.exp(I * g)], [0, 0, 0]])
    with pytest.raises(perturb.InputError, match="3 different phases"):
        condition(upper + upper.H + sp.diag(I * p, 1, 0))
