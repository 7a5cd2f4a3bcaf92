/* Which keys of a register go together, and what follows from them. */
#include <math.h>

#include "config/loader.h"
#include "model/encoding.h"

static bool check_scale(struct section *section, const struct register_config *row)
{
    if (row->field == FIELD_STATUS)
        return section_forbid(section, KEYS("span", "factor", "offset", "on_fault"),
                              "does not apply to the status field");
    if (fabs(row->factor) < 1e-30)
        return section_fail(section, "factor", "must not be 0");
    if (row->span == 0)
        return true;
    if (section_has(section, "factor"))
        return section_fail(section, "factor", "cannot stand beside `span`; use one of them");
    if (row->field == FIELD_RAW)
        return section_fail(section, "span", "does not apply to the raw field; use `factor`");
    if (!isfinite(row->point->min))
        return section_fail(section, "span", "needs `min` and `max` on point \"%s\"",
                            row->point->name);
    double top = row->span + row->offset;
    if (row->offset != 0 && (encoding_fit(row->type, row->offset) != row->offset ||
                             encoding_fit(row->type, top) != top))
        return section_fail(section, "offset",
                            "with `span`, the counts are %.10g to %.10g, which %s cannot hold",
                            row->offset, top, type_names[row->type]);
    if (encoding_fit(row->type, top) != top)
        return section_fail(section, "span",
                            "%.10g does not fit %s; it must be a whole number up "
                            "to %.10g",
                            row->span, type_names[row->type], encoding_fit(row->type, UINT32_MAX));
    return true;
}

bool register_complete(struct section *section, struct register_config *row, int table)
{
    if (table == TABLE_COIL || table == TABLE_DISCRETE) {
        row->type = TYPE_BIT;
        if (!section_forbid(section, KEYS("type", "order", "span", "factor", "offset"),
                            "applies only to `holding` and `input` registers"))
            return false;
    }
    row->width = encoding_width(row->type);

    if (row->on_fault.word == ON_FAULT_NAN && !encoding_is_real(row->type))
        return section_fail(section, "on_fault",
                            "\"nan\" needs type = \"float32\" or \"float64\"; a whole number can "
                            "have a marker such as %.0f",
                            encoding_fit(row->type, INFINITY));
    double substitute = row->on_fault.number;
    if (!isnan(substitute) && !encoding_is_real(row->type) &&
        encoding_fit(row->type, substitute) != substitute)
        return section_fail(section, "on_fault",
                            "%.10g does not fit the register; it must be a "
                            "whole number from %.10g to %.10g",
                            substitute, encoding_fit(row->type, -INFINITY),
                            encoding_fit(row->type, INFINITY));
    return check_scale(section, row);
}
