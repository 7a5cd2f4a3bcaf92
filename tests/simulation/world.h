/*
 * A seeded world around the real core: devices, a disk and masters on a simulated clock, and a
 * model of what the rules for outputs demand. All values are raw, as the pins have them.
 *
 * The model and the rules see the core only from outside: what a master would read, the replies,
 * the calls to the devices, the disk, and the concerns that `status` lists.
 */
#pragma once

#include <math.h>

#include "core/job.h"
#include "core/transaction.h"
#include "modbus/slave.h"
#include "situations.h"
#include "util/clock.h"

#define DEVICES 3
#define PINS_EACH 4
enum {
    PINS = DEVICES * PINS_EACH
};
#define VARIABLES 2
#define DISK_COPIES 2
#define SLOTS_MAX (2 * PINS + VARIABLES + 3 * DEVICES)
#define RAW_MAX 255
#define TCP_MASTERS 3
#define OBSERVER (1 + TCP_MASTERS)
#define REQUESTS_MAX 24
#define PARTS_MAX 6
#define MS NS_PER_MS
#define INPUT_PERIOD_MS 200
#define OUTPUT_PERIOD_MS 500

/* After this, a device that works again has been retried and checked. */
#define RECOVERY_NS (1700 * MS)

/* An interlock may hold its output for this long after its last cause. */
#define RELEASE_NS (120 * MS)

/* Whom the core can wake. Each device's worker has a number, from BELL_WORKERS on. */
enum wakeup_fd {
    BELL_CLOCK,
    BELL_DISK,
    BELL_NEWS,
    BELL_MASTERS,
    BELL_WORKERS,
};

/* Beyond the nine of docs/outputs.md. */
enum logic_rule {
    RULE_INTERLOCK = 10,
    RULE_NO_RESTART,
    RULE_CONTROL,
    RULE_PULSE,
    RULE_VARIABLE,
    RULE_WHOLE_EVENT,   /* no block or reader ever sees part of an event */
    RULE_REFUSED_WRITE, /* a refused write changes no block */
    RULE_NO_SELF_START, /* no output comes on because of a trip, a restart or lost state alone */
    RULE_CONFIRMED,     /* an output's name means its confirmed value */
    RULE_CIRCLE,
    RULE_FIRST_BLOCK, /* each kind of block has a number, in the order of scan/program.h */
};

/* What an expression names: nothing, a variable, or a device's input. */
enum {
    NO_SIGNAL,
    FIRST_VARIABLE,
    FIRST_INPUT = FIRST_VARIABLE + VARIABLES,
    SIGNALS = FIRST_INPUT + DEVICES,
};

/* An output's keys for logic. They go with its name, on whichever pin that is. */
struct logic {
    bool opposed;  /* it and the neighbouring name are forward and reverse */
    int interlock; /* a signal that interlocks it too */
    bool by_calc;
    bool keep;
    int control; /* a signal */
    int pulse_ms;
    bool edge;
};

/* What a config says of one pin. */
struct spec {
    bool used;
    int name;
    bool hold;
    bool restore;
    int safe;
    int initial;
    int slew_per_s;
    int scale;   /* the point's unit for one raw step */
    int variant; /* a key of the adapter that does not change which pin it is */
    struct logic logic;
};

enum slot_kind {
    SLOT_OUTPUT,
    SLOT_SETTING,
    SLOT_COMMAND,
    SLOT_INPUT,
    SLOT_VARIABLE,
};

/* A holding register: a pin, a variable, or a device's setting, command or input. */
struct slot {
    enum slot_kind kind;
    int index;
};

/* A config in the simulation's own terms. sim_config_build() makes the core's from it. */
struct sim_config {
    struct spec pins[PINS];
    struct logic logic[PINS]; /* by name */
    bool has_logic;
    int watchdog_ms;
    int timeout_ms;
    unsigned fed_by;
    struct slot slots[SLOTS_MAX]; /* by address; the outputs first */
    size_t addresses[PINS];
    int output_count;
    int slot_count;
};

/* How a device or the disk behaves just now. */
enum condition {
    CONDITION_GOOD,
    CONDITION_SLOW,
    CONDITION_HUNG,
    CONDITION_FLAKY, /* a call that fails may have acted */
    CONDITION_GONE,  /* a device loses its outputs; a disk is full */
    CONDITION_COUNT,
};

/* What a device and the disk have in common: calls that take time and can fail. */
struct hardware {
    enum condition condition;
    int64_t condition_ns; /* since when it has been so */
    int64_t healthy_ns;   /* since when all of its calls have been quick and good; NEVER if they are
                             not */
    int64_t working_ns;   /* the same, where slow ones count too */
    int64_t done_ns;      /* when the call under way ends; NEVER while it hangs */
    int64_t began_ns;
    bool busy;
    bool woken;
};

/* Whether the daemon is responsible for a pin. It abandons one that it cannot make safe. */
enum ownership {
    PIN_UNUSED,
    PIN_OWNED,
    PIN_RELEASING,
    PIN_ABANDONED,
};

#define COMMANDS_MAX 16
#define ANY_COMMAND NAN

/* What the model knows of an output with `pulse_start = "edge"`. */
enum edge {
    EDGE_UNKNOWN,
    EDGE_ARMED, /* the next write of another value than `initial` starts a pulse */
    EDGE_SPENT, /* such a write is ignored */
};

/*
 * An output's command is the value that it has unless its interlock holds it. Nobody outside can
 * see that during a hold, so the model keeps every command that the rules allow, and narrows them
 * down by what a master reads.
 */
struct logic_model {
    double commands[COMMANDS_MAX];
    int command_count;
    bool may_be_deferred; /* it may be a start value or a kept write, which outlasts a hold */
    bool is_fresh;        /* a reply or a reload has given commands since the pin was last judged */
    bool was_held;        /* its interlock surely held when it was last judged */
    bool is_kept;         /* and has done so since before its last write */
    bool was_stopped;     /* its interlock is the cause of its present target */
    bool is_awaited;      /* logic has yet to get its first value */
    int64_t cause_ns;     /* when its interlock last had any cause to hold it */

    enum edge edge;
    bool pulse_may_wait;     /* for the hardware, as a kept one does */
    int64_t earliest_end_ns; /* of its pulse */
    int64_t latest_end_ns;   /* NEVER if it has none */
    int64_t pulse_ended_ns;  /* when its last pulse ended, or its interlock last acted */
};

struct pin {
    /* The hardware. */
    double level;
    double written; /* the last value that a write put there */
    int64_t written_ns;
    bool reset;       /* it has lost that value since */
    bool reset_shown; /* and a call has failed since */
    bool opened;
    double slew_allowance; /* how far slew_per_s lets it move just now */
    int64_t write_began_ns;
    int64_t called_ns; /* when its device last ended a read or a write of it */

    /* The model. */
    enum ownership ownership;
    struct spec spec;
    double target;
    double kept;    /* what the saved state must have for it, or NAN */
    bool tripped;   /* by the watchdog, and not written since */
    bool commanded; /* a master has written it */
    bool kept_unsure;
    bool safe_write_due; /* it must go to its safe value, and no write has begun since */
    bool safe_may_stay;  /* a safe value was refused, and may yet become the target */
    int old_owners;      /* earlier owners that have yet to let it go */
    int refused_safe;
    bool refused_in_a_queue;
    int64_t owned_ns;
    int64_t opened_ns;
    int64_t refused_came_ns;
    int64_t refused_ns;
    int64_t changed_ns;
    int64_t left_ns;

    struct logic_model logic;
};

/* A value that a device keeps, and that a refused write must put back. */
struct sim_setting {
    double value;
    double accepted_value; /* that of the last acknowledged write, or of a change by hand */
    double earlier[16];    /* what it had right before each write since the accepted one */
    int earlier_count;
    int64_t changed_ns;
};

struct sim_device {
    struct hardware hardware;
    bool readable; /* an item of `devices`, whose outputs can be read before they are written */
    bool grouped;  /* all of its pins but the last change in one operation */
    struct sim_setting setting;
    int input;
    int64_t sampled_ns;
    struct device *core_device; /* NULL unless it has a worker */
    struct job *job;
};

struct disk {
    struct hardware hardware;
    struct state file;
    struct state writing;
    int damaged_copies;
    double values[PINS]; /* those of `file` for the outputs "a" and on, in the points' units */
    enum save_kind kind;
    int saves_begun;
    int lag_until_save[PINS]; /* by name: the number of the first save that must put it right */
    int saves_right;
    int64_t lag_began_ns;
};

/* One register of a request. */
struct part {
    struct slot slot;
    double value;
    double other_base; /* of a mask write, if a refused safe value changed it meanwhile */
    int send_count;
    int safe; /* these two, as the pin had them when the request came */
    bool hold;
    bool slewed;
};

struct request {
    bool open;
    int number;
    int master; /* 0 is the serial line, then TCP, then local */
    enum request_source source;
    bool broadcast;
    uint8_t function;
    unsigned and_mask;
    struct part parts[PARTS_MAX]; /* what it writes, or else reads */
    int part_count;
    int64_t came_ns;
    int64_t deadline_ns;
    int trips;
    int saves_before; /* how many the disk had begun when it came */
    bool disturbed;   /* by another request, a reload, a trip or a stop */
    bool reloaded;
    struct transaction *transaction; /* only masters.c looks into this */
};

struct local_write {
    struct transaction transaction;
    int name;
    double value;
};

enum phase {
    PHASE_RUNNING,
    PHASE_STOPPING,
};

struct world {
    uint64_t seed;
    uint64_t random_state;
    bool tracing;
    int64_t now_ns;
    int64_t alarm_ns;
    enum phase phase;
    int64_t phase_ns;
    int64_t reloaded_ns;
    int usual_latency_ms;

    struct sim_config config;
    struct pin pins[PINS];
    struct sim_device devices[DEVICES];
    struct disk disk;
    struct slave slaves[OBSERVER + 1];
    struct diagnostics diagnostics; /* the serial line has only the main unit */
    struct local_write local;
    struct request requests[REQUESTS_MAX];
    size_t requests_used; /* none is open from this place on */
    int request_count;
    bool masters_woken;
    int64_t flood_until_ns;

    double variables[VARIABLES];
    bool watchdog_expired;
    int trips;
    int64_t fed_ns;
};

/* There is one history at a time, and a broken rule ends the process. */
extern struct world world;
extern struct core core;

#define EACH(type, it, items, count) for (type(*(it)) = (items); (it) < (items) + (count); (it)++)
#define EACH_REQUEST(it) EACH(struct request, it, world.requests, world.requests_used)
#define EACH_PIN(it) EACH(struct pin, it, world.pins, PINS)
#define EACH_DEVICE(it) EACH(struct sim_device, it, world.devices, DEVICES)

static inline bool near(double a, double b)
{
    return fabs(a - b) < 1e-6 || (isnan(a) && isnan(b));
}

static inline struct sim_device *device_of(const struct pin *pin)
{
    return &world.devices[(pin - world.pins) / PINS_EACH];
}

static inline int number_of(const struct pin *pin)
{
    return (int)(pin - world.pins);
}

static inline bool has_interlock(const struct spec *spec)
{
    return spec->logic.opposed || spec->logic.interlock;
}

static inline bool has_logic(const struct spec *spec)
{
    return has_interlock(spec) || spec->logic.control || spec->logic.pulse_ms;
}

/* Whether hardware that a reload has removed has had its time to take its safe value. */
static inline bool is_overdue(const struct pin *pin)
{
    return world.now_ns >= pin->left_ns + 10 * NS_PER_S;
}

static inline bool is_write(const struct request *request)
{
    return request->function != FC_READ_HOLDING_REGISTERS;
}

/* main.c */
int random_below(int limit);
bool chance(int percent);
void print_trace(const char *format, ...) PRINTF_LIKE(1);
#define trace(...) (world.tracing ? print_trace(__VA_ARGS__) : (void)0)
void report_violation(int rule, const char *format, ...) PRINTF_LIKE(2) __attribute__((noreturn));
#define require(truth, ...) ((truth) ? (void)0 : report_violation(__VA_ARGS__))

/* configs.c */
extern const struct driver simulated_driver;
struct sim_config sim_config_random(void);
struct sim_config sim_config_edited(struct sim_config sim);
void sim_config_lay_out(struct sim_config *sim);
struct config *sim_config_build(const struct sim_config *sim,
                                struct hardware_id hardware_ids[SLOTS_MAX]);
struct slot slot_of_point(const struct point_config *point);
struct slot slot_of_channel(const char *channel);
bool pins_share_group(int a, int b);

/* logic_configs.c */
void logic_choose(struct sim_config *sim, int name);
void logic_lay_out(struct sim_config *sim);
void logic_describe(const struct sim_config *sim, struct config *config,
                    struct hardware_id *hardware_ids);

/* logic_model.c */
bool command_is_allowed(const struct logic_model *model, double command);
void command_allow(struct logic_model *model, double command);
void command_allow_only(struct logic_model *model, double command);
void logic_note_pulse_end(struct logic_model *model);
void logic_note_safe_state(struct pin *pin);
void logic_note_keys(struct pin *pin, const struct spec *old);
void logic_note_acceptance(const struct request *request, const struct part *part);

/* logic_rules.c */
bool logic_may_hold(const struct pin *pin);
bool logic_may_refuse(const struct request *request, const struct part *part);
void logic_note_first_value(struct pin *pin, double shown);
void logic_judge_pin(struct pin *pin, double shown);
void logic_judge_move(const struct pin *pin, double raw);
void logic_note_variable(int index, double value);
void logic_judge_variables(void);

/* hardware.c */
void hardware_choose(void);
void hardware_begin_call(struct hardware *hardware);
bool hardware_end_call(struct hardware *hardware, bool *acts);
void hardware_cut_off(struct hardware *hardware);
void hardware_set_condition(struct hardware *hardware, enum condition condition);
void device_set_condition(struct sim_device *device, enum condition condition);
int64_t device_due_ns(const struct sim_device *device);
struct job *device_take_job(struct sim_device *device);
void device_step(struct sim_device *device);
void hardware_crash(void);

/* disk.c */
const struct saved_value *disk_find(const char *name);
struct state disk_load(void);
int64_t disk_due_ns(void);
void disk_step(void);
void disk_crash(void);
void disk_erase(void);

/* masters.c */
void master_act(int master);
bool reply_is_ready(const struct request *request);
bool reply_is_acknowledgement(const struct request *request);
void masters_collect(void);
void masters_forget(void);

/* process.c */
void process_begin(struct state *saved, bool can_save);
void process_apply_config(struct config *config, const struct hardware_id *hardware_ids,
                          const struct hardware_id *old_hardware_ids, bool keeps_runtime_state);
void process_clear_runtime_directory(void);
void process_start_workers(void);
void process_deliver_wakeups(void);
void process_end(void);

/* observer.c. A history of outputs has an input register for each of these fields of each slot. */
enum observed {
    OBSERVED_VALUE, /* the last good one */
    OBSERVED_STATUS,
    OBSERVED_RAW,
    OBSERVED_FIELDS,
};

void observer_keep_answers(bool keeps);
double observe(size_t address, enum observed field);
bool observer_read(size_t first, double *values, size_t count);

/* history.c and scan/history.c */
void output_history_run(void);
void scan_history_run(void);
void after_core_call(void);

/* model.c */
bool model_trip_is_due(void);
void model_advance(void);
void model_feed(enum request_source source);
void model_start(void);
void model_adopt(const struct sim_config *sim);
void model_retire(struct pin *pin);
void model_allow_disk_lag(int name);

/* replies.c */
void model_note_request(struct request *request);
void model_note_answer(struct request *request, enum exception exception, const uint8_t *data);
void model_follow_retention(struct pin *pin, double shown);
bool model_permits(const struct request *request);
double model_value_of(const struct request *request, const struct part *part, double base);
struct part *part_for(struct request *request, enum slot_kind kind, int index);

/* job_rules.c and state_rules.c */
void rules_judge_job(struct sim_device *device, const struct job *job);
void rules_judge_wait(const struct sim_device *device, int64_t until_ns);
void rules_judge_write(struct pin *pin, const struct io_request *io, int64_t began_ns);
void rules_judge_state(void);
void rules_judge_stop(void);
bool is_being_written(enum slot_kind kind, int index);
double read_target(const struct pin *pin);
