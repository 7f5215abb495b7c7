"""perturb verify: carry out the derivations and check the package's formulas against them."""

from argparse import ArgumentParser, Namespace
from typing import Any

from perturb.cli.report import Report
from perturb.support.tables import ErrorBar, Table

COLUMNS = ("name", "passed", "residual", "error")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these derivations (default: all)")
    parser.add_argument("--steps", action="store_true", help="also print the steps, as Markdown")


def run(args: Namespace) -> Report:
    from perturb.derivations.registry import derive_each

    records: list[dict[str, Any]] = []
    for derivation in derive_each(args.only, "only"):
        check = derivation.check()
        record = dict(name=check.name, passed=check.passed, residual=str(check.residual), error=check.error)
        record["status"] = check.status
        records.append(record | ({"steps": derivation.markdown()} if args.steps else {}))
    rows = [[record[column] for column in COLUMNS] for record in records]
    shown = Table(
        ("derivation", "verdict", "spot-check error", "residual"),
        [(name, "ok" if ok else "FAILED", ErrorBar(error), residual) for name, ok, residual, error in rows],
    )
    passed = sum(record["passed"] for record in records)
    pages = [record["steps"] for record in records if args.steps]
    text = "\n".join([*pages, str(shown), f"{passed} of {len(records)} derivations hold."])
    return Report({"checks": records}, Table(COLUMNS, rows), text, exit_code=int(passed < len(records)))
