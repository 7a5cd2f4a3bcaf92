/* What the keys mean, and how wrong ones are refused. */
#include "config/load.h"
#include "rig.h"

#define POINT(keys) HEAD "points = ( { name = \"p\"; " keys " } );"
#define SIM(keys) POINT("adapter = \"sim\"; " keys)
#define ROW(keys) SIM("min = 0; max = 10;") "\nregisters = ( { point = \"p\"; " keys " } );"
#define GPIO(keys) POINT("adapter = \"gpio\"; " keys)

TEST(defaults_are_those_of_the_specification)
{
    struct config *config = load("modbus = { address = 1; }; serial = { device = \"x\"; };");
    struct line_settings line = config_line_settings(config);
    assert_int_equal(line.baud, 19200);
    assert_int_equal(line.framing, FRAMING_8E1);
    assert_false(config->modbus.remote_setup);
    assert_int_equal(config->modbus.watchdog_ms, 0);
    assert_int_equal(config->serial.direction.mode, DIRECTION_NONE);
    assert_int_equal(config->serial.direction.lead_us, 10);
    config_free(config);

    config = load(HEAD);
    assert_int_equal(config_line_settings(config).framing, FRAMING_8N2);
    config_free(config);
}

TEST(a_count_makes_a_row_on_consecutive_channels)
{
    struct config *config =
        load(HEAD "points = ( { name = \"ai\"; count = 3; adapter = \"iio\"; device = \"adc\";"
                  "  channel = \"voltage1\"; } );"
                  "registers = ( { input = 10; point = \"ai\"; type = \"float32\"; } );");
    assert_string_equal(config->points[2].name, "ai2");
    assert_string_equal(config->points[2].channel, "IIO input voltage3 of adc");
    assert_int_equal(config->units[MAIN_UNIT].tables[TABLE_INPUT].registers[2].address, 14);
    config_free(config);
}

TEST(an_output_is_safe_when_off_and_starts_safe)
{
    static const struct {
        const char *keys;
        double initial;
        double failsafe;
    } cases[] = {
        {"", 0, 0},
        {"min = 4; max = 20;", 4, 4},
        {"min = -100; max = 100;", 0, 0},
        {"min = -20; max = -5;", -20, -20},
        {"min = 0; max = 100; failsafe = 100;", 100, 100},
        {"min = 0; max = 100; initial = 60; failsafe = 5;", 60, 5},
        {"min = 0; max = 100; initial = 60; meant = [\"initial\"];", 60, 0},
        {"min = -100; max = 100; failsafe = \"hold\";", 0, NAN},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        char text[400];
        snprintf(text, sizeof text, SIM("output = true; %s"), cases[i].keys);
        struct config *config = load(text);
        assert_near(config->points[0].initial, cases[i].initial);
        if (!isnan(cases[i].failsafe))
            assert_near(config->points[0].output->failsafe.number, cases[i].failsafe);
        config_free(config);
    }
}

TEST(an_error_names_the_line_the_key_and_what_is_allowed)
{
    assert_refused(SERIAL "modbus = {\n  address = 248;\n};",
                   "test.conf:3: modbus: address: 248 is not allowed; it must be a whole number "
                   "from 1 to 247");
    assert_refused(SERIAL "modbus = { adress = 5; };",
                   "test.conf:2: modbus: adress: unknown key (did you mean \"address\"?)");
    assert_refused("modbus = { address = 5; }; serial = { device = \"x\"; parity = \"evn\"; };",
                   "it must be \"none\", \"even\" or \"odd\" (did you mean \"even\"?)");
    assert_refused("", "test.conf:1: modbus: is missing");
}

TEST(every_error_is_reported_at_once)
{
    const char *text =
        "modbus = { address = 0; };\nserial = { device = 1; baud = \"x\"; };\n"
        "points = ( { name = \"a\"; adapter = \"ii\"; } );\n"
        "registers = ( { coil = 1; point = \"b\"; }, { coil = 2; point = \"a\"; } );";
    struct report report = {0};
    assert_null(config_parse("test.conf", text, strlen(text), &report));
    assert_int_equal(report.errors, 5); /* and none for the register of the broken point */
    report_release(&report);
}

TEST(points_that_make_no_sense_are_refused)
{
    assert_refused(SIM("min = 1;"), "min: needs `max`");
    assert_refused(SIM("min = 5; max = 5;"), "must be above min");
    assert_refused(SIM("min = 0; max = 1; raw_min = 2; raw_max = 2;"), "must differ");
    assert_refused(SIM("raw_min = 0; raw_max = 2;"), "needs `min` and `max`");
    assert_refused(SIM("failsafe = 0;"), "applies only to outputs");
    assert_refused(SIM("output = true; filter = \"median\";"), "only to measured inputs");
    assert_refused(SIM("output = true; min = 0; max = 1; initial = 2;"), "initial: 2 is not");
    assert_refused(SIM("output = true; min = 0; max = 1; failsafe = -1;"), "failsafe: -1 is not");
    assert_refused(SIM("curve = ( (1, 1), (1, 2) );"), "the raw values must rise");
    assert_refused(SIM("output = true; curve = ( (0, 0), (1, 2), (2, 1) );"), "only rise or only");
    assert_refused(SIM("period_ms = 500; stale_ms = 500;"), "must be longer than period_ms");
    assert_refused(SIM("follow = \"q\";"), "no point is called \"q\"");
    assert_refused(SIM("follow = \"p\";"), "one other point");
    assert_refused(SIM("value = 1; output = true;"), "takes one of");
    assert_refused(POINT("adapter = \"pwm\"; chip = 0; channel = 0;"), "frequency: is missing");
    assert_refused(POINT("adapter = \"system\"; item = \"baud\"; codes = ( (1, 5) );"), "pair 1");
    assert_refused(GPIO("line = 17;"), "the number 17 needs a chip");
    assert_refused(GPIO("line = \"A\"; count = 2;"), "must end in a number");
    assert_refused(GPIO("line = \"A\"; mode = \"output\"; bias = \"off\";"), "does not apply");
    assert_refused(GPIO("mode = \"demand\"; counter = \"c\"; update_s = 7;"), "times update_s");
}

TEST(a_name_or_a_pin_has_one_owner)
{
    assert_refused(HEAD "points = ( { name = \"a1\"; adapter = \"sim\"; },\n"
                        "{ name = \"a\"; count = 2; adapter = \"sim\"; } );",
                   "\"a1\" is taken by the point at test.conf:3");
    assert_refused("modbus = { address = 5; }; serial = { device = \"x\";"
                   "  direction = { mode = \"gpio\"; line = \"GPIO17\"; }; };"
                   "points = ( { name = \"a\"; adapter = \"gpio\"; line = \"GPIO17\"; } );",
                   "already used by serial.direction");
}

TEST(registers_that_make_no_sense_are_refused)
{
    assert_refused(ROW(""), "needs exactly one of");
    assert_refused(ROW("holding = 1; input = 1;"), "needs exactly one of");
    assert_refused(ROW("holding = 65536;"), "from 0 to 65535");
    assert_refused(ROW("holding = 65535; type = \"int32\";"), "past the last address");
    assert_refused(ROW("holding = 0; span = 10; factor = 2;"), "cannot stand beside");
    assert_refused(ROW("holding = 0; span = 40000; type = \"int16\";"), "does not fit int16");
    assert_refused(ROW("holding = 0; factor = 0;"), "must not be 0");
    assert_refused(ROW("holding = 0; on_fault = -1;"), "does not fit the register");
    assert_refused(ROW("coil = 0; type = \"int16\";"), "applies only to `holding`");
    assert_refused(ROW("holding = 0; type = \"float32\"; },\n{ point = \"p\"; holding = 1;"),
                   "test.conf:5: register: holding: address 1 (0x0001) overlaps the register at "
                   "test.conf:4");
}

TEST(names_must_be_plain_text)
{
    assert_refused(SIM("unit = \"\\x1b[2J\";"), "\"?[2J\" is not allowed");
    assert_refused(SIM("unit = \"a\\nb\";"), "printable");
}

TEST(the_point_count_has_a_limit)
{
    assert_refused(HEAD "points = ( { name = \"a\"; count = 60000; adapter = \"sim\"; },"
                        "{ name = \"b\"; count = 60000; adapter = \"sim\"; } );",
                   "more than 100000 points");
}

RUN_TESTS(CASE(defaults_are_those_of_the_specification),
          CASE(a_count_makes_a_row_on_consecutive_channels),
          CASE(an_output_is_safe_when_off_and_starts_safe),
          CASE(an_error_names_the_line_the_key_and_what_is_allowed),
          CASE(every_error_is_reported_at_once), CASE(points_that_make_no_sense_are_refused),
          CASE(a_name_or_a_pin_has_one_owner), CASE(registers_that_make_no_sense_are_refused),
          CASE(names_must_be_plain_text), CASE(the_point_count_has_a_limit))
