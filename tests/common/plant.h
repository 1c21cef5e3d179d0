/* For drivers that run generated code against a plant written out again in C. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST = 8 }; /* The most states or disturbances. */

/* Ends the driver with a message unless the condition holds. */
#define REQUIRE(condition, ...) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, __VA_ARGS__); \
            exit(1); \
        } \
    } while (0)

typedef void Field(const double *x, const double *u, const double *w, double *dx);

/* A number in [lo, hi), from a fixed seed. */
static inline double uniform(double lo, double hi) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return lo + (hi - lo) * ldexp((double)(state >> 11), -53);
}

/* -bound or bound, at random. */
static inline double extreme(double bound) { return uniform(0, 1) < 0.5 ? -bound : bound; }

/* Moves n states on by `time` with u and w held, in `steps` steps of Runge-Kutta 4. */
static inline void flow(Field *f, int n, double *x, const double *u, const double *w, double time, int steps) {
    const double h = time / steps;
    double y[MOST], k1[MOST], k2[MOST], k3[MOST], k4[MOST];
    for (int step = 0; step < steps; step++) {
        f(x, u, w, k1);
        for (int i = 0; i < n; i++) y[i] = x[i] + h / 2 * k1[i];
        f(y, u, w, k2);
        for (int i = 0; i < n; i++) y[i] = x[i] + h / 2 * k2[i];
        f(y, u, w, k3);
        for (int i = 0; i < n; i++) y[i] = x[i] + h * k3[i];
        f(y, u, w, k4);
        for (int i = 0; i < n; i++) x[i] += h / 6 * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i]);
    }
}

/* One period under m disturbances, each at -bounds[j] or bounds[j]. They switch up to seven times
 * within the period, or not at all. `steps` is the least number of Runge-Kutta steps. */
static inline void disturbed(Field *f, int n, double *x, const double *u, int m, const double *bounds, double tau,
                             int steps) {
    const int pieces = 1 << (int)uniform(0, 4);
    double w[MOST] = {0};
    for (int piece = 0; piece < pieces; piece++) {
        for (int j = 0; j < m; j++) w[j] = extreme(bounds[j]);
        flow(f, n, x, u, w, tau / pieces, steps / pieces + 1);
    }
}
