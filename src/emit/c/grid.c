
/* The cells of an axis have the centres k * pitch, for count values of k from first. */
typedef struct {
    REAL pitch;
    REAL lo; /* The bounds on x / pitch + 1/2. */
    REAL hi;
#when windows
    REAL window; /* How many pitches from the expected centre a measurement may lie. */
#end
    INDEX first;
    INDEX count;
    bool periodic;
} NAME_axis;

/* A column of numbers of width bits each, packed from the word at offset in the table. */
typedef struct {
    uint32_t offset;
    uint32_t width;
} NAME_column;
#when strategy

/* One level of a decision diagram. Nodes count from 1, and 0 stands for none. */
typedef struct {
    int axis; /* The axis whose position it tests. */
    bool dense; /* Whether a node has a slot for each position, or for each run of them. */
    NAME_column first; /* Node n has the slots from first[n - 1] to before first[n]. */
    NAME_column from; /* The first position of each node if dense, or else of each slot. */
    NAME_column child; /* What each slot leads to. With no width, slot s leads to s + 1. */
} NAME_level;
#end
