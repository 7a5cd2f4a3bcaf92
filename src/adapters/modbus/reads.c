/*
 * Reads the points of a read block with one request. A block that the slave refuses or ignores is
 * split in two, until the bad address is isolated.
 */
#include <math.h>

#include "adapters/modbus/master.h"
#include "model/encoding.h"
#include "util/clock.h"

/* A split block is tried whole again after this long, since the cause may have passed. */
#define REJOIN_NS (60 * NS_PER_S)

/* The range of a block, or of a part of one, that is read in halves for now. */
struct split {
    struct range range;
    int64_t until_ns;
};

/* What one request has brought. */
struct reply {
    struct range range;
    enum request_result result;
    struct pdu pdu;
    struct error error;
};

static bool is_split(const struct slave_state *slave, struct range range, int64_t now_ns)
{
    for (size_t i = 0; i < slave->split_count; i++) {
        if (compare_ranges(slave->splits[i].range, range) == 0 &&
            now_ns < slave->splits[i].until_ns)
            return true;
    }
    return false;
}

static void split(struct slave_state *slave, struct range range, int64_t now_ns)
{
    size_t slot = 0;
    while (slot < slave->split_count && now_ns < slave->splits[slot].until_ns)
        slot++;
    if (slot == slave->split_count)
        slave->splits = array_grow(slave->splits, slave->split_count++, sizeof *slave->splits);
    slave->splits[slot] = (struct split){range, now_ns + REJOIN_NS};
}

/*
 * Splits the block, and returns the half that has the address. The split is at the gap nearest to
 * the middle, if there is a gap.
 */
static struct read_block half_with(struct read_block block, unsigned address)
{
    size_t cut = block.count / 2;
    for (size_t step = 0; step < block.count; step++) {
        size_t at = step % 2 ? block.count / 2 + (step + 1) / 2 : block.count / 2 - step / 2;
        if (at > 0 && at < block.count && block.ranges[at].first > block.ranges[at - 1].end) {
            cut = at;
            break;
        }
    }
    if (address < block.ranges[cut].first)
        return (struct read_block){block.ranges, cut};
    return (struct read_block){block.ranges + cut, block.count - cut};
}

static struct range range_of(struct read_block block)
{
    return (struct range){block.ranges[0].table, block.ranges[0].first,
                          block.ranges[block.count - 1].end};
}

/* Requests the point's block, or the part of it that has the point. */
static void request_block(struct master_line *line, const struct point_config *point,
                          int64_t now_ns, struct reply *reply)
{
    const struct point_settings *settings = settings_of(point);
    struct slave_state *slave = slave_of(line, point->device_config);
    struct read_block block = *settings->block;
    while (block.count > 1 && is_split(slave, range_of(block), now_ns))
        block = half_with(block, settings->range.first);

    reply->range = range_of(block);
    struct request request = {reply->range, pdu_for_read(reply->range), .is_safe_value = false};
    reply->result = request_send(line, point->device_config, &request, &reply->pdu, &reply->error);
    bool refused = reply->result == REQUEST_EXCEPTION &&
                   reply->pdu.bytes[1] <= MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
    if (block.count > 1 && (refused || reply->result == REQUEST_IGNORED)) {
        split(slave, reply->range, clock_now());
        reply->result = REQUEST_AGAIN;
    }
}

static bool is_never_read_back(const struct point_config *point)
{
    return settings_of(point)->output && !settings_of(point)->read_back;
}

void reads_exchange(void *handle, struct read_request *request)
{
    const struct sample *due = &request->samples[request->due];
    struct reply reply = {.result = REQUEST_OK};
    /*
     * Without `read_back`, a read only shows that the slave is there. Skip it if the slave has
     * never answered one.
     */
    bool is_skipped = is_never_read_back(due->point) &&
                      !slave_of(handle, due->point->device_config)->answers_reads;
    if (!is_skipped)
        request_block(handle, due->point, due->now_ns, &reply);
    for (size_t i = 0; reply.result != REQUEST_AGAIN && i < request->count; i++) {
        struct sample *sample = &request->samples[i];
        struct range range = ((const struct point_settings *)sample->settings)->range;
        if (is_skipped ? is_never_read_back(sample->point)
                       : range.first >= reply.range.first && range.end <= reply.range.end)
            sample_read(request, sample, &reply);
    }
}

/* The point's number in a good reply, before `scale`. */
static double number_in(const struct reply *reply, const struct point_settings *settings)
{
    const uint8_t *data = reply->pdu.bytes + 2;
    size_t at = settings->range.first - reply->range.first;
    if (holds_bits(settings->range.table))
        return data[at / 8] >> at % 8 & 1;
    return encoding_number(&settings->format, data + 2 * at);
}

bool reads_get_value(void *handle, const struct point_config *point, struct sample *sample,
                     struct error *error)
{
    const struct point_settings *settings = sample->settings;
    const struct reply *reply = handle;
    if (reply->result != REQUEST_OK)
        return fail(error, "%s", reply->error.text);
    sample->raw = number_in(reply, settings) * settings->scale;
    return true;
}

/* A slave that was reset has lost the value, and a failure here makes the core write it again. */
bool reads_check_output(void *handle, const struct point_config *point, struct sample *sample,
                        struct error *error)
{
    const struct point_settings *settings = settings_of(point);
    const struct reply *reply = handle;
    if (!settings->read_back && reply->result != REQUEST_NO_REPLY)
        return true;
    if (reply->result != REQUEST_OK) {
        *error = reply->error;
        if (reply->result == REQUEST_EXCEPTION)
            error_prefix(error, "it cannot be read back (read_back = false does without)");
        return false;
    }
    double number = number_in(reply, settings);
    sample->found = number * settings->scale;
    return (!isnan(sample->driven) &&
            number == encoding_fit_row(&settings->format, sample->driven / settings->scale)) ||
           fail(error, "device \"%s\" no longer has the value that was written", point->device);
}
