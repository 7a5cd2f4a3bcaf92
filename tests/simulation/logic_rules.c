/*
 * The rules for outputs with logic. The moment at which an interlock acts depends on when samples
 * come, so the model follows the target that a master would read, and demands a cause for each
 * step.
 */
#include "world.h"

/* By this the clock's thread may be late. */
#define LATE_NS (5 * MS)

/* For this long after a reload, an output runs on while a new point has yet to answer. */
#define GRACE_NS (NS_PER_S + LATE_NS)

static const struct output *record_of(const struct pin *pin)
{
    return &core.channels[world.plan.addresses[number_of(pin)]]->output;
}

static bool is_pulsing(const struct pin *pin)
{
    return record_of(pin)->pulse == PULSE_WAITING || record_of(pin)->pulse == PULSE_RUNNING;
}

static size_t point_of_input(int signal)
{
    return (size_t)(world.plan.slot_count - DEVICES + signal - FIRST_INPUT);
}

/* NAN if it has no good value. */
static double signal_value(int signal, int64_t time_ns)
{
    if (signal == NO_SIGNAL)
        return 0;
    if (signal < FIRST_INPUT)
        return world.variables[signal - FIRST_VARIABLE];
    struct reading reading = image_read(&core.image, point_of_input(signal), FIELD_VALUE, time_ns);
    return reading.usable ? reading.number : NAN;
}

static bool is_written(enum slot_kind kind, int index)
{
    EACH_REQUEST(request) {
        if (part_for(request, kind, index))
            return true;
    }
    return false;
}

/* A request may free one of its outputs by one of its variables, before it is accepted. */
static bool is_in_flux(int signal)
{
    return signal != NO_SIGNAL && signal < FIRST_INPUT &&
           is_written(SLOT_VARIABLE, signal - FIRST_VARIABLE);
}

static bool opposes(const struct pin *other, const struct pin *pin)
{
    return pin->spec.logic.opposed && other->spec.name == (pin->spec.name ^ 1) &&
           (other->duty == DUTY_OWNED || other->duty == DUTY_LEAVING);
}

static bool must_be_held(const struct pin *pin)
{
    int lock = pin->spec.logic.lock;
    bool must = signal_value(lock, world.now_ns - LATE_NS) != 0;
    EACH_PIN(other)
        must |= opposes(other, pin) && other->duty == DUTY_OWNED && shown_target(other) != 0;
    return must;
}

static bool may_be_held(const struct pin *pin)
{
    int lock = pin->spec.logic.lock;
    bool may = is_in_flux(lock) || signal_value(lock, world.now_ns) != 0;
    EACH_PIN(other) {
        may |= opposes(other, pin) &&
               (other->duty == DUTY_LEAVING || other->level != 0 || shown_target(other) != 0 ||
                is_written(SLOT_OUTPUT, number_of(other)) ||
                box_of(other)->machine.calm_ns > world.now_ns - RECOVERY_NS ||
                later(other->changed_ns, other->landed_ns) > world.now_ns - 400 * MS);
    }
    return may;
}

static bool is_in_grace(const struct pin *pin)
{
    int lock = pin->spec.logic.lock;
    bool awaits = lock >= FIRST_INPUT && core.channels[point_of_input(lock)]->health < HEALTH_GOOD;
    EACH_PIN(other)
        awaits |= opposes(other, pin) && other->duty == DUTY_OWNED &&
                  core.channels[world.plan.addresses[number_of(other)]]->health < HEALTH_GOOD;
    return awaits && world.now_ns < world.reloaded_ns + GRACE_NS;
}

/* `old` is NULL for a new owner. What a reload makes of a pulse has tests of its own. */
void logic_note_keys(struct pin *pin, const struct spec *old)
{
    const struct spec *spec = &pin->spec;
    pin->is_held = output_is_claimed(record_of(pin), CLAIM_INTERLOCK);
    if (!has_logic(spec) && !(old && has_logic(old)))
        return;
    double command = record_of(pin)->command / spec->scale;
    bool is_known = near(command, spec->safe) || is_written(SLOT_OUTPUT, number_of(pin)) ||
                    spec->logic.control ||
                    (old ? near(command, has_logic(old) ? pin->wanted : pin->target) ||
                               near(command, old->safe) || old->logic.control ||
                               (old->logic.pulse_ms && near(command, old->initial)) ||
                               (spec->logic.pulse_ms && near(command, spec->initial)) ||
                               (pin->undecided && near(command, pin->refused_safe))
                         : spec->restore || near(command, spec->initial));
    demand(is_known, RULE_NO_RESTART, "pin %d gets the command %g from nowhere", number_of(pin),
           command);
    if (!old || !near(shown_target(pin), pin->target))
        pin->changed_ns = world.now_ns;
    pin->wanted = command;
    pin->target = shown_target(pin);
    pin->is_deferred = !near(pin->target, command);
    pin->kept_unsure = true;
    pin->has_been_stopped = false;
    pin->is_waiting &= old != NULL;
    pin->suspect_ns = world.now_ns;
    pin->is_spent =
        old && old->logic.pulse_ms && old->logic.edge && spec->logic.pulse_ms && pin->is_spent;
    bool pulses = is_pulsing(pin);
    if (pulses && old && record_of(pin)->pulse_began_ns != world.now_ns &&
        pin->latest_end_ns != NEVER && old->logic.pulse_ms == spec->logic.pulse_ms &&
        !is_written(SLOT_OUTPUT, number_of(pin)))
        return;
    pin->earliest_end_ns = 0;
    pin->latest_end_ns = pulses ? world.now_ns + spec->logic.pulse_ms * MS : NEVER;
}

static void note_pulse(struct pin *pin, const struct request *request, double value)
{
    const struct logic *logic = &pin->spec.logic;
    double command = record_of(pin)->command / pin->spec.scale;
    bool is_repeat =
        near(value, pin->wanted) && world.now_ns < pin->earliest_end_ns && !pin->was_stopped;
    if (value == pin->spec.initial) {
        pin->is_spent = false;
        pin->wanted = value;
        pin->earliest_end_ns = 0;
        pin->latest_end_ns = NEVER;
    } else if (!(logic->edge && pin->is_spent) && !is_repeat && near(command, value)) {
        bool moves = !near(value, pin->wanted) && value != pin->spec.safe;
        pin->is_spent |= moves;
        pin->earliest_end_ns = moves ? request->came_ns + logic->pulse_ms * MS : 0;
        pin->latest_end_ns = value == pin->spec.safe && !is_pulsing(pin)
                                 ? NEVER
                                 : world.now_ns + logic->pulse_ms * MS;
        pin->wanted = value;
    } else if (!(logic->edge && pin->is_spent) && !is_repeat) {
        pin->earliest_end_ns = 0; /* it has run already, or met the end of the one before */
        pin->wanted = near(command, pin->spec.initial) ? command : pin->wanted;
    }
}

void logic_note_acceptance(const struct request *request, const struct part *part)
{
    struct pin *pin = &world.pins[part->slot.index];
    demand(!pin->spec.logic.control, RULE_CONTROL, "request %d writes pin %d, which has a control",
           request->number, number_of(pin));
    if (!model_permits(request))
        return;
    if (pin->spec.logic.pulse_ms)
        note_pulse(pin, request, part->value);
    else
        pin->wanted = part->value;
    pin->latched = output_is_claimed(record_of(pin), CLAIM_WATCHDOG);
    pin->owes_safety &= pin->latched;
    pin->is_deferred = has_interlock(&pin->spec) && (pin->spec.logic.keep || pin->is_deferred);
}

bool logic_may_refuse(const struct request *request, const struct part *part)
{
    const struct pin *pin = &world.pins[part->slot.index];
    if (part->slot.kind != SLOT_OUTPUT || !is_write(request))
        return false;
    return pin->spec.logic.control || (has_interlock(&pin->spec) && part->value != pin->spec.safe &&
                                       (request->part_count > 1 || may_be_held(pin) ||
                                        pin->suspect_ns >= request->came_ns - 120 * MS));
}

static void judge_control(const struct pin *pin, double shown, bool is_held)
{
    int control = pin->spec.logic.control;
    bool follows = is_in_grace(pin) || (is_held && near(shown, pin->spec.safe));
    for (int late = 0; late < 2; late++) {
        double value = signal_value(control, world.now_ns - late * LATE_NS);
        follows |= near(shown, isnan(value) ? pin->spec.safe : value);
        follows |=
            isnan(value) && world.now_ns < world.reloaded_ns + GRACE_NS && near(shown, pin->target);
    }
    demand(follows, RULE_CONTROL, "pin %d reads %g, and its control is %g", number_of(pin), shown,
           signal_value(control, world.now_ns));
}

static void judge_pulse(struct pin *pin, double shown, bool is_held)
{
    bool was_waiting = pin->is_waiting;
    pin->is_waiting = record_of(pin)->pulse == PULSE_WAITING;
    if (was_waiting || pin->is_waiting) {
        pin->earliest_end_ns = 0;
        pin->latest_end_ns = world.now_ns + pin->spec.logic.pulse_ms * MS;
    }
    if (pin->latest_end_ns == NEVER || near(pin->wanted, pin->spec.initial))
        return;
    if (near(shown, pin->spec.initial) && world.now_ns >= pin->earliest_end_ns && !is_held) {
        pin->wanted = shown;
        pin->latest_end_ns = NEVER;
    }
    demand(world.now_ns - LATE_NS < pin->latest_end_ns || near(shown, pin->spec.safe), RULE_PULSE,
           "the pulse of pin %d does not end", number_of(pin));
}

static void judge_command(struct pin *pin, double shown, bool is_held)
{
    bool is_safe = near(shown, pin->spec.safe);
    EACH_REQUEST(request) {
        const struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        pin->undecided |= part && request->transaction &&
                          (request->transaction->stage == STAGE_UNSAVING ||
                           (pin->is_deferred && part->value == pin->spec.safe));
    }
    if (pin->spec.logic.pulse_ms)
        judge_pulse(pin, shown, is_held);
    if (near(shown, pin->wanted)) {
        pin->is_deferred &= is_held;
        return;
    }
    int rule =
        pin->spec.logic.pulse_ms && !has_interlock(&pin->spec) ? RULE_PULSE : RULE_NO_RESTART;
    demand(is_safe || world.alarm_ns <= world.now_ns + LATE_NS, rule,
           "pin %d reads %g, which nobody wants; %g is wanted", number_of(pin), shown, pin->wanted);
    demand(!is_safe || is_held || pin->was_stopped || pin->undecided, rule,
           "pin %d is safe with no cause; %g is wanted", number_of(pin), pin->wanted);
    bool is_replaced = (pin->was_stopped || pin->undecided) &&
                       near(record_of(pin)->command / pin->spec.scale, shown);
    if (is_safe && (!pin->is_deferred || !is_held || is_replaced)) {
        pin->wanted = shown;
        pin->earliest_end_ns = 0;
        pin->latest_end_ns = NEVER;
    }
}

/* An interlock is remembered, so in the end the file has the command, whoever gave that. */
static void judge_saving(const struct pin *pin)
{
    double saved = world.disk.values[pin->spec.name] / pin->spec.scale;
    int64_t quiet_ns = later(later(pin->changed_ns, world.disk.machine.calm_ns), world.reloaded_ns);
    if (!pin->spec.restore || !pin->has_been_stopped || pin->latched || pin->is_deferred ||
        quiet_ns > world.now_ns - RECOVERY_NS || is_written(SLOT_OUTPUT, number_of(pin)))
        return;
    demand(near(isnan(saved) ? pin->spec.initial : saved, pin->target), RULE_NO_RESTART,
           "after a crash now, pin %d would start at %g, and not %g", number_of(pin), saved,
           pin->target);
}

void logic_judge_pin(struct pin *pin, double shown)
{
    bool is_held = output_is_claimed(record_of(pin), CLAIM_INTERLOCK);
    if (has_interlock(&pin->spec) && may_be_held(pin))
        pin->suspect_ns = world.now_ns;
    demand(near(shown, pin->spec.safe) || !must_be_held(pin) || is_in_grace(pin), RULE_INTERLOCK,
           "pin %d reads %g against its interlock", number_of(pin), shown);
    demand(!is_held || pin->suspect_ns > world.now_ns - 120 * MS, RULE_INTERLOCK,
           "pin %d is held with no cause", number_of(pin));
    if (pin->spec.logic.control)
        judge_control(pin, shown, is_held);
    else
        judge_command(pin, shown, is_held);
    if (!near(shown, pin->target)) {
        pin->changed_ns = world.now_ns;
        pin->has_been_stopped = pin->was_stopped && world.reloaded_ns != world.now_ns;
    }
    pin->target = shown;
    pin->was_stopped = false;
    pin->is_held = is_held;
    pin->owes_safety &= !is_held || record_of(pin)->tried.claim != CLAIM_INTERLOCK;
    judge_saving(pin);
}

static bool is_being_switched_on(const struct pin *pin)
{
    const struct box *box = box_of(pin);
    bool is_writing = box->device && device_is_busy(box->device) && box->job->kind == JOB_WRITE;
    for (size_t i = 0; is_writing && i < box->job->count; i++) {
        struct slot slot = slot_of_point(box->job->drives[i].point);
        if (slot.kind == SLOT_OUTPUT && slot.index == number_of(pin) &&
            box->job->drives[i].raw != 0)
            return true;
    }
    return false;
}

/* Nothing else moves a pin, so with this forward and reverse are never on together. */
void logic_judge_move(const struct pin *pin, double raw)
{
    if (pin->duty != DUTY_OWNED || !has_interlock(&pin->spec) || near(raw, pin->spec.safe))
        return;
    int lock = pin->spec.logic.lock;
    demand(is_in_flux(lock) || !(signal_value(lock, world.now_ns) > 0) || is_in_grace(pin),
           RULE_INTERLOCK, "pin %d is sent %g against its interlock", number_of(pin), raw);
    EACH_PIN(other) {
        bool is_given_up =
            other->duty == DUTY_LEAVING && (other->named || other->spec.hold || other->spec.safe);
        demand(!opposes(other, pin) || is_given_up ||
                   (other->level == 0 && !is_being_switched_on(other)) ||
                   (is_in_grace(pin) && raw < pin->landed + 1e-6),
               RULE_INTERLOCK, "pin %d is sent %g while pin %d, its opposite, is on",
               number_of(pin), raw, number_of(other));
    }
}

void logic_judge_variables(void)
{
    for (int i = 0; i < VARIABLES; i++) {
        struct reading reading = image_read(
            &core.image, (size_t)world.plan.output_count + (size_t)i, FIELD_VALUE, world.now_ns);
        demand(reading.usable && reading.number == world.variables[i], RULE_VARIABLE,
               "variable %d reads %g, and was last given %g", i, reading.number,
               world.variables[i]);
    }
}
