/* A line that echoes without `echo = true`, and a master that only looks like one. */
#include "rig.h"

#include "transport/ascii.h"

#define MS NS_PER_MS
#define WRITE "05 06 0000 0001"
#define PULSE "05 05 0001 ff00"
#define READ "05 03 0000 0001"
#define HISTORIES 400

static const char *const repeatable[] = {WRITE, "05 05 0000 ff00", "05 16 0000 0000 0001",
                                         "05 08 0000 1234", PULSE};

static struct rig *start(int baud, bool ascii, int watchdog_ms)
{
    char text[512];
    snprintf(text, sizeof text,
             "modbus = { address = 5; watchdog_ms = %d; };"
             "serial = { device = \"x\"; baud = %d; protocol = \"%s\"; };"
             "points = ( { name = \"a\"; adapter = \"sim\"; output = true; min = 0; max = 1; },"
             "  { name = \"b\"; adapter = \"sim\"; output = true; min = 0; max = 1;"
             "    pulse_ms = 50; } );"
             "registers = ( { holding = 0; point = \"a\"; }, { coil = 0; point = \"a\"; },"
             "              { coil = 1; point = \"b\"; } );",
             watchdog_ms, baud, ascii ? "ascii" : "rtu");
    return rig_start(load(text));
}

static struct bytes on_wire(const struct rig *rig, struct bytes frame)
{
    struct bytes text;
    text.length = ascii_encode(frame.data, frame.length, text.data);
    return rig->rtu.is_ascii ? text : with_crc(frame);
}

static int64_t duration_of(const struct rig *rig, struct bytes frame)
{
    return (int64_t)on_wire(rig, frame).length * rig->rtu.character_ns;
}

/* The frame's last byte arrives now. If it is answered, the clock stops where the reply begins. */
static bool is_answered(struct rig *rig, struct bytes frame)
{
    unsigned before = rig->replies;
    rig_receive(rig, on_wire(rig, frame));
    rig_wait(rig, rig->rtu.reply_delay_ns);
    rig_work(rig);
    return rig->replies > before;
}

/* Whatever is sent comes back `late_ns` after its end. Returns how many replies that took. */
static unsigned echo_all(struct rig *rig, const char *request, int64_t late_ns)
{
    unsigned replies = 0;
    for (struct bytes frame = hex(request); is_answered(rig, frame); frame = rig->reply) {
        assert_in_range(++replies, 1, 101);
        rig_wait(rig, duration_of(rig, rig->reply) + late_ns);
    }
    return replies;
}

/* A master that pauses after each reply. Returns how many replies were "busy". */
static unsigned repeat(struct rig *rig, const char *request, int64_t pause_ns, unsigned scans)
{
    struct bytes frame = hex(request);
    unsigned busy = 0;
    for (unsigned scan = 0; scan < scans; scan++) {
        assert_true(is_answered(rig, frame));
        bool refused = rig->reply.data[1] & FC_EXCEPTION_FLAG;
        if (refused)
            assert_bytes(rig->reply.data + 2, rig->reply.length - 2, hex("06"));
        else
            assert_bytes(rig->reply.data, rig->reply.length, frame);
        busy += refused;
        rig_wait(rig, duration_of(rig, rig->reply) + pause_ns + duration_of(rig, frame));
    }
    return busy;
}

static int64_t below(unsigned short seed[3], int64_t limit)
{
    return nrand48(seed) % limit;
}

static struct rig *start_any(unsigned short seed[3], int watchdog_ms)
{
    static const int bauds[] = {1200, 2400, 9600, 19200, 38400, 115200, 921600};
    int baud = bauds[below(seed, LENGTH(bauds))];
    return start(baud, below(seed, 2), watchdog_ms);
}

TEST(any_echo_is_found_out_and_feeds_no_watchdog)
{
    unsigned short seed[3] = {1};
    for (int history = 0; history < HISTORIES; history++) {
        int watchdog_ms = history % 2 ? 0 : 1000 + (int)below(seed, 20000);
        struct rig *rig = start_any(seed, watchdog_ms);
        const char *request = repeatable[below(seed, LENGTH(repeatable))];
        int64_t late_ns = below(seed, history % 3 ? 100 * MS : MS);
        int64_t asked_ns = rig->now_ns;
        unsigned replies = echo_all(rig, request, late_ns);
        assert_int_equal(rig->rtu.echo.state, ECHO_PRESENT);
        assert_in_range(rig->core.published.watchdog.fed_ns, asked_ns,
                        asked_ns + rig->rtu.reply_delay_ns);
        if (late_ns < duration_of(rig, hex(request)))
            assert_int_equal(replies, 1);
        assert_int_equal(echo_all(rig, request, late_ns), 1);
        rig_stop(rig);
    }
}

TEST(any_master_that_repeats_a_write_is_answered_and_keeps_the_watchdog_fed)
{
    unsigned short seed[3] = {2};
    for (int history = 0; history < HISTORIES; history++) {
        struct rig *rig = start_any(seed, history % 2 ? 0 : 2000 + (int)below(seed, 20000));
        const char *request = repeatable[below(seed, LENGTH(repeatable))];
        int64_t pause_ns = below(seed, history % 3 ? 200 * MS : MS);
        bool has_read = history % 5 == 0;
        if (has_read) {
            assert_true(is_answered(rig, hex(READ)));
            rig_wait(rig, duration_of(rig, rig->reply) + duration_of(rig, hex(request)));
        }
        bool is_plain = has_read || pause_ns + duration_of(rig, hex(request)) >=
                                        later(100 * MS, rig->rtu.framer.gap_ns);
        assert_int_equal(repeat(rig, request, pause_ns, 300), !is_plain);
        assert_int_equal(rig->rtu.echo.state, ECHO_ABSENT);
        assert_int_equal(rig->core.image.status.trips, 0);
        rig_stop(rig);
    }
}

TEST(a_watchdog_of_little_more_than_two_scans_is_enough)
{
    for (int pause_ms = 1; pause_ms < 99; pause_ms++) {
        struct rig *rig = start(115200, false, 210);
        assert_int_equal(repeat(rig, WRITE, pause_ms * MS, 200), 1);
        assert_int_equal(rig->core.image.status.trips, 0);
        rig_stop(rig);
    }
}

TEST(any_other_request_spares_the_master_the_exception)
{
    static const char *const others[] = {"05 06 0000 0000", READ};
    for (size_t i = 0; i < LENGTH(others); i++) {
        struct rig *rig = start(19200, false, 0);
        assert_int_equal(repeat(rig, WRITE, 20 * MS, 90), 0);
        is_answered(rig, hex(others[i]));
        rig_wait(rig, 20 * MS);
        assert_int_equal(repeat(rig, WRITE, 20 * MS, 300), 0);
        rig_stop(rig);
    }
}

TEST(an_echo_that_another_frame_overtakes_is_found_out_all_the_same)
{
    struct rig *rig = start(19200, false, 0);
    assert_true(is_answered(rig, hex(WRITE)));
    rig_wait(rig, 8 * MS);
    assert_false(is_answered(rig, hex("09 03 0000 0001")));
    rig_wait(rig, 8 * MS);
    echo_all(rig, WRITE, 16 * MS);
    assert_int_equal(rig->rtu.echo.state, ECHO_PRESENT);
    rig_stop(rig);
}

TEST(one_lost_echo_does_not_shorten_the_wait_for_a_declared_one)
{
    struct rig *rig = start(19200, false, 0);
    rig->rtu.echo.is_configured = true;
    assert_true(is_answered(rig, hex(READ)));
    rig_wait(rig, NS_PER_S);
    assert_int_equal(echo_all(rig, WRITE, 50 * MS), 1);
    rig_stop(rig);
}

TEST(a_copy_that_would_do_something_is_not_acknowledged)
{
    struct rig *rig = start(19200, false, 0);
    assert_int_equal(repeat(rig, PULSE, 5 * MS, 2), 1);
    assert_int_equal(rig->rtu.diagnostics[MAIN_UNIT].counters[COUNTER_BUSY], 1);
    rig_stop(rig);

    rig = start(19200, false, 0);
    assert_int_equal(repeat(rig, WRITE, 5 * MS, 2), 0);
    rig_ask(rig, "05 06 0000 0000", "05 06 0000 0000");
    assert_int_equal(repeat(rig, WRITE, 5 * MS, 1), 1);
    rig_ask(rig, READ, "05 03 02 0000");
    rig_stop(rig);
}

TEST(a_damaged_echo_is_not_taken_for_none)
{
    static const char *const damaged[] = {"05 03 02 0000 ffff", "05 03 02 0000 4984 00", "05"};
    for (size_t i = 0; i < LENGTH(damaged); i++) {
        struct rig *rig = start(19200, false, 0);
        assert_true(is_answered(rig, hex(READ)));
        rig_receive(rig, hex(damaged[i]));
        rig_wait(rig, rig->rtu.reply_delay_ns);
        assert_int_equal(rig->rtu.echo.state, ECHO_UNKNOWN);
        if (rig->replies == 1) {
            rig_wait(rig, NS_PER_S);
            assert_int_equal(echo_all(rig, WRITE, 0), 1);
        }
        rig_stop(rig);
    }
}

TEST(an_echo_that_is_read_late_or_lost_to_new_settings_is_not_taken_for_none)
{
    struct rig *rig = start(19200, false, 0);
    assert_true(is_answered(rig, hex(WRITE)));
    rig->now_ns += NS_PER_S;
    assert_true(is_answered(rig, hex(WRITE)));
    rtu_configure(&rig->rtu, &rig->core.image.config->serial);
    rig_wait(rig, NS_PER_S);
    assert_int_equal(rig->rtu.echo.state, ECHO_UNKNOWN);
    rig_stop(rig);
}

TEST(a_line_that_changes_is_followed)
{
    struct rig *rig = start(19200, false, 0);
    repeat(rig, WRITE, NS_PER_S, 1);
    assert_int_equal(echo_all(rig, READ, 0), 1);
    for (int i = 0; i < 3; i++) {
        repeat(rig, WRITE, NS_PER_S, 2);
        assert_int_equal(echo_all(rig, WRITE, 50 * MS), 1);
    }
    repeat(rig, WRITE, NS_PER_S, 3);
    assert_int_equal(repeat(rig, WRITE, 0, 300), 0);
    rig_stop(rig);
}

TEST(on_a_pseudo_terminal_a_master_may_be_as_quick_as_an_echo)
{
    struct rig *rig = start(9600, false, 0);
    int64_t wire_ns = duration_of(rig, hex(WRITE));
    rtu_note_opened(&rig->rtu, true);
    assert_int_equal(echo_all(rig, WRITE, 0), 5);
    rtu_note_opened(&rig->rtu, true);
    assert_int_equal(repeat(rig, WRITE, -wire_ns - MS, 300), 1);
    rig_stop(rig);
}

RUN_TESTS(CASE(any_echo_is_found_out_and_feeds_no_watchdog),
          CASE(any_master_that_repeats_a_write_is_answered_and_keeps_the_watchdog_fed),
          CASE(a_watchdog_of_little_more_than_two_scans_is_enough),
          CASE(any_other_request_spares_the_master_the_exception),
          CASE(an_echo_that_another_frame_overtakes_is_found_out_all_the_same),
          CASE(one_lost_echo_does_not_shorten_the_wait_for_a_declared_one),
          CASE(a_copy_that_would_do_something_is_not_acknowledged),
          CASE(a_damaged_echo_is_not_taken_for_none),
          CASE(an_echo_that_is_read_late_or_lost_to_new_settings_is_not_taken_for_none),
          CASE(a_line_that_changes_is_followed),
          CASE(on_a_pseudo_terminal_a_master_may_be_as_quick_as_an_echo))
