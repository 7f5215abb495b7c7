"""perturb ep: exceptional points of the disk, or of a user's matrices."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from perturb.cli import options
from perturb.cli.report import Report, drawing, number, pair
from perturb.support.errors import InputError
from perturb.support.limits import MAX_JOBS
from perturb.support.tables import Table

_DISK_ONLY = ("gamma", "resonance", "j", "n_max", "l_max", "j_max", "follow", "tune", "jobs")
# The library's names for what is an option of another name here.
_OPTION_OF = {"gamma_range": "follow", "p_max": "pe_max", "order": "puiseux", "a0": "pencil", "a1": "pencil"}
_OPTION_OF |= dict.fromkeys(["pe", "p", "eigenvalue"], "near")


def add_arguments(parser: ArgumentParser) -> None:
    disk = parser.add_argument_group("the disk")
    disk.conflict_handler = "resolve"  # --gamma is declared again, to take several values
    options.add_disk(disk)  # type: ignore[arg-type]
    options.add_values(disk, "--gamma", "rotational diffusivity; several make a sweep", required=False)
    disk.add_argument("--j", nargs="+", type=int, help="total angular momentum; several make a sweep")
    parser.add_argument(
        "--pencil", nargs=2, metavar=("A0", "A1"), help="files of A0 + p A1, in place of the disk"
    )
    options.add_digits(parser)
    parser.add_argument("--certify", action="store_true", help="prove each point of a finite matrix")
    parser.add_argument("--puiseux", type=int, metavar="ORDER", help="add the Puiseux coefficients")
    parser.add_argument(
        "--follow", nargs=2, metavar=("LOW", "HIGH"), help="follow each point over this range of gamma"
    )
    one = parser.add_argument_group("one point, from a guess")
    one.add_argument(
        "--near", nargs=2, metavar=("PE", "LAMBDA"), help="the guess; may be complex, as 1.9+3.2j"
    )
    one.add_argument("--tune", choices=["gamma", "omega"], help="change this until the point is at real Pe")
    every = parser.add_argument_group("all points of a window")
    every.add_argument("--pe-max", help="search 0 < Pe <= PE_MAX; lines end here too")
    every.add_argument("--lambda-max", help="largest real part of the eigenvalue")
    every.add_argument("--complex", action="store_true", help="search the disk |Pe| <= PE_MAX")
    every.add_argument("--jobs", type=int, help="processes for a sweep (default 1)")
    options.add_cutoffs(parser)


def run(args: Namespace) -> Report:
    _check_combination(args)
    try:
        return _pencil(args) if args.pencil else _disk(args)
    except InputError as error:
        raise InputError(_OPTION_OF.get(error.parameter, error.parameter), error.cause) from None


def _refuse(args: Namespace, names: Sequence[str], other: str) -> None:
    for name in options.given(args, names):
        raise InputError(name, f"cannot be combined with {other}")


def _check_combination(args: Namespace) -> None:
    if args.pencil:
        _refuse(args, _DISK_ONLY, "--pencil")
        if args.omega != "0":
            raise InputError("omega", "cannot be combined with --pencil")
    if args.near:
        _refuse(args, ["lambda_max", "complex", "jobs"] + ([] if args.follow else ["pe_max"]), "--near")
    elif args.tune:
        raise InputError("tune", "needs --near PE LAMBDA, the point to be moved")
    elif args.pe_max is None:
        raise InputError("pe_max", "is required, with --lambda-max, unless --near gives a guess")
    if args.follow:
        _refuse(args, ["digits", "certify", "puiseux", "tune", "complex"], "--follow")
    if args.tune:
        _refuse(args, ["certify"], "--tune")
    if args.puiseux is not None:
        from perturb.support.inputs import integer
        from perturb.support.limits import MAX_PUISEUX_ORDER

        integer(args.puiseux, "puiseux", 0, MAX_PUISEUX_ORDER)


def _precision(args: Namespace) -> dict[str, Any]:
    return {"digits": 15 if args.digits is None else args.digits, "certify": args.certify}


def _pencil(args: Namespace) -> Report:
    import perturb

    if args.near:
        return _one(args, perturb.pencil_exceptional_point(*args.pencil, *args.near, **_precision(args)))
    window = {"p_max": args.pe_max, "lambda_max": args.lambda_max, "complex_p": args.complex}
    found = perturb.pencil_exceptional_points(*args.pencil, **window, **_precision(args))
    return _report(args, list(found), found.table(), drawing(("exceptional_points", found)))


def _disk(args: Namespace) -> Report:
    gammas = options.values(args.gamma, "gamma") if args.gamma else [None]
    disks = [options.disk(Namespace(**vars(args) | {"gamma": gamma})) for gamma in gammas]
    channels, cutoffs = options.required(args, "j"), options.cutoffs(args)
    if not args.near:
        report = _window(args, disks, cutoffs)
    elif len(disks) > 1 or len(channels) > 1:
        raise InputError("near", "takes one gamma and one j; a sweep needs --pe-max and --lambda-max")
    else:
        report = _near(args, disks[0], {"j": channels[0], "cutoffs": cutoffs})
    return replace(report, fields=report.fields | {"cutoffs": cutoffs})


def _near(args: Namespace, disk: Any, where: dict[str, Any]) -> Report:
    if args.follow:
        limit = {} if args.pe_max is None else {"pe_max": args.pe_max}
        return _lines(
            {where["j"]: [disk.exceptional_line(*args.near, gamma_range=args.follow, **limit, **where)]}
        )
    if not args.tune:
        return _one(args, disk.exceptional_point(*args.near, **where, **_precision(args)))
    tuned = disk.tuned_exceptional_point(
        *args.near, tune=args.tune, digits=_precision(args)["digits"], **where
    )
    report = _one(args, tuned.point, tuned.table())
    report.fields["points"][0][args.tune] = number(tuned.value, args.digits)
    return report


def _window(args: Namespace, disks: list[Any], cutoffs: Any) -> Report:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    import perturb
    from perturb.exceptional.lines import checked_range, require_followable
    from perturb.support.inputs import integer

    window = {"pe_max": args.pe_max, "lambda_max": options.required(args, "lambda_max")}
    window |= {"cutoffs": cutoffs, "complex_pe": args.complex, **_precision(args)}
    count, omega = len(disks) * len(args.j), disks[0].omega
    jobs = min(1 if args.jobs is None else integer(args.jobs, "jobs", 1, MAX_JOBS), count)
    for disk in disks if args.follow else []:
        require_followable(disk, checked_range(args.follow))
    with ProcessPoolExecutor(jobs, get_context("spawn")) if jobs > 1 else nullcontext() as executor:
        found = perturb.sweep(
            [disk.gamma for disk in disks], args.j, omega=omega, executor=executor, **window
        )
    if args.follow:
        return _lines(found.lines(args.follow))
    shown = found if len(found) > 1 else found[disks[0].gamma, args.j[0]]
    report = _report(
        args,
        [point for points in found.values() for point in points],
        shown.table(),
        drawing(("exceptional_points", shown)),
    )
    keys = [key for key, points in found.items() for _ in points]
    for fields, (gamma, j) in zip(report.fields["points"], keys, strict=True):
        fields |= {"gamma": float(gamma), "j": j}
    if omega != 0 and any(args.j) and not (args.complex or keys):
        hint = "With chirality and j != 0 the points lie at complex Pe: add --complex, then --tune."
        return replace(report, text=f"{report.text}\n{hint}")
    return report


def _one(args: Namespace, point: Any, table: Table | None = None) -> Report:
    return _report(args, [point], table or point.table(), drawing(("exceptional_points", [point])))


def _report(args: Namespace, points: list[Any], table: Table, plot: Any) -> Report:
    from perturb.support.numerals import complex_text

    entries, texts = [], [str(table) if points else table.title]
    for point in points:
        entry = {"pe": pair(point.pe, args.digits), "eigenvalue": pair(point.eigenvalue, args.digits)}
        entry |= {name: getattr(point, name) for name in ("modes", "kind", "parity", "certificate")}
        # Every digit is confirmed, so the error is at most a unit of the last one.
        entries.append(
            entry | {"error": f"1e{1 - point.digits}" if args.digits else 10.0 ** (1 - point.digits)}
        )
        if args.puiseux is not None:
            coefficients = point.puiseux(args.puiseux)
            entries[-1]["puiseux"] = [pair(c, args.digits) for c in coefficients]
            title = f"Coefficients of (±sqrt(pe - {complex_text(point.pe, min(point.digits, 8))}))^k"
            rows = [[k, complex_text(c, point.digits)] for k, c in enumerate(coefficients)]
            texts.append(str(Table(["k", "coefficient"], rows, title)))
    return Report({"points": entries}, table, "\n\n".join(texts), plot=plot)


def _lines(by_channel: dict[int, list[Any]]) -> Report:
    lines = [(j, line) for j, found in by_channel.items() for line in found]

    rows = [[k + 1, j, *row] for k, (j, line) in enumerate(lines) for row in line.table().rows]
    table = Table(["line", "j", "gamma", "pe", "eigenvalue", "relative error"], rows)
    text = "\n\n".join(f"j = {j}: {line}" for j, line in lines) or "No exceptional lines in this window"
    plot = drawing(("exceptional_lines", [line for _, line in lines]))
    return Report({"lines": [{"j": j, **vars(line)} for j, line in lines]}, table, text, plot=plot)
