#include "points/module.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/thread.h"
#include "model/adapter.h"
#include "points/worker.h"

/* When the workers are to stop, a call that outlasts both this and a write's time-out is hung. */
#define HALT_WAIT_NS (500 * NS_PER_MS)

struct module *module_create(struct config *config, int bell, int64_t now_ns)
{
    struct module *module = allocate(1, sizeof *module);
    module->config = config;
    module->bell = bell;
    module->references = 1;
    module->tripped_for_ns = NEVER;
    image_init(&module->image, config, now_ns);
    condition_init(&module->progress);
    module->channels = arena_allocate(&module->arena, config->point_count, sizeof(struct channel));
    module->device_handles = arena_allocate(&module->arena, config->device_count, sizeof(void *));
    for (size_t i = 0; i < config->point_count; i++) {
        module->channels[i].point = &module->image.points[i];
        module->channels[i].excluded = !point_has_device(&config->points[i]);
    }
    return module;
}

struct image *module_image(struct module *module)
{
    return &module->image;
}

void module_exclude(struct module *module, size_t point)
{
    module->channels[point].excluded = true;
}

static int compare_devices(const struct channel *a, const struct channel *b)
{
    int order = strcmp(a->point->config->adapter->name, b->point->config->adapter->name);
    return order ? order : strcmp(a->point->config->device, b->point->config->device);
}

/* By device, and within one in the order of the config. */
static int compare_channels(const void *left, const void *right)
{
    const struct channel *a = *(struct channel *const *)left;
    const struct channel *b = *(struct channel *const *)right;
    int order = compare_devices(a, b);
    return order ? order : (a > b) - (a < b);
}

static void attach_device(struct worker *worker, const char *state_folder)
{
    struct module *module = worker->module;
    worker->device = worker->channels[0]->point->config->shared;
    if (!worker->device)
        return;
    void **inherited = &module->device_handles[worker->device - module->config->devices];
    worker->device_handle =
        *inherited ? *inherited
                   : worker->device->adapter->device->create(worker->device, state_folder);
    *inherited = NULL;
}

void module_start(struct module *module, const char *state_folder)
{
    size_t count = 0;
    struct channel **sorted =
        arena_allocate(&module->arena, module->config->point_count, sizeof(struct channel *));
    for (size_t i = 0; i < module->config->point_count; i++) {
        if (!module->channels[i].excluded)
            sorted[count++] = &module->channels[i];
    }
    qsort(sorted, count, sizeof(struct channel *), compare_channels);

    for (size_t i = 0; i < count; i++) {
        if (i == 0 || compare_devices(sorted[i - 1], sorted[i]) != 0) {
            struct worker *worker = arena_allocate(&module->arena, 1, sizeof *worker);
            *worker =
                (struct worker){.module = module, .channels = &sorted[i], .next = module->workers};
            module->workers = worker;
            attach_device(worker, state_folder);
        }
        sorted[i]->worker = module->workers;
        module->workers->channel_count++;
    }
    module->unsettled = count;
    module->started_ns = clock_now();
    for (struct worker *worker = module->workers; worker; worker = worker->next)
        worker_start(worker);
}

static bool wait_for_progress(struct module *module, int64_t deadline_ns)
{
    return condition_wait_until(&module->progress, &module->image.lock, deadline_ns);
}

bool module_settle(struct module *module, int64_t deadline_ns)
{
    image_lock(&module->image);
    while (module->unsettled > 0 && wait_for_progress(module, deadline_ns))
        continue;
    bool settled = module->unsettled == 0;
    image_unlock(&module->image);
    return settled;
}

void module_describe_fault(struct module *module, char *text, size_t size)
{
    text[0] = '\0';
    image_lock(&module->image);
    for (size_t i = 0; !text[0] && i < module->config->point_count; i++) {
        if (module->channels[i].fault)
            snprintf(text, size, "%s", module->channels[i].fault);
    }
    image_unlock(&module->image);
}

void module_halt(struct module *module)
{
    int64_t deadline_ns =
        clock_now() + later(HALT_WAIT_NS, module->config->modbus.write_timeout_ms * NS_PER_MS);
    image_lock(&module->image);
    for (struct worker *worker = module->workers; worker; worker = worker->next) {
        worker->stopping = true;
        bell_ring(worker->bell);
    }
    for (struct worker *worker = module->workers; worker; worker = worker->next) {
        while (!worker->finished && wait_for_progress(module, deadline_ns))
            continue;
        if (worker->finished) {
            pthread_join(worker->thread, NULL);
            continue;
        }
        log_line(LOG_WARNING, "%s does not answer; going on without it",
                 worker->channels[0]->point->config->device);
        worker->abandoned = true;
        module->references++;
        pthread_detach(worker->thread);
    }
    module->halted = true;
    image_unlock(&module->image);
}

void module_unreference(struct module *module)
{
    image_lock(&module->image);
    bool last = --module->references == 0;
    image_unlock(&module->image);
    if (!last)
        return;

    for (struct worker *worker = module->workers; worker; worker = worker->next)
        close(worker->bell);
    for (size_t i = 0; i < module->config->point_count; i++)
        free(module->channels[i].fault);
    pthread_cond_destroy(&module->progress);
    image_release(&module->image);
    config_free(module->config);
    arena_release(&module->arena);
    free(module);
}

void module_destroy(struct module *module)
{
    if (!module)
        return;
    if (!module->halted)
        module_halt(module);
    for (struct worker *worker = module->workers; worker; worker = worker->next) {
        if (!worker->abandoned)
            worker_close(worker);
    }
    module_unreference(module);
}
