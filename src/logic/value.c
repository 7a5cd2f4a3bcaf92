#include "logic/value.h"

#include <math.h>

void logic_value_widen(struct logic_value *value, enum outlook outlook, double number,
                       uint32_t cause)
{
    struct alternatives *may_be = &value->may_be[outlook];
    double first = may_be->cause ? may_be->numbers[0] : value->value;
    double second = may_be->cause ? may_be->numbers[1] : value->value;
    if (isnan(first) || isnan(second) || isnan(number))
        *may_be = (struct alternatives){{NAN, NAN}, cause};
    else if (may_be->cause || number != value->value)
        *may_be = (struct alternatives){
            {fmin(fmin(first, second), number), fmax(fmax(first, second), number)}, cause};
}

static bool same_alternatives(const struct alternatives *a, const struct alternatives *b)
{
    return a->cause == b->cause && (!a->cause || (same_number(a->numbers[0], b->numbers[0]) &&
                                                  same_number(a->numbers[1], b->numbers[1])));
}

bool logic_values_equal(const struct logic_value *a, const struct logic_value *b)
{
    if (!same_alternatives(&a->switching, &b->switching))
        return false;
    if (!isnan(a->value))
        return a->value == b->value &&
               same_alternatives(&a->may_be[OUTLOOK_NOW], &b->may_be[OUTLOOK_NOW]) &&
               same_alternatives(&a->may_be[OUTLOOK_AHEAD], &b->may_be[OUTLOOK_AHEAD]);
    return isnan(b->value) && a->is_pending == b->is_pending && a->has_bounds == b->has_bounds &&
           (!a->has_bounds || (a->bounds.low == b->bounds.low && a->bounds.high == b->bounds.high));
}

bool logic_value_may_be(const struct logic_value *value, bool truth, enum outlook outlook)
{
    bool may = (value->value != 0) == truth;
    for (int i = 0; i <= (int)outlook && !isnan(value->value); i++) {
        const struct alternatives *may_be = &value->may_be[i];
        may |= may_be->cause &&
               ((may_be->numbers[0] != 0) == truth || (may_be->numbers[1] != 0) == truth);
    }
    return may;
}

double interval_truth(struct interval interval)
{
    if (interval.low > 0 || interval.high < 0)
        return 1;
    return interval.low == 0 && interval.high == 0 ? 0 : NAN;
}

double logic_value_truth(const struct logic_value *value)
{
    if (!isnan(value->value))
        return value->value != 0;
    return value->has_bounds ? interval_truth(value->bounds) : NAN;
}
