/*
 * Usage: simulate [--first SEED] [--count N] [--jobs N] [--situations]
 *        simulate --replay SEED
 * Runs histories against the rules for outputs and logic. The first that breaks one is printed.
 * An odd seed gives a history of the scan and its blocks, and an even one a history of outputs.
 * --situations says in how many histories each situation occurred, and fails if one never did.
 */
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "world.h"

#define LINES_SHOWN 40

struct world world;
struct core core;

static const char *command;
static bool replaying;
static bool shows_only_the_end;
static char last_lines[LINES_SHOWN][300];
static size_t line_count;

int random_below(int limit)
{
    world.random_state += 0x9E3779B97F4A7C15U;
    uint64_t mixed = (world.random_state ^ world.random_state >> 31) * 0xD6E8FEB86659FD93U;
    mixed = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93U;
    return (int)((mixed >> 33) % (uint64_t)limit);
}

bool chance(int percent)
{
    return random_below(100) < percent;
}

void print_trace(const char *format, ...)
{
    char *line = last_lines[line_count++ % LINES_SHOWN];
    int length = snprintf(line, sizeof last_lines[0], "%9.3f  ", (double)world.now_ns / MS - 1000);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line + length, sizeof last_lines[0] - (size_t)length, format, arguments);
    va_end(arguments);
    if (!shows_only_the_end)
        puts(line);
}

/* These two take the place of the daemon's log, which then shows in a trace. */
void log_line(int priority, const char *format, ...)
{
    char line[400];
    if (!world.tracing)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    trace("log: %s", line);
}

bool log_limit_allows(struct log_limit *limit, const char *subject, int64_t now_ns)
{
    return true;
}

static void run(uint64_t seed, bool tracing)
{
    world = (struct world){.seed = seed,
                           .random_state = seed * 0xBF58476D1CE4E5B9U,
                           .tracing = tracing,
                           .now_ns = NS_PER_S};
    hardware_choose();
    observer_keep_answers(false);
    process_clear_runtime_directory();
    disk_erase();
    if (seed % 2)
        scan_history_run();
    else
        output_history_run();
    disk_erase();
    situations_end_history();
}

void report_violation(int rule, const char *format, ...)
{
    if (!world.tracing) {
        shows_only_the_end = true;
        run(world.seed, true);
        puts("The history did not come out the same again");
    }
    size_t first = line_count > LINES_SHOWN ? line_count - LINES_SHOWN : 0;
    for (size_t i = first; shows_only_the_end && i < line_count; i++)
        puts(last_lines[i % LINES_SHOWN]);

    va_list arguments;
    va_start(arguments, format);
    printf("Seed %" PRIu64 " breaks rule %d at %.3f ms: ", world.seed, rule,
           (double)world.now_ns / MS - 1000);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    if (!replaying)
        printf("For all of it: %s --replay %" PRIu64 "\n", command, world.seed);
    fflush(stdout);
    _exit(EXIT_FAILURE);
}

/* Each process takes every so many seeds. The first to fail ends the others. */
static bool run_in_parallel(uint64_t first, uint64_t count, unsigned jobs)
{
    pid_t children[64] = {0};
    for (unsigned job = 0; job < jobs; job++) {
        children[job] = fork();
        if (children[job] != 0)
            continue;
        for (uint64_t seed = first + job; seed < first + count; seed += jobs)
            run(seed, false);
        exit(EXIT_SUCCESS);
    }
    bool passed = true;
    for (unsigned left = jobs; left > 0; left--) {
        int status;
        pid_t ended = wait(&status);
        passed &= ended > 0 && status == 0;
        for (unsigned job = 0; job < jobs; job++) {
            children[job] = children[job] == ended ? 0 : children[job];
            if (!passed && children[job] > 0)
                kill(children[job], SIGKILL);
        }
    }
    return passed;
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"first", required_argument, NULL, 'f'}, {"count", required_argument, NULL, 'c'},
        {"jobs", required_argument, NULL, 'j'},  {"replay", required_argument, NULL, 'r'},
        {"situations", no_argument, NULL, 's'},  {0}};
    uint64_t first = 1;
    uint64_t count = 2000;
    uint64_t jobs = (uint64_t)sysconf(_SC_NPROCESSORS_ONLN);
    bool lists_situations = false;
    command = argv[0];
    situations_open();
    for (int code; (code = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (code == '?')
            return 2;
        lists_situations |= code == 's';
        if (code != 's')
            *(code == 'c' ? &count : code == 'j' ? &jobs : &first) = strtoull(optarg, NULL, 10);
        replaying |= code == 'r';
    }
    if (replaying)
        run(first, true);
    else if (count == 0 || !run_in_parallel(first, count,
                                            jobs < 1    ? 1
                                            : jobs > 64 ? 64
                                                        : (unsigned)jobs))
        return EXIT_FAILURE;
    printf("%" PRIu64 " histories from seed %" PRIu64 " keep the rules\n", replaying ? 1 : count,
           first);
    return !lists_situations || situations_report() ? EXIT_SUCCESS : EXIT_FAILURE;
}
