/* MARK. Do not edit: change the model and build again.
 *
 * The functions of an FMI 2.0 co-simulation unit, round the controller of NAME.h.
 *
 * The controller is sampled at the start time and at each period after it. A sample is taken by
 * the step that holds its instant, from the inputs that were set for that step. A master that sets
 * the inputs at such an instant and then reads the outputs gets that sample's outputs at once.
 */

#include "NAME.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#if defined(FMI2_FUNCTION_PREFIX)
/* A tool that links the unit into a program of its own names a prefix, and has FMI's headers. */
#include "fmi2Functions.h"
#else
typedef void *fmi2Component;
typedef void *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer;
typedef int fmi2Boolean;
typedef const char *fmi2String;
typedef char fmi2Byte;
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;
typedef struct {
    void (*logger)(void *, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(void *, fmi2Status);
    void *componentEnvironment;
} fmi2CallbackFunctions;

#if defined(_WIN32) || defined(__CYGWIN__)
#define FMI2_Export __declspec(dllexport)
#elif defined(__GNUC__)
#define FMI2_Export __attribute__((visibility("default")))
#else
#define FMI2_Export
#endif
#endif

/* The real variables by their references: the measurement, the signals, and the plant's inputs. */
enum { UNIT_GIVEN = NAME_MEASURED + NAME_SIGNALS, UNIT_VALUES = UNIT_GIVEN + NAME_INPUTS };

static const double unitPeriod = THE_PERIOD;
static const double unitStarts[UNIT_VALUES] = {THE_STARTS};

/* All that a master can save and restore. */
typedef struct {
    NAME_controller controller;
    double values[UNIT_VALUES];
    int status;
#when prefers
    int overruled;
#end
    double origin; /* The time of the first sample. */
    double time;
    double slack; /* Two times this near are one instant, since a master's clock drifts by rounding. */
    uint64_t samples; /* How many have been taken. */
    int isFresh; /* Whether the inputs were given for this time, and not for the last step. */
} UnitState;

typedef struct {
    UnitState state;
    void (*logger)(void *, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
    void *environment;
    char *instance;
    int hasWarned;
} Unit;

static void unitLog(const Unit *unit, fmi2Status status, const char *message) {
    if ((unit != NULL) && (unit->logger != NULL)) {
        const char *category = (status == fmi2Error) ? "logStatusError" : "logStatusWarning";
        unit->logger(unit->environment, unit->instance, status, category, message);
    }
}

static fmi2Status unitRefuse(const Unit *unit, const char *message) {
    unitLog(unit, fmi2Error, message);
    return fmi2Error;
}

/* For a type of which the unit has no variable. */
static fmi2Status unitHasNone(const Unit *unit, size_t count) {
    return (count == 0u) ? fmi2OK : unitRefuse(unit, "There is no such variable, or it cannot be set.");
}

static fmi2Status unitLacks(const Unit *unit) {
    return unitRefuse(unit, "The model description does not offer this function.");
}

static void unitReset(UnitState *state) {
    memset(state, 0, sizeof *state);
    memcpy(state->values, unitStarts, sizeof unitStarts);
    state->status = NAME_OUTSIDE;
    state->slack = 1e-3 * unitPeriod;
    state->isFresh = 1;
}

static double unitNextInstant(const UnitState *state) {
    return state->origin + ((double)state->samples * unitPeriod);
}

/* Where the controller writes no input, the last one is held. */
static void unitSample(UnitState *state) {
    NAME_controller *c = &state->controller;
    REAL given[UNIT_GIVEN];
    REAL u[NAME_INPUTS];
    for (int i = 0; i < UNIT_GIVEN; i++) {
        given[i] = (REAL)state->values[i];
    }
#when signals
    const REAL *r = &given[NAME_MEASURED];
#end
    /* A later start would assume of hidden states and inputs in transit what nothing shows. */
    if (state->samples == 0u) {
        (void)NAME_start(c, given<signals:, r>);
    }
    state->status = NAME_step(c, given<signals:, r>, u);
#when prefers
    state->overruled = NAME_overruled(c);
#end
    int isWritten = (state->status == NAME_OK) || (state->status == NAME_RESTARTED);
#when affine
    isWritten = isWritten || (NAME_recover(c, given<signals:, r>, u) == NAME_OK);
#end
    for (int i = 0; isWritten && (i < NAME_INPUTS); i++) {
        state->values[UNIT_GIVEN + i] = (double)u[i];
    }
    state->samples++;
}

/* The state with the sample of this instant taken, if it is due and its inputs are there. The unit's
 * own state stays as it is, since the master may yet set other inputs. */
static UnitState unitShown(const Unit *unit) {
    UnitState state = unit->state;
    if (state.isFresh && (unitNextInstant(&state) <= state.time + state.slack)) {
        unitSample(&state);
    }
    return state;
}

/* An instance's life */

FMI2_Export const char *fmi2GetTypesPlatform(void) {
    return "default";
}

FMI2_Export const char *fmi2GetVersion(void) {
    return "2.0";
}

FMI2_Export void fmi2FreeInstance(fmi2Component c) {
    Unit *unit = (Unit *)c;
    if (unit != NULL) {
        free(unit->instance);
        free(unit);
    }
}

FMI2_Export fmi2Component fmi2Instantiate(fmi2String instance, fmi2Type type, fmi2String guid, fmi2String resources,
                                          const fmi2CallbackFunctions *functions, fmi2Boolean visible,
                                          fmi2Boolean logging) {
    (void)resources, (void)visible, (void)logging;
    Unit *unit = (Unit *)calloc(1u, sizeof(Unit));
    if ((unit == NULL) || (instance == NULL) || ((unit->instance = (char *)malloc(strlen(instance) + 1u)) == NULL)) {
        fmi2FreeInstance(unit);
        return NULL;
    }
    memcpy(unit->instance, instance, strlen(instance) + 1u);
    if (functions != NULL) {
        unit->logger = functions->logger;
        unit->environment = functions->componentEnvironment;
    }
    if ((type != fmi2CoSimulation) || (guid == NULL) || (strcmp(guid, "THE_GUID") != 0)) {
        unitLog(unit, fmi2Error, "This unit is for co-simulation, with the GUID THE_GUID.");
        fmi2FreeInstance(unit);
        return NULL;
    }
    unitReset(&unit->state);
    return unit;
}

FMI2_Export fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean logging, size_t count,
                                           const fmi2String categories[]) {
    (void)c, (void)logging, (void)count, (void)categories;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean hasTolerance, fmi2Real tolerance,
                                           fmi2Real start, fmi2Boolean hasStop, fmi2Real stop) {
    Unit *unit = (Unit *)c;
    (void)hasTolerance, (void)tolerance, (void)hasStop, (void)stop;
    unit->state.origin = start;
    unit->state.time = start;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    (void)c;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    (void)c;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real size, fmi2Boolean isFinal) {
    Unit *unit = (Unit *)c;
    UnitState *state = &unit->state;
    (void)isFinal;
    if (!((size >= 0.0) && (time + size - unitNextInstant(state) < 1e9 * unitPeriod))) {
        return unitRefuse(unit, "A step must go forward, by less than a billion periods.");
    }
    if (size == 0.0) {
        return fmi2OK;
    }
    state->slack = 1e-3 * ((size < unitPeriod) ? size : unitPeriod);
    state->time = time + size;
    state->isFresh = 0;
    while (unitNextInstant(state) < state->time - state->slack) {
        if (!unit->hasWarned && (unitNextInstant(state) > time + state->slack)) {
            unit->hasWarned = 1;
            unitLog(unit, fmi2Warning,
                    "A sample falls inside a step, so it reads old inputs. Use a step that divides THE_PERIOD.");
        }
        unitSample(state);
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2Terminate(fmi2Component c) {
    (void)c;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2Reset(fmi2Component c) {
    unitReset(&((Unit *)c)->state);
    return fmi2OK;
}

/* Variables */

FMI2_Export fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                   const fmi2Real values[]) {
    Unit *unit = (Unit *)c;
    for (size_t i = 0u; i < count; i++) {
        if (references[i] >= (fmi2ValueReference)UNIT_GIVEN) {
            return unitHasNone(unit, count);
        }
        unit->state.values[references[i]] = values[i];
        unit->state.isFresh = 1;
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                   fmi2Real values[]) {
    const UnitState state = unitShown((Unit *)c);
    for (size_t i = 0u; i < count; i++) {
        if (references[i] >= (fmi2ValueReference)UNIT_VALUES) {
            return unitHasNone((Unit *)c, count);
        }
        values[i] = state.values[references[i]];
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                      fmi2Integer values[]) {
    const UnitState state = unitShown((Unit *)c);
    for (size_t i = 0u; i < count; i++) {
        if (references[i] != 0u) {
            return unitHasNone((Unit *)c, count);
        }
        values[i] = state.status;
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                      fmi2Boolean values[]) {
#when prefers
    const UnitState state = unitShown((Unit *)c);
    for (size_t i = 0u; i < count; i++) {
        if (references[i] != 0u) {
            return unitHasNone((Unit *)c, count);
        }
        values[i] = state.overruled;
    }
    return fmi2OK;
#otherwise
    (void)references, (void)values;
    return unitHasNone((Unit *)c, count);
#end
}

FMI2_Export fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                     fmi2String values[]) {
    (void)references, (void)values;
    return unitHasNone((Unit *)c, count);
}

FMI2_Export fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                      const fmi2Integer values[]) {
    (void)references, (void)values;
    return unitHasNone((Unit *)c, count);
}

FMI2_Export fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                      const fmi2Boolean values[]) {
    (void)references, (void)values;
    return unitHasNone((Unit *)c, count);
}

FMI2_Export fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference references[], size_t count,
                                     const fmi2String values[]) {
    (void)references, (void)values;
    return unitHasNone((Unit *)c, count);
}

/* Saved states, for a master that takes a step back */

FMI2_Export fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved) {
    if ((*saved == NULL) && ((*saved = malloc(sizeof(UnitState))) == NULL)) {
        return unitRefuse((Unit *)c, "There is no memory for a saved state.");
    }
    *(UnitState *)*saved = ((Unit *)c)->state;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved) {
    ((Unit *)c)->state = *(const UnitState *)saved;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved) {
    (void)c;
    if (saved != NULL) {
        free(*saved);
        *saved = NULL;
    }
    return fmi2OK;
}

/* Inquiries. A step is never pending, and never ends early. */

FMI2_Export fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

FMI2_Export fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    *value = ((Unit *)c)->state.time;
    return (kind == fmi2LastSuccessfulTime) ? fmi2OK : fmi2Discard;
}

FMI2_Export fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

FMI2_Export fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    (void)c;
    *value = 0;
    return (kind == fmi2Terminated) ? fmi2OK : fmi2Discard;
}

FMI2_Export fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

/* What FMI leaves optional. Importers look these up all the same. */

FMI2_Export fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size) {
    (void)saved, (void)size;
    return unitLacks((Unit *)c);
}

FMI2_Export fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[], size_t size) {
    (void)saved, (void)bytes, (void)size;
    return unitLacks((Unit *)c);
}

FMI2_Export fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                               fmi2FMUstate *saved) {
    (void)bytes, (void)size, (void)saved;
    return unitLacks((Unit *)c);
}

FMI2_Export fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                                    size_t unknownCount, const fmi2ValueReference knowns[],
                                                    size_t knownCount, const fmi2Real seeds[], fmi2Real results[]) {
    (void)unknowns, (void)unknownCount, (void)knowns, (void)knownCount, (void)seeds, (void)results;
    return unitLacks((Unit *)c);
}

FMI2_Export fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference references[],
                                                   size_t count, const fmi2Integer orders[], const fmi2Real values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return unitLacks((Unit *)c);
}

FMI2_Export fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference references[],
                                                    size_t count, const fmi2Integer orders[], fmi2Real values[]) {
    (void)references, (void)count, (void)orders, (void)values;
    return unitLacks((Unit *)c);
}

FMI2_Export fmi2Status fmi2CancelStep(fmi2Component c) {
    return unitLacks((Unit *)c);
}
