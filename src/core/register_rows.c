#include "core/register_rows.h"

#include <math.h>

#include "model/encoding.h"
#include "model/scaling.h"
#include "util/word.h"

/* Counts the rows that end at or before the address. */
static size_t count_before(const struct register_table *table, unsigned address)
{
    size_t low = 0;
    size_t high = table->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (table->registers[middle].address + table->registers[middle].width <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct rows map_rows(const struct config *config, struct address_range range)
{
    const struct register_table *table = &config->units[range.unit].tables[range.table];
    if (table->count == 0)
        return (struct rows){NULL, NULL};
    size_t first = count_before(table, range.first);
    size_t last = count_before(table, range.first + range.count);
    if (last < table->count && table->registers[last].address < range.first + range.count)
        last++; /* a wide value that straddles the end */
    return (struct rows){&table->registers[first], &table->registers[last]};
}

double row_live_number(const struct image *image, const struct register_config *row, int64_t now_ns)
{
    const struct point *point = image->points[row->point_index];
    if (row->field == FIELD_VALUE && point_is_good(point, now_ns))
        return encoding_to_wire(row, point->value);
    struct reading reading = image_read(image, row->point_index, (enum field)row->field, now_ns);
    return reading.usable ? encoding_to_wire(row, reading.number) : NAN;
}

/*
 * The number that `on_fault` substitutes for a faulted value. NAN means that the read fails, unless
 * the register has on_fault = "nan".
 */
static double substitute_number(const struct image *image, const struct register_config *row,
                                int64_t now_ns)
{
    if (!isnan(row->on_fault.number) || row->on_fault.word == ON_FAULT_NAN)
        return row->on_fault.number;

    struct choice policy = row->on_fault.word != UNSET ? row->on_fault : row->point->on_fault;
    if (policy.word == ON_FAULT_LAST) {
        double last = image_read(image, row->point_index, (enum field)row->field, now_ns).number;
        return isfinite(last) ? encoding_to_wire(row, last) : NAN;
    }
    double value =
        row->field == FIELD_RAW ? scale_to_raw(&row->point->curve, policy.number) : policy.number;
    return isfinite(value) ? encoding_scale(row, value) : NAN;
}

void row_put_fixed(const struct register_config *row, const uint8_t *fixed, uint8_t *bytes)
{
    unsigned mask = encoding_mask(row);
    for (size_t at = 0; at < 2 * (size_t)row->width; at += 2)
        put_word(bytes + at, (get_word(bytes + at) & ~mask) | (get_word(fixed + at) & mask));
}

bool row_encode(const struct image *image, const struct register_config *row, int64_t now_ns,
                uint8_t *bytes)
{
    double number = row_live_number(image, row, now_ns);
    if (isnan(number) && row->wide_substitute) {
        row_put_fixed(row, row->wide_substitute, bytes);
        return true;
    }
    if (isnan(number))
        number = substitute_number(image, row, now_ns);
    if (isnan(number) && row->on_fault.word != ON_FAULT_NAN)
        return false;
    encoding_put(row, number, bytes);
    return true;
}
