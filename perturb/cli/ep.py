"""perturb ep: exceptional points of the disk, or of a user's matrices."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from perturb.cli import options
from perturb.cli.report import Report, drawing, fields_of, number, pair
from perturb.support.errors import InputError, renamed
from perturb.support.tables import Table

if TYPE_CHECKING:
    import mpmath

    from perturb.models.confined import Confined
    from perturb.models.lines import ExceptionalLine
    from perturb.solvers.exceptional.point import ExceptionalPoint
    from perturb.solvers.exceptional.triple import TriplePoint
    from perturb.support.cutoffs import Cutoffs

_DISK_ONLY = (*options.DISK, *options.WALLS, "j", "follow", "tune", "triple", "jobs")
_PENCIL_ONLY = ("mass", "pe_min", "centre")
# The library's names for what is an option of another name here.
_OPTION_OF = {"gamma_range": "follow", "p_max": "pe_max", "p_min": "pe_min", "order": "puiseux"}
_OPTION_OF |= dict.fromkeys(["pe", "p", "eigenvalue"], "near")


def add_arguments(parser: ArgumentParser) -> None:
    disk = parser.add_argument_group("the swimmer")
    options.add_disk(disk, several="make a sweep")
    disk.add_argument("--j", nargs="+", type=int, help="total angular momentum; several make a sweep")
    options.add_walls(parser)
    options.add_pencil(parser)
    options.add_digits(parser)
    parser.add_argument("--certify", action="store_true", help="prove each point in ball arithmetic")
    parser.add_argument("--puiseux", type=int, metavar="ORDER", help="add the Puiseux coefficients")
    parser.add_argument(
        "--follow", nargs=2, metavar=("LOW", "HIGH"), help="follow each point over this range of gamma"
    )
    one = parser.add_argument_group("one point, from a guess")
    one.add_argument(
        "--near", nargs=2, metavar=("PE", "LAMBDA"), help="the guess; may be complex, as 1.9+3.2j"
    )
    one.add_argument("--tune", choices=["gamma", "omega"], help="change this until the point is at real Pe")
    one.add_argument("--triple", action="store_true", help="change gamma too, until three rates meet")
    every = parser.add_argument_group("all points of a window")
    every.add_argument("--pe-max", help="search 0 < Pe <= PE_MAX; lines end here too")
    every.add_argument("--pe-min", help="with --pencil: search PE_MIN < p <= PE_MAX")
    every.add_argument("--centre", help="with --pencil: the bounds are on |p - CENTRE|")
    every.add_argument("--lambda-max", help="largest real part of the eigenvalue")
    every.add_argument("--complex", action="store_true", help="search the disk |Pe| <= PE_MAX")
    every.add_argument("--jobs", type=int, help="processes for a sweep (default 1)")
    options.add_cutoffs(parser)


def run(args: Namespace) -> Report:
    _check_combination(args)
    with renamed(**_OPTION_OF):
        return _pencil(args) if args.pencil else _disk(args)


def _check_combination(args: Namespace) -> None:
    if args.pencil:
        options.refuse(args, "cannot be combined with --pencil", *_DISK_ONLY)
    else:
        options.refuse(args, "needs --pencil", *_PENCIL_ONLY)
    if args.near:
        window = ["lambda_max", "complex", "jobs", "pe_min", "centre"]
        if not args.follow:  # a line ends at --pe-max
            window.append("pe_max")
        options.refuse(args, "cannot be combined with --near", *window)
    else:
        options.refuse(args, "needs --near PE LAMBDA, the point to be moved", "tune", "triple")
        if args.pe_max is None:
            raise InputError("pe_max", "is required, with --lambda-max, unless --near gives a guess")
    if args.triple:
        options.refuse(
            args, "cannot be combined with --triple", "certify", "puiseux", "tune", "follow", "plot"
        )
    if args.follow:
        options.refuse(
            args, "cannot be combined with --follow", "digits", "certify", "puiseux", "tune", "complex"
        )
    if args.tune:
        options.refuse(args, "cannot be combined with --tune", "certify")
    if args.puiseux is not None:
        from perturb.support.inputs import integer
        from perturb.support.limits import MAX_PUISEUX_ORDER

        integer(args.puiseux, "puiseux", 0, MAX_PUISEUX_ORDER)


def _digits(args: Namespace) -> int:
    return 15 if args.digits is None else args.digits


def _pencil(args: Namespace) -> Report:
    accuracy = {"digits": _digits(args), "certify": args.certify}
    with options.pencil(args) as model:
        if args.near:
            return _one(args, model.exceptional_point(*args.near, **accuracy))
        window = {"p_max": args.pe_max, "p_min": args.pe_min or 0, "centre": args.centre}
        found = model.exceptional_points(
            **window, lambda_max=args.lambda_max, complex_p=args.complex, **accuracy
        )
    return _report(args, list(found), found.table(), found)


def _disk(args: Namespace) -> Report:
    gammas = options.values(args.gamma, "gamma") if args.gamma else None
    disks = [case.model for case in options.gamma_cases(args, gammas)]
    args.j = options.channels(args, in_slab=[0])
    cutoffs = options.cutoffs(args)
    if not args.near:
        report = _window(args, disks, cutoffs)
    elif len(disks) > 1 or len(args.j) > 1:
        raise InputError("near", "takes one gamma and one j; a sweep needs --pe-max and --lambda-max")
    else:
        report = _near(args, disks[0], args.j[0], cutoffs)
    return replace(report, fields=report.fields | {"cutoffs": cutoffs})


def _near(args: Namespace, disk: Confined, j: int, cutoffs: Cutoffs | None) -> Report:
    pe, rate = args.near
    digits = _digits(args)
    if args.follow:
        limit = {} if args.pe_max is None else {"pe_max": args.pe_max}
        line = disk.exceptional_line(pe, rate, j=j, gamma_range=args.follow, cutoffs=cutoffs, **limit)
        return _lines({j: [line]})
    if args.triple:
        triple = disk.triple_point(pe, rate, j=j, cutoffs=cutoffs, digits=digits)
        return Report({"points": [_triple_fields(triple, args.digits)]}, triple.table())
    if not args.tune:
        point = disk.exceptional_point(pe, rate, j=j, cutoffs=cutoffs, digits=digits, certify=args.certify)
        return _one(args, point)
    tuned = disk.tuned_exceptional_point(pe, rate, j=j, tune=args.tune, cutoffs=cutoffs, digits=digits)
    report = _one(args, tuned.point, tuned.table())
    report.fields["points"][0][args.tune] = number(tuned.value, args.digits)
    return report


def _window(args: Namespace, disks: list[Confined], cutoffs: Cutoffs | None) -> Report:
    import perturb
    from perturb.cli.workers import workers
    from perturb.models.confined import check_followable

    lambda_max = options.required(args, "lambda_max")
    if args.follow:
        for disk in disks:
            check_followable(disk, args.follow)
    with workers(args.jobs, len(disks) * len(args.j)) as executor:
        found = perturb.sweep(
            [disk.gamma for disk in disks],
            args.j,
            pe_max=args.pe_max,
            lambda_max=lambda_max,
            like=disks[0],
            cutoffs=cutoffs,
            digits=_digits(args),
            complex_pe=args.complex,
            certify=args.certify,
            executor=executor,
        )
    if args.follow:
        return _lines(found.lines(args.follow))
    shown = found if len(found) > 1 else found[disks[0].gamma, args.j[0]]
    places, points = found._flat()
    report = _report(args, points, shown.table(), shown)
    for fields, (gamma, j) in zip(report.fields["points"], places, strict=True):
        fields |= {"gamma": gamma, "j": j}
    if found.omega != 0 and any(args.j) and not (args.complex or points):
        hint = "With chirality and j != 0 the points lie at complex Pe: add --complex, then --tune."
        return replace(report, text=f"{report.text}\n{hint}")
    return report


def _one(args: Namespace, point: ExceptionalPoint, table: Table | None = None) -> Report:
    return _report(args, [point], table or point.table(), point)


def _report(args: Namespace, points: list[ExceptionalPoint], table: Table, drawn: object) -> Report:
    entries = []
    texts = [str(table) if points else table.title]
    for point in points:
        entry = _point_fields(point, args.digits)
        if args.puiseux is not None:
            coefficients = point.puiseux(args.puiseux)
            entry["puiseux"] = [pair(c, args.digits) for c in coefficients]
            texts.append(str(_puiseux_table(point, coefficients)))
        entries.append(entry)
    return Report({"points": entries}, table, "\n\n".join(texts), plot=drawing(("exceptional_points", drawn)))


def _point_fields(point: ExceptionalPoint, digits: int | None) -> dict[str, object]:
    return {
        "pe": pair(point.pe, digits),
        "eigenvalue": pair(point.eigenvalue, digits),
        **{name: getattr(point, name) for name in ("modes", "kind", "order", "parity", "certificate")},
        "error": _error(point.digits, digits),
    }


def _puiseux_table(point: ExceptionalPoint, coefficients: Iterable[mpmath.mpc]) -> Table:
    from perturb.support.numerals import complex_text

    title = f"Coefficients of (±sqrt(pe - {complex_text(point.pe, min(point.digits, 8))}))^k"
    rows = [[k, complex_text(c, point.digits)] for k, c in enumerate(coefficients)]
    return Table(["k", "coefficient"], rows, title)


def _error(confirmed: int, digits: int | None) -> float | str:
    """Every digit is confirmed, so the relative error is at most a unit of the last one."""
    return f"1e{1 - confirmed}" if digits else 10.0 ** (1 - confirmed)


def _triple_fields(point: TriplePoint, digits: int | None) -> dict[str, object]:
    values = zip((*point.names, "eigenvalue"), (*point.parameters, point.eigenvalue), strict=True)
    return {name: pair(z, digits) for name, z in values} | {"order": 3, "error": _error(point.digits, digits)}


def _lines(by_channel: dict[int, list[ExceptionalLine]]) -> Report:
    lines = [(j, line) for j, found in by_channel.items() for line in found]
    rows = []
    for index, (j, line) in enumerate(lines, 1):
        rows += [[index, j, *row] for row in line.table().rows]
    table = Table(["line", "j", "gamma", "pe", "eigenvalue", "relative error"], rows)
    text = "\n\n".join(f"j = {j}: {line}" for j, line in lines) or "No exceptional lines in this window"
    plot = drawing(("exceptional_lines", by_channel))
    entries = [
        {"j": j, **fields_of(line), "cusps": [_triple_fields(cusp, None) for cusp in line.cusps]}
        for j, line in lines
    ]
    return Report({"lines": entries}, table, text, plot=plot)
