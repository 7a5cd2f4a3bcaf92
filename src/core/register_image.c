/*
 * The rows of all units and tables are numbered in one sequence. The image is one array: a byte for
 * each row, which is 1 if a read of it fails, and then the data of all mapped addresses, with no
 * room for holes.
 */
#include "core/register_image.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "model/encoding.h"
#include "util/index_set.h"

/* A commit copies the draft in chunks of this size. */
#define CHUNK_BYTES ((size_t)64)

#define NO_ROW UINT32_MAX

struct placed_row {
    uint32_t offset; /* of its first address in the image */
    uint32_t next;   /* another row of the same point, or NO_ROW */
    uint16_t unit;
    uint16_t table;
};

struct register_image {
    const struct config *config;
    uint32_t (*first_rows)[TABLE_COUNT]; /* the number of each table's first row, by unit */
    struct placed_row *rows;
    uint32_t *point_rows;    /* for each point, one of its rows, or NO_ROW */
    uint32_t *system_points; /* those that have rows */
    size_t system_point_count;
    uint8_t *committed;
    uint8_t *draft;
    struct index_set changed_chunks;
};

static const struct register_config *row_config(const struct register_image *registers,
                                                size_t number)
{
    struct placed_row placed = registers->rows[number];
    const struct register_table *table =
        &registers->config->units[placed.unit].tables[placed.table];
    return &table->registers[number - registers->first_rows[placed.unit][placed.table]];
}

static size_t count_rows(const struct config *config)
{
    size_t count = 0;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (enum table table = 0; table < TABLE_COUNT; table++)
            count += config->units[unit].tables[table].count;
    }
    return count;
}

static size_t count_system_points(const struct config *config)
{
    size_t count = 0;
    for (size_t point = 0; point < config->point_count; point++)
        count += point_is_system(&config->points[point]);
    return count;
}

/* Gives each row its number and its offset, from `size` on. Returns the size of the whole image. */
static size_t place_rows(struct register_image *registers, size_t size)
{
    const struct config *config = registers->config;
    uint32_t number = 0;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (enum table table = 0; table < TABLE_COUNT; table++) {
            const struct register_table *rows = &config->units[unit].tables[table];
            registers->first_rows[unit][table] = number;
            for (size_t i = 0; i < rows->count; i++) {
                const struct register_config *row = &rows->registers[i];
                size_t row_bytes = row->width * bytes_per_address(table);
                bool shares_word = i > 0 && row[-1].address == row->address;
                size += shares_word ? 0 : row_bytes;
                registers->rows[number++] = (struct placed_row){
                    (uint32_t)(size - row_bytes), NO_ROW, (uint16_t)unit, (uint16_t)table};
            }
        }
    }
    return size;
}

/* Encodes the constants, and links every other row to its point. */
static void link_rows(struct register_image *registers, size_t row_count)
{
    for (size_t point = 0; point < registers->config->point_count; point++)
        registers->point_rows[point] = NO_ROW;
    for (uint32_t number = 0; number < row_count; number++) {
        const struct register_config *row = row_config(registers, number);
        struct placed_row *placed = &registers->rows[number];
        if (row->fixed && bytes_per_address(placed->table) == 1) {
            registers->draft[placed->offset] = row->fixed[1];
        } else if (row->fixed) {
            row_put_fixed(row, row->fixed, registers->draft + placed->offset);
        } else {
            placed->next = registers->point_rows[row->point_index];
            registers->point_rows[row->point_index] = number;
            if (placed->next == NO_ROW && point_is_system(row->point))
                registers->system_points[registers->system_point_count++] =
                    (uint32_t)row->point_index;
        }
    }
}

/* Each array has a spare item, since calloc() may give NULL for none. */
static bool build(struct register_image *registers)
{
    const struct config *config = registers->config;
    size_t row_count = count_rows(config);
    registers->first_rows = calloc(config->unit_count + 1, sizeof *registers->first_rows);
    registers->rows = calloc(row_count + 1, sizeof *registers->rows);
    registers->point_rows = calloc(config->point_count + 1, sizeof(uint32_t));
    registers->system_points = calloc(count_system_points(config) + 1, sizeof(uint32_t));
    if (!registers->first_rows || !registers->rows || !registers->point_rows ||
        !registers->system_points)
        return false;

    size_t chunk_count = place_rows(registers, row_count) / CHUNK_BYTES + 1;
    registers->committed = calloc(chunk_count, CHUNK_BYTES);
    registers->draft = calloc(chunk_count, CHUNK_BYTES);
    if (!registers->committed || !registers->draft)
        return false;
    registers->changed_chunks = index_set_create(chunk_count);
    link_rows(registers, row_count);
    memcpy(registers->committed, registers->draft, chunk_count * CHUNK_BYTES);
    return true;
}

struct register_image *register_image_create(const struct config *config)
{
    struct register_image *registers = calloc(1, sizeof *registers);
    if (!registers)
        return NULL;
    registers->config = config;
    if (build(registers))
        return registers;
    register_image_destroy(registers);
    return NULL;
}

void register_image_destroy(struct register_image *registers)
{
    if (!registers)
        return;
    index_set_release(&registers->changed_chunks);
    free(registers->first_rows);
    free(registers->rows);
    free(registers->point_rows);
    free(registers->system_points);
    free(registers->committed);
    free(registers->draft);
    free(registers);
}

static void put_in_draft(struct register_image *registers, size_t offset, uint8_t byte)
{
    if (registers->draft[offset] == byte)
        return;
    registers->draft[offset] = byte;
    index_set_add(&registers->changed_chunks, offset / CHUNK_BYTES);
}

static void encode_row(struct register_image *registers, const struct image *image, size_t number,
                       int64_t now_ns)
{
    const struct register_config *row = row_config(registers, number);
    struct placed_row placed = registers->rows[number];
    size_t length = row->width * bytes_per_address(placed.table);
    uint8_t words[2 * VALUE_WORDS_MAX] = {0};
    const uint8_t *bytes = length == 1 ? words + 1 : words; /* a bit is its word's low byte */
    if (row->bits)
        memcpy(words, registers->draft + placed.offset, 2);
    bool good = row_encode(image, row, now_ns, words);
    put_in_draft(registers, number, !good);
    for (size_t i = 0; good && i < length; i++)
        put_in_draft(registers, placed.offset + i, bytes[i]);
}

bool register_image_encode(struct register_image *registers, const struct image *image,
                           size_t point, int64_t now_ns)
{
    uint32_t first = registers->point_rows[point];
    for (uint32_t number = first; number != NO_ROW; number = registers->rows[number].next)
        encode_row(registers, image, number, now_ns);
    return first != NO_ROW;
}

void register_image_encode_system(struct register_image *registers, const struct image *image,
                                  int64_t now_ns)
{
    for (size_t i = 0; i < registers->system_point_count; i++)
        register_image_encode(registers, image, registers->system_points[i], now_ns);
}

bool register_image_has_changes(const struct register_image *registers)
{
    return registers->changed_chunks.count > 0;
}

void register_image_commit(struct register_image *registers)
{
    for (size_t chunk; index_set_take(&registers->changed_chunks, &chunk);)
        memcpy(registers->committed + chunk * CHUNK_BYTES, registers->draft + chunk * CHUNK_BYTES,
               CHUNK_BYTES);
}

/* Whether no address is missing from the first row to the last. `placed` is that of the first. */
static bool are_adjacent(struct rows rows, const struct placed_row *placed)
{
    size_t addresses = rows.end[-1].address - rows.begin->address;
    return placed[rows.end - rows.begin - 1].offset - placed->offset ==
           addresses * bytes_per_address(placed->table);
}

static unsigned end_address(struct rows rows)
{
    return rows.end[-1].address + rows.end[-1].width;
}

/* Copies what lies in the range of some adjacent rows; a read may take part of a wide value. */
static void copy_rows(const struct register_image *registers, struct rows rows,
                      const struct placed_row *placed, struct address_range range, uint8_t *data)
{
    size_t size = bytes_per_address(range.table);
    unsigned first = MAX(range.first, rows.begin->address);
    unsigned end = MIN(range.first + range.count, end_address(rows));
    memcpy(data + size * (first - range.first),
           registers->committed + placed->offset + size * (first - rows.begin->address),
           size * (end - first));
}

enum read_result register_image_read(const struct register_image *registers,
                                     struct address_range range, uint8_t *data)
{
    const struct config *config = registers->config;
    const struct register_table *table = &config->units[range.unit].tables[range.table];
    struct rows rows = map_rows(config, range);
    size_t count = rows.begin == rows.end ? 0 : (size_t)(rows.end - rows.begin);
    size_t number = registers->first_rows[range.unit][range.table] +
                    (count ? (size_t)(rows.begin - table->registers) : 0);
    const struct placed_row *placed = &registers->rows[number];
    unsigned end = range.first + range.count;
    bool has_holes = count == 0 || rows.begin->address > range.first || end_address(rows) < end ||
                     !are_adjacent(rows, placed);
    if (end > UINT16_MAX + 1 || (has_holes && !config->modbus.fill_holes))
        return READ_UNMAPPED;
    if (memchr(registers->committed + number, 1, count))
        return READ_FAULTED;

    if (!has_holes) {
        copy_rows(registers, rows, placed, range, data);
        return READ_GOOD;
    }
    memset(data, 0, range.count * bytes_per_address(range.table));
    for (size_t i = 0; i < count; i++)
        copy_rows(registers, (struct rows){rows.begin + i, rows.begin + i + 1}, placed + i, range,
                  data);
    return READ_GOOD;
}
