"""The tests that every swimmer must pass. Inherit `Conformance`, and give it the attributes it lists.

Routes are held to their own error bars wherever they state one.
"""

import pickle
import warnings
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from scipy.optimize import linear_sum_assignment

from perturb import AccuracyWarning, Start
from perturb.linalg.slow_rates import slow_rates
from perturb.solvers.problem import WHOLE, Level
from perturb.support.isolation import working_digits
from perturb.swimmers.domains.swimming import Swimming
from tests.tolerance import approx

EPS = np.finfo(float).eps
TIMES = np.array([0.08, 0.3])
SHARES = np.array([0.3, 0.7])  # of the way across the domain
RESET = 3
COUNT = 3
SMALL_PE = 0.05  # here the terms past ORDER are below rounding
ORDER = 8


def assert_within(found, expected, allowed):
    """Unlike a plain comparison, this fails on an error bar so wide that anything would pass."""
    found, expected = np.asarray(found, complex), np.asarray(expected, complex)
    assert np.all(allowed <= 1e-5 * max(1, abs(expected).max())), f"the error bar is {allowed}"
    assert np.all(abs(found - expected) <= allowed), f"off by {abs(found - expected)}, not within {allowed}"


def paired(values, others):
    """For each value its counterpart among the others, none used twice."""
    values, others = np.asarray(values, complex), np.asarray(others, complex)
    return others[linear_sum_assignment(abs(values[:, None] - others))[1]]


def gauss(count, low, high):
    x, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (x + 1) / 2, weights * (high - low) / 2


def terms(series):
    return np.array(series.coefficients, complex)


def dyson_survival(case, model):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # so low an order is cheap, and far from the sum
        return model.survival(TIMES[1], order=2, **case.options).survival


def amplitudes(case, model, digits=None):
    return model.amplitudes(TIMES, j=case.j, order=3, cutoffs=case.cutoffs, start=case.start, digits=digits)


def point_near(case, model):
    point = case.point()
    found = model.exceptional_point(point.pe, point.eigenvalue, digits=6, **case.channel)
    return [found.pe, found.eigenvalue]


# What each route answers, given a case and a model. It need not be accurate, only move with the parameters.
ROUTES = {
    "spectrum": lambda c, m: m.spectrum(pe=c.pe, count=1, **c.channel).eigenvalues,
    "digits": lambda c, m: m.spectrum(pe=c.pe, count=1, digits=15, **c.channel).eigenvalues,
    "branches": lambda c, m: m.eigenvalue_branches(0.5, count=1, **c.channel).eigenvalues,
    "survival": lambda c, m: m.survival(TIMES[1], **c.options).survival,
    "order": dyson_survival,
    "density": lambda c, m: c.density(m, TIMES[1], **c.options).density,
    "moments": lambda c, m: m.moments(**c.options).moments,
    "quantiles": lambda c, m: m.quantiles(tol=1e-5, **c.options).t,
    "reset": lambda c, m: m.survival(TIMES[1], reset=RESET, **c.options).survival,
    "reset moments": lambda c, m: m.moments(reset=RESET, **c.options).moments,
    "rate series": lambda c, m: terms(m.eigenvalue_series(mode=(1, 0), order=2, **c.channel)[0])[1:],
    "moment series": lambda c, m: terms(m.moment_series(order=2, start=c.start, cutoffs=c.cutoffs))[1:],
    "exceptional point": point_near,
}
FINITE_ROUTES = {
    "kernel": lambda c, m: m.dyson_kernel(order=8, cutoffs=c.cutoffs).survival(TIMES, 0.5, c.start).values,
    "amplitudes": lambda c, m: amplitudes(c, m).terms,
    "amplitudes to digits": lambda c, m: amplitudes(c, m, 15).terms,
}


class Conformance:
    build = None  # makes the model from its parameters, as `Disk` does
    parameters = {}
    varied = None  # the parameters to change in every route; by default all
    window = {}  # arguments of `exceptional_points` with which it finds a point
    cutoffs = None
    j = 1  # the channel to take spectra in
    pe = 2
    early = 0.004  # a time by which hardly any particle has left
    start = Start(r=0.4, phi=0.3, theta=1)

    def pytest_generate_tests(self, metafunc):
        if metafunc.function.__name__ == "test_each_parameter_changes":
            routes = [*ROUTES, *(FINITE_ROUTES if self.cutoffs else ())]
            metafunc.parametrize("route", [] if self.varied == () else routes)

    @property
    def model(self):
        return type(self).build(**self.parameters)

    @property
    def problem(self):
        return self.model._problem(self.cutoffs)

    @property
    def options(self):
        return {"pe": self.pe, "start": self.start, "cutoffs": self.cutoffs}

    @property
    def channel(self):
        return {"j": self.j, "cutoffs": self.cutoffs}

    @property
    def starts(self):
        """Its own, the same without a heading, and a uniform one with a heading."""
        return self.start, Start(self.start.r, x=self.start.x), Start.uniform(1)

    def density(self, model, t, at=None, **options):
        across, low, high = self.problem.extent()
        at = low + (high - low) * SHARES if at is None else at
        return model.density("radial" if across == "r" else "spatial", t, **{across: at}, **options)

    def changed(self, factor):
        """For each parameter that is varied, its name, a new value and the model with that value."""
        for name in self.parameters if self.varied is None else self.varied:
            value = round(self.parameters[name] * factor, 6)
            yield name, value, type(self).build(**self.parameters | {name: value})

    def level(self, degree=10, reach=3):
        return WHOLE if self.cutoffs else Level(degree, reach)

    def sectors(self, pe=12):
        """Each sector of two channels, under each conditioner that it has at this Pe."""
        plain = [sector for j in (0, self.j) for sector in self.problem.at_j(j).sectors()]
        return [x for sector in plain for x in sector.conditioners(pe)]

    def eigenvalues(self, sector, pe):
        pencil = sector.discretize(self.level()).pencil
        return scipy.linalg.eigvals(pencil.at(pe).toarray(), pencil.mass.toarray())

    def slowest(self, sector, pe, count=COUNT, degree=24):
        rates = slow_rates(sector.discretize(self.level(degree, degree // 2)).pencil, pe, 12)
        return rates[np.argsort(abs(rates))][:count]

    @classmethod
    @cache
    def point(cls):
        case = cls()
        return case.model.exceptional_points(digits=12, **case.channel | case.window)[0]

    # One route against another

    def test_spectrum_against_digits(self):
        rough = self.model.spectrum(pe=self.pe, count=COUNT, **self.channel)
        precise = self.model.spectrum(pe=self.pe, count=COUNT, digits=18, **self.channel)
        assert_within(rough.eigenvalues, precise.eigenvalues, rough.error)

    def test_branches_are_in_the_spectrum(self):
        stops = [-self.pe, 0, self.pe]
        branches = self.model.eigenvalue_branches(stops, count=2, **self.channel)
        passive = [complex(self.problem.at_j(self.j).passive_rate(mode)) for mode in branches.modes]
        assert_within(branches.eigenvalues[:, 1], passive, branches.error[:, 1])
        for k in (0, 2):
            rates = self.model.spectrum(pe=stops[k], count=4, **self.channel)
            found = branches.eigenvalues[:, k]
            assert_within(found, paired(found, rates.eigenvalues), branches.error[:, k] + rates.error.max())

    @pytest.mark.parametrize("in_carrier", [False, True])
    def test_rate_series_against_spectrum(self, in_carrier):
        channel = self.channel | ({"j": 0} if in_carrier else {})
        mode = self.problem.at_j(channel["j"]).passive_modes(2)[in_carrier]  # in the disk, a mirror pair
        branches = self.model.eigenvalue_series(mode=mode, order=ORDER, **channel)
        sums = [np.polyval(terms(series)[::-1], SMALL_PE) for series in branches]
        rates = self.model.spectrum(pe=SMALL_PE, count=4, tol=1e-11, **channel)
        assert_within(sums, paired(sums, rates.eigenvalues), rates.error.max())

    @pytest.mark.parametrize("start", range(3), ids=["own", "averaged", "uniform"])
    def test_moment_series_against_moments(self, start):
        options = {"start": self.starts[start], "cutoffs": self.cutoffs}
        series = terms(self.model.moment_series(order=6, k=2, **options))
        direct = self.model.moments(pe=SMALL_PE / 2, tol=1e-11, **options)
        total = np.polyval(series[::-1], SMALL_PE / 2)
        assert_within(total, direct.moments[1], direct.error[1] + 1e-14 * abs(total))  # of 15 digits

    def test_dyson_sums_against_all_orders(self):
        options = self.options | {"pe": SMALL_PE}
        summed, whole = (self.model.survival(0.3, order=order, **options) for order in (ORDER, None))
        assert_within(summed.survival, whole.survival, summed.error + whole.error)
        allowed = summed.first_passage_error + whole.first_passage_error
        assert_within(summed.first_passage, whole.first_passage, allowed)
        summed, whole = (self.density(self.model, 0.3, order=q, **options) for q in (ORDER, None))
        assert_within(summed.density, whole.density, summed.error + whole.error)

    def test_kernel_against_all_orders(self):
        if self.cutoffs is None:
            pytest.skip("a kernel needs cutoffs")
        kernel, whole = (
            self.model.dyson_kernel(order=14, cutoffs=self.cutoffs),
            self.model.survival(TIMES, **self.options),
        )
        summed = kernel.survival(TIMES, self.pe, self.start)
        assert_within(summed.values[0], whole.survival, summed.error[0] + whole.error)
        summed = kernel.first_passage(TIMES, self.pe, self.start)
        assert_within(summed.values[0], whole.first_passage, summed.error[0] + whole.first_passage_error)
        rough = amplitudes(self, self.model)
        assert_within(rough.terms, amplitudes(self, self.model, 20).terms, rough.error[:, None])

    def test_simulation(self):
        """It must agree with the solver, and so tell this model from one with another parameter."""
        if self.cutoffs or not hasattr(self.model, "simulate"):
            pytest.skip("nothing simulates this problem")

        def simulated(model, particles):
            return model.simulate(TIMES, pe=self.pe, start=self.start, particles=particles, seed=1)

        run = simulated(self.model, 20_000)
        assert np.all(
            abs(run.survival - self.model.survival(TIMES, **self.options).survival) < 4 * run.survival_error
        )
        assert abs(run.mean - self.model.moments(**self.options).mean) < 4 * run.mean_error
        for name, _, other in self.changed(2):
            assert simulated(other, 50).mean != simulated(self.model, 50).mean, f"{name} is ignored"

    def test_errors_against_a_finer_solution(self):
        if self.cutoffs:
            pytest.skip("nothing is finer than a finite problem")
        questions = {
            "survival": lambda tol: self.model.survival(TIMES, tol=tol, **self.options),
            "moments": lambda tol: self.model.moments(tol=tol, reset=RESET, **self.options),
            "density": lambda tol: self.density(self.model, TIMES, tol=tol, **self.options),
            "eigenvalues": lambda tol: self.model.spectrum(pe=self.pe, count=COUNT, tol=tol, **self.channel),
        }
        for name, ask in questions.items():
            rough, fine = ask(1e-6), ask(1e-11)
            assert_within(getattr(rough, name), getattr(fine, name), rough.error + fine.error)

    def test_density_integrates_to_survival(self):
        r, weights = gauss(30, *self.problem.extent()[1:])
        density = self.density(self.model, TIMES, r, **self.options)
        curve = self.model.survival(TIMES, **self.options)
        assert_within(density.density @ weights, curve.survival, density.error @ weights + curve.error)

    @pytest.mark.parametrize("reset", [0, RESET])
    @pytest.mark.filterwarnings("ignore:.*the cutoffs or the order are too low")  # for the earliest times
    def test_survival_integrates_to_mean(self, reset):
        """Very short times are costly without cutoffs, and there S lies between 1 and its first value."""
        options = self.options | {"reset": reset, "tol": 1e-7}
        edges = [self.early if self.cutoffs is None else 0, 0.03, 0.3, 1.5, 8, 40]
        t, weights = np.concatenate([gauss(30, *x) for x in zip(edges, edges[1:], strict=False)], axis=1)
        curve = self.model.survival([edges[0], *t], **options)
        moments = self.model.moments(**options)
        early = edges[0] * (1 - curve.survival[0] + curve.error[0])  # S falls from 1
        allowed = curve.error[1:] @ weights + moments.error[0] + early + 100 * EPS
        assert_within(edges[0] + curve.survival[1:] @ weights, moments.mean, allowed)

    def test_survival_at_the_median(self):
        median = self.model.quantiles(0.5, tol=1e-7, **self.options)
        curve = self.model.survival(median.t, **self.options)
        assert_within(curve.survival, 0.5, curve.error + curve.first_passage * median.error)

    def test_walls_make_up_the_exit_time(self):
        """The exits by each wall add up to all, and those by one have the median and the mean of their S."""
        if sum(self.problem.open_walls().values()) < 2:
            pytest.skip("there is one way out")
        model, options = self.model, {"pe": self.pe, "start": self.start}

        def check_sum(ask, field, error, **more):
            shares = model.exits(tol=1e-11, **options, **more)
            whole, *parts = (ask(wall=wall, **options, **more) for wall in (None, 0, 1))
            values, errors = (np.array([getattr(x, name) for x in parts]) for name in (field, error))
            allowed = getattr(whole, error) + shares.probabilities @ errors + shares.error @ values
            assert_within(shares.probabilities @ values, getattr(whole, field), allowed)

        for reset in 0, RESET:
            check_sum(model.moments, "moments", "error", reset=reset)
        check_sum(partial(model.survival, TIMES), "first_passage", "first_passage_error")

        options |= {"wall": 0, "tol": 1e-6}
        median, moments = model.quantiles(0.5, **options), model.moments(**options)
        edges = [self.early, 0.06, 0.9, 14]
        t, weights = np.concatenate([gauss(30, *x) for x in pairwise(edges)], axis=1)
        curve = model.survival([*median.t, edges[0], *t], **options)
        assert_within(curve.survival[0], 0.5, curve.error[0] + curve.first_passage[0] * median.error)
        early = edges[0] * (1 - curve.survival[1] + curve.error[1])
        allowed = curve.error[2:] @ weights + moments.error[0] + early + 1e-12
        assert_within(edges[0] + curve.survival[2:] @ weights, moments.mean, allowed)

    @pytest.mark.slow
    def test_exit_angles(self):
        """Their error bar holds, they turn with the start, and each parameter changes them."""
        if self.cutoffs or not isinstance(self.problem, Swimming) or self.problem.extent()[0] != "r":
            pytest.skip("there is no round wall")
        r, wall = self.start.r, len(self.problem.open_walls()) - 1
        phi = np.array([-2, 0.5, 1])

        def angles(model, turn, tol):
            start = Start(r=r, phi=turn, theta=1 + turn)
            return model.exit_angles(phi + turn, pe=self.pe, start=start, wall=wall, tol=tol)

        rough, fine = angles(self.model, 0, 1e-5), angles(self.model, 2, 1e-7)
        assert_within(rough.density, fine.density, rough.error + fine.error)
        for name, _, other in self.changed(2):
            moved = angles(other, 0, 1e-4)
            assert np.any(abs(moved.density - fine.density) > 2 * moved.error), f"{name} is ignored"

    def test_field_of_means_against_one_mean(self):
        start, options = self.start, {"pe": self.pe, "cutoffs": self.cutoffs}
        place = {self.problem.extent()[0]: start.x or start.r}
        field = self.model.mean_exit_time(psi=start.theta - start.phi, **place, **options)
        single = self.model.moments(**self.options)
        assert_within(field.mean, single.mean, field.error + single.error[0])

    def test_exceptional_point_is_a_double_eigenvalue(self):
        """Two rates meet there, and part as the square root of the distance, unlike two that cross."""
        found = self.point()
        point = self.model.exceptional_point(found.pe, found.eigenvalue, digits=20, **self.channel)
        pe, rate = complex(point.pe), complex(point.eigenvalue)
        assert_within([found.pe, found.eigenvalue], [pe, rate], 1e-11 * abs(np.array([pe, rate])))
        pencil = self.problem.at_j(self.j).discretize(self.level(26, 13)).pencil

        def pair(p):
            rates = slow_rates(pencil, p, 12)
            return rates[np.argsort(abs(rates - rate))[:2]]

        assert_within(pair(pe), [rate, rate], 1e-6 * abs(rate))  # float64 keeps half its digits here
        near, far = (abs(np.diff(pair(pe + step))[0]) for step in (1e-6, 1e-4))
        assert far / near == approx(10, rel=0.01)

    # Each parameter matters

    def test_each_parameter_changes(self, route):
        answer = (ROUTES | FINITE_ROUTES)[route]
        before = np.array(answer(self, self.model), complex)
        for name, _, other in self.changed(1.1):
            change = abs(np.array(answer(self, other), complex) - before).max()
            assert change > 1e-5 * abs(before).max(), f"{name} is ignored by {route}"

    def test_problem_is_a_value(self):
        assert pickle.loads(pickle.dumps(self.problem)) == self.problem
        for name, value, other in self.changed(1.1):
            assert self.problem.replace(**{name: value}) == other._problem(self.cutoffs) != self.problem
            assert float(other._problem(self.cutoffs).parameters()[name]) == value

    # What a channel promises

    def test_matrices(self):
        for sector in self.sectors():
            channel = sector.discretize(self.level())
            a0, mass = channel.pencil.a0.toarray(), channel.pencil.mass.toarray()
            assert np.isrealobj(mass) and np.linalg.eigvalsh(mass).min() > 0
            assert_within(mass, mass.T, 4 * EPS * abs(mass).max())
            if not sector.is_conditioned:
                between = channel.l[:, None] != channel.l
                assert not a0[between].any() and not mass[between].any(), "only a1 may join blocks"

    def test_balls_enclose_floats(self):
        def compare(floats, balls):
            balls = np.array(balls, dtype=object)
            assert max(x.rad() for x in balls.flat) < 1e-25 * abs(floats).max()
            assert_within(floats, balls.astype(complex), 100 * EPS * abs(floats).max())

        with working_digits(40):
            for sector in self.sectors():
                pencil = sector.discretize(self.level(6, 2)).pencil
                for floats, balls in zip((pencil.a0, pencil.a1, pencil.mass), pencil.balls(), strict=True):
                    compare(floats.toarray(), balls.to_flint().tolist())
            channel = self.problem.sectors()[0].discretize(self.level())
            vectors = [(channel.weights(), channel.weights_in_balls())]
            for start in self.starts:
                vectors.append((channel.start_vector(start), channel.start_in_balls(start)))
            for floats, blocks in vectors:
                for l, rows in channel.blocks().items():
                    block = np.array(blocks.get(l, 0), dtype=object).astype(complex)
                    assert_within(floats[rows], block, 100 * EPS * abs(floats).max())

    def test_finer_channel_embeds_coarser(self):
        level = Level(8, 1)
        for sector in self.sectors():
            coarse, fine = (sector.discretize(x) for x in (level, self.problem.refine(level)))
            places = fine.embed(coarse)
            assert fine.size > coarse.size
            for name in "a0", "a1", "mass":
                small, large = (getattr(x.pencil, name).toarray() for x in (coarse, fine))
                assert_within(large[np.ix_(places, places)], small, 100 * EPS * abs(small).max())

    # What a problem declares

    def test_declared_symmetries(self):
        pe = 1.3 + 0.4j
        for sector in self.sectors():
            declared, channel = sector.symmetries(), sector.discretize(self.level())
            a0, a1 = channel.pencil.a0.toarray(), channel.pencil.a1.toarray()
            if declared.ladder:
                assert not a1[abs(channel.l[:, None] - channel.l) != 1].any(), "not a ladder"
            if declared.antisymmetric:
                assert not a0.imag.any() and not a1.imag.any(), "not real"
                assert_within(a0, a0.T, 100 * EPS * abs(a0).max())
                assert_within(a1, -a1.T, 100 * EPS * abs(a1).max())
            if declared.conjugate:
                rates = self.eigenvalues(sector, pe).conj()
                assert_within(
                    rates, paired(rates, self.eigenvalues(sector, pe.conjugate())), 1e-9 * abs(rates)
                )

    def test_core(self):
        carrier = self.problem.sectors()[0]
        channel = carrier.discretize(self.level())
        for start in *self.starts, *[Start(theta=1)] * (self.problem.extent()[1] <= 0):
            if self.problem.starts_in_core(start):
                assert not channel.start_vector(start)[channel.l != 0].any()
        if carrier.symmetries().ladder:
            assert not channel.weights()[channel.l != 0].any()

    def test_sectors_make_up_the_channel(self):
        for j in 0, self.j:
            whole = self.eigenvalues(self.problem.at_j(j), self.pe)
            parts = np.concatenate([self.eigenvalues(x, self.pe) for x in self.problem.at_j(j).sectors()])
            assert len(parts) == len(whole)
            assert_within(whole, paired(whole, parts), 1e-9 * abs(whole))

    def test_conditioners_keep_spectrum_and_survival(self):
        problem, pe = self.problem, 8

        def survival(sector):
            """Its Laplace transform, which one solve gives."""
            channel = sector.discretize(self.level(28, 14))
            matrix = (channel.pencil.at(pe) + RESET * channel.pencil.mass).astype(complex).tocsc()
            return channel.weights() @ scipy.sparse.linalg.spsolve(matrix, channel.start_vector(self.start))

        for plain in {*problem.sectors(), *problem.at_j(self.j).sectors()}:
            for sector in {*plain.conditioners(pe), plain.conditioned(pe, 0)} - {plain}:
                rates = self.slowest(plain, pe, 2, 28)
                assert_within(rates, paired(rates, self.slowest(sector, pe, 6, 28)), 1e-7 * abs(rates))
                if plain == problem.sectors()[0] and plain.conditioners(pe) != [plain]:
                    assert_within(survival(sector), survival(plain), 1e-9)

    def test_bounds_on_rates(self):
        problem = self.problem
        for pe in -12, self.pe, 12:
            for sector in self.sectors(pe):
                assert self.eigenvalues(sector, pe).real.min() >= sector.rate_floor(pe)
        for sector in problem.at_j(self.j).sectors():
            passive = self.eigenvalues(sector, 0).real.min()
            assert self.eigenvalues(sector, 12j).real.min() >= -sector.rate_drop(12)
            if np.isfinite(last := sector.last_p(passive + 1)):
                assert self.slowest(sector, last, 1).real > passive + 1

    @pytest.mark.filterwarnings("ignore:.*the cutoffs or the order are too low")  # for the earliest times
    def test_exit_bound(self):
        """The survival relies on the bound only where that is far below its tolerance."""
        t = np.array([0.01, 0.03, 0.1])
        bound = self.problem.exit_bound(self.start, self.pe, t)
        curve = self.model.survival(t, tol=1e-7, **self.options)
        assert np.all(1 - curve.survival <= bound[0]) and np.all(curve.first_passage <= bound[1])
        if least := self.problem.escape_efolds(self.start, self.pe, 100)[0]:
            mean = self.model.moments(reset=100, tol=1e-4, **self.options).mean
            assert np.log1p(100 * mean) >= least  # by renewal, an attempt escapes with 1 / (1 + reset mean)

    def test_passive_modes(self):
        for j in 0, self.j:
            modes = self.problem.at_j(j).passive_modes(5)
            exact = [self.problem.at_j(j).passive_rate(mode) for mode in modes]
            rates = np.array(exact, complex)
            form = (channel := self.problem.at_j(j).discretize(self.level(24, 8))).diagonal()
            assert_within(rates, form.rates[[channel.modes.index(x) for x in modes]], 1e-10 * abs(rates))
            assert_within(rates.real, np.sort(form.rates.real)[:5], 1e-10 * abs(rates))
            for mode, rate in zip(modes, exact, strict=True):
                equal = abs(form.rates - complex(rate)) < 1e-9 * abs(complex(rate))
                assert self.problem.at_j(j).multiplet(mode) == sorted(
                    channel.modes[k] for k in np.flatnonzero(equal)
                )

    def test_known_series(self):
        """The series takes these on trust, so they are held against the rates themselves."""
        problem = self.problem
        for j in {0, self.j, 2 * self.j}:
            for sector in problem.at_j(j).sectors():
                for mode in problem.at_j(j).passive_modes(3):
                    level = tuple(filter(None, map(sector.label, problem.at_j(j).multiplet(mode))))
                    known = sector.known_series(level) if level else None
                    if known and (known.leading or known.real):
                        self.check_known_series(sector, level, known)

    def check_known_series(self, sector, level, known):
        passive = complex(sector.passive_rate(level[0]))
        leading = np.array([passive, *known.leading], complex)

        def misfit(pe):
            total = np.polyval(leading[::-1], pe)
            gaps = self.slowest(sector, pe, 12, 18) - total
            return gaps[np.argsort(abs(gaps))[: len(level)]]

        rounding = 1e-10 * abs(passive)
        if known.real:
            assert_within(misfit(0.2).imag, 0, rounding)
        if known.complete:
            assert_within(misfit(1), 0, rounding)
        elif known.leading:  # what is left must fall as the next order, and a wrong term falls more slowly
            assert abs(misfit(0.1)).max() <= 1.5 * abs(misfit(0.2)).max() / 2 ** len(leading) + rounding

    def test_affine_parameters(self):
        for name in getattr(self.problem, "affine", ()):
            problems = (self.problem.replace(**{name: value}) for value in (1, 2, 4))
            one, two, four = (x.at_j(self.j).discretize(self.level()).pencil for x in problems)
            assert_within(
                (four.a0 - two.a0).toarray(), 2 * (two.a0 - one.a0).toarray(), 100 * EPS * abs(four.a0).max()
            )
            assert (one.a0 != two.a0).nnz and not (one.a1 != four.a1).nnz and not (one.mass != four.mass).nnz
