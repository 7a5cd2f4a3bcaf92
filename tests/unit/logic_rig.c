#include "logic_rig.h"

#include "adapters/simulate.h"
#include "core/worker.h"
#include "logic/dependencies.h"
#include "support/inline_work.h"

static struct core core;
static int64_t now_ns;
static char *disk;
static unsigned saves;
static bool is_hardware_paused;

static void run_job(struct job *job)
{
    job_run(job, &(struct connection){0});
}

static bool serve_a_device(void)
{
    for (struct device *device = core.devices; device; device = device->next) {
        bool is_paused = is_hardware_paused && !str_equal(device->name, "sim");
        if (!is_paused && inline_job(&core, device, run_job, now_ns))
            return true;
    }
    return false;
}

static void run_until_idle(void)
{
    for (bool worked = true; worked;) {
        struct state state = {0};
        worked = serve_a_device();
        enum save_kind kind = persist_begin(&core, &state);
        if (kind == SAVE_PUBLISH) {
            free(disk);
            disk = state_format(&state);
            saves++;
        }
        if (kind != SAVE_NONE)
            persist_finish(&core, SAVE_DONE, now_ns);
        worked |= kind != SAVE_NONE;
        state_release(&state);
    }
}

void logic_reload(const char *points)
{
    struct arena arena = {0};
    struct config *config = load(arena_format(&arena, HEAD "points = ( %s );", points));
    for (size_t i = 0; i < config->point_count; i++)
        simulate_point(&config->points[i], &config->arena);
    core_apply_config(
        &core,
        &(struct reload){config, hardware_ids_find(config, &arena),
                         core.generation ? hardware_ids_find(core.image.config, &arena) : NULL,
                         .base = config_line_settings(config)},
        now_ns);
    arena_release(&arena);
    run_until_idle();
}

void logic_start(const char *points)
{
    struct state saved = {0};
    struct error error;
    if (disk)
        assert_int_equal(state_parse(&saved, disk, strlen(disk), &error), STATE_GOOD);
    now_ns = 1000 * NS_PER_S;
    core_init(&core, (struct core_wakeups){NO_WAKEUP, NO_WAKEUP, NO_WAKEUP}, &saved, true, now_ns);
    core.wall_offset_ns = LOGIC_START_S * NS_PER_S - now_ns;
    logic_reload(points);
}

void logic_pause_hardware(bool is_paused)
{
    is_hardware_paused = is_paused;
    run_until_idle();
}

void logic_cut_power(void)
{
    is_hardware_paused = false;
    core.persist.can_save = false;
    core_stop(&core, now_ns);
    run_until_idle();
    core_release(&core);
}

void logic_stop(void)
{
    logic_cut_power();
    free(disk);
    disk = NULL;
    saves = 0;
}

static size_t find(const char *name)
{
    size_t index = dependencies_find_point(core.image.config, name);
    assert_true(index != NO_POINT);
    return index;
}

struct named_write {
    struct transaction transaction;
    size_t index;
    double value;
};

static bool plan(struct transaction *transaction, const struct image *image, int64_t time_ns,
                 struct change *change)
{
    const struct named_write *write = (const struct named_write *)transaction;
    enum point_access access = image->config->points[write->index].access;
    return access == ACCESS_FORCE
               ? change_append(change, write->index, WRITE_FORCED, write->value) != NULL
               : access == ACCESS_WRITE && change_add(change, image, write->index, write->value);
}

bool logic_try_set(const char *name, double value)
{
    struct named_write write = {{SOURCE_LOCAL, NO_WAKEUP, .plan = plan}, find(name), value};
    change_clear(&core.plan);
    assert_true(plan(&write.transaction, &core.image, now_ns, &core.plan));
    transaction_submit(&core, &write.transaction, &core.plan, now_ns);
    run_until_idle();
    return write.transaction.stage == STAGE_ACCEPTED;
}

void logic_set(const char *name, double value)
{
    assert_true(logic_try_set(name, value));
}

void logic_count_pulse(const char *name)
{
    struct channel *channel = core.channels[find(name)];
    point_take_pulses(&channel->point, 1, now_ns, now_ns);
    channel_changed(&core, channel, now_ns);
    core_scan(&core, now_ns);
    run_until_idle();
}

double logic_value(const char *name)
{
    struct reading reading = image_read(&core.image, find(name), FIELD_VALUE, now_ns);
    return reading.usable ? reading.number : NAN;
}

void assert_note(const char *name, const char *part)
{
    json_t *point = json_object();
    core_explain(&core, dependencies_find_point(core.image.config, name), now_ns, point);
    assert_contains(json_text_at(point, "note"), part);
    json_decref(point);
}

/* The core is woken only when it has asked to be, so a timer that it forgets never expires. */
void logic_run_for(double seconds)
{
    int64_t end_ns = now_ns + llround(seconds * (double)NS_PER_S);
    for (;;) {
        int64_t due_ns = core.alarm_ns;
        for (const struct device *device = core.devices; device; device = device->next) {
            if (!is_hardware_paused || str_equal(device->name, "sim"))
                due_ns = earlier(due_ns, device->due_ns);
        }
        if (due_ns > end_ns)
            break;
        now_ns = later(now_ns, due_ns);
        if (now_ns >= core.alarm_ns)
            core_advance(&core, now_ns);
        run_until_idle();
    }
    now_ns = end_ns;
}

void logic_stall(double seconds)
{
    now_ns += (int64_t)(seconds * NS_PER_S);
}

void logic_shift_clock(double seconds)
{
    core.wall_offset_ns += llround(seconds * (double)NS_PER_S);
}

unsigned logic_save_count(void)
{
    return saves;
}
