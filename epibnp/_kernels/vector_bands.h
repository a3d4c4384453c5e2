/* Loops over banded and dense matrices, included by vector_loops.h. vector.pxd gives their layout. */

/* For four neighbouring columns: adds factors[k] * entries[k * step] over k < count to `sum`.
 * The first terms go last, since in a solve they wait on the steps just made. */
HELPER void LOOP(gather)(Reals *sum, const double *entries, ptrdiff_t step, const double *factors,
                         int count) {
    Reals even[PARTS] = {0}, odd[PARTS] = {0};
    int k = count - 1;
    for (; k >= 1; k -= 2)
        EACH_PART {
            even[part] += factors[k] * load(entries + k * step + lane);
            odd[part] += factors[k - 1] * load(entries + (k - 1) * step + lane);
        }
    EACH_PART {
        if (k == 0)
            even[part] += factors[0] * load(entries + lane);
        sum[part] = even[part] + odd[part];
    }
}

#define LEAST(a, b) ((a) < (b) ? (a) : (b))

static TARGET void LOOP(add_square)(Band band, const double *vector, int count, double weight) {
    for (int t = 0; t < count; t++) {
        double *to = band.diagonal + t * band.stride - 3, factor = weight * vector[t];
        for (int back = 0; back <= t; back += 4)
            EACH_PART store(to - back + lane, load(to - back + lane)
                                                  + factor * load(vector + t - 3 - back + lane));
    }
}

static TARGET void LOOP(eliminate)(Band factor, double *pivots, Band band, int size,
                                   double *scratch) {
    const ptrdiff_t stride = factor.stride, reach = factor.reach;
    memset(factor.diagonal + size * stride - reach, 0, 3 * stride * sizeof(double));
    for (int t = size - 1; t >= 0; t--) {
        double *row = factor.diagonal + t * stride, inverse = 0;
        const int below = LEAST(factor.reach, size - 1 - t);
        for (int k = 1; k <= below; k++)
            scratch[k - 1] = pivots[t + k] * row[k * (stride - 1)];
        for (int first = -3; first >= -reach; first -= 4) {
            Reals sum[PARTS];
            LOOP(gather)(sum, row + stride - 1 + first, stride - 1, scratch,
                         LEAST(below, factor.reach + first + 3));
            EACH_PART sum[part] = load(band.diagonal + t * stride + first + lane) - sum[part];
            if (first == -3) {
                memcpy(pivots + t, (const double *)sum + 3, sizeof(double));
                inverse = 1 / pivots[t];
            }
            EACH_PART store(row + first + lane, inverse * sum[part]);
        }
        row[0] = 0;
        if (t < reach)
            memset(row - reach, 0, (reach - t) * sizeof(double));
    }
}

static TARGET void LOOP(add_transposed)(double *out, int size, Band band, const double *vector,
                                        int count) {
    for (int t = 0; t < size; t += 4) {
        Reals sum[PARTS];
        LOOP(gather)(sum, band.diagonal + t * band.stride, band.stride - 1, vector + t,
                     LEAST(band.reach + 4, count - t));
        EACH_PART store(out + t + lane, load(out + t + lane) + sum[part]);
    }
}

static TARGET void LOOP(substitute)(double *values, int size, Band factor) {
    const ptrdiff_t stride = factor.stride;
    for (int t = (size - 1) & ~3; t >= 0; t -= 4) {
        const double *row = factor.diagonal + t * stride;
        double *v = values + t, known[4];
        Reals sum[PARTS];
        LOOP(gather)(sum, row + 4 * (stride - 1), stride - 1, v + 4,
                     LEAST(factor.reach, size - t - 4));
        EACH_PART store(known + lane, load(v + lane) - sum[part]);
        v[3] = known[3];
        v[2] = known[2] - row[3 * stride - 1] * v[3];
        v[1] = known[1] - row[3 * stride - 2] * v[3] - row[2 * stride - 1] * v[2];
        v[0] = known[0] - row[3 * stride - 3] * v[3] - row[2 * stride - 2] * v[2]
            - row[stride - 1] * v[1];
    }
}

static TARGET double LOOP(inner_product)(const double *a, const double *b, int count) {
    double total = LOOP(dot)(a, b, 0, count & ~3);
    for (int g = count & ~3; g < count; g++)
        total += a[g] * b[g];
    return total;
}

/* Each value loaded serves several products. `lefts` is a constant wherever this is inlined. */
HELPER void LOOP(cross)(double *out, const double *left, const int lefts,
                        const double **right, int count) {
    Reals sums[2][4][PARTS] = {0};
    for (int g = 0; g < count; g += 4)
        EACH_PART
            for (int j = 0; j < 4; j++) {
                Reals value = load(right[j] + g + lane);
                for (int i = 0; i < lefts; i++)
                    sums[i][j][part] += load(left + i * count + g + lane) * value;
            }
    for (int i = 0; i < lefts; i++)
        for (int j = 0; j < 4; j++)
            out[4 * i + j] = LOOP(total)(sums[i][j]);
}

static TARGET void LOOP(cross_products)(double *out, const double *left, int lefts,
                                        const double **right, int count) {
    if (lefts == 1)
        LOOP(cross)(out, left, 1, right, count);
    else
        LOOP(cross)(out, left, 2, right, count);
}

static TARGET int LOOP(cholesky)(double *upper, int stride, int size, double *scratch) {
    for (int j = 0; j < size; j++) {
        double *row = upper + j * stride, inverse = 0;
        for (int k = 0; k < j; k++)
            scratch[k] = upper[k * stride + j];
        for (int first = j & ~3; first <= size; first += 4) {
            Reals sum[PARTS];
            LOOP(gather)(sum, upper + first, stride, scratch, j);
            EACH_PART sum[part] = load(row + first + lane) - sum[part];
            if (first <= j) {
                memcpy(&inverse, (const double *)sum + (j & 3), sizeof(double));
                if (!(inverse > 0))
                    return 0;
                inverse = 1 / sqrt(inverse);
            }
            EACH_PART store(row + first + lane, inverse * sum[part]);
        }
    }
    return 1;
}

#undef LEAST
