/* Runs a generated controller against a plant that is written out again in C, with real delay and
 * noise, and hands it only what is measured. It fails at the first promise that breaks, and
 * otherwise prints the worst figures of all its runs. */
#include <string.h>

#include "NAME.h"
#include "case.h"
#include "plant.h"
/* The plant comes last, since it fills in what case.h declares. */
#include "equations.h"

enum { SUBSTEPS = 4 };
enum Noise { QUIET, UNIFORM, EXTREME, BIASED };

/* What the world does in one run. Disturbances and signals go between their ends at a pace. */
typedef struct {
    long jumps, swings; /* In periods. A pace of 0 holds; and swings of -1 are within each period. */
    unsigned corner; /* A bit for each disturbance, and then one for each signal. */
    enum Noise noise;
} World;

typedef struct {
    NAME_controller controller;
    World world;
    long step;
    double x[ROOM], curve[ROOM], rate[ROOM], r[ROOM], w[ROOM];
    double written[ROOM + 1][ROOM]; /* The inputs by their age, from the newest. */
} Run;

static double worst_error; /* As a share of epsilon. */

static double end_of(Range range, unsigned high) { return (high & 1) ? range.hi : range.lo; }

static int is_in(double value, Range range) { return value >= range.lo && value <= range.hi; }

static unsigned phase(long step, long pace) { return pace > 0 ? (unsigned)(step / pace) : 0; }

static void measure(const Run *run, REAL x[], REAL r[]) {
    int count = 0;
    for (int i = 0; i < CASE.states; i++) {
        const double shares[] = {0, uniform(-1, 1), extreme(1), (phase(run->step, run->world.jumps) & 1) ? 1 : -1};
        if (!CASE.state[i].hidden) x[count++] = (REAL)(run->x[i] + shares[run->world.noise] * CASE.state[i].noise);
    }
    REQUIRE(count == NAME_MEASURED, "the controller takes %d measurements, not %d", NAME_MEASURED, count);
    for (int j = 0; j < NAME_SIGNALS; j++) r[j] = (REAL)run->r[j];
}

static double signal_goal(const Run *run, int j) {
    const unsigned turns = phase(run->step + j * run->world.jumps / 3, run->world.jumps);
    return end_of(CASE.signal[j].range, (run->world.corner >> (CASE.disturbances + j)) ^ turns);
}

/* Starts from a corner of init. */
static void begin(Run *run, World world) {
    REAL x[ROOM], r[ROOM];
    memset(run, 0, sizeof *run);
    run->world = world;
    for (int i = 0; i < CASE.states; i++) run->x[i] = end_of(CASE.state[i].init, extreme(1) > 0);
    for (int k = 0; k < CASE.curves; k++) run->curve[k] = run->x[CASE.curve[k].state];
    for (int j = 0; j < NAME_SIGNALS; j++) run->r[j] = signal_goal(run, j);
    measure(run, x, r);
    REQUIRE(NAME_start(&run->controller, x /* , r */) == NAME_OK, "it does not start from a corner of init");
}

/* One step of Runge-Kutta 4, in which the signals move at a steady slope. */
static void move_plant(Run *run, const double *u, const double *slopes, double h) {
    const double nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
    double slope[ROOM] = {0}, sum[ROOM] = {0}, y[ROOM] = {0}, r[ROOM] = {0};
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < CASE.states; i++) y[i] = run->x[i] + nodes[stage] * h * slope[i];
        for (int j = 0; j < NAME_SIGNALS; j++) r[j] = run->r[j] + nodes[stage] * h * slopes[j];
        plant(y, u, run->w, r, slope);
        for (int i = 0; i < CASE.states; i++) sum[i] += weights[stage] * slope[i];
    }
    for (int i = 0; i < CASE.states; i++) run->x[i] += h / 6 * sum[i];
    for (int j = 0; j < NAME_SIGNALS; j++) run->r[j] += h * slopes[j];
}

/* A curve's parameters stand in for the input, and its goal for the disturbance. */
static void curve_field(const double *q, const double *shape, const double *goal, double *dq) {
    const double pull = -shape[0] * (q[0] - *goal);
    dq[0] = shape[1] > 0 ? q[1] : pull;
    dq[1] = shape[1] > 0 ? pull - shape[1] * q[1] : 0;
}

static void move(Run *run) {
    double acting[ROOM], slopes[ROOM] = {0};
    for (int k = 0; k < CASE.curves; k++) {
        const Curve *curve = &CASE.curve[k];
        const double shape[] = {curve->pull, curve->damping};
        const double goal = curve->signal < 0 ? curve->fixed : run->r[curve->signal];
        double q[] = {run->curve[k], run->rate[k]};
        flow(curve_field, 2, q, shape, &goal, CASE.tau, SUBSTEPS);
        run->curve[k] = q[0];
        run->rate[k] = q[1];
    }
    for (int i = 0; i < NAME_INPUTS; i++) acting[i] = run->written[CASE.input[i].delay][i];
    run->step++;
    for (int j = 0; j < NAME_SIGNALS; j++) {
        slopes[j] = fmax(-CASE.signal[j].slew, fmin(CASE.signal[j].slew, (signal_goal(run, j) - run->r[j]) / CASE.tau));
    }
    for (int substep = 0; substep < SUBSTEPS; substep++) {
        for (int j = 0; j < CASE.disturbances; j++) {
            const unsigned turns = run->world.swings < 0 ? extreme(1) > 0 : phase(run->step, run->world.swings);
            run->w[j] = end_of(CASE.disturbance[j].range, (run->world.corner >> j) ^ (CASE.disturbance[j].constant ? 0 : turns));
        }
        move_plant(run, acting, slopes, CASE.tau / SUBSTEPS);
    }
    for (int j = 0; j < NAME_SIGNALS; j++) {
        const Signal *signal = &CASE.signal[j];
        run->r[j] = signal->slew > 0 ? fmax(signal->range.lo, fmin(signal->range.hi, run->r[j])) : signal_goal(run, j);
    }
}

#define PROMISED(condition, what, place) \
    REQUIRE(condition, "%s %d breaks its promise at step %ld, with jumps %ld, swings %ld, corner %u and noise %d", what, \
            place, run->step, run->world.jumps, run->world.swings, run->world.corner, (int)run->world.noise)

/* One sample, with every promise checked, and the period after it. */
static void sample(Run *run) {
    REAL x[ROOM], r[ROOM], u[ROOM];
    measure(run, x, r);
    const int status = NAME_step(&run->controller, x /* , r */, u);
    PROMISED(status == NAME_OK, "the status", status);
    memmove(run->written[1], run->written[0], ROOM * sizeof run->written[0]);
    for (int i = 0; i < NAME_INPUTS; i++) {
        const Input *input = &CASE.input[i];
        run->written[0][i] = u[i];
        PROMISED(is_in(u[i], input->range), "input", i);
        PROMISED(input->slew == 0 || fabs(u[i] - run->written[1][i]) <= input->slew * CASE.tau, "the slew of input", i);
    }
    for (int i = 0; i < CASE.states; i++) PROMISED(is_in(run->x[i], CASE.state[i].allowed), "state", i);
    for (int k = 0; k < CASE.curves; k++) {
        const double share = fabs(run->x[CASE.curve[k].state] - run->curve[k]) / CASE.curve[k].epsilon;
        PROMISED(share <= 1, "curve", k);
        worst_error = fmax(worst_error, share);
    }
    move(run);
}

static void go_on(Run *run, long steps) {
    for (long step = 0; step < steps; step++) sample(run);
}

/* Signals jump at every pace, against disturbances that are held, swing, or switch within a period. */
static void keep_promises(long settling) {
    Run run;
    for (long pace = 1; pace <= 2 * settling; pace += 1 + pace / 3) {
        const long swings[] = {0, pace, 1 + (long)uniform(0, (double)settling / 4), -1};
        for (int kind = 0; kind < 4; kind++) {
            begin(&run, (World){pace, swings[kind], (unsigned)uniform(0, 256), kind % 2 ? BIASED : EXTREME});
            go_on(&run, 3 * pace + settling / 4);
        }
    }
}

/* The worst figures at rest: the offset as a share of epsilon, the others of an input's range. */
typedef struct {
    double offset, movement, jitter;
} Manners;

static void rest(Run *run, long steps, Manners *manners) {
    double least[ROOM], most[ROOM], sum[ROOM] = {0}, squares[ROOM] = {0};
    for (long step = 0; step < steps; step++) {
        sample(run);
        for (int i = 0; i < NAME_INPUTS; i++) {
            const double share = run->written[0][i] / (CASE.input[i].range.hi - CASE.input[i].range.lo);
            least[i] = step == 0 ? share : fmin(least[i], share);
            most[i] = step == 0 ? share : fmax(most[i], share);
            sum[i] += share / (double)steps;
            squares[i] += share * share / (double)steps;
            if (run->world.noise == QUIET) manners->movement = fmax(manners->movement, most[i] - least[i]);
        }
        for (int k = 0; k < CASE.curves && run->world.noise == QUIET; k++) {
            const double error = run->x[CASE.curve[k].state] - run->curve[k];
            manners->offset = fmax(manners->offset, fabs(error) / CASE.curve[k].epsilon);
        }
    }
    for (int i = 0; i < NAME_INPUTS; i++) manners->jitter = fmax(manners->jitter, sqrt(fabs(squares[i] - sum[i] * sum[i])));
}

/* Comes to rest at each corner of the disturbances and the signals, with no noise and then with it. */
static Manners behave(long settling) {
    Manners manners = {0, 0, 0};
    Run run;
    for (unsigned corner = 0; corner < 1u << (CASE.disturbances + NAME_SIGNALS); corner++) {
        begin(&run, (World){0, 0, corner, QUIET});
        go_on(&run, 2 * settling);
        rest(&run, settling / 2, &manners);
        run.world.noise = corner % 2 ? UNIFORM : EXTREME;
        rest(&run, settling, &manners);
    }
    return manners;
}

int main(void) {
    const long settling = lround(CASE.settling / CASE.tau);
    keep_promises(settling);
    const Manners manners = behave(settling);
    printf("%g %g %g %g\n", worst_error, manners.offset, manners.movement, manners.jitter);
    return 0;
}
