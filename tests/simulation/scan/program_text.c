/* A program as the text of a config, which the real loader reads. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "logic/dependencies.h"
#include "logic/starts.h"
#include "program.h"

static const struct {
    const char *adapter;
    const char *keys[KEYS_MAX];
    const char *reversed_keys[KEYS_MAX];
} kinds[] = {
    [KIND_INPUT] = {.adapter = "sim"},
    [KIND_OUTPUT] = {.adapter = "sim", {"control", "interlock"}},
    [KIND_VARIABLE] = {.adapter = "variable"},
    [KIND_CALC] = {.adapter = "calc", {"expression"}},
    [KIND_ON_DELAY] = {.adapter = "on_delay", {"input", "delay_s"}},
    [KIND_OFF_DELAY] = {.adapter = "off_delay", {"input", "delay_s"}},
    [KIND_MIN_TIMES] = {.adapter = "min_times", {"input", "min_on_s", "min_off_s"}},
    [KIND_HYSTERESIS] = {.adapter = "hysteresis",
                         {"input", "on_below", "off_above"},
                         {"input", "on_above", "off_below"}},
    [KIND_LATCH] = {.adapter = "latch", {"set", "reset"}},
    [KIND_TOTALISER] = {.adapter = "totaliser", {"input"}},
    [KIND_HOURS] = {.adapter = "hours", {"input"}},
    [KIND_PID] = {.adapter = "pid", {"input", "set_point", "manual"}},
    [KIND_DEMAND] = {.adapter = "demand", {"power", "limit"}},
    [KIND_LOAD] = {.adapter = "load"},
};

static char text[16384];
static size_t length;

static void put(const char *format, ...) PRINTF_LIKE(1);
static void put(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    length += (size_t)vsnprintf(text + length, sizeof text - length, format, arguments);
    va_end(arguments);
}

const char *program_name_of(int point)
{
    static const char *const names[PLACES] = {"in0",  "in1",  "in2",  "in3",  "out0", "out1",
                                              "out2", "out3", "var0", "var1", "b0",   "b1",
                                              "b2",   "b3",   "b4",   "b5",   "b6",   "b7"};
    return names[point];
}

/* Returns the term after it and its operands. */
static const struct term *put_term(const struct term *term)
{
    static const char *const operators[TERM_CHOICE + 1] = {
        [TERM_AND] = " && ", [TERM_OR] = " || ",     [TERM_ABOVE] = " > ",
        [TERM_PLUS] = " + ", [TERM_DIVIDED] = " / ", [TERM_CHOICE] = " ? "};
    const char *name = program_name_of(term->point);
    if (term->kind == TERM_NUMBER)
        put("%g", term->number);
    else if (term->kind == TERM_VALUE_OR)
        put("value_or(%s, %d)", name, (int)term->number);
    else if (term->kind < TERM_NOT)
        put(term->kind == TERM_GOOD ? "good(%s)" : "%s", name);
    if (term->kind < TERM_NOT)
        return term + 1;

    put(term->kind == TERM_NOT ? "(!" : "(");
    const struct term *next = put_term(term + 1);
    for (int i = 1; i < operand_count(term->kind); i++) {
        put("%s", i == 1 ? operators[term->kind] : " : ");
        next = put_term(next);
    }
    put(")");
    return next;
}

static void put_other_keys(int place)
{
    static const char *const no_reading_words[] = {"off", "on", "hold"};
    const struct program_point *point = &program.points[place];
    bool has_control = point->kind == KIND_OUTPUT && point->keys[CONTROL].count;
    if (point->kind == KIND_LATCH || point->kind == KIND_VARIABLE || point->kind == KIND_OUTPUT)
        put(" restore = %s;", point->restore ? "true" : "false");
    if (point->kind == KIND_VARIABLE || (point->kind == KIND_OUTPUT && !has_control))
        put(" initial = %d;", point->initial);
    switch (point->kind) {
    case KIND_INPUT:
        put(" period_ms = 400; stale_ms = %d;", STALE_MS);
        break;
    case KIND_OUTPUT:
        put(" output = true; min = 0; max = %d; period_ms = 1500; stale_ms = 600000; failsafe = 0;",
            VALUE_MAX);
        if (has_control) /* wiring at random makes many a likely slip */
            put(" meant = [\"control\", \"interlock\"];");
        else if (point->keys[INTERLOCK].count)
            put(" interlocked_write = \"refuse\";");
        break;
    case KIND_LATCH:
        put(" wins = \"%s\";", point->is_reversed ? "reset" : "set");
        break;
    case KIND_TOTALISER:
        put(" per = \"%s\";", point->is_reversed ? "minute" : "second");
        break;
    case KIND_PID:
        put(" kp = %g; ki = %g; min = 0; max = %d; step_ms = %d; action = \"%s\";", point->kp,
            point->ki, PID_MAX, PID_STEP_MS, point->is_reversed ? "cooling" : "heating");
        break;
    case KIND_DEMAND:
        put(" interval_s = 1; intervals = %d; settle_s = 0; meant = [\"power\"];",
            DEMAND_INTERVALS);
        break;
    case KIND_LOAD:
        put(" controller = \"%s\"; priority = %d; size_kw = 1; min_on_s = %d; min_off_s = %d;"
            " no_reading = \"%s\";",
            program_name_of(program.demand), place, point->min_on_s, point->min_off_s,
            no_reading_words[point->no_reading]);
        break;
    default:
        break;
    }
}

static void put_point(int place)
{
    const struct program_point *point = &program.points[place];
    const char *const *keys = point->is_reversed && kinds[point->kind].reversed_keys[0]
                                  ? kinds[point->kind].reversed_keys
                                  : kinds[point->kind].keys;
    size_t start = length;
    put("{ name = \"%s\"; adapter = \"%s\";", program_name_of(place), kinds[point->kind].adapter);
    for (int i = 0; i < KEYS_MAX; i++) {
        if (!point->keys[i].count)
            continue;
        put(" %s = \"", keys[i]);
        put_term(point->keys[i].terms);
        put("\";");
    }
    put_other_keys(place);
    trace("  %s", text + start);
    put(" },\n");
}

static void put_register(size_t offset, const char *name, const char *suffix, const char *on_fault)
{
    put("{ input = %zu; point = \"%s%s\"; type = \"float64\"; on_fault = \"%s\"; },\n", offset / 2,
        name, suffix, on_fault);
}

static void put_registers(void)
{
    for (int i = 0; i < program.count; i++)
        put_register(offsetof(struct registers, points) + (size_t)i * sizeof(double),
                     program_name_of(i), "",
                     program.points[i].kind == KIND_OUTPUT ? "last" : "nan");
    for (int i = 0; i < OUTPUTS; i++)
        put_register(offsetof(struct registers, probes) + (size_t)i * sizeof(double),
                     program_name_of(OUTPUTS_AT + i), "_seen", "nan");
    if (program.demand) {
        const char *name = program_name_of(program.demand);
        put_register(offsetof(struct registers, blind), name, ".blind", "nan");
        put_register(offsetof(struct registers, billed), name, ".billed", "nan");
        put_register(offsetof(struct registers, peak), name, ".peak", "nan");
    }
    for (int i = 0; i < program.holding_count; i++)
        put("{ holding = %d; point = \"%s\"; },\n", i, program_name_of(program.holding[i]));
    put("{ input = %zu; value = 0; }", sizeof(struct registers) / 2);
}

/* state_model.c checks these in the cases that are clear. */
static void take_directions(const struct config *config)
{
    struct starts *starts = starts_find(config);
    for (int i = BLOCKS_AT; i < program.count; i++) {
        size_t point = dependencies_find_point(config, program_name_of(i));
        program.points[i].rise_may_start = starts[point].by_rise;
        program.points[i].fall_may_start = starts[point].by_fall;
    }
    free(starts);
}

struct config *program_load(void)
{
    length = 0;
    put("modbus = { address = 5; fill_holes = true; watchdog_ms = %d; write_timeout_ms = %d; };\n"
        "tcp = { port = 502; };\npoints = (\n",
        program.watchdog_ms, WRITE_TIMEOUT_MS);
    for (int i = 0; i < program.count; i++)
        put_point(i);
    EACH_OUTPUT(i)
        put("{ name = \"%s_seen\"; adapter = \"calc\"; expression = \"value_or(%s, %d)\"; },\n",
            program_name_of(i), program_name_of(i), PROBE_BAD);
    length -= strlen(",\n");
    put(");\nregisters = (\n");
    put_registers();
    put(");\n");

    struct report report = {0};
    struct config *config = config_parse("program", text, length, &report);
    require(config, RULE_CIRCLE, "the config is refused: %s", report.lines[0]);
    report_release(&report);
    take_directions(config);
    return config;
}
