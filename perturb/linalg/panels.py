"""Every order of a Dyson series as piecewise polynomials in time.

The sum over paths factorizes into the triangular system

    y_0 = exp(-rates t) vectors,    y_q' = -rates y_q + couplings @ y_(q-1),    y_q(0) = 0.

Solving it never divides by a difference of rates, so equal and nearly equal rates need no special care.
Exported modules embed this file: apart from `AccuracyError` it may import only numpy and scipy.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander
from numpy.typing import ArrayLike
from scipy.special import gammaln

from perturb.support.errors import AccuracyError

DEGREE = 24
TOLERANCE = 1e-12  # of an order's largest entry, at every time of a panel
UNDERFLOW = 1e-300
AGREEMENT = 1e-11  # between two solutions on different panels
MAX_PANELS = 5000
STORED_BYTES = 300e6  # past this, a panel keeps only its initial values and is solved again when asked for

_NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, DEGREE))
# d/dx on a panel of unit width, for a polynomial that vanishes at the left end. Collocating at every node but
# that end damps stiff modes, as Radau methods do.
_DERIVATIVE = 2 * (chebvander(_NODES, DEGREE - 1) @ chebder(_TO_COEFFICIENTS))[1:, 1:]


def _times(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`matrix @ values`, in real arithmetic when the matrix is real."""
    if np.iscomplexobj(values) and not np.iscomplexobj(matrix):
        return (matrix @ np.ascontiguousarray(values).view(float)).view(complex)
    return matrix @ values


class DysonPanels:
    """The orders y_0 ... y_order, built on demand and then evaluated at any times.

    At each time, each order of each vector is accurate relative to its own largest entry, however small that
    is beside other orders or other times, down to the underflow threshold of float64.

    Parameters
    ----------
    rates : (modes,) array
        Real or complex decay rates, of any stiffness.
    couplings : (modes, modes) array
    vectors : (modes, k) array
        Initial values of order 0.
    order : int
        The highest order.

    Examples
    --------
    >>> panels = DysonPanels([1.0, 1.0], [[0.0, -1.0], [1.0, 0.0]], [[1.0], [0.0]], order=2)
    >>> (panels([3.0])[:, :, 0, 0] * np.exp(3.0)).round(12) + 0.0
    array([[ 1. ,  0. ],
           [ 0. ,  3. ],
           [-4.5,  0. ]])
    """

    def __init__(self, rates: ArrayLike, couplings: ArrayLike, vectors: ArrayLike, order: int) -> None:
        self.rates, self.couplings = np.asarray(rates) * 1.0, np.asarray(couplings) * 1.0
        self.vectors = np.asarray(vectors).astype(
            np.result_type(self.rates, self.couplings, np.asarray(vectors))
        )
        self.order = order
        # By linearity, the unit vectors serve for any greater number of vectors.
        modes, k = self.vectors.shape
        self._mixture = self.vectors if k > modes else None
        if k > modes:
            self.vectors = np.eye(modes, dtype=np.result_type(self.rates, self.couplings))
        # Panels hold exp(slowest t) y, which at long times is a polynomial.
        self._slowest = self.rates[np.argmin(self.rates.real)]
        self._gaps = self.rates - self._slowest
        self._twin: DysonPanels | None = None
        self._bands = self._nonzero_bands()
        self._inverses: dict[float, np.ndarray] = {}
        first = 2.0 ** np.floor(np.log2(2 / max(np.abs(self._gaps).max(), 2.0)))
        self._edges, self._widths = [0.0, first], [first]
        with np.errstate(under="ignore"):
            taylor = self._taylor(first)
        self._stored = [taylor]  # each (order + 1, modes, DEGREE + 1, k)
        self._initial = [taylor[:, :, 0], taylor.sum(axis=2)]
        self._width = first / 4

    def __call__(self, t: ArrayLike, probes: ArrayLike | None = None, derivative: bool = False) -> np.ndarray:
        """Values, or their time derivatives, shaped (order + 1, modes or len(probes), k, len(t)).

        `probes`, a (p, modes) matrix, is applied before the interpolation, which is then cheap.
        """
        t = np.atleast_1d(np.asarray(t, dtype=float))
        if t.ndim != 1 or not np.all(np.isfinite(t) & (t >= 0)):
            raise ValueError("t must be a list of finite times, none negative")
        rows = None if probes is None else np.atleast_2d(np.asarray(probes) * 1.0)
        with np.errstate(under="ignore"):
            if not derivative:
                return self._evaluate(t, rows)
            # The equation itself loses fewer digits than differentiating the interpolant.
            rows = np.eye(len(self.rates)) if rows is None else rows
            both = self._evaluate(t, np.vstack([-rows * self.rates, rows @ self.couplings]))
            slopes = both[:, : len(rows)].copy()
            slopes[1:] += both[:-1, len(rows) :]
            return slopes

    def doubtful(self, t: ArrayLike) -> np.ndarray:
        """Where cancellation over many panels may have cost digits, shaped (order + 1, k, len(t)).

        A second solution, in another unit of time, has other panels and other roundings. The two are compared
        along a few fixed directions, which is much cheaper than comparing every mode.
        """
        unit, is_real = 0.7, np.isrealobj(self.rates) and np.isrealobj(self.couplings)

        def folded(x: np.ndarray) -> np.ndarray:
            """A real equation evolves the two parts alike, so their sum tests both for half the work."""
            return x.real + x.imag if is_real else x

        if self._twin is None:
            vectors = self.vectors if self._mixture is None else self._mixture
            self._twin = DysonPanels(unit * self.rates, unit * self.couplings, folded(vectors), self.order)
        probes = np.random.default_rng(0).standard_normal((4, len(self.rates)))
        ours, theirs = self(t, probes), self._twin(np.divide(t, unit), probes)
        size = np.abs(ours).max(axis=1)
        # Both share the rounding of t, which matters once the common phase has turned many times.
        phase = np.finfo(float).eps * np.abs(self._slowest.imag * np.asarray(t, dtype=float))
        return ~(
            np.abs(folded(ours) - theirs).max(axis=1) + phase * size <= AGREEMENT * size + 100 * UNDERFLOW
        )

    def _evaluate(self, t: np.ndarray, probes: np.ndarray | None) -> np.ndarray:
        alive = ~self._underflows(t)
        self._extend(t[alive].max(initial=0.0))
        size = len(self.rates) if probes is None else len(probes)
        dtype = self.vectors.dtype if probes is None else np.result_type(self.vectors, probes)
        result = np.zeros((len(t), self.order + 1, size, self.vectors.shape[1]), dtype)
        panel_of = np.where(alive, np.maximum(np.searchsorted(self._edges, t) - 1, 0), -1)
        for panel in np.unique(panel_of[alive]):
            chosen = np.flatnonzero(panel_of == panel)
            x = (t[chosen] - self._edges[panel]) / self._widths[panel]
            data = self._panel(panel)
            if probes is not None:
                data = _times(probes, data.reshape(*data.shape[:2], -1)).reshape(-1, size, *data.shape[2:])
            if panel == 0:
                basis = np.vander(x, DEGREE + 1, increasing=True)
            else:
                basis = chebvander(2 * x - 1, DEGREE) @ _TO_COEFFICIENTS
            basis = basis * np.exp(-self._slowest * t[chosen, None])
            is_run = chosen[-1] - chosen[0] < len(chosen)  # as sorted times are; then nothing is copied
            values = result[chosen[0] : chosen[-1] + 1] if is_run else np.empty_like(result[: len(x)])
            nodes = np.ascontiguousarray(np.moveaxis(data, 2, 0), dtype).reshape(DEGREE + 1, -1)
            kind = dtype if np.iscomplexobj(basis) else float
            np.matmul(basis, nodes.view(kind), out=values.reshape(len(x), -1).view(kind))
            if panel == 0:
                values *= np.vander(x, self.order + 1, increasing=True)[:, :, None, None]
            if not is_run:
                result[chosen] = values
        return np.moveaxis(result if self._mixture is None else result @ self._mixture, 0, -1)

    def _underflows(self, t: np.ndarray) -> np.ndarray:
        """Where the bound exp(-slowest t) (|couplings| t)^q / q! is below every float, for each order."""
        decay = self._slowest.real * np.minimum(t, 1e100)
        late = decay > 800
        if late.any():
            q = np.arange(self.order + 1)[:, None]
            norm = max(np.abs(self.couplings).sum(axis=1).max(), 1.0)
            growth = (q * (np.log(norm) + np.log(t[late])) - gammaln(q + 1)).max(axis=0)
            late[late] = decay[late] - growth > 800
        return late

    def _nonzero_bands(self) -> list[tuple[slice, slice, np.ndarray]]:
        """Strips of rows with their nonzero columns: a large channel is block tridiagonal."""
        size, bands = len(self.rates), []
        height = size if size <= 64 else 32
        for top in range(0, size, height):
            rows = slice(top, top + height)
            used = np.flatnonzero(self.couplings[rows].any(axis=0))
            columns = slice(used[0], used[-1] + 1) if len(used) else slice(0, 1)
            bands.append((rows, columns, np.ascontiguousarray(self.couplings[rows, columns])))
        return bands

    def _couple(self, values: np.ndarray) -> np.ndarray:
        flat = np.ascontiguousarray(values).reshape(len(values), -1)
        result = np.empty_like(flat)
        source, target = (x if np.iscomplexobj(self.couplings) else x.view(float) for x in (flat, result))
        for rows, columns, block in self._bands:
            np.matmul(block, source[columns], out=target[rows])
        return result.reshape(values.shape)

    def _taylor(self, width: float) -> np.ndarray:
        """Coefficients of x^(q + m), x = t / width. With x^q factored out, small times keep their digits."""
        modes, k = self.vectors.shape
        series = np.zeros((self.order + 1, modes, DEGREE + 1, k), self.vectors.dtype)
        power = np.zeros((modes, self.order + 1, k), self.vectors.dtype)  # x^n, in every order
        series[0, :, 0] = power[:, 0] = self.vectors
        for n in range(1, self.order + DEGREE + 1):
            fed, power = self._couple(power[:, :-1]), -self._gaps[:, None, None] * power
            power[:, 1:] += fed
            power *= width / n
            q = np.arange(max(n - DEGREE, 0), min(n, self.order) + 1)
            series[q, :, n - q] = power[:, q].transpose(1, 0, 2)
        return series

    def _solve(self, left: float, width: float, initial: np.ndarray) -> np.ndarray:
        """Values at the nodes of one panel, by collocation, one order after another."""
        if width not in self._inverses:
            if len(self._inverses) > 3:
                del self._inverses[next(iter(self._inverses))]
            distinct, index = np.unique(self._gaps, return_inverse=True)
            systems = _DERIVATIVE / width + distinct[:, None, None] * np.eye(DEGREE)
            self._inverses[width] = np.linalg.inv(systems)[index]
        inverse = self._inverses[width]
        elapsed = width * (_NODES + 1) / 2
        # Free decay is taken exactly where the panel resolves it. A stiff mode follows its source instead,
        # and collocation finds its small change from the initial value.
        stiff = np.where(np.abs(self._gaps) * width > 10, self._gaps, 0)
        free = np.exp(-np.outer(self._gaps - stiff, elapsed)).astype(initial.dtype)  # casting once is faster
        values = initial[:, :, None] * free[:, :, None]
        values[0] = np.exp(-np.outer(self._gaps, left + elapsed))[:, :, None] * self.vectors[:, None]
        decay = (stiff[:, None] * initial)[:, :, None]
        for q in range(1, self.order + 1):
            values[q, :, 1:] += _times(inverse, self._couple(values[q - 1])[:, 1:] - decay[q])
        return values

    def _panel(self, index: int) -> np.ndarray:
        if index < len(self._stored):
            return self._stored[index]
        return self._solve(self._edges[index], self._widths[index], self._initial[index])

    def _extend(self, end: float) -> None:
        # A panel holds about ten radians of a mode's oscillation, which matters until that mode has died out.
        turning = np.max(np.abs(self._gaps.imag) * end / (1 + self._gaps.real * end / 30))
        while self._edges[-1] < end:
            left, width = self._edges[-1], self._width
            if max(len(self._widths), turning / 10) >= MAX_PANELS or width < 1e-9 * left:
                raise AccuracyError(
                    f"the Dyson terms vary too fast to follow in float64 up to t = {end:.3g}; "
                    "ask for earlier times or for a number of digits"
                )
            with np.errstate(over="ignore", invalid="ignore"):
                values = self._solve(left, width, self._initial[-1])
                excess = self._excess(values)
            if not excess <= 1:
                self._width /= 2
                continue
            if (len(self._widths) + 1) * values.nbytes < STORED_BYTES:
                self._stored.append(values)
            self._edges.append(left + width)
            self._widths.append(width)
            self._initial.append(values[:, :, -1].copy())
            if excess < 0.02:  # doubling the width squares the range of values on a panel
                self._width *= 2

    @staticmethod
    def _excess(values: np.ndarray) -> float:
        """The interpolation error over what is allowed, in the worst order and vector."""
        largest = np.abs(values).max(axis=1)
        tail = np.abs(np.tensordot(_TO_COEFFICIENTS[-2:], values, (1, 2))).max(axis=(0, 2))
        error = tail + np.finfo(float).eps * largest.max(axis=1)
        return float(np.max(error / (TOLERANCE * largest.min(axis=1) + UNDERFLOW)))
