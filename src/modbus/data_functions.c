/*
 * The functions that read and write data: 01 to 06, 0F, 10, 16 and 17. Each checks its request in
 * the order of the Modbus specification, which decides the exception code.
 */
#include <endian.h>
#include <string.h>

#include "modbus/handlers.h"
#include "modbus/map.h"

#define READ_BITS_MAX 2000
#define READ_REGISTERS_MAX 125
#define WRITE_COILS_MAX 1968
#define WRITE_REGISTERS_MAX 123
#define READ_WRITE_REGISTERS_MAX 121
#define COIL_ON 0xFF00

static struct address_range range_at(const struct exchange *exchange, size_t offset,
                                     enum table table)
{
    const uint8_t *fields = exchange->request + offset;
    return (struct address_range){table, get_word(fields), get_word(fields + 2), exchange->unit};
}

static bool has_valid_count(struct address_range range, unsigned limit)
{
    return range.count >= 1 && range.count <= limit;
}

static const struct config *config_of(const struct exchange *exchange)
{
    return exchange->published->config;
}

static enum exception read_range(struct exchange *exchange, struct address_range range,
                                 uint8_t *data)
{
    static const enum exception exceptions[] = {[READ_GOOD] = EXCEPTION_NONE,
                                                [READ_UNMAPPED] = EXCEPTION_ADDRESS,
                                                [READ_FAULTED] = EXCEPTION_FAILURE};
    return exceptions[register_image_read(exchange->published->registers, range, data)];
}

static enum exception reply_registers(struct exchange *exchange, struct address_range range)
{
    exchange->reply[1] = (uint8_t)(2 * range.count);
    exchange->reply_length = 2 + 2 * (size_t)range.count;
    return read_range(exchange, range, exchange->reply + 2);
}

static enum exception prepare_write(struct exchange *exchange, struct address_range range,
                                    const uint8_t *data)
{
    if (!map_is_writable(config_of(exchange), range))
        return EXCEPTION_ADDRESS;
    bool allowed = map_prepare_write(exchange->image, range, data, exchange->change);
    return allowed ? EXCEPTION_NONE : EXCEPTION_VALUE;
}

static enum exception write_and_echo(struct exchange *exchange, struct address_range range,
                                     const uint8_t *data, size_t echo_length)
{
    exchange_echo(exchange, echo_length);
    return prepare_write(exchange, range, data);
}

/* Packs eight bytes of 0 or 1 into one, the first lowest. The product's top byte gets each bit. */
static uint8_t pack_bits(const uint8_t *bytes)
{
    uint64_t eight;
    memcpy(&eight, bytes, sizeof eight);
    return (uint8_t)(le64toh(eight) * UINT64_C(0x0102040810204080) >> 56);
}

enum exception handle_read_bits(struct exchange *exchange)
{
    bool coils = exchange->request[0] == FC_READ_COILS;
    struct address_range range = range_at(exchange, 1, coils ? TABLE_COIL : TABLE_DISCRETE);
    if (!has_valid_count(range, READ_BITS_MAX))
        return EXCEPTION_VALUE;

    uint8_t data[READ_BITS_MAX];
    enum exception exception = read_range(exchange, range, data);
    if (exception != EXCEPTION_NONE)
        return exception;

    size_t bytes = (range.count + 7) / 8;
    uint8_t *bits = exchange->reply + 2;
    exchange_put_byte(exchange, bytes);
    memset(data + range.count, 0, 8 * bytes - range.count);
    for (size_t i = 0; i < bytes; i++)
        bits[i] = pack_bits(data + 8 * i);
    exchange->reply_length += bytes;
    return EXCEPTION_NONE;
}

enum exception handle_read_registers(struct exchange *exchange)
{
    bool holding = exchange->request[0] == FC_READ_HOLDING_REGISTERS;
    struct address_range range = range_at(exchange, 1, holding ? TABLE_HOLDING : TABLE_INPUT);
    if (!has_valid_count(range, READ_REGISTERS_MAX))
        return EXCEPTION_VALUE;
    return reply_registers(exchange, range);
}

enum exception handle_write_coil(struct exchange *exchange)
{
    unsigned value = get_word(exchange->request + 3);
    if (value != COIL_ON && value != 0)
        return EXCEPTION_VALUE;
    struct address_range range = {TABLE_COIL, get_word(exchange->request + 1), 1, exchange->unit};
    return write_and_echo(exchange, range, (const uint8_t[]){0, value == COIL_ON}, 5);
}

enum exception handle_write_register(struct exchange *exchange)
{
    struct address_range range = {TABLE_HOLDING, get_word(exchange->request + 1), 1,
                                  exchange->unit};
    return write_and_echo(exchange, range, exchange->request + 3, 5);
}

enum exception handle_write_coils(struct exchange *exchange)
{
    struct address_range range = range_at(exchange, 1, TABLE_COIL);
    if (!has_valid_count(range, WRITE_COILS_MAX) || exchange->request[5] != (range.count + 7) / 8)
        return EXCEPTION_VALUE;

    uint8_t data[2 * WRITE_COILS_MAX];
    const uint8_t *bits = exchange->request + 6;
    for (size_t i = 0; i < range.count; i++)
        put_word(data + 2 * i, (unsigned)bits[i / 8] >> i % 8 & 1U);
    return write_and_echo(exchange, range, data, 5);
}

enum exception handle_write_registers(struct exchange *exchange)
{
    struct address_range range = range_at(exchange, 1, TABLE_HOLDING);
    if (!has_valid_count(range, WRITE_REGISTERS_MAX) || exchange->request[5] != 2 * range.count)
        return EXCEPTION_VALUE;
    return write_and_echo(exchange, range, exchange->request + 6, 5);
}

enum exception handle_mask_write(struct exchange *exchange)
{
    struct address_range range = {TABLE_HOLDING, get_word(exchange->request + 1), 1,
                                  exchange->unit};
    if (!map_is_writable(config_of(exchange), range))
        return EXCEPTION_ADDRESS;
    exchange_echo(exchange, 7);
    return map_prepare_mask(exchange->image, range, get_word(exchange->request + 3),
                            get_word(exchange->request + 5), exchange->now_ns, exchange->change);
}

enum exception handle_read_write(struct exchange *exchange)
{
    struct address_range read = range_at(exchange, 1, TABLE_HOLDING);
    struct address_range written = range_at(exchange, 5, TABLE_HOLDING);
    if (!has_valid_count(read, READ_REGISTERS_MAX) ||
        !has_valid_count(written, READ_WRITE_REGISTERS_MAX) ||
        exchange->request[9] != 2 * written.count)
        return EXCEPTION_VALUE;
    if (!map_is_readable(config_of(exchange), read))
        return EXCEPTION_ADDRESS;

    /*
     * The read is also tried before the write, so that nothing is written if an input is faulted.
     */
    enum exception exception = prepare_write(exchange, written, exchange->request + 10);
    return exception != EXCEPTION_NONE || exchange->is_broadcast ? exception
                                                                 : reply_registers(exchange, read);
}

enum exception finish_read_write(struct exchange *exchange)
{
    return reply_registers(exchange, range_at(exchange, 1, TABLE_HOLDING));
}

enum exception prepare_waiting_read(struct exchange *exchange)
{
    static const enum table tables[] = {TABLE_COIL, TABLE_DISCRETE, TABLE_HOLDING, TABLE_INPUT};
    struct address_range range =
        range_at(exchange, 1, tables[exchange->request[0] - FC_READ_COILS]);
    if (range.count <= (range.table < TABLE_INPUT ? READ_BITS_MAX : READ_REGISTERS_MAX))
        map_prepare_wait(config_of(exchange), range, exchange->change);
    return EXCEPTION_NONE;
}
