/*
 * The config as one validated model. It is immutable once loaded, so any thread may read it.
 * Loading touches no hardware. rtuio.conf(5) describes every key.
 */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model/keys.h"
#include "model/report.h"
#include "model/tcp_config.h"
#include "platform/gpio.h"
#include "platform/line_settings.h"
#include "util/memory.h"

#define POINTS_MAX 100000
#define FILTER_SAMPLES_MAX 64
#define WORD_BITS 16
#define NO_POINT SIZE_MAX

/*
 *   kind       whose value it is        access
 *   INPUT      the hardware's           READ, or FORCE where it is simulated
 *   OUTPUT     ours                     WRITE
 *   SETTING    the equipment's          WRITE; read like an input, and written only on request
 *   COMMAND    nobody's                 WRITE; sent once, and neither read back nor undone
 *   COUNTER    ours, a count of pulses  WRITE presets it
 *   SYSTEM     the daemon's own item    READ, or WRITE
 *   LINE       a setting of the line    READ, or WRITE with `remote_setup`
 *   VARIABLE   whoever wrote it last    WRITE
 *   LOGIC      worked out from others   READ, or WRITE where it has a state to set
 */
enum point_kind {
    POINT_INPUT,
    POINT_OUTPUT,
    POINT_SETTING,
    POINT_COMMAND,
    POINT_COUNTER,
    POINT_SYSTEM,
    POINT_SERIAL_SETTING,
    POINT_VARIABLE,
    POINT_LOGIC,
};

enum point_access {
    ACCESS_READ,
    ACCESS_FORCE, /* masters read it, and `rtuio set` may override it */
    ACCESS_WRITE,
};

/* What the state file keeps of a point across a restart. */
enum retention {
    RETAIN_NOTHING,
    RETAIN_OUTPUT, /* `restore` */
    RETAIN_COUNT,
};

enum filter_kind {
    FILTER_NONE,
    FILTER_AVERAGE,
    FILTER_MEDIAN,
};

/* The keywords of `on_fault`. The key also takes a number, as a substitute value. */
enum on_fault {
    ON_FAULT_EXCEPTION,
    ON_FAULT_LAST,
    ON_FAULT_NAN, /* only on a register */
};

extern const char *const on_fault_names[];

/* The index of "hold", the only keyword of `failsafe`. */
#define FAILSAFE_HOLD 0

enum interlocked_write {
    INTERLOCKED_REFUSE,
    INTERLOCKED_KEEP,
};

enum pulse_start {
    PULSE_ON_LEVEL,
    PULSE_ON_EDGE,
};

enum wire_break {
    WIRE_BREAK_FAULT,
    WIRE_BREAK_STATUS,
    WIRE_BREAK_OFF,
};

extern const char *const wire_break_names[];

/* What the adapter knows of the values that a point takes. */
enum resolution {
    RESOLUTION_UNKNOWN,
    RESOLUTION_INTEGER, /* states, counts or codes */
    RESOLUTION_ANALOG,  /* an analog signal */
};

/* An item of `devices`. */
struct device_config {
    const char *name;
    const char *origin;
    /* Compared at a reload; covers all keys, unless the adapter narrows it. */
    const char *fingerprint;
    const struct adapter *adapter;
    void *settings;
    const char *port; /* the serial port that it takes, if any */
    const char *file; /* or else its file */
    const char *host; /* or its host and port on the network */
    /* May share its port with devices of the same adapter and fingerprint, at another `address`. */
    bool shares_line;
    int address;
    int answer_ms; /* the longest that the equipment may take to answer */
    int call_ms; /* the longest that a call may take while the equipment is within its time-outs */
};

static inline const char *device_line(const struct device_config *device)
{
    return device->port ? device->port : device->host ? device->host : device->file;
}

/* Whether one connection could serve both devices, if they name the same port or host. */
bool devices_may_share(const struct device_config *a, const struct device_config *b);

/* The point that another derives from, as the config names it. See adapter_want_source(). */
struct wanted_source {
    const char *name;
    const char *key;     /* the config key that gave the name */
    int kind;            /* the kind that the source must have, or UNSET */
    const char *adapter; /* the adapter that the source must have, or NULL */
};

/* The keys that only an output takes. */
struct output_config {
    struct choice failsafe;
    double slew_per_s;     /* 0: no limit */
    int interlocked_write; /* UNSET refuses too */
    int pulse_ms;          /* 0: the output keeps the value written */
    int pulse_start;
    struct formula interlock;
    struct formula control;
};

/* None of those keys given. All points that are not outputs share this. */
extern const struct output_config no_output_keys;

struct point_config {
    const char *name;
    const char *unit;
    const char *origin; /* file:line */

    const struct device_config *device_config; /* NULL unless its adapter has devices */

    /* Filled in by the adapter. */
    const struct adapter *adapter;
    const struct driver *driver;
    void *settings;
    enum point_kind kind;
    enum point_access access; /* implied for an output, a setting, a command or a counter */
    const char *device;       /* as the config calls it */
    const char *channel;      /* the hardware, as the config calls it */
    const char *line;         /* the GPIO line that it takes, if it names one */
    const struct wanted_source *wanted_source; /* NULL unless it derives from another point */
    double lowest_raw; /* the hardware's range; both ends are equal if it is unknown */
    double highest_raw;
    double noise; /* how far below 0 a signal that cannot be negative may read */
    enum resolution resolution;
    /*
     * Not 0 for an input that shows the result of its device's last write: the value to show if
     * that write was never sent.
     */
    int result_if_unsent;

    /*
     * The name of the exchange that reads the point, or NULL if it is read alone. The points of a
     * device that have one name are read and stored together. For slow equipment, `exchange_ms` is
     * the longest time that the exchange takes.
     */
    const char *exchange;
    int exchange_ms;

    enum retention retention;
    size_t source; /* the point that this one derives from, or NO_POINT */

    struct pairs curve; /* x is the adapter's unit and y the point's; empty if they are the same */
    double min;         /* infinite if the point has no range */
    double max;

    int period_ms; /* 0: the value never changes */
    int stale_ms;
    bool hardware_is_meant; /* the user accepts the hardware's hazards, with meant = ["adapter"] */
    bool has_stated_stale;
    bool has_stated_curve; /* from `curve`, not from `raw_min` and `raw_max` */
    int filter;
    int filter_samples;
    int wire_break;
    struct interval valid;
    struct choice on_fault;

    double initial;                     /* of an output or a variable */
    const struct output_config *output; /* never NULL */
};

static inline bool point_is_system(const struct point_config *point)
{
    return point->kind == POINT_SYSTEM || point->kind == POINT_SERIAL_SETTING;
}

static inline bool point_is_logic(const struct point_config *point)
{
    return point->kind == POINT_VARIABLE || point->kind == POINT_LOGIC;
}

static inline bool point_takes_part_in_logic(const struct point_config *point)
{
    return point_is_logic(point) || point->output->interlock.text || point->output->control.text;
}

/* The nearest value in the point's range. NAN stays NAN. */
static inline double point_clamp(const struct point_config *point, double value)
{
    return isnan(value) ? NAN : fmin(fmax(value, point->min), point->max);
}

/* What "off" means everywhere: 0 where the range spans zero or there is none, and else `min`. */
static inline double off_value(double min, double max)
{
    return min < 0 && max > 0 ? 0 : min;
}

static inline double point_off_value(const struct point_config *point)
{
    return off_value(point->min, point->max);
}

/* Whether the hardware is digital: off below a raw value of 0.5, and on from there. */
bool point_has_two_states(const struct point_config *point);

/* Whether the hardware is digital, or rounds the raw value to an integer. */
bool point_is_rounded(const struct point_config *point);

/* System and logic points have no hardware behind them, and no worker thread. */
static inline bool point_has_device(const struct point_config *point)
{
    return !point_is_system(point) && !point_is_logic(point);
}

enum table {
    TABLE_COIL,
    TABLE_DISCRETE,
    TABLE_INPUT,
    TABLE_HOLDING,
    TABLE_COUNT,
};

extern const char *const table_names[];
extern const int table_digits[TABLE_COUNT]; /* the 4 of 40001 */
extern const char *const type_names[];
extern const char *const order_names[];
extern const char *const field_names[];

enum value_type {
    TYPE_UINT16,
    TYPE_INT16,
    TYPE_UINT32,
    TYPE_INT32,
    TYPE_UINT64,
    TYPE_INT64,
    TYPE_FLOAT32,
    TYPE_FLOAT64,
    TYPE_BIT,
};

enum byte_order {
    ORDER_ABCD,
    ORDER_CDAB,
    ORDER_BADC,
    ORDER_DCBA,
};

enum field {
    FIELD_VALUE,
    FIELD_STATUS,
    FIELD_RAW,
    FIELD_LOWEST,
    FIELD_HIGHEST,
};

/* One entry of the register map. The fields that every read needs come first, for the cache. */
struct register_config {
    size_t point_index;
    unsigned address;
    unsigned width; /* in addresses */
    int type;
    int order;
    int bit;     /* the lowest bit of a bit field */
    int bits;    /* the width of a bit field; 0 for whole words */
    double span; /* 0: `factor` applies */
    double factor;
    double offset; /* added last, to what the span or the factor gives */
    double min;    /* the point's */
    double max;
    int field;
    bool writable;

    const struct point_config *point; /* NULL for a constant or a text */
    const uint8_t *fixed;             /* a constant's or text's bytes on the wire */
    const char *text;
    struct choice on_fault;         /* a substitute is the number on the wire */
    const uint8_t *wide_substitute; /* a 64-bit substitute's bytes, since a double would round it */
    const char *origin;
};

/* Sorted by address and bit, with no overlap. */
struct register_table {
    struct register_config *registers;
    size_t count;
};

enum direction_mode {
    DIRECTION_NONE,
    DIRECTION_GPIO,
    DIRECTION_RTS,
    DIRECTION_KERNEL,
};

extern const char *const direction_mode_names[];

struct direction_config {
    int mode;
    struct gpio_spec pin; /* its `active_low` holds for every mode */
    bool has_stated_level;
    int lead_us;
    int lag_us;
};

/* Below the kernel's interrupt threads, which are at 50 and which the bus depends on. */
#define BUS_PRIORITY_DEFAULT 40
#define BUS_PRIORITY_MAX 49

enum serial_protocol {
    PROTOCOL_RTU,
    PROTOCOL_ASCII,
};

extern const char *const protocol_names[];

struct serial_config {
    const char *origin;
    const char *fingerprint;
    const char *device; /* NULL where only TCP is served */
    int protocol;
    int baud;
    int data_bits;
    int parity;
    int stop_bits;
    bool echo;
    int priority;
    int reply_delay_us; /* UNSET: t3.5 */
    int frame_gap_ms;   /* UNSET: follows the baud rate */
    struct direction_config direction;
};

/* In the order of the object ids of function 2B/0E. */
#define IDENTITY_OBJECTS 7
#define IDENTITY_BASIC_OBJECTS 3
#define IDENTITY_BYTES_MAX 244

struct address_switch_config {
    struct texts lines;
    struct gpio_spec pin; /* what the lines have in common */
};

/* Where a request comes from. */
enum request_source {
    SOURCE_SERIAL,
    SOURCE_TCP,
    SOURCE_LOCAL,
    SOURCE_COUNT,
};

extern const char *const source_names[];

struct modbus_config {
    int address; /* UNSET if only the switch gives it */
    struct address_switch_config address_switch;
    struct gpio_spec init_switch;
    bool remote_setup;
    bool fill_holes;
    int watchdog_ms;          /* 0: off */
    unsigned watchdog_fed_by; /* a bit for each source */
    int write_timeout_ms;
    int counter_save_s;
    const char *identity[IDENTITY_OBJECTS];
};

/* One slave address, with its own map of the points. */
struct unit_config {
    int address; /* MAIN_UNIT for the main unit, whose address is in the line settings */
    const char *origin;
    const char *identity[IDENTITY_OBJECTS];
    struct register_table tables[TABLE_COUNT];
};

#define MAIN_UNIT 0

struct config {
    char *text; /* one file that loads to the same model: includes in, comments out */
    struct modbus_config modbus;
    struct serial_config serial;
    bool given[SETTING_COUNT]; /* stated in the file, and not a default */
    struct tcp_config tcp;
    struct device_config *devices;
    size_t device_count;
    struct point_config *points;
    size_t point_count;
    struct unit_config *units; /* the main one, and then those of `units` */
    size_t unit_count;
    uint8_t unit_at[UINT8_MAX + 1]; /* for each address, its index in `units`, or MAIN_UNIT */
    const struct dependency_graph *dependencies; /* NULL if the config has no logic */
    struct warnings warnings; /* only those found without looking at the hardware */
    struct arena arena;
};

void config_free(struct config *config);

/* The config's own settings, before switches and changes over the bus. */
struct line_settings config_line_settings(const struct config *config);
