/*
 * A changeover is a set of outputs that one event has switched on or off, such as a watchdog trip.
 * Their devices confirm them one by one, but logic sees them all at once, when the last is done.
 * Only outputs whose values may meet in an expression wait for each other.
 *
 * The wait lasts at most `write_timeout_ms`, or until a write gives one of the outputs another
 * value. An output that is not done by then has no good value for logic until it is, so a slow
 * device can stop other outputs but never start them.
 */
#include <stdlib.h>

#include "core/core_logic.h"
#include "util/clock.h"

struct changeover {
    int64_t deadline_ns; /* NEVER until the first output is done */
    size_t awaited;
    size_t count;
    struct channel *outputs[]; /* NULL where one has left */
};

static void end(struct core *core, struct changeover *changeover)
{
    for (size_t i = 0; i < changeover->count; i++) {
        struct channel *channel = changeover->outputs[i];
        if (!channel)
            continue;
        channel->changeover = NULL;
        if (channel->is_switching)
            channel->output->confirmed = NAN;
        channel_mark(core, channel);
    }
    free(changeover);
}

void changeover_cut_short(struct core *core, struct channel *channel)
{
    if (!channel->changeover)
        return;
    channel->is_switching = false;
    end(core, channel->changeover);
}

void changeover_leave(struct core *core, struct channel *channel)
{
    struct changeover *changeover = channel->changeover;
    bool was_awaited = channel->is_switching;
    channel->changeover = NULL;
    channel->is_switching = false;
    if (!changeover)
        return;
    changeover->outputs[channel->changeover_slot] = NULL;
    changeover->awaited -= was_awaited;
    if (changeover->awaited == 0)
        end(core, changeover);
}

void changeover_update(struct core *core, struct channel *channel, int64_t now_ns)
{
    struct changeover *changeover = channel->changeover;
    bool is_switching = output_is_switching(channel->output, config_of_channel(channel));
    if (is_switching && !channel->is_switching) {
        if (changeover)
            changeover->awaited++;
        if (!isnan(channel->output->confirmed))
            index_set_add(&core->switched, channel->index);
    } else if (changeover && channel->is_switching && !is_switching) {
        changeover->awaited--;
        changeover->deadline_ns =
            earlier(changeover->deadline_ns, now_ns + core_write_timeout_ns(core));
    }
    channel->is_switching = is_switching;
    if (changeover && (changeover->awaited == 0 || now_ns >= changeover->deadline_ns))
        end(core, changeover);
    else if (changeover)
        channel_wake_by(core, channel, changeover->deadline_ns);
}

struct switched {
    uint32_t network;
    struct channel *channel;
};

static int compare_networks(const void *left, const void *right)
{
    uint32_t a = ((const struct switched *)left)->network;
    uint32_t b = ((const struct switched *)right)->network;
    return (a > b) - (a < b);
}

static void form(struct core *core, const struct switched *outputs, size_t count)
{
    struct changeover *changeover =
        xcalloc(1, sizeof *changeover + count * sizeof(struct channel *));
    *changeover = (struct changeover){NEVER, count, count};
    for (size_t i = 0; i < count; i++) {
        struct channel *channel = changeover->outputs[i] = outputs[i].channel;
        changeover_leave(core, channel);
        channel->changeover = changeover;
        channel->changeover_slot = (uint32_t)i;
        channel->is_switching = true;
    }
}

void changeovers_form(struct core *core)
{
    struct switched *outputs = NULL;
    size_t count = 0;
    for (size_t point; index_set_take(&core->switched, &point);) {
        struct channel *channel = core->channels[point];
        if (!channel->is_switching || (count == 0 && core->switched.count == 0))
            continue;
        outputs = array_grow(outputs, count, sizeof *outputs);
        outputs[count++] = (struct switched){node_of(core, channel)->network, channel};
    }
    if (count > 1)
        qsort(outputs, count, sizeof *outputs, compare_networks);
    for (size_t first = 0, next = 1; first < count; first = next++) {
        while (next < count && outputs[next].network == outputs[first].network)
            next++;
        if (next - first > 1)
            form(core, outputs + first, next - first);
    }
    free(outputs);
}
