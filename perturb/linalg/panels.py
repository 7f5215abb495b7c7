"""Every order of a Dyson series as piecewise polynomials in time.

The sum over paths factorizes into the triangular system

    y_0 = exp(-rates t) vectors,    y_q' = -rates y_q + couplings @ y_(q-1),    y_q(0) = 0.

Solving it never divides by a difference of rates, so equal and nearly equal rates need no special care.

Time is cut into panels. The first holds a Taylor series. Each later one holds the values at its Chebyshev
nodes, and is as wide as the accuracy allows. Arrays of a panel are indexed [order, mode, node, vector].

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

_NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)  # from -1 to 1
_TO_COEFFICIENTS = np.linalg.inv(chebvander(_NODES, DEGREE))  # from values at the nodes to a Chebyshev series
# d/dx on a panel of unit width, for a polynomial that vanishes at the left end. Collocating at every node but
# that end damps stiff modes, as Radau methods do.
_DERIVATIVE = 2 * (chebvander(_NODES, DEGREE - 1) @ chebder(_TO_COEFFICIENTS))[1:, 1:]


def _times(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`matrix @ values`, in real arithmetic when the matrix is real."""
    if np.iscomplexobj(values) and not np.iscomplexobj(matrix):
        # Viewed as floats, real and imaginary parts are columns of their own.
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
        self.rates = np.asarray(rates) * 1.0
        self.couplings = np.asarray(couplings) * 1.0
        self.order = order
        vectors = np.asarray(vectors)
        self.vectors = vectors.astype(np.result_type(self.rates, self.couplings, vectors))
        # With more vectors than modes, the unit vectors are evolved instead, and mixed at the end.
        modes, count = self.vectors.shape
        self._mixture = None
        if count > modes:
            self._mixture = self.vectors
            self.vectors = np.eye(modes, dtype=np.result_type(self.rates, self.couplings))
        # Panels hold exp(slowest t) y, which at long times is a polynomial. Its rates are the gaps.
        self._slowest = self.rates[np.argmin(self.rates.real)]
        self._gaps = self.rates - self._slowest
        self._twin: DysonPanels | None = None  # see `doubtful`
        self._bands = self._nonzero_bands()
        self._inverses: dict[float, np.ndarray] = {}  # by the width of a panel

        # The first panel is a power of 2 wide, and no mode changes by more than two e-folds in it.
        first = 2.0 ** np.floor(np.log2(2 / max(np.abs(self._gaps).max(), 2.0)))
        with np.errstate(under="ignore"):
            taylor = self._taylor(first)
        self._edges = [0.0, first]
        self._widths = [first]
        self._stored = [taylor]
        self._initial = [taylor[:, :, 0], taylor.sum(axis=2)]  # the values at each edge
        self._next_width = first / 4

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
            # y_q' = -rates y_q + couplings @ y_(q-1) loses fewer digits than differentiating the interpolant.
            rows = np.eye(len(self.rates)) if rows is None else rows
            both = self._evaluate(t, np.vstack([-rows * self.rates, rows @ self.couplings]))
            decay, feed = both[:, : len(rows)], both[:, len(rows) :]
            slopes = decay.copy()
            slopes[1:] += feed[:-1]
            return slopes

    def doubtful(self, t: ArrayLike) -> np.ndarray:
        """Where cancellation over many panels may have cost digits, shaped (order + 1, k, len(t)).

        A second solution, in another unit of time, has other panels and other roundings. The two are compared
        along a few fixed directions, which is much cheaper than comparing every mode.
        """
        unit = 0.7
        is_real = np.isrealobj(self.rates) and np.isrealobj(self.couplings)

        def folded(x: np.ndarray) -> np.ndarray:
            """A real equation evolves the two parts alike, so their sum tests both for half the work."""
            return x.real + x.imag if is_real else x

        if self._twin is None:
            vectors = self.vectors if self._mixture is None else self._mixture
            self._twin = DysonPanels(unit * self.rates, unit * self.couplings, folded(vectors), self.order)
        probes = np.random.default_rng(0).standard_normal((4, len(self.rates)))
        ours = self(t, probes)
        theirs = self._twin(np.divide(t, unit), probes)
        size = np.abs(ours).max(axis=1)
        difference = np.abs(folded(ours) - theirs).max(axis=1)
        # Both share the rounding of t, which matters once the common phase has turned many times.
        phase = np.finfo(float).eps * np.abs(self._slowest.imag * np.asarray(t, dtype=float))
        agree = difference + phase * size <= AGREEMENT * size + 100 * UNDERFLOW
        return ~agree

    # Reading the panels

    def _evaluate(self, t: np.ndarray, probes: np.ndarray | None) -> np.ndarray:
        alive = ~self._underflows(t)
        self._extend(t[alive].max(initial=0.0))
        rows = len(self.rates) if probes is None else len(probes)
        dtype = self.vectors.dtype if probes is None else np.result_type(self.vectors, probes)
        result = np.zeros((len(t), self.order + 1, rows, self.vectors.shape[1]), dtype)
        panel_of = np.maximum(np.searchsorted(self._edges, t) - 1, 0)
        for panel in np.unique(panel_of[alive]):
            chosen = np.flatnonzero(alive & (panel_of == panel))
            first, last = chosen[0], chosen[-1]
            if last - first + 1 == len(chosen):  # in a row, as sorted times are; then nothing is copied
                self._interpolate(panel, t[chosen], probes, out=result[first : last + 1])
            else:
                values = np.empty_like(result[: len(chosen)])
                self._interpolate(panel, t[chosen], probes, out=values)
                result[chosen] = values
        if self._mixture is not None:
            result = result @ self._mixture
        return np.moveaxis(result, 0, -1)

    def _interpolate(self, panel: int, t: np.ndarray, probes: np.ndarray | None, out: np.ndarray) -> None:
        """Write y at times within one panel to `out`, which is indexed [time, order, mode, vector]."""
        data = self._panel(panel)
        if probes is not None:
            orders, modes, nodes, vectors = data.shape
            data = _times(probes, data.reshape(orders, modes, -1)).reshape(
                orders, len(probes), nodes, vectors
            )

        # weights[time, node] is the share of each node, or of each power of the Taylor series.
        x = (t - self._edges[panel]) / self._widths[panel]
        if panel == 0:
            weights = np.vander(x, DEGREE + 1, increasing=True)
        else:
            weights = chebvander(2 * x - 1, DEGREE) @ _TO_COEFFICIENTS
        weights = weights * np.exp(-self._slowest * t[:, None])

        by_node = np.ascontiguousarray(np.moveaxis(data, 2, 0), out.dtype).reshape(DEGREE + 1, -1)
        kind = out.dtype if np.iscomplexobj(weights) else float  # real weights need only a real product
        np.matmul(weights, by_node.view(kind), out=out.reshape(len(t), -1).view(kind))
        if panel == 0:  # the factor x^q that `_taylor` left out
            out *= np.vander(x, self.order + 1, increasing=True)[:, :, None, None]

    def _panel(self, index: int) -> np.ndarray:
        if index < len(self._stored):
            return self._stored[index]
        return self._solve(self._edges[index], self._widths[index], self._initial[index])

    def _underflows(self, t: np.ndarray) -> np.ndarray:
        """Where the bound exp(-slowest t) (|couplings| t)^q / q! is below every float, for each order."""
        limit = 800  # e-folds; the smallest float is exp(-744)
        decay = self._slowest.real * np.minimum(t, 1e100)
        late = decay > limit
        if late.any():
            q = np.arange(self.order + 1)[:, None]
            norm = max(np.abs(self.couplings).sum(axis=1).max(), 1.0)
            growth = (q * (np.log(norm) + np.log(t[late])) - gammaln(q + 1)).max(axis=0)
            late[late] = decay[late] - growth > limit
        return late

    # Building the panels

    def _nonzero_bands(self) -> list[tuple[slice, slice, np.ndarray]]:
        """Strips of rows with their nonzero columns: a large channel is block tridiagonal."""
        size = len(self.rates)
        height = size if size <= 64 else 32
        bands = []
        for top in range(0, size, height):
            rows = slice(top, top + height)
            used = np.flatnonzero(self.couplings[rows].any(axis=0))
            columns = slice(used[0], used[-1] + 1) if len(used) else slice(0, 1)
            bands.append((rows, columns, np.ascontiguousarray(self.couplings[rows, columns])))
        return bands

    def _couple(self, values: np.ndarray) -> np.ndarray:
        """`couplings @ values`, along the first axis."""
        source = np.ascontiguousarray(values).reshape(len(values), -1)
        result = np.empty_like(source)
        kind = source.dtype if np.iscomplexobj(self.couplings) else float  # as in `_times`
        source, target = source.view(kind), result.view(kind)
        for rows, columns, block in self._bands:
            np.matmul(block, source[columns], out=target[rows])
        return result.reshape(values.shape)

    def _taylor(self, width: float) -> np.ndarray:
        """The first panel: at [q, :, m], the coefficient of x^(q + m) in y_q, where x = t / width.

        Order q begins with x^q. With that factored out, small times keep their digits.
        """
        modes, count = self.vectors.shape
        series = np.zeros((self.order + 1, modes, DEGREE + 1, count), self.vectors.dtype)
        series[0, :, 0] = self.vectors
        c = np.zeros((modes, self.order + 1, count), self.vectors.dtype)  # of x^n, in every order
        c[:, 0] = self.vectors
        for n in range(1, self.order + DEGREE + 1):
            # c_q(n) = (width / n) (-gaps c_q(n - 1) + couplings @ c_(q-1)(n - 1))
            feed = self._couple(c[:, :-1])
            c = -self._gaps[:, None, None] * c
            c[:, 1:] += feed
            c *= width / n
            q = np.arange(max(n - DEGREE, 0), min(n, self.order) + 1)  # the orders with 0 <= m <= DEGREE
            series[q, :, n - q] = c[:, q].transpose(1, 0, 2)
        return series

    def _collocation_inverse(self, width: float) -> np.ndarray:
        """For each mode, the inverse of `d/dt + gap` at the nodes. The last few widths are remembered."""
        if width not in self._inverses:
            if len(self._inverses) > 3:
                oldest = next(iter(self._inverses))
                del self._inverses[oldest]
            distinct, index = np.unique(self._gaps, return_inverse=True)
            systems = _DERIVATIVE / width + distinct[:, None, None] * np.eye(DEGREE)
            self._inverses[width] = np.linalg.inv(systems)[index]
        return self._inverses[width]

    def _solve(self, left: float, width: float, initial: np.ndarray) -> np.ndarray:
        """Values at the nodes of one panel, by collocation, one order after another.

        Each is a guess plus a change that starts at 0. If the panel resolves the mode, the guess is its free
        decay. A stiff mode follows its source instead, so the guess is that it stays at its initial value.
        """
        inverse = self._collocation_inverse(width)
        elapsed = width * (_NODES + 1) / 2
        stiff_gaps = np.where(np.abs(self._gaps) * width > 10, self._gaps, 0)
        free = np.exp(-np.outer(self._gaps - stiff_gaps, elapsed))
        values = initial[:, :, None] * free.astype(initial.dtype)[:, :, None]  # casting first is faster
        # Order 0 is known exactly.
        values[0] = np.exp(-np.outer(self._gaps, left + elapsed))[:, :, None] * self.vectors[:, None]
        stiff_decay = (stiff_gaps[:, None] * initial)[:, :, None]
        for q in range(1, self.order + 1):
            # (d/dt + gaps) change = couplings @ y_(q-1) - stiff_gaps initial
            source = self._couple(values[q - 1])[:, 1:] - stiff_decay[q]
            values[q, :, 1:] += _times(inverse, source)
        return values

    def _extend(self, end: float) -> None:
        """Add panels until they cover the time `end`. One that is not accurate is halved."""
        # A panel holds about ten radians of a mode's oscillation, which matters until that mode has died out.
        radians = np.max(np.abs(self._gaps.imag) * end / (1 + self._gaps.real * end / 30))
        while self._edges[-1] < end:
            left, width = self._edges[-1], self._next_width
            if max(len(self._widths), radians / 10) >= MAX_PANELS or width < 1e-9 * left:
                raise AccuracyError(
                    f"the Dyson terms vary too fast to follow in float64 up to t = {end:.3g}; "
                    "ask for earlier times or for a number of digits"
                )
            with np.errstate(over="ignore", invalid="ignore"):
                values = self._solve(left, width, self._initial[-1])
                excess = self._excess(values)
            if not excess <= 1:  # also if it is NaN
                self._next_width /= 2
                continue
            if (len(self._widths) + 1) * values.nbytes < STORED_BYTES:
                self._stored.append(values)
            self._edges.append(left + width)
            self._widths.append(width)
            self._initial.append(values[:, :, -1].copy())
            if excess < 0.02:  # doubling the width squares the range of values on a panel
                self._next_width *= 2

    @staticmethod
    def _excess(values: np.ndarray) -> float:
        """The interpolation error over what is allowed, in the worst order and vector."""
        largest = np.abs(values).max(axis=1)  # of the modes, at each node
        # The last two Chebyshev coefficients stand for all that are left out.
        tail = np.abs(np.tensordot(_TO_COEFFICIENTS[-2:], values, (1, 2))).max(axis=(0, 2))
        error = tail + np.finfo(float).eps * largest.max(axis=1)
        allowed = TOLERANCE * largest.min(axis=1) + UNDERFLOW
        return float(np.max(error / allowed))
