/*
 * The runtime directory. It holds a lock, the sockets, a copy of the config in force, and a copy of
 * each earlier config that has leaving outputs: outputs that a reload has removed, and that are not
 * yet known to be safe. The copies exist only while outputs may be unsafe. After a crash they tell
 * `rtuio make-safe` or the next start which hardware was in use, even if the file in /etc has
 * changed.
 *
 * For the main thread. If a copy cannot be written, the previous one stays.
 */
#pragma once

#include <limits.h>

#include "core/threads.h"

struct runtime {
    const char *path;
    int dir; /* -1 if the directory could not be claimed; the other calls then do nothing */
    int lock;
    int copies_dir; /* the same as `dir`, or -1 if no copies are to be written or read */

    /* The copies of earlier configs, in the order of their files. */
    struct leaving_copy {
        uint64_t config_number;
        size_t output_count;
    } * leaving;
    size_t leaving_count;
    size_t forgotten_outputs; /* as last recorded */
};

enum runtime_claim {
    RUNTIME_OURS,
    RUNTIME_IN_USE, /* by a running daemon */
    RUNTIME_UNUSABLE,
};

/* Creates and locks the directory. Call runtime_release() whatever the result. */
enum runtime_claim runtime_claim(struct runtime *runtime, const char *path, struct error *error);
void runtime_release(struct runtime *runtime);

bool runtime_record_config(struct runtime *runtime, const struct config *config,
                           struct error *error);

/* Notes which config the core has made of the next copy that runtime_load_leaving_outputs() gave.
 */
void runtime_adopt_leaving_copy(struct runtime *runtime, uint64_t config_number);

/* Adds a copy of a config that is about to be replaced, with all its outputs as leaving. */
bool runtime_record_outgoing(struct runtime *runtime, const struct config *config,
                             uint64_t config_number, struct error *error);

/*
 * Strikes from the copies the outputs that the core no longer has as leaving, and deletes those
 * that have none left.
 */
bool runtime_update_leaving_outputs(struct runtime *runtime, struct threads *threads,
                                    struct error *error);

/* How many unsafe outputs an earlier process had stopped listing. */
size_t runtime_load_forgotten_outputs(struct runtime *runtime);

/* Deletes the copies. Call it once all outputs are safe. */
void runtime_delete_copies(struct runtime *runtime);

/*
 * Loads the copy of the config in force. Returns NULL, with nothing in the report, if there is
 * none.
 */
struct config *runtime_load_config(struct runtime *runtime, struct report *report);

/*
 * Loads the first earlier config that has not been adopted, in the same way. `leaving` gets an
 * array with a flag for each point, which the caller frees.
 */
struct config *runtime_load_leaving_outputs(struct runtime *runtime, bool **leaving,
                                            struct report *report);
