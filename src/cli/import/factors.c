/* A row's factor and offset, from its scales, its resolution, its unit or its remarks. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/import/figures.h"
#include "cli/import/scales.h"

#define MULTIPLIER "multipl|mult\\b"
#define DIVISOR "divi|teiler"
#define FRACTIONAL "[0-9][.,][0-9]{1,2}([^0-9]|$)"
#define STEP "(0[.,][0-9]+|10+|10\\^-?[0-9])"
#define POWER_MAX 9

/* `sense` is set where the cell itself tells it. */
static bool parse_scale(struct reading *reading, const char *cell, double *scale, int *sense)
{
    struct parts parts;
    if (dissect(cell, "^(x|×|\\*)? ?10 ?\\^ ?\\(?(-?[0-9]{1,2})\\)?$", &parts)) {
        *scale = pow(10, strtod(parts.at[2], NULL));
        return true;
    }
    if (dissect(cell, "^(1 ?/|(raw|value|x)? ?(/|÷)|div(ided?)?( by)?) ?([0-9].*)$", &parts)) {
        *sense = SCALE_DIVIDES;
        return reading_number(reading, parts.at[6], scale);
    }
    if (dissect(cell, "^(raw ?)?(x|×|\\*) ?(.*)$|^(.*[0-9]) ?(x|×)$", &parts)) {
        *sense = parts.at[1][0] ? SCALE_MULTIPLIES : *sense;
        return reading_number(reading, parts.at[3][0] ? parts.at[3] : parts.at[4], scale);
    }
    if (reading_number(reading, cell, scale))
        return true;
    *sense = SCALE_MULTIPLIES; /* "10 W" is what one count is worth */
    return reading_quantity(reading, cell, scale);
}

static void ask_for_sense(struct reading *reading, size_t column)
{
    const struct sheet_entry *entry = reading->entry;
    if (reading->has_stopped)
        return;
    reading->has_stopped = true;
    error_set(
        reading->error,
        "line %u: %.60s \"%.60s\" is ambiguous. Give --scale multiply if the value is "
        "the register times that, --scale divide if it is the register divided by it, "
        "--scale exponent if it is a power of ten, or --scale decimals if it counts decimal places",
        entry->row->line, entry->header->columns[column].heading, sheet_cell(entry->row, column));
}

static bool may_be_power(double scale)
{
    return scale == floor(scale) && fabs(scale) <= POWER_MAX;
}

static int sense_of_heading(const struct column *column, double scale)
{
    static const struct meaning senses[] = {
        {"exponent", SCALE_EXPONENT},
        {DIVISOR, SCALE_DIVIDES},
        {MULTIPLIER "|resolution|^res$|auflosung|lsb|slope|unit", SCALE_MULTIPLIES},
        {0},
    };
    int sense = meaning_of(column->words, senses);
    return sense == UNSET && column->role == ROLE_STEP && scale != floor(scale) ? SCALE_MULTIPLIES
                                                                                : sense;
}

static bool is_only_scale_column(const struct header *header, size_t at)
{
    for (size_t i = 0; i < header->count; i++) {
        if (i != at &&
            (header->columns[i].role == ROLE_SCALE || header->columns[i].role == ROLE_STEP))
            return false;
    }
    return true;
}

/* --scale settles what is open, and must not turn round a column whose heading is plain. */
static int sense_with_flag(struct reading *reading, size_t at, int headed)
{
    const struct header *header = reading->entry->header;
    int chosen = reading->draft->choices.scale;
    bool holds_powers = chosen >= SCALE_EXPONENT && headed != SCALE_EXPONENT &&
                        (reading->shows_powers[at] || is_only_scale_column(header, at));
    if (headed == UNSET || headed == chosen || holds_powers)
        return chosen;
    if (!reading->has_overruled_flag[at])
        draft_note(reading->draft, header->row->line,
                   "--scale does not apply to \"%.60s\", whose heading tells its sense; call it "
                   "Scale if it should",
                   header->columns[at].heading);
    reading->has_overruled_flag[at] = true;
    return headed;
}

static int sense_of(struct reading *reading, size_t at, double scale)
{
    const struct column *column = &reading->entry->header->columns[at];
    const char *heading = column->words;
    if (column->role != ROLE_SCALE && column->role != ROLE_STEP) { /* "V x10" is used either way */
        int chosen = reading->draft->choices.scale;
        return scale <= 1                                           ? SCALE_MULTIPLIES
               : chosen <= SCALE_DIVIDES && !reading->has_fractions ? chosen
                                                                    : UNSET;
    }
    int headed = sense_of_heading(column, scale);
    if (reading->draft->choices.scale != UNSET)
        return sense_with_flag(reading, at, headed);
    if (headed == SCALE_EXPONENT)
        return headed;
    if (may_be_power(scale) && !reading->has_fractions && (scale < 0 || says(heading, "precision")))
        return UNSET;
    if (headed != UNSET)
        return headed;
    if (scale == 1)
        return SCALE_MULTIPLIES;
    /* A range such as 0 to 6553.5 cannot be in steps of 10. */
    bool is_finer = scale > 1 && (says(entry_cell(reading->entry, ROLE_RANGE), FRACTIONAL) ||
                                  says(entry_cell(reading->entry, ROLE_MAX), FRACTIONAL));
    return reading->has_fractions && !is_finer ? SCALE_MULTIPLIES : UNSET;
}

/* The factor that a text from that column gives, or 1 if it is refused. `sense` may be UNSET. */
static double factor_of(struct reading *reading, size_t column, const char *text, int sense)
{
    struct sheet_entry *entry = reading->entry;
    double scale = 0;
    bool is_read = parse_scale(reading, text, &scale, &sense);
    sense = sense != UNSET ? sense : sense_of(reading, column, scale);
    bool is_power = sense == SCALE_EXPONENT || sense == SCALE_DECIMALS;
    if (!is_read || (is_power ? !may_be_power(scale) : scale == 0)) {
        entry_refuse_cell(reading->draft, entry, column,
                          is_power  ? "is not a whole number from -9 to 9"
                          : is_read ? "is no scale, unless --scale exponent or decimals is given"
                                    : "is not a scale such as 0.1, x0.1 or /10");
        return 1;
    }
    enum role role = entry->header->columns[column].role;
    if (sense == UNSET && reading->has_fractions && role != ROLE_SCALE && role != ROLE_STEP)
        /* --scale would turn the other rows' scales round too. */
        entry_refuse_cell(reading->draft, entry, column,
                          "may multiply or divide; give the row a scale, as the others have");
    else if (sense == UNSET)
        ask_for_sense(reading, column);
    else if (!is_power && scale < 0 && may_be_power(scale) &&
             reading->draft->choices.scale == UNSET)
        draft_note(reading->draft, entry->row->line,
                   "a scale of %g is taken to change the sign, and not as a power of ten", scale);
    if (is_power)
        return figure_tidy(pow(10, sense == SCALE_DECIMALS ? scale : -scale));
    return sense == SCALE_DIVIDES ? scale : figure_tidy(1 / scale);
}

/* Takes the scale out of a unit such as "0.1 V", "1/10 °C" or "Hz (x100)". */
static const char *split_unit(struct reading *reading, int *sense)
{
    struct sheet_entry *entry = reading->entry;
    struct arena *arena = &reading->draft->arena;
    struct parts parts;
    if (dissect(entry->unit, "^((x|×|\\*|1?/)? ?" STEP ")( ?([^-0-9 .,^/~].*))?$", &parts)) {
        *sense = parts.at[2][0] ? UNSET : SCALE_MULTIPLIES;
        entry->unit = arena_format(arena, "%s", parts.at[5]);
        return arena_format(arena, "%s", parts.at[1]);
    }
    if (!dissect(entry->unit, "^(.*[^ (]) ?\\(?((x|×|\\*|/) ?" STEP ")\\)?$", &parts) &&
        !dissect(entry->unit, "^(.*[^ ]) ?\\((1/10+|0[.,][0-9]+)\\)$", &parts))
        return NULL;
    entry->unit = arena_format(arena, "%s", parts.at[1]);
    return arena_format(arena, "%s", parts.at[2]);
}

/* A row may state its scale twice, but not two scales. */
static void take_factor(struct reading *reading, size_t column, double factor)
{
    struct sheet_entry *entry = reading->entry;
    if (factor == 1)
        return;
    if (entry->factor != 1 && entry->factor != factor)
        entry_refuse_cell(reading->draft, entry, column, "is at odds with the row's other scale");
    entry->factor = factor;
}

/* Some would be misread as a figure and its unit: a spreadsheet may show 0.01 as 1%. */
static bool has_multiple(const struct sheet_entry *entry, const char *cell)
{
    return !entry->unit[0] && says(cell, "^[0-9]+ ?[kM%]$") && strpbrk(cell, "kM%");
}

static void read_scale_columns(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    const struct header *header = entry->header;
    int divisor = UNSET;
    bool has_multiplier = false;
    for (size_t i = 0; i < header->count; i++) {
        if (header->columns[i].role != ROLE_SCALE)
            continue;
        if (says(header->columns[i].words, DIVISOR))
            divisor = (int)i;
        else
            has_multiplier |= says(header->columns[i].words, MULTIPLIER);
    }
    bool is_fraction = has_multiplier && divisor != UNSET;
    double denominator = 1;
    for (size_t i = 0; i < header->count; i++) {
        const char *cell = sheet_cell(entry->row, i);
        if (header->columns[i].role != ROLE_SCALE || is_blank(cell) ||
            (says(cell, "^linear$") && entry_column(entry, ROLE_RAW_MAX) != UNSET))
            continue;
        if (has_multiple(entry, cell))
            entry_refuse_cell(reading->draft, entry, i,
                              "may end in a unit or in a multiple; write a plain number");
        else if (is_fraction && (int)i == divisor)
            denominator = factor_of(reading, i, cell, SCALE_DIVIDES);
        else
            take_factor(reading, i,
                        factor_of(reading, i, cell, is_fraction ? SCALE_MULTIPLIES : UNSET));
    }
    if (is_fraction)
        entry->factor = figure_tidy(entry->factor * denominator);
}

/* "12 bit" beside 0 to 10 V may be sent as 0 to 4095, or as millivolts. */
static void take_converter_width(struct reading *reading, size_t column)
{
    struct sheet_entry *entry = reading->entry;
    reading_keep_as_comment(reading, column);
    if ((*entry_cell(entry, ROLE_RANGE) || *entry_cell(entry, ROLE_MAX)) &&
        !*entry_cell(entry, ROLE_RAW_RANGE) && !*entry_cell(entry, ROLE_RAW_MAX) &&
        !*entry_cell(entry, ROLE_SCALE) && !*entry_cell(entry, ROLE_DECIMALS) &&
        entry->address != UNSET)
        entry_refuse_cell(
            reading->draft, entry, column,
            "does not tell what a count is worth; add a Scale, or a Raw range such as 0..4095");
}

static void read_step(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    int column = entry_column(entry, ROLE_STEP);
    double decimals = 0;
    if (says(entry_cell(entry, ROLE_STEP), "^[0-9]+[- ]?bits?$"))
        take_converter_width(reading, (size_t)column);
    else if (column != UNSET && entry_column(entry, ROLE_SCALE) == UNSET)
        entry->factor = factor_of(reading, (size_t)column, entry_cell(entry, ROLE_STEP), UNSET);
    reading_figure(reading, ROLE_DECIMALS, &decimals);
    const char *format = entry_cell(entry, ROLE_FIXED_POINT);
    if (says(format, "^(fix[0-9]|temp)$"))
        decimals = says(format, "temp") ? 1 : format[3] - '0';
    else if (format[0])
        reading_keep_as_comment(reading, (size_t)entry_column(entry, ROLE_FIXED_POINT));
    entry->factor = entry->factor != 1 ? entry->factor : pow(10, decimals);
    entry->is_step = true;
    if (entry_column(entry, ROLE_SCALE) == UNSET)
        return;
    if (decimals != 0)
        draft_note(reading->draft, entry->row->line,
                   "a scale of 1 is taken as none, so a whole number has %g decimals", decimals);
    else if (says(entry_cell(entry, ROLE_STEP), "^0[.,]"))
        draft_note(reading->draft, entry->row->line,
                   "its scale is 1, so its resolution is not applied");
}

/* Only "weight: V*10" is plain enough to apply; "X10" may as well be a terminal. */
static void read_scale_in_prose(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    for (size_t i = 0; i < entry->header->count && entry->factor == 1; i++) {
        enum role role = entry->header->columns[i].role;
        const char *cell = sheet_cell(entry->row, i);
        struct parts parts;
        if (role > ROLE_COMMENT || !(strpbrk(cell, "0=") || strcasestr(cell, "ths")))
            continue;
        if (dissect(cell,
                    "\\b(weight|scal(e|ing)|fa[ck]tor) ?[:=] ?[^0-9 ]* ?((x|×|\\*|/) ?" STEP ")$",
                    &parts))
            entry->factor = factor_of(reading, i, parts.at[3], UNSET);
        else if (role != ROLE_UNKNOWN &&
                 says(cell, "(\\bx|×|\\*|[^0-9]/|\\b1/) ?10+\\b|\\b0[.,]0*1([^0-9]|$)|"
                            "\\b(by|durch|par|times|mal) 10+\\b|\\b(ten|hundred|thousand)ths\\b|"
                            "\\b[0-9]{2,} ?= ?-?[0-9]+[.,][0-9]"))
            draft_note(reading->draft, entry->row->line,
                       "\"%.60s\" may tell a scale, and none is applied", cell);
    }
}

void factor_read(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    int sense = UNSET;
    const char *in_unit = split_unit(reading, &sense);
    double offset = 0;
    read_scale_columns(reading);
    if (entry->factor == 1 && !in_unit && entry->traits.family != FAMILY_REAL)
        read_step(reading);
    if (in_unit) {
        size_t column = (size_t)entry_column(entry, ROLE_UNIT);
        /* A scale beside it tells which way "V x10" is meant. */
        if (sense == UNSET && entry->factor != 1 && !says(in_unit, "0[.,]|-"))
            sense = entry->factor > 1 ? SCALE_DIVIDES : SCALE_MULTIPLIES;
        take_factor(reading, column, factor_of(reading, column, in_unit, sense));
    }
    if (entry->factor == 1) {
        entry->is_step = false;
        read_scale_in_prose(reading);
    }
    reading_figure(reading, ROLE_OFFSET, &offset);
    entry->offset = figure_tidy(-offset * entry->factor);
}
