"""perturb dyson --laplace and --residues: a Dyson term with no cutoff and no nested sum."""

from argparse import Namespace, _ActionsContainer

from perturb.cli import formulas, options
from perturb.cli.report import Report
from perturb.support.errors import InputError

_QUANTITIES = ["survival", "first_passage", "amplitude"]
_SYMBOLIC = ("gamma", "resonance", "digits", "exact", *options.START)


def add_views(views: _ActionsContainer) -> None:
    """Add to the group of views of a term, which exclude each other."""
    views.add_argument(
        "--laplace", choices=_QUANTITIES, help="the Laplace transform of S, F or M (with --mode), with no sum"
    )
    views.add_argument("--residues", choices=_QUANTITIES, help="the same in time: one sum over Bessel zeros")


def _kept(args: Namespace, name: str) -> bool:
    """Whether this rate stays a symbol."""
    if getattr(args, name) not in (None, "0", name):
        raise InputError(name, f"must be the word {name} here, for a symbol; substitute a number afterwards")
    return bool(getattr(args, name) == name)


def run(args: Namespace) -> Report:
    import perturb

    view = "--laplace" if args.laplace else "--residues"
    options.refuse(args, f"does not go with {view}, which needs --order", "path")
    options.refuse(args, f"does not apply to {view}, which names its own", "quantity")
    options.refuse(args, f"does not apply to {view}, which is untruncated", "n_max", "l_max", "j_max")
    options.refuse(args, f"does not apply to {view}, which keeps gamma and the start as symbols", *_SYMBOLIC)
    options.refuse(args, f"does not apply to {view}, which is for the absorbing wall", "reactivity")
    if args.format == "python":
        raise InputError("format", f"python is not offered for {view}: in floats the formula cancels")
    derive = perturb.laplace_term if args.laplace else perturb.residue_term
    term = derive(
        args.order,
        args.laplace or args.residues,
        j=args.j or 0,
        mode=args.mode,
        chiral=_kept(args, "omega"),
        tumbling=_kept(args, "tumble"),
    )
    return formulas.report(term, args, {"cutoffs": None})
