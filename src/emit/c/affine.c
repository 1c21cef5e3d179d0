
/* A row's sum over the vector v. The proof counts the rounding of this order. */
static REAL NAME_sum(int row, const REAL v[]) {
    REAL sum = (REAL)0;
    TERM first;
    TERM end;
    NAME_READ(first, NAME_row_starts[row]);
    NAME_READ(end, NAME_row_starts[row + 1]);
    for (TERM term = first; term < end; term++) {
        REAL gain;
        PLACE place;
        NAME_READ(gain, NAME_gains[term]);
        NAME_READ(place, NAME_places[term]);
        sum += gain * v[place];
    }
    return sum;
}

static bool NAME_are_finite(const REAL values[], int count) {
    bool are_finite = true;
    for (int i = 0; i < count; i++) {
        are_finite = are_finite && NAME_is_finite(values[i]);
    }
    return are_finite;
}

static bool NAME_holds(const NAME_range *range, REAL value) {
    return NAME_is_in(value, range->lo, range->hi);
}

static bool NAME_keeps_to(const NAME_channel *channel, REAL value, REAL last) {
    return NAME_holds(&channel->range, value) && NAME_is_in(value - last, -channel->step, channel->step);
}

static REAL NAME_clamped(REAL value, REAL lo, REAL hi) {
    return (value < lo) ? lo : ((value > hi) ? hi : value);
}

/* An entry of the measurement<wraps:, less the whole periods that bring it nearest its centre>. */
static REAL NAME_measured(const REAL x[], int i) {
    REAL value = x[i];
#when wraps
    const REAL period = NAME_measurements[i].period;
    if (period > (REAL)0) {
        const REAL turns = (value - NAME_measurements[i].centre) / period;
        if (NAME_is_in(turns, -(REAL)NAME_TURNS, (REAL)NAME_TURNS)) {
            const REAL rounded = turns + ((turns < (REAL)0) ? -(REAL)0.5 : (REAL)0.5);
            const int whole = (int)rounded;
            value -= (REAL)whole * period;
        }
    }
#end
    return value;
}

#when schedules
/* Puts the value of each schedule in v, by interpolating along each of its axes in turn. */
static void NAME_look_up(REAL v[]) {
    int row = NAME_POSITION_ROWS;
    int first = 0;
    for (int k = 0; k < NAME_SCHEDULES; k++) {
        const NAME_schedule *schedule = &NAME_schedules[k];
        REAL shares[3] = {(REAL)0, (REAL)0, (REAL)0};
        /* Filling these with zeros would make some compilers call memset. */
        REAL corners[8];
        int places[8];
        int count = 1;
        int stride = 1;
        places[0] = first;
        corners[0] = (REAL)0;
        for (int a = 0; a < schedule->axes; a++) {
            const int cells = schedule->cells[a];
            const REAL sum = NAME_sum(row, v);
            const REAL position = NAME_is_finite(sum) ? NAME_clamped(sum, (REAL)0, (REAL)cells) : (REAL)0;
            const int cell = ((int)position < cells) ? (int)position : (cells - 1);
            shares[a] = position - (REAL)cell;
            for (int i = 0; i < count; i++) {
                places[i] += cell * stride;
                places[count + i] = places[i] + stride;
            }
            count *= 2;
            stride *= cells + 1;
            row++;
        }
        for (int i = 0; i < count; i++) {
            NAME_READ(corners[i], NAME_knots[places[i]]);
        }
        for (int a = schedule->axes - 1; a >= 0; a--) {
            count /= 2;
            for (int i = 0; i < count; i++) {
                corners[i] += shares[a] * (corners[count + i] - corners[i]);
            }
        }
        v[NAME_AT_SCHEDULES + k] = corners[0];
        first += stride;
    }
}

#end
/* Fills v, up to the inputs. */
static void NAME_deviations(const NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL v[]) {
    v[0] = (REAL)1;
    for (int i = 0; i < NAME_MEASURED; i++) {
        v[NAME_AT_X + i] = NAME_measured(x, i) - NAME_measurements[i].centre;
    }
#when signals
    for (int i = 0; i < NAME_SIGNALS; i++) {
        v[NAME_AT_R + i] = r[i] - NAME_signals[i].centre;
    }
#end
    for (int i = 0; i < NAME_MEMORY; i++) {
        v[NAME_AT_MEMORY + i] = c->memory[i];
    }
#when schedules
    NAME_look_up(v);
#end
}

/* Whether the proof covers a start from here. */
static bool NAME_accepts(const REAL x[]<signals:, const REAL r[]>) {
    bool accepts = true;
    for (int i = 0; i < NAME_MEASURED; i++) {
        accepts = accepts && NAME_holds(&NAME_measurements[i].start, NAME_measured(x, i));
    }
#when signals
    for (int i = 0; i < NAME_SIGNALS; i++) {
        accepts = accepts && NAME_holds(&NAME_signals[i].range, r[i]);
    }
#end
    return accepts;
}

/* Gives the memory its first values. */
static void NAME_prime(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>) {
    REAL v[NAME_AT_MEMORY];
    v[0] = (REAL)1;
    for (int i = 0; i < NAME_MEASURED; i++) {
        v[NAME_AT_X + i] = NAME_measured(x, i) - NAME_measurements[i].centre;
    }
    for (int i = 0; i < NAME_MEMORY; i++) {
        c->memory[i] = NAME_sum(NAME_START_ROWS + i, v);
    }
#when signals
    for (int i = 0; i < NAME_SIGNALS; i++) {
        c->last_r[i] = r[i];
    }
#end
    for (int i = 0; i < NAME_INPUTS; i++) {
        c->last_u[i] = NAME_initially[i];
    }
}

/* Writes the inputs to u, and remembers them<signals: and the signals>. */
static void NAME_apply(NAME_controller *c<signals:, const REAL r[]>, const REAL inputs[], REAL u[]) {
#when signals
    for (int i = 0; i < NAME_SIGNALS; i++) {
        c->last_r[i] = r[i];
    }
#end
    for (int i = 0; i < NAME_INPUTS; i++) {
        c->last_u[i] = inputs[i];
        u[i] = inputs[i];
    }
}

/* One sample of the law, unless it is a departure. Then nothing changes. */
static bool NAME_follow(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]) {
    REAL v[NAME_COLUMNS];
    REAL inputs[NAME_INPUTS];
    bool is_expected = NAME_are_finite(x, NAME_MEASURED);
    NAME_deviations(c, x<signals:, r>, v);
#when monitors
    for (int i = 0; i < NAME_MONITORS; i++) {
        is_expected = is_expected && NAME_holds(&NAME_monitors[i], NAME_sum(NAME_MONITOR_ROWS + i, v));
    }
#end
#when signals
    for (int i = 0; i < NAME_SIGNALS; i++) {
        is_expected = is_expected && NAME_keeps_to(&NAME_signals[i], r[i], c->last_r[i]);
    }
#end
    for (int i = 0; i < NAME_INPUTS; i++) {
        inputs[i] = NAME_sum(NAME_INPUT_ROWS + i, v) + NAME_inputs[i].centre;
#when clamps
        if (NAME_is_finite(inputs[i])) {
            inputs[i] = NAME_clamped(inputs[i], NAME_inputs[i].range.lo, NAME_inputs[i].range.hi);
        }
#end
        v[NAME_AT_U + i] = inputs[i] - NAME_inputs[i].centre;
        is_expected = is_expected && NAME_keeps_to(&NAME_inputs[i], inputs[i], c->last_u[i]);
    }
    if (is_expected) {
        for (int i = 0; i < NAME_MEMORY; i++) {
            c->memory[i] = NAME_sum(NAME_UPDATE_ROWS + i, v);
        }
        NAME_apply(c<signals:, r>, inputs, u);
    }
    return is_expected;
}

int NAME_start(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>) {
    int status = NAME_OUTSIDE;
    c->phase = NAME_FRESH;
    if (NAME_accepts(x<signals:, r>)) {
        NAME_prime(c, x<signals:, r>);
        c->phase = NAME_RUNNING;
        status = NAME_OK;
    }
    return status;
}

int NAME_step(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]) {
    int status = NAME_OUTSIDE;
    if (c->phase == NAME_RUNNING) {
        if (NAME_follow(c, x<signals:, r>, u)) {
            status = NAME_OK;
        } else {
            c->phase = NAME_LOST;
        }
    }
#when restarts
    if ((status != NAME_OK) && NAME_accepts(x<signals:, r>)) {
        NAME_prime(c, x<signals:, r>);
        c->phase = NAME_LOST;
        if (NAME_follow(c, x<signals:, r>, u)) {
            c->phase = NAME_RUNNING;
            status = NAME_RESTARTED;
        }
    }
#end
    return status;
}

/* One sample of the law with its inputs clamped, unless a value overflows. Then nothing changes. */
static bool NAME_follow_clamped(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]) {
    REAL v[NAME_COLUMNS];
    REAL inputs[NAME_INPUTS];
    REAL next[MEMORY_SIZE];
    bool is_finite = true;
    bool is_clamped = false;
    NAME_deviations(c, x<signals:, r>, v);
    for (int i = 0; i < NAME_INPUTS; i++) {
        const NAME_channel *input = &NAME_inputs[i];
        const REAL wanted = NAME_sum(NAME_INPUT_ROWS + i, v) + input->centre;
        const REAL slewed = NAME_clamped(wanted, c->last_u[i] - input->step, c->last_u[i] + input->step);
        inputs[i] = NAME_clamped(slewed, input->range.lo, input->range.hi);
        v[NAME_AT_U + i] = inputs[i] - input->centre;
        is_finite = is_finite && NAME_is_finite(wanted);
        is_clamped = is_clamped || (inputs[i] < wanted) || (inputs[i] > wanted);
    }
    for (int i = 0; i < NAME_MEMORY; i++) {
        /* The integrators stand still while an input is clamped, so they do not wind up. */
        const bool is_held = is_clamped && (i >= NAME_FIRST_INTEGRATOR);
        next[i] = is_held ? c->memory[i] : NAME_sum(NAME_UPDATE_ROWS + i, v);
        is_finite = is_finite && NAME_is_finite(next[i]);
    }
    if (is_finite) {
        for (int i = 0; i < NAME_MEMORY; i++) {
            c->memory[i] = next[i];
        }
        NAME_apply(c<signals:, r>, inputs, u);
    }
    return is_finite;
}

int NAME_recover(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]) {
    int status = NAME_OUTSIDE;
    if (c->phase == NAME_RUNNING) {
        c->phase = NAME_LOST;
    }
    if (NAME_are_finite(x, NAME_MEASURED)<signals: && NAME_are_finite(r, NAME_SIGNALS)>) {
#when signals
        REAL in_range[NAME_SIGNALS];
        for (int i = 0; i < NAME_SIGNALS; i++) {
            in_range[i] = NAME_clamped(r[i], NAME_signals[i].range.lo, NAME_signals[i].range.hi);
        }
#end
        if (c->phase == NAME_FRESH) {
            NAME_prime(c, x<signals:, in_range>);
        }
        if (NAME_follow_clamped(c, x<signals:, in_range>, u)) {
            c->phase = NAME_LOST;
            status = NAME_OK;
        }
    }
    return status;
}
