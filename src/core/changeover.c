/*
 * A changeover is the set of outputs that one event has switched on or off, such as a watchdog
 * trip. Their devices confirm them one by one. While some are done and some are not, logic is told
 * each one's value before and after, so that no block takes the mix; see src/logic/inputs.c.
 */
#include <stdlib.h>

#include "core/core_logic.h"

struct changeover {
    uint32_t cause;
    bool is_partly_done;
    size_t awaited;
    size_t count;
    struct channel **outputs; /* NULL where one has left */
};

static void mark_outputs(struct core *core, const struct changeover *changeover)
{
    for (size_t i = 0; i < changeover->count; i++) {
        if (changeover->outputs[i])
            channel_mark(core, changeover->outputs[i]);
    }
}

/* Ends the changeover if it awaits no output, and is not the one that this scan may add to. */
static void end_if_done(struct core *core, struct changeover *changeover)
{
    if (changeover->awaited || changeover == core->new_changeover)
        return;
    if (changeover->is_partly_done)
        mark_outputs(core, changeover);
    for (size_t i = 0; i < changeover->count; i++) {
        if (changeover->outputs[i])
            changeover->outputs[i]->output->switching.changeover = NULL;
    }
    free(changeover->outputs);
    free(changeover);
}

static void join(struct core *core, struct channel *channel, bool goes_safe)
{
    if (!core->new_changeover) {
        core->new_changeover = xcalloc(1, sizeof *core->new_changeover);
        core->new_changeover->cause = (uint32_t)(++core->serial % UINT32_MAX) + 1;
    }
    struct changeover *changeover = core->new_changeover;
    changeover->outputs =
        array_grow(changeover->outputs, changeover->count, sizeof(struct channel *));
    changeover->outputs[changeover->count] = channel;
    channel->output->switching = (struct switching){changeover, changeover->count++,
                                                    channel->output->confirmed, goes_safe, true};
    changeover->awaited++;
}

void changeover_leave(struct core *core, struct channel *channel)
{
    struct switching *switching = is_output(channel) ? &channel->output->switching : NULL;
    struct changeover *changeover = switching ? switching->changeover : NULL;
    if (!changeover)
        return;
    changeover->outputs[switching->slot] = NULL;
    changeover->awaited -= switching->is_awaited;
    switching->changeover = NULL;
    end_if_done(core, changeover);
}

static void note_done(struct core *core, struct switching *switching)
{
    struct changeover *changeover = switching->changeover;
    switching->is_awaited = false;
    if (--changeover->awaited && !changeover->is_partly_done) {
        changeover->is_partly_done = true;
        mark_outputs(core, changeover);
    }
    end_if_done(core, changeover);
}

struct alternatives changeover_update(struct core *core, struct channel *channel)
{
    const struct point_config *config = config_of_channel(channel);
    struct output *output = channel->output;
    struct switching *switching = &output->switching;
    double target = output_target(output, config);
    bool goes_safe = target == config->output->failsafe.number;
    bool is_switching = output_is_switching(output, config);
    if (switching->changeover && goes_safe != switching->goes_safe)
        changeover_leave(core, channel);
    if (!switching->changeover && is_switching)
        join(core, channel, goes_safe);
    else if (switching->changeover && switching->is_awaited && !is_switching)
        note_done(core, switching);
    if (switching->changeover && switching->is_awaited)
        switching->before = output->confirmed;
    if (!switching->changeover || !switching->changeover->is_partly_done)
        return (struct alternatives){0};
    return (struct alternatives){
        {switching->before, switching->is_awaited ? target : output->confirmed},
        switching->changeover->cause};
}

void changeover_close(struct core *core)
{
    struct changeover *changeover = core->new_changeover;
    core->new_changeover = NULL;
    if (changeover)
        end_if_done(core, changeover);
}
