/* The cells of a row that hold figures: its scale, offset, range and default. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "cli/import/figures.h"

#define SIGNED_FIGURE "(−|[-+])?[0-9]+([.,' ][0-9]+|e[-+]?[0-9]+)*"

/* A spreadsheet takes 1/10 and 1-10 for dates. */
#define MONTH "^(jan|feb|mar|apr|ma[iy]|ju[ln]|aug|sep|o[ck]t|nov|de[cz])"

#define MULTIPLIER "multipl|mult\\b"
#define DIVISOR "divi|teiler"
#define POWER_MAX 9

struct reading {
    struct draft *draft;
    struct sheet_entry *entry;
    char mark;
    bool has_fractions; /* among the scales, which shows that they multiply */
    bool has_stopped;
    struct error *error;
};

static char decimal_mark(struct draft *draft)
{
    int evidence = 0;
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        for (size_t i = 0; i < entry->header->count; i++) {
            enum role role = entry->header->columns[i].role;
            if (role >= ROLE_SCALE && role <= ROLE_ON_FAULT &&
                !(role == ROLE_SCALE && entry->header->is_own_map))
                evidence |= figure_evidence(sheet_cell(entry->row, i));
        }
    }
    return (char)(evidence == SHOWS_POINT ? '.' : evidence == SHOWS_COMMA ? ',' : 0);
}

static bool parse(struct reading *reading, const char *text, double *number)
{
    char mark = reading->mark;
    if (!mark && reading->draft->sheet.separator == ',' && strchr(text, '.'))
        mark = '.';
    enum figure_result result = figure_read(text, mark, number);
    if (result == FIGURE_AMBIGUOUS && !reading->has_stopped) {
        reading->has_stopped = true;
        error_set(reading->error,
                  "line %u: the mark in \"%s\" may be a decimal mark, or stand between thousands. "
                  "Give --decimal point or --decimal comma",
                  reading->entry->row->line, text);
    }
    return result == FIGURE_READ;
}

/* A unit may follow the figure, unless the row has another. */
static bool parse_quantity(struct reading *reading, const char *cell, double *number)
{
    struct parts parts;
    if (parse(reading, cell, number))
        return true;
    if (!dissect(cell, "^(" SIGNED_FIGURE ") ?([^-0-9 .,/(][^0-9 ]{0,7})$", &parts) ||
        says(parts.at[4], MONTH) ||
        (reading->entry->unit[0] && !text_equal(parts.at[4], reading->entry->unit)))
        return false;
    reading->entry->unit = arena_format(&reading->draft->arena, "%s", parts.at[4]);
    return parse(reading, parts.at[1], number);
}

static void read_figure(struct reading *reading, enum role role, double *number)
{
    int column = entry_column(reading->entry, role);
    if (column != UNSET && !parse_quantity(reading, entry_cell(reading->entry, role), number))
        entry_refuse_cell(reading->draft, reading->entry, (size_t)column, "is not a number");
}

static void keep_as_comment(struct reading *reading, size_t column)
{
    struct sheet_entry *entry = reading->entry;
    entry_add_comment(reading->draft, entry,
                      arena_format(&reading->draft->arena, "%s: %s",
                                   entry->header->columns[column].heading,
                                   sheet_cell(entry->row, column)));
}

static bool parse_range(struct reading *reading, const char *cell, double *low, double *high,
                        const char **unit)
{
    struct parts parts;
    const char *trailer = parts.at[9];
    if (dissect(cell, "^(±|\\+/-) ?(" SIGNED_FIGURE ") ?([^0-9=]*)$", &parts) &&
        parse(reading, parts.at[2], high)) {
        *low = -*high;
        trailer = parts.at[5];
    } else if (!dissect(cell,
                        "^[[(]?(" SIGNED_FIGURE
                        ") ?(°[CF]|%|[mk]?[AV])? ?(-|–|—|~|…|\\.\\.\\.?|, |to|"
                        "bis|à) ?(" SIGNED_FIGURE ")[])]? ?([^-0-9=,;.][^=,;]{0,11})?$",
                        &parts) ||
               (parts.at[5][0] == ',' && cell[0] != '[') || !parse(reading, parts.at[1], low) ||
               !parse(reading, parts.at[6], high)) {
        return false;
    }
    *unit = arena_format(&reading->draft->arena, "%s", trailer);
    return true;
}

/* Of "4-20 mA" and "0-10 bar", the range is the one in the row's unit. */
static void read_ranges(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    for (size_t i = 0; i < entry->header->count; i++) {
        const struct column *column = &entry->header->columns[i];
        const char *cell = sheet_cell(entry->row, i);
        const char *unit = "";
        double low = NAN;
        double high = NAN;
        if ((column->role != ROLE_RANGE && column->role != ROLE_RAW_RANGE) || is_blank(cell))
            continue;
        bool is_range = parse_range(reading, cell, &low, &high, &unit);
        if (is_range && column->role == ROLE_RAW_RANGE && !unit[0]) {
            entry->raw_min = low;
            entry->raw_max = high;
        } else if (is_range && column->role == ROLE_RANGE && isnan(entry->min) &&
                   isnan(entry->max) && low < high &&
                   (!unit[0] || !entry->unit[0] || text_equal(unit, entry->unit))) {
            entry->min = low;
            entry->max = high;
            entry->unit = unit[0] ? unit : entry->unit;
        } else {
            keep_as_comment(reading, i);
            if (!is_range && !strpbrk(cell, "=:"))
                draft_note(reading->draft, entry->row->line,
                           "\"%.60s\" is no range such as 0..10, and becomes a comment", cell);
        }
    }
}

static void read_limits(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    read_figure(reading, ROLE_MIN, &entry->min);
    read_figure(reading, ROLE_MAX, &entry->max);
    read_figure(reading, ROLE_RAW_MIN, &entry->raw_min);
    read_figure(reading, ROLE_RAW_MAX, &entry->raw_max);
    if (isnan(entry->min) != isnan(entry->max) || entry->min == entry->max) {
        if (entry->state == ENTRY_USED)
            draft_note(reading->draft, entry->row->line,
                       "a range needs two different ends, so this one becomes a comment");
        for (enum role role = ROLE_MIN; role <= ROLE_MAX; role++) {
            if (entry_column(entry, role) != UNSET)
                keep_as_comment(reading, (size_t)entry_column(entry, role));
        }
        entry->min = entry->max = NAN;
    }
    read_ranges(reading);
    if (isnan(entry->raw_min) != isnan(entry->raw_max))
        entry_refuse(reading->draft, entry, "it has only one end of its raw range");
}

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
        return parse(reading, parts.at[6], scale);
    }
    if (dissect(cell, "^(raw ?)?(x|×|\\*) ?(.*)$|^(.*[0-9]) ?(x|×)$", &parts)) {
        *sense = parts.at[1][0] ? SCALE_MULTIPLIES : *sense;
        return parse(reading, parts.at[3][0] ? parts.at[3] : parts.at[4], scale);
    }
    if (parse(reading, cell, scale))
        return true;
    *sense = SCALE_MULTIPLIES; /* "10 W" is what one count is worth */
    return parse_quantity(reading, cell, scale);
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

static int sense_of(const struct reading *reading, const char *heading, double scale)
{
    if (reading->draft->choices.scale != UNSET)
        return reading->draft->choices.scale;
    if (says(heading, "exponent"))
        return SCALE_EXPONENT;
    if (may_be_power(scale) && !reading->has_fractions && (scale < 0 || says(heading, "precision")))
        return UNSET;
    if (says(heading, DIVISOR))
        return SCALE_DIVIDES;
    bool multiplies = says(heading, MULTIPLIER "|resolution|^res$|auflosung|lsb|slope|unit") ||
                      reading->has_fractions || scale == 1;
    return multiplies ? SCALE_MULTIPLIES : UNSET;
}

/* The factor that a text from that column gives, or 1 if it is refused. */
static double factor_of(struct reading *reading, size_t column, const char *text)
{
    struct sheet_entry *entry = reading->entry;
    const struct column *heading = &entry->header->columns[column];
    double scale = 0;
    int sense = UNSET;
    bool is_read = parse_scale(reading, text, &scale, &sense);
    sense = sense != UNSET ? sense : sense_of(reading, heading->words, scale);
    bool is_power = sense == SCALE_EXPONENT || sense == SCALE_DECIMALS;
    if (!is_read || (is_power ? !may_be_power(scale) : scale == 0)) {
        entry_refuse_cell(reading->draft, entry, column,
                          is_power  ? "is not a whole number from -9 to 9"
                          : is_read ? "is no scale, unless --scale exponent or decimals is given"
                                    : "is not a scale such as 0.1, x0.1 or /10");
        return 1;
    }
    if (sense == UNSET)
        ask_for_sense(reading, column);
    if (is_power)
        return figure_tidy(pow(10, sense == SCALE_DECIMALS ? scale : -scale));
    return sense == SCALE_DIVIDES ? scale : figure_tidy(1 / scale);
}

static void read_factor(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    struct parts parts;
    double decimals = 0;
    double step = 0;
    double offset = 0;
    int column = entry_column(entry, ROLE_SCALE);
    entry->is_step = column == UNSET;
    if (entry->is_step && entry->traits.family != FAMILY_REAL)
        column = entry_column(entry, ROLE_STEP);
    if (column != UNSET)
        entry->factor = factor_of(reading, (size_t)column, sheet_cell(entry->row, (size_t)column));
    read_figure(reading, ROLE_DECIMALS, &decimals);
    if (entry->factor == 1 && entry->traits.family != FAMILY_REAL) {
        entry->factor = pow(10, decimals);
        entry->is_step = true;
    }
    if (entry->factor == 1 && dissect(entry->unit, "^(x ?)?(0[.,][0-9]+) ?([^0-9].*)$", &parts) &&
        parse(reading, parts.at[2], &step) && step != 0) {
        entry->factor = figure_tidy(1 / step);
        entry->is_step = false;
        entry->unit =
            arena_format(&reading->draft->arena, "%s", parts.at[3] + (*parts.at[3] == ' '));
    }
    read_figure(reading, ROLE_OFFSET, &offset);
    entry->offset = figure_tidy(-offset * entry->factor);
}

static bool parse_state(struct reading *reading, const char *cell, double *number)
{
    if (parse_quantity(reading, cell, number))
        return true;
    *number = vocabulary_yes(cell);
    return *number != UNSET;
}

/* A whole number keeps its digits, of which a double holds too few. */
static const char *read_choice(struct reading *reading, enum role role, const char *words)
{
    const char *cell = entry_cell(reading->entry, role);
    double number = 0;
    if (!cell[0])
        return NULL;
    if (says(cell, words))
        return draft_quote(reading->draft, fold(cell).text);
    if (says(cell, "^-?[1-9][0-9]*$"))
        return cell;
    if (!parse_state(reading, cell, &number))
        entry_refuse_cell(reading->draft, reading->entry,
                          (size_t)entry_column(reading->entry, role), "is not a number");
    return draft_number(reading->draft, number);
}

static void read_values(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    int column = entry_column(entry, ROLE_DEFAULT);
    if (entry->traits.family == FAMILY_TEXT && !entry->text) {
        entry->text = entry_cell(entry, ROLE_DEFAULT);
    } else if (column != UNSET &&
               !parse_state(reading, entry_cell(entry, ROLE_DEFAULT), &entry->initial)) {
        entry->initial = NAN;
        keep_as_comment(reading, (size_t)column);
    }
    entry->failsafe = read_choice(reading, ROLE_FAILSAFE, "^hold$");
    entry->on_fault = read_choice(reading, ROLE_ON_FAULT, "^(exception|last|nan)$");
}

bool scales_read(struct draft *draft, struct error *error)
{
    struct reading reading = {draft, .mark = draft->choices.decimal, .error = error};
    if (!reading.mark)
        reading.mark = decimal_mark(draft);
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        const char *scale =
            entry_cell(entry, entry->header->first[ROLE_SCALE] != UNSET ? ROLE_SCALE : ROLE_STEP);
        reading.has_fractions |= scale[0] && says(scale, "^[^0-9/]*0?[.,][0-9]|[0-9][e^]\\(?-");
    }
    EACH_USED_ENTRY(entry, draft) {
        reading.entry = entry;
        if (entry->is_reserved)
            continue;
        if (!entry->header->is_own_map)
            read_factor(&reading);
        read_limits(&reading);
        read_values(&reading);
        if (reading.has_stopped)
            return false;
    }
    return true;
}
