/*
 * The errors and warnings found in a config, in the order found. A zeroed report is empty. It owns
 * their text, and belongs to one thread. Adding cannot fail.
 */
#pragma once

#include <stddef.h>

#include "base/json.h"
#include "base/memory.h"

#define REPORT_LINES_MAX 50

/* Something that loads, and probably does not mean what its author thinks. */
struct warning {
    const char *subject; /* file, line and key */
    const char *text;
};

struct warnings {
    struct warning *items;
    size_t count;
};

struct report {
    size_t errors;
    size_t line_count;
    const char *lines[REPORT_LINES_MAX + 1];
    struct warnings warnings;
    struct arena arena;
};

/* Lines beyond the limit give way to one that says so. Control characters are replaced. */
void report_add(struct report *report, const char *format, ...) PRINTF_LIKE(2);

/* The same limit holds. A warning is no error, and report_log() leaves it out. */
void report_warn(struct report *report, const char *subject, const char *text);

struct warnings warnings_copy(struct warnings warnings, struct arena *arena);

void report_log(const struct report *report);
json_t *report_to_json(const struct report *report);
void report_release(struct report *report);
