/*
 * The demand controller, which sheds loads to keep the mean power of each billing interval under a
 * limit. Its files share this header. Power is in kW, and energy in kW x seconds.
 *
 *   demand.c: reads the meter --> base_trend.c: how high the load that cannot be shed may go
 *                            +--> billing.c: what the interval has used, and may still use
 *                            +--> shedding.c: which loads fit into that
 *
 * The states of a controller and of its loads hold no pointers, since they outlive the process.
 */
#pragma once

#include "logic/block.h"

#define DEMAND_INTERVALS_MAX 60

struct demand_settings {
    struct formula limit;
    struct formula power;
    struct formula sync;
    const char *counter;
    double kwh_per_pulse;
    int timeout_s; /* 0: no pulses means no power, and is never a fault */
    int interval_s;
    int intervals;
    double margin_percent;
    int settle_s;
};

enum demand_input {
    DEMAND_LIMIT,
    DEMAND_POWER,
    DEMAND_SYNC,
};

/* The extra points that each controller has, in their order. */
enum demand_part {
    PART_BILLED,
    PART_PEAK,
    PART_PEAK_TIME,
    PART_BLIND,
    PART_OVERLOADED,
    DEMAND_PARTS,
};

extern const struct block demand_block;

enum no_reading {
    NO_READING_OFF,
    NO_READING_ON,
    NO_READING_HOLD,
};

struct load_settings {
    const char *controller;
    int priority;
    double size;
    int min_on_s;
    int min_off_s;
    int max_off_s; /* 0: no limit */
    int no_reading;
};

/* Why a load is off, for `status`. */
enum off_reason {
    OFF_UNEXPLAINED,
    OFF_MINIMUM_TIME,
    OFF_NOT_ITS_TURN,
    OFF_NO_ROOM,
    OFF_BLIND,
};

/* The private state of a load's block instance. */
struct load {
    bool is_initialised;
    bool is_on;
    bool is_overdue; /* it runs because of `max_off_s` */
    int64_t since_ns;
    enum off_reason off_reason;
};

/* How the base load, which cannot be shed, has behaved lately. Starts zeroed. */
struct base_trend {
    double watched_s;
    double recent;  /* the base without its short spikes */
    double lagging; /* follows the base more slowly than `recent` */
    double mean;
    double swing; /* the mean distance between `recent` and `lagging` */
};

/* Records that the base was `base` for `step_s`. */
void base_trend_add(struct base_trend *trend, const struct demand_settings *settings, double base,
                    double step_s);

/* The highest mean to expect of the base in the next intervals, if it is `base` now. */
double base_trend_highest(const struct base_trend *trend, double base);

/* The utility's billing intervals. Starts zeroed. */
struct billing {
    int64_t interval_ns;
    int64_t began_ns;
    int64_t end_ns;    /* when this interval is expected to end */
    int64_t unread_ns; /* time in this interval for which the energy is only estimated */
    double energy;

    /* The number of consecutive intervals, up to the last, that were measured whole. */
    size_t count;
    double means[DEMAND_INTERVALS_MAX]; /* mean powers, the latest first; NAN if unknown */
};

void billing_begin(struct billing *billing, const struct demand_settings *settings,
                   const struct block_inputs *in);

/* Counts `power` as an estimate for a time in which the meter was not read. */
void billing_estimate(struct billing *billing, double power, int64_t duration_ns);

/* Estimates a time in which the controller did not run. Returns true if an interval ended in it. */
bool billing_bridge_gap(struct billing *billing, double power, int64_t from_ns, int64_t now_ns);

/* Ends the interval if it is due, and then returns true. */
bool billing_advance(struct billing *billing, const struct demand_settings *settings,
                     const struct block_inputs *in, bool has_sync);

/* The billed demand: the mean of the last intervals, or NAN unless all were measured whole. */
double billing_demand(const struct billing *billing, const struct demand_settings *settings);

/* The billed demand at the end of this interval, if the power is `power` from now on. */
double billing_forecast(const struct billing *billing, const struct demand_settings *settings,
                        double power, int64_t now_ns);

/* What the rest of this interval may use. */
struct budget {
    double target; /* the mean power that this interval may have */
    double credit; /* the energy saved against `target` so far */
    double left_s;
    double highest_base;
    double deadband; /* a load is restored only with this much power to spare */
};

struct budget billing_budget(const struct billing *billing, const struct demand_settings *settings,
                             double limit, double highest_base, int64_t now_ns);

/* A controller's loads, the most important first. */
struct loads {
    struct block_instance **instances;
    size_t count;
};

/* The total size of the loads that are on. */
double loads_running(struct loads loads);

/* The total size of the loads that `max_off_s` forces on. */
double loads_overdue(struct loads loads);

/*
 * Sheds or restores loads to fit the budget. `base` is the power that cannot be shed. Returns true
 * if a load was switched.
 */
bool loads_fit(struct loads loads, double base, struct budget budget, bool may_restore,
               int64_t now_ns);

/* Records that the loads' outputs were safe until now, so that `min_off_s` protects each. */
void loads_restart(struct loads loads, int64_t now_ns);

/* Applies each load's `no_reading` key. Returns true if a load was switched. */
bool loads_apply_no_reading(struct loads loads, bool may_restore, int64_t now_ns);
