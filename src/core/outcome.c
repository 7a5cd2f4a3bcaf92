/* Applies the acceptance or refusal of a write transaction to its points. */
#include <math.h>
#include <stdlib.h>

#include "core/core_logic.h"
#include "model/scaling.h"

const char *refusal_text(enum refusal refusal)
{
    static const char *const texts[] = {
        [REFUSAL_PLAN] = "it no longer fits the points",
        [REFUSAL_HARDWARE] = "the hardware did not take it",
        [REFUSAL_DISK] = "it could not be saved",
        [REFUSAL_TIME] = "it was not confirmed within `write_timeout_ms`",
        [REFUSAL_WATCHDOG] = "the watchdog has run out",
        [REFUSAL_INTERLOCK] = "an interlock holds the output at its safe value",
        [REFUSAL_NO_VALUE] = "the block has no good value to go on from",
        [REFUSAL_RELOAD] = "a reload changed its points",
        [REFUSAL_OVERTAKEN] = "a later request wrote its point while it waited",
        [REFUSAL_STOP] = "the daemon is stopping",
    };
    return texts[refusal];
}

static void accept_output(struct core *core, struct channel *channel, const struct item *item,
                          bool may_end_trip, int64_t now_ns)
{
    struct output *output = channel->output;
    core->image.status.tripped &= !may_end_trip;
    if (item->logic_result == LOGIC_IGNORED)
        return;
    output->claims |= 1U << CLAIM_COMMAND;
    if (may_end_trip)
        output->claims &= ~(1U << CLAIM_WATCHDOG);
    else if (item->means_safe)
        return;
    /* Raise the claim here: the same request may have just made the interlock true. */
    if (item->logic_result == LOGIC_BLOCKED) {
        output_claim_safety(output, config_of_channel(channel), CLAIM_INTERLOCK);
        output->interlock_evaluated = true;
    }
    /* Logic sees an accepted pulse for one scan, even if it ended while its request waited. */
    if (item->logic_result == LOGIC_PULSE_OVER) {
        output->confirmed = item->value;
        output->held_ns = now_ns;
    }
    if (item->logic_result == LOGIC_UNBLOCKED)
        output->claims &= ~(1U << CLAIM_INTERLOCK);
    if (config_of_channel(channel)->output->pulse_ms)
        pulse_accept(item);
    else
        output->command = item->value;
}

/* Only now do readers see the value. A read follows, since the equipment may have adjusted it. */
static void accept_setting(struct core *core, struct channel *channel, const struct item *item)
{
    point_take_sample(&channel->point, item->taken, item->done_ns);
    channel_schedule(channel, earlier(channel->due_ns, item->done_ns));
    device_wake(core, channel->device);
}

static void accept_count(struct core *core, struct channel *channel, const struct item *item,
                         int64_t now_ns)
{
    bool was_lost = channel->point.is_lost;
    channel->point.is_lost = false;
    point_set_value(&channel->point, item->value);
    if (was_lost && channel->health == HEALTH_GOOD) {
        point_refresh(&channel->point, now_ns);
        fault_update_from_reading(core, channel, now_ns);
    }
}

static void accept_item(struct core *core, const struct item *item, bool may_end_trip,
                        int64_t now_ns)
{
    struct channel *channel = item->channel;
    const struct point_config *config = config_of_channel(channel);
    if (item->kind == WRITE_LOWEST || item->kind == WRITE_HIGHEST)
        point_reset_extreme(&channel->point,
                            item->kind == WRITE_LOWEST ? FIELD_LOWEST : FIELD_HIGHEST);
    if (item->kind != WRITE_VALUE)
        return;
    channel->undo.state = UNDO_NONE;
    if (item->is_retained)
        persist_retain(core, channel, persist_result_of(item));
    if (config->kind == POINT_OUTPUT)
        accept_output(core, channel, item, may_end_trip, now_ns);
    else if (config->kind == POINT_COUNTER)
        accept_count(core, channel, item, now_ns);
    else if (config->kind == POINT_SETTING)
        accept_setting(core, channel, item);
    else if (channel->instance)
        logic_write(core->logic, channel->index, item->value);
}

/* Frees the transaction's points. Without its proposed value, each output returns to its target. */
static void release(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        struct channel *channel = item->channel;
        if (item->progress == PROGRESS_DUE)
            channel->device->due_items--;
        if (channel->device && channel->device->job.transaction == transaction) {
            channel->device->job.transaction = NULL;
            channel->device->job.cancelled = true;
        }
        if (channel->writer == transaction) {
            channel->writer = NULL;
            channel->item = NULL;
            channel->output->proposal = NAN;
        }
        if (config_of_channel(channel)->output->interlock.text)
            logic_touch(core->logic, channel->index);
        channel_changed(core, channel, now_ns);
    }
    free(transaction->items);
    transaction->items = NULL;
    transaction->item_count = 0;
}

void outcome_accept(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    struct module_status *status = &core->image.status;
    bool may_end_trip = transaction_may_end_trip(core, transaction);
    bool wrote_output = false;
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        accept_item(core, item, may_end_trip, now_ns);
        if (item->kind == WRITE_VALUE)
            item->channel->has_temporary_command = transaction->is_temporary;
        wrote_output |= item->kind == WRITE_VALUE && is_output(item->channel);
    }
    persist_apply_line(core->persist.settings, core->persist.base, &transaction->status);
    status->line = change_line(&transaction->status, status->line);
    if (transaction->status.clear_trip)
        status->tripped = false;
    release(core, transaction, now_ns);

    /* A local write restarts the watchdog, so that the output trips even if no master polls. */
    if (transaction->source == SOURCE_LOCAL && wrote_output)
        watchdog_feed(core, SOURCE_LOCAL, now_ns);
}

static bool is_unreachable(const struct core *core, const struct transaction *transaction,
                           const struct item *item, int64_t now_ns)
{
    const struct device *device = item->channel->device;
    if (transaction->stage > STAGE_DRAFTING && item->progress == PROGRESS_DONE)
        return false;
    bool held_up = transaction->refusal == REFUSAL_TIME && device_is_busy(device) &&
                   now_ns - device->job.began_ns >= core_write_timeout_ns(core) / 2;
    bool has_failed = item->channel->health != HEALTH_GOOD && item->channel->health != HEALTH_NEW;
    return has_failed || held_up || device_is_stuck(core, device, now_ns);
}

/*
 * Handles a refused write of the safe value. The output takes the safe value as its command if
 * it is unreachable, or if the disk is to blame. Otherwise a write of its old value tests whether
 * it can be reached.
 */
static void refuse_safe_value(struct core *core, const struct transaction *transaction,
                              const struct item *item, int64_t now_ns)
{
    struct channel *channel = item->channel;
    const struct point_config *config = config_of_channel(channel);
    bool is_at_disk = transaction->stage == STAGE_DRAFTING || transaction->stage == STAGE_SAVING;
    bool blames_disk =
        transaction->refusal == REFUSAL_DISK ||
        (transaction->refusal == REFUSAL_TIME && (is_at_disk || transaction->waited_for_disk));
    if (blames_disk || is_unreachable(core, transaction, item, now_ns)) {
        undo_keep_safe(core, channel);
    } else if (output_target(channel->output, config) != config->output->failsafe.number) {
        channel->undo.state = UNDO_PROBE;
        if (channel->output->sync == SYNC_CONFIRMED && isnan(channel->output->proposal))
            output_invalidate(channel->output);
    }
}

static void log_refusal(struct core *core, const struct transaction *transaction, int64_t now_ns)
{
    /* A fault of the hardware or the disk is logged where it occurs. */
    if (transaction->refusal < REFUSAL_TIME || transaction->item_count == 0 ||
        !log_limit_allows(&core->refusal_limit, "refused writes", now_ns))
        return;
    const struct item *named = transaction->items;
    for (size_t i = transaction->item_count; i-- > 0;) {
        const struct item *item = &transaction->items[i];
        if (transaction->refusal == REFUSAL_INTERLOCK ? item->logic_result == LOGIC_BLOCKED
                                                      : item->progress == PROGRESS_UNDER_WAY)
            named = item;
    }
    log_line(LOG_WARNING, "A write to point \"%s\" is refused: %s%s",
             config_of_channel(named->channel)->name, refusal_text(transaction->refusal),
             transaction->stage == STAGE_WRITING && named->progress == PROGRESS_UNDER_WAY
                 ? ". Its device is still at work on it, so it is not put back yet"
                 : "");
}

static void note_unsent(struct core *core, const struct transaction *transaction, int64_t now_ns)
{
    const struct item *first = transaction->items;
    bool sent = transaction->stage > STAGE_DRAFTING && first->progress > PROGRESS_DUE;
    enum point_kind kind = config_of_channel(first->channel)->kind;
    if (!sent && first->channel->device && (kind == POINT_COMMAND || kind == POINT_SETTING))
        device_set_write_result(core, first->channel->device, RESULT_UNSENT, NAN, now_ns);
}

void outcome_refuse(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    log_refusal(core, transaction, now_ns);
    if (transaction->item_count)
        note_unsent(core, transaction, now_ns);
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        struct channel *channel = item->channel;
        bool sent = transaction->stage > STAGE_DRAFTING && item->progress > PROGRESS_DUE;
        if (item->means_safe && transaction->refusal != REFUSAL_STOP)
            refuse_safe_value(core, transaction, item, now_ns);
        else if (sent && item->kind == WRITE_VALUE)
            undo_begin(core, channel, item->before,
                       scale_to_raw(&config_of_channel(channel)->curve, item->value), now_ns);
    }
    release(core, transaction, now_ns);
}
