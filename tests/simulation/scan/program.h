/* A logic config in the simulation's own terms. It shares no type and no code with src/logic. */
#pragma once

#include "../world.h"

#define INPUTS 4
#define OUTPUTS 4
#define BLOCKS_MAX 8
#define KEYS_MAX 3
#define TERMS_MAX 11
#define VALUE_MAX 3 /* inputs, outputs and variables are whole numbers up to this */
#define STALE_MS 900
#define WRITE_TIMEOUT_MS 300
#define PID_MAX 4
#define PID_STEP_MS 250
#define DEMAND_INTERVALS 2 /* of a second each */

/* The places of a program's points. */
enum {
    OUTPUTS_AT = INPUTS,
    VARIABLES_AT = OUTPUTS_AT + OUTPUTS,
    BLOCKS_AT = VARIABLES_AT + VARIABLES,
    PLACES = BLOCKS_AT + BLOCKS_MAX,
};

enum kind {
    KIND_INPUT,
    KIND_OUTPUT,
    KIND_VARIABLE,
    KIND_CALC,
    KIND_ON_DELAY,
    KIND_OFF_DELAY,
    KIND_MIN_TIMES,
    KIND_HYSTERESIS,
    KIND_LATCH,
    KIND_TOTALISER,
    KIND_HOURS,
    KIND_PID,
    KIND_DEMAND,
    KIND_LOAD,
};

/* The places of the keys of an output and of a latch. program_text.c has those of the rest. */
enum {
    CONTROL,
    INTERLOCK,
    SET = 0,
    RESET,
};

enum term_kind {
    TERM_NUMBER,
    TERM_POINT,
    TERM_GOOD,     /* good(point) */
    TERM_VALUE_OR, /* value_or(point, number) */
    TERM_NOT,
    TERM_AND,
    TERM_OR,
    TERM_ABOVE,
    TERM_PLUS,
    TERM_DIVIDED,
    TERM_CHOICE,
};

/* An expression in prefix order: each term is followed by its operands. With none, it is absent. */
struct key_terms {
    struct term {
        enum term_kind kind;
        int point;
        double number;
    } terms[TERMS_MAX];
    int count;
    unsigned names; /* a bit for each point in it */
};

enum no_reading {
    BLIND_OFF,
    BLIND_ON,
    BLIND_HOLD,
};

struct program_point {
    enum kind kind;
    struct key_terms keys[KEYS_MAX];
    bool restore;
    bool is_reversed; /* a latch where reset wins, or a hysteresis or a PID that cools */
    int initial;
    int device;
    double kp, ki;
    int min_on_s, min_off_s;
    enum no_reading no_reading;

    unsigned reads;  /* the points that its result depends on, through any blocks */
    unsigned circle; /* the blocks that share a circle with it that passes through no output */

    /* Which way it acts on outputs. The manual leaves an unclear case to rtuio, so this is its
     * word. */
    bool rise_may_start, fall_may_start;
};

/* Every output's safe value is 0. A demand controller is followed by its two loads. */
struct program {
    struct program_point points[PLACES];
    int count;
    int demand;          /* its place, or 0 */
    int order[PLACES];   /* each block comes after what it reads */
    int holding[PLACES]; /* the points that a master can write, by address */
    int holding_count;
    int watchdog_ms;
    bool watches_outputs; /* its keys mostly name outputs, and a trip often switches several */
};

extern struct program program;

/*
 * The input registers have a float64 for each of these. A probe is a `calc` that shows what logic
 * sees of an output: its value, PROBE_BAD, or no good value while it has no result yet.
 */
struct registers {
    double points[PLACES];
    double probes[OUTPUTS];
    double blind, billed, peak;
};

#define PROBE_BAD (-1)

#define ALL_OUTPUTS (bit(VARIABLES_AT) - bit(OUTPUTS_AT))
#define EACH_OUTPUT(it) for (int(it) = OUTPUTS_AT; (it) < VARIABLES_AT; (it)++)

static inline unsigned bit(int point)
{
    return 1U << point;
}

static inline bool is_timer(enum kind kind)
{
    return kind >= KIND_ON_DELAY && kind <= KIND_MIN_TIMES;
}

static inline bool is_total(enum kind kind)
{
    return kind == KIND_TOTALISER || kind == KIND_HOURS;
}

static inline int operand_count(enum term_kind kind)
{
    return kind < TERM_NOT ? 0 : kind == TERM_NOT ? 1 : kind == TERM_CHOICE ? 3 : 2;
}

/* program.c */
void program_choose(void);
void program_edit(void);
unsigned program_reads_of(int place,
                          int key); /* the points that it depends on, through any blocks */

/* program_text.c */
const char *program_name_of(int point);
struct config *program_load(void);
