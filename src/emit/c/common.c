
static uint32_t NAME_get(NAME_column column, uint32_t row) {
    const uint32_t bit = (row % 32u) * column.width;
    const uint32_t word = column.offset + ((row / 32u) * column.width) + (bit / 32u);
    uint32_t low;
    uint32_t high;
    NAME_READ(low, NAME_table[word]);
    NAME_READ(high, NAME_table[word + 1u]);
    const uint32_t shift = bit % 32u;
    const uint64_t bits = (((uint64_t)high << 32u) | (uint64_t)low) >> shift;
    return (uint32_t)(bits & (((uint64_t)1u << column.width) - 1u));
}

/* Rounds to the nearest whole number, if that is in range. NaN fails the test before the cast. */
static bool NAME_nearest(const NAME_axis *axis, REAL pitches, INDEX *k) {
    const REAL shifted = pitches + (REAL)0.5;
    if (!(NAME_is_in(shifted, axis->lo, axis->hi) && (shifted < axis->hi))) {
        return false;
    }
    *k = (INDEX)shifted;
    if ((REAL)*k > shifted) {
        *k -= 1;
    }
    return true;
}

static INDEX NAME_modulo(INDEX k, INDEX count) {
    const INDEX rest = k % count;
    return (rest < 0) ? (rest + count) : rest;
}

/* Finds the position of a point's cell on each axis, if it is on the grid. */
static bool NAME_locate(const REAL x[], uint32_t cell[]) {
    for (int i = 0; i < NAME_AXES; i++) {
        const NAME_axis *axis = &NAME_axes[i];
        INDEX k = 0;
        if (!NAME_nearest(axis, x[i] / axis->pitch, &k)) {
            return false;
        }
        k = axis->periodic ? NAME_modulo(k - axis->first, axis->count) : (k - axis->first);
        if ((k < 0) || (k >= axis->count)) {
            return false;
        }
        cell[i] = (uint32_t)k;
    }
    return true;
}
#when windows

/* Whether a point is where the model says that it can be, round the expected cell. */
static bool NAME_is_near(const REAL x[], const uint32_t cell[]) {
    for (int i = 0; i < NAME_AXES; i++) {
        const NAME_axis *axis = &NAME_axes[i];
        const REAL pitches = x[i] / axis->pitch;
        INDEX centre = axis->first + (INDEX)cell[i];
        if (axis->periodic) {
            /* Of the centre's copies, a period apart, take the nearest. */
            INDEX k = 0;
            if (!NAME_nearest(axis, pitches, &k)) {
                return false;
            }
            centre = k + NAME_modulo(centre - k, axis->count);
            if (((REAL)centre - pitches) > ((REAL)axis->count / (REAL)2)) {
                centre -= axis->count;
            }
        }
        if (!NAME_is_in(pitches - (REAL)centre, -axis->window, axis->window)) {
            return false;
        }
    }
    return true;
}
#end
