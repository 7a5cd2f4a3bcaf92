/*
 * How high the base load may go. Energy that a load has used cannot be taken back when the base
 * rises later in the same billing window, so the controller keeps a reserve. Its size follows from
 * how much the base has varied, so a steady plant gives nothing up.
 */
#include <math.h>

#include "logic/demand.h"

/* The time constants, in billing windows. */
#define RECENT_WINDOWS 0.1
#define LAGGING_WINDOWS 0.4
#define MEAN_WINDOWS 2
#define SWING_WINDOWS 16

/* The reserve, in swings. test_demand_month shows what another value costs. */
#define RESERVE_SWINGS 12

/* Moves an exponential average on by one step. */
static void smooth(double *average, double value, double step_s, double time_constant_s)
{
    *average += (value - *average) * -expm1(-step_s / time_constant_s);
}

void base_trend_add(struct base_trend *trend, const struct demand_settings *settings, double base,
                    double step_s)
{
    double window_s = (double)settings->interval_s * settings->intervals;
    if (trend->watched_s == 0)
        trend->recent = trend->lagging = trend->mean = base;
    trend->watched_s += step_s;
    smooth(&trend->recent, base, step_s, RECENT_WINDOWS * window_s);
    smooth(&trend->lagging, base, step_s, LAGGING_WINDOWS * window_s);
    smooth(&trend->mean, base, step_s, MEAN_WINDOWS * window_s);
    /* A variance would let one large step, such as the start of a shift, count for hours. */
    smooth(&trend->swing, fabs(trend->recent - trend->lagging), step_s, SWING_WINDOWS * window_s);
}

double base_trend_highest(const struct base_trend *trend, double base)
{
    return fmax(base, trend->mean) + RESERVE_SWINGS * trend->swing;
}
