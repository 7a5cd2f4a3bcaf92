/* Frames as `rtuio monitor --json` shows them. */
#include <math.h>
#include <string.h>

#include "daemon/daemon_private.h"
#include "modbus/describe.h"
#include "modbus/explain.h"
#include "transport/ascii.h"
#include "transport/stream.h"
#include "util/clock.h"
#include "util/str.h"
#include "util/thread.h"

static const char *const reasons[VERDICT_COUNT] = {
    [VERDICT_MUTED] = "not answered: listen-only mode",
    [VERDICT_FOREIGN] = "ignored: another slave's address",
    [VERDICT_NOT_A_REQUEST] = "ignored: a function code from 0x80 up is never a request",
    [VERDICT_ECHO] = "ignored: the echo of our reply",
    [VERDICT_UNEXPECTED_ECHO] = "ignored: the echo of our reply; set `echo = true;`",
    [VERDICT_BAD] = "ignored: bad CRC",
    [VERDICT_TOO_LONG] = "ignored: longer than 256 bytes",
    [VERDICT_REPLY_DROPPED] = "not sent: another frame had begun",
};

static bool is_request(const struct frame_record *record)
{
    if (record->verdict == VERDICT_FOREIGN)
        return pdu_looks_like_request(record->bytes + 1, record->length - 1 - CRC_BYTES);
    return record->verdict <= VERDICT_MUTED;
}

static void add_decoding(json_t *event, struct threads *threads, const struct frame_record *record)
{
    const uint8_t *pdu = record->bytes + 1;
    size_t length = record->length - 1 - CRC_BYTES;
    char text[512] = "";
    (is_request(record) ? describe_request : describe_reply)(pdu, length, text, sizeof text);
    json_object_set_new(event, "address", json_integer(record->bytes[0]));
    json_object_set_new(event, "is_request", json_boolean(is_request(record)));
    json_object_set_new(event, "decoded", json_text(text));
    if (record->exception == EXCEPTION_NONE)
        return;
    snprintf(text, sizeof text, "refused with exception %02X: ", record->exception);
    const struct core *core = core_lock(threads);
    const struct image *image = &core->image;
    size_t unit = published_unit_at(&core->published, record->bytes[0]);
    if (!record->client[0] && record->bytes[0] == ADDRESS_BROADCAST &&
        image->config->unit_count > 1 && record->exception != EXCEPTION_FAILURE)
        str_append(text, sizeof text,
                   "no unit takes it; sent to one unit, it shows why that one does not");
    else if (!record->client[0] || !explain_tcp_restriction(image, unit, pdu, length,
                                                            record->exception, text, sizeof text))
        explain_refusal(image, unit, pdu, length, record->exception, text, sizeof text);
    core_unlock(threads);
    json_object_set_new(event, "reason", json_text(text));
}

static const char *reason_for(const struct frame_record *record)
{
    static const char *const bad_frame_reasons[] = {"ignored: bad CRC",
                                                    "ignored: no ASCII frame, or a bad LRC",
                                                    "not Modbus TCP, so the connection ends"};
    if (record->has_other_framing)
        return "ignored: it is in the other framing; `rtuio status` names the key for it";
    return record->verdict == VERDICT_BAD ? bad_frame_reasons[record->frame_format]
                                          : reasons[record->verdict];
}

/*
 * Rebuilds the frame as it was on the wire, and returns its length. A good ASCII frame is given as
 * the bytes that its hex digits stand for.
 */
static size_t wire_bytes(const struct frame_record *record, uint8_t bytes[STREAM_REPLY_BYTES_MAX])
{
    size_t length = record->length - CRC_BYTES;
    memcpy(bytes, record->bytes, record->length);
    if (verdict_is_bad(record->verdict) || record->frame_format == FRAME_RTU)
        return record->length;
    if (record->frame_format == FRAME_ASCII) {
        bytes[length] = ascii_lrc(bytes, length);
        return length + 1;
    }
    put_word(bytes, record->transaction);
    put_word(bytes + 2, 0);
    put_word(bytes + 4, (unsigned)length);
    memcpy(bytes + MBAP_HEADER_BYTES, record->bytes, length);
    return MBAP_HEADER_BYTES + length;
}

static json_t *describe(struct threads *threads, const struct frame_record *record)
{
    static const char *const format_names[] = {"rtu", "ascii", "mbap"};
    uint8_t bytes[STREAM_REPLY_BYTES_MAX];
    char hex[3 * sizeof bytes + 1];
    str_from_bytes(bytes, wire_bytes(record, bytes), hex, sizeof hex);

    json_t *event =
        json_pack("{sI ss ss ss so ss so}", "time_us",
                  (json_int_t)(clock_to_wall(record->time_ns) / NS_PER_US), "direction",
                  record->verdict >= VERDICT_REPLY ? "out" : "in", "verdict",
                  verdict_names[record->verdict], "hex", hex, "reason",
                  json_text(reason_for(record)), "framing", format_names[record->frame_format],
                  "client", json_text(record->client[0] ? record->client : NULL));
    if (!verdict_is_bad(record->verdict))
        add_decoding(event, threads, record);
    return event;
}

void daemon_publish_traffic(struct daemon *daemon)
{
    struct traffic *traffic = bus_traffic(daemon->bus);
    struct frame_record record;
    unsigned lost;

    /* A flood must not keep the main thread from its signals and its other clients. */
    for (int i = 0; i < TRAFFIC_QUEUE_FRAMES; i++) {
        if (!traffic_take(traffic, &record, &lost)) {
            traffic_set_capture(traffic,
                                control_has_subscribers(&daemon->control, SUBSCRIPTION_FRAMES),
                                daemon->wakeups.traffic);
            return;
        }
        control_publish_frame(&daemon->control, describe(daemon->threads, &record), lost);
    }
    wakeup_signal(daemon->wakeups.traffic);
}
