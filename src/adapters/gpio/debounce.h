/*
 * Accepts a level once it has lasted, by the kernel's time stamps: a late reader loses nothing. It
 * belongs to its point's worker, does no I/O, and cannot fail.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct debounce {
    int64_t settle_ns;
    bool stable;
    bool latest;
    int64_t latest_since_ns;
};

/* Says that the line is at `level` at `time_ns`. Returns whether `stable` changed. */
bool debounce_feed(struct debounce *debounce, bool level, int64_t time_ns);

/* When to feed it again if no edge comes, or NEVER. */
int64_t debounce_deadline(const struct debounce *debounce);
