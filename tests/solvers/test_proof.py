"""Certificates of the untruncated disk: the hypotheses, each step's bounds, and what must be rejected."""

import json
import math
import pickle
from dataclasses import fields, replace
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import sympy
from flint import acb, acb_mat, arb
from scipy.special import eval_jacobi

import perturb
from perturb import AccuracyError, Cutoffs, Disk, InputError
from perturb.cli.main import main
from perturb.linalg.slow_rates import slow_rates
from perturb.solvers.exceptional.locate import certified
from perturb.solvers.proof.bounds import InequalityError, operator_change, rounded_up
from perturb.solvers.proof.box import Square, krawczyk
from perturb.solvers.proof.inverse import inverse_bound, shift_for
from perturb.solvers.proof.reduction import Jet, Reduction, Solution
from perturb.solvers.proof.theorem import Proof, Prover, certify
from perturb.solvers.source import Source
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball
from perturb.swimmers.sector import Sector
from tests.swimmers.interval import Interval
from tests.tolerance import approx
from tests.witnesses.wall import newton_step, wall_determinant

# The lowest point at gamma 4, j 1, from power series in r at 130 digits.
PE, RATE = "3.2934692241357700897130001932247", "14.073383859406042461081413533002"
PROBLEM = Disk(4)._problem(None)
SECTORS = [
    (Disk(4), Sector(1)),
    (Disk(0), Sector(0, 1)),
    (Disk(0.8), Sector(0, -1)),
    (Disk(2, 3, tumble=7), Sector(-2)),
]


def infinite(disk, sector):
    return disk._problem(None).within(sector).infinite_pencil()


def dense(section):
    return [matrix.to_sparse().toarray() for matrix in section.pencil.balls()]


def run(capsys, line):
    return main(line.split()), *capsys.readouterr()


@pytest.fixture(scope="module")
def lowest():
    guess = [mpmath.mpf(PE), mpmath.mpf(RATE)]
    prover = Prover(PROBLEM.within(Sector(1)), guess)
    return prover, guess, prover.inverse(guess)


# The hypotheses


@pytest.mark.parametrize(("disk", "sector"), SECTORS)
def test_sections_and_head_are_the_integrals_that_the_manual_states(disk, sector):
    """By quadrature on the disk, with differences for the gradient."""
    operator, h = infinite(disk, sector), 1e-5
    section, (nodes, weights) = operator.section(4), np.polynomial.legendre.leggauss(12)
    r = (nodes[:, None] + 1) / 2
    z, area = (r * np.exp(2j * np.pi * np.arange(16) / 16)).ravel(), (r * weights[:, None]).repeat(16)

    def zernike(d, l, z):
        angular = z**l if l >= 0 else z.conj() ** -l
        angular = angular + sector.parity * angular.conj() if sector.parity and l else angular
        return angular * eval_jacobi((d - abs(l)) // 2, 0, abs(l), 2 * abs(z) ** 2 - 1)

    def gram(left, right):
        return (left.conj() * area) @ right.T

    labels = [(abs(l) + 2 * n - 2, l) for n, l in section.labels]
    f, *moved = (
        np.array([zernike(d, l, z + step) - zernike(d + 2, l, z + step) for d, l in labels])
        for step in (0, h, -h, 1j * h, -1j * h)
    )
    f_x, f_y = (moved[0] - moved[1]) / (2 * h), (moved[2] - moved[3]) / (2 * h)
    norms = np.diag(gram(f_x, f_x) + gram(f_y, f_y)).real[:, None] ** 0.5
    f, f_x, f_y = f / norms, f_x / norms, f_y / norms
    spin = sector.j - np.array([l for _, l in labels])
    turning = float(disk.gamma) * spin**2 + 1j * float(disk.omega) * spin + float(disk.tumble) * (spin != 0)
    stiffness = gram(f_x, f_x) + gram(f_y, f_y)
    assert abs(stiffness - np.eye(len(f))).max() < 1e-7
    expected = stiffness + gram(f, f) * turning, gram(f, f_x), gram(f, f)
    assert abs(np.array(dense(section)) - expected).max() < 1e-7

    polynomials = np.array([zernike(d, l, z) for d, l in labels])
    kept = (np.array(labels)[:, 0] + 1) ** 2 + turning.real < 24
    head = gram(f, polynomials) / np.diag(gram(polynomials, polynomials)) ** 0.5 * kept
    assert kept.any() and abs(operator.head(24, 4).to_sparse().toarray() - head).max() < 1e-7


@pytest.mark.parametrize(("disk", "sector"), SECTORS)
def test_the_hypotheses_hold_in_a_large_section(disk, sector):
    operator = infinite(disk, sector)
    small, large = operator.section(9), operator.section(20)
    a0, a1, mass = dense(large)
    inner = [large.labels.index(label) for label in np.array(small.labels, "i,i")[small.inner].tolist()]
    outside = [k for k, label in enumerate(large.labels) if label not in small.labels]
    reach = abs(a0) + abs(a1) + abs(mass)
    assert not (reach + reach.T)[np.ix_(outside, inner)].any()

    assert np.linalg.eigvalsh(mass)[-1] <= operator.poincare**2
    assert abs(a1 + a1.T).max() < 1e-15 and np.linalg.eigvalsh(mass - a1 @ a1.T)[0] > -1e-14
    for shift, rate in [(1, 2), (15, 30), (60, 120), (99, 100)]:
        head = operator.head(rate, 20).to_sparse().toarray()
        assert np.linalg.eigvalsh(a0.real - shift * (mass - head @ head.T))[0] >= 1 - shift / rate
    assert np.linalg.eigvalsh(a0.real - 60 * mass)[0] < 0  # so the head is needed


# The steps


@pytest.mark.parametrize(("p", "rate"), [(3.29, 14.07), (5.5726, 104.09), (2 + 4j, 20 + 9j)])
def test_the_inverse_is_bounded(p, rate):
    operator = infinite(Disk(4), Sector(1))
    pivot, section = Reduction(operator, p, rate).pivot, operator.section(24)
    rest = np.arange(len(section.labels)) != section.labels.index(pivot)
    minor = (section.pencil.at(p) - rate * section.pencil.mass).toarray()[np.ix_(rest, rest)]
    true = 1 / scipy.linalg.svdvals(minor)[-1]
    # From degree 0 on, the section must grow by itself.
    bound = inverse_bound(operator, pivot, complex(p), complex(rate), 0, 2 * math.ceil(rate.real + 16)).bound
    assert true < bound < 100 * true


def test_the_pivot_is_inner_even_if_float64_fails(monkeypatch):
    """At the edge of a section, a part of its row and of the residual would be left out."""
    broken = SimpleNamespace(solve=lambda b: b * np.nan)
    monkeypatch.setattr("perturb.solvers.proof.reduction.splu", lambda matrix: broken)
    reduction = Reduction(infinite(Disk(4), Sector(1)), 3.29, 14.07)
    section = reduction.operator.section(reduction.degree)
    assert section.inner[section.labels.index(reduction.pivot)]


def test_the_shift_makes_the_operator_coercive_at_imaginary_pe():
    operator, p, rate = infinite(Disk(4), Sector(1)), 12j, 1 + 0j
    shift, pencil = shift_for(p, rate), operator.section(20).pencil
    head = operator.head(2 * shift, 20).to_sparse().toarray()
    t = (pencil.at(p) - rate * pencil.mass).toarray() + shift * head @ head.T
    assert np.linalg.eigvalsh((t + t.conj().T) / 2)[0] >= 1 / 4


def test_an_error_of_the_eigenvector_reaches_every_derivative():
    """The radii follow from step 2 of the manual, with rho = 2, row = 3 and poincare = 1/2."""
    radii = {"": 6, "e": 3.5, "p": 7, "ee": 3.5, "ep": 7}
    solutions = {name: Solution(arb(1), arb(0), arb(int(name == ""))) for name in radii}
    balls = Jet(solutions, arb(3), arb(0.5)).enclosures(arb(2), arb(0))
    assert {name: float(ball.imag.rad()) for name, ball in balls.items()} == approx(radii)


def test_enclosures_from_a_poor_section_or_a_distant_point_hold_the_derivatives(lowest):
    """The derivatives are differences of the Schur complement in a large section."""
    operator, (_, _, inverse) = infinite(Disk(4), Sector(1)), lowest
    p, rate, section = inverse.p.real, inverse.rate.real, operator.section(20)
    reduction, names = Reduction(operator, p, rate), ["", "e", "p", "ee", "ep"]
    k = section.labels.index(reduction.pivot)

    def derivatives(p, rate, h=1e-3):
        def f(i, m):
            t = (section.pencil.at(p + i * h) - (rate + m * h) * section.pencil.mass).toarray()
            rest = np.arange(len(t)) != k
            return t[k, k] - t[k, rest] @ np.linalg.solve(t[np.ix_(rest, rest)], t[rest, k])

        first = (f(0, 1) - f(0, -1)) / (2 * h), (f(1, 0) - f(-1, 0)) / (2 * h)
        second = f(0, 1) - 2 * f(0, 0) + f(0, -1), (f(1, 1) - f(1, -1) - f(-1, 1) + f(-1, -1)) / 4
        return dict(zip(names, (f(0, 0), *first, *(x / h**2 for x in second)), strict=True))

    def check(degree, step):
        reduction._section = operator.section(degree)
        jet = reduction.jet(arb(p), arb(rate), names, [], arb(1))
        spread = operator_change(operator, arb(step), arb(step))
        balls = jet.enclosures(inverse.bound / (1 - inverse.bound * spread), spread)
        for name, value in derivatives(p + step, rate - step).items():
            assert balls[name].contains(acb(value)) and balls[name].rad() < 10
            assert abs(jet.solutions[name].value - value) > 1e-7  # so the radius is needed

    check(4, 0)
    check(16, 0.01)


def test_krawczyk_on_a_square_root():
    def reach(centre, radius):
        z = Square((centre, "0"), radius)
        return krawczyk(acb_mat([[z.middle() ** 2 - 2]]), acb_mat([[2 * (z.middle() + z.offsets())]]), [z])

    assert reach("1.414", "1e-3") < 1 < reach("1.414", "2e-4")
    assert reach("1.414", "3") > 1 and not reach("0", "3") < 1  # two zeros
    assert not krawczyk(acb_mat([[arb("nan")]]), acb_mat([[1]]), [Square(("0", "0"), "1")]) < 1


@pytest.mark.parametrize("value", [1, 1.004, 1.0049, 9.994, 3e-200])
def test_reported_constants_are_rounded_up(value):
    assert Fraction(value) <= Fraction(rounded_up(arb(value))) < 1.02 * value


# What is proved


def test_the_lowest_point_to_30_digits(capsys):
    code, out, _ = run(capsys, "ep --gamma 4 --j 1 --near 3.3 14.1 --digits 30 --certify --json")
    certificate = json.loads(out)["points"][0]["certificate"]
    assert code == 0 and (certificate["pe_radius"], certificate["eigenvalue_radius"]) == ("1e-29", "1e-28")
    for name, true in (("pe", PE), ("eigenvalue", RATE)):
        assert Square(certificate[name], certificate[f"{name}_radius"]).holds(Square((true, "0"), "1e-30"))
    assert list(certificate["proof"]) == [field.name for field in fields(Proof)]
    assert certificate["proof"]["is_real"]
    manual = (Path(__file__).parents[2] / "docs" / "proof.md").read_text(encoding="utf-8")
    assert [name for name in certificate["proof"] if f"`{name}`" not in manual] == []


@pytest.mark.parametrize(
    ("disk", "j", "guess", "parity", "is_real"),
    [(Disk(4), 0, (4.36, 50.5), -1, True), (Disk(8, 0.5), 1, (0.45 - 0.26j, 14.3 + 0.2j), None, False)],
)
def test_a_box_of_few_digits_holds_the_root_of_the_wall_determinant(disk, j, guess, parity, is_real):
    point = disk.exceptional_point(*guess, j=j, digits=2, certify=True)
    box = pickle.loads(pickle.dumps(point)).certificate
    assert (box.proof.parity, box.proof.is_real) == (parity, is_real)
    with working_digits(130):
        pe, rate = mpmath.mpc(*box.pe), mpmath.mpc(*box.eigenvalue)
        step = newton_step(lambda p, rate: wall_determinant(disk, j, p, rate), pe, rate)
        assert step < max(float(box.pe_radius) / abs(pe), float(box.eigenvalue_radius) / abs(rate)) < 1e-12


def test_a_window_proves_each_point():
    (point,) = Disk(4).exceptional_points(j=1, pe_max=4, lambda_max=20, certify=True)
    assert Square(point.certificate.pe, point.certificate.pe_radius).holds(Square((PE, "0"), "1e-30"))


def test_rates_without_rotation_are_shifted_zeros(capsys):
    code, out, _ = run(capsys, "spectrum --pe 7/3 --gamma 0 --count 3 --digits 25 --certify --json")
    certificates = json.loads(out)["certificates"]
    assert code == 0 and sorted(x["proof"]["parity"] for x in certificates) == [-1, 1, 1]
    with mpmath.workdps(40):
        for order, x in zip((0, 1, 1), certificates, strict=True):
            true = mpmath.besseljzero(order, 1) ** 2 + mpmath.mpf(49) / 36
            assert abs(mpmath.mpc(*x["eigenvalue"]) - true) < mpmath.mpf(x["eigenvalue_radius"]) < 1.1e-23
            assert x["proof"]["is_real"]


def test_a_complex_rate_is_a_root_of_the_wall_determinant():
    found = Disk(4).spectrum(pe=4, j=1, count=1, certify=True)
    (box,) = found.certificates
    assert not box.proof.is_real and box.box in str(found)
    with working_digits(100):
        rate, h = mpmath.mpc(*box.eigenvalue), mpmath.mpf(10) ** -30
        here, beside = (wall_determinant(Disk(4), 1, 4, rate + k * h) for k in (0, 1))
        assert abs(here / (beside - here)) * to_ball(h) < float(box.eigenvalue_radius)


@pytest.mark.slow
def test_a_float_beside_a_resonance_is_one_exact_gamma():
    """A float that stayed in gamma would be rounded anew in each block, which moves the 22nd digit."""
    resonant = perturb.resonance(1, (1, 0), (1, 1))
    (box,) = Disk(resonant + 0.1).spectrum(pe=8, j=1, count=1, digits=26, certify=True).certificates
    disk = Disk(resonant + sympy.Rational(0.1))
    with working_digits(100):
        rate, h = mpmath.mpc(*box.eigenvalue), mpmath.mpf(10) ** -40
        here, beside = (wall_determinant(disk, 1, 8, rate + k * h, reach=18, terms=130) for k in (0, 1))
        assert abs(here / (beside - here)) * to_ball(h) < float(box.eigenvalue_radius)


# What is rejected


@pytest.mark.parametrize(
    ("pe", "rate", "holds"),
    [
        (("3.2934692241366", "0"), ("14.0733838594052", "0"), True),
        (("3.2934692241369", "0"), ("14.0733838594060", "0"), False),
        (("3.2934692241358", "0"), ("14.0733838594049", "0"), False),
        (("3.2934692241358", "1.1e-12"), ("14.0733838594060", "0"), False),
    ],
)
def test_a_box_that_just_misses_the_point(lowest, pe, rate, holds):
    prover, _, inverse = lowest
    box = [Square(pe, "1e-12"), Square(rate, "1e-12")]
    if holds:
        assert 0.8 < float(prover.prove(box, inverse).contraction) < 1
    else:
        with pytest.raises(InequalityError, match="contraction < 1 fails"):
            prover.prove(box, inverse)


def test_a_box_that_holds_two_points(lowest):
    """The spectrum is even in Pe."""
    prover, _, inverse = lowest
    with pytest.raises(InequalityError, match="drift < 1 fails"):
        prover.prove([Square((PE, "0"), "7"), Square((RATE, "0"), "1e-12")], inverse)


def test_a_double_rate_is_not_simple(lowest):
    _, guess, inverse = lowest
    with pytest.raises(InequalityError, match="contraction < 1 fails"):
        Prover(PROBLEM.within(Sector(1)), guess[1:], sympy.Rational(PE)).prove(
            [Square((RATE, "0"), "1e-12")], inverse
        )


def test_a_square_that_holds_two_rates():
    pe = sympy.Rational("3.29346922")
    low, high = Disk(4).spectrum(pe=pe, j=1, count=2, digits=15).eigenvalues
    prover = Prover(PROBLEM.within(Sector(1)), [low], pe)
    inverse = prover.inverse([low])
    assert 1e-6 < high - low < 1e-3 and prover.prove([Square.around(low, 12)], inverse)
    with pytest.raises(InequalityError, match="contraction < 1 fails"):
        prover.prove([Square.around(low, 12)._replace(radius="1e-3")], inverse)


def test_the_point_of_the_papers_matrix():
    point = Disk(4).exceptional_point(3.3, 14, j=1, cutoffs=Cutoffs(3, 2))
    with pytest.raises(AccuracyError, match="could not be certified: the inequality contraction < 1"):
        certified(PROBLEM, replace(point, source=Source.near(PROBLEM.at_j(1), 3.3, 14)))


def test_a_plain_crossing_at_a_resonance():
    disk = Disk(perturb.resonance(1, (1, 0), (1, 1)))
    with pytest.raises(InequalityError, match="defect < 1 fails"):
        certify(disk._problem(None).at_j(1), [mpmath.mpf(0), perturb.bessel_zero(1, 1) ** 2], 15)
    with pytest.raises(AccuracyError, match="rate 14.68.* could not be certified"):
        disk.spectrum(pe=0, j=1, count=1, certify=True)


def test_a_plain_crossing_of_an_even_and_an_odd_rate():
    pencils = [PROBLEM.within(Sector(0, parity)).infinite_pencil().section(18).pencil for parity in (1, -1)]

    def rates(pe):
        even, odd = (np.sort(slow_rates(pencil, pe).real) for pencil in pencils)
        return even[even > 0][3], odd[odd > 0][1]

    pe = scipy.optimize.brentq(lambda pe: np.subtract(*rates(pe)), 2.5, 4, xtol=1e-9)
    with pytest.raises(InequalityError, match="(defect|drift) < 1 fails"):
        guess = [mpmath.mpf(pe), mpmath.mpf(rates(pe)[0])]
        prover = Prover(PROBLEM.within(Sector(0)), guess)
        prover.prove([Square.around(z, 7) for z in guess], prover.inverse(guess))


def test_a_head_that_is_too_small(lowest):
    prover, guess, inverse = lowest
    with pytest.raises(InequalityError, match="coercivity > 0 fails"):
        prover.inverse(guess, head_rate=20)
    assert prover.inverse(guess, head_rate=21).bound > inverse.bound


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"inverse.MAX_PROOF_HEAD": 7}, "coercivity > 0 takes a head of 8 functions, past the limit of 7"),
        ({"inverse.MAX_PROOF_DEGREE": 4}, "coercivity > 0 takes a head of degree"),
        (
            {f"{module}.MAX_PROOF_DEGREE": 12 for module in ("bounds", "inverse", "reduction", "theorem")},
            "contraction < 1 fails",
        ),
    ],
)
def test_past_a_limit_the_command_names_the_inequality(capsys, monkeypatch, limits, message):
    for name, value in limits.items():
        monkeypatch.setattr(f"perturb.solvers.proof.{name}", value)
    code, out, err = run(capsys, "ep --gamma 4 --j 1 --near 3.3 14.1 --certify")
    assert (code, out) == (3, "") and message in err


@pytest.mark.parametrize(
    "call",
    [
        lambda: Interval(1, 2).exceptional_point(1, 10, j=0, certify=True),
        lambda: Interval(1, 2).exceptional_points(j=0, pe_max=1, lambda_max=10, certify=True),
        lambda: Interval(1, 2).spectrum(pe=1, certify=True),
        lambda: Disk(4).spectrum(pe=1, cutoffs=Cutoffs(3, 2), certify=True),
        lambda: perturb.LabDisk(2, 1, 1, 1).spectrum(certify=True),
        lambda: Disk("-1e-400").spectrum(pe=1, count=1, certify=True),  # its float is zero
        lambda: Disk(4, tumble="-1e-400").exceptional_point(3.3, 14, j=1, certify=True),
    ],
)
def test_what_has_no_proof_is_refused_by_name(call):
    with pytest.raises(InputError) as error:
        call()
    assert error.value.parameter == "certify"


def test_branches_are_not_certified(capsys):
    code, _, err = run(capsys, "spectrum --pe 1 2 --gamma 4 --certify")
    assert code == 2 and "--certify" in err


def test_the_json_of_a_truncated_certificate_is_the_box_alone(capsys):
    _, out, _ = run(capsys, "ep --gamma 4 --j 1 --near 3.3 14.1 --n-max 2 --l-max 1 --certify --json")
    assert list(json.loads(out)["points"][0]["certificate"]) == [
        "pe",
        "eigenvalue",
        "pe_radius",
        "eigenvalue_radius",
    ]
