"""The resolution that each kind of question is likely to need on the disk. The constants are measured."""

import math
from collections.abc import Iterator

import numpy as np

from perturb.solvers.needs import Below, Near, Need, Orders, Slowest, efolds_of
from perturb.solvers.problem import Level
from perturb.support.errors import AccuracyError
from perturb.support.limits import MAX_DENSITY_UNKNOWNS, MAX_INDEX
from perturb.swimmers.domains.swimming import Swimming
from perturb.swimmers.escape import DensityPart
from perturb.swimmers.needs import Cloud, RareExit, Transient
from perturb.swimmers.sector import Sector
from perturb.swimmers.swimmer import Swimmer
from perturb.symbolic import formulas
from perturb.symbolic.zeros import zeros


def first_level(swimmer: Swimmer, sector: Sector, need: Need) -> Level:
    """See `Problem.first_level`."""
    core = min(0, sector.j), max(0, sector.j)
    match need:
        case Below():
            return below(swimmer, sector.j, need.rate)
        case Orders():
            return _orders(swimmer, sector.j, need)
        case Transient():
            degree, reach = _transient(swimmer, need)
        case Cloud():
            degree, reach = _cloud(swimmer, need)
        case RareExit():
            degree, reach = _rare_exit(swimmer, need)
        case Slowest():
            degree, reach = _slowest(swimmer, need)
        case Near():
            degree = reach = _near(sector, need)
    return Level(math.ceil(degree), math.ceil(min(reach, degree)), core)


def _transient(swimmer: Swimmer, need: Transient) -> tuple[float, float]:
    """Polynomials of degree d resolve a wall layer of width 1/d²."""
    efolds = efolds_of(need.tol)
    gamma, pe = float(swimmer.gamma), abs(need.pe)
    # The harmonics are limited by the speed itself, by the time there is to swim, and by turning.
    by_speed = math.sqrt(efolds * pe)
    by_time = 3 * pe * math.sqrt(need.longest) + efolds / 8
    by_turning = efolds / 5 + 2.5 * pe ** (2 / 3) / (1 + gamma) ** (1 / 3) * math.sqrt(efolds / 20)
    reach = 2 + min(by_speed, by_time, by_turning)
    # One over the width of each wall layer. That of turning forms only if the particle swims.
    layers = pe + 6 / math.sqrt(need.shortest)
    if pe > 0:
        layers += 2 * math.sqrt(gamma) + math.sqrt(swimmer.tumble)
    return efolds / 4 + math.sqrt(1.4 * efolds * layers), reach


def _cloud(swimmer: Swimmer, cloud: Cloud) -> tuple[float, float]:
    """A density from a point must also resolve the cloud itself, whose width is sqrt(t)."""
    first = cloud.t.min()
    degree, reach = _transient(swimmer, Transient(cloud.pe, first, cloud.t.max(), cloud.tol))
    if cloud.start.r is not None:
        degree = max(degree, 1.1 * math.sqrt((efolds_of(cloud.tol) + 4) / first) + 8 + abs(cloud.pe) / 2)
    return degree, reach


def sharp_spins(swimmer: Swimmer, cloud: Cloud) -> float:
    """A sharp heading keeps every spin that rotational diffusion has not yet damped."""
    if "theta" not in cloud.coordinates or cloud.start.theta is None:
        return 0.0
    return math.sqrt((efolds_of(cloud.tol) + 4) / (float(swimmer.gamma) * cloud.t.min()))


def _channels(swimmer: Swimmer, cloud: Cloud, level: Level) -> Iterator[tuple[int, Level]]:
    """Each j >= 0 that a density at this level may need, with the resolution of that channel."""
    degree, reach = _cloud(swimmer, cloud)
    spins = sharp_spins(swimmer, cloud)
    last_j = float(cloud.start.r or 0) * degree + spins
    if last_j > MAX_INDEX or last_j * (reach + spins) * degree > MAX_DENSITY_UNKNOWNS:
        raise _too_sharp(cloud, by_heading=spins > degree)
    spin = level.reach + math.ceil(spins * math.sqrt(level.degree / degree))
    for j in range(level.degree + spin + 1):
        if j > MAX_INDEX:
            raise _too_sharp(cloud, by_heading=spins > degree)
        yield j, Level(level.degree - j, spin, (j, j))


def _too_sharp(cloud: Cloud, by_heading: bool) -> AccuracyError:
    if by_heading:
        cause = "gamma t is so small that the heading is still sharp; ask later, or for the spatial density"
    else:
        cause = (
            "the cloud is still sharp but may have met a wall; ask at later times, or for the radial density"
        )
    limit = f"{MAX_INDEX:,} channels and {MAX_DENSITY_UNKNOWNS:,} basis functions"
    return AccuracyError(f"the density is past the size limit of {limit}: {cause}")


def density_parts(problem: Swimming, cloud: Cloud, level: Level) -> Iterator[DensityPart]:
    """See `Escape.density_parts`."""
    if "phi" not in cloud.coordinates:
        yield problem, level, 1
        return
    for j, its_level in _channels(problem.swimmer, cloud, level):
        copies = 2 if j else 1  # channel -j is the conjugate
        yield problem.within(Sector(j, None, problem.sector.tilt)), its_level, copies


def _rare_exit(swimmer: Swimmer, need: RareExit) -> tuple[float, float]:
    pe, reset, efolds = abs(need.pe), need.reset, need.efolds
    layers = math.sqrt(reset + float(swimmer.tumble)) + pe + math.sqrt(swimmer.gamma)
    _, reach = _transient(swimmer, Transient(pe, 1 / reset, 1 / math.sqrt(reset), need.tol))
    return math.sqrt(3 * efolds * layers) + efolds / 3, reach + math.sqrt(pe * efolds) / 2


def _slowest(swimmer: Swimmer, need: Slowest) -> tuple[float, float]:
    efolds, gamma, count = efolds_of(need.tol), float(swimmer.gamma), need.count
    wavenumber = 3 * math.sqrt(count) if gamma < 4 else min(3 * count, 3 * math.sqrt(count * gamma**0.5))
    drift = 1 if swimmer.tumble else gamma / (2 + gamma)  # the share of Pe that the tilt leaves
    degree = math.sqrt(efolds * (abs(need.pe) * drift + 1)) + wavenumber + efolds / 5
    _, transient_reach = _transient(swimmer, Transient(need.pe, 1, 1, need.tol))
    reach = transient_reach / 1.5 + 2 * math.sqrt(count)
    return degree, reach if gamma > 1 else degree


def _near(sector: Sector, need: Near) -> float:
    """The eigenfunction's wave number, and a margin."""
    pe, rate, tilt = need.pe, need.rate, complex(sector.tilt)
    if tilt.imag:
        pe, rate = pe - 2 * tilt, rate - tilt * (pe - tilt)
    return 12 + max(1.2 * math.sqrt(abs(rate)) - abs(sector.j), 0) + 0.3 * abs(pe)


def below(swimmer: Swimmer, j: int, top: float, l_max: float = math.inf) -> Level:
    """The blocks with a passive rate up to ``top`` as the core, and one more on either side."""
    wavenumber = math.isqrt(math.ceil(max(top, 0))) + 1
    orders = np.arange(-min(wavenumber, l_max), min(wavenumber, l_max) + 1).astype(int)
    # A Bessel zero exceeds its order by more than two.
    rates = formulas.rate(abs(orders) + 2.0, j - orders, float(swimmer.gamma), 0, float(swimmer.tumble))
    inside = orders[rates <= max(top, rates.min())].tolist()
    return Level(wavenumber + 6 - max(map(abs, inside)), 1, (inside[0], inside[-1]))


def _orders(swimmer: Swimmer, j: int, need: Orders) -> Level:
    """The degree for a series."""
    order, decades = need.order, need.decades
    homes = [l for _, l in need.multiplet] or [0]  # the blocks that the series starts from
    turning = [float(x) for x in (swimmer.gamma, 0, swimmer.tumble)]
    wavenumber = need.wavenumber
    for n, l in need.multiplet:
        # A mode of large spin mixes with fast oscillations of small spin.
        z = zeros(abs(l), n)[-1]
        least_spin = max(min(homes) - need.reach - j, j - max(homes) - need.reach, 0)
        mixed = formulas.rate(z, j - l, *turning) - formulas.spin_rate(least_spin, *turning)
        wavenumber = max(wavenumber, z, max(mixed, 0) ** 0.5)
    # A Zernike coefficient of an oscillating function falls as (e k / 2 d)**d, and of a boundary layer as
    # exp(-d**2 / 2 k). Each order adds a power of r, and half the orders fix an eigenvalue.
    turns = abs(j - (min(homes) + max(homes)) / 2) + 1 + min(order / 8, 3)
    layer = math.sqrt(formulas.spin_rate(turns, *turning) + abs(float(swimmer.omega)) * turns)
    degree = math.ceil(math.e * wavenumber / 2)
    while degree * math.log10(2 * degree / (math.e * wavenumber)) < decades:
        degree += 1
    degree = math.ceil(math.hypot(degree, math.sqrt(4.6 * layer * decades)) + decades / 4) + order // 2
    return Level(degree - max(map(abs, homes)), need.reach, (min(homes), max(homes)))
