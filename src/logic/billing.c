/* The billing intervals, over which the utility measures demand. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "logic/demand.h"
#include "util/clock.h"

/*
 * An interval counts as measured whole if it is unread for at most its length divided by this. Its
 * length may be wrong by twice as much.
 */
#define TOLERANCE_SHARE 50

/* A sync pulse within the interval's length divided by this after an end does not end another. */
#define SYNC_DEBOUNCE_SHARE 10

#define DEADBAND_SHARE 0.02

static int64_t tolerance_ns(const struct billing *billing)
{
    return billing->interval_ns / TOLERANCE_SHARE;
}

static int64_t next_by_clock(const struct billing *billing, const struct block_inputs *in)
{
    return in->now_ns + billing->interval_ns - in->wall_ns % billing->interval_ns;
}

void billing_begin(struct billing *billing, const struct demand_settings *settings,
                   const struct block_inputs *in)
{
    *billing =
        (struct billing){.interval_ns = settings->interval_s * NS_PER_S, .began_ns = in->now_ns};
    billing->end_ns = next_by_clock(billing, in);
    for (size_t i = 0; i < DEMAND_INTERVALS_MAX; i++)
        billing->means[i] = NAN;
}

static void record_mean(struct billing *billing, double mean)
{
    memmove(billing->means + 1, billing->means, sizeof billing->means - sizeof *billing->means);
    billing->means[0] = mean;
}

/*
 * Records the interval's mean power. An interval that was cut short does not count as a whole one.
 */
static void end_interval(struct billing *billing, int64_t now_ns)
{
    int64_t length_ns = now_ns - billing->began_ns;
    bool is_whole = llabs(length_ns - billing->interval_ns) <= 2 * tolerance_ns(billing) &&
                    billing->unread_ns <= tolerance_ns(billing);
    billing->count = is_whole ? billing->count + 1 : 0;
    record_mean(billing, length_ns >= billing->interval_ns / 2
                             ? billing->energy / to_seconds(length_ns)
                             : NAN);
    billing->began_ns = now_ns;
    billing->unread_ns = 0;
    billing->energy = 0;
}

void billing_estimate(struct billing *billing, double power, int64_t duration_ns)
{
    billing->energy += power * to_seconds(duration_ns);
    billing->unread_ns += duration_ns;
}

/* `power` is too old to say anything once a whole interval has passed, so that time is unknown. */
bool billing_bridge_gap(struct billing *billing, double power, int64_t from_ns, int64_t now_ns)
{
    if (now_ns < billing->end_ns) {
        billing_estimate(billing, power, now_ns - from_ns);
        return false;
    }
    int64_t ended_ns = later(billing->end_ns, from_ns); /* it may have waited for a sync pulse */
    int64_t missed = (now_ns - billing->end_ns) / billing->interval_ns;
    billing_estimate(billing, power, ended_ns - from_ns);
    end_interval(billing, ended_ns);
    billing->end_ns += (missed + 1) * billing->interval_ns;
    for (int64_t i = 0; i < missed && i < DEMAND_INTERVALS_MAX; i++)
        record_mean(billing, NAN);
    if (missed) {
        billing->count = 0;
        billing->began_ns = now_ns;
    }
    billing_estimate(billing, power, now_ns - billing->began_ns);
    return true;
}

/* Returns true if the interval is over. The clock may be set, so each step recomputes the end. */
static bool follow_clock(struct billing *billing, const struct block_inputs *in)
{
    int64_t end_ns = next_by_clock(billing, in);
    bool is_over = end_ns - billing->end_ns > billing->interval_ns / 2;
    billing->end_ns = end_ns;
    return is_over;
}

/*
 * Returns true if the interval is over. If a sync pulse is missed, the intervals keep their rhythm.
 */
static bool follow_meter(struct billing *billing, int64_t now_ns, bool has_sync)
{
    if (has_sync) {
        billing->end_ns = now_ns + billing->interval_ns;
        return now_ns - billing->began_ns >= billing->interval_ns / SYNC_DEBOUNCE_SHARE;
    }
    if (now_ns < billing->end_ns + tolerance_ns(billing))
        return false;
    billing->end_ns +=
        (1 + (now_ns - billing->end_ns) / billing->interval_ns) * billing->interval_ns;
    return true;
}

bool billing_advance(struct billing *billing, const struct demand_settings *settings,
                     const struct block_inputs *in, bool has_sync)
{
    bool is_over = settings->sync.text ? follow_meter(billing, in->now_ns, has_sync)
                                       : follow_clock(billing, in);
    if (is_over)
        end_interval(billing, in->now_ns);
    return is_over;
}

static double sum_of_last(const struct billing *billing, int count, double unknown)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += isnan(billing->means[i]) ? unknown : billing->means[i];
    return sum;
}

double billing_demand(const struct billing *billing, const struct demand_settings *settings)
{
    return billing->count >= (size_t)settings->intervals
               ? sum_of_last(billing, settings->intervals, NAN) / settings->intervals
               : NAN;
}

static double seconds_left(const struct billing *billing, int64_t now_ns)
{
    return to_seconds(later(billing->end_ns - now_ns, 1));
}

double billing_forecast(const struct billing *billing, const struct demand_settings *settings,
                        double power, int64_t now_ns)
{
    double left_s = seconds_left(billing, now_ns);
    double mean =
        (billing->energy + power * left_s) / (to_seconds(now_ns - billing->began_ns) + left_s);
    return (sum_of_last(billing, settings->intervals - 1, mean) + mean) / settings->intervals;
}

/*
 * No interval's target is above the limit. A low interval could offset a high one for now, but it
 * later drops out of the sliding window, and the next ones would then be forced low.
 *
 * This interval is part of several windows. Each must stay under the limit even if the base is at
 * its highest in the intervals that are still to come.
 */
struct budget billing_budget(const struct billing *billing, const struct demand_settings *settings,
                             double limit, double highest_base, int64_t now_ns)
{
    double limit_with_margin = limit - fabs(limit) * settings->margin_percent / 100;
    double target = limit_with_margin;
    for (int past = 0; past < settings->intervals; past++) {
        double others = sum_of_last(billing, past, limit_with_margin) +
                        (settings->intervals - 1 - past) * highest_base;
        target = fmin(target, limit_with_margin * settings->intervals - others);
    }
    return (struct budget){
        target, target * to_seconds(now_ns - billing->began_ns) - billing->energy,
        seconds_left(billing, now_ns), highest_base, fabs(limit) * DEADBAND_SHARE};
}
