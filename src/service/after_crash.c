/* What a daemon that was killed could not do for itself. */
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/thread.h"
#include "link/port.h"
#include "points/module.h"
#include "service/runtime.h"
#include "service/service.h"

#define SAFE_WAIT_NS (4 * NS_PER_S)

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

/* Takes over the config. */
static bool drive_safe_values(struct config *config, const char *state_folder)
{
    int bell = bell_create();
    struct module *module = module_create(config, bell, clock_now());
    struct image *image = module_image(module);
    for (size_t i = 0; i < config->point_count; i++) {
        const struct point_config *point = &config->points[i];
        if (point->kind == POINT_OUTPUT && point->failsafe.word != FAILSAFE_HOLD)
            point_start_at(&image->points[i], point->failsafe.number);
        else
            module_exclude(module, i);
    }
    module_start(module, state_folder);
    bool safe = module_settle(module, clock_now() + SAFE_WAIT_NS) &&
                image_status(image).faulted_points == 0;
    module_destroy(module);
    close(bell);
    return safe;
}

int service_make_safe(const struct folders *folders)
{
    struct runtime runtime;
    struct error error;
    if (!runtime_claim(&runtime, folders->runtime, &error)) {
        log_line(LOG_ERR, "%s", error.text);
        return EXIT_FAILURE;
    }

    struct report report = {0};
    struct config *config = runtime_load_config(&runtime, &report);
    bool safe = report.errors == 0;
    report_log(&report);
    report_release(&report);
    if (config) {
        safe = lower_driver_enable(config);
        safe &= drive_safe_values(config, folders->state);
        log_line(safe ? LOG_NOTICE : LOG_ERR, "The daemon did not stop cleanly; %s",
                 safe ? "DE is low and the outputs are safe now"
                      : "not everything could be made safe");
    }
    if (safe)
        runtime_forget_config(&runtime);
    runtime_release(&runtime);
    return safe ? EXIT_SUCCESS : EXIT_FAILURE;
}
