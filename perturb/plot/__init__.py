"""Pictures of results. Each function draws on ``ax``, or on a new figure, and returns the axes.

Colours are safe for colour-blind readers, and matplotlib's settings are left alone.
"""

from perturb.plot.canvas import COLOURS, panels
from perturb.plot.curves import coefficients, convergence, first_passage, radial_density, survival
from perturb.plot.exits import exit_angles, mean_exit_time
from perturb.plot.maps import spatial_density
from perturb.plot.spectra import exceptional_lines, exceptional_points, spectrum
from perturb.plot.sweeps import along_pe, grid_map

__all__ = [
    "COLOURS",
    "along_pe",
    "coefficients",
    "convergence",
    "exceptional_lines",
    "exceptional_points",
    "exit_angles",
    "first_passage",
    "grid_map",
    "mean_exit_time",
    "panels",
    "radial_density",
    "spatial_density",
    "spectrum",
    "survival",
]
