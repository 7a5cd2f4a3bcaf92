/* Warnings and hazards for points that are valid but probably wrong. */
#include <math.h>
#include <string.h>

#include "config/loader.h"
#include "model/adapter.h"
#include "model/scaling.h"
#include "model/validity.h"

static void check_safe_value(struct section *section, const struct point_config *point)
{
    double off = point_off_value(point);
    if (section_has(section, "failsafe"))
        return;
    if (point->initial != off)
        section_hazard(section, "initial",
                       "the output starts at %g, which is not off, so its safe value must be "
                       "stated. Add failsafe = %g for off, or failsafe = %g",
                       point->initial, off, point->initial);
    else if (point->max == 0)
        section_hazard(section, "failsafe",
                       "is left out, and either end of %g to 0 may be the safe one. Add failsafe "
                       "= 0, or failsafe = %g",
                       point->min, point->min);
}

static bool may_be_electrical(const char *unit)
{
    const char *const *bare =
        KEYS("", "A", "uA", "\u00B5A", "\u03BCA", "V", "VDC", "V DC", "mV", "volt", "volts");
    return word_index(bare, unit) != UNSET || strncasecmp(unit, "mA", 2) == 0;
}

static void check_wire_break(struct section *section, const struct point_config *point)
{
    const struct pairs *curve = &point->curve;
    double low = curve->count ? curve->items[0].x : point->min;
    if (point->wire_break != WIRE_BREAK_OFF && !validity_is_loop(point) && low <= 0)
        section_hazard(section, "wire_break",
                       "takes `min` for 4 mA and `max` for 20 mA, but this signal begins at %g, so "
                       "a broken wire reads as `min` and goes unnoticed. Take it out, or give the "
                       "reading at 4 mA as `raw_min` and the value there as `min`",
                       low);
    if (!section_has(section, "wire_break") && validity_is_loop(point) &&
        !validity_raw_is_loop(curve) && !may_be_electrical(point->unit))
        section_hazard(section, "wire_break",
                       "is left out, and %g to %g %s may be a loop or a plain range. Add "
                       "wire_break = \"fault\" for a loop, or else wire_break = \"off\"",
                       point->min, point->max, point->unit);
}

/*
 * Reports a range that the equipment's type cannot hold. The top may overshoot a little, as 256
 * does for a byte, but an unsigned type allows nothing below 0.
 */
static void check_type(struct section *section, const struct point_config *point)
{
    double at_min = scale_to_raw(&point->curve, point->min);
    double at_max = scale_to_raw(&point->curve, point->max);
    double slack = (point->highest_raw - point->lowest_raw) / 100;
    double least = point->lowest_raw == 0 ? -1e-9 : point->lowest_raw - slack;
    /* A calibrated input's offset and gain error may put its ends some way beyond the counts. */
    if (point->kind == POINT_INPUT && point->curve.count) {
        slack = fmax(slack, fabs(at_max - at_min) / 10);
        least = fmin(least, point->lowest_raw - fabs(at_max - at_min) / 10);
    }
    if (fmin(at_min, at_max) < least || fmax(at_min, at_max) > point->highest_raw + slack)
        section_hazard(
            section, "type",
            "holds only %.10g to %.10g, and the point's range needs %.10g to %.10g. Give "
            "the `type` that the equipment uses, or a range that fits",
            point->lowest_raw, point->highest_raw, at_min, at_max);
}

void check_point_mistakes(struct section *section, const struct point_config *point)
{
    if (point->kind == POINT_OUTPUT)
        check_safe_value(section, point);
    if (point->kind == POINT_INPUT && isfinite(point->min))
        check_wire_break(section, point);
    if (point->lowest_raw < point->highest_raw && isfinite(point->min))
        check_type(section, point);
    if (point->filter == FILTER_AVERAGE && point->driver->unit_range)
        section_hazard(section, "filter",
                       "an average makes a digital input read as on while any of its samples is. "
                       "Use \"median\"");
    if (point->output->slew_per_s > 0 && point->resolution == RESOLUTION_INTEGER &&
        point->driver->unit_range)
        section_hazard(section, "slew_per_s",
                       "a digital output cannot ramp, so this only delays it, after the write has "
                       "been acknowledged. Take it out");
}
