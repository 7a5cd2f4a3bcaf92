/*
 * Limits the requests that are likely to cost a time-out: all requests to a dead slave, and those
 * that a live slave ignores. Together they get one try in each back-off period, and it goes to the
 * request that was tried longest ago. Safe values have a shorter period, and take turns among
 * themselves. A "miss" is an exchange that got no reply.
 */
#include <stdlib.h>

#include "adapters/modbus/master.h"
#include "util/clock.h"

/*
 * The core retries a faulted point once a second. So a safe value may go at each retry, and a
 * request that is still wanted comes again within RETRY_ROUND_NS.
 */
#define SAFE_RETRY_NS (900 * NS_PER_MS)
#define RETRY_ROUND_NS (1200 * NS_PER_MS)

/*
 * While a safe value waits, other requests get a try this often: the slave may be ignoring only the
 * safe value.
 */
#define OTHERS_RETRY_NS (5 * NS_PER_S)

/* A failed request that no point has needed for this long is dropped. */
#define FORGET_NS (120 * NS_PER_S)

static bool is_write(const struct request *request)
{
    return request->pdu.bytes[0] > MODBUS_FC_READ_INPUT_REGISTERS;
}

static void forget(struct slave_state *slave, size_t index)
{
    slave->failed_requests[index] = slave->failed_requests[--slave->failed_count];
}

/*
 * The core repeats only the latest value of an output, so an earlier write to it may never come
 * again. Kept on the list, that write would hold back the next like it, long after the trouble.
 */
void backoff_note_reply(struct slave_state *slave, const struct request *request)
{
    struct range range = request->range;
    for (size_t i = slave->failed_count; i-- > 0;) {
        const struct failed_request *failed = &slave->failed_requests[i];
        bool overlaps = failed->range.table == range.table && failed->range.first < range.end &&
                        range.first < failed->range.end;
        if (failed->is_write == is_write(request) &&
            (failed->is_write ? overlaps : compare_ranges(failed->range, range) == 0))
            forget(slave, i);
    }
}

static struct failed_request *find(struct slave_state *slave, const struct request *request)
{
    for (size_t i = 0; i < slave->failed_count; i++) {
        struct failed_request *failed = &slave->failed_requests[i];
        if (compare_ranges(failed->range, request->range) == 0 &&
            failed->is_write == is_write(request) &&
            failed->is_safe_value == request->is_safe_value)
            return failed;
    }
    return NULL;
}

static struct failed_request *find_or_add(struct slave_state *slave, const struct request *request)
{
    struct failed_request *failed = find(slave, request);
    if (!failed) {
        slave->failed_requests =
            xcheck(reallocarray(slave->failed_requests, slave->failed_count + 1, sizeof *failed));
        failed = &slave->failed_requests[slave->failed_count++];
        *failed = (struct failed_request){request->range, is_write(request),
                                          .is_safe_value = request->is_safe_value};
    }
    failed->wanted_ns = clock_now();
    return failed;
}

struct failed_request *backoff_note_miss(struct slave_state *slave,
                                         const struct slave_settings *settings,
                                         const struct request *request)
{
    struct failed_request *failed = find_or_add(slave, request);
    int64_t now_ns = failed->tried_ns = failed->wanted_ns;
    int64_t timeout_ns = settings->line.timeout_ms * NS_PER_MS;
    slave->backoff_until_ns = now_ns + settings->backoff_ms * NS_PER_MS;
    slave->safe_retry_ns = later(slave->requested_ns + SAFE_RETRY_NS, now_ns + timeout_ns);
    if (!request->is_safe_value)
        slave->others_retry_ns = later(slave->backoff_until_ns, now_ns + OTHERS_RETRY_NS);
    return failed;
}

bool backoff_allows(struct slave_state *slave, const struct request *request, bool is_dead)
{
    if (!is_dead && slave->failed_count == 0)
        return true;
    int64_t now_ns = clock_now();
    for (size_t i = slave->failed_count; i-- > 0;) {
        if (slave->failed_requests[i].wanted_ns < now_ns - FORGET_NS)
            forget(slave, i);
    }
    const struct failed_request *own = find(slave, request);
    if (!is_dead && !(own && own->is_ignored))
        return true;

    /* Only requests that were wanted in this round compete. A busy line has longer rounds. */
    int64_t round_began_ns = earlier(now_ns - RETRY_ROUND_NS, own ? own->wanted_ns : NEVER);
    own = find_or_add(slave, request);
    bool safe_waits = false;
    for (size_t i = 0; i < slave->failed_count; i++) {
        const struct failed_request *other = &slave->failed_requests[i];
        if (other->wanted_ns < round_began_ns || !(is_dead || other->is_ignored))
            continue;
        if (other->is_safe_value == own->is_safe_value && other->tried_ns < own->tried_ns)
            return false;
        safe_waits |= other->is_safe_value;
    }
    if (own->is_safe_value)
        return now_ns >= slave->safe_retry_ns;
    return now_ns >= (safe_waits ? slave->others_retry_ns : slave->backoff_until_ns);
}
