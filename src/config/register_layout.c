/*
 * Lays the rows of the `registers` lists out in the four Modbus tables. A row of counted points
 * gets just its first register at once. The others follow when every unit has loaded, so that a
 * map that is too large is refused before it takes the memory.
 */
#include <stdlib.h>

#include "config/loader.h"
#include "model/encoding.h"

struct placed_row {
    struct register_table *registers;
    size_t first; /* its index there */
    unsigned count;
    int table;
};

bool register_is_writable(const struct register_config *entry, int table)
{
    if (table != TABLE_COIL && table != TABLE_HOLDING)
        return false;
    if (entry->field == FIELD_LOWEST || entry->field == FIELD_HIGHEST)
        return true; /* a write resets it */
    return entry->field == FIELD_VALUE && entry->point->access == ACCESS_WRITE;
}

/* Moves on to the address of the next counted point. A bit field never spans two words. */
static void advance_address(struct register_config *entry)
{
    if (entry->bits && entry->bit + 2 * entry->bits <= WORD_BITS) {
        entry->bit += entry->bits;
    } else {
        entry->address += entry->width;
        entry->bit = 0;
    }
}

static void show_point(struct register_config *entry, const struct config *config, size_t index,
                       int table)
{
    entry->point_index = index;
    entry->point = &config->points[index];
    entry->min = entry->point->min;
    entry->max = entry->point->max;
    entry->writable = register_is_writable(entry, table);
}

/* The register that has one of the bits of `mask` at the address. There must be one. */
static struct register_config find_owner(const struct loader *loader,
                                         const struct register_table *registers, unsigned address,
                                         unsigned mask)
{
    for (const struct placed_row *row = loader->rows;; row++) {
        struct register_config entry = row->registers->registers[row->first];
        for (unsigned i = 0; row->registers == registers && i < row->count; i++) {
            if (address - entry.address < entry.width && encoding_mask(&entry) & mask)
                return entry;
            advance_address(&entry);
        }
    }
}

static bool refuse_overlap(struct section *section, const struct register_config *entry,
                           const struct register_config *owner, int table, unsigned address)
{
    if (entry->bits && owner->bits)
        return section_fail(
            section, "bit",
            "bit %d of address %u (0x%04X) overlaps the register at %s; each bit can hold one item",
            __builtin_ctz(encoding_mask(owner) & encoding_mask(entry)), address, address,
            owner->origin);
    return section_fail(
        section, table_names[table],
        "address %u (0x%04X) overlaps the register at %s; each address can hold one item", address,
        address, owner->origin);
}

static bool check_room(struct loader *loader, struct section *section, struct unit_layout *layout,
                       struct register_config entry, int table, size_t count)
{
    struct register_config last = entry;
    for (size_t i = 1; i < count; i++)
        advance_address(&last);
    if (last.address + last.width > ADDRESSES)
        return section_fail(section, table_names[table],
                            "the row would end at %u, past the last address, %d",
                            last.address + last.width - 1, ADDRESSES - 1);

    for (size_t i = 0; i < count; i++, advance_address(&entry)) {
        unsigned mask = encoding_mask(&entry);
        for (unsigned address = entry.address; address < entry.address + entry.width; address++) {
            if (!(layout->taken[table][address] & mask))
                continue;
            struct register_config owner =
                find_owner(loader, &layout->unit->tables[table], address, mask);
            return refuse_overlap(section, &entry, &owner, table, address);
        }
    }
    return true;
}

static void take_room(uint16_t *taken, struct register_config entry, size_t count)
{
    for (size_t i = 0; i < count; i++, advance_address(&entry)) {
        for (unsigned address = entry.address; address < entry.address + entry.width; address++)
            taken[address] |= (uint16_t)encoding_mask(&entry);
    }
}

void place_register_row(struct loader *loader, struct section *section, struct unit_layout *layout,
                        struct register_config entry, int table, const struct named_points *points)
{
    if (!check_room(loader, section, layout, entry, table, points->count) ||
        !limits_admit_registers(loader, section, points->count))
        return;
    take_room(layout->taken[table], entry, points->count);
    if (!entry.fixed)
        show_point(&entry, loader->config, points->first, table);

    struct register_table *registers = &layout->unit->tables[table];
    loader->rows = array_grow(loader->rows, loader->row_count, sizeof *loader->rows);
    loader->rows[loader->row_count++] =
        (struct placed_row){registers, registers->count, (unsigned)points->count, table};
    registers->registers = array_grow(registers->registers, registers->count, sizeof entry);
    registers->registers[registers->count++] = entry;
}

static void add_rest_of_row(const struct config *config, const struct placed_row *row)
{
    struct register_table *registers = row->registers;
    struct register_config entry = registers->registers[row->first];
    for (unsigned i = 1; i < row->count; i++) {
        advance_address(&entry);
        show_point(&entry, config, entry.point_index + 1, row->table);
        registers->registers = array_grow(registers->registers, registers->count, sizeof entry);
        registers->registers[registers->count++] = entry;
    }
}

static int position_of(const struct register_config *entry)
{
    return (int)entry->address * WORD_BITS + entry->bit;
}

static int compare_addresses(const void *a, const void *b)
{
    return position_of(a) - position_of(b);
}

void finish_register_tables(struct loader *loader)
{
    struct config *config = loader->config;
    for (size_t i = 0; i < loader->row_count; i++)
        add_rest_of_row(config, &loader->rows[i]);
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (int table = 0; table < TABLE_COUNT; table++) {
            struct register_table *sorted = &config->units[unit].tables[table];
            if (!sorted->count)
                continue;
            sorted->registers =
                xcheck(reallocarray(sorted->registers, sorted->count, sizeof *sorted->registers));
            qsort(sorted->registers, sorted->count, sizeof *sorted->registers, compare_addresses);
        }
    }
}
