/* Several slave addresses on one line. */
#include "rig.h"

static const char config[] =
    "modbus = { address = 5; remote_setup = true; identity = { vendor = \"V\"; product_code = "
    "\"A\"; revision = \"1\"; }; };" SERIAL "points = ( { name = \"out\"; count = 3; adapter = "
    "\"sim\"; output = true; min = 0; max = 100; },"
    "{ name = \"address\"; adapter = \"system\"; item = \"address\"; } );"
    "registers = ( { holding = 0; point = \"out0\"; }, { holding = 9; point = \"address\"; } );"
    "units = ( { address = 6; identity = { product_code = \"B\"; };"
    "registers = ( { holding = 0; point = \"out1\"; factor = 10; }, { holding = 1; point = "
    "\"out0\"; } ); },"
    "{ address = 247; registers = ( { holding = 0; point = \"out0\"; factor = 2; } ); } );";

TEST(each_unit_has_its_own_map_and_identity_over_the_same_points)
{
    struct rig *rig = rig_start(load(config));
    rig_ask(rig, "06 10 0000 0002 04 0064 0007", "06 10 0000 0002");
    rig_ask(rig, "05 03 0000 0001", "05 03 02 0007");
    rig_ask(rig, "f7 03 0000 0001", "f7 03 02 000e");
    rig_ask(rig, "05 03 0001 0001", "05 83 02");
    rig_ask(rig, "07 03 0000 0001", "");
    rig_ask(rig, "05 11", "05 11 07 05 ff 5620412031");
    rig_ask(rig, "06 11", "06 11 07 06 ff 5620422031");
    rig_ask(rig, "06 2b 0e 04 01", "06 2b 0e 04 82 00 00 01 01 01 42");
    rig_stop(rig);
}

TEST(counters_and_listen_only_mode_are_a_units_own)
{
    struct rig *rig = rig_start(load(config));
    rig_ask(rig, "06 03 0009 0001", "06 83 02");
    rig_ask(rig, "06 08 000d 0000", "06 08 000d 0001");
    rig_ask(rig, "05 08 000d 0000", "05 08 000d 0000");
    rig_ask(rig, "f7 08 000b 0000", "f7 08 000b 0004");
    rig_ask(rig, "06 08 0004 0000", "");
    rig_ask(rig, "00 06 0000 0014", "");
    rig_ask(rig, "06 03 0000 0001", "");
    rig_ask(rig, "05 03 0000 0001", "05 03 02 0014");
    rig_ask(rig, "06 08 0001 0000", "");
    rig_ask(rig, "06 03 0000 0001", "06 03 02 0000");
    rig_stop(rig);
}

TEST(a_broadcast_reaches_each_unit_that_takes_it)
{
    struct rig *rig = rig_start(load(config));
    rig_ask(rig, "00 06 0000 0014", "");
    rig_ask(rig, "06 03 0000 0002", "06 03 04 0014 0014");
    rig_ask(rig, "00 06 0000 03e8", "");
    rig_ask(rig, "06 03 0000 0002", "06 03 04 03e8 0014");
    rig_ask(rig, "00 06 0001 0003", "");
    rig_ask(rig, "05 03 0000 0001", "05 03 02 0003");
    rig_ask(rig, "05 08 000d 0000", "05 08 000d 0002");
    rig_ask(rig, "06 08 000d 0000", "06 08 000d 0000");
    rig_ask(rig, "06 08 000f 0000", "06 08 000f 0003");
    rig_stop(rig);
}

TEST(only_the_main_unit_is_set_up_and_never_to_a_units_address)
{
    struct rig *rig = rig_start(load(config));
    rig_ask(rig, "06 65 00 09", "06 e5 01");
    rig_ask(rig, "05 65 00 06", "05 e5 03");
    rig_ask(rig, "05 06 0009 00f7", "05 86 03");
    rig_ask(rig, "00 65 00 06", "");
    rig_ask(rig, "05 03 0009 0001", "05 03 02 0005");
    rig_ask(rig, "00 65 00 09", "");
    rig_ask(rig, "09 03 0009 0001", "09 03 02 0009");
    rig_ask(rig, "06 03 0000 0001", "06 03 02 0000");
    rig_stop(rig);
}

TEST(a_units_request_is_framed_by_its_length_and_through_pauses)
{
    struct rig *rig = rig_start(load(config));
    struct bytes frame = with_crc(hex("f7 03 0000 0001"));
    for (size_t i = 0; i < frame.length; i++) {
        rig_wait(rig, 16 * NS_PER_MS);
        rig_receive(rig, (struct bytes){1, {frame.data[i]}});
    }
    assert_int_equal(rig->rtu.reply_stage, REPLY_READY);
    rig_wait(rig, NS_PER_S);
    assert_bytes(rig->reply.data, rig->reply.length, hex("f7 03 02 0000"));
    rig_stop(rig);
}

RUN_TESTS(CASE(each_unit_has_its_own_map_and_identity_over_the_same_points),
          CASE(counters_and_listen_only_mode_are_a_units_own),
          CASE(a_broadcast_reaches_each_unit_that_takes_it),
          CASE(only_the_main_unit_is_set_up_and_never_to_a_units_address),
          CASE(a_units_request_is_framed_by_its_length_and_through_pauses))
