#include "logic/expression.h"

#include <math.h>

#include "logic/bounds.h"
#include "util/str.h"

/*
 * Every combination of this many causes is tried. Further causes go together with these, which
 * still finds the extremes of a sum or of a chain of || or &&.
 */
#define CAUSES_MAX 6

static double run(const struct expression *expression, const double *numbers)
{
    /* Adding 0 turns -0 into 0. */
    return postfix_run(expression->instructions, expression->instruction_count, numbers) + 0.0;
}

static double number_in_view(const struct view *view, const struct logic_value *seen)
{
    for (size_t i = 0; i < view->side_count; i++) {
        if (view->sides[i].changeover == seen->switching.cause)
            return seen->switching.numbers[view->sides[i].side];
    }
    return seen->value;
}

static struct interval bounds_of_operand(const struct operand *operand, const struct view *view)
{
    if (operand->point == NO_POINT)
        return (struct interval){operand->number, operand->number};
    const struct logic_value *seen = &view->values[operand->point];
    double number = number_in_view(view, seen);
    if (!isnan(number) || (operand->may_be_bad && !seen->is_pending))
        return (struct interval){number, number};
    return seen->has_bounds && !operand->may_be_bad ? seen->bounds : ANY_VALUE;
}

static struct logic_value without_value(const struct expression *expression,
                                        const struct view *view, bool is_pending)
{
    struct interval operands[POSTFIX_OPERANDS_MAX];
    for (size_t i = 0; i < expression->operand_count; i++)
        operands[i] = bounds_of_operand(&expression->operands[i], view);
    return (struct logic_value){
        NAN, is_pending, .has_bounds = true,
        .bounds = bounds_run(expression->instructions, expression->instruction_count, operands)};
}

/* NULL if the operand has only its plain value. */
static const struct alternatives *alternatives_of(const struct operand *operand,
                                                  const struct logic_value *values,
                                                  enum outlook outlook)
{
    const struct logic_value *seen = operand->point == NO_POINT ? NULL : &values[operand->point];
    return seen && !isnan(seen->value) && seen->may_be[outlook].cause ? &seen->may_be[outlook]
                                                                      : NULL;
}

/* Runs the expression on each combination of its operands' alternatives. */
static struct alternatives find_alternatives(const struct expression *expression,
                                             const struct logic_value *values, enum outlook outlook,
                                             uint32_t own_cause)
{
    uint32_t causes[POSTFIX_OPERANDS_MAX];
    uint8_t bits[POSTFIX_OPERANDS_MAX] = {0};
    size_t count = 0;
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct alternatives *may_be =
            alternatives_of(&expression->operands[i], values, outlook);
        if (!may_be || may_be->numbers[0] == may_be->numbers[1])
            continue;
        size_t at = 0;
        while (at < count && causes[at] != may_be->cause)
            at++;
        causes[at] = may_be->cause;
        count += at == count;
        bits[i] = (uint8_t)(at % CAUSES_MAX);
    }

    struct logic_value result = {0};
    for (unsigned choice = 0; choice < 1U << (count < CAUSES_MAX ? count : CAUSES_MAX); choice++) {
        double numbers[POSTFIX_OPERANDS_MAX];
        for (size_t i = 0; i < expression->operand_count; i++) {
            const struct operand *operand = &expression->operands[i];
            const struct alternatives *may_be = alternatives_of(operand, values, outlook);
            numbers[i] = may_be                       ? may_be->numbers[choice >> bits[i] & 1]
                         : operand->point == NO_POINT ? operand->number
                                                      : values[operand->point].value;
        }
        double number = run(expression, numbers);
        if (choice == 0)
            result.may_be[outlook] = (struct alternatives){{number, number}, own_cause};
        else if (count == 1)
            return (struct alternatives){{result.may_be[outlook].numbers[0], number}, causes[0]};
        else
            logic_value_widen(&result, outlook, number, own_cause);
    }
    return result.may_be[outlook];
}

struct logic_value expression_evaluate(const struct expression *expression, const struct view *view,
                                       uint32_t own_cause)
{
    double numbers[POSTFIX_OPERANDS_MAX];
    bool is_pending = false;
    bool has_alternatives = view->side_count > 0; /* the hardware has what the view hides */
    if (expression->operand_count == 0)           /* its key is absent from the config */
        return (struct logic_value){.value = NAN};
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        if (operand->point == NO_POINT) {
            numbers[i] = operand->number;
            continue;
        }
        const struct logic_value *seen = &view->values[operand->point];
        numbers[i] = number_in_view(view, seen);
        if (!isnan(numbers[i]))
            has_alternatives |=
                seen->may_be[OUTLOOK_NOW].cause || seen->may_be[OUTLOOK_AHEAD].cause;
        else if (seen->is_pending)
            is_pending = true;
        else if (!operand->may_be_bad)
            return without_value(expression, view, false);
    }
    struct logic_value result = {.value = is_pending ? NAN : run(expression, numbers)};
    if (isnan(result.value))
        return without_value(expression, view, is_pending);
    for (int outlook = 0; has_alternatives && outlook < OUTLOOKS; outlook++) {
        struct alternatives may_be =
            find_alternatives(expression, view->values, (enum outlook)outlook, own_cause);
        if (may_be.numbers[0] != result.value || may_be.numbers[1] != result.value)
            result.may_be[outlook] = may_be;
    }
    return result;
}

void expression_show(const struct expression *expression, const struct logic_value *values,
                     char *text, size_t size)
{
    int shown = 0;
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        if (operand->point == NO_POINT)
            continue;
        double value = values[operand->point].value;
        str_append(text, size, "%.*s", operand->end - shown, expression->text + shown);
        if (isnan(value))
            str_append(text, size, "[-]");
        else
            str_append(text, size, "[%.*g]", value == floor(value) ? 16 : 6, value);
        shown = operand->end;
    }
    str_append(text, size, "%s", expression->text + shown);
}

size_t expression_bad_point(const struct expression *expression, const struct logic_value *values)
{
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        if (operand->point != NO_POINT && isnan(values[operand->point].value) &&
            (!operand->may_be_bad || values[operand->point].is_pending))
            return operand->point;
    }
    return NO_POINT;
}
