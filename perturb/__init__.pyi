from . import plot as plot
from .checking.identities import check as check
from .checking.operators import Operators as Operators
from .derivations import Derivation as Derivation
from .derivations import derive as derive
from .derivations import verify as verify
from .models.disk import Disk as Disk
from .models.grid import grid as grid
from .models.lab import LabAnnulus as LabAnnulus
from .models.lab import LabDisk as LabDisk
from .models.lab import LabSlab as LabSlab
from .models.matrices import MatrixModel as MatrixModel
from .models.operators import OperatorModel as OperatorModel
from .models.pencils import pencil_exceptional_point as pencil_exceptional_point
from .models.pencils import pencil_exceptional_points as pencil_exceptional_points
from .models.pencils import pencil_series as pencil_series
from .models.sweep import sweep as sweep
from .models.two_walls import Annulus as Annulus
from .models.two_walls import Slab as Slab
from .paper.closed_forms.series import closed_form_moment as closed_form_moment
from .paper.closed_forms.series import closed_form_rate as closed_form_rate
from .paper.dyson.collected import collected_term as collected_term
from .paper.dyson.terms import dyson_term as dyson_term
from .paper.dyson.terms import path_factor as path_factor
from .paper.resonance import resonance as resonance
from .paper.transforms.terms import laplace_term as laplace_term
from .paper.transforms.terms import residue_term as residue_term
from .printing.compile import lambdify as lambdify
from .printing.latex import to_latex as to_latex
from .printing.mathematica import to_mathematica as to_mathematica
from .printing.module import to_python as to_python
from .solvers.exceptional.errors import CrossingError as CrossingError
from .solvers.exceptional.errors import NoConvergenceError as NoConvergenceError
from .solvers.exceptional.errors import SearchError as SearchError
from .support.cutoffs import Cutoffs as Cutoffs
from .support.errors import AccuracyError as AccuracyError
from .support.errors import AccuracyWarning as AccuracyWarning
from .support.errors import InputError as InputError
from .support.errors import SizeWarning as SizeWarning
from .support.start import Start as Start
from .symbolic.formulas import BesselZero as BesselZero
from .symbolic.paths import Coupling as Coupling
from .symbolic.paths import Rate as Rate
from .symbolic.zeros import bessel_zero as bessel_zero

__version__: str
__all__ = [
    "AccuracyError",
    "AccuracyWarning",
    "Annulus",
    "BesselZero",
    "Coupling",
    "CrossingError",
    "Cutoffs",
    "Derivation",
    "Disk",
    "InputError",
    "LabAnnulus",
    "LabDisk",
    "LabSlab",
    "MatrixModel",
    "OperatorModel",
    "NoConvergenceError",
    "SearchError",
    "Operators",
    "Rate",
    "SizeWarning",
    "Slab",
    "Start",
    "bessel_zero",
    "check",
    "closed_form_moment",
    "closed_form_rate",
    "collected_term",
    "derive",
    "dyson_term",
    "grid",
    "lambdify",
    "laplace_term",
    "path_factor",
    "pencil_exceptional_point",
    "pencil_exceptional_points",
    "pencil_series",
    "plot",
    "residue_term",
    "resonance",
    "sweep",
    "to_latex",
    "to_mathematica",
    "to_python",
    "verify",
]
