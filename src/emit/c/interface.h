#ifndef NAME_INCLUDED
#define NAME_INCLUDED

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

CONSTANTS
enum {
#when restarts
    NAME_OUTSIDE = -1, /* No guarantee from here; u is untouched. The next step tries to restart. */
#otherwise
    NAME_OUTSIDE = -1, /* No guarantee from here, until the next start; u is untouched. */
#end
    NAME_OK = 0, /* The promise holds. */
    NAME_RESTARTED = 1, /* The model ruled this measurement out. u is valid; the promise runs from here. */
    NAME_DONE = 2 /* The task has ended, until the next start; u is untouched. */
};

#when restarts
/* The controller's memory. You own it. Before the first step, start it or fill it with zeros. */
#otherwise
/* The controller's memory. You own it. Filled with zeros it has not started, and steps give OUTSIDE. */
#end
typedef struct {
#when affine
    int phase; /* Fresh, running or lost. */
    REAL memory[MEMORY_SIZE]; /* The curve, the observer, the inputs in transit and the integrators. */
    REAL last_u[NAME_INPUTS];
#otherwise
#when strategy
    int phase; /* Lost, started, playing or ended. */
    uint32_t mode; /* The table to read next. */
    uint32_t last; /* The last input, plus 1; or 0. */
    uint32_t cell[AXIS_COUNT]; /* Where it last started. */
#otherwise
    uint32_t move; /* The move to make, plus 1; or 0 when lost. */
    uint32_t cell[AXIS_COUNT]; /* Where the plant is expected. */
#end
#end
#when prefers
    int overruled;
#end
#when written
    uint32_t written[WRITTEN_SIZE]; /* The last inputs, as positions on their axes. */
#end
#when curve
    REAL curve[CURVE_SIZE]; /* The specification's state. */
#end
#when signals
    REAL last_r[NAME_SIGNALS];
#end
} NAME_controller;

/* Starts afresh from the measurement x<signals: and the signals r>. Gives OK or OUTSIDE. */
int NAME_start(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>);

/* Call it at t = 0, tau, 2 tau, ... It writes the input to hold for the next period. */
int NAME_step(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]);
#when prefers

/* Gives 1 if the last step wrote something else than the preferred input, and otherwise 0. */
int NAME_overruled(const NAME_controller *c);
#end
#when affine

/* For a sample at which step gave OUTSIDE. It writes the law's input, clamped to its range and its
 * slew, with no wind-up and NO PROMISE. OK here only means that u was written. If a value is not
 * finite, it gives OUTSIDE and u is untouched. */
int NAME_recover(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]);
#end

#ifdef __cplusplus
}
#endif

#endif
