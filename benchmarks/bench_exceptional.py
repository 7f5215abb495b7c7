"""Refinement of an exceptional point and of a triple point at j = 1, against mpmath and EasterEig."""

import contextlib
import io
import time

import mpmath
import numpy as np
import scipy.sparse
from harness import Row, best_time, channel

from perturb import Cutoffs, Disk
from perturb.support.isolation import working_digits
from perturb.support.precision import to_mpmath

DISK, PE, RATE = Disk(gamma=4), 3.0, 14.0
CUTOFFS = Cutoffs(8, 7)
TRIPLE = 3.4, 3.1, 32.4  # a guess of Pe, gamma and the rate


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
    small = Cutoffs(5, 4)
    theirs, pe = findroot_on_determinant(small, 50)
    assert abs(pe - locate(50, small).pe) < 1e-49
    ours = best_time(lambda: locate(50, CUTOFFS))
    return Row(
        "Exceptional point to 50 digits at cutoffs (8, 7), against mpmath's findroot at only (5, 4)",
        f"{theirs / ours:.0f}x ({ours:.3f} s against {theirs:.1f} s)",
        "100x",
        theirs / ours >= 100,
    )


def sparse_matrices(gamma):
    pencil = channel(Disk(gamma), 1, CUTOFFS).pencil
    return [scipy.sparse.csc_matrix(m, dtype=complex) for m in (pencil.a0, pencil.a1, -pencil.mass)]


def differentiated(eastereig, kind, guess, terms, mass, rate, count, derivatives):
    """EasterEig's eigenvalues near the rate. ``terms`` maps an order of derivative to its matrix."""

    class Operator(kind):
        def __init__(self):
            self.setnu0(guess)
            self._lib = "scipysp"
            self.K = [terms[min(terms)], mass]
            self.dK = [lambda *n: terms.get(n, 0), lambda *n: 0 if any(n) else mass]
            self.flda = [None, eastereig.lda_func.Lda]

    operator = Operator()
    operator.createSolver(pb_type="gen")
    rates = operator.solver.solve(nev=count + 2, target=rate + 0j)
    found = operator.solver.extract(np.argsort(abs(rates - rate))[:count].tolist())
    for eigenvalue in found:
        differentiate = eigenvalue.getDerivatives if kind is eastereig.OP else eigenvalue.getDerivativesMV
        differentiate(derivatives, operator)
    return found


def eastereig_pair(eastereig, derivatives):
    a0, a1, mass = sparse_matrices(DISK.gamma)
    terms = {(0,): a0 + PE * a1, (1,): a1}
    pair = differentiated(eastereig, eastereig.OP, PE, terms, mass, RATE, 2, derivatives)
    return min(eastereig.EP(*pair).locate(), key=lambda pe: abs(pe - PE), default=np.inf)


def eastereig_triple(eastereig, derivatives):
    pe, gamma, rate = TRIPLE
    a0, a1, mass = sparse_matrices(gamma)
    spin = scipy.sparse.diags(np.round((sparse_matrices(gamma + 1)[0] - a0).diagonal()), format="csc")
    terms = {(0, 0): a0 + pe * a1, (1, 0): a1, (0, 1): spin}
    trio = differentiated(eastereig, eastereig.OPmv, (pe, gamma), terms, mass, rate, 3, (derivatives,) * 2)
    root = eastereig.CharPol(trio).newton_from_sol(np.array([rate, pe, gamma], complex), tol=1e-13)
    return np.inf if root is None else root[1]


def against_eastereig(what, locate_pe, their_pe, target=""):
    task = f"{what} in double precision at cutoffs (8, 7), against EasterEig on sparse matrices"
    try:
        import eastereig
    except ImportError:
        return Row(task, "not run: eastereig is not installed", target)

    def theirs(derivatives):
        with contextlib.redirect_stdout(io.StringIO()):
            return their_pe(eastereig, derivatives)

    # Both sides assemble their matrices. EasterEig gets the fewest derivatives that reach 1e-12, or its best.
    exact, errors = float(locate_pe(30)), {}
    for count in range(2, 16):
        errors[count] = abs(theirs(count) - exact)
        if errors[count] < 1e-12:
            break
    derivatives = min(errors, key=errors.get)
    their_time = best_time(lambda: theirs(derivatives), repeat=10)
    ours = best_time(lambda: locate_pe(15), repeat=10)
    result = (
        f"{their_time / ours:.1f}x ({ours:.4f} s for 15 confirmed digits against {their_time:.4f} s "
        f"for an error of {errors[derivatives]:.0e})"
    )
    return Row(task, result, target, ours <= their_time if target else None)


def triple_pe(digits):
    pe, gamma, rate = TRIPLE
    return Disk(gamma).triple_point(pe, rate, j=1, cutoffs=CUTOFFS, digits=digits).parameters[0]


def proof():
    def prove():
        return DISK.exceptional_point(PE, RATE, j=1, digits=30, certify=True)

    found, proved = best_time(lambda: locate(50)), best_time(prove, 1)
    assert abs(prove().pe - locate(50).pe) < 1e-29
    result = f"{found:.2g} s to 50 digits; {proved:.2g} s proved to 30"
    return Row("Exceptional point of the untruncated disk", result, "proved in under a minute", proved < 60)


def run() -> list[Row]:
    return [
        against_findroot(),
        against_eastereig(
            "Exceptional point", lambda digits: locate(digits, CUTOFFS).pe, eastereig_pair, "1x"
        ),
        against_eastereig("Triple point", triple_pe, eastereig_triple),
        proof(),
    ]
