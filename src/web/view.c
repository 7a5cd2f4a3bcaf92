/*
 * One answer with all that a page shows. The mirror picks the rows, and the daemon is asked for
 * their values each time, so that an answer never holds an old one.
 */
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "base/thread.h"
#include "companion/writing.h"
#include "web/site.h"

#define ROWS 50
#define PATIENCE_NS (1500 * NS_PER_MS)

static bool passes(const struct mirrored *point, const struct query *query)
{
    bool held = word_index(KEYS("interlock", "watchdog", "no value"), point->claim) != UNSET;
    bool troubled = !point->good || held || (point->claim[0] && !point->confirmed);
    return (troubled || !query->only_problems) &&
           (strcasestr(point->name, query->filter) || strcasecmp(point->kind, query->filter) == 0);
}

/* Adds their names to `wanted`, and returns how many pass the filter. */
static size_t pick_rows(const struct mirror *mirror, const struct query *query, json_t *wanted)
{
    size_t total = 0;
    for (size_t i = 0; i < mirror->count; i++) {
        if (!passes(&mirror->points[i], query))
            continue;
        if ((double)total >= query->first && (double)total < query->first + ROWS)
            json_object_set_new(wanted, mirror->points[i].name, json_true());
        total++;
    }
    return total;
}

static json_t *count_points(const struct mirror *mirror)
{
    int bad = 0;
    int interlocked = 0;
    for (size_t i = 0; i < mirror->count; i++) {
        bad += !mirror->points[i].good;
        interlocked += text_equal(mirror->points[i].claim, "interlock");
    }
    return json_pack("{si si si}", "all", (int)mirror->count, "bad", bad, "interlocked",
                     interlocked);
}

/* Why the page may not write it, or null. */
static json_t *describe_bar(const struct site *site, const struct mirrored *point)
{
    struct error error;
    return writing_is_allowed(site->call, point->name, &error) &&
                   gate_can_write(&site->gate, &error)
               ? json_null()
               : json_text(error.text);
}

static json_t *describe_choice(struct site *site, const struct mirrored *point)
{
    int64_t now_ns = clock_now();
    trends_demand(&site->trends, point->name, point->unit, now_ns);
    trends_note(&site->trends, point->name, point->value, now_ns);
    return json_pack("{sb sb so so}", "writable", point->writable, "two_states",
                     point->steps == STEPS_TWO, "bar", describe_bar(site, point), "trend",
                     trends_show(&site->trends, point->name, now_ns));
}

/* `wanted` gets true for each point that has a row, and false for a chosen one that has none. */
static json_t *consult_mirror(struct site *site, const struct query *query, json_t *wanted,
                              struct error *error)
{
    const struct mirror *mirror = &site->mirror;
    if (!mirror_is_live(mirror)) {
        *error = mirror->absence;
        return NULL;
    }
    json_t *view = json_pack("{so}", "counts", count_points(mirror));
    if (text_equal(query->tab, "frames")) {
        json_object_set_new(view, "rows", frames_show(&site->frames, query->first));
        bell_ring(site->bell);
    }
    if (!text_equal(query->tab, "points"))
        return view;
    json_object_set_new(view, "total", json_figure((double)pick_rows(mirror, query, wanted)));
    size_t chosen = mirror_find(mirror, query->point);
    if (chosen != NO_POINT) {
        json_object_set_new(view, "chosen", describe_choice(site, &mirror->points[chosen]));
        if (!json_object_get(wanted, query->point))
            json_object_set_new(wanted, query->point, json_false());
    }
    return view;
}

static bool add_status(struct site *site, const struct query *query, json_t *wanted, json_t *view,
                       struct error *error)
{
    json_t *status = site_ask(site, json_pack("{ss sO}", "request", "status", "only", wanted),
                              PATIENCE_NS, error);
    if (!status)
        return false;
    json_t *rows = json_array();
    json_t *point;
    JSON_EACH(point, json_object_get(status, "points")) {
        const char *name = json_text_at(point, "name");
        if (json_is_true(json_object_get(wanted, name)))
            json_array_append(rows, point);
        if (text_equal(name, query->point))
            json_object_set(json_object_get(view, "chosen"), "point", point);
    }
    if (text_equal(query->tab, "points"))
        json_object_set(view, "rows", rows);
    json_decref(rows);
    json_object_del(status, "points");
    json_object_set_new(view, "status", status);
    return true;
}

static bool add_map(struct site *site, const struct query *query, json_t *view, struct error *error)
{
    json_t *map =
        site_ask(site,
                 json_pack("{ss so so si}", "request", "map", "filter", json_text(query->filter),
                           "first", json_figure(query->first), "count", ROWS),
                 PATIENCE_NS, error);
    bool added = json_object_update(view, map) == 0;
    json_decref(map);
    return added;
}

json_t *site_view(struct site *site, const struct query *query)
{
    struct error error;
    int64_t began_ns = clock_now();
    json_t *wanted = json_object();
    pthread_mutex_lock(&site->lock);
    json_t *view = consult_mirror(site, query, wanted, &error);
    pthread_mutex_unlock(&site->lock);

    bool whole = view && add_status(site, query, wanted, view, &error) &&
                 (!text_equal(query->tab, "registers") || add_map(site, query, view, &error));
    json_decref(wanted);
    if (!whole) {
        json_decref(view);
        view = json_pack("{so}", "lost", json_text(error.text));
    }
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    json_object_set_new(view, "module", json_text(host));
    json_object_set_new(view, "instance", json_text(option(site->call, "name")));
    json_object_set_new(view, "page_rows", json_integer(ROWS));
    json_object_set_new(view, "seen_ms", json_integer(began_ns / NS_PER_MS));
    return view;
}
