#include "model/config.h"

#include <stdlib.h>

#include "model/adapter.h"
#include "util/str.h"

const struct output_config no_output_keys = {.failsafe = {UNSET, NAN}, .interlocked_write = UNSET};

const char *const table_names[] = {"coil", "discrete", "input", "holding", NULL};
const int table_digits[TABLE_COUNT] = {0, 1, 3, 4};
const char *const type_names[] = {"uint16", "int16",   "uint32",  "int32", "uint64",
                                  "int64",  "float32", "float64", NULL};
const char *const order_names[] = {"ABCD", "CDAB", "BADC", "DCBA", NULL};
const char *const field_names[] = {"value", "status", "raw", "lowest", "highest", NULL};
const char *const wire_break_names[] = {"fault", "status", "off", NULL};
const char *const on_fault_names[] = {"exception", "last", "nan", NULL};
const char *const protocol_names[] = {"rtu", "ascii", NULL};
const char *const source_names[] = {"serial", "tcp", "local", NULL};
const char *const direction_mode_names[] = {"none", "gpio", "rts", "kernel", NULL};

bool devices_may_share(const struct device_config *a, const struct device_config *b)
{
    return a->shares_line && a->adapter == b->adapter && str_equal(a->fingerprint, b->fingerprint);
}

void config_free(struct config *config)
{
    if (!config)
        return;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (int table = 0; table < TABLE_COUNT; table++)
            free(config->units[unit].tables[table].registers);
    }
    free(config->points);
    free(config->text);
    arena_release(&config->arena);
    free(config);
}

struct line_settings config_line_settings(const struct config *config)
{
    return (struct line_settings){
        .address = config->modbus.address,
        .baud = config->serial.baud,
        .framing = framing_of(config->serial.parity, config->serial.stop_bits),
        .has_seven_bits = config->serial.data_bits == 7,
    };
}

bool point_has_two_states(const struct point_config *point)
{
    return point->resolution == RESOLUTION_INTEGER &&
           (point->driver->unit_range || point->highest_raw == 1);
}

bool point_is_rounded(const struct point_config *point)
{
    return point_has_two_states(point) ||
           (point->resolution == RESOLUTION_INTEGER && point->lowest_raw < point->highest_raw);
}
