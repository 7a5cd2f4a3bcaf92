/* Explains the state of a point's logic, for `status` and the log. */
#include "core/core_logic.h"
#include "util/clock.h"

/* Room for the longest expression, with a value after every name. */
#define SHOWN_BYTES_MAX (14 * FORMULA_BYTES_MAX)

static bool holds(const struct logic_value *values, const struct expression *term)
{
    struct logic_value result = expression_evaluate(term, &(struct view){.values = values}, 1);
    return logic_value_may_be(&result, true, OUTLOOK_AHEAD);
}

void explain_interlock(const struct core *core, size_t index, char *text, size_t size)
{
    const struct logic_value *values = logic_values(core->logic);
    const struct node *node = node_of(core, core->channels[index]);
    for (const struct expression *term = node->terms; term < node->terms + node->term_count;
         term++) {
        if (!holds(values, term))
            continue;
        str_append(text, size, "%s", text[0] ? "; " : "");
        expression_show(term, values, text, size);
        if (isnan(expression_value(term, values)))
            str_append(text, size, " has no good value");
        else if (expression_value(term, values) == 0)
            str_append(text, size, ", with an output that is changing");
    }
}

static json_t *describe(const struct logic_value *values, const char *key,
                        const struct expression *expression)
{
    char shown[SHOWN_BYTES_MAX] = "";
    expression_show(expression, values, shown, sizeof shown);
    return json_pack("{ss so so so}", "key", key, "text", json_text(expression->text),
                     "with_values", json_text(shown), "value",
                     json_from_number(expression_value(expression, values)));
}

static json_t *describe_hold(const struct logic_value *values, const struct node *node)
{
    json_t *terms = json_array();
    for (size_t i = 0; i < node->term_count; i++) {
        if (holds(values, &node->terms[i]))
            json_array_append_new(terms, describe(values, "interlock", &node->terms[i]));
    }
    return terms;
}

/* Names the input that has no good value. NULL if all inputs are good. */
static json_t *describe_missing_value(const struct core *core, const struct node *node)
{
    const struct logic_value *values = logic_values(core->logic);
    for (const struct input *input = node->inputs; input < node->inputs + node->input_count;
         input++) {
        const struct expression *expression = &input->expression;
        size_t bad_point = expression_bad_point(expression, values);
        if (bad_point != NO_POINT)
            return json_format("\"%s\" has no good value",
                               core->image.config->points[bad_point].name);
        if (expression->text && isnan(expression_value(expression, values)))
            return json_format("`%s` does not come to a finite number", input->key);
    }
    return NULL;
}

static bool awaits_other_output(const struct core *core, const struct channel *channel)
{
    if (!output_is_claimed(channel->output, CLAIM_INTERLOCK))
        return false;
    struct logic_value result = logic_interlock(core->logic, channel->index);
    return result.value != 0 && logic_value_may_be(&result, false, OUTLOOK_AHEAD);
}

static json_t *describe_activity(const struct core *core, size_t index, int64_t now_ns)
{
    const struct channel *channel = core->channels[index];
    const struct point_config *config = config_of_channel(channel);
    const struct output *output = channel->output;
    bool is_missing =
        channel->instance ? !channel->instance->is_good : output_is_claimed(output, CLAIM_NO_VALUE);
    json_t *missing = is_missing ? describe_missing_value(core, node_of(core, channel)) : NULL;
    char text[256] = "";
    if (missing)
        return missing;
    if (channel->instance && config->driver->block->describe)
        config->driver->block->describe(channel->instance, now_ns, text, sizeof text);
    else if (awaits_other_output(core, channel))
        str_append(text, sizeof text, "it may start once the outputs that it names are there");
    else if (output_is_claimed(output, CLAIM_NO_VALUE))
        str_append(text, sizeof text, "the output cannot take the value of its `control`");
    else if (output_is_claimed(output, CLAIM_INTERLOCK) && !config->output->control.text &&
             output->command != config->output->failsafe.number)
        str_append(text, sizeof text, "it goes to %g when its interlock clears", output->command);
    else if (output->pulse == PULSE_RUNNING)
        str_append(
            text, sizeof text, "its pulse ends in %.1f s",
            to_seconds(output->pulse_began_ns + config->output->pulse_ms * NS_PER_MS - now_ns));
    else if (output->pulse == PULSE_OVER && config->output->pulse_start == PULSE_ON_EDGE)
        str_append(text, sizeof text, "%g must be written before the next pulse", config->initial);
    return text[0] ? json_text(text) : NULL;
}

static void add_expressions(const struct core *core, size_t index, json_t *point)
{
    const struct logic_value *values = logic_values(core->logic);
    const struct node *node = node_of(core, core->channels[index]);
    json_t *expressions = json_array();
    for (const struct input *input = node->inputs; input < node->inputs + node->input_count;
         input++) {
        if (input->expression.text)
            json_array_append_new(expressions, describe(values, input->key, &input->expression));
    }
    if (node->interlock)
        json_array_append_new(expressions, describe(values, "interlock", node->interlock));
    if (json_array_size(expressions))
        json_object_set(point, "expressions", expressions);
    json_decref(expressions);
    if (output_is_claimed(core->channels[index]->output, CLAIM_INTERLOCK))
        json_object_set_new(point, "held_by", describe_hold(values, node));
}

void core_explain(const struct core *core, size_t index, int64_t now_ns, json_t *point)
{
    if (core->stopping)
        return;
    if (core->logic)
        add_expressions(core, index, point);
    json_t *activity = describe_activity(core, index, now_ns);
    if (activity)
        json_object_set_new(point, "note", activity);
}
