/* Restores the values that a refused write has changed, and logs those that cannot be restored. */
#include <math.h>

#include "core/core_private.h"
#include "util/clock.h"

/* A setting is restored only within this time. Later, a change back would surprise its operator. */
#define CHECK_FOR_NS (10 * NS_PER_S)

void undo_give_up(struct core *core, struct channel *channel, const char *reason, int64_t now_ns)
{
    channel->undo.state = UNDO_FAILED;
    if (log_limit_allows(&core->refusal_limit, "refused writes", now_ns))
        log_line(LOG_WARNING, "point \"%s\" could not be put back after a refused write: %s",
                 config_of_channel(channel)->name, reason);
}

void undo_begin(struct core *core, struct channel *channel, double before, double written,
                int64_t now_ns)
{
    enum point_kind kind = config_of_channel(channel)->kind;
    if (undo_is_pending(channel))
        before = channel->undo.before;
    channel->undo = (struct undo){UNDO_CHECK, before, written, now_ns + CHECK_FOR_NS};
    if (kind == POINT_OUTPUT)
        channel->undo.state = UNDO_WRITE;
    else if (kind == POINT_COMMAND)
        undo_give_up(core, channel, "it is a command, and may have acted", now_ns);
    else if (isnan(before))
        undo_give_up(core, channel, "its value before the write is not known", now_ns);
}

/*
 * Makes the safe value the command although its write was refused. Otherwise an unreachable output
 * would come back on, after the master last asked for it to be safe.
 */
void undo_keep_safe(struct core *core, struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    channel->undo.state = UNDO_NONE;
    channel->output->claims |= 1U << CLAIM_COMMAND;
    output_override(channel->output, config->output->failsafe.number);
    if (config->retention == RETAIN_OUTPUT &&
        channel->retained != config->output->failsafe.number) {
        persist_retain(core, channel,
                       (struct retained){SAVED_NUMBER, config->output->failsafe.number});
        persist_mark_dirty(core, DIRTY_VALUES);
    }
}

/* True if `raw` is the written value, allowing for rounding by the equipment. */
static bool reads_as(double raw, double written, double step)
{
    return fabs(raw - written) <= fabs(written) * 1e-3 || raw == round(written / step) * step;
}

/* Call after each read of the channel. `raw` is NAN if the read failed. */
void undo_note_read(struct core *core, struct channel *channel, double raw, int64_t now_ns)
{
    struct undo *undo = &channel->undo;
    if (undo->state == UNDO_NONE || config_of_channel(channel)->kind != POINT_SETTING)
        return;
    if (raw == undo->before)
        undo->state = UNDO_NONE;
    else if (undo->state == UNDO_FAILED)
        return;
    else if (now_ns >= undo->until_ns)
        undo_give_up(core, channel, "it could not be read in time", now_ns);
    else if (reads_as(raw, undo->written, raw_step_of(config_of_channel(channel))))
        undo->state = UNDO_WRITE;
    else if (!isnan(raw))
        undo_give_up(core, channel, "something else has changed it since", now_ns);
}

/* Call after a write of the old value. An output is retried until it works; a setting is not. */
void undo_note_write(struct core *core, struct channel *channel, bool succeeded, int64_t now_ns)
{
    if (succeeded)
        channel->undo.state = UNDO_NONE;
    else if (channel->undo.state == UNDO_PROBE)
        undo_keep_safe(core, channel);
    else if (channel->undo.state == UNDO_WRITE)
        undo_give_up(core, channel, "the hardware did not take its old value", now_ns);
}
