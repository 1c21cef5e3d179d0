/* Runs `room.c` against a plant and a curve that are written out again, with a signal that goes from
 * one end of its range to the other at every pace. State 0 is tracked. The text before this defines:
 *
 *   plant, curve     The fields. The disturbance is within 1 of 0, and the curve's input is the signal.
 *   ORDER            The entries of the curve.
 *   TAU, EPSILON     As in the model.
 *   SIGNAL           Its range, its most change in a period, and its noise.
 *   INIT, NOISE      For each state, its range at the start and its noise.
 *   CEILING          What state 0 must stay below.
 *
 * It prints the largest error, and the share of the samples at which the input changes. */
#include "room.h"

enum { N = room_STATES, STEPS = 6000 };

static void measure(const double *x, double r, REAL *y, REAL *passed) {
    for (int i = 0; i < N; i++) y[i] = (REAL)(x[i] + extreme(NOISE[i]));
    *passed = (REAL)(r + extreme(SIGNAL[3]));
}

int main(void) {
    const double bound = 1;
    double worst = 0, changes = 0, samples = 0;
    for (int run = 0; run < 120; run++) {
        const int pace = run % 24 < 8 ? 1 + run % 24 : (int)pow(1.45, run % 24), is_held = run % 5 < 2;
        double x[N] = {0}, q[2] = {0}, r = SIGNAL[run / 3 % 2], held = extreme(1), last = 0;
        for (int i = 0; i < N; i++) x[i] = run % 7 ? INIT[i][uniform(0, 1) < 0.5] : uniform(INIT[i][0], INIT[i][1]);
        q[0] = x[0];

        room_controller controller;
        REAL y[N], passed, written;
        measure(x, r, y, &passed);
        REQUIRE(room_start(&controller, y, &passed) == room_OK, "run %d does not start\n", run);
        for (int k = 0; k < STEPS; k++) {
            measure(x, r, y, &passed);
            const int status = room_step(&controller, y, &passed, &written);
            REQUIRE(status == room_OK, "run %d gives %d at step %d\n", run, status, k);
            const double u = written, aim = SIGNAL[(k / pace + run / 3 + 1) % 2];
            if (is_held) {
                flow(plant, N, x, &u, &held, TAU, 4);
            } else {
                disturbed(plant, N, x, &u, 1, &bound, TAU, 4);
            }
            flow(curve, ORDER, q, &r, NULL, TAU, 2);
            r += fmax(-SIGNAL[2], fmin(SIGNAL[2], aim - r));
            worst = fmax(worst, fabs(x[0] - q[0]));
            REQUIRE(worst <= EPSILON && x[0] <= CEILING, "run %d is at %g for %g at step %d\n", run, x[0], q[0], k);
            changes += u != last;
            samples += 1;
            last = u;
        }
        passed = (REAL)(2 * SIGNAL[1] - SIGNAL[0]);
        REQUIRE(room_step(&controller, y, &passed, &written) == room_OUTSIDE, "a signal out of range is taken\n");
    }
    printf("%g %g\n", worst, changes / samples);
    return 0;
}
