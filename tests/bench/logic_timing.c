/*
 * Usage: logic_timing EXPRESSIONS CHANGES
 * An input goes through a chain of expressions to an output's `control`, in the real core with its
 * threads. For each change it prints the nanoseconds until logic is done, and until the output's
 * driver is called.
 */
#include <inttypes.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

#include "config/load.h"
#include "core/core_private.h"
#include "core/threads.h"
#include "util/clock.h"
#include "util/thread.h"

#define PAUSE_NS (2 * NS_PER_MS)

static sem_t driven;
static int64_t driven_ns;

static void stamp(struct io_request *io, size_t count)
{
    driven_ns = clock_now();
    io_finish(io, true);
    sem_post(&driven);
}

static struct config *chain_of(long expressions)
{
    static const struct driver stamping = {.write = stamp};
    struct report report = {0};
    char *text;
    size_t size;
    FILE *file = xcheck(open_memstream(&text, &size));
    fprintf(file,
            "modbus = { address = 1; }; tcp = { read_only = true; }; points = ("
            "{ name = \"p0\"; adapter = \"sim\"; },"
            "{ name = \"out\"; adapter = \"sim\"; output = true; control = \"p%ld + 1\"; }",
            expressions - 1);
    for (long i = 1; i < expressions; i++)
        fprintf(file,
                ", { name = \"p%ld\"; adapter = \"calc\"; expression = \"p%ld >= 0 && p%ld < 1e9 ? "
                "p%ld + 1 : 0\"; }",
                i, i - 1, i - 1, i - 1);
    fputs(");", file);
    fclose(file);
    struct config *config = xcheck(config_parse("chain", text, size, &report));
    config->points[1].driver = &stamping;
    free(text);
    return config;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    struct arena arena = {0};
    struct config *config = chain_of(strtol(argv[1], NULL, 10));
    struct threads *module =
        threads_create(NULL, &(struct state){0}, (struct device_dirs){0}, wakeup_create());
    sem_init(&driven, 0, 0);
    core_apply_config(core_lock(module),
                      &(struct reload){config, .hardware_ids = hardware_ids_find(config, &arena)},
                      clock_now());
    core_unlock(module);
    threads_start_workers(module);
    clock_sleep_until(clock_now() + NS_PER_S / 5);
    while (sem_trywait(&driven) == 0)
        ;
    for (long change = strtol(argv[2], NULL, 10); change > 0; change--) {
        clock_sleep_until(clock_now() + PAUSE_NS);
        struct core *core = core_lock(module);
        int64_t changed_ns = clock_now();
        point_take_sample(&core->channels[0]->point, (double)change, changed_ns);
        channel_changed(core, core->channels[0], changed_ns);
        core_scan(core, changed_ns);
        int64_t worked_ns = clock_now();
        core_unlock(module);
        sem_wait(&driven);
        printf("%" PRId64 " %" PRId64 "\n", worked_ns - changed_ns, driven_ns - changed_ns);
    }
    return EXIT_SUCCESS;
}
