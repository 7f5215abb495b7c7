"""Every limit on the size of a question, or on the work that it may take."""

# Numbers
MAX_DIGITS = 2000
MAX_EXPONENT = 300  # 1e999999999 would take forever to write as a fraction
MAX_GUARD_DIGITS = 20_000  # that cancellation may cost; gamma = 1e-300 costs about 300 per order
MAX_VALUES = 10_000_000  # in one argument or one answer

# Parameters
MAX_PE = 1000
MAX_CONVERGED_PE = 200  # without cutoffs, in float64
MAX_TURNING = 1e9  # gamma, |omega| and the tumbling rate
MAX_RESET = 1e9
MAX_REACTIVITY = 1e12  # unless it is infinite
MAX_TRAP = 100  # of either sign
MIN_WIDTH = 1e-3  # of an annulus, and of its hole
MAX_TIME = 1e12
MAX_INDEX = 1000  # n, |l| and |j|

# Bases
MAX_MODES = 20_000  # of a truncated channel
MAX_DENSE = 6000  # rows of a matrix that is diagonalized in full
MAX_UNKNOWNS = 60_000  # of a channel solved in float64
MAX_PRECISE_UNKNOWNS = 200_000  # of a channel solved to many digits
MAX_RADIAL_DEGREE = 3000  # that resolves a passive rate

# Observables
MAX_MOMENTS = 100
MAX_DENSITY_UNKNOWNS = 4_000_000  # over all channels

# Dyson terms
MAX_DYSON_ORDER = 100
MAX_DYSON_UNKNOWNS = 4000  # of an untruncated Dyson sum
MAX_KERNEL_VALUES = 50_000_000
MAX_PRECISE_VALUES = 1_000_000
MAX_ELEMENTARY_ORDER = 5  # the branches number as the partitions of a set
MAX_PATTERNS = 203  # of equal rates in one convolution: those of six undecided rates
MAX_PATH_TERMS = 6000  # in the closed form of one path; none of order 20 needs 1500
MAX_SUM_TERMS = 20_000  # of a sum that is written out
MAX_RECURSION_MODES = 2000  # of the recursion on exponentials
MAX_RECURSION_WORK = 2e9  # modes² n_max order²; order 40 at cutoffs (10, 9) needs 6e8
MAX_EXACT_MODES = 60  # within reach of a collected term with exact coefficients
MAX_EXACT_TERMS = 100_000
MAX_DECIMAL_TERMS = 400_000

# Printing
MAX_READABLE_LINES = 400  # about twenty pages
MAX_QUIET_LINES = 5000  # of an exact collected term; a smaller one takes seconds, and needs no warning

# Spectra
MAX_RATES = 300  # in one untruncated spectrum
MAX_SPECTRUM_UNKNOWNS = 12_000  # that resolve a first guess; a rate of 1e4 needs about 9,000
MAX_SURVEYED = 4000  # rows of the dense eigenproblem that finds out which rates are slowest
MAX_FAMILY_SIZE = 1500  # rows of a matrix that is diagonalized at many values of the parameter
MAX_BRANCHES = 200
MAX_BRANCH_SAMPLES = 100_000
MAX_UNTRUNCATED_DIGITS = 1000

# Exceptional points
MAX_WINDOW_RATE = 1e6
MAX_CERTIFIED_SIZE = 1000
MAX_PUISEUX_ORDER = 400
MAX_TUNED_DIGITS = 300
MAX_LINE_POINTS = 5000
MAX_SEARCHES = 100_000  # in one sweep

# Proofs about the untruncated operator
MAX_PROOF_HEAD = 1000  # functions; about as many as the rate at gamma = 0, and fewer at a larger gamma
MAX_PROOF_DEGREE = 300  # of the polynomials; some 46,000 basis functions

# Series
MAX_SERIES_ORDER = 300
MAX_SERIES_WORK = 30_000  # order times digits
MAX_SERIES_MOMENT = 50
MAX_SERIES_TERMS = 2000  # the moment's index times the order
MAX_SERIES_FUNCTIONS = 100_000
MAX_SERIES_COUPLINGS = 500_000  # n_max² (2 l_max + 1)
MAX_SERIES_ROWS = 200  # of a user's matrix
MAX_RESUMMED = 100_000  # values of Pe
MAX_RADIUS_DIGITS = 60
MAX_RADIUS_WORK = 700_000  # basis functions times order that a search for the radius may spend on one series

# Closed forms, without and with chirality or tumbling. One grows five- to twentyfold every two orders.
MAX_RATE_ORDER = {False: 10, True: 6}
MAX_MIRRORED_RATE_ORDER = 12  # j = l = 0 has half the Bessel ratios
MAX_ORDER_PLUS_K = {False: 11, True: 8}
# Chiral and tumbling at once. The rate of order 6 would take over a minute to write.
MAX_GENERAL_RATE_ORDER = 5
MAX_GENERAL_ORDER_PLUS_K = 6

# Dyson terms with no sum left. By whether it is an amplitude, then by how many of omega and tumble it has.
MAX_TRANSFORM_ORDER = {False: (8, 6, 4), True: (6, 4, 4)}
MAX_RESIDUE_ORDER = {False: (6, 4, 3), True: (4, 3, 2)}
MAX_INVERTED_ORDER = 20  # of values, for which no formula is written
MAX_CONTOUR_NODES = 20_000

# A user's matrices
MAX_MATRIX_ROWS = 5000
MAX_MATRIX_ENTRIES = 1_000_000
MAX_MATRIX_EXPONENT = 150  # products of two entries must fit in float64
MAX_ENTRY_EXPONENT = 5000  # of either sign; a long double stays within it
MAX_CELL_LENGTH = 20_000  # characters of one number in a file
MAX_DEGREE = 100  # of a polynomial in p
MAX_CLUSTER = 32  # eigenvalues that meet at one point
MAX_FILE_BYTES = 256 * 2**20

# Simulation
MAX_PARTICLES = 10**10
MAX_CELLS = 10**7  # of one histogram, over all times
MAX_SIMULATED_TURNING = 1e5  # the default step shrinks in proportion
MAX_RESETS_PER_EXIT = 10_000
MAX_STEPS_PER_PARTICLE = 200_000  # on average until it exits, or up to the last time between hard walls

# Command line
MAX_RANGE = 1_000_000  # values in FROM:TO:COUNT
MAX_GRID_POINTS = 100_000  # values of --pe times those of --gamma
MAX_JOBS = 256
MAX_PLOT_PANELS = 24

# Checking an identity
MAX_CHECK_SECONDS = 9  # then the process that works on it ends
MAX_VERDICT_LENGTH = 1900  # characters
MAX_RECURRENCE_STEPS = 12  # a Bessel function of a more distant order is left as it is
MAX_PROOF_TERMS = 300  # of a finite sum that a proof writes out
MAX_PROOF_POWER = 200  # that a proof multiplies out
MAX_ANSATZ_TERMS = 200  # of an antiderivative
