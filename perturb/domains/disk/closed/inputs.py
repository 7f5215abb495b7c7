"""The arguments that every closed form takes."""

from perturb.domains.disk.closed.hierarchy import Expansion
from perturb.domains.swimmer import Swimmer
from perturb.support.errors import InputError
from perturb.support.types import Real


def swimmer_for(expansion: Expansion, gamma: Real, omega: Real, tumble: Real) -> Swimmer:
    """The swimmer, unless it has a parameter that the form leaves out."""
    swimmer = Swimmer(gamma, omega, tumble=tumble)
    for name, kept in (("omega", "chiral"), ("tumble", "tumbling")):
        if getattr(swimmer, name) != 0 and not getattr(expansion, kept):
            raise InputError(name, f"must be 0 unless the closed form is made with {kept}=True")
    return swimmer
