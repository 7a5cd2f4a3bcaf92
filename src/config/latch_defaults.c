/*
 * Decides which latches have `restore` by default. A trip lets an output run when it falls, so it
 * must survive a restart. A start does so when it rises, and must not.
 */
#include <stdlib.h>
#include <strings.h>

#include "config/loader.h"
#include "logic/starts.h"
#include "model/adapter.h"
#include "util/str.h"

static bool is_latch(const struct point_config *point)
{
    return point->kind == POINT_LOGIC && str_equal(point->adapter->name, "latch");
}

/* A plain `control` may be that of a lamp which shows a trip, unless the latch is wired as a start.
 */
static bool is_surely_start(const struct section *section, struct starts starts)
{
    const struct config_setting_t *wins = section_member(section, "wins");
    bool reset_wins = wins && strcasecmp(setting_text_at(wins, 0), "reset") == 0;
    return starts.by_rise & (1U << PATH_INTERLOCK | 1U << PATH_INTERLOCKED_CONTROL) ||
           (starts.by_rise & 1U << PATH_CONTROL && reset_wins);
}

static void set_default(struct section *section, struct point_config *latch, struct starts starts)
{
    bool is_start = is_surely_start(section, starts);
    /* A start often arms a trip, as in set = "run && !flow". That does not make it one. */
    bool is_trip = starts.by_fall && !(is_start && starts.by_fall == 1U << PATH_BEHIND_LATCH);
    /* A latch that clears an interlock is a start or a lasting permit, and only its user knows. */
    if (!is_trip && !(starts.by_rise & 1U << PATH_INTERLOCK))
        return;
    latch->retention = RETAIN_OUTPUT;
    if (is_start ||
        (starts.by_rise & 1U << PATH_CONTROL && !(starts.by_fall & 1U << PATH_INTERLOCK)))
        section_hazard(section, "restore",
                       "is left out. This latch can keep an output off, and it can also let an "
                       "output run. Add restore = true if it is a trip, which a restart must "
                       "keep, or restore = false if it is a start, which a restart must clear");
}

void set_latch_defaults(struct loader *loader)
{
    struct config *config = loader->config;
    if (!config->dependencies)
        return;
    struct starts *starts = starts_find(config);
    for (size_t i = 0; i < config->point_count; i++) {
        if (!is_latch(&config->points[i]) || !(starts[i].by_fall | starts[i].by_rise))
            continue;
        struct section section = loader_point_section(loader, i);
        if (!section_has(&section, "restore"))
            set_default(&section, &config->points[i], starts[i]);
    }
    free(starts);
}
