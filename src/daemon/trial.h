/*
 * Loads a config only after a trial in a child process has shown that it fits in memory.
 *
 * Neither libconfig nor the loader can back out of a failed allocation, and without a limit the
 * kernel would kill the daemon rather than fail one. So the child, which is this program under the
 * name TRIAL_PROGRAM, limits itself to the memory that the daemon has left, and then does all that
 * the daemon will do with the config, short of starting threads.
 */
#pragma once

#include "model/config.h"

#define TRIAL_PROGRAM "rtuio-trial"

/* Memory that a config must leave free, for the daemon's everyday work. */
#define MEMORY_RESERVE ((uint64_t)4 * 1024 * 1024)

struct trial {
    const char *path;
    bool ignores_hazards; /* of the hardware; for a simulation */
    uint64_t held_back;   /* bytes that the caller needs besides */
    bool is_config_bad;   /* set on failure, unless the cause is a shortage */
};

/* Returns NULL with the errors in the report. Any thread may call it. */
struct config *trial_load_config(struct trial *trial, struct report *report);

/* The child's main(). */
int trial_main(int argc, char **argv);
