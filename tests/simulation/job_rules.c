/* Whether a job may be what it is, judged as it begins and as it reaches a pin. */
#include "world.h"

/* A step of a ramp is at most a tenth of a second's worth, from a level that may be a step old. */
#define LEAP_S 0.2
#define RAMP_STEP_NS (20 * MS)

static bool has_pin(const struct job *job, int pin)
{
    for (size_t i = 0; job->kind == JOB_WRITE && i < job->count; i++) {
        struct slot slot = slot_of_point(job->ios[i].point);
        if (slot.kind == SLOT_OUTPUT && slot.index == pin)
            return true;
    }
    return false;
}

static bool leads_to(const struct pin *pin, double raw, double aim)
{
    if (!pin->spec.slew_per_s)
        return near(raw, aim);
    bool level_is_unknown =
        (pin->reset && !pin->reset_shown) || (!pin->opened && near(raw, pin->spec.safe));
    double slack = pin->spec.slew_per_s * LEAP_S / 2 + 1e-6;
    return level_is_unknown ||
           (raw >= fmin(pin->level, aim) - slack && raw <= fmax(pin->level, aim) + slack);
}

static int rule_over(const struct pin *pin)
{
    if (pin->ownership != PIN_OWNED)
        return world.phase == PHASE_STOPPING ? 8 : 6;
    if (pin->tripped && !pin->spec.hold)
        return 1;
    return pin->changed_ns < world.reloaded_ns ? 6 : 2;
}

static void judge_move(struct pin *pin, double raw)
{
    bool claimed = !pin->spec.hold && (pin->tripped || pin->ownership == PIN_RELEASING);
    bool explained = claimed ? near(raw, pin->target) : leads_to(pin, raw, pin->target);
    int rule = rule_over(pin);
    require(pin->ownership == PIN_OWNED || pin->ownership == PIN_RELEASING, 6,
            "pin %d is written after it was let go", number_of(pin));
    /* A "hold" output that leaves is only put back, to a value that the model may not have heard.
     */
    explained |= pin->ownership == PIN_RELEASING && pin->spec.hold && pin->kept_unsure;
    EACH_REQUEST(request) {
        struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        if (!part || pin->ownership != PIN_OWNED || !(model_permits(request) || pin->spec.hold))
            continue;
        part->slewed |= pin->spec.slew_per_s > 0;
        rule = request->function == FC_MASK_WRITE_REGISTER ? 3 : rule;
        explained |= pin->spec.logic.pulse_ms && leads_to(pin, raw, pin->spec.initial);
        explained |= leads_to(pin, raw, model_value_of(request, part, pin->target)) ||
                     (!isnan(part->other_base) &&
                      leads_to(pin, raw, model_value_of(request, part, part->other_base)));
    }
    require(explained, pin->spec.slew_per_s && !claimed ? 7 : rule,
            "pin %d is sent %g, which nobody wants; its target is %g", number_of(pin), raw,
            pin->target);
}

/* Each request writes a value of its own to a setting or a command, so the value tells whose it is.
 */
static void judge_sending(struct sim_device *device, const struct io_request *io)
{
    struct slot slot = slot_of_point(io->point);
    struct sim_setting *setting = &device->setting;
    EACH_REQUEST(request) {
        struct part *part = part_for(request, slot.kind, slot.index);
        if (!part || part->value != io->raw)
            continue;
        for (const struct part *before = request->parts; before < part; before++)
            require(slot.kind != SLOT_COMMAND || before->slot.kind == SLOT_OUTPUT ||
                        before->slot.kind == SLOT_VARIABLE || before->send_count,
                    2, "a command of request %d overtakes an earlier item", request->number);
        require(++part->send_count == 1, 2, "request %d is sent twice", request->number);
        if (slot.kind == SLOT_SETTING)
            setting->earlier[setting->earlier_count++ % (int)LENGTH(setting->earlier)] =
                setting->value;
        return;
    }
    bool was_current = setting->earlier_count > (int)LENGTH(setting->earlier);
    for (int i = 0; !was_current && i < setting->earlier_count; i++)
        was_current = setting->earlier[i] == io->raw;
    require(slot.kind == SLOT_SETTING && was_current, 2,
            "%s is sent %g, which it did not have before", io->point->name, io->raw);
}

/* The request that this write must be the first attempt for, or NULL if there is any doubt. */
static struct request *request_behind(const struct pin *pin, double raw)
{
    struct request *found = NULL;
    int send_count = 0;
    EACH_REQUEST(request) {
        struct part *part = part_for(request, SLOT_OUTPUT, number_of(pin));
        if (part && (request->function == FC_MASK_WRITE_REGISTER || near(part->value, raw))) {
            send_count += ++part->send_count;
            found = part->slewed ? NULL : request;
        }
    }
    bool has_other_cause = near(raw, pin->target) || has_logic(&pin->spec) || pin->safe_may_stay ||
                           pin->ownership != PIN_OWNED;
    return send_count == 1 && !has_other_cause ? found : NULL;
}

static void judge_grouping(const struct job *job, int pin, double raw)
{
    struct request *request = request_behind(&world.pins[pin], raw);
    count_if(request && job->count > 1, "pins of one request change in one operation");
    for (int other = 0; other < PINS; other++) {
        if (!pins_share_group(pin, other) || has_pin(job, other))
            continue;
        require(!world.pins[other].safe_write_due, 4,
                "pin %d moves without pin %d, which is to be safe", pin, other);
        require(!request || !part_for(request, SLOT_OUTPUT, other) ||
                    has_logic(&world.pins[other].spec),
                4, "pins %d and %d of request %d change apart", pin, other, request->number);
    }
}

static void judge_closing(struct pin *pin)
{
    trace("pin %d is let go", number_of(pin));
    if (pin->old_owners || pin->ownership == PIN_UNUSED) {
        pin->old_owners -= pin->old_owners > 0;
        return;
    }
    require(pin->ownership == PIN_RELEASING, 6,
            "pin %d is let go, though it is still in the config", number_of(pin));
    bool safe =
        pin->spec.hold || (near(pin->written, pin->spec.safe) && pin->written_ns >= pin->left_ns);
    bool had_its_time = world.phase == PHASE_STOPPING || is_overdue(pin);
    require(safe || had_its_time, 6, "pin %d is let go at %g", number_of(pin), pin->level);
    count_if(!safe, "a pin is given up before it is safe");
    pin->ownership = safe && !is_overdue(pin) ? PIN_UNUSED : PIN_ABANDONED;
}

static bool writes_safe_value(const struct job *job)
{
    for (size_t i = 0; job->kind == JOB_WRITE && i < job->count; i++) {
        const struct point_config *point = job->ios[i].point;
        if (point->kind == POINT_OUTPUT &&
            near(job->ios[i].raw * point->max / RAW_MAX, point->output->failsafe.number))
            return true;
    }
    return false;
}

void rules_judge_job(struct sim_device *device, const struct job *job)
{
    bool makes_safe = writes_safe_value(job);
    EACH_PIN(pin) {
        bool may_be_given_up = pin->ownership == PIN_RELEASING && is_overdue(pin);
        require(device_of(pin) != device || !pin->safe_write_due || makes_safe || may_be_given_up,
                rule_over(pin), "pin %d is to be safe, and its device does something else",
                number_of(pin));
    }

    for (const struct io_request *io = job->ios; io < job->ios + job->count; io++) {
        struct slot slot = slot_of_point(io->point);
        struct pin *pin = &world.pins[slot.index];
        if (slot.kind == SLOT_INPUT && job->kind == JOB_READ)
            device->sampled_ns = world.now_ns;
        if (slot.kind != SLOT_OUTPUT && job->kind == JOB_WRITE)
            judge_sending(device, io);
        if (slot.kind == SLOT_OUTPUT && job->kind == JOB_CLOSE)
            judge_closing(pin);
        if (slot.kind != SLOT_OUTPUT || job->kind != JOB_WRITE)
            continue;
        logic_judge_move(pin, io->raw);
        judge_move(pin, io->raw);
        judge_grouping(job, slot.index, io->raw);
        pin->safe_write_due = false;
    }
}

/* It goes by the config that the write was made under. */
void rules_judge_write(struct pin *pin, const struct io_request *io, int64_t began_ns)
{
    const struct point_config *point = io->point;
    double scale = point->max / RAW_MAX;
    double slew_per_s = point->output->slew_per_s / scale;
    bool hold = point->output->failsafe.word == FAILSAFE_HOLD;
    bool may_jump = slew_per_s == 0 || (pin->reset && !pin->reset_shown) ||
                    (hold ? !pin->opened && !device_of(pin)->readable
                          : near(io->raw, point->output->failsafe.number / scale));
    pin->slew_allowance =
        may_jump
            ? INFINITY
            : fmin(pin->slew_allowance + slew_per_s * to_seconds(began_ns - pin->write_began_ns),
                   slew_per_s * LEAP_S);
    pin->write_began_ns = began_ns;
    if (!pin->opened)
        pin->opened_ns = world.now_ns;
    pin->opened |= began_ns > pin->owned_ns || !pin->old_owners;
    pin->safe_write_due &= !near(io->raw, pin->spec.safe);
    if (may_jump)
        return;
    count_if(pin->reset, "a ramp goes on after its pin has lost its level");
    pin->slew_allowance -= fabs(io->raw - pin->level);
    require(pin->slew_allowance > -1e-6, 7, "pin %d leaps from %g to %g", number_of(pin),
            pin->level, io->raw);
}

/* Judged as the worker goes to sleep, since an input would wake it in time to hide a missed turn.
 */
void rules_judge_wait(const struct sim_device *device, int64_t until_ns)
{
    if (device->hardware.healthy_ns > world.now_ns - RECOVERY_NS)
        return;
    EACH_PIN(pin) {
        if (device_of(pin) != device || pin->ownership != PIN_OWNED)
            continue;
        bool ramps = pin->spec.slew_per_s && !near(pin->level, read_target(pin));
        int64_t turn_ns =
            ramps ? world.now_ns + RAMP_STEP_NS : pin->called_ns + OUTPUT_PERIOD_MS * MS;
        require(until_ns <= turn_ns || is_being_written(SLOT_OUTPUT, number_of(pin)), 2,
                "the worker sleeps past the turn of pin %d", number_of(pin));
    }
}
