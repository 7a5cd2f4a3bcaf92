/* Counts the references to a config, which outlives a reload while a channel or job needs it. */
#include <stdlib.h>

#include "core/core_private.h"

struct generation *generation_create(struct config *config)
{
    struct generation *generation = xcalloc(1, sizeof *generation);
    *generation = (struct generation){.config = config, .references = 1};
    return generation;
}

const char *generation_keep_text(struct generation *generation, const char *text)
{
    return arena_format(&generation->arena, "%s", text);
}

struct generation *generation_hold(struct generation *generation)
{
    generation->references++;
    return generation;
}

void generation_drop(struct generation *generation)
{
    if (!generation || --generation->references > 0)
        return;
    struct core *core = generation->core;
    if (!core) {
        generations_free(generation);
        return;
    }
    core->generation_count--;
    generation->next_retired = core->retired;
    core->retired = generation;
    core_wake(core, core->wakeups.status);
}

struct generation *core_take_retired(struct core *core)
{
    struct generation *retired = core->retired;
    core->retired = NULL;
    return retired;
}

void generations_free(struct generation *retired)
{
    for (struct generation *next; retired; retired = next) {
        next = retired->next_retired;
        config_free(retired->config);
        arena_release(&retired->arena);
        free(retired);
    }
}

uint64_t core_config_number(const struct core *core)
{
    return core->generation->number;
}
