/* Loads and prepares the config of a reload on a thread of its own. For the main thread. */
#pragma once

#include "daemon/daemon.h"
#include "daemon/preparation.h"

struct background_load;

/*
 * `old` must stay in force until the load is finished or cancelled. `done_fd` is signalled when it
 * can be finished. Returns NULL if there is no thread to be had.
 */
struct background_load *background_load_start(const struct daemon_options *options,
                                              struct threads *threads, const struct config *old,
                                              int done_fd, struct error *error);

/* Call after the signal. Returns NULL if it has failed. The result lasts as long as the load. */
struct preparation *background_load_finish(struct background_load *load, struct report *report);
void background_load_free(struct background_load *load);

/* Frees a load that has not been finished. One that still reads or parses is not waited for. */
void background_load_cancel(struct background_load *load);
