"""The point nearest to a guess where more than a lone pair meets, as it may in a user's matrices."""

import numpy as np

from perturb.linalg.pencil import Pencil
from perturb.linalg.rounding import warn_of_rounding
from perturb.solvers.exceptional.approach import Guess
from perturb.solvers.exceptional.crowd import Crowd
from perturb.solvers.exceptional.errors import CrossingError
from perturb.solvers.exceptional.group import Reading
from perturb.solvers.exceptional.patch import TooWide
from perturb.solvers.exceptional.refine import Refined
from perturb.support.limits import MAX_CLUSTER
from perturb.support.progress import progress


def in_crowd(reading: Reading, guess: Guess, digits: int) -> Refined | None:
    """The nearest point of ever larger groups of eigenvalues, on the widest disk that isolates each."""
    pencil, start = reading.pencil, complex(guess.p)
    # At p = 0 the disk is a tenth of the step over which the eigenvalues change by their own size.
    widest = 0.6 * abs(start) or 0.1 * abs(guess.eigenvalue) / (abs(pencil.at(start, 1)).max() or 1) or 0.1
    for count in progress(range(2, min(pencil.size, MAX_CLUSTER) + 1), "larger groups"):
        for radius in (widest, widest / 5, widest / 25, widest / 625):
            try:
                with np.errstate(all="ignore"):
                    crowd = Crowd(reading, start, guess.eigenvalue, count, radius)
                    found = next(crowd.points(digits), None)
            except TooWide:
                continue
            except np.linalg.LinAlgError:
                break
            if found is None or (isinstance(found, Refined) and not _is_nearest(pencil, found, guess)):
                break
            if crowd.merged or crowd.group.is_rounded:
                warn_of_rounding(
                    "the rounding of the entries could explain why the eigenvalues do not all meet at one "
                    "p, so the answer is that of the matrix in which they do"
                )
            if isinstance(found, CrossingError):
                raise found
            return found
    return None


def _is_nearest(pencil: Pencil, found: Refined, guess: Guess) -> bool:
    """Whether the guess can have meant this eigenvalue, of all that a large group holds."""
    speed = abs(pencil.at(complex(guess.p), 1)).max() / abs(pencil.mass).max()
    radius = max(abs(guess.eigenvalue), abs(complex(found.eigenvalue))) + speed * abs(complex(guess.p))
    return bool(abs(complex(found.eigenvalue) - guess.eigenvalue) <= radius / 2)
