#include "NAME.h"

#include <float.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The guarantee counts on IEEE rounding and on NaN: compile this file with -fno-fast-math."
#endif
#if PRECISION
#error "REAL is too short on this target. Where double has 32 bits, use ctlc build --real float."
#endif

/* The cells of a state have the centres k * pitch, for count values of k from first. */
typedef struct {
    REAL pitch;
    REAL lo, hi; /* The bounds on x / pitch + 1/2. */
    REAL window; /* How many pitches from the expected centre a measurement may lie. */
    INDEX first, count;
    int periodic;
} NAME_axis;

/* A column of numbers of width bits each, packed from the word at offset in the table. */
typedef struct {
    uint32_t offset, width;
} NAME_column;
