/* Gets in step with an instrument, at the start and after any failure. */
#include <stdlib.h>
#include <string.h>

#include "adapters/dialog/dialog.h"

#define CANCELS_MAX 3

/* With no poll to collect a late reply, no write is believed for this long after a time-out. */
#define LATE_TIMEOUTS_MAX 10

/* For a reply that the process before us did not wait for. */
#define QUIET_AT_START_NS (300 * NS_PER_MS)

bool session_await_quiet(struct run *run, int64_t since_ns, int64_t quiet_ns, uint64_t *heard)
{
    int64_t limit_ns = clock_now() + REPLY_TIMEOUTS_MAX * run_timeout_ns(run);
    uint8_t bytes[256];
    ssize_t count;
    *heard = 0;
    while ((count = serial_line_receive(&run->session->line, bytes, sizeof bytes,
                                        since_ns + quiet_ns, run->error)) > 0) {
        since_ns = clock_now();
        if (since_ns > limit_ns)
            return fail(run->error, "it never stops sending");
        /* Blanks, line ends and flow control behind a prompt are no sign of trouble. */
        for (ssize_t i = 0; i < count; i++) {
            if (!bytes[i] || !strchr((char[]){' ', '\r', '\n', XON, XOFF, 0}, bytes[i]))
                *heard = digest(*heard, &bytes[i], 1);
        }
    }
    return count == 0;
}

static bool send_template(struct run *run, const char *template)
{
    struct message message;
    return template_expand(template, &(struct words){.command = ""}, &message, run->error) &&
           serial_line_send(&run->session->line, message.bytes, message.length, run->error);
}

/* A damaged `cancel` is itself half a command, so it is sent until it gets its usual answer. */
static bool cancel(struct run *run)
{
    struct session *session = run->session;
    for (int tries = 0; tries < CANCELS_MAX; tries++) {
        uint64_t usual = session->answer_to_cancel;
        uint64_t heard;
        if (!send_template(run, run->settings->opening) ||
            !send_template(run, run->settings->cancel) ||
            !session_await_quiet(run, clock_now(), run_timeout_ns(run), &heard))
            return false;
        session->answer_to_cancel = heard;
        if (!heard || heard == usual || !run->settings->echo)
            break;
    }
    return true;
}

/* Half a command may wait in the instrument, and a late reply may still be on its way. */
static bool get_in_step(struct run *run)
{
    struct session *session = run->session;
    const struct dialog_settings *settings = run->settings;
    const struct script *start = dialog_find_script(settings, "start");
    bool fresh = !session->line.open;
    uint64_t heard;
    if (fresh && !serial_line_open(&session->line, &settings->line, run->error))
        return false;
    if (!signal_set(&session->request, &settings->request_line, false, run->error)) {
        error_prefix(run->error, "request_line");
        return false;
    }
    bool quiet =
        settings->opening[0] || settings->cancel[0] ? cancel(run)
        : fresh                                     ? session_await_quiet(run, clock_now(),
                                                                          earlier(run_timeout_ns(run), QUIET_AT_START_NS), &heard)
                : session_await_quiet(run, session->quiet_since_ns, run_timeout_ns(run), &heard);
    if (!quiet)
        return false;
    session->footing = session->gave_up ? FOOTING_OWED : FOOTING_IN_STEP;
    struct run own = {session, settings, &(struct words){.command = ""}, .error = run->error};
    return !start || script_run(&own, start);
}

static bool is_in_step(struct run *run)
{
    uint64_t heard;
    if (run->session->footing == FOOTING_LOST)
        return false;
    if (session_await_quiet(run, 0, 0, &heard) && !heard)
        return true;
    run->session->quiet_since_ns = clock_now();
    return false;
}

static bool note_failure(struct run *run)
{
    struct session *session = run->session;
    struct error unused;
    session->footing = FOOTING_LOST;
    session->failed_ns = clock_now();
    /* At once, so that nothing half sent waits for a stray terminator. */
    if (session->line.open)
        send_template(&(struct run){session, .error = &unused}, run->settings->cancel);
    session->silent |= !session->line.open;
    return false;
}

/* A busy instrument may drop a command, and its late reply to the one before then comes alone. */
static bool collect_what_is_owed(const struct run *run, const struct script *script)
{
    if (run->session->footing != FOOTING_OWED || !run->probe || script->steps[0].echo)
        return true;
    bool repeats = run->probe == script && run->drive;
    struct run probing = {run->session, run->settings, run->probe_words,
                          repeats ? run->drive : NULL, .error = run->error};
    return script_run(&probing, run->probe);
}

bool session_run(struct run *run, const struct script *script)
{
    struct session *session = run->session;
    session->silent = session->sent_password = false;
    if ((!is_in_step(run) && !get_in_step(run)) || !collect_what_is_owed(run, script))
        return note_failure(run);
    clock_sleep_until(session->quiet_since_ns + run->settings->pause_ms * NS_PER_MS);
    if (run->drive && drive_is_recalled(run->drive)) {
        run->drive->outcome = DRIVE_RECALLED;
        return false;
    }
    bool unsure = session->footing == FOOTING_OWED && run->drive && !script->steps[0].echo &&
                  clock_now() < session->failed_ns + LATE_TIMEOUTS_MAX * run_timeout_ns(run);
    if (!script_run(run, script))
        return note_failure(run);
    return !unsure || fail(run->error, "its reply may be the late one to the command before");
}

void session_close(struct session *session)
{
    serial_line_close(&session->line);
    signal_close(&session->request);
    region_close(&session->region);
    free(session->memory);
}
