#include "logic_rig.h"

#define LOAD(name, keys)                                                                           \
    "{ name = \"" name "\"; adapter = \"load\"; controller = \"d\"; " keys " },"
#define CONTROLLER(keys)                                                                           \
    VARIABLE("limit", 100) "{ name = \"d\"; adapter = \"demand\"; limit = \"limit\"; " keys " },"
#define METER INPUT("kw", 0) CONTROLLER("power = \"kw\";")
#define COUNTER                                                                                    \
    "{ name = \"pulses\"; adapter = \"gpio\"; mode = \"counter\"; line = \"GPIO5\"; period_ms = "  \
    "60000; },"
#define THREE_LOADS(keys)                                                                          \
    LOAD("mid", "priority = 2; size_kw = 20;")                                                     \
    LOAD("low", "priority = 1; size_kw = 20; " keys)                                               \
    LOAD("top", "priority = 3; size_kw = 20; no_reading = \"on\";")

#define SYNCED_BY(name)                                                                            \
    INPUT("kw", 50)                                                                                \
    VARIABLE("old", 3) VARIABLE("new", 9) CONTROLLER("power = \"kw\"; sync = \"" name "\";")

static unsigned switchings;

static double running(void)
{
    return 20 * (logic_value("low") + logic_value("mid") + logic_value("top"));
}

static void run(double base, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        double before = running();
        logic_set("kw", base + before);
        logic_run_for(1);
        switchings += running() != before;
    }
}

#define assert_loads(top, mid, low)                                                                \
    assert_int_equal(100 * logic_value("top") + 10 * logic_value("mid") + logic_value("low"),      \
                     100 * (top) + 10 * (mid) + (low))

TEST(loads_go_from_the_lowest_priority_up_and_come_back_one_by_one)
{
    logic_start(METER THREE_LOADS(""));
    run(30, 59);
    assert_loads(0, 0, 0);
    run(30, 1);
    assert_loads(1, 0, 0);
    run(30, 5);
    assert_loads(1, 1, 0);
    run(30, 535);
    assert_loads(1, 1, 1);
    run(55, 20);
    assert_loads(1, 1, 0);
    run(55, 280);
    run(75, 20);
    assert_loads(1, 0, 0);
    switchings = 0;
    run(75, 3600);
    assert_int_equal(switchings, 0);
    run(30, 120);
    assert_loads(1, 1, 1);
    assert_true(logic_value("d.peak") > 90 && logic_value("d.peak") < 100);
    logic_stop();
}

TEST(a_rise_while_loads_come_back_is_seen)
{
    logic_start(METER THREE_LOADS(""));
    run(10, 60);
    assert_loads(1, 0, 0);
    run(400, 9);
    assert_true(logic_value("d") > 150);
    run(400, 6);
    assert_loads(1, 0, 0);
    logic_stop();
}

TEST(a_gap_in_the_reading_does_not_cut_the_settling_short)
{
    logic_start(
        METER LOAD("top", "priority = 1; size_kw = 40; min_off_s = 200; no_reading = \"hold\";"));
    logic_set("kw", 25);
    logic_run_for(201);
    assert_value("top", 1);
    logic_set("kw", FAULT);
    logic_set("kw", 25);
    assert_note("d", "; 25 kW cannot be shed");
    logic_stop();
}

TEST(a_load_that_draws_nothing_makes_no_forecast_below_zero)
{
    logic_start(METER LOAD("top", "priority = 1; size_kw = 40;"));
    logic_run_for(200);
    assert_value("top", 1);
    logic_set("kw", FAULT);
    logic_run_for(5);
    logic_set("kw", 0);
    assert_value("top", 0);
    assert_value("d", 0);
    logic_set("kw", -20);
    logic_run_for(200);
    assert_true(logic_value("d") < 0);
    logic_stop();
}

TEST(a_reload_that_mends_a_size_switches_nothing)
{
    logic_start(METER THREE_LOADS(""));
    run(30, 900);
    logic_reload(METER LOAD("mid", "priority = 2; size_kw = 20;") LOAD(
        "low", "priority = 1; size_kw = 20;") LOAD("top", "priority = 3; size_kw = 45;"));
    logic_set("kw", 90);
    assert_note("d", "; 5 kW cannot be shed");
    assert_loads(1, 1, 1);
    logic_stop();
}

TEST(an_interval_with_a_stall_is_not_billed)
{
    logic_start(METER THREE_LOADS(""));
    run(30, 1000);
    assert_true(logic_value("d.billed") > 0);
    logic_stall(60);
    run(30, 200);
    assert_no_value("d.billed");
    logic_stop();
}

TEST(a_blind_moment_does_not_end_the_run_after_the_longest_time_off)
{
    logic_start(METER THREE_LOADS("max_off_s = 100; min_on_s = 0; no_reading = \"hold\";"));
    run(200, 101);
    logic_set("kw", FAULT);
    run(200, 50);
    assert_value("low", 1);
    logic_stop();
}

TEST(another_counter_of_sync_pulses_is_no_pulse)
{
    logic_start(SYNCED_BY("old"));
    logic_run_for(100);
    logic_reload(SYNCED_BY("new"));
    assert_note("d", "ends in 200 s");
    logic_stop();
}

TEST(a_load_says_why_it_is_off)
{
    logic_start(METER THREE_LOADS(""));
    run(30, 30);
    assert_note("top", "off for 30 s: `min_off_s` is not over");
    assert_note("d.billed", "until all its intervals have been measured");
    run(30, 31);
    assert_note("mid", "one at a time");
    run(75, 900);
    assert_note("mid", "no room for it");
    logic_set("kw", FAULT);
    assert_note("mid", "is blind");
    logic_stop();
}

TEST(a_load_runs_after_its_longest_time_off_and_another_makes_room)
{
    logic_start(METER THREE_LOADS("max_off_s = 900; min_on_s = 120;"));
    run(98, 300);
    run(55, 599);
    assert_loads(1, 1, 0);
    run(55, 1);
    assert_loads(1, 0, 1);
    run(55, 119);
    assert_loads(1, 0, 1);
    run(55, 181);
    assert_loads(1, 1, 0);
    logic_stop();
}

TEST(it_says_when_shedding_everything_is_not_enough)
{
    logic_start(METER THREE_LOADS(""));
    run(95, 900);
    assert_value("d.overloaded", 0);
    run(110, 60);
    assert_value("d.overloaded", 1);
    assert_loads(0, 0, 0);
    logic_set("limit", 200);
    assert_value("d.overloaded", 0);
    logic_stop();
}

TEST(with_no_reading_each_load_goes_to_its_own_state)
{
    logic_start(METER THREE_LOADS("no_reading = \"hold\";"));
    run(10, 100);
    assert_value("d.blind", 0);
    logic_set("kw", FAULT);
    assert_value("d.blind", 1);
    assert_no_value("d");
    assert_loads(1, 0, 1);
    run(200, 200);
    assert_loads(0, 0, 0);
    logic_set("kw", FAULT);
    logic_run_for(60);
    assert_loads(1, 0, 0);
    logic_stop();
}

TEST(a_meter_that_falls_silent_is_no_reading)
{
    logic_start(COUNTER CONTROLLER("counter = \"pulses\"; kwh_per_pulse = 0.1; timeout_s = 60;")
                    THREE_LOADS(""));
    for (int i = 0; i < 180; i++) {
        logic_run_for(10);
        logic_count_pulse("pulses");
        if (i == 100)
            logic_set("pulses", 1000000);
    }
    assert_true(fabs(logic_value("d.billed") - 36) < 0.5);
    logic_run_for(59);
    assert_loads(1, 1, 1);
    logic_run_for(1);
    assert_value("d.blind", 1);
    assert_loads(1, 0, 0);
    logic_stop();
}

static void draw(double power, double seconds)
{
    logic_set("kw", power);
    logic_run_for(seconds);
}

TEST(the_peak_is_that_of_three_intervals_and_outlasts_a_power_cut)
{
    logic_start(METER);
    draw(30, 300);
    draw(90, 300);
    assert_no_value("d.billed");
    draw(60, 150);
    logic_reload(METER);
    draw(120, 75);
    assert_true(fabs(logic_value("d") - 70) < 0.01);
    logic_run_for(75);
    assert_value("d.billed", 70);
    draw(0, 300);
    assert_value("d.billed", 60);
    logic_cut_power();
    logic_start(METER);
    assert_value("d.peak", 70);
    assert_value("d.peak_time", LOGIC_START_S + 900);
    logic_set("d.peak", 1);
    logic_cut_power();
    logic_start(METER);
    assert_value("d.peak", 0);
    assert_value("d.peak_time", 0);
    logic_stop();
}

TEST(a_clock_that_is_set_makes_no_false_peak)
{
    logic_start(METER);
    draw(50, 1200);
    draw(500, 2);
    logic_shift_clock(86400 * 365 - 5);
    draw(50, 1500);
    logic_shift_clock(-3700);
    logic_run_for(1500);
    assert_true(logic_value("d.peak") < 53.1);
    assert_true(fabs(logic_value("d.billed") - 50) < 1e-6);
    logic_stop();
}

TEST(intervals_follow_the_meter_and_run_on_without_it)
{
    logic_start(INPUT("kw", 0) INPUT("eoi", 0)
                    CONTROLLER("power = \"kw\"; sync = \"eoi\"; intervals = 1;"));
    draw(10, 123);
    for (int i = 1; i <= 3; i++) {
        logic_set("eoi", i);
        draw(10 * i, 301);
    }
    assert_value("d.billed", 20);
    logic_set("eoi", FAULT);
    logic_run_for(5);
    assert_value("d.billed", 30);
    draw(70, 300);
    assert_value("d.billed", 70);
    assert_value("d.blind", 0);
    logic_stop();
}

TEST(it_keeps_a_reserve_while_the_base_swings_and_only_then)
{
    logic_start(METER THREE_LOADS(""));
    for (int i = 0; i < 24; i++)
        run(i % 2 ? 50 : 90, 600);
    run(50, 300);
    assert_loads(0, 0, 0);
    assert_value("d.overloaded", 0);
    run(50, 3 * 3600);
    assert_loads(1, 1, 0);
    logic_stop();
}

TEST(neither_the_start_of_a_shift_nor_a_wild_reading_costs_a_reserve)
{
    logic_start(METER THREE_LOADS(""));
    run(10, 3600);
    run(55, 900);
    assert_loads(1, 1, 0);
    switchings = 0;
    run(55, 3600);
    assert_int_equal(switchings, 0);
    run(1e6, 1);
    run(55, 1800);
    assert_loads(1, 1, 0);
    logic_stop();
}

TEST(after_a_gap_the_interval_still_has_its_energy)
{
    static const double gaps_s[] = {1, 60};
    for (size_t i = 0; i < LENGTH(gaps_s); i++) {
        logic_start(INPUT("kw", 0) CONTROLLER("power = \"kw\"; intervals = 1;")
                        LOAD("top", "priority = 1; size_kw = 20; min_off_s = 0; min_on_s = 0;"));
        draw(6000, 10);
        draw(0, 140);
        logic_stall(gaps_s[i]);
        logic_run_for(10);
        assert_true(fabs(logic_value("d") - 200) < 0.1);
        assert_value("top", 0);
        logic_stop();
    }
}

TEST(a_gap_is_shared_between_the_intervals_that_it_spans)
{
    logic_start(INPUT("kw", 60) CONTROLLER("power = \"kw\"; intervals = 1;"));
    logic_run_for(200);
    logic_stall(200);
    draw(60, 0);
    draw(0, 199);
    assert_true(fabs(logic_value("d") - 20) < 0.1);
    logic_run_for(1);
    assert_no_value("d.billed");
    assert_value("d.peak", 0);
    logic_stop();
}

TEST(an_interval_counts_after_a_gap_for_as_long_as_it_is_in_the_window)
{
    static const struct {
        double gap_s;
        double forecast;
    } cases[] = {{300, (900 + 30 + 30) / 3.0}, {3600, 30}, {7 * 86400, 30}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        logic_start(METER);
        draw(900, 300);
        draw(30, 100);
        logic_stall(cases[i].gap_s);
        draw(30, 100);
        assert_true(fabs(logic_value("d") - cases[i].forecast) < 0.1);
        assert_note("d", "ends in 100 s");
        logic_run_for(1000);
        assert_value("d.peak", 30);
        logic_stop();
    }
}

TEST(after_a_gap_each_load_has_its_time_off_and_no_more)
{
    logic_start(METER LOAD("top", "priority = 3; size_kw = 20;")
                    LOAD("mid", "priority = 2; size_kw = 20; min_off_s = 0; min_on_s = 900;")
                        LOAD("low", "priority = 1; size_kw = 20; min_off_s = 3600;"));
    run(10, 100);
    assert_loads(1, 1, 0);
    logic_stall(3600);
    logic_run_for(0);
    assert_loads(0, 1, 0);
    run(10, 59);
    assert_loads(0, 1, 1);
    run(10, 1);
    assert_loads(1, 1, 1);
    logic_stop();
}

TEST(a_sync_that_rose_in_a_gap_does_not_move_the_intervals)
{
    logic_start(SYNCED_BY(
        "late") "{ name = \"late\"; adapter = \"on_delay\"; input = \"true\"; delay_s = 1000; },");
    logic_run_for(100);
    logic_stall(3600);
    logic_run_for(0);
    assert_value("late", 1);
    assert_note("d", "ends in 200 s");
    logic_stop();
}

#define COUNTED_BY(name) CONTROLLER("counter = \"" name "\"; kwh_per_pulse = 0.1; intervals = 1;")
#define SPARE_COUNTER                                                                              \
    "{ name = \"spare\"; adapter = \"gpio\"; mode = \"counter\"; line = \"GPIO6\"; period_ms = "   \
    "60000; },"

/* Gives "pulses" or "spare" the pulses of 72 kW. */
static void count(const char *name, int seconds)
{
    for (int i = 0; i < seconds; i += 5) {
        logic_run_for(5);
        logic_count_pulse(name);
    }
}

TEST(a_count_that_starts_again_in_a_gap_loses_no_energy)
{
    static const double gaps_s[] = {1, 60};
    for (size_t i = 0; i < LENGTH(gaps_s); i++) {
        logic_start(COUNTER COUNTED_BY("pulses"));
        count("pulses", 400);
        logic_stall(gaps_s[i]);
        logic_reload("{ name = \"pulses\"; adapter = \"gpio\"; mode = \"counter\"; line = "
                     "\"GPIO7\"; period_ms = 60000; }," COUNTED_BY("pulses"));
        count("pulses", 100);
        assert_true(fabs(logic_value("d") - 72) < 2);
        logic_stop();
    }
}

TEST(a_count_that_is_higher_after_a_gap_is_not_taken_for_all_its_energy)
{
    logic_start(COUNTER COUNTED_BY("pulses"));
    count("pulses", 400);
    logic_stall(60);
    logic_count_pulse("pulses");
    count("pulses", 100);
    assert_true(fabs(logic_value("d") - 72) < 2);
    logic_stop();
}

TEST(the_count_of_another_counter_is_no_energy)
{
    logic_start(COUNTER SPARE_COUNTER COUNTED_BY("pulses"));
    for (int i = 0; i < 1000; i++)
        logic_count_pulse("spare");
    count("pulses", 400);
    logic_reload(COUNTER SPARE_COUNTER COUNTED_BY("spare"));
    count("spare", 300);
    assert_true(fabs(logic_value("d.peak") - 72) < 2);
    logic_stop();
}

TEST(a_config_that_changed_in_a_gap_applies_at_once)
{
    logic_start(METER THREE_LOADS(""));
    run(30, 1000);
    logic_stall(3600);
    logic_reload(INPUT("kw", 0) CONTROLLER("power = \"kw\"; interval_s = 900; intervals = 1;")
                     LOAD("top", "priority = 1; size_kw = 45;"));
    draw(30, 50);
    assert_note("d", "ends in 750 s");
    assert_value("top", 0);
    logic_run_for(10);
    assert_value("top", 1);
    logic_stop();
}

TEST(what_cannot_work_is_refused)
{
    assert_refused(HEAD "points = (" CONTROLLER("") ");", "give either `power`");
    assert_refused(HEAD "points = (" COUNTER CONTROLLER("counter = \"pulses\";") ");",
                   "kwh_per_pulse: is missing");
    assert_refused(HEAD "points = (" CONTROLLER("counter = \"limit\"; kwh_per_pulse = 1;") ");",
                   "mode = \"counter\"");
    assert_refused(HEAD "points = (" VARIABLE("d", 0) THREE_LOADS("") ");",
                   "a point with adapter = \"demand\"");
    assert_refused(HEAD "points = (" METER THREE_LOADS("max_off_s = 10;") ");",
                   "must not be less than `min_off_s`");
    assert_refused(HEAD "points = (" VARIABLE("d.peak", 0) METER ");", "\"d.peak\" is taken");
}

RUN_TESTS(CASE(loads_go_from_the_lowest_priority_up_and_come_back_one_by_one),
          CASE(a_rise_while_loads_come_back_is_seen),
          CASE(a_gap_in_the_reading_does_not_cut_the_settling_short),
          CASE(a_load_that_draws_nothing_makes_no_forecast_below_zero),
          CASE(a_reload_that_mends_a_size_switches_nothing),
          CASE(an_interval_with_a_stall_is_not_billed),
          CASE(a_blind_moment_does_not_end_the_run_after_the_longest_time_off),
          CASE(another_counter_of_sync_pulses_is_no_pulse), CASE(a_load_says_why_it_is_off),
          CASE(a_load_runs_after_its_longest_time_off_and_another_makes_room),
          CASE(it_says_when_shedding_everything_is_not_enough),
          CASE(with_no_reading_each_load_goes_to_its_own_state),
          CASE(a_meter_that_falls_silent_is_no_reading),
          CASE(the_peak_is_that_of_three_intervals_and_outlasts_a_power_cut),
          CASE(a_clock_that_is_set_makes_no_false_peak),
          CASE(intervals_follow_the_meter_and_run_on_without_it),
          CASE(it_keeps_a_reserve_while_the_base_swings_and_only_then),
          CASE(neither_the_start_of_a_shift_nor_a_wild_reading_costs_a_reserve),
          CASE(after_a_gap_the_interval_still_has_its_energy),
          CASE(a_gap_is_shared_between_the_intervals_that_it_spans),
          CASE(an_interval_counts_after_a_gap_for_as_long_as_it_is_in_the_window),
          CASE(after_a_gap_each_load_has_its_time_off_and_no_more),
          CASE(a_sync_that_rose_in_a_gap_does_not_move_the_intervals),
          CASE(a_count_that_starts_again_in_a_gap_loses_no_energy),
          CASE(a_count_that_is_higher_after_a_gap_is_not_taken_for_all_its_energy),
          CASE(the_count_of_another_counter_is_no_energy),
          CASE(a_config_that_changed_in_a_gap_applies_at_once), CASE(what_cannot_work_is_refused))
