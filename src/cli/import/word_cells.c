/* The cells of a row that hold words: its name, type, table, access and byte order. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "cli/import/figures.h"

#define RESERVED                                                                                   \
    "^(reserved?|rsvd|res|spare|unused|not used|reserviert|frei|reservado|保留)"                 \
    "( for future use| [0-9]+|[0-9]*)$"

static bool read_type(const char *cell, struct traits *traits)
{
    if (!says(cell, "^(16|32|64)$"))
        return says(fold(cell).text, RESERVED) || vocabulary_any(cell, traits);
    int words = (int)strtol(cell, NULL, 10) / WORD_BITS;
    traits->has_two_types |= traits->words && traits->words != words;
    traits->words = words;
    return true;
}

static bool read_table(const char *cell, struct traits *traits)
{
    if (says(cell, "^input$")) { /* as the config calls that table */
        traits->tables &= TABLE_BIT(TABLE_INPUT) | TABLE_BIT(TABLE_DISCRETE);
        traits->direction = FLOW_READ;
        return true;
    }
    return vocabulary_table(cell, traits) || vocabulary_any(cell, traits);
}

static bool read_function(const char *cell, struct traits *traits)
{
    return vocabulary_function_codes(cell, traits) || vocabulary_table(cell, traits) ||
           vocabulary_access(cell, traits);
}

static bool read_writable(const char *cell, bool yes_writes, struct traits *traits)
{
    int yes = vocabulary_yes(cell);
    if (yes == UNSET)
        return vocabulary_access(cell, traits) || read_function(cell, traits);
    traits->access = yes == yes_writes ? FLOW_WRITE : FLOW_READ;
    return true;
}

static bool read_sign(const char *cell, struct traits *traits)
{
    int yes = says(cell, "^(s|signed)$") ? 1 : says(cell, "^(u|unsigned)$") ? 0 : UNSET;
    yes = yes == UNSET ? vocabulary_yes(cell) : yes;
    if (yes != UNSET && (traits->family == FAMILY_UNKNOWN || traits->family == FAMILY_SIGNED ||
                         traits->family == FAMILY_UNSIGNED))
        traits->family = yes ? FAMILY_SIGNED : FAMILY_UNSIGNED;
    return yes != UNSET;
}

/* An order is two swaps, of the words and of the bytes in each. A column may tell just one. */
static bool read_order(const struct sheet_entry *entry, const struct column *column,
                       const char *cell, struct traits *traits)
{
    const int *first = entry->header->first;
    bool has_both = first[ROLE_ORDER] != UNSET && first[ROLE_WORD_ORDER] != UNSET;
    int swap = column->role == ROLE_WORD_ORDER ? ORDER_CDAB : ORDER_BADC;
    int order = vocabulary_order(cell, has_both || swap == ORDER_CDAB ? swap : ORDER_DCBA);
    if (order == UNSET && strstr(column->words, "swap") && vocabulary_yes(cell) != UNSET)
        order = vocabulary_yes(cell) ? swap : ORDER_ABCD;
    if (order != UNSET)
        traits->order = traits->order == UNSET ? order : traits->order | order;
    return order != UNSET;
}

static bool read_bit(const char *cell, struct traits *traits)
{
    struct parts parts;
    if (!dissect(fold(cell).text, "^(bits?|b)? ?([0-9]{1,2})( (to )?(bit|b)? ?([0-9]{1,2}))?$",
                 &parts))
        return false;
    int first = (int)strtol(parts.at[2], NULL, 10);
    int last = parts.at[6][0] ? (int)strtol(parts.at[6], NULL, 10) : first;
    traits->bit = first < last ? first : last;
    traits->bits = abs(last - first) + 1;
    return traits->bit + traits->bits <= WORD_BITS;
}

static bool read_slave(const char *cell, struct sheet_entry *entry)
{
    double address;
    bool is_number = text_to_number(cell, &address) && address >= ADDRESS_MIN &&
                     address <= ADDRESS_MAX && address == (int)address;
    entry->slave = is_number ? (int)address : UNSET;
    return is_number || says(cell, "^main$");
}

static bool read_tick(const struct column *column, const char *cell, struct traits *traits)
{
    int yes = vocabulary_yes(cell);
    return !yes || (yes != UNSET && !traits->signal && vocabulary_signal(column->words, traits));
}

/* Returns what is wrong with the cell, or NULL. */
static const char *read_cell(struct sheet_entry *entry, const struct column *column,
                             const char *cell)
{
    struct traits *traits = &entry->traits;
    switch (column->role) {
    case ROLE_TYPE:
        return read_type(cell, traits) ? NULL : "is not a known type, such as uint16, REAL or DI";
    case ROLE_TABLE:
        return read_table(cell, traits) ? NULL : "is none of holding, input, coil and discrete";
    case ROLE_FUNCTION:
        return read_function(cell, traits) ? NULL : "is no function that reads or writes data";
    case ROLE_KIND:
        vocabulary_any(cell, traits);
        return NULL;
    case ROLE_DIRECTION:
        return vocabulary_direction(cell, traits) || vocabulary_any(cell, traits)
                   ? NULL
                   : "is neither I nor O";
    case ROLE_TICK:
        return read_tick(column, cell, traits)
                   ? NULL
                   : "is not the row's only tick, such as x or 1; give each signal a row";
    case ROLE_ACCESS:
        return vocabulary_access(cell, traits) ? NULL : "is none of R, W and RW";
    case ROLE_WRITABLE:
    case ROLE_READ_ONLY:
        return read_writable(cell, column->role == ROLE_WRITABLE, traits) ? NULL
                                                                          : "is not yes or no";
    case ROLE_ORDER:
    case ROLE_WORD_ORDER:
        return read_order(entry, column, cell, traits) ? NULL : "is no order such as ABCD or CDAB";
    case ROLE_BIT:
        if (traits->bits && text_equal(column->words, "bits") && says(cell, "^[1-9][0-9]?$")) {
            traits->bits = (int)strtol(cell, NULL, 10); /* the width, after the position */
            return NULL;
        }
        return read_bit(cell, traits) ? NULL : "is not a bit from 0 to 15, or a range of them";
    case ROLE_SLAVE:
        return read_slave(cell, entry) ? NULL : "is not a slave address from 1 to 247";
    default:
        return NULL;
    }
}

static void read_words(struct draft *draft, struct sheet_entry *entry)
{
    const struct header *header = entry->header;
    for (enum role role = ROLE_NAME; role <= ROLE_OPERAND; role++) {
        for (size_t i = 0; i < header->count; i++) {
            const char *cell = sheet_cell(entry->row, i);
            if (header->columns[i].role != role || is_blank(cell))
                continue;
            if (!entry->name[0] && role < ROLE_COMMENT)
                entry->name = cell;
            else if (!text_equal(cell, entry->name))
                entry_add_comment(draft, entry, cell);
        }
    }
    entry->unit = entry_cell(entry, ROLE_UNIT);
    entry->is_reserved = (says(fold(entry->name).text, RESERVED) ||
                          says(fold(entry_cell(entry, ROLE_TYPE)).text, RESERVED)) &&
                         entry_column(entry, ROLE_CHANNEL) == UNSET;
}

/* A cell that is merged down several rows is saved in the first, and empty in the rest. */
static void read_merged_cell(struct draft *draft, struct sheet_entry *entry,
                             const struct sheet_entry *above)
{
    if (!above || above->header != entry->header || above->placed_by == UNSET ||
        sheet_cell(entry->row, (size_t)above->placed_by)[0])
        return;
    const struct column *column = &entry->header->columns[above->placed_by];
    if (column->role == ROLE_TICK || says(column->words, "\\b(read|write)\\b"))
        return;
    entry->placed_by = above->placed_by;
    entry->placing_cell = above->placing_cell;
    read_cell(entry, column, figure_as_whole(entry->placing_cell).text);
    if (sheet_cell(above->row, (size_t)above->placed_by)[0])
        draft_note(draft, above->row->line, "%.60s \"%.60s\" holds for the empty cells under it",
                   column->heading, entry->placing_cell);
}

static bool is_placed(const struct sheet_entry *entry)
{
    return entry->traits.tables != ANY_TABLE || (entry->header->first[ROLE_ADDRESS] == UNSET &&
                                                 (entry->traits.signal || entry->traits.direction));
}

/* In a list with no addresses, the kind of a signal is all that chooses its table. */
static void infer_kind(struct draft *draft, struct sheet_entry *entry, struct traits section)
{
    struct traits *traits = &entry->traits;
    const char *operand = entry_cell(entry, ROLE_OPERAND);
    if (operand[0] && !vocabulary_operand(operand, &section)) {
        section.signal =
            says(operand, "^%?[mv]x? ?[0-9]+\\.[0-7]$|dbx") ? SIGNAL_DIGITAL : SIGNAL_UNKNOWN;
        section.direction = FLOW_UNKNOWN;
        if (!traits->direction && !traits->access)
            draft_note(draft, entry->row->line,
                       "\"%.60s\" is no input or output, and is taken as read-only", operand);
    }
    if (!traits->signal && !traits->family)
        traits->signal = section.signal;
    if (!traits->direction)
        traits->direction = section.direction;
}

void cells_read(struct draft *draft, struct sheet_entry *entry, const struct sheet_entry *above,
                const struct traits *section)
{
    const struct header *header = entry->header;
    read_words(draft, entry);
    for (size_t i = 0; i < header->count; i++) {
        const struct column *column = &header->columns[i];
        const char *cell = sheet_cell(entry->row, i);
        if (is_blank(cell)) {
            /* Such a column is often ticked or left empty. */
            if (column->role == ROLE_WRITABLE && !entry->traits.access)
                entry->traits.access = FLOW_READ;
            continue;
        }
        const char *cause = read_cell(entry, column, figure_as_whole(cell).text);
        if (cause)
            entry_refuse_cell(draft, entry, i, cause);
        entry->has_unknown_place |=
            cause && column->role != ROLE_ORDER && column->role != ROLE_WORD_ORDER;
        if (entry->placed_by == UNSET && is_placed(entry)) {
            entry->placed_by = (int)i;
            entry->placing_cell = cell;
        }
    }
    if (entry->traits.words && !entry->traits.family) /* a width alone */
        entry->traits.family = FAMILY_UNSIGNED;
    if (entry->placed_by == UNSET)
        read_merged_cell(draft, entry, above);
    if (header->first[ROLE_ADDRESS] == UNSET)
        infer_kind(draft, entry, *section);
    int sign = entry_column(entry, ROLE_SIGNED);
    if (sign != UNSET && !read_sign(entry_cell(entry, ROLE_SIGNED), &entry->traits))
        entry_refuse_cell(draft, entry, (size_t)sign, "is neither signed nor unsigned");
    if (entry->traits.order == UNSET && entry->comment)
        entry->traits.order = vocabulary_order_in(entry->comment);
    entry->traits.has_two_types |= entry->traits.family == FAMILY_REAL && entry->traits.words == 1;
    entry->has_unknown_place |= entry->traits.has_two_types || !entry->traits.tables;
    if (entry->traits.has_two_types)
        entry_refuse(draft, entry, "its cells name different types");
    if (!entry->traits.tables)
        entry_refuse(draft, entry, "its cells name different tables");
}
