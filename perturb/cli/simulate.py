"""perturb simulate: survival, mean exit time and histograms from random trajectories."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from perturb.cli import grids, options, swimmer
from perturb.cli.report import NO_PICTURE, Report, drawing, fields_of
from perturb.support.tables import Table, measured_table

if TYPE_CHECKING:
    from perturb.swimmers.simulation.result import Simulation

_HISTOGRAMS = {
    "radial": "histogram of r at each time",
    "spatial": "histogram of x and y at each time, N bins each way; in a slab, of x",
    "first_passage": "histogram of the exit time, from 0 to the largest time",
}
_CURVES = {
    "survival": "survival",
    "first_passage": "first_passage",
    "radial": "radial_density",
    "exit_angles": "exit_angles",
}
_MAX_MAPS = 6


def add_arguments(parser: ArgumentParser) -> None:
    swimmer.add_swimmer(parser)
    options.add_values(parser, "--t", "times")
    options.add_start(parser)
    swimmer.add_reset(parser)
    parser.add_argument("--particles", type=int, default=100_000, help="how many (default 100000)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the random numbers (default 0)")
    parser.add_argument("--dt", help="a fixed time step (default: chosen so that its bias is negligible)")
    parser.add_argument(
        "--no-bridge", action="store_true", help="miss the wall contacts between steps, to show that bias"
    )
    parser.add_argument(
        "--exit-times", action="store_true", help="a last table: each particle's exit time, and wall 0 or 1"
    )
    group = parser.add_argument_group("histograms (each a further table; CSV holds the last table)")
    for name, text in _HISTOGRAMS.items():
        group.add_argument(f"--{name.replace('_', '-')}-bins", type=int, metavar="N", help=text)
    text = "histogram of the polar angle at the exit; in an annulus, for each wall"
    group.add_argument("--exit-angle-bins", type=int, metavar="N", help=text)


def _histogram_table(name: str, result: Simulation) -> Table:
    import numpy as np

    histogram = getattr(result, name)
    centres = histogram.centres
    if name == "first_passage":
        axes = {"t": centres}
    elif name == "exit_angles":
        axes = {"wall": np.arange(2), "phi": centres} if histogram.density.ndim == 2 else {"phi": centres}
    elif name == "radial":
        axes = {"t": result.t, "r": centres}
    elif histogram.density.ndim == 2:  # in a slab
        axes = {"t": result.t, "x": centres}
    else:
        axes = {"t": result.t, "x": centres, "y": centres}
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    columns = {axis: values.ravel() for axis, values in zip(axes, mesh, strict=True)}
    columns[name] = histogram.density.ravel()
    return measured_table(columns, {}, {f"{name}_error": histogram.error.ravel()}, "")


def _spatial_panels(args: Namespace, result: Simulation) -> list[tuple[str, object, dict[str, object]]]:
    """A slab's curves; or maps on one scale, at evenly chosen times that end with the last."""
    if result.spatial is None:
        return []
    if args.domain == "slab":
        return [("radial_density", result, {})]
    times = [k for k, t in enumerate(result.t) if t > 0] or [0]
    stride = math.ceil(len(times) / _MAX_MAPS)
    chosen = sorted(times[::-stride])
    return swimmer.map_panels(args, result, chosen)


def run(args: Namespace) -> Report:
    if grids.is_grid(args):
        options.refuse(args, NO_PICTURE, "plot")
    return grids.run(_answer, args)


def _answer(args: Namespace) -> Report:
    result: Simulation = swimmer.ask(
        args,
        "simulate",
        options.values(args.t, "t"),
        start=swimmer.start(args),
        particles=args.particles,
        seed=args.seed,
        reset=args.reset,
        dt=args.dt,
        bridge=not args.no_bridge,
        exit_times=args.exit_times,
        exit_angle_bins=args.exit_angle_bins,
        **{f"{name}_bins": getattr(args, f"{name}_bins") for name in _HISTOGRAMS},
    )
    fields = fields_of(result)
    counted = [name for name in (*_HISTOGRAMS, "exit_angles") if name in fields]
    tables = [result.table(), *(_histogram_table(name, result) for name in counted)]
    if args.exit_times:
        tables.append(measured_table({"exit_time": result.exit_times, "wall": result.exit_walls}, {}, {}, ""))
    text = "" if args.json or args.csv == "-" else "\n\n".join(map(str, tables))
    curves = [(picture, result) for name, picture in _CURVES.items() if name in fields]
    plot = drawing(*curves, *_spatial_panels(args, result))
    return Report(fields, tables[-1], text, plot=plot)
