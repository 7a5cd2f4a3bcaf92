#include "logic_rig.h"

#include "adapters/simulate.h"
#include "core/worker.h"
#include "logic/dependencies.h"
#include "support/inline_work.h"

#define BOOT_NS (1000 * NS_PER_S)

static struct core core;
static int64_t now_ns;
static char *disk;
static unsigned saves;
static bool is_hardware_paused;
static enum logic_disk disk_condition;
static char *saving; /* the text of the save in progress, or NULL */
static bool is_state_lost;
static bool has_runtime_state;
static struct runtime_memory runtime_memory;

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

static bool serve_the_disk(void)
{
    if (!saving) {
        struct state state = {0};
        if (persist_begin(&core, &state) != SAVE_NONE)
            saving = state_format(&state);
        state_release(&state);
    }
    if (!saving || disk_condition == DISK_HUNG)
        return false;
    if (core.persist.saving == SAVE_PUBLISH && disk_condition == DISK_GOOD) {
        free(disk);
        disk = xcheck(strdup(saving));
        saves++;
    }
    free(saving);
    saving = NULL;
    persist_finish(&core, disk_condition == DISK_GOOD ? SAVE_DONE : SAVE_FAILED, now_ns);
    return true;
}

static void run_until_idle(void)
{
    for (bool worked = true; worked;) {
        worked = serve_a_device();
        worked |= serve_the_disk();
    }
}

void logic_reload(const char *points)
{
    struct arena arena = {0};
    struct config *config = load(arena_format(&arena, HEAD "points = ( %s );", points));
    for (size_t i = 0; i < config->point_count; i++)
        simulate_point(&config->points[i], &config->arena);
    void *outgoing = runtime_memory.bytes;
    size_t size = has_runtime_state ? persist_runtime_size(config) : 0;
    runtime_memory = (struct runtime_memory){size ? xcalloc(1, size) : NULL, size};
    core_apply_config(
        &core,
        &(struct reload){config, hardware_ids_find(config, &arena),
                         core.generation ? hardware_ids_find(core.image.config, &arena) : NULL,
                         .base = config_line_settings(config), .runtime_memory = runtime_memory},
        now_ns);
    free(outgoing);
    arena_release(&arena);
    run_until_idle();
}

static void start_core(void)
{
    struct state saved = {0};
    struct error error;
    if (is_state_lost)
        saved.condition = STATE_LOST;
    else if (disk)
        assert_int_equal(state_parse(&saved, disk, strlen(disk), &error), STATE_GOOD);
    is_state_lost = false;
    core_init(&core, (struct core_wakeups){NO_WAKEUP, NO_WAKEUP, NO_WAKEUP}, &saved, true, now_ns);
    core.wall_offset_ns = LOGIC_START_S * NS_PER_S - BOOT_NS;
}

void logic_start(const char *points)
{
    now_ns = BOOT_NS;
    start_core();
    logic_reload(points);
}

void logic_start_with_runtime_state(const char *points)
{
    has_runtime_state = true;
    logic_start(points);
}

void logic_set_disk(enum logic_disk condition)
{
    disk_condition = condition;
    run_until_idle();
}

void logic_lose_saved_state(void)
{
    is_state_lost = true;
}

void logic_set_saved_text(char *text)
{
    free(disk);
    disk = text;
}

const char *logic_saved_text(void)
{
    return disk;
}

void logic_pause_hardware(bool is_paused)
{
    is_hardware_paused = is_paused;
    run_until_idle();
}

void logic_cut_power(void)
{
    is_hardware_paused = false;
    disk_condition = DISK_FULL;
    core.persist.can_save = false;
    core_stop(&core, now_ns);
    run_until_idle();
    core_release(&core);
    disk_condition = DISK_GOOD;
    free(runtime_memory.bytes);
    runtime_memory = (struct runtime_memory){0};
}

void logic_crash(double gap_s, const char *points)
{
    struct runtime_memory left = {xcalloc(1, runtime_memory.size), runtime_memory.size};
    memcpy(left.bytes, runtime_memory.bytes, left.size);
    logic_cut_power();
    logic_stall(gap_s);
    start_core();
    runtime_memory = left;
    assert_true(persist_resume(&core, left, now_ns));
    logic_reload(points);
}

void logic_stop(void)
{
    logic_cut_power();
    free(disk);
    disk = NULL;
    saves = 0;
    has_runtime_state = false;
}

static size_t find(const char *name)
{
    for (size_t i = 0; i < core.image.config->point_count; i++) {
        if (str_equal(core.image.config->points[i].name, name))
            return i;
    }
    fail_msg("No point is called %s", name);
    return NO_POINT;
}

static bool plan(struct transaction *transaction, const struct image *image, int64_t time_ns,
                 struct change *change)
{
    const struct logic_request *request = (const struct logic_request *)transaction;
    for (size_t i = 0; i < LENGTH(request->names) && request->names[i]; i++) {
        size_t index = find(request->names[i]);
        enum point_access access = image->config->points[index].access;
        if (access == ACCESS_FORCE)
            change_append(change, index, WRITE_FORCED, request->values[i]);
        else if (access != ACCESS_WRITE || !change_add(change, image, index, request->values[i]))
            return false;
    }
    return true;
}

void logic_submit(struct logic_request *request)
{
    request->transaction = (struct transaction){SOURCE_LOCAL, NO_WAKEUP, .plan = plan};
    change_clear(&core.plan);
    assert_true(plan(&request->transaction, &core.image, now_ns, &core.plan));
    transaction_submit(&core, &request->transaction, &core.plan, now_ns);
    run_until_idle();
}

bool logic_try_set(const char *name, double value)
{
    struct logic_request request = {.names = {name}, .values = {value}};
    logic_submit(&request);
    return request.transaction.stage == STAGE_ACCEPTED;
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

void logic_lose_output(const char *name)
{
    struct channel *channel = core.channels[find(name)];
    output_invalidate(channel->output);
    channel_changed(&core, channel, now_ns);
    core_scan(&core, now_ns);
    run_until_idle();
}

double logic_level(const char *name)
{
    return core.channels[find(name)]->output->level;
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
