/* Reads a call and a measurement from each line, and prints the status and the input, as bits. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "NAME.h"

enum { START, STEP, FORGET };

int main(void) {
    NAME_controller c;
    REAL x[NAME_STATES], u[NAME_INPUTS];
    uint64_t bits;
    double value;
    int call;
    memset(&c, 0, sizeof c);
    while (scanf("%d", &call) == 1) {
        for (int i = 0; i < NAME_STATES; i++) {
            if (scanf("%" SCNx64, &bits) != 1) return 1;
            memcpy(&value, &bits, sizeof value);
            x[i] = (REAL)value;
        }
        for (int i = 0; i < NAME_INPUTS; i++) u[i] = -12345;
        if (call == FORGET) memset(&c, 0, sizeof c);
        printf("%d", call == START ? NAME_start(&c, x) : NAME_step(&c, x, u));
        for (int i = 0; i < NAME_INPUTS; i++) {
            value = (double)u[i];
            memcpy(&bits, &value, sizeof bits);
            printf(" %" PRIx64, bits);
        }
        printf("\n");
    }
    return 0;
}
