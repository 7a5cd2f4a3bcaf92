/* A number from a file: hwmon, 1-Wire, or what a script leaves there. */
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "adapters/text/pick.h"
#include "base/clock.h"
#include "base/file.h"
#include "model/adapter.h"
#include "platform/permission.h"

#define FILE_BYTES_MAX 65536
#define REWRITE_NS (20 * NS_PER_MS)

struct settings {
    const char *path;
    struct pick pick;
    double scale;
    int max_age_s;
};

static const struct key keys[] = {
    {KEY(struct settings, path, KEY_TEXT), .min = 1, .max = 1024, .required = true},
    PICK_KEYS(struct settings),
    {KEY(struct settings, scale, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {KEY(struct settings, max_age_s, KEY_INTEGER), .min = 1, .max = 864000000},
    {0},
};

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

static bool read_once(const struct settings *settings, const char *path, double *value,
                      struct error *error)
{
    struct stat status;
    size_t size;
    if (stat(path, &status) != 0)
        return fail_errno(error, "%s", path);
    if (!S_ISREG(status.st_mode))
        return fail(error, "%s is not a plain file", path);
    if (settings->max_age_s && time(NULL) - status.st_mtime > settings->max_age_s)
        return fail(error, "%s has not been written for more than %d s", path, settings->max_age_s);

    char *text = file_read(AT_FDCWD, path, FILE_BYTES_MAX, &size);
    if (!text)
        return fail_errno(error, "%s", path);
    const char *start = text + (strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
    bool good = strlen(text) == size ? pick_value(&settings->pick, start, start, value, error)
                                     : fail(error, "it is not ASCII or UTF-8 text");
    if (!good)
        error_prefix(error, "%s", path);
    free(text);
    return good;
}

static bool read_file(void *handle, const struct point_config *point, struct sample *sample,
                      struct error *error)
{
    const struct settings *settings = point->settings;
    char path[PATH_MAX];
    if (!resolve(settings->path, path, error))
        return false;
    /* A script's `>` leaves the file empty for a moment. */
    if (!read_once(settings, path, &sample->raw, error)) {
        clock_sleep_until(clock_now() + REWRITE_NS);
        if (!read_once(settings, path, &sample->raw, error))
            return false;
    }
    sample->raw *= settings->scale;
    return true;
}

static bool inspect(const struct point_config *point, struct error *finding)
{
    const struct settings *settings = point->settings;
    char path[PATH_MAX];
    struct sample sample;
    if (!read_file(NULL, point, &sample, finding) || !resolve(settings->path, path, finding) ||
        !permission_check_file(path, false, finding))
        return false;
    error_set(finding, "%s reads %.6g", path, sample.raw);
    return true;
}

static const struct driver driver = {.period_ms = 1000, .read = read_file, .inspect = inspect};

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct settings *settings = point->settings;
    if (index > 0 && !settings->pick.item)
        return section_fail(section, "count", "needs `item` to go on from");
    point->kind = POINT_INPUT;
    point->driver = &driver;
    point->device = settings->path;
    point->channel = settings->path;
    return pick_configure(section, point, &settings->pick, index);
}

const struct adapter file_adapter = {
    .name = "file",
    .keys = keys,
    .defaults = &(const struct settings){.scale = 1},
    .settings_size = sizeof(struct settings),
    .configure = configure,
};
