
/* A restart keeps the mode. Gives the action plus 1, or 0. */
static uint32_t NAME_restart(const NAME_controller *c, const uint32_t cell[]) {
    return NAME_action(c->mode, cell);
}
