/* Reads a call and a measurement from each line, and prints the status and the input, as bits. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "NAME.h"

enum { START, STEP, FORGET, RECOVER };

int main(void) {
    NAME_controller c;
    REAL x[NAME_MEASURED + NAME_SIGNALS], u[NAME_INPUTS];
    const REAL *r = x + NAME_MEASURED;
    uint64_t bits;
    double value;
    int call, status = 0;
    (void)r;
    memset(&c, 0, sizeof c);
    while (scanf("%d", &call) == 1) {
        for (int i = 0; i < NAME_MEASURED + NAME_SIGNALS; i++) {
            if (scanf("%" SCNx64, &bits) != 1) return 1;
            memcpy(&value, &bits, sizeof value);
            x[i] = (REAL)value;
        }
        for (int i = 0; i < NAME_INPUTS; i++) u[i] = -12345;
        if (call == FORGET) memset(&c, 0, sizeof c);
        if (call == START) status = NAME_start(&c, x /* , r */);
        if (call == STEP || call == FORGET) status = NAME_step(&c, x /* , r */, u);
        if (call == RECOVER) status = NAME_recover(&c, x /* , r */, u);
        printf("%d", status);
        for (int i = 0; i < NAME_INPUTS; i++) {
            value = (double)u[i];
            memcpy(&bits, &value, sizeof bits);
            printf(" %" PRIx64, bits);
        }
        printf("\n");
    }
    return 0;
}
