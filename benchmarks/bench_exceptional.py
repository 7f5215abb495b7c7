"""Refinement of the lowest exceptional point at gamma 4, j 1, against mpmath and EasterEig."""

import contextlib
import io
import time

import mpmath
import numpy as np
import scipy.sparse
from harness import Row, best_time, channel

from perturb import Cutoffs, Disk
from perturb.exceptional.refine import refine
from perturb.support.isolation import working_digits
from perturb.support.precision import to_mpmath

DISK, PE, RATE = Disk(gamma=4), 3.0, 14.0


def locate(digits, cutoffs=None):
    return DISK.exceptional_point(PE, RATE, j=1, cutoffs=cutoffs, digits=digits)


def findroot_on_determinant(cutoffs, digits):
    """Newton's method on det = d det / d rate = 0; the seconds it takes, and Pe."""
    with working_digits(digits + 5):
        balls = channel(DISK, 1, cutoffs).pencil.balls()
        a0, a1, mass = (
            mpmath.matrix([list(map(to_mpmath, row)) for row in m.to_flint().tolist()]) for m in balls
        )

        def equations(pe, rate):
            # One complex step gives the determinant and its slope together.
            step = mpmath.mpf(10) ** -(digits + 5)
            value = mpmath.det(a0 + pe * a1 - mpmath.mpc(rate, step) * mass) / scale
            return value.real, value.imag / step

        scale = mpmath.det(a0)
        began = time.perf_counter()
        root = mpmath.findroot(equations, (PE, RATE), tol=mpmath.mpf(10) ** -(digits + 3))
        return time.perf_counter() - began, root[0]


def against_findroot():
    # At (8, 7) findroot takes many minutes, so its side is a smaller matrix: the ratio is a lower bound.
    small, full = Cutoffs(5, 4), Cutoffs(8, 7)
    theirs, pe = findroot_on_determinant(small, 50)
    assert abs(pe - locate(50, small).pe) < 1e-49
    ours = best_time(lambda: locate(50, full))
    return Row(
        "Exceptional point to 50 digits at cutoffs (8, 7), against mpmath's findroot at only (5, 4)",
        f"{theirs / ours:.0f}x ({ours:.3f} s against {theirs:.1f} s)",
        "100x",
        theirs / ours >= 100,
    )


def eastereig_point(eastereig, pencil, library, derivatives):
    class Operator(eastereig.OP):
        def __init__(self):
            self.setnu0(PE)
            self._lib = library
            store = scipy.sparse.csc_matrix if library == "scipysp" else scipy.sparse.csc_array.toarray
            at_guess, slope, mass = (
                store(m.astype(complex)) for m in (pencil.at(PE), pencil.a1, -pencil.mass)
            )
            self.K = [at_guess, mass]
            self.dK = [lambda n: {0: at_guess, 1: slope}.get(n, 0), lambda n: mass if n == 0 else 0]
            self.flda = [None, eastereig.lda_func.Lda]

    with contextlib.redirect_stdout(io.StringIO()):
        operator = Operator()
        operator.createSolver(pb_type="gen")
        rates = operator.solver.solve(nev=4, target=RATE + 0j)
        pair = operator.solver.extract(np.argsort(abs(rates - RATE))[:2].tolist())
        for eigenvalue in pair:
            eigenvalue.getDerivatives(derivatives, operator)
        return min(eastereig.EP(*pair).locate(), key=lambda pe: abs(pe - PE), default=np.inf)


def against_eastereig(library, storage):
    task = f"Exceptional point in double precision at cutoffs (8, 7), against EasterEig on {storage} matrices"
    try:
        import eastereig
    except ImportError:
        return Row(task, "not run: eastereig is not installed", "1x")
    cutoffs = Cutoffs(8, 7)
    pencil, exact = channel(DISK, 1, cutoffs).pencil, float(locate(30, cutoffs).pe)
    assert abs(refine(pencil, PE, RATE, 15).pe - exact) < 1e-15

    def theirs(derivatives):
        return eastereig_point(eastereig, pencil, library, derivatives)

    # Both get their matrices ready made, and EasterEig the fewest derivatives that reach 1e-12.
    derivatives = next(count for count in range(4, 30) if abs(theirs(count) - exact) < 1e-12)
    their_time = best_time(lambda: theirs(derivatives), repeat=10)
    ours = best_time(lambda: refine(pencil, PE, RATE, 15), repeat=10)
    assembled = best_time(lambda: locate(15, cutoffs), repeat=10)
    result = (
        f"{their_time / ours:.1f}x ({ours:.4f} s for 15 confirmed digits against {their_time:.4f} s "
        f"for an error of {abs(theirs(derivatives) - exact):.0e}); "
        f"{their_time / assembled:.1f}x if only our side also builds its matrices"
    )
    return Row(task, result, "1x", ours <= their_time)


def growth():
    times = {digits: best_time(lambda d=digits: locate(d), repeat=1) for digits in (50, 100, 200)}
    assert abs(locate(50).pe - locate(100).pe) < 1e-50
    result = ", ".join(f"{digits} digits {seconds:.2f} s" for digits, seconds in times.items())
    return Row("Untruncated exceptional point", result, "50 digits in seconds", times[50] < 10)


def run() -> list[Row]:
    return [
        against_findroot(),
        against_eastereig("numpy", "dense"),
        against_eastereig("scipysp", "sparse"),
        growth(),
    ]
