#include "modbus/exchange.h"

#include <string.h>

void exchange_echo(struct exchange *exchange, size_t length)
{
    memcpy(exchange->reply, exchange->request, length);
    exchange->reply_length = length;
}

enum exception exchange_run(struct exchange *exchange, handler *handle)
{
    exchange->unit = exchange->published->config->unit_at[exchange->unit_address];
    exchange->reply_length = 1;
    bool unit_is_removed = exchange->unit == MAIN_UNIT && exchange->unit_address != MAIN_UNIT;
    return unit_is_removed ? EXCEPTION_FAILURE : handle(exchange);
}
