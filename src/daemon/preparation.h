/*
 * Takes all that a loaded config needs before anything changes: its records in the core, its
 * workers, and room for its descriptors. The config in force runs on meanwhile.
 */
#pragma once

#include "core/threads.h"
#include "daemon/switches.h"

struct preparation {
    struct threads *threads;
    struct reload reload;
    struct reload_plan *plan;
    struct base_settings base;
    json_t *warnings;
    struct arena arena;
};

/* Whether the daemon can have the threads and descriptors that it needs with any config. */
bool preparation_check_minimum(struct error *error);

/*
 * Takes ownership of `config`. `old` is the config in force, or NULL. Release the preparation
 * whatever the result, and do not move it before. One thread at a time may call these.
 */
bool preparation_make(struct preparation *preparation, struct threads *threads,
                      const struct config *old, struct config *config, struct error *error);

/* Gives back whatever has not been committed. A zeroed preparation has nothing. */
void preparation_release(struct preparation *preparation);
