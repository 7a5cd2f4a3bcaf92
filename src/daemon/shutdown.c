#include "daemon/shutdown.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "util/clock.h"
#include "util/str.h"

/*
 * Only this many unsafe outputs get a line with their cause. The rest are listed by name, so that
 * all fit in the log's queue.
 */
#define EXPLAINED_MAX 32
#define NAMES_A_LINE_BYTES 800

struct name_list {
    size_t count;
    char names[NAMES_A_LINE_BYTES + 100];
};

static void flush(struct name_list *list)
{
    if (list->names[0])
        log_line(LOG_ERR, "Also not safe: %s", list->names);
    list->names[0] = '\0';
}

static void log_unsafe_output(void *context, const struct problem *problem)
{
    struct name_list *list = context;
    if (problem->kind == PROBLEM_NOT_UNDONE)
        return;
    if (list->count++ < EXPLAINED_MAX) {
        const char *cause = problem->fault ? strstr(problem->fault, "\": ") : NULL;
        log_line(LOG_ERR, "point \"%s\" did not take its safe value: %s", problem->name,
                 cause ? cause + 3 : "its device hangs");
        return;
    }
    str_append(list->names, sizeof list->names, "%s\"%s\"", list->names[0] ? ", " : "",
               problem->name);
    if (strlen(list->names) > NAMES_A_LINE_BYTES)
        flush(list);
}

bool shutdown_await(struct threads *threads)
{
    /*
     * This loop ends, because the core limits the time of each driver call and the tries of each
     * output.
     */
    while (!threads_await_stop(threads, clock_now() + NS_PER_S))
        sd_notify(0, "WATCHDOG=1\nEXTEND_TIMEOUT_USEC=10000000");

    struct name_list list = {0};
    const struct core *core = core_lock(threads);
    size_t forgotten = core->forgotten_outputs;
    core_visit_problems(core, log_unsafe_output, &list);
    core_unlock(threads);
    flush(&list);
    if (forgotten)
        log_line(LOG_ERR, "Also not safe: %zu outputs that the log named when they were let go",
                 forgotten);
    return list.count == 0 && forgotten == 0;
}
