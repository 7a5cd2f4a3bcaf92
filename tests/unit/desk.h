/* Logic on a simulated clock: a core whose points are reached by name, with no hardware. */
#pragma once

#include "rig.h"

#define VARIABLE(name, initial)                                                                    \
    "{ name = \"" name "\"; adapter = \"variable\"; initial = " #initial "; },"
#define INPUT(name, value) "{ name = \"" name "\"; adapter = \"sim\"; value = " #value "; },"
#define FAULT INFINITY

/* The time of day at the start, which is that of a whole hour. */
#define DESK_START_S 1800000000

/* `points` is the inside of that list. There is one desk at a time. */
void desk_start(const char *points);
void desk_reload(const char *points);

/* What the disk has outlasts the first of these, and not the second. */
void desk_cut_power(void);
void desk_end(void);

/* As `rtuio set` does. The test fails if it is refused. */
void desk_set(const char *name, double value);
bool desk_try(const char *name, double value);
void desk_count_pulse(const char *name);

/* NAN if it has no good value. */
double desk_value(const char *name);

/* What `status` says of it in words. */
void assert_note(const char *name, const char *part);

void desk_pass(double seconds);
void desk_stall(double seconds); /* in which nothing is worked out */
void desk_set_clock_by(double seconds);
unsigned desk_saves(void);

#define assert_value(name, expected) assert_true(fabs(desk_value(name) - (expected)) < 1e-9)
#define assert_no_value(name) assert_true(isnan(desk_value(name)))
