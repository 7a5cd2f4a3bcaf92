/* Workers and outputs, on a driver that fails and hangs to order. */
#include "rig.h"

#include <stdatomic.h>

#include "model/adapter.h"

static struct pin {
    _Atomic double level;
    _Atomic double largest_step;
    atomic_int opens;
    atomic_int closes;
    atomic_bool broken;
    atomic_bool hung;
    atomic_bool inside;
} pins[3];

static void pin_write(struct drive *drive, size_t count)
{
    struct pin *pin = &pins[drive->point->name[0] - 'a'];
    pin->opens += !drive->handle;
    drive->handle = pin;
    pin->inside = true;
    while (pin->hung)
        clock_sleep_until(clock_now() + NS_PER_MS);
    pin->inside = false;
    error_set(&drive->error, "broken");
    if (pin->broken)
        return;
    pin->largest_step = fmax(pin->largest_step, fabs(drive->raw - pin->level));
    pin->level = drive->raw;
    drive_end(drive, true);
}

static void pin_close(void *handle)
{
    ((struct pin *)handle)->closes++;
}

static const struct driver pin_driver = {.write = pin_write, .close = pin_close};

/* Outputs a and b share a device, and c has its own. */
static struct config *module_with(int write_timeout_ms, const char *keys_of_a)
{
    char text[1024];
    snprintf(text, sizeof text,
             "modbus = { address = 5; watchdog_ms = 1000; write_timeout_ms = %d; };" SERIAL
             "points = ( { name = \"a\"; adapter = \"sim\"; output = true; %s },"
             "{ name = \"b\"; adapter = \"sim\"; output = true; failsafe = \"hold\"; },"
             "{ name = \"c\"; adapter = \"sim\"; output = true; initial = 3; },"
             "{ name = \"trip\"; adapter = \"system\"; item = \"watchdog\"; } );"
             "registers = ( { holding = 0; point = \"a\"; }, { holding = 1; point = \"b\"; },"
             "{ holding = 2; point = \"c\"; }, { holding = 3; point = \"trip\"; },"
             "{ input = 0; point = \"a\"; field = \"status\"; } );",
             write_timeout_ms, keys_of_a);
    struct config *config = load(text);
    for (size_t i = 0; i < LENGTH(pins); i++)
        config->points[i].driver = &pin_driver;
    config->points[2].device = "other";
    return config;
}

static struct rig *start(int write_timeout_ms, const char *keys_of_a)
{
    memset(pins, 0, sizeof pins);
    return rig_start(module_with(write_timeout_ms, keys_of_a));
}

TEST(a_write_is_acknowledged_once_the_hardware_has_it)
{
    struct rig *rig = start(5000, "");
    assert_near(pins[2].level, 3);
    rig_ask(rig, "05 10 0000 0003 06 0007 0008 0009", "05 10 0000 0003");
    assert_near(pins[0].level + pins[1].level + pins[2].level, 24);
    rig_stop(rig);
}

TEST(a_failed_write_is_undone_and_the_device_gets_its_value_back)
{
    struct rig *rig = start(5000, "");
    rig_ask(rig, "05 06 0002 0004", "05 06 0002 0004");
    pins[2].broken = true;
    pins[2].level = 0;
    rig_ask(rig, "05 10 0000 0003 06 0007 0008 0009", "05 90 04");
    assert_soon(pins[0].level == 0 && pins[1].level == 0);
    rig_ask(rig, "05 03 0000 0002", "05 03 04 0000 0000");
    rig_ask(rig, "05 03 0002 0001", "05 83 04");
    rig_ask(rig, "05 07", "05 07 01");

    pins[2].broken = false;
    assert_soon(image_status(rig->image).faulted_points == 0);
    assert_near(pins[2].level, 4);
    rig_ask(rig, "05 03 0002 0001", "05 03 02 0004");
    rig_stop(rig);
}

TEST(a_hung_device_stalls_only_itself_and_a_late_write_never_begins)
{
    struct rig *rig = start(1000, "");
    pins[0].hung = true;
    rig_ask(rig, "05 10 0000 0002 04 0007 0008", "05 90 04");
    rig_ask(rig, "05 06 0002 0009", "05 06 0002 0009");
    pins[0].hung = false;
    assert_soon(pins[0].largest_step == 7 && pins[0].level == 0);
    assert_true(module_make_safe(rig->module, clock_now() + 20 * NS_PER_S));
    assert_near(pins[1].largest_step, 0);
    rig_stop(rig);
}

TEST(a_hung_device_does_not_hold_up_the_end)
{
    struct rig *rig = start(1000, "");
    pins[0].hung = true;
    rig_ask(rig, "05 06 0000 0007", "05 86 04");
    assert_false(module_make_safe(rig->module, clock_now() + 10 * NS_PER_MS));
    rig_stop(rig);
    assert_int_equal(pins[0].closes, 0);
    pins[0].hung = false;
    assert_soon(pins[0].closes == 1 && pins[1].closes == 1);
}

TEST(the_watchdog_counts_only_our_requests_and_a_trip_lasts_until_a_write)
{
    struct rig *rig = start(5000, "failsafe = 2;");
    rig_ask(rig, "05 10 0000 0003 06 0007 0008 0009", "05 10 0000 0003");
    rig_wait(rig, 999 * NS_PER_MS);
    rig_ask(rig, "09 03 0000 0001", "");
    assert_true(module_check_watchdog(rig->module, rig->now_ns) == rig->now_ns + NS_PER_MS);
    assert_false(image_status(rig->image).tripped);

    module_check_watchdog(rig->module, rig->now_ns + NS_PER_MS);
    module_check_watchdog(rig->module, rig->now_ns + 9 * NS_PER_S);
    assert_int_equal(image_status(rig->image).trips, 1);
    assert_soon(pins[0].level == 2 && pins[2].level == 3);
    rig_ask(rig, "05 03 0000 0004", "05 03 08 0002 0008 0003 0001");
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0020");
    rig_ask(rig, "05 06 0002 0009", "05 06 0002 0009");
    rig_ask(rig, "05 03 0000 0004", "05 03 08 0002 0008 0009 0000");
    rig_stop(rig);
}

TEST(an_output_slews_but_its_safe_value_does_not)
{
    struct rig *rig = start(5000, "slew_per_s = 100;");
    rig_ask(rig, "05 06 0000 0032", "05 06 0000 0032");
    rig_ask(rig, "05 03 0000 0001", "05 03 02 0032");
    assert_soon(pins[0].level == 50);
    assert_true(pins[0].largest_step <= 10.001);
    assert_true(module_make_safe(rig->module, clock_now() + 20 * NS_PER_S));
    assert_near(pins[0].largest_step, 50);
    rig_stop(rig);
}

static atomic_int polls;

static bool read_slowly(void *handle, const struct point_config *point, struct sample *sample,
                        struct error *error)
{
    if (++polls > 200)
        clock_sleep_until(clock_now() + 20 * NS_PER_MS);
    return true;
}

TEST(a_write_goes_ahead_of_the_polls_that_are_waiting)
{
    static const struct driver slow_driver = {.read = read_slowly};
    struct config *config =
        load("modbus = { address = 5; write_timeout_ms = 5000; };" SERIAL
             "points = ( { name = \"in\"; count = 200; adapter = \"sim\"; period_ms = 1; },"
             "{ name = \"out\"; adapter = \"sim\"; output = true; } );"
             "registers = ( { holding = 0; point = \"out\"; } );");
    for (size_t i = 0; i < 200; i++)
        config->points[i].driver = &slow_driver;
    struct rig *rig = rig_start(config);
    assert_soon(polls > 200);
    rig_ask(rig, "05 06 0000 0001", "05 06 0000 0001");
    assert_in_range(polls, 201, 399);
    rig_stop(rig);
}

static void reload(struct rig *rig, struct config *config)
{
    struct module *module = module_create(config, rig->bell, rig->now_ns);
    module_succeed(module, rig->module);
    module_start(module, "");
    assert_true(module_settle(module, clock_now() + 20 * NS_PER_S));
    rig->module = module;
    rig->image = rig->rtu.slave.image = module_image(module);
}

TEST(a_reload_leaves_pins_alone_and_retires_those_that_are_gone)
{
    struct rig *rig = start(5000, "min = 0; max = 10; raw_min = 0; raw_max = 1;");
    rig_ask(rig, "05 10 0000 0003 06 0005 0008 0009", "05 10 0000 0003");
    pins[0].largest_step = pins[1].largest_step = 0;
    struct config *config = module_with(5000, "min = 0; max = 100; raw_min = 0; raw_max = 1;");
    config->points[2].name = "c2";
    reload(rig, config);

    rig_ask(rig, "05 03 0000 0003", "05 03 06 0032 0008 0003");
    assert_near(pins[0].largest_step + pins[1].largest_step, 0);
    assert_int_equal(pins[0].opens + pins[1].opens, 2);
    assert_int_equal(pins[2].closes, 1);
    rig_stop(rig);
}

RUN_TESTS(CASE(a_write_is_acknowledged_once_the_hardware_has_it),
          CASE(a_failed_write_is_undone_and_the_device_gets_its_value_back),
          CASE(a_hung_device_stalls_only_itself_and_a_late_write_never_begins),
          CASE(a_hung_device_does_not_hold_up_the_end),
          CASE(the_watchdog_counts_only_our_requests_and_a_trip_lasts_until_a_write),
          CASE(an_output_slews_but_its_safe_value_does_not),
          CASE(a_write_goes_ahead_of_the_polls_that_are_waiting),
          CASE(a_reload_leaves_pins_alone_and_retires_those_that_are_gone))
