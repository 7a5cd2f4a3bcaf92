/* What the daemon does around the core: its start and end, configs, workers and wake-ups. */
#include <stdlib.h>
#include <string.h>

#include "core/core_private.h" /* only for the name of a device that needs a worker */
#include "world.h"

static const struct line_settings base = {.values = {5, 9600, FRAMING_8N2}};

static struct runtime_memory runtime_memory;

void process_clear_runtime_directory(void)
{
    free(runtime_memory.bytes);
    runtime_memory = (struct runtime_memory){0};
}

void process_deliver_wakeups(void)
{
    for (int wakeup_fd; (wakeup_fd = core_take_wakeup(&core)) != NO_WAKEUP;) {
        if (wakeup_fd == BELL_CLOCK)
            world.alarm_ns = earlier(world.alarm_ns, world.now_ns);
        else if (wakeup_fd == BELL_DISK)
            world.disk.hardware.woken = true;
        else if (wakeup_fd == BELL_MASTERS)
            world.masters_woken = true;
        else if (wakeup_fd >= BELL_WORKERS)
            world.devices[wakeup_fd - BELL_WORKERS].hardware.woken = true;
    }
}

void process_start_workers(void)
{
    for (struct device *found; (found = job_device_without_worker(&core));) {
        int device = found->name[strlen("device ")] - '0';
        job_attach_worker(found, BELL_WORKERS + device);
        world.devices[device].core_device = found;
        world.devices[device].hardware.woken = true;
        world.devices[device].sampled_ns = world.now_ns;
    }
}

void process_begin(struct state *saved, bool can_save)
{
    core_init(&core, (struct core_wakeups){BELL_CLOCK, BELL_DISK, BELL_NEWS}, saved, can_save,
              world.now_ns);
    if (runtime_memory.bytes)
        require(persist_resume(&core, runtime_memory, world.now_ns), 9,
                "the runtime state cannot be read");
    world.alarm_ns = NEVER;
    world.phase_ns = world.now_ns;
    for (size_t i = 0; i < LENGTH(world.slaves); i++)
        world.slaves[i] = (struct slave){&core, i ? SOURCE_TCP : SOURCE_SERIAL, BELL_MASTERS,
                                         .line = base, .diagnostics = &world.diagnostics};
}

void process_apply_config(struct config *config, const struct hardware_id *hardware_ids,
                          const struct hardware_id *old_hardware_ids, bool keeps_runtime_state)
{
    struct reload reload = {config, hardware_ids, old_hardware_ids, .base = base};
    size_t size = keeps_runtime_state ? persist_runtime_size(config) : 0;
    struct runtime_memory memory = {size ? xcalloc(1, size) : NULL, size};
    reload.runtime_memory = memory;
    core_apply_config(&core, &reload, world.now_ns);
    process_clear_runtime_directory();
    runtime_memory = memory;
    process_start_workers();
}

/* The calls under way are never answered, and neither are the masters. */
void process_end(void)
{
    EACH_DEVICE(device)
    {
        device->core_device = NULL;
        hardware_cut_off(&device->hardware);
    }
    hardware_cut_off(&world.disk.hardware);
    bool tracing = world.tracing;
    world.tracing = false;
    masters_forget();
    world.tracing = tracing;
    core_release(&core);
}
