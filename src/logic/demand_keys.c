/* The keys of a demand controller and of its loads. */
#include <math.h>

#include "logic/demand.h"
#include "util/clock.h"
#include "util/str.h"

#define S_PER_DAY 86400

static const struct key keys[] = {
    {KEY(struct demand_settings, limit, KEY_FORMULA), .max = 1e30, .required = true},
    {KEY(struct demand_settings, power, KEY_FORMULA)},
    {KEY(struct demand_settings, sync, KEY_FORMULA)},
    {KEY(struct demand_settings, counter, KEY_TEXT), .min = 1, .max = 80},
    {KEY(struct demand_settings, kwh_per_pulse, KEY_NUMBER), .min = 1e-9, .max = 1e6},
    {KEY(struct demand_settings, timeout_s, KEY_INTEGER), .min = 0, .max = S_PER_DAY},
    {KEY(struct demand_settings, interval_s, KEY_INTEGER), .min = 1, .max = S_PER_DAY},
    {KEY(struct demand_settings, intervals, KEY_INTEGER), .min = 1, .max = DEMAND_INTERVALS_MAX},
    {KEY(struct demand_settings, margin_percent, KEY_NUMBER), .min = 0, .max = 50},
    {KEY(struct demand_settings, settle_s, KEY_INTEGER), .min = 0, .max = 600},
    {0},
};

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    const struct demand_settings *settings = point->settings;
    block_configure(section, point, index);
    if (!section_has(section, "unit"))
        point->unit = "kW";
    if (settings->counter)
        adapter_want_source(
            section, point,
            (struct wanted_source){settings->counter, "counter", .kind = POINT_COUNTER});
    if (!settings->counter == !settings->power.text)
        return section_fail(
            section, "power",
            "give either `power`, in kW, or `counter`, the point that counts the meter's pulses");
    if (settings->counter && isnan(settings->kwh_per_pulse))
        return section_fail(section, "kwh_per_pulse", "is missing; `counter` needs it");
    if (!settings->sync.text && S_PER_DAY % settings->interval_s != 0)
        return section_fail(section, "interval_s", "must divide a day, to follow the clock");
    return section_forbid(section, KEYS("count"), "does not apply to a demand controller") &&
           (settings->counter || section_forbid(section, KEYS("kwh_per_pulse", "timeout_s"),
                                                "applies only with `counter`"));
}

static void describe_billed(const struct block_instance *instance, int64_t now_ns, char *text,
                            size_t size)
{
    if (!instance->is_good)
        str_append(text, size, "it has no value until all its intervals have been measured whole");
}

static const struct driver billed = {.block = &(const struct block){.describe = describe_billed}};
static const struct driver flag = {.unit_range = true, .block = &(const struct block){0}};
static const struct driver record = {
    .block = &(const struct block){.write_mode = BLOCK_WRITE_RESETS, .retention = RETAIN_COUNT}};

static const struct subpoint parts[DEMAND_PARTS + 1] = {
    [PART_BILLED] = {"billed", NULL, &billed},     [PART_PEAK] = {"peak", NULL, &record},
    [PART_PEAK_TIME] = {"peak_time", "", &record}, [PART_BLIND] = {"blind", "", &flag},
    [PART_OVERLOADED] = {"overloaded", "", &flag},
};

const struct adapter demand_adapter = {
    .name = "demand",
    .keys = keys,
    .defaults = &(const struct demand_settings){.kwh_per_pulse = NAN,
                                                .timeout_s = 300,
                                                .interval_s = 300,
                                                .intervals = 3,
                                                .margin_percent = 2,
                                                .settle_s = 5},
    .settings_size = sizeof(struct demand_settings),
    .driver = &(const struct driver){.block = &demand_block},
    .configure = configure,
    .parts = parts,
};

static const struct key load_keys[] = {
    {KEY(struct load_settings, controller, KEY_TEXT), .min = 1, .max = 64, .required = true},
    {KEY(struct load_settings, priority, KEY_INTEGER), .min = 0, .max = 1000000, .required = true},
    {KEY_AS("size_kw", struct load_settings, size, KEY_NUMBER), .min = 1e-6, .max = 1e9,
     .required = true},
    {KEY(struct load_settings, min_on_s, KEY_INTEGER), .min = 0, .max = S_PER_DAY},
    {KEY(struct load_settings, min_off_s, KEY_INTEGER), .min = 0, .max = S_PER_DAY},
    {KEY(struct load_settings, max_off_s, KEY_INTEGER), .min = 0, .max = 31 * S_PER_DAY},
    {KEY(struct load_settings, no_reading, KEY_WORD), .words = KEYS("off", "on", "hold")},
    {0},
};

static bool configure_load(struct section *section, struct point_config *point, unsigned index)
{
    const struct load_settings *settings = point->settings;
    block_configure(section, point, index);
    adapter_want_source(
        section, point,
        (struct wanted_source){settings->controller, "controller", UNSET, demand_adapter.name});
    return !settings->max_off_s || settings->max_off_s >= settings->min_off_s ||
           section_fail(section, "max_off_s", "must not be less than `min_off_s`, which is %d",
                        settings->min_off_s);
}

static void describe_load(const struct block_instance *instance, int64_t now_ns, char *text,
                          size_t size)
{
    static const char *const reasons[] = {
        [OFF_MINIMUM_TIME] = "`min_off_s` is not over",
        [OFF_NOT_ITS_TURN] = "loads come back one at a time, by their priority",
        [OFF_NO_ROOM] = "there is no room for it under the limit",
        [OFF_BLIND] = "the controller is blind",
    };
    const struct load *load = instance->state;
    if (load->is_initialised)
        str_append(text, size, "%s for %.0f s%s", load->is_on ? "on" : "off",
                   to_seconds(now_ns - load->since_ns),
                   load->is_overdue ? ", because of `max_off_s`" : "");
    if (!load->is_on && load->off_reason != OFF_UNEXPLAINED)
        str_append(text, size, ": %s", reasons[load->off_reason]);
}

const struct adapter load_adapter = {
    .name = "load",
    .keys = load_keys,
    .defaults = &(const struct load_settings){.min_on_s = 60, .min_off_s = 60},
    .settings_size = sizeof(struct load_settings),
    .driver =
        &(const struct driver){.unit_range = true,
                               .block = &(const struct block){.describe = describe_load,
                                                              .state_size = sizeof(struct load)}},
    .configure = configure_load,
};
