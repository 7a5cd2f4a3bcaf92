#include "modbus/explain.h"

#include "modbus/describe.h"
#include "model/encoding.h"
#include "util/clock.h"
#include "util/str.h"

static bool is_allowed(const struct config *config, struct access access)
{
    return access.write ? map_is_writable(config, access.range)
                        : map_is_readable(config, access.range);
}

static bool is_allowed_at(const struct config *config, struct access access, long shift)
{
    long first = (long)access.range.first + shift;
    access.range.first = (unsigned)first;
    return first >= 0 && is_allowed(config, access);
}

/* Finds the request's first access that the map does not allow. */
static bool find_refused(const struct config *config, size_t unit, const uint8_t *pdu,
                         size_t length, struct access *refused)
{
    struct access accesses[2];
    size_t count = describe_accesses(pdu, length, unit, accesses);
    for (size_t i = 0; i < count; i++) {
        *refused = accesses[i];
        if (!is_allowed(config, *refused))
            return true;
    }
    return false;
}

bool explain_addressing_mistake(const struct config *config, size_t unit, const uint8_t *pdu,
                                size_t length, char *text, size_t size)
{
    struct access access;
    if (!find_refused(config, unit, pdu, length, &access) ||
        (access.write && map_is_readable(config, access.range)))
        return false;

    struct address_range range = access.range;
    struct access other = access;
    /* Swaps coils with discrete inputs, and input with holding registers. */
    other.range.table = (enum table)(range.table ^ 1U);
    long first_number = 10000L * table_digits[range.table] + 1;
    if (is_allowed_at(config, access, -1))
        str_append(text, size,
                   "it is one above %s %u, which is mapped: the master seems to send numbers "
                   "that count from 1, and on the wire they count from 0",
                   table_names[range.table], range.first - 1);
    else if (is_allowed_at(config, access, 1))
        str_append(text, size,
                   "it is one below %s %u, which is mapped: the master seems to count from 1 "
                   "(give modpoll and mbpoll -0)",
                   table_names[range.table], range.first + 1);
    else if (is_allowed_at(config, access, -first_number) ||
             is_allowed_at(config, access, 1 - first_number))
        str_append(text, size, "the master sends a %dxxxx number as it is; %ld is address 0",
                   table_digits[range.table], first_number);
    else if (is_allowed(config, other))
        str_append(text, size, "those addresses are in the `%s` table: use the function for that",
                   table_names[other.range.table]);
    else
        return false;
    return true;
}

static bool has_writable(struct rows rows)
{
    while (rows.begin != rows.end && !rows.begin->writable)
        rows.begin++;
    return rows.begin != rows.end;
}

static void explain_address(const struct config *config, struct access access, char *text,
                            size_t size)
{
    struct address_range word = access.range;
    const char *table = table_names[word.table];
    for (word.count = 1; word.first < access.range.first + access.range.count; word.first++) {
        struct rows rows = map_rows(config, word);
        const struct register_config *row = rows.begin == rows.end ? NULL : rows.begin;
        if (!row && (access.write || !config->modbus.fill_holes || word.first > UINT16_MAX)) {
            str_append(text, size, "%s %u is not mapped", table, word.first);
            return;
        }
        if (access.write && row && row->fixed && !has_writable(rows)) {
            str_append(text, size, "%s %u is a constant", table, word.first);
            return;
        }
        if (access.write && row && !has_writable(rows)) {
            str_append(text, size, "%s %u (\"%s\") is read-only%s", table, word.first,
                       row->point->name,
                       row->point->kind == POINT_SERIAL_SETTING ? " without remote_setup" : "");
            return;
        }
    }
    str_append(text, size, "it writes only a part of a wide value");
}

static bool explain_value(const struct config *config, struct access access, char *text,
                          size_t size)
{
    if (!access.values || !map_is_writable(config, access.range))
        return false;
    struct rows rows = map_rows(config, access.range);
    for (const struct register_config *row = rows.begin; row != rows.end; row++) {
        const uint8_t *bytes = access.values + 2 * (size_t)(row->address - access.range.first);
        double value;
        if (!row->writable || row->field != FIELD_VALUE || encoding_get(row, bytes, &value))
            continue;
        str_append(text, size, "the value for \"%s\" is ", row->point->name);
        if (encoding_is_exact(row, bytes))
            str_append(text, size, "outside %.10g..%.10g", encoding_scale(row, row->point->min),
                       encoding_scale(row, row->point->max));
        else
            str_append(text, size, "beyond 2^53, and would be rounded");
        return true;
    }
    return false;
}

static bool explain_failure(const struct image *image, struct access access, char *text,
                            size_t size)
{
    const struct register_config *row = map_find_faulted(image, access.range, clock_now());
    struct reading reading =
        row ? image_read(image, row->point_index, (enum field)row->field, clock_now())
            : (struct reading){0};
    if (reading.usable)
        str_append(text, size,
                   "\"%s\" is %.10g, which its register cannot hold; give that another `type`",
                   row->point->name, reading.number);
    else if (row)
        str_append(text, size, "\"%s\" has no good value; `rtuio status` says why",
                   row->point->name);
    return row != NULL;
}

void explain_refusal(const struct image *image, size_t unit, const uint8_t *pdu, size_t length,
                     enum exception exception, char *text, size_t size)
{
    struct access accesses[2];
    size_t count = describe_accesses(pdu, length, unit, accesses);
    char hint[256] = "";
    if (exception == EXCEPTION_FUNCTION) {
        str_append(text, size, "%s",
                   pdu[0] == FC_SETUP && unit != MAIN_UNIT
                       ? "only the main unit is set up over the bus"
                   : pdu[0] == FC_SETUP ? "remote_setup is off"
                                        : "the function is not supported, or not in a broadcast");
    } else if (exception == EXCEPTION_NO_TARGET) {
        str_append(text, size, "no unit has this id");
    } else if (exception == EXCEPTION_ADDRESS &&
               find_refused(image->config, unit, pdu, length, accesses)) {
        explain_address(image->config, accesses[0], text, size);
        if (explain_addressing_mistake(image->config, unit, pdu, length, hint, sizeof hint))
            str_append(text, size, "; %s", hint);
    } else if (exception == EXCEPTION_ADDRESS) {
        str_append(text, size, "there is no such item");
    } else if (exception == EXCEPTION_VALUE) {
        if (!pdu_looks_like_request(pdu, length))
            str_append(text, size, "its length is wrong for its function");
        else if (!count || !explain_value(image->config, accesses[0], text, size))
            str_append(text, size, "a quantity, byte count or value in it is not allowed");
    } else if (!count || !(explain_failure(image, accesses[0], text, size) ||
                           explain_failure(image, accesses[count - 1], text, size))) {
        str_append(
            text, size,
            "the hardware or the disk did not take it, or the watchdog has run out; see the log");
    }
}

bool explain_tcp_restriction(const struct image *image, size_t unit, const uint8_t *pdu,
                             size_t length, enum exception exception, char *text, size_t size)
{
    struct access accesses[2];
    bool writes = describe_accesses(pdu, length, unit, accesses) && accesses[0].write;
    if (exception == EXCEPTION_FUNCTION)
        str_append(text, size,
                   writes ? "`tcp` is read-only; set read_only = false"
                          : "the function is not supported over TCP");
    else if (exception == EXCEPTION_ADDRESS && writes &&
             !find_refused(image->config, unit, pdu, length, accesses))
        str_append(text, size, "the serial line's settings cannot be written over TCP");
    else
        return false;
    return true;
}
