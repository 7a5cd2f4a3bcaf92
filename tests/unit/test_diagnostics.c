/* Functions 07, 08, 0B, 0C, 11 and 2B. */
#include "rig.h"

#define MODULE                                                                                     \
    SERIAL "points = ( { name = \"a\"; adapter = \"sim\"; output = true; } );"                     \
           "registers = ( { holding = 0; point = \"a\"; } );"

static struct rig *start(void)
{
    return rig_start(load("modbus = { address = 5; watchdog_ms = 1000; write_timeout_ms = 5000;"
                          "  identity = { vendor = \"V\"; product_code = \"PC\";"
                          "    revision = \"1\"; model_name = \"M\"; }; };" MODULE));
}

TEST(all_eight_counters_count)
{
    struct rig *rig = start();
    rig_ask(rig, "09 03 0000 0001", "");
    rig_ask(rig, "05 03 0009 0001", "05 83 02");
    rig_ask(rig, "00 06 0009 0001", "");
    rig_receive(rig, hex("05 03 0000 0001 0001"));
    rig_wait(rig, NS_PER_S);
    rig_receive(rig, hex("05 41 77*300"));
    rig_wait(rig, NS_PER_S);

    rig_ask(rig, "05 08 000b 0000", "05 08 000b 0004");
    rig_ask(rig, "05 08 000c 0000", "05 08 000c 0002");
    rig_ask(rig, "05 08 000d 0000", "05 08 000d 0002");
    rig_ask(rig, "05 08 000e 0000", "05 08 000e 0006");
    rig_ask(rig, "05 08 000f 0000", "05 08 000f 0001");
    rig_ask(rig, "05 08 0010 0000", "05 08 0010 0000");
    rig_ask(rig, "05 08 0011 0000", "05 08 0011 0000");
    rig_ask(rig, "05 08 0012 0000", "05 08 0012 0001");
    rig_ask(rig, "05 08 0014 0000", "05 08 0014 0000");
    rig_ask(rig, "05 08 0012 0000", "05 08 0012 0000");
    rig_ask(rig, "05 08 000a 0000", "05 08 000a 0000");
    rig_ask(rig, "05 08 000b 0000", "05 08 000b 0001");
    rig_stop(rig);
}

TEST(sub_functions_are_checked_before_their_data)
{
    struct rig *rig = start();
    rig_ask(rig, "05 08 0000", "05 08 0000");
    rig_ask(rig, "05 08 0003 0a00", "05 88 01");
    rig_ask(rig, "05 08 0013 1234 56", "05 88 01");
    rig_ask(rig, "05 08 000b 0001", "05 88 03");
    rig_ask(rig, "05 08 0001 1234", "05 88 03");
    rig_ask(rig, "05 08 0004", "05 88 03");
    rig_ask(rig, "05 08 00", "05 88 03");
    rig_stop(rig);
}

TEST(listen_only_does_nothing_until_a_restart)
{
    struct rig *rig = start();
    rig_ask(rig, "05 08 0004 0000", "");
    rig_ask(rig, "05 06 0000 0001", "");
    rig_ask(rig, "00 06 0000 0001", "");
    rig_ask(rig, "05 08 0001 1234", "");
    rig_ask(rig, "05 03 0000 0001", "");
    rig_ask(rig, "05 08 0001 0000", "");
    rig_ask(rig, "05 03 0000 0001", "05 03 02 0000");
    rig_stop(rig);
}

TEST(the_event_log_is_newest_first_and_64_long)
{
    struct rig *rig = start();
    rig_ask(rig, "05 08 0001 ff00", "05 08 0001 ff00");
    rig_ask(rig, "05 03 0009 0001", "05 83 02");
    rig_ask(rig, "00 06 0000 0001", "");
    rig_ask(rig, "05 0c", "05 0c 0c 0000 0001 0003 80 40 c0 41 80 00");
    rig_ask(rig, "05 0b", "05 0b 0000 0001");
    for (int i = 0; i < 100; i++)
        diagnostics_note_bad_frame(&rig->rtu.diagnostics[MAIN_UNIT]);
    rig_ask(rig, "05 0c", "05 0c 46 0000 0001 0005 80 82*63");
    rig_stop(rig);
}

TEST(a_trip_shows_in_the_status_and_the_diagnostic_register)
{
    struct rig *rig = start();
    rig_ask(rig, "05 07", "05 07 00");
    rig->now_ns += NS_PER_S;
    core_advance(&rig->core, rig->now_ns);
    rig_ask(rig, "05 07", "05 07 02");
    rig_ask(rig, "05 06 0000 0001", "05 06 0000 0001");
    rig_ask(rig, "05 07", "05 07 00");
    rig_ask(rig, "05 08 0002 0000", "05 08 0002 0002");
    rig_ask(rig, "05 08 000a 0000", "05 08 000a 0000");
    rig_ask(rig, "05 08 0002 0000", "05 08 0002 0000");
    rig_stop(rig);
}

TEST(the_slave_says_who_it_is)
{
    struct rig *rig = start();
    rig_ask(rig, "05 11", "05 11 08 05 ff 56 20 5043 20 31");
    rig_ask(rig, "05 2b 0e 01 00", "05 2b 0e 01 82 00 00 03 000156 01025043 020131");
    rig_ask(rig, "05 2b 0e 01 05", "05 2b 0e 01 82 00 00 03 000156 01025043 020131");
    rig_ask(rig, "05 2b 0e 02 02", "05 2b 0e 02 82 00 00 02 020131 05014d");
    rig_ask(rig, "05 2b 0e 03 05", "05 2b 0e 03 82 00 00 01 05014d");
    rig_ask(rig, "05 2b 0e 04 05", "05 2b 0e 04 82 00 00 01 05014d");
    rig_ask(rig, "05 2b 0e 04 03", "05 ab 02");
    rig_ask(rig, "05 2b 0e 05 00", "05 ab 03");
    rig_ask(rig, "05 2b 0e", "05 ab 03");
    rig_ask(rig, "05 2b 0d 00", "05 ab 01");
    rig_stop(rig);
}

TEST(a_long_identity_is_streamed)
{
    char text[2048];
    snprintf(text, sizeof text,
             "modbus = { address = 5; identity = { vendor = \"%0244d\"; product_code = \"%0244d\";"
             "  revision = \"1\"; }; };" MODULE,
             0, 0);
    struct rig *rig = rig_start(load(text));
    rig_ask(rig, "05 2b 0e 01 00", "05 2b 0e 01 82 ff 01 01 00 f4 30*244");
    rig_ask(rig, "05 2b 0e 01 01", "05 2b 0e 01 82 ff 02 01 01 f4 30*244");
    rig_ask(rig, "05 2b 0e 01 02", "05 2b 0e 01 82 00 00 01 02 01 31");
    rig_ask(rig, "05 11", "05 11 fb 05 ff 30*244 20 30*4");
    rig_stop(rig);
}

RUN_TESTS(CASE(all_eight_counters_count), CASE(sub_functions_are_checked_before_their_data),
          CASE(listen_only_does_nothing_until_a_restart),
          CASE(the_event_log_is_newest_first_and_64_long),
          CASE(a_trip_shows_in_the_status_and_the_diagnostic_register),
          CASE(the_slave_says_who_it_is), CASE(a_long_identity_is_streamed))
