#include "logic/expression.h"

#include <math.h>

#include "base/text.h"
#include "logic/shapes.h"

/* Whether it comes to the same with those outputs off, as "hot || fan" does while it is hot. */
static bool does_without_outputs(const struct expression *expression, const struct sight *sights,
                                 double value)
{
    for (size_t i = 0; i < expression->operand_count; i++) {
        size_t point = expression->operands[i].point;
        if (point == NO_POINT || !sights[point].is_tentative)
            continue;
        if (!sights[point].is_output)
            return false;
        expression->shape->slots[i] = 0;
    }
    return shape_evaluate(expression->shape) == value;
}

struct sight expression_evaluate(const struct expression *expression, const struct sight *sights)
{
    bool is_awaited = false;
    bool is_tentative = false;
    double value = NAN;
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        struct sight sight = operand->point == NO_POINT ? (struct sight){.value = operand->number}
                                                        : sights[operand->point];
        if (isnan(sight.value) && !sight.is_awaited && !operand->is_excused)
            return (struct sight){.value = NAN};
        is_awaited |= sight.is_awaited;
        is_tentative |= sight.is_tentative;
        *(expression->shape ? &expression->shape->slots[i] : &value) = sight.value;
    }
    if (is_awaited)
        return (struct sight){NAN, .is_awaited = true};
    if (expression->shape)
        value = shape_evaluate(expression->shape);
    value = isfinite(value) ? value + 0.0 : NAN; /* never -0 */
    if (is_tentative && value != 0 && expression->shape)
        is_tentative = !does_without_outputs(expression, sights, value);
    return (struct sight){value, .is_tentative = is_tentative};
}

void expression_show(const struct expression *expression, const struct sight *sights, char *text,
                     size_t size)
{
    int shown = 0;
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        if (operand->point == NO_POINT)
            continue;
        double value = sights[operand->point].value;
        text_append(text, size, "%.*s", operand->end - shown, expression->text + shown);
        if (isnan(value))
            text_append(text, size, "[-]");
        else
            text_append(text, size, "[%.*g]", value == floor(value) ? 16 : 6, value);
        shown = operand->end;
    }
    text_append(text, size, "%s", expression->text + shown);
}

size_t expression_culprit(const struct expression *expression, const struct sight *sights)
{
    for (size_t i = 0; i < expression->operand_count; i++) {
        const struct operand *operand = &expression->operands[i];
        if (operand->point != NO_POINT && isnan(sights[operand->point].value) &&
            (!operand->is_excused || sights[operand->point].is_awaited))
            return operand->point;
    }
    return NO_POINT;
}
