/*
 * The model of the scan and of each block, after rtuio-logic(5). It knows what the devices
 * were asked and what they answered, the masters' requests and replies, and the disk. After each
 * event it works out every block afresh, and a master's read must then agree with it.
 */
#pragma once

#include "program.h"

/* A result takes this long to go round a circle of blocks. */
#define CIRCLE_NS (10 * MS)

#define RULE_OF(kind) (RULE_FIRST_BLOCK + (int)(kind)-KIND_CALC)

struct value {
    double number;   /* NAN unless it is good */
    bool is_awaited; /* it has no result yet, as at a start */
};

#define NO_GOOD_VALUE ((struct value){NAN, false})
#define AWAITED ((struct value){NAN, true})

/* How keys are read while logic sees only some of the outputs that one event has switched. */
enum view {
    VIEW_NOW,
    VIEW_BEFORE,
    VIEW_AFTER,
};

struct sides {
    bool differ; /* if not, every view has the point's present value */
    struct value before;
    struct value after;
};

/* What a block remembers. Each kind uses the fields that it needs. */
struct memory {
    double state;     /* 0 or 1, a total, a PID's output, or an output's command */
    bool is_lost;     /* the saved state that had it could not be read */
    bool is_written;  /* since it was last worked out */
    bool has_begun;   /* its keys have had a result */
    bool was_true;    /* its input or `manual`, when it was last worked out */
    bool is_running;  /* its inputs were good then */
    int64_t since_ns; /* when its time began to count */
    double rate;      /* of a total, a second; or a demand's highest power */
    double integral;
    double shown;     /* a total, as a master last read it */
    int64_t shown_ns; /* when that was last up to date */

    int64_t ended_ns; /* of a timer: when a crash stopped it, until it goes on */
    int64_t doubt_ns; /* of an off-delay: its time may have begun this much earlier */
    double to_save;
    int64_t changed_ns; /* when `to_save` last changed */

    double last_good;  /* of its results; NAN before the first */
    double in_circle;  /* the one that has gone round its circle; NAN before the first */
    int64_t passes_ns; /* of a circle's first block: when the next go round, or NEVER */
};

/* An output, as its pin and the replies show it. */
struct output_model {
    double target;
    bool is_starting;   /* its interlock has had no result yet */
    bool safe_may_stay; /* a write of its safe value was refused */
    int64_t changed_ns;
    int broken_rule; /* by what its probe shows, or 0 */

    unsigned
        partners;  /* the outputs that one event has switched, itself too; 0 once all are seen */
    bool is_mixed; /* logic has seen some of them switched */
    bool goes_on;
    struct value before;

    double taken; /* what the pin has, by its device's last answer; NAN after a failure */
    bool has_failed;
    bool is_being_sent;
    bool is_sending_target; /* and not the value of a write that may yet be refused */
    double confirmed;       /* the last that it has taken of the values that were its target */
};

/* The one write request that is open. */
struct write {
    bool is_open;
    unsigned points;
    double values[PLACES];
    int64_t came_ns;
};

struct model {
    struct value values[PLACES]; /* as logic sees them */
    struct sides sides[PLACES];
    struct memory memories[PLACES];
    struct output_model outputs[VARIABLES_AT]; /* by place */
    int64_t expires_ns[INPUTS]; /* when a sample goes stale, or a wait for one ends */
    unsigned failed_once;       /* the inputs whose first reading has failed */
    unsigned answered;          /* the inputs that have had a reading or a failure */
    int64_t grace_ns;           /* until then, a timer stands still while a key has no result */
    double probes_before[OUTPUTS];
    struct write write;
    struct registers read; /* what a master has just read */
    int64_t due_ns;        /* when something changes by time alone */
    int64_t trip_ns;       /* NEVER while the watchdog is off or has tripped */
    bool is_tripped;
    bool is_beyond;     /* the model cannot follow this history any further */
    unsigned unsettled; /* the outputs whose hardware may not have what logic sees */

    /* What the latest event was, which tells the rule that a wrong value breaks. */
    unsigned sampled;     /* the inputs of its exchange */
    unsigned accepted;    /* the points of its accepted write */
    unsigned moved;       /* the outputs to which that gives another target */
    unsigned was_running; /* the outputs that were not safe before it */
    bool is_answer;       /* from a device for an output, or to the master */
    bool is_refusal;
    bool is_unattended; /* no write has been accepted since a trip or a start */
};

extern struct model model;

static inline bool is_on(const struct memory *memory)
{
    return memory->state != 0;
}

static inline bool is_good(struct value value)
{
    return !isnan(value.number);
}

static inline bool is_true(struct value value)
{
    return is_good(value) && value.number != 0;
}

static inline struct value good_value(double number)
{
    return (struct value){number, false};
}

static inline void model_wake_by(int64_t due_ns)
{
    model.due_ns = earlier(model.due_ns, due_ns);
}

/* terms.c */
enum truth {
    SURELY_FALSE,
    MAYBE_TRUE,
    SURELY_TRUE,
};

bool circle_has_bad_input(unsigned circle);
struct value value_seen_by(int reader, int point);
struct value key_value(int reader, int key, enum view view);
enum truth key_truth(int reader, int key, enum view view); /* whatever the bad points are */

/* changeover_model.c */
void changeover_begin(void);
bool changeover_follow(unsigned retargeted); /* returns true if an output's sides have changed */
enum view changeover_view_of(int place);
void changeover_work_out(int place);

/* block_models.c, analog_models.c and demand_model.c. Each returns the block's result. */
struct value block_model(int place, enum view view);
void block_model_write(int place, double value);
struct value total_model(int place, struct value input);
struct value pid_model(int place, const struct value keys[KEYS_MAX]);
struct value demand_model(int place, const struct value keys[KEYS_MAX]);
struct value load_model(int place);

/* output_model.c */
void outputs_follow_probes(void);
void outputs_judge(void);
void outputs_judge_probes(void);
void output_judge_sending(int place, double value);
void output_note_answer(int place, double level);

/* state_model.c */
void state_model_start(int64_t ended_ns);
void state_model_judge(void);

/* scan_model.c */
void scan_model_start(void);
void scan_model_note_sample(int input, double value, int64_t began_ns);
void scan_model_note_reply(bool is_accepted);
void scan_model_feed(void);
void scan_model_note_reload(void);
bool scan_model_can_follow_reload(void);
bool scan_model_has_two_events(void);
bool scan_model_would_hold_itself(int place, double value);
void scan_model_judge(void);
