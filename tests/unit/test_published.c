/* The published image: what reads get from it, and that they never need the core's lock. */
#include <fcntl.h>
#include <unistd.h>

#include "rig.h"
#include "transport/bus.h"
#include "transport/tcp.h"
#include "transport/tcp_private.h"

/* Only a test that fails waits this long. */
#define PATIENCE_NS (60 * NS_PER_S)

#define VARIABLES                                                                                  \
    "points = ( { name = \"a\"; adapter = \"variable\"; initial = 7; },"                           \
    "           { name = \"b\"; adapter = \"variable\"; initial = 8; } );"                         \
    "registers = ( { holding = 0; point = \"a\"; }, { holding = 1; point = \"b\"; } );"

/* The daemon's own threads, with a master on a pseudo-terminal. */
struct module {
    int status_wakeup_fd;
    int tcp_wakeup_fd;
    int master_fd;
    struct threads *threads;
    struct bus *bus;
    struct tcp *tcp;
};

static struct module module_start(void)
{
    struct module module = {wakeup_create(), wakeup_create(),
                            .master_fd = posix_openpt(O_RDWR | O_NOCTTY)};
    struct arena arena = {0};
    assert_int_equal(unlockpt(module.master_fd), 0);
    struct config *config = load(
        arena_format(&arena,
                     "modbus = { address = 5; }; tcp = { read_only = false; };"
                     "serial = { device = \"%s\"; parity = \"none\"; priority = 0; };" VARIABLES,
                     ptsname(module.master_fd)));
    config->tcp.port = 0; /* the kernel picks a free one */
    module.threads =
        threads_create(NULL, &(struct state){0}, (struct device_dirs){0}, module.status_wakeup_fd);
    core_apply_config(core_lock(module.threads),
                      &(struct reload){config, hardware_ids_find(config, &arena),
                                       .base = config_line_settings(config)},
                      clock_now());
    core_unlock(module.threads);
    module.bus = bus_create(&config->serial, module.status_wakeup_fd);
    bus_start(module.bus, module.threads);
    module.tcp = tcp_create(&config->tcp, module.threads, bus_traffic(module.bus),
                            module.status_wakeup_fd, module.tcp_wakeup_fd);
    arena_release(&arena);
    return module;
}

static void module_stop(struct module module)
{
    tcp_destroy(module.tcp);
    assert_true(bus_stop(module.bus));
    core_stop(core_lock(module.threads), clock_now());
    core_unlock(module.threads);
    assert_true(threads_await_stop(module.threads, clock_now() + PATIENCE_NS));
    threads_destroy(module.threads);
    bus_destroy(module.bus);
    close(module.master_fd);
    close(module.tcp_wakeup_fd);
    close(module.status_wakeup_fd);
}

static int connect_to(const struct tcp *tcp)
{
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    assert_int_equal(getsockname(tcp->listener, (struct sockaddr *)&address, &size), 0);
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&address, size), 0);
    return fd;
}

static void send_bytes(int fd, struct bytes bytes)
{
    assert_int_equal(write(fd, bytes.data, bytes.length), bytes.length);
}

static void expect_bytes(int fd, struct bytes expected)
{
    struct bytes got = {0};
    while (got.length < expected.length) {
        assert_int_equal(
            clock_poll_until(&(struct pollfd){fd, POLLIN, 0}, 1, clock_now() + PATIENCE_NS), 1);
        ssize_t count = read(fd, got.data + got.length, expected.length - got.length);
        assert_true(count > 0);
        got.length += (size_t)count;
    }
    assert_bytes(got.data, got.length, expected);
}

TEST(the_line_answers_a_read_while_the_core_is_locked)
{
    struct module module = module_start();
    core_lock(module.threads);
    send_bytes(module.master_fd, with_crc(hex("05 03 0000 0002")));
    expect_bytes(module.master_fd, with_crc(hex("05 03 04 0007 0008")));
    core_unlock(module.threads);
    module_stop(module);
}

TEST(tcp_answers_reads_while_another_client_s_write_waits_for_the_core)
{
    struct module module = module_start();
    int writer = connect_to(module.tcp);
    int reader = connect_to(module.tcp);
    core_lock(module.threads);
    send_bytes(writer, hex("0001 0000 0006 05 06 0000 0009"));
    /* The server may take the first read before the write, but not the later ones. */
    for (int i = 0; i < 3; i++) {
        send_bytes(reader, hex("0002 0000 0006 05 03 0000 0002"));
        expect_bytes(reader, hex("0002 0000 0007 05 03 04 0007 0008"));
    }
    core_unlock(module.threads);
    expect_bytes(writer, hex("0001 0000 0006 05 06 0000 0009"));
    send_bytes(reader, hex("0003 0000 0006 05 03 0000 0002"));
    expect_bytes(reader, hex("0003 0000 0007 05 03 04 0009 0008"));
    close(writer);
    close(reader);
    module_stop(module);
}

TEST(a_read_sees_none_of_a_draft_until_it_is_committed)
{
    struct rig *rig = rig_start(load(HEAD VARIABLES));
    struct core *core = &rig->core;
    for (size_t point = 0; point < 2; point++) {
        point_set_value(core->image.points[point], 1);
        register_image_encode(core->published.registers, &core->image, point, rig->now_ns);
        rig_ask(rig, "05 03 0000 0002", "05 03 04 0007 0008");
    }
    register_image_commit(core->published.registers);
    rig_ask(rig, "05 03 0000 0002", "05 03 04 0001 0001");
    rig_stop(rig);
}

/* Runs the clock thread's part, and no device's: every device hangs meanwhile. */
static void run_clock_until(struct rig *rig, int64_t end_ns)
{
    while (rig->core.alarm_ns <= end_ns) {
        rig->now_ns = later(rig->now_ns, rig->core.alarm_ns);
        core_advance(&rig->core, rig->now_ns);
    }
    rig->now_ns = end_ns;
}

TEST(a_point_whose_device_hangs_goes_stale_on_time)
{
    struct rig *rig = rig_start(
        load(HEAD "points = ( { name = \"a\"; adapter = \"sim\"; wave = \"sine\"; min = 0; max = 1;"
                  "             period_ms = 100; stale_ms = 730; } );"
                  "registers = ( { input = 0; point = \"a\"; field = \"status\"; },"
                  "              { input = 1; point = \"a\"; } );"));
    int64_t sampled_ns = rig->now_ns;
    run_clock_until(rig, sampled_ns + 730 * NS_PER_MS);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0000");
    run_clock_until(rig, rig->now_ns + 1);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0001");
    rig_ask(rig, "05 04 0001 0001", "05 84 04");
    rig_stop(rig);
}

#define SIM_STALE_AFTER(ms)                                                                        \
    HEAD "points = ( { name = \"a\"; adapter = \"sim\"; wave = \"square\"; min = 0; max = 1;"      \
         "             period_ms = 100; stale_ms = " #ms "; } );"                                  \
         "registers = ( { input = 0; point = \"a\"; field = \"status\"; } );"

TEST(a_stale_ms_that_a_reload_shortens_holds_from_the_next_sample)
{
    struct rig *rig = rig_start(load(SIM_STALE_AFTER(60000)));
    struct config *config = load(SIM_STALE_AFTER(500));
    struct arena arena = {0};
    const struct hardware_id *ids = hardware_ids_find(config, &arena);
    core_apply_config(&rig->core,
                      &(struct reload){config, ids, ids, .base = config_line_settings(config)},
                      rig->now_ns);
    arena_release(&arena);
    point_refresh(rig->core.image.points[0], rig->now_ns); /* as an unchanged sample does */
    run_clock_until(rig, rig->now_ns + 500 * NS_PER_MS + 1);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0001");
    rig_stop(rig);
}

#define WATCHED                                                                                    \
    "modbus = { address = 5; watchdog_ms = 1000; };" SERIAL                                        \
    "points = ( { name = \"trips\"; adapter = \"system\"; item = \"watchdog_trips\"; } );"         \
    "registers = ( { input = 0; point = \"trips\"; } );"

TEST(a_late_read_cannot_hide_a_trip_from_a_core_that_is_later_still)
{
    struct rig *rig = rig_start(load(WATCHED));
    rig->now_ns += NS_PER_S;
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0000");
    core_advance(&rig->core, rig->now_ns);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0001");
    rig_stop(rig);
}

TEST(reads_feed_the_watchdog_while_the_core_does_not_run)
{
    struct rig *rig = rig_start(load(WATCHED));
    for (int i = 0; i < 5; i++) {
        rig->now_ns += NS_PER_S - 1;
        rig_ask(rig, "05 04 0000 0001", "05 04 02 0000");
    }
    core_advance(&rig->core, rig->now_ns);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0000");
    rig_stop(rig);
}

TEST(a_read_after_a_trip_starts_the_watchdog_again)
{
    struct rig *rig = rig_start(load(WATCHED));
    run_clock_until(rig, rig->now_ns + 10 * NS_PER_S);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0001");
    run_clock_until(rig, rig->now_ns + NS_PER_S);
    rig_ask(rig, "05 04 0000 0001", "05 04 02 0002");
    rig_stop(rig);
}

RUN_TESTS(CASE(the_line_answers_a_read_while_the_core_is_locked),
          CASE(tcp_answers_reads_while_another_client_s_write_waits_for_the_core),
          CASE(a_read_sees_none_of_a_draft_until_it_is_committed),
          CASE(a_point_whose_device_hangs_goes_stale_on_time),
          CASE(a_stale_ms_that_a_reload_shortens_holds_from_the_next_sample),
          CASE(a_late_read_cannot_hide_a_trip_from_a_core_that_is_later_still),
          CASE(reads_feed_the_watchdog_while_the_core_does_not_run),
          CASE(a_read_after_a_trip_starts_the_watchdog_again))
