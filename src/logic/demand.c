/*
 * The demand controller's step: reads the meter, sheds or restores loads, and updates its points.
 */
#include "logic/demand.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/clock.h"
#include "util/crc16.h"
#include "util/str.h"

#define S_PER_HOUR 3600

/*
 * The estimate of the base load, which cannot be shed, follows the meter with this time constant.
 */
#define BASE_SMOOTHING_S 8

/* The controller steps each second. A longer stall than this counts as a restart. */
#define STEP_MAX_S 3

struct controller {
    struct billing billing;
    struct base_trend trend;
    int64_t stepped_ns; /* 0 before the first step */
    bool was_restarted; /* since the last step */
    int64_t settled_ns; /* from then on, the meter shows the last switch */
    int64_t shed_ns;    /* from then on, the meter shows the last shedding */
    double sync;        /* the `sync` input at the last step */
    uint16_t sync_crc;  /* of the key's text, since another expression's value is not comparable */
    double base;        /* the power that cannot be shed; NAN until measured */
    double target;      /* the mean power that this interval may have, for `status` */
    double running;     /* the total size of the loads that were on at the last step */

    /* The meter. */
    double power;        /* NAN: no good reading */
    double lowest_power; /* of all readings, and 0 */
    int64_t measured_ns; /* the beginning of the time that `power` is the mean of */
    uint64_t pulses;
    uint16_t counter_crc; /* of the name of the point that `pulses` came from */
    int64_t pulse_ns;     /* the time of the last pulse, or of the start of the wait for one */
    bool has_pulse;
};

static uint16_t crc_of(const char *text)
{
    return text ? crc16(text, strlen(text)) : 0;
}

/* Returns the energy since the last step, or NAN if the count does not go on from that step's. */
static double read_pulses(struct controller *controller, const struct demand_settings *settings,
                          const struct block_inputs *in)
{
    const struct source_reading *counter = &in->source;
    double per_pulse = settings->kwh_per_pulse * S_PER_HOUR;
    bool is_fresh = !counter->good || !controller->pulse_ns ||
                    counter->pulses < controller->pulses ||
                    controller->counter_crc != crc_of(settings->counter);
    double energy = is_fresh ? NAN : (double)(counter->pulses - controller->pulses) * per_pulse;
    controller->pulses = counter->pulses;
    controller->counter_crc = crc_of(settings->counter);
    if (is_fresh) {
        controller->pulse_ns = counter->good ? in->now_ns : 0;
        controller->has_pulse = false;
        controller->power = counter->good ? INFINITY : NAN;
    }
    if (energy > 0) {
        int64_t span_ns = counter->last_pulse_ns - controller->pulse_ns;
        if (!controller->has_pulse || span_ns > 0)
            controller->power = controller->has_pulse ? energy / to_seconds(span_ns) : INFINITY;
        controller->measured_ns = controller->pulse_ns;
        controller->pulse_ns = counter->last_pulse_ns;
        controller->has_pulse = true;
    }
    double waited_s = to_seconds(in->now_ns - controller->pulse_ns);
    if (settings->timeout_s && waited_s >= settings->timeout_s) {
        controller->power = NAN;
        controller->has_pulse = false;
    } else if (counter->good && waited_s > BASE_SMOOTHING_S &&
               per_pulse / waited_s < controller->power) {
        /* A long wait for a pulse puts an upper bound on the power. */
        controller->power = per_pulse / waited_s;
        controller->measured_ns = controller->pulse_ns;
    }
    return energy;
}

static double read_power(struct controller *controller, const struct block_inputs *in,
                         double step_s)
{
    double energy = controller->power * step_s;
    controller->power = in->inputs[DEMAND_POWER];
    controller->lowest_power = fmin(controller->lowest_power, controller->power);
    controller->measured_ns = in->now_ns;
    controller->pulse_ns = 0;
    return energy;
}

/*
 * The power to assume for a time that the meter has not read. A load that draws less than its size
 * makes the base too low, which must not show as an export that the site has never had.
 */
static double estimate_power(const struct controller *controller)
{
    return isnan(controller->base)
               ? 0
               : fmax(controller->base + controller->running, controller->lowest_power);
}

/*
 * Goes on after a restart. Returns true if an interval ended meanwhile. The loads' outputs were
 * safe, but their power is still counted, since a load may be wired to run then. What the meter and
 * `sync` showed before is forgotten: their counts may have started again.
 */
static bool resume(struct controller *controller, struct loads loads, int64_t now_ns)
{
    bool has_ended = billing_bridge_gap(&controller->billing, estimate_power(controller),
                                        controller->stepped_ns, now_ns);
    loads_restart(loads, now_ns);
    controller->stepped_ns = now_ns;
    controller->was_restarted = false;
    controller->base = controller->power = controller->sync = NAN;
    controller->pulse_ns = 0;
    return has_ended;
}

static void take_reading(struct controller *controller, const struct demand_settings *settings,
                         const struct block_inputs *in, double running)
{
    int64_t step_ns = in->now_ns - controller->stepped_ns;
    double step_s = to_seconds(step_ns);
    double before = controller->power;
    /*
     * A restored load that the meter does not show yet can only make the base look too small, so a
     * reading that raises the base need only wait for the last shedding.
     */
    int64_t valid_ns =
        before - running > controller->base ? controller->shed_ns : controller->settled_ns;
    if (isfinite(before) && controller->measured_ns >= valid_ns)
        controller->base +=
            (before - running - controller->base) * -expm1(-step_s / BASE_SMOOTHING_S);

    double energy = settings->counter ? read_pulses(controller, settings, in)
                                      : read_power(controller, in, step_s);
    if (isnan(before) || !isfinite(energy))
        billing_estimate(&controller->billing, estimate_power(controller), step_ns);
    else
        controller->billing.energy += energy;
    /*
     * After a gap in the readings the base is estimated anew, once the meter shows the last switch.
     */
    if (isnan(before) && !isnan(controller->power) && in->now_ns >= controller->settled_ns)
        controller->base = NAN;
    if (isnan(controller->base) && isfinite(controller->power))
        controller->base = controller->power - running;
    /* The trend sees no more than the limit, or one wild reading would keep loads off for hours. */
    double limit = in->inputs[DEMAND_LIMIT];
    if (isfinite(controller->power) && !isnan(limit))
        base_trend_add(&controller->trend, settings,
                       fmax(fmin(controller->base, limit), -fabs(limit)), step_s);
    controller->stepped_ns = in->now_ns;
}

static bool is_load(const struct block_instance *instance)
{
    return instance->point->driver->block->state_size != 0;
}

/* Sorts the controller's own extra points first, and then the loads by falling priority. */
static int compare_members(const void *left, const void *right)
{
    const struct block_instance *a = *(struct block_instance *const *)left;
    const struct block_instance *b = *(struct block_instance *const *)right;
    int order = is_load(a) - is_load(b);
    if (order == 0 && is_load(a))
        order = ((const struct load_settings *)b->point->settings)->priority -
                ((const struct load_settings *)a->point->settings)->priority;
    return order ? order : (a->point > b->point) - (a->point < b->point);
}

/*
 * Returns the controller's loads. A new load's off time starts now, since its history is unknown.
 */
static struct loads gather_loads(struct block_instance *instance, int64_t now_ns)
{
    qsort(instance->members, instance->member_count, sizeof(struct block_instance *),
          compare_members);
    struct loads loads = {instance->members + DEMAND_PARTS, instance->member_count - DEMAND_PARTS};
    for (size_t i = 0; i < loads.count; i++) {
        struct load *load = loads.instances[i]->state;
        if (!load->is_initialised)
            *load = (struct load){.is_initialised = true, .since_ns = now_ns};
        load->off_reason = OFF_UNEXPLAINED;
    }
    return loads;
}

/* Updates the peak demand and its time. `ended` is the demand just billed, or NAN. */
static void keep_peak(struct block_instance *const *parts, double ended, int64_t wall_ns)
{
    struct block_instance *peak = parts[PART_PEAK];
    struct block_instance *time = parts[PART_PEAK_TIME];
    if (time->was_written)
        peak->value = 0;
    if (time->was_written || peak->was_written)
        peak->is_lost = time->is_lost = false;
    if (ended > peak->value) {
        peak->value = ended;
        time->value = round(to_seconds(wall_ns));
    }
    if (peak->value == 0)
        time->value = 0;
    peak->is_good = peak->wants_saving = time->is_good = time->wants_saving = true;
}

static void decide(struct block_instance *instance, struct loads loads, double limit,
                   int64_t now_ns)
{
    const struct demand_settings *settings = instance->point->settings;
    struct controller *controller = instance->state;
    bool is_blind = isnan(controller->power) || isnan(limit);
    bool is_settled = now_ns >= controller->settled_ns;
    bool switched = false;
    controller->target = NAN;
    if (is_blind) {
        switched = loads_apply_no_reading(loads, is_settled, now_ns);
    } else if (!isnan(controller->base)) {
        double highest_base = base_trend_highest(&controller->trend, controller->base);
        struct budget budget =
            billing_budget(&controller->billing, settings, limit, highest_base, now_ns);
        switched = loads_fit(loads, controller->base, budget, is_settled, now_ns);
        controller->target = budget.target;
    }
    if (switched)
        controller->settled_ns = now_ns + settings->settle_s * NS_PER_S;
    double running = loads_running(loads);
    if (running < controller->running)
        controller->shed_ns = controller->settled_ns;
    controller->running = running;
    for (size_t i = 0; i < loads.count; i++)
        block_set_value(loads.instances[i],
                        ((const struct load *)loads.instances[i]->state)->is_on);

    double least = controller->base + loads_overdue(loads);
    block_set_value(instance->members[PART_BLIND], is_blind);
    block_set_value(instance->members[PART_OVERLOADED],
                    !is_blind && (least > limit || billing_forecast(&controller->billing, settings,
                                                                    least, now_ns) > limit));
    block_set_value(instance, isnan(controller->power) || isnan(controller->base)
                                  ? NAN
                                  : billing_forecast(&controller->billing, settings,
                                                     estimate_power(controller), now_ns));
}

static void control(struct block_instance *instance, const struct block_inputs *in)
{
    const struct demand_settings *settings = instance->point->settings;
    struct controller *controller = instance->state;
    struct loads loads = gather_loads(instance, in->now_ns);
    if (!controller->stepped_ns)
        *controller =
            (struct controller){.stepped_ns = in->now_ns, .sync = NAN, .base = NAN, .power = NAN};
    bool has_ended = false;
    if (controller->was_restarted || in->now_ns - controller->stepped_ns > STEP_MAX_S * NS_PER_S)
        has_ended = resume(controller, loads, in->now_ns);
    /* If a reload changed a load's size, adjust the base so that the total stays the same. */
    double running = loads_running(loads);
    controller->base += controller->running - running;
    controller->running = running;
    take_reading(controller, settings, in, running);
    if (controller->billing.interval_ns != settings->interval_s * NS_PER_S)
        billing_begin(&controller->billing, settings, in);

    uint16_t sync_crc = crc_of(settings->sync.text);
    bool has_sync = controller->sync_crc == sync_crc && in->inputs[DEMAND_SYNC] > controller->sync;
    has_ended |= billing_advance(&controller->billing, settings, in, has_sync);
    double billed = billing_demand(&controller->billing, settings);
    controller->sync = in->inputs[DEMAND_SYNC];
    controller->sync_crc = sync_crc;
    block_set_value(instance->members[PART_BILLED], billed);
    keep_peak(instance->members, has_ended ? billed : NAN, in->wall_ns);
    decide(instance, loads, in->inputs[DEMAND_LIMIT], in->now_ns);
    instance->again_ns = in->now_ns + NS_PER_S - in->wall_ns % NS_PER_S;
}

/* The loads have no value until the next step, so that a circle never shows an old one. */
static void note_restart(struct block_instance *instance, const struct block_gap *gap)
{
    struct controller *controller = instance->state;
    controller->was_restarted = true;
    for (size_t i = 0; i < instance->member_count; i++) {
        if (is_load(instance->members[i]))
            instance->members[i]->value = NAN;
    }
}

static void describe(const struct block_instance *instance, int64_t now_ns, char *text, size_t size)
{
    const struct controller *controller = instance->state;
    if (!controller->stepped_ns || isnan(controller->power))
        str_append(text, size, "the meter gives no good reading");
    else if (isnan(controller->base))
        str_append(text, size, "it is waiting for the meter's first pulses");
    else if (!isnan(controller->target))
        str_append(
            text, size,
            "the interval ends in %.0f s and may have a mean of %.4g kW; %.4g kW cannot be shed",
            fmax(to_seconds(controller->billing.end_ns - now_ns), 0), controller->target,
            controller->base);
}

const struct block demand_block = {.evaluate = control,
                                   .resume = note_restart,
                                   .describe = describe,
                                   .waits_for_inputs = true,
                                   .delays = true,
                                   .state_size = sizeof(struct controller)};
