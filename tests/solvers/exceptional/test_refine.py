"""Exceptional points, against exact results and a power series in r."""

import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st

import perturb
from perturb import AccuracyError, Cutoffs, Disk, InputError, pencil_exceptional_point
from perturb.solvers.exceptional.errors import CrossingError, NoConvergenceError
from perturb.solvers.exceptional.refine import refine
from perturb.support.precision import to_ball
from tests.swimmers.channels import channel
from tests.witnesses.wall import newton_step, wall_determinant

pytestmark = pytest.mark.usefixtures("many_digits")


@pytest.mark.parametrize(
    ("disk", "j", "guess", "parity"),
    [
        (Disk(4), 1, (2.5, 13), None),
        (Disk(4), 0, (4.4, 50), -1),
        (Disk(4), 0, (5, 30), 1),
        (Disk("8.898785"), 1, (0.001, 14.7), None),
        (Disk("5.1478586"), 2, (0.001, 26.37), None),  # modes that couple only at second order
        (Disk(4, omega=0.5), 1, (3.3, 14), None),
    ],
)
def test_untruncated_point_is_a_double_root_of_the_wall_determinant(disk, j, guess, parity):
    point = disk.exceptional_point(*guess, j=j, digits=20)
    assert point.parity == parity
    assert isinstance(point.pe, mpmath.mpc if disk.omega or j == 2 else mpmath.mpf)
    assert abs(point.pe - guess[0]) < 0.01 + guess[0] / 3
    assert newton_step(lambda p, rate: wall_determinant(disk, j, p, rate), point.pe, point.eigenvalue) < 1e-20


@pytest.mark.parametrize("gamma", ["4", "8.8987846791771087"])
def test_truncated_point_is_a_double_root_of_the_determinant(gamma):
    guess = (3.4, 14) if gamma == "4" else (0, 14.7)
    point = Disk(gamma).exceptional_point(*guess, j=1, cutoffs=Cutoffs(3, 2), digits=30)
    a0, a1, mass = (m.to_flint() for m in channel(Disk(gamma), 1, Cutoffs(3, 2)).pencil.balls())
    assert point.pe > 0
    assert newton_step(lambda p, rate: (a0 + a1 * p - mass * rate).det(), point.pe, point.eigenvalue) < 1e-30


def test_tilted_basis_gives_a_root_of_the_wall_determinant():
    disk = Disk(1)
    point = disk.exceptional_point(13, 78, j=1, digits=12)
    assert point.source.problem.sector.tilt != 0
    determinant = lambda p, rate: wall_determinant(disk, 1, p, rate, reach=18, terms=90)  # noqa: E731
    assert newton_step(determinant, point.pe, point.eigenvalue) < 1e-12


def test_complex_tilt_gives_the_point_of_the_plain_basis(monkeypatch):
    disk, guess = Disk(4), (7.35 + 10.73j, -0.2 + 31.8j)
    plain = disk.exceptional_point(*guess, j=0, parity=1, digits=20)
    monkeypatch.setattr("perturb.solvers.source.HARMLESS_EFOLDS", 0)
    monkeypatch.setattr("perturb.swimmers.bases.tilt._SLOW_WAVENUMBER", 1)
    tilted = disk.exceptional_point(*guess, j=0, parity=1, digits=20)
    assert plain.source.problem.sector.tilt == 0 and not tilted.source.problem.sector.tilt.is_real
    assert abs(tilted.pe - plain.pe) < 1e-19


@pytest.mark.parametrize("digits", [1, 15, 60, 400])
def test_every_digit_of_an_exact_point(digits):
    # The discriminant is 4 - 8 p².
    point = pencil_exceptional_point([[1, 0], [0, 3]], [[1, 2], [-1, 1]], 0.5, 2.5, digits=digits)
    with mpmath.workdps(digits + 20):
        assert abs(point.pe * mpmath.sqrt(2) - 1) < mpmath.mpf(10) ** -(digits + 1)
        assert abs(point.eigenvalue - 2 - 1 / mpmath.sqrt(2)) < mpmath.mpf(10) ** -(digits + 1)


def test_mathieu_double_point():
    """The values are those of Brimacombe, Corless and Zamir, arXiv:2008.01812."""
    a1 = sympy.Matrix(30, 30, lambda i, k: (sympy.sqrt(2) if i + k == 1 else 1) * int(abs(i - k) == 1))
    point = pencil_exceptional_point(np.diag(4 * np.arange(30) ** 2), a1, 1.2j, 2.5, digits=32, certify=True)
    assert point.pe.real == 0 and isinstance(point.eigenvalue, mpmath.mpf) and point.kind is None
    assert abs(point.pe.imag - mpmath.mpf("1.4687686137851419923072930898620")) < 1e-30
    assert abs(point.eigenvalue - mpmath.mpf("2.0886989027496954074221070500473")) < 1e-30


@given(st.integers(0, 10**6))
def test_random_pencils_against_the_exact_discriminant(seed):
    a0, a1 = np.random.default_rng(seed).integers(-9, 10, (2, 4, 4))
    p, rate = flint.fmpz_mpoly_ctx.get(("p", "rate")).gens()
    symbols = sympy.symbols("p rate")
    matrix = sympy.Matrix(a0) + symbols[0] * sympy.Matrix(a1)
    terms = sympy.Poly(matrix.charpoly(symbols[1]).as_expr(), *symbols).terms()
    polynomial = sum(int(c) * p**i * rate**k for (i, k), c in terms).discriminant("rate").to_dict()
    roots = flint.fmpz_poly([polynomial.get((i, 0), 0) for i in range(13)]).complex_roots()
    root, multiplicity = roots[seed % len(roots)]
    assume(multiplicity == 1)
    values = np.linalg.eigvals(a0 + complex(root) * a1)
    double = values[np.argmin((abs(values[:, None] - values) + 1e9 * np.eye(4)).min(axis=1))]
    point = pencil_exceptional_point(a0, a1, complex(root) * (1 + 1e-4), double, digits=25)
    assert abs(to_ball(point.pe) - root) < 1e-25 * abs(root)


@pytest.mark.parametrize("exponent", [3, 12, 30])
def test_both_ends_of_a_short_complex_stretch(exponent):
    width = Fraction(1, 10**exponent)
    a0, a1 = [[0, width], [-width, 2]], [[1, 0], [0, -1]]
    for side, kind in (-1, "leaves"), (1, "rejoins"):
        guess = 1 + side * mpmath.mpf(10) ** -exponent * 3
        point = pencil_exceptional_point(a0, a1, guess, 1, digits=45)
        assert abs(point.pe - 1 - side * mpmath.mpf(10) ** -exponent) < 1e-45 and point.kind == kind


def test_narrow_avoided_crossing_keeps_its_small_imaginary_part():
    point = pencil_exceptional_point([[0, 1e-20], [1e-20, 2]], [[1, 0], [0, -1]], 1.1, 1)
    assert point.pe.real == 1 and abs(point.pe.imag * 10**20 - 1) < 1e-15 and point.kind is None


def test_point_at_the_origin_is_exactly_zero():
    point = pencil_exceptional_point(
        [[0, 1, 0], [0, 0, 0], [0, 0, 3]], [[0, 0, 1], [1, 0, 1], [1, 1, 0]], 0.05, 0
    )
    assert (point.pe, point.eigenvalue, point.kind) == (0, 0, "rejoins")


@pytest.mark.parametrize("corner", [0, 1], ids=["two eigenvectors", "Jordan block"])
@pytest.mark.parametrize("guess", [0.6, "2/3"])
def test_crossing_is_refused(corner, guess):
    mix = sympy.Matrix([[1, 2, 0], [1, 3, 1], [2, 0, 3]])
    a0, a1 = (
        sympy.Matrix([[0, corner, 1], [0, 2, 1], [0, 0, 7]]),
        sympy.Matrix([[2, 0, 1], [0, -1, 2], [0, 0, 0]]),
    )
    with pytest.raises(CrossingError, match="p = 0.6666667"):
        pencil_exceptional_point(mix * a0 * mix.inv(), mix * a1 * mix.inv(), guess, 1.3)


@pytest.mark.parametrize("exponent", [5, 20, 35])
def test_twins_at_a_fold(exponent):
    # The discriminant is 4 (p - 1/3)² - 4 width², and the block is nearly a Jordan block all along.
    mix, width = sympy.Matrix([[1, 2, 0], [1, 3, 1], [2, 0, 3]]), sympy.Rational(1, 10**exponent)
    a0 = sympy.Matrix([[sympy.Rational(2, 3), 1, 1], [-(width**2), sympy.Rational(4, 3), 1], [0, 0, 7]])
    a0, a1 = (mix * a * mix.inv() for a in (a0, sympy.diag(1, -1, 0)))
    point = pencil_exceptional_point(a0, a1, 0.35, 1, digits=50)
    assert abs(point.pe - mpmath.mpf(1) / 3 - mpmath.mpf(10) ** -exponent) < 1e-50 and point.kind == "rejoins"


def test_crossings_of_the_disk_are_refused():
    resonant = Disk(perturb.resonance(1, (1, 0), (1, 1)))
    for disk, cutoffs in (resonant, None), (resonant, Cutoffs(3, 2)), (Disk(0), None):
        with pytest.raises(CrossingError):
            disk.exceptional_point(0.001, 14.7, j=1, cutoffs=cutoffs)


def test_guess_with_no_point_near_is_refused():
    with pytest.raises(NoConvergenceError):
        Disk(4).exceptional_point(1, 5.8, j=0)


def test_artefact_of_the_cutoffs_is_refused():
    disk = Disk("1e-9")
    artefact = disk.exceptional_point(8.7, 53.8, j=0, cutoffs=Cutoffs(8, 7))
    assert artefact.kind == "leaves"
    with pytest.raises(NoConvergenceError):
        disk.exceptional_point(artefact.pe, artefact.eigenvalue, j=0, parity=artefact.parity)


def test_artefact_of_the_first_resolution_is_refused(monkeypatch):
    monkeypatch.setattr("perturb.swimmers.domains.resolution._near", lambda *guess: 4)
    with pytest.raises(NoConvergenceError, match="artefact"):
        Disk("1e-9").exceptional_point(6, 40, j=0, parity=1)


def test_triple_point_is_refused():
    with pytest.raises(AccuracyError):
        pencil_exceptional_point(np.eye(3, k=1) + np.eye(3), np.eye(3, k=-2), 0.01, 1)


def test_refine_agrees_with_the_disk_and_leaves_precision_alone():
    before = flint.ctx.prec, mpmath.mp.prec
    point = Disk(4).exceptional_point(3, 14, j=1, cutoffs=Cutoffs(3, 2))
    assert refine(channel(Disk(4), 1, Cutoffs(3, 2)).pencil, 3, 14).pe == point.pe
    assert pickle.loads(pickle.dumps(point)).puiseux(2) == point.puiseux(2)
    assert (flint.ctx.prec, mpmath.mp.prec) == before


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"pe": float("nan")}, "pe"),
        ({"pe": mpmath.inf}, "pe"),
        ({"pe": "__import__('os')"}, "pe"),
        ({"pe": 1e9}, "pe"),
        ({"eigenvalue": None}, "eigenvalue"),
        ({"eigenvalue": 1e12}, "eigenvalue"),
        ({"digits": 0}, "digits"),
        ({"digits": 1500}, "digits"),
        ({"parity": 1}, "parity"),
        ({"certify": True, "cutoffs": Cutoffs(40, 40)}, "certify"),
        ({"cutoffs": (3, 2)}, "cutoffs"),
    ],
)
def test_bad_input(change, name):
    with pytest.raises(InputError) as error:
        Disk(4).exceptional_point(**{"pe": 3, "eigenvalue": 14, "j": 1} | change)
    assert error.value.parameter == name
