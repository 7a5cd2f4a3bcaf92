/* The daemon's own status as the values of points. Pure functions, for any thread. */
#pragma once

#include "model/config.h"
#include "model/module_status.h"

enum system_item {
    SYSTEM_ADDRESS,
    SYSTEM_BAUD,
    SYSTEM_FRAMING,
    SYSTEM_PARITY,
    SYSTEM_STOP_BITS,
    SYSTEM_WATCHDOG,
    SYSTEM_WATCHDOG_TRIPS,
    SYSTEM_UPTIME,
    SYSTEM_FAULTS,
};

/* The `settings` of a point of the `system` adapter. */
struct system_settings {
    int item;
    struct pairs codes; /* x is the code on the wire, y what it stands for */
};

bool system_item_accepts(enum system_item item, double value);

/* Whether the point is a system item that changes by itself with each second of uptime. */
bool system_item_counts_seconds(const struct point_config *point);

/* NAN where the item's value has no code. */
double system_item_read(const struct point_config *point, const struct module_status *status,
                        int64_t now_ns);

/* Records a write in `change`. Returns false if the item does not take that code. */
bool system_item_write(const struct point_config *point, double code,
                       const struct module_status *status, struct status_change *change);
