#include "daemon/daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "daemon/daemon_private.h"
#include "daemon/preparation.h"
#include "daemon/shutdown.h"
#include "platform/port_users.h"
#include "transport/direction.h"
#include "util/clock.h"
#include "util/resources.h"
#include "util/thread.h"

/*
 * How long the start waits for first readings before it serves the bus. This covers udev's work on
 * a PWM channel.
 */
#define START_SETTLE_NS (2500 * NS_PER_MS)

/*
 * Acting on a new status visits many points, and each of those may change it. So a pause follows,
 * this many times as long as the work took.
 */
#define STATUS_PAUSE_FACTOR 10

static void handle_signal(struct daemon *daemon)
{
    struct signalfd_siginfo signal_info;
    if (read(daemon->signals, &signal_info, sizeof signal_info) != sizeof signal_info)
        return;
    /* With no config file to reload, SIGHUP stops the daemon: its terminal has gone. */
    if (signal_info.ssi_signo == SIGHUP && daemon->options->config_path)
        daemon_request_reload(daemon, NULL);
    else
        daemon->stopping = true;
}

static void handle_status_change(struct daemon *daemon)
{
    daemon->has_new_status = true;
}

static int64_t follow_status(struct daemon *daemon, int64_t now_ns)
{
    if (!daemon->has_new_status)
        return NEVER;
    if (now_ns < daemon->status_due_ns)
        return daemon->status_due_ns;
    daemon->has_new_status = false;
    daemon_note_status(daemon);
    daemon->status_due_ns = now_ns + STATUS_PAUSE_FACTOR * (clock_now() - now_ns);
    return NEVER;
}

/* Feeds systemd's watchdog, and does whatever else is due. Returns the time of the next call. */
static int64_t do_timed_work(struct daemon *daemon, int64_t now_ns)
{
    if (now_ns >= daemon->feed_due_ns) {
        if (bus_is_alive(daemon->bus))
            sd_notify(0, "WATCHDOG=1");
        daemon->feed_due_ns = now_ns + daemon->feed_interval_ns;
    }
    if (now_ns >= daemon->sweep_due_ns)
        daemon_sweep_changes(daemon, now_ns);
    int64_t due_ns = daemon_advance_reloads(daemon, now_ns);
    due_ns = earlier(due_ns, follow_status(daemon, clock_now()));
    return earlier(due_ns, earlier(daemon->feed_due_ns, daemon->sweep_due_ns));
}

static void serve(struct daemon *daemon)
{
    uint64_t watchdog_us = 0;
    bool watched = sd_watchdog_enabled(0, &watchdog_us) > 0;
    daemon->feed_interval_ns = (int64_t)watchdog_us * NS_PER_US / 4;
    daemon->feed_due_ns = watched ? 0 : NEVER;

    const struct {
        int wakeup_fd;
        void (*handle)(struct daemon *daemon);
    } handlers[] = {{daemon->wakeups.status, handle_status_change},
                    {daemon->wakeups.traffic, daemon_publish_traffic},
                    {daemon->wakeups.changes, daemon_publish_changes},
                    {daemon->wakeups.writes, daemon_answer_writes},
                    {daemon->wakeups.loaded, daemon_finish_load}};
    while (!daemon->stopping) {
        struct pollfd fds[LENGTH(handlers) + 1 + CONTROL_POLL_FDS];
        struct pollfd *signals = &fds[LENGTH(handlers)];
        int64_t due_ns = do_timed_work(daemon, clock_now());
        for (size_t i = 0; i < LENGTH(handlers); i++)
            fds[i] = (struct pollfd){handlers[i].wakeup_fd, POLLIN, 0};
        *signals = (struct pollfd){daemon->signals, POLLIN, 0};
        size_t sockets = control_fill_pollfds(&daemon->control, signals + 1, &due_ns);
        clock_poll_until(fds, LENGTH(handlers) + 1 + sockets, due_ns);
        for (size_t i = 0; i < LENGTH(handlers); i++) {
            if (!fds[i].revents)
                continue;
            wakeup_clear(handlers[i].wakeup_fd);
            handlers[i].handle(daemon);
        }
        if (signals->revents)
            handle_signal(daemon);
        if (!daemon->stopping)
            control_serve(&daemon->control, signals + 1, daemon_handle_request, daemon);
    }
}

static int catch_signals(void)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    direction_install_crash_handler();
    return signals_catch(SIGNALS(SIGHUP, SIGINT, SIGTERM));
}

/*
 * Locks the runtime directory and opens the state file. Returns false if another daemon has either
 * of them or the serial port, since two daemons would undo each other's writes.
 */
static bool claim_instance(struct daemon *daemon, const struct config *config,
                           struct state_file *file, struct state *saved, struct error *error)
{
    const struct dirs *dirs = &daemon->options->dirs;
    enum runtime_claim claim = runtime_claim(&daemon->runtime, dirs->runtime, error);
    /*
     * A simulation keeps no copy of its config, because `make-safe` would drive real hardware from
     * it.
     */
    if (daemon->options->simulate)
        daemon->runtime.copies_dir = -1;
    if (claim == RUNTIME_UNUSABLE)
        log_line(LOG_WARNING, "%s; `rtuio reload` and `rtuio make-safe` will not reach this daemon",
                 error->text);
    if (claim == RUNTIME_IN_USE ||
        (config->serial.device && port_users_include_daemon(config->serial.device, error)))
        return false;
    if (state_file_open(file, dirs->state, saved))
        return true;
    *error = file->refusal;
    if (!file->in_use)
        log_line(LOG_ERR, "%s. The config's values are used, and whatever needs saving is refused",
                 error->text);
    return !file->in_use;
}

/*
 * How long to wait for first readings. The watchdog starts only with the bus, so the wait is
 * shorter if an output starts at another value than its safe one.
 */
static int64_t settle_time_ns(struct daemon *daemon)
{
    const struct config *config = daemon->config;
    const struct core *core = core_lock(daemon->threads);
    bool has_active_output = false;
    for (size_t i = 0; i < config->point_count; i++)
        has_active_output |=
            output_has_safe_value(&config->points[i]) &&
            core->image.points[i]->value != config->points[i].output->failsafe.number;
    core_unlock(daemon->threads);
    return has_active_output && config->modbus.watchdog_ms
               ? earlier(START_SETTLE_NS, config->modbus.watchdog_ms * NS_PER_MS / 2)
               : START_SETTLE_NS;
}

static void start(struct daemon *daemon)
{
    if (daemon->options->simulate)
        log_line(LOG_WARNING,
                 "This is a SIMULATION: no point reaches hardware, and nothing is kept");
    control_open(&daemon->control, daemon->runtime.dir);
    threads_stop_on(daemon->threads, daemon->stop_signals);
    if (!threads_await_settled(daemon->threads, clock_now() + settle_time_ns(daemon)))
        log_line(LOG_WARNING, "Some devices have not answered yet; their points give exception 04");

    core_start_watchdog(core_lock(daemon->threads), clock_now());
    core_unlock(daemon->threads);
    bus_start(daemon->bus, daemon->threads);
    daemon_open_tcp(daemon);
    daemon_notify_status(daemon, "READY=1\n");
    if (daemon->options->on_ready)
        daemon->options->on_ready(daemon->options->context);
}

/*
 * Stops the daemon and returns the exit status. The outputs are sent to their safe values first, so
 * that they wait for nothing else.
 */
static int stop(struct daemon *daemon)
{
    core_stop(core_lock(daemon->threads), clock_now());
    core_unlock(daemon->threads);
    sd_notify(0, "STOPPING=1\nSTATUS=Making the outputs safe");
    daemon_answer_writes(daemon);
    control_stop_listening(&daemon->control);
    daemon_publish_changes(daemon);
    tcp_destroy(daemon->tcp);
    daemon->bus_hung = daemon->bus_hung || !bus_stop(daemon->bus);
    bool safe = shutdown_await(daemon->threads);
    daemon_publish_stop(daemon);
    control_close(&daemon->control);
    daemon_cancel_reload(daemon);
    if (daemon->bus_hung) {
        /*
         * Abort, since memory that the thread may still use cannot be freed. The SIGABRT handler
         * also lowers the RS-485 driver enable.
         */
        log_line(LOG_CRIT, "The bus thread hangs");
        log_stop();
        abort();
    }

    bus_cancel_writes(daemon->bus);
    if (safe)
        runtime_delete_copies(&daemon->runtime);
    log_line(safe ? LOG_INFO : LOG_ERR, "Stopped; %s",
             safe ? "the outputs are safe" : "some outputs did not take their safe values");
    sd_notifyf(0, "STATUS=Stopped%s", safe ? "" : "; some outputs did not take their safe values");
    return safe ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int refuse_start(const struct error *shortage)
{
    log_line(LOG_ERR, "Cannot start: %s", shortage->text);
    sd_notifyf(0, "STATUS=Cannot start: %s", shortage->text);
    return EXIT_FAILURE;
}

/* Takes ownership of the config, the state file and the saved state. */
static int run_instance(struct daemon *daemon, struct config *config, struct state_file *file,
                        struct state *saved)
{
    const struct dirs *dirs = &daemon->options->dirs;
    daemon->bus = bus_create(&config->serial, daemon->wakeups.status);
    daemon->threads = threads_create(file, saved, (struct device_dirs){dirs->state, dirs->runtime},
                                     daemon->wakeups.status);

    int status;
    struct error error;
    struct base_settings base;
    enum switch_result result = switches_read_base(config, &base, &error);
    daemon->init_held = result == SWITCH_GOOD && switches_init_is_held(config);
    if (result != SWITCH_GOOD) {
        log_line(LOG_ERR, "%s", error.text);
        config_free(config);
        status = result == SWITCH_INVALID ? EX_CONFIG : EX_UNAVAILABLE;
    } else if (!daemon_apply_first_config(daemon, config, base, &error)) {
        status = refuse_start(&error);
    } else {
        start(daemon);
        serve(daemon);
        status = stop(daemon);
    }
    threads_destroy(daemon->threads);
    bus_destroy(daemon->bus);
    return status;
}

int daemon_run(struct config *config, const struct daemon_options *options)
{
    struct error error;
    memory_use_one_heap();
    if (!preparation_check_minimum(&error)) {
        config_free(config);
        return refuse_start(&error);
    }

    /*
     * The wake-up descriptors are never closed, since a worker that hangs may signal one at any
     * time.
     */
    struct daemon daemon = {
        .options = options,
        .signals = catch_signals(),
        .stop_signals = signals_catch(SIGNALS(SIGINT, SIGTERM)),
        .wakeups = {wakeup_create(), wakeup_create(), wakeup_create(), wakeup_create(),
                    wakeup_create(), wakeup_create()},
        .sweep_due_ns = NEVER,
    };
    memory_lock_used_pages();
    log_start();

    int status = EXIT_FAILURE;
    struct state saved = {0};
    struct state_file *file = xcalloc(1, sizeof *file);
    file->dir = -1;
    if (claim_instance(&daemon, config, file, &saved, &error)) {
        status = run_instance(&daemon, config, file, &saved);
    } else {
        log_line(LOG_ERR, "%s, so this one touches no hardware and ends. %s", error.text,
                 options->simulate ? "With --name, a simulation can run beside it"
                                   : "`rtuio reload` gives the running one a new config");
        state_file_close(file);
        free(file);
        config_free(config);
    }
    json_decref(daemon.warnings);
    runtime_release(&daemon.runtime);
    log_stop();
    close(daemon.signals);
    close(daemon.stop_signals);
    return status;
}
