/*
 * One averaged reading of an input. It keeps nothing between calls. Main thread only. It fails on a
 * fault, a stale point, a reload or a signal.
 */
#pragma once

#include "cli/calibrate/console.h"
#include "cli/calibrate/subject.h"

#define SAMPLES_MIN 4
#define SAMPLES_MAX 1000

/* With a `count` of 0, the point's period decides. */
bool gathering_take(struct subject *subject, struct console *console, size_t count,
                    struct average *average, struct error *error);
