/* What a reload keeps of the outputs that it removes, and what the process has left for one. */
#include <unistd.h>

#include "config/load.h"
#include "core/core_private.h"
#include "rig.h"
#include "util/file.h"
#include "util/resources.h"

#define GIVE_UP_NS (15 * NS_PER_S)

static struct core core;
static int64_t now_ns;
static size_t close_jobs;

static void begin(void)
{
    now_ns = NS_PER_S;
    close_jobs = 0;
    core_init(&core, (struct core_wakeups){NO_WAKEUP, NO_WAKEUP, NO_WAKEUP}, &(struct state){0},
              true, now_ns);
}

static struct config *outputs_at(int offset, int count)
{
    char text[512];
    snprintf(text, sizeof text,
             HEAD "devices = ({ name = \"io\"; adapter = \"memory\"; file = \"/absent\"; });"
                  "points = ({ name = \"out\"; count = %d; device = \"io\"; offset = %d;"
                  "            output = true; min = 0; max = 1; });",
             count, offset);
    return load(text);
}

static struct reload reload_to(struct config *config, struct arena *arena)
{
    const struct config *old = core.image.config;
    return (struct reload){config, hardware_ids_find(config, arena),
                           old ? hardware_ids_find(old, arena) : NULL,
                           .base = config_line_settings(config)};
}

static void apply(struct config *config)
{
    struct arena arena = {0};
    struct reload reload = reload_to(config, &arena);
    core_apply_config(&core, &reload, now_ns);
    arena_release(&arena);
}

/* A job that is not run has failed. */
static void fail_all_jobs_for(int64_t duration_ns)
{
    for (int64_t end_ns = now_ns + duration_ns; now_ns < end_ns; now_ns += NS_PER_S) {
        for (struct job *job; (job = job_begin(&core, core.devices, now_ns))->kind != JOB_WAIT;) {
            close_jobs += job->kind == JOB_CLOSE;
            job_finish(&core, core.devices, now_ns);
        }
    }
}

static void count_problem(void *counts, const struct problem *problem)
{
    assert_contains(problem->name, "out");
    ((size_t *)counts)[problem->kind]++;
}

static size_t count_of(enum point_problem kind)
{
    size_t counts[PROBLEM_NOT_UNDONE + 1] = {0};
    core_visit_problems(&core, count_problem, counts);
    return counts[kind];
}

TEST(a_plan_that_is_not_committed_changes_nothing)
{
    begin();
    apply(outputs_at(0, 2));
    const struct config *before = core.image.config;
    struct arena arena = {0};
    struct reload reload = reload_to(outputs_at(1, 3), &arena);
    struct reload_plan *plan = reload_prepare(before, &reload);
    assert_int_equal(reload_needs(plan).devices, 0);
    assert_int_equal(reload_needs(plan).moved_points, 3);
    reload_plan_free(plan);
    arena_release(&arena);

    assert_ptr_equal(core.image.config, before);
    assert_int_equal(core.devices->count, 2);
    assert_int_equal(count_of(PROBLEM_RELEASING), 0);
    core_release(&core);
}

TEST(an_abandoned_output_outlives_its_config_until_another_takes_its_hardware)
{
    begin();
    apply(outputs_at(0, 2));
    apply(outputs_at(10, 2));
    assert_int_equal(core.generation_count, 2);
    fail_all_jobs_for(GIVE_UP_NS);
    assert_int_equal(count_of(PROBLEM_ABANDONED), 2);
    assert_int_equal(core.generation_count, 1);
    apply(outputs_at(1, 20));
    assert_int_equal(count_of(PROBLEM_ABANDONED), 1);
    core_release(&core);
}

TEST(the_oldest_abandoned_outputs_are_only_counted)
{
    const int reloads = 250;
    begin();
    for (int i = 0; i <= reloads; i++) {
        apply(outputs_at(2 * i, 2));
        fail_all_jobs_for(GIVE_UP_NS);
    }
    assert_true(core.forgotten_outputs > 0);
    assert_int_equal(count_of(PROBLEM_ABANDONED) + core.forgotten_outputs, 2 * reloads);

    size_t listed = count_of(PROBLEM_ABANDONED);
    apply(outputs_at(2 * (reloads - 1), 4));
    assert_int_equal(count_of(PROBLEM_ABANDONED), listed - 2);
    core_release(&core);
}

TEST(a_hung_device_keeps_only_a_few_configs_alive)
{
    const int reloads = 30;
    begin();
    apply(outputs_at(0, 2));
    assert_int_equal(job_begin(&core, core.devices, now_ns)->kind, JOB_WRITE);
    for (int i = 1; i <= reloads; i++) {
        now_ns += GIVE_UP_NS;
        core_advance(&core, now_ns);
        apply(outputs_at(2 * i, 2));
        assert_in_range(core.generation_count, 2, 5);
    }
    assert_int_equal(count_of(PROBLEM_ABANDONED) + count_of(PROBLEM_RELEASING), 2 * reloads);

    job_finish(&core, core.devices, now_ns);
    fail_all_jobs_for(GIVE_UP_NS);
    assert_int_equal(count_of(PROBLEM_ABANDONED), 2 * reloads);
    core_release(&core);
}

/* Each closing is a pass over all the device's channels. */
TEST(many_failed_outputs_are_closed_in_few_jobs)
{
    const int count = 4000;
    begin();
    apply(outputs_at(0, count));
    apply(outputs_at(count, 2));
    fail_all_jobs_for(GIVE_UP_NS);
    assert_int_equal(count_of(PROBLEM_ABANDONED), count);
    assert_in_range(close_jobs, 1, count / 20);
    core_release(&core);
}

static void write_below(const char *root, const char *dir, const char *name, const char *content)
{
    char path[512];
    snprintf(path, sizeof path, "%s/%s", root, dir);
    int fd = dir_open(path, true);
    assert_true(file_replace_unsynced(fd, name, content, strlen(content)));
    close(fd);
}

TEST(free_ram_is_the_least_of_the_machine_and_of_each_cgroup)
{
    const char *root = scratch_create();
    assert_true(memory_free_ram(root) == UINT64_MAX);
    write_below(root, "proc", "meminfo", "MemTotal: 9000 kB\nMemAvailable:    1000 kB\n");
    write_below(root, "proc/self", "cgroup", "4:memory:/old\n0::/slice/service\n");
    write_below(root, "sys/fs/cgroup/slice/service", "memory.max", "max\n");
    assert_int_equal(memory_free_ram(root), 1024000);

    write_below(root, "sys/fs/cgroup/slice", "memory.max", "9000\n");
    write_below(root, "sys/fs/cgroup/slice", "memory.current", "8000\n");
    write_below(root, "sys/fs/cgroup/slice", "memory.stat", "inactive_file 300\nactive_file 20\n");
    assert_int_equal(memory_free_ram(root), 1320);

    write_below(root, "sys/fs/cgroup/memory/old", "memory.limit_in_bytes", "500\n");
    write_below(root, "sys/fs/cgroup/memory/old", "memory.usage_in_bytes", "600\n");
    assert_int_equal(memory_free_ram(root), 0);
    scratch_remove();
}

TEST(a_text_that_has_changed_since_its_trial_is_not_parsed)
{
    char path[512];
    struct report report = {0};
    uint64_t digest = 0;
    snprintf(path, sizeof path, "%s/main.conf", scratch_create());
    scratch_write("main.conf", SERIAL "@include \"part.conf\"\n");
    scratch_write("part.conf", "modbus = { address = 5; };\n");
    for (int i = 0; i < 2; i++) {
        struct config *config = config_load_with_digest(path, &digest, &report);
        assert_non_null(config);
        config_free(config);
    }
    scratch_write("part.conf", "modbus = { address = 6; };\n");
    assert_null(config_load_with_digest(path, &digest, &report));
    assert_int_equal(report.errors, 0);
    report_release(&report);
    scratch_remove();
}

RUN_TESTS(CASE(a_text_that_has_changed_since_its_trial_is_not_parsed),
          CASE(a_plan_that_is_not_committed_changes_nothing),
          CASE(an_abandoned_output_outlives_its_config_until_another_takes_its_hardware),
          CASE(the_oldest_abandoned_outputs_are_only_counted),
          CASE(a_hung_device_keeps_only_a_few_configs_alive),
          CASE(many_failed_outputs_are_closed_in_few_jobs),
          CASE(free_ram_is_the_least_of_the_machine_and_of_each_cgroup))
