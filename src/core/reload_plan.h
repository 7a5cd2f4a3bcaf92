/* What reload_plan.c prepares without the lock, and reload.c commits under it. */
#pragma once

#include "core/core_logic.h"
#include "core/hand_over.h"
#include "core/matching.h"

/* The new channels of a config, and the devices that they join. */
struct additions {
    struct generation *generation;
    struct channel_names *names; /* for each point */
    struct channel **channels;   /* for each point; NULL where it gets no new channel */

    struct device_plan {
        const struct adapter *adapter;
        const char *name;
        uint32_t old_point;    /* a point in force that has this device, or NO_MATCH */
        struct device *record; /* for a device that the core lacks; NULL once the core has it */
        struct device *chosen; /* by the commit */
    } * devices;               /* sorted by adapter and name */
    size_t device_count;
    uint32_t *device_of; /* for each new channel with hardware, its index in `devices` */

    uint32_t *order; /* the points with hardware, sorted by group */
    size_t order_count;
    struct new_outputs outputs;
};

/* The commit swaps these with the core's own, so the plan is freed in one way before and after. */
struct point_tables {
    struct point **points;
    struct logic *logic;
    struct logic *logic_copy;
    struct index_set changed;
    struct index_set unpublished;
    struct timers timers;
    struct register_image *registers; /* NULL once the core has it */
};

struct reload_plan {
    const struct reload *reload;
    struct match *matches;
    uint8_t *old_actions; /* an enum reload_action for each old point */
    struct additions additions;
    struct point_tables tables;
    struct reload_needs needs;
    size_t channel_count; /* of `additions.channels`, which the commit swaps too */
};

/* Prepares a channel for each output that is `chosen`, or for each output if that is NULL. */
struct additions additions_for_outputs(struct config *config, const struct hardware_id *ids,
                                       const bool *chosen);

/* Returns NULL if no new channel has that device. */
struct device_plan *additions_find_device(const struct additions *additions,
                                          const struct adapter *adapter, const char *name);

/* Also destroys the first `count` of the channels, and drops the generation. */
void additions_release(struct additions *additions, size_t count);
