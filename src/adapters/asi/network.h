/*
 * One AS-Interface network as a device: its master, its port and its saved projection. Its worker
 * runs it. When the port fails, so do all its points.
 */
#pragma once

#include <pthread.h>

#include "adapters/asi/interface.h"
#include "model/adapter.h"
#include "state/state_file.h"

struct network {
    struct asi_master master;
    struct asi_interface interface;
    const struct asi_settings *settings; /* those of the call in progress */
    char folder[PATH_MAX];
    struct state_file file;
    bool loaded;
    int64_t reopen_ns;

    /* The registers of the commands. */
    unsigned old_address;
    enum asi_result result;
    unsigned clearings; /* how often a command has cleared the outputs */

    /* A copy for `status`, which asks from another thread. */
    pthread_mutex_t shown_lock;
    struct asi_master shown;
    bool shown_up;
};

/* Those of a point. */
struct asi_point_settings {
    const char *device;
    int item;
    int slave;
    int bit;
};

extern const struct device_driver asi_device_driver;

/* Begins every call. Opens the port and starts the slaves if need be; false if the line is down. */
bool network_ready(struct network *network, const struct device_config *device,
                   struct error *error);

/* One step of the master, with the pause that slaves need after a reset. */
void network_step(struct network *network);

/* Resets the slaves, and goes through detection and activation once. */
void network_restart(struct network *network);

/* Saves the projection, and then makes it the master's. */
bool network_project(struct network *network, const struct asi_projection *projection,
                     struct error *error);

/* outputs.c */
extern const struct driver asi_output_driver;

/* projection.c. `state` starts empty. */
void projection_to_state(const struct asi_projection *projection, struct state *state);
struct asi_projection projection_from_state(const struct state *state);
