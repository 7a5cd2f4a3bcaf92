/*
 * Finds out whether a config adds an output on the hardware of an old one. The old output then no
 * longer has to make that hardware safe.
 */
#pragma once

#include "model/config.h"

struct channel;

struct output_identity {
    const struct adapter *adapter;
    const char *hardware;   /* its id */
    const char *channel;    /* as the config calls the hardware */
    const char *connection; /* its device's port, host or file, or "" */
};

/* The same outputs in two orders. */
struct new_outputs {
    const struct channel **by_hardware;
    const struct channel **by_config_text;
    size_t count;
};

struct output_identity output_identity_of(const struct channel *channel);

/* Takes the outputs among `channels`, of which any may be NULL. */
struct new_outputs new_outputs_create(struct channel *const *channels, size_t count);
void new_outputs_release(struct new_outputs *outputs);

bool new_outputs_have_hardware(const struct new_outputs *outputs, struct output_identity old);

/* For hardware that was absent, and so could not be identified. */
bool new_outputs_have_config_text(const struct new_outputs *outputs, struct output_identity old);
