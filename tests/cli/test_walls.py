"""Walls, traps and other domains from the command line."""

import json

import pytest

from perturb.cli.main import main
from tests.swimmers.conformance import assert_within


@pytest.mark.parametrize(
    ("line", "field", "expected"),
    [
        # The values are from a Galerkin method by quadrature, in another program.
        (
            "moments --pe 6 --gamma 1 --omega 4 --tumble 3 --trap 2 --reactivity 8 --r0 0.5 --theta0 1",
            "moments",
            [0.16177634694976617, 0.0443431808566267],
        ),
        (
            "exits --pe 6 --gamma 1 --domain annulus --inner 0.3 --r0 0.6 --theta0 2",
            "probabilities",
            [0.46356531076384255, 0.5364346892361574],
        ),
        (
            "exits --R 2 --D 4 --D-rot 2 --v 10 --domain slab --x0 0.4 --theta0 1",
            "probabilities",
            [0.20126395419766352, 0.7987360458023365],
        ),
        (
            "density radial --r 0.3 1 --pe 5 --gamma 2 --reactivity 0 --t inf",
            "density",
            [[0.17730460950886903, 4.868165156112473]],
        ),
        (
            "survival --pe 4 --gamma 1 --reactivity 0 inf --domain slab --x0 -0.3 --t 0.1 0.6",
            "survival",
            [0.989927783058618, 0.6234502999367456],
        ),
        (
            "exits --pe 4 --gamma 0.8 --r0 0.2 --theta0 1.5 --phi 0 1 3",
            "density",
            [0.16150457530449933, 0.4597728082185778, 0.06356251214808128],
        ),
        ("moments --pe 5 --gamma 2 --domain slab --x0 0.2 --theta0 1 --wall 1", "mean", 0.235769319773237),
        # A passive particle in the slab, by its sine series.
        (
            "survival --pe 0 --gamma 1 --domain slab --x0 -0.5 --t 1 --wall right",
            "survival",
            [0.152636744944],
        ),
    ],
)
def test_commands(line, field, expected, capsys):
    assert main([*line.split(), "--json"]) == 0
    assert_within(json.loads(capsys.readouterr().out)[field], expected, 1e-9)


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("moments --pe 1 --gamma 1 --inner 0.3", "--inner"),
        ("moments --pe 1 --gamma 1 --domain annulus", "--inner"),
        ("moments --pe 1 --gamma 1 --domain annulus --inner 0.3", "--r0"),
        ("exits --pe 1 --gamma 1 --domain slab --phi 0", "--phi"),
        ("exits --pe 1 --gamma 1 --domain slab --wall 0", "--wall"),
        ("moments --pe 1 --gamma 1 --domain slab --wall 2", "--wall"),
        ("moments --pe 1 --gamma 1 --domain slab --wall 0 --x 0", "--wall"),
        ("moments --pe 1 --gamma 1 --domain slab --wall 0 --optimal-reset", "--wall"),
        ("survival --pe 1 --gamma 1 --domain slab --wall 0 --t 1 --reset 1", "--reset"),
        ("moments --pe 1 --gamma 1 --x0 0.3", "--x0"),
        ("moments --pe 1 --gamma 1 --domain slab --n-max 2 --l-max 2", "--n-max"),
        ("spectrum --pe 1 --resonance 1 1 0 1 1 --trap 1", "--resonance"),
        ("series moment --order 2 --symbolic --reactivity 1", "--reactivity"),
        ("amplitudes --gamma 1 --order 1 --t 1 --mode 1 0 --trap 1", "--trap"),
    ],
)
def test_commands_refuse_by_name(line, option, capsys):
    assert main(line.split()) == 2
    assert f"error: {option}:" in capsys.readouterr().err
