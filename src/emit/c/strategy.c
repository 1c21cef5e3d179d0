
int NAME_start(NAME_controller *c, const REAL x[]) {
    uint32_t cell[NAME_STATES];
    c->mode = 0;
    c->last = 0;
    c->phase = NAME_LOST;
    if (!NAME_locate(x, cell) || NAME_restart(c, cell) == 0u) return NAME_OUTSIDE;
    c->phase = NAME_PLAYING;
    return NAME_OK;
}

int NAME_step(NAME_controller *c, const REAL x[], REAL u[]) {
    uint32_t cell[NAME_STATES];
    const uint32_t phase = c->phase;
    if (phase == NAME_ENDED) return NAME_DONE;
    c->phase = NAME_LOST;
    if (!NAME_locate(x, cell)) return NAME_OUTSIDE;

    int status = NAME_OK;
    uint32_t action = phase == NAME_PLAYING ? NAME_action(c->mode, cell) : 0u;
    if (action == 0u) {
        action = NAME_restart(c, cell);
        if (action == 0u) return NAME_OUTSIDE;
        status = NAME_RESTARTED;
    }
    action -= 1u;

    const uint32_t input = NAME_get(NAME_action_input, action);
    if (input == 0u) {
        c->phase = NAME_ENDED;
        return NAME_DONE;
    }
    if (c->last == 0u || !NAME_may_hold(action, c->last - 1u)) c->last = input;
    NAME_write(c->last - 1u, u);

    const uint32_t jump = NAME_get(NAME_action_jump, action);
    c->mode = jump != 0u ? jump - 1u : NAME_get(NAME_mode_then, c->mode);
    c->phase = NAME_PLAYING;
    return status;
}
