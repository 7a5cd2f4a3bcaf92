/* What each block keeps over a crash of the daemon, and what it makes of the gap. */
#include "logic_rig.h"

#define POINT(name, adapter, keys) "{ name = \"" name "\"; adapter = \"" adapter "\"; " keys " },"
#define DELAY(name, kind, input) POINT(name, kind, "input = \"" input "\"; delay_s = 10;")
#define OUTPUT(name, keys) POINT(name, "sim", "output = true; min = 0; max = 1; " keys)
#define HOUR_S 3600

static void assert_changes_after(const char *name, double seconds, double value)
{
    logic_run_for(seconds - 0.01);
    assert_value(name, 1 - value);
    logic_run_for(0.02);
    assert_value(name, value);
}

TEST(counts_go_on_and_a_total_adds_nothing_for_the_gap)
{
    const char *points = POINT("total", "totaliser", "input = 2; per = \"second\";")
        POINT("pulses", "gpio", "mode = \"counter\"; line = \"GPIO5\";");
    logic_start_with_runtime_state(points);
    logic_count_pulse("pulses");
    logic_run_for(3.5);
    for (int i = 0; i < 2; i++) {
        logic_crash(HOUR_S, points);
        assert_value("total", 7);
        assert_value("pulses", 1);
    }
    logic_stop();
}

TEST(an_on_delay_stands_still_in_the_gap)
{
    const char *points = INPUT("hot", 1) DELAY("too_long", "on_delay", "hot");
    logic_start_with_runtime_state(points);
    logic_run_for(4);
    logic_crash(HOUR_S, points);
    assert_changes_after("too_long", 6, 1);
    logic_crash(HOUR_S, points);
    assert_value("too_long", 1);
    logic_stop();
}

TEST(a_purge_starts_again_since_its_fan_was_off)
{
    const char *points = OUTPUT("fan", "control = \"true\";")
        POINT("blows", "calc", "expression = \"fan\";") DELAY("purged", "on_delay", "blows");
    logic_start_with_runtime_state(points);
    logic_run_for(20);
    logic_crash(1, points);
    assert_changes_after("purged", 10, 1);
    logic_stop();
}

TEST(an_off_delay_runs_on_in_the_gap)
{
    const char *points = VARIABLE("on", 0) DELAY("run_on", "off_delay", "on");
    logic_start_with_runtime_state(points);
    logic_set("on", 1);
    logic_run_for(100);
    logic_crash(3, points);
    assert_changes_after("run_on", 7, 0);
    logic_set("on", 1);
    logic_crash(HOUR_S, points);
    assert_value("run_on", 0);
    logic_stop();
}

TEST(a_wait_before_a_start_begins_again_and_a_trip_keeps_its_time)
{
    const char *points =
        INPUT("call", 1) DELAY("purged", "on_delay", "call") DELAY("too_long", "on_delay", "call")
            OUTPUT("gas", "control = \"purged\";") OUTPUT("heater", "control = \"1 - too_long\";");
    logic_start_with_runtime_state(points);
    logic_run_for(20);
    logic_crash(1, points);
    assert_value("heater", 0);
    assert_changes_after("gas", 10, 1);
    logic_stop();
}

#define HOT OUTPUT("heater", "") DELAY("hot", "off_delay", "heater")
#define DOOR OUTPUT("door", "control = \"!hot\";")
#define FAN OUTPUT("fan", "control = \"hot\";")

static void crash_while_heating(double gap_s, const char *points)
{
    logic_start_with_runtime_state(points);
    logic_set("heater", 1);
    logic_crash(gap_s, points);
}

TEST(an_off_delay_counts_from_the_end_of_the_gap_that_starts_nothing)
{
    crash_while_heating(HOUR_S, HOT DOOR);
    assert_changes_after("door", 10, 1);
    logic_stop();
    crash_while_heating(HOUR_S, HOT);
    assert_changes_after("hot", 10, 0);
    logic_stop();
    crash_while_heating(HOUR_S, HOT FAN);
    assert_value("hot", 0);
    logic_stop();
}

TEST(an_off_delay_that_acts_both_ways_has_no_value_while_its_time_is_in_doubt)
{
    crash_while_heating(3, HOT DOOR FAN);
    assert_changes_after("fan", 7, 0);
    assert_no_value("hot");
    assert_note("hot", "a restart hides when its input ended");
    assert_changes_after("door", 2.99, 1);
    logic_stop();
}

TEST(a_lockout_stays_on_though_it_has_an_off_time)
{
    const char *points = VARIABLE("fault", 0)
        POINT("locked", "min_times", "input = \"fault\"; min_on_s = 60; min_off_s = 5;")
            OUTPUT("motor", "control = \"!locked\";");
    logic_start_with_runtime_state(points);
    logic_run_for(6);
    logic_set("fault", 1);
    logic_crash(20, points);
    assert_changes_after("motor", 40, 1);
    logic_stop();
}

TEST(a_machine_that_ran_gets_its_off_time_and_one_that_waited_keeps_its_own)
{
    const char *points =
        POINT("runs", "min_times", "input = \"true\"; min_on_s = 60; min_off_s = 10;");
    logic_start_with_runtime_state(points);
    logic_run_for(11);
    logic_crash(1, points);
    logic_run_for(4);
    logic_crash(1, points);
    assert_changes_after("runs", 5, 1);
    logic_stop();
}

TEST(a_minimum_on_time_alone_goes_on)
{
    const char *points =
        VARIABLE("fault", 0) POINT("locked", "min_times", "input = \"fault\"; min_on_s = 60;");
    logic_start_with_runtime_state(points);
    logic_set("fault", 1);
    logic_crash(20, points);
    assert_changes_after("locked", 40, 0);
    logic_stop();
}

TEST(a_pid_keeps_its_integral_and_adds_nothing_for_the_gap)
{
    const char *points = POINT("heat", "pid",
                               "input = 0; set_point = 1; kp = 0; ki = 0.1; min = 0; max = 100;"
                               "step_ms = 60000;");
    logic_start_with_runtime_state(points);
    logic_run_for(200);
    double before = logic_value("heat");
    assert_true(before > 10);
    logic_crash(30, points);
    assert_value("heat", before);
    logic_stop();
}

TEST(a_load_that_ran_waits_for_its_off_time_after_the_shortest_gap)
{
    const char *points = POINT("demand", "demand", "power = 10; limit = 100;")
        POINT("may", "load", "controller = \"demand\"; priority = 1; size_kw = 5; min_off_s = 20;");
    logic_start_with_runtime_state(points);
    logic_run_for(30);
    assert_value("may", 1);
    logic_crash(0.1, points);
    logic_run_for(19);
    assert_value("may", 0);
    logic_run_for(3);
    assert_value("may", 1);
    logic_stop();
}

TEST(a_start_and_a_variable_without_restore_are_cleared)
{
    const char *points =
        VARIABLE("level", 5) POINT("started", "latch", "set = \"level > 8\"; restore = false;")
            POINT("full", "hysteresis", "input = \"level\"; on_above = 8; off_below = 2;");
    logic_start_with_runtime_state(points);
    logic_set("level", 9);
    logic_crash(1, points);
    assert_value("level", 5);
    assert_value("started", 0);
    assert_value("full", 1);
    logic_stop();
}

TEST(a_point_with_another_adapter_starts_afresh)
{
    logic_start_with_runtime_state(DELAY("timer", "on_delay", "true"));
    logic_run_for(20);
    logic_crash(1, DELAY("timer", "off_delay", "false"));
    assert_value("timer", 0);
    logic_stop();
}

TEST(the_disk_counts_unless_it_was_behind)
{
    const char *points =
        VARIABLE("dry", 0) POINT("trip", "latch", "set = \"dry\"; restore = true;");
    logic_start_with_runtime_state(points);
    logic_set_disk(DISK_FULL);
    logic_set("dry", 1);
    assert_contains(logic_saved_text(), "output 0 trip");
    logic_crash(1, points);
    assert_value("trip", 1);
    assert_contains(logic_saved_text(), "output 1 trip");
    logic_lose_saved_state();
    logic_crash(1, points);
    assert_no_value("trip");
    logic_stop();
}

RUN_TESTS(CASE(counts_go_on_and_a_total_adds_nothing_for_the_gap),
          CASE(an_on_delay_stands_still_in_the_gap),
          CASE(a_purge_starts_again_since_its_fan_was_off), CASE(an_off_delay_runs_on_in_the_gap),
          CASE(a_wait_before_a_start_begins_again_and_a_trip_keeps_its_time),
          CASE(an_off_delay_counts_from_the_end_of_the_gap_that_starts_nothing),
          CASE(an_off_delay_that_acts_both_ways_has_no_value_while_its_time_is_in_doubt),
          CASE(a_lockout_stays_on_though_it_has_an_off_time),
          CASE(a_machine_that_ran_gets_its_off_time_and_one_that_waited_keeps_its_own),
          CASE(a_minimum_on_time_alone_goes_on),
          CASE(a_pid_keeps_its_integral_and_adds_nothing_for_the_gap),
          CASE(a_load_that_ran_waits_for_its_off_time_after_the_shortest_gap),
          CASE(a_start_and_a_variable_without_restore_are_cleared),
          CASE(a_point_with_another_adapter_starts_afresh),
          CASE(the_disk_counts_unless_it_was_behind))
