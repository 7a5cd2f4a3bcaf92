/*
 * What the samples at one known value come to. Pure, for any thread; it owns nothing and cannot
 * fail.
 */
#pragma once

#include <stddef.h>

struct average {
    size_t count;    /* 0 for a number that was given, and not sampled */
    size_t distinct; /* how many different numbers were among the samples */
    double mean;
    double lowest;
    double highest;
    double deviation; /* of one sample */
    double error;     /* of the mean */
    double drift;     /* from the first half to the second; 0 if noise explains it */
};

/* `count` is at least 1. */
struct average average_of(const double *samples, size_t count);

struct average average_given(double number);
