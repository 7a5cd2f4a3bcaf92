/* What logic sees: confirmed outputs, starts and bad points. */
#include "core/output.h"
#include "logic_points.h"

TEST(an_accepted_pulse_is_seen_although_it_ended_before_the_reply)
{
    logic_start(BIT("stop", "pulse_ms = 100;") RELAY("lamp", 5, "") LATCH("stopped", "stop")
                    CALC("seen", "stop"));
    struct logic_request request = {.names = {"stop", "lamp"}, .values = {1, 1}};
    logic_pause_hardware(true);
    logic_submit(&request);
    logic_run_for(0.15);
    assert_value("stopped", 0);
    logic_pause_hardware(false);
    assert_value("stopped", 1);
    logic_run_for(0.001);
    assert_value("seen", 0);
    logic_stop();
}

TEST(a_refused_ramp_stays_unseen_when_a_later_write_is_accepted)
{
    logic_start(RAMP("speed", "") RELAY("lamp", 5, "") LATCH("started", "speed > 1"));
    struct logic_request request = {.names = {"speed", "lamp"}, .values = {80, 1}};
    logic_set("speed", 0);
    logic_pause_hardware(true);
    logic_submit(&request);
    while (!transaction_has_ended(&request.transaction))
        logic_run_for(0.05);
    assert_true(logic_level("speed") > 1);
    logic_set("speed", 0);
    logic_run_for(5);
    assert_value("started", 0);
    logic_stop();
}

TEST(a_total_that_logic_reads_ends_a_batch_on_time)
{
    logic_start(POINT("dosed", "totaliser", "input = \"valve\"; per = \"second\";")
                    BIT("valve", CONTROL("dosed < 1.12")));
    logic_run_for(3);
    assert_true(logic_value("dosed") >= 1.12 && logic_value("dosed") < 1.18);
    logic_stop();
}

TEST(a_refused_value_between_the_old_one_and_the_target_is_not_confirmed)
{
    const struct point_config config = {.max = 3,
                                        .output = &(struct output_config){.failsafe = {UNSET, 0}}};
    struct output output = {.claims = 1U << CLAIM_START,
                            .proposal = NAN,
                            .sending = NAN,
                            .sync = SYNC_CONFIRMED,
                            .level = 1,
                            .confirmed = 3,
                            .may_be_unaccepted = true};
    output_confirm(&output, &config);
    assert_true(output.confirmed == 3);
    output.level = 0;
    output_confirm(&output, &config);
    assert_true(output.confirmed == 0);
}

TEST(an_interlock_that_clears_starts_nothing_while_the_control_has_no_result)
{
    logic_start(INPUT("level", 0));
    logic_set("level", FAULT);
    logic_pause_hardware(true);
    logic_reload(INPUT("level", 0) POINT("dry", "gpio", "line = \"GPIO7\";") CALC(
        "need", "level + dry") BIT("pump", CONTROL("value_or(need, 1)") INTERLOCK("!good(level)")));
    logic_set("level", 1);
    assert_value("pump", 0);
    logic_pause_hardware(false);
    assert_value("pump", 1);
    logic_stop();
}

TEST(an_output_is_not_switched_on_again_while_its_new_interlock_has_no_result)
{
    logic_start(BIT("pump", ""));
    logic_set("pump", 1);
    logic_pause_hardware(true);
    logic_reload(POINT("dry", "gpio", "line = \"GPIO5\";") BIT("pump", INTERLOCK("dry")));
    logic_run_for(0.1);
    assert_true(logic_level("pump") == 1);
    logic_lose_output("pump");
    assert_true(logic_level("pump") == 0);
    logic_stop();
}

TEST(a_timer_counts_from_when_a_ramp_gets_there)
{
    logic_start(RAMP("fan", "") TIMER("purged", "on_delay", "fan >= 90", 4) CALC("speed", "fan"));
    logic_set("fan", 100);
    logic_run_for(2);
    assert_true(fabs(logic_value("speed") - 40) < 1);
    logic_run_for(6.4);
    assert_value("purged", 0);
    logic_run_for(0.2);
    assert_value("purged", 1);
    logic_stop();
}

TEST(a_ramp_stops_an_output_when_it_gets_there_and_lets_none_start_on_its_way)
{
    logic_start(RAMP("fan", "") BIT("heater", INTERLOCK("fan < 50"))
                    BIT("burner", INTERLOCK("fan < 50")));
    logic_set("fan", 100);
    logic_run_for(5);
    logic_set("heater", 1);
    logic_set("fan", 0);
    logic_run_for(2.4);
    assert_value("heater", 1);
    assert_false(logic_try_set("burner", 1));
    logic_run_for(0.2);
    assert_value("heater", 0);
    logic_stop();
}

TEST(opposites_that_one_event_frees_do_not_start_together_even_through_timers)
{
    logic_start(VARIABLE("go", 0) RELAY("up", 5, CONTROL("go") INTERLOCK("going_down"))
                    RELAY("down", 6, CONTROL("go") INTERLOCK("going_up"))
                        TIMER("going_up", "off_delay", "up", 2)
                            TIMER("going_down", "off_delay", "down", 2));
    logic_run_for(1);
    logic_pause_hardware(true);
    logic_set("go", 1);
    assert_value("up", 1);
    assert_value("down", 0);
    assert_value("going_up", 0);
    logic_pause_hardware(false);
    assert_value("going_up", 1);
    assert_value("down", 0);
    logic_stop();
}

TEST(a_write_that_an_interlock_refuses_changes_no_block)
{
    logic_start(BIT("pump", INTERLOCK("seen")) LATCH("seen", "pump"));
    assert_false(logic_try_set("pump", 1));
    assert_value("seen", 0);
    logic_stop();
}

TEST(logic_does_not_see_the_safe_value_that_a_start_passes_through)
{
    logic_pause_hardware(true);
    logic_start(POINT("door", "gpio", "line = \"GPIO5\";")
                    BIT("hold", "initial = 1; failsafe = 0;" INTERLOCK("door"))
                        BIT("run", "initial = 1; failsafe = 0;") LATCH("started", "run && !hold"));
    logic_run_for(2);
    assert_value("hold", 0);
    logic_pause_hardware(false);
    assert_value("hold", 1);
    assert_value("started", 0);
    logic_stop();
}

TEST(an_output_does_not_start_if_that_would_make_its_interlock_true)
{
    logic_start(CALC("runs", "pump > 0") BIT("pump", "initial = 1; failsafe = 0;" INTERLOCK("runs"))
                    LATCH("has_run", "pump"));
    logic_run_for(1);
    assert_value("pump", 0);
    assert_value("has_run", 0);
    logic_stop();
}

TEST(an_output_in_a_circle_still_takes_its_start_value)
{
    logic_start(INPUT("flow", 1) TIMER("dry", "on_delay", "pump && !flow", 3) LATCH("trip", "dry")
                    BIT("pump", "initial = 1; failsafe = 0;" INTERLOCK("trip"))
                        BIT("up", "initial = 1; failsafe = 0;" KEPT("down"))
                            BIT("down", "initial = 1; failsafe = 0;" KEPT("up")));
    logic_run_for(0.1);
    assert_value("pump", 1);
    assert_value("up", 1);
    logic_set("up", 0);
    assert_value("down", 0);
    logic_stop();
}

static double result_of(const char *adapter, const char *key, const char *text)
{
    char points[400];
    snprintf(points, sizeof points,
             INPUT("hot", 0) INPUT("dead", 0) VARIABLE("zero", 0) CALC("any", "hot > 90 || dead")
                 POINT("x", "%s", "%s = \"%s\";"),
             adapter, key, text);
    logic_start(points);
    logic_set("dead", FAULT);
    logic_set("hot", 120);
    logic_set("hot", 0);
    logic_set("dead", 0);
    double result = logic_value("x");
    logic_stop();
    return result;
}

TEST(a_step_that_is_not_finite_gives_no_good_value_unless_it_is_skipped)
{
    static const char *const bad[] = {"sqrt(-1) < 2",      "!(1 / zero)",       "1 / zero > 0 || 1",
                                      "1 / (1 / zero)",    "log(zero) ? 1 : 1", "pow(0 / zero, 0)",
                                      "min(1 / zero, 5)",  "1e308 * 10 > 0",    "0 / zero != 1",
                                      "1 && 0 / zero < 1", "atan(1 / zero) > 0"};
    static const char *const good[] = {"zero != 0 ? 1 / zero : 1", "zero == 0 || 1 / zero > 5",
                                       "!(zero != 0 && 1 / zero > 5)"};
    for (size_t i = 0; i < LENGTH(bad); i++)
        assert_true(isnan(result_of("calc", "expression", bad[i])));
    for (size_t i = 0; i < LENGTH(good); i++)
        assert_true(result_of("calc", "expression", good[i]) == 1);
}

TEST(a_latch_acts_on_what_is_true_whatever_the_bad_points_are)
{
    static const char *const certain[] = {"hot > 90 || dead > 90",      "dead > 90 || hot > 90",
                                          "max(dead, hot) > 90",        "!(dead && hot < 90)",
                                          "hot + (dead > 5) > 90",      "any",
                                          "(dead ? hot : hot + 1) > 90"};
    static const char *const open[] = {"hot > 90 && !dead", "min(dead, hot) > 90",
                                       "hot + dead > 90", "hot > 90 && dead != 5",
                                       "hot - abs(dead) > 90"};
    for (size_t i = 0; i < LENGTH(certain); i++)
        assert_true(result_of("latch", "set", certain[i]) == 1);
    for (size_t i = 0; i < LENGTH(open); i++)
        assert_true(result_of("latch", "set", open[i]) == 0);
}

TEST(a_stop_button_resets_a_latch_beside_a_dead_overload_contact)
{
    logic_start(VARIABLE("start", 1) VARIABLE("stop", 0) INPUT("overload", 0)
                    POINT("run", "latch", "set = \"start\"; reset = \"stop || overload\";"));
    logic_set("start", 0);
    logic_set("overload", FAULT);
    logic_set("stop", 1);
    logic_set("stop", 0);
    logic_set("overload", 0);
    assert_value("run", 0);
    logic_stop();
}

TEST(a_block_that_takes_the_name_of_another_kind_starts_afresh)
{
    logic_start(POINT("site", "demand", "power = 10; limit = 100;"));
    logic_reload(POINT("site.peak", "demand", "power = 10; limit = 100;"));
    logic_run_for(2);
    assert_value("site.peak", 10);
    logic_reload(POINT("site", "demand", "power = 10; limit = 100;"));
    assert_value("site.peak", 0);
    logic_stop();
}

RUN_TESTS(CASE(an_accepted_pulse_is_seen_although_it_ended_before_the_reply),
          CASE(a_refused_ramp_stays_unseen_when_a_later_write_is_accepted),
          CASE(a_total_that_logic_reads_ends_a_batch_on_time),
          CASE(a_refused_value_between_the_old_one_and_the_target_is_not_confirmed),
          CASE(an_interlock_that_clears_starts_nothing_while_the_control_has_no_result),
          CASE(an_output_is_not_switched_on_again_while_its_new_interlock_has_no_result),
          CASE(a_timer_counts_from_when_a_ramp_gets_there),
          CASE(a_ramp_stops_an_output_when_it_gets_there_and_lets_none_start_on_its_way),
          CASE(opposites_that_one_event_frees_do_not_start_together_even_through_timers),
          CASE(a_write_that_an_interlock_refuses_changes_no_block),
          CASE(logic_does_not_see_the_safe_value_that_a_start_passes_through),
          CASE(an_output_does_not_start_if_that_would_make_its_interlock_true),
          CASE(an_output_in_a_circle_still_takes_its_start_value),
          CASE(a_step_that_is_not_finite_gives_no_good_value_unless_it_is_skipped),
          CASE(a_latch_acts_on_what_is_true_whatever_the_bad_points_are),
          CASE(a_stop_button_resets_a_latch_beside_a_dead_overload_contact),
          CASE(a_block_that_takes_the_name_of_another_kind_starts_afresh))
