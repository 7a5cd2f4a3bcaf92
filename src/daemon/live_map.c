/* The "map" request: a page of the register map, with the words that a master would read now. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/daemon_private.h"
#include "modbus/map.h"
#include "modbus/register_view.h"
#include "model/encoding.h"
#include "util/str.h"

#define ROWS_MAX 200

/*
 * Adds "words", which is null if a read would get exception 04, and "holds", the number that the
 * words encode.
 */
static void add_words(struct daemon *daemon, const struct register_config *row,
                      struct address_range range, json_t *shown)
{
    uint8_t *data = xcalloc(range.count, 2);
    /* A bit takes one byte, which is the low one of its word. */
    uint8_t *first = bytes_per_address(range.table) == 1 ? data + 1 : data;
    const struct published *published = &core_lock(daemon->threads)->published;
    bool served = register_image_read(published->registers, range, first) == READ_GOOD;
    core_unlock(daemon->threads);
    json_t *words = served ? json_array() : json_null();
    for (size_t i = 0; served && i < range.count; i++)
        json_array_append_new(words, json_integer(get_word(data + 2 * i)));
    json_object_set_new(shown, "words", words);
    json_object_set_new(shown, "holds",
                        json_from_number(served && !row->text ? encoding_number(row, data) : NAN));
    free(data);
}

/*
 * A filter is part of the point's name, a table, an address with or without its table, or a
 * register number such as 40001.
 */
static bool matches_filter(const struct register_config *row, enum table table, const char *filter)
{
    size_t skip = strncasecmp(filter, table_names[table], strlen(table_names[table])) == 0
                      ? strlen(table_names[table])
                      : 0;
    double number;
    if (strcasestr(row->point ? row->point->name : "", filter) || !filter[skip])
        return true;
    if (!str_to_number(filter + skip, &number))
        return false;
    if (number >= row->address && number < row->address + row->width)
        return true;
    size_t digits = str_is_digits(filter) ? strlen(filter) : 0;
    return (digits == 5 || digits == 6) && filter[0] - '0' == table_digits[table] &&
           strtoul(filter + 1, NULL, 10) == row->address + 1;
}

json_t *live_map_of(struct daemon *daemon, const json_t *request)
{
    const struct config *config = daemon->config;
    const char *filter = json_text_at(request, "filter");
    double first = fmax(json_number_at(request, "first"), 0);
    double end = first + fmin(json_number_at(request, "count"), ROWS_MAX);

    json_t *rows = json_array();
    double total = 0;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (enum table table = 0; table < TABLE_COUNT; table++) {
            const struct register_table *all = &config->units[unit].tables[table];
            for (size_t i = 0; i < all->count; i++) {
                const struct register_config *row = &all->registers[i];
                if (!matches_filter(row, table, filter) || total++ < first || total > end)
                    continue;
                json_t *shown = register_view(&config->units[unit], row, (int)table);
                add_words(daemon, row,
                          (struct address_range){table, row->address, row->width, unit}, shown);
                json_array_append_new(rows, shown);
            }
        }
    }
    return json_pack("{so so}", "total", json_from_number(total), "rows", rows);
}
