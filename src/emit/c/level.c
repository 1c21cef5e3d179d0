
/* One level of a decision diagram. Nodes count from 1, and 0 stands for none. */
typedef struct {
    int state; /* The state whose position it tests. */
    int dense; /* Whether a node has a slot for each position, or for each run of them. */
    NAME_column first; /* Node n has the slots from first[n - 1] to before first[n]. */
    NAME_column from; /* The first position of each node if dense, or else of each slot. */
    NAME_column child; /* What each slot leads to. With no width, slot s leads to s + 1. */
} NAME_level;
