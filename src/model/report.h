/*
 * The errors found in a config, in the order found. A zeroed report is empty. It owns their text,
 * and belongs to one thread. Adding cannot fail.
 */
#pragma once

#include <stddef.h>

#include "base/json.h"
#include "base/memory.h"

#define REPORT_LINES_MAX 50

struct report {
    size_t errors;
    size_t line_count;
    const char *lines[REPORT_LINES_MAX + 1];
    struct arena arena;
};

/* Lines beyond the limit give way to one that says so. Control characters are replaced. */
void report_add(struct report *report, const char *format, ...) PRINTF_LIKE(2);

void report_log(const struct report *report);
json_t *report_to_json(const struct report *report);
void report_release(struct report *report);
