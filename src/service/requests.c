/* What a client can ask on the control socket. An answer with "errors" is a refusal. */
#include <math.h>

#include "base/clock.h"
#include "base/text.h"
#include "model/adapter.h"
#include "service/running.h"

static size_t find_point(const struct config *config, const char *name, struct report *report)
{
    const char *similar = NULL;
    for (size_t i = 0; i < config->point_count; i++) {
        if (text_equal(config->points[i].name, name))
            return i;
        if (!similar && text_resembles(name, config->points[i].name))
            similar = config->points[i].name;
    }
    if (similar)
        report_add(report, "no point is called \"%s\" (did you mean \"%s\"?)", name, similar);
    else
        report_add(report, "no point is called \"%s\"; `rtuio get` lists them", name);
    return NO_POINT;
}

static json_t *handle_get(struct service *service, const json_t *request, struct report *report)
{
    size_t index = find_point(config_of(service), json_text_at(request, "point"), report);
    return index == NO_POINT ? NULL : snapshot_of_point(service, index);
}

static bool write_point(struct service *service, size_t index, double value, struct error *error)
{
    const struct point_config *point = &config_of(service)->points[index];
    struct image *image = module_image(service->module);
    struct module_status status = image_status(image);
    struct change change;
    change_clear(&change);
    if (point->kind == POINT_LINE)
        return fail(error, "is a setting of the line; edit the config and reload");
    if (point->access != ACCESS_WRITE)
        return fail(error, "is read-only; of the inputs, only `sim` ones can be set");
    if (!(value >= point->min && value <= point->max))
        return fail(error, "takes a number from %.10g to %.10g", point->min, point->max);
    if (!change_add(&change, image, index, value, &status))
        return fail(error, "does not take %.10g", value);
    if (!service_commit(service, &change))
        return fail(error, "was not set: the hardware or the disk refused; the log says why");

    /* An output that is set by hand while no master polls must not stay there for ever. */
    if (point->kind == POINT_OUTPUT)
        image_note_request(image, clock_now());
    return true;
}

/* NAN for "auto", which gives a `sim` input its own signal back. */
static double requested_value(const json_t *request, const struct point_config *point)
{
    const char *word = json_text_at(request, "value");
    if (text_equal(word, "on"))
        return isfinite(point->max) ? point->max : 1;
    if (text_equal(word, "off"))
        return isfinite(point->min) ? point->min : 0;
    return json_figure_at(request, "value");
}

static json_t *handle_set(struct service *service, const json_t *request, struct report *report)
{
    const struct config *config = config_of(service);
    size_t index = find_point(config, json_text_at(request, "point"), report);
    if (index == NO_POINT)
        return NULL;

    struct error error;
    const struct point_config *point = &config->points[index];
    double value = requested_value(request, point);
    if (point->access == ACCESS_FORCE ? !module_force(service->module, index, value, &error)
                                      : !write_point(service, index, value, &error)) {
        report_add(report, "\"%s\" %s", point->name, error.text);
        return NULL;
    }
    if (log_limit_allows(&service->set_limit, "rtuio set", clock_now()) && !isnan(value))
        log_line(LOG_NOTICE, "point \"%s\" is set to %.10g by `rtuio set`", point->name, value);
    json_t *answer = snapshot_of_point(service, index);
    if (point->kind == POINT_OUTPUT && point->failsafe.word != FAILSAFE_HOLD)
        json_object_set_new(answer, "watchdog_ms", json_integer(config->modbus.watchdog_ms));
    return answer;
}

json_t *service_handle_request(void *context, const json_t *request, bool *subscribe)
{
    struct service *service = context;
    const char *name = json_text_at(request, "request");
    struct report report = {0};
    json_t *answer = NULL;
    if (text_equal(name, "status"))
        answer = snapshot_of_service(service);
    else if (text_equal(name, "get"))
        answer = handle_get(service, request, &report);
    else if (text_equal(name, "set"))
        answer = handle_set(service, request, &report);
    else if (text_equal(name, "reload"))
        service_reload(service, &report);
    else if (text_equal(name, "monitor"))
        *subscribe = true;
    else
        report_add(&report, "the daemon does not know this request; restart it after an upgrade");

    /* Before the answer, so that a monitor that has its answer misses nothing. */
    if (*subscribe)
        traffic_tap(bus_traffic(service->bus), true, service->traffic_bell);
    if (report.errors)
        answer = json_pack("{so}", "errors", report_to_json(&report));
    report_release(&report);
    return answer ? answer : json_object();
}
