/* A line that echoes without `echo = true`, and a master that only looks like one. */
#include "rig.h"

#define WRITE "05 06 0000 0001"

static struct rig *start(void)
{
    return rig_start(load("modbus = { address = 5; watchdog_ms = 1000; };" SERIAL
                          "points = ( { name = \"a\"; adapter = \"sim\"; output = true; } );"
                          "registers = ( { holding = 0; point = \"a\"; } );"));
}

/* Whatever is sent comes back, for two seconds. Returns how many replies that took. */
static unsigned echo_all(struct rig *rig, const char *request, int latency_ms)
{
    unsigned before = rig->replies;
    rig_receive(rig, with_crc(hex(request)));
    for (int64_t end_ns = rig->now_ns + 2 * NS_PER_S; rig->now_ns < end_ns;) {
        unsigned replies = rig->replies;
        unsigned trials = rig->trials;
        rig_wait(rig, NS_PER_MS);
        if (rig->replies == replies && rig->trials == trials)
            continue;
        rig_wait(rig, latency_ms * NS_PER_MS);
        rig_receive(rig, rig->trials > trials ? hex("05") : with_crc(rig->reply));
    }
    rig_work(rig);
    return rig->replies - before;
}

TEST(the_echo_of_a_write_is_found_out_and_feeds_no_watchdog)
{
    static const char *const requests[] = {WRITE, "05 16 0000 0000 0001", "05 08 0000 1234"};
    for (size_t i = 0; i < 3 * LENGTH(requests); i++) {
        struct rig *rig = start();
        assert_int_equal(echo_all(rig, requests[i / 3], 45 * (int)(i % 3)), 1);
        assert_int_equal(rig->rtu.echo.state, ECHO_HEARD);
        assert_int_equal(rig->core.image.status.trips, 1);

        assert_int_equal(echo_all(rig, WRITE, 0), 1);
        assert_int_equal(rig->trials, 1);
        rig_stop(rig);
    }
}

TEST(a_line_that_begins_to_echo_later_is_found_out_too)
{
    struct rig *rig = start();
    for (int i = 0; i < 2; i++) {
        rig_receive(rig, with_crc(hex("05 03 0000 0001")));
        rig_wait(rig, 50 * NS_PER_MS);
    }
    assert_int_equal(echo_all(rig, WRITE, 1), 4);
    assert_int_equal(rig->rtu.echo.state, ECHO_HEARD);
    rig_stop(rig);
}

TEST(a_master_that_repeats_a_write_gets_every_reply)
{
    struct rig *rig = start();
    for (unsigned sent = 1; sent <= 5000; sent++) {
        rig_receive(rig, with_crc(hex(WRITE)));
        for (int tries = 0; tries < 100 && rig->replies < sent; tries++)
            rig_wait(rig, NS_PER_MS);
        assert_int_equal(rig->replies, sent);
    }
    assert_int_equal(rig->trials, 4);
    assert_int_equal(rig->core.image.status.trips, 0);
    rig_stop(rig);
}

RUN_TESTS(CASE(the_echo_of_a_write_is_found_out_and_feeds_no_watchdog),
          CASE(a_line_that_begins_to_echo_later_is_found_out_too),
          CASE(a_master_that_repeats_a_write_gets_every_reply))
