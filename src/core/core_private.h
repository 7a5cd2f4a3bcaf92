/*
 * The core's private records, and the functions that its files share. The core's lock guards all of
 * them. A channel is the run-time record of one point. A device is a set of channels that one
 * worker thread serves.
 */
#pragma once

#include <math.h>

#include "core/core.h"
#include "core/job.h"
#include "core/output.h"
#include "core/schedule.h"
#include "core/transaction.h"
#include "logic/block.h"
#include "model/scaling.h"
#include "util/clock.h"
#include "util/str.h"

/* A reference-counted config. It lives while it is in force, or a channel or job points into it. */
struct generation {
    struct config *config;
    size_t references;
    struct arena arena; /* for its channels' names */
    struct core *core;  /* NULL until it is committed */
    uint64_t number;    /* rises from one config to the next */
    struct generation *next_retired;
};

/*
 * Whether a channel's hardware works.
 *
 *   NEW --fails--> SECOND_TRY --fails--> FAILED <--fails-- FAILED_ONCE <--fails-- GOOD
 *
 * A success leads from each state to GOOD. FAILED_ONCE is retried at once, and FAILED every second.
 * SECOND_TRY is no fault yet: a new channel may only be waiting for an old one to free its chip.
 */
enum health {
    HEALTH_NEW,
    HEALTH_SECOND_TRY,
    HEALTH_GOOD,
    HEALTH_FAILED_ONCE,
    HEALTH_FAILED,
};

/*
 * How a channel releases its hardware, at a stop or when a reload removes its point.
 *
 *   ACTIVE --removed--> RELEASING --safe, and undone--> CLOSING --> CLOSED
 *                        |  |                              ^
 *                        |  +--call hangs--> HUNG ---------+
 *                        |                    |
 *                        +------fails---------+--> ABANDONING --> ABANDONED
 *
 * In CLOSING and ABANDONING the worker has yet to close the handle. An ABANDONED output never took
 * its safe value.
 */
enum lifecycle {
    CHANNEL_ACTIVE,
    CHANNEL_RELEASING,
    CHANNEL_HUNG,
    CHANNEL_CLOSING,
    CHANNEL_ABANDONING,
    CHANNEL_CLOSED,
    CHANNEL_ABANDONED,
};

/*
 * The progress of putting back a value that a refused write may have changed. A setting is read
 * first (CHECK). An output starts at WRITE, and a command cannot be undone.
 *
 *   NONE --refused--> CHECK --has the refused value--> WRITE --succeeds--> NONE
 *                       +---cannot be done---------------+--> FAILED --written again--> NONE
 *
 * PROBE is WRITE after a refused write of the safe value. If the output then fails, the safe value
 * becomes its target.
 */
enum undo_state {
    UNDO_NONE,
    UNDO_CHECK,
    UNDO_WRITE,
    UNDO_PROBE,
    UNDO_FAILED,
};

struct undo {
    enum undo_state state;
    double before;    /* a setting's raw value right before the refused write */
    double written;   /* the raw value of the refused write */
    int64_t until_ns; /* the deadline for reading the setting back */
};

/* What the reload that is being applied does to a channel. */
enum reload_action {
    RELOAD_KEEP,
    RELOAD_UPDATE, /* its meaning changes, so a write in progress is refused */
    RELOAD_REMOVE,
};

/* The run-time record of one point. It survives a reload that keeps the point's hardware. */
struct channel {
    int64_t due_ns; /* of its next poll, retry or ramp step; a poll sets this and `point` */
    struct point point;
    struct output *output;           /* all other kinds of point share one, which stays idle */
    struct block_instance *instance; /* of a variable or a block only */
    struct generation *generation;
    size_t index;         /* in the image, or NO_POINT once a reload has removed the point */
    size_t replacement;   /* during release: the new point with the same name, or NO_POINT */
    const char *hardware; /* this and `group` belong to the generation */
    const char *group;    /* outputs of one group are written in one call; NULL for none */

    struct device *device; /* NULL if the point has no hardware, or has been closed */
    size_t slot;           /* its index in `device->channels` */
    void *handle;
    struct read_group *read_group; /* NULL until its worker has seen it */
    int again_fd;                  /* the channel is read when this becomes readable; -1 for none */

    enum health health;
    enum lifecycle lifecycle;
    enum reload_action reload_action;
    char *fault;
    int64_t release_deadline_ns; /* during release, failed writes are retried until then */
    struct undo undo;
    double forced_raw; /* the override from `rtuio set`, or NAN; infinite forces a fault */

    /* Outside a reload, only persist_retain() changes what the state file is to hold. */
    double retained;                       /* the value for the state file, or NAN */
    struct saved_value *saved;             /* its entry in the table of saved values, or NULL */
    struct runtime_record *runtime_record; /* NULL if it has none */
    enum saved_kind retained_kind;

    /* For points that logic reads. */
    int64_t pending_until_ns; /* how long logic waits for a first value; 0 before it waits */

    bool was_read;              /* the last exchange that was to carry it for a request did so */
    bool fault_was_logged;      /* only then is the end of the fault logged too */
    bool is_out_of_time;        /* it has failed after its deadline, and waits to be abandoned */
    bool has_temporary_command; /* the latest write was temporary, so it is never saved */

    struct transaction *writer;  /* the transaction that holds the point now, or NULL */
    struct item *item;           /* the writer's item that gives the point a value, or NULL */
    uint64_t pass;               /* the last pass in which a transaction reserved the point */
    int64_t requested_ns;        /* when the newest request that writes the point arrived */
    uint64_t plan_serial;        /* detects a point that one request writes twice */
    struct point_summary queued; /* of the last event that was queued for it */
};

/* Hardware whose points hang together if it hangs. It has one worker, and so one job at a time. */
struct device {
    struct device *next;
    const struct adapter *adapter;
    char *name;
    uint64_t number; /* unique */
    int wakeup_fd;   /* wakes its worker; NO_WAKEUP until it has one */
    struct job job;

    struct channel **channels; /* sorted, so that the members of a group are adjacent */
    size_t count;
    size_t releasing_count;      /* channels in CHANNEL_RELEASING or CHANNEL_HUNG */
    size_t closing_count;        /* channels in CHANNEL_CLOSING or CHANNEL_ABANDONING */
    size_t failures_out_of_time; /* since its outputs were last abandoned */
    size_t watched_count;        /* channels that have an `again_fd` */

    /* These fields only shorten searches. Jobs are always chosen from the channels' own records. */
    struct schedule schedule;
    int64_t due_ns;
    size_t due_items;
    uint64_t pass;

    int64_t maintain_ns;
    int64_t read_ns;           /* how long the last read of a setting took */
    uint64_t last_transaction; /* the number of the transaction that it last served */
    int64_t writing_ns;        /* time spent on writes since the polls last had their turn */
    int64_t sampling_until_ns; /* until then, polls go ahead of masters' writes */
    int64_t safe_retry_ns;     /* when its failed safe values were last retried early */
    int64_t release_began_ns;  /* when the release of one of its channels last began */
    int64_t hung_job_ns;       /* the start time of the job that was found to hang */

    bool last_write_unsent; /* the last write was refused before it reached the device */
    struct log_limit log_limit;
    struct error logged_cause; /* other points that fail for this cause are not logged */
};

static inline const struct point_config *config_of_channel(const struct channel *channel)
{
    return channel->point.config;
}

/* Unlike `index`, this holds after a reload has removed the point. */
static inline size_t channel_index_in_config(const struct channel *channel)
{
    return (size_t)(channel->point.config - channel->generation->config->points);
}

static inline bool is_output(const struct channel *channel)
{
    return channel->point.config->kind == POINT_OUTPUT;
}

static inline double value_in_range(const struct point_config *config, double raw)
{
    return fmin(fmax(scale_to_value(&config->curve, raw), config->min), config->max);
}

static inline bool is_releasing(const struct channel *channel)
{
    return channel->lifecycle == CHANNEL_RELEASING || channel->lifecycle == CHANNEL_HUNG;
}

static inline bool channels_share_group(const struct channel *a, const struct channel *b)
{
    return a->device == b->device && a->group && str_equal(a->group, b->group);
}

/* The item that is writing a value to the channel's hardware now, or has done so; else NULL. */
static inline struct item *item_under_way(const struct channel *channel)
{
    struct item *item = channel->item;
    return item && channel->writer->stage >= STAGE_WRITING && item->progress != PROGRESS_NONE
               ? item
               : NULL;
}

static inline int64_t core_write_timeout_ns(const struct core *core)
{
    return core->generation ? core->image.config->modbus.write_timeout_ms * NS_PER_MS : 0;
}

/* Makes the next scan look at the channel. */
static inline void channel_mark(struct core *core, const struct channel *channel)
{
    if (channel->index != NO_POINT)
        index_set_add(&core->changed, channel->index);
}

/* Makes a scan look at the channel by then. */
static inline void channel_wake_by(struct core *core, const struct channel *channel, int64_t due_ns)
{
    timers_expire_by(&core->timers, channel->index, due_ns);
}

/* Makes the next scan commit the channel to the runtime state. */
static inline void persist_note_change(struct core *core, const struct channel *channel)
{
    if (channel->runtime_record && channel->index != NO_POINT)
        index_set_add(&core->persist.runtime.changed, channel->index);
}

/* True if a counter or a total has moved on from its retained value. */
static inline bool count_has_changed(const struct channel *channel)
{
    return channel->retained_kind != SAVED_UNKNOWN &&
           channel->point.value != (isnan(channel->retained) ? 0 : channel->retained);
}

/* scan.c. Call after each event. Returns when the next scan is due by time alone. */
int64_t core_scan(struct core *core, int64_t now_ns);

/* A scan that also brings the totalisers and hours counters up to date. */
void core_update_totals(struct core *core, int64_t now_ns);

/* publish.c */
void publish_changes(struct core *core, int64_t now_ns);
void publish_release(struct core *core);

/*
 * Takes ownership of the new config's registers. Call it once that config is in force, and then
 * mark every channel and scan. Until that scan publishes, reads get the old config and its values.
 */
void publish_replace(struct core *core, struct register_image *registers);

/* wakeups.c. core_wake() queues a wake-up, which is signalled when the lock is released. */
void core_wake(struct core *core, int wakeup_fd);

/* generation.c */
struct generation *generation_create(struct config *config);
const char *generation_keep_text(struct generation *generation, const char *text);
struct generation *generation_hold(struct generation *generation);
void generation_drop(struct generation *generation);

/* See struct hardware_id. `group` is NULL for none. */
struct channel_names {
    const char *hardware;
    const char *group;
};

/* channels.c. A new channel has no device yet. */
struct channel *channel_create(struct generation *generation, size_t point,
                               struct channel_names names);
void channel_destroy(struct channel *channel);
void channel_watch(struct channel *channel, int fd);
void channel_set_health(struct core *core, struct channel *channel, enum health health);
void channel_note_success(struct core *core, struct channel *channel, int64_t now_ns);
void channel_note_failure(struct core *core, struct channel *channel, const struct error *error,
                          int64_t now_ns);

/*
 * Call after every change to a channel: updates the image, wakes the worker, and marks it.
 */
void channel_changed(struct core *core, struct channel *channel, int64_t now_ns);

/* faults.c. Of the points that one cause takes down on a device, only the first is logged. */
void fault_set_from_device(struct core *core, struct channel *channel, const struct error *cause,
                           int64_t now_ns);

/*
 * Call after the hardware has answered. Ends the point's fault if its value is good, else sets one.
 */
void fault_update_from_reading(struct core *core, struct channel *channel, int64_t now_ns);

/* A block has a fault of its own only while its saved value is lost. */
void fault_update_from_block(struct core *core, struct channel *channel);

/* Sets a timer for when the point goes stale, and faults_check_age() acts when that expires. */
void faults_watch_age(struct core *core, const struct channel *channel, int64_t now_ns);
void faults_check_age(struct core *core, struct channel *timer_owner, int64_t now_ns);

/* devices.c */
struct device *device_create(const struct adapter *adapter, const char *name);
void device_free(struct device *device);

/*
 * Lists the channels of every device afresh, and wakes it: those that were removed, and `channels`
 * in `order`, which is sorted by group. Within a group, the removed ones come before those that may
 * replace them.
 */
void devices_arrange(struct core *core, struct channel *const *channels, const uint32_t *order,
                     size_t count);

/* Call when a device's list of channels has changed. */
void device_renumber(struct device *device);
void device_wake(struct core *core, struct device *device);
void device_destroy(struct core *core, struct device *device);
bool device_is_busy(const struct device *device);
bool device_is_stuck(const struct core *core, const struct device *device, int64_t now_ns);

/* job_reads.c. Makes the job a read of the exchange that carries the channel of its first part. */
void job_prepare_read(struct core *core, struct job *job);
void job_take_read(struct core *core, struct job *job, int64_t now_ns);
bool channel_must_read_back(const struct channel *channel);

/* True while a derived point waits for its source's first value, so as not to start faulted. */
bool channel_awaits_source(const struct core *core, const struct channel *channel, int64_t now_ns);

/* device_status.c: applies the flags that the last job reported for the whole device. */
void device_take_status(struct core *core, struct device *device, int64_t now_ns);

/* What is known of the result of the latest write to a device's setting or command. */
enum result_state {
    RESULT_PENDING,  /* a write is in progress, so the previous result is out of date */
    RESULT_RECEIVED, /* the result is `raw`; NAN leaves it unchanged */
    RESULT_UNSENT,   /* the write was refused before it reached the device */
};

/* Updates the device's points that report the result of its latest write. */
void device_set_write_result(struct core *core, struct device *device, enum result_state state,
                             double raw, int64_t now_ns);

/* Returns `raw`, or the point's `result_if_unsent` if the latest write never reached the device. */
double apply_unsent_result(const struct channel *channel, double raw);

/* carry_over.c */
bool same_scaling(const struct point_config *a, const struct point_config *b);
bool same_setup(const struct point_config *a, const struct point_config *b);
enum reload_action reload_action_of(const struct point_config *old,
                                    const struct point_config *point);
void channel_carry_over(struct core *core, struct channel *channel, struct generation *generation,
                        size_t point, int64_t now_ns);
void channel_copy_history(struct channel *channel, const struct channel *old);

/* abandoned.c */
struct new_outputs;
void abandoned_add(struct core *core, const struct channel *channel);
void abandoned_forget_oldest(struct core *core);
void abandoned_hand_over(struct core *core, const struct new_outputs *outputs);
void abandoned_visit(const struct core *core, problem_visitor *visit, void *context);
void abandoned_release(struct core *core);

/* release.c */
void release_all(struct core *core, int64_t now_ns);
void release_begin(struct core *core, struct channel *channel, int64_t now_ns);
void release_check_done(struct core *core, struct channel *channel, int64_t now_ns);
void release_arm_hang_timer(struct core *core, const struct device *device);
void release_hand_over(struct core *core, const struct new_outputs *outputs);
void release_let_go_of_hung(struct core *core, int64_t now_ns);
void release_note_closed(struct core *core, struct device *device);
int64_t release_advance(struct core *core, int64_t now_ns);

/* undo.c */
void undo_begin(struct core *core, struct channel *channel, double before, double written,
                int64_t now_ns);
void undo_keep_safe(struct core *core, struct channel *channel);
void undo_note_read(struct core *core, struct channel *channel, double raw, int64_t now_ns);
void undo_note_write(struct core *core, struct channel *channel, bool succeeded, int64_t now_ns);
void undo_give_up(struct core *core, struct channel *channel, const char *reason, int64_t now_ns);

static inline bool undo_is_pending(const struct channel *channel)
{
    return channel->undo.state != UNDO_NONE && channel->undo.state != UNDO_FAILED;
}

/* watchdog.c */
int64_t watchdog_advance(struct core *core, int64_t now_ns);
void watchdog_feed(struct core *core, enum request_source source, int64_t now_ns);
void watchdog_stop(struct core *core);

/* A reload does not feed the watchdog, but one that it turns on counts from now. */
void watchdog_configure(struct core *core, const struct modbus_config *config, int64_t now_ns);

/*
 * False if the watchdog has tripped since the request arrived, or has expired and is not fed by the
 * request's source.
 */
bool transaction_may_end_trip(const struct core *core, const struct transaction *transaction);

/* pulses.c */
void pulse_advance(struct core *core, struct channel *channel, int64_t now_ns);
bool pulse_ignores(const struct item *item);
void pulse_accept(const struct item *item);
void pulse_carry_over(struct output *output, const struct point_config *config,
                      double old_idle_value, int64_t now_ns);

/* items.c */
bool any_item(const struct transaction *transaction, bool (*test)(const struct item *));
bool item_needs_device(const struct item *item);
void item_make_due(struct core *core, struct transaction *transaction, struct item *item);

/* Turns a change into the items. If a point is written twice, the later value counts. */
void items_from_change(struct core *core, struct transaction *transaction,
                       const struct change *change);

/* True if the item waits for the rest of its request to clear its interlock: break before make. */
bool item_is_deferred(const struct item *item);

/* dispatch.c */
void dispatch_begin(struct core *core, struct transaction *transaction);

/* Call when no item is in progress: makes the next items due. Returns false if none can go. */
bool dispatch_continue(struct core *core, struct transaction *transaction, int64_t now_ns);

/* transaction.c */
/* Takes one transaction a step further. Returns false if none can move. */
bool transactions_step(struct core *core, int64_t now_ns);
void transaction_refuse(struct core *core, struct transaction *transaction, enum refusal refusal,
                        int64_t now_ns);
void transaction_end(struct core *core, struct transaction *transaction, enum stage stage);
void transactions_refuse_changed(struct core *core, bool line_changed, int64_t now_ns);

/* outcome.c. Both functions release the transaction's points. The caller sets its stage. */
void outcome_accept(struct core *core, struct transaction *transaction, int64_t now_ns);
void outcome_refuse(struct core *core, struct transaction *transaction, int64_t now_ns);

/* persist.c */
void persist_mark_dirty(struct core *core, enum dirty_level level);
void persist_retain(struct core *core, struct channel *channel, struct retained retained);

/* What the item's point will retain if the item is accepted. */
struct retained persist_result_of(const struct item *item);
void persist_keep_safe_value(struct core *core, struct channel *channel);
enum save_need persist_need_of(const struct core *core, const struct transaction *transaction);

/* Call when a write is accepted although the disk has not taken it. */
void persist_note_unsaved_write(struct core *core);
void persist_apply_line(struct saved_setting settings[SETTING_COUNT], struct line_settings base,
                        const struct status_change *change);
void persist_note_counts(struct core *core);
int64_t persist_advance(struct core *core, int64_t now_ns);

/* persist_reload.c. persist_init() takes ownership of `saved`. */
void persist_init(struct persist *persist, struct state *saved, bool can_save);
void persist_release(struct persist *persist);

/* Gives a new channel the value that is retained for its name. */
void persist_restore(struct core *core, struct channel *channel);

/* Drops the values that no longer apply, and requests a save if the file differs. */
void persist_after_reload(struct core *core, const struct reload *reload, int64_t now_ns);

/* persist_runtime.c. At a start: what the last process could not save for the point, or NULL. */
const struct retained *persist_runtime_find_unsaved(const struct core *core,
                                                    const struct point_config *point);

/* Call once a new config's channels are in place. At a start it also resumes the blocks. */
void persist_runtime_begin(struct core *core, struct runtime_memory memory, int64_t now_ns);

/* Call at the end of each scan. Returns when it needs the next. */
int64_t persist_runtime_commit(struct core *core, int64_t now_ns);
void persist_runtime_release(struct persist_runtime *runtime);

/* event_queue.c */
void event_queue_note(struct core *core, struct channel *channel, int64_t now_ns);
void event_queue_note_reload(struct core *core);
