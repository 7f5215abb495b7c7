"""Pictures of results. Each function draws on ``ax``, or on a new figure, and returns the axes.

Colours are safe for colour-blind readers, and matplotlib's settings are left alone.
"""

from perturb.plot.canvas import COLOURS, panels
from perturb.plot.curves import coefficients, convergence, first_passage, radial_density, survival
from perturb.plot.maps import spatial_density
from perturb.plot.spectra import exceptional_lines, exceptional_points, spectrum

__all__ = [
    "COLOURS",
    "coefficients",
    "convergence",
    "exceptional_lines",
    "exceptional_points",
    "first_passage",
    "panels",
    "radial_density",
    "spatial_density",
    "spectrum",
    "survival",
]
