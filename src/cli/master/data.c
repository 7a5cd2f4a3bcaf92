/* Reading and writing, through libmodbus's own requests. */
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <modbus.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/master/actions.h"
#include "model/encoding.h"

struct block {
    int table;
    long first;
    bool bits;
    bool is_text;
    struct register_config format;
    uint16_t words[MODBUS_MAX_READ_REGISTERS];
    uint8_t states[MODBUS_MAX_READ_BITS];
};

static bool parse_field(const struct invocation *call, struct block *block)
{
    long bit = 0;
    long bits = 1;
    if (!option(call, "bit") && !option(call, "bits"))
        return true;
    if (!option(call, "bit") || block->bits || block->is_text || block->format.width > 1) {
        usage_error(call, "a field needs --bit, and a register of 16 bits");
        return false;
    }
    if (!parse_integer(call, "--bit", option(call, "bit"), 0, WORD_BITS - 1, &bit) ||
        (option(call, "bits") &&
         !parse_integer(call, "--bits", option(call, "bits"), 1, WORD_BITS - bit, &bits)))
        return false;
    block->format.bit = (int)bit;
    block->format.bits = (int)bits;
    return true;
}

static bool parse_block(const struct master *master, struct block *block)
{
    const struct invocation *call = master->call;
    struct register_config *format = &block->format;
    *block = (struct block){.is_text = text_equal(option(call, "type"), "text")};
    if (!parse_word(call, "TABLE", master->operands[0], table_names, &block->table) ||
        !parse_integer(call, "ADDRESS", master->operands[1], 0, UINT16_MAX, &block->first) ||
        (option(call, "type") && !block->is_text &&
         !parse_word(call, "--type", option(call, "type"), type_names, &format->type)) ||
        (option(call, "order") &&
         !parse_word(call, "--order", option(call, "order"), order_names, &format->order)))
        return false;
    block->bits = block->table == TABLE_COIL || block->table == TABLE_DISCRETE;
    if (block->bits)
        format->type = TYPE_BIT;
    block->is_text &= !block->bits;
    format->width = encoding_width(format->type);
    return parse_field(call, block);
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

/* The text keeps all the digits of 64 bits, which the number cannot. */
static double value_at(const struct block *block, size_t offset, char *text, size_t size)
{
    const struct register_config *format = &block->format;
    uint8_t bytes[2 * VALUE_WORDS_MAX] = {0};
    for (size_t word = 0; word < format->width && word < VALUE_WORDS_MAX; word++)
        put_word(bytes + 2 * word,
                 block->bits ? block->states[offset] : block->words[offset + word]);
    double value = encoding_number(format, bytes);
    if (format->type == TYPE_UINT64)
        snprintf(text, size, "%" PRIu64, encoding_get_bits(format, bytes));
    else if (format->type == TYPE_INT64)
        snprintf(text, size, "%" PRId64, (int64_t)encoding_get_bits(format, bytes));
    else
        snprintf(text, size, "%.*g", format->type == TYPE_FLOAT32 ? 7 : 15, value);
    return value;
}

static int print_text(const struct master *master, const struct block *block, size_t count)
{
    char text[2 * MODBUS_MAX_READ_REGISTERS + 1] = "";
    for (size_t i = 0; i < count; i++)
        encoding_put_bits(&block->format, block->words[i], (uint8_t *)text + 2 * i);
    text_make_printable(text);
    if (master->json)
        json_print(json_pack("[{si sn so}]", "address", (int)block->first, "value", "text",
                             json_text(text)),
                   false);
    else
        printf("%s %ld = \"%s\"\n", table_names[block->table], block->first, text);
    return EXIT_SUCCESS;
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

    if (block.is_text)
        return print_text(master, &block, (size_t)count);
    json_t *items = json_array();
    for (long offset = 0; offset < count * width; offset += width) {
        char text[32];
        double value = value_at(&block, (size_t)offset, text, sizeof text);
        json_array_append_new(items,
                              json_pack("{si so so}", "address", (int)(block.first + offset),
                                        "value", json_figure(value), "text", json_text(text)));
        if (!master->json)
            printf("%s %ld = %s\n", table_names[block.table], block.first + offset, text);
    }
    if (master->json)
        json_print(json_incref(items), false);
    json_decref(items);
    return EXIT_SUCCESS;
}

/* Not by way of a double, which would round it. */
static bool parse_64_bits(const struct register_config *format, const char *text, uint8_t *bytes)
{
    char *end;
    int base = strcasestr(text, "0x") ? 16 : 10;
    errno = 0;
    uint64_t bits = format->type == TYPE_INT64 ? (uint64_t)strtoll(text, &end, base)
                                               : strtoull(text, &end, base);
    encoding_put_bits(format, bits, bytes);
    return errno == 0 && end != text && !*end && (format->type == TYPE_INT64 || !strchr(text, '-'));
}

static bool parse_number(const struct register_config *format, const char *text, uint8_t *bytes)
{
    double value;
    if (format->type == TYPE_UINT64 || format->type == TYPE_INT64)
        return parse_64_bits(format, text, bytes);
    if (!text_to_number(text, &value))
        return false;
    encoding_put(format, value, bytes);
    return encoding_is_real(format->type) ? fabs(value) <= encoding_fit(format->type, INFINITY)
                                          : encoding_number(format, bytes) == value;
}

static bool parse_value(const struct master *master, struct block *block, size_t index)
{
    const struct register_config *format = &block->format;
    const char *text = master->operands[2 + index];
    uint8_t bytes[2 * VALUE_WORDS_MAX] = {0};
    if (!parse_number(format, text, bytes)) {
        usage_error(master->call, "\"%s\" is not a %snumber from %.10g to %.10g", text,
                    encoding_is_real(format->type) ? "" : "whole ",
                    encoding_fit_row(format, -INFINITY), encoding_fit_row(format, INFINITY));
        return false;
    }
    block->states[index] = get_word(bytes) != 0;
    for (size_t word = 0; !block->bits && word < format->width; word++)
        block->words[index * format->width + word] = (uint16_t)get_word(bytes + 2 * word);
    return true;
}

static int store(modbus_t *modbus, const struct block *block, int count)
{
    int first = (int)block->first;
    if (block->format.bits)
        return modbus_mask_write_register(modbus, first, (uint16_t)~encoding_mask(&block->format),
                                          block->words[0]);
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
    if (block.is_text || (block.format.bits && values > 1))
        return usage_error(master->call, "a text can only be read, and a field takes one value");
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
