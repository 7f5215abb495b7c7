"""The arguments that every closed form takes."""

from perturb.paper.closed_forms.hierarchy import Expansion
from perturb.support.errors import InputError
from perturb.support.types import Real
from perturb.swimmers.swimmer import Swimmer


def swimmer_for(expansion: Expansion, gamma: Real, omega: Real, tumble: Real) -> Swimmer:
    """The swimmer, unless it has a parameter that the form leaves out."""
    swimmer = Swimmer(gamma, omega, tumble=tumble)
    for name, kept in (("omega", "chiral"), ("tumble", "tumbling")):
        if getattr(swimmer, name) != 0 and not getattr(expansion, kept):
            raise InputError(name, f"must be 0 unless the closed form is made with {kept}=True")
    return swimmer
