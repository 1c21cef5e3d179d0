
enum { NAME_LOST, NAME_STARTED, NAME_PLAYING, NAME_ENDED };

#when feedback
/* Starts from a measurement, in the mode of its cell. Gives the action plus 1, or 0. */
#otherwise
#when forgets
/* Starts from a measurement, and begins the task again. Gives the action plus 1, or 0. */
#otherwise
/* Starts from a measurement, and keeps the mode. Gives the action plus 1, or 0. */
#end
#end
static uint32_t NAME_enter(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>) {
#when forgets
    c->mode = 0u;
#end
#when wired
    REAL point[NAME_AXES];
    if (!NAME_reset(c, x<signals:, r>)) {
        return 0u;
    }
    NAME_point(c, x<signals:, r>, point);
#end
    if (!NAME_locate(POINT, c->cell)) {
        return 0u;
    }
#when feedback
    const uint32_t mode = NAME_look_up(NAME_entry, 1u, c->cell);
    if (mode == 0u) {
        return 0u;
    }
    c->mode = mode - 1u;
#end
    return NAME_action(c->mode, c->cell);
}

/* The action for a sample plus 1, or 0 if it is a departure. */
static uint32_t NAME_follow(const NAME_controller *c, const REAL x[]<signals:, const REAL r[]>) {
    uint32_t cell[NAME_AXES];
    if ((c->phase == NAME_LOST)<watches: || !NAME_expects(c, r)>) {
        return 0u;
    }
#when wired
    REAL point[NAME_AXES];
    NAME_point(c, x<signals:, r>, point);
#end
    const uint32_t action = NAME_locate(POINT, cell) ? NAME_action(c->mode, cell) : 0u;
#when noisy
    /* The first step measures the state that start measured, so the cell of that start serves. */
    if ((action == 0u) && (c->phase == NAME_STARTED) && NAME_is_near(POINT, c->cell)) {
        return NAME_action(c->mode, c->cell);
    }
#end
    return action;
}

int NAME_start(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>) {
    c->mode = 0u;
    c->last = 0u;
#when prefers
    c->overruled = 0;
#end
    c->phase = NAME_LOST;
    if (NAME_enter(c, x<signals:, r>) == 0u) {
        return NAME_OUTSIDE;
    }
    c->phase = NAME_STARTED;
    return NAME_OK;
}

int NAME_step(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL u[]) {
#when prefers
    c->overruled = 0;
#end
    if (c->phase == NAME_ENDED) {
        return NAME_DONE;
    }
    int status = NAME_OK;
    uint32_t action = NAME_follow(c, x<signals:, r>);
#when restarts
    if (action == 0u) {
        action = NAME_enter(c, x<signals:, r>);
        status = NAME_RESTARTED;
    }
#end
    if (action == 0u) {
        c->phase = NAME_LOST;
        return NAME_OUTSIDE;
    }
    action -= 1u;

    const uint32_t input = NAME_get(NAME_action_input, action);
    if (input == 0u) {
        c->phase = NAME_ENDED;
        return NAME_DONE;
    }
#when prefers
    REAL wanted[NAME_INPUTS];
    NAME_prefer(x<signals:, r>, wanted);
    NAME_shield(c, action, wanted, u);
#otherwise
    if ((c->last == 0u) || !NAME_may_hold(action, c->last - 1u)) {
        c->last = input;
    }
    NAME_write(c->last - 1u, u);
#end
#when wired
    NAME_advance(c<signals:, r>, c->last - 1u);
#end

    const uint32_t jump = NAME_get(NAME_action_jump, action);
    c->mode = (jump != 0u) ? (jump - 1u) : NAME_get(NAME_mode_then, c->mode);
    c->phase = NAME_PLAYING;
    return status;
}
#when prefers

int NAME_overruled(const NAME_controller *c) {
    return c->overruled;
}
#end
