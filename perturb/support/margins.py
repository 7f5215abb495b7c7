"""The constants that turn what a solver sees into an error bar, each with its reason.

They are safety factors, not bounds. ``benchmarks/calibrate.py`` measures how much of each is used. Those on
rounding count in units of float64's epsilon.
"""

# Between two resolutions. The finer one is returned, and its error is well below their difference.
LEVEL_GAP = 2.0  # covers a convergence as slow as a factor 1.5 a step
NEIGHBOUR_SHARE = 0.003  # two levels can agree by chance at one entry, but not at all the others too
EARLIER_SHARE = 1e-5  # nor at the step before, from which no single step gains more than this
BRANCH_GAP = 3.0  # as LEVEL_GAP, for the smaller step with which followed eigenvalues are checked
INTERPOLATION_GAP = 2.0  # times the last three terms; covers terms that fall by only a quarter each
HARMONIC_TAIL = 2.0  # times the geometric series that follows the last harmonics of an exit angle
CONFIRMING_DIGITS = 2  # beyond those asked for, to which two resolutions must agree

# Time evolution by Arnoldi's method
KRYLOV_GAP = 2.0  # as LEVEL_GAP, between two sizes of the Krylov space
KRYLOV_ROUNDING = 200.0  # orthogonalization and the small eigenproblem, relative to the whole state
KRYLOV_ROUNDING_PER_EFOLD = 20.0  # a rate's relative error grows in its exponential
TYPICAL_RATE = 5.0  # at Pe = 0; a slower rate is the difference of such ones, and has their rounding
LAYER_SHARE = 0.05  # of trap², which a barrier adds to that rate
KRYLOV_ROUNDING_PER_RESET = 10.0  # each reset feeds the error back
SHIFTED_ROUNDING = 30.0  # of many Pe from one Krylov space, relative to the sum of its terms

# Other rounding
EVOLUTION_ROUNDING = 30.0  # a sum over well-conditioned eigenvectors; their condition is added to it
EVOLUTION_DRIFT = 8.0  # a rate's error, per largest matrix entry and, as measured, root of its condition
EIGENVALUE_ROUNDING = 8.0  # the backward error of a dense eigensolver, relative to the matrix's norm
SLOW_RATE_ROUNDING = 30.0  # the same for the inverse matrix, whose norm is that of the slowest rate
RATE_CONDITION = 8.0  # the rounding of each matrix entry, as the rate's two eigenvectors weigh it
BRANCH_ROUNDING = 450.0  # the least, where two orderings of one matrix happen to round alike
DYSON_ROUNDING = 450.0  # of each order, whose panels are held to 1e-12 at worst and do better
DENSITY_ROUNDING = 1.0  # per degree, relative to the peak
DYSON_MODES = 200.0  # of each passive mode's share, where the shares cancel
DYSON_WITNESS = 2.0  # times the gap of order 0 from Arnoldi's method; the higher orders share its modes
DYSON_DRIFT = 4.0  # a passive rate's error, per the sum of the sizes of its terms
SOLVE_SAMPLE = 4.0  # one step of iterative refinement samples a solve's error, and may fall short of it
SOLVE_ROUNDING = 8.0  # the matrix's own entries are rounded, which refinement cannot see
ENTRY_ROUNDING = 1.0  # the same where a long life magnifies it, with all entries erring one way

# Series
DYSON_TAIL = (1.0, 1.0, 2.0, 2.0)  # the next two orders, and twice the two after them for all that follow
APPROXIMANT_GAP = 4.0  # shorter approximants converge slowly, so their distance understates the error
