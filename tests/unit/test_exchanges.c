/* What a read job carries, and how the core stores it. The tests play the device's worker. */
#include "core/core_private.h"
#include "rig.h"

#define SIGNAL(name, keys)                                                                         \
    "{ name = \"" name "\"; adapter = \"sim\"; wave = \"square\"; min = 0; max = 100; " keys " },"
#define FAST_AND_SLOW                                                                              \
    SIGNAL("fast", "period_ms = 100; stale_ms = 400;")                                             \
    SIGNAL("slow", "period_ms = 1000; stale_ms = 2000;")
#define CONFIG(points) HEAD "points = ( " points " );"

static struct rig *rig;

/* The waves stand in for the points of one reply, whatever their periods. */
static struct config *load_as_one_reply(const char *text)
{
    struct config *config = load(text);
    for (size_t i = 0; i < config->point_count; i++) {
        if (config->points[i].period_ms)
            config->points[i].exchange = "reply";
    }
    return config;
}

static struct job *begin_read_after(int64_t wait_ms)
{
    rig->now_ns += wait_ms * NS_PER_MS;
    struct job *job = job_begin(&rig->core, rig->core.devices, rig->now_ns);
    assert_int_equal(job->kind, JOB_READ);
    return job;
}

/* In `raws`, NAN leaves a point out of the reply, and INFINITY fails it. */
static void finish_read(struct job *job, const double *raws, size_t count)
{
    assert_int_equal(job->read.count, count);
    for (size_t i = 0; i < count; i++) {
        struct sample *sample = &job->read.samples[i];
        sample->raw = raws[i];
        sample->outcome = isnan(raws[i]) ? IO_CANCELLED : IO_DONE;
        if (isinf(raws[i]))
            sample_fail(&job->read, sample, &(struct error){"it failed"});
    }
    job_finish(&rig->core, rig->core.devices, rig->now_ns);
}

#define FINISH_READ(job, ...)                                                                      \
    finish_read(job, (double[]){__VA_ARGS__}, LENGTH(((double[]){__VA_ARGS__})))
#define READ_AFTER(wait_ms, ...) FINISH_READ(begin_read_after(wait_ms), __VA_ARGS__)

static double value_of(size_t index)
{
    struct reading reading = image_read(&rig->core.image, index, FIELD_VALUE, rig->now_ns);
    return reading.usable ? reading.number : NAN;
}

static void run_clock_until(int64_t end_ns)
{
    while (rig->core.alarm_ns <= end_ns) {
        rig->now_ns = later(rig->now_ns, rig->core.alarm_ns);
        core_advance(&rig->core, rig->now_ns);
    }
    rig->now_ns = end_ns;
}

TEST(a_reply_updates_a_point_that_is_not_due)
{
    rig = rig_start(load_as_one_reply(CONFIG(FAST_AND_SLOW)));
    READ_AFTER(100, 1, 2);
    assert_near(value_of(0), 1);
    assert_near(value_of(1), 2);
    assert_int_equal(job_begin(&rig->core, rig->core.devices, rig->now_ns)->kind, JOB_WAIT);
    rig_stop(rig);
}

TEST(a_filter_takes_one_sample_in_each_of_its_own_periods)
{
    rig = rig_start(load_as_one_reply(CONFIG(SIGNAL("fast", "period_ms = 100;") SIGNAL(
        "mean", "period_ms = 1000; filter = \"average\"; filter_samples = 2;"))));
    for (int read = 1; read < 10; read++) {
        READ_AFTER(100, read, 80);
        assert_near(value_of(1), 0);
    }
    READ_AFTER(100, 10, 80);
    assert_near(value_of(1), 40);
    READ_AFTER(1000, 10, 80);
    assert_near(value_of(1), 80);
    READ_AFTER(100, 10, INFINITY);
    assert_true(isnan(value_of(1)));
    rig_stop(rig);
}

TEST(a_failed_point_does_not_take_the_others_with_it)
{
    rig = rig_start(load_as_one_reply(CONFIG(FAST_AND_SLOW)));
    READ_AFTER(100, 1, INFINITY);
    assert_near(value_of(0), 1);
    assert_contains(core_fault_of(&rig->core, 1), "it failed");
    READ_AFTER(0, 3, 4);
    assert_near(value_of(1), 4);
    assert_null(core_fault_of(&rig->core, 1));
    rig_stop(rig);
}

TEST(a_point_that_a_reply_leaves_out_gets_the_next_turn)
{
    rig = rig_start(load_as_one_reply(CONFIG(FAST_AND_SLOW)));
    READ_AFTER(1000, NAN, NAN);
    struct job *job = begin_read_after(0);
    assert_int_equal(job->read.due, 1);
    FINISH_READ(job, NAN, 2);
    job = begin_read_after(0);
    assert_int_equal(job->read.due, 0);
    FINISH_READ(job, 1, NAN);
    assert_near(value_of(0), 1);
    assert_near(value_of(1), 2);
    rig_stop(rig);
}

TEST(an_exchange_that_outlasts_its_period_lets_the_others_have_their_turn)
{
    rig = rig_start(
        load_as_one_reply(CONFIG(FAST_AND_SLOW "{ name = \"other\"; adapter = \"sim\"; }")));
    struct job *job = begin_read_after(1000);
    channel_schedule(rig->core.channels[2], rig->now_ns);
    rig->now_ns += 1500 * NS_PER_MS;
    FINISH_READ(job, 1, 2);
    job = begin_read_after(0);
    assert_string_equal(job->read.samples[0].point->name, "other");
    FINISH_READ(job, 0);
    rig_stop(rig);
}

TEST(unchanged_samples_keep_points_fresh_and_each_goes_stale_on_time)
{
    rig = rig_start(load_as_one_reply(CONFIG(FAST_AND_SLOW)));
    for (int read = 0; read < 50; read++) {
        run_clock_until(rig->now_ns + 100 * NS_PER_MS);
        READ_AFTER(0, 1, 2);
    }
    int64_t read_ns = rig->now_ns;
    const int64_t stale_ms[] = {400, 2000};
    for (size_t point = 0; point < LENGTH(stale_ms); point++) {
        run_clock_until(read_ns + stale_ms[point] * NS_PER_MS);
        assert_null(core_fault_of(&rig->core, point));
        run_clock_until(rig->now_ns + 1);
        assert_contains(core_fault_of(&rig->core, point), "stale_ms");
    }
    READ_AFTER(0, 1, 2);
    assert_int_equal(rig->core.image.status.faulted_points, 0);
    rig_stop(rig);
}

TEST(a_reload_during_a_read_keeps_the_samples_with_their_points)
{
    struct arena arena = {0};
    rig = rig_start(load_as_one_reply(CONFIG(SIGNAL("gone", "") FAST_AND_SLOW)));
    struct job *job = begin_read_after(100);
    struct config *config =
        load_as_one_reply(CONFIG(SIGNAL("slow", "period_ms = 1000; stale_ms = 2000;") SIGNAL(
            "new", "") SIGNAL("fast", "period_ms = 100; stale_ms = 400;")));
    core_apply_config(&rig->core,
                      &(struct reload){config, hardware_ids_find(config, &arena),
                                       hardware_ids_find(rig->core.image.config, &arena),
                                       .base = config_line_settings(config)},
                      rig->now_ns);
    FINISH_READ(job, 1, 2, 3);
    assert_near(value_of(0), 3);
    assert_true(isnan(value_of(1)));
    assert_near(value_of(2), 2);
    rig_work(rig);
    assert_near(value_of(1), 0);
    arena_release(&arena);
    rig_stop(rig);
}

static bool force_both(struct transaction *transaction, const struct image *image, int64_t now_ns,
                       struct change *change)
{
    return change_append(change, 0, WRITE_FORCED, 7) && change_append(change, 1, WRITE_FORCED, 8);
}

TEST(the_forced_values_of_one_request_come_in_one_job)
{
    struct transaction transaction = {SOURCE_LOCAL, NO_WAKEUP, .plan = force_both};
    rig = rig_start(load_as_one_reply(CONFIG(FAST_AND_SLOW)));
    change_clear(&rig->core.plan);
    force_both(&transaction, &rig->core.image, rig->now_ns, &rig->core.plan);
    transaction_submit(&rig->core, &transaction, &rig->core.plan, rig->now_ns);
    READ_AFTER(0, 0, 0);
    assert_int_equal(transaction.stage, STAGE_ACCEPTED);
    READ_AFTER(100, 1, 2);
    assert_near(value_of(0), 7);
    assert_near(value_of(1), 8);
    rig_stop(rig);
}

RUN_TESTS(CASE(a_reply_updates_a_point_that_is_not_due),
          CASE(a_filter_takes_one_sample_in_each_of_its_own_periods),
          CASE(a_failed_point_does_not_take_the_others_with_it),
          CASE(a_point_that_a_reply_leaves_out_gets_the_next_turn),
          CASE(an_exchange_that_outlasts_its_period_lets_the_others_have_their_turn),
          CASE(unchanged_samples_keep_points_fresh_and_each_goes_stale_on_time),
          CASE(a_reload_during_a_read_keeps_the_samples_with_their_points),
          CASE(the_forced_values_of_one_request_come_in_one_job))
