#include "rig.h"

#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "config/load.h"
#include "core/core_private.h"
#include "core/worker.h"
#include "support/inline_work.h"
#include "util/crc16.h"
#include "util/file.h"
#include "util/str.h"

static char scratch[64];

void assert_near(double actual, double expected)
{
    if (!(fabs(actual - expected) <= 1e-9 * fmax(1, fabs(expected))))
        fail_msg("%.12g is not %.12g", actual, expected);
}

void assert_contains(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("\"%s\" is not in \"%s\"", part, text);
}

struct config *load(const char *text)
{
    struct report report = {0};
    struct config *config = config_parse("test.conf", text, strlen(text), &report);
    if (!config)
        fail_msg("%s", report.lines[0]);
    report_release(&report);
    return xcheck(config);
}

void assert_refused(const char *text, const char *message_part)
{
    struct report report = {0};
    char messages[4096] = "";
    if (config_parse("test.conf", text, strlen(text), &report))
        fail_msg("accepted: %s", text);
    for (size_t i = 0; i < report.line_count; i++)
        str_append(messages, sizeof messages, "%s\n", report.lines[i]);
    report_release(&report);
    assert_contains(messages, message_part);
}

void assert_flagged(const char *text, enum severity severity, const char *part)
{
    struct report report = {0};
    struct config *config = config_parse("test.conf", text, strlen(text), &report);
    size_t count = config ? config->warnings.count : report.errors;
    const char *first = !config ? report.lines[0] : count ? config->warnings.items[0].text : "";
    if (count != (part != NULL) || !config != (part && severity == SEVERITY_HAZARD))
        fail_msg("%s\nhas %zu %s: %s", text, count, config ? "warnings" : "errors", first);
    if (part) {
        assert_contains(config ? config->warnings.items[0].subject : first, "test.conf:");
        assert_contains(first, part);
    }
    config_free(config);
    report_release(&report);
}

const char *scratch_create(void)
{
    snprintf(scratch, sizeof scratch, P_tmpdir "/rtuio-test-XXXXXX");
    assert_non_null(mkdtemp(scratch));
    return scratch;
}

void scratch_remove(void)
{
    assert_true(dir_remove(scratch));
}

void scratch_write(const char *name, const char *content)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", scratch, name);
    *strrchr(path, '/') = '\0';
    int dir = dir_open(path, true);
    assert_true(file_replace_unsynced(dir, basename(name), content, strlen(content)));
    close(dir);
}

const char *scratch_read(const char *name)
{
    static char content[1024];
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", scratch, name);
    assert_true(file_read_line(AT_FDCWD, path, content, sizeof content));
    return content;
}

struct bytes hex(const char *text)
{
    struct bytes bytes = {0};
    while (*(text += strspn(text, " "))) {
        char *end = (char *)text + 2;
        uint8_t byte = (uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
        size_t count = *end == '*' ? strtoul(end + 1, &end, 10) : 1;
        memset(bytes.data + bytes.length, byte, count);
        bytes.length += count;
        text = end;
    }
    return bytes;
}

struct bytes with_crc(struct bytes bytes)
{
    bytes.length = crc16_append(bytes.data, bytes.length);
    return bytes;
}

void assert_bytes(const uint8_t *actual, size_t length, struct bytes expected)
{
    char texts[2][2 * sizeof expected.data + 1] = {"", ""};
    if (length == expected.length && memcmp(actual, expected.data, length) == 0)
        return;
    for (size_t i = 0; i < length; i++)
        str_append(texts[0], sizeof texts[0], "%02x", actual[i]);
    for (size_t i = 0; i < expected.length; i++)
        str_append(texts[1], sizeof texts[1], "%02x", expected.data[i]);
    fail_msg("got [%s], not [%s]", texts[0], texts[1]);
}

static void job_run_alone(struct job *job)
{
    job_run(job, &(struct connection){0});
}

struct rig *rig_start(struct config *config)
{
    struct rig *rig = xcalloc(1, sizeof *rig);
    struct arena arena = {0};
    struct core_wakeups no_bells = {NO_WAKEUP, NO_WAKEUP, NO_WAKEUP};
    rig->now_ns = 1000 * NS_PER_S;
    core_init(&rig->core, no_bells, &(struct state){0}, true, rig->now_ns);
    core_apply_config(&rig->core,
                      &(struct reload){config, hardware_ids_find(config, &arena),
                                       .base = config_line_settings(config)},
                      rig->now_ns);
    arena_release(&arena);
    core_start_watchdog(&rig->core, rig->now_ns);
    rig->rtu.slave =
        (struct slave){&rig->core, SOURCE_SERIAL, NO_WAKEUP, .line = rig->core.image.status.line};
    rtu_configure(&rig->rtu, &config->serial);
    rtu_restart(&rig->rtu);
    rig_work(rig);
    return rig;
}

void rig_work(struct rig *rig)
{
    inline_work(&rig->core, job_run_alone, rig->disk, rig->now_ns);
}

void rig_stop(struct rig *rig)
{
    core_stop(&rig->core, rig->now_ns);
    rig_work(rig);
    assert_true(core_has_stopped(&rig->core));
    slave_cancel_deferred(&rig->rtu.slave, rig->now_ns);
    core_release(&rig->core);
    free(rig);
}

void rig_ask(struct rig *rig, const char *request, const char *reply)
{
    /* An exact copy, so that the sanitizer sees any read past the end. */
    struct bytes frame = hex(request);
    uint8_t *exact = memcpy(xcalloc(frame.length, 1), frame.data, frame.length);
    uint8_t answer[FRAME_BYTES_MAX];
    size_t length = slave_handle(&rig->rtu.slave, exact, frame.length, rig->now_ns, answer);
    free(exact);
    struct late_reply late;
    if (length == REPLY_LATER) {
        rig_work(rig);
        assert_true(slave_collect(&rig->rtu.slave, &late));
        length = late.length;
        memcpy(answer, late.bytes, length);
    }
    assert_bytes(answer, length, hex(reply));
}

static void finish_writes(struct rig *rig)
{
    if (!rig->rtu.slave.deferred)
        return;
    rig_work(rig);
    rtu_collect(&rig->rtu, rig->now_ns);
}

void rig_receive(struct rig *rig, struct bytes bytes)
{
    for (size_t at = 0; at < bytes.length; at += FRAMER_FEED_MAX) {
        size_t rest = bytes.length - at;
        rtu_receive(&rig->rtu, bytes.data + at, rest < FRAMER_FEED_MAX ? rest : FRAMER_FEED_MAX,
                    rig->now_ns);
    }
    finish_writes(rig);
}

void rig_wait(struct rig *rig, int64_t duration_ns)
{
    int64_t end_ns = rig->now_ns + duration_ns;
    while (rtu_deadline(&rig->rtu) <= end_ns) {
        rig->now_ns = later(rig->now_ns, rtu_deadline(&rig->rtu));
        bool due = rtu_note_silence(&rig->rtu, rig->now_ns);
        finish_writes(rig);
        if (!due)
            continue;
        rig->replies++;
        rig->replied_ns = rig->now_ns;
        rig->reply.length = rig->rtu.reply_length;
        memcpy(rig->reply.data, rig->rtu.reply, rig->reply.length);
        rtu_note_sent(&rig->rtu, rig->now_ns);
    }
    rig->now_ns = end_ns;
    core_catch_up(&rig->core, end_ns);
}

void rig_fault(struct rig *rig, size_t point)
{
    point_fault(rig->core.image.points[point]);
    channel_mark(&rig->core, rig->core.channels[point]);
    core_scan(&rig->core, rig->now_ns);
}
