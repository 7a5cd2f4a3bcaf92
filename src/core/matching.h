/*
 * Matches the points of a new config to those of the old one. It reads only the configs and their
 * hardware ids, so it needs no lock.
 */
#pragma once

#include "model/hardware_id.h"

#define NO_MATCH UINT32_MAX

/* A config, which may be NULL, with an id for each of its points. */
struct identified_config {
    const struct config *config;
    const struct hardware_id *ids;
};

/* Indexes into the old config, or NO_MATCH. */
struct match {
    uint32_t same_hardware;
    uint32_t same_name; /* only among outputs */
};

/* Returns a match for each new point, to be freed. */
struct match *match_points(struct identified_config old, struct identified_config new);
