/* The daemon and its points as JSON, as `rtuio status --json` and `rtuio get --json` show them. */
#include <math.h>

#include "daemon/daemon_private.h"
#include "daemon/diagnosis.h"
#include "model/adapter.h"
#include "util/clock.h"

json_t *snapshot_of_event(const struct config *config, const struct point_event *event,
                          const char *fault)
{
    static const char *const kinds[] = {"input",  "output", "setting",  "command", "counter",
                                        "system", "system", "variable", "logic"};
    const struct point_config *point = &config->points[event->index];
    bool output = point->kind == POINT_OUTPUT;
    return json_pack("{so ss ss so so so so so sb so so sb so ss? so so}", "name",
                     json_text(point->name), "adapter", point->adapter->name, "kind",
                     kinds[point->kind], "value", json_from_number(event->value), "unit",
                     json_text(point->unit), "raw", json_from_number(event->raw), "min",
                     json_from_number(point->min), "max", json_from_number(point->max), "good",
                     event->quality == 0, "quality", quality_to_json(event->quality), "age_ms",
                     json_from_number(round(event->age_s * 1000)), "forced", event->forced, "fault",
                     json_text(fault[0] ? fault : NULL), "claim",
                     output ? claim_names[event->claim] : NULL, "confirmed",
                     output ? json_boolean(event->confirmed) : json_null(), "target",
                     json_from_number(output ? event->target : NAN));
}

json_t *snapshot_of_point(struct daemon *daemon, size_t index)
{
    char fault[sizeof(struct error)];
    json_t *logic = json_object();
    const struct core *core = core_lock(daemon->threads);
    struct point_event event = point_event_of(core, index, clock_now());
    snprintf(fault, sizeof fault, "%s",
             core_fault_of(core, index) ? core_fault_of(core, index) : "");
    core_explain(core, index, event.time_ns, logic);
    core_unlock(daemon->threads);
    json_t *point = snapshot_of_event(daemon->config, &event, fault);
    json_object_update(point, logic);
    json_decref(logic);
    return point;
}

static const char *source_of(struct daemon *daemon, enum setting setting, int value)
{
    const struct config *config = daemon->config;
    if (daemon->init_held && value == config_line_settings(config).values[setting])
        return "config, as INIT was held";
    if (value != daemon->base.line.values[setting])
        return "bus";
    if (setting == SETTING_ADDRESS && daemon->base.from_switch)
        return "address switch";
    return config->given[setting] ? "config" : "default";
}

static json_t *describe_settings(struct daemon *daemon, const struct line_settings *line)
{
    json_t *settings = json_object();
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        int value = line->values[setting];
        json_t *shown =
            setting == SETTING_FRAMING ? json_string(line_framing_name(line)) : json_integer(value);
        json_object_set_new(settings, setting_names[setting],
                            json_pack("{so ss}", "value", shown, "source",
                                      source_of(daemon, (enum setting)setting, value)));
    }
    return settings;
}

static json_t *describe_counters(const struct traffic_counts *counts)
{
    json_t *counters = json_object();
    for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
        json_object_set_new(counters, verdict_names[verdict],
                            json_integer((json_int_t)counts->frames[verdict]));
    json_object_set_new(counters, "exception", json_integer((json_int_t)counts->exceptions));
    return counters;
}

/* The counters are those that function 08 reads, so they wrap and a master can clear them. */
static json_t *describe_units(const struct image *image, const struct diagnostics *diagnostics)
{
    const struct config *config = image->config;
    json_t *units = json_array();
    for (const struct unit_config *unit = config->units; unit < config->units + config->unit_count;
         unit++) {
        const struct diagnostics *own = &diagnostics[unit->address];
        json_array_append_new(
            units,
            json_pack("{si si si sb}", "address",
                      unit->address == MAIN_UNIT ? image->status.line.address : unit->address,
                      "requests", own->counters[COUNTER_SERVER_MESSAGES], "exceptions",
                      own->counters[COUNTER_EXCEPTIONS], "listen_only", own->listen_only));
    }
    return units;
}

json_t *snapshot_of_watchdog(struct core *core)
{
    const struct modbus_config *modbus = &core->image.config->modbus;
    json_t *sources = json_array();
    for (int source = 0; source < SOURCE_COUNT; source++) {
        if (modbus->watchdog_fed_by >> source & 1U)
            json_array_append_new(sources, json_string(source_names[source]));
    }
    /* The scan has then tripped the outputs, and no request has come since. */
    bool has_run_out = core->watchdog == WATCHDOG_EXPIRED &&
                       published_watchdog(&core->published).state == WATCHDOG_EXPIRED;
    return json_pack("{si sb si sb so}", "timeout_ms", modbus->watchdog_ms, "tripped",
                     core->image.status.tripped, "trips", (int)core->image.status.trips, "run_out",
                     has_run_out, "fed_by", sources);
}

static void add_leaving_output(void *list, const struct problem *problem)
{
    if (problem->kind != PROBLEM_NOT_UNDONE)
        json_array_append_new(
            list, json_pack("{so so ss sb sb so}", "name", json_text(problem->name), "hardware",
                            json_text(problem->channel), "claim", claim_names[CLAIM_RELEASE],
                            "confirmed", false, "given_up", problem->kind == PROBLEM_ABANDONED,
                            "fault", json_text(problem->fault)));
}

static json_t *describe_points(struct daemon *daemon, const json_t *wanted)
{
    json_t *points = json_array();
    for (size_t i = 0; i < daemon->config->point_count; i++) {
        if (!wanted || json_object_get(wanted, daemon->config->points[i].name))
            json_array_append_new(points, snapshot_of_point(daemon, i));
    }
    return points;
}

json_t *snapshot_of_daemon(struct daemon *daemon, const json_t *wanted)
{
    const struct config *config = daemon->config;
    struct traffic_counts counts = traffic_get_counts(bus_traffic(daemon->bus));
    int64_t now_ns = clock_now();
    char description[1024];
    bool serving = bus_describe(daemon->bus, description, sizeof description);

    struct diagnostics diagnostics[UNITS_MAX];
    bus_get_diagnostics(daemon->bus, diagnostics);

    json_t *leaving = json_array();
    struct core *core = core_lock(daemon->threads);
    struct module_status status = core->image.status;
    json_t *watchdog = snapshot_of_watchdog(core);
    json_t *units = describe_units(&core->image, diagnostics);
    json_t *unit_findings = diagnose_units(&core->image, diagnostics);
    json_t *output_findings = diagnose_outputs(core);
    core_visit_problems(core, add_leaving_output, leaving);
    core_unlock(daemon->threads);
    json_t *diagnosis =
        serving ? diagnose_line(config, &status.line, &counts, now_ns) : json_array();
    json_t *tcp_finding = tcp_diagnose(daemon->tcp);
    if (tcp_finding)
        json_array_append_new(diagnosis,
                              json_pack("{ss so}", "code", "other_framing", "text", tcp_finding));
    json_array_extend(diagnosis, unit_findings);
    json_array_extend(diagnosis, output_findings);
    json_decref(unit_findings);
    json_decref(output_findings);
    json_t *warning;
    JSON_EACH(warning, daemon->warnings)
        json_array_append_new(diagnosis,
                              json_pack("{ss so}", "code", "warning", "text",
                                        json_format("%s: %s", json_text_at(warning, "subject"),
                                                    json_text_at(warning, "warning"))));

    json_t *points = describe_points(daemon, wanted);
    int64_t refused_ns = counts.last_refused.length ? counts.last_refused.time_ns : 0;
    return json_pack(
        "{ss so so sb so so so so so so so so so so so sb ss? so ss}", "version", RTUIO_VERSION,
        "config", json_text(daemon->options->config_path), "port",
        json_text(config->serial.device ? description : NULL), "serving", serving, "uptime_s",
        json_from_number(floor(to_seconds(now_ns - status.started_ns))), "settings",
        describe_settings(daemon, &status.line), "watchdog", watchdog, "counters",
        describe_counters(&counts), "last_request_s", json_age(counts.last_request_ns, now_ns),
        "last_exception_s", json_age(refused_ns, now_ns), "diagnosis", diagnosis, "tcp",
        tcp_describe(daemon->tcp), "devices", threads_describe_devices(daemon->threads), "points",
        points, "leaving", leaving, "simulation", daemon->options->simulate != NULL, "master_port",
        daemon->options->master_port, "units", units, "protocol",
        protocol_names[config->serial.protocol]);
}
