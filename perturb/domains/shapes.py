"""The problem of a swimmer in any confinement."""

from collections.abc import Callable

from perturb.domains.annulus import AnnulusProblem
from perturb.domains.confinement import PAPER, Confinement
from perturb.domains.disk.problem import disk_problem
from perturb.domains.disk.walled import WalledDisk
from perturb.domains.slab import SlabProblem
from perturb.domains.swimmer import Swimmer
from perturb.problem import Problem
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError

_PROBLEMS: dict[str, Callable[[Swimmer, Confinement], Problem]] = {
    "disk": WalledDisk,
    "slab": SlabProblem,
    "annulus": AnnulusProblem,
}


def problem_of(swimmer: Swimmer, confinement: Confinement, cutoffs: Cutoffs | None = None) -> Problem:
    if confinement == PAPER:
        return disk_problem(swimmer, cutoffs)
    if cutoffs is not None:
        raise InputError(
            "cutoffs",
            "count the Bessel modes of the absorbing disk, and do not apply " + confinement.unlike_paper,
        )
    return _PROBLEMS[confinement.shape](swimmer, confinement)
