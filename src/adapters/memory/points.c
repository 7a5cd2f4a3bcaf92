/* Bits and words of a region, as points. */
#include <stdlib.h>

#include "adapters/memory/region.h"
#include "model/adapter.h"
#include "platform/permission.h"

struct settings {
    const char *device;
    struct cell cell;
    bool output;
    bool writable;
};

static const struct key keys[] = {
    {KEY(struct settings, device, KEY_TEXT), .min = 1, .max = 64, .required = true},
    CELL_KEYS(struct settings),
    {KEY(struct settings, output, KEY_BOOL)},
    {KEY(struct settings, writable, KEY_BOOL)},
    {0},
};

static const struct key device_keys[] = {
    {KEY(struct region_settings, file, KEY_TEXT), .min = 1, .max = 1024, .required = true},
    {KEY(struct region_settings, map, KEY_INTEGER), .min = 0, .max = 4},
    {0},
};

static bool transfer(struct region *region, const struct point_config *point, bool write,
                     uint8_t *bytes, struct error *error)
{
    const struct cell *cell = &((const struct settings *)point->settings)->cell;
    return region_transfer(region, point->shared->settings, write, (size_t)cell->offset, bytes,
                           cell_size(cell), error);
}

static bool read_cell(void *handle, const struct point_config *point, struct sample *sample,
                      struct error *error)
{
    uint8_t bytes[4];
    if (!transfer(handle, point, false, bytes, error))
        return false;
    sample->raw = cell_get(&((const struct settings *)point->settings)->cell, bytes);
    return true;
}

static bool write_cell(void *handle, const struct point_config *point, double raw,
                       int64_t deadline_ns, struct error *error)
{
    const struct cell *cell = &((const struct settings *)point->settings)->cell;
    uint8_t bytes[4];
    return transfer(handle, point, false, bytes, error) &&
           (cell_put(cell, raw, bytes) || fail(error, "%g does not fit its `type`", raw)) &&
           transfer(handle, point, true, bytes, error);
}

/* A file that has been made anew has lost the output's value, which failing here writes again. */
static bool check_output(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    const struct cell *cell = &((const struct settings *)point->settings)->cell;
    uint8_t bytes[4];
    if (!transfer(handle, point, false, bytes, error))
        return false;
    double found = cell_get(cell, bytes);
    return (cell_put(cell, sample->driven, bytes) && cell_get(cell, bytes) == found) ||
           fail(error, "another program has changed the value in %s",
                ((const struct region_settings *)point->shared->settings)->file);
}

static bool accepts(const struct point_config *point, double raw)
{
    return cell_put(&((const struct settings *)point->settings)->cell, raw, (uint8_t[4]){0});
}

static bool inspect(const struct point_config *point, struct error *finding)
{
    const struct region_settings *settings = point->shared->settings;
    struct region region = {0};
    struct sample sample;
    bool good = read_cell(&region, point, &sample, finding) &&
                permission_check_file(settings->file, point->access == ACCESS_WRITE, finding);
    if (good)
        error_set(finding, "%s reads %.10g", point->channel, sample.raw);
    region_close(&region);
    return good;
}

static const struct driver value_driver = {.period_ms = 100,
                                           .read = read_cell,
                                           .write = write_cell,
                                           .accepts = accepts,
                                           .inspect = inspect};
static const struct driver output_driver = {.period_ms = 1000,
                                            .exclusive = true,
                                            .read = check_output,
                                            .write = write_cell,
                                            .accepts = accepts,
                                            .inspect = inspect};

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct settings *settings = point->settings;
    struct cell *cell = &settings->cell;
    if (settings->output && settings->writable)
        return section_fail(section, "writable", "cannot stand beside `output`");
    if (!cell_configure(section, cell, index))
        return false;
    point->kind = settings->output     ? POINT_OUTPUT
                  : settings->writable ? POINT_SETTING
                                       : POINT_INPUT;
    point->driver = settings->output ? &output_driver : &value_driver;
    point->channel = cell->bit == UNSET ? arena_format(section->arena, "offset %d of %s",
                                                       cell->offset, point->device)
                                        : arena_format(section->arena, "bit %d at offset %d of %s",
                                                       cell->bit, cell->offset, point->device);
    return true;
}

static void *create(const struct device_config *device, const char *state_folder)
{
    return allocate(1, sizeof(struct region));
}

static void destroy(void *handle)
{
    region_close(handle);
    free(handle);
}

static const struct device_driver device_driver = {
    .keys = device_keys,
    .defaults = &(const struct region_settings){0},
    .settings_size = sizeof(struct region_settings),
    .create = create,
    .destroy = destroy,
};

const struct adapter memory_adapter = {
    .name = "memory",
    .keys = keys,
    .defaults = &(const struct settings){.cell = NO_CELL},
    .settings_size = sizeof(struct settings),
    .configure = configure,
    .device = &device_driver,
};
