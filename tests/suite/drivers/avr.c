/* Runs a controller on an ATmega328P, and sends the status and the bits of each input to the serial
 * port. SAMPLES is a list of measurements, each followed by its signals. */
#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <string.h>

#include "NAME.h"

static const float samples[][NAME_MEASURED + NAME_SIGNALS] PROGMEM = {SAMPLES};

static void send(char c) {
    while (!(UCSR0A & (1 << UDRE0))) {}
    UDR0 = c;
}

static void send_word(uint32_t word) {
    for (int shift = 28; shift >= 0; shift -= 4) send("0123456789abcdef"[(word >> shift) & 15]);
    send(' ');
}

int main(void) {
    NAME_controller c;
    float x[NAME_MEASURED + NAME_SIGNALS], u[NAME_INPUTS] = {0};
    const float *r = x + NAME_MEASURED;
    (void)r;
    UCSR0B = 1 << TXEN0;
    for (unsigned i = 0; i < sizeof samples / sizeof samples[0]; i++) {
        memcpy_P(x, samples[i], sizeof x);
        if (i == 0) NAME_start(&c, x /* , r */);
        send_word((uint32_t)NAME_step(&c, x /* , r */, u));
        for (int j = 0; j < NAME_INPUTS; j++) {
            uint32_t bits;
            memcpy(&bits, &u[j], sizeof bits);
            send_word(bits);
        }
        send('\n');
    }
    /* The simulator ends at a sleep from which nothing can wake. */
    cli();
    sleep_mode();
    return 0;
}
