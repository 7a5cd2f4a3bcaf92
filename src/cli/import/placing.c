/* Each register's slave, table and address, and whether a master may write it. */
#include <stdlib.h>

#include "cli/import/draft.h"

#define ADDRESSES 65536

/* One table of one slave. */
struct occupancy {
    uint16_t bits[ADDRESSES];
    unsigned lines[ADDRESSES][WORD_BITS];
    long next; /* for rows with no address */
};

static bool is_single(int tables)
{
    return __builtin_popcount((unsigned)tables) == 1;
}

static int narrow(int tables, int preferred)
{
    return tables & preferred ? tables & preferred : tables;
}

static enum flow flow_of(const struct traits *traits)
{
    return traits->access ? traits->access : traits->direction;
}

static bool follows(const struct sheet_entry *entry, const struct sheet_entry *before)
{
    return before && before->slave == entry->slave && entry->address != UNSET &&
           (entry->address == before->address + before->words ||
            (entry->traits.bits && entry->address == before->address));
}

static int possible_tables(const struct draft *draft, const struct sheet_entry *entry,
                           const struct sheet_entry *before)
{
    const struct traits *traits = &entry->traits;
    bool is_bit = entry->type == TYPE_BIT && !traits->bits;
    int tables = narrow(traits->tables, is_bit || entry->is_reserved ? ANY_TABLE : WORD_TABLES);
    tables = narrow(tables, entry->section_tables);
    /* A gap, or a flag in a run of registers, belongs to the table of the row above. */
    if (follows(entry, before) && (entry->is_reserved || (is_bit && !traits->signal)))
        tables = narrow(tables, TABLE_BIT(before->table) & (is_bit ? WORD_TABLES : ANY_TABLE));
    if (is_bit && !traits->signal && !(draft->choices.tables & BIT_TABLES))
        tables = narrow(tables, draft->choices.tables);
    tables = narrow(tables, is_bit ? BIT_TABLES : WORD_TABLES);
    if (flow_of(traits) == FLOW_WRITE)
        tables = narrow(tables, WRITABLE_TABLES);
    tables = narrow(tables, draft->choices.tables);
    tables = narrow(tables, draft->choices.tables & entry->ended_tables);
    if (traits->has_function_codes) /* 03 and 04: the master may use either */
        tables = narrow(tables, WRITABLE_TABLES);
    /* A vendor's read-only register is as often a holding register. An "AI" is not. */
    if (traits->direction == FLOW_READ || (is_bit && traits->access == FLOW_READ) ||
        entry->address == UNSET)
        tables = narrow(tables, ~WRITABLE_TABLES);
    return tables;
}

static void settle_access(struct draft *draft, struct sheet_entry *entry)
{
    const struct traits *traits = &entry->traits;
    bool can_write = TABLE_BIT(entry->table) & WRITABLE_TABLES;
    entry->is_output =
        flow_of(traits) ? flow_of(traits) == FLOW_WRITE : can_write && !traits->has_function_codes;
    if (entry->is_reserved)
        return;
    if (traits->access == FLOW_WRITE && !can_write && !entry->text)
        entry_refuse(draft, entry, "it is to be written, and the %s table can only be read",
                     table_names[entry->table]);
    if (TABLE_BIT(entry->table) & BIT_TABLES && (entry->words > 1 || entry->text || traits->bits))
        entry_refuse(draft, entry, "the %s table holds single bits, which this is not",
                     table_names[entry->table]);
}

static bool is_unplaced(const struct draft *draft, const struct sheet_entry *entry)
{
    return entry->traits.tables == ANY_TABLE && !entry->traits.signal && !entry->section_tables &&
           !draft->choices.tables && entry->address != UNSET;
}

static bool ask_for_table(const struct sheet_entry *entry, int tables, struct error *error)
{
    const char *choices = "holding, input, coil or discrete";
    if (!(tables & BIT_TABLES))
        choices = "holding or --table input";
    else if (!(tables & WORD_TABLES))
        choices = "coil or --table discrete, or with the registers' table, --table holding,coil";
    return fail(
        error, "line %u: nothing says which table it is in. Give --table %s%s", entry->row->line,
        choices,
        entry->ended_tables
            ? "; or list the sections' tables, such as --table input,holding, to let each run on"
            : "");
}

static bool settle_tables(struct draft *draft, struct error *error)
{
    const struct sheet_entry *before = NULL;
    struct sheet_entry *entry;
    EACH_PLACED_ENTRY(entry, draft) {
        if (entry->header->is_own_map)
            continue;
        int tables = possible_tables(draft, entry, before);
        /* The heading that ended its section may have been a mere subheading. */
        if (is_unplaced(draft, entry) && entry->is_untyped && !entry->is_reserved)
            tables |= entry->ended_tables &
                      (entry->traits.access == FLOW_WRITE ? WRITABLE_TABLES : ANY_TABLE);
        if (!is_single(tables) && entry->state == ENTRY_REFUSED) {
            entry->has_unknown_place = true;
            continue;
        }
        if (!is_single(tables))
            return ask_for_table(entry, tables, error);
        entry->table = __builtin_ctz((unsigned)tables);
        entry->type = tables & BIT_TABLES ? TYPE_BIT : entry->type;
        if (tables & BIT_TABLES && is_unplaced(draft, entry))
            draft_note(draft, entry->row->line,
                       "this bit has no table, and is taken as %s; --table names another",
                       table_names[entry->table]);
        settle_access(draft, entry);
        before = entry;
    }
    return true;
}

static bool is_taken_by_unit(const struct draft *draft, int address)
{
    for (size_t i = 0; i < draft->count; i++) {
        if (draft->entries[i].slave == address)
            return true;
    }
    return false;
}

/* The first slave of a list is the main one, and --address moves it. */
static void settle_slaves(struct draft *draft)
{
    int wanted = draft->choices.address;
    int first = draft->entries->header->is_own_map ? UNSET : draft->entries->slave;
    int stated =
        first != UNSET && wanted != UNSET && is_taken_by_unit(draft, wanted) ? wanted : first;
    draft->main_address = wanted != UNSET ? wanted : first != UNSET ? first : draft->main_address;
    for (int address = ADDRESS_MIN; draft->main_address == UNSET; address++)
        draft->main_address = is_taken_by_unit(draft, address) ? UNSET : address;
    for (size_t i = 0; i < draft->count; i++) {
        if (draft->entries[i].slave == stated)
            draft->entries[i].slave = UNSET;
    }
}

static bool heads_bits(const struct draft *draft, const struct sheet_entry *entry)
{
    const struct sheet_entry *next = entry + 1;
    return next < draft->entries + draft->count && next->state == ENTRY_USED && next->traits.bits &&
           !entry->traits.bits && entry->words == 1 && next->slave == entry->slave &&
           next->table == entry->table && next->address == entry->address &&
           entry->address != UNSET;
}

static bool occupy(struct draft *draft, struct sheet_entry *entry, struct occupancy *taken)
{
    const struct traits *traits = &entry->traits;
    if (traits->bit + traits->bits > WORD_BITS)
        return entry_refuse(draft, entry, "a register has only the bits 0 to 15");
    unsigned mask = traits->bits ? ((1U << traits->bits) - 1) << traits->bit : UINT16_MAX;
    entry->address = entry->address == UNSET ? taken->next : entry->address;
    long end = entry->address + entry->words;
    if (end > ADDRESSES)
        return entry_refuse(draft, entry, "it would end past the last address, 65535");
    for (long address = entry->address; address < end; address++) {
        if (taken->bits[address] & mask)
            return entry_refuse(draft, entry, "it overlaps line %u at %s %ld",
                                taken->lines[address][__builtin_ctz(taken->bits[address] & mask)],
                                table_names[entry->table], address);
    }
    for (long address = entry->address; address < end; address++) {
        taken->bits[address] |= (uint16_t)mask;
        for (unsigned rest = mask; rest; rest &= rest - 1)
            taken->lines[address][__builtin_ctz(rest)] = entry->row->line;
    }
    taken->next = end;
    return true;
}

static void lay_out(struct draft *draft, int slave)
{
    struct occupancy *tables = NULL;
    struct sheet_entry *entry;
    EACH_PLACED_ENTRY(entry, draft) {
        if (entry->slave != slave)
            continue;
        tables = tables ? tables : allocate(TABLE_COUNT, sizeof *tables);
        if (heads_bits(draft, entry)) {
            entry->state = ENTRY_HEADING;
            draft_note(draft, entry->row->line, "taken as the heading of the bits under it");
        } else {
            occupy(draft, entry, &tables[entry->table]);
        }
    }
    free(tables);
}

static void note_filling(struct draft *draft)
{
    draft_note(draft, 0, "it gives no addresses, so each table is filled in order from 0");
    for (size_t i = 0; i + 1 < draft->count; i++) {
        if (draft->entries[i].has_unknown_place)
            draft_note(draft, draft->entries[i].row->line,
                       "its table or width is not known, so no place is kept for it, and mending "
                       "it may move the rows under it");
    }
}

bool placing_settle(struct draft *draft, struct error *error)
{
    if (!settle_tables(draft, error))
        return false;
    if (draft->lacks_addresses)
        note_filling(draft);
    settle_slaves(draft);
    for (int slave = UNSET; slave <= ADDRESS_MAX; slave++)
        lay_out(draft, slave);
    return true;
}
