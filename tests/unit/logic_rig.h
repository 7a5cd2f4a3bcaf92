/*
 * A test rig for logic: a core on a simulated clock, with no hardware. Points are reached by name.
 */
#pragma once

#include "core/transaction.h"
#include "rig.h"

#define VARIABLE(name, initial)                                                                    \
    "{ name = \"" name "\"; adapter = \"variable\"; initial = " #initial "; },"
#define INPUT(name, value) "{ name = \"" name "\"; adapter = \"sim\"; value = " #value "; },"
#define FAULT INFINITY

/* The wall-clock time at the start, on a whole hour. */
#define LOGIC_START_S 1800000000

/* `points` is the content of the config's `points` list. Only one core runs at a time. */
void logic_start(const char *points);
void logic_reload(const char *points);

/* Both stop the core. The saved state survives logic_cut_power(), and logic_stop() erases it. */
void logic_cut_power(void);
void logic_stop(void);

/* As logic_start(), but with a runtime state, which logic_crash() starts again from. */
void logic_start_with_runtime_state(const char *points);
void logic_crash(double gap_s, const char *points);

enum logic_disk {
    DISK_GOOD,
    DISK_FULL,
    DISK_HUNG,
};

void logic_set_disk(enum logic_disk condition);

/* The next start finds that neither copy of the saved state can be read. */
void logic_lose_saved_state(void);
const char *logic_saved_text(void);
void logic_set_saved_text(char *text); /* takes ownership */

/* A request that may have to wait. Set `names` and `values`; `transaction` tells the outcome. */
struct logic_request {
    struct transaction transaction;
    const char *names[3];
    double values[3];
};

void logic_submit(struct logic_request *request);

/* These write as `rtuio set` does. logic_set() fails the test if the write is refused. */
void logic_set(const char *name, double value);
bool logic_try_set(const char *name, double value);
void logic_count_pulse(const char *name);

/* The output's hardware is found not to have its value. */
void logic_lose_output(const char *name);

/* While paused, only `sim` points are read and written. Do not write to the others. */
void logic_pause_hardware(bool is_paused);

/* What an output's hardware has. */
double logic_level(const char *name);

/* The point's value, or NAN if it has no good value. */
double logic_value(const char *name);

/* Asserts that the point's note in `status` contains `part`. */
void assert_note(const char *name, const char *part);

void logic_run_for(double seconds);
void logic_stall(double seconds); /* advances the clock without running the core */
void logic_shift_clock(double seconds);
unsigned logic_save_count(void);

#define assert_value(name, expected) assert_true(fabs(logic_value(name) - (expected)) < 1e-9)
#define assert_no_value(name) assert_true(isnan(logic_value(name)))
