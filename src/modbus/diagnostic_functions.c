/* Functions 07, 08, 0B and 0C, which report and clear the counters of diagnostics.h. */
#include "modbus/handlers.h"

enum sub_function {
    SUB_ECHO = 0x00,
    SUB_RESTART = 0x01,
    SUB_READ_REGISTER = 0x02,
    SUB_LISTEN_ONLY = 0x04,
    SUB_CLEAR = 0x0A,
    SUB_FIRST_COUNTER = 0x0B,
    SUB_CLEAR_OVERRUNS = 0x14,
};

#define RESTART_CLEARS_LOG 0xFF00

/*
 * Function 07 reports the first two bits as they are now; the diagnostic register latches all
 * three.
 */
enum status_bit {
    STATUS_FAULT = 1,
    STATUS_WATCHDOG = 2,
    STATUS_OVERRUN = 4,
};

bool request_is_restart(const uint8_t *pdu, size_t length)
{
    return length >= 3 && pdu[0] == FC_DIAGNOSTICS && get_word(pdu + 1) == SUB_RESTART;
}

enum exception handle_exception_status(struct exchange *exchange)
{
    struct module_status status = exchange->published->status;
    exchange_put_byte(exchange, (status.faulted_points ? STATUS_FAULT : 0U) |
                                    (status.tripped ? STATUS_WATCHDOG : 0U));
    return EXCEPTION_NONE;
}

static unsigned diagnostic_register(const struct exchange *exchange)
{
    const struct diagnostics *diagnostics = exchange_diagnostics(exchange);
    bool tripped = exchange->published->status.trips != diagnostics->trips_at_clear;
    return (diagnostics->failure_seen ? STATUS_FAULT : 0U) | (tripped ? STATUS_WATCHDOG : 0U) |
           (diagnostics->counters[COUNTER_OVERRUNS] ? STATUS_OVERRUN : 0U);
}

static bool is_counter(unsigned sub)
{
    return sub >= SUB_FIRST_COUNTER && sub - SUB_FIRST_COUNTER < COUNTER_COUNT;
}

enum exception handle_diagnostics(struct exchange *exchange)
{
    if (exchange->request_length < 3)
        return EXCEPTION_VALUE;
    unsigned sub = get_word(exchange->request + 1);
    if (sub > SUB_READ_REGISTER && sub != SUB_LISTEN_ONLY && sub != SUB_CLEAR &&
        sub != SUB_CLEAR_OVERRUNS && !is_counter(sub))
        return EXCEPTION_FUNCTION;
    if (!exchange->length_is_right)
        return EXCEPTION_VALUE;
    exchange_echo(exchange, exchange->request_length);
    if (sub == SUB_ECHO)
        return EXCEPTION_NONE;

    unsigned data = get_word(exchange->request + 3);
    if (data != 0 && !(sub == SUB_RESTART && data == RESTART_CLEARS_LOG))
        return EXCEPTION_VALUE;

    struct diagnostics *diagnostics = exchange_diagnostics(exchange);
    switch (sub) {
    case SUB_RESTART:
        exchange->diagnostic_action = data ? ACTION_RESTART_AND_CLEAR_LOG : ACTION_RESTART;
        break;
    case SUB_READ_REGISTER:
        put_word(exchange->reply + 3, diagnostic_register(exchange));
        break;
    case SUB_LISTEN_ONLY:
        exchange->diagnostic_action = ACTION_LISTEN_ONLY;
        break;
    case SUB_CLEAR:
        exchange->diagnostic_action = ACTION_CLEAR;
        diagnostics->failure_seen = false;
        diagnostics->trips_at_clear = exchange->published->status.trips;
        break;
    case SUB_CLEAR_OVERRUNS:
        diagnostics->counters[COUNTER_OVERRUNS] = 0;
        break;
    default:
        put_word(exchange->reply + 3, diagnostics->counters[sub - SUB_FIRST_COUNTER]);
    }
    return EXCEPTION_NONE;
}

enum exception handle_event_counter(struct exchange *exchange)
{
    exchange_put_word(exchange, 0); /* no earlier command is still running */
    exchange_put_word(exchange, exchange_diagnostics(exchange)->event_count);
    return EXCEPTION_NONE;
}

enum exception handle_event_log(struct exchange *exchange)
{
    const struct diagnostics *diagnostics = exchange_diagnostics(exchange);
    exchange_put_byte(exchange, 6 + diagnostics->event_log_length);
    handle_event_counter(exchange);
    exchange_put_word(exchange, diagnostics->counters[COUNTER_BUS_MESSAGES]);
    for (size_t i = 0; i < diagnostics->event_log_length; i++)
        exchange_put_byte(exchange, diagnostics->event_log[i]);
    return EXCEPTION_NONE;
}
