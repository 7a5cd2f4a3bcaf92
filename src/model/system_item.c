#include "model/system_item.h"

#include <math.h>

#include "util/clock.h"

static double item_value(enum system_item item, const struct module_status *status, int64_t now_ns)
{
    switch (item) {
    case SYSTEM_ADDRESS:
        return status->line.address;
    case SYSTEM_BAUD:
        return status->line.baud;
    case SYSTEM_FRAMING:
        return status->line.framing;
    case SYSTEM_PARITY:
        return framing_parity(status->line.framing);
    case SYSTEM_STOP_BITS:
        return framing_stop_bits(status->line.framing);
    case SYSTEM_WATCHDOG:
        return status->tripped;
    case SYSTEM_WATCHDOG_TRIPS:
        return status->trips;
    case SYSTEM_UPTIME:
        return floor(to_seconds(now_ns - status->started_ns));
    case SYSTEM_FAULTS:
        return status->faulted_points;
    }
    return NAN;
}

bool system_item_counts_seconds(const struct point_config *point)
{
    const struct system_settings *settings = point->settings;
    return point->kind == POINT_SYSTEM && settings->item == SYSTEM_UPTIME;
}

double system_item_read(const struct point_config *point, const struct module_status *status,
                        int64_t now_ns)
{
    const struct system_settings *settings = point->settings;
    double value = item_value((enum system_item)settings->item, status, now_ns);
    for (size_t i = 0; i < settings->codes.count; i++) {
        if (settings->codes.items[i].y == value)
            return settings->codes.items[i].x;
    }
    return settings->codes.count ? NAN : value;
}

bool system_item_accepts(enum system_item item, double value)
{
    switch (item) {
    case SYSTEM_ADDRESS:
        return setting_is_valid(SETTING_ADDRESS, value);
    case SYSTEM_BAUD:
        return setting_is_valid(SETTING_BAUD, value);
    case SYSTEM_FRAMING:
        return setting_is_valid(SETTING_FRAMING, value);
    case SYSTEM_PARITY:
        return value == (int)PARITY_NONE || value == (int)PARITY_EVEN || value == (int)PARITY_ODD;
    case SYSTEM_STOP_BITS:
        return value == 1 || value == 2;
    default:
        return value == 0;
    }
}

/* A mistyped baud rate would take the slave off the bus, so without `codes` it must be usual. */
static bool is_usual_baud(double baud)
{
    static const int usual[] = {300,   600,   1200,  2400,  4800,   9600,   14400,  19200, 28800,
                                33600, 38400, 57600, 76800, 115200, 230400, 460800, 921600};
    for (size_t i = 0; i < LENGTH(usual); i++) {
        if (baud == usual[i])
            return true;
    }
    return false;
}

static double decode(const struct system_settings *settings, double code)
{
    for (size_t i = 0; i < settings->codes.count; i++) {
        if (settings->codes.items[i].x == code)
            return settings->codes.items[i].y;
    }
    if (settings->codes.count || (settings->item == SYSTEM_BAUD && !is_usual_baud(code)))
        return NAN;
    return code;
}

bool system_item_write(const struct point_config *point, double code,
                       const struct module_status *status, struct status_change *change)
{
    const struct system_settings *settings = point->settings;
    double decoded = decode(settings, code);
    if (!system_item_accepts((enum system_item)settings->item, decoded))
        return false;

    int value = (int)decoded;
    int framing = change->line.framing != UNSET ? change->line.framing : status->line.framing;
    if (settings->item == SYSTEM_ADDRESS)
        change->line.address = value;
    else if (settings->item == SYSTEM_BAUD)
        change->line.baud = value;
    else if (settings->item == SYSTEM_FRAMING)
        change->line.framing = value;
    else if (settings->item == SYSTEM_PARITY)
        change->line.framing = framing_of(value, framing_stop_bits(framing));
    else if (settings->item == SYSTEM_STOP_BITS)
        change->line.framing = framing_of(framing_parity(framing), value);
    else
        change->clear_trip = true;
    return true;
}
