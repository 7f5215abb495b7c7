"""Draw overview.png, the README's picture, beside this file."""

import warnings
from pathlib import Path

import numpy as np

import perturb
from perturb import plot

rates, density, series = plot.panels(3, size=(3.9, 3.1))

disk = perturb.Disk(gamma=4)
branches = disk.eigenvalue_branches(np.linspace(0, 6, 241), j=1, count=5)
plot.spectrum(branches, disk.exceptional_points(j=1, pe_max=6, lambda_max=45), rates)
rates.set_title("Exceptional points\n$\\gamma$ = 4, $j$ = 1")

disk, start = perturb.Disk(gamma=0.8), perturb.Start(r=0.2, theta=np.pi / 2)
r, phi = np.linspace(0, 1, 31)[:, None], np.linspace(0, 2 * np.pi, 91)
snapshot = disk.density("spatial", 0.15, pe=4, start=start, r=r, phi=phi, tol=1e-5)
plot.spatial_density(snapshot, density, start=start)
density.set_title("Density, from the start shown\n$\\gamma$ = 0.8, Pe = 4, $t$ = 0.15")

warnings.simplefilter("ignore", perturb.AccuracyWarning)  # low orders are meant to be off
for pe, highest in [(2, 14), (4, 22), (8, 40)]:
    orders = range(0, highest + 1, 2)
    sums = [disk.survival(0.2, pe=pe, order=q).survival[0] for q in orders]
    plot.convergence(sums, disk.survival(0.2, pe=pe).survival[0], series, orders=orders, label=f"Pe = {pe}")
series.set_title("Dyson series of the survival\n$\\gamma$ = 0.8, $t$ = 0.2")

series.figure.savefig(Path(__file__).with_suffix(".png"), dpi=120, metadata={"Software": None})
