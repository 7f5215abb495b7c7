"""The types that signatures share."""

from collections.abc import Sequence
from typing import Any, SupportsComplex, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Real: TypeAlias = SupportsFloat | str
"""A float, an integer, a fraction, a sympy or mpmath number, or text such as "1/3". Decimals are exact."""

Complex: TypeAlias = complex | SupportsComplex | Real
Reals: TypeAlias = Real | Sequence[Real] | ArrayLike

Array: TypeAlias = NDArray[Any]
"""Real or complex as the problem is, or of objects where it holds flint's or mpmath's numbers."""

RealArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
