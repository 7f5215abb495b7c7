"""Parse the arguments, run one command, print its report, and turn errors into exit codes."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import re
import stat
import sys
import warnings
from collections.abc import Iterable
from contextlib import nullcontext
from itertools import chain
from typing import TYPE_CHECKING, TextIO, cast

from perturb.cli.parser import Parser
from perturb.cli.report import NO_PICTURE, Report, json_pieces
from perturb.files.output import is_closed_pipe, is_same_file, require_writable, write_atomically
from perturb.support.errors import AccuracyError, InputError
from perturb.support.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMMANDS = {
    "demo": "run the main job on the case of arXiv:2306.12702",
    "verify": "rederive every formula and spot-check it by quadrature",
    "dyson": "closed form of the Dyson term M^(q), or of one path",
    "amplitudes": "values of the Dyson terms M^(0) to M^(q)",
    "survival": "survival probability and first-passage density",
    "density": "radial, spatial or full probability density",
    "moments": "moments, quantiles and the best resetting rate of the exit time",
    "exits": "the probability of leaving by each wall, or the density of the exit angle",
    "spectrum": "the lowest decay rates of a channel",
    "ep": "exceptional points",
    "series": "series in Pe of a decay rate or an exit-time moment",
    "simulate": "stochastic simulation",
}
PLOTTED = {"survival", "density", "moments", "exits", "spectrum", "ep", "series", "simulate"}
_OUTPUT_OPTIONS = {"command", "json", "csv", "plot", "default_of", "usage_error", "row"}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of the chosen command only, so that no other command is imported."""
    parser = Parser(
        prog="perturb",
        description="An active Brownian particle in a disk, a slab or an annulus, in units R = D = 1.",
        epilog="Exit codes: 0 done, 1 a check failed, 2 bad input, 3 accuracy not reached.",
    )
    parser.add_argument("--version", action="version", version=f"perturb {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name != command:
            continue
        # argparse takes -1e-3, -1+2j and -pi/2 for options unless told otherwise.
        sub._negative_number_matcher = re.compile(r"-(\d|\.\d|inf|nan|pi|π)", re.IGNORECASE)
        importlib.import_module(f"perturb.cli.{name}").add_arguments(sub)
        sub.set_defaults(default_of=sub.get_default)  # for `options.given`
        output = sub.add_argument_group("output")
        output.add_argument("--json", action="store_true", help="print one JSON object")
        output.add_argument(
            "--csv", nargs="?", const="-", metavar="FILE", help="print or write the table as CSV"
        )
        if name in PLOTTED:
            output.add_argument("--plot", metavar="FILE", help="also draw it, to a .png, .pdf or .svg file")
    return parser


def _picture(report: Report, path: str) -> bytes:
    if report.plot is None:
        raise InputError("plot", NO_PICTURE)
    import matplotlib

    matplotlib.use("agg")
    image = io.BytesIO()
    try:
        cast("Figure", report.plot().figure).savefig(image, format=path.rpartition(".")[2].lower(), dpi=200)
    except InputError as error:
        raise InputError("plot", error.cause if error.parameter == "plot" else f"the {error}") from None
    return image.getvalue()


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse a hopeless output before the work, not after it."""
    plot = getattr(args, "plot", None)
    if args.json and args.csv == "-":
        raise InputError("csv", "needs a FILE when --json takes the standard output")
    if plot is not None and not plot.lower().endswith((".png", ".pdf", ".svg")):
        raise InputError("plot", f"must end in .png, .pdf or .svg; got {plot!r}")
    taken = _input_files(args)
    for name, path in (("csv", args.csv), ("plot", plot)):
        if path not in (None, "-"):
            require_writable(path, name)
            for other, used in taken:
                if is_same_file(path, used):
                    raise InputError(name, f"would overwrite {path}, the file of --{other}")
            taken.append((name, path))


def _input_files(args: argparse.Namespace) -> list[tuple[str, str]]:
    """Each option that reads a file, with its path. A new file called FILE:NAME would hide the variable."""
    given = [("pencil", path) for path in getattr(args, "pencil", None) or ()]
    if getattr(args, "mass", None):
        given.append(("mass", args.mass))
    if not given:
        return []
    from perturb.files.names import file_and_name

    return given + [(option, file_and_name(path)[0]) for option, path in given]


def _encoded(pieces: Iterable[str]) -> bytearray:
    """The whole of a file, held only once, so that a failure on the way leaves nothing written."""
    from perturb.support.progress import progress

    content = bytearray()
    for piece in progress(pieces, "writing"):
        content += piece.encode()
    return content


def _print(pieces: Iterable[str]) -> None:
    """Print an answer as it is made. Unless it scrolls by, a long one shows a clock."""
    from perturb.support.progress import waiting

    with waiting("writing") if stat.S_ISREG(_output_mode()) else nullcontext():
        sys.stdout.writelines(pieces)


def _output_mode() -> int:
    """What kind of file the standard output is. A pipe may well end on the terminal."""
    try:
        return os.fstat(sys.stdout.fileno()).st_mode
    except (OSError, ValueError):
        return 0


def _run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    report = importlib.import_module(f"perturb.cli.{args.command}").run(args)
    if args.csv is not None and report.table is None:
        raise InputError("csv", "this answer is not a table")
    if getattr(args, "plot", None) is not None:  # first, since drawing may still be refused
        write_atomically(args.plot, _picture(report, args.plot), "plot")
    if args.csv not in (None, "-"):
        write_atomically(args.csv, _encoded(report.table.csv_pieces()), "csv")
    if args.json:
        inputs = {name: value for name, value in vars(args).items() if name not in _OUTPUT_OPTIONS}
        head = {"command": args.command, "version": __version__, "inputs": inputs, "cutoffs": None}
        _print(chain(json_pieces(head | report.fields), "\n"))
    elif args.csv == "-":
        _print(report.table.csv_pieces())
    elif isinstance(report.text, str):
        print(report.text)
    else:
        _print(chain((report.text or report.table).text_pieces(), "\n"))
    return int(report.exit_code)


def _discard(stream: TextIO) -> None:
    """Give up on a stream that cannot be written, or the flush at exit fails again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _say(message: str) -> None:
    try:
        print(f"perturb: {message}", file=sys.stderr, flush=True)
    except OSError:  # the exit code still tells
        _discard(sys.stderr)


def _fail(message: str, code: int) -> int:
    _say(" ".join(message.split()))
    return code


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _say(f"warning: {message}")


def _hold_closed_streams() -> None:
    """Keep the number of a closed stream from going to the next file opened. Writing to it still fails."""
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    if sys.stdout is None:
        sys.stdout = os.fdopen(1, "w", closefd=False)
    if sys.stderr is None:
        sys.stderr = os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", errors="replace", closefd=False)


def main(argv: list[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    argv = sys.argv[1:] if argv is None else argv
    _hold_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show "Péclet"
    try:
        try:
            with warnings.catch_warnings(action="default", category=UserWarning):
                warnings.showwarning = _show_warning
                return _run(build_parser(argv[0] if argv else None).parse_args(argv))
        finally:
            sys.stdout.flush()  # also after --help, which leaves by SystemExit
    except InputError as error:
        return _fail(f"error: --{error.parameter.replace('_', '-')}: {error.cause}", 2)
    except AccuracyError as error:
        return _fail(f"accuracy not reached: {error}", 3)
    except MemoryError:
        return _fail("error: this size is past the memory limit of the process", 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except OSError as error:  # files report their own errors, so this is the standard output
        is_file = stat.S_ISREG(_output_mode())
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError) or (is_closed_pipe(error) and not is_file):
            return 141
        return _fail(f"error: cannot write the answer: {error.strerror}", 2)
