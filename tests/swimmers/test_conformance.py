"""Every swimmer against the conformance suite, and the suite against problems that cheat."""

import math
from dataclasses import dataclass

import mpmath
import numpy as np
import pytest

from perturb import Annulus, Cutoffs, Disk, Slab, Start
from perturb.solvers.needs import Below
from perturb.solvers.problem import Symmetries
from perturb.solvers.protocols import KnownSeries
from perturb.swimmers.escape import Escape
from tests.swimmers.conformance import ROUTES, Conformance, assert_within, terms
from tests.swimmers.interval import RIGHT, SPEEDS, Interval, IntervalProblem


class TestPaper(Conformance):
    build, parameters, varied = Disk, {"gamma": 4}, ()
    window = {"pe_max": 3.5, "lambda_max": 15}


class TestChiral(Conformance):
    build, parameters, varied = Disk, {"gamma": 4, "omega": 0.5}, ()
    window = {"pe_max": 3.6, "lambda_max": 15, "complex_pe": True}


class TestRunAndTumble(Conformance):
    build, parameters, varied = Disk, {"gamma": 0, "tumble": 5}, ()
    window = {"pe_max": 3.5, "lambda_max": 16}


class TestAllThree(Conformance):
    build, parameters = Disk, {"gamma": 3, "omega": 0.5, "tumble": 3}
    window = {"pe_max": 3, "lambda_max": 16, "complex_pe": True}


class TestReactiveDisk(Conformance):
    parameters, varied = {"gamma": 4, "trap": 2, "reactivity_wall": 8}, ("trap", "reactivity_wall")
    window = {"pe_max": 3, "lambda_max": 12}

    def build(reactivity_wall, **others):
        return Disk(reactivity=reactivity_wall, **others)


class TestSlab(Conformance):
    """With equal walls, so that the inversion splits it."""

    build, parameters, varied, j = Slab, {"gamma": 2, "tumble": 0.5, "trap": -1}, ("tumble", "trap"), 0
    window, start = {"pe_max": 5, "lambda_max": 10.5}, Start(x=-0.4, theta=1)


class TestUnequalSlab(TestSlab):
    parameters, varied = {"gamma": 3, "omega": 0.5, "reactivity_left": 4}, ("reactivity_left",)
    window = {"pe_max": 3, "lambda_max": 6}

    def build(reactivity_left, **others):
        return Slab(reactivity=(reactivity_left, math.inf), **others)


@pytest.mark.slow
class TestAnnulus(Conformance):
    parameters = {"inner": 0.3, "gamma": 4, "omega": 0.5, "tumble": 1, "trap": 2, "reactivity_outer": 3}
    varied, j = ("inner", "reactivity_outer"), 0
    window, start = {"pe_max": 3, "lambda_max": 18}, Start(r=0.7, phi=0.3, theta=1)
    early = 0.0015

    def build(reactivity_outer, **others):
        return Annulus(reactivity=(math.inf, reactivity_outer), **others)


class AtCutoffs:
    cutoffs = Cutoffs(3, 2)


class TestPaperAtCutoffs(AtCutoffs, TestPaper):
    pass


class TestAllThreeAtCutoffs(AtCutoffs, TestAllThree):
    pass


@dataclass(frozen=True)
class Undeclared(Escape):
    """Another problem's matrices and modes, and none of its symmetries, bounds, shortcuts or guesses."""

    inner: Escape

    def discretize(self, level):
        return self.inner.discretize(level)

    def at_j(self, j):
        return type(self)(self.inner.at_j(j))

    def parameters(self):
        return self.inner.parameters()

    def replace(self, **parameters):
        return Undeclared(self.inner.replace(**parameters))

    def passive_modes(self, count):
        return self.inner.passive_modes(count)

    def multiplet(self, mode):
        return self.inner.multiplet(mode)

    def passive_rate(self, mode):
        return self.inner.passive_rate(mode)

    def initial_flux(self, start):
        return self.inner.initial_flux(start)

    def density_parts(self, cloud, level):
        return self.inner.density_parts(cloud, level)


class UndeclaredDisk(Disk):
    def _problem(self, cutoffs):
        return Undeclared(super()._problem(cutoffs))


class TestUndeclared(TestPaper):
    build = UndeclaredDisk

    @pytest.mark.parametrize("route", ROUTES)
    def test_same_as_the_disk(self, route):
        found, expected = (np.array(ROUTES[route](self, x), complex) for x in (self.model, Disk(gamma=4)))
        tol = {"quantiles": 1e-5, "exceptional point": 1e-5, "branches": 1e-8}.get(route, 1e-9)  # as promised
        assert_within(found, expected, tol * max(1, abs(expected).max()))

    def test_density_of_many_channels(self):
        found, expected = (
            x.density("spatial", 0.3, r=0.5, phi=1, tol=1e-6, **self.options) for x in (self.model, Disk(4))
        )
        assert_within(found.density, expected.density, found.error + expected.error)

    @pytest.mark.parametrize("mode", [(1, 9), (14, 0)])
    def test_series_of_a_high_mode(self, mode):
        found, expected = (
            terms(x.eigenvalue_series(j=1, mode=mode, order=2)[0]) for x in (self.model, Disk(4))
        )
        assert_within(found, expected, 1e-14 * abs(expected))

    def test_first_level_holds_the_window(self):
        """Here the slow modes lie far from block 0."""
        problem = UndeclaredDisk(gamma=400)._problem(None).at_j(12)
        assert (1, 12) in problem.discretize(problem.first_level(Below(300))).modes


class TestInterval(Conformance):
    build, parameters, j = Interval, {"drift": 1.5, "tumble": 12}, 0
    window = {"pe_max": 6, "lambda_max": 60}

    def transfer(self, x, rate):
        """From (T, T', 1) at 0 to the same at x, where ``L† T + rate T = -1`` for both directions."""
        drift, tumble = map(mpmath.mpf, self.parameters.values())
        system = mpmath.zeros(5)
        for i in 0, 1:
            system[i, 2 + i], system[2 + i, 4] = 1, -1
            system[2 + i, 2 + i] = -drift - self.pe * mpmath.mpf(SPEEDS[i])
            for k, share in enumerate((RIGHT, 1 - RIGHT)):
                system[2 + i, k] = (i == k) * (tumble - rate) - tumble * share.p / share.q
        return mpmath.expm(system * x)

    def test_exact_mean(self):
        with mpmath.workdps(30):
            across, to_start = self.transfer(1, 0), self.transfer(mpmath.mpf("0.4"), 0)
            slopes = mpmath.lu_solve(across[:2, 2:4], -across[:2, 4])
            exact = to_start[:2, 2:4] * slopes + to_start[:2, 4]
        for theta, mean in zip((0, 3), exact, strict=True):
            found = self.model.moments(pe=self.pe, start=Start(r=0.4, theta=theta))
            assert_within(found.mean, mean, found.error[0])

    def test_exact_rates(self):
        with mpmath.workdps(50):
            for rate in self.model.spectrum(pe=self.pe, count=2, digits=30).eigenvalues:
                exact = mpmath.findroot(
                    lambda x: mpmath.det(self.transfer(1, x)[:2, 2:4]), (rate, rate + 1e-9)
                )
                assert abs(rate - exact) < 1e-29 * abs(exact)

    def test_spectrum_is_not_even(self):
        forward, backward = (self.model.spectrum(pe=pe, count=1).eigenvalues[0] for pe in (2, -2))
        assert abs(forward - backward) > 0.1


# The suite can fail.


def cheating(**methods):
    """The interval's case, with some methods of its problem replaced."""
    cheat = type("Cheat", (IntervalProblem,), methods)

    class Model(Interval):
        def _problem(self, cutoffs):
            return cheat(**self.problem.parameters())

    return type("Case", (TestInterval,), {"build": Model})()


def declaring(**symmetries):
    return {"symmetries": lambda self: Symmetries(**symmetries)}


@pytest.mark.parametrize(
    ("methods", "test"),
    [
        (declaring(ladder=True), "test_declared_symmetries"),
        (declaring(antisymmetric=True), "test_declared_symmetries"),
        ({"known_series": lambda self, level: KnownSeries((0,))}, "test_known_series"),
        (
            {
                "affine": ("drift",),
                "replace": lambda self, drift: IntervalProblem.replace(self, drift=drift**2),
            },
            "test_affine_parameters",
        ),
        ({"starts_in_core": lambda self, start: True}, "test_core"),
        ({"rate_floor": lambda self, pe: 15}, "test_bounds_on_rates"),
        ({"exit_bound": lambda self, start, pe, t: np.full((2, len(t)), 0.01)}, "test_exit_bound"),
        ({"sectors": lambda self: [self, self]}, "test_sectors_make_up_the_channel"),
        (
            {"passive_rate": lambda self, mode: IntervalProblem.passive_rate(self, (mode[0], 0))},
            "test_passive_modes",
        ),
    ],
)
def test_false_declaration_is_caught(methods, test):
    with pytest.raises(AssertionError):
        getattr(cheating(**methods), test)()


def test_false_conjugacy_is_caught():
    class Cheat(Undeclared):
        def symmetries(self):
            return Symmetries(conjugate=True)

    class Case(TestChiral):
        problem = Cheat(TestChiral().problem)

    with pytest.raises(AssertionError, match="off by"):
        Case().test_declared_symmetries()


def test_parameter_ignored_by_one_route_is_caught():
    class Forgetful(Interval):
        def moment_series(self, **options):
            return Interval(self.problem.drift, 12).moment_series(**options)

    case = type("Case", (TestInterval,), {"build": Forgetful})()
    case.test_each_parameter_changes("moments")
    with pytest.raises(AssertionError, match="tumble is ignored by moment series"):
        case.test_each_parameter_changes("moment series")
