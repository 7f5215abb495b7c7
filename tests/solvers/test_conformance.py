"""What every problem must pass, whatever it declares. The swimmers have a further suite of their own."""

import inspect
import pickle

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.special
import sympy

from perturb import AccuracyWarning, Cutoffs, Disk, Slab
from perturb.files.arguments import exact_pencil
from perturb.operators.posing import for_eigenvalues
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.exceptional.region import Window
from perturb.solvers.exceptional.window import exceptional_points
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.problem import WHOLE, Level, Problem
from perturb.solvers.spectrum.rates import spectrum
from tests.operators import typed
from tests.solvers.mathieu import Harmonics, Mathieu
from tests.swimmers.conformance import assert_within, paired
from tests.tolerance import approx

COUNT = 4


class Core:
    problem = None
    p = 2
    window = None  # that holds an exceptional point

    def eigenvalues(self, p, level=Level(26, 10)):  # noqa: B008
        """By LAPACK alone, the lowest first."""
        pencil = self.problem.discretize(WHOLE if self.problem.is_finite else level).pencil
        values = scipy.linalg.eigvals(pencil.at(p).toarray(), pencil.mass.toarray())
        return values[np.argsort(values.real)]

    def test_problem_pickles(self):
        copy = pickle.loads(pickle.dumps(self.problem))
        assert (
            copy.discretize(Level(6, 2)).pencil.a0 != self.problem.discretize(Level(6, 2)).pencil.a0
        ).nnz == 0

    def test_spectrum_is_the_lowest_of_the_matrices(self):
        lowest = self.eigenvalues(self.p)[: COUNT + 1]  # the last may be one of a conjugate pair
        rough = spectrum(self.problem, self.p, COUNT)
        precise = spectrum(self.problem, self.p, COUNT, digits=18)
        assert_within(rough.eigenvalues, precise.eigenvalues, rough.error)
        assert_within(rough.eigenvalues.real, lowest[:COUNT].real, 1e-9 * abs(lowest[:COUNT]))
        assert_within(rough.eigenvalues, paired(rough.eigenvalues, lowest), 1e-9 * abs(rough.eigenvalues))

    def test_a_search_and_a_guess_find_one_double_eigenvalue(self):
        found = exceptional_points(self.problem, self.window, 12, title="")[0]
        point = exceptional_point(self.problem.sectors(), 1.01 * found.p, found.eigenvalue, 20)
        p, double = complex(point.p), complex(point.eigenvalue)
        assert_within([found.p, found.eigenvalue], [p, double], 1e-11 * abs(np.array([p, double])))
        pair = paired([double, double], self.eigenvalues(p))
        assert_within(pair, [double, double], 1e-6 * abs(double))  # float64 keeps half its digits here


class TestDisk(Core):
    problem, window = Disk(4)._problem(None).at_j(1), Window(3.5, 15, False)


class TestCutoffs(TestDisk):
    problem = Disk(4)._problem(Cutoffs(3, 2)).at_j(1)


class TestSlab(Core):
    problem, window = Slab(2, tumble=0.5, trap=-1)._problem(None), Window(5, 10.5, False)

    def eigenvalues(self, p):
        return super().eigenvalues(p, Level(22, 9))


class TestMatrices(Core):
    hopping = np.eye(6, k=1) - np.eye(6, k=-1)
    problem = MatrixProblem(
        exact_pencil(np.diag([-9, -7, 1, 8, 20, 40]), hopping, mass=np.diag([1, 1, 2, 1, 3, 1]))
    )
    window = Window(2, np.inf, False)


class TestTypedInterval(Core):
    problem, window = for_eigenvalues(typed.spins()._equation, sympy.S(20)), Window(30, 30, False)


class TestTypedLine(Core):
    cubic = typed.model(-typed.ddf + sympy.I * (typed.x**3 - typed.p * typed.x) * typed.f, typed.LINE)
    problem, window = for_eigenvalues(cubic._equation, sympy.S(3)), Window(3, 3, False)

    def eigenvalues(self, p):
        values = super().eigenvalues(p, Level(90, 0))
        return values[abs(values) < 100]  # the truncation's own lie far out


class TestTypedDisk(Core):
    problem, window = for_eigenvalues(typed.disk(4)._equation, sympy.S(5)), Window(6, 30, False)

    def eigenvalues(self, p):
        return super().eigenvalues(p, Level(17, 8))


class TestMathieu(Core):
    problem, p, window = Mathieu(), 50, Window(1.6, 3, True)

    def eigenvalues(self, p):
        return super().eigenvalues(p, Level(60, 0))

    def test_a_search_and_a_guess_find_one_double_eigenvalue(self):
        """It has not declared that two eigenvalues are equal at q = 0, so the search says what it saw."""
        with pytest.warns(AccuracyWarning, match="only cross at p = 0"):
            super().test_a_search_and_a_guess_find_one_double_eigenvalue()

    @pytest.mark.parametrize("q", [0.5, 5, 50, -50, 200])
    @pytest.mark.parametrize("digits", [None, 20])
    def test_characteristic_values(self, q, digits):
        """At q = 50 they begin -86.11, -86.11, -58.87, -58.87."""
        even = [scipy.special.mathieu_a(m, abs(q)) for m in range(4)]
        odd = [scipy.special.mathieu_b(m, abs(q)) for m in range(1, 5)]
        expected = np.sort(even + odd)[:6]
        found = spectrum(self.problem, q, 6, digits=digits)
        assert_within(found.eigenvalues, expected, 1e-9 * abs(expected))

    def test_a_gap_far_below_float64(self):
        """DLMF 28.8.2: b1 - a0 tends to 32 sqrt(2 / pi) h^(3/2) exp(-4 h) (1 - 7 / (32 h)), with h² = q."""
        a0, b1 = spectrum(self.problem, 144, 2, digits=35).eigenvalues
        with mpmath.workdps(40):
            asymptote = 32 * mpmath.sqrt(2 / mpmath.pi) * 12**1.5 * mpmath.exp(-48) * (1 - 7 / (32 * 12))
            assert abs((b1 - a0) / asymptote - 1) < 1e-3

    @pytest.mark.parametrize("digits", [None, 20])
    def test_equal_eigenvalues_and_an_exact_zero_at_rest(self, digits):
        found = spectrum(self.problem, 0, 5, digits=digits)
        assert_within(found.eigenvalues, [0, 1, 1, 4, 4], found.error)

    @pytest.mark.parametrize("digits", [None, 20])
    def test_two_eigenvalues_within_the_rounding_of_zero(self, digits):
        """b2 - 4 = -q² / 12 and a2 - 4 = 5 q² / 12, by DLMF 28.6.4 and 28.6.5."""

        class Lowered(Harmonics):
            def matrices(self, numbers):
                a0, a1, mass = super().matrices(numbers)
                return a0 - mass * 4, a1, mass

        class Shifted(Mathieu):
            def discretize(self, level):
                return Lowered(level.degree)

        found = np.array(spectrum(Shifted(), 1e-9, 5, digits=digits).eigenvalues[3:], complex)
        assert found == approx(np.array([-1, 5]) * 1e-18 / 12, rel=1e-9)

    def test_the_first_double_point(self):
        """Mulholland and Goldstein's, as in DLMF 28.6."""
        point = exceptional_point([self.problem], 1.5 * sympy.I, 2, 12)
        assert_within([point.p, point.eigenvalue], [1.46876861j, 2.08869890], 1e-8)


def test_the_core_is_small():
    assert len([name for name, x in vars(Problem).items() if inspect.isfunction(x)]) <= 12
