/* Which commands an output with logic may have, worked out from replies, trips and reloads. */
#include "world.h"

bool command_is_allowed(const struct logic_model *model, double command)
{
    for (int i = 0; i < model->command_count; i++) {
        if (isnan(model->commands[i]) || near(model->commands[i], command))
            return true;
    }
    return false;
}

void command_allow(struct logic_model *model, double command)
{
    if (command_is_allowed(model, command))
        return;
    if (model->command_count < COMMANDS_MAX)
        model->commands[model->command_count++] = command;
    else
        model->commands[0] = ANY_COMMAND;
}

void command_allow_only(struct logic_model *model, double command)
{
    model->commands[0] = command;
    model->command_count = 1;
}

void logic_note_pulse_end(struct logic_model *model)
{
    if (model->latest_end_ns != NEVER)
        model->pulse_ended_ns = world.now_ns;
    model->earliest_end_ns = 0;
    model->latest_end_ns = NEVER;
    model->pulse_may_wait = false;
}

/* The output's command has been replaced by its safe value, so nothing may come back by itself. */
void logic_note_safe_state(struct pin *pin)
{
    command_allow_only(&pin->logic, pin->spec.safe);
    pin->logic.may_be_deferred = false;
    logic_note_pulse_end(&pin->logic);
}

static void allow_after_reload(struct pin *pin, const struct spec *old)
{
    const struct spec *spec = &pin->spec;
    struct logic_model *model = &pin->logic;
    if (!has_logic(old) || old->logic.control)
        command_allow_only(model, pin->target);
    if (old->logic.control)
        command_allow(model, spec->hold ? spec->initial : spec->safe);
    if (old->logic.pulse_ms && model->latest_end_ns != NEVER)
        command_allow(model, old->initial);
    if (pin->safe_may_stay)
        command_allow(model, pin->refused_safe);
    /* An interlock may act as the reload begins. */
    bool was_held = has_interlock(old) &&
                    (near(pin->target, old->safe) || model->cause_ns > world.now_ns - RELEASE_NS);
    if (was_held)
        command_allow(model, old->safe);
    if (was_held || pin->tripped || model_trip_is_due())
        command_allow(model, spec->safe);
    /* The reload may have ended a request, whose reply comes next. */
    EACH_REQUEST(request) {
        const struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        bool is_mask = request->function == FC_MASK_WRITE_REGISTER;
        if (part && reply_is_acknowledgement(request))
            command_allow(model, is_mask ? ANY_COMMAND : part->value);
        if (part && (is_mask || part->value == part->safe)) {
            command_allow(model, part->safe);
            command_allow(model, spec->safe);
        }
    }
}

/* What a reload makes of a pulse has tests of its own. Here an unchanged one keeps its times. */
static void time_pulse_after_reload(struct pin *pin, const struct spec *old)
{
    const struct spec *spec = &pin->spec;
    struct logic_model *model = &pin->logic;
    bool is_same = old && old->logic.pulse_ms == spec->logic.pulse_ms &&
                   old->initial == spec->initial && old->safe == spec->safe &&
                   old->logic.edge == spec->logic.edge;
    if (!is_same)
        model->edge = old ? EDGE_UNKNOWN : EDGE_ARMED;
    if (!spec->logic.pulse_ms || !old) {
        logic_note_pulse_end(model);
    } else if (!is_same || model->pulse_may_wait) {
        model->earliest_end_ns = 0;
        model->latest_end_ns = world.now_ns + spec->logic.pulse_ms * MS;
        model->pulse_may_wait |= model->may_be_deferred;
    }
}

/* A start or a reload has given the pin its keys. `old` is NULL for a new owner. */
void logic_note_keys(struct pin *pin, const struct spec *old)
{
    const struct spec *spec = &pin->spec;
    struct logic_model *model = &pin->logic;
    if (!has_logic(spec) && !(old && has_logic(old)))
        return;
    if (old)
        allow_after_reload(pin, old);
    else
        command_allow_only(model, pin->kept_unsure ? ANY_COMMAND : pin->target);
    model->may_be_deferred = !old || (model->may_be_deferred && has_interlock(old));
    time_pulse_after_reload(pin, old);
    model->is_fresh = true;
    model->was_stopped = model->was_held = model->is_kept = false;
    model->cause_ns = world.now_ns;
    pin->kept_unsure = true;

    double shown = read_target(pin);
    if (!old || !near(shown, pin->target))
        pin->changed_ns = world.now_ns;
    require(has_logic(spec) || command_is_allowed(model, shown), 6,
            "pin %d gets the command %g from nowhere", number_of(pin), shown);
    pin->target = shown;
}

static void note_pulse(struct pin *pin, const struct request *request, double value)
{
    const struct logic *keys = &pin->spec.logic;
    struct logic_model *model = &pin->logic;
    if (value == pin->spec.initial) {
        command_allow_only(model, value);
        logic_note_pulse_end(model);
        model->edge = EDGE_ARMED;
        return;
    }
    bool repeats =
        near(pin->target, value) && world.now_ns < model->earliest_end_ns && !logic_may_hold(pin);
    if (repeats || (keys->edge && model->edge == EDGE_SPENT))
        return;

    /* A pulse that ended while the request was open may be its own, or one that it repeated. */
    bool may_repeat = command_is_allowed(model, value) || model->pulse_ended_ns >= request->came_ns;
    bool starts = !may_repeat && (!keys->edge || model->edge == EDGE_ARMED);
    /* The rest of the request may be what makes the interlock true. */
    bool may_be_kept = keys->keep && has_interlock(&pin->spec) &&
                       (request->part_count > 1 || model->cause_ns > request->came_ns - RELEASE_NS);
    if (starts)
        command_allow_only(model, value);
    else
        command_allow(model, value);
    model->edge = may_repeat ? EDGE_UNKNOWN : EDGE_SPENT;
    model->pulse_may_wait = may_be_kept || (model->pulse_may_wait && !starts);
    model->earliest_end_ns = starts && !may_be_kept ? request->came_ns + keys->pulse_ms * MS : 0;
    model->latest_end_ns = world.now_ns + keys->pulse_ms * MS;
}

void logic_note_acceptance(const struct request *request, const struct part *part)
{
    struct pin *pin = &world.pins[part->slot.index];
    const struct logic *keys = &pin->spec.logic;
    require(!keys->control, RULE_CONTROL, "request %d writes pin %d, which has a control",
            request->number, number_of(pin));
    if (!model_permits(request))
        return;
    if (keys->pulse_ms)
        note_pulse(pin, request, part->value);
    else
        command_allow_only(&pin->logic, part->value);
    pin->logic.is_fresh = true;
    pin->logic.is_kept = pin->logic.was_held && keys->keep && !keys->opposed && !keys->pulse_ms;
    pin->logic.may_be_deferred |= has_interlock(&pin->spec) && keys->keep;

    /* A write that starts no pulse ends no trip, and the point's status register tells which. */
    size_t point = world.config.addresses[number_of(pin)];
    unsigned status = (unsigned)observe(point, OBSERVED_STATUS);
    pin->tripped &= keys->pulse_ms && status & QUALITY_TRIPPED;
    pin->safe_write_due &= pin->tripped;
}
