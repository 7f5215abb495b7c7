"""perturb demo: the main job, on the case of arXiv:2306.12702. Each part is a few calls of the library."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

import perturb
from perturb.cli.report import Report, pair
from perturb.support.tables import ErrorBar, Table

if TYPE_CHECKING:
    from perturb.solvers.exceptional.point import ExceptionalPoint

_TIMES = (0.05, 0.2, 0.5)
_AGREEMENT = 1e-10
_DIGITS = 50


def add_arguments(parser: ArgumentParser) -> None:
    """The demo has no options of its own."""


def run(args: Namespace) -> Report:
    from perturb.printing.terminal import to_terminal
    from perturb.printing.text import to_text
    from perturb.support.numerals import decimal

    checks = perturb.verify()
    failed = [check.name for check in checks if not check.passed]
    term = perturb.dyson_term(3)
    sums = _closing_in()
    cutoffs = {"the paper's cutoffs (3, 2)": perturb.Cutoffs(3, 2), "the real disk": None}
    points = {
        name: perturb.Disk(4).exceptional_point(3.4, 14.3, j=1, cutoffs=cut, digits=_DIGITS)
        for name, cut in cutoffs.items()
    }
    rows = []
    for name, point in points.items():
        rows.append((name, "Pe", decimal(point.pe.real, _DIGITS)))
        rows.append((name, "rate", decimal(point.eigenvalue.real, _DIGITS)))
    own = _typed_point()
    text = [
        f"1. Derivations: {len(checks) - len(failed)} of {len(checks)} hold. {' '.join(failed)}".rstrip(),
        "2. The third-order Dyson term (`perturb dyson --order 3 --format latex` sets it for a paper):",
        to_terminal(term),
        f"3. The Dyson sum for S(t) against diagonalization, at Pe 4, gamma 0.8, cutoffs (8, 7):\n\n{sums}",
        "4. The lowest exceptional point at gamma 4, j 1:",
        str(Table(["basis", "quantity", f"value, to {_DIGITS} digits"], rows)),
        "5. An operator of your own: -f'' + i p x f on (0, 1) between reflecting walls, as an OperatorModel.",
        f"Its first exceptional point lies at p = {decimal(own.p.real, own.digits)}.",
    ]
    fields = {
        "checks": [{"name": check.name, "passed": check.passed} for check in checks],
        "expression": to_text(term),
        "convergence": [{"order": row[0], "error": row[-1]} for row in sums.rows[:-1]],
        "points": [
            {"cutoffs": cutoffs[name], "pe": pair(p.pe, _DIGITS), "eigenvalue": pair(p.eigenvalue, _DIGITS)}
            for name, p in points.items()
        ],
        "operator": {"p": pair(own.p, own.digits), "eigenvalue": pair(own.eigenvalue, own.digits)},
    }
    *_, last_difference = sums.rows[-2]  # the row after it is that of all orders
    agreed = last_difference < _AGREEMENT
    return Report(fields, sums, "\n\n".join(text), exit_code=int(bool(failed) or not agreed))


def _typed_point() -> "ExceptionalPoint":
    """That of Bloch and Torrey's equation, for spins that diffuse in a field gradient."""
    import sympy

    x, p = sympy.symbols("x p")
    f = sympy.Function("f")(x)
    walls = [f.diff(x).subs(x, 0), f.diff(x).subs(x, 1)]
    spins = perturb.OperatorModel(-f.diff(x, 2) + sympy.I * p * x * f, f, p, {x: (0, 1)}, walls)
    return spins.exceptional_points(p_max=30, lambda_max=30, digits=30)[0]


def _closing_in() -> Table:
    """The Dyson sum through rising orders, until it agrees with the sum of all."""
    disk = perturb.Disk(0.8)
    cutoffs = perturb.Cutoffs(8, 7)
    whole = disk.survival(_TIMES, pe=4, cutoffs=cutoffs).survival
    rows: list[list[float]] = []
    # From the centre, odd orders add nothing.
    for order in range(0, 61, 2):
        with warnings.catch_warnings(action="ignore", category=perturb.AccuracyWarning):
            summed = disk.survival(_TIMES, pe=4, cutoffs=cutoffs, order=order).survival
        rows.append([order, *summed, ErrorBar(abs(summed - whole).max())])
        if rows[-1][-1] < _AGREEMENT:
            break
    return Table(
        ["order", *(f"S({t})" for t in _TIMES), "largest difference"], [*rows, ["all", *whole, None]]
    )
