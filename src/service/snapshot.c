/* The daemon as `rtuio status --json` shows it. */
#include <math.h>

#include "base/clock.h"
#include "model/adapter.h"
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

json_t *snapshot_of_point(struct service *service, size_t index)
{
    static const char *const kinds[] = {"input",   "output", "setting", "command",
                                        "counter", "system", "system"};
    const struct point_config *config = &config_of(service)->points[index];
    struct point_view view;
    module_view_point(service->module, index, clock_now(), &view);
    return json_pack("{so ss ss so so so so so sb so so sb so}", "name", json_text(config->name),
                     "adapter", config->adapter->name, "kind", kinds[config->kind], "value",
                     json_figure(view.usable ? view.value : NAN), "unit", json_text(config->unit),
                     "raw", json_figure(view.raw), "min", json_figure(config->min), "max",
                     json_figure(config->max), "good", view.quality == 0, "quality",
                     quality_words(view.quality), "age_ms", json_figure(round(view.age_s * 1000)),
                     "forced", view.forced, "fault", json_text(view.fault[0] ? view.fault : NULL));
}

static const char *source_of(struct service *service, enum setting setting, int value)
{
    const struct config *config = config_of(service);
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

json_t *snapshot_of_service(struct service *service)
{
    const struct config *config = config_of(service);
    struct module_status status = image_status(module_image(service->module));
    struct tally tally = traffic_tally(bus_traffic(service->bus));
    int64_t now_ns = clock_now();
    char description[1024];
    bool serving = bus_describe(service->bus, description, sizeof description);

    json_t *points = json_array();
    for (size_t i = 0; i < config->point_count; i++)
        json_array_append_new(points, snapshot_of_point(service, i));
    double quiet_s = tally.last_request_ns ? to_seconds(now_ns - tally.last_request_ns) : NAN;
    return json_pack("{ss so so sb so so s{si sb si} so so so so so so}", "version", RTUIO_VERSION,
                     "config", json_text(service->options->config_path), "port",
                     json_text(config->serial.device ? description : NULL), "serving", serving,
                     "uptime_s", json_figure(floor(to_seconds(now_ns - status.started_ns))),
                     "settings", describe_settings(service, &status.line), "watchdog", "timeout_ms",
                     config->modbus.watchdog_ms, "tripped", status.tripped, "trips",
                     (int)status.trips, "counters", describe_counters(&tally), "last_request_s",
                     json_figure(round(quiet_s * 1000) / 1000), "diagnosis",
                     serving ? diagnose(config, &status, &tally, now_ns) : json_array(), "tcp",
                     tcp_describe(service->tcp), "devices",
                     module_describe_devices(service->module), "points", points);
}
