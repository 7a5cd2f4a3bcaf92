#include "logic/bounds.h"

#include <assert.h>

#include "logic/operations.h"
#include "logic/value.h"

/* The condition that an interval stands for: 0, 1, or either. */
static struct interval as_condition(struct interval interval)
{
    double truth = interval_truth(interval);
    return isnan(truth) ? (struct interval){0, 1} : (struct interval){truth, truth};
}

static unsigned trend_of(struct instruction instruction)
{
    if (instruction.opcode == OPCODE_CALL)
        return functions[instruction.index].trend;
    return (instruction.opcode == OPCODE_PREFIX ? prefix_operators
                                                : binary_operators)[instruction.index]
        .trend;
}

/* An operation with a trend has its extremes at the ends of its arguments' intervals. */
static struct interval apply(struct instruction instruction, const struct interval *arguments,
                             int count)
{
    unsigned trend = trend_of(instruction);
    double for_low[POSTFIX_OPERANDS_MAX];
    double for_high[POSTFIX_OPERANDS_MAX];
    bool is_exact = true;
    for (int i = 0; i < count; i++) {
        struct interval argument =
            trend & TREND_OF_CONDITIONS ? as_condition(arguments[i]) : arguments[i];
        bool falls = trend & (i == 0 ? TREND_FALLS_WITH_FIRST : TREND_FALLS_WITH_SECOND);
        for_low[i] = falls ? argument.high : argument.low;
        for_high[i] = falls ? argument.low : argument.high;
        is_exact &= !(argument.low < argument.high);
    }
    struct interval result = {postfix_apply(instruction, for_low),
                              postfix_apply(instruction, for_high)};
    bool is_known = is_exact ? isfinite(result.low) : trend && result.low <= result.high;
    return is_known ? result : ANY_VALUE;
}

static struct interval choose(const struct interval *arguments)
{
    double truth = interval_truth(arguments[0]);
    if (!isnan(truth))
        return arguments[truth != 0 ? 1 : 2];
    return (struct interval){fmin(arguments[1].low, arguments[2].low),
                             fmax(arguments[1].high, arguments[2].high)};
}

struct interval bounds_run(const struct instruction *instructions, size_t count,
                           const struct interval *operands)
{
    struct interval stack[1 + POSTFIX_OPERANDS_MAX];
    struct interval *top = stack;
    *top = ANY_VALUE;
    for (size_t i = 0; i < count; i++) {
        int arguments = postfix_argument_count(instructions[i]);
        assert(top - stack >= arguments);
        top -= arguments - 1;
        if (instructions[i].opcode == OPCODE_PUSH)
            *top = *operands++;
        else if (instructions[i].opcode == OPCODE_SELECT)
            *top = choose(top);
        else
            *top = apply(instructions[i], top, arguments);
    }
    return *top;
}
