/* Functions 11 (report server ID) and 2B/0E (read device identification). */
#include <string.h>

#include "modbus/handlers.h"

#define RUN_INDICATOR_ON 0xFF
#define MORE_FOLLOWS 0xFF

/* Regular identification, with both stream access and individual access. */
#define CONFORMITY_LEVEL 0x82

enum read_code {
    READ_BASIC = 1,
    READ_REGULAR,
    READ_EXTENDED,
    READ_ONE_OBJECT,
};

static void put_text(struct exchange *exchange, const char *text)
{
    for (; *text && exchange->reply_length < PDU_BYTES_MAX; text++)
        exchange_put_byte(exchange, (uint8_t)*text);
}

enum exception handle_server_id(struct exchange *exchange)
{
    const char *const *identity = exchange->published->config->units[exchange->unit].identity;
    exchange_put_byte(exchange, 0);
    exchange_put_byte(exchange, (size_t)(exchange->unit == MAIN_UNIT ? exchange->slave->line.address
                                                                     : exchange->unit_address));
    exchange_put_byte(exchange, RUN_INDICATOR_ON);
    for (size_t object = 0; object < IDENTITY_BASIC_OBJECTS; object++) {
        put_text(exchange, object ? " " : "");
        put_text(exchange, identity[object]);
    }
    exchange->reply[1] = (uint8_t)(exchange->reply_length - 2);
    return EXCEPTION_NONE;
}

static void put_objects(struct exchange *exchange, const char *const *identity, size_t first,
                        size_t end)
{
    uint8_t *more_follows = exchange->reply + exchange->reply_length;
    uint8_t *next_object = more_follows + 1;
    uint8_t *object_count = more_follows + 2;
    *more_follows = *next_object = *object_count = 0;
    exchange->reply_length += 3;

    for (size_t object = first; object < end; object++) {
        if (!identity[object])
            continue;
        size_t length = strlen(identity[object]);
        if (exchange->reply_length + 2 + length > PDU_BYTES_MAX) {
            *more_follows = MORE_FOLLOWS;
            *next_object = (uint8_t)object;
            return;
        }
        exchange_put_byte(exchange, object);
        exchange_put_byte(exchange, length);
        put_text(exchange, identity[object]);
        ++*object_count;
    }
}

enum exception handle_identification(struct exchange *exchange)
{
    const uint8_t *request = exchange->request;
    if (exchange->request_length >= 2 && request[1] != MEI_DEVICE_IDENTIFICATION)
        return EXCEPTION_FUNCTION;
    if (!exchange->length_is_right || request[2] < READ_BASIC || request[2] > READ_ONE_OBJECT)
        return EXCEPTION_VALUE;

    const char *const *identity = exchange->published->config->units[exchange->unit].identity;
    size_t end = request[2] == READ_BASIC ? IDENTITY_BASIC_OBJECTS : IDENTITY_OBJECTS;
    size_t first = request[3];
    bool known = first < end && identity[first];
    if (request[2] == READ_ONE_OBJECT) {
        if (!known)
            return EXCEPTION_ADDRESS;
        end = first + 1;
    }
    exchange_echo(exchange, 3);
    exchange_put_byte(exchange, CONFORMITY_LEVEL);
    put_objects(exchange, identity, known ? first : 0, end);
    return EXCEPTION_NONE;
}
