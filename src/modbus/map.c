#include "modbus/map.h"

#include <math.h>

#include "core/output.h"
#include "model/encoding.h"

bool map_is_readable(const struct config *config, struct address_range range)
{
    unsigned end = range.first + range.count;
    if (end > UINT16_MAX + 1)
        return false;
    if (config->modbus.fill_holes)
        return true;

    struct rows rows = map_rows(config, range);
    unsigned next = range.first;
    for (const struct register_config *row = rows.begin; row != rows.end && row->address <= next;
         row++)
        next = row->address + row->width;
    return next >= end;
}

bool map_is_writable(const struct config *config, struct address_range range)
{
    struct rows rows = map_rows(config, range);
    unsigned next = range.first;
    for (const struct register_config *row = rows.begin; row != rows.end; row++) {
        /* A word of bit fields is writable if any of its fields is. */
        if (row->address == next && row->writable)
            next += row->width;
    }
    return next == range.first + range.count;
}

const struct register_config *map_find_faulted(const struct image *image,
                                               struct address_range range, int64_t now_ns)
{
    struct rows rows = map_rows(image->config, range);
    const struct register_config *faulted = NULL;
    for (const struct register_config *row = rows.begin; row != rows.end; row++) {
        if (row->fixed || !isnan(row_live_number(image, row, now_ns)))
            continue;
        uint8_t unused[2 * VALUE_WORDS_MAX] = {0};
        if (!row_encode(image, row, now_ns, unused))
            return row;
        faulted = faulted ? faulted : row;
    }
    return faulted;
}

/*
 * Whether the written bytes encode the output's safe value. A register cannot hold every number
 * exactly, so the nearest one that it can hold counts as the safe value.
 */
static bool reads_as_safe(const struct register_config *row, const uint8_t *bytes)
{
    return row->type != TYPE_BIT && output_has_safe_value(row->point) &&
           encoding_number(row, bytes) ==
               encoding_fit_row(row, encoding_scale(row, row->point->output->failsafe.number));
}

static bool prepare_row(const struct image *image, const struct register_config *row,
                        const uint8_t *bytes, struct change *change)
{
    double value;
    if (row->field != FIELD_VALUE)
        return change_append(change, row->point_index,
                             row->field == FIELD_LOWEST ? WRITE_LOWEST : WRITE_HIGHEST, 0);
    /*
     * A master that changes another bit of the word writes the watchdog's trip bit back as it read
     * it, so a 1 there is ignored.
     */
    if (row->bits && row->point->kind == POINT_SYSTEM && encoding_number(row, bytes) != 0)
        return true;
    if (!encoding_get(row, bytes, &value) || !change_add(change, image, row->point_index, value))
        return false;
    if (reads_as_safe(row, bytes))
        change->writes[change->write_count - 1].means_safe = true;
    return true;
}

bool map_prepare_write(const struct image *image, struct address_range range, const uint8_t *data,
                       struct change *change)
{
    struct rows rows = map_rows(image->config, range);
    for (const struct register_config *row = rows.begin; row != rows.end; row++) {
        if (row->writable &&
            !prepare_row(image, row, data + 2 * (size_t)(row->address - range.first), change))
            return false;
    }
    return true;
}

enum exception map_prepare_mask(const struct image *image, struct address_range range,
                                unsigned and_mask, unsigned or_mask, int64_t now_ns,
                                struct change *change)
{
    struct rows rows = map_rows(image->config, range);
    for (const struct register_config *row = rows.begin; row != rows.end; row++) {
        uint8_t word[2] = {0};
        /*
         * Fields that the mask leaves alone are skipped. A field may hold its point's value
         * rounded, so writing it back could change the point.
         */
        if (!row->writable || (row->bits && !(encoding_mask(row) & ~and_mask)))
            continue;
        if (!row->bits || encoding_mask(row) & and_mask) {
            /* The kept bits must come from a good value, not from an `on_fault` substitute. */
            double number = row_live_number(image, row, now_ns);
            if (isnan(number))
                return EXCEPTION_FAILURE;
            encoding_put(row, number, word);
        }
        put_word(word, (get_word(word) & and_mask) | (or_mask & ~and_mask));
        if (!prepare_row(image, row, word, change))
            return EXCEPTION_VALUE;
    }
    return EXCEPTION_NONE;
}

void map_prepare_wait(const struct config *config, struct address_range range,
                      struct change *change)
{
    struct rows rows = map_rows(config, range);
    for (const struct register_config *row = rows.begin; row != rows.end; row++) {
        if (row->point && row->point->access == ACCESS_WRITE)
            change_append(change, row->point_index, WRITE_NOTHING, 0);
    }
}
