/* What an answer promises, and what it does to the model. */
#include "world.h"

struct part *part_for(struct request *request, enum slot_kind kind, int index)
{
    for (int i = 0; request->open && is_write(request) && i < request->part_count; i++) {
        if (request->parts[i].slot.kind == kind && request->parts[i].slot.index == index)
            return &request->parts[i];
    }
    return NULL;
}

static struct sim_device *device_of_part(const struct part *part)
{
    return &world.devices[part->slot.kind == SLOT_OUTPUT ? part->slot.index / PINS_EACH
                                                         : part->slot.index];
}

static bool must_take_turns(const struct request *a, const struct request *b)
{
    for (const struct part *one = a->parts; one < a->parts + a->part_count; one++) {
        for (const struct part *other = b->parts; other < b->parts + b->part_count; other++) {
            if ((one->slot.kind == other->slot.kind && one->slot.index == other->slot.index) ||
                (a->master == b->master && device_of_part(one) == device_of_part(other)))
                return true;
        }
    }
    return false;
}

void model_note_request(struct request *request)
{
    request->came_ns = world.now_ns;
    request->deadline_ns = world.now_ns + world.config.timeout_ms * MS;
    request->trips = world.trips;
    request->saves_before = world.disk.saves_begun;
    if (request->source != SOURCE_LOCAL)
        model_feed(request->source);
    EACH_REQUEST(other) {
        if (!other->open || other == request)
            continue;
        request->deadline_ns = later(request->deadline_ns, other->deadline_ns);
        request->disturbed |= must_take_turns(request, other);
    }
}

/* Whether it may move an output away from its safe value. */
bool model_permits(const struct request *request)
{
    return request->trips == world.trips &&
           (!world.watchdog_expired || (world.config.fed_by >> request->source & 1U));
}

double model_value_of(const struct request *request, const struct part *part, double base)
{
    if (request->function != FC_MASK_WRITE_REGISTER)
        return part->value;
    return ((unsigned)lround(base) & request->and_mask) | (unsigned)part->value;
}

static void accept_output(const struct request *request, const struct part *part)
{
    struct pin *pin = &world.pins[part->slot.index];
    bool mask = request->function == FC_MASK_WRITE_REGISTER;
    count_if(mask && request->disturbed, "a mask write is accepted after a wait or a disturbance");
    double value = model_value_of(request, part, pin->target);
    if (!isnan(part->other_base) &&
        near(read_target(pin), model_value_of(request, part, part->other_base)))
        value = read_target(pin);
    require(model_permits(request) || pin->spec.hold || value == pin->spec.safe, 1,
            "request %d is acknowledged against the watchdog", request->number);
    bool may_not_move =
        (has_interlock(&pin->spec) && pin->spec.logic.keep) || pin->spec.logic.pulse_ms;
    require(may_not_move || (pin->written_ns >= request->came_ns &&
                             (part->slewed || pin->spec.slew_per_s || near(pin->written, value))),
            mask ? 3 : 2, "request %d is acknowledged, and pin %d was given %g, not %g",
            request->number, number_of(pin), pin->written, value);
    if (has_logic(&pin->spec))
        logic_note_acceptance(request, part);
    else
        pin->target = value;
    pin->tripped &= !model_permits(request) || pin->spec.logic.pulse_ms;
    pin->commanded = true;
    pin->safe_may_stay &= pin->spec.logic.pulse_ms > 0;
    pin->kept_unsure = has_logic(&pin->spec);
    if (pin->spec.restore) {
        pin->kept = value;
        world.disk.lag_until_save[pin->spec.name] = 0;
        /* A write that may stop an output is acknowledged even if the disk fails or is slow. */
        bool may_stop = !pin->spec.hold && near(value, pin->spec.safe);
        for (int i = 0; i < request->part_count; i++)
            may_stop |= request->parts[i].slot.kind == SLOT_VARIABLE;
        if (may_stop && (world.now_ns >= request->deadline_ns ||
                         world.disk.hardware.healthy_ns > request->came_ns))
            model_allow_disk_lag(pin->spec.name);
    }
}

static void accept_part(const struct request *request, const struct part *part)
{
    struct sim_setting *setting = &device_of_part(part)->setting;
    if (part->slot.kind == SLOT_OUTPUT) {
        accept_output(request, part);
        return;
    }
    if (part->slot.kind == SLOT_VARIABLE) {
        logic_note_variable(part->slot.index, part->value);
        return;
    }
    require(part->send_count == 1, 2, "request %d is acknowledged, and was not sent",
            request->number);
    if (part->slot.kind != SLOT_SETTING)
        return;
    require(setting->value == part->value, 2, "request %d is acknowledged, and its setting is %g",
            request->number, setting->value);
    *setting = (struct sim_setting){.value = part->value, .accepted_value = part->value};
}

static void refuse_output(const struct request *request, const struct part *part)
{
    struct pin *pin = &world.pins[part->slot.index];
    const struct hardware *disk = &world.disk.hardware;
    /* An answer cannot wait for the disk beyond its time. */
    if (world.now_ns >= request->deadline_ns || disk->healthy_ns > request->came_ns)
        model_allow_disk_lag(pin->spec.name);
    bool safe = request->function == FC_MASK_WRITE_REGISTER || part->value == part->safe;
    if (!safe || part->hold)
        return;
    pin->refused_in_a_queue &= pin->safe_may_stay;
    pin->safe_may_stay = true;
    pin->kept_unsure |= near(pin->target, part->safe) || request->reloaded;
    pin->refused_in_a_queue |=
        world.now_ns >= request->deadline_ns || disk->healthy_ns > request->came_ns;
    pin->refused_safe = part->safe;
    pin->refused_came_ns = request->came_ns;

    /* With the hardware plainly out of reach, it has to stay the target. */
    const struct hardware *hardware = &device_of(pin)->hardware;
    bool hung = hardware->busy && hardware->began_ns <= request->came_ns &&
                world.now_ns >= request->deadline_ns;
    bool certain = request->function != FC_MASK_WRITE_REGISTER && request->transaction &&
                   !request->reloaded && world.phase == PHASE_RUNNING;
    pin->refused_ns = certain ? world.now_ns : NEVER;
    require(!certain || !hung || disk->healthy_ns > request->came_ns ||
                near(read_target(pin), part->safe),
            2, "pin %d hangs, and its safe value does not stay its target", number_of(pin));
}

static bool may_wait_for_disk(const struct request *request)
{
    bool is_saved = request->reloaded;
    for (const struct part *part = request->parts; part < request->parts + request->part_count;
         part++)
        is_saved |= part->slot.kind == SLOT_OUTPUT && world.pins[part->slot.index].spec.restore;
    return is_saved && world.disk.saves_begun > request->saves_before;
}

/* A refused safe value may stay the target only where the hardware gave cause. */
void model_follow_retention(struct pin *pin, double shown)
{
    const struct hardware *hardware = &device_of(pin)->hardware;
    if (near(shown, pin->target) || has_logic(&pin->spec))
        return;
    /* The answer to one that is refused may still wait for the disk. */
    EACH_REQUEST(request) {
        const struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        if (!part || !near(shown, part->safe) || reply_is_ready(request) ||
            !may_wait_for_disk(request))
            continue;
        refuse_output(request, part);
    }
    if (!pin->safe_may_stay || !(near(shown, pin->refused_safe) || near(shown, pin->spec.safe)))
        return;
    bool healthy = hardware->healthy_ns < pin->refused_came_ns - RECOVERY_NS &&
                   !pin->refused_in_a_queue && pin->opened_ns < pin->refused_came_ns;
    require(!healthy, 2, "pin %d is within reach, and keeps a value that was refused",
            number_of(pin));
    EACH_REQUEST(request) {
        struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        if (part)
            part->other_base = pin->target;
    }
    count_if(true, "a refused safe value stays the target");
    trace("the safe value stays the target of pin %d", number_of(pin));
    pin->target = shown;
    pin->changed_ns = world.now_ns;
    pin->commanded = true;
    pin->safe_may_stay = false;
    pin->kept = pin->spec.restore ? shown : NAN;
    model_allow_disk_lag(pin->spec.name);
}

static bool must_succeed(const struct request *request)
{
    bool healthy = !request->disturbed && model_permits(request) &&
                   request->came_ns > world.phase_ns + 200 * MS &&
                   world.flood_until_ns < request->came_ns;
    for (const struct part *part = request->parts; part < request->parts + request->part_count;
         part++) {
        bool saved = part->slot.kind == SLOT_OUTPUT && world.pins[part->slot.index].spec.restore;
        healthy &= !logic_may_refuse(request, part) &&
                   device_of_part(part)->hardware.healthy_ns < request->came_ns - RECOVERY_NS &&
                   (!saved || world.disk.hardware.healthy_ns <= request->came_ns);
    }
    return healthy && request->function != FC_READ_WRITE_REGISTERS &&
           (request->function != FC_MASK_WRITE_REGISTER ||
            world.reloaded_ns < request->came_ns - 200 * MS);
}

static void judge_data(const struct request *request, const uint8_t *data)
{
    for (int i = 0; !request->reloaded && i < request->part_count; i++) {
        struct slot slot = request->parts[i].slot;
        if (slot.kind != SLOT_OUTPUT || has_logic(&world.pins[slot.index].spec))
            continue;
        struct pin *pin = &world.pins[slot.index];
        /* A read that waits may get its turn right after a later write, which is heard of next. */
        bool is_overtaken = false;
        EACH_REQUEST(other)
            is_overtaken |= !is_write(request) && part_for(other, SLOT_OUTPUT, slot.index) &&
                            reply_is_acknowledgement(other) &&
                            fabs(get_word(data + 2 * (size_t)i) - read_target(pin)) < 0.51;
        /* A read waits for no scan, so it can come between a trip and the clock's thread. */
        if (is_overtaken || (pin->tripped && world.alarm_ns <= world.now_ns + 3 * MS))
            continue;
        if (fabs(get_word(data + 2 * (size_t)i) - pin->target) > 0.5)
            model_follow_retention(pin, read_target(pin));
        require(fabs(get_word(data + 2 * (size_t)i) - pin->target) < 0.51, 3,
                "request %d reads pin %d as %u, and its target is %g", request->number, slot.index,
                get_word(data + 2 * (size_t)i), pin->target);
        EACH_REQUEST(other)
            require(!other->broadcast || other->reloaded || other->trips != world.trips ||
                        request->master != 0 || other->number > request->number ||
                        !part_for(other, SLOT_OUTPUT, slot.index),
                    3, "request %d overtakes the broadcast %d", request->number, other->number);
    }
}

void model_note_answer(struct request *request, enum exception exception, const uint8_t *data)
{
    bool accepted = exception == EXCEPTION_NONE;
    bool wrote_output = false;
    trace("request %d is %s", request->number, accepted ? "acknowledged" : "refused");
    request->open = false;
    require(accepted || !must_succeed(request), 5,
            "request %d is refused, though all that it touches is well", request->number);
    for (struct part *part = request->parts;
         is_write(request) && part < request->parts + request->part_count; part++) {
        if (accepted)
            accept_part(request, part);
        else if (part->slot.kind == SLOT_OUTPUT)
            refuse_output(request, part);
        wrote_output |= part->slot.kind == SLOT_OUTPUT;
        if (part->slot.kind == SLOT_OUTPUT)
            world.pins[part->slot.index].changed_ns = world.now_ns;
        else if (part->slot.kind == SLOT_SETTING)
            device_of_part(part)->setting.changed_ns = world.now_ns;
    }
    if (accepted && (!is_write(request) || request->function == FC_READ_WRITE_REGISTERS))
        judge_data(request, data);
    if (accepted && wrote_output && request->source == SOURCE_LOCAL)
        model_feed(SOURCE_LOCAL);
}
