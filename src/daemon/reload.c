/*
 * Applies a config, at the start and on a reload. The bus keeps running through a reload unless its
 * own settings change.
 */
#include <string.h>

#include "config/load.h"
#include "daemon/daemon_private.h"
#include "daemon/hazards.h"
#include "daemon/warnings.h"
#include "util/clock.h"

/* How long the answer to a reload waits for first readings, and for removed outputs to be safe. */
#define RELOAD_SETTLE_NS (500 * NS_PER_MS)

/* While the INIT switch is held, the config's address overrides even the address switch. */
static struct line_settings line_for_init(const struct config *config, struct line_settings base)
{
    if (config->modbus.address != UNSET)
        base.address = config->modbus.address;
    return base;
}

static void log_warnings(struct daemon *daemon)
{
    json_t *warning;
    json_decref(daemon->warnings);
    daemon->warnings = warnings_of(daemon->config, true);
    JSON_EACH(warning, daemon->warnings)
        log_line(LOG_WARNING, "%s: %s", json_text_at(warning, "subject"),
                 json_text_at(warning, "warning"));
}

/* Hands the config to the core. Returns false if the daemon is already stopping. */
static bool apply_config(struct daemon *daemon, struct reload *reload, struct base_settings base)
{
    struct line_settings init_line = line_for_init(reload->config, base.line);
    reload->base = base.line;
    reload->fixed_line = daemon->init_held ? &init_line : NULL;
    struct core *core = core_lock(daemon->threads);
    bool stopping = core->stopping;
    if (!stopping)
        core_apply_config(core, reload, clock_now());
    core_unlock(daemon->threads);
    reload->fixed_line = NULL;
    if (stopping)
        return false;
    threads_start_workers(daemon->threads);
    daemon->config = reload->config;
    daemon->base = base;
    return true;
}

static bool prepare_runtime_state(struct daemon *daemon, struct reload *reload, struct error *error)
{
    return runtime_files_prepare(&daemon->runtime_files, persist_runtime_size(reload->config),
                                 &reload->runtime_memory, error);
}

static void resume_runtime_state(struct daemon *daemon)
{
    struct runtime_memory memory =
        runtime_files_open(&daemon->runtime_files, daemon->runtime.copies_dir);
    bool resumed = persist_resume(core_lock(daemon->threads), memory, clock_now());
    core_unlock(daemon->threads);
    if (memory.bytes && !resumed)
        log_line(LOG_ERR, "The blocks' state in %s is damaged, so they start afresh",
                 daemon->runtime.path);
}

void daemon_apply_first_config(struct daemon *daemon, struct config *config,
                               struct base_settings base)
{
    struct arena arena = {0};
    struct report report = {0};
    daemon_release_leftover_outputs(&daemon->runtime, daemon->threads,
                                    runtime_load_config(&daemon->runtime, &report), &report);
    report_log(&report);
    report_release(&report);
    struct error error;
    if (!runtime_record_leaving_outputs(&daemon->runtime, daemon->threads, NULL, &error) ||
        !runtime_record_config(&daemon->runtime, config, &error))
        log_line(LOG_ERR, "%s", error.text);
    struct reload reload = {.config = config, .hardware_ids = hardware_ids_find(config, &arena)};
    resume_runtime_state(daemon);
    if (!prepare_runtime_state(daemon, &reload, &error))
        log_line(LOG_ERR, "%s", error.text);
    runtime_files_finish(&daemon->runtime_files, apply_config(daemon, &reload, base));
    arena_release(&arena);
    log_warnings(daemon);
}

void daemon_open_tcp(struct daemon *daemon)
{
    if (tcp_matches(daemon->tcp, &daemon->config->tcp))
        return;
    tcp_destroy(daemon->tcp);
    daemon->tcp = tcp_create(&daemon->config->tcp, daemon->threads, bus_traffic(daemon->bus),
                             daemon->wakeups.status, daemon->wakeups.tcp);
}

/*
 * Whether the new config changes the port or its settings. Turns `line` from the config's settings
 * into those that will be in force.
 */
static bool needs_bus_restart(struct daemon *daemon, const struct config *config,
                              struct line_settings *line)
{
    const struct core *core = core_lock(daemon->threads);
    *line = daemon->init_held ? line_for_init(config, *line) : persist_line(&core->persist, *line);
    bool same = memcmp(line->values, core->image.status.line.values, sizeof line->values) == 0;
    core_unlock(daemon->threads);
    return !same || !bus_matches(daemon->bus, &config->serial);
}

static bool swap_config(struct daemon *daemon, struct reload *reload, struct base_settings base,
                        struct error *error)
{
    struct line_settings line = base.line;
    bool restart = needs_bus_restart(daemon, reload->config, &line);
    if (restart && !bus_stop(daemon->bus)) {
        daemon->stopping = daemon->bus_hung = true;
        return fail(error, "the bus thread hangs");
    }
    bool accepted = !restart || bus_reconfigure(daemon->bus, &reload->config->serial, &line, error);
    if (accepted) {
        daemon_publish_removals(daemon, reload->config);
        accepted = apply_config(daemon, reload, base) || fail(error, "the daemon is stopping");
        bus_forget_removed_units(daemon->bus);
        traffic_clear_recent(bus_traffic(daemon->bus));
    }
    if (restart)
        bus_start(daemon->bus, daemon->threads);
    daemon_open_tcp(daemon);
    return accepted;
}

/*
 * Changes to a new config. All slow steps come before the bus is stopped, to keep its pause short.
 */
static bool switch_to(struct daemon *daemon, struct config *config, struct error *error)
{
    struct base_settings base;
    if (switches_read_base(config, &base, error) != SWITCH_GOOD)
        return false;
    struct arena arena = {0};
    struct reload reload = {config, hardware_ids_find(config, &arena),
                            .old_hardware_ids = hardware_ids_find(daemon->config, &arena)};

    /*
     * Record both configs first, so that `make-safe` finds the outputs of both after a crash at any
     * step.
     */
    struct runtime *runtime = &daemon->runtime;
    struct error unused;
    bool recorded =
        runtime_record_leaving_outputs(runtime, daemon->threads, daemon->config, error) &&
        runtime_record_config(runtime, config, error);
    bool accepted = recorded && prepare_runtime_state(daemon, &reload, error) &&
                    swap_config(daemon, &reload, base, error);
    runtime_files_finish(&daemon->runtime_files, accepted);
    if (accepted || !recorded || runtime_record_config(runtime, daemon->config, &unused))
        runtime_record_leaving_outputs(runtime, daemon->threads, NULL, &unused);
    arena_release(&arena);
    return accepted;
}

void daemon_reload(struct daemon *daemon, struct report *report)
{
    const char *path = daemon->options->config_path;
    struct config *config = !path                       ? NULL
                            : daemon->options->simulate ? config_load(path, report)
                                                        : hazards_load_config(path, report);
    struct error error;
    if (config && daemon->options->simulate)
        daemon->options->simulate(config, daemon->options->context);
    if (!path) {
        report_add(report, "this rtuio has no config file to reload");
    } else if (config && !switch_to(daemon, config, &error)) {
        report_add(report, "%s: %s", path, error.text);
        config_free(config);
    }

    if (report->errors) {
        report_log(report);
        log_line(LOG_ERR, "The reload failed; the old config stays in force");
    } else {
        log_warnings(daemon);
        threads_await_settled(daemon->threads, clock_now() + RELOAD_SETTLE_NS);
        runtime_record_leaving_outputs(&daemon->runtime, daemon->threads, NULL, &error);
        log_line(LOG_INFO, "Reloaded %s", path);
    }
    daemon_notify_status(daemon, "");
}
