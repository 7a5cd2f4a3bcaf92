/*
 * Checks a write request against the interlocks, in the state that the whole request would produce.
 * It runs the same step as a scan, on a copy of logic, so nothing else ever sees its values.
 */
#include "core/core_logic.h"

/* How far the timers that a write starts are followed, to see whether they stop an output. */
#define TIMER_STEPS_MAX 16
#define NS_PER_DAY (86400 * NS_PER_S)

/* What logic would see of the item's output if the request were accepted. */
static struct logic_value assume_output(const struct item *item, bool is_being_written)
{
    const struct channel *channel = item->channel;
    const struct output *output = channel->output;
    uint32_t cause = cause_of_point(channel->index);
    if (is_being_written)
        return logic_input_of_output(channel, output->level);
    /* A write is accepted at the first step of its ramp. */
    bool ramps = config_of_channel(channel)->output->slew_per_s > 0;
    struct logic_value value = ramps ? logic_input_of_output(channel, output->confirmed)
                                     : (struct logic_value){.value = item->value};
    logic_value_widen(&value, OUTLOOK_AHEAD, item->value, cause);
    if (output->old_pin_count)
        logic_value_widen(&value, OUTLOOK_NOW, output->old_pin_value, cause);
    return value;
}

static void run(struct core *core, const struct transaction *transaction, int64_t now_ns)
{
    struct logic *copy = core->logic_copy;
    logic_copy(copy, core->logic);
    for (size_t i = 0; i < transaction->item_count; i++) {
        const struct item *item = &transaction->items[i];
        const struct channel *channel = item->channel;
        if (item->kind != WRITE_VALUE || item->logic_result > LOGIC_UNBLOCKED)
            continue;
        if (channel->instance)
            logic_write(copy, channel->index, item->value);
        else if (node_of(core, channel)->reader_count &&
                 !isnan(logic_values(copy)[channel->index].value))
            logic_set_input(copy, channel->index,
                            is_output(channel)
                                ? assume_output(item, transaction->stage >= STAGE_WRITING)
                                : (struct logic_value){.value = item->value});
    }
    logic_step(copy, logic_clock_of(core, now_ns));
}

static bool is_held(const struct core *core, const struct item *item)
{
    struct logic_value result = logic_interlock(core->logic_copy, item->channel->index);
    return interlock_holds(item->channel, &result);
}

static bool is_interlocked(const struct item *item)
{
    return item->kind == WRITE_VALUE && !item->means_safe &&
           config_of_channel(item->channel)->output->interlock.text;
}

static bool saves_block(const struct item *item)
{
    return item->is_retained && config_of_channel(item->channel)->kind == POINT_LOGIC;
}

/* Returns true if a result has changed. */
static bool take_results(struct core *core, struct transaction *transaction)
{
    bool has_changed = false;
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct item *item = &transaction->items[i];
        if (!saves_block(item))
            continue;
        double result = logic_instance(core->logic_copy, item->channel->index)->value;
        has_changed |= result != item->result;
        item->result = result;
    }
    return has_changed;
}

void dry_run_check(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    struct item *last = transaction->items + transaction->item_count;
    for (struct item *item = transaction->items; item < last; item++) {
        item->result = item->value;
        item->logic_result =
            item->kind == WRITE_VALUE && pulse_ignores(item) ? LOGIC_IGNORED : LOGIC_ALLOWED;
    }
    if (!any_item(transaction, is_interlocked) && !any_item(transaction, saves_block))
        return;
    run(core, transaction, now_ns);
    for (struct item *item = transaction->items; item < last; item++) {
        bool stays_idle =
            item->logic_result == LOGIC_IGNORED &&
            config_of_channel(item->channel)->output->interlocked_write == INTERLOCKED_KEEP;
        if (is_interlocked(item) && !stays_idle && is_held(core, item))
            item->logic_result = LOGIC_BLOCKED;
    }
    take_results(core, transaction);
}

bool dry_run_update_results(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    if (!any_item(transaction, saves_block))
        return false;
    run(core, transaction, now_ns);
    return take_results(core, transaction);
}

static bool writes_block(const struct item *item)
{
    return item->kind == WRITE_VALUE && item->channel->instance;
}

static bool is_stopped_in_copy(const struct core *core, const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    double safe = config->output->failsafe.number;
    if (!output_has_safe_value(config) || output_target(channel->output, config) == safe)
        return false;
    if (config->output->interlock.text) {
        struct logic_value result = logic_interlock(core->logic_copy, channel->index);
        if (interlock_holds(channel, &result))
            return true;
    }
    if (!config->output->control.text)
        return false;
    double value = control_fit(config, logic_control(core->logic_copy, channel->index).value);
    return isnan(value) || value == safe;
}

bool dry_run_stops_output(struct core *core, const struct transaction *transaction, int64_t now_ns)
{
    struct logic *copy = core->logic_copy;
    if (!any_item(transaction, writes_block))
        return false;
    run(core, transaction, now_ns);
    int64_t ahead_ns = 0;
    for (int steps = 0;; steps++) {
        for (size_t point; logic_take_result(copy, &point);) {
            if (is_stopped_in_copy(core, core->channels[point]))
                return true;
        }
        if (steps == TIMER_STEPS_MAX || logic_due_ns(copy) == NEVER)
            return false;
        /* The steps grow, so that blocks that tick, such as a PID, do not use them all up. */
        ahead_ns = later(logic_due_ns(copy) - now_ns, ahead_ns + earlier(2 * ahead_ns, NS_PER_DAY));
        logic_step(copy, logic_clock_of(core, now_ns + ahead_ns));
    }
}

void dry_run_unblock(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    run(core, transaction, now_ns);
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct item *item = &transaction->items[i];
        if (item_is_deferred(item) && !is_held(core, item))
            item->logic_result = LOGIC_UNBLOCKED;
    }
}

void dry_run_recheck(struct core *core, struct transaction *transaction, int64_t now_ns)
{
    run(core, transaction, now_ns);
    for (size_t i = 0; i < transaction->item_count; i++) {
        struct item *item = &transaction->items[i];
        if (item->logic_result != LOGIC_UNBLOCKED || !is_held(core, item))
            continue;
        item->logic_result = LOGIC_BLOCKED;
        item->channel->output->proposal = NAN;
        channel_changed(core, item->channel, now_ns);
    }
}
