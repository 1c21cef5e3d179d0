
/* Fresh: the memory holds nothing yet. Lost: there is no promise, but recover can use the memory. */
enum { NAME_FRESH, NAME_RUNNING, NAME_LOST };

typedef struct {
    REAL lo;
    REAL hi;
} NAME_range;

typedef struct {
    REAL centre;
#when wraps
    REAL period; /* Zero unless it is periodic. */
#end
    NAME_range start; /* The values that a start accepts. */
} NAME_measurement;

#when schedules
/* A table that the law reads between its knots. Its axes have their rows, and it its knots, in turn. */
typedef struct {
    int axes;
    int cells[3];
} NAME_schedule;

#end
/* An input<signals: or a signal>. */
typedef struct {
    REAL centre;
    NAME_range range;
    REAL step; /* The most that two values in a row may differ by. */
} NAME_channel;
