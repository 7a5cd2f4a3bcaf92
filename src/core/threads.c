#include "core/threads.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/worker.h"
#include "util/clock.h"
#include "util/str.h"
#include "util/thread.h"

#define FLUSH_WAIT_NS (3 * NS_PER_S)
#define RECHECK_NS (20 * NS_PER_MS)

struct worker {
    struct worker *next;
    struct threads *threads;
    pthread_t thread;
    int wakeup_fd; /* stays open after the thread ends: another may be about to signal it */
    struct pollfd *fds;
    size_t fd_capacity;

    /* Under the lock. */
    bool is_spare;         /* its thread waits for a device */
    struct device *device; /* NULL once the thread has ended, unless it is spare */
    struct connection connection;
};

struct threads {
    pthread_mutex_t lock;
    struct device_dirs dirs;
    struct state_file *file; /* used only by the disk thread */
    pthread_t clock_thread;
    pthread_t disk_thread;
    struct worker *workers; /* those that were given a device; the list is under the lock */
    struct worker *spares;
    struct worker *unused; /* records with no thread */
    int stop_fd;           /* `stop_fd` and `ending` are under the lock */
    bool ending;
    struct core core;
};

struct core *core_lock(struct threads *threads)
{
    pthread_mutex_lock(&threads->lock);
    return &threads->core;
}

/* Older kernels time such a lock only by the wall clock. Setting that changes just one wait. */
struct core *core_try_lock(struct threads *threads, int64_t wait_ns)
{
    struct timespec until = clock_to_timespec(clock_to_wall(clock_now() + wait_ns));
    return pthread_mutex_timedlock(&threads->lock, &until) == 0 ? &threads->core : NULL;
}

/* Signals after unlocking, so that a woken thread does not block on the lock at once. */
void core_unlock(struct threads *threads)
{
    int wakeups[8];
    size_t count = 0;
    for (int wakeup_fd; (wakeup_fd = core_take_wakeup(&threads->core)) != NO_WAKEUP;) {
        if (count < LENGTH(wakeups))
            wakeups[count++] = wakeup_fd;
        else
            wakeup_signal(wakeup_fd);
    }
    pthread_mutex_unlock(&threads->lock);
    while (count > 0)
        wakeup_signal(wakeups[--count]);
}

/* Releases the lock while it polls. fds[0] is the calling thread's wake-up descriptor. */
static void sleep_on(struct threads *threads, struct pollfd *fds, size_t count, int64_t deadline_ns)
{
    core_unlock(threads);
    clock_poll_until(fds, count, deadline_ns);
    if (fds[0].revents)
        wakeup_clear(fds[0].fd);
    core_lock(threads);
}

static void *clock_thread_main(void *argument)
{
    struct threads *threads = argument;
    struct core *core = core_lock(threads);
    while (!threads->ending) {
        struct pollfd fds[] = {{core->wakeups.clock, POLLIN, 0},
                               {core->stopping ? -1 : threads->stop_fd, POLLIN, 0}};
        core->wall_offset_ns = clock_to_wall(0);
        sleep_on(threads, fds, LENGTH(fds), core_advance(core, clock_now()));
        if (fds[1].revents)
            core_stop(core, clock_now());
    }
    core_unlock(threads);
    return NULL;
}

void threads_stop_on(struct threads *threads, int fd)
{
    struct core *core = core_lock(threads);
    threads->stop_fd = fd;
    core_unlock(threads);
    wakeup_signal(core->wakeups.clock);
}

static enum save_result save(struct state_file *file, enum save_kind kind,
                             const struct state *state, struct error *error)
{
    if ((kind == SAVE_DRAFT ? state_file_prepare : state_file_write)(file, state_format(state),
                                                                     error))
        return SAVE_DONE;
    return kind == SAVE_DRAFT || file->on_disk ? SAVE_FAILED : SAVE_UNCERTAIN;
}

static void *disk_thread_main(void *argument)
{
    struct threads *threads = argument;
    struct log_limit log_limit = {0};
    struct error last = {""};
    struct core *core = core_lock(threads);
    while (!threads->ending || !persist_is_idle(core)) {
        struct state state = {0};
        enum save_kind kind = persist_begin(core, &state);
        if (kind == SAVE_NONE) {
            sleep_on(threads, &(struct pollfd){core->wakeups.disk, POLLIN, 0}, 1, NEVER);
            continue;
        }
        core_unlock(threads);
        struct error error = {""};
        enum save_result result = save(threads->file, kind, &state, &error);
        state_release(&state);
        if (result != SAVE_DONE && !str_equal(error.text, last.text) &&
            log_limit_allows(&log_limit, threads->file->path, clock_now()))
            log_line(LOG_ERR, "Nothing is saved: %s", error.text);
        last = error;
        persist_finish(core_lock(threads), result, clock_now());
    }
    core_unlock(threads);
    return NULL;
}

static void await_work(struct worker *worker, int64_t until_ns)
{
    size_t count = job_watched_fds(worker->device, NULL, 0);
    if (count >= worker->fd_capacity) {
        worker->fd_capacity = count + 1;
        worker->fds = xcheck(reallocarray(worker->fds, worker->fd_capacity, sizeof *worker->fds));
    }
    worker->fds[0] = (struct pollfd){worker->wakeup_fd, POLLIN, 0};
    job_watched_fds(worker->device, worker->fds + 1, count);
    sleep_on(worker->threads, worker->fds, count + 1, until_ns);
    for (size_t i = 1; i <= count; i++) {
        if (worker->fds[i].revents)
            job_note_readable(worker->device, worker->fds[i].fd);
    }
}

/*
 * Closes the worker's connection, and creates one for `point` unless that is NULL. `status` reads
 * the connection under the lock, so it is swapped under the lock too.
 */
static void reconnect(struct worker *worker, const struct point_config *point)
{
    struct connection connection = worker->connection;
    worker->connection = (struct connection){0};
    core_unlock(worker->threads);
    connection_close(&connection);
    if (point)
        connection = connection_create(point, worker->threads->dirs);
    core_lock(worker->threads);
    worker->connection = connection;
}

static void *worker_thread_main(void *argument)
{
    struct worker *worker = argument;
    struct threads *threads = worker->threads;
    struct core *core = core_lock(threads);
    while (worker->is_spare)
        sleep_on(threads, &(struct pollfd){worker->wakeup_fd, POLLIN, 0}, 1, NEVER);
    if (!worker->device) {
        core_unlock(threads);
        return NULL;
    }
    for (;;) {
        struct job *job = job_begin(core, worker->device, clock_now());
        if (job->kind == JOB_WAIT) {
            await_work(worker, job->until_ns);
            continue;
        }
        if (job->kind == JOB_END && !worker->connection.handle)
            break;
        if (job->kind == JOB_END) {
            reconnect(worker, NULL); /* a reload may give the device new points meanwhile */
            continue;
        }
        if (!connection_serves(&worker->connection, job))
            reconnect(worker, job->ios[0].point);
        connection_follow_name(&worker->connection, job);
        core_unlock(threads);
        job_run(job, &worker->connection);
        job_finish(core_lock(threads), worker->device, clock_now());
    }
    job_finish(core, worker->device, clock_now());
    worker->device = NULL;
    core_unlock(threads);
    return NULL;
}

struct threads *threads_create(struct state_file *file, struct state *saved,
                               struct device_dirs dirs, int status_wakeup_fd)
{
    struct threads *threads = xcalloc(1, sizeof *threads);
    struct core_wakeups wakeups = {wakeup_create(), wakeup_create(), status_wakeup_fd};
    lock_init(&threads->lock);
    threads->file = file;
    threads->stop_fd = -1;
    threads->dirs = dirs;
    core_init(&threads->core, wakeups, saved, file && !file->refusal.text[0], clock_now());
    threads->core.wall_offset_ns = clock_to_wall(0);
    threads->clock_thread = thread_start("clock", clock_thread_main, threads);
    threads->disk_thread = thread_start("store", disk_thread_main, threads);
    return threads;
}

static void move_first(struct worker **from, struct worker **to)
{
    struct worker *worker = *from;
    *from = worker->next;
    worker->next = *to;
    *to = worker;
}

/* Waits for threads that are ending, and keeps their records. */
static void join_workers(struct threads *threads, struct worker **list)
{
    while (*list) {
        pthread_join((*list)->thread, NULL);
        move_first(list, &threads->unused);
    }
}

static void join_ended_workers(struct threads *threads)
{
    struct worker *ended = NULL;
    core_lock(threads);
    for (struct worker **link = &threads->workers; *link;) {
        if ((*link)->device)
            link = &(*link)->next;
        else
            move_first(link, &ended);
    }
    core_unlock(threads);
    join_workers(threads, &ended);
}

static bool add_spare_worker(struct threads *threads, struct error *error)
{
    if (!threads->unused) {
        int wakeup_fd = wakeup_try_create(error);
        if (wakeup_fd < 0)
            return false;
        threads->unused = xcalloc(1, sizeof(struct worker));
        *threads->unused = (struct worker){.threads = threads, .wakeup_fd = wakeup_fd};
    }
    struct worker *worker = threads->unused;
    worker->is_spare = true;
    if (!thread_try_start(&worker->thread, "device", worker_thread_main, worker, error))
        return false;
    move_first(&threads->unused, &threads->spares);
    return true;
}

size_t threads_count_devices(struct threads *threads)
{
    size_t count = 0;
    core_lock(threads);
    for (const struct worker *worker = threads->workers; worker; worker = worker->next)
        count += worker->device != NULL;
    core_unlock(threads);
    return count;
}

bool threads_reserve_workers(struct threads *threads, size_t count, struct error *error)
{
    join_ended_workers(threads);
    while (count > 0 && add_spare_worker(threads, error))
        count--;
    return count == 0;
}

void threads_dismiss_spare_workers(struct threads *threads)
{
    for (struct worker *worker = threads->spares; worker; worker = worker->next) {
        core_lock(threads);
        worker->is_spare = false;
        core_unlock(threads);
        wakeup_signal(worker->wakeup_fd);
    }
    join_workers(threads, &threads->spares);
}

/* A device with no worker cannot end, so it stays in the core's list while the lock is released. */
void threads_start_workers(struct threads *threads)
{
    struct device *device = job_device_without_worker(core_lock(threads));
    core_unlock(threads);
    while (device) {
        struct error error;
        if (!threads->spares && !add_spare_worker(threads, &error)) {
            fprintf(stderr, "%s\n", error.text);
            _exit(EXIT_FAILURE); /* only what a crash left behind gets no spare worker */
        }
        struct worker *worker = threads->spares;
        core_lock(threads);
        move_first(&threads->spares, &threads->workers);
        worker->is_spare = false;
        worker->device = device;
        job_attach_worker(device, worker->wakeup_fd);
        device = job_next_device_without_worker(device);
        core_unlock(threads);
        wakeup_signal(worker->wakeup_fd);
    }
}

static bool await(struct threads *threads, bool (*condition)(const struct core *),
                  int64_t deadline_ns)
{
    struct core *core = core_lock(threads);
    bool met;
    while (!(met = condition(core)) && clock_now() < deadline_ns)
        sleep_on(threads, &(struct pollfd){core->wakeups.status, POLLIN, 0}, 1,
                 earlier(deadline_ns, clock_now() + RECHECK_NS));
    core_unlock(threads);
    return met;
}

bool threads_await_settled(struct threads *threads, int64_t deadline_ns)
{
    return await(threads, core_is_settled, deadline_ns);
}

bool threads_await_stop(struct threads *threads, int64_t deadline_ns)
{
    return await(threads, core_has_stopped, deadline_ns);
}

json_t *threads_describe_devices(struct threads *threads)
{
    json_t *devices = json_array();
    core_lock(threads);
    for (const struct worker *worker = threads->workers; worker; worker = worker->next) {
        json_t *device = connection_describe(&worker->connection);
        if (device)
            json_array_append_new(devices, device);
    }
    core_unlock(threads);
    return devices;
}

void threads_destroy(struct threads *threads)
{
    struct core *core = core_lock(threads);
    bool hung = core->devices != NULL;
    threads->ending = true;
    core_unlock(threads);
    wakeup_signal(core->wakeups.clock);
    wakeup_signal(core->wakeups.disk);
    pthread_join(threads->clock_thread, NULL);
    if (!thread_join_until(threads->disk_thread, clock_now() + FLUSH_WAIT_NS)) {
        log_line(LOG_ERR, "The disk does not answer; the latest counts may not be saved");
        hung = true;
    }
    if (core_lock(threads)->persist.is_failing)
        log_line(
            LOG_ERR,
            "The disk has not taken the latest saved state; a reboot brings back older values");
    core_unlock(threads);
    for (struct worker *worker = threads->workers; hung && worker; worker = worker->next)
        pthread_detach(worker->thread);
    if (hung)
        return;
    join_workers(threads, &threads->workers);
    for (struct worker *next; threads->unused; threads->unused = next) {
        next = threads->unused->next;
        close(threads->unused->wakeup_fd);
        free(threads->unused->fds);
        free(threads->unused);
    }
    if (threads->file)
        state_file_close(threads->file);
    close(core->wakeups.clock);
    close(core->wakeups.disk);
    core_release(core);
    pthread_mutex_destroy(&threads->lock);
    free(threads->file);
    free(threads);
}
