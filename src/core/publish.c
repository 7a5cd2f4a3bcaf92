/* The last part of a scan: makes the changes of one whole event known outside the core. */
#include "core/core_private.h"

void publish_changes(struct core *core, int64_t now_ns)
{
    for (size_t point; index_set_take(&core->unpublished, &point);)
        event_queue_note(core, core->channels[point], now_ns);
}
