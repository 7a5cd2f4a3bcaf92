/* A stack machine that runs an expression in postfix order: "a + b * c" is a b c * +. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Only an operand makes the stack deeper, so this bounds the stack too. */
#define POSTFIX_OPERANDS_MAX 500

enum opcode {
    OPCODE_PUSH, /* the next operand */
    OPCODE_PREFIX,
    OPCODE_BINARY,
    OPCODE_CALL,
    OPCODE_SELECT, /* ?: with both branches evaluated, since neither has a side effect */
};

struct instruction {
    uint8_t opcode;
    uint8_t index;           /* in prefix_operators, binary_operators or functions */
    uint16_t argument_count; /* of a call */
};

/* How many values the instruction takes from the stack. */
int postfix_argument_count(struct instruction instruction);

/* The result of any instruction but a push. */
double postfix_apply(struct instruction instruction, const double *arguments);

/*
 * `operands` has their values in the order of the text. The result is NAN with no instructions, or
 * if a step is not finite. As in C, the side that ?:, && or || skips is no step.
 */
double postfix_run(const struct instruction *instructions, size_t count, const double *operands);
