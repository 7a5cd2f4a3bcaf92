/* Outputs with `pulse_ms`. A pulse is timed from when the hardware has taken its value. */
#include "core/core_private.h"
#include "util/clock.h"

static bool means_idle(const struct item *item)
{
    const struct point_config *config = config_of_channel(item->channel);
    return item->value == config->initial ||
           (item->means_safe && config->output->failsafe.number == config->initial);
}

/* True if the write starts no pulse: one is running, or `pulse_start = "edge"` awaits a reset. */
bool pulse_ignores(const struct item *item)
{
    const struct point_config *config = config_of_channel(item->channel);
    const struct output *output = item->channel->output;
    if (!config->output->pulse_ms || means_idle(item))
        return false;
    return config->output->pulse_start == PULSE_ON_EDGE
               ? output->pulse != PULSE_READY
               : output_is_pulsing(output) && item->value == output->command;
}

void pulse_accept(const struct item *item)
{
    struct output *output = item->channel->output;
    if (item->logic_result == LOGIC_PULSE_OVER) {
        output->pulse = PULSE_OVER;
        output->command = config_of_channel(item->channel)->initial;
        return;
    }
    if (means_idle(item)) {
        output->pulse = PULSE_READY;
    } else if (item->value != output->command) {
        output->pulse = output_is_claimed(output, CLAIM_INTERLOCK) ? PULSE_WAITING : PULSE_RUNNING;
        output->pulse_began_ns = output->pulse == PULSE_RUNNING ? item->done_ns : 0;
    }
    output->command = item->value;
}

/*
 * Ends a pulse on time while its write is not yet accepted, so that a slow disk or another slow
 * point in the request cannot lengthen it.
 */
static int64_t time_proposal(struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct item *item = item_under_way(channel);
    if (!item || item->progress != PROGRESS_DONE || item->logic_result > LOGIC_UNBLOCKED ||
        means_idle(item) || isnan(channel->output->proposal) ||
        item->value == channel->output->command)
        return NEVER;
    int64_t end_ns = item->done_ns + config->output->pulse_ms * NS_PER_MS;
    if (now_ns < end_ns)
        return end_ns;
    item->logic_result = LOGIC_PULSE_OVER;
    channel->output->proposal =
        output_is_claimed(channel->output, CLAIM_INTERLOCK) ? NAN : config->initial;
    return NEVER;
}

/*
 * Starts a pulse that was kept while its interlock held. If the hardware does not take it within
 * `write_timeout_ms`, the pulse is dropped, so that it never comes late.
 */
static int64_t start_kept_pulse(const struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    if (output_is_claimed(output, CLAIM_INTERLOCK)) {
        output->pulse_began_ns = 0;
        return NEVER;
    }
    if (!output->pulse_began_ns)
        output->pulse_began_ns = now_ns;
    int64_t limit_ns = output->pulse_began_ns + core_write_timeout_ns(core);
    if (output->sync == SYNC_CONFIRMED && output->last_sent.value == output->command &&
        isnan(output->furthest_sent)) {
        output->pulse = PULSE_RUNNING;
        output->pulse_began_ns = now_ns;
    } else if (now_ns >= limit_ns) {
        log_line(
            LOG_WARNING,
            "point \"%s\": its kept pulse is dropped, since the hardware did not take it in time",
            config->name);
        output_override(output, config->initial);
    }
    return output->pulse == PULSE_WAITING ? limit_ns : NEVER;
}

void pulse_advance(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    double command = output->command;
    double setpoint = output_setpoint(output, config).value;
    if (output->pulse == PULSE_WAITING)
        channel_wake_by(core, channel, start_kept_pulse(core, channel, now_ns));
    int64_t end_ns = output->pulse_began_ns + config->output->pulse_ms * NS_PER_MS;
    if (output->pulse == PULSE_RUNNING && now_ns >= end_ns)
        output_override(output, config->initial);
    else if (output->pulse == PULSE_RUNNING)
        channel_wake_by(core, channel, end_ns);
    channel_wake_by(core, channel, time_proposal(channel, now_ns));
    if (command != output->command || setpoint != output_setpoint(output, config).value)
        channel_changed(core, channel, now_ns);
}

/*
 * Adjusts a pulse at a reload, so that no change of `pulse_ms`, `initial` or `failsafe` leaves the
 * output on for good.
 */
void pulse_carry_over(struct output *output, const struct point_config *config,
                      double old_idle_value, int64_t now_ns)
{
    if (!config->output->pulse_ms) {
        if (output_is_pulsing(output))
            output->command = old_idle_value;
        output->pulse = PULSE_READY;
    } else if (!output_is_pulsing(output) && output->command != config->initial &&
               output->command != config->output->failsafe.number) {
        output->pulse = output_is_claimed(output, CLAIM_INTERLOCK) ? PULSE_WAITING : PULSE_RUNNING;
        output->pulse_began_ns = now_ns;
    }
}
