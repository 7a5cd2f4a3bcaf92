/*
 * An expression over points. The loader compiles it to postfix in the config's arena, and after
 * that it never changes. Evaluating it allocates nothing and has no side effect.
 *
 *   text -> lexer.c -> parser.c -> syntax tree -> compiler.c -> instructions -> postfix.c -> value
 *                                       +-> hazards.c -> warnings
 */
#pragma once

#include "logic/postfix.h"
#include "logic/value.h"

#define EXPRESSION_DEPTH_MAX 32

struct operand {
    size_t point; /* NO_POINT for a number */
    double number;
    bool may_be_bad;  /* it may lack a good value, since good() or value_or() names it */
    bool is_compared; /* with another point, by <, <=, > or >= */
    uint16_t end;     /* of its name in the text */
};

struct expression {
    const char *text;
    const struct operand *operands;
    size_t operand_count;
    const struct instruction *instructions;
    size_t instruction_count; /* 1 if the expression is just a name or a number */
};

/* What compiling needs, and what it finds beside the expression. */
struct compiler {
    const struct config *config;
    size_t (*find)(const struct config *config, const char *name); /* or NO_POINT */
    struct arena *arena;

    struct error error;                   /* begins with the column */
    struct error hazards[SEVERITY_COUNT]; /* the leftmost of each severity, or empty */

    /* The offsets of the || that split the whole expression into terms. */
    size_t or_count;
    uint16_t or_offsets[FORMULA_BYTES_MAX / 2];
};

/* The text must last as long as the expression, and be no longer than FORMULA_BYTES_MAX. */
bool expression_compile(struct expression *expression, const char *text, struct compiler *compiler);

#define VIEW_CHANGEOVERS_MAX 4

/* The points' values, but with those of some changeovers taken as they are on one side of it. */
struct view {
    const struct logic_value *values; /* one for each point */
    size_t side_count;
    struct view_side {
        uint32_t changeover;
        enum side side;
    } sides[VIEW_CHANGEOVERS_MAX];
};

/* `own_cause` marks the result's alternatives where they do not come from a single cause. */
struct logic_value expression_evaluate(const struct expression *expression, const struct view *view,
                                       uint32_t own_cause);

/* Only the plain value. */
static inline double expression_value(const struct expression *expression,
                                      const struct logic_value *values)
{
    return expression_evaluate(expression, &(struct view){.values = values}, 1).value;
}

/* Appends the text, with each point's value after its name: "temp[72.5] > limit[70]". */
void expression_show(const struct expression *expression, const struct logic_value *values,
                     char *text, size_t size);

/* Returns a point that leaves the expression with no good value, or NO_POINT. */
size_t expression_bad_point(const struct expression *expression, const struct logic_value *values);
