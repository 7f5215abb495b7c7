"""The public surface: seen by tools, safe in threads, unmoved by the user's global settings."""

import dataclasses
import inspect
import subprocess
import sys
import typing
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import flint
import jedi
import mpmath
import numpy as np
import pytest

import perturb
from perturb import Cutoffs, Disk, Start

ROOT = Path(__file__).parent.parent
DISK, SMALL, START = Disk(4, tumble=1), Cutoffs(2, 1), Start(r=0.4, theta=1)
TURN = [[0, 0], [0, 2]], [[1, 1], [-2, 0]]


def point():
    return perturb.pencil_exceptional_point(*TURN, 0.5, 1, digits=30, certify=True)


def series():
    return DISK.eigenvalue_series(j=1, mode=(1, 0), order=14, cutoffs=SMALL, digits=20)[0]


CALLS = {
    "survival": lambda: DISK.survival([0, 0.1, 200], pe=4, start=START),
    "density": lambda: DISK.density("radial", 0.1, pe=4, r=[0, 0.5]),
    "rare escape": lambda: DISK.moments(pe=1, reset=400),
    "quantiles": lambda: DISK.quantiles(pe=1, cutoffs=SMALL),
    "spectrum": lambda: DISK.spectrum(pe=4, j=1, count=2, digits=20),
    "lab spectrum": lambda: perturb.LabDisk(3, 1, 1, 1).spectrum(count=1, digits=20),
    "eigenvectors": lambda: DISK.diagonalize(pe=4, cutoffs=SMALL).evolve(np.ones(6), 300).tolist(),
    "branches": lambda: DISK.eigenvalue_branches([0, 4], j=1, count=2, cutoffs=SMALL),
    "amplitudes": lambda: DISK.amplitudes(0.1, order=2, cutoffs=SMALL, start=START, digits=25),
    "kernel": lambda: DISK.dyson_kernel(order=8, cutoffs=SMALL).survival([0.1, 1e3], 0.5).values.tolist(),
    "point": point,
    "chain": lambda: point().jordan_chain(),
    "puiseux": lambda: [mpmath.nstr(c, 30) for c in point().puiseux(3)],
    "sweep": lambda: perturb.sweep([3, 4], 1, pe_max=5, lambda_max=20, cutoffs=SMALL, digits=25),
    "tuned": lambda: Disk(8, 0.5).tuned_exceptional_point(2 + 0.03j, 43.4 + 0.7j, j=1, cutoffs=Cutoffs(2, 2)),
    "series": series,
    "radius": lambda: series().radius,
    "resummed": lambda: (
        str(series().pade(1)),
        str(series().quadratic(1)[0]),
        mpmath.nstr(series().sum(1), 20),
    ),
    "moment series": lambda: DISK.moment_series(order=4, start=START, digits=25),
    "pencil series": lambda: perturb.pencil_series([[0, 0.1], [0.1, 2]], TURN[1], order=4, digits=25)[0],
    "zero": lambda: mpmath.nstr(perturb.bessel_zero(2, 3, 40), 40),
    "resonance": lambda: Disk(perturb.resonance(1, (1, 0), (1, 1))).spectrum(pe=1, j=1, count=1, digits=20),
    "closed form": lambda: perturb.closed_form_rate(2).coefficients(1e-9).tolist(),
    "simulation": lambda: DISK.simulate(0.1, pe=4, particles=200),
}


def answer(name):
    result = CALLS[name]()
    return str(result), repr(result) if name in ("point", "sweep") else ""


@pytest.mark.parametrize("name", CALLS)
def test_global_settings_change_nothing_and_are_left_alone(name):
    with mpmath.workdps(3), flint.ctx.workprec(8), np.errstate(all="raise"), np.printoptions(legacy="1.13"):
        unusual = answer(name)
        assert (mpmath.mp.dps, flint.ctx.prec, set(np.geterr().values())) == (3, 8, {"raise"})
    assert unusual == answer(name)


def test_threads_get_the_answers_of_one_thread():
    names, before = [name for name in CALLS if name != "tuned"], (mpmath.mp.prec, flint.ctx.prec)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(answer, names * 2))
    assert (mpmath.mp.prec, flint.ctx.prec) == before
    assert found == [answer(name) for name in names] * 2


def public_calls():
    owners = [perturb, perturb.plot, Disk, perturb.LabDisk]
    found = [getattr(x, name) for x in owners for name in getattr(x, "__all__", dir(x)) if name[0] != "_"]
    return [x for x in found if inspect.isfunction(x)]


@pytest.mark.parametrize("call", public_calls(), ids=lambda call: call.__qualname__)
def test_signatures_and_result_fields_have_real_types(call):
    signature, vague = inspect.signature(call), (inspect.Parameter.empty, typing.Any, "Any")
    named = [p for p in signature.parameters.values() if p.name != "self" and p.kind is not p.VAR_KEYWORD]
    assert [p.name for p in named if p.annotation in vague] == []
    assert (result := signature.return_annotation) not in vague
    if dataclasses.is_dataclass(result):
        assert [field.name for field in dataclasses.fields(result) if field.type in vague] == []


def test_mypy_catches_slips_in_a_users_script(tmp_path):
    lines = [
        "import perturb",
        "curve = perturb.Disk(gamma='4/5', tumble=1).survival([0.1], pe=4, start=perturb.Start(r=0.4))",
        "print(curve.survival[0], perturb.dyson_term(3), perturb.plot.survival(curve))",
        "perturb.Dsik(1)",
        "curve.survivl",
        "perturb.Disk(1).moments(Pe=4)",
        "perturb.LabDisk(1, 1, 1, 1).moments().mean.upper()",
        "perturb.Disk(1).exceptional_points(j=1, pe_max=4, lambda_max=40)[0].knd",
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", str(tmp_path / "user.py")]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert {int(line.split(":")[1]) for line in said.splitlines() if ": error" in line} == {4, 5, 6, 7, 8}, (
        said
    )


def test_an_editor_completes_names_arguments_and_fields():
    def offered(code):
        with warnings.catch_warnings(action="ignore"):
            return {
                x.name for x in jedi.Script(f"import perturb\n{code}", project=jedi.Project(ROOT)).complete()
            }

    assert offered("perturb.") >= set(perturb.__all__)
    assert "cutoffs=" in offered("perturb.Disk(1).survival(0.1, cu")
    assert "first_passage" in offered("perturb.Disk(1).survival(0.1, pe=1).")
    assert "pade" in offered("perturb.Disk(1).moment_series(order=4).")
    assert "variance" in offered("perturb.LabDisk(1, 1, 1, 1).moments().")
    assert "puiseux" in offered("perturb.pencil_exceptional_point(a, b, 1, 1).")


def test_the_stub_exports_what_it_imports():
    scope = {"__name__": "perturb", "__package__": "perturb"}
    exec((ROOT / "perturb" / "__init__.pyi").read_text(), scope)  # the project's own text
    assert sorted(scope["__all__"]) == perturb.__all__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Disk(), r"Disk.__init__\(\) missing"),
        (lambda: DISK.moments(Pe=4), r"Disk.moments\(\) got an unexpected keyword argument 'Pe'"),
        (lambda: DISK.spectrum(), r"Disk.spectrum\(\) missing .* 'pe'"),
    ],
)
def test_a_wrong_call_names_the_disk(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_a_warning_points_to_the_users_line():
    with pytest.warns(perturb.AccuracyWarning) as caught:
        DISK.survival(0.5, pe=4, order=2, cutoffs=SMALL)
    assert caught[0].filename == __file__
