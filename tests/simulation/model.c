/* What each output should be by the rules, worked out from the requests and their answers alone. */
#include <string.h>

#include "world.h"

static void set_target(struct pin *pin, double target)
{
    pin->target = target;
    pin->changed_ns = world.now_ns;
}

static void claim(struct pin *pin, bool is_new)
{
    if (pin->spec.hold)
        return;
    pin->safe_write_due |= is_new && !pin->reset && !near(pin->level, pin->spec.safe);
    pin->kept_unsure |= pin->safe_may_stay;
    pin->safe_may_stay = false;
    set_target(pin, pin->spec.safe);
    logic_note_safe_state(pin);
}

static void save_trip(struct pin *pin)
{
    const struct spec *spec = &pin->spec;
    if (pin->ownership != PIN_OWNED || !pin->tripped || !spec->restore || spec->hold ||
        near(isnan(pin->kept) ? spec->initial : pin->kept, spec->safe))
        return;
    count_if(true, "a trip must be saved");
    pin->kept = spec->safe;
    model_allow_disk_lag(spec->name);
}

static void disturb_requests(void)
{
    EACH_REQUEST(request)
        request->disturbed = true;
}

bool model_trip_is_due(void)
{
    return world.phase == PHASE_RUNNING && !world.watchdog_expired && world.fed_ns &&
           world.config.watchdog_ms && world.now_ns >= world.fed_ns + world.config.watchdog_ms * MS;
}

void model_advance(void)
{
    if (!model_trip_is_due())
        return;
    trace("the watchdog runs out");
    world.watchdog_expired = true;
    world.trips++;
    EACH_REQUEST(request)
        count_if(request->open && is_write(request), "a trip overtakes a write");
    disturb_requests();
    EACH_PIN(pin) {
        if (pin->ownership != PIN_OWNED || pin->spec.logic.control)
            continue;
        claim(pin, !pin->tripped && !logic_may_hold(pin));
        pin->tripped = true;
        save_trip(pin);
    }
}

void model_feed(enum request_source source)
{
    if (!(world.config.fed_by >> source & 1U))
        return;
    world.fed_ns = world.now_ns;
    world.watchdog_expired = false;
}

/* The file may be behind until a save that begins from now on has succeeded. */
void model_allow_disk_lag(int name)
{
    world.disk.lag_until_save[name] = world.disk.saves_begun + 1;
    world.disk.lag_began_ns = world.now_ns;
}

void model_start(void)
{
    world.phase = PHASE_RUNNING;
    world.watchdog_expired = false;
    world.fed_ns = 0;
    memset(world.variables, 0, sizeof world.variables);
    EACH_PIN(pin) {
        pin->opened = pin->safe_write_due = false;
        pin->old_owners = 0;
    }
    EACH_DEVICE(device)
    device->setting = (struct sim_setting){.value = device->setting.value,
                                           .accepted_value = device->setting.value};
}

void model_retire(struct pin *pin)
{
    disturb_requests();
    if (pin->ownership != PIN_OWNED)
        return;
    pin->ownership = PIN_RELEASING;
    pin->left_ns = world.now_ns;
    claim(pin, true);
}

/* What a point of some name inherits from the config before. */
struct carry_over {
    double kept; /* in the point's unit */
    bool kept_unsure;
    bool tripped;
    bool is_made_safe;
};

static void begin_owning(struct pin *pin, const struct spec *spec, struct carry_over carry_over)
{
    /* What a trip saves is "safe", and an output with "hold" has no such value. */
    bool fits = spec->restore && !(carry_over.is_made_safe && spec->hold) &&
                carry_over.kept <= RAW_MAX * spec->scale + 1e-9;
    pin->old_owners += pin->ownership == PIN_RELEASING;
    pin->ownership = PIN_OWNED;
    pin->owned_ns = world.now_ns;
    pin->spec = *spec;
    pin->kept = fits ? carry_over.kept / spec->scale : NAN;
    pin->kept_unsure = spec->restore && carry_over.kept_unsure;
    pin->tripped = (carry_over.tripped || world.watchdog_expired) && !spec->logic.control;
    pin->commanded = pin->safe_may_stay = pin->safe_write_due = pin->opened = false;
    set_target(pin, pin->kept_unsure ? read_target(pin) : fits ? pin->kept : spec->initial);
    logic_note_keys(pin, NULL);
    if (pin->tripped)
        claim(pin, false);
}

static bool specs_equal(const struct spec *a, const struct spec *b)
{
    return a->used == b->used && a->name == b->name && a->hold == b->hold &&
           a->restore == b->restore && a->safe == b->safe && a->initial == b->initial &&
           a->slew_per_s == b->slew_per_s && a->scale == b->scale && a->variant == b->variant;
}

static void go_on_owning(struct pin *pin, const struct spec *spec)
{
    struct spec old = pin->spec;
    pin->spec = *spec;
    count_if(old.scale != spec->scale && pin->target != 0,
             "a reload rescales an output that is on");
    if (!specs_equal(&old, spec))
        pin->changed_ns = world.now_ns;
    old.hold |= old.logic.control != NO_SIGNAL; /* as far as the watchdog goes */
    pin->tripped |= world.watchdog_expired && old.hold && !spec->hold;
    pin->tripped &= !spec->logic.control;
    pin->safe_write_due &= !spec->logic.control;
    pin->safe_write_due &= !spec->hold && spec->safe == old.safe;
    if (pin->tripped && !spec->hold && (old.hold || old.safe != spec->safe))
        claim(pin, false);
    if (!spec->restore)
        pin->kept = NAN;
    else if (!old.restore)
        pin->kept = pin->commanded && !pin->tripped ? pin->target : NAN;
    logic_note_keys(pin, &old);
}

/* The core has the new config already. Requests that it refused for that are still to be heard of.
 */
void model_adopt(const struct sim_config *sim)
{
    struct carry_over carry_overs[PINS];
    for (int name = 0; name < PINS; name++) {
        carry_overs[name] =
            (struct carry_over){.kept = world.fed_ns ? NAN : world.disk.values[name]};
        model_allow_disk_lag(name);
    }
    EACH_REQUEST(request) {
        request->reloaded = true;
        for (int i = 0; request->open && is_write(request) && i < request->part_count; i++) {
            if (request->parts[i].slot.kind == SLOT_OUTPUT && reply_is_ready(request))
                world.pins[request->parts[i].slot.index].kept_unsure = true;
        }
    }
    EACH_PIN(pin) {
        if (pin->ownership == PIN_OWNED)
            carry_overs[pin->spec.name] = (struct carry_over){
                pin->kept * pin->spec.scale, pin->kept_unsure && pin->spec.restore, pin->tripped,
                pin->tripped && !pin->spec.hold};
    }
    if (world.fed_ns && (!sim->watchdog_ms || !world.config.watchdog_ms)) {
        world.fed_ns = world.now_ns;
        world.watchdog_expired = false;
    }
    world.config = *sim;
    world.reloaded_ns = world.now_ns;
    disturb_requests();
    EACH_PIN(pin) {
        const struct spec *spec = &sim->pins[number_of(pin)];
        if (!spec->used)
            model_retire(pin);
        else if (pin->ownership == PIN_OWNED)
            go_on_owning(pin, spec);
        else
            begin_owning(pin, spec, carry_overs[spec->name]);
        save_trip(pin);
    }
    model_advance();
}
