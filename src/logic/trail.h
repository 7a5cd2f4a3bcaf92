/* The points that an expression rests on, as far as its caller follows them. It starts zeroed. */
#pragma once

#include "logic/wiring.h"

/* Enough for any expression that a person writes, and a bound on the time for any config. */
#define TRAIL_POINTS_MAX 64

struct trail {
    size_t points[TRAIL_POINTS_MAX];
    size_t count;
};

/* Adds the points that it names, each once. */
void trail_add(struct trail *trail, const struct expression *expression);

/* Adds what the point reads, if it is a block that keeps nothing when its input falls away. */
void trail_follow_block(struct trail *trail, const struct config *config, size_t point);
