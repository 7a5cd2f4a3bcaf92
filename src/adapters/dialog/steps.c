/* Runs a script's steps, and makes sure that each reply is the answer to what was just sent. */
#include <stdlib.h>
#include <string.h>

#include "adapters/dialog/dialog.h"
#include "base/text.h"

/* A character with its start, parity and stop bits. */
#define CHARACTER_BITS 12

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

static int64_t few_characters_ns(const struct run *run)
{
    return NS_PER_S * 3 * CHARACTER_BITS / run->settings->line.baud;
}

static bool check_echo(struct run *run, const struct message *message)
{
    for (size_t matched = 0; matched < message->length;) {
        uint8_t byte;
        ssize_t count = receive(run, &byte, 1, clock_now() + run_timeout_ns(run));
        if (count <= 0)
            return count == 0 && fail_silent(run, "echo");
        if (byte == (uint8_t)message->bytes[matched])
            matched++;
        else if (matched > 0 || byte != ' ') /* the rest of a prompt may still be on its way */
            return fail(run->error, "the echo was wrong, so the command was not ended");
    }
    /* A doubled last character would turn 5 into 55. */
    uint8_t more;
    ssize_t count = run->settings->terminator[0] && message->length
                        ? receive(run, &more, 1, clock_now() + few_characters_ns(run))
                        : 0;
    if (count != 0)
        return count > 0 && fail(run->error, "the echo was too long, so the command was not ended");
    /* Whatever was owed would have come before it. */
    if (message->length)
        run->session->footing = FOOTING_IN_STEP;
    return true;
}

static bool await_reply(struct run *run, const struct step *step)
{
    struct reply *reply = &run->session->reply;
    int64_t began_ns = clock_now();
    int64_t limit_ns = began_ns + REPLY_TIMEOUTS_MAX * run_timeout_ns(run);
    enum reply_state state = REPLY_UNFINISHED;
    reply->length = 0;
    reply->garbled = false;
    run->session->gave_up = true;
    while (state == REPLY_UNFINISHED) {
        uint8_t bytes[256];
        ssize_t count = clock_now() < limit_ns
                            ? receive(run, bytes, sizeof bytes, clock_now() + run_timeout_ns(run))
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
    run->session->gave_up = run->session->footing != FOOTING_IN_STEP;
    run->session->reply_ns = later(clock_now() - began_ns, run->session->reply_ns / 4 * 3);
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
        return fail(run->error, run->drive && drive_is_recalled(run->drive)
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

static size_t count_replies(const struct script *script, size_t first)
{
    size_t count = 0;
    for (size_t i = first; i < script->step_count; i++)
        count += script->steps[i].expect[0] && !script->steps[i].when;
    return count;
}

/*
 * How long to listen for the true reply, where this one may be a copy of the one before, or noise.
 * One look in each script shows a copy: a read's at its end, and a write's before it acts.
 */
static int64_t time_to_listen(const struct run *run, const struct script *script, size_t step,
                              bool may_be_copy)
{
    const struct session *session = run->session;
    const char *transcript = session->transcript;
    bool is_the_look =
        count_replies(script, step + 1) == (run->drive && count_replies(script, 0) > 1);
    if (script->steps[step].echo || !is_the_look)
        return 0;
    bool odd = run->usual && reply_shape(transcript) != reply_shape(run->usual);
    if (run->usual && (may_be_copy ? !text_equal(transcript, run->usual) : odd && !transcript[0]))
        return run_timeout_ns(run);
    int64_t likely_ns = later(session->reply_ns / 2 * 3 + few_characters_ns(run),
                              run->settings->pause_ms * NS_PER_MS);
    return may_be_copy || odd ? earlier(likely_ns, run_timeout_ns(run)) : 0;
}

static bool check_alone(struct run *run, const struct script *script, size_t step)
{
    struct session *session = run->session;
    const struct words *words = run->words;
    uint64_t exchange = digest(digest(0, words->command, strlen(words->command)), &words->address,
                               sizeof words->address);
    uint64_t reply = digest(0, session->reply.text, session->reply.length);
    /* A copy of the answer to the same question does no harm. */
    bool asked_again = exchange == session->last_exchange && !run->drive && script->step_count == 1;
    int64_t quiet_ns =
        session->footing == FOOTING_IN_STEP
            ? time_to_listen(run, script, step, reply == session->last_reply && !asked_again)
            : run_timeout_ns(run);
    session->last_reply = reply;
    session->last_exchange = exchange;
    uint64_t heard = 0;
    if (quiet_ns && !session_await_quiet(run, clock_now(), quiet_ns, &heard))
        return false;
    session->footing = FOOTING_IN_STEP;
    session->gave_up = false;
    return !heard || fail(run->error, "one reply too many came, so none is believed");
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
            (step->expect[0] && !(await_reply(run, step) && check_alone(run, script, i))))
            return false;
        if (step->confirm && !strstr(reply->text, step->confirm))
            return fail_quoting(run, "it did not confirm");
        if (step->copy_memory && !copy_memory(run))
            return false;
    }
    return true;
}

bool script_run(struct run *run, const struct script *script)
{
    struct session *session = run->session;
    struct signal_line *request = &session->request;
    struct error unused;
    clock_sleep_until(session->quiet_since_ns + run->settings->pause_ms * NS_PER_MS);
    bool good = signal_set(request, &run->settings->request_line, true, run->error);
    if (!good)
        error_prefix(run->error, "request_line");
    good = good && run_steps(run, script);
    signal_set(request, &run->settings->request_line, false, &unused);
    session->quiet_since_ns = clock_now();
    return good;
}
