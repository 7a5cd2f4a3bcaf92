/*
 * Puts a prepared config in force, at the start and on a reload. The bus keeps running through a
 * reload unless its own settings change.
 */
#include <string.h>

#include "daemon/daemon_private.h"
#include "daemon/preparation.h"
#include "util/clock.h"

/* While the INIT switch is held, the config's address overrides even the address switch. */
static struct line_settings line_for_init(const struct config *config, struct line_settings base)
{
    if (config->modbus.address != UNSET)
        base.address = config->modbus.address;
    return base;
}

static void take_warnings(struct daemon *daemon, json_t *warnings)
{
    json_t *warning;
    json_decref(daemon->warnings);
    daemon->warnings = json_incref(warnings);
    JSON_EACH(warning, warnings)
        log_line(LOG_WARNING, "%s: %s", json_text_at(warning, "subject"),
                 json_text_at(warning, "warning"));
}

/* Hands the config to the core. Returns false if the daemon is already stopping. */
static bool commit(struct daemon *daemon, struct preparation *preparation)
{
    struct reload *reload = &preparation->reload;
    struct line_settings init_line = line_for_init(reload->config, preparation->base.line);
    reload->base = preparation->base.line;
    reload->fixed_line = daemon->init_held ? &init_line : NULL;
    struct core *core = core_lock(daemon->threads);
    bool stopping = core->stopping;
    if (!stopping)
        core_commit_reload(core, preparation->plan, clock_now());
    core_unlock(daemon->threads);
    reload->fixed_line = NULL;
    if (stopping)
        return false;
    threads_start_workers(daemon->threads);
    daemon->config = reload->config;
    daemon->base = preparation->base;
    take_warnings(daemon, preparation->warnings);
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

/* Takes over the outputs that an earlier process left, and records them with the new config. */
static void take_over(struct daemon *daemon, const struct config *config)
{
    struct runtime *runtime = &daemon->runtime;
    struct report report = {0};
    struct error error;
    struct config *last = runtime_load_config(runtime, &report);
    uint64_t number = daemon_release_leftover_outputs(runtime, daemon->threads, last, &report);
    report_log(&report);
    report_release(&report);
    if ((last && !runtime_record_outgoing(runtime, last, number, &error)) ||
        !runtime_record_config(runtime, config, &error))
        log_line(LOG_ERR, "%s", error.text);
}

bool daemon_apply_first_config(struct daemon *daemon, struct config *config,
                               struct base_settings base, struct error *error)
{
    struct preparation preparation = {.base = base};
    bool prepared = preparation_make(&preparation, daemon->threads, NULL, config, error);
    if (prepared) {
        take_over(daemon, config);
        resume_runtime_state(daemon);
        if (!prepare_runtime_state(daemon, &preparation.reload, error))
            log_line(LOG_ERR, "%s", error->text);
        runtime_files_finish(&daemon->runtime_files, commit(daemon, &preparation));
    }
    preparation_release(&preparation);
    return prepared;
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

static bool swap_config(struct daemon *daemon, struct preparation *preparation, struct error *error)
{
    const struct reload *reload = &preparation->reload;
    struct line_settings line = preparation->base.line;
    bool restart = needs_bus_restart(daemon, reload->config, &line);
    if (restart && !bus_stop(daemon->bus)) {
        daemon->stopping = daemon->bus_hung = true;
        return fail(error, "the bus thread hangs");
    }
    bool accepted = !restart || bus_reconfigure(daemon->bus, &reload->config->serial, &line, error);
    if (accepted) {
        daemon_publish_removals(daemon, reload->config);
        accepted = commit(daemon, preparation) || fail(error, "the daemon is stopping");
        bus_forget_removed_units(daemon->bus);
        traffic_clear_recent(bus_traffic(daemon->bus));
    }
    if (restart)
        bus_start(daemon->bus, daemon->threads);
    daemon_open_tcp(daemon);
    return accepted;
}

/*
 * Records both configs first, so that `make-safe` finds the outputs of both after a crash at any
 * step.
 */
bool daemon_apply_reload(struct daemon *daemon, struct preparation *preparation,
                         struct error *error)
{
    struct runtime *runtime = &daemon->runtime;
    uint64_t number = core_config_number(core_lock(daemon->threads));
    core_unlock(daemon->threads);
    if (!runtime_record_outgoing(runtime, daemon->config, number, error) ||
        !runtime_record_config(runtime, preparation->reload.config, error))
        return false;
    bool accepted = prepare_runtime_state(daemon, &preparation->reload, error) &&
                    swap_config(daemon, preparation, error);
    runtime_files_finish(&daemon->runtime_files, accepted);
    if (!accepted)
        runtime_record_config(runtime, daemon->config, &(struct error){""});
    return accepted;
}
