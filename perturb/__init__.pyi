from . import plot
from .support.errors import AccuracyError, AccuracyWarning, InputError
from .support.cutoffs import Cutoffs
from .support.start import Start
from .domains.disk.resonance import resonance
from .models.disk import Disk
from .models.lab import LabDisk
from .symbolic.zeros import bessel_zero
from .symbolic.formulas import BesselZero
from .derivations import Derivation, derive, verify
from .symbolic.paths import path_factor
from .domains.disk.terms import dyson_term
from .domains.disk.collected import collected_term
from .printing.latex import to_latex
from .domains.disk.closed.forms import closed_form_moment, closed_form_rate
from .printing.module import to_python
from .printing.compile import lambdify
from .exceptional.errors import CrossingError, NoConvergenceError
from .models.matrices import pencil_exceptional_point, pencil_exceptional_points, pencil_series
from .models.sweep import sweep

__version__: str
__all__ = ['AccuracyError', 'AccuracyWarning', 'BesselZero', 'CrossingError', 'Cutoffs', 'Derivation', 'Disk', 'InputError', 'LabDisk', 'NoConvergenceError', 'Start', 'bessel_zero', 'closed_form_moment', 'closed_form_rate', 'collected_term', 'derive', 'dyson_term', 'lambdify', 'path_factor', 'pencil_exceptional_point', 'pencil_exceptional_points', 'pencil_series', 'plot', 'resonance', 'sweep', 'to_latex', 'to_python', 'verify']
