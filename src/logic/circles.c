/*
 * Evaluates blocks that read each other in a circle. Each circle has a block that delays, such as a
 * timer. Every reader sees such a block's result one scan late, so the rest of the circle can be
 * evaluated in order, and nobody sees a mix of old and new.
 *
 * A lack of a good value must not go round for ever. So a delaying block lacks one inside the
 * circle only while a point outside it does. From outside, the whole circle has no good value while
 * any of its blocks has none.
 */
#include "logic/logic_private.h"
#include "util/clock.h"

/* Why a circle has no good value. */
struct lack {
    bool is_pending;
    bool is_bad;
};

static void note_lack(struct lack *lack, const struct logic_value *value)
{
    lack->is_pending |= value->is_pending;
    lack->is_bad |= isnan(value->value) && !value->is_pending;
}

/* True if the block names a bad point that is not in its circle. */
static bool reads_bad_point(const struct logic *logic, size_t reader)
{
    const struct node *node = &logic->nodes[reader];
    for (const struct input *input = node->inputs; input < node->inputs + node->input_count;
         input++) {
        for (size_t i = 0; i < input->expression.operand_count; i++) {
            const struct operand *operand = &input->expression.operands[i];
            size_t point = operand->point;
            if (point != NO_POINT && !operand->may_be_bad &&
                logic->nodes[point].rank != node->rank && isnan(logic->values[point].value) &&
                !logic->values[point].is_pending)
                return true;
        }
    }
    return false;
}

static bool delays(const struct logic *logic, size_t point)
{
    return block_delays(&logic->config->points[point]);
}

/* Gives a delaying block the value that the rest of its circle reads. */
static void show_delayed(struct logic *logic, size_t point, bool catches_up)
{
    struct cell *cell = &logic->cells[point];
    if (catches_up || cell->instance.was_written)
        cell->delayed = cell->instance.value;
    logic->values[point] = (struct logic_value){
        .value = isnan(cell->delayed) ? point_clamp(cell->instance.point, 0) : cell->delayed};
}

/* Runs a delaying block. Returns true if its result is not yet the one that its readers see. */
static bool run_delaying(struct logic *logic, size_t point, struct logic_clock clock,
                         struct lack *lack)
{
    struct cell *cell = &logic->cells[point];
    struct logic_value result = logic_evaluate(logic, point, clock);
    /* A timer's last good value is out of date, so after a fault it begins as at a start. */
    bool stands_still = result.is_pending && clock.now_ns < logic->grace_ns;
    if (isnan(result.value) && !stands_still && cell->instance.point->driver->unit_range) {
        cell->instance.value = NAN;
        if (isnan(logic->values[point].value)) /* no reader has the old value any longer */
            cell->delayed = NAN;
    }
    const struct alternatives *ahead = &result.may_be[OUTLOOK_AHEAD];
    note_lack(lack, &result);
    lack->is_pending |= isnan(cell->delayed);
    for (int i = 0; i < 2 && !isnan(result.value) && !isnan(logic->values[point].value) &&
                    logic->nodes[point].feeds_interlock;
         i++)
        logic_value_widen(&logic->values[point], OUTLOOK_AHEAD,
                          ahead->cause ? ahead->numbers[i] : result.value, cause_of_point(point));
    return !same_number(cell->instance.value, cell->delayed);
}

void logic_evaluate_circle(struct logic *logic, size_t rank, struct logic_clock clock)
{
    const size_t *first = logic->config->dependencies->sorted + rank;
    const size_t *end = first + logic->nodes[*first].circle_size;
    int64_t *release_ns = &logic->cells[*first].release_ns;
    bool catches_up = clock.now_ns >= *release_ns;
    struct lack lack = {0};
    if (catches_up)
        *release_ns = NEVER;
    for (const size_t *point = first; point < end; point++)
        lack.is_bad |= reads_bad_point(logic, *point);
    for (const size_t *point = first; point < end; point++) {
        if (delays(logic, *point))
            show_delayed(logic, *point, catches_up);
        if (lack.is_bad)
            logic->values[*point] = (struct logic_value){.value = NAN};
    }
    for (const size_t *point = first; point < end; point++) {
        if (!delays(logic, *point)) {
            logic->values[*point] = logic_evaluate(logic, *point, clock);
            note_lack(&lack, &logic->values[*point]);
        }
    }
    for (const size_t *point = first; point < end; point++) {
        if (delays(logic, *point) && run_delaying(logic, *point, clock, &lack))
            *release_ns = earlier(*release_ns, clock.now_ns + LOGIC_SCAN_NS);
    }
    timers_expire_by(&logic->timers, *first, *release_ns);
    for (const size_t *point = first; point < end; point++) {
        if (lack.is_bad || lack.is_pending)
            logic->values[*point] = (struct logic_value){NAN, .is_pending = !lack.is_bad};
        logic_touch_readers(logic, *point);
    }
}
