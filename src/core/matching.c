#include "core/matching.h"

#include <stdlib.h>
#include <string.h>

#include "model/adapter.h"
#include "util/str.h"

/* The points of both configs are numbered in one series of entries, the old ones first. */
struct matching {
    struct identified_config old;
    struct identified_config new;
    uint32_t old_count;
    struct match *matches;
};

static bool is_new(const struct matching *matching, uint32_t entry)
{
    return entry >= matching->old_count;
}

static const struct point_config *point_of(const struct matching *matching, uint32_t entry)
{
    return is_new(matching, entry) ? &matching->new.config->points[entry - matching->old_count]
                                   : &matching->old.config->points[entry];
}

static const char *hardware_of(const struct matching *matching, uint32_t entry)
{
    return is_new(matching, entry) ? matching->new.ids[entry - matching->old_count].hardware
                                   : matching->old.ids[entry].hardware;
}

static struct match *match_of(const struct matching *matching, uint32_t new_entry)
{
    return &matching->matches[new_entry - matching->old_count];
}

static int compare_hardware(const struct matching *matching, uint32_t a, uint32_t b)
{
    int order = strcmp(hardware_of(matching, a), hardware_of(matching, b));
    if (order == 0)
        order = strcmp(point_of(matching, a)->adapter->name, point_of(matching, b)->adapter->name);
    return order ? order : (int)point_of(matching, a)->kind - (int)point_of(matching, b)->kind;
}

static int by_name(const void *left, const void *right, void *matching)
{
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    int order = strcmp(point_of(matching, a)->name, point_of(matching, b)->name);
    return order ? order : (a > b) - (a < b);
}

static int by_hardware_and_name(const void *left, const void *right, void *matching)
{
    int order = compare_hardware(matching, *(const uint32_t *)left, *(const uint32_t *)right);
    return order ? order : by_name(left, right, matching);
}

static bool are_old_and_new_of_one_name(const struct matching *matching, const uint32_t *pair)
{
    return !is_new(matching, pair[0]) && is_new(matching, pair[1]) &&
           str_equal(point_of(matching, pair[0])->name, point_of(matching, pair[1])->name);
}

/*
 * Matches entries that have the same hardware, first by name. If only one point can own the
 * hardware, the rest are matched too: such a point has only been renamed.
 */
static void match_within_hardware(const struct matching *matching, uint32_t *entries, size_t count)
{
    const struct point_config *first = point_of(matching, entries[0]);
    size_t unmatched = 0;
    for (size_t i = 0; i < count; i++) {
        if (i + 1 < count && are_old_and_new_of_one_name(matching, &entries[i])) {
            match_of(matching, entries[i + 1])->same_hardware = entries[i];
            i++;
        } else {
            entries[unmatched++] = entries[i];
        }
    }
    if (first->kind != POINT_OUTPUT && !first->driver->exclusive)
        return;
    size_t old = 0;
    for (size_t i = 0; i < unmatched; i++) {
        while (old < unmatched && is_new(matching, entries[old]))
            old++;
        if (old < unmatched && is_new(matching, entries[i]))
            match_of(matching, entries[i])->same_hardware = entries[old++];
    }
}

static void match_by_hardware(struct matching *matching, uint32_t *entries, size_t count)
{
    for (uint32_t entry = 0; entry < count; entry++)
        entries[entry] = entry;
    qsort_r(entries, count, sizeof *entries, by_hardware_and_name, matching);
    for (size_t end, first = 0; first < count; first = end) {
        end = first + 1;
        while (end < count && compare_hardware(matching, entries[first], entries[end]) == 0)
            end++;
        match_within_hardware(matching, entries + first, end - first);
    }
}

static void match_outputs_by_name(struct matching *matching, uint32_t *entries, size_t count)
{
    size_t outputs = 0;
    for (uint32_t entry = 0; entry < count; entry++) {
        if (point_of(matching, entry)->kind == POINT_OUTPUT)
            entries[outputs++] = entry;
    }
    qsort_r(entries, outputs, sizeof *entries, by_name, matching);
    for (size_t i = 0; i + 1 < outputs; i++) {
        if (are_old_and_new_of_one_name(matching, &entries[i]))
            match_of(matching, entries[i + 1])->same_name = entries[i];
    }
}

struct match *match_points(struct identified_config old, struct identified_config new)
{
    struct match *matches = xcalloc(new.config->point_count, sizeof *matches);
    for (size_t i = 0; i < new.config->point_count; i++)
        matches[i] = (struct match){NO_MATCH, NO_MATCH};
    if (!old.config)
        return matches;

    struct matching matching = {old, new, (uint32_t)old.config->point_count, matches};
    size_t count = old.config->point_count + new.config->point_count;
    uint32_t *entries = xcalloc(count, sizeof *entries);
    match_by_hardware(&matching, entries, count);
    match_outputs_by_name(&matching, entries, count);
    free(entries);
    return matches;
}
