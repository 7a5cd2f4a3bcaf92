/* The records behind logic.h, and the functions that its files share. */
#pragma once

#include "logic/dependencies.h"
#include "logic/logic.h"
#include "util/index_set.h"
#include "util/timers.h"

/* What logic keeps of a point beside its value. */
struct cell {
    struct block_instance instance; /* of a variable or a block */

    /* Of a block in a circle; see circles.c. */
    double delayed;     /* the value that its readers see, or NAN before the first */
    int64_t release_ns; /* in the circle's first cell: when the delayed values catch up */

    /* Of a counter. */
    uint64_t pulses;
    int64_t last_pulse_ns;
};

struct logic {
    const struct config *config;
    const struct node *nodes;
    int64_t grace_ns;

    /* The state. Each instance points into `states` and `members`. */
    struct logic_value *values;
    struct cell *cells;
    char *states;
    size_t state_bytes;
    struct block_instance **members;
    size_t member_count;

    struct index_set dirty;    /* the ranks of the blocks to evaluate */
    struct index_set results;  /* see logic_take_result() */
    struct index_set uncopied; /* the points that have changed since logic_copy() */
    struct timers timers;      /* when to evaluate each block again */
    void *spare_state;         /* room for the largest block's state */
    size_t spare_bytes;
};

/* logic.c. Marks the readers of a point, but not those in the point's own circle. */
void logic_touch_readers(struct logic *logic, size_t point);

/* evaluation.c. Runs a variable or a block on `values`, and returns its value. */
struct logic_value logic_evaluate(struct logic *logic, size_t point, struct logic_clock clock);

/* circles.c. Evaluates the circle that begins at this rank, and stores its values. */
void logic_evaluate_circle(struct logic *logic, size_t rank, struct logic_clock clock);
