static const Case CASE = {
    .tau = 0.1, .settling = 8, .states = 2, .disturbances = 1, .curves = 1,
    .state = {{{-0.25, 1.25}, {0, 1}, 0, 0}, {{-1.5, 1.5}, {-0.1, 0.1}, 0, 0}},
    .input = {{{-6, 6}, 0, 0}},
    .disturbance = {{{-0.2, 0.2}, 0}},
    .curve = {{0, 0.1, 1, 0, -1, 0.5}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    dx[0] = x[1];
    dx[1] = u[0] + w[0] - x[1] / 2;
    (void)r;
}
