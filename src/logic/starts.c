/*
 * The search goes back from each interlock and control, through blocks and the names of outputs. It
 * takes each move of a point once for each path, so its time is linear in the size of the config.
 */
#include "logic/starts.h"

#include <stdlib.h>

#include "logic/block.h"
#include "logic/dependencies.h"
#include "logic/direction.h"
#include "util/str.h"

struct search {
    const struct config *config;
    const struct node *nodes;
    struct interval *ranges;
    uint8_t (*found)[PATH_COUNT]; /* for each point, its moves */
    struct visit {
        size_t point;
        unsigned moves;
        enum start_path path;
    } * visits;
    size_t visit_count;
};

/* How a block's value follows a key. */
enum slope {
    WITH_VALUE,
    AGAINST_VALUE,
    WITH_TRUTH,
    FROZEN_BY_TRUTH,
};

/* Any other key counts both ways. The keys of a load are those of its controller. */
static const struct key_slope {
    const char *adapter;
    const char *key;
    enum slope slope;
} key_slopes[] = {
    {"on_delay", "input", WITH_TRUTH},
    {"on_delay", "delay_s", AGAINST_VALUE},
    {"off_delay", "input", WITH_TRUTH},
    {"off_delay", "delay_s", WITH_VALUE},
    {"min_times", "input", WITH_TRUTH},
    {"min_times", "min_on_s", WITH_VALUE},
    {"min_times", "min_off_s", AGAINST_VALUE},
    {"hysteresis", "input", WITH_VALUE},
    {"hysteresis", "on_above", AGAINST_VALUE},
    {"hysteresis", "off_below", AGAINST_VALUE},
    {"hysteresis", "on_below", AGAINST_VALUE},
    {"hysteresis", "off_above", AGAINST_VALUE},
    {"hours", "input", WITH_TRUTH},
    {"totaliser", "input", WITH_VALUE},
    {"pid", "input", WITH_VALUE},
    {"pid", "set_point", AGAINST_VALUE},
    {"pid", "manual", FROZEN_BY_TRUTH},
    {"load", "limit", WITH_VALUE},
    {"load", "power", AGAINST_VALUE},
};

/* The key's place in the point's settings, or NULL if its adapter has no such key. */
static const void *setting_of(const struct point_config *point, const char *name,
                              const struct key **found)
{
    for (*found = point->adapter->keys; (*found)->name; ++*found) {
        if (str_equal((*found)->name, name))
            return (const char *)point->settings + (*found)->offset;
    }
    return NULL;
}

static bool has_word(const struct point_config *point, const char *name, const char *word)
{
    const struct key *key;
    const int *index = setting_of(point, name, &key);
    return index && str_equal(key->words[*index], word);
}

/* The table has the slopes for cooling, and heating reverses them. */
static bool heats(const struct point_config *point)
{
    const struct key *key;
    const struct formula *on_below = setting_of(point, "on_below", &key);
    return (on_below && on_below->text) || has_word(point, "action", "heating");
}

static void follow(struct search *search, const struct expression *expression, unsigned moves,
                   enum start_path path)
{
    if (!expression || !expression->text || !moves)
        return;
    uint8_t causes[POSTFIX_OPERANDS_MAX];
    direction_find(expression, search->ranges, moves, causes);
    for (size_t i = 0; i < expression->operand_count; i++) {
        size_t point = expression->operands[i].point;
        unsigned fresh = point == NO_POINT ? 0 : causes[i] & ~(unsigned)search->found[point][path];
        if (!fresh)
            continue;
        search->found[point][path] |= (uint8_t)fresh;
        search->visits = array_grow(search->visits, search->visit_count, sizeof *search->visits);
        search->visits[search->visit_count++] = (struct visit){point, fresh, path};
    }
}

static bool is_safe_when_off(const struct point_config *output)
{
    return output->output->failsafe.number < output->max;
}

static void begin_at_output(struct search *search, size_t index)
{
    const struct point_config *output = &search->config->points[index];
    const struct node *node = &search->nodes[index];
    follow(search, node->interlock, MOVE_SHRINKS, PATH_INTERLOCK);
    if (!output->output->control.text)
        return;
    unsigned comes_on = point_off_value(output) == output->min ? MOVE_RISES : MOVE_GROWS;
    follow(search, &node->inputs->expression, is_safe_when_off(output) ? comes_on : MOVE_ANY,
           node->interlock ? PATH_INTERLOCKED_CONTROL : PATH_CONTROL);
}

/* An interlock that clears needs no following here, since the search has begun at each. */
static void pass_output(struct search *search, struct visit visit)
{
    const struct point_config *output = &search->config->points[visit.point];
    const struct node *node = &search->nodes[visit.point];
    enum start_path path = visit.path == PATH_INTERLOCK ? PATH_CONTROL : visit.path;
    if (output->output->control.text)
        follow(search, &node->inputs->expression, visit.moves, path);
    unsigned goes_off = MOVE_SHRINKS | moves_of_value(MOVE_SHRINKS, search->ranges[visit.point]);
    if (visit.moves & goes_off || !is_safe_when_off(output))
        follow(search, node->interlock, MOVE_GROWS, path);
}

/*
 * One key flips the latch, and the other may be in its way. A latch that reads itself, as one that
 * a timer resets does, would else count as the opposite of what it is.
 */
static void pass_latch(struct search *search, struct visit visit, const struct input *flips,
                       const struct input *opposes)
{
    struct interval range = direction_range(&flips->expression, search->ranges);
    if (range.low == 0 && range.high == 0)
        return;
    follow(search, &flips->expression, MOVE_GROWS,
           search->nodes[visit.point].reads_itself ? PATH_BEHIND_LATCH : visit.path);
    follow(search, &opposes->expression, MOVE_SHRINKS,
           interval_truth(range) == 1 ? visit.path : PATH_BEHIND_LATCH);
}

static unsigned moves_of_key(const struct point_config *block, const char *key, unsigned moves)
{
    for (const struct key_slope *row = key_slopes; row < key_slopes + LENGTH(key_slopes); row++) {
        if (!str_equal(row->adapter, block->adapter->name) || !str_equal(row->key, key))
            continue;
        if (row->slope == FROZEN_BY_TRUTH)
            return MOVE_SHRINKS;
        if (row->slope == WITH_TRUTH)
            return moves_of_condition(moves);
        return (row->slope == AGAINST_VALUE) != heats(block) ? moves_reversed(moves) : moves;
    }
    return MOVE_ANY;
}

static void pass_block(struct search *search, struct visit visit)
{
    const struct point_config *block = &search->config->points[visit.point];
    const struct node *node = &search->nodes[block_is_member(block) ? block->source : visit.point];
    const struct input *inputs = node->inputs;
    unsigned moves = moves_of_value(visit.moves, search->ranges[visit.point]);
    if (block->driver->block->is_expression) {
        follow(search, &inputs->expression, visit.moves, visit.path);
    } else if (str_equal(block->adapter->name, "latch")) {
        if (moves & MOVE_RISES)
            pass_latch(search, visit, &inputs[0], &inputs[1]);
        if (moves & MOVE_FALLS)
            pass_latch(search, visit, &inputs[1], &inputs[0]);
    } else {
        for (size_t i = 0; i < node->input_count; i++)
            follow(search, &inputs[i].expression, moves_of_key(block, inputs[i].key, moves),
                   visit.path);
    }
}

/* The stated range of a calc does not clamp it, so its range is that of its expression. */
static struct interval *find_ranges(const struct config *config)
{
    struct interval *ranges = xcalloc(config->point_count, sizeof *ranges);
    for (size_t i = 0; i < config->point_count; i++)
        ranges[i] = (struct interval){config->points[i].min, config->points[i].max};
    for (size_t rank = 0; rank < config->point_count; rank++) {
        size_t i = config->dependencies->sorted[rank];
        if (config->points[i].kind == POINT_LOGIC && config->points[i].driver->block->is_expression)
            ranges[i] = direction_range(&config->dependencies->nodes[i].inputs->expression, ranges);
    }
    return ranges;
}

struct starts *starts_find(const struct config *config)
{
    struct search search = {config, config->dependencies->nodes, find_ranges(config),
                            .found = xcalloc(config->point_count, sizeof *search.found)};
    for (size_t i = 0; i < config->point_count; i++)
        begin_at_output(&search, i);
    for (size_t done = 0; done < search.visit_count; done++) {
        struct visit visit = search.visits[done];
        if (config->points[visit.point].kind == POINT_OUTPUT)
            pass_output(&search, visit);
        else if (config->points[visit.point].kind == POINT_LOGIC)
            pass_block(&search, visit);
    }
    struct starts *starts = xcalloc(config->point_count, sizeof *starts);
    for (size_t i = 0; i < config->point_count; i++) {
        for (unsigned path = 0; path < PATH_COUNT; path++) {
            unsigned moves = moves_of_value(search.found[i][path], search.ranges[i]);
            starts[i].by_rise |= (uint8_t)(moves & MOVE_RISES ? 1U << path : 0);
            starts[i].by_fall |= (uint8_t)(moves & MOVE_FALLS ? 1U << path : 0);
        }
    }
    free(search.visits);
    free(search.found);
    free(search.ranges);
    return starts;
}
