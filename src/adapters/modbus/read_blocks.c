/*
 * Groups a slave's points into read blocks when the config loads, and refuses outputs that overlap.
 * A read block is a set of points that one request reads. Neighbours with the same period share a
 * block, and so does every point between them or at their addresses, since the reply carries it.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "adapters/modbus/master.h"
#include "model/encoding.h"

#define BITS_PER_REGISTER 16

static int compare_addresses(const void *left, const void *right)
{
    const struct range *a = &settings_of(*(struct point_config *const *)left)->range;
    const struct range *b = &settings_of(*(struct point_config *const *)right)->range;
    return a->table != b->table ? a->table - b->table : (int)a->first - (int)b->first;
}

/* Orders by period and kind. */
static int compare_schedules(const struct point_config *a, const struct point_config *b)
{
    if (a->period_ms != b->period_ms)
        return a->period_ms - b->period_ms;
    return (a->kind == POINT_OUTPUT) - (b->kind == POINT_OUTPUT);
}

/* Whether the earlier point, which may be NULL, reaches as far as this address of the table. */
static bool reaches(const struct point_config *earlier, int table, unsigned address)
{
    const struct range *range = earlier ? &settings_of(earlier)->range : NULL;
    return range && range->table == table && range->end > address;
}

/*
 * Returns an earlier point that the writable point must not overlap and does, or NULL. For each bit
 * of a register, `outputs` and `others` hold the writable point that reaches furthest so far.
 */
static const struct point_config *claim_bits(const struct point_config *point,
                                             const struct point_config **outputs,
                                             const struct point_config **others)
{
    const struct point_settings *own = settings_of(point);
    const struct range *range = &own->range;
    const struct point_config **furthest = own->output ? outputs : others;
    const struct point_config *rival = NULL;
    for (int bit = 0; bit < BITS_PER_REGISTER; bit++) {
        if (!(encoding_mask(&own->format) & 1U << bit))
            continue;
        if (reaches(outputs[bit], range->table, range->first))
            rival = outputs[bit];
        else if (own->output && reaches(others[bit], range->table, range->first))
            rival = others[bit];
        if (!reaches(furthest[bit], range->table, range->end - 1))
            furthest[bit] = point;
    }
    return rival;
}

/* The points are sorted by address, so one pass is enough, however many share an address. */
static void refuse_overlaps(struct point_config **points, size_t count, struct report *report)
{
    const struct point_config *outputs[BITS_PER_REGISTER] = {0};
    const struct point_config *others[BITS_PER_REGISTER] = {0};
    for (size_t i = 0; i < count; i++) {
        const struct point_config *point = points[i];
        const struct point_config *rival =
            point->access == ACCESS_WRITE ? claim_bits(point, outputs, others) : NULL;
        if (rival)
            report_add(
                report,
                "%s: point \"%s\": %s: it overlaps point \"%s\"; an output can have one owner",
                point->origin, point->name, point->channel, rival->name);
    }
}

/* Points that overlap, so that no request may end among them. */
struct cluster {
    struct range *range;
    struct point_config **points;
    size_t count;
    const struct point_config *fastest;
    bool has_block;
};

/* How many addresses of the table take the room of one register. */
static unsigned unit_of(int table)
{
    return holds_bits(table) ? BITS_PER_REGISTER : 1;
}

static bool fit_one_request(struct range first, struct range last,
                            const struct slave_settings *settings)
{
    return first.table == last.table &&
           last.end - first.first <= unit_of(first.table) * (unsigned)settings->max_registers;
}

/* `points` are sorted by address. Returns the number of clusters. */
static size_t find_clusters(struct point_config **points, size_t count, struct range *ranges,
                            struct cluster *clusters)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        struct range range = settings_of(points[i])->range;
        if (found == 0 || range.first >= ranges[found - 1].end ||
            !fit_one_request(ranges[found - 1], range, points[i]->device_config->settings)) {
            ranges[found] = range;
            clusters[found] = (struct cluster){&ranges[found], &points[i], 0, points[i], false};
            found++;
        }
        struct cluster *cluster = &clusters[found - 1];
        cluster->range->end = MAX(cluster->range->end, range.end);
        cluster->count++;
        if (compare_schedules(points[i], cluster->fastest) < 0)
            cluster->fastest = points[i];
    }
    return found;
}

static int compare_clusters(const void *left, const void *right)
{
    const struct cluster *a = *(struct cluster *const *)left;
    const struct cluster *b = *(struct cluster *const *)right;
    int order = compare_schedules(a->fastest, b->fastest);
    return order ? order : (a > b) - (a < b);
}

/* The last cluster of the block that begins at `first`. A block never spans another one. */
static struct cluster *last_of_block(struct cluster *first, const struct cluster *end)
{
    const struct slave_settings *settings = first->fastest->device_config->settings;
    unsigned max_gap = unit_of(first->range->table) * (unsigned)settings->max_gap;
    struct cluster *last = first;
    for (struct cluster *next = first + 1;
         next < end && !next->has_block && fit_one_request(*first->range, *next->range, settings) &&
         next->range->first <= last->range->end + max_gap;
         next++) {
        if (compare_schedules(next->fastest, first->fastest) == 0)
            last = next;
    }
    return last;
}

static void make_block(struct cluster *first, struct cluster *last, struct arena *arena)
{
    const struct device_config *device = first->fastest->device_config;
    struct read_block *block = arena_copy(
        arena, &(struct read_block){first->range, (size_t)(last - first) + 1}, sizeof *block);
    const char *name = arena_format(arena, "%s %u to %u of %s", table_names[first->range->table],
                                    first->range->first, last->range->end - 1, device->name);
    struct point_config *first_listed = first->points[0];
    for (struct cluster *cluster = first; cluster <= last; cluster++)
        cluster->has_block = true;
    for (struct point_config **point = first->points; point < last->points + last->count; point++) {
        ((struct point_settings *)(*point)->settings)->block = block;
        (*point)->exchange = name;
        first_listed = MIN(first_listed, *point);
    }
    first_listed->exchange_ms = device->answer_ms; /* once, however its points are listed */
}

void read_blocks_plan(struct point_config **points, size_t count, struct arena *arena,
                      struct report *report)
{
    qsort(points, count, sizeof(struct point_config *), compare_addresses);
    refuse_overlaps(points, count, report);

    struct range *ranges = arena_allocate(arena, count, sizeof *ranges);
    struct cluster *clusters = xcalloc(count, sizeof *clusters);
    size_t cluster_count = find_clusters(points, count, ranges, clusters);
    struct cluster **fastest_first = xcalloc(cluster_count, sizeof(struct cluster *));
    for (size_t i = 0; i < cluster_count; i++)
        fastest_first[i] = &clusters[i];
    qsort(fastest_first, cluster_count, sizeof(struct cluster *), compare_clusters);
    for (size_t i = 0; i < cluster_count; i++) {
        struct cluster *first = fastest_first[i];
        if (!first->has_block)
            make_block(first, last_of_block(first, clusters + cluster_count), arena);
    }
    free(fastest_first);
    free(clusters);
}
