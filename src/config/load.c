/* Runs the steps of loading in order, and reads the `modbus` and `serial` groups. */
#include "config/load.h"

#include <errno.h>
#include <fcntl.h>
#include <libconfig.h>
#include <stdlib.h>
#include <string.h>

#include "config/loader.h"
#include "config/source.h"
#include "util/file.h"
#include "util/hash.h"

static const struct key address_switch_keys[] = {
    {KEY(struct address_switch_config, lines, KEY_LABELS), .min = 1, .max = 8, .required = true},
    {KEY_AS("chip", struct address_switch_config, pin.chip, KEY_LABEL)},
    {KEY_AS("active_low", struct address_switch_config, pin.active_low, KEY_BOOL)},
    {KEY_AS("bias", struct address_switch_config, pin.bias, KEY_WORD), .words = gpio_bias_names},
    {0},
};

static const struct key init_switch_keys[] = {
    {KEY(struct gpio_spec, line, KEY_LABEL), .required = true},
    {KEY(struct gpio_spec, chip, KEY_LABEL)},
    {KEY(struct gpio_spec, active_low, KEY_BOOL)},
    {KEY(struct gpio_spec, bias, KEY_WORD), .words = gpio_bias_names},
    {0},
};

static const struct key modbus_keys[] = {
    {KEY(struct modbus_config, address, KEY_INTEGER), .min = ADDRESS_MIN, .max = ADDRESS_MAX},
    {KEY(struct modbus_config, address_switch, KEY_GROUP), .members = address_switch_keys},
    {KEY(struct modbus_config, init_switch, KEY_GROUP), .members = init_switch_keys},
    {KEY(struct modbus_config, remote_setup, KEY_BOOL)},
    {KEY(struct modbus_config, fill_holes, KEY_BOOL)},
    {KEY(struct modbus_config, watchdog_ms, KEY_INTEGER), .min = 0, .max = 86400000},
    {KEY(struct modbus_config, watchdog_fed_by, KEY_WORDS), .words = source_names},
    {KEY(struct modbus_config, write_timeout_ms, KEY_INTEGER), .min = 10, .max = 5000},
    {KEY(struct modbus_config, counter_save_s, KEY_INTEGER), .min = 1, .max = 86400},
    {KEY(struct modbus_config, identity, KEY_GROUP), .members = identity_keys},
    {0},
};

static const struct key direction_keys[] = {
    {KEY(struct direction_config, mode, KEY_WORD), .words = direction_mode_names},
    {KEY_AS("line", struct direction_config, pin.line, KEY_LABEL)},
    {KEY_AS("chip", struct direction_config, pin.chip, KEY_LABEL)},
    {KEY_AS("active_low", struct direction_config, pin.active_low, KEY_BOOL)},
    {KEY(struct direction_config, lead_us, KEY_INTEGER), .min = 0, .max = 100000},
    {KEY(struct direction_config, lag_us, KEY_INTEGER), .min = 0, .max = 100000},
    {0},
};

static const struct key serial_keys[] = {
    {KEY(struct serial_config, device, KEY_TEXT), .min = 1, .max = 255, .required = true},
    {KEY(struct serial_config, baud, KEY_INTEGER), .min = BAUD_MIN, .max = BAUD_MAX},
    {KEY(struct serial_config, protocol, KEY_WORD), .words = protocol_names},
    {KEY(struct serial_config, data_bits, KEY_INTEGER), .min = 7, .max = 8},
    {KEY(struct serial_config, parity, KEY_WORD), .words = parity_names},
    {KEY(struct serial_config, stop_bits, KEY_INTEGER), .min = 1, .max = 2},
    {KEY(struct serial_config, echo, KEY_BOOL)},
    {KEY(struct serial_config, reply_delay_us, KEY_INTEGER), .min = 0, .max = 1000000},
    {KEY(struct serial_config, frame_gap_ms, KEY_INTEGER), .min = 1, .max = 10000},
    {KEY(struct serial_config, priority, KEY_INTEGER), .min = 0, .max = BUS_PRIORITY_MAX},
    {KEY(struct serial_config, direction, KEY_GROUP), .members = direction_keys},
    {0},
};

static const struct key root_keys[] = {
    {KEY(struct config, modbus, KEY_GROUP), .members = modbus_keys, .required = true},
    {KEY(struct config, serial, KEY_GROUP), .members = serial_keys},
    {KEY(struct config, tcp, KEY_GROUP), .members = tcp_keys},
    {.name = "devices", .type = KEY_GROUPS},
    {.name = "points", .type = KEY_GROUPS},
    {.name = "registers", .type = KEY_GROUPS},
    {.name = "units", .type = KEY_GROUPS},
    {0},
};

static const struct config defaults = {
    .modbus = {.address = UNSET,
               .watchdog_fed_by = (1U << SOURCE_COUNT) - 1,
               .write_timeout_ms = 500,
               .counter_save_s = 60,
               .identity = {"rtuio", "rtuio", RTUIO_VERSION}},
    .serial = {.baud = 19200,
               .parity = PARITY_EVEN,
               .stop_bits = UNSET,
               .priority = BUS_PRIORITY_DEFAULT,
               .reply_delay_us = UNSET,
               .frame_gap_ms = UNSET,
               .direction = {.lead_us = 10}},
    .tcp = {.listen = "127.0.0.1",
            .port = 502,
            .read_only = true,
            .max_clients = 32,
            .idle_timeout_s = 60},
};

static bool is_group(const struct section *section)
{
    return section->group && config_setting_is_group(section->group);
}

static void check_modbus(struct section *root, const struct modbus_config *modbus)
{
    struct section section = section_child(root, "modbus");
    if (!is_group(&section))
        return;
    if (!section_has(&section, "address") && !section_has(&section, "address_switch"))
        section_fail(&section, "address", "is missing; it must be a whole number from %d to %d",
                     ADDRESS_MIN, ADDRESS_MAX);

    const struct texts *lines = &modbus->address_switch.lines;
    for (size_t i = 0; lines->items && i < lines->count; i++)
        section_check_pin(&section, "address_switch", lines->items[i],
                          modbus->address_switch.pin.chip);
    section_check_pin(&section, "init_switch", modbus->init_switch.line, modbus->init_switch.chip);
}

static void check_direction(struct section *root, struct direction_config *direction)
{
    struct section serial = section_child(root, "serial");
    struct section section = section_child(&serial, "direction");
    if (!is_group(&section) || direction->mode == UNSET)
        return;
    direction->has_stated_level = section_has(&section, "active_low");
    if (direction->mode == DIRECTION_GPIO && !section_has(&section, "line"))
        section_fail(&section, "line", "is missing; mode \"gpio\" needs the line that drives DE");
    section_check_pin(&section, "line", direction->pin.line, direction->pin.chip);

    /* With an explicit mode = "none", `line` may stay in the file for later use. */
    if (direction->mode != DIRECTION_GPIO &&
        (direction->mode != DIRECTION_NONE || !section_has(&section, "mode")))
        section_forbid(&section, KEYS("line", "chip"), "applies only with mode = \"gpio\"");
}

static void complete_data_bits(struct section *section, struct serial_config *serial)
{
    if (!section_has(section, "data_bits"))
        serial->data_bits = serial->protocol == PROTOCOL_ASCII ? 7 : 8;
    if (serial->data_bits == 7 && serial->protocol == PROTOCOL_RTU)
        section_fail(section, "data_bits", "RTU needs 8; for 7 add protocol = \"ascii\"");
}

static void load_model(struct config *config, struct outline *outline, struct report *report)
{
    struct loader loader = {
        .config = config,
        .outline = outline,
        .root = {config_root_setting(&outline->tree), &outline->source->origins, &config->arena,
                 report, .title = ""},
    };
    section_refuse_unknown(&loader.root, root_keys, NULL);
    section_read(&loader.root, root_keys, config);
    config->serial.stop_bits =
        framing_stop_bits(framing_or_usual(config->serial.parity, config->serial.stop_bits));
    struct section serial = section_child(&loader.root, "serial");
    config->serial.origin = section_origin(&serial);
    complete_data_bits(&serial, &config->serial);
    config->given[SETTING_ADDRESS] = true;
    config->given[SETTING_BAUD] = section_has(&serial, "baud");
    config->given[SETTING_FRAMING] = section_has(&serial, "parity") ||
                                     section_has(&serial, "stop_bits") ||
                                     section_has(&serial, "data_bits");
    config->serial.fingerprint = is_group(&serial) ? section_fingerprint(&serial) : NULL;
    check_modbus(&loader.root, &config->modbus);
    check_direction(&loader.root, &config->serial.direction);
    struct section tcp = section_child(&loader.root, "tcp");
    if (is_group(&tcp))
        tcp_config_complete(&tcp, &config->tcp);
    if (!serial.group && !tcp.group)
        section_fail(&loader.root, "serial", "is missing; it must be a { group }, unless `tcp` is");
    load_devices(&loader);
    load_points(&loader);
    load_units(&loader);
    if (report->errors == 0) {
        set_latch_defaults(&loader);
        check_block_writes(&loader);
        check_logic_mistakes(&loader);
        check_bus_mistakes(&loader);
    }
    tree_free(loader.names);
    free(loader.point_places);
    free(loader.rows);
    free(loader.read_only_outputs);
    arena_release(&loader.scratch);
}

/* Takes the text of `source`, and releases the rest of it. */
static struct config *parse(struct source *source, bool accepts_hazards, struct report *report)
{
    struct config *config = xcalloc(1, sizeof *config);
    *config = defaults;

    struct outline outline;
    if (outline_parse(&outline, source, report))
        load_model(config, &outline, report);
    outline_release(&outline);
    config->text = source->text;
    source->text = NULL;
    source_release(source);

    config->warnings = warnings_copy(report->warnings, &config->arena);
    if (!accepts_hazards)
        report_refuse_hazards(report);
    report->warnings = report->hazards = (struct warnings){0};
    if (report->errors == 0)
        return config;
    config_free(config);
    return NULL;
}

static bool read_source(struct source *source, const char *path, struct report *report)
{
    size_t size;
    char *bytes = file_read(AT_FDCWD, path, source->bytes_max, &size);
    if (!bytes) {
        if (errno == EFBIG)
            report_add(report, "%s: the config is larger than %zu MiB", path,
                       source->bytes_max >> 20);
        else
            report_add(report, "%s: cannot read the config: %s", path, strerror(errno));
        return false;
    }
    bool good = source_prepare(source, path, bytes, size, report);
    free(bytes);
    return good;
}

struct config *config_parse(const char *name, const char *bytes, size_t size, struct report *report)
{
    struct source source = {.bytes_max = SOURCE_BYTES_MAX};
    return source_prepare(&source, name, bytes, size, report) ? parse(&source, false, report)
                                                              : NULL;
}

struct config *config_load_with_digest(const char *path, uint64_t *digest, struct report *report)
{
    struct source source = {.bytes_max = SOURCE_BYTES_MAX};
    if (!read_source(&source, path, report))
        return NULL;
    uint64_t expected = *digest;
    *digest = hash_bytes(0, source.text, source.length);
    if (!expected || expected == *digest)
        return parse(&source, false, report);
    source_release(&source);
    return NULL;
}

struct config *config_load(const char *path, struct report *report)
{
    return config_load_with_digest(path, &(uint64_t){0}, report);
}

struct config *config_load_copy(const char *path, struct report *report)
{
    struct source source = {.bytes_max = PREPARED_BYTES_MAX};
    struct report own = {0};
    struct config *config = read_source(&source, path, &own) ? parse(&source, true, &own) : NULL;
    for (size_t i = 0; i < own.line_count; i++)
        report_add(report, "%s", own.lines[i]);
    report_release(&own);
    return config;
}
