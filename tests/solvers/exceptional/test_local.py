"""The certificate, the Jordan chain and the Puiseux series of an exceptional point."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import acb_mat
from hypothesis import given
from hypothesis import strategies as st

from perturb import AccuracyError, Cutoffs, Disk, InputError, pencil_exceptional_point
from perturb.files.arguments import exact_pencil
from perturb.solvers.exceptional.certificate import Certificate, proves
from perturb.solvers.exceptional.locate import certified
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball, to_mpmath
from tests.swimmers.channels import channel

SMALL = Cutoffs(3, 2)


@pytest.fixture(autouse=True)
def _enough_digits():
    with working_digits(80):
        yield


def box(p, eigenvalue, radius):
    return Certificate((p, "0"), (eigenvalue, "0"), radius, radius)


@pytest.mark.parametrize(
    ("disk", "j", "guess", "cutoffs", "digits"),
    [
        (Disk(4), 1, (3.3, 14), Cutoffs(8, 7), 15),
        (Disk(4), 1, (3.3, 14), SMALL, 2),
        (Disk(4), 0, (5, 29), SMALL, 50),
        (Disk(4, omega=1), 1, (3.3, 14), SMALL, 15),
        (Disk("8.8987846791771087"), 1, (0, 14.7), SMALL, 15),
    ],
)
def test_certified_box_holds_the_point(disk, j, guess, cutoffs, digits):
    proof = disk.exceptional_point(*guess, j=j, cutoffs=cutoffs, digits=digits, certify=True).certificate
    point = disk.exceptional_point(*guess, j=j, cutoffs=cutoffs, digits=100)
    with mpmath.workdps(120):
        assert abs(point.pe - mpmath.mpc(*proof.pe)) < mpmath.mpf(proof.pe_radius)
        assert abs(point.eigenvalue - mpmath.mpc(*proof.eigenvalue)) < mpmath.mpf(proof.eigenvalue_radius)


@pytest.mark.parametrize("field", ["pe", "eigenvalue"])
def test_false_point_is_refused(field):
    pencil = channel(Disk(4), 1, SMALL).pencil
    point = Disk(4).exceptional_point(3.4, 14, j=1, cutoffs=SMALL, certify=True)
    proof = point.certificate
    moved = Decimal(getattr(proof, field)[0]) + 2 * Decimal(getattr(proof, f"{field}_radius"))
    assert proves(pencil, proof)
    assert not proves(pencil, replace(proof, **{field: (str(moved), "0")}))
    with pytest.raises(AccuracyError, match="could not be certified"):
        certified(Disk(4)._problem(SMALL).at_j(1), replace(point, **{field: getattr(point, field) + 1e-10}))


def test_a_narrower_box_does_not_certify_a_wrong_last_digit():
    point = pencil_exceptional_point([[0, 0], [0, 18]], [[0, 1], [-1, 0]], 8.9, 9.1, digits=10)
    assert certified(point.source.sector, point).certificate.pe == ("9.000000000", "0")
    for field in ("pe", "eigenvalue"):
        with pytest.raises(AccuracyError, match="could not be certified"):
            certified(point.source.sector, replace(point, **{field: mpmath.mpf("9.000000002")}))


@given(st.integers(-30, 30), st.integers(-30, 30))
def test_box_is_proved_only_if_it_holds_the_point(i, k):
    centre = (str(1 + Decimal(n) / 10**9) for n in (i, k))
    pencil = exact_pencil([[0, 0], [0, 2]], [[0, 1], [-1, 0]]).pencil()
    assert proves(pencil, box(*centre, "155e-10")) == (max(abs(i), abs(k)) <= 15)


def test_boxes_without_exactly_one_point_are_refused():
    split = [[1, 0], [0, -1]]
    assert not proves(exact_pencil([[0, 0], [0, 2]], split).pencil(), box("1", "1", "1e-10"))  # a crossing
    assert not proves(
        exact_pencil([[0, 1], [0, 2]], split).pencil(), box("1", "1", "1e-10")
    )  # a defective crossing
    twins = exact_pencil([[0, 1e-12], [-1e-12, 2]], split).pencil()
    assert not proves(twins, box("1.000000000001", "1", "1e-10"))
    assert proves(twins, box("1.000000000001", "1", "1e-30"))


def test_second_point_with_other_vectors_is_not_overlooked():
    a0 = np.diag([0, 2, 0, 2 + Fraction(1, 10**14)])
    pencil = exact_pencil(a0, np.kron(np.eye(2), [[0, 1], [-1, 0]])).pencil()
    assert not proves(pencil, box("1", "1", "1e-10"))


def test_constant_without_an_enclosure_is_refined_but_not_certified():
    a0, a1 = sympy.diag(0, 2 * sympy.cot(1)), [[0, 1], [-1, 0]]
    assert abs(pencil_exceptional_point(a0, a1, 0.5, 0.5, digits=40).pe - mpmath.cot(1)) < 1e-40
    with pytest.raises(InputError, match="certify"):
        pencil_exceptional_point(a0, a1, 0.5, 0.5, certify=True)


def test_puiseux_series_of_an_exact_root():
    # The eigenvalues are 1 ± sqrt(1 - p²) = 1 ± i sqrt(2 t) sqrt(1 + t/2), with t = p - 1.
    found = pencil_exceptional_point([[0, 0], [0, 2]], [[0, 1], [-1, 0]], 1, 1, digits=30).puiseux(61)
    assert found[0] == 1 and not any(found[2::2])
    for k, c in enumerate(found[1::2]):
        assert abs(c / (1j * mpmath.sqrt(2) * mpmath.binomial(0.5, k) / 2**k) - 1) < 1e-30


def test_puiseux_series_that_ends():
    assert pencil_exceptional_point([[1, 1], [-1, 1]], [[0, 0], [3, 0]], 0.3, 1).puiseux(6)[2:] == [0] * 5


def branches(coefficients, offset):
    return [mpmath.polyval(coefficients[::-1], sign * mpmath.sqrt(offset)) for sign in (1, -1)]


@pytest.mark.parametrize(
    ("disk", "guess", "offset"),
    [(Disk(4), 3.4, 0.01), (Disk(4, omega=1), 3.4, -0.01j), (Disk("8.898785"), 0, -1e-9)],
)
def test_puiseux_series_gives_the_eigenvalues_nearby(disk, guess, offset):
    point = disk.exceptional_point(guess, 14.5, j=1, cutoffs=SMALL, digits=40)
    a0, a1, _ = channel(disk, 1, SMALL).pencil.balls()
    exact = [to_mpmath(z) for z in acb_mat((a0 + a1 * to_ball(point.pe + offset)).to_flint()).eig()]
    for value in branches(point.puiseux(36), mpmath.mpmathify(offset)):
        assert min(abs(value - z) for z in exact) < 1e-37


def test_untruncated_puiseux_series_gives_the_rates_nearby():
    point = Disk(4).exceptional_point(3.3, 14, j=1, digits=20)
    rates = Disk(4).spectrum(pe="3.29", j=1, count=2, digits=20).eigenvalues
    values = sorted(z.real for z in branches(point.puiseux(12), mpmath.mpf("3.29") - point.pe))
    assert max(abs(a - b) for a, b in zip(values, rates, strict=True)) < 1e-18


@pytest.mark.parametrize(("cutoffs", "omega"), [(SMALL, 0), (SMALL, 1), (None, 0)])
def test_jordan_chain_solves_its_equations(cutoffs, omega):
    point = Disk(4, omega).exceptional_point(3.3, 14, j=1, cutoffs=cutoffs, digits=20)
    chain = point.jordan_chain()
    bases = (point.source.refined(times).basis() for times in range(9))
    pencil = next(basis.pencil for basis in bases if tuple(basis.labels) == chain.labels)
    a0, a1, mass = pencil.balls()
    shifted = a0 + a1 * to_ball(point.pe) - mass * to_ball(point.eigenvalue)
    x, y = (np.array([to_ball(z) for z in vector]) for vector in (chain.eigenvector, chain.generalized))
    assert max(map(abs, chain.eigenvector)) == 1
    assert all(abs(z) < 1e-18 for z in [*(shifted @ x), *(shifted @ y - mass @ x)])
    assert "generalized" in chain._repr_html_()
