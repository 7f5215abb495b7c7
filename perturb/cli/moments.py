"""perturb moments: statistics of the exit time."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import NO_PICTURE, Report, Tables, drawing, fields_of
from perturb.support.errors import renamed
from perturb.support.tables import Tabular

if TYPE_CHECKING:
    from perturb.swimmers.observables.moments import Moments


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser)
    parser.add_argument("--count", type=int, default=2, help="the highest moment (default 2)")
    options.add_start(parser)
    swimmer.add_reset(parser)
    swimmer.add_wall(parser)
    group = parser.add_argument_group("further tables (CSV holds the last table)")
    options.add_values(group, "--quantiles", "fractions that have left; 0.5 gives the median", required=False)
    group.add_argument(
        "--optimal-reset", action="store_true", help="the resetting rate with the shortest mean"
    )
    options.add_values(group, "--r", "the mean exit time from each of these radii", required=False)
    options.add_values(group, "--x", "the same in a slab", required=False)
    options.add_values(
        group, "--psi", "and for each of these headings, theta - phi (default: averaged)", required=False
    )
    swimmer.add_accuracy(parser, "relative")


def run(args: Namespace) -> Report:
    # A picture shows one observable along Pe, or the field at one Pe.
    has_picture = (
        not (args.quantiles or _asks_for_field(args)) if grids.is_grid(args) else _asks_for_field(args)
    )
    if not has_picture:
        options.refuse(args, NO_PICTURE, "plot")
    return grids.run(_answer, args)


def _asks_for_field(args: Namespace) -> bool:
    return bool(args.r or args.x or args.psi)


def _answer(args: Namespace) -> Report:
    if _asks_for_field(args):
        options.refuse(args, "is not supported for the field of mean exit times", "reset", "wall")
    if args.optimal_reset:
        options.refuse(args, "is not supported for the best resetting rate", "wall")
    accuracy = swimmer.accuracy(args)
    setting = {"start": swimmer.start(args), "reset": args.reset, "wall": swimmer.wall(args)}
    found: Moments[float] = swimmer.ask(args, "moments", count=args.count, **setting, **accuracy)
    del accuracy["truncation_error"]  # only the moments measure it
    further: dict[str, Tabular] = {}
    if args.quantiles:
        p = options.values(args.quantiles, "quantiles")
        with renamed(p="quantiles"):
            further["quantiles"] = swimmer.ask(args, "quantiles", p, **setting, **accuracy)
    if args.optimal_reset:
        further["optimal_reset"] = swimmer.ask(args, "optimal_reset", start=setting["start"], **accuracy)
    plot = None
    if _asks_for_field(args):
        further["field"] = swimmer.ask(args, "mean_exit_time", **_starts(args), **accuracy)
        plot = drawing(("mean_exit_time", further["field"], {"radius": float(swimmer.radius(args))}))
    tables = tuple(result.table() for result in (found, *further.values()))
    return Report(fields_of(found) | {"mean": found.mean} | further, tables[-1], Tables(tables), plot=plot)


def _starts(args: Namespace) -> dict[str, object]:
    """The places as a column and the headings as a row, so that they broadcast to every pair."""
    starts: dict[str, object] = {}
    for name in options.given(args, "r", "x"):
        starts[name] = [[value] for value in options.values(getattr(args, name), name)]
    return starts | {"psi": args.psi and options.values(args.psi, "psi")}
