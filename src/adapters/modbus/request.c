/*
 * Sends one request to a slave, and keeps replies matched to their requests.
 *
 * A reply does not name its request, so after a time-out a late reply could be taken for the next
 * one. If the next request's reply would have the same shape (see unanswered.h), a probe is sent
 * first: a read whose reply has a shape of its own. A slave answers in order, so the probe's reply
 * proves that no earlier reply can still come.
 *
 * A "miss" is an exchange that got no reply. A slave is dead after more misses in a row than its
 * `retries`.
 */
#include <sys/param.h>

#include "adapters/modbus/master.h"
#include "model/encoding.h"
#include "util/clock.h"
#include "util/word.h"

/*
 * After this many failed probes, the slave gets nothing for LATEST_REPLY_TIMEOUTS time-outs. No
 * late reply can come after such a quiet period.
 */
#define FAILED_PROBES_MAX 3
#define LATEST_REPLY_TIMEOUTS 10

/*
 * A safe value may interrupt the quiet period this many times. After that it waits too, or its
 * write could never be confirmed.
 */
#define INTERRUPTIONS_MAX 2

static const uint8_t read_functions[TABLE_COUNT] = {
    [TABLE_COIL] = MODBUS_FC_READ_COILS,
    [TABLE_DISCRETE] = MODBUS_FC_READ_DISCRETE_INPUTS,
    [TABLE_INPUT] = MODBUS_FC_READ_INPUT_REGISTERS,
    [TABLE_HOLDING] = MODBUS_FC_READ_HOLDING_REGISTERS,
};

struct slave_state *slave_of(struct master_line *line, const struct device_config *device)
{
    if (!line->slaves[device->address])
        line->slaves[device->address] = xcalloc(1, sizeof(struct slave_state));
    return line->slaves[device->address];
}

struct pdu pdu_for_read(struct range range)
{
    struct pdu pdu = {{read_functions[range.table]}, 5};
    put_word(pdu.bytes + 1, range.first);
    put_word(pdu.bytes + 3, range.end - range.first);
    return pdu;
}

/* How many replies of different lengths a read within the range can have. */
static unsigned reply_lengths_in(struct range range)
{
    unsigned count = range.end - range.first;
    return holds_bits(range.table) ? (count + 7) / 8 : count;
}

/*
 * True if the probe's reply fits neither an unanswered request nor `pdu`. With `as_exception`, that
 * must hold for an exception reply too.
 */
static bool has_unique_reply(const struct slave_state *slave, const struct pdu *probe,
                             const struct pdu *pdu, bool as_exception)
{
    struct reply_shape shape = shape_of_request(probe);
    shape.is_exception = as_exception;
    return !unanswered_fits(&slave->unanswered, shape) && !shape_fits(shape_of_request(pdu), shape);
}

/* Chooses a probe whose function code no open request uses, so that any reply identifies it. */
static bool choose_function(const struct slave_state *slave, unsigned address,
                            const struct pdu *pdu, struct pdu *probe)
{
    for (int table = TABLE_COUNT; table-- > 0;) {
        *probe = pdu_for_read((struct range){table, address, address + 1});
        if (has_unique_reply(slave, probe, pdu, true))
            return true;
    }
    return false;
}

/*
 * Chooses a read whose reply fits no open request. The first choice is a different count at an
 * address that the slave is known to have. The second is a different function.
 */
static bool choose_probe(const struct slave_state *slave, const struct slave_settings *settings,
                         const struct request *request, struct pdu *probe)
{
    const struct pdu *pdu = &request->pdu;
    struct range range = slave->widest_read.end ? slave->widest_read : request->range;
    if (slave->failed_probes && choose_function(slave, range.first, pdu, probe))
        return true;
    unsigned most = (unsigned)settings->max_registers * (holds_bits(range.table) ? WORD_BITS : 1);
    for (unsigned count = 1; count <= most; count++) {
        *probe = pdu_for_read((struct range){range.table, range.first, range.first + count});
        if (has_unique_reply(slave, probe, pdu, false))
            return true;
    }
    return choose_function(slave, range.first, pdu, probe);
}

/* A safe value gets at least one retry, to tell a dead slave from one that ignores it. */
static int retries_for(const struct slave_settings *settings, bool is_safe_value)
{
    return MAX(settings->retries, is_safe_value);
}

static bool is_dead(const struct slave_state *slave, const struct slave_settings *settings,
                    const struct request *request)
{
    return slave->misses > retries_for(settings, request->is_safe_value);
}

static enum request_result note_miss(struct slave_state *slave,
                                     const struct slave_settings *settings,
                                     const struct request *request)
{
    slave->misses += slave->misses <= retries_for(settings, true);
    backoff_note_miss(slave, settings, request);
    return is_dead(slave, settings, request) ? REQUEST_NO_REPLY : REQUEST_AGAIN;
}

/* Does one exchange and counts its reply. Without a reply, `slave->no_reply_error` says why. */
static bool try_exchange(struct master_line *line, struct slave_state *slave,
                         const struct slave_settings *settings, const struct pdu *pdu,
                         struct pdu *reply)
{
    if (!transport_exchange(line, settings, &slave->unanswered, pdu, reply, &slave->no_reply_error))
        return false;
    slave->misses = 0;
    slave->reply_count++;
    slave->answers_reads |= pdu->bytes[0] <= MODBUS_FC_READ_INPUT_REGISTERS;
    return true;
}

static enum request_result begin_quiet_period(struct slave_state *slave,
                                              const struct slave_settings *settings)
{
    error_set(&slave->no_reply_error, "address %d is left alone until no late reply can come",
              settings->address);
    slave->misses = retries_for(settings, true) + 1;
    slave->safe_retry_ns = clock_now() + settings->line.timeout_ms * NS_PER_MS;
    slave->backoff_until_ns = slave->others_retry_ns =
        clock_now() + settings->line.timeout_ms * NS_PER_MS * LATEST_REPLY_TIMEOUTS;
    slave->failed_probes = MAX(slave->failed_probes, FAILED_PROBES_MAX) + 1;
    if (slave->failed_probes > FAILED_PROBES_MAX + INTERRUPTIONS_MAX)
        slave->safe_retry_ns = slave->backoff_until_ns;
    return REQUEST_NO_REPLY;
}

static enum request_result send_probe(struct master_line *line, struct slave_state *slave,
                                      const struct slave_settings *settings,
                                      const struct request *request)
{
    struct pdu probe;
    struct pdu reply;
    if (slave->failed_probes >= FAILED_PROBES_MAX ||
        !choose_probe(slave, settings, request, &probe))
        return begin_quiet_period(slave, settings);
    slave->failed_probes++;
    if (!try_exchange(line, slave, settings, &probe, &reply))
        return note_miss(slave, settings, request);
    if (slave->unanswered.count == 0)
        slave->failed_probes = 0;
    return REQUEST_AGAIN;
}

/*
 * The first exchange with a slave is a probe, because a reply to an earlier process may still be on
 * its way. After the probe's reply or time-out, that old reply is past. It may have been taken for
 * the probe's reply, so the probe stays listed as unanswered.
 */
static enum request_result send_first_probe(struct master_line *line, struct slave_state *slave,
                                            const struct slave_settings *settings,
                                            const struct request *request)
{
    struct pdu probe;
    struct pdu reply;
    choose_probe(slave, settings, request, &probe);
    if (try_exchange(line, slave, settings, &probe, &reply))
        unanswered_add(&slave->unanswered, shape_of_request(&probe));
    slave->was_probed = slave->unanswered.sent > 0;
    return slave->was_probed && !is_dead(slave, settings, request)
               ? REQUEST_AGAIN
               : note_miss(slave, settings, request);
}

/*
 * Counts a miss of the request itself. The request counts as ignored if it keeps failing while the
 * slave answers others.
 */
static enum request_result note_unanswered(struct slave_state *slave,
                                           const struct slave_settings *settings,
                                           const struct request *request)
{
    struct failed_request *failed = backoff_note_miss(slave, settings, request);
    failed->misses += failed->misses <= retries_for(settings, true);
    bool is_alive = slave->misses == 0;
    bool has_answered_between = slave->reply_count != failed->reply_count;
    failed->reply_count = slave->reply_count;
    failed->is_ignored |= (is_alive && request->is_likely_ignored) ||
                          (has_answered_between && failed->misses > retries_for(settings, true));
    return failed->is_ignored && is_alive ? REQUEST_IGNORED : note_miss(slave, settings, request);
}

static enum request_result exchange(struct master_line *line, struct slave_state *slave,
                                    const struct slave_settings *settings,
                                    const struct request *request, struct pdu *reply,
                                    struct error *error)
{
    const struct pdu *pdu = &request->pdu;
    if (!try_exchange(line, slave, settings, pdu, reply))
        return note_unanswered(slave, settings, request);
    backoff_note_reply(slave, request);
    /* The reply may be a late one to an earlier request, so it cannot be used. */
    if (slave->unanswered.count)
        return REQUEST_AGAIN;
    slave->failed_probes = 0;
    if (reply->bytes[0] == read_functions[request->range.table] &&
        reply_lengths_in(request->range) >= reply_lengths_in(slave->widest_read))
        slave->widest_read = request->range;
    if (reply->bytes[0] < EXCEPTION_FLAG)
        return REQUEST_OK;
    bool is_known = reply->bytes[1] > 0 && reply->bytes[1] < MODBUS_EXCEPTION_MAX;
    error_set(error, "function %02X at %u gets exception %02X (%s)", pdu->bytes[0],
              get_word(pdu->bytes + 1), reply->bytes[1],
              is_known ? modbus_strerror(MODBUS_ENOBASE + reply->bytes[1]) : "unknown");
    return REQUEST_EXCEPTION;
}

/* Sends what is due: the first probe, a probe after a miss, or the request itself. */
static enum request_result send_next(struct master_line *line, struct slave_state *slave,
                                     const struct slave_settings *settings,
                                     const struct request *request, struct pdu *reply,
                                     struct error *error)
{
    int64_t now_ns = clock_now();
    int64_t quiet_ns = now_ns - slave->requested_ns;
    slave->requested_ns = now_ns;
    if (!slave->was_probed)
        return send_first_probe(line, slave, settings, request);
    if (slave->failed_probes > FAILED_PROBES_MAX &&
        quiet_ns >= settings->line.timeout_ms * NS_PER_MS * LATEST_REPLY_TIMEOUTS) {
        unanswered_release(&slave->unanswered);
        slave->failed_probes = 0;
    }
    /* A dead slave gets the request itself, since a write may act though no reply comes. */
    struct reply_shape shape = shape_of_request(&request->pdu);
    shape.is_exception = shape.function > MODBUS_FC_READ_INPUT_REGISTERS;
    if (!is_dead(slave, settings, request) && unanswered_fits(&slave->unanswered, shape))
        return send_probe(line, slave, settings, request);
    return exchange(line, slave, settings, request, reply, error);
}

enum request_result request_send(struct master_line *line, const struct device_config *device,
                                 const struct request *request, struct pdu *reply,
                                 struct error *error)
{
    struct slave_state *slave = slave_of(line, device);
    bool seems_dead = is_dead(slave, device->settings, request);
    enum request_result result = seems_dead ? REQUEST_NO_REPLY : REQUEST_IGNORED;
    if (backoff_allows(slave, request, seems_dead))
        result = send_next(line, slave, device->settings, request, reply, error);
    if (result == REQUEST_NO_REPLY || result == REQUEST_IGNORED)
        *error = slave->no_reply_error;
    if (result != REQUEST_OK && result != REQUEST_AGAIN)
        error_prefix(error, "device \"%s\"", device->name);
    return result;
}
