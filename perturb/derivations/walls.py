"""The weak form with a trap and any wall, and the backward problem."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from perturb.derivations import operators
from perturb.derivations.claim import Claim
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import (
    exponentials,
    gamma,
    j,
    l,
    omega,
    pe,
    phi,
    r,
    reactivity,
    theta,
    trap,
    wave,
)
from perturb.derivations.specimens import Blocks, Specimen, u, v

f, P = (sp.Function(name)(r, phi, theta) for name in "fP")
# Vectors have a component along r and one along phi.
HEADING, POSITION = sp.Matrix([sp.cos(theta - phi), sp.sin(theta - phi)]), sp.Matrix([r, 0])
SIGNS = {1: "+", -1: "-"}
Form = Callable[[sp.Expr, sp.Expr], sp.Expr]


def gradient(field: sp.Expr, is_round: bool = True) -> sp.Matrix:
    """In the slab r is x, and nothing varies along the walls."""
    return sp.Matrix([field.diff(r), field.diff(phi) / r if is_round else 0])


def _divergence(vector: sp.Matrix) -> sp.Expr:
    return ((r * vector[0]).diff(r) + vector[1].diff(phi)) / r


def _generator(field: sp.Expr) -> sp.Expr:
    return operators.generator(field) + trap * _divergence(POSITION * field)


def _flux(field: sp.Expr, is_round: bool = True) -> sp.Matrix:
    return (pe * HEADING - trap * POSITION) * field - gradient(field, is_round)


def integrand(test: sp.Expr, density: sp.Expr, is_round: bool = True) -> sp.Expr:
    """What is left of -f L P after integrating by parts. `weak_form` proves it."""
    turning = (gamma * test.diff(theta) + omega * test) * density.diff(theta)
    return turning - gradient(test, is_round).dot(_flux(density, is_round))


def _with_condition(at_wall: sp.Expr) -> sp.Expr:
    """Without the normal derivative of P, which the flux through the wall fixes."""
    slope, rest = sp.Dummy(), _flux(P)[0] - reactivity * P
    (solved,) = sp.solveset(rest.xreplace({P.diff(r): slope}), slope)
    return sp.expand(at_wall.xreplace({P.diff(r): solved}))


def backward_condition(test: sp.Expr) -> sp.Expr:
    """What must vanish at r = 1, for a function of the start."""
    return _with_condition(test * _flux(P)[0] / P + test.diff(r))


def blocks_of(form: Form) -> Blocks:
    """The mean of a form over the angles, for the density u in the block l and v in each block near it."""
    target, turn = sp.Dummy(integer=True), sp.Dummy()  # turn is exp(i (theta - phi))
    test, density = v * wave(-target, -j), u * wave(l)
    bare = form(test, density).replace(sp.exp, lambda _: sp.S.One)
    harmonics = {
        sp.cos(phi - theta): (turn + 1 / turn) / 2,
        sp.sin(phi - theta): (1 / turn - turn) / (2 * sp.I),
    }
    terms = sp.collect(sp.expand(bare.xreplace(harmonics)), turn, evaluate=False)
    # The waves leave exp(i step (theta - phi)), which only the opposite harmonic survives.
    steps = {-int(power.as_coeff_exponent(turn)[1]): term for power, term in terms.items()}
    return {step: sp.expand(term.xreplace({target: l + step})) for step, term in steps.items()}


def _wall_term() -> sp.Expr:
    return _with_condition(f * _flux(P)[0])


def example(name: str, specimen: Specimen, blocks: Blocks) -> Claim:
    """The form between two polynomials, against the matrices of the solvers."""
    test = specimen.field(is_test=True)
    derived = specimen.integral(blocks, test) + specimen.along_walls(_wall_term().xreplace({f: v, P: u}))
    symbol = rf"\langle f | -L P \rangle_\text{{{name.replace('_', ' ')}}}"
    return Claim(name, symbol, derived, specimen.assembled(), (specimen.measured(test),), sp.expand)


def weak_form() -> Derivation:
    """The weak form and the backward problem, from the equation and the flux through the wall."""
    spin = gamma * P.diff(theta)
    by_parts = -f * _generator(P) - _divergence(f * _flux(P)) + (f * spin).diff(theta)
    drift = (pe * HEADING - trap * POSITION).dot(gradient(f))
    backward = operators.l0(f).subs(omega, -omega) + drift
    again = _divergence(P * gradient(f)) + (P * (gamma * f.diff(theta) + omega * f)).diff(theta)
    condition = Claim(
        "backward_wall", r"W / P", backward_condition(f), f.diff(r) + reactivity * f, reduce=sp.expand
    )
    disk = example("disk", Specimen("disk", 2), blocks_of(integrand))
    steps = (
        Step(
            "arXiv:2306.12702 has an absorbing wall, and leaves rigid ones open. We add a trap, and a wall "
            r"whose outward flux is $k P$. The reactivity $k$ is 0 for a hard wall and $\infty$ for the "
            r"paper's. This condition holds Pe and the heading $\mathbf{u}$, so no basis can obey it for all "
            "Pe.",
            r"L P = -\nabla \cdot \mathbf{F} + \gamma\, \partial_\theta^2 P - \omega\, \partial_\theta P, "
            r"\qquad \mathbf{F} = (\mathrm{Pe}\, \mathbf{u} - \mathit{trap}\, \mathbf{r}) P - \nabla P",
        ),
        Step(
            "Multiply by any function $f$, and move one derivative onto it.",
            r"-f L P = B + \nabla \cdot (f \mathbf{F}) - \gamma\, \partial_\theta (f\, \partial_\theta P)",
            r"B = \nabla f \cdot \nabla P - \mathrm{Pe}\, P\, \mathbf{u} \cdot \nabla f "
            r"+ \mathit{trap}\, P\, \mathbf{r} \cdot \nabla f "
            r"+ (\gamma\, \partial_\theta f + \omega f)\, \partial_\theta P",
            states=("bulk",),
        ),
        Step(
            r"Integrate. The heading is periodic, and the divergence leaves $f\, \mathbf{n} \cdot "
            r"\mathbf{F}$ at the wall, where we know the flux. The condition is used up, and Pe multiplies a "
            r"single term: the matrix is still $L_0 + \mathrm{Pe}\, L_1$.",
            r"\langle f | -L P \rangle = \int B + \oint k f P",
            states=("wall",),
        ),
        Step(
            r"Move the other derivative too. That gives the backward operator $L^\dagger$.",
            r"B = -P L^\dagger f + \nabla \cdot (P \nabla f) "
            r"+ \partial_\theta (\gamma P\, \partial_\theta f + \omega P f)",
            r"L^\dagger = \nabla^2 + (\mathrm{Pe}\, \mathbf{u} - \mathit{trap}\, \mathbf{r}) \cdot \nabla "
            r"+ \gamma\, \partial_\theta^2 + \omega\, \partial_\theta",
            states=("backward",),
        ),
        Step(
            r"At the wall $W = f\, \mathbf{n} \cdot \mathbf{F} + P\, \mathbf{n} \cdot \nabla f$ is left. It "
            "must vanish for every density, so this does, at $r = 1$. It holds neither Pe nor the trap.",
            equation(condition.symbol, condition.derived),
        ),
        Step(
            "For an example take two polynomials on the disk that hold every function of a small channel, "
            "with no parameter at 0. Step 3 gives the number that the matrices of the solvers give.",
            equation(disk.symbol, disk.derived),
        ),
    )
    claims = (
        condition,
        Claim("bulk", "B", by_parts, integrand(f, P), reduce=exponentials),
        Claim("wall", r"f\, \mathbf{n} \cdot \mathbf{F}", _wall_term(), reactivity * f * P, reduce=sp.expand),
        Claim("backward", "B", integrand(f, P), again - P * backward, reduce=exponentials),
        disk,
    )
    return Derivation("weak_form", "The weak form with a trap and any wall", steps, claims)


def step_gradient(radial: sp.Expr, orbital: sp.Expr, step: int) -> sp.Expr:
    """The radial part of (d/dx + i step d/dy) of a function of the block l, which lies in l + step."""
    along_r, along_phi = gradient(radial * wave(orbital))
    return sp.expand((along_r + sp.I * step * along_phi) / wave(orbital))


DERIVATIONS = {"weak_form": weak_form}
