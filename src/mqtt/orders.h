/*
 * The messages on PREFIX/POINT/set. They go to the daemon in their order, each when the one before
 * has been answered or has turned out to be slow, so that a dead device holds up no other's write.
 */
#pragma once

#include "mqtt/publisher.h"

#define ORDERS_WAITING_MAX 256
#define ORDERS_UNDER_WAY_MAX 4

struct order {
    const char *point; /* NULL for a free place */
    json_t *value;
    int64_t asked_ns;
    struct feed feed;
};

/* Fill in the first field, and zero the rest. It lasts for one connection. */
struct orders {
    struct publisher *publisher;
    struct order waiting[ORDERS_WAITING_MAX];
    size_t waiting_count;
    struct order under_way[ORDERS_UNDER_WAY_MAX];
    const struct order *latest; /* of those */
    int64_t slow_ns;            /* when the next no longer waits for it */
    json_t *refusals;           /* [topic, reason], yet to be sent */
    int64_t awake_ns;           /* when this process was last seen to run */
    int64_t doubt_ns;           /* until when a message may be one that waited while it did not */
};

void orders_open(struct orders *orders);

/* False if the message is on another topic. */
bool orders_take(struct orders *orders, const struct mosquitto_message *message);

/* Call it again when one of `fds` is readable, by the time returned, and each second. */
int64_t orders_advance(struct orders *orders, struct pollfd fds[ORDERS_UNDER_WAY_MAX]);

/* Those that have not begun are dropped. */
void orders_close(struct orders *orders);
