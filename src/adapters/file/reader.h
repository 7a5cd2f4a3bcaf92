/*
 * Reads a text file that another program may be in the middle of writing. Each path has one reader
 * and one worker thread, which alone uses it. One read serves all of the points of the path.
 */
#pragma once

#include <limits.h>

#include "adapters/file/age.h"
#include "model/adapter.h"

/* The result of the last read, by which the next one tells a half-written file. Starts zeroed. */
struct file_reader {
    char path[PATH_MAX];  /* with any wildcards resolved */
    char *text;           /* UTF-8 with no byte-order mark; NULL if the read failed */
    struct error failure; /* why it failed */
    int64_t began_ns;
    struct file_age age;
};

/*
 * Reads the file, and waits briefly for a writer that is part way through. Unless `needs_line_end`,
 * a last line with no line end is not waited for once two reads agree.
 */
void file_reader_read(struct file_reader *reader, const char *path_pattern, bool needs_line_end);

/* How much of the text is surely complete: up to its last line end, or the } or ] of JSON. */
size_t file_complete_length(const char *text);
