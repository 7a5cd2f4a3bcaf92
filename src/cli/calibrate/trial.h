/*
 * The readings of one calibration, and straight lines through them. Pure, for any thread; a trial
 * is a plain value, and nothing here fails.
 */
#pragma once

#include <stdbool.h>

#include "cli/calibrate/average.h"

#define OBSERVATIONS_MAX 32
#define NO_OBSERVATION OBSERVATIONS_MAX

struct range {
    double low;
    double high;
};

struct observation {
    double asked;      /* the known value of an input, or what an output was set to */
    double value;      /* the truth: the known value again, or what the meter showed */
    double last_digit; /* of the meter; 0 for an input */
    struct average raw;
};

enum shape {
    SHAPE_AUTO,
    SHAPE_LINE,
    SHAPE_CURVE,
};

struct trial {
    bool output;
    enum shape shape;
    struct range range; /* min and max; NAN if the point has none */
    struct range rails; /* the raw values at which the hardware ends; NAN where unknown */
    double raw_span;    /* from min to max by the scaling in force; 0 if there is none */
    size_t count;
    struct observation observations[OBSERVATIONS_MAX];
};

struct straight {
    double mean_raw;
    double mean_value;
    double slope;
    double squares; /* of the raw values about their mean */
    double worst;   /* the largest residual, in the point's unit */
};

/* By `asked`, which is the order that objections.h and fit.h need. */
void trial_sort(struct trial *trial);
void trial_remove(struct trial *trial, size_t index);

struct range trial_values(const struct trial *trial);

/* The standard error of one observation, in the point's unit. */
double observation_error(const struct observation *observation, double slope);

/* By least squares, through two or more. */
struct straight straight_through(const struct observation *observations, size_t count);
double straight_value(const struct straight *line, double raw);
double straight_raw(const struct straight *line, double value);

static inline double range_width(struct range range)
{
    return range.high - range.low;
}
