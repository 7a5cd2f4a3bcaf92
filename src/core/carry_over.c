/* What a channel keeps when a reload gives it a new config. */
#include <math.h>

#include "core/core_logic.h"
#include "model/scaling.h"
#include "util/clock.h"
#include "util/str.h"

bool same_scaling(const struct point_config *a, const struct point_config *b)
{
    if (a == b)
        return true;
    bool same = a->curve.count == b->curve.count && a->min == b->min && a->max == b->max &&
                raw_step_of(a) == raw_step_of(b);
    for (size_t i = 0; same && i < a->curve.count; i++)
        same = a->curve.items[i].x == b->curve.items[i].x &&
               a->curve.items[i].y == b->curve.items[i].y;
    return same;
}

/* True if both points have the same driver, device settings and adapter keys. */
bool same_setup(const struct point_config *a, const struct point_config *b)
{
    return a == b || (a->driver == b->driver &&
                      (!a->device_config ||
                       str_equal(a->device_config->fingerprint, b->device_config->fingerprint)) &&
                      keys_equal(a->adapter->keys, a->settings, b->settings));
}

static bool same_logic(const struct point_config *a, const struct point_config *b)
{
    return str_equal(a->output->interlock.text, b->output->interlock.text) &&
           (a->output->interlocked_write == INTERLOCKED_KEEP) ==
               (b->output->interlocked_write == INTERLOCKED_KEEP) &&
           !a->output->control.text == !b->output->control.text &&
           a->output->pulse_ms == b->output->pulse_ms &&
           a->output->pulse_start == b->output->pulse_start &&
           (!a->output->pulse_ms || a->initial == b->initial);
}

enum reload_action reload_action_of(const struct point_config *old,
                                    const struct point_config *point)
{
    if (point_is_logic(point) && old->driver != point->driver)
        return RELOAD_REMOVE;
    if (!point_is_logic(point) && !same_setup(old, point))
        return old->kind == POINT_OUTPUT ? RELOAD_UPDATE : RELOAD_REMOVE;
    bool same_safety = output_has_safe_value(old) == output_has_safe_value(point) &&
                       (!output_has_safe_value(old) ||
                        old->output->failsafe.number == point->output->failsafe.number);
    bool same_saving = old->retention == point->retention &&
                       (old->retention == RETAIN_NOTHING || str_equal(old->name, point->name));
    return same_scaling(old, point) && same_safety && same_saving && same_logic(old, point)
               ? RELOAD_KEEP
               : RELOAD_UPDATE;
}

/* Converts a value to the new scaling so that its raw value, and so the pin, stays the same. */
static double rescale(const struct point_config *from, const struct point_config *to, double value)
{
    double raw = raw_rescaled(from, to, scale_to_raw(&from->curve, value));
    return same_scaling(from, to) ? value : scale_to_value(&to->curve, raw);
}

static bool obeys_watchdog(const struct point_config *config)
{
    return output_has_safe_value(config) && !config->output->control.text;
}

/* An interlocked output's command is its safe value, unless a write is kept for when it clears. */
static void carry_interlock(struct channel *channel, bool was_safe)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    if (!output_is_claimed(output, CLAIM_INTERLOCK) || !output->interlock_evaluated ||
        (!was_safe && config->output->interlocked_write == INTERLOCKED_KEEP))
        return;
    output_override(output, config->output->failsafe.number);
    if (config->retention == RETAIN_OUTPUT &&
        (!isnan(channel->retained) || config->initial != output->command))
        channel->retained = output->command;
}

/* Drops the claims that the new config cannot raise. The next evaluation decides on the others. */
static void carry_claims(struct output *output, const struct point_config *old,
                         const struct point_config *config)
{
    bool loses_control = old->output->control.text && !config->output->control.text;
    if (loses_control)
        output->command =
            output_has_safe_value(config) ? config->output->failsafe.number : config->initial;
    if (loses_control)
        output->claims &= ~(1U << CLAIM_CONTROL | 1U << CLAIM_NO_VALUE);
    if (!config->output->interlock.text) {
        output->claims &= ~(1U << CLAIM_INTERLOCK);
        output->interlock_evaluated = false;
    }
    if (config->output->control.text)
        output->claims &= ~(1U << CLAIM_COMMAND | 1U << CLAIM_WATCHDOG);
}

static void carry_output(struct core *core, struct channel *channel, const struct point_config *old,
                         int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    bool tripped = output_is_claimed(output, CLAIM_WATCHDOG) && !config->output->control.text;
    bool was_safe = output->command == old->output->failsafe.number;
    double target = rescale(old, config, output->command);
    output->command = point_clamp(config, target);
    if (fabs(output->command - target) > 1e-9 * fabs(target) && !tripped)
        log_line(LOG_WARNING, "point \"%s\" was at %g, which its new range excludes; it goes to %g",
                 config->name, target, output->command);
    /* Not clamped: where the new range excludes the pin's level, the worker must move it. */
    output->level = rescale(old, config, output->level);
    output->last_sent.value = rescale(old, config, output->last_sent.value);
    output->furthest_sent = rescale(old, config, output->furthest_sent);
    output->sending = rescale(old, config, output->sending);
    output->confirmed = rescale(old, config, output->confirmed);
    output->switching.before = rescale(old, config, output->switching.before);
    carry_claims(output, old, config);
    if (config->output->control.text)
        channel->undo.state = UNDO_NONE;
    if (obeys_watchdog(config) && !obeys_watchdog(old) && core->watchdog == WATCHDOG_EXPIRED)
        tripped = true;
    if (!output_has_safe_value(config) && channel->undo.state == UNDO_PROBE)
        channel->undo.state = UNDO_WRITE;
    if (tripped && channel->reload_action != RELOAD_KEEP)
        output_claim_safety(output, config, CLAIM_WATCHDOG);

    /* An initial value that was never written is not saved. channel_changed() saves a trip. */
    bool commanded =
        output_is_claimed(output, CLAIM_COMMAND) && !tripped && !channel->has_temporary_command;
    if (config->retention != RETAIN_OUTPUT)
        channel->retained = NAN;
    else if (old->retention == RETAIN_OUTPUT)
        channel->retained = point_clamp(config, rescale(old, config, channel->retained));
    else
        channel->retained = commanded ? output->command : NAN;
    carry_interlock(channel, was_safe);
    if (channel->reload_action != RELOAD_KEEP)
        pulse_carry_over(output, config, point_clamp(config, rescale(old, config, old->initial)),
                         now_ns);

    if (same_setup(old, config))
        return;
    output_invalidate(output);
    if (channel->health == HEALTH_GOOD)
        channel_set_health(core, channel, HEALTH_NEW);
}

void channel_carry_over(struct core *core, struct channel *channel, struct generation *generation,
                        size_t point, int64_t now_ns)
{
    const struct point_config *old = config_of_channel(channel);
    const struct point_config *config = &generation->config->points[point];
    channel->index = point;
    if (channel->instance)
        block_channel_carry_over(core, channel, config);
    else
        point_reconfigure(&channel->point, config, same_scaling(old, config), now_ns);
    if (is_output(channel))
        carry_output(core, channel, old, now_ns);
    channel->forced_raw = NAN;
    channel->due_ns = 0;
    generation_drop(channel->generation);
    channel->generation = generation_hold(generation);
}

/*
 * Copies the value, extremes and pulses to an input that must be reopened. It is stale until read.
 */
void channel_copy_history(struct channel *channel, const struct channel *old)
{
    struct point *point = &channel->point;
    if (same_scaling(point->config, old->point.config)) {
        point->value = old->point.value;
        point->lowest = old->point.lowest;
        point->highest = old->point.highest;
    }
    if (point->config->kind == POINT_COUNTER)
        point->raw = channel->retained = point->value;
    point->pulses = old->point.pulses;
    point->last_pulse_ns = old->point.last_pulse_ns;
}
