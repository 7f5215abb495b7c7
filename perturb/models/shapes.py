"""The problem of a swimmer in any confinement."""

from collections.abc import Callable

from perturb.paper.problem import TruncatedDisk
from perturb.support.cutoffs import Cutoffs
from perturb.support.errors import InputError
from perturb.support.inputs import require
from perturb.swimmers.confinement import PAPER, Confinement
from perturb.swimmers.domains.annulus import AnnulusProblem
from perturb.swimmers.domains.disk import AbsorbingDisk
from perturb.swimmers.domains.slab import SlabProblem
from perturb.swimmers.domains.walled_disk import WalledDisk
from perturb.swimmers.escape import Escape
from perturb.swimmers.swimmer import Swimmer

_PROBLEMS: dict[str, Callable[[Swimmer, Confinement], Escape]] = {
    "disk": WalledDisk,
    "slab": SlabProblem,
    "annulus": AnnulusProblem,
}


def problem_of(swimmer: Swimmer, confinement: Confinement, cutoffs: Cutoffs | None = None) -> Escape:
    """The channel j = 0."""
    if cutoffs is None:
        kind = AbsorbingDisk if confinement == PAPER else _PROBLEMS[confinement.shape]
        return kind(swimmer, confinement)
    if confinement != PAPER:
        raise InputError(
            "cutoffs",
            "count the Bessel modes of the absorbing disk, and do not apply " + confinement.unlike_paper,
        )
    require(cutoffs, Cutoffs, "cutoffs")
    return TruncatedDisk(swimmer, PAPER, cutoffs=cutoffs)
