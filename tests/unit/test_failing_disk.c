/* A disk that is full, hung or damaged keeps no output on, and starts none. */
#include "logic_rig.h"

#define POINT(name, adapter, keys) "{ name = \"" name "\"; adapter = \"" adapter "\"; " keys " },"
#define OUTPUT(name, keys) POINT(name, "sim", "output = true; min = 0; max = 10; " keys)
#define RESTORE "restore = true;"
#define VALVES OUTPUT("a", RESTORE) OUTPUT("b", RESTORE) OUTPUT("plain", "")

/* Longer than `write_timeout_ms`. */
#define TIME_OUT_S 6

static bool is_accepted_in_time(const struct logic_request *request)
{
    logic_run_for(TIME_OUT_S);
    assert_true(transaction_has_ended(&request->transaction));
    return request->transaction.stage == STAGE_ACCEPTED;
}

static void assert_saved_once_mended(const char *line)
{
    logic_set_disk(DISK_GOOD);
    logic_run_for(2);
    assert_contains(logic_saved_text(), line);
}

TEST(a_safe_value_goes_out_first_and_is_saved_afterwards)
{
    for (enum logic_disk condition = DISK_FULL; condition <= DISK_HUNG; condition++) {
        struct logic_request all = {.names = {"a", "b", "plain"}, .values = {0, 5, 1}};
        logic_start(VALVES);
        logic_set("a", 5);
        logic_set("b", 5);
        logic_set_disk(condition);
        logic_submit(&all);
        assert_true(logic_level("a") == 0);
        assert_true(is_accepted_in_time(&all));
        assert_saved_once_mended("output 0 a\noutput 5 b\n");
        logic_stop();
    }
}

TEST(a_request_that_the_disk_refuses_keeps_its_safe_values_only)
{
    for (enum logic_disk condition = DISK_FULL; condition <= DISK_HUNG; condition++) {
        struct logic_request all = {.names = {"a", "b", "plain"}, .values = {0, 5, 0}};
        logic_start(VALVES);
        logic_set("a", 5);
        logic_set("plain", 5);
        logic_set_disk(condition);
        logic_submit(&all);
        assert_true(logic_level("b") == 0);
        assert_false(is_accepted_in_time(&all));
        assert_true(logic_level("a") == 0 && logic_level("b") == 0 && logic_level("plain") == 0);
        assert_saved_once_mended("output 0 a\ncrc");
        logic_stop();
    }
}

#define MOTORS                                                                                     \
    POINT("run", "variable", "initial = 1;" RESTORE)                                               \
    POINT("limit", "variable", RESTORE)                                                            \
    POINT("trip", "latch", "set = \"false\";" RESTORE)                                             \
    POINT("run_on", "off_delay", "input = \"run\"; delay_s = 1;")                                  \
    OUTPUT("fan", "control = \"10 * run_on\";")                                                    \
    OUTPUT("pump", "control = \"1 + limit\"; interlock = \"trip\";")

TEST(a_stop_that_waits_behind_a_hung_save_still_stops)
{
    struct logic_request first = {.names = {"a", "trip"}, .values = {7, 0}};
    struct logic_request shut = {.names = {"a"}, .values = {0}};
    struct logic_request trip = {.names = {"trip"}, .values = {1}};
    logic_start(VALVES MOTORS);
    logic_set("a", 5);
    logic_set_disk(DISK_HUNG);
    logic_submit(&first);
    logic_submit(&shut);
    logic_submit(&trip);
    assert_false(is_accepted_in_time(&first));
    assert_true(is_accepted_in_time(&trip));
    assert_true(logic_level("a") == 0 && logic_level("pump") == 0);
    logic_stop();
}

TEST(only_a_block_that_stops_an_output_is_written_without_the_disk)
{
    for (enum logic_disk condition = DISK_FULL; condition <= DISK_HUNG; condition++) {
        struct {
            struct logic_request request;
            bool is_accepted;
        } writes[] = {{{.names = {"limit"}, .values = {3}}, false},
                      {{.names = {"run"}, .values = {0}}, true},
                      {{.names = {"trip"}, .values = {1}}, true},
                      {{.names = {"run"}, .values = {1}}, false},
                      {{.names = {"trip"}, .values = {0}}, false}};
        logic_start(MOTORS);
        logic_set_disk(condition);
        for (size_t i = 0; i < LENGTH(writes); i++) {
            logic_submit(&writes[i].request);
            assert_int_equal(is_accepted_in_time(&writes[i].request), writes[i].is_accepted);
        }
        assert_true(logic_level("fan") == 0 && logic_level("pump") == 0);
        assert_saved_once_mended("3\noutput 0 run\noutput 1 trip\n");
        logic_stop();
    }
}

#define TRIP INPUT("dry", 0) POINT("trip", "latch", "set = \"dry\";" RESTORE)

TEST(what_is_saved_for_a_latch_is_its_result)
{
    logic_start(TRIP);
    logic_set("dry", 1);
    unsigned saves = logic_save_count();
    logic_set("trip", 0);
    assert_int_equal(logic_save_count(), saves);
    assert_contains(logic_saved_text(), "output 1 trip");
    logic_stop();
}

TEST(a_reset_that_becomes_futile_before_its_save_is_never_saved)
{
    struct logic_request other = {.names = {"a"}, .values = {0}};
    struct logic_request reset = {.names = {"trip"}, .values = {0}};
    logic_start(TRIP VALVES);
    logic_set("trip", 1);
    unsigned saves = logic_save_count();
    logic_set_disk(DISK_HUNG);
    logic_submit(&other);
    logic_submit(&reset);
    logic_set("dry", 1);
    logic_set_disk(DISK_GOOD);
    /* A third save would be the one that takes a 0 off the disk again. */
    assert_int_equal(logic_save_count(), saves + 2);
    assert_contains(logic_saved_text(), "output 1 trip");
    logic_stop();
}

#define HELD(safe)                                                                                 \
    INPUT("stop", 0) OUTPUT("a", "interlock = \"stop\"; failsafe = " #safe ";" RESTORE)

TEST(a_forced_safe_value_follows_an_edit_and_a_written_one_does_not)
{
    logic_start(HELD(0));
    logic_set("a", 5);
    logic_set("stop", 1);
    logic_cut_power();
    logic_start(HELD(10));
    assert_value("a", 10);
    logic_set("a", 10);
    unsigned saves = logic_save_count();
    logic_set("stop", 1);
    logic_set("a", 10);
    assert_int_equal(logic_save_count(), saves);
    logic_cut_power();
    logic_start(HELD(0));
    assert_value("a", 10);
    logic_stop();
}

#define RESTORED(safe)                                                                             \
    TRIP POINT("limit", "variable", "initial = 60;" RESTORE)                                       \
        POINT("wear", "hours", "input = \"true\";")                                                \
            POINT("pulses", "gpio", "mode = \"counter\"; line = \"GPIO5\";")                       \
                OUTPUT("valve", "initial = 4; failsafe = " #safe ";" RESTORE)                      \
                    OUTPUT("pump", "control = \"1\"; interlock = \"trip\";")

TEST(lost_values_are_unknown_until_they_are_written)
{
    static const char *const names[] = {"trip", "limit", "wear", "pulses"};
    logic_lose_saved_state();
    logic_start(RESTORED(1));
    assert_value("valve", 1);
    logic_count_pulse("pulses");
    logic_run_for(1000);
    logic_reload(RESTORED(2));
    assert_value("valve", 2);
    logic_cut_power();
    logic_start(RESTORED(3));
    logic_run_for(5);
    assert_true(logic_level("valve") == 3 && logic_level("pump") == 0);
    for (size_t i = 0; i < LENGTH(names); i++) {
        assert_no_value(names[i]);
        logic_set(names[i], 0);
        assert_value(names[i], 0);
    }
    logic_set("valve", 3);
    assert_true(logic_level("pump") == 1);
    assert_null(strstr(logic_saved_text(), "unknown"));
    logic_stop();
}

TEST(a_lost_latch_is_known_once_a_key_acts)
{
    logic_lose_saved_state();
    logic_start(TRIP);
    logic_set("dry", 1);
    logic_set("dry", 0);
    assert_value("trip", 1);
    assert_contains(logic_saved_text(), "output 1 trip");
    logic_stop();
}

#define TOTAL(name) POINT(name, "hours", "input = \"false\";")

TEST(the_oldest_counts_of_removed_points_are_forgotten)
{
    struct state many = {0};
    for (int i = 0; i < STATE_REMOVED_COUNTS_MAX; i++)
        state_add_value(&many, arena_format(&many.arena, "old%d", i), true, 7);
    logic_set_saved_text(state_format(&many));
    state_release(&many);
    logic_start(TOTAL("new"));
    logic_set("new", 3);
    logic_reload(TOTAL("other"));
    logic_reload(TOTAL("new") TOTAL("old99998") TOTAL("old99999"));
    assert_value("new", 3);
    assert_value("old99998", 7);
    assert_value("old99999", 0);
    logic_stop();
}

RUN_TESTS(CASE(a_safe_value_goes_out_first_and_is_saved_afterwards),
          CASE(a_request_that_the_disk_refuses_keeps_its_safe_values_only),
          CASE(a_stop_that_waits_behind_a_hung_save_still_stops),
          CASE(only_a_block_that_stops_an_output_is_written_without_the_disk),
          CASE(what_is_saved_for_a_latch_is_its_result),
          CASE(a_reset_that_becomes_futile_before_its_save_is_never_saved),
          CASE(a_forced_safe_value_follows_an_edit_and_a_written_one_does_not),
          CASE(lost_values_are_unknown_until_they_are_written),
          CASE(a_lost_latch_is_known_once_a_key_acts),
          CASE(the_oldest_counts_of_removed_points_are_forgotten))
