/*
 * The indexes that find a device's next job without a visit to each of its channels. They are built
 * from the channels' own records, by the worker and between two jobs, so a reload leaves the job in
 * progress undisturbed.
 */
#pragma once

#include "core/output.h"
#include "util/clock.h"
#include "util/index_set.h"
#include "util/timers.h"

struct channel;
struct device;

/*
 * A channel's place in a read group. It repeats what a poll needs from the point's config, since a
 * poll of thousands of points spends its time on waiting for memory.
 */
struct read_member {
    struct channel *channel;
    const struct point_config *config;
    const struct driver *driver;
    const void *settings;
    int period_ms;
    int stale_ms;
    enum point_kind kind;
    bool has_filter;
    bool
        is_self_contained; /* its read needs no handle of its own, no source and no written value */
};

/* The channels that one exchange reads. A channel that shares no exchange has a group of its own.
 */
struct read_group {
    struct read_member *members;
    size_t count;
    int64_t due_ns; /* its timer; NEVER while it has none */
};

struct schedule {
    bool is_valid;           /* false once the device's channels have changed */
    bool shows_write_result; /* a point has a `result_if_unsent` */

    /* Polls, retries and ramps. The groups that are due take turns, and so do their channels. */
    struct read_group *groups;
    struct read_member *members; /* in the order of the groups */
    struct timers timers;
    struct index_set due_groups;
    size_t next_group;
    struct read_group *turn; /* the group whose turn it is, or NULL */
    size_t next_channel;     /* in that group */
    int64_t turn_ns;

    /* Writes. */
    struct index_set pending; /* slots of the channels that may have a need or a due item */
    uint32_t *group_starts;   /* for each slot, the first slot of the outputs written with it */
    enum need urgent_need; /* no channel has a more urgent need, nor this one in an earlier slot */
    size_t urgent_slot;
    uint64_t
        transaction_number; /* no item is due in an earlier transaction, or before this index */
    size_t item_index;
};

/* How urgently the channel needs a write, or a read that an undo waits for. */
enum need channel_need(const struct channel *channel);

void schedule_build(struct device *device);
void schedule_release(struct schedule *schedule);

/* Sets when the channel is next due. */
void channel_schedule(struct channel *channel, int64_t due_ns);

/* Call after a read of the group, with the time at which its first channel is now due. */
void schedule_note_read(struct device *device, struct read_group *group, int64_t due_ns);

/* The next channel that is due in this round, or NULL at its end. The next call begins another. */
struct channel *schedule_next_due(struct device *device, int64_t now_ns);

void schedule_note_need(const struct channel *channel, enum need need);

/* The first channel with the most urgent need, if that is `last` or more urgent; else NULL. */
struct channel *schedule_next_urgent(struct device *device, enum need last);

/* Call when an item that writes or reads the channel becomes due. */
void schedule_note_item(const struct channel *channel);

/*
 * Goes through the pending channels that are written together with `channel`, which may be one of
 * them. Begin with NULL for `previous`. Returns NULL after the last.
 */
struct channel *schedule_next_in_group(const struct channel *channel,
                                       const struct channel *previous);

/* Periods count from one origin, so points that are due together share a wake-up. */
static inline int64_t next_period_ns(int period_ms, int64_t now_ns)
{
    int64_t period_ns = period_ms * NS_PER_MS;
    return period_ns ? (now_ns / period_ns + 1) * period_ns : NEVER;
}
