/*
 * One pass up the expression finds the range of each step. One pass down then hands the result's
 * moves to the arguments, since the direction of a step may depend on their signs.
 */
#include "logic/direction.h"

#include <assert.h>

#include "logic/bounds.h"
#include "logic/operations.h"
#include "util/str.h"

#define TRUTH ((struct interval){0, 1})
#define SIZE_MOVES (MOVE_GROWS | MOVE_SHRINKS)

enum shape {
    SHAPE_TREND, /* as its `trend` says, which may be nothing */
    SHAPE_COMPARISON,
    SHAPE_CONDITIONS,
    SHAPE_EQUAL,
    SHAPE_UNEQUAL,
    SHAPE_BITS,
    SHAPE_PRODUCT,
    SHAPE_QUOTIENT,
    SHAPE_SELECT,
    SHAPE_FALLBACK,
    SHAPE_QUALITY,
};

struct operation {
    enum shape shape;
    unsigned trend;
};

struct step {
    struct interval range;
    uint16_t first; /* the first step of its stretch, which has all its arguments */
    uint8_t moves;
};

unsigned moves_reversed(unsigned moves)
{
    return (moves & (MOVE_RISES | MOVE_GROWS)) << 1 | (moves & (MOVE_FALLS | MOVE_SHRINKS)) >> 1;
}

/* The rises and falls that give `moves` after a multiplication by a number in that range. */
static unsigned by_sign(unsigned moves, struct interval range)
{
    return (range.high > 0 ? moves : 0) | (range.low < 0 ? moves_reversed(moves) : 0);
}

unsigned moves_of_value(unsigned moves, struct interval range)
{
    return (moves & MOVE_ANY) | by_sign(moves / MOVE_GROWS, range);
}

unsigned moves_of_condition(unsigned moves)
{
    return moves_of_value(moves, TRUTH) * MOVE_GROWS;
}

static struct operation operation_of(struct instruction instruction)
{
    static const struct {
        const char *name;
        enum shape shape;
    } shapes[] = {{"==", SHAPE_EQUAL},     {"!=", SHAPE_UNEQUAL},       {"|", SHAPE_BITS},
                  {"&", SHAPE_BITS},       {"*", SHAPE_PRODUCT},        {"/", SHAPE_QUOTIENT},
                  {"good", SHAPE_QUALITY}, {"value_or", SHAPE_FALLBACK}};
    if (instruction.opcode == OPCODE_SELECT)
        return (struct operation){SHAPE_SELECT, 0};
    const struct operator_info *op = NULL;
    if (instruction.opcode != OPCODE_CALL)
        op = (instruction.opcode == OPCODE_PREFIX ? prefix_operators : binary_operators) +
             instruction.index;
    unsigned trend = op ? op->trend : functions[instruction.index].trend;
    if (trend & TREND_OF_CONDITIONS)
        return (struct operation){SHAPE_CONDITIONS, trend};
    if (op && op->precedence == PRECEDENCE_COMPARISON)
        return (struct operation){SHAPE_COMPARISON, trend};
    for (size_t i = 0; i < LENGTH(shapes); i++) {
        if (str_equal(shapes[i].name, op ? op->symbol : functions[instruction.index].name))
            return (struct operation){shapes[i].shape, trend};
    }
    return (struct operation){SHAPE_TREND, trend};
}

static struct interval hull(struct interval a, struct interval b)
{
    return (struct interval){fmin(a.low, b.low), fmax(a.high, b.high)};
}

static struct interval scaled(struct interval range, double factor)
{
    double a = range.low == 0 || factor == 0 ? 0 : range.low * factor;
    double b = range.high == 0 || factor == 0 ? 0 : range.high * factor;
    return (struct interval){fmin(a, b), fmax(a, b)};
}

static struct interval size_of(struct interval range)
{
    return (struct interval){fmax(fmax(range.low, -range.high), 0), fmax(range.high, -range.low)};
}

static bool are_truths(const struct interval *pair)
{
    struct interval both = hull(pair[0], pair[1]);
    return both.low >= 0 && both.high <= 1;
}

static struct interval range_of(struct instruction instruction, const struct interval *arguments,
                                int count)
{
    switch (operation_of(instruction).shape) {
    case SHAPE_TREND: {
        struct instruction program[POSTFIX_OPERANDS_MAX + 1] = {{.opcode = OPCODE_PUSH}};
        program[count] = instruction;
        return bounds_run(program, (size_t)count + 1, arguments);
    }
    case SHAPE_BITS:
        return are_truths(arguments) ? TRUTH : ANY_VALUE;
    case SHAPE_PRODUCT:
        return hull(scaled(arguments[0], arguments[1].low),
                    scaled(arguments[0], arguments[1].high));
    case SHAPE_QUOTIENT:
        return size_of(arguments[1]).low == 0 ? ANY_VALUE
                                              : hull(scaled(arguments[0], 1 / arguments[1].low),
                                                     scaled(arguments[0], 1 / arguments[1].high));
    case SHAPE_SELECT:
        return hull(arguments[1], arguments[2]);
    case SHAPE_FALLBACK:
        return hull(arguments[0], arguments[1]);
    default:
        return TRUTH;
    }
}

/* The moves that a value may make when it jumps from one range to another. */
static unsigned moves_between(struct interval from, struct interval to)
{
    return (to.high > from.low ? MOVE_RISES : 0U) | (to.low < from.high ? MOVE_FALLS : 0U) |
           (size_of(to).high > size_of(from).low ? MOVE_GROWS : 0U) |
           (size_of(to).low < size_of(from).high ? MOVE_SHRINKS : 0U);
}

/* The moves of `own` that give `moves` of "own != other". */
static unsigned moves_of_unequal(unsigned moves, struct interval own, struct interval other)
{
    if (other.low == 0 && other.high == 0)
        return moves_of_condition(moves);
    return other.high <= own.low ? moves : other.low >= own.high ? moves_reversed(moves) : MOVE_ANY;
}

static unsigned moves_of_argument(struct operation operation, const struct step *step,
                                  const struct interval *arguments, int at)
{
    unsigned moves = step->moves;
    unsigned of_value = moves_of_value(moves, step->range);
    if (!of_value)
        return 0;
    if (operation.trend & (at == 0 ? TREND_FALLS_WITH_FIRST : TREND_FALLS_WITH_SECOND))
        of_value = moves_reversed(of_value);
    switch (operation.shape) {
    case SHAPE_CONDITIONS:
        return moves_of_condition(of_value);
    case SHAPE_EQUAL:
        return moves_of_unequal(moves_reversed(of_value), arguments[at], arguments[!at]);
    case SHAPE_UNEQUAL:
        return moves_of_unequal(of_value, arguments[at], arguments[!at]);
    case SHAPE_BITS:
        return are_truths(arguments) ? of_value : MOVE_ANY;
    case SHAPE_PRODUCT:
    case SHAPE_QUOTIENT:
        if (operation.shape == SHAPE_QUOTIENT && at == 1)
            return MOVE_ANY;
        return (moves & SIZE_MOVES) | by_sign(moves & MOVE_ANY, arguments[!at]);
    case SHAPE_SELECT:
        if (at > 0)
            return moves;
        return (moves & moves_between(arguments[2], arguments[1]) ? MOVE_GROWS : 0U) |
               (moves & moves_between(arguments[1], arguments[2]) ? MOVE_SHRINKS : 0U);
    case SHAPE_FALLBACK:
        return moves;
    case SHAPE_QUALITY:
        return 0;
    default:
        return operation.trend ? of_value : MOVE_ANY;
    }
}

/* Gathers the ranges of the arguments of the step at `place`. Returns where its stretch begins. */
static size_t gather(const struct step *steps, size_t place, int count, struct interval *arguments)
{
    while (count-- > 0) {
        assert(place > 0);
        arguments[count] = steps[place - 1].range;
        place = steps[place - 1].first;
    }
    return place;
}

/* Returns the last step, which is the result. */
static struct step *find_ranges(const struct expression *expression, const struct interval *ranges,
                                struct step *steps, struct interval *arguments)
{
    const struct operand *operand = expression->operands;
    assert(expression->instruction_count > 0);
    for (size_t i = 0; i < expression->instruction_count; i++) {
        struct instruction instruction = expression->instructions[i];
        int count = postfix_argument_count(instruction);
        steps[i] = (struct step){.first = (uint16_t)gather(steps, i, count, arguments)};
        if (count > 0)
            steps[i].range = range_of(instruction, arguments, count);
        else if (operand->point == NO_POINT)
            steps[i].range = (struct interval){operand->number, operand->number};
        else
            steps[i].range = ranges[operand->point];
        operand += count == 0;
    }
    return &steps[expression->instruction_count - 1];
}

struct interval direction_range(const struct expression *expression, const struct interval *ranges)
{
    struct step steps[FORMULA_BYTES_MAX];
    struct interval arguments[POSTFIX_OPERANDS_MAX];
    return find_ranges(expression, ranges, steps, arguments)->range;
}

void direction_find(const struct expression *expression, const struct interval *ranges,
                    unsigned moves, uint8_t *causes)
{
    struct step steps[FORMULA_BYTES_MAX];
    struct interval arguments[POSTFIX_OPERANDS_MAX];
    find_ranges(expression, ranges, steps, arguments)->moves = (uint8_t)moves;
    size_t operand = expression->operand_count;
    for (size_t i = expression->instruction_count; i-- > 0;) {
        int count = postfix_argument_count(expression->instructions[i]);
        if (count == 0) {
            causes[--operand] = steps[i].moves;
            continue;
        }
        struct operation operation = operation_of(expression->instructions[i]);
        gather(steps, i, count, arguments);
        for (size_t end = i; count-- > 0; end = steps[end - 1].first)
            steps[end - 1].moves =
                (uint8_t)moves_of_argument(operation, &steps[i], arguments, count);
    }
}
