/* Reads, writes and their exceptions. */
#include "rig.h"

#define POINTS                                                                                     \
    "points = ("                                                                                   \
    "{ name = \"in\"; adapter = \"sim\"; value = 2.5; min = 0; max = 10; },"                       \
    "{ name = \"out\"; count = 2; adapter = \"sim\"; output = true; min = 0; max = 10; },"         \
    "{ name = \"word\"; count = 125; adapter = \"sim\"; output = true; min = 0; max = 65535; },"   \
    "{ name = \"bit\"; count = 2000; adapter = \"sim\"; output = true; } );"                       \
    "registers = ("                                                                                \
    "{ holding = 0; point = \"in\"; span = 1023; },"                                               \
    "{ holding = 1; point = \"out\"; span = 1023; },"                                              \
    "{ holding = 0x20; point = \"out0\"; type = \"float32\"; },"                                   \
    "{ holding = 0x30; point = \"out0\"; field = \"highest\"; },"                                  \
    "{ holding = 0x100; point = \"word\"; },"                                                      \
    "{ holding = 0xFFFF; point = \"in\"; factor = 10; },"                                          \
    "{ input = 0; point = \"in\"; factor = 10; on_fault = \"last\"; },"                            \
    "{ input = 1; point = \"in\"; on_fault = 0xFFFF; },"                                           \
    "{ input = 2; point = \"in\"; field = \"status\"; },"                                          \
    "{ coil = 0; point = \"bit\"; }, { discrete = 7; point = \"in\"; } );"

static struct rig *start(void)
{
    return rig_start(load("modbus = { address = 5; write_timeout_ms = 5000; };" SERIAL POINTS));
}

TEST(registers_are_read_and_written)
{
    struct rig *rig = start();
    rig_ask(rig, "05 03 0000 0003", "05 03 06 0100 0000 0000");
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0019");
    rig_ask(rig, "05 06 0001 03ff", "05 06 0001 03ff");
    rig_ask(rig, "05 03 0020 0002", "05 03 04 4120 0000");
    rig_ask(rig, "05 03 0021 0001", "05 03 02 0000");
    rig_ask(rig, "05 03 ffff 0001", "05 03 02 0019");
    rig_ask(rig, "05 10 0100 007b f6 a5*246", "05 10 0100 007b");
    rig_ask(rig, "05 03 0100 007d", "05 03 fa a5*246 00*4");
    rig_ask(rig, "05 17 0001 0002 0002 0001 02 0007", "05 17 04 03ff 0007");
    rig_ask(rig, "05 06 0100 0012", "05 06 0100 0012");
    rig_ask(rig, "05 16 0100 00f2 0025", "05 16 0100 00f2 0025");
    rig_ask(rig, "05 03 0100 0001", "05 03 02 0017");
    rig_stop(rig);
}

TEST(bits_are_read_and_written)
{
    struct rig *rig = start();
    rig_ask(rig, "05 0f 0013 000a 02 cd ff", "05 0f 0013 000a");
    rig_ask(rig, "05 01 0013 000c", "05 01 02 cd 03");
    rig_ask(rig, "05 05 0013 0000", "05 05 0013 0000");
    rig_ask(rig, "05 01 0013 0003", "05 01 01 04");
    rig_ask(rig, "05 02 0007 0001", "05 02 01 01");
    rig_ask(rig, "05 0f 0000 07b0 f6 ff*246", "05 0f 0000 07b0");
    rig_ask(rig, "05 01 0000 07d0", "05 01 fa ff*246 00*4");
    rig_stop(rig);
}

TEST(exceptions_come_in_the_order_of_the_specification)
{
    static const char *const cases[][2] = {
        {"05 00", "05 80 01"},
        {"05 14 00", "05 94 01"},
        {"05 01 9999 07d1", "05 81 03"},
        {"05 02 0006 0002", "05 82 02"},
        {"05 03 9999 0000", "05 83 03"},
        {"05 03 0100 007e", "05 83 03"},
        {"05 03 ffff 0002", "05 83 02"},
        {"05 03 0002 0002", "05 83 02"},
        {"05 03", "05 83 03"},
        {"05 03 0000 0001 01", "05 83 03"},
        {"05 05 9999 0001", "05 85 03"},
        {"05 05 9999 ff00", "05 85 02"},
        {"05 06 0000 ffff", "05 86 02"},
        {"05 06 0021 0000", "05 86 02"},
        {"05 06 0001 0400", "05 86 03"},
        {"05 0f 9999 0009 01 00", "05 8f 03"},
        {"05 0f 0000 07b1 f7 00*247", "05 8f 03"},
        {"05 10 9999 0000 00", "05 90 03"},
        {"05 10 0001 0002 04 0000", "05 90 03"},
        {"05 10 0001 0003 06 ffff 0000 0000", "05 90 02"},
        {"05 16 0000 0000 0000", "05 96 02"},
        {"05 16 0001 0000 ffff", "05 96 03"},
        {"05 17 9999 0001 0001 0001 04 0000 0000", "05 97 03"},
        {"05 17 9999 0001 0001 0001 02 ffff", "05 97 02"},
    };
    struct rig *rig = start();
    for (size_t i = 0; i < LENGTH(cases); i++)
        rig_ask(rig, cases[i][0], cases[i][1]);
    rig_stop(rig);
}

TEST(a_refused_request_changes_nothing)
{
    struct rig *rig = start();
    rig_ask(rig, "05 10 0001 0002 04 0001 0400", "05 90 03");
    rig_ask(rig, "05 17 9999 0001 0001 0001 02 0001", "05 97 02");
    rig_fault(rig, 0);
    rig_ask(rig, "05 17 0000 0001 0001 0001 02 0001", "05 97 04");
    rig_ask(rig, "05 03 0001 0002", "05 03 04 0000 0000");
    rig_stop(rig);
}

TEST(only_our_own_requests_get_a_reply)
{
    struct rig *rig = start();
    rig_ask(rig, "06 06 0001 0001", "");
    rig_ask(rig, "05 86 02", "");
    rig_ask(rig, "00 03 0000 0001", "");
    rig_ask(rig, "00 06 9999 0001", "");
    rig_ask(rig, "00 17 0001 0001 0001 0001 02 0001", "");
    rig_ask(rig, "00 06 0002 0009", "");
    rig_ask(rig, "05 03 0001 0002", "05 03 04 0001 0009");
    rig_stop(rig);
}

TEST(a_fault_is_an_exception_unless_the_config_says_otherwise)
{
    struct rig *rig = start();
    rig_ask(rig, "05 04 0000 0003", "05 04 06 0019 0003 0000");
    rig_fault(rig, 0);
    rig_ask(rig, "05 03 0000 0002", "05 83 04");
    rig_ask(rig, "05 02 0007 0001", "05 82 04");
    rig_ask(rig, "05 04 0000 0003", "05 04 06 0019 ffff 0002");
    rig_stop(rig);
}

TEST(a_write_resets_an_extreme)
{
    struct rig *rig = start();
    rig_ask(rig, "05 06 0001 03ff", "05 06 0001 03ff");
    rig_ask(rig, "05 06 0001 0133", "05 06 0001 0133");
    rig_ask(rig, "05 03 0030 0001", "05 03 02 000a");
    rig_ask(rig, "05 06 0030 0000", "05 06 0030 0000");
    rig_ask(rig, "05 03 0030 0001", "05 03 02 0003");
    rig_stop(rig);
}

TEST(holes_can_read_as_zero_but_never_be_written)
{
    struct rig *rig =
        rig_start(load("modbus = { address = 5; fill_holes = true; };" SERIAL POINTS));
    rig_ask(rig, "05 03 fffd 0003", "05 03 06 0000 0000 0019");
    rig_ask(rig, "05 03 ffff 0002", "05 83 02");
    rig_ask(rig, "05 06 0003 0000", "05 86 02");
    rig_stop(rig);
}

RUN_TESTS(CASE(registers_are_read_and_written), CASE(bits_are_read_and_written),
          CASE(exceptions_come_in_the_order_of_the_specification),
          CASE(a_refused_request_changes_nothing), CASE(only_our_own_requests_get_a_reply),
          CASE(a_fault_is_an_exception_unless_the_config_says_otherwise),
          CASE(a_write_resets_an_extreme), CASE(holes_can_read_as_zero_but_never_be_written))
