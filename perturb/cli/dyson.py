"""perturb dyson: closed forms of a Dyson term, or of the time factor of one path."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from perturb.cli import formulas, laplace, options
from perturb.cli.report import Report
from perturb.support.errors import InputError, renamed

if TYPE_CHECKING:
    import sympy

    from perturb.paper.dyson.collected import CollectedTerm
    from perturb.support.cutoffs import Cutoffs

_COLLECTED_ONLY = ("digits", "exact", *options.START)
_TERM_ONLY = ("mode", "j", *options.DISK, "reactivity", "elementary", "collect", "quantity")


def add_arguments(parser: ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--order", type=int, help="the term M^(order), as a sum over paths")
    what.add_argument("--path", help="the time factor of a path such as a,b,a; equal labels are equal rates")
    formulas.add_format(parser, python=True)
    term = parser.add_argument_group("for --order: what is not given stays a symbol")
    term.add_argument(
        "--quantity",
        choices=["amplitude", "survival", "first_passage"],
        help="M (the default), S or F as a sum over paths; it needs no cutoffs",
    )
    term.add_argument("--mode", nargs=2, type=int, metavar=("N", "L"), help="the mode")
    term.add_argument("--j", type=int, help="total angular momentum (0 by default with --collect)")
    term.add_argument("--gamma", help="rotational diffusivity; exact, as a decimal or a fraction")
    options.add_resonance(term)
    term.add_argument("--omega", help="chirality: a number, or the word omega for a symbol (default 0)")
    term.add_argument("--tumble", help="tumbling rate: a number, or the word tumble for a symbol (default 0)")
    term.add_argument(
        "--reactivity",
        metavar="K",
        help="flux over density at the wall: a number, 0 for a hard wall, or the word reactivity for a "
        "symbol (default inf, which absorbs)",
    )
    view = term.add_mutually_exclusive_group()
    view.add_argument(
        "--elementary", action="store_true", help="write it in exponentials and Bessel functions"
    )
    view.add_argument(
        "--collect",
        nargs="?",
        const="amplitude",
        choices=["amplitude", "survival", "first_passage"],
        help="polynomials in t times exponentials, for M (with --mode), S or F; needs the cutoffs",
    )
    laplace.add_views(view)
    term.add_argument(
        "--digits", type=int, help="with --collect: digits of the sum for t >= 1e-4 (default 15)"
    )
    term.add_argument("--exact", action="store_true", help="with --collect: coefficients in Bessel zeros")
    options.add_cutoffs(parser)
    options.add_start(parser)
    parser.set_defaults(r0=None, phi0=None)


def _rate(args: Namespace, name: str) -> str | int | sympy.Symbol:
    """A number, or the option's own name for a symbol."""
    import sympy

    text = getattr(args, name)
    if text == name:
        return sympy.Symbol(name)
    return 0 if text is None else text


def _term(args: Namespace, cutoffs: Cutoffs | None) -> sympy.Expr | CollectedTerm:
    tumble = _rate(args, "tumble")
    shared = {
        "mode": args.mode,
        "gamma": options.gamma(args, tumble),
        "omega": _rate(args, "omega"),
        "tumble": tumble,
        "cutoffs": cutoffs,
    }
    return _over_paths(args, shared) if args.collect is None else _collected(args, shared)


def _over_paths(args: Namespace, shared: dict[str, Any]) -> sympy.Expr:
    from perturb import dyson_term

    options.refuse(args, "needs --collect", *_COLLECTED_ONLY)
    # A module evaluates the unexpanded sum, which is the same function without the cancellation.
    elementary = args.elementary and args.format != "python"
    quantity = args.quantity or "amplitude"
    if args.reactivity is not None:
        shared = shared | {"reactivity": _rate(args, "reactivity")}
    with renamed(gamma="resonance" if args.resonance else "gamma"):
        return dyson_term(args.order, quantity=quantity, j=args.j, elementary=elementary, **shared)


def _collected(args: Namespace, shared: dict[str, Any]) -> CollectedTerm:
    from perturb import collected_term

    options.refuse(args, "does not apply to --collect, which names its own", "quantity")
    options.refuse(args, "does not apply to --collect, which is for the absorbing wall", "reactivity")
    if shared["cutoffs"] is None:
        raise InputError("n_max", "is required with --collect, and so is --l-max")
    if args.collect == "amplitude":
        options.required(args, "mode")
    start = options.start(args) if options.given(args, *options.START) else None
    with renamed(cutoffs="n_max"):
        return collected_term(
            args.order,
            args.collect,
            j=args.j or 0,
            start=start,
            digits=args.digits,
            exact=args.exact,
            **shared,
        )


def _definitions(expression: sympy.Expr) -> dict[str, str]:
    """What each of our functions in the expression stands for, as text that sympy reads."""
    import sympy

    from perturb.printing.text import to_text
    from perturb.symbolic.convolution import Convolution
    from perturb.symbolic.paths import definitions
    from perturb.symbolic.robin import RobinZero, condition

    pairs = definitions(expression)
    if sympy.Tuple(expression, *(body for _, body in pairs)).has(RobinZero):
        l, n, k, z = sympy.symbols("l n k z")
        pairs.append((RobinZero(l, n, k), sympy.Eq(condition(l, z, k), 0)))
    named = {to_text(name): to_text(body) for name, body in pairs}
    if expression.has(Convolution):
        named["Convolution(t, a, b)"] = "Integral(exp(-a*s)*exp(-b*(t - s)), (s, 0, t))"
    return named


def run(args: Namespace) -> Report:
    from perturb import path_factor
    from perturb.support.inputs import is_infinity

    if is_infinity(args.reactivity):  # the default, which every view takes
        args.reactivity = None
    if args.laplace or args.residues:
        return laplace.run(args)
    with formulas.guarded(args):
        if args.path is not None:
            options.refuse(
                args, "does not apply to --path, whose rates are free labels", *_TERM_ONLY, *_COLLECTED_ONLY
            )
            cutoffs = None
            term = path_factor(args.path, elementary=args.format != "python")
        else:
            cutoffs = options.cutoffs(args)
            term = _term(args, cutoffs)
    fields: dict[str, object] = {"cutoffs": cutoffs}
    if formulas.chosen_format(args) == "sympy":
        fields["definitions"] = _definitions(getattr(term, "expression", term))
    return formulas.report(term, args, fields)
