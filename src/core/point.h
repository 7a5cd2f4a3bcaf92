/* One point of the process image: its value and how far to trust it. The core's lock guards it. */
#pragma once

#include "model/config.h"
#include "model/quality.h"
#include "util/clock.h"

struct point {
    const struct point_config *config;
    double value;     /* an input's last good value, an output's target, a count; NAN if none yet */
    unsigned quality; /* every flag but QUALITY_STALE, which point_quality() adds */
    bool is_lost;     /* a counter whose saved count is unknown; it is faulted until it is preset */
    int64_t expires_ns;
    double raw; /* the latest reading, unfiltered, or what an output is driven to */
    double lowest;
    double highest;
    uint64_t pulses; /* a counter's total since the start, which no preset changes */
    int64_t last_pulse_ns;
    struct filter *filter;
};

/* An input starts stale, an output at its start value, and a counter at 0. */
void point_init(struct point *point, const struct point_config *config);
void point_release(struct point *point);

/* Gives the point a new config for the same hardware. An input's last sample is evaluated again. */
void point_reconfigure(struct point *point, const struct point_config *config, bool same_scaling,
                       int64_t now_ns);

void point_take_sample(struct point *point, double raw, int64_t now_ns);
void point_take_pulses(struct point *point, uint64_t pulses, int64_t last_pulse_ns, int64_t now_ns);

/* Until when a reading of this time is fresh. */
static inline int64_t point_expiry_ns(int period_ms, int stale_ms, int64_t read_ns)
{
    return period_ms ? read_ns + stale_ms * NS_PER_MS : NEVER;
}

/* The hardware answered: ends a fault, and keeps the point fresh. */
void point_refresh(struct point *point, int64_t now_ns);
void point_fault(struct point *point);

/* Replaces the start value of an output or counter, before its worker runs. */
void point_start_at(struct point *point, double value);

/* Sets an output's target or a counter's count. */
void point_set_value(struct point *point, double value);
void point_reset_extreme(struct point *point, enum field field);

/* The fast test for a fresh value with no flag. False for a system point, which has no sample. */
static inline bool point_is_good(const struct point *point, int64_t now_ns)
{
    return point->quality == 0 && now_ns <= point->expires_ns;
}

unsigned point_quality(const struct point *point, int64_t now_ns);

/* True if a point with this quality has no value to give. */
bool point_is_unusable(const struct point_config *config, unsigned quality);
