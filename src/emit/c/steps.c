
/* An input's value, k * pitch, kept inside its range. */
static REAL NAME_multiple(int32_t first, uint32_t position, REAL pitch, REAL lo, REAL hi) {
    const int32_t k = first + (int32_t)position;
    const REAL value = (REAL)k * pitch;
    return (value < lo) ? lo : ((value > hi) ? hi : value);
}
