static const Case CASE = {
    .tau = 1, .settling = 1100, .states = 2, .disturbances = 1, .curves = 1,
    .state = {{{15, 100}, {34.5, 35.5}, 0, 1}, {{15, 80}, {34.5, 35.5}, 0.15, 0}},
    .input = {{{0, 100}, 10, 0}},
    .disturbance = {{{21, 24}, 0}},
    .signal = {{{35, 55}, 0.05}},
    .curve = {{1, 4, 1.0 / 150, 0, 0, 0}},
};

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    const double radiation = 3e-11 * (pow(x[0] + 273.15, 4) - pow(w[0] + 273.15, 4));
    dx[0] = 0.008 * u[0] - (x[0] - w[0]) / 170 - radiation;
    dx[1] = (x[0] - x[1]) / 20;
    (void)r;
}
