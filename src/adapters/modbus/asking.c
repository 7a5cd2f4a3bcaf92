/* Whether a slave is asked at all, and how it is brought into step after a reply went missing. */
#include "adapters/modbus/remote.h"
#include "base/clock.h"
#include "base/word.h"
#include "model/encoding.h"

/* A faulted point is tried each second, so these follow from that. */
#define SAFE_TRIES_APART_NS (900 * NS_PER_MS)
#define TURN_NS (1200 * NS_PER_MS)

/* The slaves that are alive take their safe values in this time. */
#define SAFE_TURN_DELAY_NS (50 * NS_PER_MS)

/* A slave that ignores this many probes is left alone for this many time-outs, in their place. */
#define VAIN_PROBES_MAX 3
#define LATEST_REPLY_TIMEOUTS 10

static const uint8_t read_functions[TABLE_COUNT] = {
    [TABLE_COIL] = MODBUS_FC_READ_COILS,
    [TABLE_DISCRETE] = MODBUS_FC_READ_DISCRETE_INPUTS,
    [TABLE_INPUT] = MODBUS_FC_READ_INPUT_REGISTERS,
    [TABLE_HOLDING] = MODBUS_FC_READ_HOLDING_REGISTERS,
};

struct remote_slave *slave_of(struct remote_line *line, const struct device_config *device)
{
    if (!line->slaves[device->address])
        line->slaves[device->address] = allocate(1, sizeof(struct remote_slave));
    return line->slaves[device->address];
}

struct pdu request_to_read(struct range range)
{
    struct pdu request = {{read_functions[range.table]}, 5};
    put_word(request.bytes + 1, range.first);
    put_word(request.bytes + 3, range.end - range.first);
    return request;
}

/* In replies of different sizes. */
static unsigned room_in(struct range range)
{
    unsigned count = range.end - range.first;
    return holds_bits(range.table) ? (count + 7) / 8 : count;
}

static bool is_unlike_others(const struct remote_slave *slave, const struct pdu *probe,
                             const struct pdu *request, bool even_refused)
{
    struct reply_shape shape = shape_of_request(probe);
    shape.is_exception = even_refused;
    return !unanswered_fits(&slave->unanswered, shape) &&
           !shape_fits(shape_of_request(request), shape);
}

static bool choose_function(const struct remote_slave *slave, unsigned address,
                            const struct pdu *request, struct pdu *probe)
{
    for (int table = TABLE_COUNT; table-- > 0;) {
        *probe = request_to_read((struct range){table, address, address + 1});
        if (is_unlike_others(slave, probe, request, true))
            return true;
    }
    return false;
}

/*
 * A read whose reply fits no open request. First choice is another count at a place that the slave
 * has. After that, another function, where an exception will do too.
 */
static bool choose_probe(const struct remote_slave *slave, const struct remote_settings *settings,
                         const struct question *question, struct pdu *probe)
{
    const struct pdu *request = &question->request;
    struct range range = slave->readable.end ? slave->readable : question->range;
    if (slave->vain_probes && choose_function(slave, range.first, request, probe))
        return true;
    unsigned most = (unsigned)settings->max_registers * (holds_bits(range.table) ? WORD_BITS : 1);
    for (unsigned count = 1; count <= most; count++) {
        *probe = request_to_read((struct range){range.table, range.first, range.first + count});
        if (is_unlike_others(slave, probe, request, false))
            return true;
    }
    return choose_function(slave, range.first, request, probe);
}

/* A dead slave gets one try in each back-off. A safe value gets it sooner, but not at once. */
static bool may_try_dead(struct remote_slave *slave, bool is_safe_value, int64_t now_ns)
{
    bool safe_waits = slave->safe_turn_ns && now_ns < slave->safe_turn_ns + TURN_NS;
    if (!is_safe_value)
        return !safe_waits;
    if (!safe_waits)
        slave->safe_turn_ns =
            later(now_ns + SAFE_TURN_DELAY_NS, slave->asked_ns + SAFE_TRIES_APART_NS);
    if (now_ns < slave->safe_turn_ns)
        return false;
    slave->safe_turn_ns = 0;
    return true;
}

static bool is_dead(const struct remote_slave *slave, const struct remote_settings *settings)
{
    return slave->misses > settings->retries;
}

/* Questions take turns at a dead slave, since it may only be ignoring some. */
static bool may_ask(struct remote_slave *slave, const struct remote_settings *settings,
                    const struct question *question)
{
    int64_t now_ns = clock_now();
    if (!is_dead(slave, settings))
        return true;
    bool had_turn = slave->piece_count > 1 && question->misses >= slave->dead_round;
    return (question->is_safe_value || now_ns >= slave->resting_until_ns + had_turn * TURN_NS) &&
           may_try_dead(slave, question->is_safe_value, now_ns);
}

static enum answer note_miss(struct remote_slave *slave, const struct remote_settings *settings,
                             struct error *error)
{
    slave->misses += !is_dead(slave, settings);
    slave->silence = *error;
    slave->resting_until_ns = clock_now() + settings->backoff_ms * NS_PER_MS;
    return is_dead(slave, settings) ? ANSWER_NONE : ANSWER_PENDING;
}

static enum answer give_up_probing(struct remote_slave *slave,
                                   const struct remote_settings *settings, struct error *error)
{
    error_set(error, "address %d is left alone until no late reply can come", settings->address);
    slave->silence = *error;
    slave->misses = settings->retries + 1;
    slave->resting_until_ns =
        clock_now() + settings->line.timeout_ms * NS_PER_MS * LATEST_REPLY_TIMEOUTS;
    slave->vain_probes = VAIN_PROBES_MAX + 1;
    return ANSWER_NONE;
}

static enum answer send_probe(struct remote_line *line, struct remote_slave *slave,
                              const struct remote_settings *settings,
                              const struct question *question, struct error *error)
{
    struct pdu probe;
    struct pdu reply;
    if (slave->vain_probes >= VAIN_PROBES_MAX || !choose_probe(slave, settings, question, &probe))
        return give_up_probing(slave, settings, error);
    slave->vain_probes++;
    if (!wire_exchange(line, settings, &slave->unanswered, &probe, &reply, error))
        return note_miss(slave, settings, error);
    slave->misses = 0;
    if (slave->unanswered.count == 0)
        slave->vain_probes = 0;
    return ANSWER_PENDING;
}

/*
 * An earlier process may be owed a reply of any shape. A probe goes first, and after its reply or
 * its time-out that one is past. It may have stood in for the probe's own, which so remains owed.
 */
static enum answer greet(struct remote_line *line, struct remote_slave *slave,
                         const struct remote_settings *settings, const struct question *question,
                         struct error *error)
{
    struct pdu probe;
    struct pdu reply;
    choose_probe(slave, settings, question, &probe);
    if (wire_exchange(line, settings, &slave->unanswered, &probe, &reply, error)) {
        slave->misses = 0;
        unanswered_add(&slave->unanswered, shape_of_request(&probe));
    } else if (slave->unanswered.sent == 0) {
        return note_miss(slave, settings, error);
    }
    slave->is_greeted = true;
    return is_dead(slave, settings) ? note_miss(slave, settings, error) : ANSWER_PENDING;
}

static enum answer exchange(struct remote_line *line, struct remote_slave *slave,
                            const struct remote_settings *settings, struct question *question,
                            struct pdu *reply, struct error *error)
{
    const struct pdu *request = &question->request;
    if (!wire_exchange(line, settings, &slave->unanswered, request, reply, error)) {
        slave->dead_round = ++question->misses;
        bool has_answered_between = slave->misses == 0 && question->misses > 1;
        return has_answered_between && question->misses > settings->retries
                   ? ANSWER_IGNORED
                   : note_miss(slave, settings, error);
    }
    slave->misses = question->misses = 0;
    if (slave->unanswered.count)
        return ANSWER_PENDING;
    slave->vain_probes = 0;
    if (reply->bytes[0] == read_functions[question->range.table] &&
        room_in(question->range) >= room_in(slave->readable))
        slave->readable = question->range;
    if (reply->bytes[0] < EXCEPTION_FLAG)
        return ANSWER_GIVEN;
    bool is_known = reply->bytes[1] > 0 && reply->bytes[1] < MODBUS_EXCEPTION_MAX;
    error_set(error, "function %02X at %u gets exception %02X (%s)", request->bytes[0],
              get_word(request->bytes + 1), reply->bytes[1],
              is_known ? modbus_strerror(MODBUS_ENOBASE + reply->bytes[1]) : "unknown");
    return ANSWER_REFUSED;
}

enum answer slave_ask(struct remote_line *line, const struct device_config *device,
                      struct question *question, struct pdu *reply, struct error *error)
{
    const struct remote_settings *settings = device->settings;
    struct remote_slave *slave = slave_of(line, device);
    enum answer answer = ANSWER_NONE;
    if (may_ask(slave, settings, question)) {
        int64_t quiet_ns = clock_now() - slave->asked_ns;
        if (slave->vain_probes > VAIN_PROBES_MAX &&
            quiet_ns >= settings->line.timeout_ms * NS_PER_MS * LATEST_REPLY_TIMEOUTS) {
            unanswered_release(&slave->unanswered);
            slave->vain_probes = 0;
        }
        /* One that seems dead gets the request itself, which may act though no reply comes. */
        struct reply_shape shape = shape_of_request(&question->request);
        shape.is_exception = shape.function > MODBUS_FC_READ_INPUT_REGISTERS;
        bool probes = !is_dead(slave, settings) && unanswered_fits(&slave->unanswered, shape);
        if (!slave->is_greeted)
            answer = greet(line, slave, settings, question, error);
        else if (probes)
            answer = send_probe(line, slave, settings, question, error);
        else
            answer = exchange(line, slave, settings, question, reply, error);
        slave->asked_ns = clock_now();
    } else {
        *error = slave->silence;
    }
    if (answer != ANSWER_GIVEN && answer != ANSWER_PENDING)
        error_prefix(error, "device \"%s\"", device->name);
    return answer;
}
