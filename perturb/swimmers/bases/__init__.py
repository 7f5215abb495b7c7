"""The functions in which a swimmer's density is expanded, and the Galerkin matrices between them.

`harmonics` has what every basis shares: the angles, the turning of the heading, starts and values at points.
`weak_form` assembles the matrices for any wall, drift and `tilt`, from operators on a `lattice`. Those come
from `disk`, `interval` and `annulus`. `absorbing` gives the absorbing disk the same matrices in closed form,
and `infinite` has the bounds that certify its results.
"""
