"""Effective matrices of a swimmer's modes, and the disk's exact matrices."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import jn_zeros

import perturb
from perturb import Annulus, Cutoffs, Disk, InputError, Slab
from tests.tolerance import approx

PAIR = [(1, 0), (1, 1)]
RESONANCE = perturb.resonance(1, *PAIR)


def summed(effective, pe):
    return np.polynomial.polynomial.polyval(pe, np.array(effective, dtype=complex))


def in_floats(matrix):
    return np.array(matrix.evalf(17), dtype=complex)


@pytest.mark.parametrize(
    ("model", "j", "modes"),
    [
        (Disk(4), 1, [(1, 1), (2, 0), (1, 0)]),
        (Disk(RESONANCE), 1, PAIR),
        (Disk("8.8987846791771087"), 1, PAIR),
        pytest.param(Disk(4, 1, tumble=1), 1, [*PAIR, (2, 1)], marks=pytest.mark.slow),
        (Disk(1), 0, [*PAIR, (1, -1)]),
        (Disk(1), 0, [*PAIR, (1, -2)]),
        pytest.param(Disk(2, trap=3, reactivity=2), 1, PAIR, marks=pytest.mark.slow),
        pytest.param(Slab(3, reactivity=0), 0, [(1, 0), (2, 0), (1, 1)], marks=pytest.mark.slow),
        (Slab(1, reactivity=0), 0, [(1, 1), (1, 2), (2, 0), (2, 1)]),  # a pivot vanishes
        pytest.param(Slab(2, 1, reactivity=(1, 3)), 0, PAIR, marks=pytest.mark.slow),
        pytest.param(Annulus(0.3, 2), 1, PAIR, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_its_eigenvalues_are_decay_rates(model, j, modes):
    effective = model.effective(j=j, modes=modes, order=8)
    found = np.linalg.eigvals(summed(effective, 0.2))
    rates = model.spectrum(pe=0.2, j=j, count=10).eigenvalues
    distances = abs(found[:, None] - rates)
    assert distances.min(axis=1).max() < 1e-10
    assert len(set(distances.argmin(axis=1))) == len(modes)


@pytest.mark.slow
def test_two_modes_predict_the_lowest_exceptional_point():
    pairs = [Disk(4).effective(j=1, modes=PAIR, order=order) for order in (2, 4, 20)]
    true = float(Disk(4).exceptional_point(3, 14, j=1).pe)
    errors = [abs(float(pair.exceptional_point) - true) for pair in pairs]
    assert errors[0] < 0.11 and errors[1] < 0.006 and errors[2] < 2e-11
    # Past the point, where the series of either rate diverges.
    slow, fast = Disk(4).spectrum(pe=4, j=1, count=2).eigenvalues
    gap = np.polynomial.polynomial.polyval(4, np.array(pairs[2].squared_gap, dtype=float))
    assert gap == approx((fast - slow) ** 2, rel=1e-8)


@pytest.mark.slow
def test_a_mirror_combination_predicts_a_point_of_the_slab():
    pair = Slab(5).effective(modes=[(2, 0), (1, 1)], order=12)
    assert pair.basis == ("(2, 0)", "(1, 1) even")
    guess = float(pair.exceptional_point)
    assert float(Slab(5).exceptional_point(guess, summed(pair, guess).trace().real / 2).pe) == approx(guess)


def test_where_no_point_is_predicted():
    assert Disk(4).effective(j=1, modes=PAIR, order=1).exceptional_point is None
    assert Disk(RESONANCE).effective(j=1, modes=PAIR, order=2).exceptional_point == 0
    assert Slab(2).effective(modes=PAIR, order=2).exceptional_point is None  # of opposite inversion
    assert Disk(1).effective(modes=[(1, 1), (1, -1)], order=2).exceptional_point is None  # even and odd
    single = Disk(4).effective(j=1, modes=PAIR[:1], order=2)
    assert single.squared_gap is None and single.exceptional_point is None


def test_a_straight_swimmer_keeps_its_gap_exactly():
    pair = Disk(0).effective(modes=PAIR, order=6)  # both rates gain Pe² / 4
    assert pair.squared_gap[1:] == (0,) * 6 and pair.exceptional_point is None


def test_a_gap_far_below_the_digits_is_not_taken_for_zero():
    gamma = sympy.Rational(str(RESONANCE.evalf(70)))
    pair = Disk(gamma).effective(j=1, modes=PAIR, order=2)
    wedge = abs((gamma - RESONANCE).evalf(20, maxn=200)) / (2 * perturb.Coupling(1, 1, 1, 0).evalf(20))
    assert float(pair.exceptional_point) == approx(float(wedge), rel=1e-14)


def test_powers_of_a_tiny_parameter_are_not_taken_for_zero():
    """Next to the straight swimmer, order 4 of the squared gap goes as omega⁴."""
    tiny, small = (Disk(0, omega).effective(modes=[(1, 0), (2, 0)], order=4) for omega in ("1e-60", "1e-8"))
    assert float(tiny.squared_gap[4]) == approx(float(small.squared_gap[4]) * 1e-208, rel=1e-13)
    assert complex(tiny.exceptional_point) == approx(complex(small.exceptional_point) * 1e52, rel=1e-13)


def test_a_tiny_chirality_takes_the_point_off_the_real_axis():
    tiny, small = (Disk(4, omega).effective(j=1, modes=PAIR, order=2) for omega in ("1e-60", "1e-10"))
    expected = complex(small.exceptional_point).imag * 1e-50
    assert complex(tiny.exceptional_point).imag == approx(expected, rel=1e-13)


def test_the_nearest_of_nearly_tied_zeros_does_not_depend_on_the_digits():
    rough, fine = (Disk("1e-30").effective(j=1, modes=PAIR, order=6, digits=digits) for digits in (4, 20))
    assert complex(rough.exceptional_point) == approx(complex(fine.exceptional_point), rel=1e-3)


@pytest.mark.parametrize("model", [Slab(1), Disk(1, reactivity=1)], ids=str)
def test_paths_that_end_next_to_the_mirror(model):
    """From l = 2, second order reaches l = 1 and not l = 0."""
    short, long = (model.effective(modes=[(1, 2)], order=order) for order in (2, 4))
    assert short.coefficients == long.coefficients[:3]


def test_a_last_digit_next_to_a_half_is_rounded_once():
    found = Disk(4).effective(j=1, modes=[*PAIR, (2, 0)], order=4)
    assert str(found.coefficients[4][2, 2]) == "-0.0298022124398579"
    assert "-0.0298022124398579" in str(found)


def test_many_digits_of_the_trace_are_those_of_the_two_rates():
    pair = Disk(4).effective(j=1, modes=PAIR, order=6, digits=40)
    first, second = (Disk(4).eigenvalue_series(j=1, mode=mode, order=6, digits=45)[0] for mode in PAIR)
    with mpmath.workdps(50):
        for term, a, b in zip(pair.coefficients, first.coefficients, second.coefficients, strict=True):
            assert abs(mpmath.mpf(term.trace()) - (a + b)) <= 1e-38 * abs(a + b)


@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 3), st.integers(-2, 2)), min_size=2, max_size=5, unique=True))
def test_first_order_is_that_of_the_exact_matrices(modes):
    disk = Disk(3, 1, tumble=2)
    rows = [(l + 2) * 3 + n - 1 for n, l in modes]
    terms = disk.effective(j=1, modes=modes, order=1).coefficients
    for term, exact in zip(terms, disk.matrices(j=1, cutoffs=Cutoffs(3, 2)), strict=True):
        assert in_floats(term) == approx(in_floats(exact[rows, rows]), rel=1e-14)


def test_second_order_is_the_sum_of_schrieffer_and_wolff():
    """Eigenvalues cannot tell the canonical matrix from Bloch's; this entry can."""
    source, target = (float(perturb.Rate(n, 0, 1, 4, 0)) for n in (1, 2))
    a, b = (float(perturb.bessel_zero(0, n)) for n in (1, 2))
    z = jn_zeros(1, 200)
    there_and_back = a * z / (z**2 - a**2) * z * b / (b**2 - z**2)
    total = sum(
        (there_and_back * (1 / (source - rate) + 1 / (target - rate)) / 2).sum() for rate in (z**2, z**2 + 16)
    )
    second = Disk(4).effective(j=1, modes=[(1, 0), (2, 0)], order=2).coefficients[2]
    assert [float(second[1, 0]), float(second[0, 1])] == approx([total, total], rel=1e-6)


def test_signs_and_norms_with_other_walls():
    # The modes of the slab are cos(pi x / 2) and sin(pi x), and swimming is cos(theta) d/dx.
    first = Slab(2, 1).effective(modes=[(1, 0), (2, 1)], order=1).coefficients[1]
    assert in_floats(first) == approx(np.array([[0, 2 / 3], [-2 / 3, 0]]), rel=1e-14)
    first = Disk(2, reactivity=3).effective(j=1, modes=[(2, 0), (1, 1)], order=1).coefficients[1]
    couplings = [float(perturb.Coupling(*modes, 3)) for modes in ((2, 0, 1, 1), (1, 1, 2, 0))]
    assert [-float(first[0, 1]), -float(first[1, 0])] == approx(couplings, rel=1e-14)


def test_the_result_ignores_global_precision_and_pickles():
    with mpmath.workdps(3):
        rough = Disk(4, 1).effective(j=1, modes=PAIR, order=2, digits=25)
        text = str(rough)
    pair = pickle.loads(pickle.dumps(Disk(4, 1).effective(j=1, modes=PAIR, order=2, digits=25)))
    assert (rough, text, rough.order) == (pair, str(pair), 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Disk(RESONANCE).effective(j=1, modes=[(1, 0)], order=2), r"leave out \(1, 1\)"),
        (lambda: Disk(0, tumble=1).effective(j=2, modes=PAIR, order=2), r"leave out \(1, -1\)"),
        (lambda: Disk(1).effective(modes=[], order=2), "list of pairs"),
        (lambda: Disk(1).effective(modes=(1, 0), order=2), "a pair"),
        (lambda: Disk(1).effective(modes=PAIR * 2, order=2), "more than once"),
        (lambda: Disk(1).effective(modes=PAIR, order=121), "limit of 240"),
        (lambda: Disk(1).effective(modes=[(n, 0) for n in range(1, 32)], order=1), "limit of 30"),
        (lambda: Slab(1).effective(j=1, modes=PAIR, order=2), "must be 0 in the slab"),
        (lambda: Slab(0).effective(modes=PAIR, order=2), "continuous spectrum"),
        (lambda: Disk(1, trap=1).matrices(cutoffs=Cutoffs(1, 1)), "trap.*absorbing disk"),
        (lambda: Disk(1, reactivity=1).matrices(cutoffs=Cutoffs(1, 1)), "reactivity.*absorbing disk"),
        (lambda: Disk(1).matrices(cutoffs=Cutoffs(20, 10)), "limit of 300"),
        (lambda: Disk(1).matrices(cutoffs=(3, 2)), "Cutoffs"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_exact_matrices_are_those_that_are_diagonalized():
    disk, cutoffs = Disk("4/5", 2, tumble=3), Cutoffs(2, 2)
    a0, a1 = disk.matrices(j=-1, cutoffs=cutoffs)
    assert not (a0 + a1).has(sympy.Float)
    assert in_floats(a0 + 3 * a1) == approx(disk.diagonalize(pe=3, j=-1, cutoffs=cutoffs).matrix, rel=1e-13)
