/*
 * The course of a reload, on the main thread, which waits for none of it:
 *
 *   idle --a request--> loading, on another thread --applied--> settling --> idle
 *                          +----------------refused---------------------------^
 *
 * A request is served by the first reload that begins after it, so it gets the file as it was then
 * or later. Requests that arrive during one reload share the next.
 */
#include "daemon/background_load.h"
#include "daemon/daemon_private.h"
#include "util/clock.h"

/* How long the answer to a reload waits for first readings, and for removed outputs to be safe. */
#define SETTLE_NS (500 * NS_PER_MS)

static void conclude(struct daemon *daemon, struct report *report)
{
    json_t *answer;
    daemon_note_status(daemon);
    if (report->errors) {
        report_log(report);
        log_line(LOG_ERR, "The reload failed; the old config stays in force");
        answer = json_pack("{so}", "errors", report_to_json(report));
    } else {
        log_line(LOG_INFO, "Reloaded %s", daemon->options->config_path);
        answer = json_pack("{sO?}", "warnings", daemon->warnings);
    }
    for (size_t i = 0; i < CONTROL_CLIENTS_MAX; i++) {
        const struct control_client *client = &daemon->control.clients[i];
        if (client->reload_number == daemon->reloads.begun)
            control_answer(&daemon->control, client->id, json_incref(answer));
    }
    json_decref(answer);
    report_release(report);
}

static void begin(struct daemon *daemon)
{
    struct reloads *reloads = &daemon->reloads;
    struct error error = {"this rtuio has no config file to reload"};
    reloads->is_wanted = false;
    reloads->begun++;
    if (daemon->options->config_path)
        reloads->load = background_load_start(daemon->options, daemon->threads, daemon->config,
                                              daemon->wakeups.loaded, &error);
    if (reloads->load)
        return;
    struct report report = {0};
    report_add(&report, "%s", error.text);
    conclude(daemon, &report);
}

void daemon_request_reload(struct daemon *daemon, struct control_client *client)
{
    daemon->reloads.is_wanted = true;
    if (client)
        client->reload_number = daemon->reloads.begun + 1;
}

void daemon_finish_load(struct daemon *daemon)
{
    struct reloads *reloads = &daemon->reloads;
    struct report report = {0};
    struct error error;
    struct preparation *preparation = background_load_finish(reloads->load, &report);
    if (preparation && !daemon_apply_reload(daemon, preparation, &error))
        report_add(&report, "%s: %s", daemon->options->config_path, error.text);
    background_load_free(reloads->load);
    reloads->load = NULL;
    if (report.errors)
        conclude(daemon, &report);
    else
        reloads->settled_by_ns = clock_now() + SETTLE_NS;
}

int64_t daemon_advance_reloads(struct daemon *daemon, int64_t now_ns)
{
    struct reloads *reloads = &daemon->reloads;
    if (reloads->settled_by_ns) {
        bool is_settled = core_is_settled(core_lock(daemon->threads));
        core_unlock(daemon->threads);
        if (!is_settled && now_ns < reloads->settled_by_ns)
            return reloads->settled_by_ns; /* or sooner, as the core signals its status */
        reloads->settled_by_ns = 0;
        conclude(daemon, &(struct report){0});
    }
    if (reloads->is_wanted && !reloads->load)
        begin(daemon);
    return NEVER;
}

void daemon_cancel_reload(struct daemon *daemon)
{
    if (daemon->reloads.load)
        background_load_cancel(daemon->reloads.load);
    daemon->reloads.load = NULL;
}
