/*
 * The preprocessor in front of libconfig. It reads @include relative to the including file, drops
 * comments and trailing commas, writes every integer as 64 bits, and names the cause of a syntax
 * error. Errors go to the report.
 *
 * Left alone, libconfig 1.5, 1.7 and 1.8 disagree on `010`, trailing commas and a last comment with
 * no newline, cut oversized integers silently, and say only "syntax error" about the rest.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "model/origins.h"
#include "model/report.h"
#include "util/memory.h"

#define SOURCE_BYTES_MAX ((size_t)16 * 1024 * 1024)

/* The prepared text can be longer than its files: `a,` becomes `{ verbatim = "a"; },`. */
#define PREPARED_BYTES_MAX (16 * SOURCE_BYTES_MAX)

struct source {
    size_t bytes_max; /* of all its files together */
    char *text;
    size_t length;
    struct origins origins;
    struct arena arena;
};

/* `source` starts zeroed but for `bytes_max`. Release it if this succeeds. */
bool source_prepare(struct source *source, const char *name, const char *bytes, size_t size,
                    struct report *report);

void source_release(struct source *source);
