#include "modbus/slave.h"

#include <stdlib.h>
#include <string.h>

#include "modbus/core_access.h"
#include "modbus/deferred.h"
#include "modbus/handlers.h"
#include "util/clock.h"

/* Limits the memory that is used when a master sends writes faster than they finish. */
#define DEFERRED_MAX 256

static const struct function {
    handler *handle;
    handler *finish;
    bool writes;
    bool in_broadcast;
    bool serial_only;
    /*
     * The handler checks the length itself, because exception 01 for an unknown sub-function must
     * come before exception 03.
     */
    bool checks_length;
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

static bool unit_accepts(const struct exchange *exchange, int unit_address)
{
    return exchange->accepting_units[unit_address / 64] >> unit_address % 64 & 1U;
}

/*
 * Prepares one change for all units that accept a broadcast. The units are taken in reverse order,
 * because the last write to a point wins and the first unit is to have priority.
 */
static enum exception prepare_broadcast(struct exchange *exchange)
{
    const struct config *config = exchange->published->config;
    enum exception exception = EXCEPTION_NONE;
    for (exchange->unit = config->unit_count;
         exception == EXCEPTION_NONE && exchange->unit-- > 0;) {
        if (unit_accepts(exchange, config->units[exchange->unit].address))
            exception = functions[exchange->request[0]].handle(exchange);
    }
    return exception;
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

/*
 * Submits the request as a transaction. Unless that ends at once, the request joins the slave's
 * deferred list.
 */
static enum exception submit(struct exchange *exchange, bool *is_deferred)
{
    struct slave *slave = exchange->slave;
    if (count_deferred(slave, false) >= DEFERRED_MAX)
        return EXCEPTION_FAILURE;
    struct deferred *deferred = deferred_submit(exchange);
    *is_deferred = !transaction_has_ended(&deferred->transaction);
    if (*is_deferred) {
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
    return exchange_run(exchange, exchange->prepare);
}

/*
 * Checks a write to the serial line's settings. Settings that the UART cannot make are refused
 * before they are saved and acknowledged.
 */
static enum exception check_line_settings(struct exchange *exchange)
{
    struct slave *slave = exchange->slave;
    struct line_settings line = change_line(&exchange->change->status, slave->line);
    if (slave->source != SOURCE_SERIAL)
        return EXCEPTION_ADDRESS;
    if (line.address != slave->line.address &&
        exchange->published->config->unit_at[line.address] != MAIN_UNIT)
        return EXCEPTION_VALUE;
    if (!slave->line_is_possible)
        return EXCEPTION_NONE;
    return slave->line_is_possible(slave->context, &line) ? prepare(exchange) : EXCEPTION_FAILURE;
}

static enum exception check_request(struct exchange *exchange)
{
    const struct function *function = &functions[exchange->request[0]];
    if (!function->handle || (exchange->is_broadcast && !function->in_broadcast))
        return EXCEPTION_FUNCTION;

    size_t implied = request_length(exchange->request, exchange->request_length);
    exchange->length_is_right = implied == LENGTH_UNKNOWN || implied == exchange->request_length;
    return exchange->length_is_right || function->checks_length ? EXCEPTION_NONE : EXCEPTION_VALUE;
}

static enum exception start_transaction(struct exchange *exchange, bool *is_deferred)
{
    /* A timer that the write starts must not count the wait for the core's lock. */
    if (exchange->slave->threads)
        exchange->now_ns = clock_now();
    core_catch_up(exchange->slave->core, exchange->now_ns);
    enum exception exception = prepare(exchange);
    if (exception == EXCEPTION_NONE && change_sets_line(&exchange->change->status))
        exception = check_line_settings(exchange);
    return exception != EXCEPTION_NONE ? exception : submit(exchange, is_deferred);
}

static enum exception execute(struct exchange *exchange, bool *is_deferred)
{
    uint8_t code = exchange->request[0];
    const struct function *function = &functions[code];
    enum exception exception = check_request(exchange);
    if (exception != EXCEPTION_NONE)
        return exception;

    /*
     * A broadcast has no reply to wait for, so a later read waits until the broadcast has been
     * written.
     */
    bool waits = code <= FC_READ_INPUT_REGISTERS && count_deferred(exchange->slave, true) > 0;
    if (!function->writes && !waits)
        return function->handle(exchange);

    exchange->prepare = waits ? prepare_waiting_read : function->handle;
    exchange->finish = waits ? function->handle : function->finish;
    if (!slave_try_entering_core(exchange->slave)) {
        *is_deferred = true;
        return EXCEPTION_NONE;
    }
    exception = start_transaction(exchange, is_deferred);
    slave_leave_core(exchange->slave);
    return exception;
}

static struct exchange begin_exchange(struct slave *slave, const uint8_t *frame, size_t length,
                                      int64_t now_ns, uint8_t *reply)
{
    const struct published *published = &slave->core->published;
    size_t unit = published_unit_at(published, frame[0]);
    reply[0] = frame[0];
    reply[1] = frame[1];
    return (struct exchange){
        .slave = slave,
        .published = published,
        .image = &slave->core->image,
        .came_ns = now_ns,
        .now_ns = now_ns,
        .unit_address = unit == MAIN_UNIT ? MAIN_UNIT : frame[0],
        .unit = unit,
        .request = frame + 1,
        .request_length = length - 1,
        .is_broadcast = is_broadcast(slave, frame),
        .reply = reply + 1,
        .reply_length = 1,
        .change = &slave->core->plan,
    };
}

/*
 * Updates the diagnostic counters, turns an exception into its reply, and returns the reply's
 * length.
 */
static size_t end_exchange(struct exchange *exchange, enum exception exception, bool answered)
{
    struct slave *slave = exchange->slave;
    uint8_t function = exchange->request[0];
    slave->last_exception = exception;
    slave->line = slave->core->published.status.line;
    for (int address = 0; exchange->is_broadcast && address < UNITS_MAX; address++) {
        if (unit_accepts(exchange, address))
            diagnostics_note_outcome(&slave->diagnostics[address], function, exception, false);
    }
    if (slave->source == SOURCE_SERIAL && !exchange->is_broadcast) {
        diagnostics_note_outcome(exchange_diagnostics(exchange), function, exception, answered);
        diagnostics_apply(exchange_diagnostics(exchange), exchange->diagnostic_action);
    }
    if (exception != EXCEPTION_NONE) {
        exchange->reply_length = 0;
        exchange_put_byte(exchange, function | (unsigned)FC_EXCEPTION_FLAG);
        exchange_put_byte(exchange, exception);
    }
    return answered ? 1 + exchange->reply_length : 0;
}

/*
 * On TCP, the unit ids 0 and 255 mean the main unit. So does every id if the config has only one
 * unit.
 */
static bool is_unknown_unit(const struct published *published, uint8_t id)
{
    return published->config->unit_count > 1 && id != 0 && id != UINT8_MAX &&
           id != published->status.line.address && published_unit_at(published, id) == MAIN_UNIT;
}

size_t slave_handle_tcp(struct slave *slave, const uint8_t *frame, size_t length, bool read_only,
                        int64_t now_ns, uint8_t reply[FRAME_BYTES_MAX])
{
    if (frame[1] >= FC_EXCEPTION_FLAG)
        return 0;
    const struct function *function = &functions[frame[1]];
    struct exchange exchange = begin_exchange(slave, frame, length, now_ns, reply);
    if (is_unknown_unit(exchange.published, frame[0]))
        return end_exchange(&exchange, EXCEPTION_NO_TARGET, true);
    if (!read_only)
        slave_feed_watchdog(slave, now_ns);
    bool is_deferred = false;
    bool is_forbidden = function->serial_only || (read_only && function->writes);
    enum exception exception = is_forbidden ? EXCEPTION_FUNCTION : execute(&exchange, &is_deferred);
    return is_deferred ? REPLY_LATER : end_exchange(&exchange, exception, true);
}

void slave_for_each_unit(struct slave *slave, void (*note)(struct diagnostics *))
{
    const struct config *config = slave->core->published.config;
    for (size_t unit = 0; unit < config->unit_count; unit++)
        note(&slave->diagnostics[config->units[unit].address]);
}

struct diagnostics *slave_diagnostics_at(const struct slave *slave, uint8_t address)
{
    if (address == slave->line.address)
        return &slave->diagnostics[MAIN_UNIT];
    return slave->core->published.config->unit_at[address] ? &slave->diagnostics[address] : NULL;
}

/*
 * Lets each unit accept or refuse a broadcast by itself. Returns whether any accepts it, and else
 * sets `refusal`. It needs both locks, since it counts the request and tries its writes.
 */
static bool offer_broadcast(struct exchange *exchange, enum exception *refusal)
{
    struct slave *slave = exchange->slave;
    const struct config *config = exchange->published->config;
    uint8_t code = exchange->request[0];
    bool accepted = false;
    exchange->prepare = functions[code].handle;
    for (size_t unit = config->unit_count; unit-- > 0;) {
        int address = exchange->unit_address = config->units[unit].address;
        struct diagnostics *diagnostics = exchange_diagnostics(exchange);
        if (address == slave->line.address)
            continue; /* the main unit has taken this unit's address */
        diagnostics_note_request(diagnostics, true);
        if (diagnostics->listen_only) {
            diagnostics_note_outcome(diagnostics, code, EXCEPTION_NONE, false);
            continue;
        }
        slave_feed_watchdog(slave, exchange->now_ns);
        *refusal = check_request(exchange);
        *refusal = *refusal != EXCEPTION_NONE ? *refusal : prepare(exchange);
        if (*refusal != EXCEPTION_NONE)
            diagnostics_note_outcome(diagnostics, code, *refusal, false);
        else
            exchange->accepting_units[address / 64] |= UINT64_C(1) << address % 64;
        accepted |= *refusal == EXCEPTION_NONE;
    }
    return accepted;
}

/* The writes of all units that accept a broadcast form one transaction. */
static enum exception handle_broadcast(struct exchange *exchange, bool *is_deferred)
{
    struct slave *slave = exchange->slave;
    enum exception exception = EXCEPTION_NONE;
    slave_enter_core(slave);
    published_lock(&slave->core->published);
    bool accepted = offer_broadcast(exchange, &exception);
    published_unlock(&slave->core->published);
    exchange->prepare = prepare_broadcast;
    if (accepted)
        exception = start_transaction(exchange, is_deferred);
    slave_leave_core(slave);
    return exception;
}

size_t slave_handle(struct slave *slave, const uint8_t *frame, size_t length, int64_t now_ns,
                    uint8_t reply[FRAME_BYTES_MAX])
{
    struct diagnostics *diagnostics = slave_diagnostics_at(slave, frame[0]);
    slave->last_exception = EXCEPTION_NONE;
    slave_for_each_unit(slave, diagnostics_note_frame);
    if ((!diagnostics && !is_broadcast(slave, frame)) || frame[1] >= FC_EXCEPTION_FLAG)
        return 0;

    struct exchange exchange = begin_exchange(slave, frame, length, now_ns, reply);
    bool is_deferred = false;
    if (!diagnostics) {
        enum exception exception = handle_broadcast(&exchange, &is_deferred);
        return is_deferred ? REPLY_LATER : end_exchange(&exchange, exception, false);
    }
    diagnostics_note_request(diagnostics, false);

    /*
     * In listen-only mode the master is not in control, so its requests do not feed the watchdog.
     */
    bool listening_only = diagnostics->listen_only;
    bool is_executed = !listening_only || request_is_restart(frame + 1, length - 1);
    if (!listening_only)
        slave_feed_watchdog(slave, now_ns);
    enum exception exception = is_executed ? execute(&exchange, &is_deferred) : EXCEPTION_NONE;
    bool answered = !listening_only && exchange.diagnostic_action != ACTION_LISTEN_ONLY;
    return is_deferred ? REPLY_LATER : end_exchange(&exchange, exception, answered);
}

bool slave_collect(struct slave *slave, struct late_reply *late)
{
    struct deferred **oldest = NULL;
    if (!slave->deferred || !slave_try_entering_core(slave))
        return false;
    for (struct deferred **link = &slave->deferred; *link; link = &(*link)->next) {
        if (transaction_has_ended(&(*link)->transaction))
            oldest = link;
    }
    slave_leave_core(slave);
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

void slave_cancel_deferred(struct slave *slave, int64_t now_ns)
{
    slave_enter_core(slave);
    for (struct deferred *next; slave->deferred; slave->deferred = next) {
        next = slave->deferred->next;
        transaction_withdraw(slave->core, &slave->deferred->transaction, now_ns);
        free(slave->deferred);
    }
    slave_leave_core(slave);
}
