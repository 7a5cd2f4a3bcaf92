/*
 * The outputs that were let go without taking their safe values. Each keeps its names, and not its
 * config. The list is bounded: the oldest are forgotten, and only counted from then on, so that the
 * outputs are never again called safe.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "core/core_private.h"
#include "core/hand_over.h"

/*
 * The bound is on the size of the outputs' configs, since the runtime directory has a copy of each,
 * and `make-safe` loads them all. A small config counts as WEIGHT_MIN points.
 */
#define WEIGHT_MAX ((size_t)2 * POINTS_MAX)
#define WEIGHT_MIN ((size_t)1000)

struct abandoned_output {
    struct abandoned_output *next;
    struct output_identity identity;
    const char *name;
    const char *fault;
    size_t index;
};

/* The abandoned outputs of one config. */
struct abandoned_group {
    struct abandoned_group *next; /* of an older config */
    uint64_t config_number;
    size_t weight;
    struct abandoned_output *outputs;
    struct arena arena;
};

static void unlink_group(struct abandoned_group **link)
{
    struct abandoned_group *group = *link;
    *link = group->next;
    arena_release(&group->arena);
    free(group);
}

static struct abandoned_group *group_of(struct core *core, const struct generation *generation)
{
    struct abandoned_group **link = &core->abandoned;
    while (*link && (*link)->config_number > generation->number)
        link = &(*link)->next;
    if (*link && (*link)->config_number == generation->number)
        return *link;
    struct abandoned_group *group = xcalloc(1, sizeof *group);
    *group = (struct abandoned_group){*link, generation->number,
                                      .weight = MAX(generation->config->point_count, WEIGHT_MIN)};
    return *link = group;
}

static const char *copy_text(struct abandoned_group *group, const char *text)
{
    return text ? arena_format(&group->arena, "%s", text) : NULL;
}

void abandoned_add(struct core *core, const struct channel *channel)
{
    struct abandoned_group *group = group_of(core, channel->generation);
    struct abandoned_output *output = arena_allocate(&group->arena, 1, sizeof *output);
    struct output_identity identity = output_identity_of(channel);
    *output = (struct abandoned_output){
        .next = group->outputs,
        .identity = {identity.adapter, copy_text(group, identity.hardware),
                     copy_text(group, identity.channel), copy_text(group, identity.connection)},
        .name = copy_text(group, config_of_channel(channel)->name),
        .fault = copy_text(group, channel->fault),
        .index = channel_index_in_config(channel),
    };
    group->outputs = output;
}

void abandoned_forget_oldest(struct core *core)
{
    struct abandoned_group **link = &core->abandoned;
    for (size_t weight = 0; *link && (weight += (*link)->weight) <= WEIGHT_MAX;)
        link = &(*link)->next;
    for (; *link; unlink_group(link)) {
        for (const struct abandoned_output *output = (*link)->outputs; output;
             output = output->next)
            core->forgotten_outputs++;
    }
}

void abandoned_hand_over(struct core *core, const struct new_outputs *outputs)
{
    for (struct abandoned_group **group = &core->abandoned; *group && outputs->count;) {
        for (struct abandoned_output **link = &(*group)->outputs; *link;) {
            if (new_outputs_have_hardware(outputs, (*link)->identity) ||
                new_outputs_have_config_text(outputs, (*link)->identity))
                *link = (*link)->next;
            else
                link = &(*link)->next;
        }
        if ((*group)->outputs)
            group = &(*group)->next;
        else
            unlink_group(group);
    }
}

void abandoned_visit(const struct core *core, problem_visitor *visit, void *context)
{
    for (const struct abandoned_group *group = core->abandoned; group; group = group->next) {
        for (const struct abandoned_output *output = group->outputs; output; output = output->next)
            visit(context,
                  &(struct problem){PROBLEM_ABANDONED, output->name, output->identity.channel,
                                    output->fault, group->config_number, output->index});
    }
}

void abandoned_release(struct core *core)
{
    while (core->abandoned)
        unlink_group(&core->abandoned);
}
