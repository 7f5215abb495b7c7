"""Long tables are made in blocks, and shown in part."""

import numpy as np
import pytest

from perturb.cli import report
from perturb.cli.main import main
from perturb.models.lines import ExceptionalLine
from perturb.support import tables


@pytest.mark.parametrize("output", [[], ["--csv"], ["--json"]])
@pytest.mark.parametrize(
    "line",
    [
        "density radial --pe 1 --gamma 1 --t 1 2 3 --r 0:1:9 --n-max 2 --l-max 1",
        "simulate --pe 1 --gamma 1 --t 0.1:1:9 --particles 10 --dt 0.1 --radial-bins 2 --exit-times",
    ],
)
def test_an_answer_in_blocks_is_the_same_answer(line, output, capsys, monkeypatch):
    assert main([*line.split(), *output]) == 0
    whole = capsys.readouterr().out
    for module in (tables, report):
        monkeypatch.setattr(module, "BLOCK", 4)
    assert main([*line.split(), *output]) == 0 and capsys.readouterr().out == whole


def test_a_long_table_makes_no_cells_in_advance():
    values = np.linspace(0, 1, 10**6)
    table = tables.measured_table({}, {"y": (values, values / 1e6)}, {}, "")
    assert isinstance(table.rows, tables.Rows) and table.rows[-1][0].text == "1"
    assert np.array_equal(table.to_pandas()["y"], values)


def test_a_line_prints_its_ends_and_its_fold():
    pe = np.linspace(1, 2, 245)
    line = ExceptionalLine(4 - (pe - pe[100]) ** 2, pe, pe, 1e-9, ("gamma", "gamma"))
    shown = [row.split() for row in str(line).splitlines()[3:]]
    assert len(shown) == 10 and (shown[0][1], shown[-1][1]) == ("1", "2") and "4" in [x[0] for x in shown]
    assert len(line.to_pandas()) == len(np.asarray(line)) == line.table().csv().count("\n") - 1 == 245
