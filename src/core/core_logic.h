/*
 * The core's side of logic. The library in src/logic computes; these files give it the points'
 * values, and apply its results to blocks' points and to outputs.
 */
#pragma once

#include "core/core_private.h"
#include "logic/dependencies.h"
#include "logic/logic.h"

static inline bool logic_is_running(const struct core *core)
{
    return core->logic && !core->stopping;
}

static inline const struct node *node_of(const struct core *core, const struct channel *channel)
{
    return &core->image.config->dependencies->nodes[channel->index];
}

static inline struct logic_clock logic_clock_of(const struct core *core, int64_t now_ns)
{
    return (struct logic_clock){now_ns, core->wall_offset_ns + now_ns};
}

/* logic_inputs.c. Call once a new config's channels are in place. */
void logic_inputs_begin(struct core *core, int64_t now_ns);

/* Gives logic the channel's present value, if logic reads it and does not compute it. */
void logic_input_update(struct core *core, struct channel *channel, int64_t now_ns);

/* An output as logic would see it with this confirmed value. */
struct logic_value logic_input_of_output(const struct channel *channel, double confirmed);

/*
 * changeover.c. Call when an output that logic reads has changed. Returns its values before and
 * after its changeover, while that is partly confirmed.
 */
struct alternatives changeover_update(struct core *core, struct channel *channel);
void changeover_leave(struct core *core, struct channel *channel);

/* Call at the end of each scan: an output that is switched later belongs to another event. */
void changeover_close(struct core *core);

/* blocks.c. These give a channel its instance in `core->logic`. */
void block_channel_start(struct core *core, struct channel *channel);
void block_channel_carry_over(struct core *core, struct channel *channel,
                              const struct point_config *config);

/* Passes a block's result on to the image and the saved state. */
void block_channel_update(struct core *core, struct channel *channel, int64_t now_ns);

/* output_logic.c. Follows the output's interlock and control. */
void output_logic_update(struct core *core, struct channel *channel, int64_t now_ns);

/* The value nearest to a `control`'s that the output's hardware accepts, or NAN. */
double control_fit(const struct point_config *config, double value);

/* Whether this result of the output's interlock holds it. */
bool interlock_holds(const struct channel *channel, const struct logic_value *result);

/* True if the output runs on while its interlock waits for an input that a reload has added. */
bool interlock_is_undecided(const struct core *core, const struct channel *channel);

/* dry_run.c. Each runs logic on a copy. dry_run_check() sets each item's `logic_result`. */
void dry_run_check(struct core *core, struct transaction *transaction, int64_t now_ns);

/* Marks as LOGIC_UNBLOCKED each deferred item whose interlock the other items have cleared. */
void dry_run_unblock(struct core *core, struct transaction *transaction, int64_t now_ns);

/* Marks as LOGIC_BLOCKED each unblocked item whose interlock has become true again. */
void dry_run_recheck(struct core *core, struct transaction *transaction, int64_t now_ns);

/* Sets each block's `result` afresh. Returns true if one has changed. */
bool dry_run_update_results(struct core *core, struct transaction *transaction, int64_t now_ns);

/* True if the request writes a variable or a block, and logic would then make an output safe. */
bool dry_run_stops_output(struct core *core, const struct transaction *transaction, int64_t now_ns);

/* explain.c: appends the terms that hold an output, with their values. */
void explain_interlock(const struct core *core, size_t index, char *text, size_t size);
