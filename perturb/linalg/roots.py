"""The roots of a polynomial, and the square root of a series, at flint's precision and as midpoints."""

from collections.abc import Sequence

from flint import acb, acb_mat, acb_poly, arb, ctx


def roots(polynomial: acb_poly) -> list[acb]:
    """All roots, nearest to the origin first."""
    terms = acb_poly([c.mid() for c in polynomial.coeffs()]).coeffs()
    degree = len(terms) - 1
    if degree < 1:
        return []
    try:
        found = acb_poly(terms).roots(tol=arb(2) ** -(ctx.prec // 2), maxprec=4 * ctx.prec)
    except ValueError:
        # Only the slower QR algorithm tolerates multiple roots.
        companion = acb_mat(degree, degree)
        for k in range(degree):
            companion[0, k] = (-terms[degree - 1 - k] / terms[degree]).mid()
            if k:
                companion[k, k - 1] = 1
        found = companion.eig(algorithm="approx")
    return sorted((root.mid() for root in found), key=lambda root: abs(root).mid())


def series_sqrt(square: Sequence[acb], leading: acb) -> list[acb]:
    """As many coefficients of the square root of a series. The ``leading`` one chooses its sign."""
    root = [leading.mid()]
    for q in range(1, len(square)):
        # square_q = 2 root_0 root_q + (root_1 root_(q-1) + ... + root_(q-1) root_1)
        known = sum(root[k] * root[q - k] for k in range(1, q))
        root.append(((square[q] - known) / (2 * root[0])).mid())
    return root
