/* Runs scripts on the port, and gets back in step with an instrument after any failure. */
#include <stdlib.h>
#include <string.h>

#include "adapters/dialog/dialog.h"
#include "base/clock.h"
#include "base/text.h"

/* However slowly it trickles, a reply ends within this many time-outs. */
#define REPLY_TIMEOUTS_MAX 20

/* One run of a script. */
struct run {
    struct session *session;
    const struct dialog_settings *settings;
    const struct words *words;
    const struct drive *drive; /* NULL for a poll */
    struct error *error;
};

static int64_t timeout_ns(const struct run *run)
{
    return run->settings->line.timeout_ms * NS_PER_MS;
}

static bool send_bytes(struct run *run, const void *bytes, size_t count)
{
    return serial_line_send(&run->session->line, bytes, count, run->error);
}

static ssize_t receive(struct run *run, uint8_t *bytes, size_t size, int64_t deadline_ns)
{
    return serial_line_receive(&run->session->line, bytes, size, deadline_ns, run->error);
}

static bool fail_silent(struct run *run, const char *what)
{
    run->session->silent = true;
    return fail(run->error, "no %s within %d ms", what, run->settings->line.timeout_ms);
}

static bool fail_quoting(struct run *run, const char *problem)
{
    error_set(run->error, "%s", problem);
    char *shown = reply_without_passwords(run->session->reply.text, run->settings);
    if (!run->session->sent_password)
        pick_quote(shown, run->error);
    free(shown);
    return false;
}

static bool check_echo(struct run *run, const struct message *message)
{
    for (size_t matched = 0; matched < message->length;) {
        uint8_t byte;
        ssize_t count = receive(run, &byte, 1, clock_now() + timeout_ns(run));
        if (count <= 0)
            return count == 0 && fail_silent(run, "echo");
        if (byte == (uint8_t)message->bytes[matched])
            matched++;
        else if (matched > 0 || byte != ' ') /* the rest of a prompt may still be on its way */
            return fail(run->error, "the echo was wrong, so the command was not ended");
    }
    return true;
}

static bool await_reply(struct run *run, const struct step *step)
{
    struct reply *reply = &run->session->reply;
    int64_t limit_ns = clock_now() + REPLY_TIMEOUTS_MAX * timeout_ns(run);
    enum reply_state state = REPLY_UNFINISHED;
    reply->length = 0;
    reply->garbled = false;
    while (state == REPLY_UNFINISHED) {
        uint8_t bytes[256];
        ssize_t count = clock_now() < limit_ns
                            ? receive(run, bytes, sizeof bytes, clock_now() + timeout_ns(run))
                            : 0;
        if (count < 0)
            return false;
        if (count == 0)
            return reply->length ? fail_quoting(run, "the reply did not end as expected")
                                 : fail_silent(run, "answer");
        reply_add(reply, bytes, (size_t)count);
        state = reply_judge(reply, run->settings, step->expect);
    }
    if (state == REPLY_NONSENSE)
        return fail(run->error, "the reply is garbled; check `baud` and `parity`");
    if (state == REPLY_REFUSED)
        return fail_quoting(run, run->session->sent_password
                                     ? "it refused the password, or what followed"
                                     : "it refused");

    char *transcript = run->session->transcript;
    if (strlen(transcript) + reply->length > REPLY_BYTES_MAX)
        return fail(run->error, "the replies come to more than %d bytes", REPLY_BYTES_MAX);
    /* Each on lines of its own, with no blank one that could pass for an empty field. */
    const char *text = reply->text + strspn(reply->text, "\r\n");
    int length = (int)strlen(text);
    while (length && strchr("\r\n", text[length - 1]))
        length--;
    if (length)
        text_append(transcript, sizeof run->session->transcript, "%.*s\n", length, text);
    return true;
}

static bool may_act(const struct run *run)
{
    return !run->drive || (clock_now() < run->drive->deadline_ns && !drive_is_recalled(run->drive));
}

static bool send_line(struct run *run, const struct step *step)
{
    struct message message;
    const char *terminator = run->settings->terminator;
    if (step->password) {
        run->session->sent_password = true;
        message.length = strlen(step->password);
        memcpy(message.bytes, step->password, message.length);
    } else if (!template_expand(step->send, run->words, &message, run->error)) {
        return false;
    }

    /* An instrument acts on the terminator, so the clock is looked at again right before it. */
    bool good = may_act(run);
    if (good && !(send_bytes(run, message.bytes, message.length) &&
                  (!step->echo || check_echo(run, &message))))
        return false;
    if (!good || (step->echo && !may_act(run)))
        return fail(run->error, clock_now() < run->drive->deadline_ns
                                    ? "the write was broken off"
                                    : "the write ran out of time; raise `write_timeout_ms`");
    return send_bytes(run, terminator, strlen(terminator));
}

static bool copy_memory(struct run *run)
{
    struct session *session = run->session;
    size_t size = (size_t)run->settings->memory_size;
    if (!session->memory)
        session->memory = allocate(1, size);
    return region_transfer(&session->region, &run->settings->memory, false, 0, session->memory,
                           size, run->error);
}

static bool run_steps(struct run *run, const struct script *script)
{
    struct reply *reply = &run->session->reply;
    reply->length = 0;
    reply->text[0] = run->session->transcript[0] = '\0';
    for (size_t i = 0; i < script->step_count; i++) {
        const struct step *step = &script->steps[i];
        if (step->when && !strstr(reply->text, step->when))
            continue;
        if (((step->send || step->password) && !send_line(run, step)) ||
            (step->expect[0] && !await_reply(run, step)))
            return false;
        if (step->confirm && !strstr(reply->text, step->confirm))
            return fail_quoting(run, "it did not confirm");
        if (step->copy_memory && !copy_memory(run))
            return false;
    }
    return true;
}

static bool set_request_line(struct run *run, bool active, struct error *error)
{
    if (signal_set(&run->session->request, &run->settings->request_line, active, error))
        return true;
    error_prefix(error, "request_line");
    return false;
}

static void await_pause(const struct run *run)
{
    clock_sleep_until(run->session->quiet_since_ns + run->settings->pause_ms * NS_PER_MS);
}

static bool run_script(struct run *run, const struct script *script)
{
    struct error unused;
    await_pause(run);
    bool good = set_request_line(run, true, run->error) && run_steps(run, script);
    set_request_line(run, false, &unused);
    run->session->quiet_since_ns = clock_now();
    return good;
}

/* Throws away what comes until the line has been quiet for a whole time-out. */
static bool await_quiet(struct run *run, int64_t since_ns)
{
    int64_t limit_ns = clock_now() + REPLY_TIMEOUTS_MAX * timeout_ns(run);
    uint8_t bytes[256];
    ssize_t count;
    while ((count = receive(run, bytes, sizeof bytes, since_ns + timeout_ns(run))) > 0) {
        since_ns = clock_now();
        if (since_ns > limit_ns)
            return fail(run->error, "it never stops sending");
    }
    return count == 0;
}

static bool send_template(struct run *run, const char *template)
{
    struct message message;
    return template_expand(template, &(struct words){.command = ""}, &message, run->error) &&
           send_bytes(run, message.bytes, message.length);
}

/* Half a command may wait in the instrument, and a late reply may still be on its way. */
static bool get_in_step(struct run *run)
{
    struct session *session = run->session;
    const struct dialog_settings *settings = run->settings;
    const struct script *start = dialog_find_script(settings, "start");
    bool stirred = settings->opening[0] || settings->cancel[0];
    if ((!session->line.open && !serial_line_open(&session->line, &settings->line, run->error)) ||
        !set_request_line(run, false, run->error) || !send_template(run, settings->opening) ||
        !send_template(run, settings->cancel) ||
        !await_quiet(run, stirred ? clock_now() : session->quiet_since_ns))
        return false;

    struct run own = *run;
    own.words = &(struct words){.command = ""};
    own.drive = NULL;
    return !start || run_script(&own, start);
}

/* The blanks and line ends that trail a prompt are no sign of trouble. */
static bool has_spoken_unasked(struct run *run)
{
    uint8_t byte = ' ';
    ssize_t count = 1;
    for (int i = 0; count > 0 && i < 16 && byte && strchr(" \r\n", byte); i++)
        count = receive(run, &byte, 1, 0);
    if (count > 0)
        run->session->quiet_since_ns = clock_now();
    return count != 0;
}

bool session_run(struct session *session, const struct dialog_settings *settings,
                 const struct script *script, const struct words *words, struct drive *drive,
                 struct error *error)
{
    struct run run = {session, settings, words, drive, error};
    session->silent = session->sent_password = false;
    bool ready = (session->in_step && !has_spoken_unasked(&run)) || get_in_step(&run);
    if (ready)
        await_pause(&run);
    if (ready && drive && drive_is_recalled(drive)) {
        drive->outcome = DRIVE_RECALLED;
        session->in_step = true;
        return false;
    }
    session->in_step = ready && run_script(&run, script);

    /* At once, so that nothing half sent waits for a stray terminator. */
    struct error unused;
    run.error = &unused;
    if (!session->in_step && session->line.open)
        send_template(&run, settings->cancel);
    session->silent |= !session->line.open;
    return session->in_step;
}

void session_close(struct session *session)
{
    serial_line_close(&session->line);
    signal_close(&session->request);
    region_close(&session->region);
    free(session->memory);
}
