/* The inputs of one GPIO chip, on lines that the linker replaces with the ones here. */
#include "platform/gpio.h"
#include "rig.h"

#define LINES 2

static bool levels[LINES];
static int reads_until_change_over;
static int opened[LINES];
static bool is_busy[LINES];

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(gpio_line_open) __wrap_gpio_line_open;
__typeof__(gpio_line_close) __wrap_gpio_line_close;
__typeof__(gpio_line_get) __wrap_gpio_line_get;

/* The chip has no interrupt, so its lines are polled. */
struct gpio_line *__wrap_gpio_line_open(const struct gpio_spec *spec, enum gpio_use use,
                                        struct error *error)
{
    int line = spec->line[0] - '0';
    opened[line] += use == GPIO_INPUT;
    error_set(error, "it is busy");
    return use == GPIO_INPUT && !is_busy[line] ? (struct gpio_line *)&levels[line] : NULL;
}

void __wrap_gpio_line_close(struct gpio_line *line)
{
}

int __wrap_gpio_line_get(struct gpio_line *line)
{
    bool level = *(bool *)line;
    if (--reads_until_change_over == 0) {
        for (int i = 0; i < LINES; i++)
            levels[i] = !levels[i];
    }
    return level;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static struct rig *start(void)
{
    levels[0] = false;
    levels[1] = true;
    return rig_start(
        load(HEAD "points = ( { name = \"in\"; count = 2; adapter = \"gpio\"; chip = \"none\";"
                  " line = \"0\"; }, { name = \"mixed\"; adapter = \"latch\"; set = \"in0 == in1\";"
                  " restore = false; } );"));
}

static void poll_once(struct rig *rig)
{
    rig->now_ns += 10 * NS_PER_MS;
    rig_work(rig);
}

TEST(lines_that_change_over_between_their_reads_show_no_mix)
{
    struct rig *rig = start();
    for (int reads = 1; reads <= 4; reads++) {
        reads_until_change_over = reads;
        for (int polls = 0; polls < 3; polls++)
            poll_once(rig);
        assert_near(rig->core.image.points[0]->value, reads % 2);
        assert_near(rig->core.image.points[1]->value, 1 - reads % 2);
        assert_near(rig->core.image.points[2]->value, 0);
    }
    rig_stop(rig);
}

TEST(a_line_that_will_not_open_is_not_tried_at_each_poll_of_the_others)
{
    is_busy[1] = true;
    opened[1] = 0;
    struct rig *rig = start();
    for (int polls = 0; polls < 50; polls++)
        poll_once(rig);
    assert_int_equal(opened[1], 2);
    assert_null(core_fault_of(&rig->core, 0));
    assert_contains(core_fault_of(&rig->core, 1), "it is busy");

    is_busy[1] = false;
    for (int polls = 0; polls < 50; polls++)
        poll_once(rig);
    assert_null(core_fault_of(&rig->core, 1));
    rig_stop(rig);
}

RUN_TESTS(CASE(lines_that_change_over_between_their_reads_show_no_mix),
          CASE(a_line_that_will_not_open_is_not_tried_at_each_poll_of_the_others))
