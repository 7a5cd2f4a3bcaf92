#include "adapters/file/reader.h"

#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "adapters/text/pick.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/str.h"

#define FILE_BYTES_MAX 65536

/* How often, and for how long, a file that is being written is read again. */
#define REREAD_PERIOD_NS (20 * NS_PER_MS)
#define REREAD_LIMIT_NS (300 * NS_PER_MS)

/* Wildcards get round names like hwmon3, which change from boot to boot. */
static bool resolve_path(const char *pattern, char path[PATH_MAX], struct error *error)
{
    glob_t paths = {0};
    glob(pattern, GLOB_NOCHECK, NULL, &paths);
    size_t count = paths.gl_pathc;
    snprintf(path, PATH_MAX, "%s", count ? paths.gl_pathv[0] : pattern);
    globfree(&paths);
    return count <= 1 || fail(error, "%s matches %zu files, and must match one", pattern, count);
}

/* Returns the text, to be freed; or NULL, with the cause in `reader->failure`. */
static char *read_once(struct file_reader *reader, const char *path_pattern)
{
    const char *path = reader->path;
    struct error *error = &reader->failure;
    struct stat status;
    size_t size;
    reader->began_ns = clock_now();
    if (!resolve_path(path_pattern, reader->path, error) ||
        !(stat(path, &status) == 0 || fail_errno(error, "%s", path)) ||
        !(S_ISREG(status.st_mode) || fail(error, "%s is not a plain file", path)))
        return NULL;
    struct clocks clocks = clocks_read();
    file_age_update(&reader->age, &status, &clocks);

    char *text = file_read(AT_FDCWD, path, FILE_BYTES_MAX, &size);
    if (!text) {
        error_set_errno(error, "%s", path);
    } else if (strlen(text) != size || !str_is_utf8(text)) {
        error_set(error, "%s is not UTF-8 text: it holds %s", path,
                  strlen(text) != size ? "zero bytes, as UTF-16 does"
                                       : "bytes of another encoding, such as Latin-1");
        free(text);
        text = NULL;
    } else {
        size_t mark = str_bom_length(text);
        memmove(text, text + mark, size + 1 - mark);
    }
    return text;
}

size_t file_complete_length(const char *text)
{
    size_t length = strlen(text);
    while (length && !strchr("\r\n}]", text[length - 1]))
        length--;
    return length;
}

static bool is_incomplete(const char *text)
{
    return text && (!text[0] || text[file_complete_length(text)]);
}

static size_t count_lines(const char *text)
{
    size_t count = text != NULL;
    for (; text && *text; text++)
        count += *text == '\n';
    return count;
}

/* A script's `>` leaves the file empty for a moment, and then fills it piece by piece. */
static char *wait_for_writer(struct file_reader *reader, const char *path_pattern,
                             bool needs_line_end, char *text)
{
    int64_t limit_ns = clock_now() + REREAD_LIMIT_NS;
    for (bool writing = true; writing && clock_now() < limit_ns;) {
        clock_sleep_until(clock_now() + REREAD_PERIOD_NS);
        char *next = read_once(reader, path_pattern);
        writing = is_incomplete(next) && (needs_line_end || !next[0] || !str_equal(text, next));
        free(text);
        text = next;
    }
    return text;
}

void file_reader_read(struct file_reader *reader, const char *path_pattern, bool needs_line_end)
{
    char *text = read_once(reader, path_pattern);
    /* A file that has lost lines, or has gone, is most likely being written again. */
    if (!str_equal(text, reader->text) &&
        (is_incomplete(text) || count_lines(text) < count_lines(reader->text)))
        text = wait_for_writer(reader, path_pattern, needs_line_end, text);
    free(reader->text);
    reader->text = text;
}
