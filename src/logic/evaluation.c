/* Evaluates one block: reads its inputs, runs it, and finds what else its value may be. */
#include <string.h>

#include "logic/inputs.h"
#include "logic/logic_private.h"
#include "util/clock.h"

static void set_input(struct block_inputs *in, size_t index, const struct logic_value *value)
{
    in->inputs[index] = value->value;
    in->truths[index] = logic_value_truth(value);
}

/* Returns true if the source's first reading is pending. */
static bool read_source(const struct logic *logic, size_t source, struct source_reading *reading)
{
    const struct logic_value *value = &logic->values[source];
    *reading =
        (struct source_reading){!isnan(value->value), value->value, logic->cells[source].pulses,
                                logic->cells[source].last_pulse_ns};
    return value->is_pending;
}

static double value_of(const struct block_instance *instance)
{
    return instance->is_good && !instance->is_lost ? instance->value : NAN;
}

/* The value that the block would have with other inputs. The block itself does not change. */
static double try_inputs(struct logic *logic, const struct block_instance *instance,
                         const struct block_inputs *in)
{
    const struct block *block = instance->point->driver->block;
    struct block_instance copy = *instance;
    if (copy.state)
        copy.state = memcpy(logic->spare_state, copy.state, block->state_size);
    block->evaluate(&copy, in);
    return value_of(&copy);
}

/*
 * Adds what the block would make of the values that outputs are heading for. So a run-down timer on
 * "forward" holds "reverse" from the moment that forward is wanted, before the timer has seen it.
 */
static void look_ahead(struct logic *logic, size_t point, const struct logic_value *inputs,
                       struct block_inputs in, struct logic_value *result)
{
    size_t count = logic->nodes[point].input_count;
    unsigned open = 0; /* a bit for each input that has alternatives */
    for (size_t i = 0; i < count; i++)
        open |= (unsigned)(!isnan(inputs[i].value) && inputs[i].may_be[OUTLOOK_AHEAD].cause) << i;
    for (unsigned choice = 0; open && choice <= open; choice++) {
        if (choice & ~open)
            continue;
        for (size_t i = 0; i < count; i++) {
            const double *numbers = inputs[i].may_be[OUTLOOK_AHEAD].numbers;
            if (open >> i & 1)
                set_input(&in, i, &(struct logic_value){.value = numbers[choice >> i & 1]});
        }
        logic_value_widen(result, OUTLOOK_AHEAD,
                          try_inputs(logic, &logic->cells[point].instance, &in),
                          cause_of_point(point));
    }
}

/*
 * The block's values before and after a changeover, so that its readers take no mix either.
 * `previous` is its value before this evaluation.
 */
static struct alternatives pass_changeover_on(struct logic *logic, size_t point,
                                              const struct inputs *inputs, struct block_inputs in,
                                              double previous)
{
    const struct block_instance *instance = &logic->cells[point].instance;
    const struct alternatives *known = &logic->values[point].switching;
    if (!inputs->are_as_before)
        return (struct alternatives){
            {known->cause == inputs->changeover ? known->numbers[SIDE_BEFORE] : previous,
             value_of(instance)},
            inputs->changeover};
    for (size_t i = 0; i < logic->nodes[point].input_count; i++)
        set_input(&in, i, &inputs->after[i]);
    return (struct alternatives){{value_of(instance), try_inputs(logic, instance, &in)},
                                 inputs->changeover};
}

/* Keeps a block and its members as they are, with no good value, until the grace period ends. */
static void hold_state(struct logic *logic, struct block_instance *instance)
{
    instance->is_good = false;
    for (size_t i = 0; i < instance->member_count; i++)
        instance->members[i]->is_good = false;
    instance->again_ns = logic->grace_ns;
}

static struct logic_value run_block(struct logic *logic, size_t point, struct logic_clock clock)
{
    const struct node *node = &logic->nodes[point];
    struct block_instance *instance = &logic->cells[point].instance;
    const struct block *block = instance->point->driver->block;
    struct inputs inputs;
    struct block_inputs in;
    in.is_read = node->reader_count > 0;
    in.now_ns = clock.now_ns;
    in.wall_ns = clock.wall_ns;
    bool is_pending = instance->point->source != NO_POINT &&
                      read_source(logic, instance->point->source, &in.source);
    inputs_evaluate(&inputs, node, logic->values, cause_of_point(point));
    for (size_t i = 0; i < node->input_count; i++) {
        set_input(&in, i, &inputs.now[i]);
        is_pending |= inputs.now[i].is_pending;
    }
    if (is_pending && block->waits_for_inputs && clock.now_ns < logic->grace_ns) {
        hold_state(logic, instance);
        return (struct logic_value){NAN, .is_pending = true};
    }

    double previous = logic->values[point].value;
    instance->again_ns = NEVER;
    block->evaluate(instance, &in);
    instance->was_written = false;
    for (size_t i = 0; i < instance->member_count; i++)
        instance->members[i]->was_written = false;
    struct logic_value result = {value_of(instance),
                                 .is_pending = is_pending && !instance->is_good};
    if (result.is_pending || instance->member_count)
        return result;
    if (node->feeds_interlock && !isnan(result.value))
        look_ahead(logic, point, inputs.now, in, &result);
    if (inputs.changeover)
        result.switching = pass_changeover_on(logic, point, &inputs, in, previous);
    return result;
}

static struct logic_value run_calc(struct logic *logic, size_t point)
{
    struct inputs inputs;
    inputs_evaluate(&inputs, &logic->nodes[point], logic->values, cause_of_point(point));
    struct logic_value *result = inputs.now;
    if (inputs.changeover && !result->is_pending)
        result->switching =
            (struct alternatives){{inputs.before->value, inputs.after->value}, inputs.changeover};
    block_set_value(&logic->cells[point].instance, result->value);
    return *result;
}

struct logic_value logic_evaluate(struct logic *logic, size_t point, struct logic_clock clock)
{
    struct block_instance *instance = &logic->cells[point].instance;
    const struct block *block = instance->point->driver->block;
    index_set_add(&logic->results, point);
    index_set_add(&logic->uncopied, point);
    if (block->is_expression)
        return run_calc(logic, point);
    if (!block->evaluate) {
        size_t owner = instance->point->source;
        return (struct logic_value){value_of(instance),
                                    .is_pending = !instance->is_good && owner != NO_POINT &&
                                                  logic->values[owner].is_pending};
    }
    struct logic_value result = run_block(logic, point, clock);
    timers_expire_by(&logic->timers, point, later(instance->again_ns, clock.now_ns + 1));
    return result;
}
