/* Warnings and hazards for interlocks, controls and blocks that are valid but probably wrong. */
#include <stdlib.h>
#include <strings.h>

#include "config/loader.h"
#include "logic/demand.h"
#include "logic/dependency_set.h"
#include "util/str.h"

struct logic_check {
    struct section *section;
    const struct config *config;
    const struct point_config *point;
    const struct node *node;
};

/*
 * The points that an expression depends on, also through blocks, but not through a block that holds
 * its value after its input has gone, such as a latch.
 */
static struct dependency_set direct_dependencies(const struct config *config,
                                                 const struct expression *expression)
{
    struct dependency_set set = {0};
    dependency_set_add(&set, expression);
    for (size_t i = 0; i < set.count; i++) {
        const struct block *block = config->points[set.points[i]].driver->block;
        if (block && !block->outlasts_input)
            dependency_set_add_inputs(&set, &config->dependencies->nodes[set.points[i]]);
    }
    return set;
}

/* NULL unless the expression is just the name of a point. */
static const struct point_config *bare_point(const struct config *config,
                                             const struct expression *expression)
{
    bool is_bare = expression->instruction_count == 1 && expression->operands->point != NO_POINT;
    return is_bare ? &config->points[expression->operands->point] : NULL;
}

static void check_interlock(const struct logic_check *check)
{
    if (bare_point(check->config, check->node->interlock) == check->point) {
        section_warn(check->section, "interlock",
                     "it is the output itself, which can then never go on. Name the other one");
        return;
    }
    struct dependency_set set = direct_dependencies(check->config, check->node->interlock);
    bool names_itself = false;
    for (size_t i = 0; i < set.count; i++)
        names_itself |= &check->config->points[set.points[i]] == check->point;
    if (names_itself && check->point->output->control.text)
        section_hazard(
            check->section, "interlock",
            "it depends on the output itself, so it may clear as soon as that has stopped, and "
            "`control` then starts it again at once. Put a `latch` or an `off_delay` between");
}

/* For each point, whether it is a variable that a master writes. The caller frees it. */
static bool *find_written_variables(const struct config *config)
{
    bool *written = xcalloc(config->point_count, sizeof *written);
    for (size_t i = 0; i < config->unit_count * TABLE_COUNT; i++) {
        const struct register_table *table =
            &config->units[i / TABLE_COUNT].tables[i % TABLE_COUNT];
        for (size_t index = 0; index < table->count; index++) {
            const struct register_config *row = &table->registers[index];
            if (row->writable && row->field == FIELD_VALUE && row->point->kind == POINT_VARIABLE)
                written[row->point_index] = true;
        }
    }
    return written;
}

static void add_uncompared(struct dependency_set *set, const struct expression *expression)
{
    for (size_t i = 0; i < expression->operand_count; i++) {
        if (!expression->operands[i].is_compared)
            dependency_set_add_point(set, expression->operands[i].point);
    }
}

/*
 * Reports a control that a master commands through a variable, which the watchdog does not reset. A
 * variable that is compared with another point, or is a block's parameter, is a set point and no
 * command.
 */
static void check_unwatched_command(const struct logic_check *check, const bool *is_written)
{
    const struct config *config = check->config;
    struct dependency_set set = {0};
    add_uncompared(&set, &check->node->inputs->expression);
    for (size_t i = 0; i < set.count; i++) {
        const struct point_config *point = &config->points[set.points[i]];
        const struct node *node = &config->dependencies->nodes[set.points[i]];
        if (is_written[set.points[i]]) {
            section_hazard(
                check->section, "control",
                "a master commands it through the variable \"%s\", which the watchdog leaves "
                "alone, so "
                "this output runs on when the master is lost. Give that point adapter = \"sim\", "
                "output = true, and the `failsafe` that makes this output safe",
                point->name);
            return;
        }
        dependency_set_add_point(&set, point->source);
        for (size_t key = 0; key < node->input_count; key++) {
            if (word_index(KEYS("expression", "input"), node->inputs[key].key) != UNSET)
                add_uncompared(&set, &node->inputs[key].expression);
        }
    }
}

/*
 * The watchdog sets a `sim` output to its safe value. Reports a control that then takes its own
 * output to a value other than that output's safe one.
 */
static void check_safe_command(const struct logic_check *check,
                               const struct logic_value *safe_commands)
{
    const struct expression *control = &check->node->inputs->expression;
    const struct point_config *command = NULL;
    for (size_t i = 0; i < control->operand_count; i++) {
        size_t point = control->operands[i].point;
        if (point != NO_POINT && isnan(safe_commands[point].value))
            return;
        command = point == NO_POINT ? command : &check->config->points[point];
    }
    double value = point_clamp(check->point, expression_value(control, safe_commands));
    double safe = check->point->output->failsafe.number;
    if (command && fabs(value - safe) > 1e-9 * fmax(1, fabs(safe)))
        section_hazard(check->section, "control",
                       "when the watchdog trips \"%s\", this output goes to %g, and its safe "
                       "value is %g. Give that point the `failsafe` that leads there",
                       command->name, value, safe);
}

/* For each point: the safe value of a `sim` output that a master writes, or else NAN. */
static struct logic_value *find_safe_commands(const struct config *config)
{
    struct logic_value *values = xcalloc(config->point_count, sizeof *values);
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        bool is_command = point->kind == POINT_OUTPUT && !point->output->control.text &&
                          str_equal(point->adapter->name, "sim");
        values[i].value = is_command ? point->output->failsafe.number : NAN;
    }
    return values;
}

static void check_control_range(const struct logic_check *check)
{
    const struct point_config *output = check->point;
    const struct point_config *source = bare_point(check->config, &check->node->inputs->expression);
    if (!source || !isfinite(source->max) || !isfinite(output->max) || output->max <= 0 ||
        source->max == output->max)
        return;
    /* A measured value may have a wider range than what retransmits it, in the same unit. */
    bool have_units = source->unit[0] && output->unit[0];
    bool same_unit = have_units && strcasecmp(source->unit, output->unit) == 0;
    bool overshoots = source->max >= 2 * output->max && !(same_unit && source->kind == POINT_INPUT);
    bool only_switches =
        point_has_two_states(source) && !point_has_two_states(output) && output->max > source->max;
    if (overshoots || only_switches || (have_units && !same_unit))
        section_hazard(check->section, "control",
                       "it does not scale: \"%s\" goes up to %g, and the output is full at %g. "
                       "Give both the same `min` and `max`, or scale it here",
                       source->name, source->max, output->max);
}

static void check_input_unit(const struct logic_check *check, const struct input *input)
{
    const struct point_config *source = bare_point(check->config, &input->expression);
    if (source && source->unit[0] && strcasecmp(source->unit, check->point->unit) != 0)
        section_hazard(check->section, input->key,
                       "\"%s\" is in %s, and its number is taken for %s. Convert it here, as in "
                       "\"watts / 1000\"",
                       source->name, source->unit, check->point->unit);
}

void check_logic_mistakes(struct loader *loader)
{
    const struct config *config = loader->config;
    if (!config->dependencies)
        return;
    bool *is_written = find_written_variables(config);
    struct logic_value *safe_commands = find_safe_commands(config);
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        bool is_demand = point->driver->block == &demand_block;
        if (!point->output->interlock.text && !point->output->control.text && !is_demand)
            continue;
        struct section section = loader_point_section(loader, i);
        struct logic_check check = {&section, config, point, &config->dependencies->nodes[i]};
        if (point->output->interlock.text)
            check_interlock(&check);
        if (point->output->control.text && config->modbus.watchdog_ms) {
            check_unwatched_command(&check, is_written);
            check_safe_command(&check, safe_commands);
        }
        if (point->output->control.text)
            check_control_range(&check);
        if (is_demand) {
            check_input_unit(&check, &check.node->inputs[DEMAND_LIMIT]);
            check_input_unit(&check, &check.node->inputs[DEMAND_POWER]);
        }
    }
    free(is_written);
    free(safe_commands);
}
