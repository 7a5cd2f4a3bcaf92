/*
 * An expression with its names and numbers taken out, as a parser of libmuparser. Expressions of
 * one shape share it, since a parser takes kilobytes and a large config repeats itself.
 *
 * The library never sees a user's text, only a draft that is made of the pieces below. So it has no
 * assignment to offer, and its operators, which are not C's, are not used.
 */
#pragma once

#include <stdint.h>

#include "base/memory.h"
#include "logic/operations.h"

/* Starts zeroed. */
struct draft {
    char text[12000];
    size_t length;
    size_t slots;
    uint64_t operators; /* a bit for each that it uses */
    uint64_t functions;
};

void draft_add_slot(struct draft *draft);
void draft_add_operator(struct draft *draft, const struct operator_sign *operator_sign);
void draft_add_function(struct draft *draft, const struct function *function);
void draft_add_mark(struct draft *draft, char mark);

struct shape {
    const char *text;
    void *parser;
    double *slots; /* to be filled before each use */
};

/* `known` is a tsearch() tree. A new shape belongs to the arena. */
struct shape *shape_of(const struct draft *draft, void **known, struct arena *arena,
                       struct error *error);

/* One thread at a time. It does not allocate. */
double shape_evaluate(const struct shape *shape);
