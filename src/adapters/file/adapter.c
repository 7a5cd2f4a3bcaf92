/* The adapter "file": an input that reads a number from hwmon, 1-Wire or a script's output. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

#include "adapters/file/one_wire.h"
#include "adapters/file/reader.h"
#include "adapters/text/pick.h"
#include "platform/permission.h"
#include "util/clock.h"
#include "util/str.h"

#define PERIOD_MS_MEANT_AS_SECONDS 5

struct settings {
    const char *path;
    struct pick pick;
    double scale;
    int max_age_s;
    bool line_end; /* the writer ends its last line, so one with no line end is half written */
    bool output;   /* a key only so that it can be refused with advice */
};

static const struct key keys[] = {
    {KEY(struct settings, path, KEY_TEXT), .min = 1, .max = 1024, .required = true},
    PICK_KEYS(struct settings),
    {KEY(struct settings, scale, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {KEY(struct settings, max_age_s, KEY_INTEGER), .min = 0, .max = 864000000},
    {KEY(struct settings, line_end, KEY_BOOL)},
    {KEY(struct settings, output, KEY_BOOL)},
    {0},
};

static bool check_age(const struct file_reader *reader, int max_age_s, struct error *error)
{
    if (reader->age.written_ns == NEVER)
        return fail(error, "its age is unknown until it is written again, as the clock is not "
                           "to be trusted");
    return reader->began_ns - reader->age.written_ns <= max_age_s * NS_PER_S ||
           fail(error, "it has not been written for more than %d s", max_age_s);
}

static bool pick_from_text(const struct pick *pick, const char *text, double *value,
                           struct error *error)
{
    if (!one_wire_is_report(text))
        return pick_value(pick, text, text, value, error);
    const char *temperature = one_wire_check(text, error);
    struct pick thermometer = *pick;
    if (temperature && !pick->item && !pick->pattern) {
        text = temperature;
        thermometer.label = pick->label ? pick->label : "t";
    }
    return temperature && pick_value(&thermometer, text, text, value, error);
}

/* While the last line is half written, points may still read the lines before it. */
static bool pick_from_file(const struct file_reader *reader, const struct settings *settings,
                           double *value, struct error *error)
{
    const struct pick *pick = &settings->pick;
    const char *text = reader->text;
    if (!text[0])
        return fail(error, "it is empty");
    size_t length = settings->line_end ? file_complete_length(text) : strlen(text);
    const char *rest = text + length;
    if (!rest[strspn(rest, " \t")])
        return pick_from_text(pick, text, value, error);

    char *complete = xcheck(strndup(text, length));
    bool good = (pick->label || pick->item || pick->pattern) &&
                pick_from_text(pick, complete, value, error);
    free(complete);
    if (!good) {
        error_set(error, "it is half written");
        pick_quote(rest, error);
        str_append(error->text, sizeof error->text,
                   "; if its writer never ends the last line, set line_end = false");
    }
    return good;
}

static bool read_value(void *handle, const struct point_config *point, struct sample *sample,
                       struct error *error)
{
    const struct settings *settings = point->settings;
    const struct file_reader *reader = handle;
    if (!reader->text) {
        *error = reader->failure;
        return false;
    }
    if ((settings->max_age_s && !check_age(reader, settings->max_age_s, error)) ||
        !pick_from_file(reader, settings, &sample->raw, error)) {
        error_prefix(error, "%s", reader->path);
        return false;
    }
    sample->raw *= settings->scale;
    /* Read again as the file gets too old, however long the point's period is. */
    if (settings->max_age_s)
        sample->again_ns = reader->age.written_ns + settings->max_age_s * NS_PER_S + NS_PER_MS;
    return true;
}

static void read_file(void *handle, struct read_request *request)
{
    const struct settings *due = request->samples[request->due].point->settings;
    bool needs_line_end = false;
    for (size_t i = 0; i < request->count; i++)
        needs_line_end |= ((const struct settings *)request->samples[i].point->settings)->line_end;
    file_reader_read(handle, due->path, needs_line_end);
    for (size_t i = 0; i < request->count; i++)
        sample_read(request, &request->samples[i], handle);
}

static void *create(const struct device_config *device, struct device_dirs dirs)
{
    return xcalloc(1, sizeof(struct file_reader));
}

static void destroy(void *handle)
{
    free(((struct file_reader *)handle)->text);
    free(handle);
}

static bool inspect(const struct point_config *point, struct error *finding)
{
    struct file_reader *reader = create(NULL, (struct device_dirs){0});
    const struct settings *settings = point->settings;
    struct sample sample = {0};
    file_reader_read(reader, settings->path, settings->line_end);
    bool good = read_value(reader, point, &sample, finding) &&
                permission_check_file(reader->path, false, finding);
    if (good)
        error_set(finding, "%s reads %.6g", reader->path, sample.raw);
    destroy(reader);
    return good;
}

static const struct driver driver = {
    .period_ms = 1000, .read_exchange = read_file, .read = read_value, .inspect = inspect};

/* Thermal zones and hwmon give whole numbers of a small unit. */
static void check_kernel_unit(struct section *section, const struct point_config *point,
                              const char *name)
{
    bool is_power = fnmatch("power[0-9]*_input", name, 0) == 0;
    bool is_milli = fnmatch("temp*", name, 0) == 0 || fnmatch("in[0-9]*_input", name, 0) == 0 ||
                    fnmatch("curr[0-9]*_input", name, 0) == 0;
    bool has_that_unit =
        is_power ? strpbrk(point->unit, "u\xB5\xBC") != NULL : point->unit[0] == 'm';
    if ((is_power || is_milli) && (point->unit[0] ? !has_that_unit : point->max < 1000))
        section_hazard(
            section, "scale",
            "is left out, and the kernel gives %s. Add scale = %s, or 1 if that is meant",
            is_power ? "millionths" : "thousandths", is_power ? "0.000001" : "0.001");
}

static bool is_kernel_file(const char *path)
{
    return strncmp(path, "/sys/", 5) == 0 || strncmp(path, "/proc/", 6) == 0;
}

static void check_likely_mistakes(struct section *section, const struct point_config *point)
{
    const struct settings *settings = point->settings;
    const char *name = basename(settings->path);
    bool kernel_file = is_kernel_file(settings->path);
    bool one_wire = strstr(settings->path, "/w1") && kernel_file;
    if (!section_has(section, "max_age_s") && !kernel_file)
        section_hazard(
            section, "max_age_s",
            "is left out, so the value would stay good when nobody writes the file any more. "
            "Add a few times its writer's period, such as max_age_s = 60, or max_age_s = 0 "
            "for a file that never gets old");
    if (settings->max_age_s && kernel_file)
        section_warn(section, "max_age_s",
                     "the kernel does not date such a file, so the point will fault while it is "
                     "healthy. Take it out");
    if (one_wire && str_equal(name, "temperature"))
        section_hazard(
            section, "path",
            "this file gives 85 degrees after a loss of power, which cannot be told from a "
            "measurement. Read w1_slave, which is beside it");
    if (settings->scale == 0)
        section_hazard(section, "scale", "multiplies the number, so the point will always be 0");
    if (kernel_file && !settings->pick.scaled)
        check_kernel_unit(section, point, one_wire ? "temp" : name);
    if (point->period_ms != UNSET && point->period_ms <= PERIOD_MS_MEANT_AS_SECONDS)
        section_warn(
            section, "period_ms",
            "counts milliseconds, so the file is read %d times a second. For %d s write %d",
            1000 / point->period_ms, point->period_ms, point->period_ms * 1000);
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct settings *settings = point->settings;
    if (section_has(section, "output"))
        return section_fail(section, "output",
                            "files are inputs, which rtuio only reads. To hand a value to another "
                            "program, use the adapter \"memory\"");
    if (index > 0 && !settings->pick.item)
        return section_fail(section, "count", "needs `item` to go on from");
    /* The kernel gives a file whole, and a `suffix` shows that the number before it is whole. */
    if (!section_has(section, "line_end"))
        settings->line_end = !is_kernel_file(settings->path) && !settings->pick.suffix;
    point->kind = POINT_INPUT;
    point->driver = &driver;
    point->device = settings->path;
    point->channel = settings->path;
    point->exchange = "the file";
    if (!pick_configure(section, point, &settings->pick, index))
        return false;
    check_likely_mistakes(section, point);
    return true;
}

const struct adapter file_adapter = {
    .name = "file",
    .keys = keys,
    .defaults = &(const struct settings){.scale = 1},
    .settings_size = sizeof(struct settings),
    .configure = configure,
    .device = &(const struct device_driver){.create = create, .destroy = destroy},
};
