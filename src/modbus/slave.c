#include "modbus/slave.h"

#include <stdlib.h>
#include <string.h>

#include "modbus/deferred.h"

/* A master that gives up on writes faster than they end must not use up the memory. */
#define DEFERRED_MAX 256

static const struct function {
    handler *handle;
    handler *finish;
    bool writes;
    bool in_broadcast;
    bool serial_only;
    bool checks_length; /* itself, since exception 01 for a part of it must come before 03 */
} functions[FC_EXCEPTION_FLAG] = {
    [FC_READ_COILS] = {.handle = handle_read_bits},
    [FC_READ_DISCRETE_INPUTS] = {.handle = handle_read_bits},
    [FC_READ_HOLDING_REGISTERS] = {.handle = handle_read_registers},
    [FC_READ_INPUT_REGISTERS] = {.handle = handle_read_registers},
    [FC_WRITE_COIL] = {.handle = handle_write_coil, .writes = true, .in_broadcast = true},
    [FC_WRITE_REGISTER] = {.handle = handle_write_register, .writes = true, .in_broadcast = true},
    [FC_READ_EXCEPTION_STATUS] = {.handle = handle_exception_status, .serial_only = true},
    [FC_DIAGNOSTICS] = {.handle = handle_diagnostics, .serial_only = true, .checks_length = true},
    [FC_GET_EVENT_COUNTER] = {.handle = handle_event_counter, .serial_only = true},
    [FC_GET_EVENT_LOG] = {.handle = handle_event_log, .serial_only = true},
    [FC_WRITE_COILS] = {.handle = handle_write_coils, .writes = true, .in_broadcast = true},
    [FC_WRITE_REGISTERS] = {.handle = handle_write_registers, .writes = true, .in_broadcast = true},
    [FC_REPORT_SERVER_ID] = {.handle = handle_server_id, .serial_only = true},
    [FC_MASK_WRITE_REGISTER] = {.handle = handle_mask_write, .writes = true, .in_broadcast = true},
    [FC_READ_WRITE_REGISTERS] = {.handle = handle_read_write,
                                 .finish = finish_read_write,
                                 .writes = true,
                                 .in_broadcast = true},
    [FC_ENCAPSULATED] = {.handle = handle_identification, .checks_length = true},
    [FC_SETUP] = {.handle = handle_setup,
                  .serial_only = true,
                  .writes = true,
                  .in_broadcast = true,
                  .checks_length = true},
};

void exchange_echo(struct exchange *exchange, size_t length)
{
    memcpy(exchange->reply, exchange->request, length);
    exchange->reply_length = length;
}

static bool is_broadcast(const struct slave *slave, const uint8_t *frame)
{
    return slave->source == SOURCE_SERIAL && frame[0] == ADDRESS_BROADCAST;
}

static size_t count_deferred(const struct slave *slave, bool broadcasts_only)
{
    size_t count = 0;
    for (const struct deferred *deferred = slave->deferred; deferred; deferred = deferred->next)
        count += !broadcasts_only || is_broadcast(slave, deferred->late.request);
    return count;
}

/* Puts the request off, unless it ends at once. */
static enum exception submit(struct exchange *exchange, bool *later)
{
    struct slave *slave = exchange->slave;
    if (count_deferred(slave, false) >= DEFERRED_MAX)
        return EXCEPTION_FAILURE;
    struct deferred *deferred = deferred_submit(exchange);
    *later = !transaction_has_ended(&deferred->transaction);
    if (*later) {
        if (slave->deferred)
            slave->deferred->late.is_latest = false;
        deferred->late.is_latest = true;
        deferred->next = slave->deferred;
        slave->deferred = deferred;
        return EXCEPTION_NONE;
    }
    enum exception exception = deferred_exception(deferred);
    exchange->reply_length = deferred->exchange.reply_length;
    memcpy(exchange->reply, deferred->exchange.reply, exchange->reply_length);
    free(deferred);
    return exception;
}

static enum exception prepare(struct exchange *exchange)
{
    change_clear(exchange->change);
    exchange->reply_length = 1;
    return exchange->prepare(exchange);
}

/* Settings that the UART cannot make are refused before they are saved and acknowledged. */
static enum exception check_line(struct exchange *exchange)
{
    struct slave *slave = exchange->slave;
    struct line_settings line = change_line(&exchange->change->status, slave->line);
    if (slave->source != SOURCE_SERIAL)
        return EXCEPTION_ADDRESS;
    if (!slave->line_is_possible)
        return EXCEPTION_NONE;
    return slave->line_is_possible(slave->context, &line) ? prepare(exchange) : EXCEPTION_FAILURE;
}

static enum exception execute(struct exchange *exchange, bool *later)
{
    bool broadcast = exchange->is_broadcast;
    uint8_t code = exchange->request[0];
    const struct function *function = &functions[code];
    if (!function->handle || (broadcast && !function->in_broadcast))
        return EXCEPTION_FUNCTION;

    size_t implied = request_length(exchange->request, exchange->request_length);
    exchange->length_is_right = implied == LENGTH_OPEN || implied == exchange->request_length;
    if (!exchange->length_is_right && !function->checks_length)
        return EXCEPTION_VALUE;

    /* A master takes a broadcast for done, so a read of what it wrote waits until that is so. */
    bool waits = code <= FC_READ_INPUT_REGISTERS && count_deferred(exchange->slave, true) > 0;
    if (!function->writes && !waits)
        return function->handle(exchange);

    exchange->prepare = waits ? prepare_waiting_read : function->handle;
    exchange->finish = waits ? function->handle : broadcast ? NULL : function->finish;
    enum exception exception = prepare(exchange);
    if (exception == EXCEPTION_NONE && change_sets_line(&exchange->change->status))
        exception = check_line(exchange);
    return exception != EXCEPTION_NONE ? exception : submit(exchange, later);
}

static struct exchange begin_exchange(struct slave *slave, const uint8_t *frame, size_t length,
                                      int64_t now_ns, uint8_t *reply)
{
    reply[0] = frame[0];
    reply[1] = frame[1];
    return (struct exchange){
        .slave = slave,
        .image = &slave->core->image,
        .now_ns = now_ns,
        .request = frame + 1,
        .request_length = length - 1,
        .is_broadcast = is_broadcast(slave, frame),
        .reply = reply + 1,
        .reply_length = 1,
        .change = &slave->core->plan,
    };
}

/* Returns the length of the reply. */
static size_t end_exchange(struct exchange *exchange, enum exception exception, bool answered)
{
    struct slave *slave = exchange->slave;
    uint8_t function = exchange->request[0];
    slave->last_exception = exception;
    slave->line = slave->core->image.status.line;
    if (slave->source == SOURCE_SERIAL) {
        diagnostics_note_outcome(&slave->diagnostics, function, exception, answered);
        diagnostics_act(&slave->diagnostics, exchange->afterwards);
    }
    if (exception != EXCEPTION_NONE) {
        exchange->reply_length = 0;
        exchange_put_byte(exchange, function | (unsigned)FC_EXCEPTION_FLAG);
        exchange_put_byte(exchange, exception);
    }
    return answered ? 1 + exchange->reply_length : 0;
}

size_t slave_handle_unit(struct slave *slave, const uint8_t *frame, size_t length, bool read_only,
                         int64_t now_ns, uint8_t reply[FRAME_BYTES_MAX])
{
    if (frame[1] >= FC_EXCEPTION_FLAG)
        return 0;
    const struct function *function = &functions[frame[1]];
    struct exchange exchange = begin_exchange(slave, frame, length, now_ns, reply);
    if (!read_only)
        core_note_request(slave->core, slave->source, now_ns);
    bool later = false;
    bool barred = function->serial_only || (read_only && function->writes);
    enum exception exception = barred ? EXCEPTION_FUNCTION : execute(&exchange, &later);
    return later ? REPLY_LATER : end_exchange(&exchange, exception, true);
}

size_t slave_handle(struct slave *slave, const uint8_t *frame, size_t length, int64_t now_ns,
                    uint8_t reply[FRAME_BYTES_MAX])
{
    struct diagnostics *diagnostics = &slave->diagnostics;
    bool broadcast = is_broadcast(slave, frame);
    slave->last_exception = EXCEPTION_NONE;
    diagnostics->counters[COUNTER_BUS_MESSAGES]++;
    if ((!broadcast && frame[0] != slave->line.address) || frame[1] >= FC_EXCEPTION_FLAG)
        return 0;

    struct exchange exchange = begin_exchange(slave, frame, length, now_ns, reply);
    diagnostics_note_request(diagnostics, broadcast);

    /* A master that has muted the slave is not in control, so it does not feed the watchdog. */
    bool listening_only = diagnostics->listen_only;
    bool heeded = !listening_only || diagnostics_is_restart(frame + 1, length - 1);
    if (!listening_only)
        core_note_request(slave->core, slave->source, now_ns);
    bool later = false;
    enum exception exception = heeded ? execute(&exchange, &later) : EXCEPTION_NONE;
    bool answered = !broadcast && !listening_only && exchange.afterwards != ACTION_LISTEN_ONLY;
    return later ? REPLY_LATER : end_exchange(&exchange, exception, answered);
}

bool slave_collect(struct slave *slave, struct late_reply *late)
{
    struct deferred **oldest = NULL;
    for (struct deferred **link = &slave->deferred; *link; link = &(*link)->next) {
        if (transaction_has_ended(&(*link)->transaction))
            oldest = link;
    }
    if (!oldest)
        return false;
    struct deferred *deferred = *oldest;
    *oldest = deferred->next;
    deferred->late.length = end_exchange(&deferred->exchange, deferred_exception(deferred),
                                         !is_broadcast(slave, deferred->late.request));
    *late = deferred->late;
    free(deferred);
    return true;
}

bool slave_is_changing_line(const struct slave *slave)
{
    const struct deferred *latest = slave->deferred;
    return latest && is_broadcast(slave, latest->late.request) &&
           change_sets_line(&latest->transaction.status);
}

void slave_withdraw(struct slave *slave, int64_t now_ns)
{
    for (struct deferred *next; slave->deferred; slave->deferred = next) {
        next = slave->deferred->next;
        transaction_withdraw(slave->core, &slave->deferred->transaction, now_ns);
        free(slave->deferred);
    }
}
