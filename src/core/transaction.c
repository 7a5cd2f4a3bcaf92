/* Takes write transactions through their stages, and decides whose turn it is. */
#include <math.h>
#include <stdlib.h>

#include "core/core_logic.h"
#include "util/clock.h"

/* Reading the old settings may take at most the remaining time divided by this. */
#define FETCH_SHARE 3

/* The disk is to blame for a time-out if a save took `write_timeout_ms` divided by this. */
#define DISK_SHARE 4

static bool plan_again(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    change_clear(&core->plan);
    return transaction->plan(transaction, &core->image, now_ns, &core->plan);
}

/*
 * Plans the transaction again from the current values. Fails if that changes which points it
 * writes.
 */
static bool refresh_values(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    struct transaction fresh = {0};
    if (!plan_again(core, transaction, now_ns))
        return false;
    items_from_change(core, &fresh, &core->plan);
    bool same = fresh.item_count == transaction->item_count;
    for (size_t i = 0; same && i < fresh.item_count; i++)
        same = fresh.items[i].channel == transaction->items[i].channel;
    for (size_t i = 0; same && i < fresh.item_count; i++) {
        transaction->items[i].value = fresh.items[i].value;
        transaction->items[i].means_safe = fresh.items[i].means_safe;
    }
    free(fresh.items);
    return same;
}

void transaction_end(struct core *core, struct transaction *transaction, enum stage stage)
{
    struct transaction **link = &core->transactions;
    while (*link != transaction)
        link = &(*link)->next;
    *link = transaction->next;
    transaction->stage = stage;
    core_wake(core, transaction->wakeup_fd);
}

void transaction_refuse(struct core *core, struct transaction *transaction, enum refusal refusal,
                        int64_t now_ns)
{
    bool on_disk = transaction->stage == STAGE_SAVING &&
                   (transaction->disk == PROGRESS_UNDER_WAY || transaction->disk == PROGRESS_DONE ||
                    (transaction->disk == PROGRESS_FAILED && core->persist.dirty == DIRTY_REFUSED));
    transaction->refusal = refusal;
    outcome_refuse(core, transaction, now_ns);
    if (on_disk)
        persist_mark_dirty(core, DIRTY_REFUSED);

    /* Delay the reply until the write is off the disk, so that a crash cannot bring it back. */
    if (on_disk && refusal != REFUSAL_DISK && now_ns < transaction->deadline_ns) {
        transaction->stage = STAGE_REVERTING;
        transaction->disk = PROGRESS_DUE;
    } else {
        transaction_end(core, transaction, STAGE_REFUSED);
    }
}

/* True if an earlier transaction has one of its points or devices, or an interlock is undecided. */
static bool must_wait(const struct core *core, const struct transaction *transaction, uint64_t pass)
{
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        if (item->channel->writer || item->channel->pass == pass ||
            (item->kind == WRITE_VALUE && !item->means_safe &&
             interlock_is_undecided(core, item->channel)) ||
            (transaction->source == SOURCE_SERIAL && item_needs_device(item) &&
             item->channel->device->pass == pass))
            return true;
    }
    return false;
}

/* Makes later transactions in this pass wait for this one's points and devices. */
static void reserve_for_pass(const struct transaction *transaction, uint64_t pass)
{
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        if (item->kind != WRITE_NOTHING)
            item->channel->pass = pass;
        if (transaction->source == SOURCE_SERIAL && item_needs_device(item))
            item->channel->device->pass = pass;
    }
}

static bool is_refused_by_watchdog(const struct transaction *transaction)
{
    if (transaction->may_end_trip)
        return false;
    bool refused = transaction->status.clear_trip;
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        refused |= item->kind == WRITE_VALUE && !item->means_safe &&
                   output_has_safe_value(config_of_channel(item->channel));
    }
    return refused;
}

/*
 * Only an output counts as failed. A setting that cannot be read may still take a write, and a
 * breaker must trip regardless.
 */
static bool output_has_failed(const struct channel *channel)
{
    bool ramp_start_unknown =
        channel->health == HEALTH_SECOND_TRY && config_of_channel(channel)->output->slew_per_s > 0;
    return is_output(channel) && (channel->health == HEALTH_FAILED || ramp_start_unknown);
}

static bool hardware_is_unavailable(const struct core *core, struct transaction *transaction,
                                    int64_t now_ns)
{
    bool unavailable = false;
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        const struct device *device = item->channel->device;
        unavailable |= item_needs_device(item) &&
                       (output_has_failed(item->channel) || device_is_stuck(core, device, now_ns));
    }
    return unavailable;
}

static void begin_fetching(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    int64_t cost_ns = 0;
    transaction->stage = STAGE_FETCHING;
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct item *item = &transaction->items[i];
        struct channel *channel = item->channel;
        if (item->kind != WRITE_NOTHING)
            channel->writer = transaction;
        if (item->kind == WRITE_VALUE)
            channel->item = item;
        if (item->kind != WRITE_VALUE || config_of_channel(channel)->kind != POINT_SETTING ||
            channel->health != HEALTH_GOOD)
            continue;
        cost_ns += channel->device->read_ns;
        if (transaction->modifies || cost_ns <= (transaction->deadline_ns - now_ns) / FETCH_SHARE)
            item_make_due(core, transaction, item);
    }
    dry_run_check(core, transaction, now_ns);
}

static bool has_failed(const struct item *item)
{
    return item->progress == PROGRESS_FAILED ||
           (item->progress == PROGRESS_DUE && output_has_failed(item->channel));
}

static bool is_refused_by_interlock(const struct item *item)
{
    return item->logic_result == LOGIC_BLOCKED &&
           config_of_channel(item->channel)->output->interlocked_write != INTERLOCKED_KEEP;
}

static bool is_unblocked(const struct item *item)
{
    return item->logic_result == LOGIC_UNBLOCKED;
}

static bool adjusts_block_without_value(const struct item *item)
{
    const struct block_instance *instance = item->channel->instance;
    return item->kind == WRITE_VALUE && instance && !instance->is_good &&
           instance->point->driver->block->write_mode == BLOCK_WRITE_ADJUSTS;
}

static bool was_fetched(const struct item *item)
{
    return item->progress == PROGRESS_DONE;
}

static bool only_waits(const struct transaction *transaction)
{
    return transaction->item_count > 0 && transaction->items[0].kind == WRITE_NOTHING;
}

static void request_save(struct core *core, struct transaction *transaction, enum stage stage,
                         int64_t now_ns)
{
    transaction->stage = stage;
    transaction->save_began_ns = now_ns;
    transaction->disk = core->persist.can_save ? PROGRESS_DUE : PROGRESS_FAILED;
    core_wake(core, core->wakeups.disk);
}

/* A disk that is full, failing or hung must never keep an output on. */
static bool may_go_unsaved(struct core *core, const struct transaction *transaction, int64_t now_ns)
{
    enum save_need need = persist_need_of(core, transaction);
    return need <= NEEDS_SAFE_VALUES_SAVED ||
           (need == NEEDS_VALUES_SAVED && dry_run_stops_output(core, transaction, now_ns));
}

/* A write that stops outputs through logic alone needs no time, so the disk cannot use that up. */
static bool is_out_of_time(struct core *core, const struct transaction *transaction, int64_t now_ns)
{
    return now_ns >= transaction->deadline_ns &&
           (!transaction->waited_for_disk || any_item(transaction, item_needs_device) ||
            !dry_run_stops_output(core, transaction, now_ns));
}

static void acknowledge(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    if (transaction->answer && !transaction->answer(transaction, &core->image, now_ns)) {
        transaction_refuse(core, transaction, REFUSAL_PLAN, now_ns);
        return;
    }
    bool has_values = !only_waits(transaction);
    if (transaction->stage == STAGE_SAVING && transaction->disk != PROGRESS_DONE)
        persist_note_unsaved_write(core);
    outcome_accept(core, transaction, now_ns);
    if (has_values)
        transaction->stage = STAGE_APPLIED;
    else
        transaction_end(core, transaction, STAGE_ACCEPTED);
}

static void take_turn(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    if (transaction->has_waited && !refresh_values(core, transaction, now_ns))
        transaction_refuse(core, transaction, REFUSAL_PLAN, now_ns);
    else if (only_waits(transaction))
        acknowledge(core, transaction, now_ns);
    else if (is_out_of_time(core, transaction, now_ns))
        transaction_refuse(core, transaction, REFUSAL_TIME, now_ns);
    else if (hardware_is_unavailable(core, transaction, now_ns))
        transaction_refuse(core, transaction, REFUSAL_HARDWARE, now_ns);
    else if (any_item(transaction, adjusts_block_without_value))
        transaction_refuse(core, transaction, REFUSAL_NO_VALUE, now_ns);
    else
        begin_fetching(core, transaction, now_ns);
}

static void finish_fetching(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    bool fetched = any_item(transaction, was_fetched);
    if (fetched && !refresh_values(core, transaction, now_ns)) {
        transaction_refuse(core, transaction, REFUSAL_PLAN, now_ns);
        return;
    }
    if (fetched)
        dry_run_check(core, transaction, now_ns);
    if (any_item(transaction, is_refused_by_interlock))
        transaction_refuse(core, transaction, REFUSAL_INTERLOCK, now_ns);
    else if (any_item(transaction, item_needs_device) && !may_go_unsaved(core, transaction, now_ns))
        request_save(core, transaction, STAGE_DRAFTING, now_ns);
    else
        dispatch_begin(core, transaction);
}

static void finish_saving(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    if (transaction->disk == PROGRESS_DONE || may_go_unsaved(core, transaction, now_ns))
        acknowledge(core, transaction, now_ns);
    else
        transaction_refuse(core, transaction,
                           transaction->disk == PROGRESS_FAILED ? REFUSAL_DISK : REFUSAL_TIME,
                           now_ns);
}

/* Moves a transaction that has had its turn to the next stage, if the present one is over. */
static void proceed(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    if (any_item(transaction, is_unblocked))
        dry_run_recheck(core, transaction, now_ns);
    /* A latch may be set again while its reset is being saved. */
    if (transaction->stage == STAGE_SAVING && dry_run_update_results(core, transaction, now_ns))
        persist_mark_dirty(core, DIRTY_VALUES);
    enum stage stage = transaction->stage;
    bool at_disk = stage == STAGE_DRAFTING || stage == STAGE_SAVING;
    bool over = at_disk ? transaction->disk == PROGRESS_DONE : transaction->items_left == 0;
    if (over && stage == STAGE_WRITING && !any_item(transaction, has_failed))
        over = !dispatch_continue(core, transaction, now_ns);
    if (any_item(transaction, is_refused_by_interlock))
        transaction_refuse(core, transaction, REFUSAL_INTERLOCK, now_ns);
    else if (stage == STAGE_SAVING &&
             (transaction->disk >= PROGRESS_DONE || now_ns >= transaction->deadline_ns))
        finish_saving(core, transaction, now_ns);
    else if (at_disk ? transaction->disk == PROGRESS_FAILED : any_item(transaction, has_failed))
        transaction_refuse(core, transaction, at_disk ? REFUSAL_DISK : REFUSAL_HARDWARE, now_ns);
    else if (over && stage == STAGE_WRITING && persist_need_of(core, transaction) != NEEDS_NO_SAVE)
        request_save(core, transaction, STAGE_SAVING, now_ns);
    else if (over && stage == STAGE_WRITING)
        acknowledge(core, transaction, now_ns);
    else if (is_out_of_time(core, transaction, now_ns))
        transaction_refuse(core, transaction, REFUSAL_TIME, now_ns);
    else if (over && stage == STAGE_FETCHING)
        finish_fetching(core, transaction, now_ns);
    else if (over)
        dispatch_begin(core, transaction);
}

static void step(struct core *core, struct transaction *transaction, uint64_t pass, int64_t now_ns)
{
    transaction->may_end_trip = transaction_may_end_trip(core, transaction);
    if (transaction->stage == STAGE_APPLIED) {
        if (transaction->answer)
            transaction->answer(transaction, &core->image, now_ns);
        transaction_end(core, transaction, STAGE_ACCEPTED);
    } else if (transaction->stage == STAGE_REVERTING) {
        if (transaction->disk >= PROGRESS_DONE || now_ns >= transaction->deadline_ns)
            transaction_end(core, transaction, STAGE_REFUSED);
    } else if (core->stopping) {
        transaction_refuse(core, transaction, REFUSAL_STOP, now_ns);
    } else if (is_refused_by_watchdog(transaction)) {
        transaction_refuse(core, transaction, REFUSAL_WATCHDOG, now_ns);
    } else if (transaction->stage != STAGE_WAITING) {
        proceed(core, transaction, now_ns);
    } else if (now_ns >= transaction->deadline_ns || !must_wait(core, transaction, pass)) {
        take_turn(core, transaction, now_ns);
    } else {
        transaction->has_waited = true;
    }
}

/* Marks each transaction whose time the disk is using up, and those that wait behind one. */
static void note_disk_waits(struct core *core, int64_t now_ns)
{
    bool is_behind_disk = false;
    for (struct transaction *transaction = core->transactions; transaction;
         transaction = transaction->next) {
        enum stage stage = transaction->stage;
        if (stage == STAGE_DRAFTING || stage == STAGE_SAVING)
            transaction->waited_for_disk |=
                now_ns - transaction->save_began_ns >= core_write_timeout_ns(core) / DISK_SHARE;
        else if (stage == STAGE_WAITING)
            transaction->waited_for_disk |= is_behind_disk;
        is_behind_disk |= transaction->waited_for_disk;
    }
}

bool transactions_step(struct core *core, int64_t now_ns)
{
    uint64_t pass = ++core->serial;
    note_disk_waits(core, now_ns);
    for (struct transaction *transaction = core->transactions; transaction;
         transaction = transaction->next) {
        enum stage before = transaction->stage;
        step(core, transaction, pass, now_ns);
        if (transaction->stage != before || core->changed.count > 0)
            return true;
        reserve_for_pass(transaction, pass);
    }
    return false;
}

static bool was_changed(const struct item *item)
{
    return item->channel->reload_action != RELOAD_KEEP;
}

void transactions_refuse_changed(struct core *core, bool line_changed, int64_t now_ns)
{
    for (struct transaction *next, *transaction = core->transactions; transaction;
         transaction = next) {
        next = transaction->next;
        if (transaction->stage != STAGE_REVERTING && !only_waits(transaction) &&
            (any_item(transaction, was_changed) ||
             (line_changed && change_sets_line(&transaction->status))))
            transaction_refuse(core, transaction, REFUSAL_RELOAD, now_ns);
        else if (only_waits(transaction) && any_item(transaction, was_changed))
            acknowledge(core, transaction, now_ns);
    }
}
