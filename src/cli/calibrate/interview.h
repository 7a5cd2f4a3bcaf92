/*
 * The questions of a calibration, until the readings pass or it must end. It fills the caller's
 * trial, and owns nothing else. Main thread only. At a terminal a mistake is asked about again;
 * elsewhere it is a failure, since every later line would answer the wrong question.
 */
#pragma once

#include "cli/calibrate/loan.h"

struct interview {
    struct subject *subject;
    struct console *console;
    struct loan *loan; /* NULL for an input */
    struct trial *trial;
    size_t samples;
    long timeout_s; /* for each answer about an output */
    bool agreed;    /* the output may move without a question */

    bool planned; /* or else the user names each value */
    size_t waiting_count;
    double waiting[OBSERVATIONS_MAX]; /* the last is next */
};

/* On success the trial is sorted, and has passed objections_check(). */
bool interview_hold(struct interview *interview, struct error *error);
