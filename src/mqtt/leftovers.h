/*
 * Retained topics of points that are gone. They are known from the list before a reload, and from
 * the broker itself, for what changed while we were not connected.
 */
#pragma once

#include "mqtt/broker.h"

/* Starts zeroed. */
struct leftovers {
    json_t *in_use; /* these two are sets of topics */
    json_t *suspects;
    int64_t inquiry_ns; /* when to ask the broker for what it retains */
    int inquiries;
};

/* The mirror has a new list. */
void leftovers_renew(struct leftovers *leftovers, const struct bridge_options *options,
                     const struct mirror *mirror);

/* For each message that is no order. */
void leftovers_notice(struct leftovers *leftovers, const struct bridge_options *options,
                      const struct mosquitto_message *message);

/* Clears as many as the broker takes, and asks it for more. Returns whether none is left. */
bool leftovers_clear(struct leftovers *leftovers, struct broker *broker);

void leftovers_release(struct leftovers *leftovers);
