/* What must hold of the pins and the disk after every step, and at the end of a stop. */
#include "modbus/map.h"
#include "world.h"

/* A healthy device does all that it has to within this. */
#define PROMPT_NS (250 * MS)

/* What a master would read. */
double read_target(const struct pin *pin)
{
    const struct spec *spec = &world.config.pins[number_of(pin)];
    size_t address = world.config.addresses[number_of(pin)];
    return observe(address, OBSERVED_VALUE) / spec->scale;
}

bool is_being_written(enum slot_kind kind, int index)
{
    EACH_REQUEST(request) {
        if (request->open && part_for(request, kind, index))
            return true;
    }
    return false;
}

static bool has_recovered(const struct sim_device *device)
{
    return device->hardware.healthy_ns < world.now_ns - RECOVERY_NS;
}

static void judge_pin(struct pin *pin)
{
    const struct hardware *hardware = &device_of(pin)->hardware;
    bool claimed = !pin->spec.hold && (pin->tripped || pin->ownership == PIN_RELEASING);
    int rule = pin->ownership == PIN_RELEASING ? 6 : claimed ? 1 : 2;
    double shown = pin->ownership == PIN_OWNED ? read_target(pin) : NAN;
    if (pin->ownership == PIN_OWNED)
        logic_note_first_value(pin, shown);
    if (pin->ownership == PIN_OWNED && has_logic(&pin->spec))
        logic_judge_pin(pin, shown);
    model_follow_retention(pin, shown);
    if (pin->ownership == PIN_OWNED && world.alarm_ns > world.now_ns + 3 * MS) {
        require(near(shown, pin->target), world.now_ns == world.reloaded_ns && !claimed ? 6 : rule,
                "pin %d reads %g, and its target is %g", number_of(pin), shown, pin->target);
        bool gone_throughout =
            hardware->condition == CONDITION_GONE && hardware->condition_ns < pin->refused_came_ns;
        require(!pin->safe_may_stay || !gone_throughout ||
                    pin->refused_ns > world.now_ns - 3 * NS_PER_S ||
                    world.reloaded_ns >= pin->refused_ns || near(shown, pin->spec.safe),
                2, "pin %d is gone, and will come back on", number_of(pin));
    }

    int64_t ramp_ns =
        pin->spec.slew_per_s && !claimed ? NS_PER_S * 4 * RAW_MAX / pin->spec.slew_per_s : 0;
    int64_t quiet_ns = later(pin->changed_ns, world.flood_until_ns);
    if (near(pin->level, pin->target) || (pin->ownership == PIN_RELEASING && pin->spec.hold) ||
        hardware->healthy_ns >= world.now_ns - RECOVERY_NS - ramp_ns ||
        (claimed ? pin->changed_ns : quiet_ns) >= world.now_ns - PROMPT_NS - ramp_ns)
        return;
    require(is_being_written(SLOT_OUTPUT, number_of(pin)), rule,
            "pin %d stays at %g, and its target is %g", number_of(pin), pin->level, pin->target);
}

static void note_concern(void *context, const struct problem *problem)
{
    bool(*reported)[PINS] = context;
    struct slot slot = slot_of_channel(problem->channel);
    if ((problem->kind == PROBLEM_NOT_UNDONE) == (slot.kind != SLOT_OUTPUT))
        reported[slot.kind][slot.index] = true;
}

static void judge_device(struct sim_device *device)
{
    int number = (int)(device - world.devices);
    struct sim_setting *setting = &device->setting;
    if (!has_recovered(device))
        return;
    require(device->sampled_ns > world.now_ns - INPUT_PERIOD_MS * MS - PROMPT_NS - 100 * MS, 5,
            "input %d is not sampled", number);
    if (setting->value == setting->accepted_value ||
        setting->changed_ns > world.now_ns - PROMPT_NS || is_being_written(SLOT_SETTING, number))
        return;
    bool reported[SLOT_INPUT][PINS] = {0};
    core_visit_problems(&core, note_concern, reported);
    require(reported[SLOT_SETTING][number] || setting->earlier_count > 1, 2,
            "setting %d keeps the refused value %g, and nobody is told", number, setting->value);
}

/* A crash may come at any moment, so the file has to be right at every one. */
static void judge_disk(const struct pin *pin)
{
    const struct disk *disk = &world.disk;
    double saved = disk->values[pin->spec.name] / pin->spec.scale;
    if (near(saved, pin->kept) || pin->kept_unsure)
        return;
    EACH_REQUEST(request) {
        const struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        if (part && (request->function == FC_MASK_WRITE_REGISTER || request->reloaded ||
                     near(saved, part->value)))
            return;
    }
    bool had_time =
        later(disk->hardware.healthy_ns, disk->lag_began_ns) < world.now_ns - RECOVERY_NS;
    require(disk->saves_right < disk->lag_until_save[pin->spec.name] && !had_time, 9,
            "after a crash now, pin %d would start at %g, and not %g", number_of(pin), saved,
            pin->kept);
}

void rules_judge_state(void)
{
    observer_keep_answers(world.phase == PHASE_RUNNING);
    EACH_REQUEST(request)
        require(!request->open || world.now_ns < request->deadline_ns + 5 * MS, 5,
                "request %d has no answer in time", request->number);
    EACH_PIN(pin) {
        if (pin->ownership == PIN_OWNED || pin->ownership == PIN_RELEASING)
            judge_pin(pin);
    }
    EACH_PIN(pin) {
        if (pin->ownership == PIN_OWNED && pin->spec.restore)
            judge_disk(pin);
    }
    for (struct sim_device *device = world.devices;
         world.phase == PHASE_RUNNING && device < world.devices + DEVICES; device++)
        judge_device(device);
    if (world.phase == PHASE_RUNNING && world.config.has_logic)
        logic_judge_variables();
    observer_keep_answers(false);
}

void rules_judge_stop(void)
{
    bool reported[SLOT_INPUT][PINS] = {0};
    core_visit_problems(&core, note_concern, reported);
    EACH_PIN(pin) {
        const struct hardware *hardware = &device_of(pin)->hardware;
        bool is_reported = reported[SLOT_OUTPUT][number_of(pin)];
        if (pin->ownership == PIN_UNUSED || pin->spec.hold)
            continue;
        bool safe = near(pin->written, pin->spec.safe) && pin->written_ns >= pin->left_ns;
        require(safe || is_reported, 8, "the outputs are said to be safe, and pin %d has %g",
                number_of(pin), pin->level);
        require(!is_reported || hardware->working_ns > pin->left_ns, 8,
                "pin %d is given up, though its device works", number_of(pin));
    }
}
