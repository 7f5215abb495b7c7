"""Users' own models: the search against exact discriminants, points of higher order, and two parameters."""

import pickle
from itertools import combinations

import mpmath
import numpy as np
import pytest
import scipy.linalg
import sympy as sp
from flint import acb, acb_poly, fmpz_mpoly_ctx, fmpz_poly
from sympy.polys.matrices import DomainMatrix

import perturb
from perturb import AccuracyError, CrossingError, Cutoffs, Disk, InputError, MatrixModel, SearchError
from perturb.support.isolation import working_digits
from tests.tolerance import approx

p, q = sp.symbols("p q")
TURN = np.array([[0, 1], [-1, 0]])
GAIN = np.eye(3, k=1) + np.eye(3, k=-1), np.diag([1j, 0, -1j])


def places(points):
    return [complex(x.p) for x in points]


def branch_points(*coefficients):
    """The p at which an irreducible factor of the exact characteristic polynomial has roots that branch."""
    matrix = sum((sp.Matrix(a) * p**k for k, a in enumerate(coefficients)), sp.zeros(len(coefficients[0])))
    terms = DomainMatrix.from_Matrix(matrix).convert_to(sp.ZZ[p]).charpoly()[::-1]
    ring = fmpz_mpoly_ctx.get(("x", "p"))
    polynomial = ring.from_dict({(i, k): int(c) for i, term in enumerate(terms) for (k,), c in term.terms()})
    found = []
    for factor, _ in polynomial.factor()[1]:
        if factor.degrees()[0] < 2:
            continue
        powers = {k: c for (_, k), c in factor.discriminant("x").terms()}
        with working_digits(400):
            for root, count in fmpz_poly([powers.get(k, 0) for k in range(max(powers) + 1)]).complex_roots():
                if count % 2 or _has_a_fractional_gap(factor, root):
                    found.append(complex(root))
    return found


def _has_a_fractional_gap(factor, root):
    def gaps(offset):
        terms = [acb(0)] * (factor.degrees()[0] + 1)
        for (i, k), c in factor.terms():
            terms[i] += c * (root.mid() + offset) ** k
        values = acb_poly([c.mid() for c in terms]).roots(tol=1e-200, maxprec=5000)
        return np.sort([float(abs(a - b).log()) for a, b in combinations(values, 2)])

    powers = (gaps(1e-15) - gaps(1e-16)) / np.log(10)
    return abs(powers - powers.round()).max() > 0.05


def random_model(kind, seed):
    rng = np.random.default_rng(seed)

    def square(size):
        return rng.integers(-3, 4, (size, size))

    a0, a1 = square(4), square(4)
    if kind == "level that splits at second order":
        a0, a1[:2, :2] = np.diag([0, 0, 2, 5]), 0
    elif kind == "level that splits at third order":
        a0, a1 = np.diag([0, 2, 5, 0]), np.triu(np.tril(a1 + (a1 == 0), 1), -1) * (1 - np.eye(4, dtype=int))
    elif kind == "hidden copies":
        shear = np.eye(6, dtype=int) + np.eye(6, k=2, dtype=int)
        inverse = np.rint(np.linalg.inv(shear)).astype(int)
        a0, a1 = (shear @ np.kron(np.eye(2, dtype=int), square(3)) @ inverse for _ in range(2))
    elif kind == "copies in a lasting Jordan block":
        a0, a1 = (np.kron(np.eye(2, dtype=int), square(2)) for _ in range(2))
        a0[:2, 2:] = square(2)
    elif kind == "two independent particles":
        one = np.eye(2, dtype=int)
        a0, a1 = (np.kron(a, one) + np.kron(one, a) for a in (square(2), square(2)))
    elif kind == "triangular":
        a0[2:, :2] = a1[2:, :2] = 0
    elif kind == "quadratic":
        return [square(3) for _ in range(3)]
    return [a0, a1]


KINDS = [
    "plain",
    "level that splits at second order",
    "level that splits at third order",
    "hidden copies",
    "copies in a lasting Jordan block",
    "two independent particles",
    "triangular",
    "quadratic",
]


def assert_search_is_exact(coefficients, radius=1.9):
    expected = [z for z in branch_points(*coefficients) if 1e-30 < abs(z) <= radius]
    found = places(MatrixModel(coefficients).exceptional_points(p_max=radius, complex_p=True))
    for some, others in ((expected, found), (found, expected)):
        assert [z for z in some if min((abs(z - w) for w in others), default=1) > 1e-13] == []
    if len(expected) == len(np.unique(np.round(expected, 10))):
        assert len(found) >= len(expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_the_search_finds_the_branch_points_of_the_exact_discriminant(kind, seed):
    assert_search_is_exact(random_model(kind, seed))


def test_a_point_in_identical_blocks_is_listed_once_and_has_no_local_structure():
    (point,) = MatrixModel([np.kron(np.eye(2), a) for a in (np.diag([0, 2]), TURN)]).exceptional_points(
        p_max=2
    )
    assert (point.p, point.eigenvalue, point.order, point.kind) == (1, 1, 2, "leaves")
    with pytest.raises(InputError, match="isolated pair"):
        point.puiseux(2)


@pytest.mark.slow
def test_symmetry_sectors_that_float64_cannot_tell_apart():
    mathieu = MatrixModel([np.diag(4 * np.arange(-8, 9) ** 2), np.eye(17, k=1) + np.eye(17, k=-1)])
    found = mathieu.exceptional_points(p_max=2, complex_p=True)
    assert places(found) == approx([-1.468768613785142j, 1.468768613785142j], 1e-13)


@pytest.mark.parametrize(("above", "below"), [(0.25, 4), (4, 0.25)])
def test_a_chain_with_unequal_hoppings_is_similar_to_the_plain_one(above, below):
    size = 40
    a0, a1 = above * np.eye(size, k=1) + below * np.eye(size, k=-1), np.diag([1j] + [0] * (size - 2) + [-1j])
    (point,) = MatrixModel([a0, a1]).exceptional_points(p_max=1.2, p_min=0.8, certify=True)
    assert (point.p, point.eigenvalue) == (1, 0)
    chain = point.jordan_chain()
    x, y = (np.array(vector, complex) for vector in (chain.eigenvector, chain.generalized))
    assert abs((a0 + a1) @ y - x).max() < 1e-13 * abs(y).max() and abs(x).max() == 1


@pytest.mark.parametrize(("scale", "p_scale"), [(1e100, 1), (1e-100, 1), (1, 1e40), (1e60, 1e-60)])
def test_nothing_depends_on_units(scale, p_scale):
    model = MatrixModel([np.diag([0, 2 * scale]), scale / p_scale * TURN])
    (point,) = model.exceptional_points(p_max=2 * p_scale, certify=True)
    assert float(point.p) == approx(p_scale, 1e-14) and point.certificate
    triple = MatrixModel([scale * GAIN[0], scale / p_scale * GAIN[1]]).exceptional_point(1.4 * p_scale, 0)
    assert float(triple.p) == approx(2**0.5 * p_scale, 1e-14)


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        ({"p_min": 1, "p_max": 3}, [3]),
        ({"p_min": -3, "p_max": 2}, [1, -1]),
        ({"centre": 3, "p_max": 0.5}, [3]),
        ({"centre": -2, "p_max": 1}, [-1, -3]),
        ({"centre": -1 + 1j, "p_max": 1.5, "complex_p": True}, [-1]),
        ({"p_min": 2, "p_max": 4, "complex_p": True}, [3, -3]),
    ],
)
def test_windows(window, expected):
    model = MatrixModel([np.diag([0, 2, 10, 16]), np.kron(np.eye(2), TURN)])
    assert sorted(places(model.exceptional_points(**window)), key=np.real) == sorted(expected)


def test_a_failed_region_is_named_and_the_other_points_are_kept():
    with pytest.raises(SearchError, match="of 2") as caught:
        MatrixModel(sp.Matrix([[0, 1], [-1, 2 / (2 - p)]]), p).exceptional_points(p_max=3.5)
    error = pickle.loads(pickle.dumps(caught.value))
    assert places(error.points) == [1, 3] and all(abs(centre - 2) < 0.1 for centre, _ in error.regions)


@pytest.mark.parametrize("size", [3, 4, 5])
@pytest.mark.slow
def test_a_spin_with_gain_and_loss_merges_all_its_levels(size):
    k = np.arange(1, size)
    hopping = np.diag(k * (size - k), 1) + np.eye(size, k=-1)
    model = MatrixModel([hopping, 1j * np.diag(np.arange(1 - size, size, 2))])
    point = model.exceptional_point(0.97, 0.01, digits=60)
    assert (point.order, point.eigenvalue) == (size, 0) and abs(point.p - 1) < 1e-59


def test_a_cube_root_to_many_digits():
    model = MatrixModel(sp.Matrix([[1, 1, 0, 0], [0, 1, 1, 0], [p**2 - 2, 0, 1, 1], [0, 0, 0, 5]]), p)
    point = model.exceptional_point(1.3, 1.1, digits=150)
    with mpmath.workdps(160):
        assert point.order == 3 and abs(point.p - mpmath.sqrt(2)) + abs(point.eigenvalue - 1) < 1e-149
    with pytest.raises(AccuracyError, match="cannot be certified"):
        model.exceptional_point(1.3, 1.1, certify=True)


def test_a_slightly_broken_triple_point_is_two_ordinary_ones():
    model = MatrixModel(sp.Matrix([[0, 1, 0], [0, 0, 1], [p - 1, sp.Rational(3, 10**12), 0]]), p)
    points = model.exceptional_points(p_max=2, digits=30)
    assert [x.order for x in points] == [2, 2]
    assert [float(x.p - 1) for x in points] == approx([-2e-18, 2e-18], 1e-9)


@pytest.mark.parametrize("guess", [0.9, 1])
def test_branching_at_a_higher_power_is_no_crossing(guess):
    assert MatrixModel(sp.Matrix([[1, 1], [(p - 1) ** 3, 1]]), p).exceptional_point(guess, 1).p == 1


@pytest.mark.parametrize(
    ("matrix", "is_jordan"),
    [
        ([[p, 1], [0, 1]], True),
        ([[p, 0], [0, 1]], False),
        ([[p, 1, 0], [0, 1, 1], [0, 0, 2 - p]], True),
        ([[p, 0, 0], [0, 1, 0], [0, 0, 2 - p]], False),
        ([[1 + (p - 1) ** 2, 1], [0, 1]], True),
    ],
)
def test_a_crossing_says_whether_it_is_a_jordan_block(matrix, is_jordan):
    model = MatrixModel(sp.Matrix(matrix), p)
    with pytest.raises(CrossingError) as caught:
        model.exceptional_point(0.9, 1.01)
    assert ("Jordan" in str(caught.value)) == is_jordan
    assert len(model.exceptional_points(p_max=1.7)) == 0


def test_an_analytic_entry_in_every_solver():
    model = MatrixModel(sp.Matrix([[2 * sp.cosh(p), 2], [-2, 0]]), p)  # the rates are cosh ± sqrt(cosh² - 4)
    (point,) = model.exceptional_points(p_max=3, digits=40, certify=True)
    (series,) = model.eigenvalue_series(order=6, digits=30)
    with mpmath.workdps(60):
        assert abs(point.p - mpmath.acosh(2)) < 1e-39
        assert abs(point.puiseux(2)[1] ** 2 - 4 * mpmath.sqrt(3)) < 1e-37
        exact = mpmath.taylor(lambda x: mpmath.cosh(x) - 1j * mpmath.sqrt(4 - mpmath.cosh(x) ** 2), 0, 6)
        assert max(abs(a - b) for a, b in zip(series.coefficients, exact, strict=True)) < 1e-29
    assert float(series.radius.value) == approx(np.arccosh(2), 1e-14)


def test_a_mass_is_the_same_as_its_inverse():
    rng = np.random.default_rng(3)
    a0, a1, mass = (
        rng.integers(-3, 4, (3, 3)),
        rng.integers(-3, 4, (3, 3)),
        sp.Matrix([[2, 1, 0], [0, 3, 1], [1, 0, 2]]),
    )
    model, plain = (
        MatrixModel([a0, a1], mass=mass),
        MatrixModel([mass.inv() * sp.Matrix(a) for a in (a0, a1)]),
    )
    ours, theirs = (places(x.exceptional_points(p_max=3, complex_p=True)) for x in (model, plain))
    assert ours == approx(theirs, 1e-14) and len(ours) > 2
    ours, theirs = (np.array(x.eigenvalue_series(order=5)[0].coefficients, complex) for x in (model, plain))
    assert ours == approx(theirs, 1e-14)


def test_two_parameters_tune_a_triple_point():
    model = MatrixModel(sp.Matrix([[0, 1, 0], [0, 0, 1], [sp.exp(p), q**2 * sp.I, 3]]), (p, q))
    point = model.triple_point((0.2, 1 + 1j), 1.1, digits=50)  # (x - 1)³ needs exp(p) = 1 and q² = 3i
    with mpmath.workdps(60):
        assert (point.parameters[0], point.eigenvalue) == (0, 1)
        assert abs(point.parameters[1] - mpmath.sqrt(3j)) < 1e-49
    with pytest.raises(perturb.NoConvergenceError):
        MatrixModel(sp.Matrix([[0, 1, 0], [0, 0, 1], [p + q, 1, 3]]), (p, q)).triple_point((1, 1), 1)


def test_the_disks_triple_point_is_that_of_a_separate_program():
    point = Disk(3.1).triple_point(3.4, 32.4, j=1, digits=25)
    values = [mpmath.nstr(x, 24) for x in (*point.parameters, point.eigenvalue)]
    assert values == ["3.40320750055604485797464", "3.13611007663393831264483", "32.3817270202306549405717"]


def test_a_line_reports_its_cusp_and_three_rates_meet_there():
    cutoffs = Cutoffs(3, 2)
    lines = perturb.sweep(4, 1, pe_max=6, lambda_max=40, cutoffs=cutoffs).lines((2, 5))[1]
    (cusp,) = [cusp for line in lines for cusp in line.cusps]
    matrix = Disk(cusp.parameters[1]).diagonalize(pe=cusp.parameters[0], j=1, cutoffs=cutoffs).matrix
    assert np.sort(abs(scipy.linalg.eigvals(matrix) - float(cusp.eigenvalue)))[2] < 1e-3


@pytest.mark.parametrize(
    ("call", "parameter"),
    [
        (lambda: MatrixModel(sp.Matrix([[p, q], [1, 0]]), p).exceptional_point(1, 1), "matrix"),
        (lambda: MatrixModel(sp.Matrix([[abs(p), 1], [1, 0]]), p), "matrix"),
        (lambda: MatrixModel(sp.Matrix([[p**1000, 1], [1, 0]]), p), "matrix"),
        (lambda: MatrixModel(sp.Matrix([[p, 1], [1, 0]]), "p"), "parameters"),
        (lambda: MatrixModel(sp.Matrix([[p, 1], [1, 0]])), "parameters"),
        (lambda: MatrixModel([np.eye(2)]), "matrix"),
        (lambda: MatrixModel([np.eye(2), np.eye(2), np.eye(3)]), "a2"),
        (lambda: MatrixModel([np.eye(2), TURN], mass=np.diag([0, 0])), "mass"),
        (lambda: MatrixModel([np.eye(2), TURN]).triple_point((1, 1), 1), "parameters"),
        (lambda: MatrixModel(sp.Matrix([[p, q], [1, 0]]), (p, q)).exceptional_point(1, 1), "parameters"),
        (lambda: MatrixModel(sp.Matrix([[1 / p, 1], [1, 0]]), p).eigenvalue_series(order=2), "matrix"),
        (lambda: MatrixModel(sp.Matrix([[1 / p, 1], [1, 0]]), p).exceptional_point(0, 1), "p"),
        (lambda: MatrixModel([np.eye(2), TURN]).exceptional_points(p_max=1, p_min=2), "p_min"),
        (lambda: MatrixModel([np.eye(2), TURN]).exceptional_points(p_max=1, centre=1j), "centre"),
        (lambda: Disk(3, omega=1).triple_point(3, 30, j=1), "omega"),
    ],
)
def test_bad_models_are_refused_by_name(call, parameter):
    with pytest.raises(InputError) as caught:
        call()
    assert caught.value.parameter == parameter
