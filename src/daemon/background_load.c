#include "daemon/background_load.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/trial.h"
#include "util/thread.h"

/* What matching and releasing take for each point of the old config. */
#define BYTES_FOR_AN_OLD_POINT 128

/* Recording the outgoing config holds its text this many times. */
#define COPIES_OF_OLD_TEXT 3

/*
 * LOADING --the thread--> PREPARING
 *    +----a stop--> CANCELLED
 *
 * While it is LOADING, the thread uses nothing of the daemon's, so a stop can leave it behind.
 */
enum load_stage {
    LOAD_LOADING,
    LOAD_PREPARING,
    LOAD_CANCELLED,
};

struct background_load {
    pthread_t thread;
    _Atomic(enum load_stage) stage;
    struct trial trial;
    const struct daemon_options *options;
    struct threads *threads;
    const struct config *old;
    int done_fd;
    struct report report;
    struct preparation preparation;
};

static bool leave_loading(struct background_load *load, enum load_stage next)
{
    return atomic_compare_exchange_strong(&load->stage, &(enum load_stage){LOAD_LOADING}, next);
}

static void prepare(struct background_load *load, struct config *config)
{
    struct error error;
    if (load->options->simulate)
        load->options->simulate(config, load->options->context);
    if (!preparation_make(&load->preparation, load->threads, load->old, config, &error) ||
        switches_read_base(config, &load->preparation.base, &error) != SWITCH_GOOD) {
        report_add(&load->report, "%s: %s", load->trial.path, error.text);
        preparation_release(&load->preparation);
    }
}

static void *run(void *argument)
{
    struct background_load *load = argument;
    struct config *config = trial_load_config(&load->trial, &load->report);
    if (!leave_loading(load, LOAD_PREPARING)) {
        config_free(config);
        background_load_free(load);
        return NULL;
    }
    if (config)
        prepare(load, config);
    wakeup_signal(load->done_fd);
    return NULL;
}

struct background_load *background_load_start(const struct daemon_options *options,
                                              struct threads *threads, const struct config *old,
                                              int done_fd, struct error *error)
{
    struct background_load *load = xcalloc(1, sizeof *load);
    load->trial = (struct trial){options->config_path, options->simulate != NULL,
                                 .held_back = old->point_count * BYTES_FOR_AN_OLD_POINT +
                                              strlen(old->text) * COPIES_OF_OLD_TEXT};
    load->options = options;
    load->threads = threads;
    load->old = old;
    load->done_fd = done_fd;
    if (thread_try_start(&load->thread, "reload", run, load, error))
        return load;
    free(load);
    return NULL;
}

struct preparation *background_load_finish(struct background_load *load, struct report *report)
{
    pthread_join(load->thread, NULL);
    for (size_t i = 0; i < load->report.line_count; i++)
        report_add(report, "%s", load->report.lines[i]);
    return load->report.errors ? NULL : &load->preparation;
}

void background_load_free(struct background_load *load)
{
    preparation_release(&load->preparation);
    report_release(&load->report);
    free(load);
}

void background_load_cancel(struct background_load *load)
{
    pthread_t thread = load->thread;
    if (leave_loading(load, LOAD_CANCELLED)) {
        pthread_detach(thread);
        return;
    }
    pthread_join(thread, NULL);
    background_load_free(load);
}
