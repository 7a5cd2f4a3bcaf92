/* The daemon as `rtuio status --json` shows it. */
#include <math.h>

#include "base/clock.h"
#include "base/text.h"
#include "model/adapter.h"
#include "model/scaling.h"
#include "points/records.h"
#include "service/diagnosis.h"
#include "service/running.h"

static json_t *quality_words(unsigned quality)
{
    static const char *const words[] = {"stale",      "fault",      "under range",
                                        "over range", "wire break", "tripped"};
    json_t *list = json_array();
    for (size_t bit = 0; bit < LENGTH(words); bit++) {
        if (quality & 1U << bit)
            json_array_append_new(list, json_string(words[bit]));
    }
    return list;
}

json_t *snapshot_of_news(const struct config *config, const struct point_news *news,
                         const char *fault)
{
    static const char *const kinds[] = {"input",   "output", "setting", "command",
                                        "counter", "system", "system"};
    const struct point_config *point = &config->points[news->index];
    bool output = point->kind == POINT_OUTPUT;
    return json_pack(
        "{so ss ss so so so so so sb so so sb so ss? so so}", "name", json_text(point->name),
        "adapter", point->adapter->name, "kind", kinds[point->kind], "value",
        json_figure(news->value), "unit", json_text(point->unit), "raw", json_figure(news->raw),
        "min", json_figure(point->min), "max", json_figure(point->max), "good", news->quality == 0,
        "quality", quality_words(news->quality), "age_ms", json_figure(round(news->age_s * 1000)),
        "forced", news->forced, "fault", json_text(fault[0] ? fault : NULL), "claim",
        output ? claim_names[news->claim] : NULL, "confirmed",
        output ? json_boolean(news->confirmed) : json_null(), "target",
        json_figure(output ? news->target : NAN));
}

json_t *snapshot_of_point(struct service *service, size_t index)
{
    char fault[sizeof(struct error)];
    const struct core *core = module_lock(service->module);
    struct point_news news = bulletin_view(core, index, clock_now());
    snprintf(fault, sizeof fault, "%s",
             core_fault_of(core, index) ? core_fault_of(core, index) : "");
    module_unlock(service->module);
    return snapshot_of_news(service->config, &news, fault);
}

static const char *source_of(struct service *service, enum setting setting, int value)
{
    const struct config *config = service->config;
    if (service->init_held && value == config_line_settings(config).values[setting])
        return "config, as INIT was held";
    if (value != service->base.line.values[setting])
        return "bus";
    if (setting == SETTING_ADDRESS && service->base.from_switch)
        return "address switch";
    return config->given[setting] ? "config" : "default";
}

static json_t *describe_settings(struct service *service, const struct line_settings *line)
{
    json_t *settings = json_object();
    for (int setting = 0; setting < SETTING_COUNT; setting++) {
        int value = line->values[setting];
        json_t *shown =
            setting == SETTING_FRAMING ? json_string(framing_names[value]) : json_integer(value);
        json_object_set_new(settings, setting_names[setting],
                            json_pack("{so ss}", "value", shown, "source",
                                      source_of(service, (enum setting)setting, value)));
    }
    return settings;
}

static json_t *describe_counters(const struct tally *tally)
{
    json_t *counters = json_object();
    for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
        json_object_set_new(counters, verdict_names[verdict],
                            json_integer((json_int_t)tally->frames[verdict]));
    json_object_set_new(counters, "exception", json_integer((json_int_t)tally->exceptions));
    return counters;
}

static json_t *describe_watchdog(const struct core *core)
{
    const struct modbus_config *modbus = &core->image.config->modbus;
    json_t *sources = json_array();
    for (int source = 0; source < SOURCE_COUNT; source++) {
        if (modbus->watchdog_fed_by >> source & 1U)
            json_array_append_new(sources, json_string(source_names[source]));
    }
    return json_pack("{si sb si sb so}", "timeout_ms", modbus->watchdog_ms, "tripped",
                     core->image.status.tripped, "trips", (int)core->image.status.trips, "run_out",
                     core->watchdog == WATCHDOG_RUN_OUT, "fed_by", sources);
}

static bool is_digital(const struct point_config *point)
{
    if (!point_has_device(point))
        return false;
    const struct driver *driver = point->driver;
    if (driver->unit_range)
        return !text_equal(point->adapter->name, "pwm");
    /* A bit in memory rounds what lies between its states. */
    return driver->accepts && driver->accepts(point, 1) && !driver->accepts(point, 2) &&
           (text_equal(point->adapter->name, "memory") || !driver->accepts(point, 0.5));
}

/* The last raw value that an output takes, going down (-1) or up (1). NAN if no end is known. */
static double raw_end(const struct point_config *point, double direction)
{
    if (point->kind != POINT_OUTPUT)
        return NAN;
    if (point->driver->unit_range)
        return direction > 0;
    double taken = scale_to_raw(&point->curve, point->initial);
    double refused = direction * 1e12;
    if (!point->driver->accepts || point->driver->accepts(point, refused))
        return NAN;
    /* From the end of the range, so that a gap within it is not taken for the end. */
    double ends[] = {scale_to_raw(&point->curve, point->min),
                     scale_to_raw(&point->curve, point->max)};
    for (size_t i = 0; i < LENGTH(ends); i++) {
        if (isfinite(ends[i]) && (ends[i] - taken) * direction > 0 &&
            point->driver->accepts(point, ends[i]))
            taken = ends[i];
    }
    for (int i = 0; i < 100; i++) {
        double middle = (taken + refused) / 2;
        *(point->driver->accepts(point, middle) ? &taken : &refused) = middle;
    }
    /* Without what is only rounded to the end: half a count in memory, a millionth elsewhere. */
    double slack = text_equal(point->adapter->name, "memory") ? 0.51 : 1e-12 + fabs(taken) * 2e-6;
    double whole = trunc(taken) + 0.0;
    return fabs(taken - whole) <= slack ? whole : taken - direction * slack;
}

static json_t *describe_detail(const struct core *core, size_t index)
{
    const struct point_config *config = &core->image.config->points[index];
    const struct point *point = core->image.points[index];
    bool output = config->kind == POINT_OUTPUT;
    bool sampled = point->expires_ns && point->expires_ns != NEVER;
    double kept = core->channels[index]->kept;
    double saved = config->keeping != KEEP_OUTPUT ? NAN : isnan(kept) ? config->initial : kept;
    json_t *curve = json_array();
    for (size_t i = 0; i < config->curve.count; i++)
        json_array_append_new(curve, json_pack("[oo]", json_figure(config->curve.items[i].x),
                                               json_figure(config->curve.items[i].y)));
    return json_pack(
        "{so sb so so so si sI sI sI so so so so so}", "hardware", json_text(config->channel),
        "digital", is_digital(config), "curve", curve, "raw_low", json_figure(raw_end(config, -1)),
        "raw_high", json_figure(raw_end(config, 1)), "period_ms", config->period_ms, "sampled_ns",
        (json_int_t)(sampled ? point->expires_ns - config->stale_ms * NS_PER_MS : 0), "started_ns",
        (json_int_t)core->image.status.started_ns, "loaded_ns", (json_int_t)core->adopted_ns,
        "target", json_figure(output ? point->value : NAN), "initial",
        json_figure(output ? config->initial : NAN), "failsafe",
        json_figure(output_has_safe_value(config) ? config->failsafe.number : NAN), "saved",
        json_figure(saved), "watchdog", describe_watchdog(core));
}

/* For `rtuio calibrate`. Under one lock, so that a sample and its time belong together. */
json_t *snapshot_in_detail(struct service *service, size_t index)
{
    const struct core *core = module_lock(service->module);
    struct point_news news = bulletin_view(core, index, clock_now());
    const char *fault = core_fault_of(core, index);
    json_t *answer = snapshot_of_news(service->config, &news, fault ? fault : "");
    json_object_set_new(answer, "detail", describe_detail(core, index));
    module_unlock(service->module);
    return answer;
}

static void add_leaver(void *list, enum concern concern, const struct config *config,
                       const struct point_config *point, const char *fault)
{
    if (concern != CONCERN_NOT_PUT_BACK)
        json_array_append_new(list,
                              json_pack("{so so ss sb sb so}", "name", json_text(point->name),
                                        "hardware", json_text(point->channel), "claim",
                                        claim_names[CLAIM_LEAVING], "confirmed", false, "given_up",
                                        concern == CONCERN_ABANDONED, "fault", json_text(fault)));
}

json_t *snapshot_of_service(struct service *service)
{
    const struct config *config = service->config;
    struct tally tally = traffic_tally(bus_traffic(service->bus));
    int64_t now_ns = clock_now();
    char description[1024];
    bool serving = bus_describe(service->bus, description, sizeof description);

    json_t *leaving = json_array();
    const struct core *core = module_lock(service->module);
    struct module_status status = core->image.status;
    json_t *watchdog = describe_watchdog(core);
    json_t *of_outputs = diagnose_outputs(core);
    core_visit_concerns(core, add_leaver, leaving);
    module_unlock(service->module);
    json_t *diagnosis =
        serving ? diagnose_line(config, &status.line, &tally, now_ns) : json_array();
    json_array_extend(diagnosis, of_outputs);
    json_decref(of_outputs);
    json_t *warning;
    JSON_EACH(warning, service->warnings)
        json_array_append_new(diagnosis,
                              json_pack("{ss so}", "code", "warning", "text",
                                        json_format("%s: %s", json_text_at(warning, "subject"),
                                                    json_text_at(warning, "warning"))));

    json_t *points = json_array();
    for (size_t i = 0; i < config->point_count; i++)
        json_array_append_new(points, snapshot_of_point(service, i));
    double quiet_s = tally.last_request_ns ? to_seconds(now_ns - tally.last_request_ns) : NAN;
    return json_pack(
        "{ss so so sb so so so so so so so so so so}", "version", RTUIO_VERSION, "config",
        json_text(service->options->config_path), "port",
        json_text(config->serial.device ? description : NULL), "serving", serving, "uptime_s",
        json_figure(floor(to_seconds(now_ns - status.started_ns))), "settings",
        describe_settings(service, &status.line), "watchdog", watchdog, "counters",
        describe_counters(&tally), "last_request_s", json_figure(round(quiet_s * 1000) / 1000),
        "diagnosis", diagnosis, "tcp", tcp_describe(service->tcp), "devices",
        module_describe_devices(service->module), "points", points, "leaving", leaving);
}
