/*
 * The runtime folder. It holds a lock, the control socket, and a copy of the config in force.
 * That copy is there just while outputs may be unsafe, so that after a crash `rtuio make-safe`
 * drives the hardware that was in use, whatever has since happened to the file in /etc.
 */
#pragma once

#include <limits.h>

#include "model/config.h"

struct runtime {
    const char *path;
    int folder; /* -1 if it could not be claimed; the other calls then do nothing */
    int lock;
};

/* Fails if a running daemon has the folder. Release it either way. */
bool runtime_claim(struct runtime *runtime, const char *path, struct error *error);
void runtime_release(struct runtime *runtime);

void runtime_record_config(struct runtime *runtime, const struct config *config);
void runtime_forget_config(struct runtime *runtime);

/* NULL, with nothing in the report, if none is recorded. */
struct config *runtime_load_config(struct runtime *runtime, struct report *report);
