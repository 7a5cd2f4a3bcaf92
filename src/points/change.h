/* Everything that one request asks for, already validated. It is applied whole or not at all. */
#pragma once

#include "model/config.h"
#include "model/module_status.h"

/* The most coils that function 0F can carry. */
#define CHANGE_WRITES_MAX 1968

struct point_write {
    size_t point;
    enum field field; /* FIELD_VALUE, or the extreme to reset */
    double value;
};

struct change {
    struct status_change status;
    size_t write_count;
    struct point_write writes[CHANGE_WRITES_MAX];
};

/* Returns once the change is on the hardware and the disk, or false with nothing changed. */
typedef bool commit_function(void *context, const struct change *change);

static inline void change_clear(struct change *change)
{
    change->status = (struct status_change){.line = {.values = {UNSET, UNSET, UNSET}}};
    change->write_count = 0;
}

struct image;

/* Adds a value that lies in its point's range. Returns false if the point refuses it. */
bool change_add(struct change *change, const struct image *image, size_t index, double value,
                const struct module_status *status);

/* The settings that follow from `line` and the change. */
static inline struct line_settings change_line(const struct change *change,
                                               struct line_settings line)
{
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        if (change->status.line.values[setting] != UNSET)
            line.values[setting] = change->status.line.values[setting];
    }
    return line;
}
