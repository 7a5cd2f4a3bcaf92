/* The `memory` adapter: bits and numbers in a shared file or a UIO map, as points. */
#include <stdlib.h>
#include <sys/param.h>

#include "adapters/memory/region.h"
#include "model/adapter.h"
#include "platform/permission.h"

struct settings {
    const char *device;
    struct memory_field field;
    bool output;
    bool writable;
    const struct snapshot *snapshot; /* the one that has the field, without its bytes */
};

static const struct key keys[] = {
    {KEY(struct settings, device, KEY_TEXT), .min = 1, .max = 64, .required = true},
    MEMORY_FIELD_KEYS(struct settings),
    {KEY(struct settings, output, KEY_BOOL)},
    {KEY(struct settings, writable, KEY_BOOL)},
    {0},
};

static const struct key device_keys[] = {
    {KEY(struct region_settings, file, KEY_TEXT), .min = 1, .max = 1024, .required = true},
    {KEY(struct region_settings, map, KEY_INTEGER), .min = 0, .max = 4},
    {0},
};

/* Outputs that begin in the same word of this size are written together. */
#define WORD_BYTES 4

/* One snapshot takes in fields that are up to this far apart, until it has this size. */
#define GAP_BYTES_MAX 4096
#define SNAPSHOT_BYTES_MAX (1 << 20)

static struct span span_of(const struct memory_field *field)
{
    return (struct span){(size_t)field->offset, (size_t)field->offset + memory_field_size(field)};
}

static const struct settings *settings_of(const struct point_config *point)
{
    return point->settings;
}

static int compare_offsets(const void *left, const void *right)
{
    return settings_of(*(struct point_config *const *)left)->field.offset -
           settings_of(*(struct point_config *const *)right)->field.offset;
}

/* Groups the points into snapshots. Fields that overlap, or adjoin within a word, share a span. */
static void plan(struct point_config **points, size_t count, struct arena *arena,
                 struct report *report)
{
    struct span *spans = arena_allocate(arena, count, sizeof *spans);
    struct snapshot *snapshot = NULL;
    struct span *last = NULL;
    const char *name = NULL;
    qsort(points, count, sizeof(struct point_config *), compare_offsets);
    for (size_t i = 0; i < count; i++) {
        struct settings *settings = points[i]->settings;
        struct span span = span_of(&settings->field);
        if (last && span.first < last->end + (last->end % WORD_BYTES != 0)) {
            last->end = MAX(last->end, span.end);
        } else {
            if (!last || span.first - last->end > GAP_BYTES_MAX ||
                span.end - snapshot->spans[0].first > SNAPSHOT_BYTES_MAX) {
                snapshot = arena_copy(arena, &(struct snapshot){.spans = spans}, sizeof *snapshot);
                name = arena_format(arena, "%zu of %s", span.first, points[i]->device);
            }
            last = spans++;
            *last = span;
            snapshot->span_count++;
        }
        settings->snapshot = snapshot;
        points[i]->exchange = name;
    }
}

static void read_region(void *handle, struct read_request *request)
{
    const struct point_config *due = request->samples[request->due].point;
    struct snapshot snapshot = *settings_of(due)->snapshot;
    struct error error;
    snapshot.bytes =
        xcheck(malloc(snapshot.spans[snapshot.span_count - 1].end - snapshot.spans[0].first));
    bool good = region_take_snapshot(handle, due->device_config->settings, &snapshot, &error);
    for (size_t i = 0; i < request->count; i++) {
        if (good)
            sample_read(request, &request->samples[i], &snapshot);
        else
            sample_fail(request, &request->samples[i], &error);
    }
    free(snapshot.bytes);
}

static bool read_field(void *handle, const struct point_config *point, struct sample *sample,
                       struct error *error)
{
    const struct snapshot *snapshot = handle;
    const struct memory_field *field = &((const struct settings *)sample->settings)->field;
    struct span span = span_of(field);
    if (span.end > snapshot->size)
        return region_reaches(point->device_config->settings, snapshot->size, span.end, error);
    sample->raw =
        memory_field_get(field, snapshot->bytes + (span.first - snapshot->spans[0].first));
    return true;
}

static const struct memory_field *field_of(const struct io_request *io)
{
    return &settings_of(io->point)->field;
}

/* The bytes of this write's field, and of all fields among `ios` that overlap or adjoin them. */
static struct span span_around(const struct io_request *io, const struct io_request *ios,
                               size_t count)
{
    struct span span = span_of(field_of(io));
    for (size_t size = 0; size != span.end - span.first;) {
        size = span.end - span.first;
        for (size_t i = 0; i < count; i++) {
            struct span other = span_of(field_of(&ios[i]));
            if (other.first <= span.end && other.end >= span.first)
                span = (struct span){MIN(span.first, other.first), MAX(span.end, other.end)};
        }
    }
    return span;
}

static bool lies_in(const struct io_request *io, struct span span)
{
    struct span own = span_of(field_of(io));
    return own.first >= span.first && own.end <= span.end;
}

/*
 * Does the writes that lie in the span with one read and one write. Bytes outside their fields are
 * not touched.
 */
static void write_span(struct io_request *ios, size_t count, struct span span)
{
    struct error error;
    uint8_t bytes[2 * WORD_BYTES]; /* a field that begins in a word may end in the next */
    struct region *region = ios[0].handle;
    const struct region_settings *settings = ios[0].point->device_config->settings;
    size_t size = span.end - span.first;
    bool good = region_transfer(region, settings, false, span.first, bytes, size, &error);
    for (size_t i = 0; good && i < count; i++) {
        const struct memory_field *field = field_of(&ios[i]);
        good = !lies_in(&ios[i], span) ||
               memory_field_put(field, ios[i].raw, bytes + ((size_t)field->offset - span.first)) ||
               fail(&error, "%g does not fit its `type`", ios[i].raw);
    }
    good = good && region_transfer(region, settings, true, span.first, bytes, size, &error);
    for (size_t i = 0; i < count; i++) {
        if (!lies_in(&ios[i], span))
            continue;
        io_finish(&ios[i], good);
        if (!good)
            ios[i].error = error;
    }
}

static void write_fields(struct io_request *ios, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct span span = span_around(&ios[i], ios, count);
        bool written = false;
        for (size_t before = 0; before < i; before++)
            written |= lies_in(&ios[before], span);
        if (!written)
            write_span(ios, count, span);
    }
}

/*
 * Reads an output back. A file that was replaced has lost the value, and a failure here makes the
 * core write it again.
 */
static bool check_output(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    const struct memory_field *field = &settings_of(point)->field;
    uint8_t bytes[4] = {0};
    if (!read_field(handle, point, sample, error))
        return false;
    sample->found = sample->raw;
    return (memory_field_put(field, sample->driven, bytes) &&
            memory_field_get(field, bytes) == sample->found) ||
           fail(error, "another program has changed the value in %s",
                ((const struct region_settings *)point->device_config->settings)->file);
}

static bool accepts(const struct point_config *point, double raw)
{
    return memory_field_put(&settings_of(point)->field, raw, (uint8_t[4]){0});
}

static bool inspect(const struct point_config *point, struct error *finding)
{
    const struct region_settings *settings = point->device_config->settings;
    struct region region = {0};
    const struct memory_field *field = &settings_of(point)->field;
    uint8_t bytes[4];
    bool good = region_transfer(&region, settings, false, (size_t)field->offset, bytes,
                                memory_field_size(field), finding) &&
                permission_check_file(settings->file, point->access == ACCESS_WRITE, finding);
    if (good)
        error_set(finding, "%s reads %.10g", point->channel, memory_field_get(field, bytes));
    region_close(&region);
    return good;
}

static const struct driver value_driver = {.period_ms = 100,
                                           .read_exchange = read_region,
                                           .read = read_field,
                                           .write = write_fields,
                                           .accepts = accepts,
                                           .inspect = inspect};
static const struct driver output_driver = {.period_ms = 1000,
                                            .exclusive = true,
                                            .read_exchange = read_region,
                                            .read = check_output,
                                            .write = write_fields,
                                            .accepts = accepts,
                                            .inspect = inspect};

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct settings *settings = point->settings;
    struct memory_field *field = &settings->field;
    if (settings->output && settings->writable)
        return section_fail(section, "writable", "cannot stand beside `output`");
    if (!memory_field_configure(section, field, index))
        return false;
    memory_field_describe(field, section, point);
    point->kind = settings->output     ? POINT_OUTPUT
                  : settings->writable ? POINT_SETTING
                                       : POINT_INPUT;
    point->driver = settings->output ? &output_driver : &value_driver;
    point->channel = field->bit == UNSET ? arena_format(section->arena, "offset %d of %s",
                                                        field->offset, point->device)
                                         : arena_format(section->arena, "bit %d at offset %d of %s",
                                                        field->bit, field->offset, point->device);
    return true;
}

static void locate(const struct point_config *point, struct hardware_id *id, struct arena *arena)
{
    const struct memory_field *field = &settings_of(point)->field;
    int map = ((const struct region_settings *)point->device_config->settings)->map;
    struct span span = span_of(field);
    if (map)
        id->device = arena_format(arena, "map %d of %s", map, id->device);
    id->group = arena_format(arena, "%zu", span.first / WORD_BYTES);
    if (field->bit == UNSET) {
        id->hardware =
            arena_format(arena, "bytes %zu to %zu of %s", span.first, span.end - 1, id->device);
        return;
    }
    size_t byte = span.first + memory_field_byte_index(field, (size_t)field->bit / 8);
    id->hardware =
        arena_format(arena, "bit %d of byte %zu of %s", field->bit % 8, byte, id->device);
}

static bool configure_device(struct section *section, struct device_config *device)
{
    device->file = ((const struct region_settings *)device->settings)->file;
    device->fingerprint = ""; /* the region notices a changed file itself, so a reload keeps it */
    return true;
}

static void *create(const struct device_config *device, struct device_dirs dirs)
{
    return xcalloc(1, sizeof(struct region));
}

static void destroy(void *handle)
{
    region_close(handle);
    free(handle);
}

static unsigned *status_flags_of(void *handle)
{
    return &((struct region *)handle)->status_flags;
}

static const struct device_driver device_driver = {
    .keys = device_keys,
    .defaults = &(const struct region_settings){0},
    .settings_size = sizeof(struct region_settings),
    .configure = configure_device,
    .plan = plan,
    .create = create,
    .destroy = destroy,
    .status_flags = status_flags_of,
};

const struct adapter memory_adapter = {
    .name = "memory",
    .keys = keys,
    .defaults = &(const struct settings){.field = NO_MEMORY_FIELD},
    .settings_size = sizeof(struct settings),
    .configure = configure,
    .locate = locate,
    .device = &device_driver,
};
