
typedef struct {
    REAL lo;
    REAL hi;
    REAL middle;
    REAL width; /* What distances are scaled by. */
    bool preferred;
} NAME_aim;

static const NAME_aim NAME_aims[NAME_INPUTS] = {
AIMS
};

/* What is wanted of an input: a value in its range, and by how many widths the law went beyond that. */
typedef struct {
    REAL value;
    REAL excess;
} NAME_goal;

/* An input, with its distance from the preferred values, and then from zero in the others. */
typedef struct {
    REAL cost;
    REAL effort;
    uint32_t input;
} NAME_offer;

static REAL NAME_clamp(REAL value, REAL lo, REAL hi) {
    return (value < lo) ? lo : ((value > hi) ? hi : value);
}

static REAL NAME_distance(REAL a, REAL b, const NAME_aim *aim) {
    return ((a < b) ? (b - a) : (a - b)) / aim->width;
}

/* The sums are squares of distances, less those of the excesses, which every input shares. */
static NAME_offer NAME_weigh(uint32_t input, const NAME_goal goals[]) {
    REAL lo[NAME_INPUTS];
    REAL hi[NAME_INPUTS];
    NAME_offer offer;
    offer.cost = (REAL)0;
    offer.effort = (REAL)0;
    offer.input = input;
    NAME_write(input, -1, lo);
    NAME_write(input, 1, hi);
    for (int j = 0; j < NAME_INPUTS; j++) {
        const REAL goal = goals[j].value;
        if (!NAME_is_in(goal, lo[j], hi[j])) {
            const REAL gap = NAME_distance(goal, NAME_clamp(goal, lo[j], hi[j]), &NAME_aims[j]);
            const REAL miss = (gap * (gap + (goals[j].excess + goals[j].excess))) + LEAST_COST;
            if (NAME_aims[j].preferred) {
                offer.cost += miss;
            } else {
                offer.effort += miss;
            }
        }
    }
    return offer;
}

static bool NAME_is_better(const NAME_offer *own, const NAME_offer *best) {
    const bool is_easier = (own->effort < best->effort) || ((own->effort <= best->effort) && (own->input < best->input));
    return (own->cost < best->cost) || ((own->cost <= best->cost) && is_easier);
}

/* Of the inputs that an action allows, the one with the nearest value. */
static uint32_t NAME_choose(uint32_t action, const NAME_goal goals[]) {
    NAME_offer best = NAME_weigh(NAME_get(NAME_action_input, action) - 1u, goals);
    const uint32_t end = NAME_get(NAME_action_holds, action + 1u);
    for (uint32_t range = NAME_get(NAME_action_holds, action); range < end; range++) {
        const uint32_t from = NAME_get(NAME_hold_from, range);
        const uint32_t more = NAME_get(NAME_hold_more, range);
        for (uint32_t offset = 0u; offset <= more; offset++) {
            const NAME_offer own = NAME_weigh(from + offset, goals);
            if (NAME_is_better(&own, &best)) {
                best.cost = own.cost;
                best.effort = own.effort;
                best.input = own.input;
            }
        }
    }
    return best.input;
}

/* Writes the proved value that is nearest to the preferred one. Whatever the law gives, the last step
 * clamps it to bounds that the proof covers, and that rounds nothing. */
static void NAME_shield(NAME_controller *c, uint32_t action, const REAL wanted[], REAL u[]) {
    NAME_goal goals[NAME_INPUTS];
    REAL lo[NAME_INPUTS];
    REAL hi[NAME_INPUTS];
    for (int j = 0; j < NAME_INPUTS; j++) {
        const NAME_aim *aim = &NAME_aims[j];
        const bool is_number = (wanted[j] >= aim->lo) || (wanted[j] <= aim->hi);
        const REAL value = is_number ? wanted[j] : aim->middle;
        goals[j].value = NAME_clamp(value, aim->lo, aim->hi);
        if (!NAME_is_finite(goals[j].value)) {
            goals[j].value = aim->middle; /* For a compiler that assumes there is no NaN. */
        }
        goals[j].excess = NAME_clamp(NAME_distance(value, goals[j].value, aim), (REAL)0, MOST_EXCESS);
    }
    const uint32_t input = NAME_choose(action, goals);
    NAME_write(input, -1, lo);
    NAME_write(input, 1, hi);
    for (int j = 0; j < NAME_INPUTS; j++) {
        u[j] = NAME_clamp(goals[j].value, lo[j], hi[j]);
        if (NAME_aims[j].preferred && !NAME_is_in(wanted[j], u[j], u[j])) {
            c->overruled = 1;
        }
    }
    c->last = input + 1u;
}
