/*
 * Opens the serial port or the TCP connection, and does one exchange on it. libmodbus builds and
 * parses the frames.
 */
#include <errno.h>
#include <string.h>
#include <sys/select.h>
#include <unistd.h>

#include "adapters/modbus/master.h"
#include "platform/tcp_connect.h"
#include "util/clock.h"
#include "util/word.h"

/* USB adapters pause this long inside a frame. */
#define GAP_NS (20 * NS_PER_MS)

/* The address and the CRC, in bytes. */
#define RTU_OVERHEAD 3

static bool is_read(unsigned function)
{
    return function <= MODBUS_FC_READ_INPUT_REGISTERS;
}

static uint32_t echo_of(const uint8_t *pdu)
{
    return get_word(pdu + 1) << 16 | get_word(pdu + 3);
}

struct reply_shape shape_of_request(const struct pdu *pdu)
{
    uint8_t function = pdu->bytes[0];
    unsigned count = get_word(pdu->bytes + 3);
    unsigned bytes = function <= MODBUS_FC_READ_DISCRETE_INPUTS ? (count + 7) / 8 : 2 * count;
    return (struct reply_shape){function, false, is_read(function) ? bytes : echo_of(pdu->bytes)};
}

static struct reply_shape shape_of_reply(const uint8_t *pdu)
{
    uint8_t function = pdu[0] % EXCEPTION_FLAG;
    return (struct reply_shape){function, pdu[0] != function,
                                is_read(function) ? pdu[1] : echo_of(pdu)};
}

static struct line_settings format_of(const struct slave_settings *settings)
{
    return (struct line_settings){.baud = settings->line.baud,
                                  .framing =
                                      framing_of(settings->line.parity, settings->line.stop_bits)};
}

static int64_t sending_ns(const struct slave_settings *settings, size_t pdu_length)
{
    struct line_settings format = format_of(settings);
    return settings->host ? 0 : (int64_t)(pdu_length + RTU_OVERHEAD) * line_character_ns(&format);
}

void transport_close(struct master_line *line)
{
    serial_line_close(&line->port);
    modbus_free(line->modbus);
    line->modbus = NULL;
}

static bool transport_open(struct master_line *line, const struct slave_settings *settings,
                           struct error *error)
{
    if (settings->host) {
        line->port.fd = tcp_connect(settings->host, settings->tcp_port,
                                    settings->line.timeout_ms * NS_PER_MS, error);
        line->port.open = line->port.fd >= 0;
    } else {
        serial_line_open(&line->port, &settings->line, error);
    }
    if (!line->port.open)
        return false;
    if (line->port.fd >= FD_SETSIZE) {
        transport_close(line);
        return fail(error, "too many files are open for libmodbus, which uses select()");
    }
    /* libmodbus gets an open descriptor and never connects, so these settings are unused. */
    line->modbus = xcheck(settings->host ? modbus_new_tcp(NULL, 0)
                                         : modbus_new_rtu(settings->line.port, 9600, 'N', 8, 1));
    modbus_set_socket(line->modbus, line->port.fd);
    modbus_set_byte_timeout(line->modbus, 0, 0);
    return true;
}

/* Discards input until the line has been silent for `silence_ns`. Closes the line if it is lost. */
static void await_silence(struct master_line *line, int64_t silence_ns, int64_t deadline_ns)
{
    uint8_t noise[MODBUS_MAX_ADU_LENGTH];
    struct error unused;
    while (serial_line_receive(&line->port, noise, sizeof noise, line->last_byte_ns + silence_ns,
                               &unused) > 0) {
        line->last_byte_ns = clock_now();
        if (line->last_byte_ns > deadline_ns)
            break;
    }
    if (!line->port.open)
        transport_close(line);
}

static bool send_request(struct master_line *line, const struct slave_settings *settings,
                         const struct pdu *pdu, struct error *error)
{
    struct line_settings format = format_of(settings);
    int64_t pause_ns =
        later(settings->pause_ms * NS_PER_MS, settings->host ? 0 : line_silence_ns(&format));
    /* This also finds a connection that the other end has closed since the last request. */
    if (line->modbus)
        await_silence(line, pause_ns, clock_now() + settings->line.timeout_ms * NS_PER_MS);
    if (!line->modbus && !transport_open(line, settings, error))
        return false;

    uint8_t frame[1 + MODBUS_MAX_PDU_LENGTH] = {(uint8_t)settings->address};
    memcpy(frame + 1, pdu->bytes, pdu->length);
    modbus_set_slave(line->modbus, settings->address);
    if (modbus_send_raw_request(line->modbus, frame, (int)pdu->length + 1) >= 0)
        return true;
    transport_close(line);
    return fail(error, "its %s",
                settings->host ? "connection is lost" : "port was unplugged or hung up");
}

enum frame {
    FRAME_OURS,
    FRAME_FOREIGN,
    FRAME_GARBLED,
};

static enum frame receive_frame(struct master_line *line, const struct slave_settings *settings,
                                struct pdu *reply)
{
    uint8_t frame[MODBUS_MAX_ADU_LENGTH] = {0};
    int64_t limit_ns =
        settings->line.timeout_ms * NS_PER_MS + sending_ns(settings, MODBUS_MAX_PDU_LENGTH);
    modbus_set_response_timeout(line->modbus, (uint32_t)(limit_ns / NS_PER_S),
                                (uint32_t)(limit_ns % NS_PER_S / NS_PER_US));
    int length = modbus_receive_confirmation(line->modbus, frame);
    int header = modbus_get_header_length(line->modbus);
    line->last_byte_ns = clock_now();
    if (length < 0)
        return FRAME_GARBLED;
    /*
     * On RTU, libmodbus returns 0 for another slave's frame, except for address 0. On TCP it does
     * not check the address.
     */
    if (length == 0 || frame[header - 1] != settings->address)
        return FRAME_FOREIGN;
    reply->length = (size_t)(length - (settings->host ? header : RTU_OVERHEAD));
    memcpy(reply->bytes, frame + header, sizeof reply->bytes);

    /* A raw request has the transaction number 0. */
    bool header_fits = !settings->host || (get_word(frame) == 0 && get_word(frame + 2) == 0 &&
                                           get_word(frame + 4) == reply->length + 1);
    return header_fits ? FRAME_OURS : FRAME_GARBLED;
}

/* True for an exception that a gateway sends on the slave's behalf. The slave may still answer. */
static bool is_from_gateway(const struct pdu *reply)
{
    return reply->bytes[0] >= EXCEPTION_FLAG &&
           (reply->bytes[1] == MODBUS_EXCEPTION_GATEWAY_PATH ||
            reply->bytes[1] == MODBUS_EXCEPTION_GATEWAY_TARGET);
}

static bool await_reply(struct master_line *line, const struct slave_settings *settings,
                        struct unanswered *unanswered, const struct pdu *pdu, struct pdu *reply,
                        struct error *error)
{
    int64_t deadline_ns =
        clock_now() + sending_ns(settings, pdu->length) + settings->line.timeout_ms * NS_PER_MS;
    const char *cause = "no reply";
    while (line->modbus &&
           clock_poll_until(&(struct pollfd){line->port.fd, POLLIN, 0}, 1, deadline_ns)) {
        enum frame frame = receive_frame(line, settings, reply);
        if (frame == FRAME_OURS && is_from_gateway(reply))
            return fail(error, "its gateway gets no reply from address %d", settings->address);
        if (frame == FRAME_OURS) {
            struct reply_shape shape = shape_of_reply(reply->bytes);
            unanswered_settle(unanswered, shape);
            if (shape_fits(shape_of_request(pdu), shape))
                return true;
        }
        if (frame == FRAME_FOREIGN)
            cause = "a reply from another address, and none";
        if (frame == FRAME_GARBLED) {
            cause = "no sound reply";
            await_silence(line, later(GAP_NS, sending_ns(settings, 1)), deadline_ns);
        }
        if (line->last_byte_ns > deadline_ns)
            break;
    }
    bool was_lost = !line->modbus;
    /* A dead TCP connection can look open, and only a new connection recovers from that. */
    if (settings->host)
        transport_close(line);
    if (was_lost)
        return fail(error, "its %s",
                    settings->host ? "connection is lost" : "port was unplugged or hung up");
    return fail(error, "%s from address %d within %d ms", cause, settings->address,
                settings->line.timeout_ms);
}

bool transport_exchange(struct master_line *line, const struct slave_settings *settings,
                        struct unanswered *unanswered, const struct pdu *pdu, struct pdu *reply,
                        struct error *error)
{
    bool replied = send_request(line, settings, pdu, error);
    if (replied) {
        unanswered_add(unanswered, shape_of_request(pdu));
        replied = await_reply(line, settings, unanswered, pdu, reply, error);
    }
    line->misses += !replied;
    return replied;
}
