static const Case CASE = {
    .tau = 0.005, .settling = 5, .states = 2, .disturbances = 1, .curves = 1,
    .state = {{{-0.25, 1.25}, {0, 1}, 0.0002, 0}, {{-2.5, 2.5}, {-0.02, 0.02}, 0, 1}},
    .input = {{{-6, 6}, 1, 0}},
    .disturbance = {{{-0.2, 0.2}, 0}},
    .signal = {{{0, 1}, 0}},
    .curve = {{0, 0.01, 2, 2.8, 0, 0}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    dx[0] = x[1];
    dx[1] = u[0] + w[0] - x[1] / 2;
    (void)r;
}
