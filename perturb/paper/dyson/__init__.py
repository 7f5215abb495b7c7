"""The Dyson terms M^(q), the coefficients of Pe^q in the amplitudes of the Bessel modes.

- As sums over paths of couplings c: `terms`, written out by `path_sum`.
- Collected as polynomials in t times exponentials: `collected`, from a `row` of the recursion in
  `exponentials`.
- As numbers: `kernel` in float64, and `precise` to any digits.
"""
