"""perturb spectrum: the lowest decay rates of a channel, at one Pe or followed along Pe."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import NO_PICTURE, Report, drawing, fields_of, pair

if TYPE_CHECKING:
    import sympy
    from matplotlib.axes import Axes

    from perturb.solvers.spectrum.rates import Spectrum
    from perturb.support.cutoffs import Cutoffs


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser, ranges=True)
    parser.add_argument("--j", type=int, default=0, help="total angular momentum (default 0)")
    parser.add_argument("--count", type=int, help="how many rates (default 6, or all of a smaller matrix)")
    options.add_digits(parser)
    parser.add_argument(
        "--certify", action="store_true", help="prove each untruncated rate in ball arithmetic"
    )
    swimmer.add_reset(parser, supported=False)
    swimmer.add_accuracy(parser, "relative")


def run(args: Namespace) -> Report:
    if grids.is_grid(args, ("gamma",)):
        options.refuse(args, NO_PICTURE, "plot")
    return grids.run(_answer, args, ("gamma",))


def _answer(args: Namespace) -> Report:
    options.refuse(args, "is not supported for the spectrum", "reset")
    accuracy = swimmer.accuracy(args) | {"certify": args.certify}
    cutoffs = options.cutoffs(args)
    count = args.count
    if count is None:
        count = 6 if cutoffs is None else min(6, cutoffs.size)
    if args.pe and swimmer.lab(args) is None and len(pe := options.values(args.pe, "pe")) > 1:
        return _along_pe(args, pe, count, cutoffs)
    found: Spectrum = swimmer.ask(args, "spectrum", j=args.j, count=count, digits=args.digits, **accuracy)
    fields = fields_of(found) | {"eigenvalues": [pair(z, args.digits) for z in found.eigenvalues]}
    return Report(fields, found.table(), plot=drawing(("spectrum", found)))


def _along_pe(args: Namespace, pe: list[sympy.Rational], count: int, cutoffs: Cutoffs | None) -> Report:
    options.refuse(
        args, "is not supported for several values of --pe", "digits", "truncation_error", "tol", "certify"
    )
    disk = options.model(args)
    found = disk.eigenvalue_branches(pe, j=args.j, count=count, cutoffs=cutoffs)

    def plot() -> Axes:
        """The search for the points to mark is made only if the picture is asked for."""
        points = None
        if disk.omega == 0 and max(pe) > 0:
            top = found.eigenvalues.real.max()
            points = disk.exceptional_points(
                j=args.j, pe_max=max(pe), lambda_max=top, cutoffs=cutoffs, digits=6
            )
        panels = [("spectrum", found, {"points": points, "part": part}) for part in ("real", "imag")]
        draw = drawing(*panels)
        return draw()

    return Report(fields_of(found) | {"cutoffs": cutoffs}, found.table(), plot=plot)
