#include "core/output.h"

#include <math.h>

#include "util/clock.h"

/* Limits a ramp's step, so that an output does not jump after its device was slow or absent. */
#define STEPS_AT_ONCE_MAX 5

const char *const claim_names[] = {"start",    "control",   "command", "no value",
                                   "watchdog", "interlock", "leaving"};

struct output output_at_start(const struct point_config *config)
{
    return (struct output){.claims = 1U << CLAIM_START |
                                     (config->output->control.text ? 1U << CLAIM_NO_VALUE : 0) |
                                     (config->output->interlock.text ? 1U << CLAIM_INTERLOCK : 0),
                           .command = config->initial,
                           .proposal = NAN,
                           .level = NAN,
                           .last_sent = {.value = NAN},
                           .furthest_sent = NAN,
                           .sending = NAN,
                           .confirmed = NAN};
}

enum claim output_holder(const struct output *output, const struct point_config *config)
{
    int claim = output_has_safe_value(config) ? CLAIM_RELEASE : CLAIM_COMMAND;
    while (!output_is_claimed(output, (enum claim)claim))
        claim--;
    return (enum claim)claim;
}

double output_target(const struct output *output, const struct point_config *config)
{
    return output_holder(output, config) > CLAIM_COMMAND ? config->output->failsafe.number
                                                         : output->command;
}

struct setpoint output_setpoint(const struct output *output, const struct point_config *config)
{
    enum claim holder = output_holder(output, config);
    if (!isnan(output->proposal))
        return (struct setpoint){output->proposal, CLAIM_COMMAND};
    return (struct setpoint){output_target(output, config),
                             holder > CLAIM_COMMAND ? holder : CLAIM_COMMAND};
}

bool output_is_confirmed(const struct output *output, const struct point_config *config)
{
    return output->sync == SYNC_CONFIRMED && output->level == output_target(output, config);
}

enum need output_need(const struct output *output, const struct point_config *config)
{
    struct setpoint setpoint = output_setpoint(output, config);
    bool there = output->sync == SYNC_CONFIRMED && output->level == setpoint.value;
    if (setpoint.value == output->last_sent.value && setpoint.claim == output->last_sent.claim)
        return there ? NEED_NOTHING : output->sync == SYNC_READ_BACK ? NEED_NOW : NEED_LATER;
    /* A `control` may change constantly, so its writes take turns with the polls. */
    if (setpoint.claim == CLAIM_COMMAND)
        return there ? NEED_NOTHING : config->output->control.text ? NEED_LATER : NEED_NOW;
    return !there ? NEED_SAFETY : setpoint.claim == CLAIM_RELEASE ? NEED_FINAL_WRITE : NEED_LATER;
}

void output_claim_safety(struct output *output, const struct point_config *config, enum claim claim)
{
    output->claims |= 1U << claim;
    if (!output_has_safe_value(config))
        return;
    output_override(output, config->output->failsafe.number);
    output->proposal = NAN;
}

void output_override(struct output *output, double command)
{
    output->command = command;
    if (output->pulse != PULSE_READY)
        output->pulse = PULSE_OVER;
}

double output_further_from_off(const struct point_config *config, double a, double b)
{
    double off = point_clamp(config, 0);
    return isnan(a) || fabs(b - off) > fabs(a - off) ? b : a;
}

double output_worst_case(const struct output *output, const struct point_config *config)
{
    return output_further_from_off(
        config, output_setpoint(output, config).value,
        output_further_from_off(config, output->level, output->furthest_sent));
}

static bool may_jump(const struct output *output, const struct point_config *config)
{
    struct setpoint setpoint = output_setpoint(output, config);
    bool starts_safe = output_holder(output, config) == CLAIM_START && isnan(output->proposal) &&
                       output_has_safe_value(config) &&
                       setpoint.value == config->output->failsafe.number;
    return config->output->slew_per_s == 0 || setpoint.claim != CLAIM_COMMAND || starts_safe;
}

bool output_is_switching(const struct output *output, const struct point_config *config)
{
    double safe = config->output->failsafe.number;
    double target = output_target(output, config);
    double level =
        output->may_be_unaccepted && !isnan(output->confirmed) ? output->confirmed : output->level;
    return level != target && (level == safe || (target == safe && may_jump(output, config)));
}

/* True if the level is the target, or a step of a ramp from the confirmed value towards it. */
static bool leads_to_target(const struct output *output, const struct point_config *config,
                            double level)
{
    double target = output_target(output, config);
    return level == target ||
           (config->output->slew_per_s > 0 && level >= fmin(output->confirmed, target) &&
            level <= fmax(output->confirmed, target));
}

void output_confirm(struct output *output, const struct point_config *config)
{
    if (isnan(output->proposal) && leads_to_target(output, config, output->level) &&
        (isnan(output->sending) || leads_to_target(output, config, output->sending)))
        output->may_be_unaccepted = false;
    /* With no earlier value to go on from, a level that is about to switch would mislead. */
    if (!output->may_be_unaccepted &&
        !(isnan(output->confirmed) && output_is_switching(output, config)))
        output->confirmed = output->level;
}

bool output_needs_read_back(const struct output *output, const struct point_config *config)
{
    return output->sync == SYNC_UNKNOWN && !may_jump(output, config);
}

static double next_level(const struct output *output, const struct point_config *config,
                         double setpoint, int64_t now_ns)
{
    if (may_jump(output, config))
        return setpoint;
    if (isnan(output->level))
        return output_has_safe_value(config) ? config->output->failsafe.number : setpoint;

    /*
     * The step depends on the time since the last one, so frequent writes cannot speed up a ramp.
     */
    bool under_way =
        output->sync == SYNC_CONFIRMED && output->level != output_target(output, config);
    int steps = under_way ? STEPS_AT_ONCE_MAX : 1;
    int64_t elapsed_ns = earlier(now_ns - output->written_ns, NS_PER_MS * SLEW_STEP_MS * steps);
    double max_step = config->output->slew_per_s * to_seconds(elapsed_ns);
    return fmin(fmax(setpoint, output->level - max_step), output->level + max_step);
}

double output_begin_write(struct output *output, const struct point_config *config, int64_t now_ns)
{
    output->last_sent = output_setpoint(output, config);
    double level = next_level(output, config, output->last_sent.value, now_ns);
    output->written_ns = now_ns;
    output->sending = level;
    output->may_be_unaccepted |= !isnan(output->proposal);
    output->furthest_sent = output_further_from_off(config, output->furthest_sent, level);
    if (output->sync != SYNC_CONFIRMED || level != output->level)
        output->sync = SYNC_WRITING;
    return level;
}

void output_invalidate(struct output *output)
{
    output->sync = SYNC_UNKNOWN;
    output->last_sent.value = NAN;
}
