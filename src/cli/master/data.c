/* Reading and writing, through libmodbus's own requests. */
#include <errno.h>
#include <math.h>
#include <modbus.h>
#include <stdlib.h>

#include "base/text.h"
#include "cli/master/actions.h"
#include "model/encoding.h"

struct block {
    int table;
    long first;
    bool bits;
    struct register_config format;
    uint16_t words[MODBUS_MAX_READ_REGISTERS];
    uint8_t states[MODBUS_MAX_READ_BITS];
};

static bool parse_block(const struct master *master, struct block *block)
{
    const struct invocation *call = master->call;
    struct register_config *format = &block->format;
    *block = (struct block){0};
    if (!parse_word(call, "TABLE", master->operands[0], table_names, &block->table) ||
        !parse_integer(call, "ADDRESS", master->operands[1], 0, UINT16_MAX, &block->first) ||
        (option(call, "type") &&
         !parse_word(call, "--type", option(call, "type"), type_names, &format->type)) ||
        (option(call, "order") &&
         !parse_word(call, "--order", option(call, "order"), order_names, &format->order)))
        return false;
    block->bits = block->table == TABLE_COIL || block->table == TABLE_DISCRETE;
    if (block->bits)
        format->type = TYPE_BIT;
    format->width = encoding_width(format->type);
    return true;
}

static int fetch(modbus_t *modbus, struct block *block, int count)
{
    int first = (int)block->first;
    switch (block->table) {
    case TABLE_COIL:
        return modbus_read_bits(modbus, first, count, block->states);
    case TABLE_DISCRETE:
        return modbus_read_input_bits(modbus, first, count, block->states);
    case TABLE_INPUT:
        return modbus_read_input_registers(modbus, first, count, block->words);
    default:
        return modbus_read_registers(modbus, first, count, block->words);
    }
}

static double value_at(const struct block *block, size_t offset)
{
    uint8_t bytes[4];
    if (block->bits)
        return block->states[offset];
    put_word(bytes, block->words[offset]);
    put_word(bytes + 2, block->format.width == 2 ? block->words[offset + 1] : 0);
    return encoding_number(&block->format, bytes);
}

int master_read(struct master *master)
{
    struct block block;
    long count = 1;
    if (!parse_block(master, &block))
        return EXIT_USAGE;
    long width = (long)block.format.width;
    long most = block.bits ? MODBUS_MAX_READ_BITS : MODBUS_MAX_READ_REGISTERS / width;
    if (master->operand_count > 2 &&
        !parse_integer(master->call, "COUNT", master->operands[2], 1, most, &count))
        return EXIT_USAGE;
    if (!master_open(master))
        return EXIT_FAILURE;
    if (fetch(master_prepare(master, 32), &block, (int)(count * width)) < 0)
        return master_report_errno(master);

    json_t *items = json_array();
    for (long offset = 0; offset < count * width; offset += width) {
        double value = value_at(&block, (size_t)offset);
        json_array_append_new(items, json_pack("{si so}", "address", (int)(block.first + offset),
                                               "value", json_figure(value)));
        if (!master->json)
            printf("%s %ld = %.*g\n", table_names[block.table], block.first + offset,
                   block.format.type == TYPE_FLOAT32 ? 7 : 10, value);
    }
    if (master->json)
        json_print(json_incref(items), false);
    json_decref(items);
    return EXIT_SUCCESS;
}

static bool parse_value(const struct master *master, struct block *block, size_t index)
{
    const struct register_config *format = &block->format;
    const char *text = master->operands[2 + index];
    double value;
    uint8_t bytes[4];
    bool real = format->type == TYPE_FLOAT32;
    if (!text_to_number(text, &value) || (real ? fabs(value) > encoding_fit(format->type, INFINITY)
                                               : encoding_fit(format->type, value) != value)) {
        usage_error(master->call, "\"%s\" is not a %snumber from %.10g to %.10g", text,
                    real ? "" : "whole ", encoding_fit(format->type, -INFINITY),
                    encoding_fit(format->type, INFINITY));
        return false;
    }
    encoding_put(format, value, bytes);
    block->states[index] = value != 0;
    for (size_t word = 0; !block->bits && word < format->width; word++)
        block->words[index * format->width + word] = (uint16_t)get_word(bytes + 2 * word);
    return true;
}

static int store(modbus_t *modbus, const struct block *block, int count)
{
    int first = (int)block->first;
    if (block->bits)
        return count == 1 ? modbus_write_bit(modbus, first, block->states[0])
                          : modbus_write_bits(modbus, first, count, block->states);
    return count == 1 ? modbus_write_register(modbus, first, block->words[0])
                      : modbus_write_registers(modbus, first, count, block->words);
}

int master_write(struct master *master)
{
    struct block block;
    size_t values = master->operand_count - 2;
    if (!parse_block(master, &block))
        return EXIT_USAGE;
    size_t most =
        block.bits ? MODBUS_MAX_WRITE_BITS : MODBUS_MAX_WRITE_REGISTERS / block.format.width;
    if (block.table != TABLE_COIL && block.table != TABLE_HOLDING)
        return usage_error(master->call, "only `coil` and `holding` can be written");
    if (values > most)
        return usage_error(master->call, "one request carries at most %zu of these values", most);
    for (size_t i = 0; i < values; i++) {
        if (!parse_value(master, &block, i))
            return EXIT_USAGE;
    }
    if (!master_open(master))
        return EXIT_FAILURE;

    /* libmodbus waits for a reply even to a broadcast. */
    size_t count = values * block.format.width;
    bool broadcast = master->line.address == ADDRESS_BROADCAST;
    if (store(master_prepare(master, 32 + (block.bits ? count / 8 : 2 * count)), &block,
              (int)count) < 0 &&
        !(broadcast && errno == ETIMEDOUT))
        return master_report_errno(master);
    if (master->json)
        json_print(json_pack("{si sb}", "written", (int)values, "confirmed", !broadcast), false);
    else
        puts(broadcast ? "Sent. No slave confirms a broadcast." : "Written.");
    return EXIT_SUCCESS;
}
