static const Case CASE = {
    .tau = 0.01, .settling = 6, .states = 2, .disturbances = 1, .curves = 1,
    .state = {{{-1.7, 1.7}, {-1.5, 1.5}, 0.0002, 0}, {{-4, 4}, {-0.01, 0.01}, 0, 1}},
    .input = {{{-30, 30}, 0, 0}},
    .disturbance = {{{-0.1, 0.1}, 0}},
    .signal = {{{-1.5, 1.5}, 0}},
    .curve = {{0, 0.002, 2.25, 3, 0, 0}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    dx[0] = x[1];
    dx[1] = u[0] + w[0] - 0.4 * x[1] - 14 * sin(x[0]);
    (void)r;
}
