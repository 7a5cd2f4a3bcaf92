/* Which of a demand controller's loads may run. */
#include <math.h>

#include "logic/demand.h"
#include "util/clock.h"

/* Credit is spread over at least this long, or an interval's last seconds would allow any power. */
#define HORIZON_MIN_S 15

/* A load is restored only if it can run for at least this long. */
#define RUN_MIN_S 60

/* The share of the rest of the interval for which the base is taken to be at its highest. */
#define RISE_SHARE 0.7

static const struct load_settings *settings_of(const struct block_instance *instance)
{
    return instance->point->settings;
}

static struct load *load_of(const struct block_instance *instance)
{
    return instance->state;
}

static double seconds_since_switch(const struct block_instance *instance, int64_t now_ns)
{
    return to_seconds(now_ns - load_of(instance)->since_ns);
}

static bool in_minimum_time(const struct block_instance *instance, int64_t now_ns)
{
    const struct load_settings *settings = settings_of(instance);
    const struct load *load = load_of(instance);
    double least_s = !load->is_on       ? settings->min_off_s
                     : load->is_overdue ? fmax(settings->min_on_s, RUN_MIN_S)
                                        : settings->min_on_s;
    return seconds_since_switch(instance, now_ns) < least_s;
}

static bool switch_to(struct block_instance *instance, bool on, int64_t now_ns)
{
    struct load *load = load_of(instance);
    if (load->is_on == on)
        return false;
    *load = (struct load){.is_initialised = true, .is_on = on, .since_ns = now_ns};
    return true;
}

double loads_running(struct loads loads)
{
    double power = 0;
    for (size_t i = 0; i < loads.count; i++)
        power += load_of(loads.instances[i])->is_on ? settings_of(loads.instances[i])->size : 0;
    return power;
}

double loads_overdue(struct loads loads)
{
    double power = 0;
    for (size_t i = 0; i < loads.count; i++)
        power +=
            load_of(loads.instances[i])->is_overdue ? settings_of(loads.instances[i])->size : 0;
    return power;
}

static bool run_overdue_loads(struct loads loads, int64_t now_ns)
{
    bool switched = false;
    for (size_t i = 0; i < loads.count; i++) {
        struct block_instance *instance = loads.instances[i];
        struct load *load = load_of(instance);
        int max_off_s = settings_of(instance)->max_off_s;
        load->is_overdue &= in_minimum_time(instance, now_ns);
        if (!load->is_on && max_off_s && seconds_since_switch(instance, now_ns) >= max_off_s) {
            switched |= switch_to(instance, true, now_ns);
            load->is_overdue = true;
        }
    }
    return switched;
}

/* If the base may rise above the mean that is left, the loads must first save up for that. */
static double power_limit_to_stay_on(struct budget budget)
{
    double mean = budget.target + budget.credit / fmax(budget.left_s, HORIZON_MIN_S);
    return fmin(mean, (mean - RISE_SHARE * budget.highest_base) / (1 - RISE_SHARE));
}

/* Credit ends with the interval, so it does not count for a load that must run beyond the end. */
static double power_limit_to_restore(struct budget budget, const struct load_settings *settings)
{
    double room = power_limit_to_stay_on(budget);
    if (budget.left_s < fmax(settings->min_on_s, RUN_MIN_S))
        room = fmin(room, budget.target);
    return room - budget.deadband;
}

/*
 * Allots power from the most important load down. Shedding a load sheds all below it, and a load
 * that cannot be restored keeps those below it off. Loads are restored one at a time.
 */
bool loads_fit(struct loads loads, double base, struct budget budget, bool may_restore,
               int64_t now_ns)
{
    bool switched = run_overdue_loads(loads, now_ns);
    bool may_stay = true;
    double taken = base;
    double reserved = 0; /* for loads that only wait for `min_off_s` to end */
    for (size_t i = 0; i < loads.count; i++) {
        if (load_of(loads.instances[i])->is_on && in_minimum_time(loads.instances[i], now_ns))
            taken += settings_of(loads.instances[i])->size;
    }
    for (size_t i = 0; i < loads.count; i++) {
        struct block_instance *instance = loads.instances[i];
        const struct load_settings *settings = settings_of(instance);
        bool is_on = load_of(instance)->is_on;
        if (in_minimum_time(instance, now_ns)) {
            reserved += is_on ? 0 : settings->size;
            load_of(instance)->off_reason = OFF_MINIMUM_TIME;
            continue;
        }
        if (is_on)
            may_stay &= taken + settings->size <= power_limit_to_stay_on(budget);
        bool fits = taken + reserved + settings->size <= power_limit_to_restore(budget, settings);
        bool runs = is_on ? may_stay : may_restore && !switched && fits;
        may_restore &= runs;
        switched |= switch_to(instance, runs, now_ns);
        taken += runs ? settings->size : 0;
        load_of(instance)->off_reason = fits ? OFF_NOT_ITS_TURN : OFF_NO_ROOM;
    }
    return switched;
}

void loads_restart(struct loads loads, int64_t now_ns)
{
    for (size_t i = 0; i < loads.count; i++)
        switch_to(loads.instances[i], false, now_ns);
}

/* Off is the safe state, so `min_on_s` does not delay it. */
bool loads_apply_no_reading(struct loads loads, bool may_restore, int64_t now_ns)
{
    bool switched = false;
    for (size_t i = 0; i < loads.count; i++) {
        struct block_instance *instance = loads.instances[i];
        int wanted = settings_of(instance)->no_reading;
        load_of(instance)->is_overdue &= in_minimum_time(instance, now_ns);
        if (wanted == NO_READING_OFF)
            switched |= switch_to(instance, false, now_ns);
        else if (wanted == NO_READING_ON && may_restore && !switched &&
                 !in_minimum_time(instance, now_ns))
            switched = switch_to(instance, true, now_ns);
        load_of(instance)->off_reason = OFF_BLIND;
    }
    return switched;
}
