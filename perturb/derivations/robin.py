"""The Bessel modes of a disk with a reactive or hard wall, and the matrix of L1 between them."""

from __future__ import annotations

from functools import cache

import mpmath
import sympy as sp

from perturb.checking.recurrence import fewest_orders, rebased, two_orders
from perturb.derivations import couplings, measure, modes, walls
from perturb.derivations.claim import DIGITS, Claim, Sample, on_domain
from perturb.derivations.couplings import NAMES, SIGNS
from perturb.derivations.derivation import Derivation, Step, equation
from perturb.derivations.notation import a, angular_integral, b, l, m, n, r, wave, z
from perturb.derivations.notation import reactivity as k
from perturb.derivations.printing import Label
from perturb.support.isolation import working_digits
from perturb.support.precision import Precise
from perturb.symbolic import formulas, robin
from perturb.symbolic.robin import RobinZero

J, ZERO = sp.besselj, sp.S.Zero
N_a, N_b = Label("N_a"), Label("N_b")


def _condition() -> sp.Expr:
    """The backward wall condition of J_l(z r)."""
    return sp.expand(two_orders(walls.backward_condition(J(l, z * r)).subs(r, 1), l))


def _on_shell(expression: sp.Expr, order: sp.Expr = l, root: sp.Expr = z) -> sp.Expr:
    """Use that `root` belongs to a mode of this order, which leaves one J at that argument."""
    condition, above = _condition(), J(l + 1, z)
    solved = (-condition.subs(above, 0) / condition.coeff(above)).xreplace({l: order, z: root})
    neighbours = {f: rebased(f, order) for f in expression.atoms(J) if f.args[1] == root}
    return expression.xreplace(neighbours).xreplace({J(order + 1, root): solved})


def _reduced(expression: sp.Expr) -> sp.Expr:
    return sp.factor(_on_shell(expression))


def _at_infinity(expression: sp.Expr) -> sp.Expr:
    """The limit of large reactivity of an expression that is continuous in 1/k."""
    small = sp.Dummy(positive=True)
    return sp.factor(expression.subs(k, 1 / small), deep=True).subs(small, 0)


@cache
def _measured(index: int, orbital: int, rate: int) -> tuple[Precise, measure.Field]:
    """The root, and the mode of j = 0, normalized by quadrature and positive at the wall."""
    with working_digits(DIGITS):
        root = measure.robin_zero(orbital, index, rate)
        square = measure.quadrature(lambda s: s * mpmath.besselj(orbital, root * s) ** 2)
        norm = mpmath.sign(mpmath.besselj(orbital, root)) * 2 * mpmath.pi * mpmath.sqrt(square)
    return root, measure.with_angles(lambda s: mpmath.besselj(orbital, root * s) / norm, orbital, 0)


def _radial(index: int, orbital: int, rate: int, place: sp.Expr, over: Precise = 1) -> tuple[Sample]:
    root, mode = _measured(index, orbital, rate)
    method = f"a mode normalized by quadrature, $(n, l, k) = ({index}, {orbital}, {rate})$"
    value = 2 * mpmath.pi * mode(mpmath.mpmathify(place), 0, 0) / over
    return (Sample(method, {l: orbital, k: rate, z: root, r: place}, value),)


def _weight(index: int, rate: int) -> tuple[Sample]:
    root, mode = _measured(index, 0, rate)
    value = 2 * mpmath.pi * measure.quadrature(lambda s: s * mode(s, 0, 0)) / mode(1, 0, 0)
    return (Sample(f"quadrature, $n = {index}$, $k = {rate}$", {k: rate, z: root}, value),)


def robin_modes() -> Derivation:
    """The passive modes of the disk at any reactivity, their norm and their survival weights."""
    condition, shape = _condition(), J(l, z * r) / J(l, z)
    orthogonal = sp.cancel(_on_shell(_on_shell(modes.overlap(), l, a), l, b))
    square = _reduced(modes.square_at_any_root() / J(l, z) ** 2)
    value = sp.sqrt(sp.denom(square)) / sp.sqrt(sp.numer(square))
    angles = angular_integral(wave(0, 0)) / sp.sqrt(angular_integral(wave(l) * sp.conjugate(wave(l))))
    weight = sp.factor(angles * _on_shell(modes.radial_integral() / J(0, z), ZERO))
    area = sp.integrate(r, (r, 0, 1))
    by_neighbour = value * _reduced(J(l + 1, z) / J(l, z)) * J(l, z * r) / J(l + 1, z)
    reflected = fewest_orders(condition.subs(l, -l)) / (-1) ** l
    steps = (
        Step(
            "The modes of arXiv:2306.12702 are $J_l(z r)$ with $J_l(z) = 0$. At a wall of reactivity $k$, "
            "and at Pe = 0, a density obeys the backward condition of `weak_form`. The rates and the angular "
            "parts stay those of `eigenfunctions`, but $z$ is now a root of $z J_l'(z) + k J_l(z)$. The "
            "roots of $l$ and $-l$ are the same.",
            equation(sp.collect(condition, J(l, z)), 0),
            states=("condition", "negative_l"),
        ),
        Step(
            "A hard wall, $k = 0$, has the root $z = 0$ at $l = 0$. We count it as the first. Its radial "
            r"part is a constant $N$, normalized in $r\,dr$, and $w$ is the integral of the mode with $j = "
            "0$.",
            equation("N", 1 / sp.sqrt(area)),
            equation("w / N", angles * area),
            states=("constant", "constant_weight"),
        ),
        Step(
            "For the other roots, put step 1 into `lommel`. Two different roots give 0, so the modes are "
            r"orthogonal. As $b \to a = z$, l'Hôpital's rule gives the norm.",
            equation(sp.Integral(r * J(l, z * r) ** 2, (r, 0, 1)), square * J(l, z) ** 2),
            states=("orthogonality",),
        ),
        Step(
            "So the radial part is $N J_l(z r) / J_l(z)$, whose value at the wall is",
            equation("N", value),
            states=("wall_value", "shape"),
        ),
        Step(
            "Integrate a mode with $l = j = 0$ as in `survival_weights`. At a hard wall only the constant "
            "mode has a weight.",
            equation("w / N", weight),
        ),
        Step(
            r"At large $k$, $J_l(z)$ is small, and rounding $z$ would spoil it. Step 1 trades it for "
            r"$J_{l+1}(z)$. The numerics use this mixture of the two, which does not cancel at any $k$.",
            equation(shape, robin.stable_shape(l, z, k, r)),
            states=("stable_shape",),
        ),
        Step(
            r"As $k \to \infty$, step 1 becomes $J_l(z) = 0$. The radial part $R$ and the weight become the "
            "paper's.",
            equation("R", _at_infinity(by_neighbour)),
            equation("w", _at_infinity(value.subs(l, 0) * weight)),
            states=("mode_limit", "weight_limit"),
        ),
    )
    values = _radial(2, -1, 3, sp.S.One) + _radial(1, 1, 0, sp.S.One)
    shapes = _radial(2, -1, 3, measure.POINT[r], values[0].value)
    slope = Sample(
        "a difference, $l = 2$, $z = 5$, $k = 3$",
        {l: 2, z: 5, k: 3},
        mpmath.diff(lambda s: mpmath.besselj(2, 5 * s), 1) + 3 * mpmath.besselj(2, 5),
    )
    claims = on_domain(
        {z: RobinZero(l, n, k)},
        Claim("wall_value", "N", value, robin.wall_value(l, z, k), values, sp.factor),
        Claim("shape", "R / N", shape, robin.shape(l, z, r), shapes, _reduced),
        Claim("stable_shape", "R / N", shape, robin.stable_shape(l, z, k, r), shapes, _reduced),
    )
    claims += on_domain(
        {z: RobinZero(0, n, k)},
        Claim("weight", "w / N", weight, robin.reduced_weight(z, k), _weight(2, 3), sp.cancel),
    )
    claims += (
        Claim("condition", "z J_l'(z) + k J_l(z)", condition, robin.condition(l, z, k), (slope,), sp.expand),
        Claim("negative_l", "z J_l'(z) + k J_l(z)", reflected, condition, reduce=_recurred),
        Claim("orthogonality", r"\langle \psi_b | \psi_a \rangle", orthogonal, ZERO),
        Claim(
            "constant", "N", 1 / sp.sqrt(area), robin.wall_value(ZERO, ZERO, ZERO), _radial(1, 0, 0, sp.S.One)
        ),
        Claim("constant_weight", "w / N", angles * area, robin.reduced_weight(ZERO, ZERO), _weight(1, 0)),
        Claim("mode_limit", "R", _at_infinity(by_neighbour), formulas.radial_mode(l, z, r), reduce=sp.factor),
        Claim("weight_limit", "w", _at_infinity(value.subs(l, 0) * weight), formulas.survival_weight(z)),
    )
    return Derivation("robin_modes", "The modes of a reactive or hard wall", steps, claims)


def _recurred(expression: sp.Expr) -> sp.Expr:
    return sp.factor(fewest_orders(expression))


def _element(sent: sp.Expr, target: sp.Expr) -> sp.Expr:
    """The element over the wall values, from the radial function that the target sends back to order l."""
    element = sent / J(l, b * r) * modes.overlap() / (J(l, a) * J(target, b))
    return sp.factor(_on_shell(_on_shell(element, l, a), target, b))


def _sample(target: tuple[int, int], source: tuple[int, int], rate: int) -> Sample:
    (left_root, left), (right_root, right) = (_measured(*mode, rate) for mode in (target, source))
    value = -measure.element(right, lambda at: measure.l1(left, at))
    return Sample(
        rf"quadrature, $(n, l) = {source} \to {target}$, $k = {rate}$",
        {l: source[1], k: rate, a: right_root, b: left_root},
        value / (4 * mpmath.pi**2 * left(1, 0, 0) * right(1, 0, 0)),
    )


def robin_coupling() -> Derivation:
    """The matrix element of L1 between the modes of a reactive or hard wall."""
    sent = {sign: -couplings.bessel_rung(-sign).xreplace({l: l + sign, a: b}) for sign in SIGNS}
    found = {sign: _element(sent[sign], l + sign) for sign in SIGNS}
    back = found[-1].xreplace({l: l + 1, a: b, b: a})
    values = robin.wall_value(l, a, k) * robin.wall_value(l + 1, b, k)
    limit = _at_infinity(values * found[1])
    # Against a constant source the integrand is a multiple of (r v)', and r v is N_b at the wall.
    from_constant = sp.cancel(-r * couplings.rung(modes.v, -1).subs(l, 1) / (r * modes.v).diff(r))
    order = sp.Symbol("l'")
    steps = (
        Step(
            "In arXiv:2306.12702, $L_1$ acts on the source mode. At any other wall `weak_form` puts the "
            "derivative on the target. Take the modes of `robin_modes`: the source has the order $l$ and the "
            r"root $a$, the target the order $l' = l \pm 1$ and the root $b$. By `ladder`, the target's "
            "Bessel function comes back to the order $l$.",
            r"c^\pm = \int \psi_a\, \mathbf{u} \cdot \nabla \psi_b^* "
            r"= \pm \frac{b}{2}\, \frac{N_a N_b}{J_l(a) J_{l'}(b)} \int_0^1 r J_l(a r) J_l(b r)\, dr",
            states=("ladder_raising", "ladder_lowering"),
        ),
        Step(
            "That is Lommel's integral. The wall conditions of both modes leave one Bessel function at $a$ "
            "and one at $b$, and these cancel.",
            equation(r"c^\pm", N_a * N_b * robin.reduced_coupling(l, a, order, b, k)),
            states=("raising", "lowering"),
        ),
        Step(
            r"The roots differ. Were they equal, the numerator would vanish, and $b^2 \le l l' + 1/4$. But a "
            "root is at least its order, and one of the two orders has a greater square than that. "
            "The constant mode of a hard wall is no exception to step 2. As the target it gives 0, so "
            "probability is conserved. As the source it leaves the integral of a derivative.",
            equation(r"c^\pm_{a = 0}", N_a * N_b * from_constant),
            states=("to_constant", "from_constant"),
        ),
        Step(
            "$L_1$ is no longer antisymmetric. The way there and the way back add up to the wall term that "
            "vanished in `anti_hermiticity`.",
            equation(r"c_{a \to b} + c_{b \to a}", N_a * N_b * sp.cancel(found[1] + back)),
            states=("symmetric_part",),
        ),
        Step(
            r"As $k \to \infty$ each $N$ falls as $1 / k$, and the element of `coupling` is left. With these "
            "modes, weights and couplings, `dyson_recursion` gives $M^{(q)}$ for any wall.",
            equation("c", limit),
        ),
    )
    samples = {1: _sample((1, 1), (1, 0), 0), -1: _sample((2, -1), (2, 0), 3)}
    claims = [
        Claim(
            NAMES[s],
            f"c^{SIGNS[s]} / (N_a N_b)",
            found[s],
            robin.reduced_coupling(l, a, l + s, b, k),
            (samples[s], *[_sample((2, -1), (1, -2), 3)] * (s == 1)),
            sp.cancel,
            {a: RobinZero(l, n, k), b: RobinZero(l + s, m, k)},
        )
        for s in SIGNS
    ]
    claims += [
        Claim(f"ladder_{NAMES[s]}", f"u_{SIGNS[s]}", sent[s], s * b / 2 * J(l, b * r), reduce=sp.expand)
        for s in SIGNS
    ]
    claims += [
        Claim(
            "to_constant",
            "c",
            walls.step_gradient(sp.S.One, ZERO, 1),
            robin.reduced_coupling(1, a, 0, ZERO, ZERO),
        ),
        Claim("from_constant", "c", from_constant, robin.reduced_coupling(0, ZERO, 1, b, ZERO)),
        Claim("symmetric_part", r"c_{a \to b} + c_{b \to a}", found[1] + back, sp.S.Half, reduce=sp.cancel),
        Claim("limit", "c", limit, formulas.coupling(a, b), reduce=sp.cancel),
    ]
    return Derivation("robin_coupling", "L1 at a reactive or hard wall", steps, tuple(claims))


DERIVATIONS = {"robin_modes": robin_modes, "robin_coupling": robin_coupling}
