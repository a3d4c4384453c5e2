# The vectorised inner loops. `begin`, `end` and the counts marked * are multiples of 4.
# A logarithm of anything but a positive number makes its sum NaN or -inf, hence a rejection.

cdef extern from "vector.h" nogil:
    ctypedef struct Column:
        double* values
        int begin
        int end

    # A row with value v has log likelihood weight * log(v) - quadrature * v, and its Fisher
    # information is taken to be exposure / v + observed / v^2.
    ctypedef struct PoissonRows:
        double* weight
        double* quadrature
        double* exposure
        double* observed

    ctypedef struct Relaxation:
        double origin
        double polynomial[4]
        double amplitude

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

    # The widest loops that this CPU runs, or the portable ones.
    const VectorLoops* vector_loops(bint portable)
