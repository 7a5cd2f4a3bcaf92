/*
 * The files that hold the runtime state, mapped into memory. Each config gets a file of its own.
 * The two names alternate, and the core discards the old file's content once the new one is
 * complete, so a kill during a reload leaves one that is good.
 *
 * One thread at a time; any call may block.
 */
#pragma once

#include "state/runtime_state.h"
#include "util/error.h"

struct runtime_files {
    int dir;           /* not owned; -1 if nothing is to be kept */
    unsigned in_force; /* the index of the file in force; the other is the next config's */
    struct runtime_memory memories[2];
};

/*
 * Returns the memory that the last process left. There is none if the system has been booted since,
 * or if that was another build, whose blocks may have other layouts.
 */
struct runtime_memory runtime_files_open(struct runtime_files *files, int dir);

/* Creates zeroed memory for the next config. With a `size` of 0 there is none, and no file. */
bool runtime_files_prepare(struct runtime_files *files, size_t size, struct runtime_memory *memory,
                           struct error *error);

/* Call at the end of each start and reload. Removes the file that the core does not use. */
void runtime_files_finish(struct runtime_files *files, bool config_was_applied);

/* For a daemon that is not running. Returns true if there was a file to remove. */
bool runtime_files_remove(int dir);
