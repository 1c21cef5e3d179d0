
/* Fresh: the memory holds nothing yet. Lost: there is no promise, but recover can use the memory. */
enum { NAME_FRESH, NAME_RUNNING, NAME_LOST };

typedef struct {
    REAL lo, hi;
} NAME_range;

typedef struct {
    REAL centre;
    NAME_range start; /* The values that a start accepts. */
} NAME_measurement;

/* An input<signals: or a signal>. */
typedef struct {
    REAL centre;
    NAME_range range;
    REAL step; /* The most that two values in a row may differ by. */
} NAME_channel;
