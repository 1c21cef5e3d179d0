
static uint64_t NAME_run_first(uint32_t run) {
    return ((uint64_t)NAME_get(NAME_run_high, run) << 32u) | NAME_get(NAME_run_low, run);
}

int NAME_start(NAME_controller *c, const REAL x[]) {
    c->move = 0u;
    if (!NAME_locate(x, c->cell)) {
        return NAME_OUTSIDE;
    }
    uint64_t cell = 0u;
    for (int i = NAME_AXES - 1; i >= 0; i--) {
        cell = (cell * (uint64_t)NAME_axes[i].count) + c->cell[i];
    }

    /* Bisect for the last run that begins at or before the cell. */
    uint32_t run = 0u;
    uint32_t end = NAME_RUNS;
    while ((end - run) > 1u) {
        const uint32_t middle = run + ((end - run) / 2u);
        if (NAME_run_first(middle) <= cell) {
            run = middle;
        } else {
            end = middle;
        }
    }
    const uint32_t before = NAME_get(NAME_run_before, run);
    const uint32_t length = NAME_get(NAME_run_before, run + 1u) - before;
    const uint64_t place = cell - NAME_run_first(run); /* Huge for a cell before the first run. */
    if (place >= length) {
        return NAME_OUTSIDE;
    }
    c->move = NAME_PAIRS + before + (uint32_t)place + 1u;
    return NAME_OK;
}

int NAME_step(NAME_controller *c, const REAL x[], REAL u[]) {
    int status = NAME_OK;
    if ((c->move == 0u) || !NAME_is_near(x, c->cell)) {
        if (NAME_start(c, x) != NAME_OK) {
            return NAME_OUTSIDE;
        }
        status = NAME_RESTARTED;
    }
    const uint32_t next = NAME_get(NAME_move_next, c->move - 1u);
    NAME_write(NAME_get(NAME_move_input, c->move - 1u), u);
    for (int i = 0; i < NAME_AXES; i++) {
        c->cell[i] = NAME_get(NAME_positions[i], next);
    }
    c->move = next + 1u;
    return status;
}
