/* Blocks and outputs that read each other in a circle. */
#include "logic_points.h"

#define BLINKER                                                                                    \
    INPUT("on", 1)                                                                                 \
    CALC("wanted", "on && !dark")                                                                  \
    TIMER("lit", "on_delay", "wanted", 1)                                                          \
    TIMER("dark", "on_delay", "lit", 1) LATCH("mixed", "wanted == dark")

TEST(timers_in_a_circle_blink_and_go_on_after_a_fault)
{
    logic_start(BLINKER);
    for (int round = 0; round < 2; round++) {
        for (int blink = 0; blink < 3; blink++) {
            logic_run_for(0.5);
            assert_value("lit", 0);
            logic_run_for(1);
            assert_value("lit", 1);
            logic_run_for(0.54);
        }
        logic_set("on", FAULT);
        logic_run_for(5);
        assert_no_value("lit");
        assert_no_value("dark");
        logic_set("on", 1);
    }
    logic_run_for(0.1);
    assert_value("mixed", 0);
    logic_stop();
}

TEST(a_bad_input_restarts_every_timer_of_a_circle)
{
    logic_start(INPUT("air", 1) TIMER("proven", "on_delay", "air && !lockout", 0.3)
                    TIMER("purged", "on_delay", "proven", 3)
                        TIMER("no_flame", "on_delay", "purged", 0.2) LATCH("lockout", "no_flame")
                            LATCH("gas_was_on", "purged"));
    logic_run_for(1);
    logic_set("air", FAULT);
    logic_run_for(5);
    logic_set("air", 0);
    logic_run_for(1);
    assert_value("gas_was_on", 0);
    assert_value("lockout", 0);
    logic_stop();
}

TEST(a_circle_that_spoils_its_own_timer_goes_on_by_itself)
{
    logic_start(TIMER("x", "on_delay", "share", 1) CALC("share", "1 / !x")
                    POINT("good_hours", "hours", "input = \"value_or(share, 0)\";"));
    logic_run_for(5);
    assert_true(logic_value("good_hours") > 4.0 / 3600);
    logic_stop();
}

TEST(a_circle_keeps_its_timers_while_a_new_input_is_awaited)
{
    logic_start(TIMER("x", "on_delay", "y || 1", 0.1) TIMER("y", "on_delay", "x", 1));
    logic_run_for(2);
    logic_pause_hardware(true);
    logic_reload(POINT("new", "gpio", "line = \"GPIO5\";") TIMER("x", "on_delay", "y || new", 0.1)
                     TIMER("y", "on_delay", "x", 1));
    logic_run_for(0.1);
    logic_pause_hardware(false);
    logic_run_for(0.1);
    assert_value("y", 1);
    logic_stop();
}

TEST(a_circle_whose_delay_is_zero_changes_once_in_a_scan)
{
    static const char *const circles[] = {TIMER("x", "on_delay", "!x", 0) CALC("seen", "x"),
                                          TIMER("x", "on_delay", "!out", 0) BIT("out", CONTROL("x"))
                                              CALC("seen", "out")};
    for (size_t i = 0; i < LENGTH(circles); i++) {
        logic_start(circles[i]);
        logic_run_for(0.105);
        for (int scan = 0; scan < 4; scan++) {
            double before = logic_value("seen");
            logic_run_for(0.01);
            assert_value("seen", 1 - before);
        }
        logic_stop();
    }
}

#define DUTY(pump, line, other_failed)                                                             \
    RELAY(pump, line, CONTROL(other_failed " && !" pump "_failed"))                                \
    TIMER(pump "_dry", "on_delay", pump " && !flow", 3) LATCH(pump "_failed", pump "_dry")

TEST(a_standby_pump_takes_over_through_a_circle)
{
    logic_start(VARIABLE("flow", 0) DUTY("duty", 5, "true") DUTY("standby", 6, "duty_failed"));
    logic_run_for(2.9);
    assert_value("duty", 1);
    assert_value("standby", 0);
    logic_run_for(0.2);
    logic_set("flow", 1);
    logic_run_for(10);
    assert_value("duty", 0);
    assert_value("standby", 1);
    logic_stop();
}

RUN_TESTS(CASE(timers_in_a_circle_blink_and_go_on_after_a_fault),
          CASE(a_bad_input_restarts_every_timer_of_a_circle),
          CASE(a_circle_that_spoils_its_own_timer_goes_on_by_itself),
          CASE(a_circle_keeps_its_timers_while_a_new_input_is_awaited),
          CASE(a_circle_whose_delay_is_zero_changes_once_in_a_scan),
          CASE(a_standby_pump_takes_over_through_a_circle))
