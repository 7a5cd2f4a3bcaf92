#include "service/service.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <sysexits.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "config/load.h"
#include "link/direction.h"
#include "service/running.h"

/* How long the first answer waits for first readings. It covers udev's work on a PWM channel. */
#define START_SETTLE_NS (2500 * NS_PER_MS)
#define RELOAD_SETTLE_NS (300 * NS_PER_MS)
#define SAFE_WAIT_NS (2 * NS_PER_S)

bool service_commit(void *context, const struct change *change)
{
    struct service *service = context;
    int64_t timeout_ns = config_of(service)->modbus.write_timeout_ms * NS_PER_MS;
    return store_commit(service->store, change, clock_now() + timeout_ns);
}

static void notify_status(struct service *service, const char *prefix)
{
    char status[2048];
    char fault[512];
    bus_describe(service->bus, status, sizeof status);
    json_t *tcp = tcp_describe(service->tcp);
    if (service->tcp)
        text_append(status, sizeof status, ". %s", json_text_at(tcp, "state"));
    json_decref(tcp);
    module_describe_fault(service->module, fault, sizeof fault);
    unsigned faults = image_status(module_image(service->module)).faulted_points;
    if (faults)
        text_append(status, sizeof status, ". Faulted points: %u. %s", faults, fault);
    text_make_printable(status);
    sd_notifyf(0, "%sSTATUS=%s", prefix, status);
}

static struct line_settings line_in_force(struct service *service, const struct config *config,
                                          struct line_settings base)
{
    if (!service->init_held)
        return store_resolve_line(service->store, base);
    if (config->modbus.address != UNSET)
        base.address = config->modbus.address;
    return base;
}

/* Makes the config the running one. The bus thread is not running. */
static void adopt(struct service *service, struct config *config, struct base_settings base)
{
    struct module *old = service->module;
    struct line_settings line = line_in_force(service, config, base.line);
    service->module = module_create(config, service->news_bell, clock_now());
    service->base = base;
    store_attach(service->store, service->module, base.line);
    if (old) {
        module_succeed(service->module, old);
        store_note_values(service->store, true);
    }
    module_image(service->module)->status.line = line;
    runtime_record_config(&service->runtime, config);
    module_start(service->module, service->options->folders.state);

    service->save_due_ns = NEVER;
    for (size_t i = 0; i < config->point_count; i++) {
        if (config->points[i].kind == POINT_COUNTER)
            service->save_due_ns = 0;
    }
}

/* The masters are let in. */
static void open_doors(struct service *service)
{
    struct image *image = module_image(service->module);
    bus_start(service->bus, image);
    if (!tcp_matches(service->tcp, &image->config->tcp)) {
        tcp_destroy(service->tcp);
        service->tcp = tcp_create(&image->config->tcp, service->news_bell, service_commit, service);
    }
    tcp_resume(service->tcp, image);
}

static bool switch_to(struct service *service, struct config *config, struct error *error)
{
    struct base_settings base;
    if (switches_read_base(config, &base, error) != SWITCH_GOOD)
        return false;
    tcp_pause(service->tcp);
    if (!bus_stop(service->bus)) {
        service->stopping = service->bus_hung = true;
        return fail(error, "the bus thread hangs");
    }
    struct line_settings line = line_in_force(service, config, base.line);
    bool accepted = bus_reconfigure(service->bus, &config->serial, &line, error);
    if (accepted)
        adopt(service, config, base);
    open_doors(service);
    return accepted;
}

void service_reload(struct service *service, struct report *report)
{
    const char *path = service->options->config_path;
    struct config *config = path ? config_load(path, report) : NULL;
    struct error error;
    if (!path) {
        report_add(report, "this rtuio has no config file to reload");
    } else if (config && !switch_to(service, config, &error)) {
        report_add(report, "%s: %s", path, error.text);
        config_free(config);
    }

    if (report->errors) {
        report_log(report);
        log_line(LOG_ERR, "The reload failed; the old config stays in force");
    } else {
        module_settle(service->module, clock_now() + RELOAD_SETTLE_NS);
        log_line(LOG_INFO, "Reloaded %s", path);
    }
    notify_status(service, "");
}

static void handle_signal(struct service *service)
{
    struct signalfd_siginfo signal_info;
    if (read(service->signals, &signal_info, sizeof signal_info) != sizeof signal_info)
        return;
    /* Without a file to reload, SIGHUP has its old meaning: the terminal has gone. */
    if (signal_info.ssi_signo != SIGHUP || !service->options->config_path) {
        service->stopping = true;
        return;
    }
    struct report report = {0};
    service_reload(service, &report);
    report_release(&report);
}

static int64_t watch_master(struct service *service, int64_t now_ns)
{
    int64_t due_ns = module_check_watchdog(service->module, now_ns);
    unsigned trips = image_status(module_image(service->module)).trips;
    if (trips != service->trips_logged &&
        log_limit_allows(&service->trip_limit, "watchdog", now_ns))
        log_line(LOG_WARNING, "No request for %d ms: the outputs go to their safe values",
                 config_of(service)->modbus.watchdog_ms);
    service->trips_logged = trips;
    return due_ns;
}

/* Returns when to call it again. */
static int64_t do_timed_work(struct service *service, int64_t now_ns)
{
    if (now_ns >= service->feed_due_ns) {
        if (bus_is_alive(service->bus))
            sd_notify(0, "WATCHDOG=1");
        service->feed_due_ns = now_ns + service->feed_interval_ns;
    }
    if (now_ns >= service->save_due_ns) {
        store_note_values(service->store, false);
        service->save_due_ns = now_ns + config_of(service)->modbus.counter_save_s * NS_PER_S;
    }
    return earlier(watch_master(service, now_ns),
                   earlier(service->feed_due_ns, service->save_due_ns));
}

static void serve(struct service *service)
{
    uint64_t watchdog_us = 0;
    bool watched = sd_watchdog_enabled(0, &watchdog_us) > 0;
    service->feed_interval_ns = (int64_t)watchdog_us * NS_PER_US / 4;
    service->feed_due_ns = watched ? 0 : NEVER;

    while (!service->stopping) {
        struct pollfd fds[3 + CONTROL_POLL_FDS] = {{service->signals, POLLIN, 0},
                                                   {service->news_bell, POLLIN, 0},
                                                   {service->traffic_bell, POLLIN, 0}};
        control_fill_poll(&service->control, fds + 3);
        clock_poll_until(fds, LENGTH(fds), do_timed_work(service, clock_now()));
        if (fds[1].revents) {
            bell_silence(service->news_bell);
            notify_status(service, "");
        }
        if (fds[2].revents)
            service_publish_traffic(service);
        if (fds[0].revents)
            handle_signal(service);
        if (!service->stopping)
            control_serve(&service->control, fds + 3, service_handle_request, service);
    }
}

static int catch_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    direction_guard_against_crashes();
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

static void start(struct service *service, struct config *config, struct base_settings base)
{
    const struct folders *folders = &service->options->folders;
    struct error error;
    if (!runtime_claim(&service->runtime, folders->runtime, &error))
        log_line(LOG_WARNING, "%s; `rtuio reload` and `rtuio make-safe` will not reach this daemon",
                 error.text);
    control_open(&service->control, service->runtime.folder);
    service->store = store_open(folders->state);
    service->init_held = switches_init_is_held(config);
    adopt(service, config, base);
    if (!module_settle(service->module, clock_now() + START_SETTLE_NS))
        log_line(LOG_WARNING, "Some devices have not answered yet; their points give exception 04");

    image_note_request(module_image(service->module), clock_now());
    open_doors(service);
    notify_status(service, "READY=1\n");
    if (service->options->on_ready)
        service->options->on_ready(service->options->context);
}

static int stop(struct service *service)
{
    sd_notify(0, "STOPPING=1\nSTATUS=Making the outputs safe");
    control_close(&service->control);
    tcp_destroy(service->tcp);
    if (!service->bus_hung && !bus_stop(service->bus))
        service->bus_hung = true;
    bool safe = module_make_safe(service->module, clock_now() + SAFE_WAIT_NS);
    store_note_values(service->store, false);
    if (service->bus_hung) {
        /* Nothing that it may still use can be freed. The abort also lowers DE. */
        log_line(LOG_CRIT, "The bus thread hangs");
        log_stop();
        abort();
    }

    if (safe)
        runtime_forget_config(&service->runtime);
    log_line(safe ? LOG_INFO : LOG_ERR, "Stopped; %s",
             safe ? "the outputs are safe" : "some outputs did not take their safe values");
    store_close(service->store);
    module_destroy(service->module);
    runtime_release(&service->runtime);
    sd_notify(0, "STATUS=Stopped");
    return EXIT_SUCCESS;
}

int service_run(struct config *config, const struct service_options *options)
{
    struct service service = {
        .options = options,
        .signals = catch_signals(),
        .news_bell = bell_create(),
        .traffic_bell = bell_create(),
    };
    memory_lock_used_pages();
    log_start();
    service.bus = bus_create(&config->serial, service.news_bell, service_commit, &service);

    int status;
    struct error error;
    struct base_settings base;
    enum switch_result result = switches_read_base(config, &base, &error);
    if (result == SWITCH_GOOD) {
        start(&service, config, base);
        serve(&service);
        status = stop(&service);
    } else {
        log_line(LOG_ERR, "%s", error.text);
        config_free(config);
        status = result == SWITCH_INVALID ? EX_CONFIG : EX_UNAVAILABLE;
    }

    bus_destroy(service.bus);
    log_stop();
    close(service.signals);
    close(service.news_bell);
    close(service.traffic_bell);
    return status;
}
