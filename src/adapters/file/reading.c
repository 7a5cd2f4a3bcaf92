/* Reads a file that another program may be in the middle of writing. */
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "adapters/file/file_input.h"
#include "base/clock.h"
#include "base/file.h"
#include "base/text.h"

#define FILE_BYTES_MAX 65536
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

#define LOOK_AGAIN_NS (20 * NS_PER_MS)
#define PATIENCE_NS (300 * NS_PER_MS)

/* A writer has given up ending its lines if it leaves one open, or all, for this long. */
#define ONE_LEFT_OPEN_NS (3 * NS_PER_S)
#define ALL_LEFT_OPEN_NS (60 * NS_PER_S)

/* A pattern gets round names like hwmon3, which change from boot to boot. */
static bool resolve(const char *pattern, char path[PATH_MAX], struct error *error)
{
    glob_t paths = {0};
    glob(pattern, GLOB_NOCHECK, NULL, &paths);
    size_t count = paths.gl_pathc;
    snprintf(path, PATH_MAX, "%s", count ? paths.gl_pathv[0] : pattern);
    globfree(&paths);
    return count <= 1 || fail(error, "%s matches %zu files, and must match one", pattern, count);
}

static char *look(struct file_reading *reading, const char *pattern)
{
    const char *path = reading->path;
    struct error *error = &reading->failure;
    struct stat status;
    size_t size;
    reading->began_ns = clock_now();
    if (!resolve(pattern, reading->path, error) ||
        !(stat(path, &status) == 0 || fail_errno(error, "%s", path)) ||
        !(S_ISREG(status.st_mode) || fail(error, "%s is not a plain file", path)))
        return NULL;
    struct clocks clocks = clocks_read();
    age_note_look(&reading->age, &status, &clocks);

    char *text = file_read(AT_FDCWD, path, FILE_BYTES_MAX, &size);
    if (!text) {
        error_set_errno(error, "%s", path);
    } else if (strlen(text) != size) {
        error_set(error, "%s is not ASCII or UTF-8 text", path);
        free(text);
        text = NULL;
    } else if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) {
        memmove(text, text + strlen(BYTE_ORDER_MARK), size + 1 - strlen(BYTE_ORDER_MARK));
    }
    return text;
}

static size_t ended_length(const char *text)
{
    size_t length = strlen(text);
    while (length && text[length - 1] != '\n' && text[length - 1] != '\r')
        length--;
    return length;
}

static bool is_open(const char *text)
{
    return text && (!text[0] || text[ended_length(text)]);
}

static size_t count_lines(const char *text)
{
    size_t count = text != NULL;
    for (; text && *text; text++)
        count += *text == '\n';
    return count;
}

static bool has_grown(const char *before, const char *after)
{
    return !before || !after || !after[0] ||
           (strlen(after) > strlen(before) && strncmp(before, after, strlen(before)) == 0);
}

/* A script's `>` leaves the file empty for a moment, and then fills it piece by piece. */
static char *await_rest(struct file_reading *reading, const char *pattern, char *text)
{
    int64_t limit_ns = clock_now() + PATIENCE_NS;
    for (bool unfinished = true; unfinished && clock_now() < limit_ns;) {
        clock_sleep_until(clock_now() + LOOK_AGAIN_NS);
        char *next = look(reading, pattern);
        unfinished =
            is_open(next) && (reading->habit != HABIT_LEAVES_OPEN || has_grown(text, next));
        free(text);
        text = next;
    }
    return text;
}

static void learn_habit(struct file_reading *reading, const char *text)
{
    int64_t now_ns = reading->ended_ns;
    if (!text || !text[0])
        return;
    if (!is_open(text)) {
        reading->habit = HABIT_ENDS_LINES;
        reading->whole_ns = now_ns;
    } else if (reading->habit == HABIT_UNKNOWN ||
               now_ns > reading->age.changed_ns + ONE_LEFT_OPEN_NS ||
               now_ns > reading->whole_ns + ALL_LEFT_OPEN_NS) {
        reading->habit = HABIT_LEAVES_OPEN;
    }
}

void reading_take(struct file_reading *reading, const char *pattern)
{
    if (reading->text && !is_open(reading->text))
        reading->whole_ns = clock_now(); /* however seldom it is read */
    char *text = look(reading, pattern);
    if (!text_equal(text, reading->text) &&
        (is_open(text) || count_lines(text) < count_lines(reading->text)))
        text = await_rest(reading, pattern, text);
    if (reading->text && !text)
        reading->news |= NEWS_LOST;
    reading->ended_ns = clock_now();
    learn_habit(reading, text);
    free(reading->text);
    reading->text = text;
}

size_t reading_whole_length(const struct file_reading *reading)
{
    return reading->habit == HABIT_ENDS_LINES ? ended_length(reading->text) : strlen(reading->text);
}
