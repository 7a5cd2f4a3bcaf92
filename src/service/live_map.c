/* A stretch of the register map, with the words that a master would get now. */
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "modbus/map.h"
#include "modbus/register_view.h"
#include "service/running.h"

#define ROWS_MAX 200

/* Null where a read would get exception 04. */
static json_t *words_of(struct service *service, struct range range)
{
    uint8_t data[2 * MAP_READ_MAX];
    bool served = map_read(&module_lock(service->module)->image, range, clock_now(), data);
    module_unlock(service->module);
    json_t *words = served ? json_array() : json_null();
    for (size_t i = 0; served && i < range.count; i++)
        json_array_append_new(words, json_integer(get_word(data + 2 * i)));
    return words;
}

json_t *live_map_of(struct service *service, const json_t *request)
{
    const struct config *config = service->config;
    const char *filter = json_text_at(request, "filter");
    double first = fmax(json_figure_at(request, "first"), 0);
    double end = first + fmin(json_figure_at(request, "count"), ROWS_MAX);
    double address;
    if (!text_to_number(filter, &address))
        address = NAN;

    json_t *rows = json_array();
    double total = 0;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        for (enum table table = 0; table < TABLE_COUNT; table++) {
            const struct register_table *all = &config->units[unit].tables[table];
            for (size_t i = 0; i < all->count; i++) {
                const struct register_config *row = &all->registers[i];
                bool fits = strcasestr(row->point ? row->point->name : "", filter) ||
                            (address >= row->address && address < row->address + row->width);
                if (!fits || total++ < first || total > end)
                    continue;
                json_t *shown = register_view(&config->units[unit], row, (int)table);
                json_object_set_new(
                    shown, "words",
                    words_of(service, (struct range){table, row->address, row->width, unit}));
                json_array_append_new(rows, shown);
            }
        }
    }
    return json_pack("{so so}", "total", json_figure(total), "rows", rows);
}
