"""Dyson terms with no sum left, against the closed-form moments, the Galerkin solvers and each other."""

import json
from functools import partial

import mpmath
import numpy as np
import pytest
import scipy.special
import sympy as sp

import perturb
from perturb import Cutoffs, Disk, InputError, Start, laplace_term, residue_term
from perturb.cli.main import main
from tests.tolerance import approx

START = Start(r=0.4, phi=0.3, theta=1)
NAMES = "gamma omega tumble r0 phi0 theta0 z"
TURNING = [{}, {"omega": 1.5}, {"tumble": 2}, {"omega": -1.5, "tumble": 2}]

compiled = partial(sp.lambdify, docstring_limit=0)  # printing the docstring would take most of the time


def flags(turning):
    return {"chiral": "omega" in turning, "tumbling": "tumble" in turning}


def arguments(gamma, turning, mode=None):
    n, l = mode or (1, 0)
    return (
        gamma,
        turning.get("omega", 0),
        turning.get("tumble", 0),
        0.4,
        0.3,
        1,
        perturb.bessel_zero(l, n, 40),
    )


def formula_value(term, s, gamma, turning, mode=None):
    function = compiled(sp.symbols(f"s {NAMES}"), term.expression, "mpmath", cse=True)
    with mpmath.workdps(40):
        return complex(function(*map(mpmath.mpmathify, (s, *arguments(gamma, turning, mode)))))


def summed(term, t, gamma, turning, mode=None):
    """The printed sums, through 12 zeros, by scipy."""
    n = sp.Symbol("n")
    sums = {x: sp.Dummy() for x in term.expression.atoms(sp.Sum)}
    functions = {"BesselZero": lambda l, n: scipy.special.jn_zeros(l, 12)[n - 1] + 0j}
    values = [complex(x) for x in (t, *arguments(gamma, turning, mode))]
    symbols = sp.symbols(f"t {NAMES}")
    totals = []
    for x in sums:
        _, low, high = x.limits[0]
        indices = np.arange(int(low), int(min(high, 12)) + 1)
        totals.append(compiled([n, *symbols], x.function, [functions, "scipy"])(indices, *values).sum())
    whole = compiled([*symbols, *sums.values()], term.expression.xreplace(sums), "scipy")
    return whole(*values, *totals)


@pytest.mark.parametrize("turning", TURNING)
@pytest.mark.parametrize("gamma", [0, 1e-9, 1e6])
def test_at_zero_the_transforms_are_the_moments(gamma, turning):
    mean, second = (
        perturb.closed_form_moment(3, k=k, **flags(turning)).coefficients(gamma, 0.4, 0.7, **turning)
        for k in (1, 2)
    )
    for q in range(4):
        # A complex step gives the derivative without a difference.
        survival, passage = (
            laplace_term(q, quantity, **flags(turning)).values([0, 1e-10j], gamma, start=START, **turning)
            for quantity in ("survival", "first_passage")
        )
        assert survival[0] == approx(mean[q], rel=1e-13, abs=0)
        assert -2e10 * survival[1].imag == approx(second[q], rel=1e-6, abs=0)
        assert passage[0] == (q == 0)
        assert -1e10 * passage[1].imag == approx(mean[q], rel=1e-13, abs=0)


CASES = [
    (3, "survival", 0, None, {}),
    (1, "first_passage", 0, None, {"omega": -1.5, "tumble": 2}),
    (2, "amplitude", 0, (2, 0), {}),
    (2, "amplitude", 0, (1, -1), {}),  # l and -l share their poles
    (2, "amplitude", 1, (2, 2), {}),  # l = 0 and 2 share a wavenumber
    (2, "amplitude", -2, (3, -1), {"omega": 1.5}),  # the mode's zero is one of l = 1 too
    (0, "amplitude", 1, (2, -3), {"tumble": 2}),
]


@pytest.mark.parametrize(("order", "quantity", "j", "mode", "turning"), CASES)
@pytest.mark.slow
def test_the_formulas_have_the_values(order, quantity, j, mode, turning):
    options = {"j": j, "mode": mode, **flags(turning)}
    transform, in_time = laplace_term(order, quantity, **options), residue_term(order, quantity, **options)
    value = transform.values(-3 + 2j, 2.5, start=START, **turning)[0]
    assert formula_value(transform, -3 + 2j, 2.5, turning, mode) == approx(value, rel=1e-13, abs=0)
    value = in_time.values(0.06, 2.5, start=START, **turning)[0]
    assert summed(in_time, 0.06, 2.5, turning, mode) == approx(value, rel=1e-9, abs=0)


def test_the_definitions_of_a_sum_give_its_names():
    term = residue_term(2, "amplitude", j=1, mode=(2, -1), tumbling=True)
    (k, wavenumber), (_, ratio) = list(term.definitions.items())[:2]
    assert not term.expression.atoms(type(k))
    point = dict(zip(sp.symbols("n gamma tumble z"), (3, 2, 1, perturb.BesselZero(1, 2)), strict=True))
    for name in term.readable.atoms(type(k)):
        general = (wavenumber if name.letter == "k" else ratio.xreplace({k: wavenumber})).xreplace(
            dict(zip(k.slots, name.slots, strict=True))
        )
        used = term._written[1][name].xreplace(term._written[1])
        assert complex(general.xreplace(point)) == approx(complex(used.xreplace(point)), rel=1e-12)


@pytest.mark.parametrize("s", [0, -0.8, -3.2])
def test_removable_singularities_are_limits(s):
    term = laplace_term(3)
    with mpmath.workdps(150):
        near = compiled(sp.symbols("s gamma r0 phi0 theta0"), term.expression, "mpmath", cse=True)(
            mpmath.mpf(str(s)) + mpmath.mpf("1e-20"), *map(mpmath.mpf, ("0.8", "0.4", "0.3", "1"))
        )
    assert term.values(s, 0.8, start=START)[0] == approx(float(near.real), rel=1e-14, abs=0)


def test_large_s_leaves_the_short_time_expansion():
    # M^(1) is t u . grad of the conjugate mode, at first; so is its transform, times s^2.
    z, s = float(perturb.bessel_zero(0, 1)), 1e30
    slope = -z * np.sqrt(2) * scipy.special.j1(0.4 * z) / scipy.special.j1(z) * np.cos(0.7) / (2 * np.pi)
    assert laplace_term(1, "amplitude", mode=(1, 0)).values(s, 3, start=START)[0] * s**2 == approx(slope)
    terms = Disk(3).amplitudes([0, 1e-14], order=1, mode=(1, 0), start=START).terms[:, 0]
    assert terms[1] == approx([0, 1e-14 * slope], rel=1e-10, abs=0)
    assert terms[0, 0] == approx(terms[0, 1], rel=1e-12)


@pytest.mark.filterwarnings("ignore::perturb.AccuracyWarning")
@pytest.mark.parametrize(
    ("disk", "start"),
    [
        (Disk(0), START),
        (Disk(perturb.resonance(0, (2, 0), (1, 1))), START),
        (Disk(0.8, 3, tumble=1), Start.uniform(theta=2)),
    ],
)
def test_the_sums_agree_with_the_polynomial_basis(disk, start):
    turning = {"omega": disk.omega, "tumble": disk.tumble}
    sums = disk.survival(0.15, pe=2, order=2, start=start, tol=1e-11)
    for quantity in ("survival", "first_passage"):
        terms = (residue_term(q, quantity, chiral=True, tumbling=True) for q in range(3))
        total = sum(2**q * x.values(0.15, disk.gamma, start=start, **turning) for q, x in enumerate(terms))
        assert total == approx(getattr(sums, quantity), rel=1e-10)


@pytest.mark.parametrize(
    ("disk", "j", "mode", "start"),
    [
        (Disk(0), 1, (2, -1), START),
        (Disk(perturb.resonance(1, (1, 0), (1, 1))), 1, (1, 1), Start(0.5, 0.3)),
        (Disk(0.8, -4, tumble=1), -1, (1, 1), Start.uniform(theta=2)),
        (Disk(2), 0, (2, 0), Start.uniform()),
        (Disk(2), 2, (1, -1), Start(theta=1)),
    ],
)
def test_truncations_tend_to_the_untruncated_amplitudes(disk, j, mode, start):
    question = {"t": [0, 0.1], "j": j, "order": 2, "mode": mode, "start": start}
    exact = disk.amplitudes(**question).terms
    coarse, fine = (
        abs(disk.amplitudes(**question, cutoffs=Cutoffs(n, 3)).terms - exact).max(axis=(1, 2))
        for n in (10, 40)
    )
    size = abs(exact).max(axis=(1, 2))
    assert size.max() > 0
    assert np.all(fine <= np.minimum(1e-3 * size, coarse / 8) + 1e-14 * size)


@pytest.mark.parametrize(
    ("gamma", "omega", "t"), [(0.8, 1e5, 0.3), (0.8, 60, 0.5), (0.8, 0, 40), (300, 0, 0.4)]
)
def test_fast_turning_and_long_times(gamma, omega, t):
    terms = Disk(gamma, omega).amplitudes(t, j=1, order=1, mode=(2, 0), start=START).terms
    for q in (0, 1):
        term = residue_term(q, "amplitude", j=1, mode=(2, 0), chiral=True)
        assert terms[q, 0, 0] == approx(summed(term, t, gamma, {"omega": omega}, (2, 0)), rel=1e-10, abs=0)


def test_a_selected_mode_keeps_the_error_of_its_channel():
    question = {"t": 2, "order": 2, "cutoffs": Cutoffs(3, 2), "start": START}
    every, one = Disk(1).amplitudes(**question), Disk(1).amplitudes(**question, mode=(3, -2))
    assert one.modes == [(3, -2)]
    assert np.array_equal(one.terms[:, 0], every.terms[:, every.modes.index((3, -2))])
    assert np.array_equal(one.error, every.error)


@pytest.mark.parametrize(
    ("parameter", "call"),
    [
        ("order", lambda: laplace_term(9)),
        ("order", lambda: residue_term(-1)),
        ("quantity", lambda: laplace_term(1, "mean")),
        ("mode", lambda: laplace_term(1, "amplitude")),
        ("mode", lambda: residue_term(1, mode=(1, 0))),
        ("j", lambda: laplace_term(1, j=1)),
        ("chiral", lambda: laplace_term(1, chiral=2)),
        ("omega", lambda: laplace_term(1).values(1, 1, omega=1)),
        ("s", lambda: laplace_term(1).values([1, np.nan], 1)),
        ("s", lambda: laplace_term(1).values([], 1)),
        ("s", lambda: laplace_term(1).values([1, [2, 3j]], 1)),
        ("start", lambda: laplace_term(1).values(1, 1, start=0.4)),
        ("t", lambda: residue_term(1).values(-1, 1)),
        ("cutoffs", lambda: Disk(1).amplitudes(1, order=1)),
        ("digits", lambda: Disk(1).amplitudes(1, order=1, mode=(1, 0), digits=20)),
        ("mode", lambda: Disk(1).amplitudes(1, order=1, mode=(0, 0))),
        ("mode", lambda: Disk(1).amplitudes(1, order=1, mode=(3, 0), cutoffs=Cutoffs(2, 1))),
    ],
)
def test_bad_input(parameter, call):
    with pytest.raises(InputError) as caught:
        call()
    assert caught.value.parameter == parameter


def test_the_derivation_catches_a_wrong_residue(monkeypatch):
    monkeypatch.setattr("perturb.paper.transforms.residues.factorial", lambda power: 1 + power)
    monkeypatch.setattr("perturb.derivations.laplace.CIRCLE", 8)
    claim = perturb.derive("residue_sums").claims[0]
    assert claim.residual != 0 and claim.error > 1e-4


def test_the_commands(capsys):
    def answer(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    names = {x.name: x for x in sp.symbols(f"s t n {NAMES}")} | {"BesselZero": perturb.BesselZero}
    for view, make in (("laplace", laplace_term), ("residues", residue_term)):
        text = answer(f"dyson --order 1 --{view} amplitude --j 1 --mode 2 -1 --omega omega")["expression"]
        read, made = sp.sympify(text, names), make(1, "amplitude", j=1, mode=(2, -1), chiral=True).expression
        point = {x: sp.Float(k + 2, 30) / 11 for k, x in enumerate(names.values()) if x in made.free_symbols}
        point[names["n"]] = sp.S.One
        finite = [x.replace(sp.Sum, lambda term, _: term).xreplace(point).evalf() for x in (read, made)]
        assert complex(finite[0]) == approx(complex(finite[1]), rel=1e-12)
    fields = answer("amplitudes --gamma 0.8 --j 1 --mode 1 0 --order 1 --t 0.05 --r0 0.4 --theta0 1")
    assert fields["terms"][1] == [[approx([-0.00486100297421585, 0.00664935044313967], rel=1e-10)]]
    for extra in ("--gamma 1", "--omega 2", "--n-max 2", "--r0 0.5", "--format python"):
        assert main(f"dyson --order 1 --laplace survival {extra}".split()) == 2
        assert extra.split()[0] in capsys.readouterr().err
