static const Case CASE = {
    .tau = 0.01, .settling = 9, .states = 4, .disturbances = 1, .curves = 1,
    .state = {{{-0.6, 0.6}, {-0.25, 0.25}, 0.0001, 0}, {{-1, 1}, {-0.01, 0.01}, 0, 1},
              {{-0.2, 0.2}, {-0.01, 0.01}, 0.0002, 0}, {{-2, 2}, {-0.01, 0.01}, 0, 1}},
    .input = {{{-10, 10}, 0, 0}},
    .disturbance = {{{-0.02, 0.02}, 0}},
    .signal = {{{-0.25, 0.25}, 0}},
    .curve = {{0, 0.1, 0.64, 1.6, 0, 0}},
};

/* Lagrange's two equations, solved by elimination. */
static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    const double total = 0.7, first_moment = 0.06, second_moment = 0.024, lever = first_moment * cos(x[2]);
    const double force = u[0] + w[0] - 0.1 * x[1] + first_moment * x[3] * x[3] * sin(x[2]);
    const double torque = 9.81 * first_moment * sin(x[2]);
    dx[0] = x[1];
    dx[2] = x[3];
    dx[3] = (torque - lever * force / total) / (second_moment - lever * lever / total);
    dx[1] = (force - lever * dx[3]) / total;
    (void)r;
}
