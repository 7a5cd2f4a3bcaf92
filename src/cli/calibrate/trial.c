#include "cli/calibrate/trial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int compare_asked(const void *a, const void *b)
{
    double first = ((const struct observation *)a)->asked;
    double second = ((const struct observation *)b)->asked;
    return (first > second) - (first < second);
}

void trial_sort(struct trial *trial)
{
    qsort(trial->observations, trial->count, sizeof *trial->observations, compare_asked);
}

void trial_remove(struct trial *trial, size_t index)
{
    struct observation *gap = &trial->observations[index];
    memmove(gap, gap + 1, (--trial->count - index) * sizeof *gap);
}

struct range trial_values(const struct trial *trial)
{
    struct range values = {INFINITY, -INFINITY};
    for (size_t i = 0; i < trial->count; i++) {
        values.low = fmin(values.low, trial->observations[i].value);
        values.high = fmax(values.high, trial->observations[i].value);
    }
    return values;
}

double observation_error(const struct observation *observation, double slope)
{
    /* Rounding to a digit spreads evenly over its width. */
    return hypot(observation->raw.error * slope, observation->last_digit / sqrt(12));
}

struct straight straight_through(const struct observation *observations, size_t count)
{
    struct straight line = {0};
    for (size_t i = 0; i < count; i++) {
        line.mean_raw += observations[i].raw.mean / (double)count;
        line.mean_value += observations[i].value / (double)count;
    }
    double products = 0;
    for (size_t i = 0; i < count; i++) {
        double raw = observations[i].raw.mean - line.mean_raw;
        line.squares += raw * raw;
        products += raw * (observations[i].value - line.mean_value);
    }
    line.slope = products / line.squares;
    for (size_t i = 0; i < count; i++) {
        double residual = straight_value(&line, observations[i].raw.mean) - observations[i].value;
        line.worst = fmax(line.worst, fabs(residual));
    }
    return line;
}

double straight_value(const struct straight *line, double raw)
{
    return line->mean_value + line->slope * (raw - line->mean_raw);
}

double straight_raw(const struct straight *line, double value)
{
    return line->mean_raw + (value - line->mean_value) / line->slope;
}
