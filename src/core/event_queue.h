/*
 * The queue of changes of points, for a subscriber. It is part of the core, and under its lock.
 * Publishing never waits: when the queue is full, intermediate changes are skipped, and each
 * point's latest state follows once there is room.
 */
#pragma once

#include "core/output.h"

#define EVENT_QUEUE_MAX 4096

struct core;

/* A snapshot of one point. */
struct point_event {
    size_t index;
    int64_t time_ns;
    double value; /* NAN if the point has no usable value */
    double raw;
    double age_s; /* NAN for a point that is not sampled */
    unsigned quality;
    enum claim claim; /* `claim`, `target` and `confirmed` are for outputs only */
    double target;
    bool confirmed;
    bool forced;
};

/* What a subscriber was last told of a point. Every point has one, so it is kept small. */
struct point_summary {
    double value;
    double target;
    uint8_t quality;
    uint8_t claim;
    bool confirmed;
    bool forced;
    bool is_current; /* false after a reload, so that the point is sent again */
};

struct event_queue {
    struct point_event *queue; /* NULL while nobody subscribes */
    size_t first;
    size_t count;
    size_t sweep_from;
    int wakeup_fd;
};

struct point_event point_event_of(const struct core *core, size_t index, int64_t now_ns);

/* From now on, `wakeup_fd` is signalled when an event is waiting. NO_WAKEUP unsubscribes. */
void event_queue_subscribe(struct core *core, int wakeup_fd, int64_t now_ns);

/* Queues the changes of system points, and those that a full queue skipped. */
void event_queue_sweep(struct core *core, int64_t now_ns);

/* Takes the oldest event, or returns false. Its index refers to the config now in force. */
bool event_queue_take(struct core *core, struct point_event *event);
