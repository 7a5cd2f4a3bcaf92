#include "desk.h"

#define BLOCK(adapter, keys) "{ name = \"x\"; adapter = \"" adapter "\"; " keys " },"
#define OF_IN(adapter, keys) INPUT("in", 0) BLOCK(adapter, "input = \"in\"; " keys)

/* The block keeps its value until just before that time, and then has the other. */
static void assert_flips_after(double seconds)
{
    double before = desk_value("x");
    desk_pass(seconds - 0.001);
    assert_value("x", before);
    desk_pass(0.001);
    assert_value("x", 1 - before);
}

TEST(an_on_delay_needs_its_input_for_the_whole_time)
{
    desk_start(OF_IN("on_delay", "delay_s = \"wait\";") VARIABLE("wait", 2.5));
    desk_set("in", 1);
    desk_pass(2);
    desk_set("in", 0);
    desk_set("in", 7);
    desk_pass(2);
    desk_set("in", FAULT);
    assert_no_value("x");
    desk_set("in", 1);
    assert_value("x", 0);
    assert_flips_after(2.5);
    desk_set("wait", 60);
    assert_value("x", 1);
    desk_set("in", 0);
    assert_value("x", 0);
    desk_end();
}

TEST(an_off_delay_starts_off_and_runs_on_across_a_reload)
{
    const char *points = VARIABLE("in", 0) BLOCK("off_delay", "input = \"in\"; delay_s = 10;");
    desk_start(points);
    assert_value("x", 0);
    desk_set("in", 1);
    assert_value("x", 1);
    desk_set("in", 0);
    desk_pass(4);
    desk_reload(points);
    assert_flips_after(6);
    desk_end();
}

TEST(minimum_times_hold_back_a_command_and_no_safe_value)
{
    desk_start(OF_IN("min_times", "min_on_s = 30; min_off_s = 100;")
                   VARIABLE("trip", 0) "{ name = \"pump\"; adapter = \"sim\"; output = true; "
                                       "control = \"x\"; interlock = \"trip\"; }");
    desk_set("in", 1);
    assert_flips_after(100);
    desk_set("in", 0);
    assert_flips_after(30);
    desk_pass(100);
    desk_set("in", 1);
    assert_value("pump", 1);
    desk_set("trip", 1);
    assert_value("pump", 0);
    desk_set("trip", 0);
    assert_value("pump", 1);
    desk_set("in", FAULT);
    assert_value("pump", 0);
    desk_set("in", 1);
    assert_flips_after(100);
    desk_end();
}

static void assert_follows(const double (*steps)[2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        desk_set("in", steps[i][0]);
        assert_true(isnan(steps[i][1]) ? isnan(desk_value("x")) : desk_value("x") == steps[i][1]);
    }
    desk_end();
}

TEST(hysteresis_keeps_its_state_within_the_band)
{
    static const double heating[][2] = {{21, 1},   {21.1, 0},    {19, 0},
                                        {18.9, 1}, {FAULT, NAN}, {20, 1}};
    static const double cooling[][2] = {{21, 0}, {21.1, 1}, {19, 1}, {18.9, 0}, {20, 0}};
    static const double crossed[][2] = {{20, 0}, {18, 1}, {20, 0}};
    desk_start(OF_IN("hysteresis", "on_below = 19; off_above = 21;"));
    assert_follows(heating, LENGTH(heating));
    desk_start(OF_IN("hysteresis", "on_above = 21; off_below = 19;"));
    assert_follows(cooling, LENGTH(cooling));
    desk_start(OF_IN("hysteresis", "on_below = \"20 + 1\"; off_above = 19;"));
    assert_follows(crossed, LENGTH(crossed));
    assert_refused(HEAD "points = (" OF_IN("hysteresis", "on_below = 1; off_below = 2;") ");",
                   "it needs `on_below` and `off_above`");
    assert_refused(HEAD "points = (" OF_IN("hysteresis", "on_below = 3; off_above = 2;") ");",
                   "3 must not be higher");
}

#define LATCH(keys)                                                                                \
    INPUT("in", 0) VARIABLE("ack", 0) BLOCK("latch", "set = \"in\"; reset = \"ack\"; " keys)

TEST(a_latch_remembers_until_it_is_reset)
{
    desk_start(LATCH(""));
    desk_set("in", 1);
    desk_set("in", 0);
    desk_reload(LATCH("restore = true;"));
    assert_value("x", 1);
    desk_cut_power();
    desk_start(LATCH("restore = true;"));
    assert_value("x", 1);
    desk_set("in", 1);
    desk_set("ack", 1);
    desk_set("x", 0);
    assert_value("x", 1);
    desk_reload(LATCH("wins = \"reset\";"));
    desk_set("in", 1);
    assert_value("x", 0);
    desk_set("ack", 0);
    desk_set("in", 0);
    assert_value("x", 1);
    desk_set("x", 0);
    assert_value("x", 0);
    desk_end();
}

static void press_during_fault(const char *button, const char *faulted)
{
    desk_set(faulted, FAULT);
    desk_set(button, 1);
    desk_set(button, 0);
    assert_no_value("x");
    desk_set(faulted, 0);
}

#define BUTTONS(adapter, keys) INPUT("start", 0) INPUT("stop", 0) BLOCK(adapter, keys)

TEST(only_the_key_that_wins_acts_while_the_other_is_bad)
{
    static const char *const stoppers[] = {
        BUTTONS("latch", "set = \"start\"; reset = \"stop\"; wins = \"reset\";"),
        BUTTONS("hysteresis", "input = 1; on_below = \"2 * start\"; off_above = \"2 - 2 * stop\";"),
    };
    for (size_t i = 0; i < LENGTH(stoppers); i++) {
        desk_start(stoppers[i]);
        desk_set("start", 1);
        assert_value("x", 1);
        press_during_fault("stop", "start");
        assert_value("x", 0);
        press_during_fault("start", "stop");
        assert_value("x", 0);
        desk_end();
    }
    desk_start(BUTTONS("latch", "set = \"start\"; reset = \"stop\";"));
    press_during_fault("start", "stop");
    press_during_fault("stop", "start");
    assert_value("x", 1);
    desk_end();
}

TEST(a_totaliser_adds_up_only_good_readings)
{
    desk_start(OF_IN("totaliser", "per = \"minute\";"));
    desk_set("in", 30);
    desk_pass(10.5);
    desk_set("in", FAULT);
    assert_no_value("x");
    desk_pass(100);
    desk_set("in", -6);
    assert_value("x", 5.25);
    desk_pass(0.25);
    desk_set("x", 100);
    desk_pass(10.25);
    assert_value("x", 98.975);
    desk_end();
}

TEST(a_large_total_still_grows_by_small_steps)
{
    desk_start(OF_IN("totaliser", "per = \"second\";"));
    desk_set("x", 1e15);
    desk_set("in", 0.01);
    desk_pass(1000);
    assert_value("x", 1e15 + 10);
    desk_end();
}

TEST(hours_are_saved_with_the_counts_and_only_while_they_run)
{
    desk_start(OF_IN("hours", ""));
    desk_pass(3600);
    assert_int_equal(desk_saves(), 0);
    desk_set("in", 5);
    desk_pass(5430);
    assert_int_equal(desk_saves(), 90);
    desk_cut_power();
    desk_start(OF_IN("hours", ""));
    assert_value("x", 1.5);
    desk_end();
}

#define PUMP(name, control)                                                                        \
    "{ name = \"" name "\"; adapter = \"sim\"; output = true; control = \"" control "\"; },"       \
    "{ name = \"" name "_h\"; adapter = \"hours\"; input = \"" name "\"; },"

TEST(two_pumps_take_turns_by_their_hours)
{
    desk_start(PUMP("a", "!x") PUMP("b", "x")
                   BLOCK("hysteresis", "input = \"a_h - b_h\"; on_above = 1; off_below = -1;"));
    desk_pass(3500);
    assert_value("a", 1);
    desk_pass(3700);
    assert_value("b", 1);
    desk_pass(3700);
    assert_value("a", 1);
    desk_end();
}

#define LIMIT(keys) BLOCK("variable", "restore = true; " keys)

TEST(a_variable_keeps_what_was_written_and_no_start_value)
{
    desk_start(LIMIT("initial = 70;"));
    desk_reload(LIMIT("initial = 60;"));
    assert_value("x", 70);
    desk_cut_power();
    desk_start(LIMIT("initial = 60;"));
    assert_value("x", 60);
    desk_set("x", 95);
    desk_reload(LIMIT("min = 0; max = 90;"));
    assert_value("x", 90);
    desk_cut_power();
    desk_start(LIMIT("initial = 60;"));
    assert_value("x", 90);
    desk_end();
}

RUN_TESTS(CASE(an_on_delay_needs_its_input_for_the_whole_time),
          CASE(an_off_delay_starts_off_and_runs_on_across_a_reload),
          CASE(minimum_times_hold_back_a_command_and_no_safe_value),
          CASE(hysteresis_keeps_its_state_within_the_band),
          CASE(a_latch_remembers_until_it_is_reset),
          CASE(only_the_key_that_wins_acts_while_the_other_is_bad),
          CASE(a_totaliser_adds_up_only_good_readings),
          CASE(a_large_total_still_grows_by_small_steps),
          CASE(hours_are_saved_with_the_counts_and_only_while_they_run),
          CASE(two_pumps_take_turns_by_their_hours),
          CASE(a_variable_keeps_what_was_written_and_no_start_value))
