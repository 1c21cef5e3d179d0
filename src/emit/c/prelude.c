#include "NAME.h"

#include <float.h>
#include <stdbool.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The guarantee counts on IEEE rounding and on NaN: compile this file with -fno-fast-math."
#endif
#if defined(_M_FP_FAST) || defined(__FP_FAST)
#error "The guarantee counts on IEEE rounding: compile this file with /fp:precise or --fpmode=ieee_full."
#endif
#if defined(DIGITS_MACRO) && (DIGITS_MACRO < DIGITS)
#error "REAL is too short on this target. Where double has 32 bits, use ctlc build --real float."
#endif

/* If this size is negative, constants have lost digits: compile without -fsingle-precision-constant. */
typedef char NAME_constants_must_be_REAL[(sizeof(A_CONSTANT) == sizeof(REAL)) ? 1 : -1];

/* An AVR would copy a plain constant table to its RAM. */
#if defined(__AVR__)
#include <avr/pgmspace.h>
#define NAME_IN_FLASH PROGMEM
#define NAME_READ(to, from) ((void)memcpy_P(&(to), &(from), sizeof(to)))
#else
#define NAME_IN_FLASH
#define NAME_READ(to, from) ((to) = (from))
#endif

/* It tests the bits, since a compiler that assumes there is no NaN would drop a comparison. */
static bool NAME_is_finite(REAL value) {
    union {
        REAL value;
        BITS bits;
    } both;
    both.value = value;
    return (both.bits & EXPONENT) != EXPONENT;
}

static bool NAME_is_in(REAL value, REAL lo, REAL hi) {
    return NAME_is_finite(value) && (value >= lo) && (value <= hi);
}
