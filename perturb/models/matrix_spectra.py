"""The methods of a `MatrixModel` that ask for its eigenvalues, and for lines on which they meet."""

from collections.abc import Sequence
from typing import cast

from perturb.models.lines import MatrixLine
from perturb.models.matrix_input import MatrixInput
from perturb.models.own_questions import LineQuestion, exact_number
from perturb.solvers.convergence import TOL
from perturb.solvers.exceptional.locate import exceptional_point
from perturb.solvers.matrix_problem import MatrixProblem
from perturb.solvers.spectrum.matrix_branches import MatrixBranches, matrix_branches
from perturb.solvers.spectrum.rates import MatrixSpectrum, spectrum
from perturb.support.isolation import isolated
from perturb.support.limits import MAX_ENCLOSED_RATIONAL_ROWS, MAX_FAMILY_SIZE, MAX_MATRIX_ROWS
from perturb.support.types import Complex, Real, Reals


class MatrixSpectra:
    _input: MatrixInput

    @isolated
    def spectrum(
        self, *, p: Complex, count: int | None = None, tol: Real = TOL, digits: int | None = None
    ) -> MatrixSpectrum:
        """The finite eigenvalues, ordered by real and then imaginary part, each as often as it occurs.

        Parameters
        ----------
        p : complex
            A decimal is exact, and so is a sympy number such as ``sqrt(2)``.
        count : int, optional
            How many; by default all. The matrix may have 1500 rows at most.
        tol : float
            The relative error allowed in each eigenvalue.
        digits : int, optional
            Return mpmath numbers with this many right digits in each part; ``tol`` is then not used.

        Returns
        -------
        MatrixSpectrum
            ``eigenvalues``, a complex array or a list of mpmath numbers, and their absolute ``error``.

        Examples
        --------
        >>> model = perturb.MatrixModel([np.diag([0, 2]), [[0, 1], [1, 0]]])
        >>> print(model.spectrum(p=1, digits=20))
        Eigenvalues
        real                     imaginary
        -0.41421356237309504880  0
        2.4142135623730950488    0
        """
        self._input.require_numbers(MAX_FAMILY_SIZE, "a spectrum")
        value = exact_number(p, "p")
        given = self._input
        is_large = given.rows > MAX_ENCLOSED_RATIONAL_ROWS
        if is_large and given.is_list and len(given.masses) < 2 and value.is_Rational:
            pencil = given.pencil  # sympy would take long over so many entries
        else:  # with p put in exactly, it may be complex, or a point where the mass turns singular
            pencil, value = given.pencil_at(value), 0
        return cast(MatrixSpectrum, spectrum(MatrixProblem(pencil), value, count, tol=tol, digits=digits))

    @isolated
    def eigenvalue_branches(self, p: Reals, *, count: int | None = None, start: Real = 0) -> MatrixBranches:
        """The eigenvalues in float64, followed along real p with stable labels.

        Each is followed from ``start`` in steps of its own, and goes straight through a plain crossing. Past
        an exceptional point, which of the two is which has no meaning.

        Parameters
        ----------
        p : float or sequence of float
            In any order. The matrix may have 1500 rows at most.
        count : int, optional
            Keep to so many branches, those of the lowest real part at the start. By default all.
        start : float
            Where the branches are numbered. No eigenvalue may be infinite between there and any p.

        Returns
        -------
        MatrixBranches

        Examples
        --------
        >>> model = perturb.MatrixModel([np.diag([0, 6]), [[0, 1], [1, 0]]])
        >>> model.eigenvalue_branches([0, 4]).eigenvalues.real.round(8)
        array([[ 0., -2.],
               [ 6.,  8.]])
        """
        return matrix_branches(self._input.in_one_parameter(MAX_FAMILY_SIZE, "branches"), p, count, start)

    @isolated
    def exceptional_line(
        self,
        p: Real,
        eigenvalue: Complex,
        *,
        q: Real,
        q_range: Sequence[Real],
        p_max: Real,
        p_min: Real = 0,
    ) -> MatrixLine:
        """Follow an exceptional point at real p as the second parameter changes, both ways and through folds.

        Parameters
        ----------
        p, eigenvalue : float, complex
            A guess for the point at ``q``. It must be one of a pair that no other eigenvalue joins.
        q : float
            The value of the second parameter from which the line is followed.
        q_range : (float, float)
            The line is followed until it leaves this range, which must hold ``q``.
        p_max, p_min : float
            It also stops at these.

        Returns
        -------
        MatrixLine

        Examples
        --------
        A lossy mode that is coupled to a lossless one meets it at p = q / 2:

        >>> import sympy
        >>> p, q = sympy.symbols("p q")
        >>> model = perturb.MatrixModel(sympy.Matrix([[-sympy.I * q, p], [p, 0]]), (p, q))
        >>> line = model.exceptional_line(0.9, -1j, q=2, q_range=(1, 3), p_max=5)
        >>> line.q[[0, -1]], line.p[[0, -1]].round(8)
        (array([1., 3.]), array([0.5, 1.5]))
        """
        problem = self._input.in_two_parameters("a line")
        asked = LineQuestion.of(self._input.parameters, q, q_range, p_min, p_max)
        section = self._input.substituted({problem.second: asked.q}).in_one_parameter(
            MAX_MATRIX_ROWS, "a line"
        )
        return asked.line(problem, exceptional_point([section], p, eigenvalue, 15))
