/*
 * Runs a job by calling its driver. A device's worker calls this without the core's lock, and it
 * may block for as long as the hardware does. A failure is recorded in the job.
 */
#pragma once

#include "core/job.h"

/* The driver's handle for an entry of the config's `devices`. Zeroed means none. */
struct connection {
    const struct device_driver *driver;
    void *handle;
    char *name;
    char *fingerprint;
};

/* Creating a connection touches no hardware. */
struct connection connection_create(const struct point_config *point, struct device_dirs dirs);
void connection_close(struct connection *connection);

/* False if the job's device has other settings than the connection was created with. */
bool connection_serves(const struct connection *connection, const struct job *job);

/* Takes over the device's name from the job, since a reload may have changed it. */
void connection_follow_name(struct connection *connection, const struct job *job);

/* The device's status report, or NULL if it has none. Any thread may call this. */
json_t *connection_describe(const struct connection *connection);

void job_run(struct job *job, const struct connection *connection);
