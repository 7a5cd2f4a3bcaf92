/*
 * Writes that come through the sockets, as from `rtuio set`. Each is a transaction of the core,
 * like a master's write, and the main thread does not wait for it.
 */
#include <math.h>
#include <stdlib.h>

#include "core/transaction.h"
#include "daemon/daemon_private.h"
#include "daemon/write_failure.h"
#include "model/scaling.h"
#include "util/clock.h"
#include "util/str.h"

struct local_write {
    struct transaction transaction; /* first, so that plan() can cast it to this */
    struct local_write *next;
    unsigned long client;
    json_t *request;
    double value;
    struct error error;         /* why plan() refused the write */
    enum write_failure failure; /* the same reason, as a code for programs */
};

/* Records why plan() refuses the write, and evaluates to false. */
#define refuse(write, cause, ...) ((write)->failure = (cause), fail(&(write)->error, __VA_ARGS__))

/*
 * The value to write. It is NAN for "auto", which ends the forcing of a simulated input, and
 * INFINITY for "fault".
 */
static double requested_value(const json_t *request, const struct point_config *point)
{
    const char *word = json_text_at(request, "value");
    if (str_equal(word, "on"))
        return isfinite(point->max) ? point->max : 1;
    if (str_equal(word, "off"))
        return point_off_value(point);
    return str_equal(word, "fault") ? INFINITY : json_number_at(request, "value");
}

/*
 * Checks the request and adds its write to the change. The core may call this again, as after a
 * reload.
 */
static bool plan(struct transaction *transaction, const struct image *image, int64_t now_ns,
                 struct change *change)
{
    struct local_write *write = (struct local_write *)transaction;
    size_t index = daemon_find_point(image->config, json_text_at(write->request, "point"), NULL);
    if (index == NO_POINT)
        return refuse(write, WRITE_UNKNOWN_POINT, "has left the config");

    const struct point_config *point = &image->config->points[index];
    double value = write->value = requested_value(write->request, point);
    /* The comparison has a tolerance, since the socket's JSON has 15 digits. */
    double expected = json_number_at(write->request, "if_target");
    if (fabs(image->points[index]->value - expected) > 1e-13 * fabs(expected))
        return refuse(write, WRITE_CONFLICT, "has been changed by somebody else");
    if (point->access == ACCESS_FORCE) {
        change_append(change, index, WRITE_FORCED, value);
        return !isfinite(value) || fabs(scale_to_raw(&point->curve, value)) <= 1e30 ||
               refuse(write, WRITE_BAD_VALUE, "cannot come to %g", value);
    }
    if (isinf(value))
        return refuse(write, WRITE_BAD_VALUE,
                      "cannot be given a fault; only a simulated input can");
    if (point->kind == POINT_SERIAL_SETTING)
        return refuse(write, WRITE_NOT_ALLOWED,
                      "is a setting of the line; edit the config and reload");
    if (point->output->control.text)
        return refuse(write, WRITE_NOT_ALLOWED, "follows its `control`, and cannot be written");
    if (point->access != ACCESS_WRITE && point_is_logic(point))
        return refuse(write, WRITE_NOT_ALLOWED,
                      "is worked out from other points, and cannot be written");
    if (point->access != ACCESS_WRITE)
        return refuse(write, WRITE_NOT_ALLOWED,
                      "is read-only; of the inputs, only `sim` ones can be set, and all under `run "
                      "--simulate`");
    if (!(value >= point->min && value <= point->max))
        return refuse(write, WRITE_BAD_VALUE, "takes a number from %.10g to %.10g", point->min,
                      point->max);
    return change_add(change, image, index, value) ||
           refuse(write, WRITE_BAD_VALUE, "does not take %.10g", value);
}

static void report_refusal(const struct local_write *write, const char *name, struct report *report)
{
    enum refusal refusal = write->transaction.refusal;
    if (write->error.text[0])
        report_add(report, "\"%s\" %s", name, write->error.text);
    else
        report_add(report, "\"%s\" was not set: %s%s", name, refusal_text(refusal),
                   refusal == REFUSAL_WATCHDOG ? "; until a request that is in `watchdog_fed_by` "
                                                 "comes, it takes only its safe value"
                   : refusal == REFUSAL_HARDWARE || refusal == REFUSAL_DISK ? "; the log says why"
                                                                            : "");
}

static enum write_failure failure_of(const struct local_write *write)
{
    if (write->error.text[0])
        return write->failure;
    switch (write->transaction.refusal) {
    case REFUSAL_HARDWARE:
        return WRITE_HARDWARE_FAILED;
    case REFUSAL_DISK:
        return WRITE_NOT_SAVED;
    case REFUSAL_TIME:
        return WRITE_TIMED_OUT;
    case REFUSAL_STOP:
        return WRITE_UNAVAILABLE;
    default:
        return WRITE_CONFLICT;
    }
}

/* Moves the report's lines into the answer, and leaves the report empty. */
static json_t *answer_failure(enum write_failure failure, struct report *report)
{
    json_t *answer = json_pack("{so ss}", "errors", report_to_json(report), "cause",
                               write_failure_names[failure]);
    report_release(report);
    return answer;
}

static void describe_watchdog(struct daemon *daemon, json_t *answer)
{
    int timeout_ms = daemon->config->modbus.watchdog_ms;
    struct core *core = core_lock(daemon->threads);
    int64_t fed_ns = published_watchdog(&core->published).fed_ns;
    int64_t left_ms = timeout_ms - (clock_now() - fed_ns) / NS_PER_MS;
    bool counts = core->image.config->modbus.watchdog_fed_by >> SOURCE_LOCAL & 1U;
    core_unlock(daemon->threads);
    json_object_set_new(answer, "watchdog_ms", json_integer(timeout_ms));
    json_object_set_new(answer, "watchdog_left_ms",
                        json_integer(counts ? timeout_ms : later(left_ms, 0)));
}

static void report_safe_target(struct daemon *daemon, const struct local_write *write,
                               struct report *report)
{
    size_t index = daemon_find_point(daemon->config, json_text_at(write->request, "point"), NULL);
    const struct point_config *point = index == NO_POINT ? NULL : &daemon->config->points[index];
    if (point && !write->error.text[0] && output_has_safe_value(point) &&
        write->value == point->output->failsafe.number)
        report_add(report,
                   "That is its safe value, which stays its target if the hardware cannot be "
                   "reached; `rtuio status` shows the target");
}

static void report_interlock(struct daemon *daemon, const char *name, struct report *report)
{
    size_t index = daemon_find_point(daemon->config, name, NULL);
    json_t *point = index == NO_POINT ? NULL : snapshot_of_point(daemon, index);
    json_t *term;
    JSON_EACH(term, json_object_get(point, "held_by"))
        report_add(report, "It is held by %s%s", json_text_at(term, "with_values"),
                   isnan(json_number_at(term, "value")) ? ", which has no good value" : "");
    json_decref(point);
}

/* Makes the answer for a write that has ended, and frees the write. */
static json_t *finish_write(struct daemon *daemon, struct local_write *write, struct report *report)
{
    const struct config *config = daemon->config;
    const char *name = json_text_at(write->request, "point");
    size_t index = NO_POINT;
    json_t *answer;
    if (write->transaction.stage == STAGE_ACCEPTED)
        index = daemon_find_point(config, name, report);
    else
        report_refusal(write, name, report);
    if (write->transaction.stage != STAGE_ACCEPTED)
        report_safe_target(daemon, write, report);
    if (write->transaction.refusal == REFUSAL_INTERLOCK)
        report_interlock(daemon, name, report);
    if (index != NO_POINT) {
        const char *by = json_text_at(write->request, "by");
        if (log_limit_allows(&daemon->set_limit, "rtuio set", clock_now()) &&
            isfinite(write->value))
            log_line(LOG_NOTICE, "point \"%s\" is set to %.10g by `rtuio %s`", name, write->value,
                     by[0] ? by : "set");
        answer = snapshot_of_point(daemon, index);
        if (output_has_safe_value(&config->points[index]) &&
            !config->points[index].output->pulse_ms)
            describe_watchdog(daemon, answer);
    } else {
        bool has_left_config = write->transaction.stage == STAGE_ACCEPTED;
        answer = answer_failure(has_left_config ? WRITE_UNKNOWN_POINT : failure_of(write), report);
    }
    json_decref(write->request);
    free(write);
    return answer;
}

json_t *daemon_begin_write(struct daemon *daemon, const json_t *request, unsigned long client,
                           struct report *report)
{
    if (daemon_find_point(daemon->config, json_text_at(request, "point"), report) == NO_POINT)
        return answer_failure(WRITE_UNKNOWN_POINT, report);
    if ((double)clock_now() > json_number_at(request, "until_ns")) {
        report_add(report, "\"%s\" was not set: the request was too old when the daemon came to it",
                   json_text_at(request, "point"));
        return answer_failure(WRITE_UNAVAILABLE, report);
    }
    struct local_write *write = xcalloc(1, sizeof *write);
    write->transaction =
        (struct transaction){SOURCE_LOCAL, daemon->wakeups.writes, plan, .stage = STAGE_REFUSED};
    write->transaction.is_temporary = json_is_true(json_object_get(request, "passing"));
    write->client = client;
    write->request = json_deep_copy(request);

    struct core *core = core_lock(daemon->threads);
    int64_t now_ns = clock_now();
    change_clear(&core->plan);
    if (plan(&write->transaction, &core->image, now_ns, &core->plan))
        transaction_submit(core, &write->transaction, &core->plan, now_ns);
    bool ended = transaction_has_ended(&write->transaction);
    core_unlock(daemon->threads);
    if (ended)
        return finish_write(daemon, write, report);
    write->next = daemon->writes;
    daemon->writes = write;
    return NULL;
}

void daemon_answer_writes(struct daemon *daemon)
{
    for (struct local_write **link = &daemon->writes; *link;) {
        struct local_write *write = *link;
        struct core *core = core_lock(daemon->threads);
        if (daemon->stopping)
            transaction_withdraw(core, &write->transaction, clock_now());
        bool ended = transaction_has_ended(&write->transaction);
        core_unlock(daemon->threads);
        if (!ended) {
            link = &write->next;
            continue;
        }
        *link = write->next;
        struct report report = {0};
        unsigned long client = write->client;
        control_answer(&daemon->control, client, finish_write(daemon, write, &report));
        report_release(&report);
    }
}
