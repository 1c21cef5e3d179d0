
/* An odd multiple stands for all the values between its two neighbours. This gives one of those ends. */
static REAL NAME_end(int32_t first, uint32_t position, int32_t side, REAL pitch, REAL lo, REAL hi) {
    const bool is_span = ((first + (int32_t)position) % 2) != 0;
    return NAME_multiple(is_span ? (first + side) : first, position, pitch, lo, hi);
}
