/* The `modbus` adapter: registers and bits of another slave, as points. */
#include <math.h>

#include "adapters/modbus/master.h"
#include "model/encoding.h"

#define TABLE_KEY(key_name, table)                                                                 \
    {                                                                                              \
        KEY_AS(key_name, struct point_settings, addresses[table], KEY_INTEGER), .min = 0,          \
                                                                                .max = UINT16_MAX  \
    }
#define FORMAT_KEY(field, type) KEY_AS(#field, struct point_settings, format.field, type)

static const struct key keys[] = {
    {KEY(struct point_settings, device, KEY_TEXT), .min = 1, .max = 64, .required = true},
    TABLE_KEY("coil", TABLE_COIL),
    TABLE_KEY("discrete", TABLE_DISCRETE),
    TABLE_KEY("input", TABLE_INPUT),
    TABLE_KEY("holding", TABLE_HOLDING),
    {FORMAT_KEY(type, KEY_WORD), .words = type_names},
    {FORMAT_KEY(order, KEY_WORD), .words = order_names},
    {FORMAT_KEY(bit, KEY_INTEGER), .min = 0, .max = WORD_BITS - 1},
    {FORMAT_KEY(bits, KEY_INTEGER), .min = 1, .max = WORD_BITS},
    {KEY(struct point_settings, scale, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {KEY(struct point_settings, output, KEY_BOOL)},
    {KEY(struct point_settings, writable, KEY_BOOL)},
    {KEY(struct point_settings, read_back, KEY_BOOL)},
    {0},
};

static double scale_of(const struct point_config *point)
{
    return settings_of(point)->scale;
}

static const struct driver value_driver = {.period_ms = 250,
                                           .read_exchange = reads_exchange,
                                           .read = reads_get_value,
                                           .write = writes_send,
                                           .accepts = writes_accept,
                                           .raw_step = scale_of};
static const struct driver output_driver = {.period_ms = 1000,
                                            .read_exchange = reads_exchange,
                                            .read = reads_check_output,
                                            .write = writes_send,
                                            .accepts = writes_accept,
                                            .raw_step = scale_of};

static bool choose_table(struct section *section, struct point_settings *settings)
{
    int chosen = UNSET;
    for (int table = 0; table < TABLE_COUNT; table++) {
        if (settings->addresses[table] != UNSET && chosen != UNSET)
            return section_fail(section, table_names[table], "cannot stand beside `%s`",
                                table_names[chosen]);
        chosen = settings->addresses[table] == UNSET ? chosen : table;
    }
    if (chosen == UNSET)
        return section_fail(section, NULL,
                            "needs one of `input`, `holding`, `coil` and `discrete`: its address "
                            "in the slave, from 0");
    settings->range.table = chosen;
    return true;
}

static bool check_format(struct section *section, struct point_settings *settings)
{
    struct register_config *format = &settings->format;
    if (fabs(settings->scale) < 1e-30)
        return section_fail(section, "scale", "must not be 0");
    if (holds_bits(settings->range.table)) {
        format->type = TYPE_BIT;
        return section_forbid(section, KEYS("type", "order", "bit", "bits", "scale"),
                              "applies only to `holding` and `input` registers");
    }
    if (!section_has(section, "bit"))
        return section_forbid(section, KEYS("bits"), "needs `bit`, the lowest of them");
    if (encoding_width(format->type) > 1 || section_has(section, "order"))
        return section_fail(section, "bit",
                            "lies in one word, so it takes no `order` and no wider `type`");
    format->bits = format->bits ? format->bits : 1;
    format->type = format->bits == 1 ? TYPE_BIT : format->type;
    return true;
}

static bool check_access(struct section *section, const struct point_settings *settings)
{
    bool is_read_only =
        settings->range.table == TABLE_INPUT || settings->range.table == TABLE_DISCRETE;
    if (settings->output && settings->writable)
        return section_fail(section, "writable", "cannot stand beside `output`");
    if (is_read_only && (settings->output || settings->writable))
        return section_fail(section, settings->output ? "output" : "writable",
                            "needs `coil` or `holding`; Modbus cannot write the other tables");
    return settings->output ||
           section_forbid(section, KEYS("read_back"), "applies only to outputs");
}

/*
 * Moves the point to position `index` of a row made by `count`. Bit fields go on in the next word
 * when one is full.
 */
static bool move_along_row(struct section *section, struct point_settings *settings, unsigned index)
{
    struct register_config *format = &settings->format;
    int table = settings->range.table;
    unsigned bit = (unsigned)format->bit + index * (unsigned)format->bits;
    format->width = encoding_width(format->type);
    format->bit = (int)(bit % WORD_BITS);
    settings->range.first = (unsigned)settings->addresses[table] +
                            (format->bits ? bit / WORD_BITS : index * format->width);
    settings->range.end = settings->range.first + format->width;
    settings->addresses[table] = (int)settings->range.first;
    if (format->bit + format->bits > WORD_BITS)
        return section_fail(section, "bits",
                            "%d bits from bit %d would end past bit 15, the last of the word",
                            format->bits, format->bit);
    return settings->range.end <= UINT16_MAX + 1 ||
           section_fail(section, table_names[table], "it would end past address 65535");
}

static void describe_values(const struct section *section, struct point_config *point)
{
    const struct point_settings *settings = settings_of(point);
    if (encoding_is_real(settings->format.type))
        return;
    bool is_scaled = settings->scale != 1 || section_has(section, "raw_min") || point->curve.count;
    if (!is_scaled || settings->format.type == TYPE_BIT)
        point->resolution = RESOLUTION_INTEGER;
    double low = encoding_fit_row(&settings->format, -INFINITY) * settings->scale;
    double high = encoding_fit_row(&settings->format, INFINITY) * settings->scale;
    point->lowest_raw = fmin(low, high);
    point->highest_raw = fmax(low, high);
}

static const char *name_of(const struct point_settings *settings, struct arena *arena)
{
    const struct register_config *format = &settings->format;
    const char *word =
        arena_format(arena, "%s %u", table_names[settings->range.table], settings->range.first);
    if (format->bits > 1)
        return arena_format(arena, "bits %d to %d of %s", format->bit,
                            format->bit + format->bits - 1, word);
    if (format->bits)
        return arena_format(arena, "bit %d of %s", format->bit, word);
    return format->width > 1 ? arena_format(arena, "%s to %u", word, settings->range.end - 1)
                             : word;
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct point_settings *settings = point->settings;
    if (!choose_table(section, settings) || !check_format(section, settings) ||
        !check_access(section, settings) || !move_along_row(section, settings, index))
        return false;
    describe_values(section, point);
    point->kind = settings->output     ? POINT_OUTPUT
                  : settings->writable ? POINT_SETTING
                                       : POINT_INPUT;
    point->driver = settings->output ? &output_driver : &value_driver;
    point->channel =
        arena_format(section->arena, "%s of %s", name_of(settings, section->arena), point->device);
    return true;
}

static void locate(const struct point_config *point, struct hardware_id *id, struct arena *arena)
{
    const struct point_settings *settings = settings_of(point);
    id->group = arena_format(arena, "%d %s", point->device_config->address,
                             table_names[settings->range.table]);
    id->hardware = arena_format(arena, "%s of address %d on %s", name_of(settings, arena),
                                point->device_config->address, id->device);
}

const struct adapter modbus_adapter = {
    .name = "modbus",
    .keys = keys,
    .defaults = &(const struct point_settings){.addresses = {UNSET, UNSET, UNSET, UNSET},
                                               .scale = 1,
                                               .read_back = true},
    .settings_size = sizeof(struct point_settings),
    .configure = configure,
    .locate = locate,
    .device = &modbus_device_driver,
};
