"""Pictures of a user's matrices carry the user's symbols."""

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

from perturb import InputError, MatrixModel, plot
from perturb.plot.canvas import symbol_label
from tests.tolerance import approx

drive, rate = sympy.symbols("Omega Gamma")
PAIR = sympy.Matrix([[-5, 0, 0], [0, 0, drive], [0, -drive, rate]])


def axes():
    return Figure().add_subplot()


def test_branches_points_and_a_spectrum():
    model = MatrixModel(PAIR, drive).subs({rate: 2})
    points, at = model.exceptional_points(p_max=2), np.linspace(0, 1.5, 9)
    ax = plot.spectrum(model.eigenvalue_branches(at), points, axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\Omega$", r"Re $\lambda$")
    assert ax.lines[1].get_ydata() == approx((1 - np.emath.sqrt(1 - at**2)).real, abs=1e-12)
    assert ax.collections[0].get_offsets().tolist() == [[1, 1]]
    assert not plot.spectrum(model.eigenvalue_branches(at, count=1), points, axes()).collections
    assert plot.exceptional_points(points, axes()).get_xlabel() == r"$\Omega$"
    assert plot.exceptional_points([], axes(), parameter=rate).get_xlabel() == r"$\Gamma$"
    assert plot.spectrum(model.spectrum(p=1), ax=axes()).get_ylabel() == r"Im $\lambda$"


def test_lines_lie_in_one_plane():
    line, swapped = (
        MatrixModel(PAIR, names).exceptional_line(guess, 1, q=q, q_range=(q, q + 0.1), p_max=guess + 0.01)
        for names, guess, q in [((drive, rate), 1, 2), ((rate, drive), 2, 1)]
    )
    ax = plot.exceptional_lines(line, axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\Gamma$", r"$\Omega$")
    assert ax.lines[0].get_ydata() == approx(ax.lines[0].get_xdata() / 2)
    with pytest.raises(InputError, match="same two parameters"):
        plot.exceptional_lines([line, swapped], axes())


def test_a_name_that_is_no_mathematics_is_written_plainly():
    assert symbol_label(r"\nosuch") == r"\nosuch"
