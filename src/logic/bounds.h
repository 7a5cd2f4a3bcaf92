/*
 * Interval arithmetic: what an expression comes to while some of its points have no good value. So
 * "stop || overload" and "max(t1, t2) > 90" can be true for certain with one sensor dead.
 */
#pragma once

#include <math.h>

#include "logic/postfix.h"
#include "model/keys.h"

#define ANY_VALUE ((struct interval){-INFINITY, INFINITY})

/* Like postfix_run(). The true result lies within the bounds, which may be wider than need be. */
struct interval bounds_run(const struct instruction *instructions, size_t count,
                           const struct interval *operands);
