"""perturb spectrum: the lowest decay rates of a channel, at one Pe or followed along Pe."""

from argparse import ArgumentParser, Namespace
from typing import Any

from perturb.cli import options, swimmer
from perturb.cli.report import Report, drawing, fields_of, pair
from perturb.support.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser, ranges=True)
    parser.add_argument("--j", type=int, default=0, help="total angular momentum (default 0)")
    parser.add_argument("--count", type=int, help="how many rates (default 6, or all of a smaller matrix)")
    options.add_digits(parser)
    swimmer.add_reset(parser, supported=False)
    swimmer.add_accuracy(parser, "relative")


def run(args: Namespace) -> Report:
    swimmer.refuse_reset(args, "the spectrum")
    accuracy = swimmer.accuracy(args)
    cutoffs = accuracy["cutoffs"]
    count = args.count if args.count is not None else 6 if cutoffs is None else min(6, cutoffs.size)
    if args.pe and swimmer.lab(args) is None and len(pe := options.values(args.pe, "pe")) > 1:
        return _along_pe(args, pe, count, cutoffs)
    found = swimmer.ask(args, "spectrum", j=args.j, count=count, digits=args.digits, **accuracy)
    fields = fields_of(found) | {"eigenvalues": [pair(z, args.digits) for z in found.eigenvalues]}
    return Report(fields, found.table(), plot=drawing(("spectrum", found)))


def _along_pe(args: Namespace, pe: list[Any], count: int, cutoffs: Any) -> Report:
    for name, default in (("digits", None), ("truncation_error", False), ("tol", swimmer.DEFAULT_TOL)):
        if getattr(args, name) != default:
            raise InputError(name, "is not supported for several values of --pe")
    disk = options.disk(args)
    found = disk.eigenvalue_branches(pe, j=args.j, count=count, cutoffs=cutoffs)

    def plot() -> Any:
        points = None
        if disk.omega == 0 and max(pe) > 0:
            top = found.eigenvalues.real.max()
            points = disk.exceptional_points(
                j=args.j, pe_max=max(pe), lambda_max=top, cutoffs=cutoffs, digits=6
            )
        return drawing(
            *(("spectrum", found, {"points": points, "part": part}) for part in ("real", "imag"))
        )()

    return Report(fields_of(found) | {"cutoffs": cutoffs}, found.table(), plot=plot)
