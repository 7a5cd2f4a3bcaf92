/*
 * The running logic of one config: every point's value as logic sees it, and every block's state.
 * It is a pure library. It does no I/O, knows no clock and calls nothing back, so a copy can try
 * what a write would do. One thread at a time may use it, and only creating it allocates.
 *
 * A scan sets all the inputs that one event has changed, calls logic_step(), and takes the results.
 */
#pragma once

#include "logic/block.h"
#include "logic/value.h"
#include "util/clock.h"

/* The least time that a change takes to go round a circle, so that none can spin. */
#define LOGIC_SCAN_NS (10 * NS_PER_MS)

struct logic;

struct logic_clock {
    int64_t now_ns;
    int64_t wall_ns;
};

/* NULL if the config has no logic. The config must outlive it. */
struct logic *logic_create(const struct config *config);
void logic_destroy(struct logic *logic);

/* Room for a copy, which logic_copy() fills. */
struct logic *logic_create_copy(const struct logic *original);

/* Call after logic_step(). It copies only what has changed in either since the last call. */
void logic_copy(struct logic *copy, struct logic *original);

/* The record of a variable or a block. Its value and state may be replaced before logic_begin(). */
struct block_instance *logic_instance(struct logic *logic, size_t point);

/* Before logic_begin(): gives a block the last result that it had in the logic before a reload. */
void logic_carry_result(struct logic *logic, size_t point, const struct logic *old,
                        size_t old_point);

/* Makes the first step evaluate everything. */
void logic_begin(struct logic *logic, int64_t now_ns);

/*
 * Until this time, what was running before a reload stays as it is while an input that the reload
 * added is pending.
 */
int64_t logic_grace_ns(const struct logic *logic);

/* Sets a point that logic does not compute. An output's plain value is its confirmed one. */
void logic_set_input(struct logic *logic, size_t point, struct logic_value value);
void logic_set_pulses(struct logic *logic, size_t counter, uint64_t pulses, int64_t last_pulse_ns);

/* Applies an accepted write to a variable or a block. */
void logic_write(struct logic *logic, size_t point, double value);

/* Makes the next step evaluate a block, or list an output among its results. */
void logic_touch(struct logic *logic, size_t point);

/* Evaluates each block whose inputs have changed or whose time has come, after all that it reads.
 */
void logic_step(struct logic *logic, struct logic_clock clock);

/* When a step is needed although no input changes. */
int64_t logic_due_ns(const struct logic *logic);

/*
 * Takes the next block that was evaluated, or output whose interlock or control may have changed,
 * in the config's order. Returns false if there is none.
 */
bool logic_take_result(struct logic *logic, size_t *point);

/* Every point's value, by its index. Only those of blocks and of points that are read are set. */
const struct logic_value *logic_values(const struct logic *logic);

struct logic_value logic_interlock(const struct logic *logic, size_t output);
struct logic_value logic_control(const struct logic *logic, size_t output);
