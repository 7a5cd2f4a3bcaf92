/* One step of logic: each block that needs it is evaluated once, in the order of the ranks. */
#include "logic/logic_private.h"

void logic_step(struct logic *logic, struct logic_clock clock)
{
    const size_t *sorted = logic->config->dependencies->sorted;
    for (size_t point; timers_take_expired(&logic->timers, clock.now_ns, &point);)
        logic_touch(logic, point);
    for (size_t rank; index_set_take(&logic->dirty, &rank);) {
        size_t point = sorted[rank];
        if (logic->nodes[point].circle_size) {
            logic_evaluate_circle(logic, rank, clock);
            continue;
        }
        struct logic_value value = logic_evaluate(logic, point, clock);
        /* A block's members are among its readers, and may change while its own value stays. */
        if (!logic_values_equal(&logic->values[point], &value) ||
            logic->cells[point].instance.member_count)
            logic_touch_readers(logic, point);
        logic->values[point] = value;
    }
}
