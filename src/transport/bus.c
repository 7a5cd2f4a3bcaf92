#include "transport/bus.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "platform/port_users.h"
#include "platform/uart.h"
#include "transport/other_framing.h"
#include "transport/port.h"
#include "transport/rtu.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/str.h"
#include "util/thread.h"

#define REOPEN_NS (500 * NS_PER_MS)

/* Long enough for the longest reply at 1200 baud. */
#define STOP_WAIT_NS (8 * NS_PER_S)

/*
 * If the thread was stopped for longer, the master has given up on the requests in the port's
 * buffer.
 */
#define PAUSE_MAX_NS (200 * NS_PER_MS)

struct bus {
    pthread_t thread;
    int wakeup_fd;
    int status_wakeup_fd;
    atomic_bool stopping;
    atomic_bool has_looped;

    pthread_mutex_t description_lock;
    char description[1024];
    bool serving;

    /* The bus thread owns the fields below while it runs, and the main thread does otherwise. */
    struct threads *threads;
    struct published *published;
    struct serial_config serial; /* a copy, since it outlasts a reload */
    struct arena arena;
    struct port port;
    struct rtu rtu;
    struct error last_failure;
    char other_users[256];
    int64_t reopen_ns;
    int64_t stopped_ns;
    unsigned overruns;
    uint16_t bad_frames;
    bool echo_reported;
    bool protocol_reported;
    struct log_limit log_limit;
};

static bool may_log(struct bus *bus)
{
    return log_limit_allows(&bus->log_limit, "the serial port", clock_now());
}

/* Sets the text that bus_describe() gives, and logs it if it has changed. */
static void set_description(struct bus *bus, int priority, char *description)
{
    str_make_printable(description);
    pthread_mutex_lock(&bus->description_lock);
    bus->serving = bus->port.fd >= 0;
    bool changed = !str_equal(bus->description, description);
    snprintf(bus->description, sizeof bus->description, "%s", description);
    pthread_mutex_unlock(&bus->description_lock);
    wakeup_signal(bus->status_wakeup_fd);
    if (changed && may_log(bus))
        log_line(priority, "%s", description);
}

static void describe_serving(struct bus *bus)
{
    const struct line_settings *line = &bus->port.line;
    char text[sizeof bus->description] = "";
    str_append(text, sizeof text, "Serving address %d on %s", line->address, bus->serial.device);
    if (!str_equal(bus->port.resolved, bus->serial.device))
        str_append(text, sizeof text, " (%s)", bus->port.resolved);
    str_append(text, sizeof text, " at %d %s", line->baud, line_framing_name(line));
    if (bus->serial.protocol == PROTOCOL_ASCII)
        str_append(text, sizeof text, ", in Modbus ASCII");

    int divided = uart_divided_baud(bus->port.fd, line->baud);
    bool off_rate = divided && abs(divided - line->baud) > line->baud / 40;
    if (off_rate)
        str_append(text, sizeof text, "; the UART's clock makes that about %d baud", divided);
    if (bus->other_users[0])
        str_append(text, sizeof text, "; the port is also used by %s", bus->other_users);
    set_description(bus, off_rate || bus->other_users[0] ? LOG_WARNING : LOG_INFO, text);
}

static void schedule_reopen(struct bus *bus, const struct error *error)
{
    /*
     * Close at once: an open descriptor would keep a USB adapter from coming back under its old
     * name.
     */
    port_close(&bus->port);
    rtu_restart(&bus->rtu);
    bus->reopen_ns = clock_now() + REOPEN_NS;
    if (str_equal(error->text, bus->last_failure.text))
        return;

    char text[sizeof bus->description] = "";
    bus->last_failure = *error;
    port_users_describe(bus->serial.device, false, bus->other_users, sizeof bus->other_users);
    str_append(text, sizeof text, "Waiting for the serial port: %s", error->text);
    if (bus->other_users[0])
        str_append(text, sizeof text, "; it is used by %s", bus->other_users);
    set_description(bus, LOG_ERR, text);
}

static void note_port_opened(struct bus *bus, const char *device)
{
    bus->last_failure.text[0] = '\0';
    bus->overruns = uart_overruns(bus->port.fd);
    rtu_note_opened(&bus->rtu, uart_is_pseudo(bus->port.fd));
    port_users_describe(device, false, bus->other_users, sizeof bus->other_users);
}

static void try_open_port(struct bus *bus)
{
    struct error error;
    if (!bus->serial.device) {
        bus->reopen_ns = NEVER;
        set_description(bus, LOG_INFO, (char[]){"No serial port is set"});
        return;
    }
    if (!port_open(&bus->port, &bus->serial, &bus->rtu.slave.line, &error)) {
        schedule_reopen(bus, &error);
        return;
    }
    note_port_opened(bus, bus->serial.device);
    rtu_configure(&bus->rtu, &bus->serial);
    describe_serving(bus);
}

/* The slave's callback: tries the settings on the UART, and then restores the present ones. */
static bool line_is_possible(void *context, const struct line_settings *wanted)
{
    struct bus *bus = context;
    struct line_settings present = bus->port.line;
    struct error error;
    core_unlock(bus->threads);
    bool possible =
        port_set_line(&bus->port, wanted, &error) && port_set_line(&bus->port, &present, &error);
    if (!possible && may_log(bus))
        log_line(LOG_WARNING, "A change over the bus is refused: %s", error.text);
    core_lock(bus->threads);
    return possible;
}

/* Gives the port the slave's line settings, once the reply that acknowledges them has been sent. */
static bool apply_line_settings(struct bus *bus, struct error *error)
{
    const struct line_settings *line = &bus->rtu.slave.line;
    if (bus->rtu.reply_stage == REPLY_READY ||
        memcmp(line->values, bus->port.line.values, sizeof line->values) == 0)
        return true;
    if (!port_set_line(&bus->port, line, error))
        return false;
    rtu_configure(&bus->rtu, &bus->serial);
    describe_serving(bus);
    return true;
}

static void check_line_errors(struct bus *bus)
{
    const struct diagnostics *diagnostics = &bus->rtu.diagnostics[MAIN_UNIT];
    if (diagnostics->counters[COUNTER_BUS_ERRORS] != bus->bad_frames) {
        bus->bad_frames = diagnostics->counters[COUNTER_BUS_ERRORS];
        unsigned overruns = uart_overruns(bus->port.fd);
        if (overruns != bus->overruns) {
            published_lock(bus->published);
            slave_for_each_unit(&bus->rtu.slave, diagnostics_note_overrun);
            published_unlock(bus->published);
        }
        bus->overruns = overruns;
        if (!bus->protocol_reported && traffic_get_counts(&bus->rtu.traffic).recent.other_framing) {
            bus->protocol_reported = true;
            log_line(LOG_WARNING, "%s", other_protocol_advice(bus->serial.protocol));
        }
    }
    if (bus->rtu.echo.state == ECHO_PRESENT && !bus->serial.echo && !bus->echo_reported) {
        bus->echo_reported = true;
        log_line(LOG_WARNING, "The line returns our own replies, which are ignored from now on; "
                              "set `echo = true;` under `serial`");
    }
}

/*
 * Reads the port and handles the bytes. Returns false if the port has gone. Sets `silent_until_ns`
 * to the time up to which the line is known to be silent, or to 0.
 */
static bool read_port(struct bus *bus, int64_t *silent_until_ns, struct error *error)
{
    uint8_t bytes[FRAMER_FEED_MAX];
    ssize_t count = port_read(&bus->port, bytes, sizeof bytes, error);
    int64_t read_ns = clock_now();
    *silent_until_ns = 0;
    if (count <= 0)
        return count == 0;
    published_lock(bus->published);
    rtu_receive(&bus->rtu, bytes, (size_t)count, read_ns);
    published_unlock(bus->published);

    /*
     * No further byte can have come within one character's time, so a reply that is already due
     * needs no second poll.
     */
    if ((size_t)count < sizeof bytes && rtu_deadline(&bus->rtu) <= read_ns &&
        clock_now() - read_ns < bus->rtu.character_ns)
        *silent_until_ns = read_ns;
    return true;
}

static bool note_silence(struct bus *bus, int64_t now_ns)
{
    published_lock(bus->published);
    bool due = rtu_note_silence(&bus->rtu, now_ns);
    published_unlock(bus->published);
    return due;
}

/*
 * Handles input or silence, and sends a reply that is due. `silent_until_ns` is used only if the
 * port is not readable.
 */
static bool serve(struct bus *bus, bool readable, int64_t silent_until_ns, struct error *error)
{
    struct rtu *rtu = &bus->rtu;
    if (readable && !read_port(bus, &silent_until_ns, error))
        return false;
    if (silent_until_ns && note_silence(bus, silent_until_ns)) {
        if (!port_send(&bus->port, &bus->serial, rtu->reply, rtu->reply_length, error))
            return false;
        rtu_note_sent(rtu, bus->port.last_write_ns);
    }
    check_line_errors(bus);
    return true;
}

/*
 * Waits for input, a wake-up or the deadline. Before a reply, the thread wakes early and spins, so
 * that its last poll of the line is exactly on time.
 */
static void wait_for_event(const struct bus *bus, struct pollfd fds[2], int64_t deadline_ns)
{
    int64_t spin_ns = bus->rtu.reply_stage == REPLY_READY && deadline_ns != NEVER
                          ? line_spin_ns(&bus->port.line)
                          : 0;
    if (clock_poll_until(fds, 2, deadline_ns - spin_ns) || spin_ns == 0)
        return;
    clock_wait_until(deadline_ns, spin_ns);
    clock_poll_until(fds, 2, deadline_ns);
}

static void collect_replies(struct bus *bus)
{
    published_lock(bus->published);
    rtu_collect(&bus->rtu, clock_now());
    published_unlock(bus->published);
}

static void *run(void *argument)
{
    struct bus *bus = argument;
    thread_set_realtime(bus->serial.priority, true);
    for (bool was_woken = false;;) {
        struct error error;
        bool stopping = bus->stopping;
        if (was_woken || stopping)
            collect_replies(bus);
        bool waiting = slave_is_changing_line(&bus->rtu.slave);
        if (bus->port.fd >= 0 && !apply_line_settings(bus, &error))
            schedule_reopen(bus, &error);
        if (stopping && bus->rtu.reply_stage != REPLY_READY)
            return NULL;

        bool open = bus->port.fd >= 0;
        struct pollfd fds[] = {{waiting ? -1 : bus->port.fd, POLLIN, 0},
                               {bus->wakeup_fd, POLLIN, 0}};
        int64_t deadline_ns = waiting ? NEVER : open ? rtu_deadline(&bus->rtu) : bus->reopen_ns;
        wait_for_event(bus, fds, deadline_ns);
        was_woken = fds[1].revents != 0;
        if (was_woken) {
            wakeup_clear(bus->wakeup_fd);
            bus->has_looped = true;
        } else if (!open) {
            try_open_port(bus);
        } else if (!serve(bus, fds[0].revents != 0, deadline_ns, &error)) {
            schedule_reopen(bus, &error);
        }
    }
}

static const char *copy_text(struct arena *arena, const char *text)
{
    return text ? arena_format(arena, "%s", text) : NULL;
}

static void copy_config(struct bus *bus, const struct serial_config *serial)
{
    struct arena *arena = &bus->arena;
    arena_release(arena);
    bus->serial = *serial;
    bus->protocol_reported = false;
    bus->serial.fingerprint = copy_text(arena, serial->fingerprint);
    bus->serial.device = copy_text(arena, serial->device);
    bus->serial.direction.pin.line = copy_text(arena, serial->direction.pin.line);
    bus->serial.direction.pin.chip = copy_text(arena, serial->direction.pin.chip);
}

struct bus *bus_create(const struct serial_config *serial, int wakeup_fd)
{
    struct bus *bus = xcalloc(1, sizeof *bus);
    copy_config(bus, serial);
    bus->status_wakeup_fd = wakeup_fd;
    bus->wakeup_fd = wakeup_create();
    bus->rtu.slave =
        (struct slave){NULL, SOURCE_SERIAL, bus->wakeup_fd, line_is_possible, .context = bus};
    lock_init(&bus->description_lock);
    lock_init(&bus->rtu.traffic.lock);
    port_init(&bus->port);

    /* If this fails, port_open() fails in the same way later and reports it. */
    struct error unused;
    direction_open(&bus->port.direction, &serial->direction, &unused);
    return bus;
}

void bus_cancel_writes(struct bus *bus)
{
    published_lock(bus->published);
    slave_cancel_deferred(&bus->rtu.slave, clock_now());
    published_unlock(bus->published);
}

void bus_destroy(struct bus *bus)
{
    port_release(&bus->port);
    traffic_set_capture(&bus->rtu.traffic, false, -1);
    close(bus->wakeup_fd);
    pthread_mutex_destroy(&bus->description_lock);
    arena_release(&bus->arena);
    free(bus);
}

void bus_start(struct bus *bus, struct threads *threads)
{
    struct slave *slave = &bus->rtu.slave;
    bus->threads = threads;
    slave->threads = threads;
    slave->core = core_lock(threads);
    slave->line = slave->core->published.status.line;
    bus->published = &slave->core->published;
    core_unlock(threads);
    if (bus->port.fd < 0) {
        try_open_port(bus);
    } else {
        if (clock_now() - bus->stopped_ns > PAUSE_MAX_NS) {
            uart_discard_input(bus->port.fd);
            rtu_restart(&bus->rtu);
        }
        rtu_configure(&bus->rtu, &bus->serial);
        describe_serving(bus);
    }
    bus->stopping = false;
    bus->has_looped = true;
    bus->thread = thread_start("bus", run, bus);
}

bool bus_matches(const struct bus *bus, const struct serial_config *serial)
{
    return str_equal(bus->serial.fingerprint, serial->fingerprint);
}

bool bus_stop(struct bus *bus)
{
    bus->stopping = true;
    wakeup_signal(bus->wakeup_fd);
    if (!thread_join_until(bus->thread, clock_now() + STOP_WAIT_NS))
        return false;
    bus->stopped_ns = clock_now();
    return true;
}

static bool switch_port(struct bus *bus, const struct serial_config *serial,
                        const struct line_settings *line, struct error *error)
{
    struct port *port = &bus->port;
    bool was_open = port->fd >= 0;
    bool same_direction = direction_configs_equal(&serial->direction, &bus->serial.direction);
    if (was_open && same_direction && str_equal(serial->device, bus->serial.device) &&
        serial->direction.mode != DIRECTION_KERNEL)
        return port_set_line(port, line, error);

    port_close(port);
    if (!same_direction)
        direction_close(&port->direction);
    if (!was_open || !serial->device)
        return true;
    if (port_open(port, serial, line, error)) {
        note_port_opened(bus, serial->device);
        return true;
    }
    if (!same_direction)
        direction_close(&port->direction);
    return false; /* bus_start() opens the old port again */
}

bool bus_reconfigure(struct bus *bus, const struct serial_config *serial,
                     const struct line_settings *line, struct error *error)
{
    bool switched = switch_port(bus, serial, line, error);
    if (switched)
        copy_config(bus, serial);
    return switched;
}

bool bus_is_alive(struct bus *bus)
{
    bool alive = atomic_exchange(&bus->has_looped, false);
    wakeup_signal(bus->wakeup_fd);
    return alive;
}

bool bus_describe(struct bus *bus, char *text, size_t size)
{
    pthread_mutex_lock(&bus->description_lock);
    snprintf(text, size, "%s", bus->description);
    bool serving = bus->serving;
    pthread_mutex_unlock(&bus->description_lock);
    return serving;
}

void bus_forget_removed_units(struct bus *bus)
{
    published_lock(bus->published);
    const struct config *config = bus->published->config;
    for (int address = ADDRESS_MIN; address <= ADDRESS_MAX; address++) {
        if (config->unit_at[address] == MAIN_UNIT)
            bus->rtu.diagnostics[address] = (struct diagnostics){0};
    }
    published_unlock(bus->published);
}

void bus_get_diagnostics(struct bus *bus, struct diagnostics diagnostics[UNITS_MAX])
{
    published_lock(bus->published);
    memcpy(diagnostics, bus->rtu.diagnostics, sizeof bus->rtu.diagnostics);
    published_unlock(bus->published);
}

struct traffic *bus_traffic(struct bus *bus)
{
    return &bus->rtu.traffic;
}
