/* Included by vector.h once for each instruction set, with LOOP, TARGET and LANES defined.
 * Sums run in four interleaved parts whatever LANES is, which fixes their rounding.
 * vector.pxd says what each loop computes. */

/* Reals holds LANES doubles, and Words their bits. */
#define Reals LOOP(Reals)
#define Words LOOP(Words)
#if LANES > 1
typedef double Reals __attribute__((vector_size(8 * LANES)));
typedef uint64_t Words __attribute__((vector_size(8 * LANES)));
#else
typedef double Reals;
typedef uint64_t Words;
#endif

/* Four neighbouring entries take PARTS vectors. EACH_PART visits them, at offsets `lane`. */
#define PARTS (4 / LANES)
#define EACH_PART for (int part = 0, lane = 0; part < PARTS; part++, lane += LANES)
#define HELPER static inline TARGET

/* Unaligned loads and stores, and casts between doubles and bits. memcpy makes each legal C. */
HELPER Reals LOOP(load)(const double *from) { Reals x; memcpy(&x, from, sizeof x); return x; }
HELPER void LOOP(store)(double *to, Reals x) { memcpy(to, &x, sizeof x); }
HELPER Words LOOP(bits)(Reals x) { Words w; memcpy(&w, &x, sizeof w); return w; }
HELPER Reals LOOP(real)(Words w) { Reals x; memcpy(&x, &w, sizeof x); return x; }
#define load LOOP(load)
#define store LOOP(store)
#define bits LOOP(bits)
#define real LOOP(real)

/* Adds up the four interleaved parts of a sum, in a fixed order. */
HELPER double LOOP(total)(const Reals *parts) {
    double sums[4];
    memcpy(sums, parts, sizeof sums);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* The logarithm, or NaN unless x is positive, normal and finite. With x = 2^e m and m within
 * a factor sqrt 2 of 1, log m = 2 atanh s for s = (m - 1) / (m + 1), and |s| < 0.172. */
HELPER Reals LOOP(log)(Reals x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    const uint64_t least = 0x0010000000000000ULL, two_to_52 = 0x4330000000000000ULL;
    Words word = bits(x), shifted = word + (one - root_half);
    Words invalid = 0 - (((word - least) | (word + least)) >> 63);
    Reals e = real((shifted >> 52) | two_to_52) - (4503599627370496.0 + 1023);
    Reals m = real((shifted & (least - 1)) + root_half);
    Reals s = (m - 1) / (m + 1), q = s * s, q2 = q * q, q4 = q2 * q2;
    Reals series = ((2 + q * (2. / 3)) + q2 * (2. / 5 + q * (2. / 7)))
        + q4 * (((2. / 9 + q * (2. / 11)) + q2 * (2. / 13 + q * (2. / 15)))
                + q4 * (2. / 17 + q * (2. / 19)));
    return real(bits(e * 0.6931471805599453 + s * series) | invalid);
}

/* exp(x) for |x| < 700: x = k log 2 + r with |r| < 0.347, then a Taylor series in r. */
HELPER Reals LOOP(exp)(Reals x) {
    const double rounder = 6755399441055744.0;
    Reals rounded = x * 1.4426950408889634 + rounder, k = rounded - rounder;
    Reals r = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10;
    Reals r2 = r * r, r4 = r2 * r2;
    Reals series = ((1 + r) + r2 * (1. / 2 + r * (1. / 6)))
        + r4 * (((1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040)))
                + r4 * (((1. / 40320 + r * (1. / 362880))
                         + r2 * (1. / 3628800 + r * (1. / 39916800)))
                        + r4 * (1. / 479001600)));
    return real(bits(series) + (bits(rounded) << 52));
}

static TARGET void LOOP(add_column)(double *out, const Column *column, double factor) {
    const double *values = column->values;
    for (int g = column->begin, end = column->end; g < end; g += LANES)
        store(out + g, load(out + g) + factor * load(values + g));
}

static TARGET double LOOP(poisson_ratio)(const PoissonRows *rows, const double *after,
                                         const double *before, int begin, int end) {
    const double *weight = rows->weight, *quadrature = rows->quadrature;
    Reals sum[PARTS] = {0};
    for (int g = begin; g < end; g += 4)
        EACH_PART {
            Reals to = load(after + g + lane), from = load(before + g + lane);
            sum[part] += load(weight + g + lane) * LOOP(log)(to / from)
                - load(quadrature + g + lane) * (to - from);
        }
    return LOOP(total)(sum);
}

static TARGET void LOOP(logarithms)(double *values, int count) {
    for (int g = 0; g < count; g += LANES)
        store(values + g, LOOP(log)(load(values + g)));
}

/* A Relaxation's cubic, on local copies that no store through a pointer can alias. */
#define POLYNOMIAL(u) (c0 + (u) * (c1 + (u) * (c2 + (u) * c3)))
#define UNPACK(form) \
    const double c0 = form->polynomial[0], c1 = form->polynomial[1], c2 = form->polynomial[2], \
                 c3 = form->polynomial[3], origin = form->origin, amplitude = form->amplitude

static TARGET void LOOP(relax)(double *out, const double *x, const double *decay, int count,
                               const Relaxation *form) {
    UNPACK(form);
    int g = 0;
    for (; g + LANES <= count; g += LANES) {
        Reals u = load(x + g) - origin;
        store(out + g, POLYNOMIAL(u) + amplitude * load(decay + g));
    }
    for (; g < count; g++)
        out[g] = POLYNOMIAL(x[g] - origin) + amplitude * decay[g];
}

static TARGET void LOOP(difference)(double *values, int count) {
    for (int g = 0; g < count; g += LANES)
        store(values + g, load(values + g) - load(values + g + 1));
}

static TARGET void LOOP(exponentials)(double *values, int count) {
    for (int g = 0; g < count; g += LANES)
        store(values + g, LOOP(exp)(load(values + g)));
}

/* Adds the log of TERM(u) over u = x - origin, for all but the last count % 16 entries.
 * Four terms share one logarithm: scaled to be of order 1, their product stays in range.
 * Their sign bits are merged into it, so that two negative terms still give NaN. */
#define SUM_LOGS_OF(TERM) \
    Reals sum[PARTS] = {0}; \
    int i = 0; \
    for (; i + 16 <= count; i += 16) \
        EACH_PART { \
            Reals u = load(x + i + lane) - origin, product = TERM(u); \
            Words signs = bits(product); \
            for (int next = 4; next < 16; next += 4) { \
                u = load(x + i + lane + next) - origin; \
                Reals term = TERM(u); \
                signs |= bits(term); \
                product *= term; \
            } \
            sum[part] += LOOP(log)(real(bits(product) | (signs >> 63 << 63))); \
        } \
    double total = LOOP(total)(sum)

static TARGET double LOOP(log_relaxation_sum)(const double *x, int count, const Relaxation *form,
                                              double rate) {
    UNPACK(form);
#define RELAXED(u) (POLYNOMIAL(u) + amplitude * LOOP(exp)(-rate * (u)))
    SUM_LOGS_OF(RELAXED);
    for (; i < count; i++)
        total += log(POLYNOMIAL(x[i] - origin) + amplitude * exp(-rate * (x[i] - origin)));
    return total;
}

static TARGET double LOOP(log_bernstein_sum)(const double *x, int count, double origin,
                                             double end, double left, double middle,
                                             double right) {
    const double width = end - origin, scale = fmax(middle, fmax(left, right));
    const double unit = 1 / (scale * width * width);
    const double a = left * unit, b = 2 * middle * unit, c = right * unit;
#define BERNSTEIN(u) ((width - (u)) * (a * (width - (u)) + b * (u)) + c * (u) * (u))
    SUM_LOGS_OF(BERNSTEIN);
    double rest = 1;
    for (; i < count; i++)
        rest *= BERNSTEIN(x[i] - origin);
    return total + log(rest) + count * log(scale);
}

static TARGET void LOOP(score)(double *information, double *target, const PoissonRows *given,
                               const double *expected, const double *rest, int begin, int end) {
    const PoissonRows rows = *given;
    for (int g = begin; g < end; g += LANES) {
        Reals value = load(expected + g), inverse = 1 / value;
        Reals slope = load(rows.weight + g) * inverse - load(rows.quadrature + g);
        Reals bend = (load(rows.exposure + g) + load(rows.observed + g) * inverse) * inverse;
        store(information + g, bend);
        store(target + g, slope + bend * (value - load(rest + g)));
    }
}

/* The sum of a * b over [begin, end), whose length is a multiple of 4. */
HELPER double LOOP(dot)(const double *a, const double *b, int begin, int end) {
    Reals even[PARTS] = {0}, odd[PARTS] = {0};
    int g = begin;
    for (; g + 8 <= end; g += 8)
        EACH_PART {
            even[part] += load(a + g + lane) * load(b + g + lane);
            odd[part] += load(a + g + 4 + lane) * load(b + g + 4 + lane);
        }
    EACH_PART {
        if (g < end)
            even[part] += load(a + g + lane) * load(b + g + lane);
        even[part] += odd[part];
    }
    return LOOP(total)(even);
}

static TARGET void LOOP(normal_equations)(double *matrix, int stride, double *right,
                                          const Column *columns, int count,
                                          const double *information, const double *target,
                                          double *scratch) {
    for (int i = 0; i < count; i++) {
        const Column row = columns[i];
        right[i] = LOOP(dot)(row.values, target, row.begin, row.end);
        for (int g = row.begin; g < row.end; g += LANES)
            store(scratch + g, load(row.values + g) * load(information + g));
        for (int j = 0; j <= i; j++) {
            int begin = row.begin > columns[j].begin ? row.begin : columns[j].begin;
            int end = row.end < columns[j].end ? row.end : columns[j].end;
            matrix[i * stride + j] = matrix[j * stride + i] =
                LOOP(dot)(scratch, columns[j].values, begin, end);
        }
    }
}

#include "vector_bands.h"

static const VectorLoops LOOP(loops) = {
    LOOP(add_column), LOOP(poisson_ratio), LOOP(logarithms), LOOP(relax), LOOP(difference),
    LOOP(exponentials), LOOP(log_relaxation_sum), LOOP(log_bernstein_sum), LOOP(score),
    LOOP(normal_equations), LOOP(inner_product), LOOP(cross_products), LOOP(cholesky),
    LOOP(add_square), LOOP(eliminate), LOOP(add_transposed), LOOP(substitute),
};

#undef Reals
#undef Words
#undef load
#undef store
#undef bits
#undef real
#undef LOOP
#undef TARGET
#undef LANES
