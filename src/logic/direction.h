/* Which way the points of an expression must move so that its result moves in a given way. */
#pragma once

#include "logic/expression.h"

/* The moves of a value, as bits. A condition becomes true when it grows. */
enum move {
    MOVE_RISES = 1,
    MOVE_FALLS = 2,
    MOVE_GROWS = 4, /* away from 0 */
    MOVE_SHRINKS = 8,
    MOVE_ANY = MOVE_RISES | MOVE_FALLS,
};

unsigned moves_reversed(unsigned moves);

/* The same moves as rises and falls only, for a value in that range. */
unsigned moves_of_value(unsigned moves, struct interval range);

/* The moves of a condition that give these moves of its truth, which is 0 or 1. */
unsigned moves_of_condition(unsigned moves);

/* The range of the result. `ranges` has one entry for each point. */
struct interval direction_range(const struct expression *expression, const struct interval *ranges);

/*
 * Fills `causes` with the moves of each operand that may give the result one of `moves`. Where the
 * direction is not certain, that is both ways.
 */
void direction_find(const struct expression *expression, const struct interval *ranges,
                    unsigned moves, uint8_t *causes);
