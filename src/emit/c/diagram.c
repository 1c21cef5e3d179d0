
/* Follows a diagram from a node. Gives the cell's value plus 1, or 0 if it has none. */
static uint32_t NAME_look_up(const NAME_level levels[], uint32_t root, const uint32_t cell[]) {
    uint32_t node = root;
    for (int i = 0; (i < NAME_AXES) && (node != 0u); i++) {
        const NAME_level *level = &levels[i];
        const uint32_t position = cell[level->axis];
        uint32_t slot = NAME_get(level->first, node - 1u);
        uint32_t end = NAME_get(level->first, node);
        const uint32_t from = NAME_get(level->from, level->dense ? (node - 1u) : slot);
        if ((position < from) || (level->dense && ((position - from) >= (end - slot)))) {
            return 0u;
        }
        if (level->dense) {
            slot += position - from;
        } else {
            while ((end - slot) > 1u) {
                const uint32_t middle = slot + ((end - slot) / 2u);
                if (NAME_get(level->from, middle) <= position) {
                    slot = middle;
                } else {
                    end = middle;
                }
            }
        }
        node = (level->child.width == 0u) ? (slot + 1u) : NAME_get(level->child, slot);
    }
    return node;
}

/* A mode's action for a cell, plus 1; or 0 if it has none. */
static uint32_t NAME_action(uint32_t mode, const uint32_t cell[]) {
    return NAME_look_up(NAME_levels, NAME_get(NAME_mode_root, mode), cell);
}
#when prefers
#otherwise

/* Keeps the last input while the action allows it, so that a switch does not chatter. */
static bool NAME_may_hold(uint32_t action, uint32_t input) {
    const uint32_t end = NAME_get(NAME_action_holds, action + 1u);
    for (uint32_t range = NAME_get(NAME_action_holds, action); range < end; range++) {
        if ((input - NAME_get(NAME_hold_from, range)) <= NAME_get(NAME_hold_more, range)) {
            return true;
        }
    }
    return false;
}
#end
