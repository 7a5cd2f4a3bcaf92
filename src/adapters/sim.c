/*
 * The `sim` adapter: points with no hardware. They are constants, waveforms, outputs, and inputs
 * that follow another point.
 */
#include <math.h>

#include "model/adapter.h"
#include "util/clock.h"
#include "util/str.h"

enum wave {
    WAVE_SINE,
    WAVE_TRIANGLE,
    WAVE_RAMP,
    WAVE_SQUARE,
};

struct settings {
    double value;
    bool output;
    int wave;
    int cycle_ms;
    const char *follow;
    const char *legend;
};

static const char *const wave_words[] = {"sine", "triangle", "ramp", "square", NULL};

static const struct key keys[] = {
    {KEY(struct settings, value, KEY_NUMBER), .min = -1e30, .max = 1e30},
    {KEY(struct settings, output, KEY_BOOL)},
    {KEY(struct settings, wave, KEY_WORD), .words = wave_words},
    {KEY(struct settings, cycle_ms, KEY_INTEGER), .min = 1, .max = 86400000},
    {KEY(struct settings, follow, KEY_TEXT), .min = 1, .max = 80},
    {KEY(struct settings, legend, KEY_TEXT), .min = 1, .max = 899},
    {0},
};

static bool read_constant(void *handle, const struct point_config *point, struct sample *sample,
                          struct error *error)
{
    sample->raw = ((const struct settings *)point->settings)->value;
    return true;
}

/* The wave's height from 0 to 1, at a phase from 0 to 1. */
static double wave_height(enum wave wave, double phase)
{
    switch (wave) {
    case WAVE_SINE:
        return (1 - cos(2 * M_PI * phase)) / 2;
    case WAVE_TRIANGLE:
        return 1 - fabs(2 * phase - 1);
    case WAVE_RAMP:
        return phase;
    case WAVE_SQUARE:
        break;
    }
    return phase >= 0.5;
}

static bool read_wave(void *handle, const struct point_config *point, struct sample *sample,
                      struct error *error)
{
    const struct settings *settings = point->settings;
    const struct pairs *curve = &point->curve;
    double low = curve->count ? curve->items[0].x : point->min;
    double high = curve->count ? curve->items[curve->count - 1].x : point->max;
    int64_t cycle_ns = settings->cycle_ms * NS_PER_MS;
    double phase = (double)(sample->now_ns % cycle_ns) / (double)cycle_ns;
    sample->raw = low + (high - low) * wave_height((enum wave)settings->wave, phase);
    return true;
}

static bool read_follower(void *handle, const struct point_config *point, struct sample *sample,
                          struct error *error)
{
    sample->raw = sample->source->value;
    return sample->source->good ||
           fail(error, "\"%s\" has no value to follow", point->wanted_source->name);
}

static void write_output(struct io_request *ios, size_t count)
{
    for (size_t i = 0; i < count; i++)
        io_finish(&ios[i], true); /* the process image holds the value, and there is no hardware */
}

static void legend(const struct point_config *point, char *text, size_t size)
{
    const struct settings *settings = point->settings;
    str_append(text, size, "%s", settings->legend ? settings->legend : "");
}

static const struct driver constant_driver = {.read = read_constant, .legend = legend};
static const struct driver wave_driver = {.period_ms = 100, .read = read_wave, .legend = legend};
static const struct driver follower_driver = {
    .period_ms = 20, .read = read_follower, .legend = legend};
static const struct driver output_driver = {.write = write_output, .legend = legend};

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    const struct settings *settings = point->settings;
    bool has_wave = settings->wave != UNSET;
    if (section_has(section, "value") + settings->output + has_wave + !!settings->follow > 1)
        return section_fail(section, NULL,
                            "a sim point takes one of `value`, `wave`, `follow` and `output`");
    if (has_wave && !section_has(section, "min") && !section_has(section, "curve"))
        return section_fail(section, "wave", "needs `min` and `max` to move between");
    if (!has_wave && section_has(section, "cycle_ms"))
        return section_fail(section, "cycle_ms", "needs `wave`");

    point->device = "sim";
    point->access = ACCESS_FORCE;
    point->channel = arena_format(section->arena, "sim %s", point->name);
    point->driver = has_wave ? &wave_driver : &constant_driver;
    point->exchange = has_wave || settings->follow
                          ? arena_format(section->arena, "signals every %d ms", point->period_ms)
                          : "constants";
    if (settings->output) {
        point->kind = POINT_OUTPUT;
        point->exchange = NULL;
        point->driver = &output_driver;
    } else if (settings->follow) {
        point->driver = &follower_driver;
        const char *name = adapter_next_channel(section, "follow", settings->follow, index);
        adapter_want_source(section, point, (struct wanted_source){name, "follow", .kind = UNSET});
        return name != NULL;
    }
    return true;
}

/* With no hardware in the way, any number of outputs change in one operation. */
static void locate(const struct point_config *point, struct hardware_id *id, struct arena *arena)
{
    id->group = "all";
}

const struct adapter sim_adapter = {
    .name = "sim",
    .keys = keys,
    .defaults = &(const struct settings){.wave = UNSET, .cycle_ms = 10000},
    .settings_size = sizeof(struct settings),
    .configure = configure,
    .locate = locate,
};
