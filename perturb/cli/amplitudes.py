"""perturb amplitudes: values of the Dyson terms of one channel."""

from argparse import ArgumentParser, Namespace

from perturb.cli import options
from perturb.cli.report import Report, pair
from perturb.support.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    options.add_disk(parser)
    options.fix_walls(parser)
    parser.add_argument("--j", type=int, default=0, help="total angular momentum (default 0)")
    parser.add_argument("--order", type=int, required=True, help="the highest order")
    options.add_values(parser, "--t", "times")
    parser.add_argument(
        "--mode", nargs=2, type=int, metavar=("N", "L"), help="this mode only; required without cutoffs"
    )
    options.add_cutoffs(parser)
    options.add_start(parser)
    options.add_digits(parser)


def run(args: Namespace) -> Report:
    disk = options.model(args)
    start = options.start(args)
    times = options.values(args.t, "t")
    cutoffs = options.cutoffs(args)
    if cutoffs is None and args.mode is None:
        raise InputError("n_max", "is required, with --l-max, unless --mode asks for one untruncated mode")
    result = disk.amplitudes(
        times, j=args.j, order=args.order, cutoffs=cutoffs, start=start, digits=args.digits, mode=args.mode
    )
    fields: dict[str, object] = {"cutoffs": cutoffs, "modes": result.modes, "t": result.t}
    if args.digits is None:
        fields["error"] = result.error
    if args.json:  # either form is large, so only the one asked for is made
        fields["terms"] = [[[pair(x, args.digits) for x in mode] for mode in order] for order in result.terms]
    return Report(fields, result.table() if args.csv is not None or not args.json else None)
