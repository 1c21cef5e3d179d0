static const Case CASE = {
    .tau = 0.02, .settling = 50, .states = 1, .disturbances = 2, .curves = 1,
    .state = {{{10, 40}, {18, 32}, 0.02, 0}},
    .input = {{{-5000, 5000}, 0, 0}},
    .disturbance = {{{1100, 1500}, 1}, {{-0.04, 0.04}, 0}},
    .signal = {{{18, 32}, 0}},
    .curve = {{0, 0.5, 0.1, 0, 0, 0}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    const double mass = w[0], slope = w[1];
    dx[0] = (u[0] - 150 - 0.4 * x[0] * x[0]) / mass - 9.81 * sin(slope);
    (void)r;
}
