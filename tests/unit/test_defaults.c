/* What a master and the plant get where the config says nothing. */
#include "logic_rig.h"

#include "core/core_private.h"

#define ONE(point, row)                                                                            \
    HEAD "points = ({ name = \"p\"; " point " }); registers = ({ point = \"p\"; " row " });"
#define CONSTANT(value, keys, row)                                                                 \
    ONE("adapter = \"sim\"; value = " #value "; " keys, "input = 0; " row)

TEST(a_value_that_its_register_cannot_hold_is_no_value)
{
    static const char *const cases[][2] = {
        {CONSTANT(-5.3, "", "factor = 10;"), "05 84 04"},
        {CONSTANT(65535.5, "", ""), "05 84 04"},
        {CONSTANT(8, "", "bit = 0; bits = 3;"), "05 84 04"},
        {CONSTANT(1e30, "", "type = \"float32\"; factor = 1e20;"), "05 84 04"},
        {CONSTANT(-5, "", "field = \"lowest\";"), "05 84 04"},
        {CONSTANT(-5, "on_fault = \"last\";", ""), "05 84 04"},
        {CONSTANT(-5, "min = -9; max = 9;", "meant = \"point\";"), "05 84 04"},
        {CONSTANT(-5, "", "on_fault = 999;"), "05 04 02 03e7"},
        {CONSTANT(-5, "on_fault = 99;", "factor = 10;"), "05 04 02 03de"},
        {CONSTANT(-0.4, "", ""), "05 04 02 0000"},
        {CONSTANT(65535.4, "", ""), "05 04 02 ffff"},
        {CONSTANT(-5, "min = 0; max = 100;", ""), "05 04 02 0000"},
        {CONSTANT(500, "min = 0; max = 100;", "span = 1023;"), "05 04 02 03ff"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        struct rig *rig = rig_start(load(cases[i][0]));
        rig_ask(rig, "05 04 0000 0001", cases[i][1]);
        rig_stop(rig);
    }
}

TEST(a_coil_takes_a_bipolar_output_to_0)
{
    struct rig *rig = rig_start(load(
        ONE("adapter = \"sim\"; output = true; min = -100; max = 100; initial = -30; failsafe = 0;",
            "coil = 0;")));
    rig_ask(rig, "05 01 0000 0001", "05 01 01 01");
    rig_ask(rig, "05 05 0000 0000", "05 05 0000 0000");
    assert_near(rig->core.image.points[0]->value, 0);
    rig_ask(rig, "05 01 0000 0001", "05 01 01 00");
    rig_stop(rig);
}

#define FAULTS "{ name = \"faults\"; adapter = \"system\"; item = \"faults\"; },"
#define SOME_LOGIC VARIABLE("unused", 0)

TEST(each_loss_of_a_good_value_is_counted)
{
    logic_start(FAULTS SOME_LOGIC
                "{ name = \"loop\"; adapter = \"sim\"; value = 12; min = 4; max = 20; }");
    assert_value("faults", 0);
    for (int milliamperes = 0; milliamperes <= 24; milliamperes += 12) {
        logic_set("loop", milliamperes);
        assert_value("faults", milliamperes != 12);
    }
    logic_stop();
}

/* Its device does no work, as if it hung, and the clock goes on. */
TEST(so_is_a_point_that_goes_stale)
{
    struct rig *rig = rig_start(load(ONE(
        "adapter = \"sim\"; wave = \"ramp\"; min = 0; max = 9; period_ms = 100; stale_ms = 500;",
        "input = 0;")));
    int64_t sampled_ns = rig->now_ns;
    while (rig->core.image.status.faulted_points == 0) {
        assert_true(rig->core.alarm_ns <= sampled_ns + 600 * NS_PER_MS);
        rig->now_ns = later(rig->now_ns, rig->core.alarm_ns);
        core_advance(&rig->core, rig->now_ns);
    }
    assert_true(rig->now_ns > sampled_ns + 500 * NS_PER_MS);
    assert_contains(core_fault_of(&rig->core, 0), "no reading within stale_ms");
    rig_work(rig);
    assert_int_equal(rig->core.image.status.faulted_points, 0);
    rig_stop(rig);
}

#define LATCH(name, keys) "{ name = \"" name "\"; adapter = \"latch\"; " keys " },"
#define OUTPUT(name, keys) "{ name = \"" name "\"; adapter = \"sim\"; output = true; " keys " },"
#define PUMP                                                                                       \
    INPUT("start", 0)                                                                              \
    INPUT("flow", 1)                                                                               \
    LATCH("run", "set = \"start\"; wins = \"reset\";")                                             \
    LATCH("trip", "set = \"run && !flow\";")                                                       \
    "{ name = \"ok\"; adapter = \"calc\"; expression = \"!trip\"; "                                \
    "}," OUTPUT("pump", "control = \"run && ok\"; interlock = \"!ok\";")                           \
        OUTPUT("lamp", "control = \"trip\";")

TEST(a_trip_outlasts_a_restart_and_a_start_does_not)
{
    logic_start(PUMP);
    logic_set("start", 1);
    assert_value("pump", 1);
    logic_set("flow", 0);
    logic_cut_power();
    logic_start(PUMP);
    assert_value("trip", 1);
    assert_value("run", 0);
    logic_stop();
}

#define WHOLE(latch, outputs)                                                                      \
    HEAD "points = (" INPUT("a", 0) LATCH("l", "set = \"a\"; " latch) outputs ");"

TEST(a_latch_that_may_be_either_must_say_which)
{
    assert_refused(WHOLE("", OUTPUT("o", "interlock = \"!l\";")),
                   "restore = false if it is a start");
    assert_refused(WHOLE("", OUTPUT("o", "control = \"l\"; interlock = \"l && a\";")),
                   "restore: is left out");
    assert_refused(WHOLE("wins = \"reset\";",
                         OUTPUT("o", "control = \"l\";") OUTPUT("other", "interlock = \"l\";")),
                   "restore: is left out");
    assert_refused(WHOLE("", OUTPUT("o", "control = \"l\";") OUTPUT("other", "control = \"!l\";")),
                   "restore: is left out");
    assert_refused(
        WHOLE("", OUTPUT("alarm", "control = \"l\";") OUTPUT("o", "interlock = \"alarm\";")),
        "restore: is left out");
    config_free(
        load(WHOLE("", OUTPUT("fan", "control = \"l\";") OUTPUT("o", "interlock = \"!fan\";"))));
    struct config *trip = load(WHOLE("", OUTPUT("o", "control = \"a < 60 && !l\";")));
    assert_int_equal(trip->points[1].retention, RETAIN_OUTPUT);
    config_free(trip);
    struct config *config = load(WHOLE("restore = false;", OUTPUT("o", "interlock = \"l\";")));
    assert_int_equal(config->points[1].retention, RETAIN_NOTHING);
    config_free(config);
}

#define BLOCK(name, adapter, keys) "{ name = \"" name "\"; adapter = \"" adapter "\"; " keys " },"
#define DRIVE(control)                                                                             \
    OUTPUT("o", "min = 0; max = 100; control = \"" control "\"; meant = [\"control\"];")
#define PID(keys) BLOCK("b", "pid", "input = \"a\"; kp = 1; min = 0; max = 100; " keys)
#define BAND(keys) BLOCK("b", "hysteresis", "input = \"l\"; " keys)

static void assert_retention(const char *text, enum retention retention)
{
    struct config *config = load(text);
    if (config->points[1].retention != retention)
        fail_msg("the latch has the wrong default in %s", text);
    config_free(config);
}

TEST(a_trip_is_known_however_it_stops_an_output)
{
    static const char *const trips[] = {
        WHOLE("", DRIVE("l ? 0 : 80")),
        WHOLE("", DRIVE("l == 0")),
        WHOLE("", DRIVE("l != 1")),
        WHOLE("", DRIVE("l < 1")),
        WHOLE("", DRIVE("1 - l")),
        WHOLE("", DRIVE("80 + l * -80 / 2")),
        WHOLE("", DRIVE("!(a || value_or(l, 1))")),
        WHOLE("", DRIVE("a && 1 - b") BLOCK("b", "calc", "expression = \"l || a\";")),
        WHOLE("", DRIVE("b") LATCH("b", "set = \"true\"; reset = \"l\"; wins = \"reset\";")),
        WHOLE("", DRIVE("b") BAND("on_below = 0.2; off_above = 0.8;")),
        WHOLE("", DRIVE("b") PID("set_point = \"60 * l\"; action = \"cooling\";")),
        WHOLE("", DRIVE("b") PID("set_point = 60; manual = \"l\";")),
        WHOLE("", OUTPUT("pump", "interlock = \"l\";") DRIVE("!pump")),
    };
    for (size_t i = 0; i < LENGTH(trips); i++)
        assert_retention(trips[i], RETAIN_OUTPUT);
}

TEST(a_start_is_known_however_it_runs_an_output)
{
    static const char *const starts[] = {
        WHOLE("", DRIVE("!l ? 0 : 80")),
        WHOLE("", DRIVE("!l == 0")),
        WHOLE("", DRIVE("!(a || !l)")),
        WHOLE("", OUTPUT("o", "control = \"l * a\";")),
        WHOLE("", DRIVE("b") BAND("on_above = 0.8; off_below = 0.2;")),
        WHOLE("", DRIVE("b") PID("set_point = \"60 * l\";")),
        WHOLE("reset = \"b\"; wins = \"reset\";",
              DRIVE("l") BLOCK("b", "on_delay", "input = \"l\"; delay_s = 5;")),
    };
    for (size_t i = 0; i < LENGTH(starts); i++)
        assert_retention(starts[i], RETAIN_NOTHING);
}

TEST(a_latch_whose_direction_is_not_certain_must_say_which)
{
    assert_refused(WHOLE("", DRIVE("l != a")), "restore: is left out");
    assert_refused(WHOLE("", DRIVE("50 + l * a")), "restore: is left out");
    assert_refused(WHOLE("", OUTPUT("brake", "control = \"!l\";") DRIVE("!brake")),
                   "restore: is left out");
}

RUN_TESTS(CASE(a_value_that_its_register_cannot_hold_is_no_value),
          CASE(a_coil_takes_a_bipolar_output_to_0), CASE(each_loss_of_a_good_value_is_counted),
          CASE(so_is_a_point_that_goes_stale), CASE(a_trip_outlasts_a_restart_and_a_start_does_not),
          CASE(a_latch_that_may_be_either_must_say_which),
          CASE(a_trip_is_known_however_it_stops_an_output),
          CASE(a_start_is_known_however_it_runs_an_output),
          CASE(a_latch_whose_direction_is_not_certain_must_say_which))
