/* What an output's `interlock` and `control` do to its claims. */
#include "base/clock.h"
#include "logic/trail.h"
#include "points/graph.h"

/* An interlock that its own output makes true would otherwise never let a pass end. */
#define RETRY_NS (100 * NS_PER_MS)

bool guard_is_in_suspense(const struct core *core, const struct channel *channel)
{
    return core->graph && core->graph->watches[channel->index].is_in_suspense;
}

static void tell_of_interlock(struct core *core, const struct channel *channel, int64_t now_ns)
{
    char reasons[300] = "";
    if (!log_limit_allows(&core->interlock_limit, "interlocks", now_ns))
        return;
    reasons_of_interlock(core, channel->index, reasons, sizeof reasons);
    log_line(LOG_NOTICE, "point \"%s\" is held at its safe value by its interlock: %s",
             config_of_channel(channel)->name, reasons);
}

static void engage(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = &channel->output;
    struct item *item = item_under_way(channel);
    double safe = config->failsafe.number;
    if (output->command != safe && !config->control.text)
        output->claims |= 1U << CLAIM_COMMAND;
    if (output->command != safe || output_aim(output, config).value != safe)
        tell_of_interlock(core, channel, now_ns);
    output_claim_safety(output, config, CLAIM_INTERLOCK);
    core->graph->watches[channel->index].engaged_pass = core->logic_passes;
    if (item && !item->means_safe && item->course <= COURSE_FREED)
        item->course = COURSE_BARRED;
    if (item && item->course == COURSE_SPENT)
        item->course = COURSE_IDLE;
    if (config->keeping == KEEP_OUTPUT &&
        (isnan(channel->kept) ? config->initial : channel->kept) != safe) {
        channel->kept = safe;
        ledger_owe(core, ARREARS_VALUES);
    }
}

static bool may_lose_start_value(const struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = &channel->output;
    return output_is_claimed(output, CLAIM_INTERLOCK) && !output->has_verdict &&
           !config->control.text && output->command != config->failsafe.number;
}

static bool is_unsettled(const struct graph *graph, const struct expression *expression,
                         struct trail *trail)
{
    struct sight sight = expression_evaluate(expression, graph->sights);
    trail_add(trail, expression);
    return sight.is_awaited || sight.is_tentative;
}

/* Whether only a reading or a write that is on its way keeps the output off. Adds what else may. */
static bool is_about_to_start(const struct graph *graph, const struct channel *channel,
                              struct trail *trail)
{
    const struct node *node = &graph->wiring->nodes[channel->index];
    bool has_control = config_of_channel(channel)->control.text != NULL;
    if (!has_control && !may_lose_start_value(channel))
        return false;
    if (output_is_claimed(&channel->output, CLAIM_INTERLOCK) &&
        (is_unsettled(graph, node->interlock, trail) ||
         expression_evaluate(node->interlock, graph->sights).value == 0))
        return true;
    return has_control && is_unsettled(graph, &node->inputs->expression, trail);
}

/* Anything else in a term might make it true by itself, as an open door does. */
static bool names_only_outputs(const struct core *core, const struct expression *term,
                               struct trail *trail)
{
    trail_add(trail, term);
    for (size_t i = 0; i < trail->count; i++) {
        const struct channel *channel = core->channels[trail->points[i]];
        const struct node *node = &core->graph->wiring->nodes[channel->index];
        if (channel->cell && node->input_count)
            trail_add_inputs(trail, node);
        else if (!is_output(channel))
            return false;
    }
    return trail->count < TRAIL_POINTS_MAX;
}

/*
 * Such an output shows as off and not as awaited, or forward and reverse would wait for each other.
 * So whoever has a start value to lose by that must look for itself.
 */
static bool rests_on_starting_output(const struct core *core, const struct channel *reader,
                                     const struct expression *term)
{
    struct trail trail = {0};
    if (!names_only_outputs(core, term, &trail))
        return false;
    for (size_t i = 0; i < trail.count; i++) {
        const struct channel *channel = core->channels[trail.points[i]];
        if (channel->cell)
            trail_add_inputs(&trail, &core->graph->wiring->nodes[channel->index]);
        else if (channel != reader && is_output(channel) &&
                 is_about_to_start(core->graph, channel, &trail))
            return true;
    }
    return false;
}

enum truth {
    NO_TERM_TRUE,
    TRUE_FOR_NOW,
    TRUE_FOR_GOOD,
};

static enum truth truth_of_terms(const struct core *core, const struct channel *channel)
{
    const struct node *node = &core->graph->wiring->nodes[channel->index];
    enum truth truth = NO_TERM_TRUE;
    for (size_t i = 0; i < node->term_count && truth != TRUE_FOR_GOOD; i++) {
        const struct expression *term = &node->terms[i];
        if (fabs(expression_evaluate(term, core->graph->sights).value) > 0)
            truth = may_lose_start_value(channel) && rests_on_starting_output(core, channel, term)
                        ? TRUE_FOR_NOW
                        : TRUE_FOR_GOOD;
    }
    return truth;
}

/* Such an output can wait for a result: it will do nothing new meanwhile. */
static bool is_at_rest(const struct channel *channel)
{
    return output_is_confirmed(&channel->output, config_of_channel(channel)) && !channel->writer &&
           !output_is_pulsing(&channel->output);
}

static int64_t follow_interlock(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct graph *graph = core->graph;
    const struct node *node = &graph->wiring->nodes[channel->index];
    struct watch *watch = &graph->watches[channel->index];
    struct output *output = &channel->output;
    struct sight sight = expression_evaluate(node->interlock, graph->sights);
    bool is_held = output_is_claimed(output, CLAIM_INTERLOCK);
    bool is_in_doubt = sight.is_awaited || (!isnan(sight.value) && may_lose_start_value(channel));
    enum truth truth = is_in_doubt ? truth_of_terms(core, channel) : TRUE_FOR_GOOD;
    if (truth == TRUE_FOR_NOW)
        return now_ns + RETRY_NS;
    bool is_open = sight.is_awaited && truth == NO_TERM_TRUE;
    watch->is_in_suspense =
        is_open && !is_held && is_at_rest(channel) && watch_has_grace(watch, now_ns);
    if (watch->is_in_suspense)
        return watch->grace_ns;
    if (is_held && (is_open || (sight.value == 0 && sight.is_tentative)))
        return NEVER;

    if (sight.value != 0 && (!is_held || !output->has_verdict))
        engage(core, channel, now_ns);
    output->has_verdict = true;
    if (sight.value == 0 && watch->engaged_pass == core->logic_passes)
        return now_ns + RETRY_NS;
    if (sight.value == 0)
        output->claims &= ~(1U << CLAIM_INTERLOCK);
    return NEVER;
}

/* The nearest that the output can take, or NAN. */
static double fit(const struct point_config *config, double value)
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

static int64_t follow_control(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct graph *graph = core->graph;
    const struct point_config *config = config_of_channel(channel);
    struct watch *watch = &graph->watches[channel->index];
    struct output *output = &channel->output;
    struct sight sight = expression_evaluate(
        &graph->wiring->nodes[channel->index].inputs->expression, graph->sights);
    double value = fit(config, sight.value);
    if (sight.is_awaited && output_holder(output, config) <= CLAIM_COMMAND &&
        watch_has_grace(watch, now_ns))
        return watch->grace_ns;
    double safe = config->failsafe.number;
    bool must_wait = watch->is_in_suspense || (sight.is_tentative && output->command == safe);
    if (isnan(value)) {
        output_claim_safety(output, config, CLAIM_NO_VALUE);
    } else if (!must_wait || value == safe) {
        output->claims = (output->claims | 1U << CLAIM_CONTROL) & ~(1U << CLAIM_NO_VALUE);
        output->command = value;
    }
    return NEVER;
}

int64_t guard_work(struct core *core, struct channel *channel, int64_t now_ns)
{
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = &channel->output;
    unsigned claims = output->claims;
    double command = output->command;
    double aim = output_aim(output, config).value;
    int64_t again_ns = NEVER;
    if (config->interlock.text)
        again_ns = follow_interlock(core, channel, now_ns);
    if (config->control.text)
        again_ns = earlier(again_ns, follow_control(core, channel, now_ns));
    if (config->pulse_ms)
        again_ns = earlier(again_ns, pulse_work(core, channel, now_ns));
    if (claims != output->claims || command != output->command ||
        aim != output_aim(output, config).value)
        channel_changed(core, channel, now_ns);
    return again_ns;
}
