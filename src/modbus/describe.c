#include "modbus/describe.h"

#include "util/str.h"

#define VALUES_SHOWN_MAX 16

static const char *const function_names[FC_EXCEPTION_FLAG] = {
    [FC_READ_COILS] = "read coils",
    [FC_READ_DISCRETE_INPUTS] = "read discrete inputs",
    [FC_READ_HOLDING_REGISTERS] = "read holding registers",
    [FC_READ_INPUT_REGISTERS] = "read input registers",
    [FC_WRITE_COIL] = "write coil",
    [FC_WRITE_REGISTER] = "write register",
    [FC_READ_EXCEPTION_STATUS] = "read exception status",
    [FC_DIAGNOSTICS] = "diagnostics",
    [FC_GET_EVENT_COUNTER] = "get event counter",
    [FC_GET_EVENT_LOG] = "get event log",
    [FC_WRITE_COILS] = "write coils",
    [FC_WRITE_REGISTERS] = "write registers",
    [FC_REPORT_SERVER_ID] = "report server ID",
    [FC_MASK_WRITE_REGISTER] = "mask write register",
    [FC_READ_WRITE_REGISTERS] = "write and read registers",
    [FC_ENCAPSULATED] = "read identification",
    [FC_SETUP] = "set address or baud rate",
};

const char *describe_exception(unsigned code)
{
    static const char *const names[] = {
        [1] = "illegal function",
        [2] = "illegal data address",
        [3] = "illegal data value",
        [4] = "device failure",
        [5] = "acknowledge",
        [6] = "device busy",
        [8] = "memory parity error",
        [10] = "gateway path unavailable",
        [11] = "gateway target did not answer",
    };
    return code < LENGTH(names) && names[code] ? names[code] : "unknown";
}

bool pdu_looks_like_request(const uint8_t *pdu, size_t length)
{
    size_t implied = request_length(pdu, length);
    return pdu[0] < FC_EXCEPTION_FLAG && (implied == length || implied == LENGTH_UNKNOWN);
}

static struct access block_write(const uint8_t *fields, enum table table, size_t unit)
{
    struct address_range range = {table, get_word(fields), get_word(fields + 2), unit};
    bool whole = table == TABLE_HOLDING && fields[4] == 2 * range.count;
    return (struct access){range, true, whole ? fields + 5 : NULL};
}

size_t describe_accesses(const uint8_t *pdu, size_t length, size_t unit, struct access accesses[2])
{
    static const enum table read_tables[] = {TABLE_COIL, TABLE_DISCRETE, TABLE_HOLDING,
                                             TABLE_INPUT};
    if (length < 5 || request_length(pdu, length) != length)
        return 0;
    unsigned first = get_word(pdu + 1);
    switch (pdu[0]) {
    case FC_READ_COILS ... FC_READ_INPUT_REGISTERS:
        accesses[0] =
            (struct access){.range = {read_tables[pdu[0] - 1], first, get_word(pdu + 3), unit}};
        return 1;
    case FC_WRITE_COIL:
        accesses[0] = (struct access){{TABLE_COIL, first, 1, unit}, true, NULL};
        return 1;
    case FC_WRITE_REGISTER:
    case FC_MASK_WRITE_REGISTER:
        accesses[0] =
            (struct access){{TABLE_HOLDING, first, 1, unit}, true, length == 5 ? pdu + 3 : NULL};
        return 1;
    case FC_WRITE_COILS:
    case FC_WRITE_REGISTERS:
        accesses[0] =
            block_write(pdu + 1, pdu[0] == FC_WRITE_COILS ? TABLE_COIL : TABLE_HOLDING, unit);
        return 1;
    case FC_READ_WRITE_REGISTERS:
        accesses[0] = block_write(pdu + 5, TABLE_HOLDING, unit);
        accesses[1] = (struct access){.range = {TABLE_HOLDING, first, get_word(pdu + 3), unit}};
        return 2;
    default:
        return 0;
    }
}

static void append_function(uint8_t code, char *text, size_t size)
{
    const char *name = function_names[code % FC_EXCEPTION_FLAG];
    if (name)
        str_append(text, size, "%s", name);
    else
        str_append(text, size, "function 0x%02X", code % FC_EXCEPTION_FLAG);
}

static void append_values(const uint8_t *data, size_t count, bool bits, char *text, size_t size)
{
    str_append(text, size, " =");
    for (size_t i = 0; i < count && i < VALUES_SHOWN_MAX; i++)
        str_append(text, size, " %u",
                   bits ? (unsigned)data[i / 8] >> i % 8 & 1U : get_word(data + 2 * i));
    if (count > VALUES_SHOWN_MAX)
        str_append(text, size, " ...");
}

static void append_range(unsigned first, unsigned count, char *text, size_t size)
{
    str_append(text, size, " %u", first);
    if (count > 1)
        str_append(text, size, "..%u", first + count - 1);
    else if (count == 0)
        str_append(text, size, ", none");
}

void describe_request(const uint8_t *pdu, size_t length, char *text, size_t size)
{
    struct access accesses[2];
    size_t count = describe_accesses(pdu, length, MAIN_UNIT, accesses);
    append_function(pdu[0], text, size);
    for (size_t i = 0; i < count; i++) {
        struct address_range range = accesses[i].range;
        str_append(text, size, "%s", i ? ", then" : "");
        append_range(range.first, range.count, text, size);
        if (accesses[i].values)
            append_values(accesses[i].values, range.count, false, text, size);
        else if (pdu[0] == FC_WRITE_COIL)
            append_values(pdu + 3, 1, true, text, size);
        else if (pdu[0] == FC_WRITE_COILS && range.count <= 8U * pdu[5])
            append_values(pdu + 6, range.count, true, text, size);
    }
    if (pdu[0] == FC_DIAGNOSTICS && length >= 3)
        str_append(text, size, ", sub-function 0x%02X", get_word(pdu + 1));
}

void describe_reply(const uint8_t *pdu, size_t length, char *text, size_t size)
{
    bool counted = length >= 2 && pdu[1] == length - 2;
    bool bits = pdu[0] == FC_READ_COILS || pdu[0] == FC_READ_DISCRETE_INPUTS;
    bool words = pdu[0] == FC_READ_HOLDING_REGISTERS || pdu[0] == FC_READ_INPUT_REGISTERS ||
                 pdu[0] == FC_READ_WRITE_REGISTERS;
    append_function(pdu[0], text, size);
    if (pdu[0] >= FC_EXCEPTION_FLAG && length == 2)
        str_append(text, size, ": exception %02X, %s", pdu[1], describe_exception(pdu[1]));
    else if (counted && (bits || words))
        append_values(pdu + 2, bits ? 8U * pdu[1] : pdu[1] / 2U, bits, text, size);
    else if (pdu[0] < FC_EXCEPTION_FLAG)
        str_append(text, size, ": done");
}
