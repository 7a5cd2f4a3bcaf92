/* What `rtuio web` and `rtuio mqtt` have in common as programs and as services. */
#pragma once

#include <limits.h>

#include "cli/command.h"

#define COMPANION_OPTIONS                                                                          \
    {"allow-write", 0, "POINT", "let this point be written; may be repeated"},                     \
        {"options", 0, "FILE", "read more options from it, one on each line"},                     \
        {"grant", 0, "USER", "for the service: give USER those points, and end"}, NAME_OPTION

/* Reads --options, and then does --grant or calls `serve`. */
int launch(const struct invocation *call, int (*serve)(const struct invocation *call));

/* --password-file, or else COMMAND.password beside the file of --options. False if there is none.
 */
bool launch_find_password(const struct invocation *call, char path[PATH_MAX]);

/* The whole of a small file that an option names, to be freed. It prints a failure. */
char *launch_read_file(const struct invocation *call, const char *what, const char *path);

/* A descriptor that is readable once SIGTERM or SIGINT has come. Call it before any thread starts.
 */
int launch_catch_stop(void);
