"""A channel as a pencil in two parameters: Pe, and gamma or omega."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from perturb.domains.swimmer import Swimmer
from perturb.exceptional.continuation import Surface
from perturb.exceptional.source import Sector, first_degree, tilt_for

_FAR = 2**20


def surface(sector: Sector, name: str, point: np.ndarray, extra: int = 0) -> Surface:
    """The sector's pencil with gamma or omega as its second parameter, resolved near this point."""
    eigenvalue, pe, value = point
    degree = first_degree(sector.j, pe, eigenvalue) + extra
    model = Swimmer(sector.model.gamma, sector.model.omega)
    tilt = 0 if sector.cutoffs else tilt_for(replace(model, **{name: abs(value.real)}), pe.real)
    # Far apart, so that their difference loses nothing to rounding.
    zero, far = (
        replace(sector, model=replace(model, **{name: q}), tilt=tilt).at(degree)[1] for q in (0, _FAR)
    )
    return Surface(zero.a0, zero.a1, (far.a0 - zero.a0) / _FAR, zero.mass)
