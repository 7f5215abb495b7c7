"""Every limit on the size of a question, or on the work that it may take.

The comments are the manual's: after a change, run ``python docs/limits.py`` to write docs/limits.md.
A comment on its own line is a heading, and any lines below it are a note. The comment of a limit says what
it bounds; that of a dictionary has one part for each key, with semicolons between them.
"""

# Parameters
MAX_CONVERGED_PE = 200  # |Pe| of an untruncated observable or spectrum
MAX_PE = 1000  # |Pe| elsewhere: with cutoffs, in a simulation, along branches, at an exceptional point
MAX_TURNING = 1e9  # gamma, |omega| and tumble
MAX_RESET = 1e9  # reset
MAX_REACTIVITY = 1e12  # reactivity, unless it is infinite
MAX_TRAP = 100  # |trap|
MIN_WIDTH = 1e-3  # width of an annulus, and radius of its hole
MAX_TIME = 1e12  # t
MAX_INDEX = 1000  # n, |l| and |j|, and their cutoffs

# Numbers
MAX_VALUES = 10_000_000  # values in one argument or one answer
MAX_GRID_ROWS = 1_000_000  # rows of a table over several Pe or gamma
MAX_DIGITS = 2000  # digits
MAX_UNTRUNCATED_DIGITS = 1000  # digits of an untruncated rate or exceptional point
MAX_EXPONENT = 300  # decimal exponent of a parameter, which is kept as a fraction; twice that if negative
MAX_GUARD_DIGITS = 20_000  # extra digits spent on cancellation; gamma = 1e-300 costs about 300 per order

# Bases
MAX_MODES = 20_000  # modes of a truncated channel, n_max (2 l_max + 1)
MAX_DENSE = 6000  # the same where a dense matrix is needed, as to diagonalize it
MAX_SYMBOLIC_MODES = 300  # the same for the exact matrices of `Disk.matrices`
MAX_UNKNOWNS = 60_000  # basis functions of a channel solved in float64
MAX_PRECISE_UNKNOWNS = 200_000  # basis functions of a channel solved to many digits
MAX_RADIAL_DEGREE = 3000  # polynomial degree that resolves a passive rate, with other walls or a trap

# Observables
MAX_MOMENTS = 100  # moments of the exit time
MAX_EXIT_HARMONICS = 1_000_000  # harmonics of the exit angle; a start at r = 1 - d needs about 25 / d
MAX_DENSITY_UNKNOWNS = 4_000_000  # basis functions of a density, over all channels

# Spectra
MAX_RATES = 300  # rates in one untruncated spectrum
MAX_SPECTRUM_UNKNOWNS = 12_000  # basis functions for a spectrum or a guess; a rate of 1e4 needs about 9,000
MAX_SURVEYED = 4000  # basis functions that settle which rates are slowest, when digits are asked for
MAX_FAMILY_SIZE = 1500  # rows of the matrix in a search for exceptional points, or along branches
MAX_BRANCHES = 200  # branches followed along Pe
MAX_BRANCH_SAMPLES = 100_000  # values of Pe on them
MAX_REFINED_BRANCH_RATES = 300  # very slow rates on them that are refined, in each symmetry sector

# Exceptional points
MAX_WINDOW_RATE = 1e6  # lambda_max
MAX_CERTIFIED_SIZE = 1000  # rows of a finite matrix in a certificate
MAX_PUISEUX_ORDER = 400  # order of a Puiseux series
MAX_TUNED_DIGITS = 300  # digits of a tuned point
MAX_LINE_POINTS = 5000  # points on one stretch of an exceptional line; then it ends as "stalled"
MAX_SEARCHES = 100_000  # searches in one sweep, and values of gamma in one grid

# Proofs without truncation
MAX_PROOF_HEAD = 1000  # functions in the head: about as many as the rate at gamma = 0, fewer at larger gamma
MAX_PROOF_DEGREE = 300  # polynomial degree: some 46,000 basis functions, and about 200 digits

# Dyson terms
MAX_DYSON_ORDER = 100  # order of a term or a sum, and steps of one path
MAX_ELEMENTARY_ORDER = 5  # order with `elementary=True`, which has a branch for each partition of the rates
MAX_PATTERNS = 203  # patterns of equal rates in one convolution: those of six undecided rates
MAX_PATH_TERMS = 6000  # terms in the closed form of one path; none of order 20 needs 1500
MAX_SUM_TERMS = 20_000  # terms of a sum that is written out, as by `.doit()`
MAX_EXACT_MODES = 60  # modes within reach of a collected term with exact coefficients
MAX_EXACT_TERMS = 100_000  # its terms: order 4 at cutoffs (3, 2), or order 2 at (8, 7)
MAX_DECIMAL_TERMS = 400_000  # estimated terms of a collected term with decimal coefficients
MAX_RECURSION_MODES = 2000  # modes for a collected term, or for amplitudes with `digits`
MAX_RECURSION_WORK = 2e9  # modes² × n_max × order² for the same; order 40 at cutoffs (10, 9) needs 6e8
MAX_PRECISE_VALUES = 1_000_000  # values of amplitudes with `digits`
MAX_KERNEL_VALUES = 50_000_000  # values of amplitudes or of a kernel in float64
MAX_DYSON_UNKNOWNS = 4000  # basis functions of an untruncated observable with `order`

# Dyson terms with no sum left
# Three numbers are the highest order for a plain swimmer, one that is chiral or tumbles, and one that does
# both.
MAX_TRANSFORM_ORDER = {False: (8, 6, 4), True: (6, 4, 4)}  # transform of S or F; transform of M
MAX_RESIDUE_ORDER = {False: (6, 4, 3), True: (4, 3, 2)}  # S or F in time; M in time
MAX_INVERTED_ORDER = 20  # order of untruncated `amplitudes`, for which no formula is written
MAX_CONTOUR_NODES = 20_000  # nodes of the contour that gives values in time

# Series
MAX_SERIES_ORDER = 300  # order
MAX_SERIES_WORK = 30_000  # order × digits
MAX_EFFECTIVE_MODES = 30  # modes of an effective matrix of the disk, the slab or the annulus
MAX_EFFECTIVE_WORK = 240  # modes × order of the same
MAX_SERIES_MOMENT = 50  # k, the index of a moment
MAX_SERIES_TERMS = 2000  # k × order
MAX_SERIES_FUNCTIONS = 100_000  # basis functions
MAX_SERIES_COUPLINGS = 500_000  # n_max² (2 l_max + 1), with cutoffs
MAX_RESUMMED = 100_000  # values of Pe in one sum or resummation
MAX_RADIUS_DIGITS = 60  # digits of a radius; if more are asked for, it has these
MAX_RADIUS_WORK = 700_000  # basis functions × order that the search for a radius spends on one series

# Closed forms
# A form grows five- to twentyfold every two orders. A rate of order 6, chiral and tumbling at once, would
# take over a minute to write.
MAX_MIRRORED_RATE_ORDER = 12  # order of the rate of j = l = 0, which has half the Bessel ratios
MAX_RATE_ORDER = {False: 10, True: 6}  # order of any other rate; order of a rate, chiral or tumbling
MAX_GENERAL_RATE_ORDER = 5  # order of a rate, chiral and tumbling
MAX_ORDER_PLUS_K = {False: 11, True: 8}  # order + k of moment k; the same, chiral or tumbling
MAX_GENERAL_ORDER_PLUS_K = 6  # the same, chiral and tumbling
MAX_ASYMPTOTIC_ORDER = 12  # order in gamma, or in 1 / gamma, of `asymptotics`
MAX_SLOW_ORDERS = {False: 9, True: 7}  # both orders added, at 0, chiral or tumbling; the same, if both

# Printing
MAX_READABLE_LINES = 400  # lines of a formula (twenty pages) before a warning, or `--force` on a terminal
MAX_QUIET_LINES = 5000  # lines of an exact collected term before a warning; a smaller one takes seconds

# Your own matrices
# Searches and certificates have the limits on rows given above.
MAX_MATRIX_ROWS = 5000  # rows
MAX_SERIES_ROWS = 200  # rows, for a series
MAX_FORMULA_TERMS = 20_000  # terms of an exact series, effective matrix or Dyson term
MAX_FORMULA_PRODUCTS = 20_000_000  # products of two terms in one step towards such a formula
MAX_FORMULA_LETTERS = 128  # symbols, roots, functions and different gaps in such a formula
MAX_CONDITION_ROWS = 16  # coupled rows, for an exceptional condition
MAX_CONDITION_PHASES = 2  # different angles whose sines or phases stay in the determinant of such a condition
MAX_CONDITION_TERMS = 10_000  # terms that the discriminant behind that condition may have
MAX_CONDITION_DEGREE = 300  # its degree in p
MAX_DYSON_RATES = 3000  # collections of rates that the paths of a matrix's Dyson term run through
MAX_ENCLOSED_ROWS = 40  # rows up to which a spectrum copes with any degeneracy; then clusters are refined
MAX_ENCLOSED_RATIONAL_ROWS = 100  # the same for real fractions and decimals
MAX_MATRIX_ENTRIES = 1_000_000  # entries that are not zero
MAX_MATRIX_EXPONENT = 150  # decimal exponent of an entry, since products of two must fit in float64
MAX_ENTRY_EXPONENT = 5000  # size of an exponent as written, of either sign; a long double stays within it
MAX_DEGREE = 100  # degree in p
MAX_CLUSTER = 32  # eigenvalues that meet at one point
MAX_BLURRED = 24  # groups of eigenvalues, too close for float64, that a search follows; then it says so
MAX_FILE_BYTES = 256 * 2**20  # bytes of a file, also once it is expanded: 256 MB
MAX_CELL_LENGTH = 20_000  # characters of one number in a file

# Your own operator
MAX_COORDINATES = 8  # coordinates; numbers, unlike formulas, need at most two
MAX_OPERATOR_UNKNOWNS = 16  # unknown functions of a system
MAX_OPERATOR_PRODUCTS = 1000  # products of functions of one symbol each, into which a coefficient is split
MAX_OPERATOR_DEGREE = 1500  # polynomial degree, or harmonic, along one coordinate
MAX_OPERATOR_FUNCTIONS = 30_000  # basis functions of a solution, an evolution or an eigenfunction
MAX_OPERATOR_VALUES = 1_000_000  # values of one of those
MAX_OPERATOR_ORDER = 30  # order of a Dyson sum
MAX_OPERATOR_ENTRIES = 20_000_000  # matrix entries that are not zero
MAX_FORMULA_FUNCTIONS = 5000  # polynomials and harmonics that the orders of a formula reach
MAX_SEARCHED_STATES = 1_000_000  # states at p = 0 among which the partners of a level are sought

# Simulation
MAX_PARTICLES = 10**10  # particles
MAX_CELLS = 10**7  # bins of one histogram, over all times
MAX_SIMULATED_TURNING = 1e5  # gamma, |omega| and tumble; the default step shrinks in proportion
MAX_RESETS_PER_EXIT = 10_000  # resets per exit
MAX_STEPS_PER_PARTICLE = 200_000  # steps of a particle: on average to its exit, or to t between hard walls

# Command line
MAX_RANGE = 1_000_000  # values in `FROM:TO:COUNT`
MAX_GRID_POINTS = 100_000  # values of `--pe` times those of `--gamma`
MAX_JOBS = 256  # `--jobs`
MAX_PLOT_PANELS = 24  # panels of `--plot`

# Checking an identity
MAX_CHECK_SECONDS = 9  # seconds of work, for a whole chain too
MAX_POINT_WORK = 600_000  # operations at one point of the plan
MAX_CONFIRMING_WORK = 100_000  # operations that confirm a proof
MAX_CHECK_CELLS = 150  # regions and boundaries into which switches and cuts divide the domain
MAX_CHECK_ENTRIES = 400  # entries of a matrix
MAX_VERDICT_LENGTH = 1900  # characters of a printed verdict
MAX_RECURRENCE_STEPS = 12  # steps of a recurrence; a function of a more distant order is left as it is
MAX_PROOF_TERMS = 300  # terms of a finite sum that a proof writes out
MAX_PROOF_POWER = 200  # power that a proof multiplies out
MAX_ANSATZ_TERMS = 200  # terms of an antiderivative
