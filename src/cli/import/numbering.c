/* What the addresses count from. A column is judged as a whole, and checked by its neighbours. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/draft.h"
#include "cli/import/spelling.h"

#define PLC_BLOCK 10000

/* What the cells of one column of addresses show. */
struct survey {
    enum radix radix;
    int base; /* or UNSET */
    size_t filled;
    size_t plain; /* decimal, and too short for a PLC's number */
    size_t plc;
    size_t not_plc;   /* long enough, but at odds with the row's table or type */
    bool has_bits;    /* without others such as 40001.3, 40001.0 is just a number */
    bool is_open_hex; /* such as 0010, which may be sixteen */
    bool has_zero;
    bool has_round;  /* 40000 */
    bool has_memory; /* %MW100 */
    bool doubts_plc; /* SMA's tables, known by their formats, put 30775 on the wire */
    int stated_base;
    const struct sheet_entry *example;
};

/* The row's nth column of addresses, or UNSET. */
static int address_column(const struct sheet_entry *entry, size_t nth)
{
    const struct header *header = entry->header;
    for (size_t i = 0; i < header->count && !header->is_own_map; i++) {
        if (header->columns[i].role == ROLE_ADDRESS && nth-- == 0)
            return (int)i;
    }
    return UNSET;
}

static const char *address_cell(const struct sheet_entry *entry, size_t nth)
{
    const char *cell = sheet_cell(entry->row, (size_t)address_column(entry, nth));
    return is_blank(cell) ? "" : cell;
}

static const struct column *heading_of(const struct sheet_entry *entry, size_t nth)
{
    return &entry->header->columns[address_column(entry, nth)];
}

static bool holds_number(const struct traits *traits)
{
    return (traits->family > FAMILY_BIT || traits->signal > SIGNAL_DIGITAL) && !traits->bits;
}

static bool suits(const struct sheet_entry *entry, int table)
{
    return entry->traits.tables & TABLE_BIT(table) &
           (holds_number(&entry->traits) ? WORD_TABLES : ANY_TABLE);
}

/* In a heading, 0x is the mark of hex, or the coils as 4x is the holding registers. */
static bool has_lone_0x(const struct column *column)
{
    return says(column->words, "\\b0x\\b") && !says(column->words, "\\b([134]x|coils?)\\b");
}

static void choose_radix(struct draft *draft, size_t nth, struct survey *survey)
{
    size_t unpadded = 0;
    bool has_tens = false;
    bool is_doubtful = false;
    bool carries = false; /* 0009 and then 0010 */
    const char *before = "";
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        const char *cell = address_cell(entry, nth);
        if (!cell[0])
            continue;
        bool is_digits = text_is_digits(cell);
        bool may_be_hex = has_lone_0x(heading_of(entry, nth)) && strlen(cell) < 5;
        is_doubtful |= may_be_hex;
        if (says(heading_of(entry, nth)->words, "\\b(hex|hexadecimal|h)\\b") ||
            (may_be_hex && (!is_digits || !suits(entry, TABLE_COIL))) ||
            (!is_digits && says(cell, "^[0-9][0-9a-f]{3}$")))
            survey->radix = RADIX_HEX;
        else if (!is_digits && says(cell, "^[134]x"))
            survey->radix = RADIX_BY_PREFIX;
        unpadded += !is_digits || strlen(cell) != 4;
        has_tens |= cell[0] == '0' && strtol(cell, NULL, 10) >= 10;
        carries |= strtol(before, NULL, 10) % 10 >= 8 &&
                   labs(strtol(cell, NULL, 10) - strtol(before, NULL, 10)) <= 2;
        before = cell;
    }
    survey->is_open_hex =
        survey->radix == RADIX_DECIMAL && (is_doubtful || (!unpadded && has_tens && !carries));
}

static void count_cell(const struct sheet_entry *entry, struct spelling spelling,
                       struct survey *survey)
{
    int table;
    long address;
    survey->has_bits |= spelling.bit > 0;
    survey->has_memory |= spelling.is_memory;
    survey->doubts_plc |= entry->header->first[ROLE_FIXED_POINT] != UNSET;
    if (spelling.is_hex)
        return;
    survey->example = survey->example ? survey->example : entry;
    if (spelling.prefix == UNSET && spelling.digits < 5) {
        /* A spreadsheet turns the coil 00001 into 1. */
        survey->plain += !suits(entry, TABLE_COIL);
        survey->has_zero |= spelling.number == 0;
    } else if (spelling.number % (spelling.digits > 5 ? 10 * PLC_BLOCK : PLC_BLOCK) == 0 &&
               spelling.number != PLC_BLOCK) {
        survey->has_round = true;
        survey->has_zero |= spelling.number == 0;
        survey->example = entry;
    } else if (spelling_as_plc(&spelling, &table, &address) && suits(entry, table)) {
        survey->plc++;
    } else {
        survey->not_plc++;
    }
}

static struct survey survey_column(struct draft *draft, size_t nth)
{
    struct survey survey = {.base = UNSET, .stated_base = UNSET};
    choose_radix(draft, nth, &survey);
    const struct header *header = NULL;
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        struct spelling spelling;
        if (!address_cell(entry, nth)[0])
            continue;
        survey.filled++;
        if (spelling_read(address_cell(entry, nth), survey.radix, &spelling))
            count_cell(entry, spelling, &survey);
        if (header != entry->header && survey.stated_base == UNSET)
            survey.stated_base = vocabulary_base_of_heading(heading_of(entry, nth)->heading);
        header = entry->header;
    }
    return survey;
}

static bool looks_like_plc(const struct survey *survey)
{
    return survey->plc > survey->not_plc + survey->plain;
}

static int evident_base(const struct survey *survey, int stated_in_prose)
{
    int stated = survey->stated_base != UNSET ? survey->stated_base : stated_in_prose;
    if (survey->has_memory)
        return UNSET;
    if (looks_like_plc(survey))
        return survey->doubts_plc || survey->has_round || survey->has_zero ? UNSET : BASE_PLC;
    if (survey->is_open_hex || (survey->has_round && !survey->plain && !survey->not_plc))
        return UNSET;
    if (survey->has_zero)
        return BASE_0;
    return stated != UNSET ? stated : survey->example ? UNSET : BASE_0;
}

/* What each number of one column exceeds that of another by, or 2 if that varies or is more. */
static long lead_over(struct draft *draft, const struct survey *surveys, size_t nth, size_t other)
{
    long lead = 2;
    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        struct spelling own;
        struct spelling theirs;
        if (!spelling_read(address_cell(entry, nth), surveys[nth].radix, &own) ||
            !spelling_read(address_cell(entry, other), surveys[other].radix, &theirs))
            continue;
        long difference = own.number - theirs.number;
        if (labs(difference) > 1 || (lead != 2 && lead != difference))
            return 2;
        lead = difference;
    }
    return lead;
}

static void compare_columns(struct draft *draft, struct survey *surveys, size_t count)
{
    for (size_t nth = 0; nth < count; nth++) {
        for (size_t other = 0; other < count; other++) {
            long lead = nth == other ? 2 : lead_over(draft, surveys, nth, other);
            if (lead == 1 && !looks_like_plc(&surveys[other])) { /* register 3000, address 2999 */
                surveys[nth].base = BASE_1;
                surveys[other].base = BASE_0;
            } else if (lead == 0 && !surveys[other].example && surveys[nth].example) {
                /* The same numbers in hex say nothing more, unless nothing speaks against them. */
                if (looks_like_plc(&surveys[nth]))
                    surveys[nth].base = surveys[other].base = UNSET;
                else if (surveys[nth].base != UNSET)
                    surveys[other].base = surveys[nth].base;
            }
        }
    }
}

/* The flag speaks of one column: the first that looks the part. */
static void impose(int base, struct survey *surveys, size_t count)
{
    size_t chosen = 0;
    for (size_t nth = count; nth-- > 0;) {
        surveys[nth].base = UNSET;
        if (looks_like_plc(&surveys[nth]) == (base == BASE_PLC || base == BASE_PLC0))
            chosen = nth;
    }
    surveys[chosen].base = base == BASE_HEX ? BASE_0 : base;
    surveys[chosen].radix = base == BASE_HEX ? RADIX_HEX : surveys[chosen].radix;
}

static bool ask_for_base(const struct survey *survey, const struct sheet_entry *entry, size_t nth,
                         struct error *error)
{
    entry = survey->example ? survey->example : entry;
    const char *choices =
        survey->has_memory
            ? "is a PLC's memory. Give --base 0 if %MW0 is holding register 0 and %M0 is coil 0, "
              "as with Modicon; other makes need a column of Modbus addresses"
        : survey->is_open_hex
            ? "may be hex or decimal. Give --base hex; or for decimal, --base 0 if "
              "it is the address on the wire, or --base 1 if it is one more"
        : survey->has_round
            ? "may be the address on the wire (--base 0), one more than that (--base 1), or a "
              "PLC's number where 40000 is holding register 0 (--base plc0)"
        : survey->plc || survey->not_plc
            ? "may be the address on the wire (--base 0), one more than that (--base 1), or a "
              "PLC's number where 40001 is holding register 0 (--base plc)"
            : "may count from 0 or from 1. Give --base 0 if it is the address on the wire, or "
              "--base 1 if it is one more";
    return fail(error, "line %u: the numbering is ambiguous: %.60s \"%.60s\" %s", entry->row->line,
                heading_of(entry, nth)->heading, address_cell(entry, nth), choices);
}

struct place {
    int tables;
    long address;
    struct spelling spelling;
};

/* Returns what is wrong with the cell, or NULL. */
static const char *locate(const struct sheet_entry *entry, size_t nth, const struct survey *survey,
                          struct place *place)
{
    struct spelling *spelling = &place->spelling;
    if (!spelling_read(address_cell(entry, nth), survey->radix, spelling))
        return says(address_cell(entry, nth), "^[a-z]+[0-9]+$")
                   ? "may be a PLC's operand, whose Modbus address is in its manual; only if it is "
                     "hex, give --base hex"
                   : "is not an address such as 16, 0x0010 or 40017; unmarked hex needs --base hex";
    if (!survey->has_bits)
        spelling->bit = UNSET;
    const char *heading = heading_of(entry, nth)->heading;
    int named =
        spelling->is_hex && has_lone_0x(heading_of(entry, nth)) ? 0 : vocabulary_tables_in(heading);
    place->tables = named ? named : ANY_TABLE;
    bool is_plc = survey->base == BASE_PLC || survey->base == BASE_PLC0;
    if (spelling->prefix == UNSET && (spelling->is_hex || !is_plc)) {
        place->address = spelling->number - (survey->base == BASE_1);
        return place->address < 0            ? "cannot be, where the numbers count from 1"
               : place->address > UINT16_MAX ? "lies past the last address, 65535"
                                             : NULL;
    }
    int table;
    struct spelling from_one = *spelling;
    from_one.number += survey->base == BASE_PLC0 || survey->base == BASE_0;
    if (!spelling_as_plc(&from_one, &table, &place->address))
        return "is not a PLC's number such as 00001, 10001, 30001 or 40001, as the others are";
    place->tables = TABLE_BIT(table);
    return suits(entry, table) ? NULL : "is a PLC's number for a table that does not suit the row";
}

static void take_place(struct draft *draft, struct sheet_entry *entry, size_t nth,
                       struct place place)
{
    struct traits *traits = &entry->traits;
    if (!(traits->tables & place.tables) ||
        (entry->address != UNSET && entry->address != place.address)) {
        entry_refuse_cell(draft, entry, (size_t)address_column(entry, nth),
                          "is at odds with the row's other address or its table; mend it, or "
                          "choose one column with --base");
        return;
    }
    traits->tables &= place.tables;
    entry->address = place.address;
    entry->range_words = place.spelling.words ? place.spelling.words : entry->range_words;
    if (place.spelling.bit != UNSET) {
        traits->bit = place.spelling.bit;
        traits->bits = 1;
    }
    struct spelling last;
    if (spelling_read(entry_cell(entry, ROLE_LAST_ADDRESS),
                      place.spelling.is_hex ? RADIX_HEX : RADIX_DECIMAL, &last) &&
        last.number >= place.spelling.number && !entry->range_words)
        entry->range_words = (int)(last.number - place.spelling.number + 1);
}

/* A row with a bit and no address belongs to the word above it. */
static void inherit_address(struct draft *draft, struct sheet_entry *entry)
{
    if (!entry->traits.bits || entry == draft->entries || entry[-1].address == UNSET) {
        entry_refuse(draft, entry, "it has no address");
        return;
    }
    entry->address = entry[-1].address;
    entry->traits.tables &= entry[-1].traits.tables;
    entry->traits.access = entry->traits.access ? entry->traits.access : entry[-1].traits.access;
}

/* Whether two headings differ at most in a phase, a channel or the like. */
static bool are_twins(const struct column *first, const struct column *second)
{
    struct phrase words[] = {fold(first->words), fold(second->words)};
    for (size_t i = 0; i < LENGTH(words); i++) {
        if (vocabulary_base_in(words[i].text) != UNSET)
            return false;
        while (strike(&words[i], "[0-9]+|\\b([a-cr-w]|read|write)\\b"))
            continue;
    }
    return text_equal(words[0].text, words[1].text);
}

/* Whether some numbering makes one register of the two. */
static bool may_be_same(struct spelling first, struct spelling second, bool has_twins)
{
    bool is_alike = first.is_hex == second.is_hex && (first.digits >= 5) == (second.digits >= 5);
    if (is_alike && has_twins)
        return first.number == second.number && first.prefix == second.prefix;
    int table;
    long own[] = {first.number, first.number};
    long theirs[] = {second.number, second.number};
    if (!is_alike || first.digits != second.digits) {
        own[1] = spelling_as_plc(&first, &table, &own[1]) ? own[1] : first.number % PLC_BLOCK;
        theirs[1] =
            spelling_as_plc(&second, &table, &theirs[1]) ? theirs[1] : second.number % PLC_BLOCK;
    }
    return labs(own[0] - theirs[0]) <= 1 || labs(own[1] - theirs[0]) <= 1 ||
           labs(own[0] - theirs[1]) <= 1 || labs(own[1] - theirs[1]) <= 1;
}

/* A row is one register, so its other addresses must be other spellings of the first. */
static void refuse_second_register(struct draft *draft, struct sheet_entry *entry,
                                   const struct survey *surveys, size_t count)
{
    struct spelling first;
    size_t lead = 0;
    while (lead < count && !spelling_read(address_cell(entry, lead), surveys[lead].radix, &first))
        lead++;
    for (size_t nth = lead + 1; nth < count; nth++) {
        const char *cell = address_cell(entry, nth);
        struct spelling other;
        if (!spelling_read(cell, surveys[nth].radix, &other))
            continue;
        bool has_twins = are_twins(heading_of(entry, lead), heading_of(entry, nth));
        bool is_same =
            may_be_same(first, other, has_twins) ||
            (surveys[nth].is_open_hex && !surveys[lead].is_open_hex &&
             spelling_read(cell, RADIX_HEX, &other) && may_be_same(first, other, has_twins));
        if (!is_same)
            entry_refuse_cell(draft, entry, (size_t)address_column(entry, nth),
                              "is another register than the row's first address. Give each "
                              "register a row, or call that column Comment");
    }
}

static bool number_entry(struct draft *draft, struct sheet_entry *entry,
                         const struct survey *surveys, size_t count, struct error *error)
{
    size_t open = count;
    for (size_t nth = 0; nth < count; nth++) {
        struct place place = {0};
        if (!address_cell(entry, nth)[0])
            continue;
        if (surveys[nth].base == UNSET) {
            open = open < nth ? open : nth;
            continue;
        }
        const char *cause = locate(entry, nth, &surveys[nth], &place);
        if (cause)
            entry_refuse_cell(draft, entry, (size_t)address_column(entry, nth), cause);
        else
            take_place(draft, entry, nth, place);
    }
    if (entry->address != UNSET || entry->state != ENTRY_USED)
        return true;
    if (open < count && draft->choices.base == UNSET)
        return ask_for_base(&surveys[open], entry, open, error);
    inherit_address(draft, entry);
    return true;
}

static bool lacks_addresses(const struct draft *draft)
{
    for (size_t i = 0; i < draft->count; i++) {
        if (draft->entries[i].header->is_own_map ||
            entry_column(&draft->entries[i], ROLE_ADDRESS) != UNSET)
            return false;
    }
    return true;
}

bool numbering_settle(struct draft *draft, struct error *error)
{
    struct survey surveys[ADDRESS_COLUMNS_MAX];
    size_t count = 0;
    for (size_t nth = 0; nth < ADDRESS_COLUMNS_MAX; nth++) {
        surveys[nth] = survey_column(draft, nth);
        count = surveys[nth].filled ? nth + 1 : count;
    }
    draft->lacks_addresses = lacks_addresses(draft);
    if (count == 0)
        return true;
    for (size_t nth = 0; nth < count; nth++)
        surveys[nth].base = evident_base(&surveys[nth], count == 1 ? draft->stated_base : UNSET);
    compare_columns(draft, surveys, count);
    if (draft->choices.base != UNSET)
        impose(draft->choices.base, surveys, count);
    else if (count == 1 && surveys->base == BASE_PLC)
        draft_note(draft, 0,
                   "40001 is taken as holding register 0; if such numbers are the addresses on the "
                   "wire, give --base 0");

    struct sheet_entry *entry;
    EACH_USED_ENTRY(entry, draft) {
        refuse_second_register(draft, entry, surveys, count);
        if (!entry->header->is_own_map && !number_entry(draft, entry, surveys, count, error))
            return false;
    }
    return true;
}
