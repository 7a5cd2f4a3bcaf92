/* The process image: every point's present value. It is part of the core, and under its lock. */
#pragma once

#include "core/point.h"
#include "model/module_status.h"

/* A reload replaces the config and the points, so keep no pointer to them after unlocking. */
struct image {
    const struct config *config;
    struct point **points;
    struct module_status status;
};

/* One field of a point. Where the point is unusable, `number` is its last good one, or NAN. */
struct reading {
    double number;
    bool usable;
};

struct reading image_read(const struct image *image, size_t index, enum field field,
                          int64_t now_ns);
