#include "transport/rtu.h"

#include <string.h>

#include "modbus/possible_echo.h"
#include "transport/ascii.h"
#include "util/clock.h"
#include "util/crc16.h"

/* Twice the 16 ms latency timer of USB adapters, and more than a UART's 16-byte FIFO. */
#define DEFAULT_GAP_NS (32 * NS_PER_MS)
#define DEFAULT_GAP_CHARACTERS 20

/* The time-out between characters that the Modbus specification gives for ASCII. */
#define DEFAULT_ASCII_GAP_NS NS_PER_S

/* The longest that a serial adapter takes to echo a reply. */
#define ECHO_LATENCY_NS (100 * NS_PER_MS)

void rtu_configure(struct rtu *rtu, const struct serial_config *serial)
{
    struct framer *framer = &rtu->framer;
    const struct line_settings *line = &rtu->slave.line;
    rtu->slave.diagnostics = rtu->diagnostics;
    traffic_clear_recent(&rtu->traffic);
    rtu->echo.is_configured = serial->echo;
    rtu->echo.may_be_damaged = true; /* new settings can damage an echo that is on its way */
    rtu->character_ns = line_character_ns(line);
    framer->address = line->address;
    framer->silence_ns = line_silence_ns(line);
    framer->gap_ns = serial->frame_gap_ms == UNSET
                         ? later(DEFAULT_GAP_NS, DEFAULT_GAP_CHARACTERS * rtu->character_ns)
                         : later(serial->frame_gap_ms * NS_PER_MS, framer->silence_ns);
    framer->ascii_gap_ns = serial->frame_gap_ms == UNSET
                               ? later(DEFAULT_ASCII_GAP_NS, framer->gap_ns)
                               : framer->gap_ns;
    if (rtu->is_ascii != (serial->protocol == PROTOCOL_ASCII))
        rtu_restart(rtu);
    rtu->is_ascii = serial->protocol == PROTOCOL_ASCII;
    rtu->traffic.frame_format = rtu->is_ascii ? FRAME_ASCII : FRAME_RTU;
    rtu->reply_delay_ns =
        serial->reply_delay_us == UNSET ? framer->silence_ns : serial->reply_delay_us * NS_PER_US;
}

void rtu_restart(struct rtu *rtu)
{
    rtu->reply_stage = REPLY_NONE;
    rtu->reply_length = rtu->echo.length = 0;
    rtu->echo.is_awaited = false;
    framer_restart(&rtu->framer);
}

void rtu_note_opened(struct rtu *rtu, bool is_pseudo)
{
    rtu->echo = (struct echo){.is_pty = is_pseudo};
    rtu_restart(rtu);
}

static void drop_reply(struct rtu *rtu, const uint8_t *reply, size_t length, int64_t now_ns)
{
    traffic_note(&rtu->traffic, VERDICT_REPLY_DROPPED, EXCEPTION_NONE, reply, length, now_ns);
    struct diagnostics *diagnostics = slave_diagnostics_at(&rtu->slave, reply[0]);
    if (diagnostics)
        diagnostics->counters[COUNTER_NO_RESPONSE]++;
}

/*
 * Drops the waiting reply once a frame's worth of bytes has followed its request, since the master
 * has moved on. Fewer bytes are noise.
 */
static void note_bytes_after_request(struct rtu *rtu, size_t count, int64_t now_ns)
{
    rtu->bytes_since_request += count;
    if (rtu->bytes_since_request < FRAME_BYTES_MIN)
        return;
    if (rtu->reply_stage == REPLY_READY)
        drop_reply(rtu, rtu->reply, rtu->reply_length, now_ns);
    rtu->reply_stage = REPLY_NONE;
}

static void note_frame(struct rtu *rtu, enum verdict verdict, const struct frame *frame)
{
    enum exception exception =
        verdict <= VERDICT_MUTED ? rtu->slave.last_exception : EXCEPTION_NONE;
    traffic_note(&rtu->traffic, verdict, exception, frame->bytes, frame->length,
                 rtu->framer.last_byte_ns);
}

static bool all_are_muted(const struct slave *slave)
{
    const struct config *config = slave->core->published.config;
    bool muted = true;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        int address = config->units[unit].address;
        muted &= address == slave->line.address || slave->diagnostics[address].listen_only;
    }
    return muted;
}

static enum verdict classify(const struct slave *slave, const uint8_t *frame)
{
    const struct diagnostics *diagnostics = slave_diagnostics_at(slave, frame[0]);
    if (!diagnostics && frame[0] != ADDRESS_BROADCAST)
        return VERDICT_FOREIGN;
    if (frame[1] >= FC_EXCEPTION_FLAG)
        return VERDICT_NOT_A_REQUEST;
    if (!diagnostics)
        return all_are_muted(slave) ? VERDICT_MUTED : VERDICT_BROADCAST;
    return diagnostics->listen_only ? VERDICT_MUTED : VERDICT_REQUEST;
}

static void note_echo(struct rtu *rtu, const struct frame *frame)
{
    echo_note_received(&rtu->echo);
    note_frame(rtu, rtu->echo.is_configured ? VERDICT_ECHO : VERDICT_UNEXPECTED_ECHO, frame);
}

static void handle_good_frame(struct rtu *rtu, const struct frame *frame, int64_t now_ns)
{
    struct slave *slave = &rtu->slave;
    enum echo_verdict echo =
        echo_classify(&rtu->echo, frame->bytes, frame->length, rtu->framer.last_byte_ns,
                      slave->core->published.config->modbus.watchdog_ms * NS_PER_MS);
    if (echo == ECHO_OURS) {
        note_echo(rtu, frame);
        return;
    }
    size_t length = frame->length - CRC_BYTES;
    enum verdict verdict = classify(slave, frame->bytes);
    size_t reply_length = echo == ECHO_NOT_OURS || verdict != VERDICT_REQUEST
                              ? slave_handle(slave, frame->bytes, length, now_ns, rtu->reply)
                              : possible_echo_answer(slave, frame->bytes, length,
                                                     echo == ECHO_AMBIGUOUS, now_ns, rtu->reply);
    rtu->framer.address = rtu->slave.line.address;
    if (reply_length == REPLY_LATER) {
        rtu->reply_length = 0;
        rtu->reply_stage = REPLY_PENDING;
    } else {
        rtu->reply_length = reply_length;
        rtu->reply_stage = reply_length ? REPLY_READY : REPLY_NONE;
        note_frame(rtu, verdict, frame);
    }
    rtu->bytes_since_request = 0;
    note_bytes_after_request(rtu, rtu->framer.length, now_ns);
}

static void handle_bad_frame(struct rtu *rtu, const struct frame *frame)
{
    rtu->echo.may_be_damaged = true;
    note_frame(rtu, frame->kind == FRAME_BAD ? VERDICT_BAD : VERDICT_TOO_LONG, frame);
    slave_for_each_unit(&rtu->slave, diagnostics_note_bad_frame);
    if (frame->kind == FRAME_TOO_LONG)
        slave_for_each_unit(&rtu->slave, diagnostics_note_overrun);
}

static bool next_frame(struct rtu *rtu, struct frame *frame)
{
    /* set each time, since a reload replaces the config */
    rtu->framer.unit_addresses = rtu->slave.core->published.config->unit_at;
    return (rtu->is_ascii ? ascii_next : framer_next)(&rtu->framer, frame);
}

/*
 * Handles every frame that has ended. Returns whether one was a good frame, whose handling can take
 * a while.
 */
static bool handle_frames(struct rtu *rtu, int64_t now_ns)
{
    bool handled = false;
    struct frame frame;
    while (next_frame(rtu, &frame)) {
        if (frame.kind == FRAME_GOOD)
            handle_good_frame(rtu, &frame, now_ns);
        else if (frame.kind == FRAME_ECHO)
            note_echo(rtu, &frame);
        else
            handle_bad_frame(rtu, &frame);
        handled |= frame.kind == FRAME_GOOD;
    }
    return handled;
}

void rtu_receive(struct rtu *rtu, const uint8_t *bytes, size_t count, int64_t now_ns)
{
    for (size_t chunk; count > 0; bytes += chunk, count -= chunk) {
        chunk = rtu->is_ascii && count > ASCII_FEED_MAX ? ASCII_FEED_MAX : count;
        note_bytes_after_request(rtu, chunk, now_ns);
        framer_feed(&rtu->framer, bytes, chunk, now_ns);
        handle_frames(rtu, now_ns);
    }
}

void rtu_collect(struct rtu *rtu, int64_t now_ns)
{
    struct late_reply late;
    while (slave_collect(&rtu->slave, &late)) {
        traffic_note(&rtu->traffic, late.length ? VERDICT_REQUEST : VERDICT_BROADCAST,
                     rtu->slave.last_exception, late.request,
                     crc16_append(late.request, late.request_length), late.came_ns);
        if (late.is_latest && rtu->reply_stage == REPLY_PENDING) {
            rtu->reply_length = late.length;
            rtu->reply_stage = late.length ? REPLY_READY : REPLY_NONE;
            memcpy(rtu->reply, late.bytes, late.length);
        } else if (late.length) {
            drop_reply(rtu, late.bytes, late.length, now_ns);
        }
    }
    rtu->framer.address = rtu->slave.line.address;
}

static int64_t reply_due_ns(const struct rtu *rtu)
{
    if (rtu->reply_stage != REPLY_READY || framer_is_busy(&rtu->framer))
        return NEVER;
    return rtu->framer.last_byte_ns + rtu->reply_delay_ns;
}

bool rtu_note_silence(struct rtu *rtu, int64_t now_ns)
{
    framer_note_silence(&rtu->framer, now_ns);
    bool handled = handle_frames(rtu, now_ns);
    if (rtu->framer.length == 0)
        echo_note_silence(&rtu->echo, now_ns);
    /* Handling a frame takes time, so the caller must then poll the line again before it sends. */
    return !handled && now_ns >= reply_due_ns(rtu);
}

int64_t rtu_deadline(const struct rtu *rtu)
{
    int64_t due_ns = (rtu->is_ascii ? ascii_deadline : framer_deadline)(&rtu->framer);
    if (rtu->framer.length == 0)
        due_ns = earlier(due_ns, echo_deadline(&rtu->echo));
    return earlier(due_ns, reply_due_ns(rtu));
}

void rtu_note_sent(struct rtu *rtu, int64_t now_ns)
{
    struct echo *echo = &rtu->echo;
    struct framer *framer = &rtu->framer;
    framer_restart(framer);
    rtu->reply_stage = REPLY_NONE;
    traffic_note(&rtu->traffic, VERDICT_REPLY, EXCEPTION_NONE, rtu->reply, rtu->reply_length,
                 now_ns);

    /* The reply began to leave between the last poll of the line and `now_ns`. */
    size_t length = crc16_append(rtu->reply, rtu->reply_length);
    int64_t duration_ns =
        (int64_t)(rtu->is_ascii ? ASCII_SIZE(rtu->reply_length) : length) * rtu->character_ns;
    int64_t end_ns = now_ns + duration_ns;
    int64_t until_ns = end_ns + later(framer->gap_ns, ECHO_LATENCY_NS);
    echo_note_sent(echo, rtu->reply, length, framer->silent_until_ns + 2 * duration_ns, until_ns);

    /*
     * With `echo = true`, the framer expects an echo even if none has been coming, but for a
     * shorter time.
     */
    if (echo->is_configured || echo->state == ECHO_PRESENT)
        framer_expect_echo(framer, rtu->reply, length,
                           echo->state == ECHO_ABSENT ? end_ns + framer->gap_ns : until_ns);
}
