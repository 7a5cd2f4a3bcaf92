/*
 * Function 65, which sets the slave address or the baud rate. The request has one byte for the
 * parameter and one for its new value.
 */
#include "modbus/handlers.h"

enum parameter {
    PARAMETER_ADDRESS,
    PARAMETER_BAUD,
};

enum exception handle_setup(struct exchange *exchange)
{
    if (!exchange->published->config->modbus.remote_setup || exchange->unit != MAIN_UNIT)
        return EXCEPTION_FUNCTION;
    if (!exchange->length_is_right)
        return EXCEPTION_VALUE;

    struct line_settings *line = &exchange->change->status.line;
    uint8_t parameter = exchange->request[1];
    uint8_t value = exchange->request[2];
    if (parameter == PARAMETER_ADDRESS && setting_is_valid(SETTING_ADDRESS, value))
        line->address = value;
    else if (parameter == PARAMETER_BAUD && value < SETUP_BAUD_CODES)
        line->baud = setup_bauds[value];
    else
        return EXCEPTION_VALUE;
    exchange_echo(exchange, 3);
    return EXCEPTION_NONE;
}
