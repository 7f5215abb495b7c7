"""Formulas for a user's matrix, against pymablock, and for an operator."""

import pymablock
import sympy
from harness import Row, best_time, race, ratio
from sympy.core.cache import clear_cache

import perturb

ORDER = 8
a, b, c, g, h, k = sympy.symbols("a b c g h k", real=True)
p = sympy.Symbol("p", real=True)
H0 = sympy.diag(0, a, b, c)
H1 = sympy.Matrix([[0, g, h, k], [g, 0, g, h], [h, g, 0, g], [k, h, g, 0]])


def run() -> list[Row]:
    return [four_levels(), quartic_oscillator()]


def quartic_oscillator() -> Row:
    x = sympy.Symbol("x")
    f = sympy.Function("f")(x)

    def ours() -> None:
        clear_cache()
        operator = -f.diff(x, 2) / 2 + x**2 * f / 2 + p * x**4 * f
        (series,) = perturb.OperatorModel(operator, f, p, {x: (-sympy.oo, sympy.oo)}).eigenvalue_series(
            order=100
        )
        assert series.exact and series.coefficients[5] == sympy.Rational(916731, 256)

    seconds = best_time(ours, 2)
    return Row("100 exact orders of the quartic oscillator", f"{seconds:.2g} s", "10 s", seconds <= 10)


def four_levels() -> Row:
    found = {}

    def ours() -> None:
        clear_cache()  # or a repeat would find sympy's products ready
        (series,) = perturb.MatrixModel(H0 + p * H1, p).eigenvalue_series(order=ORDER, near=0)
        found["ours"] = series.coefficients[ORDER]

    def theirs() -> None:
        clear_cache()
        effective, _, _ = pymablock.block_diagonalize([H0, H1], subspace_indices=[0, 1, 1, 1])
        found["theirs"] = sympy.expand(effective[0, 0, ORDER][0, 0])

    times = race(ours, theirs, 3)
    assert sympy.expand(found["ours"] - found["theirs"]) == 0
    task = f"Order {ORDER} of four levels in six symbols, simplified, against pymablock and expand"
    return ratio(task, *times, 100, f"; {len(found['ours'].args)} terms")
