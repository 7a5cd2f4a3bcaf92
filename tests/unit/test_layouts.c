/* Register maps as other modules have them, from the config to the wire. */
#include "rig.h"

#define POINTS                                                                                     \
    "points = ( { name = \"temp\"; adapter = \"sim\"; value = -12.5; min = -40; max = 85; },"      \
    "{ name = \"door\"; adapter = \"sim\"; value = 1; min = 0; max = 1; },"                        \
    "{ name = \"mode\"; adapter = \"sim\"; output = true; min = 0; max = 5; },"                    \
    "{ name = \"heat\"; adapter = \"sim\"; output = true; min = -40; max = 85; failsafe = 0; },"   \
    "{ name = \"relay\"; count = 18; adapter = \"sim\"; output = true; min = 0; max = 1; } );\n"
#define MAP(registers) HEAD POINTS "registers = (" registers ");"

enum {
    TEMP,
    DOOR,
    MODE,
    HEAT
};

TEST(an_offset_follows_the_factor_or_the_span)
{
    struct rig *rig =
        rig_start(load(MAP("{ holding = 0; point = \"temp\"; factor = 10; offset = 400; },"
                           "{ holding = 1; point = \"heat\"; factor = 10; offset = 400; },"
                           "{ holding = 2; point = \"heat\"; span = 16000; offset = 4000; }")));
    rig_ask(rig, "05 03 0000 0003", "05 03 06 0113 0000 0fa0");
    rig_ask(rig, "05 06 0001 04e2", "05 06 0001 04e2");
    rig_ask(rig, "05 03 0002 0001", "05 03 02 4e20");
    rig_ask(rig, "05 06 0001 04e3", "05 86 03");
    rig_ask(rig, "05 06 0002 0f9f", "05 86 03");
    rig_ask(rig, "05 06 0002 2ee0", "05 06 0002 2ee0");
    assert_near(rig->core.image.points[HEAT]->value, 22.5);
    rig_stop(rig);
    assert_refused(MAP("{ input = 0; point = \"temp\"; span = 65535; offset = 1; }"),
                   "1 to 65536, which uint16 cannot hold");
}

TEST(any_part_of_a_wide_value_is_read_and_only_the_whole_is_written)
{
    struct rig *rig =
        rig_start(load(MAP("{ holding = 0; point = \"heat\"; type = \"int64\"; },"
                           "{ holding = 4; point = \"temp\"; type = \"float64\"; }")));
    rig_ask(rig, "05 03 0003 0002", "05 03 04 ffd8 c029");
    rig_ask(rig, "05 10 0000 0003 06 00*6", "05 90 02");
    rig_ask(rig, "05 10 0001 0003 06 00*6", "05 90 02");
    rig_ask(rig, "05 10 0000 0004 08 00*7 07", "05 10 0000 0004");
    rig_ask(rig, "05 03 0000 0004", "05 03 08 00*7 07");
    rig_stop(rig);
}

TEST(a_faulted_float_can_read_as_nan)
{
    struct rig *rig = rig_start(
        load(MAP("{ input = 0; point = \"temp\"; type = \"float32\"; order = \"CDAB\"; on_fault = "
                 "\"nan\"; },"
                 "{ input = 2; point = \"temp\"; type = \"float64\"; on_fault = \"NaN\"; }")));
    rig_ask(rig, "05 04 0000 0006", "05 04 0c 0000 c148 c029 00*6");
    rig_fault(rig, TEMP);
    rig_ask(rig, "05 04 0000 0006", "05 04 0c 0000 7fc0 7ff8 00*6");
    rig_stop(rig);
    assert_refused(MAP("{ input = 0; point = \"temp\"; on_fault = \"nan\"; }"),
                   "\"nan\" needs type");
}

RUN_TESTS(CASE(an_offset_follows_the_factor_or_the_span),
          CASE(any_part_of_a_wide_value_is_read_and_only_the_whole_is_written),
          CASE(a_faulted_float_can_read_as_nan))
