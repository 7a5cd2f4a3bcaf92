#include "daemon/preparation.h"

#include <inttypes.h>
#include <stdlib.h>

#include "daemon/trial.h"
#include "daemon/warnings.h"
#include "util/resources.h"
#include "util/thread.h"

/* For the port, the listeners, the state file, wake-ups, a reload and a few commands. */
#define OWN_DESCRIPTORS 40

/* The most that a device, with its worker's wake-up, or a point's own handle has open. */
#define DESCRIPTORS_EACH 3

/* Threads that start later: the bus, TCP, and the next reload with the two of its trial. */
#define LATER_THREADS 5

/* The log, the clock and the disk. */
#define FIRST_THREADS 3

/* What a worker touches of its stack and its buffers, and what the kernel keeps for it. */
#define RAM_FOR_A_WORKER ((uint64_t)96 * 1024)

/* For the jobs and the fault of a point whose hardware is opened or released. */
#define BYTES_FOR_A_MOVE ((uint64_t)1024)

static bool check_descriptors(uint64_t needed, struct error *error)
{
    uint64_t limit = descriptors_raise_limit();
    return needed <= limit ||
           fail(error,
                "rtuio may need %" PRIu64 " open files, and is limited to %" PRIu64
                "; raise LimitNOFILE= or `ulimit -n`",
                needed, limit);
}

bool preparation_check_minimum(struct error *error)
{
    return check_descriptors(OWN_DESCRIPTORS, error) &&
           thread_check_room(FIRST_THREADS + LATER_THREADS, error);
}

/* A handle that free() closes is only memory. */
static size_t count_handles(const struct config *config)
{
    size_t count = 0;
    for (size_t i = 0; config && i < config->point_count; i++)
        count += config->points[i].driver->close && config->points[i].driver->close != free;
    return count;
}

/* Points open their hardware later, so the limit must hold for all of them at once. */
static uint64_t descriptors_for(const struct config *old, const struct config *config,
                                size_t workers)
{
    size_t clients = config->tcp.fingerprint ? (size_t)config->tcp.max_clients : 0;
    return OWN_DESCRIPTORS + clients +
           DESCRIPTORS_EACH * (uint64_t)(workers + count_handles(old) + count_handles(config));
}

static bool check_memory(struct reload_needs needs, struct error *error)
{
    struct memory_room room = memory_room();
    uint64_t bytes = MEMORY_RESERVE + needs.moved_points * BYTES_FOR_A_MOVE;
    uint64_t address_space = bytes + (needs.devices + LATER_THREADS) * (uint64_t)THREAD_STACK_BYTES;
    uint64_t ram = bytes + needs.devices * RAM_FOR_A_WORKER;
    bool lacks_ram = ram > room.ram;
    return (!lacks_ram && address_space <= room.address_space) ||
           fail(error,
                "there is not enough memory for this config: its devices need %" PRIu64
                " MiB, and %" PRIu64 " are left",
                (lacks_ram ? ram : address_space) / MIB + 1,
                (lacks_ram ? room.ram : room.address_space) / MIB);
}

bool preparation_make(struct preparation *preparation, struct threads *threads,
                      const struct config *old, struct config *config, struct error *error)
{
    preparation->threads = threads;
    preparation->warnings = warnings_of(config, true);
    preparation->reload = (struct reload){
        config, hardware_ids_find(config, &preparation->arena),
        .old_hardware_ids = old ? hardware_ids_find(old, &preparation->arena) : NULL};
    preparation->plan = reload_prepare(old, &preparation->reload);

    struct reload_needs needs = reload_needs(preparation->plan);
    size_t workers = threads_count_devices(threads) + needs.devices;
    return check_descriptors(descriptors_for(old, config, workers), error) &&
           check_memory(needs, error) && threads_reserve_workers(threads, needs.devices, error) &&
           thread_check_room(LATER_THREADS, error);
}

void preparation_release(struct preparation *preparation)
{
    if (preparation->plan) {
        threads_dismiss_spare_workers(preparation->threads);
        reload_plan_free(preparation->plan);
    }
    json_decref(preparation->warnings);
    arena_release(&preparation->arena);
    *preparation = (struct preparation){0};
}
