/* Loads a config's text into a validated model. Reads files, touches no hardware; thread-safe. */
#pragma once

#include "model/config.h"

/* These return NULL and add the errors that they find to the report, which must have none yet. */
struct config *config_load(const char *path, struct report *report);
struct config *config_parse(const char *name, const char *bytes, size_t size,
                            struct report *report);

/*
 * Also sets `*digest` to a hash of the text, with its includes. If that was not 0 and has changed,
 * nothing is parsed, and the result is NULL with no error.
 */
struct config *config_load_with_digest(const char *path, uint64_t *digest, struct report *report);

/*
 * Loads the saved copy of a config that has run. Hazards are accepted, since that config's outputs
 * must be made safe regardless. For the same reason, the report may hold errors of other copies.
 */
struct config *config_load_copy(const char *path, struct report *report);
