
/* A restart takes its mode from the cell. Gives the action plus 1, or 0. */
static uint32_t NAME_restart(NAME_controller *c, const uint32_t cell[]) {
    const uint32_t mode = NAME_look_up(NAME_entry, 1u, cell);
    if (mode == 0u) return 0;
    c->mode = mode - 1u;
    return NAME_action(c->mode, cell);
}
