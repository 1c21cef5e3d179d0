#define POSITION {{-3, 3}, {-1, 1}, 0.002, 0}
#define SPEED {{-2, 2}, {-0.02, 0.02}, 0.005, 0}
#define ANGLE(most) {{-(most), (most)}, {-0.01, 0.01}, 0.001, 0}
#define RATE {{-1.5, 1.5}, {-0.02, 0.02}, 0.005, 0}

static const Case CASE = {
    .tau = 0.025, .settling = 18, .states = 12, .disturbances = 3, .curves = 3,
    .state = {POSITION, POSITION, POSITION, SPEED, SPEED, SPEED, ANGLE(0.2), ANGLE(0.2), ANGLE(0.06), RATE, RATE, RATE},
    .input = {{{11, 16.5}, 0, 0}, {{-2, 2}, 0, 0}, {{-2, 2}, 0, 0}, {{-0.3, 0.3}, 0, 0}},
    .disturbance = {{{-0.05, 0.05}, 0}, {{-0.05, 0.05}, 0}, {{-0.05, 0.05}, 0}},
    .signal = {{{-1, 1}, 0}, {{-1, 1}, 0}, {{-1, 1}, 0}},
    .curve = {{0, 0.15, 0.16, 0.8, 0, 0}, {1, 0.15, 0.16, 0.8, 1, 0}, {2, 0.15, 0.16, 0.8, 2, 0}},
};

/* Turns the entries a and b of a vector through an angle. */
static void turn(double *vector, int a, int b, double angle) {
    const double along = vector[a], across = vector[b];
    vector[a] = along * cos(angle) - across * sin(angle);
    vector[b] = along * sin(angle) + across * cos(angle);
}

static void plant(const double *x, const double *u, const double *w, const double *r, double *dx) {
    const double roll = x[6], pitch = x[7], yaw = x[8], inertia[] = {0.054, 0.054, 0.104};
    double lift[] = {0, 0, u[0] / 1.4}, rates[] = {x[9], x[10], x[11]};
    turn(lift, 1, 2, roll);
    turn(lift, 2, 0, pitch);
    turn(lift, 0, 1, yaw);
    lift[2] -= 9.81;
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        dx[i] = x[3 + i];
        dx[3 + i] = lift[i] - 0.1 * x[3 + i] + w[i];
        dx[9 + i] = ((inertia[j] - inertia[k]) * rates[j] * rates[k] + u[1 + i]) / inertia[i];
    }
    turn(rates, 1, 2, roll);
    dx[7] = rates[1];
    dx[8] = rates[2] / cos(pitch);
    dx[6] = rates[0] + dx[8] * sin(pitch);
    (void)r;
}
