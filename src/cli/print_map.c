#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sysexits.h>

#include "base/text.h"
#include "cli/command.h"
#include "cli/export/export.h"
#include "cli/poll_line.h"
#include "cli/table.h"
#include "config/load.h"
#include "model/adapter.h"
#include "model/encoding.h"

enum format {
    FORMAT_TEXT,
    FORMAT_MARKDOWN,
    FORMAT_CSV,
    FORMAT_JSON,
    FORMAT_FIRST_TARGET,
};

static const char *const format_words[] = {
    "text",           "markdown",        "csv",      "json", "collectd", "esphome",
    "home-assistant", "modbus-exporter", "telegraf", NULL};
static const struct export_target *const targets[] = {&collectd_target, &esphome_target,
                                                      &home_assistant_target,
                                                      &modbus_exporter_target, &telegraf_target};

/* Enough to give the same bits when the map is imported. */
static int digits_of_constant(int type, double number)
{
    if (type != TYPE_FLOAT32)
        return MAX(DBL_DIG, text_exact_digits(number));
    char text[32];
    snprintf(text, sizeof text, "%.7g", number);
    return strtof(text, NULL) == (float)number ? 7 : FLT_DECIMAL_DIG;
}

static json_t *describe_fixed(const struct register_config *row)
{
    if (row->text)
        return json_format("always \"%s\"", row->text);
    double number = encoding_number(row, row->fixed);
    uint64_t bits = encoding_get_bits(row, row->fixed);
    if (encoding_is_real(row->type) || (number < 0 && row->type != TYPE_INT64))
        return json_format("always %.*g", digits_of_constant(row->type, number), number);
    return number < 0 ? json_format("always %" PRId64, (int64_t)bits)
                      : json_format("always %" PRIu64 " (0x%" PRIX64 ")", bits, bits);
}

static json_t *scaling_of(const struct register_config *row)
{
    const struct point_config *point = row->point;
    if (!point)
        return describe_fixed(row);
    if (row->field == FIELD_STATUS)
        return json_text(row->type == TYPE_BIT ? "0 = good" : "quality bits");
    if (row->span != 0)
        return json_format("%.10g..%.10g = %.10g..%.10g", row->offset, row->span + row->offset,
                           point->min, point->max);
    int digits = text_exact_digits(row->factor);
    if (row->offset != 0)
        return json_format("value x %.*g %c %.*g", digits, row->factor, row->offset < 0 ? '-' : '+',
                           text_exact_digits(row->offset), fabs(row->offset));
    if (row->field == FIELD_VALUE && point->driver->legend) {
        char legend[900] = "";
        point->driver->legend(point, legend, sizeof legend);
        if (legend[0] && row->factor == 1)
            return json_text(legend);
    }
    return row->factor != 1 ? json_format("value x %.*g", digits, row->factor) : json_text("");
}

static json_t *number_in(const struct register_config *row, const uint8_t *bytes)
{
    int64_t whole = (int64_t)encoding_get_bits(row, bytes);
    bool is_exact = row->type == TYPE_INT64 || (row->type == TYPE_UINT64 && whole >= 0);
    return is_exact ? json_integer(whole) : json_figure(encoding_number(row, bytes));
}

static json_t *constant_of(const struct register_config *row)
{
    return row->fixed && !row->text ? number_in(row, row->fixed) : json_null();
}

/* The register's own, or null. */
static json_t *on_fault_of(const struct register_config *row)
{
    if (row->wide_substitute)
        return number_in(row, row->wide_substitute);
    return row->on_fault.word != UNSET ? json_text(on_fault_names[row->on_fault.word])
                                       : json_figure(row->on_fault.number);
}

static json_t *describe_row(const struct config *config, const struct unit_config *unit,
                            const struct register_config *row, int table)
{
    static const struct point_config no_point = {.name = "", .unit = "", .min = NAN, .max = NAN};
    const struct point_config *point = row->point ? row->point : &no_point;
    bool wide = (row->width > 1 && !row->text) || row->order != ORDER_ABCD;
    bool in_unit = row->field != FIELD_STATUS && row->field != FIELD_RAW;
    const char *type = row->text ? "text" : row->type == TYPE_BIT ? "bit" : type_names[row->type];
    json_t *described = json_pack(
        "{ss si so si so ss ss ss so so so so so so so ss so so}", "table", table_names[table],
        "address", (int)row->address, "number",
        json_format("%d%0*u", table_digits[table], row->address < 9999 ? 4 : 5, row->address + 1),
        "count", (int)row->width, "point", json_text(point->name), "field", field_names[row->field],
        "type", type, "order", wide ? order_names[row->order] : "", "scaling", scaling_of(row),
        "span", json_figure(row->span != 0 ? row->span : NAN), "factor",
        json_figure(row->span != 0 ? NAN : row->factor), "offset", json_figure(row->offset), "min",
        json_figure(point->min), "max", json_figure(point->max), "unit",
        json_text(in_unit ? point->unit : ""), "access", row->writable ? "RW" : "R", "modpoll",
        poll_options(config, unit, row, table, true), "mbpoll",
        poll_options(config, unit, row, table, false));
    json_object_set_new(described, "bit", json_figure(row->bits ? (double)row->bit : NAN));
    json_object_set_new(described, "bits", json_figure(row->bits ? (double)row->bits : NAN));
    json_object_set_new(described, "text", json_text(row->text));
    json_object_set_new(described, "value", constant_of(row));
    json_object_set_new(described, "on_fault", on_fault_of(row));
    json_object_set_new(described, "slave",
                        json_figure(unit->address != MAIN_UNIT ? (double)unit->address : NAN));
    return described;
}

/* JSON's integers stop at 2^63, where a cell has room for every digit. */
static void spell_out_substitute(json_t *described, const struct register_config *row)
{
    if (row->wide_substitute && row->type == TYPE_UINT64)
        json_object_set_new(described, "on_fault",
                            json_format("%" PRIu64, encoding_get_bits(row, row->wide_substitute)));
}

static json_t *describe_map(const struct config *config, enum format format)
{
    json_t *rows = json_array();
    for (const struct unit_config *unit = config->units; unit < config->units + config->unit_count;
         unit++) {
        for (int table = 0; table < TABLE_COUNT; table++) {
            for (size_t i = 0; i < unit->tables[table].count; i++) {
                const struct register_config *row = &unit->tables[table].registers[i];
                json_t *described = describe_row(config, unit, row, table);
                if (format == FORMAT_CSV)
                    spell_out_substitute(described, row);
                json_array_append_new(rows, described);
            }
        }
    }
    return json_pack("{so so so}", "modpoll", poll_command(config, true), "mbpoll",
                     poll_command(config, false), "registers", rows);
}

static bool is_footnote(const json_t *row, enum format format)
{
    return format == FORMAT_TEXT && json_text_at(row, "point")[0] &&
           strlen(json_text_at(row, "scaling")) > 30;
}

static void add_type(struct text_table *table, const json_t *row)
{
    const char *type = json_text_at(row, "type");
    const char *order = json_text_at(row, "order");
    double bit = json_figure_at(row, "bit");
    double bits = json_figure_at(row, "bits");
    if (text_equal(type, "text"))
        table_add(table, "text of %.0f%s%s", json_figure_at(row, "count"), order[0] ? " " : "",
                  order);
    else if (bits == 1)
        table_add(table, "bit %.0f", bit);
    else if (bits > 1)
        table_add(table, "%s bits %.0f..%.0f", type, bit, bit + bits - 1);
    else
        table_add(table, "%s%s%s", type, order[0] ? " " : "", order);
}

static void add_exact(struct text_table *table, const json_t *value)
{
    double number = json_number_value(value);
    if (json_is_integer(value))
        table_add(table, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        table_add(table, "%.*g", text_exact_digits(number), number);
    else
        table_add(table, "%s", json_is_string(value) ? json_string_value(value) : "");
}

static void add_row(struct text_table *table, const json_t *map, const json_t *row,
                    enum format format)
{
    static const char *const programs[] = {"mbpoll", "modpoll"};
    const char *field = json_text_at(row, "field");
    unsigned address = (unsigned)json_figure_at(row, "address");
    table_add(table, "%s", json_text_at(row, "table"));
    table_add(table, "%u", address);
    table_add(table, "0x%04X", address);
    table_add(table, "%s", json_text_at(row, "number"));
    table_add(table, "%s", json_text_at(row, "point"));
    table_add(table, "%s", text_equal(field, "value") && format != FORMAT_CSV ? "" : field);
    add_type(table, row);
    table_add(table, "%s", is_footnote(row, format) ? "see below" : json_text_at(row, "scaling"));
    table_add(table, "%s", json_text_at(row, "unit"));
    table_add(table, "%s", json_text_at(row, "access"));

    bool same = text_equal(json_text_at(row, "mbpoll"), json_text_at(row, "modpoll"));
    for (size_t i = 0; i < LENGTH(programs); i++) {
        const char *options = json_text_at(row, programs[i]);
        if (format == FORMAT_CSV)
            table_add(table, "%s %s", json_text_at(map, programs[i]), options);
        else
            table_add(table, "%s", i && same && format == FORMAT_TEXT ? "" : options);
    }
    for (const char *const *key = KEYS("min", "max", "on_fault"); format == FORMAT_CSV && *key;
         key++)
        add_exact(table, json_object_get(row, *key));
}

static void print_table(const json_t *map, enum format format, bool has_units)
{
    bool text = format == FORMAT_TEXT;
    /* Only CSV has the last three, which `rtuio import` needs. */
    const char *const *headings =
        KEYS("Slave", "Table", "Address", "Hex", "Number", "Point", "Field", "Type", "Scaling",
             "Unit", "Access", text ? "Options" : "mbpoll", text ? "For modpoll" : "modpoll",
             format == FORMAT_CSV ? "Min" : NULL, "Max", "On fault");
    struct text_table table = table_with(has_units ? headings : headings + 1);
    json_t *row;
    JSON_EACH(row, json_object_get(map, "registers")) {
        if (has_units && isnan(json_figure_at(row, "slave")))
            table_add(&table, "main");
        else if (has_units)
            table_add(&table, "%.0f", json_figure_at(row, "slave"));
        add_row(&table, map, row, format);
    }
    if (format == FORMAT_CSV) {
        table_print_csv(&table);
        return;
    }
    (text ? table_print_text : table_print_markdown)(&table);
    JSON_EACH(row, json_object_get(map, "registers")) {
        if (is_footnote(row, format))
            printf("\n%s: %s\n", json_text_at(row, "point"), json_text_at(row, "scaling"));
    }
    printf("\nTo read a row, put its options and the master's port, or our host, after one of "
           "these:\n\n"
           "    %s\n",
           json_text_at(map, "mbpoll"));
    if (!text_equal(json_text_at(map, "mbpoll"), json_text_at(map, "modpoll")))
        printf("    %s\n", json_text_at(map, "modpoll"));
}

static int run(const struct invocation *call)
{
    int format = option(call, "json") ? FORMAT_JSON : FORMAT_TEXT;
    if (option(call, "format") &&
        !parse_word(call, "--format", option(call, "format"), format_words, &format))
        return EXIT_USAGE;

    struct report report = {0};
    struct config *config = config_load(config_path(call), &report);
    report_log(&report);
    report_release(&report);
    if (!config)
        return EX_CONFIG;

    if (format >= FORMAT_FIRST_TARGET) {
        int status = export_run(call, config, targets[format - FORMAT_FIRST_TARGET]);
        config_free(config);
        return status;
    }
    json_t *map = describe_map(config, (enum format)format);
    if (format == FORMAT_JSON)
        json_print(json_incref(map), false);
    else
        print_table(map, (enum format)format, config->unit_count > 1);
    json_decref(map);
    config_free(config);
    return EXIT_SUCCESS;
}

const struct command map_command = {
    .name = "map",
    .operands = "[FILE]",
    .operands_max = 1,
    .summary = "print a config's register map",
    .description = "Prints the register map of a config, with the options that make mbpoll and\n"
                   "modpoll read each row. FORMAT may also name a master, whose own file is then\n"
                   "printed: collectd, esphome, home-assistant, modbus-exporter or telegraf.",
    .options = {CONFIG_OPTION,
                NAME_OPTION,
                {"format", 'f', "FORMAT", "text (the default), markdown, csv, json or a master"},
                {"device", 0, "PORT", "that master's serial port (default: /dev/ttyUSB0)"},
                {"host", 0, "HOST", "have it use TCP, to this name of the module"},
                JSON_OPTION},
    .run = run,
};
