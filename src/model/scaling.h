/*
 * Between an adapter's unit and a point's. Beyond its ends, a curve goes on straight. Pure
 * functions, for any thread.
 */
#pragma once

#include "model/keys.h"

double scale_to_value(const struct pairs *curve, double raw);

/* The curve must only rise or only fall, as the loader demands of outputs. */
double scale_to_raw(const struct pairs *curve, double value);

/* Whether a signal from `low` to `high` begins at a fifth, as 4-20 mA and 1-5 V do. */
bool has_live_zero(double low, double high);
