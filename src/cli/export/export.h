/*
 * The master's side of a register map, for other programs. Each target prints its own file, and
 * leaves out with a comment and a warning what it cannot read rightly.
 */
#pragma once

#include "cli/command.h"

/* A register as a master sees it: its value is the number on the wire x scale + shift. */
struct export_item {
    const struct register_config *row;
    int table;
    int slave;
    const char *name; /* no other item has it, or its slug */
    const char *slug; /* the same in a-z, 0-9 and _ */
    const char *unit;
    double span; /* of the point's range; not finite if it has none */
    double scale;
    double shift;
};

struct export
{
    const struct config *config;
    const char *device; /* the master's serial port; NULL over TCP */
    const char *host;
    const char *endpoint;      /* "host:port", with an IPv6 address in brackets */
    struct export_item *items; /* by slave, table and address */
    size_t count;
    struct arena arena;
};

struct export_target {
    /* Optional: why it cannot use that connection, or NULL. */
    const char *(*refuse_serial)(const struct serial_config *serial);
    const char *(*refuse_tcp)(const struct tcp_config *tcp, const char *host);

    /* Why it cannot read the item, or NULL. Those are not among the items that it prints. */
    const char *(*refuse_item)(const struct export_item *item);
    void (*print)(const struct export *export);
};

extern const struct export_target home_assistant_target, telegraf_target, esphome_target,
    collectd_target, modbus_exporter_target;

/* Takes --host and --device from the call. Returns the exit status. */
int export_run(const struct invocation *call, const struct config *config,
               const struct export_target *target);

#define EXPORT_EACH(item, export)                                                                  \
    for (const struct export_item *(item) = (export)->items;                                       \
         (item) < (export)->items + (export)->count; (item)++)

/* Each prints one line: `before`, then the text in double quotes, as YAML, TOML and collectd read
 * it. */
void export_text(const char *before, const char *text);

/* The same for a number, always with a decimal point, which YAML 1.1 needs to know a float. */
void export_number(const char *before, double number);

static inline bool export_is_bit_table(const struct export_item *item)
{
    return item->table == TABLE_COIL || item->table == TABLE_DISCRETE;
}

/* The kinds of entity that both Home Assistant and ESPHome have. */
enum platform {
    PLATFORM_SENSOR,
    PLATFORM_BINARY_SENSOR,
    PLATFORM_SWITCH,
    PLATFORM_COUNT,
};

/* Prints the items of each kind under its heading, if there are any. */
void export_by_platform(const struct export *export, const char *const headings[PLATFORM_COUNT],
                        void (*print)(const struct export_item *, enum platform));

/* The order that matters: one word has only its bytes to swap. */
int export_order(const struct export_item *item);

/* How many decimals show each step of the value. */
int export_decimals(const struct export_item *item);
