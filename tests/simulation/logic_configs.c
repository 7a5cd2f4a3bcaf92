/* Interlocks, controls, pulses and variables at random, as the config's model has them. */
#include "world.h"

extern const struct adapter calc_adapter;

static const char *const signal_names[SIGNALS] = {"0",      "variable0", "variable1",
                                                  "input0", "input1",    "input2"};

static const char *const calc_names[PINS] = {"A", "B", "C", "D", "E", "F",
                                             "G", "H", "I", "J", "K", "L"};

static int any_signal(void)
{
    return FIRST_VARIABLE + random_below(SIGNALS - FIRST_VARIABLE);
}

void logic_choose(struct sim_config *sim, int name)
{
    struct logic *logic = &sim->logic[name];
    int kind = random_below(100);
    *logic = (struct logic){.opposed = chance(45)};
    logic->interlock = chance(30) ? any_signal() : NO_SIGNAL;
    logic->by_calc = chance(30);
    logic->keep = chance(40);
    logic->control = kind < 20 ? any_signal() : NO_SIGNAL;
    logic->pulse_ms = kind >= 75 ? 60 + 240 * random_below(3) : 0;
    logic->edge = chance(50);
    sim->logic[name ^ 1].opposed = logic->opposed;
}

/* Also takes out the keys that the config would refuse beside logic. */
void logic_lay_out(struct sim_config *sim)
{
    bool is_used[PINS] = {0};
    EACH(struct spec, spec, sim->pins, PINS)
    is_used[spec->name] |= spec->used;
    EACH(struct spec, spec, sim->pins, PINS)
    {
        if (!sim->has_logic)
            continue;
        spec->logic = sim->logic[spec->name];
        spec->logic.opposed &= is_used[spec->name ^ 1];
        spec->hold &= !has_logic(spec);
        spec->restore &= !spec->logic.control && !spec->logic.pulse_ms;
        if (spec->logic.opposed && spec->safe) {
            spec->initial = spec->initial == spec->safe ? 0 : spec->initial;
            spec->safe = 0;
        }
    }
}

static struct formula formula_of(const char *text)
{
    return (struct formula){text, "plan", true};
}

static const char *add_calc(struct config *config, struct hardware_id *hardware_ids,
                            const char *name, const char *text)
{
    struct arena *arena = &config->arena;
    struct formula expression = formula_of(text);
    struct point_config *calc = &config->points[config->point_count];
    *calc = (struct point_config){.name = name,
                                  .origin = arena_format(arena, "plan"),
                                  .adapter = &calc_adapter,
                                  .driver = calc_adapter.driver,
                                  .settings = arena_copy(arena, &expression, sizeof expression),
                                  .kind = POINT_LOGIC,
                                  .source = NO_POINT,
                                  .min = -INFINITY,
                                  .max = INFINITY,
                                  .wire_break = WIRE_BREAK_OFF,
                                  .output = &no_output_keys};
    hardware_ids[config->point_count++] = (struct hardware_id){"", calc->name, ""};
    return calc->name;
}

static void describe_output(const struct spec *spec, struct point_config *point,
                            struct config *config, struct hardware_id *hardware_ids)
{
    const struct logic *logic = &spec->logic;
    struct arena *arena = &config->arena;
    struct output_config *keys = arena_copy(arena, point->output, sizeof *keys);
    point->output = keys;
    const char *interlock = signal_names[logic->interlock];
    if (logic->opposed)
        interlock = arena_format(arena, logic->interlock ? "%c || %s" : "%c",
                                 'a' + (spec->name ^ 1), interlock);
    if (has_interlock(spec))
        keys->interlock = formula_of(
            logic->by_calc ? add_calc(config, hardware_ids, calc_names[spec->name], interlock)
                           : interlock);
    if (logic->control) {
        keys->control = formula_of(arena_format(arena, spec->scale > 1 ? "%s * %d" : "%s",
                                                signal_names[logic->control], spec->scale));
        point->access = ACCESS_READ;
    }
    keys->interlocked_write = logic->keep ? INTERLOCKED_KEEP : INTERLOCKED_REFUSE;
    keys->pulse_ms = logic->pulse_ms;
    keys->pulse_start = logic->pulse_ms && logic->edge ? PULSE_ON_EDGE : PULSE_ON_LEVEL;
}

void logic_describe(const struct sim_config *sim, struct config *config,
                    struct hardware_id *hardware_ids)
{
    for (int i = 0; i < sim->output_count; i++)
        describe_output(&sim->pins[sim->slots[i].index], &config->points[i], config, hardware_ids);
}
