/* The `gpio` adapter: its keys, and which keys and driver each mode has. */
#include <math.h>
#include <string.h>

#include "adapters/gpio/drivers.h"
#include "adapters/gpio/meter.h"

enum mode {
    MODE_INPUT,
    MODE_OUTPUT,
    MODE_COUNTER,
    MODE_RATE,
    MODE_DEMAND,
};

static const char *const mode_words[] = {"input", "output", "counter", "rate", "demand", NULL};
static const char *const edge_words[] = {"rising", "falling", "both", NULL};

static const struct key keys[] = {
    {KEY(struct gpio_settings, mode, KEY_WORD), .words = mode_words},
    {KEY(struct gpio_settings, output, KEY_BOOL)},
    {KEY_AS("line", struct gpio_settings, pin.line, KEY_LABEL)},
    {KEY_AS("chip", struct gpio_settings, pin.chip, KEY_LABEL)},
    {KEY_AS("active_low", struct gpio_settings, pin.active_low, KEY_BOOL)},
    {KEY_AS("bias", struct gpio_settings, pin.bias, KEY_WORD), .words = gpio_bias_names},
    {KEY(struct gpio_settings, debounce_ms, KEY_NUMBER), .min = 0, .max = 60000},
    {KEY(struct gpio_settings, edge, KEY_WORD), .words = edge_words},
    {KEY(struct gpio_settings, counter, KEY_TEXT), .min = 1, .max = 80},
    {KEY(struct gpio_settings, timeout_s, KEY_INTEGER), .min = 1, .max = 86400},
    {KEY(struct gpio_settings, window_s, KEY_INTEGER), .min = 1, .max = 86400},
    {KEY(struct gpio_settings, update_s, KEY_INTEGER), .min = 1, .max = 86400},
    {0},
};

static const struct {
    const struct driver *driver;
    enum point_kind kind;
    const char *const *keys;
} modes[] = {
    [MODE_INPUT] = {&gpio_input_driver, POINT_INPUT,
                    KEYS("mode", "output", "line", "chip", "active_low", "bias", "debounce_ms")},
    [MODE_OUTPUT] = {&gpio_output_driver, POINT_OUTPUT,
                     KEYS("mode", "output", "line", "chip", "active_low")},
    [MODE_COUNTER] = {&gpio_counter_driver, POINT_COUNTER,
                      KEYS("mode", "line", "chip", "active_low", "bias", "debounce_ms", "edge")},
    [MODE_RATE] = {&gpio_rate_driver, POINT_INPUT, KEYS("mode", "counter", "timeout_s")},
    [MODE_DEMAND] = {&gpio_demand_driver, POINT_INPUT,
                     KEYS("mode", "counter", "window_s", "update_s")},
};

static bool check_keys(struct section *section, int mode)
{
    bool good = true;
    for (const struct key *key = keys; key->name; key++) {
        if (section_has(section, key->name) && word_index(modes[mode].keys, key->name) == UNSET)
            good = section_fail(section, key->name, "does not apply with mode = \"%s\"",
                                mode_words[mode]);
    }
    return good;
}

static bool configure_meter(struct section *section, struct point_config *point, unsigned index)
{
    struct gpio_settings *settings = point->settings;
    if (!settings->counter)
        return section_fail(section, "counter",
                            "is missing; it must name a point with mode = \"counter\"");
    if (settings->window_s % settings->update_s != 0 ||
        settings->window_s / settings->update_s > DEMAND_STEPS_MAX)
        return section_fail(section, "window_s", "%d must be 1 to %d times update_s, which is %d",
                            settings->window_s, DEMAND_STEPS_MAX, settings->update_s);
    point->device = "meters";
    point->channel = arena_format(section->arena, "meter %s", point->name);
    const char *name = adapter_next_channel(section, "counter", settings->counter, index);
    adapter_want_source(section, point,
                        (struct wanted_source){name, "counter", .kind = POINT_COUNTER});
    return name != NULL;
}

static bool configure_line(struct section *section, struct point_config *point, unsigned index)
{
    struct gpio_spec *pin = &((struct gpio_settings *)point->settings)->pin;
    if (!pin->line)
        return section_fail(section, "line", "is missing; it must be a line's name or number");
    pin->line = adapter_next_channel(section, "line", pin->line, index);
    if (!pin->line || !section_check_pin(section, "line", pin->line, pin->chip))
        return false;
    point->channel = gpio_channel(section->arena, pin->chip, pin->line);
    point->line = pin->chip ? NULL : pin->line;
    point->device = pin->chip ? pin->chip : pin->line;
    point->exchange = point->kind == POINT_INPUT ? "the inputs" : NULL;
    return true;
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct gpio_settings *settings = point->settings;
    if (settings->mode == UNSET)
        settings->mode = settings->output ? MODE_OUTPUT : MODE_INPUT;
    if (section_has(section, "output") && settings->output != (settings->mode == MODE_OUTPUT))
        return section_fail(section, "output", "contradicts `mode`; give one of them");
    if (!check_keys(section, settings->mode))
        return false;

    settings->output = settings->mode == MODE_OUTPUT;
    point->driver = modes[settings->mode].driver;
    point->kind = modes[settings->mode].kind;
    point->resolution = settings->mode >= MODE_RATE ? RESOLUTION_UNKNOWN : RESOLUTION_INTEGER;
    return settings->mode >= MODE_RATE ? configure_meter(section, point, index)
                                       : configure_line(section, point, index);
}

static void locate(const struct point_config *point, struct hardware_id *id, struct arena *arena)
{
    const struct gpio_spec *pin = &((const struct gpio_settings *)point->settings)->pin;
    struct gpio_address address;
    struct error absent;
    if (!pin->line)
        return;
    if (gpio_locate(pin, &address, &absent)) {
        id->device = arena_format(arena, "%s", basename(address.path));
        id->hardware = arena_format(arena, "line %u of %s", address.offset, id->device);
    } else if (point->kind == POINT_OUTPUT && !pin->chip) {
        id->device = "GPIO lines not yet found"; /* they may turn out to share a chip */
    }
    id->group = "chip";
    /* A counter gets a worker of its own, so that its edges never wait for other lines. */
    if (point->kind == POINT_COUNTER)
        id->device = id->hardware;
}

const struct adapter gpio_adapter = {
    .name = "gpio",
    .keys = keys,
    .defaults =
        &(const struct gpio_settings){
            .mode = UNSET, .timeout_s = 60, .window_s = 900, .update_s = 300},
    .settings_size = sizeof(struct gpio_settings),
    .configure = configure,
    .locate = locate,
    .survey = gpio_survey,
};
