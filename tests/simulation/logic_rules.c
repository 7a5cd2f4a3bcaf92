/*
 * The rules for outputs with logic. The moment at which an interlock acts depends on when samples
 * come, so the model follows what a master would read, and demands a cause for each change. Beside
 * that it sees only the requests and their replies, the pins and the disk.
 */
#include "world.h"

/* By this the clock's thread may be late. */
#define LATE_NS (5 * MS)

/* For this long after a reload, an output runs on while a new point has yet to answer. */
#define GRACE_NS (NS_PER_S + LATE_NS)

static size_t point_of_input(int signal)
{
    return (size_t)(world.config.slot_count - DEVICES + signal - FIRST_INPUT);
}

/* NAN if it has no good value. With `is_late`, logic may not know yet that an input is stale. */
static double signal_value(int signal, bool is_late)
{
    if (signal == NO_SIGNAL)
        return 0;
    if (signal < FIRST_INPUT)
        return world.variables[signal - FIRST_VARIABLE];
    unsigned status = (unsigned)observe(point_of_input(signal), OBSERVED_STATUS);
    if (is_late && world.alarm_ns <= world.now_ns + LATE_NS)
        status &= ~(unsigned)QUALITY_STALE;
    return status ? NAN : observe(point_of_input(signal), OBSERVED_VALUE);
}

/* A request may free one of its outputs by one of its variables, before it is accepted. */
static bool is_changing(int signal)
{
    return signal != NO_SIGNAL && signal < FIRST_INPUT &&
           is_being_written(SLOT_VARIABLE, signal - FIRST_VARIABLE);
}

static bool opposes(const struct pin *other, const struct pin *pin)
{
    return pin->spec.logic.opposed && other->spec.name == (pin->spec.name ^ 1) &&
           (other->ownership == PIN_OWNED || other->ownership == PIN_RELEASING);
}

static bool must_be_held(const struct pin *pin)
{
    int interlock = pin->spec.logic.interlock;
    bool must = signal_value(interlock, true) != 0;
    EACH_PIN(other)
        must |= opposes(other, pin) && other->ownership == PIN_OWNED && read_target(other) != 0;
    return must;
}

static bool has_cause_to_hold(const struct pin *pin)
{
    int interlock = pin->spec.logic.interlock;
    bool may = is_changing(interlock) || signal_value(interlock, false) != 0;
    EACH_PIN(other) {
        may |= opposes(other, pin) &&
               (other->ownership == PIN_RELEASING || other->level != 0 || read_target(other) != 0 ||
                is_being_written(SLOT_OUTPUT, number_of(other)) ||
                device_of(other)->hardware.healthy_ns > world.now_ns - RECOVERY_NS ||
                later(other->changed_ns, other->written_ns) > world.now_ns - 400 * MS);
    }
    return may;
}

bool logic_may_hold(const struct pin *pin)
{
    return has_interlock(&pin->spec) && pin->logic.cause_ns > world.now_ns - RELEASE_NS;
}

static bool has_no_value_yet(size_t point)
{
    return isnan(observe(point, OBSERVED_RAW));
}

/* An output's first value is its target, and not one that an earlier write leaves on the way. */
void logic_note_first_value(struct pin *pin, double shown)
{
    bool is_named = false;
    EACH_PIN(other)
        is_named |= other->ownership == PIN_OWNED && opposes(pin, other);
    size_t point = world.config.addresses[number_of(pin)];
    pin->logic.is_awaited = is_named && (has_no_value_yet(point) ||
                                         (pin->logic.is_awaited && pin->level != 0 && shown == 0));
}

/* Whether a reload has just given its interlock a point that has yet to answer. */
static bool is_in_grace(const struct pin *pin)
{
    if (world.now_ns >= world.reloaded_ns + GRACE_NS)
        return false;
    int interlock = pin->spec.logic.interlock;
    bool awaits = interlock >= FIRST_INPUT && has_no_value_yet(point_of_input(interlock));
    EACH_PIN(other)
        awaits |=
            opposes(other, pin) && other->ownership == PIN_OWNED &&
            (other->logic.is_awaited || has_no_value_yet(world.config.addresses[number_of(other)]));
    return awaits;
}

bool logic_may_refuse(const struct request *request, const struct part *part)
{
    const struct pin *pin = &world.pins[part->slot.index];
    if (part->slot.kind != SLOT_OUTPUT || !is_write(request))
        return false;
    return pin->spec.logic.control || (has_interlock(&pin->spec) && part->value != pin->spec.safe &&
                                       (request->part_count > 1 || has_cause_to_hold(pin) ||
                                        pin->logic.cause_ns >= request->came_ns - RELEASE_NS));
}

static void judge_control(const struct pin *pin, double shown)
{
    int control = pin->spec.logic.control;
    bool follows = is_in_grace(pin) || (logic_may_hold(pin) && near(shown, pin->spec.safe));
    for (int late = 0; late < 2; late++) {
        double value = signal_value(control, late);
        follows |= near(shown, isnan(value) ? pin->spec.safe : value);
        follows |=
            isnan(value) && world.now_ns < world.reloaded_ns + GRACE_NS && near(shown, pin->target);
    }
    require(follows, RULE_CONTROL, "pin %d reads %g, and its control is %g", number_of(pin), shown,
            signal_value(control, false));
}

static void judge_pulse(struct pin *pin, double shown, bool may_be_hidden)
{
    const struct spec *spec = &pin->spec;
    struct logic_model *model = &pin->logic;
    if (model->latest_end_ns == NEVER)
        return;
    if (world.now_ns >= model->earliest_end_ns)
        command_allow(model, spec->initial);
    if (model->may_be_deferred && model->pulse_may_wait)
        model->latest_end_ns = world.now_ns + spec->logic.pulse_ms * MS;
    if (may_be_hidden)
        return;
    int64_t wait_ns = model->pulse_may_wait ? world.config.timeout_ms * MS : 0;
    bool was_cut_short = near(shown, spec->safe) && !near(shown, pin->target) && !model->is_fresh;
    count_if(near(shown, spec->initial) && !near(shown, pin->target), "a pulse ends");
    if (near(shown, spec->initial) || was_cut_short)
        logic_note_pulse_end(model);
    else
        require(world.now_ns - LATE_NS < model->latest_end_ns + wait_ns || near(shown, spec->safe),
                RULE_PULSE, "the pulse of pin %d does not end", number_of(pin));
}

/* A write of the safe value may take effect even if it is refused, and before its reply. */
static bool may_get_safe_value(const struct pin *pin)
{
    bool may = pin->safe_may_stay;
    EACH_REQUEST(request) {
        const struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        may |= part && part->value == part->safe;
    }
    return may;
}

static int rule_over_command(const struct spec *spec)
{
    if (world.now_ns == world.reloaded_ns)
        return 6;
    return spec->logic.pulse_ms && !has_interlock(spec) ? RULE_PULSE : RULE_NO_RESTART;
}

static void judge_command(struct pin *pin, double shown)
{
    const struct spec *spec = &pin->spec;
    struct logic_model *model = &pin->logic;
    bool is_safe = near(shown, spec->safe);
    bool trip_is_late = pin->tripped && !is_safe && world.alarm_ns <= world.now_ns + LATE_NS;
    if (trip_is_late)
        return;
    if (logic_may_hold(pin))
        model->pulse_ended_ns = world.now_ns;
    /* An interlock that has held throughout takes no kept write away. */
    bool is_held = has_interlock(spec) && must_be_held(pin);
    model->is_kept &= is_held;
    model->was_held = is_held;
    bool may_have_engaged =
        has_interlock(spec) && model->cause_ns == world.now_ns && !model->is_kept;
    /* One that stops an output takes its command away, even one that was deferred. */
    if (is_safe && logic_may_hold(pin) && !near(pin->target, spec->safe) && !model->is_fresh)
        logic_note_safe_state(pin);
    else if (may_have_engaged || may_get_safe_value(pin))
        command_allow(model, spec->safe);

    bool may_be_hidden = is_safe && model->may_be_deferred && logic_may_hold(pin);
    if (spec->logic.pulse_ms)
        judge_pulse(pin, shown, may_be_hidden);
    count_if(may_be_hidden && !command_is_allowed(model, shown),
             "a kept write waits for its interlock");
    if (may_be_hidden)
        return;
    require(command_is_allowed(model, shown), rule_over_command(spec),
            "pin %d reads %g%s, with no cause", number_of(pin), shown,
            is_safe ? ", its safe value" : "");
    command_allow_only(model, shown);
    model->may_be_deferred = false;
}

/* An interlock is remembered, so in the end the file has the command, whoever gave that. */
static void judge_saving(const struct pin *pin)
{
    double saved = world.disk.values[pin->spec.name] / pin->spec.scale;
    int64_t quiet_ns =
        later(later(pin->changed_ns, world.disk.hardware.healthy_ns), world.reloaded_ns);
    if (!pin->spec.restore || !pin->logic.was_stopped || pin->tripped ||
        pin->logic.may_be_deferred || quiet_ns > world.now_ns - RECOVERY_NS ||
        is_being_written(SLOT_OUTPUT, number_of(pin)))
        return;
    require(near(isnan(saved) ? pin->spec.initial : saved, pin->target), RULE_NO_RESTART,
            "after a crash now, pin %d would start at %g, and not %g", number_of(pin), saved,
            pin->target);
}

void logic_judge_pin(struct pin *pin, double shown)
{
    struct logic_model *model = &pin->logic;
    if (has_interlock(&pin->spec) && has_cause_to_hold(pin))
        model->cause_ns = world.now_ns;
    require(near(shown, pin->spec.safe) || !must_be_held(pin) || is_in_grace(pin), RULE_INTERLOCK,
            "pin %d reads %g against its interlock", number_of(pin), shown);
    if (pin->spec.logic.control)
        judge_control(pin, shown);
    else
        judge_command(pin, shown);
    if (!near(shown, pin->target)) {
        pin->changed_ns = world.now_ns;
        model->was_stopped =
            near(shown, pin->spec.safe) && logic_may_hold(pin) && world.reloaded_ns != world.now_ns;
    }
    pin->target = shown;
    pin->safe_write_due &= !logic_may_hold(pin);
    model->is_fresh = false;
    judge_saving(pin);
}

static bool is_being_switched_on(const struct pin *pin)
{
    const struct sim_device *device = device_of(pin);
    bool is_writing = device->hardware.busy && device->job->kind == JOB_WRITE;
    for (size_t i = 0; is_writing && i < device->job->count; i++) {
        struct slot slot = slot_of_point(device->job->ios[i].point);
        if (slot.kind == SLOT_OUTPUT && slot.index == number_of(pin) &&
            device->job->ios[i].raw != 0)
            return true;
    }
    return false;
}

/* Nothing else moves a pin, so with this forward and reverse are never on together. */
void logic_judge_move(const struct pin *pin, double raw)
{
    if (pin->ownership != PIN_OWNED || !has_interlock(&pin->spec) || near(raw, pin->spec.safe))
        return;
    int interlock = pin->spec.logic.interlock;
    require(is_changing(interlock) || !(signal_value(interlock, false) > 0) || is_in_grace(pin),
            RULE_INTERLOCK, "pin %d is sent %g against its interlock", number_of(pin), raw);
    EACH_PIN(other) {
        bool is_given_up = other->ownership == PIN_RELEASING &&
                           (is_overdue(other) || other->spec.hold || other->spec.safe);
        require(!opposes(other, pin) || is_given_up ||
                    (other->level == 0 && !is_being_switched_on(other)) ||
                    (is_in_grace(pin) && raw < pin->written + 1e-6),
                RULE_INTERLOCK, "pin %d is sent %g while pin %d, its opposite, is on",
                number_of(pin), raw, number_of(other));
    }
}

/* The next request may take the value back at once, before the pins are judged. */
void logic_note_variable(int index, double value)
{
    world.variables[index] = value;
    EACH_PIN(pin) {
        if (value == 0 && pin->spec.logic.interlock == FIRST_VARIABLE + index)
            pin->logic.is_kept = pin->logic.was_held = false;
        if (value != 0 && pin->spec.logic.interlock == FIRST_VARIABLE + index)
            pin->logic.cause_ns = world.now_ns;
    }
}

void logic_judge_variables(void)
{
    for (int i = 0; i < VARIABLES; i++) {
        size_t address = (size_t)world.config.output_count + (size_t)i;
        double value = observe(address, OBSERVED_VALUE);
        require(observe(address, OBSERVED_STATUS) == 0 && value == world.variables[i],
                RULE_VARIABLE, "variable %d reads %g, and was last given %g", i, value,
                world.variables[i]);
    }
}
