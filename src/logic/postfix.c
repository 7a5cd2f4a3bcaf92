#include "logic/postfix.h"

#include <assert.h>
#include <math.h>

#include "logic/operations.h"

int postfix_argument_count(struct instruction instruction)
{
    switch ((enum opcode)instruction.opcode) {
    case OPCODE_PUSH:
        return 0;
    case OPCODE_PREFIX:
        return 1;
    case OPCODE_BINARY:
        return 2;
    case OPCODE_SELECT:
        return 3;
    case OPCODE_CALL:
        break;
    }
    return instruction.argument_count;
}

double postfix_apply(struct instruction instruction, const double *arguments)
{
    if (instruction.opcode == OPCODE_BINARY)
        return binary_operators[instruction.index].binary(arguments[0], arguments[1]);
    if (instruction.opcode == OPCODE_PREFIX)
        return prefix_operators[instruction.index].prefix(arguments[0]);
    if (instruction.opcode == OPCODE_SELECT)
        return isnan(arguments[0]) ? NAN : arguments[arguments[0] != 0 ? 1 : 2];
    const struct function *function = &functions[instruction.index];
    return function->one ? function->one(arguments[0])
                         : function->several(arguments, instruction.argument_count);
}

double postfix_run(const struct instruction *instructions, size_t count, const double *operands)
{
    double stack[1 + POSTFIX_OPERANDS_MAX];
    double *top = stack;
    *top = NAN;
    for (size_t i = 0; i < count; i++) {
        if (instructions[i].opcode == OPCODE_PUSH) {
            *++top = *operands++;
            continue;
        }
        int arguments = postfix_argument_count(instructions[i]);
        assert(arguments >= 1 && top - stack >= arguments);
        top -= arguments - 1;
        double result = postfix_apply(instructions[i], top);
        *top = isfinite(result) ? result : NAN;
    }
    return *top;
}
