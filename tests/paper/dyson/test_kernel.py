"""Float64 and precise Dyson terms, against each other and against matrix exponentials."""

import json
import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import perturb
from perturb import AccuracyError, AccuracyWarning, Cutoffs, Disk, InputError, Start
from perturb.cli.main import main
from perturb.linalg import panels
from perturb.linalg.panels import DysonPanels
from perturb.printing.runtime.divided import stable_convolution
from tests.swimmers.channels import channel
from tests.tolerance import approx

START = Start(0.2, 0.3, 1.5)
TIMES = [0, 1e-4, 0.003, 0.05, 0.7, 5]


def assert_each_order_is_right(disk, times=TIMES, order=20, **options):
    ours = disk.amplitudes(times, order=order, **options).terms
    precise = disk.amplitudes(times, order=order, digits=17, **options).terms.astype(complex)
    assert np.all(np.abs(ours - precise).max(axis=1) <= 1e-10 * np.abs(precise).max(axis=1) + 1e-298)


@pytest.mark.parametrize("gamma", [0, 0.8, "8.898785", perturb.resonance(1, (1, 0), (1, 1)), 1e3, 1e9])
def test_twenty_orders(gamma):
    assert_each_order_is_right(Disk(gamma), j=1, cutoffs=Cutoffs(3, 2), start=START)


@given(
    st.sampled_from([0, 1e-9, 4, 100]),
    st.sampled_from([0, 1, -20]),
    st.integers(-2, 4),
    st.sampled_from([Start(), Start(0, 0, 1), Start(0.5), Start.uniform(1), Start("0.999999999999", 1e9, 2)]),
)
def test_any_channel_and_start(gamma, omega, j, start):
    assert_each_order_is_right(Disk(gamma, omega), order=8, j=j, cutoffs=Cutoffs(2, 2), start=start)


@pytest.mark.slow
def test_order_forty():
    assert_each_order_is_right(Disk(0.8), order=40, cutoffs=Cutoffs(2, 2), start=START)


@pytest.mark.parametrize(("omega", "cutoffs"), [(200, Cutoffs(1, 7)), (1e7, Cutoffs(1, 2))])
def test_fast_turning(omega, cutoffs):
    assert_each_order_is_right(Disk(0, omega), [4.52], cutoffs=cutoffs, start=Start(0.2, 0, 0))


def test_a_common_phase_of_many_turns():
    times = [Fraction(1, 3), 0.3, 0.7]
    assert_each_order_is_right(Disk(0, 1e9), times, order=1, j=1, cutoffs=Cutoffs(2, 0), start=START)


def test_second_solution_exposes_a_bad_first_one(monkeypatch):
    arguments = ([1.0, 30.0], [[0.0, -3.0], [3.0, 0.0]], [[1.0], [1.0]], 6)
    assert not DysonPanels(*arguments).doubtful([0.5, 3]).any()
    spoilt = DysonPanels(*arguments)
    with monkeypatch.context() as patch:
        patch.setattr(panels, "_DERIVATIVE", panels._DERIVATIVE * (1 + 1e-9))
        spoilt([3])
    assert spoilt.doubtful([3]).any()


def test_precise_terms_against_a_matrix_exponential():
    """The reference shares nothing with the package: mpmath's zeros, Bessel functions and expm."""
    modes, order = [(1, -1), (1, 0), (1, 1)], 3
    with mpmath.workdps(60):
        z = [mpmath.besseljzero(abs(l), n) for n, l in modes]
        system, initial = mpmath.zeros(12), mpmath.zeros(12, 1)
        for i, (_, l) in enumerate(modes):
            radial = mpmath.besselj(l, z[i] / 5) / mpmath.besselj(l + 1, z[i]) / (mpmath.sqrt(2) * mpmath.pi)
            initial[i] = radial * mpmath.expj(-l * mpmath.mpf("0.3") - (1 - l) * 1.5)
            for q in range(order + 1):
                system[3 * q + i, 3 * q + i] = -(z[i] ** 2 + 4 * (1 - l) ** 2 + 2j * (1 - l))
                for k in (k for k in (i - 1, i + 1) if q and 0 <= k < 3):
                    system[3 * q + i, 3 * q - 3 + k] = z[i] * z[k] / (z[i] ** 2 - z[k] ** 2)
        expected = mpmath.expm(system / 10) * initial
    before = mpmath.mp.prec, flint.ctx.prec
    result = Disk(4, 2).amplitudes(0.1, j=1, order=order, cutoffs=Cutoffs(1, 1), start=START, digits=45)
    assert (mpmath.mp.prec, flint.ctx.prec) == before
    for ours, theirs in zip(pickle.loads(pickle.dumps(result)).terms.ravel(), expected, strict=True):
        assert abs(ours - theirs) < 1e-45 * abs(theirs)


@pytest.mark.parametrize("omega", [0, 3])
def test_sums_meet_the_full_exponential(omega):
    disk, cutoffs = Disk(0.8, omega), Cutoffs(4, 3)
    starts, pes, times = [Start(), Start(0.4), START, Start.uniform()], [0, 1.5, 4], [0, 0.01, 0.4]
    kernel = disk.dyson_kernel(order=34, cutoffs=cutoffs)
    with pytest.warns(AccuracyWarning, match="outside|negative"):  # so few modes cannot resolve t = 0
        survival, flux = kernel.survival(times, pes, starts), kernel.first_passage(times, pes, starts)
    whole = channel(disk, 0, cutoffs)
    for s, p, i in np.ndindex(survival.values.shape):
        matrix = (whole.pencil.a0 + pes[p] * whole.pencil.a1).toarray()
        state = scipy.linalg.expm(-matrix * times[i]) @ whole.start_vector(starts[s])
        assert survival.values[s, p, i] == approx(whole.weights() @ state, abs=1e-11)
        assert flux.values[s, p, i] == approx(whole.weights() @ matrix @ state, abs=1e-10)


@pytest.mark.parametrize("order", [2, 7, 12])
def test_a_short_sum_warns_and_its_error_covers_it(order):
    disk, cutoffs = Disk(0.8), Cutoffs(4, 3)
    truth = disk.dyson_kernel(order=40, cutoffs=cutoffs).survival([0.1, 0.5], 4).values
    with pytest.warns(AccuracyWarning):
        short = disk.dyson_kernel(order=order, cutoffs=cutoffs).survival([0.1, 0.5], 4)
    assert np.all(abs(short.values - truth) <= short.error)
    assert np.all(short.error <= 10 * abs(short.values - truth))


@pytest.mark.parametrize("count", [2, 9])
def test_many_starts_at_once(count):
    kernel = Disk(4).dyson_kernel(order=6, cutoffs=Cutoffs(2, 1), j=1)
    starts = [Start(k / 10, k, 1) for k in range(count)]
    together = kernel.amplitudes([0.5, 0.01], starts)
    alone = kernel.amplitudes([0.5, 0.01], starts[-1])
    assert np.all(abs(together[:, :, -1] - alone).max(axis=1) <= 1e-10 * abs(alone).max(axis=1))


def test_panels_past_the_storage_limit_and_in_bands(monkeypatch):
    whole = channel(Disk(1), 0, Cutoffs(10, 7))
    diagonal, vector = whole.diagonal(), whole.start_vector(START)
    monkeypatch.setattr(panels, "STORED_BYTES", 0)
    terms = DysonPanels(diagonal.rates, diagonal.couplings, vector[:, None], 12)([0.1, 1e300])[:, :, 0]
    expected = scipy.linalg.expm(0.1 * (0.5 * diagonal.couplings - np.diag(diagonal.rates))) @ vector
    np.testing.assert_allclose(0.5 ** np.arange(13) @ terms[..., 0], expected, atol=1e-13)
    assert not terms[..., 1].any()


def test_panels_refuse_what_they_cannot_follow():
    with pytest.raises(AccuracyError):
        DysonPanels([1, 1 + 1e8j], [[0, 1], [-1, 0]], [[1], [1]], 2)([1])


@given(
    st.lists(st.sampled_from([0, 5.0, 5 + 1e-13, 5.001, 40, 900, 1e9]), min_size=1, max_size=21),
    st.sampled_from([1e-4, 0.05, 5]),
)
def test_stable_convolution(rates, time):
    expected = perturb.lambdify(
        [], perturb.path_factor(rates).subs("t", perturb.support.inputs.exact(time, "t")), digits=17
    )()
    assert stable_convolution(time, *rates) == approx(float(expected), rel=1e-12, abs=1e-300)


@pytest.mark.parametrize(
    ("change", "parameter"),
    [
        ({"t": -1}, "t"),
        ({"t": np.nan}, "t"),
        ({"t": -1, "digits": 20}, "t"),
        ({"order": 101}, "order"),
        ({"cutoffs": (2, 1)}, "cutoffs"),
        ({"start": 0.2}, "start"),
        ({"digits": 0}, "digits"),
        ({"t": np.zeros(10**6), "order": 50}, "t"),
        ({"cutoffs": Cutoffs(50, 40), "digits": 20}, "n_max"),
        ({"cutoffs": Cutoffs(40, 1), "order": 100, "digits": 20}, "order"),
    ],
)
def test_bad_amplitudes_are_refused(change, parameter):
    with pytest.raises(InputError) as caught:
        Disk(1).amplitudes(**{"t": 1, "order": 2, "cutoffs": Cutoffs(2, 1)} | change)
    assert caught.value.parameter == parameter


def test_amplitudes_command(capsys):
    command = (
        "amplitudes --gamma 0.8 --omega 1 --j 1 --n-max 2 --l-max 1 --order 3 --t 0 0.1 --r0 0.2 --theta0 1.5"
    )
    answers = []
    for extra in ("--json", "--json --digits 25"):
        assert main(f"{command} {extra}".split()) == 0
        answers.append(json.loads(capsys.readouterr().out))
    plain, precise = answers
    assert plain["modes"][:3] == [[1, -1], [2, -1], [1, 0]]
    assert np.shape(plain["terms"]) == (4, 6, 2, 2) and isinstance(precise["terms"][3][0][1][0], str)
    np.testing.assert_allclose(plain["terms"], np.array(precise["terms"], dtype=float), atol=1e-14)
    assert main(command.split()) == 0
    assert len(capsys.readouterr().out.splitlines()) == 2 + 4 * 6 * 2
