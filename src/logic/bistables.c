/* Blocks that stay as they are until a condition flips them: hysteresis and the latch. */
#include <math.h>

#include "logic/block.h"
#include "util/str.h"

struct band {
    struct formula input;
    struct formula on_below;
    struct formula off_above;
    struct formula on_above;
    struct formula off_below;
};

static const struct key band_keys[] = {
    {KEY(struct band, input, KEY_FORMULA), .required = true},
    {KEY(struct band, on_below, KEY_FORMULA)},
    {KEY(struct band, off_above, KEY_FORMULA)},
    {KEY(struct band, on_above, KEY_FORMULA)},
    {KEY(struct band, off_below, KEY_FORMULA)},
    {0},
};

/* The keys fix the direction, so that a wrong set point cannot turn heating into cooling. */
static void compare(struct block_instance *instance, const struct block_inputs *in)
{
    bool heats = ((const struct band *)instance->point->settings)->on_below.text != NULL;
    const double *limits = in->inputs + (heats ? 1 : 3);
    double direction = heats ? -1 : 1;
    double past_on = (in->inputs[0] - limits[0]) * direction;
    double past_off = (limits[1] - in->inputs[0]) * direction;
    if (past_off > 0)
        instance->value = 0;
    if (isnan(past_on) || isnan(past_off))
        block_set_value(instance, NAN);
    else
        block_set_value(instance, past_off <= 0 && (past_on > 0 || instance->value == 1));
}

static bool configure_band(struct section *section, struct point_config *point, unsigned index)
{
    const struct band *band = point->settings;
    bool heats = band->on_below.text && band->off_above.text && !band->on_above.text &&
                 !band->off_below.text;
    bool cools = band->on_above.text && band->off_below.text && !band->on_below.text &&
                 !band->off_above.text;
    if (!heats && !cools)
        return section_fail(section, NULL,
                            "it needs `on_below` and `off_above`, as for heating, or else "
                            "`on_above` and `off_below`, as for cooling");
    double low;
    double high;
    if (str_to_number((heats ? band->on_below : band->off_below).text, &low) &&
        str_to_number((heats ? band->off_above : band->on_above).text, &high) && low > high)
        return section_fail(section, heats ? "on_below" : "off_below",
                            "%g must not be higher than `%s`, which is %g", low,
                            heats ? "off_above" : "on_above", high);
    return block_configure(section, point, index);
}

const struct adapter hysteresis_adapter = {
    .name = "hysteresis",
    .keys = band_keys,
    .defaults = &(const struct band){0},
    .settings_size = sizeof(struct band),
    .driver = &(const struct driver){.unit_range = true,
                                     .block = &(const struct block){.evaluate = compare}},
    .configure = configure_band,
};

enum priority {
    SET_WINS,
    RESET_WINS,
};

struct latch {
    struct formula set;
    struct formula reset;
    int wins;
};

static const struct key latch_keys[] = {
    {KEY(struct latch, set, KEY_FORMULA), .required = true},
    {KEY(struct latch, reset, KEY_FORMULA)},
    {KEY(struct latch, wins, KEY_WORD), .words = KEYS("set", "reset")},
    {0},
};

/* A key acts if it is true whatever the bad points are, unless the winning key may be true too. */
static void evaluate_latch(struct block_instance *instance, const struct block_inputs *in)
{
    bool set_wins = ((const struct latch *)instance->point->settings)->wins == SET_WINS;
    double winner = in->truths[set_wins ? 0 : 1];
    double loser = in->truths[set_wins ? 1 : 0];
    bool acts = winner == 1 || (winner == 0 && loser == 1);
    block_set_value(instance, acts ? (winner == 1) == set_wins : instance->value == 1);
    instance->is_lost &= !acts;
    instance->is_good = !isunordered(in->inputs[0], in->inputs[1]);
    instance->wants_saving = true;
}

const struct adapter latch_adapter = {
    .name = "latch",
    .keys = latch_keys,
    .defaults = &(const struct latch){.reset = {.text = "false"}},
    .settings_size = sizeof(struct latch),
    .driver = &(const struct driver){.unit_range = true,
                                     .accepts = block_accepts_state,
                                     .block = &(const struct block){.evaluate = evaluate_latch,
                                                                    .outlasts_input = true,
                                                                    .write_mode = BLOCK_WRITE_SETS,
                                                                    .retention = RETAIN_OUTPUT}},
    .configure = block_configure,
};
