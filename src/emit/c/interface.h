#ifndef NAME_INCLUDED
#define NAME_INCLUDED

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

CONSTANTS
enum {
    NAME_OUTSIDE = -1, /* No guarantee from here; u is untouched. The next step tries to restart. */
    NAME_OK = 0, /* The promise holds. */
    NAME_RESTARTED = 1, /* The model ruled this measurement out. u is valid; the promise runs from here. */
    NAME_DONE = 2 /* The task has ended, until the next start; u is untouched. */
};

/* The controller's memory. You own it. Before the first step, start it or fill it with zeros. */
typedef struct {
MEMORY
} NAME_controller;

/* Starts afresh from the measurement x. Gives OK or OUTSIDE. */
int NAME_start(NAME_controller *c, const REAL x[]);

/* Call it at t = 0, tau, 2 tau, ... It writes the input to hold for the next period. */
int NAME_step(NAME_controller *c, const REAL x[], REAL u[]);

#ifdef __cplusplus
}
#endif

#endif
