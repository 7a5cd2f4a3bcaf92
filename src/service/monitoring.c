/* Frames as `rtuio monitor --json` shows them. */
#include <math.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "modbus/describe.h"
#include "modbus/explain.h"
#include "service/running.h"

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

static bool is_request(const struct sighting *seen)
{
    if (seen->verdict == VERDICT_FOREIGN)
        return describe_seems_request(seen->bytes + 1, seen->length - 1 - CRC_BYTES);
    return seen->verdict <= VERDICT_MUTED;
}

static void add_meaning(json_t *event, struct module *module, const struct sighting *seen)
{
    const uint8_t *pdu = seen->bytes + 1;
    size_t length = seen->length - 1 - CRC_BYTES;
    char text[512] = "";
    (is_request(seen) ? describe_request : describe_reply)(pdu, length, text, sizeof text);
    json_object_set_new(event, "address", json_integer(seen->bytes[0]));
    json_object_set_new(event, "is_request", json_boolean(is_request(seen)));
    json_object_set_new(event, "decoded", json_text(text));
    if (seen->exception == EXCEPTION_NONE)
        return;
    snprintf(text, sizeof text, "refused with exception %02X: ", seen->exception);
    const struct image *image = &module_lock(module)->image;
    explain_refusal(image, image_unit_at(image, seen->bytes[0]), pdu, length, seen->exception, text,
                    sizeof text);
    module_unlock(module);
    json_object_set_new(event, "reason", json_text(text));
}

static json_t *describe(struct module *module, const struct sighting *seen)
{
    char hex[3 * FRAME_BYTES_MAX + 1];
    text_from_bytes(seen->bytes, seen->length, hex, sizeof hex);

    json_t *event = json_pack(
        "{sI ss ss ss so}", "time_us", (json_int_t)(clock_to_wall(seen->time_ns) / NS_PER_US),
        "direction", seen->verdict >= VERDICT_REPLY ? "out" : "in", "verdict",
        verdict_names[seen->verdict], "hex", hex, "reason", json_text(reasons[seen->verdict]));
    if (seen->verdict != VERDICT_BAD && seen->verdict != VERDICT_TOO_LONG)
        add_meaning(event, module, seen);
    return event;
}

void service_publish_traffic(struct service *service)
{
    struct traffic *traffic = bus_traffic(service->bus);
    struct sighting seen;
    unsigned lost;

    /* A flood must not keep the main thread from its signals and its other clients. */
    for (int i = 0; i < TRAFFIC_QUEUE_FRAMES; i++) {
        if (!traffic_take(traffic, &seen, &lost)) {
            traffic_tap(traffic, control_has_subscribers(&service->control, SUBSCRIPTION_FRAMES),
                        service->bells.traffic);
            return;
        }
        control_publish_frame(&service->control, describe(service->module, &seen), lost);
    }
    bell_ring(service->bells.traffic);
}
