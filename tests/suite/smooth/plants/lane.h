static const Case CASE = {
    .tau = 0.02, .settling = 10, .states = 4, .disturbances = 1, .curves = 0,
    .state = {{{-0.5, 0.5}, {-0.2, 0.2}, 0.005, 0}, {{-2, 2}, {-0.05, 0.05}, 0, 1},
              {{-0.1, 0.1}, {-0.005, 0.005}, 0.0005, 0}, {{-0.3, 0.3}, {-0.01, 0.01}, 0.001, 0}},
    .input = {{{-0.06, 0.06}, 0, 1}},
    .disturbance = {{{-0.1, 0.1}, 0}},
    .signal = {{{-0.002, 0.002}, 0.001}},
};

/* The bicycle model, at 30 m/s. */
static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    const double front = 133000 * (u[0] - (x[1] + 1.11 * x[3]) / 30), rear = 98800 * (1.59 * x[3] - x[1]) / 30;
    dx[0] = x[1] + 30 * x[2];
    dx[1] = (front + rear) / 1650 - 30 * x[3] + w[0];
    dx[2] = x[3] - 30 * r[0];
    dx[3] = (1.11 * front - 1.59 * rear) / 2315;
}
