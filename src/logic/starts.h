/*
 * Which moves of each point can let an output run. A restart must make no such move, so this
 * decides what latches and timers keep.
 */
#pragma once

#include "model/config.h"

/* The ways in which a move can let an output run. */
enum start_path {
    PATH_INTERLOCK,           /* it clears one */
    PATH_INTERLOCKED_CONTROL, /* by the `control` of an output that has an interlock too */
    PATH_CONTROL,             /* by that of another output, which may be just a lamp */
    PATH_BEHIND_LATCH,        /* only if another event then flips a latch */
    PATH_COUNT,
};

/* Each has a bit for each path. */
struct starts {
    uint8_t by_rise;
    uint8_t by_fall;
};

/* Returns an entry for each point, to be freed. The config must have logic. */
struct starts *starts_find(const struct config *config);
