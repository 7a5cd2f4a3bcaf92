/* One scan history: a program of blocks on a punctual clock, with things going wrong around it. */
#include <string.h>

#include "field.h"

#define STEPS_MAX 200000

static void judge(void)
{
    if (model.is_beyond)
        return;
    process_deliver_wakeups();
    master_collect();
    master_read(&model.read);
    model.is_beyond = scan_model_has_two_events();
    if (!model.is_beyond)
        scan_model_judge();
}

/* Does the next thing that is due by `until_ns`, the clock first. Returns false if none is. */
static bool step(int64_t until_ns)
{
    int64_t due_ns = later(world.now_ns, earlier(world.alarm_ns, model.due_ns));
    bool is_for_disk = later(disk_due_ns(), world.now_ns) < due_ns;
    if (is_for_disk)
        due_ns = later(disk_due_ns(), world.now_ns);
    struct sim_device *next = NULL;
    for (int i = 0, first = random_below(DEVICES); i < DEVICES; i++) {
        struct sim_device *device = &world.devices[(first + i) % DEVICES];
        if (later(device_due_ns(device), world.now_ns) < due_ns) {
            due_ns = later(device_due_ns(device), world.now_ns);
            next = device;
        }
    }
    if (due_ns > until_ns) {
        world.now_ns = until_ns;
        return false;
    }
    world.now_ns = due_ns;
    if (next)
        field_step(next);
    else if (is_for_disk)
        disk_step();
    else if (world.alarm_ns <= world.now_ns)
        world.alarm_ns = core_advance(&core, world.now_ns);
    judge();
    return true;
}

static void pass_time(int64_t duration_ns)
{
    int64_t until_ns = world.now_ns + duration_ns;
    for (int steps = 0; !model.is_beyond && step(until_ns); steps++)
        require(steps < STEPS_MAX, 5, "the core is busy without end");
}

/* A reload changes only expressions, so the old points' hardware is that of the new. */
static void load(const char *event)
{
    trace("%s: watchdog %d ms", event, program.watchdog_ms);
    struct config *config = program_load();
    const struct hardware_id *ids = field_wire_up(config);
    process_apply_config(config, ids, ids, true);
}

static void act_at_random(void)
{
    int roll = random_below(100);
    if (roll < 42) {
        master_write();
    } else if (roll < 50) {
        master_poll();
    } else if (roll < 82) {
        field_change_inputs();
    } else if (roll < 98) {
        field_change_condition();
    } else if (scan_model_can_follow_reload()) {
        program_edit();
        load("reload");
        scan_model_note_reload();
    }
    judge();
}

static void run_process(void)
{
    struct state saved = disk_load();
    process_begin(&saved, true);
    scan_model_start();
    load("start");
    core_start_watchdog(&core, world.now_ns);
    scan_model_feed();
    judge();
    for (int events = 4 + random_below(20); events > 0 && !model.is_beyond; events--) {
        pass_time(chance(4)    ? random_below(3000) * MS
                  : chance(15) ? 0
                               : random_below(300000) * NS_PER_US);
        if (!model.is_beyond)
            act_at_random();
    }
    /* The next process counts the gap from the last scan, so the model must know when that was. */
    world.alarm_ns = core_advance(&core, world.now_ns);
    judge();
}

/* A crash leaves the pins and the runtime directory. A power cut leaves only the disk. */
static void restart(void)
{
    bool is_power_cut = chance(50);
    int64_t ended_ns = world.now_ns;
    /* After a crash, a write under way may count or not, and no read need show which. */
    if (is_power_cut || !model.write.is_open)
        disk_crash();
    process_end();
    world.disk.damaged_copies = random_below(is_power_cut ? DISK_COPIES + 1 : DISK_COPIES);
    trace("%s, with %d damaged copies", is_power_cut ? "power cut" : "crash",
          world.disk.damaged_copies);
    count_if(world.disk.damaged_copies == 1, "one copy of the saved state is damaged");
    if (is_power_cut) {
        process_clear_runtime_directory();
        EACH_OUTPUT(place)
            field_levels[place] = 0;
    }
    world.now_ns += (1 + random_below(600)) * MS;
    state_model_start(is_power_cut ? 0 : ended_ns);
    if (chance(20))
        field_change_condition();
}

void scan_history_run(void)
{
    memset(field_levels, 0, sizeof field_levels);
    field_change_inputs();
    program_choose();
    model = (struct model){0};
    state_model_start(0);
    run_process();
    if (!model.is_beyond && chance(60)) {
        restart();
        run_process();
    }
    count_if(model.is_beyond, "a history ends early, since no read shows a step of it");
    process_end();
}
