/*
 * The core makes every decision: it owns the process image, the outputs' records, the writes in
 * progress, the watchdog and what is to be saved. It takes events and the time as arguments, and
 * does no I/O except to queue log lines, so the daemon's threads and the simulator run the same
 * code.
 *
 * Only one thread may call it at a time; threads.h has the lock. No call blocks or fails. When
 * another thread has work to do, the core queues that thread's wake-up descriptor, and the caller
 * signals it.
 *
 * published.h has what reads are answered from, without that lock.
 * reload.h has the configs, transaction.h the writes, job.h the devices' work, persist.h the saving
 * of state, and event_queue.h the changes for subscribers. Each call that reports an event ends
 * with a scan, which acts on it; see scan.c.
 */
#pragma once

#include "core/change.h"
#include "core/event_queue.h"
#include "core/persist.h"
#include "core/published.h"
#include "core/reload.h"
#include "util/index_set.h"
#include "util/log.h"
#include "util/timers.h"

#define NO_WAKEUP (-1)

struct core_wakeups {
    int clock;  /* core_advance() is due sooner than it last returned */
    int disk;   /* persist_begin() has work */
    int status; /* a fault began or ended, or a start, save or release has finished */
};

struct core {
    struct image image;
    struct published published;
    struct generation *generation; /* of the config in force */
    struct channel **channels;     /* one for each point of that config */
    struct device *devices;
    struct generation *retired;        /* configs that wait to be freed */
    size_t generation_count;           /* configs that are in use */
    struct abandoned_group *abandoned; /* outputs that were released without being safe */
    size_t forgotten_outputs; /* abandoned outputs that are only counted; see abandoned.c */
    size_t untried;           /* channels that have had neither a value nor a fault yet */
    int64_t applied_ns;       /* when the config in force was applied */
    bool stopping;

    enum watchdog_state watchdog;     /* the published timer's state, as the last scan found it */
    int64_t tripped_ns;               /* when the last trip was due; 0 before the first */
    struct transaction *transactions; /* in the order of their arrival */
    uint64_t serial;                  /* a counter that numbers devices, requests and passes */
    int64_t wall_offset_ns;           /* wall clock minus monotonic clock; the caller updates it */
    struct persist persist;
    struct event_queue event_queue;

    /* What the next scan acts on, by the indexes of the points. */
    struct index_set changed;
    struct index_set unpublished;
    struct timers timers; /* when to mark a channel as changed by time alone */

    struct logic *logic;      /* NULL if the config has none */
    struct logic *logic_copy; /* for trying writes */
    size_t *polled;           /* the system points that logic reads; nothing marks them */
    size_t polled_count;
    struct changeover *new_changeover; /* the outputs that this scan has switched, or NULL */

    struct core_wakeups wakeups;
    int64_t alarm_ns; /* by when core_advance() will be called */
    int *pending_wakeups;
    size_t pending_count;
    size_t pending_capacity;
    struct log_limit trip_limit;
    struct log_limit refusal_limit;
    struct log_limit interlock_limit;
    struct change plan; /* a scratch buffer for the request that is being planned */
};

/* Takes ownership of `saved`. Unless `can_save`, every write that needs saving is refused. */
void core_init(struct core *core, struct core_wakeups wakeups, struct state *saved, bool can_save,
               int64_t now_ns);

/* Every worker must be gone, and every transaction ended. Handles still open are not closed. */
void core_release(struct core *core);

/* True if every point has a value or a fault, and no release or save is pending. */
bool core_is_settled(const struct core *core);

void core_start_watchdog(struct core *core, int64_t now_ns);

/* Makes sure that core_advance() is called by `due_ns`. */
void core_wake_by(struct core *core, int64_t due_ns);

/* Call before each event, so that it cannot overtake a trip or a timer while the clock is late. */
void core_catch_up(struct core *core, int64_t now_ns);

/* Handles watchdog trips and all other time-outs. Returns when to call it again. */
int64_t core_advance(struct core *core, int64_t now_ns);

/* Refuses all writes from now on, and releases all hardware once it is safe. */
void core_stop(struct core *core, int64_t now_ns);

/* True if each device has either finished or been found to hang. */
bool core_has_stopped(const struct core *core);

/* Why a point's hardware may not be in the state that it should be in. */
enum point_problem {
    PROBLEM_RELEASING,  /* an output that is being released, and is not yet known to be safe */
    PROBLEM_ABANDONED,  /* an output that was released without taking its safe value */
    PROBLEM_NOT_UNDONE, /* a point that may still have the value of a refused write */
};

struct problem {
    enum point_problem kind;
    const char *name;
    const char *channel;    /* the hardware, as the config calls it */
    const char *fault;      /* may be NULL */
    uint64_t config_number; /* of the point's config, which may no longer be in force */
    size_t index;           /* in that config */
};

typedef void problem_visitor(void *context, const struct problem *problem);

void core_visit_problems(const struct core *core, problem_visitor *visit, void *context);

/* The point's fault, or NULL. The text is valid only while the caller holds the lock. */
const char *core_fault_of(const struct core *core, size_t index);

/* Whether the point's latest write was a step of `rtuio calibrate`. */
bool core_has_temporary_command(const struct core *core, size_t index);

/*
 * For `status`: adds a point's "expressions" with the values in them, and what its logic is doing.
 * For an output that its interlock holds, "held_by" lists the terms that do.
 */
void core_explain(const struct core *core, size_t index, int64_t now_ns, json_t *point);

/* Takes the next descriptor that the caller must signal, or returns NO_WAKEUP. */
static inline int core_take_wakeup(struct core *core)
{
    return core->pending_count ? core->pending_wakeups[--core->pending_count] : NO_WAKEUP;
}
