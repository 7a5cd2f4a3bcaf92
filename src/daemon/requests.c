/*
 * Dispatches the requests that come through the two sockets. An answer with "errors" is a refusal.
 */
#include "daemon/daemon_private.h"
#include "daemon/grants.h"
#include "util/str.h"

static json_t *handle_get(struct daemon *daemon, const json_t *request, struct report *report)
{
    size_t index = daemon_find_point(daemon->config, json_text_at(request, "point"), report);
    if (index == NO_POINT)
        return NULL;
    return json_is_true(json_object_get(request, "detail")) ? snapshot_in_detail(daemon, index)
                                                            : snapshot_of_point(daemon, index);
}

static bool is_forbidden(const struct daemon *daemon, const json_t *request,
                         const struct control_client *client)
{
    const char *name = json_text_at(request, "request");
    if (client->socket_kind == SOCKET_CONTROL)
        return false;
    if (str_equal(name, "set"))
        return !grant_allows(daemon->runtime.path, json_text_at(request, "by"), client->fd,
                             json_text_at(request, "point"));
    return str_equal(name, "reload");
}

json_t *daemon_handle_request(void *context, const json_t *request, struct control_client *client)
{
    struct daemon *daemon = context;
    const char *name = json_text_at(request, "request");
    struct report report = {0};
    json_t *answer = NULL;
    if (is_forbidden(daemon, request, client)) {
        report_add(&report,
                   "the group " VIEW_GROUP " may only look; that takes root or the group rtuio");
    } else if (str_equal(name, "status")) {
        answer = snapshot_of_daemon(daemon, json_object_get(request, "only"));
    } else if (str_equal(name, "get")) {
        answer = handle_get(daemon, request, &report);
    } else if (str_equal(name, "map")) {
        answer = live_map_of(daemon, request);
    } else if (str_equal(name, "set")) {
        answer = daemon_begin_write(daemon, request, client->id, &report);
    } else if (str_equal(name, "watch")) {
        answer = daemon_begin_watch(daemon, request, client, &report);
    } else if (str_equal(name, "reload")) {
        daemon_request_reload(daemon, client);
    } else if (str_equal(name, "monitor")) {
        /*
         * Start capturing before the answer is sent, so that the monitor misses no frame after it.
         */
        traffic_set_capture(bus_traffic(daemon->bus), true, daemon->wakeups.traffic);
        client->subscription = SUBSCRIPTION_FRAMES;
        answer = json_object();
    } else {
        report_add(&report, "the daemon does not know this request; restart it after an upgrade");
    }

    if (report.errors) {
        json_decref(answer);
        answer = json_pack("{so}", "errors", report_to_json(&report));
    }
    report_release(&report);
    return answer;
}
