
/* An input's value, k * pitch, kept inside its range. */
static REAL NAME_multiple(int32_t k, REAL pitch, REAL lo, REAL hi) {
    const REAL value = (REAL)k * pitch;
    return value < lo ? lo : value > hi ? hi : value;
}
