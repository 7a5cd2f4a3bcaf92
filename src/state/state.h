/*
 * The saved state: outputs, counts and line settings that outlast the process, and their text
 * format, which rtuio(8) describes. A state owns its names, belongs to one thread at a time, and
 * does no I/O.
 */
#pragma once

#include <math.h>

#include "model/config.h"
#include "platform/line_settings.h"
#include "util/memory.h"

#define STATE_VERSION 3
#define STATE_BYTES_MAX ((size_t)32 * 1024 * 1024)

/* The counts of removed points that are kept: enough to undo any one reload. */
#define STATE_REMOVED_COUNTS_MAX POINTS_MAX

/* A line setting made over the bus. It holds for as long as the config's value is `replaced`. */
struct saved_setting {
    bool present;
    int value;
    int replaced;
};

enum saved_kind {
    SAVED_NUMBER,
    SAVED_SAFE,    /* a trip or an interlock left the output at its safe value, whatever that is */
    SAVED_UNKNOWN, /* the value was lost with the file, and has not been written since */
};

struct saved_value {
    const char *name;
    bool is_counter;
    enum saved_kind kind;
    double value; /* counts only for SAVED_NUMBER; NAN: nothing is saved for this point yet */
};

static inline bool saved_value_is_empty(const struct saved_value *saved)
{
    return saved->kind == SAVED_NUMBER && isnan(saved->value);
}

/* How a state was found on disk. */
enum state_condition {
    STATE_INTACT, /* or it never existed */
    STATE_MENDED, /* only one of the two copies could be read */
    STATE_LOST,   /* neither could, so the state is empty and what it held is unknown */
};

/* A zeroed state is empty. */
struct state {
    enum state_condition condition;
    bool lacks_copy; /* a copy is missing and could not be made, so a save is due */
    struct saved_setting settings[SETTING_COUNT];
    struct saved_value *values;
    size_t value_count;
    struct arena arena;
};

enum state_parse_result {
    STATE_GOOD,
    STATE_DAMAGED,
    STATE_NEWER,
};

/* Fills an empty state, which stays empty unless the text is good. */
enum state_parse_result state_parse(struct state *state, const char *text, size_t size,
                                    struct error *error);

/* The text of the file, to be freed. */
char *state_format(const struct state *state);

/* Adds a SAVED_NUMBER. The result is valid until the next value is added. */
struct saved_value *state_add_value(struct state *state, const char *name, bool is_counter,
                                    double value);
void state_release(struct state *state);
