/*
 * A function block: a point with no hardware, whose value follows from expressions and the time. It
 * is an adapter with a `block` in its driver. It must be quick, do no I/O and keep no pointer
 * in its state, since it also runs on copies.
 */
#pragma once

#include "model/adapter.h"

#define BLOCK_INPUTS_MAX 8

/* The run-time state of a block. It survives a reload that keeps the point's name and adapter. */
struct block_instance {
    const struct point_config *point;
    double value; /* the last good value, or NAN before the first */
    bool is_good;
    bool is_lost;      /* its saved value is unknown, so it has no good one; a write ends that */
    bool was_written;  /* a write has replaced `value` since the last evaluation */
    bool wants_saving; /* save `value` now, without waiting for the periodic save */
    int64_t again_ns;  /* when to evaluate it again; NEVER unless evaluate() sets it */

    /* Members name this block as their source, and it computes their values. It may sort them. */
    struct block_instance **members;
    size_t member_count;

    void *state; /* private to the block; starts zeroed */
};

struct block_inputs {
    int64_t now_ns;
    int64_t wall_ns;
    bool is_read;                    /* other logic names the block */
    double inputs[BLOCK_INPUTS_MAX]; /* its KEY_FORMULA keys in their order; NAN: no good value */
    double
        truths[BLOCK_INPUTS_MAX]; /* the same as 1 or 0, also where bad points cannot change that */
    struct source_reading source; /* set only if the point has a source */
};

/*
 * The time in which the daemon did not run. No input was read. The outputs were safe at its end,
 * but after a hang not from its beginning.
 */
struct block_gap {
    int64_t began_ns;
    int64_t ended_ns;
    bool reads_output;   /* the block does, directly or through other blocks */
    bool rise_may_start; /* a rise of the block's value can let an output run */
    bool fall_may_start;
};

/* What a master's write does to a block. */
enum write_mode {
    BLOCK_READ_ONLY,
    BLOCK_WRITE_SETS,
    BLOCK_WRITE_ADJUSTS, /* sets it, but is refused while the block has no good value */
    BLOCK_WRITE_RESETS,  /* any value resets the block to 0 */
};

struct block {
    /*
     * Called when an input changes, after a write or a reload, and at `again_ns`. It may be called
     * several times with one `now_ns`. NULL for a variable, a calc and a member.
     */
    void (*evaluate)(struct block_instance *instance, const struct block_inputs *in);

    /*
     * After a restart of the daemon, a block has the value and state that it had before, and so
     * have its members. A block whose state depends on time must have this hook, which is called
     * before its first evaluation.
     */
    void (*resume)(struct block_instance *instance, const struct block_gap *gap);

    /* Optional, for `status`: appends what the block is doing. */
    void (*describe)(const struct block_instance *instance, int64_t now_ns, char *text,
                     size_t size);

    size_t state_size;
    /* The block holds its state until a new input is first read: a reset would cost minutes. */
    bool waits_for_inputs;
    bool is_expression;  /* its value is that of its only input */
    bool delays;         /* it follows its inputs over time, so a circle may pass through it */
    bool outlasts_input; /* its value may stay when its input goes off */
    enum write_mode write_mode;
    enum retention retention; /* RETAIN_OUTPUT: if it has `restore` */
};

static inline bool block_is_member(const struct point_config *point)
{
    const struct block *block = point->driver->block;
    return point->kind == POINT_LOGIC && !block->evaluate && !block->is_expression;
}

/* A member changes only when its block does. */
static inline bool block_delays(const struct point_config *point)
{
    return point->kind == POINT_LOGIC && (point->driver->block->delays || block_is_member(point));
}

/* The part of an adapter's configure() that all blocks share. It never fails. */
bool block_configure(struct section *section, struct point_config *point, unsigned index);

/* For the driver of a block that is either 0 or 1. */
bool block_accepts_state(const struct point_config *point, double value);

/* Sets the block's value. NAN marks the block as not good, and keeps its last value. */
void block_set_value(struct block_instance *instance, double value);

/* Converts seconds to nanoseconds, clamped so that adding the result to a time cannot overflow. */
int64_t block_duration_ns(double seconds);
