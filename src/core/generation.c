/* Counts the references to a config, which outlives a reload while a channel or job needs it. */
#include <stdlib.h>

#include "core/core_private.h"

struct generation *generation_create(struct config *config)
{
    struct generation *generation = xcalloc(1, sizeof *generation);
    *generation = (struct generation){config, 1};
    return generation;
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
    config_free(generation->config);
    free(generation);
}
