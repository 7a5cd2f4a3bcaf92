/* The inside of a module, shared by the files that implement module.h. */
#pragma once

#include <poll.h>

#include "base/log.h"
#include "points/module.h"

/* How far a master's write has come. */
enum request_state {
    REQUEST_NONE,
    REQUEST_QUEUED,
    REQUEST_BEGUN,
    REQUEST_TAKEN,
    REQUEST_FAILED,
};

/* One point's hardware. */
struct channel {
    struct point *point;
    struct worker *worker; /* NULL before the start, and if excluded */
    bool excluded;

    /* Guarded by the image's lock. */
    enum request_state state;
    const struct change *change;
    int64_t deadline_ns;
    double requested;
    double raw_before; /* a setting's, or NAN */
    bool undo;         /* a setting is to go back to that */
    bool queued; /* to be read, or driven: to `requested` if that is live, else to its value */
    bool jump;   /* a safe value does not wait for the slew limit */
    bool driving;
    bool settled; /* it has had its first value or fault */
    bool forced;
    double forced_raw;
    char *fault;
    struct channel *next_queued;

    /* The worker's own. */
    void *handle;
    int again_fd;
    double level; /* where an output is on its way to its value */
    int64_t moved_ns;
    int64_t due_ns;
    unsigned failures;
    bool fault_logged;
};

struct worker {
    struct module *module;
    struct worker *next;
    struct channel **channels;
    size_t channel_count;
    const struct device_config *device; /* NULL if its points stand alone */
    void *device_handle;
    pthread_t thread;
    int bell;

    /* Guarded by the image's lock. */
    struct channel *first_queued;
    struct channel *last_queued;
    int64_t busy_since_ns; /* NEVER outside a driver call */
    bool stopping;
    bool finished;
    bool abandoned; /* it hung, so it cleans up after itself if it ever returns */

    /* The worker's own. */
    int64_t due_ns;
    int64_t device_due_ns;
    struct pollfd *fds;
    struct channel **watched; /* those that may have an `again_fd` */
    size_t watched_count;
    struct log_limit log_limit;
    struct error logged_cause; /* the other points that it takes down get no line of their own */
};

struct module {
    struct config *config;
    struct image image;
    struct channel *channels; /* one for each point */
    void **device_handles;    /* one for each device; a worker takes over its own */
    struct worker *workers;
    struct arena arena;
    int bell;
    int64_t started_ns;
    bool halted;

    /* Guarded by the image's lock. */
    pthread_cond_t progress;
    size_t unsettled;
    unsigned references;    /* the owner's, and one for each abandoned worker */
    int64_t tripped_for_ns; /* the last request before the latest trip */
};

void worker_start(struct worker *worker);
void worker_close(struct worker *worker);
void channel_close(struct channel *channel);

/* The caller of these holds the image's lock. */
void channel_enqueue(struct channel *channel);
void channel_make_safe(struct channel *channel);
bool module_wait_for_outputs(struct module *module, int64_t deadline_ns);

/* Stops the workers but keeps the hardware open. Workers that hang are abandoned. */
void module_halt(struct module *module);
void module_unreference(struct module *module);
