#include "core/hand_over.h"

#include <stdlib.h>
#include <string.h>

#include "core/core_private.h"

struct output_identity output_identity_of(const struct channel *channel)
{
    const struct point_config *point = config_of_channel(channel);
    const char *connection = point->device_config ? device_line(point->device_config) : NULL;
    return (struct output_identity){point->adapter, channel->hardware, point->channel,
                                    connection ? connection : ""};
}

static struct output_identity identity_at(const void *element)
{
    return output_identity_of(*(const struct channel *const *)element);
}

static int compare_hardware(const void *key, const void *element)
{
    const struct output_identity *a = key;
    struct output_identity b = identity_at(element);
    int order = strcmp(a->hardware, b.hardware);
    return order ? order : strcmp(a->adapter->name, b.adapter->name);
}

static int compare_config_text(const void *key, const void *element)
{
    const struct output_identity *a = key;
    struct output_identity b = identity_at(element);
    int order = strcmp(a->channel, b.channel);
    if (order == 0)
        order = strcmp(a->connection, b.connection);
    return order ? order : strcmp(a->adapter->name, b.adapter->name);
}

static int by_hardware(const void *left, const void *right)
{
    struct output_identity key = identity_at(left);
    return compare_hardware(&key, right);
}

static int by_config_text(const void *left, const void *right)
{
    struct output_identity key = identity_at(left);
    return compare_config_text(&key, right);
}

struct new_outputs new_outputs_create(struct channel *const *channels, size_t count)
{
    struct new_outputs outputs = {xcalloc(count, sizeof(struct channel *)),
                                  xcalloc(count, sizeof(struct channel *)), 0};
    for (size_t i = 0; i < count; i++) {
        if (!channels[i] || !is_output(channels[i]))
            continue;
        outputs.by_hardware[outputs.count] = channels[i];
        outputs.by_config_text[outputs.count++] = channels[i];
    }
    qsort(outputs.by_hardware, outputs.count, sizeof(struct channel *), by_hardware);
    qsort(outputs.by_config_text, outputs.count, sizeof(struct channel *), by_config_text);
    return outputs;
}

void new_outputs_release(struct new_outputs *outputs)
{
    free(outputs->by_hardware);
    free(outputs->by_config_text);
}

bool new_outputs_have_hardware(const struct new_outputs *outputs, struct output_identity old)
{
    return bsearch(&old, outputs->by_hardware, outputs->count, sizeof(struct channel *),
                   compare_hardware);
}

bool new_outputs_have_config_text(const struct new_outputs *outputs, struct output_identity old)
{
    return bsearch(&old, outputs->by_config_text, outputs->count, sizeof(struct channel *),
                   compare_config_text);
}
