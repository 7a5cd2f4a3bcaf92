/* A slave as an item of `devices`: its keys, and the life of its line's handle. */
#include <stdlib.h>
#include <string.h>

#include "adapters/modbus/master.h"
#include "platform/tcp_connect.h"
#include "util/clock.h"

/* One try may need a read, a write with each of two functions, and a probe. */
#define EXCHANGES_PER_TRY 4

static const struct key keys[] = {
    SERIAL_LINE_KEYS(struct slave_settings, false),
    {KEY(struct slave_settings, host, KEY_TEXT), .min = 1, .max = 253},
    {KEY(struct slave_settings, tcp_port, KEY_INTEGER), .min = 1, .max = UINT16_MAX},
    {KEY(struct slave_settings, address, KEY_INTEGER), .min = 0, .max = UINT8_MAX},
    {KEY(struct slave_settings, retries, KEY_INTEGER), .min = 0, .max = 5},
    {KEY(struct slave_settings, backoff_ms, KEY_INTEGER), .min = 0, .max = 600000},
    {KEY(struct slave_settings, pause_ms, KEY_INTEGER), .min = 0, .max = 10000},
    {KEY(struct slave_settings, max_registers, KEY_INTEGER), .min = 1,
     .max = MODBUS_MAX_READ_REGISTERS},
    {KEY(struct slave_settings, max_gap, KEY_INTEGER), .min = 0, .max = MODBUS_MAX_READ_REGISTERS},
    {0},
};

static const struct slave_settings defaults = {
    .line = {.baud = 19200, .parity = PARITY_EVEN, .stop_bits = UNSET, .timeout_ms = 300},
    .tcp_port = MODBUS_TCP_DEFAULT_PORT,
    .address = 1,
    .retries = 1,
    .backoff_ms = 1000,
    .max_registers = MODBUS_MAX_READ_REGISTERS,
    .max_gap = 16,
};

static bool check_keys(struct section *section, const struct slave_settings *settings)
{
    if (!settings->host && !settings->line.port)
        return section_fail(section, NULL, "needs `port` for Modbus RTU, or `host` for Modbus TCP");
    if (settings->host ? settings->address > ADDRESS_MAX && settings->address != MODBUS_TCP_SLAVE
                       : !setting_is_valid(SETTING_ADDRESS, settings->address))
        return section_fail(section, "address", "must be from 1 to 247; with `host` also 0 or 255");
    if (settings->host)
        return section_forbid(
            section, KEYS("port", "baud", "parity", "stop_bits"),
            "applies to a serial line, and not beside `host`; that has `tcp_port`");
    return section_forbid(section, KEYS("tcp_port"), "needs `host`");
}

static bool configure(struct section *section, struct device_config *device)
{
    struct slave_settings *settings = device->settings;
    struct serial_line_settings *line = &settings->line;
    if (!check_keys(section, settings))
        return false;
    struct line_settings format = {.baud = line->baud,
                                   .framing = framing_or_usual(line->parity, line->stop_bits)};
    line->stop_bits = framing_stop_bits(format.framing);
    device->port = line->port;
    if (settings->host)
        device->host =
            arena_format(section->arena, "%s port %d", settings->host, settings->tcp_port);
    device->shares_line = true;
    device->address = settings->address;
    device->fingerprint = arena_format(section->arena, "%d %d", format.baud, format.framing);
    device->answer_ms = line->timeout_ms + settings->pause_ms;
    int frame_ms =
        settings->host ? 0 : (int)(MODBUS_MAX_ADU_LENGTH * line_character_ns(&format) / NS_PER_MS);
    device->call_ms = EXCHANGES_PER_TRY * (settings->retries + 1) * (device->answer_ms + frame_ms);
    return true;
}

static void *create(const struct device_config *device, struct device_dirs dirs)
{
    return xcalloc(1, sizeof(struct master_line));
}

static void destroy(void *handle)
{
    struct master_line *line = handle;
    transport_close(line);
    for (size_t i = 0; i < LENGTH(line->slaves); i++) {
        if (!line->slaves[i])
            continue;
        unanswered_release(&line->slaves[i]->unanswered);
        free(line->slaves[i]->splits);
        free(line->slaves[i]->failed_requests);
        free(line->slaves[i]);
    }
    free(line);
}

static bool inspect(const struct device_config *device, struct error *finding)
{
    const struct slave_settings *settings = device->settings;
    return settings->host ? tcp_connect_inspect(settings->host, finding)
                          : serial_line_inspect(&settings->line, finding);
}

const struct device_driver modbus_device_driver = {
    .keys = keys,
    .defaults = &defaults,
    .settings_size = sizeof defaults,
    .configure = configure,
    .plan = read_blocks_plan,
    .create = create,
    .destroy = destroy,
    .inspect = inspect,
};
