/* Follows an output's `interlock` and `control`, and raises or drops its claims. */
#include "core/core_logic.h"
#include "util/clock.h"

/* True if the output is at its safe value, and no write is taking it from there. */
static bool rests_at_safe_value(const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    const struct item *item = item_under_way(channel);
    double safe = config->output->failsafe.number;
    return output_setpoint(channel->output, config).value == safe &&
           !(fabs(channel->output->level - safe) > 0) && (!item || item->means_safe);
}

/* What the outputs are heading for keeps an output from starting, but stops none that runs. */
bool interlock_holds(const struct channel *channel, const struct logic_value *result)
{
    const struct item *item = item_under_way(channel);
    bool is_held = output_is_claimed(channel->output, CLAIM_INTERLOCK) &&
                   !(item && item->logic_result == LOGIC_UNBLOCKED);
    return logic_value_may_be(
        result, true, is_held || rests_at_safe_value(channel) ? OUTLOOK_AHEAD : OUTLOOK_NOW);
}

static bool is_undecided(const struct logic_value *result)
{
    return result->is_pending && logic_value_truth(result) != 1;
}

bool interlock_is_undecided(const struct core *core, const struct channel *channel)
{
    if (!config_of_channel(channel)->output->interlock.text ||
        output_is_claimed(channel->output, CLAIM_INTERLOCK))
        return false;
    struct logic_value result = logic_interlock(core->logic, channel->index);
    return is_undecided(&result);
}

static void log_interlock(struct core *core, const struct channel *channel, int64_t now_ns)
{
    char reasons[300] = "";
    if (!log_limit_allows(&core->interlock_limit, "interlocks", now_ns))
        return;
    explain_interlock(core, channel->index, reasons, sizeof reasons);
    log_line(LOG_NOTICE, "point \"%s\" is held at its safe value by its interlock: %s",
             config_of_channel(channel)->name, reasons);
}

/* Forces the output to its safe value, and blocks a write to it that is in progress. */
static void engage(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    struct item *item = item_under_way(channel);
    double safe = config->output->failsafe.number;
    if (output->command != safe && !config->output->control.text)
        output->claims |= 1U << CLAIM_COMMAND;
    if (output->command != safe || output_setpoint(output, config).value != safe)
        log_interlock(core, channel, now_ns);
    output_claim_safety(output, config, CLAIM_INTERLOCK);
    if (item && !item->means_safe && item->logic_result <= LOGIC_UNBLOCKED)
        item->logic_result = LOGIC_BLOCKED;
    if (item && item->logic_result == LOGIC_PULSE_OVER)
        item->logic_result = LOGIC_IGNORED;
    persist_keep_safe_value(core, channel);
}

/* True if the output is confirmed and has no write or pulse in progress. */
static bool is_idle(const struct channel *channel)
{
    return output_is_confirmed(channel->output, config_of_channel(channel)) && !channel->writer &&
           !output_is_pulsing(channel->output);
}

/*
 * True if the output keeps its start value for now, because its interlock is true only until the
 * outputs that it names have got to where they are heading.
 */
static bool awaits_other_outputs(const struct channel *channel, const struct logic_value *result)
{
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = channel->output;
    return !output->interlock_evaluated && output_is_claimed(output, CLAIM_INTERLOCK) &&
           !config->output->control.text && output->command != config->output->failsafe.number &&
           logic_value_may_be(result, false, OUTLOOK_AHEAD);
}

/* True if the start value or kept write of a held output would at once make its interlock true. */
static bool would_hold_itself(struct core *core, const struct channel *channel, int64_t now_ns)
{
    const struct output_config *config = config_of_channel(channel)->output;
    const struct output *output = channel->output;
    if (!output->reads_itself || config->control.text || item_under_way(channel) ||
        output->command == config->failsafe.number)
        return false;
    logic_copy(core->logic_copy, core->logic);
    logic_set_input(core->logic_copy, channel->index,
                    (struct logic_value){.value = output->command});
    logic_step(core->logic_copy, logic_clock_of(core, now_ns));
    struct logic_value result = logic_interlock(core->logic_copy, channel->index);
    return !result.is_pending && result.value != 0;
}

/* Raises or drops CLAIM_INTERLOCK. Returns false if the interlock has no result yet. */
static bool follow_interlock(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct output *output = channel->output;
    struct logic_value result = logic_interlock(core->logic, channel->index);
    bool is_held = output_is_claimed(output, CLAIM_INTERLOCK);
    bool holds = interlock_holds(channel, &result);
    if (is_undecided(&result) && !is_held && is_idle(channel) &&
        now_ns < logic_grace_ns(core->logic)) {
        channel_wake_by(core, channel, logic_grace_ns(core->logic));
        return false;
    }
    if (is_held && holds && (is_undecided(&result) || awaits_other_outputs(channel, &result)))
        return true;
    holds = holds || (is_held && would_hold_itself(core, channel, now_ns));
    if (holds && (!is_held || !output->interlock_evaluated))
        engage(core, channel, now_ns);
    output->interlock_evaluated = true;
    if (!holds && !item_under_way(channel))
        output->claims &= ~(1U << CLAIM_INTERLOCK);
    return true;
}

double control_fit(const struct point_config *config, double value)
{
    const struct driver *driver = config->driver;
    if (isnan(value))
        return NAN;
    value = point_clamp(config, value);
    double raw = scale_to_raw(&config->curve, value);
    if (config->lowest_raw < config->highest_raw &&
        (raw < config->lowest_raw || raw > config->highest_raw)) {
        raw = fmin(fmax(raw, config->lowest_raw), config->highest_raw);
        value = value_in_range(config, raw);
    }
    if (!point_is_rounded(config) && (!driver->accepts || driver->accepts(config, raw)))
        return value;
    return !driver->accepts || driver->accepts(config, round(raw))
               ? value_in_range(config, round(raw))
               : NAN;
}

/*
 * Sets the command from the `control`, or raises CLAIM_NO_VALUE. Only an output that `was_running`
 * before this scan keeps its command while the control has no result.
 */
static void follow_control(struct core *core, struct channel *channel, bool may_start,
                           bool was_running, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    struct logic_value result = logic_control(core->logic, channel->index);
    double value = control_fit(config, result.value);
    output->control_evaluated |= !result.is_pending;
    if (result.is_pending && was_running && output_holder(output, config) <= CLAIM_COMMAND &&
        now_ns < logic_grace_ns(core->logic)) {
        channel_wake_by(core, channel, logic_grace_ns(core->logic));
    } else if (isnan(value)) {
        output_claim_safety(output, config, CLAIM_NO_VALUE);
    } else if (may_start || value == config->output->failsafe.number) {
        output->claims = (output->claims | 1U << CLAIM_CONTROL) & ~(1U << CLAIM_NO_VALUE);
        output->command = value;
    }
}

void output_logic_update(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    const struct output before = *output;
    bool may_start = !config->output->interlock.text || follow_interlock(core, channel, now_ns);
    if (config->output->control.text)
        follow_control(core, channel, may_start, output_holder(&before, config) <= CLAIM_COMMAND,
                       now_ns);
    if (output_setpoint(output, config).value != output_setpoint(&before, config).value ||
        before.claims != output->claims || before.command != output->command ||
        before.interlock_evaluated != output->interlock_evaluated ||
        before.control_evaluated != output->control_evaluated)
        channel_changed(core, channel, now_ns);
}
