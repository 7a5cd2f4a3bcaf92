#include "util/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/memory.h"

static void require(int error_number, const char *what)
{
    if (error_number) {
        fprintf(stderr, "rtuio: cannot create %s: %s\n", what, strerror(error_number));
        abort();
    }
}

static sigset_t set_of(const int *numbers)
{
    sigset_t set;
    sigemptyset(&set);
    for (; *numbers; numbers++)
        sigaddset(&set, *numbers);
    return set;
}

int signals_catch(const int *numbers)
{
    sigset_t set = set_of(numbers);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
    return signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
}

static int create_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *argument)
{
    sigset_t blocked = set_of(SIGNALS(SIGHUP, SIGINT, SIGTERM));
    sigset_t before;
    pthread_sigmask(SIG_BLOCK, &blocked, &before);

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    int failure = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    if (!failure)
        pthread_setname_np(*thread, name);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return failure;
}

pthread_t thread_start(const char *name, void *(*run)(void *), void *argument)
{
    pthread_t thread;
    require(create_thread(&thread, name, run, argument), "a thread");
    return thread;
}

bool thread_try_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                      struct error *error)
{
    int failure = create_thread(thread, name, run, argument);
    return !failure || fail(error,
                            "rtuio cannot have enough threads: %s; raise TasksMax= or `ulimit -u`, "
                            "or free some memory",
                            strerror(failure));
}

static void *pass_gate(void *gate)
{
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

bool thread_check_room(size_t count, struct error *error)
{
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    pthread_t *threads = xcalloc(count, sizeof *threads);
    size_t started = 0;
    pthread_mutex_lock(&gate);
    while (started < count && thread_try_start(&threads[started], "probe", pass_gate, &gate, error))
        started++;
    pthread_mutex_unlock(&gate);
    for (size_t i = 0; i < started; i++)
        pthread_join(threads[i], NULL);
    free(threads);
    return started == count;
}

bool thread_set_realtime(int priority, bool exact_timers)
{
    struct sched_param parameters = {.sched_priority = priority};
    bool granted = sched_setscheduler(0, priority ? SCHED_FIFO : SCHED_OTHER, &parameters) == 0;
    /* The default, which 0 restores, is 50 us: half a character at 115200 baud. */
    prctl(PR_SET_TIMERSLACK, exact_timers ? 1 : 0);
    return granted || priority == 0;
}

void memory_lock_used_pages(void)
{
    /* Under a finite limit, locking future pages would make some later allocation fail. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY)
        mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);
}

bool thread_join_until(pthread_t thread, int64_t deadline_ns)
{
    /* pthread_timedjoin_np() waits on the wall clock, which may be set at any moment. */
    while (pthread_tryjoin_np(thread, NULL) != 0) {
        int64_t now_ns = clock_now();
        if (now_ns >= deadline_ns)
            return false;
        clock_sleep_until(now_ns + 200 * NS_PER_US);
    }
    return true;
}

void lock_init(pthread_mutex_t *lock)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    /* A kernel may be built without priority inheritance. */
    if (pthread_mutex_init(lock, &attributes) != 0)
        require(pthread_mutex_init(lock, NULL), "a lock");
    pthread_mutexattr_destroy(&attributes);
}

int wakeup_try_create(struct error *error)
{
    int wakeup_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (wakeup_fd < 0)
        error_set_errno(error, "cannot create an eventfd");

    /* libmodbus uses select(), so many wake-ups must leave it some descriptors that are low. */
    int high = wakeup_fd >= FD_SETSIZE / 4 ? fcntl(wakeup_fd, F_DUPFD_CLOEXEC, FD_SETSIZE) : -1;
    if (high < 0)
        return wakeup_fd;
    close(wakeup_fd);
    return high;
}

int wakeup_create(void)
{
    int wakeup_fd = wakeup_try_create(&(struct error){""});
    require(wakeup_fd < 0 ? errno : 0, "an eventfd");
    return wakeup_fd;
}

int xepoll_create(void)
{
    int events = epoll_create1(EPOLL_CLOEXEC);
    require(events < 0 ? errno : 0, "an epoll descriptor");
    return events;
}

void wakeup_signal(int wakeup_fd)
{
    eventfd_write(wakeup_fd, 1);
}

void wakeup_clear(int wakeup_fd)
{
    eventfd_t count;
    eventfd_read(wakeup_fd, &count);
}
