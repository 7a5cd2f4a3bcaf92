/*
 * The outputs of a changeover are confirmed one by one, and the mix in between is a state that
 * nobody asked for. So a block gets its inputs as they were before the changeover, until they are
 * as they will be after it. A block that depends on only one of the outputs never waits.
 */
#include "logic/inputs.h"

#include <math.h>
#include <string.h>

static void evaluate_all(struct logic_value *results, const struct node *node,
                         const struct view *view, uint32_t own_cause)
{
    for (size_t i = 0; i < node->input_count; i++)
        results[i] = expression_evaluate(&node->inputs[i].expression, view, own_cause);
}

/* Two inputs that have no good value are the same unless a latch can tell them apart. */
static bool are_same(const struct node *node, const struct logic_value *a,
                     const struct logic_value *b)
{
    for (size_t i = 0; i < node->input_count; i++) {
        if (!same_number(a[i].value, b[i].value) ||
            !same_number(logic_value_truth(&a[i]), logic_value_truth(&b[i])))
            return false;
    }
    return true;
}

/* Lists the changeovers that the node's expressions meet, up to VIEW_CHANGEOVERS_MAX. */
static size_t list_changeovers(const struct node *node, const struct logic_value *values,
                               uint32_t *causes)
{
    size_t count = 0;
    for (const struct input *input = node->inputs; input < node->inputs + node->input_count;
         input++) {
        for (size_t i = 0; i < input->expression.operand_count; i++) {
            size_t point = input->expression.operands[i].point;
            uint32_t cause = point == NO_POINT ? 0 : values[point].switching.cause;
            size_t at = 0;
            while (at < count && causes[at] != cause)
                at++;
            if (cause && at == count && count < VIEW_CHANGEOVERS_MAX)
                causes[count++] = cause;
        }
    }
    return count;
}

void inputs_evaluate(struct inputs *inputs, const struct node *node,
                     const struct logic_value *values, uint32_t own_cause)
{
    struct view view = {.values = values};
    uint32_t causes[VIEW_CHANGEOVERS_MAX];
    size_t count = list_changeovers(node, values, causes);
    size_t size = node->input_count * sizeof *inputs->now;
    inputs->changeover = 0;
    evaluate_all(inputs->now, node, &view, own_cause);
    for (size_t i = 0; i < count; i++) {
        struct logic_value before[BLOCK_INPUTS_MAX];
        struct logic_value after[BLOCK_INPUTS_MAX];
        struct view_side *side = &view.sides[view.side_count++];
        *side = (struct view_side){causes[i], SIDE_AFTER};
        evaluate_all(after, node, &view, own_cause);
        side->side = SIDE_BEFORE;
        evaluate_all(before, node, &view, own_cause);
        bool waits = !are_same(node, inputs->now, after);
        if (waits)
            memcpy(inputs->now, before, size);
        else
            view.side_count--;
        if (inputs->changeover || are_same(node, before, after))
            continue;
        inputs->changeover = causes[i];
        inputs->are_as_before = waits;
        memcpy(inputs->before, before, size);
        memcpy(inputs->after, after, size);
    }
}
