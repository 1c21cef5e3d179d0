/* How a plant that is written out again in C describes itself to loop.c. */
#include <math.h>

typedef struct {
    double lo, hi;
} Range;

typedef struct {
    Range allowed; /* Its range, narrowed by any `always` clause. */
    Range init;
    double noise;
    int hidden;
} State;

typedef struct {
    Range range;
    int delay; /* In periods. */
    double slew; /* Or 0 for none. */
} Input;

typedef struct {
    Range range;
    int constant;
} Disturbance;

typedef struct {
    Range range;
    double slew; /* Or 0 for none. */
} Signal;

/* With no damping, q' = -pull*(q - goal). With it, q'' = -pull*(q - goal) - damping*q'. */
typedef struct {
    int state;
    double epsilon, pull, damping;
    int signal; /* The goal; or -1 if that is fixed. */
    double fixed;
} Curve;

enum { ROOM = 12 }; /* The most of anything, and the longest delay. */

typedef struct {
    double tau;
    double settling; /* About the time that the curve takes to settle. */
    int states, disturbances, curves;
    State state[ROOM];
    Input input[ROOM];
    Disturbance disturbance[ROOM];
    Signal signal[ROOM];
    Curve curve[ROOM];
} Case;
