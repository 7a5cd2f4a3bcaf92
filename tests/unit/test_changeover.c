/* Outputs that one event switches, and that their devices confirm one by one. */
#include "logic_points.h"

TEST(outputs_that_one_event_switches_are_seen_together)
{
    logic_start(VARIABLE("on", 0) RELAY("a", 5, CONTROL("on")) RELAY("b", 6, CONTROL("on"))
                    BIT("c", CONTROL("on")) LATCH("mixed", "a != b || b != c")
                        CALC("all", "a + b + c") CALC("one", "c"));
    for (int on = 1; on >= 0; on--) {
        logic_pause_hardware(true);
        logic_set("on", on);
        logic_run_for(0.2);
        assert_value("all", 3 * !on);
        assert_value("one", on);
        logic_pause_hardware(false);
        assert_value("all", 3 * on);
    }
    assert_value("mixed", 0);
    logic_stop();
}

#define HOLD_AND_RUN                                                                               \
    VARIABLE("stop", 0)                                                                            \
    BIT("hold", INTERLOCK("stop"))                                                                 \
    RELAY("run", 5, INTERLOCK("stop"))                                                             \
    LATCH("started", "run && !hold")                                                               \
    BIT("pump", INTERLOCK("stop")) BIT("lamp", CONTROL("pump")) BIT("fan", CONTROL("hold"))

TEST(a_slow_output_holds_back_no_stop_and_keeps_its_good_value)
{
    logic_start(HOLD_AND_RUN TIMER("cooling", "off_delay", "run", 30));
    logic_set("hold", 1);
    logic_set("run", 1);
    logic_set("pump", 1);
    logic_pause_hardware(true);
    logic_set("stop", 1);
    assert_value("lamp", 0);
    assert_value("fan", 0);
    logic_run_for(2);
    assert_value("started", 0);
    assert_value("cooling", 1);
    logic_pause_hardware(false);
    assert_value("started", 0);
    logic_stop();
}

TEST(no_mix_gets_through_a_calc_a_timer_or_two_keys_of_a_block)
{
    logic_start(HOLD_AND_RUN CALC("free", "!hold") LATCH("by_calc", "run && free")
                    TIMER("held", "on_delay", "hold", 1) TIMER("runs", "on_delay", "run", 2)
                        LATCH("by_timers", "runs && !held")
                            POINT("by_keys", "latch",
                                  "set = \"run\"; reset = \"hold\"; wins = \"reset\";"));
    logic_set("hold", 1);
    logic_set("run", 1);
    logic_run_for(3);
    logic_pause_hardware(true);
    logic_set("stop", 1);
    logic_run_for(1);
    assert_value("held", 0);
    logic_pause_hardware(false);
    assert_value("by_calc", 0);
    assert_value("by_timers", 0);
    assert_value("by_keys", 0);
    logic_stop();
}

TEST(a_timer_sees_an_output_that_goes_on_and_off_while_its_partner_is_slow)
{
    logic_start(VARIABLE("go", 0) BIT("forward", CONTROL("go")) RELAY("horn", 5, CONTROL("go"))
                    TIMER("turning", "off_delay", "forward", 2) CALC("both", "forward && horn"));
    logic_pause_hardware(true);
    logic_set("go", 1);
    logic_set("go", 0);
    assert_value("turning", 1);
    logic_stop();
}

TEST(no_mix_gets_through_a_calc_that_has_no_good_value_on_one_side)
{
    logic_start(HOLD_AND_RUN CALC("share", "1 / hold") LATCH("mixed", "run && !good(share)"));
    logic_set("hold", 1);
    logic_set("run", 1);
    logic_pause_hardware(true);
    logic_set("stop", 1);
    assert_no_value("share");
    logic_pause_hardware(false);
    assert_value("mixed", 0);
    logic_stop();
}

#define THROUGH_A_TIMER TIMER("held", "on_delay", "hold", 0) LATCH("by_timer", "run && !held")

TEST(a_reload_in_mid_changeover_shows_no_mix)
{
    logic_start(HOLD_AND_RUN THROUGH_A_TIMER);
    logic_set("hold", 1);
    logic_set("run", 1);
    logic_pause_hardware(true);
    logic_set("stop", 1);
    logic_reload(VARIABLE("new", 0) HOLD_AND_RUN THROUGH_A_TIMER);
    logic_pause_hardware(false);
    assert_value("started", 0);
    assert_value("by_timer", 0);
    assert_value("fan", 0);
    logic_stop();
}

static void begin_changeover(void)
{
    logic_start(HOLD_AND_RUN);
    logic_set("hold", 1);
    logic_set("run", 1);
    logic_pause_hardware(true);
    logic_set("stop", 1);
    logic_set("stop", 0);
}

TEST(a_write_under_way_in_mid_changeover_shows_no_mix)
{
    begin_changeover();
    struct logic_request request = {.names = {"run"}, .values = {0}};
    logic_submit(&request);
    assert_value("started", 0);
    logic_pause_hardware(false);
    assert_value("started", 0);
    assert_value("fan", 0);
    logic_stop();
}

TEST(an_accepted_write_does_not_wait_for_a_changeover)
{
    begin_changeover();
    logic_set("hold", 0);
    assert_value("started", 0);
    logic_set("hold", 1);
    assert_value("fan", 1);
    logic_pause_hardware(false);
    assert_value("started", 0);
    logic_stop();
}

RUN_TESTS(CASE(outputs_that_one_event_switches_are_seen_together),
          CASE(a_slow_output_holds_back_no_stop_and_keeps_its_good_value),
          CASE(no_mix_gets_through_a_calc_a_timer_or_two_keys_of_a_block),
          CASE(a_timer_sees_an_output_that_goes_on_and_off_while_its_partner_is_slow),
          CASE(no_mix_gets_through_a_calc_that_has_no_good_value_on_one_side),
          CASE(a_reload_in_mid_changeover_shows_no_mix),
          CASE(a_write_under_way_in_mid_changeover_shows_no_mix),
          CASE(an_accepted_write_does_not_wait_for_a_changeover))
