#include "core/worker.h"

#include <stdlib.h>
#include <string.h>

#include "util/str.h"

struct connection connection_create(const struct point_config *point, struct device_dirs dirs)
{
    const struct device_config *device = point->device_config;
    const struct device_driver *driver = point->adapter->device;
    return (struct connection){driver, driver->create(device, dirs), xcheck(strdup(point->device)),
                               xcheck(strdup(device ? device->fingerprint : ""))};
}

void connection_close(struct connection *connection)
{
    if (connection->handle)
        connection->driver->destroy(connection->handle);
    free(connection->name);
    free(connection->fingerprint);
    *connection = (struct connection){0};
}

bool connection_serves(const struct connection *connection, const struct job *job)
{
    const struct point_config *point = job->ios[0].point;
    return job->kind == JOB_CLOSE || !point->adapter->device ||
           str_equal(point->device_config ? point->device_config->fingerprint : "",
                     connection->fingerprint);
}

void connection_follow_name(struct connection *connection, const struct job *job)
{
    const struct device_config *device = job->ios[0].point->device_config;
    if (!device || !connection->handle || str_equal(device->name, connection->name))
        return;
    free(connection->name);
    connection->name = xcheck(strdup(device->name));
}

json_t *connection_describe(const struct connection *connection)
{
    if (!connection->handle || !connection->driver->describe)
        return NULL;
    json_t *device = connection->driver->describe(connection->handle);
    json_object_set_new(device, "name", json_text(connection->name));
    return device;
}

static void open_points(struct read_request *request)
{
    for (struct sample *sample = request->samples; sample < request->samples + request->count;
         sample++) {
        const struct driver *driver = sample->driver;
        struct error error;
        if (driver->open && !sample->handle &&
            !(sample->handle = driver->open(sample->point, &error)))
            sample_fail(request, sample, &error);
    }
}

static void close_failed_points(struct read_request *request)
{
    for (struct sample *sample = request->samples; sample < request->samples + request->count;
         sample++) {
        if (sample->outcome != IO_FAILED || !sample->handle)
            continue;
        if (sample->driver->close)
            sample->driver->close(sample->handle);
        sample->handle = NULL;
    }
}

static void read_points(struct read_request *request, void *connection)
{
    const struct driver *driver = request->samples[request->due].driver;
    if (!connection)
        open_points(request);
    if (driver->read_exchange)
        driver->read_exchange(connection, request);
    for (size_t i = 0; !driver->read_exchange && i < request->count; i++) {
        struct sample *sample = &request->samples[i];
        if (sample->outcome != IO_FAILED)
            sample_read(request, sample, connection ? connection : sample->handle);
    }
    if (!connection)
        close_failed_points(request);
}

static void write_or_close_points(struct job *job, void *connection)
{
    for (size_t i = 0; connection && i < job->count; i++)
        job->ios[i].handle = connection;
    if (job->kind == JOB_WRITE)
        job->ios[0].point->driver->write(job->ios, job->count);
    for (struct io_request *io = job->ios; io < job->ios + job->count; io++) {
        bool done_with = job->kind == JOB_CLOSE || io->outcome == IO_FAILED;
        if (done_with && io->handle && io->point->driver->close)
            io->point->driver->close(io->handle);
        if (done_with || connection)
            io->handle = NULL;
    }
}

void job_run(struct job *job, const struct connection *connection)
{
    const struct point_config *first = job->ios[0].point;
    if (job->kind == JOB_READ)
        read_points(&job->read, connection->handle);
    else if (job->kind == JOB_MAINTAIN)
        job->until_ns = connection->driver->maintain(connection->handle, first->device_config);
    else
        write_or_close_points(job, connection->handle);

    if (connection->handle && connection->driver->status_flags) {
        unsigned *flags = connection->driver->status_flags(connection->handle);
        job->status_flags = *flags;
        *flags = 0;
    }
}
