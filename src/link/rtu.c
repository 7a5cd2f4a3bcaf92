#include "link/rtu.h"

#include <string.h>

#include "base/clock.h"
#include "base/crc16.h"
#include "link/ascii.h"

/* Twice the 16 ms latency timer of USB adapters, and more than a UART's 16-byte FIFO. */
#define DEFAULT_GAP_NS (32 * NS_PER_MS)
#define DEFAULT_GAP_CHARACTERS 20

/* The specification's. */
#define DEFAULT_ASCII_GAP_NS NS_PER_S

/* No adapter returns a reply later than this. */
#define ECHO_LATENCY_NS (100 * NS_PER_MS)
#define TRIAL_MARGIN_NS (20 * NS_PER_MS)

void rtu_configure(struct rtu *rtu, const struct serial_config *serial)
{
    struct framer *framer = &rtu->framer;
    const struct line_settings *line = &rtu->slave.line;
    rtu->slave.diagnostics = rtu->diagnostics;
    traffic_forget_recent(&rtu->traffic);
    if (serial->echo || rtu->echo.state == ECHO_DECLARED)
        rtu->echo.state = serial->echo ? ECHO_DECLARED : ECHO_UNKNOWN;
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
    rtu->traffic.wrapping = rtu->is_ascii ? WRAPPING_ASCII : WRAPPING_RTU;
    rtu->reply_delay_ns =
        serial->reply_delay_us == UNSET ? framer->silence_ns : serial->reply_delay_us * NS_PER_US;
}

void rtu_restart(struct rtu *rtu)
{
    rtu->reply_stage = REPLY_NONE;
    rtu->reply_length = rtu->echo.length = 0;
    framer_restart(&rtu->framer);
}

static void drop_reply(struct rtu *rtu, const uint8_t *reply, size_t length, int64_t now_ns)
{
    traffic_note(&rtu->traffic, VERDICT_REPLY_DROPPED, EXCEPTION_NONE, reply, length, now_ns);
    struct diagnostics *diagnostics = slave_diagnostics_at(&rtu->slave, reply[0]);
    if (diagnostics)
        diagnostics->counters[COUNTER_NO_RESPONSE]++;
}

/* Fewer bytes than a frame are noise; more mean that the master has moved on. */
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
    const struct config *config = slave->core->image.config;
    bool muted = true;
    for (size_t unit = 0; unit < config->unit_count; unit++) {
        int address = config->units[unit].address;
        muted &= address == slave->line.address || slave->diagnostics[address].listen_only;
    }
    return muted;
}

static enum verdict judge(const struct slave *slave, const uint8_t *frame)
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
    rtu->echo.length = 0;
    rtu->echo.was_heard = true;
    note_frame(rtu, rtu->echo.state == ECHO_DECLARED ? VERDICT_ECHO : VERDICT_UNEXPECTED_ECHO,
               frame);
}

static void handle_request(struct rtu *rtu, const struct frame *frame, int64_t now_ns)
{
    size_t length = frame->length - CRC_BYTES;
    enum verdict verdict = judge(&rtu->slave, frame->bytes);
    size_t reply_length = slave_handle(&rtu->slave, frame->bytes, length, now_ns, rtu->reply);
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

static void handle_good_frame(struct rtu *rtu, const struct frame *frame, int64_t now_ns)
{
    size_t length = frame->length - CRC_BYTES;
    int64_t came_ns = rtu->framer.last_byte_ns;
    enum echo_verdict echo = echo_judge(&rtu->echo, frame->bytes, length, came_ns);
    if (echo == ECHO_OURS) {
        note_echo(rtu, frame);
        return;
    }
    rtu->part = echo == ECHO_SUSPECT ? PART_ADDRESS : PART_WHOLE;
    rtu->on_trial = false;
    if (echo != ECHO_SUSPECT) {
        handle_request(rtu, frame, now_ns);
        return;
    }
    /* It waits in the place of its reply, which would begin with the same byte. */
    memcpy(rtu->reply, frame->bytes, frame->length);
    rtu->reply_length = length;
    rtu->reply_stage = REPLY_READY;
    rtu->trial_ns = came_ns - rtu->echo.sent_ns + TRIAL_MARGIN_NS;
    rtu->bytes_since_request = 0;
    note_bytes_after_request(rtu, rtu->framer.length, now_ns);
}

/* The first part has not come back, so the frame was a master's. */
static void pass_trial(struct rtu *rtu, int64_t now_ns)
{
    struct frame frame = {.kind = FRAME_GOOD, .length = rtu->reply_length + CRC_BYTES};
    memcpy(frame.bytes, rtu->reply, frame.length);
    echo_note_trial(&rtu->echo, false);
    rtu->on_trial = false;
    handle_request(rtu, &frame, now_ns);
}

static void handle_bad_frame(struct rtu *rtu, const struct frame *frame)
{
    note_frame(rtu, frame->kind == FRAME_BAD ? VERDICT_BAD : VERDICT_TOO_LONG, frame);
    slave_note_on_all(&rtu->slave, diagnostics_note_bad_frame);
    if (frame->kind == FRAME_TOO_LONG)
        slave_note_on_all(&rtu->slave, diagnostics_note_overrun);
}

/* Returns whether the slave was given a frame, which can take a while. */
static bool handle_frames(struct rtu *rtu, int64_t now_ns)
{
    bool handled = false;
    struct frame frame;
    rtu->framer.more_addresses = rtu->slave.core->image.config->unit_at; /* a reload replaces it */
    while ((rtu->is_ascii ? ascii_next : framer_next)(&rtu->framer, &frame)) {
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

/* Returns whether the bytes are the first part of our reply, with at most a driver's glitches. */
static bool end_trial(struct rtu *rtu, const uint8_t *bytes, size_t count, int64_t now_ns)
{
    size_t ours = 0;
    size_t strays = 0;
    for (size_t i = 0; i < count; i++) {
        ours += bytes[i] == (rtu->is_ascii ? ASCII_START : rtu->reply[0]);
        strays += bytes[i] == 0x00 || bytes[i] == 0xFF;
    }
    if (ours != 1 || ours + strays != count)
        return false;
    echo_note_trial(&rtu->echo, true);
    rtu->reply_stage = REPLY_NONE;
    traffic_note(&rtu->traffic,
                 rtu->echo.state == ECHO_DECLARED ? VERDICT_ECHO : VERDICT_UNEXPECTED_ECHO,
                 EXCEPTION_NONE, rtu->reply, crc16_append(rtu->reply, rtu->reply_length), now_ns);
    return true;
}

void rtu_receive(struct rtu *rtu, const uint8_t *bytes, size_t count, int64_t now_ns)
{
    if (rtu->reply_stage == REPLY_READY && rtu->on_trial && end_trial(rtu, bytes, count, now_ns))
        return;
    for (size_t piece; count > 0; bytes += piece, count -= piece) {
        piece = rtu->is_ascii && count > ASCII_FEED_MAX ? ASCII_FEED_MAX : count;
        note_bytes_after_request(rtu, piece, now_ns);
        framer_feed(&rtu->framer, bytes, piece, now_ns);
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
    return rtu->part == PART_REST ? rtu->rest_due_ns
                                  : rtu->framer.last_byte_ns + rtu->reply_delay_ns;
}

bool rtu_note_silence(struct rtu *rtu, int64_t now_ns)
{
    framer_note_silence(&rtu->framer, now_ns);
    /* After a frame has been handled, the caller must look at the line again before it sends. */
    if (handle_frames(rtu, now_ns) || now_ns < reply_due_ns(rtu))
        return false;
    if (!rtu->on_trial)
        return true;
    pass_trial(rtu, now_ns);
    return false;
}

int64_t rtu_deadline(const struct rtu *rtu)
{
    return earlier((rtu->is_ascii ? ascii_deadline : framer_deadline)(&rtu->framer),
                   reply_due_ns(rtu));
}

void rtu_note_sent(struct rtu *rtu, int64_t now_ns)
{
    framer_restart(&rtu->framer);
    if (rtu->part == PART_ADDRESS) {
        rtu->part = PART_REST;
        rtu->on_trial = true;
        rtu->rest_due_ns = now_ns + rtu->trial_ns;
        return;
    }
    rtu->reply_stage = REPLY_NONE;
    traffic_note(&rtu->traffic, VERDICT_REPLY, EXCEPTION_NONE, rtu->reply, rtu->reply_length,
                 now_ns);

    size_t size = rtu->is_ascii ? ASCII_SIZE(rtu->reply_length) : rtu->reply_length + CRC_BYTES;
    int64_t end_ns = now_ns + (int64_t)size * rtu->character_ns;
    int64_t gap_ns = rtu->framer.gap_ns;
    int64_t until_ns = end_ns + later(gap_ns, ECHO_LATENCY_NS);
    echo_note_sent(&rtu->echo, rtu->reply, rtu->reply_length, now_ns, until_ns);
    if (echo_is_expected(&rtu->echo))
        framer_expect_echo(&rtu->framer, rtu->reply, crc16_append(rtu->reply, rtu->reply_length),
                           rtu->echo.was_heard ? until_ns : end_ns + gap_ns);
}
