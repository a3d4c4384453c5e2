/* The inner loops, compiled twice: for the baseline CPU and, on x86-64, for AVX2.
 * Both copies do the same operations in the same order, so they give the same bits. */
#ifndef EPIBNP_VECTOR_H
#define EPIBNP_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A function of the rows that is zero outside [begin, end), both multiples of 4. */
typedef struct {
    double *values;
    int begin, end;
} Column;

/* vector.pxd explains the fields of these structs, and what each loop computes. */

/* The terms of a Poisson log likelihood and of its information, by row. */
typedef struct {
    double *weight, *quadrature, *exposure, *observed;
} PoissonRows;

/* polynomial(x - origin) + amplitude * decay */
typedef struct {
    double origin, polynomial[4], amplitude;
} Relaxation;

/* The lower triangle of a banded matrix. */
typedef struct {
    double *diagonal;
    ptrdiff_t stride;
    int reach;
} Band;

/* One instruction set's loops. vector_loops.h fills it in by position, so the order matters. */
typedef struct {
    void (*add_column)(double *out, const Column *column, double factor);
    double (*poisson_ratio)(const PoissonRows *rows, const double *after, const double *before,
                            int begin, int end);
    void (*logarithms)(double *values, int count);
    void (*relax)(double *out, const double *x, const double *decay, int count,
                  const Relaxation *form);
    void (*difference)(double *values, int count);
    void (*exponentials)(double *values, int count);
    double (*log_relaxation_sum)(const double *x, int count, const Relaxation *form, double rate);
    double (*log_bernstein_sum)(const double *x, int count, double start, double end,
                                double left, double middle, double right);
    void (*score)(double *information, double *target, const PoissonRows *rows,
                  const double *expected, const double *rest, int begin, int end);
    void (*normal_equations)(double *matrix, int stride, double *right, const Column *columns,
                             int count, const double *information, const double *target,
                             double *scratch);
    double (*inner_product)(const double *a, const double *b, int count);
    void (*cross_products)(double *out, const double *left, int lefts, const double **right,
                           int count);
    int (*cholesky)(double *upper, int stride, int size, double *scratch);
    void (*add_square)(Band band, const double *vector, int count, double weight);
    void (*eliminate)(Band factor, double *pivots, Band band, int size, double *scratch);
    void (*add_transposed)(double *out, int size, Band band, const double *vector, int count);
    void (*substitute)(double *values, int size, Band factor);
} VectorLoops;

#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wunused-function"
#endif

#define LOOP(name) name##_portable
#define TARGET
#if defined(__GNUC__) && !defined(EPIBNP_ONE_LANE)
#define LANES 2
#else
#define LANES 1
#endif
#include "vector_loops.h"

/* GCC on Windows does not align the stack for AVX. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define LOOP(name) name##_wide
#define TARGET __attribute__((target("avx2")))
#define LANES 4
#include "vector_loops.h"

/* Picks the AVX2 loops if the CPU has them, unless `portable` is set. */
static const VectorLoops *vector_loops(int portable) {
    return !portable && __builtin_cpu_supports("avx2") ? &loops_wide : &loops_portable;
}
#else
static const VectorLoops *vector_loops(int portable) { return &loops_portable; }
#endif

#endif
