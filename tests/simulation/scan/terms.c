/* The model of expressions. */
#include "model.h"

/* Whether a block of the circle names a bad point outside it, other than to ask if it is good. */
bool circle_has_bad_input(unsigned circle)
{
    for (unsigned left = circle; left; left &= left - 1) {
        const struct key_terms *keys = program.points[__builtin_ctz(left)].keys;
        for (const struct key_terms *key = keys; key < keys + KEYS_MAX; key++) {
            for (const struct term *term = key->terms; term < key->terms + key->count; term++) {
                if (term->kind != TERM_POINT || circle & bit(term->point))
                    continue;
                struct value value = value_seen_by(0, term->point);
                if (!is_good(value) && !value.is_awaited)
                    return true;
            }
        }
    }
    return false;
}

/* From outside, a whole circle has no good value while one of its blocks has none. */
struct value value_seen_by(int reader, int point)
{
    unsigned circle = program.points[point].circle;
    if (!circle)
        return model.values[point];
    if ((is_timer(program.points[point].kind) || !(circle & bit(reader))) &&
        circle_has_bad_input(circle))
        return NO_GOOD_VALUE;
    struct value value = model.values[point];
    double in_circle = model.memories[point].in_circle;
    if (is_timer(program.points[point].kind))
        value = good_value(isnan(in_circle) ? 0 : in_circle);
    for (int other = BLOCKS_AT; !(circle & bit(reader)) && other < program.count; other++) {
        if (!(circle & bit(other)))
            continue;
        if (!is_good(model.values[other]) && !model.values[other].is_awaited)
            return NO_GOOD_VALUE;
        if (model.values[other].is_awaited ||
            (is_timer(program.points[other].kind) && isnan(model.memories[other].in_circle)))
            value = AWAITED;
    }
    return value;
}

struct walk {
    int reader;
    enum view view;
    const struct term *next;
    bool names_bad_point;
    bool is_awaited;
};

static double walk_point(struct walk *walk, const struct term *term)
{
    struct value value = value_seen_by(walk->reader, term->point);
    const struct sides *sides = &model.sides[term->point];
    unsigned circle = program.points[term->point].circle;
    bool is_hidden_by_circle = circle && !(circle & bit(walk->reader)) && !is_good(value);
    if (walk->view != VIEW_NOW && sides->differ && !is_hidden_by_circle)
        value = walk->view == VIEW_BEFORE ? sides->before : sides->after;
    walk->is_awaited |= value.is_awaited;
    if (value.is_awaited)
        return NAN;
    if (term->kind == TERM_GOOD)
        return is_good(value);
    if (term->kind == TERM_VALUE_OR && !is_good(value))
        return term->number;
    walk->names_bad_point |= !is_good(value);
    return value.number;
}

static bool holds(double number)
{
    return !isnan(number) && number != 0;
}

/* NAN stands for an unknown number. It spreads, unless the result does not depend on it. */
static double walk_term(struct walk *walk)
{
    const struct term *term = walk->next++;
    double operands[3] = {0};
    for (int i = 0; i < operand_count(term->kind); i++)
        operands[i] = walk_term(walk);
    double a = operands[0];
    double b = operands[1];
    switch (term->kind) {
    case TERM_NUMBER:
        return term->number;
    case TERM_NOT:
        return isnan(a) ? a : a == 0;
    case TERM_AND:
        return a == 0 || b == 0 ? 0 : isnan(a + b) ? a + b : 1;
    case TERM_OR:
        return holds(a) || holds(b) ? 1 : a + b;
    case TERM_ABOVE:
        return isnan(a) ? a : a > b;
    case TERM_PLUS:
        return a + b;
    case TERM_DIVIDED:
        count_if(b == 0, "an expression divides by 0");
        return b == 0 ? NAN : a / b;
    case TERM_CHOICE:
        count_if(a == 0 && isnan(b) && !walk->names_bad_point, "a choice skips a division by 0");
        return isnan(a) ? a : a != 0 ? b : operands[2];
    default:
        return walk_point(walk, term);
    }
}

/* A key that is absent is 0. */
struct value key_value(int reader, int key, enum view view)
{
    struct walk walk = {reader, view, .next = program.points[reader].keys[key].terms};
    double number = walk_term(&walk);
    return walk.names_bad_point ? NO_GOOD_VALUE : walk.is_awaited ? AWAITED : good_value(number);
}

enum truth key_truth(int reader, int key, enum view view)
{
    struct walk walk = {reader, view, .next = program.points[reader].keys[key].terms};
    double number = walk_term(&walk);
    return isnan(number) ? MAYBE_TRUE : number != 0 ? SURELY_TRUE : SURELY_FALSE;
}
