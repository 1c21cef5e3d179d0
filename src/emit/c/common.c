
static uint32_t NAME_get(NAME_column column, uint32_t row) {
    const uint32_t bit = row % 32u * column.width;
    const uint32_t word = column.offset + row / 32u * column.width + bit / 32u;
    const uint64_t bits = (uint64_t)NAME_table[word + 1u] << 32 | NAME_table[word];
    return (uint32_t)(bits >> (bit % 32u) & (((uint64_t)1 << column.width) - 1u));
}

/* Rounds to the nearest whole number, if that is in range. NaN fails the test before the cast. */
static int NAME_nearest(const NAME_axis *axis, REAL pitches, INDEX *k) {
    const REAL shifted = pitches + (REAL)0.5;
    if (!(shifted >= axis->lo && shifted < axis->hi)) return 0;
    *k = (INDEX)shifted;
    if ((REAL)*k > shifted) *k -= 1;
    return 1;
}

static INDEX NAME_modulo(INDEX k, INDEX count) {
    const INDEX rest = k % count;
    return rest < 0 ? rest + count : rest;
}

/* Finds the position of a measurement's cell on each axis, if it is on the grid. */
static int NAME_locate(const REAL x[], uint32_t cell[]) {
    for (int i = 0; i < NAME_STATES; i++) {
        const NAME_axis *axis = &NAME_axes[i];
        INDEX k = 0;
        if (!NAME_nearest(axis, x[i] / axis->pitch, &k)) return 0;
        k = axis->periodic ? NAME_modulo(k - axis->first, axis->count) : k - axis->first;
        if (k < 0 || k >= axis->count) return 0;
        cell[i] = (uint32_t)k;
    }
    return 1;
}
