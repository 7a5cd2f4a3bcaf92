/* A register's type, width and byte order, and how its range goes onto the wire. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "cli/import/figures.h"
#include "model/encoding.h"

#define RESERVED_WORDS_MAX 2000

static bool parse_size(const char *cell, double *size, int *unit_bits)
{
    struct parts parts;
    if (!dissect(figure_as_whole(cell).text, "^([0-9]{1,4}) ?-?([a-z(][a-z() .]*)?$", &parts))
        return false;
    *size = strtod(parts.at[1], NULL);
    *unit_bits = vocabulary_size_unit(parts.at[2]);
    return *size > 0;
}

/* Whether a column headed just "Size" counts registers, bytes or bits shows in the plain types. */
static int usual_size_unit(struct draft *draft)
{
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        const struct traits *traits = &entry->traits;
        int words = traits->family == FAMILY_REAL && !traits->words ? 2 : traits->words;
        double size;
        int unit;
        if (!words || traits->family == FAMILY_TEXT ||
            !parse_size(entry_cell(entry, ROLE_SIZE), &size, &unit))
            continue;
        double bits = WORD_BITS * words / size;
        if (bits == 1 || bits == 8 || bits == WORD_BITS)
            return (int)bits;
    }
    return 0;
}

/* In registers, or 0 if the row does not tell. */
static int stated_words(struct draft *draft, struct sheet_entry *entry, int usual_unit)
{
    int column = entry_column(entry, ROLE_SIZE);
    double size;
    int unit;
    if (column == UNSET)
        return entry->range_words;
    if (!parse_size(entry_cell(entry, ROLE_SIZE), &size, &unit)) {
        if (!vocabulary_type(entry_cell(entry, ROLE_SIZE), &entry->traits)) {
            entry_refuse_cell(draft, entry, (size_t)column, "is not a size");
            entry->has_unknown_place = true;
        }
        return entry->range_words;
    }
    bool may_be_long = entry->is_reserved || entry->traits.family == FAMILY_TEXT;
    unit = unit ? unit : vocabulary_size_unit(entry->header->columns[column].words);
    unit = unit ? unit : usual_unit;
    unit = unit ? unit : size >= WORD_BITS && !may_be_long ? 1 : WORD_BITS;
    return (int)ceil(size * unit / WORD_BITS);
}

static bool fits(int type, double low, double high)
{
    return encoding_is_real(type) ||
           (encoding_fit(type, low) == round(low) && encoding_fit(type, high) == round(high));
}

static double on_wire(const struct sheet_entry *entry, double value)
{
    return value * entry->factor + entry->offset;
}

static bool is_scaled(const struct sheet_entry *entry)
{
    return entry->factor != 1 || entry->offset != 0 || entry_has_counts(entry) ||
           entry->has_refused_scale;
}

/* Whether nothing in the row shows a number, so that it may as well be a switch. */
static bool may_be_switch(const struct sheet_entry *entry)
{
    return !entry->traits.signal && !entry->unit[0] && isnan(entry->min) && !is_scaled(entry) &&
           !entry->is_reserved && !entry->traits.bits && entry->traits.tables & BIT_TABLES &&
           entry_column(entry, ROLE_FREQUENCY) == UNSET;
}

static bool is_on_pin(const struct sheet_entry *entry)
{
    int column = entry_column(entry, ROLE_CHANNEL);
    return column != UNSET && !says(entry_cell(entry, ROLE_ADAPTER), "pwm") &&
           says(entry_cell(entry, ROLE_CHANNEL),
                says(entry->header->columns[column].words, "\\b(gpio|bcm)\\b") ? "^(gpio|bcm|[0-9])"
                                                                               : "^(gpio|bcm)");
}

static void assume_family(struct draft *draft, struct sheet_entry *entry, int words)
{
    struct traits *traits = &entry->traits;
    bool is_free = entry->address == UNSET && !words; /* so it may take two registers */
    bool is_negative =
        entry_has_counts(entry) ? entry->raw_min < 0 : on_wire(entry, entry->min) < 0;
    int named = entry->section_tables ? entry->section_tables : draft->choices.tables;
    bool is_open = is_free && may_be_switch(entry);
    if (traits->bits == 1 || (is_open && is_on_pin(entry)) ||
        (draft->choices.type == TYPE_BIT && words <= 1 && may_be_switch(entry)) ||
        traits->signal == SIGNAL_DIGITAL || !(traits->tables & WORD_TABLES) ||
        (traits->tables == ANY_TABLE && named && !(named & WORD_TABLES) &&
         (entry->section_tables || entry->ended_tables))) {
        traits->family = FAMILY_BIT;
    } else if (draft->choices.type != UNSET && draft->choices.type != TYPE_BIT && !traits->bits &&
               !entry->is_reserved &&

               (!words || words == (int)encoding_width(draft->choices.type))) {
        vocabulary_type(type_names[draft->choices.type], traits);
    } else if (traits->signal == SIGNAL_COUNTER) {
        traits->family = FAMILY_UNSIGNED;
        traits->words = is_free ? 2 : 0;
    } else if (is_open && traits->direction && !*entry_cell(entry, ROLE_CHANNEL)) {
        return;
    } else if (is_free && !is_scaled(entry) && !entry->is_reserved && !traits->bits) {
        traits->family = FAMILY_REAL;
    } else if (words <= 1 || entry->is_reserved) {
        traits->family = is_negative ? FAMILY_SIGNED : FAMILY_UNSIGNED;
    }
}

static bool size_entry(struct draft *draft, struct sheet_entry *entry, int words)
{
    const struct traits *traits = &entry->traits;
    int own = traits->words ? traits->words : traits->family == FAMILY_REAL && words != 4 ? 2 : 0;
    entry->words = own ? own : words ? words : 1;
    entry->type = vocabulary_value_type(traits->family, entry->words);
    if (entry->is_reserved) {
        entry->words = words && !traits->bits ? words : entry->words;
        return entry->words <= RESERVED_WORDS_MAX ||
               entry_refuse(draft, entry, "it reserves more than %d addresses, which is the limit",
                            RESERVED_WORDS_MAX);
    }
    if (traits->family == FAMILY_TEXT) {
        entry->words = words ? words : own ? own : (int)(strlen(entry->text) + 1) / 2;
        return entry->words || entry_refuse(draft, entry, "a text needs its length");
    }
    if (traits->bits) {
        entry->words = 1;
        entry->type = traits->bits == 1 ? TYPE_BIT : vocabulary_value_type(traits->family, 1);
        return true;
    }
    unsigned width = entry->type == TYPE_BIT ? 1 : encoding_width(entry->type);
    return !words || words == (int)width ||
           entry_refuse(draft, entry,
                        "it takes %d addresses, and its type takes %u; give each value a row",
                        words, width);
}

/* A figure with decimals is no count. */
static double from_counts(const struct sheet_entry *entry, double figure)
{
    return figure == floor(figure) ? figure_tidy((figure - entry->offset) / entry->factor) : figure;
}

static bool states_unit(const struct sheet_entry *entry, enum role role)
{
    return says(entry_cell(entry, role), "^[-+]?[0-9][0-9.,]* ?[^0-9.,xe ]");
}

/* Vendors often give the limits of the register, and not those of the value. */
static void unscale_limits(struct draft *draft, struct sheet_entry *entry)
{
    if (isnan(entry->min) || entry_has_counts(entry) || entry->min != floor(entry->min) ||
        entry->max != floor(entry->max) || !fits(entry->type, entry->min, entry->max) ||
        fits(entry->type, on_wire(entry, entry->min), on_wire(entry, entry->max)))
        return;
    entry->min = from_counts(entry, entry->min);
    entry->max = from_counts(entry, entry->max);
    if (!states_unit(entry, ROLE_DEFAULT))
        entry->initial = from_counts(entry, entry->initial);
    double failsafe;
    if (entry->failsafe && !states_unit(entry, ROLE_FAILSAFE) &&
        text_to_number(entry->failsafe, &failsafe))
        entry->failsafe = draft_number(draft, from_counts(entry, failsafe));
    draft_note(draft, entry->row->line,
               "the range fits the register only as counts, so it stands for %g to %g%s",
               entry->min, entry->max,
               entry->failsafe || !isnan(entry->initial)
                   ? "; a whole default or failsafe with no unit is in counts too"
                   : "");
}

static void note_lost_decimals(struct draft *draft, const struct sheet_entry *entry)
{
    if (entry->address != UNSET && !encoding_is_real(entry->type) && !is_scaled(entry) &&
        says(entry_cell(entry, ROLE_RANGE), "[0-9][.,][0-9]{1,2}([^0-9]|$)"))
        draft_note(draft, entry->row->line,
                   "its range has decimals and it has no scale, so the register holds whole units; "
                   "a Decimals column would scale it");
}

static void drop_stray_default(struct draft *draft, struct sheet_entry *entry)
{
    if (!(entry->initial < entry->min || entry->initial > entry->max))
        return;
    draft_note(draft, entry->row->line, "its default, %g, lies outside its range, and is not used",
               entry->initial);
    entry->initial = NAN;
}

static bool has_stated_order(const struct draft *draft, struct sheet_entry *entry)
{
    int *order = &entry->traits.order;
    if (entry->words < 2 || entry->text || entry->is_reserved) {
        bool swaps_bytes = *order != UNSET && (*order & ORDER_BADC);
        *order = swaps_bytes && entry->type != TYPE_BIT && !entry->traits.bits ? ORDER_BADC : UNSET;
        return true;
    }
    *order = *order != UNSET ? *order : draft->choices.order;
    *order = *order != UNSET ? *order : draft->stated_order;
    return *order != UNSET || entry->address == UNSET;
}

/* A 32-bit value may have a row for its second word, whose name then tells the order. */
static void join_halves(struct draft *draft, struct sheet_entry *entry)
{
    struct sheet_entry *next = entry + 1;
    if (entry->words > 2 || entry->text || next == draft->entries + draft->count ||
        next->state != ENTRY_USED || next->slave != entry->slave || next->traits.bits ||
        next->address != entry->address + 1 || next->traits.tables != entry->traits.tables ||
        (next->traits.family && next->traits.family != entry->traits.family))
        return;
    bool is_low = says(fold(next->name).text, "\\b(low?|lower|lsw|lsb)( word| 16 bits?)?$");
    bool is_high = says(fold(next->name).text, "\\b(hi|high|upper|msw|msb)( word| 16 bits?)?$");
    int order = is_low ? ORDER_ABCD : ORDER_CDAB;
    if (entry->words != 2) {
        if (is_low != is_high && says(next->name, "word|[lm]sw|16 ?bit") && entry->words == 1)
            draft_note(
                draft, entry->row->line,
                "this row and the next stay two points, since it is 16 bits wide. If they are the "
                "words of one value, give this one a type of 32 bits");
        return;
    }
    if (is_low == is_high ||
        (entry->traits.order != UNSET && (entry->traits.order & ORDER_CDAB) != order))
        return;
    entry->traits.order = entry->traits.order != UNSET ? entry->traits.order : order;
    next->state = ENTRY_HEADING;
    draft_note(draft, next->row->line, "taken as the %s word of line %u", is_low ? "low" : "high",
               entry->row->line);
}

/* The first row, if those with no type or size never stand closer than two addresses. */
static const struct sheet_entry *find_stride_of_two(struct draft *draft)
{
    const struct sheet_entry *first = NULL;
    const struct sheet_entry *before = NULL;
    size_t strides = 0;
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        long stride = before ? entry->address - before->address : 0;
        if (stride == 1)
            return NULL;
        strides += stride == 2;
        first = first || stride != 2 ? first : before;
        bool is_open = entry->is_untyped && entry->type != TYPE_BIT && !entry->traits.bits &&
                       !entry->is_reserved && !entry->range_words &&
                       entry_column(entry, ROLE_SIZE) == UNSET;
        before = is_open ? entry : NULL;
    }
    return strides >= 2 ? first : NULL;
}

bool sizing_settle(struct draft *draft, struct error *error)
{
    int usual_unit = usual_size_unit(draft);
    bool unordered = false;
    struct sheet_entry *entry;
    EACH_PLACED_ENTRY(entry, draft) {
        if (entry->header->is_own_map)
            continue;
        int words = stated_words(draft, entry, usual_unit);
        entry->is_untyped = entry->traits.family == FAMILY_UNKNOWN;
        if (entry->is_untyped)
            assume_family(draft, entry, words);
        if (entry->traits.family == FAMILY_UNKNOWN && entry->state == ENTRY_REFUSED) {
            entry->has_unknown_place = true;
            continue;
        }
        if (entry->traits.family == FAMILY_UNKNOWN && !words)
            return fail(error,
                        "line %u: nothing says whether it is digital or analog. Give the row a "
                        "type, or give --type bit or --type float32",
                        entry->row->line);
        if (entry->traits.family == FAMILY_UNKNOWN)
            return fail(error,
                        "line %u: it takes %d registers and has no type. Give the row one, or give "
                        "all such rows one with --type, such as float32",
                        entry->row->line, words);
        if (entry->traits.family == FAMILY_TEXT && !entry->text)
            entry->text = "";
        entry->has_unknown_place |= !size_entry(draft, entry, words);
        if (entry->state == ENTRY_REFUSED)
            continue;
        if (entry->is_step && entry->traits.family == FAMILY_REAL) {
            entry->offset = figure_tidy(entry->offset / entry->factor);
            entry->factor = 1;
        }
        if (entry->type != TYPE_BIT && !entry->text)
            unscale_limits(draft, entry);
        note_lost_decimals(draft, entry);
        drop_stray_default(draft, entry);
        join_halves(draft, entry);
        unordered |= !has_stated_order(draft, entry);
    }
    const struct sheet_entry *wide =
        draft->choices.type == UNSET ? find_stride_of_two(draft) : NULL;
    if (wide)
        return fail(error,
                    "line %u: the rows have no type, and stand two addresses apart. Give --type "
                    "float32, uint32 or int32, or --type uint16 if each takes one",
                    wide->row->line);
    if (unordered)
        draft_note(draft, 0,
                   "where no byte order is stated, the high word comes first; --order CDAB puts "
                   "the low one first");
    return true;
}
