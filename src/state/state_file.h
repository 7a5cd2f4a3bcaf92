/*
 * The state file on disk, and its copy. A save succeeds only once both hold it, so either alone has
 * all that was acknowledged. One thread at a time; any call may block.
 */
#pragma once

#include <limits.h>

#include "state/state.h"

#define STATE_FILE "state"
#define STATE_COPY "state.copy"

struct state_file {
    char path[PATH_MAX + 8];
    int dir;       /* locked against other processes for as long as it is open */
    char *on_disk; /* the text of both copies; empty if one is missing, and NULL if unknown */
    char *drafted; /* the text of the temporary files; NULL if there are none */
    bool in_use;   /* by another process */
    struct error refusal; /* why the file must not be written; empty if it may */
};

/*
 * Reads the file, or else its copy, into an empty state, and sets the state's `condition`. A
 * damaged file is moved aside, logged, and replaced from the other. Returns false, and then never
 * writes, if the files are in use, newer or inaccessible. Call state_file_close() either way.
 */
bool state_file_open(struct state_file *file, const char *dir, struct state *state);

/*
 * Writes the text to temporary files. That proves that it can be saved, and makes
 * state_file_write() of the same text quick. Takes ownership of `text`.
 */
bool state_file_prepare(struct state_file *file, char *text, struct error *error);

/*
 * Saves the text, unless the file holds it already. Takes ownership of `text`. After a failure the
 * file is as it was, unless `on_disk` is NULL.
 */
bool state_file_write(struct state_file *file, char *text, struct error *error);

void state_file_close(struct state_file *file);
