/*
 * One output: the claims on it, and what is known of its hardware. A claim is a reason for the
 * output to have a value, and its target is a pure function of this record. The core owns the
 * record. No function here fails or changes anything outside it.
 */
#pragma once

#include "model/config.h"

/*
 * In rising priority; the highest claim that is raised holds the output. Claims above CLAIM_COMMAND
 * force the safe value, and have no effect on an output whose `failsafe` is "hold".
 */
enum claim {
    CLAIM_START,
    CLAIM_CONTROL,
    CLAIM_COMMAND,
    CLAIM_NO_VALUE, /* its `control` has no good value */
    CLAIM_WATCHDOG, /* from a trip until a later request writes the output */
    CLAIM_INTERLOCK,
    CLAIM_RELEASE, /* a stop, or a reload that removes the output */
};

extern const char *const claim_names[];

/*
 * Whether `level` matches the hardware.
 *
 *    UNKNOWN --read--> READ_BACK --write--> WRITING --succeeds--> CONFIRMED
 *      ^ |                                   ^ | ^                  | |
 *      | +---------------write---------------+ | +------write-------+ |
 *      +------------------fails----------------+---read-back fails----+
 */
enum sync_state {
    SYNC_UNKNOWN,
    SYNC_READ_BACK,
    SYNC_WRITING,
    SYNC_CONFIRMED,
};

/*
 * What the hardware is to be sent: the proposal if there is one, else the target. `claim` is a
 * claim that forces the safe value, or else CLAIM_COMMAND.
 */
struct setpoint {
    double value;
    enum claim claim;
};

/*
 * The state of an output with `pulse_ms`.
 *
 *   READY --written--> RUNNING --time, or a safe claim--> OVER --`initial` written--> READY
 *     |                   ^
 *     |                   | the interlock clears, and the hardware takes the value
 *     +--interlocked--> WAITING
 *
 * Only `pulse_start = "edge"` treats OVER differently from READY.
 */
enum pulse {
    PULSE_READY,
    PULSE_WAITING,
    PULSE_RUNNING,
    PULSE_OVER,
};

/* An output's part in a changeover; see changeover.c. */
struct switching {
    struct changeover *changeover; /* NULL if it is in none */
    size_t slot;
    double before; /* its last confirmed value before it was done */
    bool goes_safe;
    bool is_awaited;
};

struct output {
    unsigned claims; /* a bit for each enum claim */
    double command;  /* the start value, until a write is accepted or `control` has a value */
    double proposal; /* the value of a write that is neither accepted nor refused yet, or NAN */

    enum sync_state sync;
    double level;              /* the last value that the hardware was known to have, or NAN */
    int64_t written_ns;        /* when the latest write to the hardware began */
    struct setpoint last_sent; /* the setpoint of the latest write to the hardware */
    double furthest_sent;      /* the furthest from off sent since a write last succeeded, or NAN */
    double sending;            /* the value of the write in progress, or NAN */

    /* `level`, but never that of a write that was not accepted. May be NAN. */
    double confirmed;
    int64_t held_ns; /* until this has passed, `confirmed` shows a pulse that is over */
    struct switching switching;
    bool may_be_unaccepted; /* `level` may come from such a write */
    size_t old_pin_count;   /* pins that had its name before a reload, and are not safe yet */
    double old_pin_value;   /* the furthest from off that those pins may be */

    bool interlock_evaluated; /* its interlock has had a first result */
    bool control_evaluated;
    bool reads_itself; /* its logic does, through any number of blocks and outputs */
    enum pulse pulse;
    int64_t pulse_began_ns;
};

/* How urgently an output must be written, the most urgent first. */
enum need {
    NEED_SAFETY,      /* it must go to its safe value */
    NEED_FINAL_WRITE, /* it seems safe, and is written once more before its release */
    NEED_NOW,
    NEED_LATER, /* a ramp step, a retry, or a write that only confirms the value */
    NEED_NOTHING,
};

#define SLEW_STEP_MS 20

static inline bool output_has_safe_value(const struct point_config *config)
{
    return config->kind == POINT_OUTPUT && config->output->failsafe.word != FAILSAFE_HOLD;
}

static inline bool output_is_claimed(const struct output *output, enum claim claim)
{
    return output->claims >> claim & 1U;
}

static inline bool output_is_pulsing(const struct output *output)
{
    return output->pulse == PULSE_WAITING || output->pulse == PULSE_RUNNING;
}

struct output output_at_start(const struct point_config *config);

/* The highest claim that applies to the output. */
enum claim output_holder(const struct output *output, const struct point_config *config);
double output_target(const struct output *output, const struct point_config *config);
struct setpoint output_setpoint(const struct output *output, const struct point_config *config);
bool output_is_confirmed(const struct output *output, const struct point_config *config);
enum need output_need(const struct output *output, const struct point_config *config);

/*
 * Raises a claim that forces the safe value. It also replaces the command, so that the output does
 * not restart when the claim ends.
 */
void output_claim_safety(struct output *output, const struct point_config *config,
                         enum claim claim);

/* Replaces the command without a master's write, and ends any pulse. */
void output_override(struct output *output, double command);

/* Returns whichever value is further from off. Either may be NAN. */
double output_further_from_off(const struct point_config *config, double a, double b);

/*
 * The furthest from off that the output may be. It counts as on from when it is asked to go on
 * until its hardware has confirmed off.
 */
double output_worst_case(const struct output *output, const struct point_config *config);

/* True if the output is to go to its safe value or to leave it, and the hardware has yet to. */
bool output_is_switching(const struct output *output, const struct point_config *config);

/* Brings `confirmed` up to date. */
void output_confirm(struct output *output, const struct point_config *config);

/* True if the output must be read first, because its ramp has no known starting value. */
bool output_needs_read_back(const struct output *output, const struct point_config *config);

/*
 * Records the start of a write, and returns the value to send: the setpoint, or a step towards it.
 */
double output_begin_write(struct output *output, const struct point_config *config, int64_t now_ns);

/* Marks the hardware's value as unknown, so that it is written again. */
void output_invalidate(struct output *output);
