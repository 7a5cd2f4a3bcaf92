/*
 * Gives the core a config, at the start or at a reload, changing only what differs. Matching,
 * sorting, allocating and freeing happen without the core's lock:
 *
 *   reload_prepare() --> core_commit_reload(), under the lock --> reload_plan_free()
 *          +-------------------the reload is refused------------------^
 *
 * No other config may be committed between the preparation of a plan and its commit.
 */
#pragma once

#include "core/persist.h"
#include "model/hardware_id.h"

struct core;
struct reload_plan;

/* A config to apply, with the identities of its points' hardware. */
struct reload {
    struct config *config;
    const struct hardware_id *hardware_ids;
    const struct hardware_id *old_hardware_ids; /* for the old config, looked up now */
    struct line_settings base; /* the serial settings, without those that a master has written */
    const struct line_settings *fixed_line; /* if not NULL, overrides what a master has written */
    /*
     * Optional: zeroed, and of persist_runtime_size(). The core uses it until the next config has
     * been applied.
     */
    struct runtime_memory runtime_memory;
};

/*
 * Takes ownership of the config. `old` is the config in force, or NULL. Any thread may call this.
 * The commit reads `reload` again, all but its `hardware_ids`.
 */
struct reload_plan *reload_prepare(const struct config *old, const struct reload *reload);

/* What the commit sets going, and the plan does not hold. */
struct reload_needs {
    size_t devices;      /* the most that are added; each needs a worker */
    size_t moved_points; /* whose hardware is opened or released */
};

struct reload_needs reload_needs(const struct reload_plan *plan);

void core_commit_reload(struct core *core, struct reload_plan *plan, int64_t now_ns);

/* Frees what the commit has replaced, or the new config if there was no commit. */
void reload_plan_free(struct reload_plan *plan);

/* All three steps, for a core that no other thread waits for. */
void core_apply_config(struct core *core, const struct reload *reload, int64_t now_ns);

/*
 * Takes ownership of a config only to make its outputs safe, before any other is applied. `chosen`,
 * if not NULL, selects among its points. If several such configs have the same hardware, the last
 * counts. Returns the config's number.
 */
uint64_t core_release_outputs(struct core *core, struct config *config,
                              const struct hardware_id *hardware_ids, const bool *chosen,
                              int64_t now_ns);

/* The number of the config in force, as in `struct problem`. */
uint64_t core_config_number(const struct core *core);

/*
 * Takes the configs that nothing uses any more, so that they can be freed without the lock. The
 * status wake-up is signalled when there is one.
 */
struct generation *core_take_retired(struct core *core);
void generations_free(struct generation *retired);
