/* Finds points by name while the config loads, and refuses a name that is used twice. */
#include <search.h>
#include <stdio.h>
#include <string.h>

#include "config/loader.h"
#include "util/str.h"

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct named_points *)a)->name, ((const struct named_points *)b)->name);
}

struct named_points *name_tree_add(void **tree, struct arena *arena, struct named_points wanted)
{
    struct named_points *copy = arena_copy(arena, &wanted, sizeof wanted);
    return *(struct named_points **)xcheck(tsearch(copy, tree, compare_names));
}

struct named_points *loader_add_point_name(struct loader *loader, struct section *section,
                                           struct named_points wanted)
{
    struct named_points *holder = name_tree_add(&loader->names, &loader->scratch, wanted);
    if (holder->origin == wanted.origin)
        return holder;
    section_fail(section, "name", "\"%s\" is taken by the point at %s; names must differ",
                 wanted.name, holder->origin);
    return NULL;
}

const struct named_points *loader_lookup_points(const struct loader *loader, const char *name)
{
    struct named_points wanted = {.name = name};
    struct named_points **found = tfind(&wanted, &loader->names, compare_names);
    return found ? *found : NULL;
}

const struct named_points *loader_find_points(struct loader *loader, struct section *section,
                                              const char *key, const char *name)
{
    const struct named_points *found = loader_lookup_points(loader, name);
    if (found)
        return found->count ? found : NULL;

    const struct config *config = loader->config;
    char hint[120] = "";
    bool will_be_shown = section->report->line_count < REPORT_LINES_MAX;
    for (size_t i = 0; will_be_shown && !hint[0] && i < config->point_count; i++) {
        if (str_resembles(name, config->points[i].name))
            snprintf(hint, sizeof hint, " (did you mean \"%s\"?)", config->points[i].name);
    }
    section_fail(section, key, "no point is called \"%s\"%s; it must be a name from `points`", name,
                 hint);
    return NULL;
}
