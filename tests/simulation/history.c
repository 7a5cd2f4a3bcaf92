/* One history: a few runs of the daemon, with things going wrong around it. */
#include "logic/dependencies.h"
#include "world.h"

#define STOP_LIMIT_NS (40 * NS_PER_S)
#define STEPS_MAX 200000

void after_core_call(void)
{
    process_deliver_wakeups();
    masters_collect();
    rules_judge_state();
}

static void trace_config(const char *event, const struct sim_config *sim)
{
    trace("%s: watchdog %d ms fed by %u, time-out %d ms", event, sim->watchdog_ms, sim->fed_by,
          sim->timeout_ms);
    for (int pin = 0; world.tracing && pin < PINS; pin++) {
        const struct spec *spec = &sim->pins[pin];
        if (spec->used)
            trace("  pin %d is \"%c\": starts at %d, safe %d%s%s, slew %d, scale %d, variant %d",
                  pin, 'a' + spec->name, spec->initial, spec->safe, spec->hold ? " (hold)" : "",
                  spec->restore ? ", restore" : "", spec->slew_per_s, spec->scale, spec->variant);
        if (spec->used && has_logic(spec))
            trace("    interlock %d%s%s%s, control %d, pulse %d ms%s", spec->logic.interlock,
                  spec->logic.opposed ? ", opposed" : "", spec->logic.by_calc ? ", by calc" : "",
                  spec->logic.keep ? ", keep" : "", spec->logic.control, spec->logic.pulse_ms,
                  spec->logic.edge ? " on an edge" : "");
    }
}

static void adopt(const char *event, struct sim_config sim)
{
    struct hardware_id hardware_ids[SLOTS_MAX];
    struct hardware_id old_hardware_ids[SLOTS_MAX];
    struct config *config = sim_config_build(&sim, hardware_ids);
    struct report report = {0};
    dependencies_build(config, &report);
    require(report.errors == 0, RULE_INTERLOCK, "%s", report.lines[0]);
    trace_config(event, &sim);
    config_free(sim_config_build(&world.config, old_hardware_ids));
    process_apply_config(config, hardware_ids, old_hardware_ids, false);
    model_adopt(&sim);
    after_core_call();
}

static void begin_process(bool can_save)
{
    struct state saved = {0};
    for (int name = 0; can_save && name < PINS; name++) {
        if (!isnan(world.disk.values[name]))
            state_add_value(&saved, (char[]){(char)('a' + name), 0}, false,
                            world.disk.values[name]);
    }
    process_begin(&saved, can_save);
}

static void end_process(void)
{
    hardware_crash();
    process_end();
}

/* Does the next thing that is due by `until_ns`. Returns false if there is none. */
static bool step(int64_t until_ns)
{
    int64_t due_ns = earlier(world.alarm_ns, disk_due_ns());
    struct sim_device *next = NULL;
    for (int i = 0, first = random_below(DEVICES); i < DEVICES; i++) {
        struct sim_device *device = &world.devices[(first + i) % DEVICES];
        if (later(device_due_ns(device), world.now_ns) - first % 2 < later(due_ns, world.now_ns)) {
            due_ns = device_due_ns(device);
            next = device;
        }
    }
    world.now_ns = later(world.now_ns, earlier(due_ns, until_ns));
    model_advance();
    if (due_ns > until_ns)
        return false;
    if (next) {
        device_step(next);
    } else if (disk_due_ns() <= world.now_ns) {
        disk_step();
        after_core_call();
    } else {
        /* The clock's thread may be late, like any other. */
        world.alarm_ns = core_advance(&core, world.now_ns);
        world.alarm_ns += world.alarm_ns == NEVER ? 0 : random_below(3) * MS;
        after_core_call();
    }
    return true;
}

static void pass_time(int64_t duration_ns)
{
    int64_t until_ns = world.now_ns + duration_ns;
    int64_t flooded_ns = 0;
    for (int steps = 0; step(until_ns); steps++) {
        require(steps < STEPS_MAX, 5, "the core is busy without end");
        bool floods = flooded_ns < world.now_ns && world.now_ns < world.flood_until_ns;
        flooded_ns = world.now_ns;
        for (int master = 1; floods && master <= TCP_MASTERS; master++) {
            master_act(master);
            after_core_call();
        }
    }
    rules_judge_state();
}

static void change_a_condition(void)
{
    enum condition condition =
        chance(45) ? CONDITION_GOOD : (enum condition)random_below(CONDITION_COUNT);
    if (chance(20))
        hardware_set_condition(&world.disk.hardware, condition);
    else
        device_set_condition(&world.devices[random_below(DEVICES)], condition);
}

/* Somebody at the front panel, of whom the core hears only at its next poll. */
static void change_setting_by_hand(struct sim_device *device)
{
    struct sim_setting *setting = &device->setting;
    bool untouched = setting->value == setting->accepted_value && !device->hardware.busy &&
                     device->hardware.healthy_ns < world.now_ns - RECOVERY_NS &&
                     setting->changed_ns < world.now_ns - RECOVERY_NS;
    EACH_REQUEST(request)
        untouched &= !request->open;
    if (!untouched)
        return;
    *setting = (struct sim_setting){.value = 1 + random_below(900)};
    setting->accepted_value = setting->value;
    trace("setting %td is changed to %g by hand", device - world.devices, setting->value);
}

static void change_an_input(struct sim_device *device)
{
    device->input = chance(60) ? 0 : 1 + random_below(RAW_MAX);
    trace("input %td goes to %d", device - world.devices, device->input);
}

static void act_at_random(void)
{
    int roll = random_below(100);
    if (roll < 62)
        master_act(chance(45) ? 0 : 1 + random_below(TCP_MASTERS + 1));
    else if (roll < 80)
        change_a_condition();
    else if (roll < 93)
        adopt("reload", sim_config_edited(world.config));
    else if (roll < 99)
        change_setting_by_hand(&world.devices[random_below(DEVICES)]);
    else
        world.flood_until_ns = world.now_ns + 700 * MS;
    after_core_call();
    if (world.config.has_logic && chance(20))
        change_an_input(&world.devices[random_below(DEVICES)]);
}

static void run_until_stopped(void)
{
    world.phase = PHASE_STOPPING;
    world.phase_ns = world.now_ns;
    world.flood_until_ns = 0;
    EACH_PIN(pin)
        model_retire(pin);
    after_core_call();
    while (!core_has_stopped(&core)) {
        require(world.now_ns < world.phase_ns + STOP_LIMIT_NS, 8, "the stop does not end");
        if (chance(step(world.now_ns + NS_PER_S) ? 1 : 20))
            change_a_condition();
    }
    rules_judge_stop();
    end_process();
}

/* From the copies of the configs that the runtime folder has. */
static void adopt_leftovers(void)
{
    struct sim_config earlier_config = {0};
    struct hardware_id hardware_ids[SLOTS_MAX];
    EACH_PIN(pin) {
        bool in_force = world.config.pins[number_of(pin)].used;
        earlier_config.pins[number_of(pin)] = pin->spec;
        earlier_config.pins[number_of(pin)].used = pin->ownership > PIN_OWNED && !in_force;
        pin->ownership = pin->ownership == PIN_UNUSED && !in_force ? PIN_UNUSED : PIN_OWNED;
        pin->opened = false;
        pin->old_owners = 0;
        model_retire(pin);
    }
    sim_config_lay_out(&earlier_config);
    core_release_outputs(&core, sim_config_build(&earlier_config, hardware_ids), hardware_ids, NULL,
                         world.now_ns);
    core_release_outputs(&core, sim_config_build(&world.config, hardware_ids), hardware_ids, NULL,
                         world.now_ns);
}

static void make_safe(void)
{
    trace("make-safe");
    begin_process(false);
    core_stop(&core, world.now_ns);
    adopt_leftovers();
    process_start_workers();
    run_until_stopped();
}

static void run_process(void)
{
    bool left_unsafe = false;
    EACH_PIN(pin)
        left_unsafe |= pin->ownership != PIN_UNUSED;
    begin_process(true);
    model_start();
    if (left_unsafe)
        adopt_leftovers();
    adopt("start", chance(70) ? world.config : sim_config_edited(world.config));
    pass_time(random_below(50) * MS);
    core_start_watchdog(&core, world.now_ns);
    world.fed_ns = world.now_ns;
    after_core_call();

    int pace_ms = chance(50) ? 40 : 300;
    for (int events = 5 + random_below(30); events > 0; events--) {
        act_at_random();
        pass_time(chance(4)    ? random_below(chance(10) ? 12000 : 2500) * MS
                  : chance(25) ? 0
                               : random_below(pace_ms * 1000) * NS_PER_US);
    }
    bool crashes = chance(50);
    trace(crashes ? "crash" : "stop");
    if (crashes) {
        end_process();
    } else {
        core_stop(&core, world.now_ns);
        run_until_stopped();
    }
    if (chance(50))
        make_safe();
}

void output_history_run(void)
{
    world.config = sim_config_random();
    for (int runs = 1 + random_below(2); runs > 0; runs--)
        run_process();
}
