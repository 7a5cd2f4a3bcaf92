/* The cells of a row that hold figures: its scale, offset, range and default. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/figures.h"
#include "cli/import/scales.h"

#define SIGNED_FIGURE "(−|[-+])?[0-9]+([.,' ][0-9]+|e[-+]?[0-9]+)*"

/* A spreadsheet takes 1/10 and 1-10 for dates. */
#define MONTH "^(jan|feb|mar|apr|ma[iy]|ju[ln]|aug|sep|o[ck]t|nov|de[cz])"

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

bool reading_number(struct reading *reading, const char *text, double *number)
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
bool reading_quantity(struct reading *reading, const char *cell, double *number)
{
    struct parts parts;
    if (reading_number(reading, cell, number))
        return true;
    if (!dissect(cell, "^(" SIGNED_FIGURE ") ?([^-0-9 .,/(][^0-9 ]{0,7})$", &parts) ||
        says(parts.at[4], MONTH) ||
        (reading->entry->unit[0] && !text_equal(parts.at[4], reading->entry->unit)))
        return false;
    reading->entry->unit = arena_format(&reading->draft->arena, "%s", parts.at[4]);
    return reading_number(reading, parts.at[1], number);
}

void reading_figure(struct reading *reading, enum role role, double *number)
{
    int column = entry_column(reading->entry, role);
    if (column != UNSET && !reading_quantity(reading, entry_cell(reading->entry, role), number))
        entry_refuse_cell(reading->draft, reading->entry, (size_t)column, "is not a number");
}

void reading_keep_as_comment(struct reading *reading, size_t column)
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
        reading_number(reading, parts.at[2], high)) {
        *low = -*high;
        trailer = parts.at[5];
    } else if (!dissect(cell,
                        "^[[(]?(" SIGNED_FIGURE
                        ") ?(°[CF]|%|[mk]?[AVWs]|k?Hz|rpm|m?bar)? ?(-|–|—|~|…|\\.\\.\\.?|, |to|"
                        "bis|à) ?(" SIGNED_FIGURE ")[])]? ?([^-0-9=,;.][^=,;]{0,11})?$",
                        &parts) ||
               (parts.at[5][0] == ',' && cell[0] != '[') ||
               !reading_number(reading, parts.at[1], low) ||
               !reading_number(reading, parts.at[6], high)) {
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
            reading_keep_as_comment(reading, i);
            if (!is_range && !strpbrk(cell, "=:"))
                draft_note(reading->draft, entry->row->line,
                           "\"%.60s\" is no range such as 0..10, and becomes a comment", cell);
        }
    }
}

static void read_limits(struct reading *reading)
{
    struct sheet_entry *entry = reading->entry;
    reading_figure(reading, ROLE_MIN, &entry->min);
    reading_figure(reading, ROLE_MAX, &entry->max);
    reading_figure(reading, ROLE_RAW_MIN, &entry->raw_min);
    reading_figure(reading, ROLE_RAW_MAX, &entry->raw_max);
    if (isnan(entry->min) != isnan(entry->max) || entry->min == entry->max) {
        if (entry->state == ENTRY_USED)
            draft_note(reading->draft, entry->row->line,
                       "a range needs two different ends, so this one becomes a comment");
        for (enum role role = ROLE_MIN; role <= ROLE_MAX; role++) {
            if (entry_column(entry, role) != UNSET)
                reading_keep_as_comment(reading, (size_t)entry_column(entry, role));
        }
        entry->min = entry->max = NAN;
    }
    read_ranges(reading);
    if (isnan(entry->raw_min) != isnan(entry->raw_max)) {
        entry_refuse(reading->draft, entry, "it has only one end of its raw range");
        entry->has_unknown_place |= !entry->traits.family; /* counts would make it 16 bits */
    }
}

/* The ends of the range, as for a coil. False where the word does not tell a value. */
static bool parse_switch_word(struct reading *reading, const char *cell, bool is_on, double *number)
{
    const struct sheet_entry *entry = reading->entry;
    *number = is_on;
    if (isnan(entry->min))
        return !is_on || !entry->unit[0] || entry->traits.family == FAMILY_BIT ||
               entry->traits.signal == SIGNAL_DIGITAL;
    if (is_on && entry->max != 1 && !says(cell, "^(on|true)$"))
        return false;
    /* The low end of -100 to 100 is full reverse. */
    bool rests_at_zero = entry->min < 0 && entry->max >= 0;
    *number = is_on ? entry->max : rests_at_zero ? 0 : entry->min;
    if (*number != is_on || rests_at_zero)
        draft_note(reading->draft, entry->row->line, "\"%s\" is taken as %s", cell,
                   is_on           ? "the top of the range"
                   : rests_at_zero ? "0, and not as the bottom of the range"
                                   : "the bottom of the range");
    return true;
}

static bool parse_state(struct reading *reading, enum role role, double *number)
{
    const char *cell = entry_cell(reading->entry, role);
    if (reading_quantity(reading, cell, number))
        return true;
    int is_on = vocabulary_yes(cell);
    *number = is_on;
    /* That one is the number on the wire, whatever the range. */
    return is_on != UNSET &&
           (role == ROLE_ON_FAULT || parse_switch_word(reading, cell, is_on, number));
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
    if (!parse_state(reading, role, &number))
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
    } else if (column != UNSET && !parse_state(reading, ROLE_DEFAULT, &entry->initial)) {
        entry->initial = NAN;
        reading_keep_as_comment(reading, (size_t)column);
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
        for (size_t i = 0; draft->choices.scale >= SCALE_EXPONENT && i < entry->row->count; i++)
            reading.shows_powers[i] |= says(entry->row->cells[i], "^(0|(-|−)[1-9])$");
    }
    EACH_PLACED_ENTRY(entry, draft) {
        size_t refusals = draft->refusals;
        reading.entry = entry;
        if (entry->is_reserved)
            continue;
        if (!entry->header->is_own_map)
            factor_read(&reading);
        entry->has_refused_scale = draft->refusals > refusals;
        read_limits(&reading);
        read_values(&reading);
        if (reading.has_stopped)
            return false;
    }
    return true;
}
