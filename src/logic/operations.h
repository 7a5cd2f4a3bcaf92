/*
 * The operators and functions of an expression. They have C's meaning, on doubles, but
 * a comparison or a condition passes NAN on.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* From the loosest to the tightest. */
enum precedence {
    PRECEDENCE_OR,
    PRECEDENCE_AND,
    PRECEDENCE_BIT_OR,
    PRECEDENCE_BIT_XOR,
    PRECEDENCE_BIT_AND,
    PRECEDENCE_EQUALITY,
    PRECEDENCE_COMPARISON,
    PRECEDENCE_SHIFT,
    PRECEDENCE_SUM,
    PRECEDENCE_PRODUCT,
    PRECEDENCE_PREFIX,
};

/* How a result follows its arguments, as bits. With none set, that is not known. */
enum trend {
    TREND_RISES = 1, /* with every argument but those named below */
    TREND_FALLS_WITH_FIRST = 2,
    TREND_FALLS_WITH_SECOND = 4,
    TREND_OF_CONDITIONS = 8, /* only the truth of each argument counts */
};

struct operator_info {
    const char *symbol;
    enum precedence precedence;
    unsigned trend;
    double (*binary)(double left, double right);
    double (*prefix)(double operand);
};

#define ANY_NUMBER 0

struct function {
    const char *name;
    int arguments;          /* or ANY_NUMBER, from 1 up */
    bool accepts_bad_point; /* its first argument is a point, which may lack a good value (NAN) */
    unsigned trend;
    double (*one)(double);
    double (*several)(const double *arguments, int count);
};

/* Each ends with a zeroed entry. "<=" stands before "<", so the first match is the longest. */
extern const struct operator_info binary_operators[];
extern const struct operator_info prefix_operators[];
extern const struct function functions[];
