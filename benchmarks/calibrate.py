"""Measure how much of each error bar is used, and so calibrate the constants in ``support/margins.py``.

    python benchmarks/calibrate.py [--trials N] [--seed S] [--route TEXT]

Each route answers random problems whose truth is known far better. The table gives the worst ratio of true
to stated error, and the same with some margins off: a factor set to 1, a share or a count to 0. Above 1 the
first is a fault, and the exit status is 1. The second is above 1 where these trials need those margins.
A kernel's ratio is close to 1 by design, since its bar begins with the first order that it leaves out.

The routes whose names begin with "limits" draw every parameter up to its limit; see ``calibrate_limits.py``.

A trial is not judged if it is refused, warns, or has a truth that is not ten times sharper than its bar.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from unittest.mock import patch

import calibrate_limits
import mpmath
import numpy as np
from flint import acb, acb_mat, arb
from threadpoolctl import threadpool_limits

from perturb import AccuracyError, AccuracyWarning, Annulus, Cutoffs, Disk, InputError, Slab, Start
from perturb.linalg.solve import PreciseSolver
from perturb.solvers.problem import WHOLE, Level
from perturb.support import margins
from perturb.support.errors import LARGE_REMAINDER
from perturb.support.isolation import working_digits
from perturb.support.precision import to_ball
from perturb.swimmers.observables.evolution import evolve
from perturb.swimmers.observables.question import Question
from perturb.swimmers.observables.survival import estimate_survival

OFF = dict.fromkeys(("ENTRY_ROUNDING", "DENSITY_ROUNDING", "LAYER_SHARE", "DYSON_DRIFT"), 0)
OFF |= {"NEIGHBOUR_SHARE": 0, "EARLIER_SHARE": 0, "CONFIRMING_DIGITS": 0, "DYSON_TAIL": (1, 1, 0, 0)}
REFUSALS = AccuracyError, InputError, calibrate_limits.TooHardError
DOUBLINGS = 2.0 ** np.arange(4)


@dataclass(frozen=True)
class Case:
    """A random problem. Pe and the times are binary fractions, so that a float is their exact value."""

    disk: Disk
    pe: float
    start: Start
    reset: int
    t: np.ndarray
    j: int
    cutoffs: Cutoffs
    tol: float
    order: int

    @classmethod
    def draw(cls, rng, most_pe):
        def spread(low, high, chance=1.0):
            return float(f"{low * (high / low) ** rng.random():.2g}") * (rng.random() < chance)

        disk = Disk(spread(0.1, 30, 0.85), spread(0.1, 20, 0.4), tumble=spread(0.1, 30, 0.5))
        top = most_pe if rng.random() < 0.15 else min(most_pe, 30)
        pe = round(16 * spread(top / 10, top)) / 16
        theta = round(rng.uniform(0, 6), 2) if rng.random() < 0.7 else None
        start = Start(round(rng.uniform(0, 0.9), 2) if rng.random() < 0.85 else None, 0, theta)
        t = np.ceil(1024 * spread(0.1, 2) / (4 + pe)) / 1024 * DOUBLINGS
        cutoffs = Cutoffs(int(rng.integers(2, 7)), int(rng.integers(1, 5)))
        reset, j, order = round(spread(1, 100, 0.4)), int(rng.integers(3)), int(rng.integers(6, 21))
        return cls(disk, pe, start, reset, t, j, cutoffs, spread(1e-9, 1e-3), order)

    @property
    def options(self):
        return {"pe": self.pe, "start": self.start, "reset": self.reset}

    def question(self, cutoffs=None, tol=1e-9):
        return Question.of(self.disk._problem(cutoffs), self.pe, self.start, tol, reset=self.reset)

    def channel(self, cutoffs=None, level=WHOLE):
        problem = self.disk._problem(cutoffs)
        return problem.discretize(problem.sectors(0)[0], level)


# The truth, in ball arithmetic


def backward_system(case, channel):
    """The transposed matrix, the mass, the weights and the start vector."""
    a0, a1, mass = channel.pencil.balls()
    weights, start = map(channel.joined, (channel.weights_in_balls(), channel.start_in_balls(case.start)))
    return (a0 + a1 * to_ball(case.pe) + mass * case.reset).T, mass, weights, start


def exact_survival(case, channel):
    """S and F of one channel, by a matrix exponential."""
    with working_digits(60):
        matrix, mass, weights, start = backward_system(case, channel)
        mass, probe = acb_mat(mass.to_flint()), acb_mat([list(start)])
        state = mass.solve(acb_mat([[x] for x in weights]))
        generator = state * probe * case.reset - mass.solve(acb_mat(matrix.to_flint()))
        step, values = (generator * arb(case.t[0])).exp(), []
        for _ in case.t:
            values.append([(probe * step * state)[0, 0], -(probe * step * (generator * state))[0, 0]])
            step *= step
        return np.array(values, complex).real.T, np.array([[float(x.rad()) for x in row] for row in values]).T


def exact_mean(case, channel):
    with working_digits(40):
        matrix, _, weights, start = backward_system(case, channel)
        attempt = start @ PreciseSolver(matrix).solve(weights)
        return float(acb(attempt / (1 - case.reset * attempt)).real)


# A route takes a case, and returns the truth, its error, and a function that gives an answer and its error.


def pair(result, name):
    return getattr(result, name), result.error


def survival(case):
    truth = estimate_survival(case.question(tol=1e-13), case.t)

    def answer():
        curve = case.disk.survival(case.t, tol=case.tol, **case.options)
        return [curve.survival, curve.first_passage], [curve.error, curve.first_passage_error]

    return truth.value, truth.error, answer


def density(case):
    def answer(tol=case.tol):
        r = np.linspace(0.05, 0.95, 19)
        return pair(
            case.disk.density("radial", case.t, r=r, pe=case.pe, start=case.start, tol=tol), "density"
        )

    return *answer(max(1e-4 * case.tol, 1e-10)), answer


def mean(case):
    def answer():
        found = case.disk.moments(tol=case.tol, **case.options)
        return found.mean, found.error[0]

    fine = case.disk._problem(None).refine(case.disk.moments(tol=1e-10, **case.options).resolution)
    levels = fine, case.disk._problem(None).refine(fine)
    coarser, truth = (exact_mean(case, case.channel(level=level)) for level in levels)
    return truth, abs(truth - coarser), answer


def confined(route):
    """The same with a trap and other walls, in any of the shapes."""

    def prepare(case):
        rng, disk, (r, theta) = np.random.default_rng(case.order), case.disk, (case.start.r, case.start.theta)
        swimmer = {"gamma": disk.gamma + 1 / 8, "omega": disk.omega, "tumble": disk.tumble}
        trap, walls = rng.integers(-10, 11), (rng.choice([0, 3, np.inf]), rng.choice([0.5, 20, np.inf]))
        if case.j == 0:
            return route(replace(case, disk=Disk(**swimmer, trap=trap, reactivity=walls[1])))
        if case.j == 1:
            model, start = Slab(**swimmer, trap=trap, reactivity=walls), Start(x=r or 0, theta=theta)
        else:
            model, start = Annulus(0.25, **swimmer, trap=trap, reactivity=walls), Start(0.6, 0, theta)
        return route(replace(case, disk=model, start=start))

    return prepare


def long_life(case):
    """Behind a weak wall one exponential is left, which the moments give. The answer is Arnoldi's."""
    disk = Disk(case.disk.gamma + 1, trap=case.order - 6, reactivity=1e-3)
    case = replace(case, disk=disk, reset=0)
    lower, high = disk.moments(count=8, tol=1e-13, **case.options).moments[-2:]
    t, question = np.array([high / lower / 8]), case.question()
    channel = case.channel(level=Level(50, 25))

    def answer():
        found = evolve(
            question, question.carrier, channel, channel.weights(), t, channel.start_vector(case.start)
        )
        return found.value[0, 0].real, found.doubt[0, 0]

    return lower / t**7 / 5040 / np.e, 1e-14, answer


def moments_along_pe(case):
    pe, case = case.pe * np.arange(9) / 8, replace(case, reset=0)
    points = [replace(case, pe=value) for value in pe[::4]]
    truth = [exact_mean(x, x.channel(level=Level(54, 36))) for x in points]

    def answer():
        found = case.disk.moments(pe=pe, start=case.start)
        return found.mean[::4], found.error[::4, 0]

    return truth, 0, answer


def survival_along_pe(case):
    pe = case.pe * np.arange(65) / 64
    truth = [estimate_survival(replace(case, pe=value).question(tol=1e-12), case.t[1:]) for value in pe[5::9]]

    def answer():
        found = case.disk.survival(case.t[1:], pe=pe, start=case.start, reset=case.reset, tol=case.tol)
        return found.survival[5::9], found.error[5::9]

    return [x.value[0] for x in truth], np.array([x.error[0] for x in truth]), answer


def poorly_guessed(route):
    """The disk guesses its resolution so well that the comparison of levels is seldom put to the test."""

    def prepare(case):
        truth, doubt, answer = route(case)

        def from_below():
            with patch.object(type(case.disk._problem(None)), "first_level", return_value=Level(4, 2)):
                return answer()

        return truth, doubt, from_below

    return prepare


def truncated_mean(case):
    def answer():
        found = case.disk.moments(cutoffs=case.cutoffs, **case.options)
        return found.mean, found.error[0]

    return exact_mean(case, case.channel(case.cutoffs)), 0, answer


def krylov(case):
    """At one resolution, so that no difference between levels hides the error of the evolution."""
    channel, question = case.channel(level=Level(19, 4)), case.question()

    def answer():
        probe = channel.start_vector(case.start)
        found = evolve(question, question.carrier, channel, channel.weights(), case.t, probe)
        return found.value[:, 0].real, found.doubt[:, 0]

    return *exact_survival(case, channel), answer


def truncated_survival(case, order=None):
    def answer():
        curve = case.disk.survival(case.t, cutoffs=case.cutoffs, order=order, **case.options)
        return [curve.survival, curve.first_passage], [curve.error, curve.first_passage_error]

    return *exact_survival(case, case.channel(case.cutoffs)), answer


def dyson_sum(case):
    """Through so high an order that only rounding is left."""
    return truncated_survival(replace(case, reset=0, t=case.t / 4), order=40)


def kernel(case):
    case = replace(case, reset=0)

    def answer():
        built = case.disk.dyson_kernel(order=case.order, cutoffs=case.cutoffs)
        sums = [ask(case.t, case.pe, case.start) for ask in (built.survival, built.first_passage)]
        values, errors = np.array([[x.values[0] for x in sums], [x.error[0] for x in sums]])
        return values, np.where(errors <= LARGE_REMAINDER * abs(values), errors, np.inf)  # else it warns

    return *exact_survival(case, case.channel(case.cutoffs)), answer


def rates(case, count=3, **options):
    return case.disk.spectrum(pe=case.pe, j=case.j, count=count, **options)


def nearest(values, spectrum):
    spectrum = np.array(spectrum, complex)
    return spectrum[abs(np.subtract.outer(values, spectrum)).argmin(axis=-1)]


def spectrum(case, tol=None):
    truth = np.array(rates(case, digits=17).eigenvalues, complex)
    return truth, 0, lambda: pair(rates(case, tol=tol or case.tol), "eigenvalues")


def truncated_spectrum(case):
    def answer():
        system = case.disk.diagonalize(pe=case.pe, j=case.j, cutoffs=case.cutoffs)
        return system.eigenvalues[:3], system.error[:3]

    return nearest(answer()[0], rates(case, 5, cutoffs=case.cutoffs, digits=17).eigenvalues), 0, answer


def digits(case):
    def answer():
        found = rates(case, 1, digits=15)
        return found.eigenvalues, found.error

    return rates(case, 1, digits=22).eigenvalues, 0, answer


def branches(case, cutoffs=None):
    def answer():
        found = case.disk.eigenvalue_branches(case.pe, j=case.j, count=2, cutoffs=cutoffs)
        return found.eigenvalues[:, 0], found.error[:, 0]

    # A branch need not stay among the slowest rates.
    truth = rates(case, cutoffs.size, cutoffs=cutoffs, digits=17) if cutoffs else rates(case, 8, tol=1e-10)
    values = nearest(answer()[0], truth.eigenvalues)
    return values, truth.error.max() * (cutoffs is None), answer


def resummed_mean(case):
    case = replace(case, reset=0)
    series = case.disk.moment_series(order=case.order, start=case.start, cutoffs=case.cutoffs)
    return exact_mean(case, case.channel(case.cutoffs)), 0, lambda: resummed(series, case.pe)


def resummed_rate(case):
    series = case.disk.eigenvalue_series(j=case.j, mode=(1, 0), order=case.order, cutoffs=case.cutoffs)[0]
    system = case.disk.diagonalize(pe=case.pe, j=case.j, cutoffs=case.cutoffs)
    truth = nearest(resummed(series, case.pe)[0], system.eigenvalues)
    return truth, system.error.max(), lambda: resummed(series, case.pe)


def resummed(series, pe):
    found = series.pade([pe])
    return found.value, np.where(10 * found.error <= abs(found.value), found.error, np.inf)  # else it warns


@dataclass(frozen=True)
class Route:
    name: str
    prepare: Callable
    margins: tuple[str, ...]  # a row of the table for each; the names in one are switched off together
    most_pe: float
    share: float  # of --trials, by its cost
    draw: Callable | None = None  # for cases of another kind

    def cases(self, trials, seed):
        rng = np.random.default_rng([seed, *self.name.encode()])
        count = max(1, round(self.share * trials))
        return [self.draw(rng) if self.draw else Case.draw(rng, self.most_pe) for _ in range(count)]


LEVELS = "LEVEL_GAP NEIGHBOUR_SHARE EARLIER_SHARE"
KRYLOV_ROUNDINGS = "KRYLOV_ROUNDING KRYLOV_ROUNDING_PER_EFOLD KRYLOV_ROUNDING_PER_RESET"
ROUTES = [
    Route("survival", survival, (LEVELS,), 100, 0.5),
    Route("radial density", density, (LEVELS,), 30, 0.3),
    Route("mean", mean, (LEVELS,), 100, 0.5),
    Route("survival, poor first level", poorly_guessed(survival), (LEVELS,), 30, 0.5),
    Route("mean, poor first level", poorly_guessed(mean), (LEVELS,), 30, 1),
    Route("survival, other walls", confined(survival), (LEVELS,), 20, 0.5),
    Route("mean, other walls", confined(mean), (LEVELS,), 20, 0.4),
    Route("survival, long life", long_life, (f"TYPICAL_RATE {KRYLOV_ROUNDINGS}",), 10, 0.4),
    Route("moments along Pe", moments_along_pe, ("SHIFTED_ROUNDING",), 20, 0.5),
    Route("survival along Pe", survival_along_pe, ("INTERPOLATION_GAP",), 20, 0.4),
    Route("spectrum", spectrum, (LEVELS,), 30, 0.2),
    Route("spectrum, tol 1e-12", lambda case: spectrum(case, 1e-12), ("SLOW_RATE_ROUNDING",), 10, 0.3),
    Route("spectrum to digits", digits, ("CONFIRMING_DIGITS",), 10, 0.2),
    Route("branches", branches, ("BRANCH_GAP",), 10, 0.2),
    Route("Arnoldi at one level", krylov, ("KRYLOV_GAP", KRYLOV_ROUNDINGS), 30, 0.7),
    Route("survival at cutoffs", truncated_survival, ("EVOLUTION_ROUNDING EVOLUTION_DRIFT",), 100, 1),
    Route("mean at cutoffs", truncated_mean, ("SOLVE_SAMPLE SOLVE_ROUNDING",), 100, 2),
    Route("spectrum at cutoffs", truncated_spectrum, ("EIGENVALUE_ROUNDING",), 100, 1),
    Route("branches at cutoffs", lambda x: branches(x, x.cutoffs), ("BRANCH_GAP BRANCH_ROUNDING",), 100, 0.3),
    Route("Dyson sum", dyson_sum, ("DYSON_ROUNDING",), 3, 0.5),
    Route("kernel", kernel, ("DYSON_TAIL",), 10, 1),
    Route("Padé, mean", resummed_mean, ("APPROXIMANT_GAP",), 30, 1),
    Route("Padé, rate", resummed_rate, ("APPROXIMANT_GAP",), 10, 1),
]
ROUTES += [
    Route(f"limits: {name}", prepare, (group,), 0, share, draw)
    for name, prepare, draw, share, group in calibrate_limits.ROUTES
]


def is_rounded(truth):
    return np.array(truth).dtype == float


def ratio(truth, doubt, answer):
    """The worst of true over stated error. NaN if the answer is refused, or the truth too rough to judge."""
    try:
        value, error = answer()
    except REFUSALS:
        return np.nan
    with mpmath.workdps(40):
        wrong = abs(np.array(value, dtype=object) - np.array(truth, dtype=object))
    wrong, error = np.broadcast_arrays(np.array(wrong, float), np.array(error, float))
    wrong = np.maximum(
        wrong - calibrate_limits.LAST_DIGIT * abs(np.array(truth, complex)) * is_rounded(truth), 0
    )
    judged = np.isfinite(error) & (10 * doubt <= np.maximum(error, wrong))
    return np.max(wrong[judged] / np.maximum(error[judged], 1e-300)) if judged.any() else np.nan


def trial(route, case):
    """The ratio as shipped, then with each group of margins off."""
    try:
        prepared = route.prepare(case)
    except REFUSALS:
        prepared = None
    if prepared is None:
        return [np.nan] * (1 + len(route.margins))
    ratios = [ratio(*prepared)]
    for group in route.margins:
        with patch.multiple(margins, **{name: OFF.get(name, 1) for name in group.split()}):
            ratios.append(ratio(*prepared))
    return ratios


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=20, help="for a route of ordinary cost (default 20)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--route", default="", help="only the routes whose name holds this text")
    args = parser.parse_args()
    routes = [route for route in ROUTES if args.route in route.name]
    if args.trials < 1 or args.seed < 0 or not routes:
        parser.error("--trials must be positive, --seed not negative, and --route must match a route")
    covered = {name for route in ROUTES for group in route.margins for name in group.split()}
    faults = [f"no route covers {name}" for name in vars(margins) if name.isupper() and name not in covered]
    warnings.simplefilter("ignore", AccuracyWarning)
    threadpool_limits(1)

    print("| route | margins | trials judged | worst true / stated | with them off |\n|---|---|---|---|---|")
    for route in routes:
        cases = route.cases(args.trials, args.seed)
        ratios = np.array([trial(route, case) for case in cases])
        worst, judged = np.fmax.reduce(ratios), np.sum(~np.isnan(ratios[:, 0]))
        for group, off in zip(route.margins, worst[1:], strict=True):
            names = ", ".join(group.split())
            print(
                f"| {route.name} | {names} | {judged} of {len(cases)} | {worst[0]:.2g} | {off:.2g} |",
                flush=True,
            )
        faults += [
            f"{route.name}: {x:.3g} in {case}" for case, x in zip(cases, ratios[:, 0], strict=True) if x > 1
        ]
        if not judged:
            faults.append(f"{route.name}: no trial could be judged; raise --trials")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
