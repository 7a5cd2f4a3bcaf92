/* Evaluates all the keys of a block, or an output's `control`, as one. */
#pragma once

#include "logic/block.h"
#include "logic/dependencies.h"

struct inputs {
    struct logic_value now[BLOCK_INPUTS_MAX];

    /* A changeover that alters the inputs, or 0. The inputs are then as before it or as after it.
     */
    uint32_t changeover;
    bool are_as_before;
    struct logic_value before[BLOCK_INPUTS_MAX];
    struct logic_value after[BLOCK_INPUTS_MAX];
};

void inputs_evaluate(struct inputs *inputs, const struct node *node,
                     const struct logic_value *values, uint32_t own_cause);
