/*
 * From readings to the keys of the config, and the error that those leave. Pure, for any thread; a
 * fit is a plain value. It fails only where no keys would load.
 */
#pragma once

#include "cli/calibrate/trial.h"
#include "model/keys.h"

struct fit {
    bool is_curve;
    struct range range;
    size_t count;
    struct pair pairs[OBSERVATIONS_MAX + 4]; /* rounded as they are printed; raw values rise */
    struct range reach;                      /* the part of `range` that an output can come to */

    /* All in the point's unit. */
    double residual;   /* the largest; NAN where the shape must pass through every reading */
    double line_error; /* the residual of a straight line */
    double between;    /* of a curve, estimated from its bends; else NAN */
    double noise;      /* two standard errors, where they are largest within the range */
    size_t suspect;    /* the one reading that keeps the rest off a line, or NO_OBSERVATION */
};

/* The trial has passed objections_check(). `range` becomes min and max. */
bool fit_trial(const struct trial *trial, struct range range, struct fit *fit, struct error *error);

/* As the daemon will scale. */
double fit_value(const struct fit *fit, double raw);
double fit_raw(const struct fit *fit, double value);
