/*
 * Retained topics of points that are gone. They are known from the list before a reload, and from
 * the broker itself, for what changed while we were not connected.
 */
#pragma once

#include "mqtt/broker.h"

/* Both are sets of topics. Starts zeroed. */
struct leftovers {
    json_t *in_use;
    json_t *suspects;
};

/* The mirror has a new list. */
void leftovers_renew(struct leftovers *leftovers, const struct bridge_options *options,
                     const struct mirror *mirror);

/* Has the broker send what it retains; give each of those to leftovers_notice(). */
void leftovers_inquire(struct broker *broker);
void leftovers_notice(struct leftovers *leftovers, const struct bridge_options *options,
                      const struct mosquitto_message *message);

/* As many as the broker takes. Returns whether none is left. */
bool leftovers_clear(struct leftovers *leftovers, struct broker *broker);

void leftovers_release(struct leftovers *leftovers);
