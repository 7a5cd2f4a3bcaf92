/* Configs at random, and edits of them. */
#include <stdlib.h>

#include "util/str.h"
#include "world.h"

struct settings {
    int variant;
    struct slot slot;
};

static const struct key keys[] = {{KEY(struct settings, variant, KEY_INTEGER)}, {0}};

static bool never_called(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    abort();
}

extern const struct adapter variable_adapter;

const struct driver simulated_driver = {.read = never_called};
static const struct adapter adapter = {.name = "simulated", .keys = keys};
static const struct device_config shared = {.name = "device", .fingerprint = "", .call_ms = 500};

static const char *const names[][PINS] = {
    [SLOT_OUTPUT] = {"a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"},
    [SLOT_SETTING] = {"setting0", "setting1", "setting2"},
    [SLOT_COMMAND] = {"command0", "command1", "command2"},
    [SLOT_INPUT] = {"input0", "input1", "input2"},
    [SLOT_VARIABLE] = {"variable0", "variable1"},
};
static const char *const pin_names[] = {"pin 0", "pin 1", "pin 2", "pin 3", "pin 4",  "pin 5",
                                        "pin 6", "pin 7", "pin 8", "pin 9", "pin 10", "pin 11"};
static const char *const device_names[] = {"device 0", "device 1", "device 2"};

struct slot slot_of_point(const struct point_config *point)
{
    return ((const struct settings *)point->settings)->slot;
}

struct slot slot_of_channel(const char *channel)
{
    for (int index = 0; index < PINS; index++) {
        if (str_equal(channel, pin_names[index]))
            return (struct slot){SLOT_OUTPUT, index};
        for (size_t kind = 0; kind < LENGTH(names); kind++) {
            if (str_equal(channel, names[kind][index]))
                return (struct slot){(enum slot_kind)kind, index};
        }
    }
    abort();
}

bool pins_share_group(int a, int b)
{
    return a / PINS_EACH == b / PINS_EACH && world.devices[a / PINS_EACH].grouped &&
           a % PINS_EACH < PINS_EACH - 1 && b % PINS_EACH < PINS_EACH - 1;
}

static void choose_keys(struct spec *spec)
{
    spec->hold = chance(15);
    spec->restore = chance(30);
    spec->safe = chance(70) ? 0 : 1 + random_below(3);
    spec->initial = chance(75) ? spec->safe : random_below(RAW_MAX);
    spec->slew_per_s = chance(20) ? 300 + 300 * random_below(2) : 0;
    spec->scale = 1 + random_below(2);
}

static void choose_times(struct sim_config *sim)
{
    sim->watchdog_ms = chance(15) ? 0 : 200 + 200 * random_below(6);
    sim->timeout_ms = chance(70) ? 300 : 1500;
    sim->fed_by = chance(65) ? 7 : 1U + (unsigned)random_below(7);
}

void sim_config_lay_out(struct sim_config *sim)
{
    logic_lay_out(sim);
    sim->slot_count = 0;
    for (int name = 0; name < PINS; name++) {
        for (int pin = 0; pin < PINS; pin++) {
            if (!sim->pins[pin].used || sim->pins[pin].name != name)
                continue;
            sim->addresses[pin] = (size_t)sim->slot_count;
            sim->slots[sim->slot_count++] = (struct slot){SLOT_OUTPUT, pin};
        }
    }
    sim->output_count = sim->slot_count;
    for (int i = 0; sim->has_logic && i < VARIABLES; i++)
        sim->slots[sim->slot_count++] = (struct slot){SLOT_VARIABLE, i};
    for (int i = 0; i < 2 * DEVICES; i++)
        sim->slots[sim->slot_count++] =
            (struct slot){i < DEVICES ? SLOT_SETTING : SLOT_COMMAND, i % DEVICES};
    for (int i = 0; i < DEVICES; i++)
        sim->slots[sim->slot_count++] = (struct slot){SLOT_INPUT, i};
}

struct sim_config sim_config_random(void)
{
    struct sim_config sim = {.has_logic = chance(50)};
    int share = 25 + random_below(60);
    for (int pin = 0; pin < PINS; pin++) {
        sim.pins[pin] = (struct spec){.used = chance(share), .name = pin};
        choose_keys(&sim.pins[pin]);
        logic_choose(&sim, pin);
    }
    choose_times(&sim);
    sim_config_lay_out(&sim);
    return sim;
}

static void edit(struct sim_config *sim)
{
    struct spec *spec = &sim->pins[random_below(PINS)];
    struct spec *other = &sim->pins[random_below(PINS)];
    struct spec before = *spec;
    switch (random_below(sim->has_logic ? 9 : 7)) {
    case 0:
    case 1:
        spec->used = !spec->used;
        break;
    case 2: /* the output moves to another pin */
        *spec = *other;
        *other = before;
        break;
    case 3:
        spec->name = other->name;
        other->name = before.name;
        break;
    case 4:
        choose_keys(spec);
        break;
    case 5:
        spec->variant++;
        break;
    case 6:
        choose_times(sim);
        break;
    default:
        logic_choose(sim, spec->name);
    }
}

struct sim_config sim_config_edited(struct sim_config sim)
{
    for (int edits = random_below(6); edits > 0; edits--)
        edit(&sim);
    sim_config_lay_out(&sim);
    return sim;
}

static void describe_output(struct point_config *point, const struct spec *spec,
                            struct arena *arena)
{
    struct pair ends[] = {{0, 0, NULL}, {RAW_MAX, RAW_MAX * spec->scale, NULL}};
    point->name = names[SLOT_OUTPUT][spec->name];
    point->curve = (struct pairs){arena_copy(arena, ends, sizeof ends), LENGTH(ends)};
    point->max = RAW_MAX * spec->scale;
    point->initial = spec->initial * spec->scale;
    struct output_config output = {
        .failsafe = {spec->hold ? FAILSAFE_HOLD : UNSET,
                     spec->hold ? NAN : (double)(spec->safe * spec->scale)},
        .slew_per_s = spec->slew_per_s * spec->scale};
    point->output = arena_copy(arena, &output, sizeof output);
    point->retention = spec->restore ? RETAIN_OUTPUT : RETAIN_NOTHING;
    /* So that a read shows the target of an output that is faulted too. */
    point->on_fault.word = ON_FAULT_LAST;
    ((struct settings *)point->settings)->variant = spec->variant;
}

static struct hardware_id describe_point(struct point_config *point, const struct sim_config *sim,
                                         struct slot slot, struct arena *arena)
{
    static const enum point_kind kinds[] = {POINT_OUTPUT, POINT_SETTING, POINT_COMMAND, POINT_INPUT,
                                            POINT_VARIABLE};
    static const int periods_ms[] = {OUTPUT_PERIOD_MS, 5000, 0, INPUT_PERIOD_MS, 0};
    bool output = slot.kind == SLOT_OUTPUT;
    int device = output ? slot.index / PINS_EACH : slot.index;
    *point = (struct point_config){
        .name = names[slot.kind][slot.index],
        .origin = arena_format(arena, "plan"),
        .device_config = world.devices[device].readable ? &shared : NULL,
        .adapter = &adapter,
        .driver = &simulated_driver,
        .settings = arena_copy(arena, &(struct settings){0, slot}, sizeof(struct settings)),
        .kind = kinds[slot.kind],
        .access = slot.kind == SLOT_INPUT ? ACCESS_READ : ACCESS_WRITE,
        .device = device_names[device],
        .channel = output ? pin_names[slot.index] : names[slot.kind][slot.index],
        .source = NO_POINT,
        .max = UINT16_MAX,
        .period_ms = periods_ms[slot.kind],
        .stale_ms = 3 * periods_ms[slot.kind] + 1000,
        .wire_break = WIRE_BREAK_OFF,
        .on_fault = {ON_FAULT_EXCEPTION, NAN},
        .output = &no_output_keys,
    };
    if (slot.kind == SLOT_VARIABLE)
        point->driver = variable_adapter.driver;
    if (output)
        describe_output(point, &sim->pins[slot.index], arena);
    return (struct hardware_id){point->device, point->channel,
                                output && pins_share_group(slot.index, slot.index) ? "group" : ""};
}

/* Only the rules for logic need more than the outputs' values. */
static void add_observed_registers(struct config *config, const struct sim_config *sim)
{
    static const enum field fields[] = {FIELD_VALUE, FIELD_STATUS, FIELD_RAW};
    struct register_table *table = &config->units[MAIN_UNIT].tables[TABLE_INPUT];
    table->registers = xcalloc(OBSERVED_FIELDS * config->point_count, sizeof *table->registers);
    for (size_t i = 0; i < OBSERVED_FIELDS * config->point_count; i++) {
        size_t address = i % config->point_count;
        enum slot_kind kind = sim->slots[address].kind;
        enum field field = fields[i / config->point_count];
        if (sim->has_logic ? kind == SLOT_SETTING || kind == SLOT_COMMAND
                           : kind != SLOT_OUTPUT || field != FIELD_VALUE)
            continue;
        table->registers[table->count++] = (struct register_config){
            .point_index = address,
            .point = &config->points[address],
            .address = 4 * (unsigned)(i / config->point_count * SLOTS_MAX + address),
            .type = TYPE_FLOAT64,
            .width = 4,
            .field = (int)field,
            .factor = 1,
            .min = -INFINITY,
            .max = INFINITY,
            .on_fault = {ON_FAULT_LAST, NAN},
        };
    }
}

struct config *sim_config_build(const struct sim_config *sim,
                                struct hardware_id hardware_ids[SLOTS_MAX])
{
    size_t count = (size_t)sim->slot_count;
    struct config *config = xcalloc(1, sizeof *config);
    struct register_config *rows = xcalloc(count, sizeof *rows);
    config->modbus = (struct modbus_config){.address = 5,
                                            .watchdog_ms = sim->watchdog_ms,
                                            .watchdog_fed_by = sim->fed_by,
                                            .write_timeout_ms = sim->timeout_ms};
    config->points = xcalloc(count + (size_t)sim->output_count, sizeof *config->points);
    config->point_count = count;
    config->units = arena_allocate(&config->arena, 1, sizeof *config->units);
    config->unit_count = 1;
    config->units[MAIN_UNIT].tables[TABLE_HOLDING] = (struct register_table){rows, count};
    for (size_t i = 0; i < count; i++) {
        struct slot slot = sim->slots[i];
        struct point_config *point = &config->points[i];
        hardware_ids[i] = describe_point(point, sim, slot, &config->arena);
        rows[i] = (struct register_config){
            .point_index = i,
            .address = (unsigned)i,
            .width = 1,
            .factor = slot.kind == SLOT_OUTPUT ? 1.0 / sim->pins[slot.index].scale : 1,
            .max = point->max,
            .writable = point->access == ACCESS_WRITE &&
                        !(slot.kind == SLOT_OUTPUT && sim->pins[slot.index].logic.control),
            .point = point,
            .on_fault = {UNSET, NAN},
        };
    }
    add_observed_registers(config, sim);
    logic_describe(sim, config, hardware_ids);
    return config;
}
