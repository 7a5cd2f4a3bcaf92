/* What logic sees of the points that it does not compute: inputs, settings and outputs. */
#include <stdlib.h>

#include "core/core_logic.h"
#include "util/clock.h"

/* How long a point may be pending, unless its `stale_ms` is longer. */
#define FIRST_VALUE_NS (3 * NS_PER_S)

/* A `pending_until_ns` that has passed, for a point that has had a value or a fault. */
#define NOT_PENDING 1

/*
 * After a reload moves an output to another pin, interlocks count it as on while the old pin may
 * be.
 */
static void count_old_pin(struct core *core, struct channel *old_pin)
{
    const struct config *config = core->image.config;
    const struct point_config *old = config_of_channel(old_pin);
    old_pin->replacement = core->logic && is_releasing(old_pin) && is_output(old_pin)
                               ? dependencies_find_point(config, old->name)
                               : NO_POINT;
    if (old_pin->replacement != NO_POINT && !is_output(core->channels[old_pin->replacement]))
        old_pin->replacement = NO_POINT;
    if (old_pin->replacement == NO_POINT)
        return;
    struct output *output = core->channels[old_pin->replacement]->output;
    double worst_case = !isnan(old_pin->output->level) ? output_worst_case(old_pin->output, old)
                        : isfinite(old->max)           ? old->max
                                                       : 1;
    output->old_pin_value = output_further_from_off(
        old, worst_case, output->old_pin_count++ ? output->old_pin_value : NAN);
}

void logic_inputs_begin(struct core *core, int64_t now_ns)
{
    free(core->polled);
    core->polled = NULL;
    core->polled_count = 0;
    for (size_t i = 0; i < core->image.config->point_count; i++) {
        struct channel *channel = core->channels[i];
        if (is_output(channel)) {
            channel->output->old_pin_count = 0;
            channel->output->reads_itself = core->logic && node_of(core, channel)->reads_itself;
        }
        if (!core->logic || !node_of(core, channel)->reader_count) {
            changeover_leave(core, channel);
            channel->pending_until_ns = 0;
        } else if (point_is_system(config_of_channel(channel))) {
            core->polled = array_grow(core->polled, core->polled_count, sizeof *core->polled);
            core->polled[core->polled_count++] = i;
        }
    }
    for (const struct device *device = core->devices; device; device = device->next) {
        for (size_t i = 0; i < device->count; i++)
            count_old_pin(core, device->channels[i]);
    }
    if (core->logic)
        logic_begin(core->logic, now_ns);
}

struct logic_value logic_input_of_output(const struct channel *channel, double confirmed)
{
    const struct output *output = channel->output;
    const struct item *item = item_under_way(channel);
    uint32_t own_cause = cause_of_point(channel->index);
    double sending = isnan(output->sending) ? output->level : output->sending;
    struct logic_value value = {.value = confirmed};
    if (output->level != confirmed || sending != confirmed)
        value.may_be[OUTLOOK_NOW] = (struct alternatives){
            {output->level, sending}, cause_of_device((uint32_t)channel->device->number)};

    const double ahead[] = {
        output->level, sending, output_setpoint(output, config_of_channel(channel)).value,
        item && item->logic_result <= LOGIC_UNBLOCKED ? item->value : confirmed};
    for (size_t i = 0; i < LENGTH(ahead); i++)
        logic_value_widen(&value, OUTLOOK_AHEAD, ahead[i], own_cause);
    for (int outlook = 0; outlook < OUTLOOKS && output->old_pin_count; outlook++)
        logic_value_widen(&value, (enum outlook)outlook, output->old_pin_value, own_cause);
    return value;
}

/*
 * True if logic has yet to decide on the output's start. Its readers wait for that, so that they do
 * not act on a safe value that lasts for a moment. In a circle they cannot, and see the safe value.
 */
static bool awaits_own_logic(const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = channel->output;
    return isnan(output->confirmed) && !output->reads_itself &&
           ((config->output->interlock.text && !output->interlock_evaluated) ||
            (config->output->control.text && !output->control_evaluated));
}

/* The value of a point that has no good one. It is pending if it may, and its time is not up. */
static struct logic_value lack_value(struct core *core, struct channel *channel,
                                     bool may_be_pending, int64_t now_ns)
{
    if (!channel->pending_until_ns)
        channel->pending_until_ns =
            now_ns + later(config_of_channel(channel)->stale_ms * NS_PER_MS, FIRST_VALUE_NS);
    bool is_pending = may_be_pending && now_ns < channel->pending_until_ns;
    if (is_pending)
        channel_wake_by(core, channel, channel->pending_until_ns);
    else
        channel->pending_until_ns = NOT_PENDING;
    return (struct logic_value){NAN, .is_pending = is_pending};
}

static struct logic_value read_output(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct output *output = channel->output;
    if (awaits_own_logic(channel) && channel->pending_until_ns != NOT_PENDING) {
        channel->pending_until_ns = 0;
        return (struct logic_value){NAN, .is_pending = true};
    }
    if (now_ns > output->held_ns)
        output_confirm(output, config_of_channel(channel));
    else
        channel_wake_by(core, channel, output->held_ns + 1);
    if (isnan(output->confirmed))
        return lack_value(core, channel, true, now_ns);
    struct logic_value value = logic_input_of_output(channel, output->confirmed);
    value.switching = changeover_update(core, channel);
    return value;
}

static struct logic_value read_point(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point *point = &channel->point;
    struct reading reading = image_read(&core->image, channel->index, FIELD_VALUE, now_ns);
    if (!reading.usable) {
        changeover_leave(core, channel);
        if (is_output(channel))
            channel->output->confirmed = NAN;
        return lack_value(core, channel, channel->health < HEALTH_GOOD && !point->expires_ns,
                          now_ns);
    }
    if (point_is_system(point->config))
        channel_wake_by(core, channel,
                        now_ns + NS_PER_S - (now_ns - core->image.status.started_ns) % NS_PER_S);
    return is_output(channel) ? read_output(core, channel, now_ns)
                              : (struct logic_value){.value = reading.number};
}

void logic_input_update(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point *point = &channel->point;
    if (channel->instance)
        return;
    if (!logic_is_running(core) || !node_of(core, channel)->reader_count) {
        /* A reload may give the output a reader at any time. */
        if (is_output(channel) && point->quality & QUALITY_FAULT)
            channel->output->confirmed = NAN;
        else if (is_output(channel))
            output_confirm(channel->output, point->config);
        return;
    }
    struct logic_value value = read_point(core, channel, now_ns);
    if (!value.is_pending)
        channel->pending_until_ns = NOT_PENDING;
    if (point->config->kind == POINT_COUNTER)
        logic_set_pulses(core->logic, channel->index, point->pulses, point->last_pulse_ns);
    logic_set_input(core->logic, channel->index, value);
}
