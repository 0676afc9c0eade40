/* wiresweep's own algorithms and series in C, with eight points to a vector.
   c_vectors.py defines N, the number of wires, and writes tables.h. */
#include <math.h>
#include <stddef.h>

#include "tables.h"

#define LANES 8
#define INLINE static inline __attribute__((always_inline))
#define EACH(i, count) for (int i = 0; i < (count); i++)
#define LENGTH(table) (int)(sizeof table / sizeof *table)

typedef double Real __attribute__((vector_size(8 * LANES)));
typedef long long Mask __attribute__((vector_size(8 * LANES)));
typedef struct { Real re, im; } Complex;

/* The compiler turns each of these loops into one instruction, or one call to the vector maths library. */
#define LANEWISE(formula) ({ Real out; _Pragma("omp simd") EACH(i, LANES) out[i] = formula; out; })
INLINE Real real_root(Real x) { return LANEWISE(sqrt(x[i])); }
INLINE Real real_log(Real x) { return LANEWISE(log(x[i])); }
INLINE Real all(double x) { return (Real){0} + x; }
INLINE int any(Mask m) { long long found = 0; EACH(i, LANES) found |= m[i]; return found != 0; }
INLINE Real either(Mask m, Real a, Real b) { return (Real)((m & (Mask)a) | (~m & (Mask)b)); }
INLINE Real larger(Real a, Real b) { return either(a > b, a, b); }

INLINE Complex where(Mask m, Complex a, Complex b) { return (Complex){either(m, a.re, b.re), either(m, a.im, b.im)}; }
INLINE Complex sum(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
INLINE Complex less(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
INLINE Complex minus(Complex a) { return (Complex){-a.re, -a.im}; }
INLINE Complex twice(Complex a) { return sum(a, a); }
INLINE Complex shifted(Complex a, Real x) { return (Complex){a.re + x, a.im}; }
INLINE Complex scaled(Complex a, Real x) { return (Complex){a.re * x, a.im * x}; }
INLINE Complex prod(Complex a, Complex b) { return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE Real norm(Complex a) { return a.re * a.re + a.im * a.im; }
INLINE Complex inverse(Complex a) { return scaled((Complex){a.re, -a.im}, 1 / norm(a)); }
INLINE Complex ratio(Complex a, Complex b) { return prod(a, inverse(b)); }
INLINE Complex along(Complex a, Complex b) { return where(a.re * b.re + a.im * b.im < 0, minus(a), a); }
INLINE Complex logarithm(Complex a) { return (Complex){real_log(norm(a)) / 2, LANEWISE(atan2(a.im[i], a.re[i]))}; }

INLINE Complex root(Complex a) {
    Real large = real_root((real_root(norm(a)) + larger(a.re, -a.re)) / 2), small = a.im / (2 * large);
    return where(a.re >= 0, (Complex){large, small}, where(a.im < 0, (Complex){-small, -large}, (Complex){small, large}));
}

INLINE Complex exponential(Complex a) {
    /* sin(x + π/2), or the compiler would join the two into a scalar sincos */
    Complex turn = {LANEWISE(sin(a.im[i] + M_PI / 2)), LANEWISE(sin(a.im[i]))};
    return scaled(turn, LANEWISE(exp(a.re[i])));
}

INLINE Complex polynomial(const double *table, int terms, Complex z) {
    if (terms == 1) return (Complex){all(table[0])};
    Real trace = 2 * z.re, size = norm(z), high = all(table[terms - 1]), low = all(table[terms - 2]);
#pragma GCC unroll 16
    for (int k = terms - 3; k >= 0; k--) {
        Real next = low + trace * high;
        low = table[k] - size * high, high = next;
    }
    return shifted(scaled(z, high), low);
}
#define WHOLE(table, z) polynomial(table, LENGTH(table), z)

/* K0(z) and z K1(z) */
typedef struct { Complex value, fall; } Radial;

INLINE Radial series(int terms, Complex y, Complex log_mz) {
    return (Radial){less(polynomial(P, terms, y), prod(log_mz, polynomial(I, terms, y))),
                    sum(polynomial(Q, terms, y), prod(log_mz, polynomial(J, terms, y)))};
}

INLINE Radial radial(Complex u, Complex log_u, Real r, Real log_mr) {
    Complex z = scaled(u, r), y = scaled(prod(z, z), all(0.25)), log_mz = shifted(log_u, log_mr);
    Real size = norm(z);
    if (!any(size > REACH[0] * REACH[0])) return series(FEW, y, log_mz);
    if (!any(size > REACH[1] * REACH[1])) return series(SOME, y, log_mz);
    Mask small = size <= REACH[2] * REACH[2];
    Radial near = any(small) ? series(LENGTH(I), y, log_mz) : (Radial){0};
    if (!any(~small)) return near;
    Complex t = inverse(z), decay = prod(exponential(minus(z)), root(scaled(t, all(M_PI / 2))));
    Complex shared = ratio(decay, WHOLE(K_BOTTOM, t));
    return (Radial){where(small, near.value, prod(shared, WHOLE(K0_TOP, t))),
                    where(small, near.fall, prod(prod(shared, z), WHOLE(K1_TOP, t)))};
}

INLINE Complex z_i0_over_i1(Real imaginary_square) {
    Complex square = {all(0), imaginary_square}, near = {0}, far = {0};
    Mask small = imaginary_square <= FRACTION_LIMIT * FRACTION_LIMIT;
    if (any(small)) near = ratio(WHOLE(TOP, square), WHOLE(BOTTOM, square));
    if (any(~small)) {
        Real part = real_root(imaginary_square / 2), over = 0.5 / part;
        far = prod((Complex){part, part}, WHOLE(TAIL, ((Complex){over, -over})));
    }
    return where(small, near, far);
}

/* The upper triangles of D and ln(mD), and 2πy Zb */
typedef struct { Real distance[N][N], log[N][N]; Complex loading[N]; } Line;
typedef struct { Complex u[N], currents[N][N]; } Modes;
typedef Complex Matrix[N][N];

static void field(const Line *line, Complex u, Complex log_u, Matrix value, Matrix slope) {
    EACH(k, N) for (int j = k; j < N; j++) {
        Radial one = radial(u, log_u, line->distance[k][j], line->log[k][j]);
        value[k][j] = value[j][k] = one.value, slope[k][j] = slope[j][k] = minus(one.fall);
    }
}

INLINE Complex dot(const Complex *a, const Complex *b, int count) {
    Complex total = {0};
    EACH(k, count) total = sum(total, prod(a[k], b[k]));
    return total;
}

static void rotate(Matrix matrix, Complex *mass, Matrix vectors, int p, int q) {
    Complex pp = matrix[p][p], qq = matrix[q][q], pq = matrix[p][q], mp = mass[p], mq = mass[q];
    Complex half = scaled(less(prod(mq, pp), prod(mp, qq)), all(0.5));
    Complex radical = root(sum(prod(half, half), prod(prod(mp, mq), prod(pq, pq))));
    Complex tangent = ratio(pq, sum(half, along(radical, half)));
    Complex forth = prod(tangent, mp), back = minus(prod(tangent, mq));
    EACH(j, N) {
        Complex a = matrix[p][j], b = matrix[q][j], c = vectors[p][j], d = vectors[q][j];
        matrix[p][j] = matrix[j][p] = sum(a, prod(forth, b)), matrix[q][j] = matrix[j][q] = sum(b, prod(back, a));
        vectors[p][j] = sum(c, prod(forth, d)), vectors[q][j] = sum(d, prod(back, c));
    }
    matrix[p][p] = sum(pp, prod(forth, sum(twice(pq), prod(forth, qq))));
    matrix[q][q] = sum(qq, prod(back, sum(twice(pq), prod(back, pp))));
    matrix[p][q] = matrix[q][p] = (Complex){0};
    mass[p] = sum(mp, prod(prod(forth, forth), mq)), mass[q] = sum(mq, prod(prod(back, back), mp));
}

static int is_settled(Matrix matrix, const Complex *mass) {
    EACH(p, N) EACH(q, p) {
        Complex a = prod(matrix[p][p], mass[q]), b = prod(matrix[q][q], mass[p]);
        Real both = real_root(norm(a)) + real_root(norm(b)), gap = norm(less(a, b)) / (both * both);
        Real size = real_root(norm(prod(matrix[p][p], matrix[q][q])));
        if (any(norm(matrix[p][q]) > (SEED_TOLERANCE * SEED_TOLERANCE * gap + 1e-28) * size)) return 0;
    }
    return 1;
}

static void seed(const Line *line, Complex *log_us, Matrix vectors) {
    static _Thread_local Matrix matrix, slope;
    Complex mean = {0}, mass[N], mass_slope[N];
    Real radius = {0};
    EACH(k, N) mean = less(mean, scaled(line->loading[k], all(1.0 / N))), radius += line->distance[k][k] / N;
    Complex kappa = scaled(mean, radius * radius);
    Complex u = root(prod(mean, shifted(kappa, 1 / (1 + 0.27 * real_log(1 + 1 / norm(kappa))))));
    Complex log_u = logarithm(u), over = inverse(prod(u, u));
    field(line, u, log_u, matrix, slope);
    EACH(k, N) {
        mass[k] = prod(prod(line->loading[k], over), slope[k][k]);
        mass_slope[k] = scaled(prod(line->loading[k], matrix[k][k]), line->distance[k][k] * line->distance[k][k]);
        EACH(j, N) vectors[k][j] = (Complex){all(k == j)};
    }
    EACH(sweep, SEED_SWEEPS) {
        EACH(p, N) for (int q = p + 1; q < N; q++) rotate(matrix, mass, vectors, p, q);
        if (N < 3 || is_settled(matrix, mass)) break;
    }
    EACH(m, N) {
        Complex *v = vectors[m], stiffening = {0}, loading = {0}, over_stiffness = inverse(matrix[m][m]);
        EACH(k, N) {
            stiffening = sum(stiffening, prod(v[k], dot(slope[k], v, N)));
            loading = sum(loading, prod(mass_slope[k], prod(v[k], v[k])));
        }
        Complex drift = less(prod(stiffening, over_stiffness), ratio(loading, mass[m]));
        log_us[m] = sum(log_u, ratio(logarithm(prod(mass[m], over_stiffness)), shifted(drift, all(2))));
    }
}

/* LDLᵀ without pivoting. `x` is the right-hand side, and ends as the solution. */
static void eliminate(Matrix matrix, const Complex *shift, Complex *x) {
    static _Thread_local Matrix lower;
    Complex row[N], pivots[N];
    EACH(k, N) {
        EACH(j, k) row[j] = less(matrix[k][j], dot(row, lower[j], j)), lower[k][j] = prod(row[j], pivots[j]);
        pivots[k] = inverse(less(less(matrix[k][k], shift[k]), dot(row, lower[k], k)));
        x[k] = less(x[k], dot(lower[k], x, k));
    }
    EACH(k, N) x[k] = prod(x[k], pivots[k]);
    for (int k = N - 1; k > 0; k--) EACH(j, k) x[j] = less(x[j], prod(lower[k][j], x[k]));
}

/* Newton's method on one mode, until every lane has converged. `v` ends as the currents. */
static Complex polish(const Line *line, Complex log_u, Complex *v) {
    static _Thread_local Matrix matrix, slope;
    Complex weight[N], weight_slope[N], shift[N], x[N], residual[N], change[N], move;
    EACH(step, MAX_STEPS) {
        Complex u = exponential(log_u), q = prod(u, u), over = inverse(q);
        field(line, u, log_u, matrix, slope);
        EACH(k, N) {
            Complex load = prod(line->loading[k], over);
            weight[k] = minus(slope[k][k]);
            weight_slope[k] = scaled(prod(q, matrix[k][k]), -line->distance[k][k] * line->distance[k][k]);
            matrix[k][k] = sum(matrix[k][k], prod(load, weight[k]));
            slope[k][k] = sum(slope[k][k], prod(load, less(weight_slope[k], twice(weight[k]))));
            shift[k] = scaled(prod(load, weight[k]), all(SHIFT));
        }
        EACH(k, N) x[k] = dot(slope[k], v, N);
        if (N > 1) eliminate(matrix, shift, x);
        EACH(k, N) v[k] = x[k], residual[k] = dot(matrix[k], x, N), change[k] = dot(slope[k], x, N);
        move = minus(ratio(dot(v, residual, N), dot(v, change, N)));
        log_u = sum(log_u, ratio(move, shifted(minus(move), all(1))));
        Real miss = {0}, size = {0};
        EACH(k, N) miss += norm(sum(residual[k], prod(move, change[k]))), size += norm(change[k]);
        Mask large = norm(move) > STEP_TOLERANCE * STEP_TOLERANCE;
        if (!any(large | (miss > RESIDUAL_TOLERANCE * RESIDUAL_TOLERANCE * size))) break;
        EACH(k, N) v[k] = scaled(v[k], 1 / real_root(size));
    }
    EACH(k, N) v[k] = prod(v[k], sum(weight[k], prod(move, weight_slope[k])));
    return exponential(log_u);
}

#if N == 2
/* One step of kernels/models/thin/pair.py, for both modes. It gives the lanes whose step was too long. */
INLINE Mask pair_step(const Line *line, int own, int mutual, int growth, double longest, Complex *q, Complex *log_u, Modes *last) {
    Mask lost = {0};
#pragma GCC unroll 2
    EACH(m, 2) {
        Complex t[3], dt[3], weight[2], weight_slope[2], over = inverse(q[m]);
#pragma GCC unroll 3
        EACH(e, 3) {
            Real r = line->distance[e % 2][e > 0];
            Radial one = series(e < 2 ? own : mutual, scaled(q[m], r * r / 4), shifted(log_u[m], line->log[e % 2][e > 0]));
            t[e] = one.value, dt[e] = minus(one.fall);
            if (e == 2) break;
            Complex load = prod(prod(line->loading[e], over), one.fall), thick = scaled(one.value, r * r);
            t[e] = sum(t[e], load), dt[e] = less(dt[e], sum(twice(load), prod(line->loading[e], thick)));
            weight[e] = one.fall, weight_slope[e] = minus(prod(q[m], thick));
        }
        Complex value = less(prod(t[2], t[2]), prod(t[0], t[1]));
        Complex slope = less(sum(prod(dt[0], t[1]), prod(t[0], dt[1])), twice(prod(t[2], dt[2])));
        Complex bend = less(less(prod(dt[0], dt[1]), prod(dt[2], dt[2])), slope);
        Complex move = last ? ratio(value, slope) : ratio(prod(value, slope), sum(prod(slope, slope), prod(value, bend)));
        q[m] = prod(q[m], polynomial(GROWTH, growth, move)), log_u[m] = sum(log_u[m], move);
        lost |= norm(move) > longest * longest;
        if (!last) continue;
        EACH(e, 3) t[e] = sum(t[e], prod(move, dt[e]));
        Mask first = norm(t[0]) > norm(t[1]);
        Complex v[2] = {where(first, t[2], minus(t[1])), where(first, minus(t[0]), t[2])};
        EACH(k, 2) last->currents[m][k] = prod(v[k], sum(weight[k], prod(move, weight_slope[k])));
        last->u[m] = root(q[m]);
    }
    return lost;
}

INLINE int solve_small_pair(const Line *line, Modes *modes) {
    Complex total = sum(line->loading[0], line->loading[1]), both = prod(line->loading[0], line->loading[1]);
    Real p0 = line->log[0][1] - line->log[0][0], p1 = line->log[0][1] - line->log[1][1];
    Real sizes[2] = {norm(total), norm(both) / norm(total)}, d = line->distance[0][1];
    Real thickest = larger(line->distance[0][0], line->distance[1][1]);
    Complex q[2], log_u[2];
    EACH(m, 2) {
        Complex coupling = {-(real_log(sizes[m]) / 4 + line->log[0][1] + OFFSETS[m]), all(-ANGLE)};
        Complex a = shifted(scaled(coupling, p0 + p1), p0 * p1);
        Complex b = sum(prod(coupling, total), sum(scaled(line->loading[1], p0), scaled(line->loading[0], p1)));
        Complex large = scaled(sum(b, along(root(less(prod(b, b), scaled(prod(a, both), all(4)))), b)), all(-0.5));
        q[m] = m ? ratio(both, large) : ratio(large, a);
        log_u[m] = scaled(logarithm(q[m]), all(0.5));
    }
    Real size = real_root(norm(q[0]));
    if (any((size * d * d > REACH[1] * REACH[1]) | (size * thickest * thickest > REACH[0] * REACH[0]))) return 0;
    Mask lost = pair_step(line, FIRST_STEP, q, log_u, NULL);
    lost |= pair_step(line, SECOND_STEP, q, log_u, NULL);
    return !any(lost | pair_step(line, LAST_STEP, q, log_u, modes));
}
#else
#define solve_small_pair(line, modes) 0
#endif

INLINE void put(double *out, long place, Complex value, int lane) {
    out[2 * place] = value.re[lane], out[2 * place + 1] = value.im[lane];
}

INLINE void finish(const Modes *modes, Real omega, long first, double *gamma, double *g, double *currents) {
    EACH(m, N) {
        Complex u = modes->u[m], leading = {0};
        const Complex *v = modes->currents[m];
        Real largest = {0}, length = {0};
        Mask rank = {0};
        EACH(k, N) largest = larger(largest, norm(v[k])), length += norm(v[k]), rank -= norm(modes->u[k]) > norm(u);
        rank += rank >= N;  /* under -ffast-math a lost mode, which is NaN, can outrank itself */
        for (int k = N - 1; k >= 0; k--) leading = where(norm(v[k]) > largest / 4, v[k], leading);
        Complex turn = scaled((Complex){leading.re, -leading.im}, 1 / real_root(length * norm(leading)));
        Complex constant = root(minus(shifted(prod(u, u), omega * omega * (MU0 * EPS0))));
        Mask place = rank + N * (first + (Mask){0, 1, 2, 3, 4, 5, 6, 7});
        EACH(i, LANES) put(gamma, place[i], constant, i), put(g, place[i], (Complex){-u.im, u.re}, i);
        EACH(k, N) {
            Complex current = prod(turn, v[k]);
            EACH(i, LANES) put(currents, place[i] * N + k, current, i);
        }
    }
}

/* The points from `start` to `stop`, which are multiples of LANES. */
void solve(long start, long stop, const double *frequency, const double *x, const double *y, const double *radius,
           const double *conductivity, double *gamma, double *g, double *currents) {
    static _Thread_local Line line;
    static _Thread_local Modes modes;
    for (long first = start; first < stop; first += LANES) {
        Real omega = 2 * M_PI * LANEWISE(frequency[first + i]), xs[N], ys[N];
#define OF_WIRE(array) LANEWISE(array[(first + i) * N + k])
        EACH(k, N) {
            Real a = OF_WIRE(radius), conductance = a * a * OF_WIRE(conductivity);
            Complex skin = z_i0_over_i1(omega * MU0 * conductance);
            line.loading[k] = scaled((Complex){-skin.im, skin.re}, omega * EPS0 / conductance);
            xs[k] = OF_WIRE(x), ys[k] = OF_WIRE(y), line.distance[k][k] = a;
            EACH(j, k) line.distance[j][k] = real_root(norm((Complex){xs[k] - xs[j], ys[k] - ys[j]}));
            EACH(j, k + 1) line.log[j][k] = real_log(line.distance[j][k]) + LOG_M;
        }
        if (!solve_small_pair(&line, &modes)) {
            seed(&line, modes.u, modes.currents);
            EACH(m, N) modes.u[m] = polish(&line, modes.u[m], modes.currents[m]);
        }
        finish(&modes, omega, first, gamma, g, currents);
    }
}
