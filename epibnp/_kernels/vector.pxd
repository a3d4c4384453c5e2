# The vectorised inner loops. `begin`, `end` and the counts marked * are multiples of 4.
# A logarithm of anything but a positive number makes its sum NaN or -inf, hence a rejection.

cdef extern from "vector.h" nogil:
    # A function of the rows that is zero outside [begin, end), where nothing need be stored.
    ctypedef struct Column:
        double* values  # indexed by row, not from `begin`
        int begin
        int end

    # A row with value v has log likelihood weight * log(v) - quadrature * v, and its Fisher
    # information is taken to be exposure / v + observed / v^2.
    ctypedef struct PoissonRows:
        double* weight  # the cases in the row
        double* quadrature  # the row's weight in the integral of the rate, if it has one
        double* exposure  # the length of time that the row stands for
        double* observed  # the cases whose information is taken as observed, not expected

    # A cubic plus a decaying exponential: the solution of Y' = h - gamma Y on one piece of h.
    ctypedef struct Relaxation:
        double origin  # the time from which both are measured
        double polynomial[4]  # from the constant term up
        double amplitude  # of the exponential

    # A lower triangle: entry (t, t - k) is diagonal[t * stride - k], for k up to `reach`. That is
    # 3 more than a multiple of 4, and there are 4 zeros on either side of each row.
    ctypedef struct Band:
        double* diagonal  # points to entry (0, 0)
        Py_ssize_t stride  # from one row to the next
        int reach  # how many entries a row has left of the diagonal

    # One instruction set's copy of every loop.
    ctypedef struct VectorLoops:
        # out += factor * column
        void (*add_column)(double* out, const Column* column, double factor) noexcept nogil
        # The change in the rows' log likelihood.
        double (*poisson_ratio)(
            const PoissonRows* rows, const double* after, const double* before, int begin, int end
        ) noexcept nogil
        # values = log(values), for count* entries.
        void (*logarithms)(double* values, int count) noexcept nogil
        # out = polynomial(x - origin) + amplitude * decay
        void (*relax)(
            double* out, const double* x, const double* decay, int count, const Relaxation* form
        ) noexcept nogil
        # values[g] -= values[g + 1], for count* entries.
        void (*difference)(double* values, int count) noexcept nogil
        # values = exp(values), for count* entries that are within 700 of 0.
        void (*exponentials)(double* values, int count) noexcept nogil
        # The sum of log(polynomial(u) + amplitude * exp(-rate u)), u = x - origin, rate u < 700.
        double (*log_relaxation_sum)(
            const double* x, int count, const Relaxation* form, double rate
        ) noexcept nogil
        # The sum of log h(x) on one piece of a spline.
        double (*log_bernstein_sum)(
            const double* x, int count, double start, double end,
            double left, double middle, double right
        ) noexcept nogil
        # The information at `expected`, and target = gradient + information * (expected - rest).
        void (*score)(
            double* information, double* target, const PoissonRows* rows, const double* expected,
            const double* rest, int begin, int end
        ) noexcept nogil
        # matrix = columns' diag(information) columns, and right = columns' target.
        void (*normal_equations)(
            double* matrix, int stride, double* right, const Column* columns, int count,
            const double* information, const double* target, double* scratch
        ) noexcept nogil
        # The sum of a * b, for any count.
        double (*inner_product)(const double* a, const double* b, int count) noexcept nogil
        # out[4 i + j] is the inner product of left vector i and right vector j. The one or two left
        # ones lie end to end, there are four right ones, and `count` is a multiple of 4.
        void (*cross_products)(
            double* out, const double* left, int lefts, const double** right, int count
        ) noexcept nogil
        # Turn the upper triangle of A into U, where A = U' U, and column `size` from b into the
        # solution of U' x = b. It returns False unless A is positive definite. The stride is a
        # multiple of 4, and each row is overwritten out to multiples of 4 on both sides.
        bint (*cholesky)(double* upper, int stride, int size, double* scratch) noexcept nogil
        # band += weight * vector vector'. Three zeros precede the vector.
        void (*add_square)(Band band, const double* vector, int count, double weight) noexcept nogil
        # From the last row to the first: band = (1 + factor)' diag(pivots) (1 + factor).
        # It clears the factor's next three rows, and its entries left of column 0.
        void (*eliminate)(
            Band factor, double* pivots, Band band, int size, double* scratch
        ) noexcept nogil
        # out += band' vector, for `count` rows. These two round `size` up to a multiple of 4.
        void (*add_transposed)(
            double* out, int size, Band band, const double* vector, int count
        ) noexcept nogil
        # Solve (1 + factor)' x = values, in place.
        void (*substitute)(double* values, int size, Band factor) noexcept nogil

    # The widest loops that this CPU runs, or the portable ones.
    const VectorLoops* vector_loops(bint portable)
