static const Case CASE = {
    .tau = 0.05, .settling = 6, .states = 2, .disturbances = 1, .curves = 1,
    .state = {{{0.1, 1}, {0.85, 0.9}, 0, 0}, {{310, 400}, {322, 327}, 0.1, 0}},
    .input = {{{250, 350}, 0, 0}},
    .disturbance = {{{348, 352}, 0}},
    .curve = {{1, 1, 1.5, 0, -1, 350}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    const double reaction = 7.2e10 * x[0] / exp(8750 / x[1]);
    dx[0] = 1 - x[0] - reaction;
    dx[1] = w[0] - x[1] + 5e4 * (reaction + (u[0] - x[1]) / 100) / 239;
    (void)r;
}
