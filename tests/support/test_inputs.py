"""Inputs, messages and tables do not depend on the user's global settings."""

import decimal
import pickle
import traceback
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import perturb
from perturb import Cutoffs, Disk, InputError, Start
from perturb.linalg.entries import exact_matrix
from perturb.support.inputs import exact
from perturb.support.tables import Table, Tabular


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (np.float64(2 / 3), "0.6666666666666666"),
        (np.array(2 / 3), "0.6666666666666666"),
        (np.float32(2 / 3), "0.6666667"),
        (np.float32(0.8), "0.8"),
    ],
)
def test_print_options_change_no_number(value, text):
    with np.printoptions(legacy="1.13", precision=2):
        assert exact(value, "x") == sympy.Rational(text)
        for matrix in ([[value[()]]], np.array([[value]])):
            assert exact_matrix(matrix).entries == {(0, 0): (Fraction(text), 0)}
        assert exact_matrix(np.array([[value]]) * 1j).entries == {(0, 0): (0, Fraction(text))}


def test_print_options_change_no_table_or_message():
    def texts():
        table = Table("abc", [[np.complex128(2 / 3 + 1j), np.float32(2 / 3), (np.int64(1), np.int64(0))]])
        with pytest.raises(InputError) as refusal:
            Cutoffs(np.float64(2 / 3), 1)
        return str(table), table.csv(), table._repr_html_(), str(refusal.value)

    expected = texts()
    with np.printoptions(legacy="1.13"):
        assert texts() == expected


@pytest.mark.parametrize("traps", [[], list(decimal.getcontext().traps)])
def test_the_decimal_context_is_neither_used_nor_changed(traps):
    with decimal.localcontext(decimal.Context(prec=2, Emin=-3, Emax=3, traps=traps)) as context:
        assert exact("1.23456e-20/7", "x") == sympy.Rational(123456, 7 * 10**25)
        assert exact_matrix(np.array([[1.23456]])).entries[0, 0][0] == Fraction("1.23456")
        with pytest.raises(InputError, match="must be a real number"):
            exact("one", "x")
        assert not any(context.flags.values())


def test_a_result_prints_the_same_at_any_mpmath_precision():
    class Third(Tabular):
        def table(self):
            return Table(["x"], [[mpmath.mpf(1) / 3]])

    with mpmath.workdps(3):
        for text in (str(Third()), Third()._repr_html_(), Third().table().csv(), str(Third().table())):
            assert "0.333333333333333" in text
        assert mpmath.mp.dps == 3


@pytest.mark.parametrize(
    "error", [InputError("r", "bad"), perturb.AccuracyError("bad"), perturb.AccuracyWarning("bad")]
)
def test_errors_have_their_public_name_and_pickle(error):
    assert traceback.format_exception_only(error) == [f"perturb.{type(error).__name__}: {error}\n"]
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_a_repr_shows_tumble_only_if_there_is_any():
    assert repr(Disk(1)) == "Disk(gamma=1, omega=0)"
    assert repr(Disk(0, tumble=0.5)) == "Disk(gamma=0, omega=0, tumble=0.5)"
    assert repr(Start("1/3")) == "Start(r=1/3, phi=0, theta=None)"
