#include "modbus/deferred.h"

#include <string.h>

/* The core calls this to prepare the request's writes again, from the present image and config. */
static bool plan(struct transaction *transaction, const struct image *image, int64_t now_ns,
                 struct change *change)
{
    struct deferred *deferred = (struct deferred *)transaction;
    struct exchange *exchange = &deferred->exchange;
    exchange->now_ns = now_ns;
    exchange->change = change;
    deferred->exception = exchange_run(exchange, exchange->prepare);
    return deferred->exception == EXCEPTION_NONE;
}

/*
 * The core calls this to read the reply's data, and may do so twice. The first call decides whether
 * the request succeeds; if the second fails, the reply keeps the data of the first.
 */
static bool answer(struct transaction *transaction, const struct image *image, int64_t now_ns)
{
    struct deferred *deferred = (struct deferred *)transaction;
    struct exchange *exchange = &deferred->exchange;
    exchange->now_ns = now_ns;
    deferred->exception = exchange_run(exchange, exchange->finish);
    return deferred->exception == EXCEPTION_NONE;
}

struct deferred *deferred_submit(const struct exchange *exchange)
{
    struct slave *slave = exchange->slave;
    struct deferred *deferred = xcalloc(1, sizeof *deferred);
    struct late_reply *late = &deferred->late;
    late->came_ns = exchange->came_ns;
    late->request_length = 1 + exchange->request_length;
    memcpy(late->request, exchange->request - 1, late->request_length);
    memcpy(late->bytes, exchange->reply - 1, 1 + exchange->reply_length);
    deferred->exchange = *exchange;
    deferred->exchange.request = late->request + 1;
    deferred->exchange.reply = late->bytes + 1;
    deferred->transaction =
        (struct transaction){slave->source,
                             slave->wakeup_fd,
                             plan,
                             .answer = exchange->finish ? answer : NULL,
                             .modifies = late->request[1] == FC_MASK_WRITE_REGISTER,
                             .queued_ns = slave->queued_ns,
                             .blocked_ns = exchange->now_ns - exchange->came_ns};
    transaction_submit(slave->core, &deferred->transaction, exchange->change, exchange->now_ns);
    return deferred;
}

enum exception deferred_exception(const struct deferred *deferred)
{
    if (deferred->transaction.stage == STAGE_ACCEPTED)
        return EXCEPTION_NONE;
    return deferred->exception != EXCEPTION_NONE ? deferred->exception : EXCEPTION_FAILURE;
}
