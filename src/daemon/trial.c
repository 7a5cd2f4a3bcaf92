#include "daemon/trial.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sysexits.h>
#include <unistd.h>

#include "config/load.h"
#include "core/core.h"
#include "daemon/hazards.h"
#include "util/clock.h"
#include "util/resources.h"
#include "util/str.h"
#include "util/thread.h"

/* How often a config is tried whose files change between the trial and the load. */
#define TRIES 3

/* The exit status of a child that could not execute the program. */
#define EXIT_NOT_EXECUTED 127

enum verdict {
    TRIAL_PASSED,
    TRIAL_FAILED,
    TRIAL_IMPOSSIBLE, /* the program cannot start itself, as under an emulator */
};

/* The child prints the digest of the config's text, or its errors with the status EX_CONFIG. */
enum child_argument {
    ARGUMENT_BYTES = 1,
    ARGUMENT_PATH,
    ARGUMENT_HAZARDS,
    ARGUMENT_COUNT
};

static void apply_to_idle_core(struct config *config)
{
    static struct core core;
    struct arena arena = {0};
    struct reload reload = {config, hardware_ids_find(config, &arena),
                            .base = config_line_settings(config)};
    core_init(&core, (struct core_wakeups){NO_WAKEUP, NO_WAKEUP, NO_WAKEUP}, &(struct state){0},
              false, clock_now());
    core_apply_config(&core, &reload, clock_now());
}

/* A thread, so that its stack is as small as that of the daemon's loading thread. */
static void *run_child(void *arguments)
{
    char **argv = arguments;
    struct report report = {0};
    uint64_t digest = 0;
    memory_limit_growth(strtoull(argv[ARGUMENT_BYTES], NULL, 10));
    struct config *config = config_load_with_digest(argv[ARGUMENT_PATH], &digest, &report);
    if (config && str_equal(argv[ARGUMENT_HAZARDS], "check"))
        hazards_report(config, &report);
    for (size_t i = 0; i < report.line_count; i++)
        puts(report.lines[i]);
    if (report.errors == 0) {
        apply_to_idle_core(config);
        printf("%" PRIu64 "\n", digest);
    }
    fflush(stdout);
    _exit(report.errors ? EX_CONFIG : EXIT_SUCCESS);
}

int trial_main(int argc, char **argv)
{
    if (argc != ARGUMENT_COUNT)
        return EX_USAGE;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prlimit(0, RLIMIT_CORE, &(struct rlimit){0}, NULL);
    memory_use_one_heap();
    memory_return_large_blocks();
    log_mute();

    pthread_t thread;
    struct error error;
    if (!thread_try_start(&thread, "trial", run_child, argv, &error)) {
        puts(error.text);
        return EX_OSERR;
    }
    pthread_join(thread, NULL);
    return EXIT_FAILURE;
}

/* A quarter is left over, since the daemon's heap is not as tidy as a new process's. */
static uint64_t bytes_for_config(const struct trial *trial)
{
    struct memory_room room = memory_room();
    uint64_t bytes = MIN(room.address_space, room.ram);
    bytes -= MIN(bytes, MEMORY_RESERVE + trial->held_back);
    return bytes - bytes / 4;
}

/* Returns the child's output, or NULL with the cause in errno. */
static FILE *start_child(const struct trial *trial, uint64_t bytes, pid_t *pid)
{
    char limit[32];
    snprintf(limit, sizeof limit, "%" PRIu64, bytes);
    const char *argv[] = {TRIAL_PROGRAM, limit, trial->path,
                          trial->ignores_hazards ? "ignore" : "check", NULL};
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return NULL;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    int failure = posix_spawn(pid, "/proc/self/exe", &actions, NULL, (char **)argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (!failure)
        return xcheck(fdopen(ends[0], "r"));
    close(ends[0]);
    errno = failure;
    return NULL;
}

static void read_lines(FILE *output, struct report *lines)
{
    char *line = NULL;
    for (size_t size = 0; getline(&line, &size, output) > 0;)
        report_add(lines, "%.*s", (int)strcspn(line, "\n"), line);
    free(line);
    fclose(output);
}

/* Gives the digest of a text that has passed, or adds to the report why it has failed. */
static enum verdict try_in_child(struct trial *trial, uint64_t *digest, struct report *report)
{
    pid_t pid;
    uint64_t bytes = bytes_for_config(trial);
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, the child's status would be lost */
    FILE *output = start_child(trial, bytes, &pid);
    if (!output && (errno == ENOEXEC || errno == ENOENT))
        return TRIAL_IMPOSSIBLE;
    if (!output) {
        report_add(report, "%s: cannot start the process that tries the config: %s", trial->path,
                   strerror(errno));
        return TRIAL_FAILED;
    }
    struct report said = {0};
    int status = -1;
    read_lines(output, &said);
    waitpid(pid, &status, 0);

    enum verdict verdict = TRIAL_FAILED;
    int exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    trial->is_config_bad = exit_status == EX_CONFIG;
    if (exit_status == EXIT_SUCCESS && said.line_count) {
        *digest = strtoull(said.lines[0], NULL, 10);
        verdict = TRIAL_PASSED;
    } else if (exit_status == EXIT_NOT_EXECUTED && bytes > 0) {
        verdict = TRIAL_IMPOSSIBLE;
    } else if (said.line_count) {
        for (size_t i = 0; i < said.line_count; i++)
            report_add(report, "%s", said.lines[i]);
    } else {
        report_add(report,
                   "%s: there is not enough memory for this config: a trial with the %" PRIu64
                   " MiB that can be spared did not finish",
                   trial->path, bytes / MIB);
    }
    report_release(&said);
    return verdict;
}

/* A pipe can be read only once, and a missing file needs no trial. */
static bool is_regular_file(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode);
}

static struct config *load_untried(const struct trial *trial, struct report *report)
{
    return (trial->ignores_hazards ? config_load : hazards_load_config)(trial->path, report);
}

struct config *trial_load_config(struct trial *trial, struct report *report)
{
    for (int tries = 0; tries < TRIES; tries++) {
        uint64_t digest = 0;
        enum verdict verdict =
            is_regular_file(trial->path) ? try_in_child(trial, &digest, report) : TRIAL_IMPOSSIBLE;
        if (verdict == TRIAL_FAILED)
            return NULL;
        struct config *config = verdict == TRIAL_PASSED
                                    ? config_load_with_digest(trial->path, &digest, report)
                                    : load_untried(trial, report);
        trial->is_config_bad = report->errors > 0;
        if (config || report->errors)
            return config;
    }
    report_add(report, "%s: the config keeps changing while it is loaded", trial->path);
    return NULL;
}
