/* Loads the `points` list: the keys that all points share, and the points that `count` makes. */
#include <math.h>
#include <stdio.h>

#include "adapters/registry.h"
#include "config/loader.h"
#include "logic/block.h"
#include "logic/dependencies.h"
#include "util/str.h"

/* One group of the list, which may stand for several points. */
struct point_entry {
    struct point_config point;
    struct output_config output;
    int adapter;
    int count;
    double raw_min;
    double raw_max;
    bool restore;
};

#define POINT_KEY(field, type) KEY_AS(#field, struct point_entry, point.field, type)
#define OUTPUT_KEY(field, type) KEY_AS(#field, struct point_entry, output.field, type)

static const char *const on_fault_words[] = {"exception", "last", NULL};
static const char *const filter_words[] = {"none", "average", "median", NULL};
static const char *const failsafe_words[] = {"hold", NULL};
static const char *const interlocked_write_words[] = {"refuse", "keep", NULL};
static const char *const pulse_start_words[] = {"level", "edge", NULL};

static const struct key point_keys[] = {
    {POINT_KEY(name, KEY_TEXT), .min = 1, .max = 64, .required = true},
    {KEY(struct point_entry, adapter, KEY_WORD), .words = adapter_names},
    {KEY(struct point_entry, count, KEY_INTEGER), .min = 1, .max = 65536},
    {POINT_KEY(unit, KEY_TEXT), .min = 0, .max = 32},
    {POINT_KEY(min, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {POINT_KEY(max, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {KEY(struct point_entry, raw_min, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {KEY(struct point_entry, raw_max, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {POINT_KEY(curve, KEY_PAIRS)},
    {POINT_KEY(period_ms, KEY_INTEGER), .min = 1, .max = 86400000},
    {POINT_KEY(stale_ms, KEY_INTEGER), .min = 1, .max = 864000000},
    {POINT_KEY(filter, KEY_WORD), .words = filter_words},
    {POINT_KEY(filter_samples, KEY_INTEGER), .min = 2, .max = FILTER_SAMPLES_MAX},
    {POINT_KEY(wire_break, KEY_WORD), .words = wire_break_names},
    {POINT_KEY(valid, KEY_INTERVAL)},
    {POINT_KEY(on_fault, KEY_CHOICE), .words = on_fault_words},
    {POINT_KEY(initial, KEY_NUMBER)},
    {OUTPUT_KEY(failsafe, KEY_CHOICE), .words = failsafe_words},
    {KEY(struct point_entry, restore, KEY_BOOL)},
    {OUTPUT_KEY(slew_per_s, KEY_NUMBER), .min = 1e-9, .max = 1e30},
    {OUTPUT_KEY(interlock, KEY_FORMULA)},
    {OUTPUT_KEY(interlocked_write, KEY_WORD), .words = interlocked_write_words},
    {OUTPUT_KEY(control, KEY_FORMULA)},
    {OUTPUT_KEY(pulse_ms, KEY_INTEGER), .min = 1, .max = 86400000},
    {OUTPUT_KEY(pulse_start, KEY_WORD), .words = pulse_start_words},
    {0},
};

static const struct point_entry entry_defaults = {
    .point = {.unit = "",
              .source = NO_POINT,
              .min = NAN,
              .max = NAN,
              .period_ms = UNSET,
              .stale_ms = UNSET,
              .filter_samples = 5,
              .wire_break = UNSET,
              .on_fault = {ON_FAULT_EXCEPTION, NAN},
              .initial = NAN,
              .output = &no_output_keys},
    .adapter = UNSET,
    .count = 1,
    .raw_min = NAN,
    .raw_max = NAN,
};

static void append_point(struct loader *loader, const struct point_config *point)
{
    struct config *config = loader->config;
    config->points = array_grow(config->points, config->point_count, sizeof *point);
    config->points[config->point_count++] = *point;
}

struct section loader_point_section(const struct loader *loader, size_t point)
{
    struct section section =
        outline_item(loader->outline, &loader->root, loader->point_places[point]);
    snprintf(section.title, sizeof section.title, "point \"%s\"",
             setting_text_at(section_member(&section, "name"), 0));
    return section;
}

/* Adds the adapter's extra points NAME.PART for `parent`, which is the last point so far. */
static bool add_parts(struct loader *loader, struct section *section,
                      const struct point_config *parent)
{
    struct config *config = loader->config;
    size_t source = config->point_count - 1;
    struct section no_keys = *section;
    no_keys.group = NULL;
    for (const struct subpoint *part = parent->adapter->parts; part && part->name; part++) {
        struct point_config point = entry_defaults.point;
        point.name = arena_format(section->arena, "%s.%s", parent->name, part->name);
        point.unit = part->unit ? part->unit : parent->unit;
        point.origin = section_origin(section);
        point.adapter = parent->adapter;
        point.settings = parent->settings;
        point.source = source;
        point.driver = part->driver;
        block_configure(section, &point, 0);
        point_complete(config, &no_keys, &point, &no_output_keys, NAN, NAN);
        if (!loader_add_point_name(
                loader, section,
                (struct named_points){point.name, point.origin, config->point_count, 1}))
            return false;
        append_point(loader, &point);
    }
    return true;
}

static bool add_point(struct loader *loader, struct section *section,
                      const struct point_entry *entry, const void *settings, unsigned index)
{
    struct config *config = loader->config;
    struct point_config point = entry->point;
    point.settings = arena_copy(section->arena, settings, point.adapter->settings_size);
    point.driver = point.adapter->driver;
    if (section_has(section, "count")) {
        point.name = arena_format(section->arena, "%s%u", point.name, index);
        struct named_points name = {point.name, point.origin, config->point_count, 1};
        if (!loader_add_point_name(loader, section, name))
            return false;
    }
    if (!point.adapter->configure(section, &point, index))
        return false;
    if (entry->restore)
        point.retention = RETAIN_OUTPUT;
    if (!point_complete(config, section, &point, &entry->output, entry->raw_min, entry->raw_max))
        return false;
    if (point.kind == POINT_SERIAL_SETTING
            ? config->modbus.remote_setup
            : point_has_device(&point) && point.kind != POINT_INPUT && !point.output->control.text)
        point.access = ACCESS_WRITE;
    if (point.kind == POINT_COUNTER)
        point.retention = RETAIN_COUNT;
    if (index == 0)
        check_point_mistakes(section, &point);

    if (!limits_admit_point(loader, section, &point))
        return false;
    append_point(loader, &point);
    return add_parts(loader, section, &point);
}

static void read_quietly(const struct section *section, const struct key *keys, void *target)
{
    struct report unused = {0};
    struct section quiet = *section;
    quiet.report = &unused;
    section_read(&quiet, keys, target);
    report_release(&unused);
}

/* The point's `device`, or "". The adapter that owns the key reports any error in it. */
static const char *device_name(const struct section *section)
{
    static const struct key keys[] = {{.name = "device", .type = KEY_TEXT, .min = 1, .max = 64},
                                      {0}};
    const char *name = "";
    read_quietly(section, keys, &name);
    return name;
}

/* A point of a device may leave its adapter out. */
static const struct adapter *find_adapter(struct loader *loader, struct section *section,
                                          const struct point_entry *entry)
{
    if (section_has(section, "adapter"))
        return entry->adapter == UNSET ? NULL : adapters[entry->adapter];
    if (loader->config->device_count == 0 || !device_name(section)[0]) {
        struct key required = point_keys[1];
        required.required = true;
        section_read(section, (const struct key[]){required, {0}}, &(struct point_entry){0});
        return NULL;
    }
    const struct device_config *device = loader_find_device(loader, section, device_name(section));
    return device ? device->adapter : NULL;
}

static bool attach_device(struct loader *loader, struct section *section,
                          struct point_config *point)
{
    const struct device_config *device = loader_find_device(loader, section, device_name(section));
    if (!device)
        return false;
    point->device_config = device;
    point->device = device->name;
    return device->adapter == point->adapter ||
           section_fail(section, "device", "\"%s\" is a device of the adapter \"%s\"", device->name,
                        device->adapter->name);
}

static void load_entry(struct loader *loader, struct section *section)
{
    /* The name goes into every message about the point, so it is read first. */
    struct point_entry entry = entry_defaults;
    entry.output = no_output_keys;
    read_quietly(section, (const struct key[]){point_keys[0], {0}}, &entry);
    if (entry.point.name)
        snprintf(section->title, sizeof section->title, "point \"%s\"", entry.point.name);

    bool good = section_read(section, point_keys, &entry);
    entry.point.origin = section_origin(section);
    entry.point.hardware_is_meant = section_means(section, "adapter");
    struct named_points *row = NULL;
    if (entry.point.name) {
        struct named_points name = {entry.point.name, entry.point.origin,
                                    loader->config->point_count, 0};
        row = loader_add_point_name(loader, section, name);
    }
    const struct adapter *adapter = entry.point.adapter = find_adapter(loader, section, &entry);
    if (!adapter)
        return;

    void *settings = arena_copy(&loader->scratch, adapter->defaults, adapter->settings_size);
    good &= section_refuse_unknown(section, point_keys, adapter->keys);
    good &= section_read(section, adapter->keys, settings);
    if (!good || !row ||
        (adapter->device && adapter->device->keys && !attach_device(loader, section, &entry.point)))
        return;
    for (int i = 0; i < entry.count; i++) {
        if (!add_point(loader, section, &entry, settings, (unsigned)i))
            return;
    }
    row->count = (size_t)entry.count;
}

void load_points(struct loader *loader)
{
    struct item_cursor cursor = outline_list(loader->outline, &loader->root, "points");
    for (struct section section; !loader_has_stopped(loader) && outline_next(&cursor, &section);) {
        size_t point = loader->config->point_count;
        if (section.group)
            load_entry(loader, &section);
        for (; point < loader->config->point_count; point++) {
            loader->point_places = array_grow(loader->point_places, point, sizeof cursor.place);
            loader->point_places[point] = cursor.place;
        }
    }
    if (loader_has_stopped(loader))
        return;
    link_point_sources(loader);
    /* A point that did not load would be called unknown in every expression that names it. */
    if (loader->root.report->errors == 0)
        dependencies_build(loader->config, loader->root.report);
    check_channel_owners(loader);
    plan_devices(loader);
}
