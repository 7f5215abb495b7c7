"""What leaves by each of two walls, as `IntervalChannel.outflow` has it."""

from __future__ import annotations

import mpmath
import numpy as np
import sympy as sp

from perturb.derivations.claim import Claim, Sample
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import r
from perturb.derivations.specimens import EXACT_DIGITS, Specimen, fraction, u, v
from perturb.derivations.walls import SIGNS, blocks_of, integrand
from perturb.linalg.arithmetic import Enclosures
from perturb.support.isolation import working_digits
from perturb.support.start import Start
from perturb.swimmers.bases.interval import IntervalChannel


def _mean(side: int) -> tuple[Sample]:
    """Of a ramp over the annulus of the example."""
    ramp = mpmath.quad(lambda x: x * (1 + side * (8 * x - 5) / 3) / 2, [0.25, 1], method="gauss-legendre")
    return (Sample("quadrature", {}, ramp / mpmath.quad(lambda x: x, [0.25, 1], method="gauss-legendre")),)


def outflow() -> Derivation:
    """What each wall of two takes, with no derivative of the density."""
    inner = sp.Symbol("A", positive=True)
    ramps = {1: (r - inner) / (1 - inner), -1: (1 - r) / (1 - inner)}
    flux = sp.Function("F")
    claims = []
    for side, ramp in ramps.items():
        # Averaged over the angles, the divergence of `weak_form` has a radial part only.
        primitive = r * ramp * flux(r)
        through = primitive.subs(r, 1) - primitive.subs(r, inner)
        name, place = ("outer", 1) if side == 1 else ("inner", inner)
        symbol = f"Q_{SIGNS[side]}"
        claims.append(Claim(name, symbol, sp.cancel(through), side * place * flux(place), reduce=sp.cancel))
    specimen = Specimen("annulus")
    held, channel = specimen.held, specimen.channel
    start = Start(sp.Rational(2, 5))
    blocks = blocks_of(integrand)
    assert isinstance(channel, IntervalChannel)
    examples = []
    for row, (side, name) in enumerate([(-1, "inner"), (1, "outer")]):
        ramp = sp.Poly(ramps[side].subs(inner, held.low), r)
        with working_digits(EXACT_DIGITS):
            point, uniform = (channel.outflow(Enclosures, x) for x in (start, Start.uniform()))
            pick = np.eye(channel.size, dtype=int)[row]
            used, mass = specimen.applied(point.matrices, pick, 2 * sp.pi)
            shares = [fraction(x.shares[row]) for x in (point, uniform)]
        sample = specimen.measured({0: ramp}, rates=(sp.S.Zero, sp.S.Zero))
        symbol, derived = rf"\int B[h_{SIGNS[side]}, P]", specimen.integral(blocks, {0: ramp})
        examples.append(Claim(f"{name}_form", symbol, derived, used, (sample,), sp.expand))
        held_back = specimen.integral({0: u * v}, {0: ramp})
        examples.append(Claim(f"{name}_mass", rf"\int h_{SIGNS[side]} P", held_back, mass))
        area, moment = ((x * sp.Poly(r, r)).integrate() for x in (sp.Poly(1, r), ramp))
        mean = (moment(1) - moment(held.low)) / (area(1) - area(held.low))
        examples.append(Claim(f"{name}_start", f"h_{SIGNS[side]}(r_0)", ramp(start.r), shares[0]))
        examples.append(Claim(f"{name}_uniform", rf"\bar h_{SIGNS[side]}", mean, shares[1], _mean(side)))
    steps = (
        Step(
            "The disk of arXiv:2306.12702 has one wall, which takes all that is lost. Between two walls, at "
            "$r = A$ and $r = 1$, take a ramp for the test function of `weak_form`. Each is 1 at one wall "
            "and 0 at the other. In the slab, $A = -1$, and no integral has the weight $r$.",
            r"h_+ = \frac{r - A}{1 - A}, \qquad h_- = \frac{1 - r}{1 - A}",
        ),
        Step(
            r"The divergence $\nabla \cdot (h \mathbf{F})$ then integrates to the current $Q$ into that "
            "wall. $F$ is the radial flux, summed over the angles. No wall condition is used, so the wall "
            "may absorb.",
            *(equation(claim.symbol, claim.derived) for claim in claims),
        ),
        Step(
            r"So $Q_\pm = -\partial_t \int h_\pm P - \int B[h_\pm, P]$, which needs no slope of $P$ at a "
            "wall. Integrate until nothing is left, and call $X$ the time integral of $P$. The probability "
            "of leaving by that wall is",
            r"p_\pm = h_\pm(r_0) - \int B[h_\pm, X].",
        ),
        Step(
            r"Cut off by a reset of rate $\rho$, $X$ is the Laplace transform of $P$, and $p_\pm$ loses "
            r"$\rho \int h_\pm X$ more. A uniform start takes the mean $\bar h$ of the ramp. For $A = 1/4$, "
            r"$r_0 = 2/5$ and a polynomial $P$, the solvers have these same numbers.",
            *(equation(claim.symbol, claim.derived) for claim in examples[4:]),
            states=tuple(claim.name for claim in examples),
        ),
    )
    return Derivation("outflow", "What leaves by each wall", steps, (*claims, *examples))


DERIVATIONS = {"outflow": outflow}
