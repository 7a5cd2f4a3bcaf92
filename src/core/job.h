/*
 * The work of a device, one job at a time. Its worker asks for a job with the core's lock held,
 * does the job without the lock, and takes the lock again to report. The worker decides nothing.
 * A job is one exchange with the device, and all of its results are stored before the next scan.
 *
 * Safe values come first, then corrections such as undoing a refused write, then masters' writes.
 * After each master's request, the polls that are due get as much time as the request took, so that
 * neither starves the other.
 */
#pragma once

#include <poll.h>

#include "model/adapter.h"

struct core;
struct device;

enum job_kind {
    JOB_NONE,
    JOB_WAIT,     /* until `until_ns`, a wake-up, or a watched descriptor is readable */
    JOB_END,      /* the device has no channel left; call job_finish() and never again */
    JOB_READ,     /* does `read`: the exchange that carries the point of ios[0] */
    JOB_WRITE,    /* writes all of `ios` in one call */
    JOB_CLOSE,    /* closes the handle of each of `ios` */
    JOB_MAINTAIN, /* calls the device's maintain(), and sets `until_ns` */
};

enum job_purpose {
    PURPOSE_SAFETY,
    PURPOSE_CORRECTION,
    PURPOSE_REQUEST,
    PURPOSE_ROUTINE,
};

struct job {
    enum job_kind kind;
    int64_t until_ns;

    /* One for each point that is written or closed. A read has those that it is done for. */
    struct io_request *ios;
    size_t count;
    struct read_request read;
    unsigned status_flags; /* of the whole device */

    /* Private to the core. */
    enum job_purpose purpose;
    int64_t began_ns;
    atomic_bool cancelled;           /* the only field that changes while the worker runs the job */
    struct transaction *transaction; /* the transaction that waits for the job, or NULL */
    struct job_part {
        struct channel *channel;
        struct generation *generation; /* keeps the config of the request's point alive */
        struct item *item;
        double level; /* the value that an output is sent */
    } * parts;
    size_t capacity;
    struct read_group *group;           /* of a read */
    const struct read_member **members; /* one for each sample */
    size_t sample_capacity;
};

/* Returns a device that has no worker yet, or NULL. job_attach_worker() gives it one. */
struct device *job_device_without_worker(struct core *core);
struct device *job_next_device_without_worker(struct device *device);
void job_attach_worker(struct device *device, int wakeup_fd);

struct job *job_begin(struct core *core, struct device *device, int64_t now_ns);
void job_finish(struct core *core, struct device *device, int64_t now_ns);

/* Lists the descriptors that trigger a read. Returns their number, which may exceed `capacity`. */
size_t job_watched_fds(const struct device *device, struct pollfd *fds, size_t capacity);
void job_note_readable(struct device *device, int fd);
