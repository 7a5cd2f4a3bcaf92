/* The `registers` list: the keys of each row. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "config/loader.h"

/* As many as one request reads. */
#define TEXT_WORDS_MAX 125

struct entry {
    struct register_config row;
    int addresses[TABLE_COUNT];
    const char *point;
    double value;
    int length;
};

/* A register that shows an output's value, and cannot write it. */
struct read_only_output {
    struct item_place place;
    size_t point;
    const char *key;
};

static void advise_on_address(double number, char *advice, size_t size)
{
    for (int table = 0; table < TABLE_COUNT; table++) {
        double address = number - table_digits[table] * 100000.0 - 1;
        if (address >= 0 && address < ADDRESSES && table_digits[table])
            snprintf(advice, size, "for the PLC's %.0f, write %s = %.0f", number,
                     table_names[table], address);
    }
}

#define ROW_KEY(field, type) KEY_AS(#field, struct entry, row.field, type)
#define TABLE_KEY(name, table)                                                                     \
    KEY_AS(name, struct entry, addresses[table], KEY_INTEGER), .min = 0, .max = ADDRESSES - 1,     \
                                                               .advise = advise_on_address

static const struct key register_keys[] = {
    {TABLE_KEY("coil", TABLE_COIL)},
    {TABLE_KEY("discrete", TABLE_DISCRETE)},
    {TABLE_KEY("input", TABLE_INPUT)},
    {TABLE_KEY("holding", TABLE_HOLDING)},
    {KEY(struct entry, point, KEY_TEXT), .min = 1, .max = 80},
    {KEY(struct entry, value, KEY_NUMBER)},
    {ROW_KEY(text, KEY_TEXT), .min = 0, .max = 2 * TEXT_WORDS_MAX},
    {KEY(struct entry, length, KEY_INTEGER), .min = 1, .max = TEXT_WORDS_MAX},
    {ROW_KEY(type, KEY_WORD), .words = type_names},
    {ROW_KEY(order, KEY_WORD), .words = order_names},
    {ROW_KEY(bit, KEY_INTEGER), .min = 0, .max = WORD_BITS - 1},
    {ROW_KEY(bits, KEY_INTEGER), .min = 1, .max = WORD_BITS},
    {ROW_KEY(span, KEY_NUMBER), .min = 1, .max = UINT32_MAX},
    {ROW_KEY(factor, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {ROW_KEY(offset, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {ROW_KEY(field, KEY_WORD), .words = field_names},
    {ROW_KEY(on_fault, KEY_CHOICE), .words = on_fault_names},
    {0},
};

static int chosen_table(struct section *section, const struct entry *entry)
{
    int chosen = UNSET;
    int given = 0;
    for (int table = 0; table < TABLE_COUNT; table++) {
        if (entry->addresses[table] != UNSET) {
            chosen = table;
            given++;
        }
    }
    if (given == 1)
        return chosen;
    section_fail(section, NULL, "needs exactly one of `holding`, `input`, `coil` and `discrete`");
    return UNSET;
}

static bool has_one_content(struct section *section)
{
    int given = section_has(section, "point") + section_has(section, "value") +
                section_has(section, "text");
    if (given == 0)
        return section_fail(
            section, "point",
            "is missing; give a point's name, or else a constant `value` or a `text`");
    if (given > 1)
        return section_fail(section, NULL, "takes only one of `point`, `value` and `text`");
    return section_has(section, "text") ||
           section_forbid(section, KEYS("length"), "applies only to a `text`");
}

/* Returns the points that the entry shows, or NULL after an error. */
static const struct named_points *complete_entry(struct loader *loader, struct section *section,
                                                 struct entry *entry, int table)
{
    static const struct named_points no_point = {.count = 1};
    const struct named_points *points =
        entry->point ? loader_find_points(loader, section, "point", entry->point) : &no_point;
    if (table == UNSET || !points)
        return NULL;
    struct register_config *row = &entry->row;
    row->address = (unsigned)entry->addresses[table];
    row->point = entry->point ? &loader->config->points[points->first] : NULL;
    bool good = row->point  ? register_complete(section, row, table)
                : row->text ? register_complete_text(section, row, table, entry->length)
                            : register_complete_constant(section, row, table, entry->value);
    return good ? points : NULL;
}

static void load_entry(struct loader *loader, struct section *section, struct item_place place,
                       struct unit_layout *layout)
{
    struct entry entry = {
        .row = {.factor = 1, .on_fault = {UNSET, NAN}, .origin = section_origin(section)},
        .addresses = {UNSET, UNSET, UNSET, UNSET},
        .length = UNSET,
    };
    snprintf(section->title, sizeof section->title, "register");
    bool good = section_refuse_unknown(section, register_keys, NULL);
    if (!section_read(section, register_keys, &entry) || !good || !has_one_content(section))
        return;

    int table = chosen_table(section, &entry);
    const struct named_points *points = complete_entry(loader, section, &entry, table);
    if (!points)
        return;
    check_register_mistakes(section, &entry.row, table);
    place_register_row(loader, section, layout, entry.row, table, points);
    if (entry.row.point && entry.row.point->kind == POINT_OUTPUT &&
        !entry.row.point->output->control.text && entry.row.field == FIELD_VALUE &&
        !register_is_writable(&entry.row, table)) {
        loader->read_only_outputs =
            array_grow(loader->read_only_outputs, loader->read_only_output_count,
                       sizeof *loader->read_only_outputs);
        loader->read_only_outputs[loader->read_only_output_count++] =
            (struct read_only_output){place, points->first, table_names[table]};
    }
}

static void mark_writable(const struct unit_config *unit, bool *written)
{
    for (const struct register_table *rows = unit->tables; rows < unit->tables + TABLE_COUNT;
         rows++) {
        for (size_t i = 0; i < rows->count; i++)
            written[rows->registers[i].point_index] |= rows->registers[i].writable;
    }
}

void warn_of_unwritable_outputs(struct loader *loader)
{
    const struct config *config = loader->config;
    bool *written = xcalloc(config->point_count + 1, sizeof *written);
    for (size_t unit = 0; unit < config->unit_count; unit++)
        mark_writable(&config->units[unit], written);
    for (size_t i = 0; i < loader->read_only_output_count; i++) {
        struct read_only_output *read_only_output = &loader->read_only_outputs[i];
        if (written[read_only_output->point])
            continue;
        struct section section =
            outline_item(loader->outline, &loader->root, read_only_output->place);
        snprintf(section.title, sizeof section.title, "register");
        section_warn(&section, read_only_output->key,
                     "can only be read, and the output \"%s\" has no other register, so no master "
                     "can set it. Use `holding` or `coil`",
                     config->points[read_only_output->point].name);
    }
    free(written);
}

void load_registers(struct loader *loader, struct section *owner, struct unit_config *unit)
{
    struct unit_layout *layout = xcalloc(1, sizeof *layout);
    layout->unit = unit;
    struct item_cursor cursor = outline_list(loader->outline, owner, "registers");
    for (struct section section; !loader_has_stopped(loader) && outline_next(&cursor, &section);) {
        if (section.group)
            load_entry(loader, &section, cursor.place, layout);
    }
    free(layout);
}
