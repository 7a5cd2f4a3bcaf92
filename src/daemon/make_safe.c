/*
 * Makes the outputs safe after a daemon has crashed or been killed: for `rtuio make-safe`, and at
 * the next start.
 */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/threads.h"
#include "daemon/daemon_private.h"
#include "daemon/shutdown.h"
#include "platform/port_users.h"
#include "transport/port.h"
#include "util/clock.h"
#include "util/log.h"
#include "util/thread.h"

static bool lower_driver_enable(const struct config *config)
{
    const struct serial_config *serial = &config->serial;
    struct line_settings line = config_line_settings(config);
    struct error error;
    struct port port;
    port_init(&port);
    /* The kernel drops RTS when a process ends, which is enough unless that means "send". */
    bool lowered = serial->direction.mode == DIRECTION_RTS && serial->direction.pin.active_low
                       ? port_open(&port, serial, &line, &error)
                       : direction_open(&port.direction, &serial->direction, &error);
    port_release(&port);
    if (!lowered)
        log_line(LOG_ERR, "Cannot lower DE: %s", error.text);
    return lowered;
}

/* Returns the config's number. */
static uint64_t release_outputs(struct threads *threads, struct config *config, const bool *chosen)
{
    struct arena arena = {0};
    const struct hardware_id *hardware_ids = hardware_ids_find(config, &arena);
    uint64_t number =
        core_release_outputs(core_lock(threads), config, hardware_ids, chosen, clock_now());
    core_unlock(threads);
    arena_release(&arena);
    return number;
}

uint64_t daemon_release_leftover_outputs(struct runtime *runtime, struct threads *threads,
                                         struct config *config, struct report *report)
{
    size_t forgotten = runtime_load_forgotten_outputs(runtime);
    core_lock(threads)->forgotten_outputs = forgotten;
    core_unlock(threads);

    bool *leaving;
    struct config *earlier_config;
    while ((earlier_config = runtime_load_leaving_outputs(runtime, &leaving, report))) {
        runtime_adopt_leaving_copy(runtime, release_outputs(threads, earlier_config, leaving));
        free(leaving);
    }
    /*
     * The last config in force goes last, so that its safe values win where several configs share
     * hardware.
     */
    return config ? release_outputs(threads, config, NULL) : 0;
}

/* Takes ownership of the config. */
static bool drive_safe_values(struct runtime *runtime, struct config *config, const char *state_dir,
                              struct report *report)
{
    int wakeup_fd = wakeup_create();
    struct threads *threads = threads_create(
        NULL, &(struct state){0}, (struct device_dirs){state_dir, runtime->path}, wakeup_fd);
    core_stop(core_lock(threads), clock_now());
    core_unlock(threads);
    daemon_release_leftover_outputs(runtime, threads, config, report);
    threads_start_workers(threads);
    bool safe = shutdown_await(threads);
    threads_destroy(threads);
    return safe;
}

static bool make_safe(struct runtime *runtime, struct config *config, const char *state_dir,
                      struct report *report)
{
    struct error error;
    if (config->serial.device && port_users_include_daemon(config->serial.device, &error)) {
        log_line(LOG_ERR, "%s; nothing is touched", error.text);
        config_free(config);
        return false;
    }
    bool safe = lower_driver_enable(config);
    safe &= drive_safe_values(runtime, config, state_dir, report) && report->errors == 0;
    log_line(safe ? LOG_NOTICE : LOG_ERR, "The daemon did not stop cleanly; %s",
             safe ? "DE is low and the outputs are safe now" : "not everything could be made safe");
    return safe;
}

int daemon_make_safe(const struct dirs *dirs)
{
    struct runtime runtime;
    struct error error;
    if (access(dirs->runtime, F_OK) != 0 && errno == ENOENT) {
        log_line(LOG_NOTICE, "There is no %s, so no outputs are known of; nothing is touched",
                 dirs->runtime);
        return EXIT_SUCCESS;
    }
    if (runtime_claim(&runtime, dirs->runtime, &error) != RUNTIME_OURS) {
        log_line(LOG_ERR, "%s; nothing is touched", error.text);
        return EXIT_FAILURE;
    }

    log_start();
    struct report report = {0};
    struct config *config = runtime_load_config(&runtime, &report);
    bool safe = config ? make_safe(&runtime, config, dirs->state, &report) : report.errors == 0;
    report_log(&report);
    report_release(&report);
    if (safe)
        runtime_delete_copies(&runtime);
    runtime_release(&runtime);
    log_stop();
    return safe ? EXIT_SUCCESS : EXIT_FAILURE;
}
