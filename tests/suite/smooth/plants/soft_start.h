static const Case CASE = {
    .tau = 1e-5, .settling = 0.012, .states = 2, .disturbances = 2, .curves = 1,
    .state = {{{-1, 5}, {0, 0.05}, 0.01, 0}, {{0, 8}, {0, 0}, 0, 0}},
    .input = {{{0, 1}, 0, 0}},
    .disturbance = {{{11.5, 12.5}, 0}, {{0.35, 0.45}, 0}},
    .curve = {{1, 0.25, 500, 0, -1, 5}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    dx[0] = 1e4 * (w[0] * u[0] - 0.05 * x[0] - x[1]);
    dx[1] = (x[0] - w[1] * x[1]) / 220e-6;
    (void)r;
}
