"""perturb verify: carry out the derivations and check the package's formulas against them."""

from argparse import ArgumentParser, Namespace

from perturb.cli.report import Report
from perturb.display import ErrorBar, Table
from perturb.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these derivations (default: all)")
    parser.add_argument("--steps", action="store_true", help="also print the steps, as Markdown")


def run(args: Namespace) -> Report:
    from perturb.symbolic.derivations import derive, verify

    try:
        checks = verify(args.only)
    except InputError as error:
        raise InputError("only", error.cause) from error
    columns = ("name", "passed", "residual", "error")
    rows = [(check.name, check.passed, str(check.residual), ErrorBar(check.error)) for check in checks]
    passed = sum(map(bool, checks))
    shown = Table(
        ("derivation", "verdict", "spot-check error", "residual"),
        [(name, "ok" if ok else "FAILED", error, residual) for name, ok, residual, error in rows],
    )
    records = [dict(zip(columns, row, strict=True)) for row in rows]
    pages = [derive(check.name).markdown() for check in checks] if args.steps else []
    for record, page in zip(records, pages, strict=False):
        record["steps"] = page
    text = "\n".join([*pages, str(shown), f"{passed} of {len(checks)} derivations hold."])
    return Report({"checks": records}, Table(columns, rows), text, exit_code=int(passed < len(checks)))
