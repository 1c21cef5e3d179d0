/* The suspension's controller against its plant written out again. It prints the last sample at which
 * the travel is beyond 5 mm. */
#include "NAME.h"
#include "plant.h"

static void bus(const double *x, const double *u, const double *w, double *dx) {
    const double strut = 80000 * (x[0] - x[1]) + 350 * (x[2] - x[3]) - u[0];
    (void)w;
    dx[0] = x[2];
    dx[1] = x[3];
    dx[2] = -strut / 2500;
    dx[3] = (strut - 500000 * x[1] - 15020 * x[3]) / 320;
}

int main(void) {
    double x[] = {-0.1, -0.1, 0, 0}, u[] = {0};
    int last_outside = -1;
    NAME_controller controller;
    REQUIRE(NAME_start(&controller, x) == NAME_OK, "it does not start");
    for (int sample = 0; sample < 3000; sample++) {
        REQUIRE(NAME_step(&controller, x, u) == NAME_OK, "a departure at sample %d", sample);
        REQUIRE(fabs(u[0]) <= 20000, "a force of %g at sample %d", u[0], sample);
        if (fabs(x[0] - x[1]) > 0.005) last_outside = sample;
        flow(bus, 4, x, u, NULL, 0.02, 20);
    }
    printf("%d\n", last_outside);
    return 0;
}
