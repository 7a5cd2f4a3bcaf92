/*
 * Writes points. Adjacent addresses go in one request, with whichever write function the slave
 * supports. A "miss" is an exchange that got no reply.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "adapters/modbus/master.h"
#include "model/encoding.h"
#include "util/clock.h"
#include "util/word.h"

#define COIL_ON 0xFF00

/* The extra misses that a write of safe values may spend to find an ignored address. */
#define SEARCH_MISSES 2

/* What the batches of one call to writes_send() share. */
struct call {
    struct master_line *line;
    struct slave_state *slave;
    /* When the line's count of misses reaches this, the rest is left to a later call. */
    uint64_t miss_limit;
    bool was_ignored;
};

/* Writes to consecutive addresses, and a word for each address. */
struct batch {
    struct call *call;
    struct io_request **ios;
    size_t count;
    struct range range;
    uint8_t words[2 * MODBUS_MAX_WRITE_BITS];
    bool was_sent;
    bool partly_written; /* the slave has accepted some of the words */
    uint8_t exception;
    struct error error;
};

bool writes_accept(const struct point_config *point, double raw)
{
    const struct register_config *format = &settings_of(point)->format;
    double number = raw / settings_of(point)->scale;
    double slack = format->type == TYPE_BIT || encoding_is_real(format->type) ? 0 : 0.5;
    return number - encoding_fit_row(format, -INFINITY) >= -slack &&
           number - encoding_fit_row(format, INFINITY) <= slack;
}

static bool is_cancelled_or_late(const struct batch *batch)
{
    return io_is_cancelled(batch->ios[0]) || clock_now() >= batch->ios[0]->deadline_ns;
}

static bool is_out_of_misses(const struct call *call)
{
    return call->line->misses >= call->miss_limit;
}

/* Repeats the request until it has a result, is cancelled, or has used up the call's misses. */
static enum request_result send_with_retries(struct batch *batch, struct range range,
                                             const struct pdu *pdu, struct pdu *reply)
{
    const struct io_request *io = batch->ios[0];
    struct request request = {range, *pdu, .is_safe_value = io->reason == IO_FOR_SAFETY,
                              .is_likely_ignored = batch->call->was_ignored};
    enum request_result result = REQUEST_AGAIN;
    while (result == REQUEST_AGAIN && !is_cancelled_or_late(batch) &&
           !is_out_of_misses(batch->call)) {
        batch->was_sent |= pdu->bytes[0] >= MODBUS_FC_WRITE_SINGLE_COIL;
        result = request_send(batch->call->line, io->point->device_config, &request, reply,
                              &batch->error);
    }
    if (result == REQUEST_AGAIN && is_out_of_misses(batch->call))
        error_set(&batch->error, "device \"%s\": %s", io->point->device,
                  batch->call->slave->no_reply_error.text);
    else if (result == REQUEST_AGAIN)
        error_set(&batch->error, "device \"%s\": the write was not confirmed in time",
                  io->point->device);
    batch->call->was_ignored |= result == REQUEST_IGNORED;
    batch->exception = result == REQUEST_EXCEPTION ? reply->bytes[1] : 0;
    return result;
}

static uint8_t function_for(int table, bool multiple)
{
    if (table == TABLE_COIL)
        return multiple ? MODBUS_FC_WRITE_MULTIPLE_COILS : MODBUS_FC_WRITE_SINGLE_COIL;
    return multiple ? MODBUS_FC_WRITE_MULTIPLE_REGISTERS : MODBUS_FC_WRITE_SINGLE_REGISTER;
}

static struct pdu pdu_for_write(const struct batch *batch, struct range range, bool multiple)
{
    const uint8_t *words = batch->words + 2 * (size_t)(range.first - batch->range.first);
    size_t count = range.end - range.first;
    struct pdu pdu = {{function_for(range.table, multiple)}, 5};
    put_word(pdu.bytes + 1, range.first);
    if (!multiple) {
        put_word(pdu.bytes + 3, get_word(words) * (range.table == TABLE_COIL ? COIL_ON : 1));
        return pdu;
    }
    put_word(pdu.bytes + 3, (unsigned)count);
    pdu.bytes[5] = (uint8_t)(range.table == TABLE_COIL ? (count + 7) / 8 : 2 * count);
    pdu.length = 6U + pdu.bytes[5];
    if (range.table != TABLE_COIL)
        memcpy(pdu.bytes + 6, words, 2 * count);
    for (size_t i = 0; range.table == TABLE_COIL && i < count; i++)
        pdu.bytes[6 + i / 8] |= (uint8_t)(get_word(words + 2 * i) << i % 8);
    return pdu;
}

static enum request_result send_words(struct batch *batch, bool multiple)
{
    enum request_result result = REQUEST_OK;
    struct range range = batch->range;
    for (; result == REQUEST_OK && range.first < batch->range.end; range.first = range.end) {
        range.end = multiple ? batch->range.end : range.first + 1;
        struct pdu pdu = pdu_for_write(batch, range, multiple);
        result = send_with_retries(batch, range, &pdu, &(struct pdu){0});
        batch->partly_written |= result == REQUEST_OK;
    }
    return result;
}

/*
 * Many slaves support only one of the two write functions for a table, so try the other if the
 * first is refused.
 */
static enum request_result send_with_either_function(struct batch *batch)
{
    struct slave_state *slave = batch->call->slave;
    bool multiple = batch->range.end - batch->range.first > 1;
    if (slave->lacks_function[function_for(batch->range.table, multiple)])
        multiple = !multiple;
    enum request_result result = send_words(batch, multiple);
    if (batch->exception == MODBUS_EXCEPTION_ILLEGAL_FUNCTION) {
        result = send_words(batch, !multiple);
        slave->lacks_function[function_for(batch->range.table, multiple)] = result == REQUEST_OK;
        slave->lacks_function[function_for(batch->range.table, !multiple)] = false;
    }
    return result;
}

/* Encodes the values. Words with bit fields are read first, so that their other bits stay. */
static enum request_result fill_words(struct batch *batch)
{
    bool has_fields = false;
    for (size_t i = 0; i < batch->count; i++)
        has_fields |= settings_of(batch->ios[i]->point)->format.bits > 0;
    if (has_fields) {
        struct pdu pdu = pdu_for_read(batch->range);
        struct pdu reply;
        enum request_result result = send_with_retries(batch, batch->range, &pdu, &reply);
        if (result != REQUEST_OK)
            return result;
        memcpy(batch->words, reply.bytes + 2, reply.length - 2);
    }
    for (size_t i = 0; i < batch->count; i++) {
        const struct point_settings *settings = settings_of(batch->ios[i]->point);
        encoding_put(&settings->format, batch->ios[i]->raw / settings->scale,
                     batch->words + 2 * (size_t)(settings->range.first - batch->range.first));
    }
    return REQUEST_OK;
}

/* Takes as many of the sorted writes as fit in one request. */
static struct batch next_batch(struct call *call, struct io_request **ios, size_t count)
{
    const struct slave_settings *settings = ios[0]->point->device_config->settings;
    struct batch batch = {call, ios, 1, .range = settings_of(ios[0]->point)->range};
    unsigned most = batch.range.table == TABLE_COIL
                        ? MIN(MODBUS_MAX_WRITE_BITS, 16U * (unsigned)settings->max_registers)
                        : MIN(MODBUS_MAX_WRITE_REGISTERS, (unsigned)settings->max_registers);
    for (; batch.count < count; batch.count++) {
        const struct io_request *io = ios[batch.count];
        struct range next = settings_of(io->point)->range;
        if (next.first < batch.range.first || next.first > batch.range.end ||
            next.end - batch.range.first > most ||
            (io->reason == IO_FOR_SAFETY) != (ios[0]->reason == IO_FOR_SAFETY))
            break;
        batch.range.end = MAX(batch.range.end, next.end);
    }
    return batch;
}

/* Writes the first batch of `ios`, and returns how many writes were in it. */
static size_t write_batch(struct call *call, struct io_request **ios, size_t count)
{
    struct batch batch = next_batch(call, ios, count);
    enum request_result result = fill_words(&batch);
    if (result == REQUEST_OK)
        result = send_with_either_function(&batch);

    /* One address that the slave refuses must not block its neighbours, so retry each alone. */
    bool one_by_one = (result == REQUEST_EXCEPTION || result == REQUEST_IGNORED) &&
                      batch.count > 1 && ios[0]->reason != IO_FOR_MASTER;
    for (size_t i = 0; i < batch.count; i++) {
        io_finish(ios[i], result == REQUEST_OK);
        ios[i]->was_declined = result == REQUEST_EXCEPTION && !batch.partly_written &&
                               batch.exception <= MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
        ios[i]->error = batch.error;
        if (result == REQUEST_AGAIN && !batch.was_sent && io_is_cancelled(ios[0]))
            ios[i]->outcome = IO_CANCELLED;
        if (one_by_one)
            write_batch(call, ios + i, 1);
    }
    return batch.count;
}

static int compare_writes(const void *left, const void *right)
{
    const struct io_request *a = *(struct io_request *const *)left;
    const struct io_request *b = *(struct io_request *const *)right;
    int order = (b->reason == IO_FOR_SAFETY) - (a->reason == IO_FOR_SAFETY);
    return order
               ? order
               : (int)settings_of(a->point)->range.first - (int)settings_of(b->point)->range.first;
}

/*
 * How many time-outs this call may spend. The worker offers every safe value once before it retries
 * any. In that first round a slave gets at most one time-out, and none if its last exchange had
 * one, so that it does not delay the safe values of other slaves.
 */
static unsigned misses_allowed(const struct slave_state *slave, const struct io_request *first)
{
    const struct slave_settings *settings = first->point->device_config->settings;
    if (first->reason == IO_FOR_SAFETY &&
        !slave->safe_value_failed[settings_of(first->point)->range.table])
        return slave->misses == 0;
    /* No master waits for this write, and the slave is already failing, so do not retry. */
    if (first->reason == IO_FOR_TARGET && slave->failed_count > 0)
        return 1;
    return (unsigned)settings->retries + 1 + (first->reason == IO_FOR_SAFETY ? SEARCH_MISSES : 1);
}

void writes_send(struct io_request *ios, size_t count)
{
    struct io_request **sorted = xcalloc(count, sizeof(struct io_request *));
    for (size_t i = 0; i < count; i++)
        sorted[i] = &ios[i];
    qsort(sorted, count, sizeof(struct io_request *), compare_writes);
    struct master_line *line = ios->handle;
    struct slave_state *slave = slave_of(line, ios->point->device_config);
    struct call call = {line, slave, .miss_limit = line->misses + misses_allowed(slave, sorted[0])};
    for (size_t done = 0; done < count;)
        done += write_batch(&call, sorted + done, count - done);
    bool safe_value_failed = false;
    for (size_t i = 0; i < count; i++)
        safe_value_failed |= ios[i].reason == IO_FOR_SAFETY && ios[i].outcome != IO_DONE;
    slave->safe_value_failed[settings_of(ios->point)->range.table] = safe_value_failed;
    free(sorted);
}
