"""The problem of a swimmer in any confinement."""

from collections.abc import Callable

from perturb.solvers.problem import Problem
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.domains.annulus import AnnulusProblem
from perturb.swimmers.domains.disk import disk_problem
from perturb.swimmers.domains.slab import SlabProblem
from perturb.swimmers.domains.walled_disk import WalledDisk
from perturb.swimmers.swimmer import Swimmer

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
