"""The blocks of the weak form as `WalledChannel` assembles them, with and without a tilt."""

from __future__ import annotations

from functools import partial

import sympy as sp

from perturb.derivations.claim import Claim
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import (
    exponentials,
    gamma,
    l,
    omega,
    pe,
    r,
    theta,
    trap,
)
from perturb.derivations.specimens import Blocks, Specimen, u, v
from perturb.derivations.tilt import kappa
from perturb.derivations.walls import (
    HEADING,
    POSITION,
    SIGNS,
    P,
    blocks_of,
    example,
    f,
    gradient,
    integrand,
    step_gradient,
)


def _half_sums(is_round: bool) -> Blocks:
    """The spatial blocks as `WalledChannel` forms them."""

    def slope(radial: sp.Expr, orbital: sp.Expr, step: int) -> sp.Expr:
        return radial.diff(r) - (step * orbital * radial / r if is_round else 0)

    same = sum(slope(v, l, s) * (slope(u, l, s) + trap * r * u) for s in SIGNS) / 2
    return {0: same} | {-s: -pe * u * slope(v, l - s, s) / 2 for s in SIGNS}


def _tilted(test: sp.Expr, density: sp.Expr) -> sp.Expr:
    """What the tilt adds to the integrand, as `WalledChannel` has it."""
    shear = kappa * r * HEADING[1]
    swimming = density * HEADING.dot(gradient(test)) - test * HEADING.dot(gradient(density))
    turning = gamma * shear * (test * density.diff(theta) - density * test.diff(theta))
    plain = kappa * (pe - kappa - trap * r * HEADING[0]) - gamma * shear**2 - omega * shear
    return kappa * swimming + turning + plain * test * density


def walled_matrices() -> Derivation:
    """The blocks of the weak form are half sums over the two steps of the gradient."""
    blocks = {x: blocks_of(partial(integrand, is_round=x)) for x in (True, False)}
    claims = [
        Claim(
            {0: "same", 1: "raising", -1: "lowering"}[step] + ("" if is_round else "_in_slab"),
            f"B_{{{l + step},l}}",
            blocks[is_round][step].xreplace({gamma: 0, omega: 0}),
            stated,
            reduce=sp.expand,
        )
        for is_round in blocks
        for step, stated in _half_sums(is_round).items()
    ]
    factor = sp.exp(kappa * POSITION.dot(HEADING))
    gain = integrand(f / factor, factor * P) - integrand(f, P)
    gain = gain.xreplace({factor: 1, 1 / factor: 1})  # each term holds both once
    claims.append(Claim("tilt", "B[f / E, E P] - B[f, P]", gain, _tilted(f, P), reduce=exponentials))
    tilt = sp.Rational(3, 4)
    tilted = blocks_of(lambda a, b: (integrand(a, b) + _tilted(a, b)).xreplace({kappa: tilt}))
    examples = [
        example("slab", Specimen("slab"), blocks[False]),
        example("tilted_annulus", Specimen("annulus", 2, tilt), tilted),
    ]
    steps = (
        Step(
            "In arXiv:2306.12702, $L_1$ moves $l$ by one. So does each of the two combinations "
            r"$\partial_x \pm i \partial_y$, and they give every block of `weak_form`. On a radial part $u$ "
            r"of the block $l$ they act as $G_\pm$. In the slab, where $r$ is $x$, both are $\partial_x$.",
            *(equation(f"G_{name} u", step_gradient(u, l, s)) for s, name in SIGNS.items()),
        ),
        Step(
            r"Let the density have the radial part $u$ and the test function $v$, and average $B$ over the "
            r"angles. Leave out turning, which adds $\gamma s^2 + i \omega s$ times $v u$ for the spin $s$. "
            r"Within a block, the terms odd in $l$ cancel from the half sum.",
            r"B_{l,l} = \frac{1}{2} \sum_\pm (G_\pm v) (G_\pm u + \mathit{trap}\, r u)",
            states=("same", "same_in_slab"),
        ),
        Step(
            r"Swimming joins the neighbours. $G_\pm$ takes $v$, of the block $l \mp 1$, to that of $u$. No "
            "derivative falls on the density.",
            r"B_{l \mp 1,l} = -\frac{\mathrm{Pe}}{2}\, u\, G_\pm v",
            states=("raising", "lowering", "raising_in_slab", "lowering_in_slab"),
        ),
        Step(
            r"Under `tilted_operator`, in a round domain, the density is $E P$ and the test function $f / "
            r"E$. The wall term does not change. With the shear $S = \kappa r \sin(\theta - \phi)$, $B$ "
            "gains",
            r"\begin{aligned} &\kappa\, \mathbf{u} \cdot (P \nabla f - f \nabla P) "
            r"+ \kappa (\mathrm{Pe} - \kappa - \mathit{trap}\, \mathbf{u} \cdot \mathbf{r}) f P \\ "
            r"&\quad + \gamma S (f\, \partial_\theta P - P\, \partial_\theta f) - (\gamma S^2 + \omega S) f "
            r"P. \end{aligned}",
            states=("tilt",),
        ),
        Step(
            "Two more examples like that of `weak_form`, now with a different reactivity at each wall. The "
            "matrices of the solvers give the same numbers.",
            *(equation(claim.symbol, claim.derived) for claim in examples),
        ),
    )
    return Derivation("walled_matrices", "The blocks of the weak form", steps, (*claims, *examples))


DERIVATIONS = {"walled_matrices": walled_matrices}
