"""A misspelt command or option gets a suggestion."""

import sys

import pytest

from perturb.cli.main import main


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("moments --gama 1", "--gamma"),
        ("survival --tt 1", "--t"),
        ("momnets", "moments"),
        ("ep -gamma", "--gamma"),
    ],
)
def test_a_slip_gets_a_suggestion(line, meant, capsys):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(line.split()))
    assert capsys.readouterr().err.endswith(f"did you mean {meant}?\n")
