/* The paper's nonlinear plant under its controller, from off-grid starts. Prints the worst error. */
#include "nonlinear.h"
#include "plant.h"

static void plant(const double *x, const double *u, const double *w, double *dx) {
    (void)w;
    dx[0] = -2 * x[0] + x[2] * x[2] - u[0];
    dx[1] = 2 * x[0] - 7 * exp(x[1]) + 7;
    dx[2] = -3 * x[2] + 0.75 * u[0] * u[0];
}

static void spec(const double *x, const double *u, const double *w, double *dx) {
    (void)u, (void)w;
    dx[0] = -3 * x[0] + pow(x[2], 3);
    dx[1] = x[0] - 5 * sin(x[1]);
    dx[2] = -x[1] * x[1] - 4 * x[2];
}

int main(void) {
    double worst = 0;
    int started = 0;
    for (int run = 0; run < 500; run++) {
        nonlinear_controller c;
        double x[3], q[3], u[1];
        for (int i = 0; i < 3; i++) x[i] = q[i] = uniform(-1, 0);
        if (nonlinear_start(&c, x) != nonlinear_OK) continue;
        started++;
        for (int step = 0; step < 15; step++) {
            REQUIRE(nonlinear_step(&c, x, u) == nonlinear_OK, "run %d departs at step %d", run, step);
            flow(plant, 3, x, u, NULL, nonlinear_TAU, 100);
            flow(spec, 3, q, NULL, NULL, nonlinear_TAU, 100);
            for (int i = 0; i < 3; i++) worst = fmax(worst, fabs(x[i] - q[i]));
        }
    }
    REQUIRE(started > 300, "only %d runs started", started);
    printf("%f\n", worst);
    return 0;
}
