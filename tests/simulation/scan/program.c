/* Programs at random: blocks that are wired to inputs, outputs and each other. */
#include "program.h"

struct program program;

static void add(struct key_terms *key, enum term_kind kind, double number)
{
    key->terms[key->count++] = (struct term){kind, .number = number};
}

/* Names a point before `limit`. Blocks are favoured, so that chains of them form. */
static void add_point(struct key_terms *key, enum term_kind kind, int limit)
{
    int first = limit > BLOCKS_AT && chance(45) ? BLOCKS_AT : 0;
    int point = first + random_below(limit - first);
    if (program.watches_outputs && !first && chance(85))
        point = OUTPUTS_AT + random_below(OUTPUTS);
    key->terms[key->count++] = (struct term){kind, point, random_below(2)};
    key->names |= bit(point);
}

static void add_number(struct key_terms *key, int limit)
{
    if (chance(25)) {
        add(key, TERM_PLUS, 0);
        add_point(key, TERM_POINT, limit);
    }
    add_point(key, chance(15) ? TERM_VALUE_OR : TERM_POINT, limit);
}

static void add_test(struct key_terms *key, int limit)
{
    if (chance(30))
        add(key, TERM_NOT, 0);
    if (chance(20)) {
        add(key, TERM_ABOVE, 0);
        add_point(key, TERM_POINT, limit);
        add(key, TERM_NUMBER, 0.4321 + random_below(VALUE_MAX));
    } else {
        add_point(key, chance(8) ? TERM_GOOD : chance(12) ? TERM_VALUE_OR : TERM_POINT, limit);
    }
}

static void add_condition(struct key_terms *key, int limit)
{
    if (chance(program.watches_outputs ? 80 : 50)) {
        add(key, chance(50) ? TERM_AND : TERM_OR, 0);
        add_test(key, limit);
    }
    add_test(key, limit);
}

/* A quotient is the step that may not be finite, and a choice may skip it. */
static void add_calculation(struct key_terms *key, int limit)
{
    bool chooses = chance(50);
    if (chooses) {
        add(key, TERM_CHOICE, 0);
        add_test(key, limit);
    }
    if (chance(40)) {
        add(key, TERM_DIVIDED, 0);
        add_point(key, TERM_POINT, limit);
        add_point(key, TERM_POINT, BLOCKS_AT);
    } else {
        add_number(key, limit);
    }
    if (chooses)
        add_number(key, limit);
}

/* A constant, or a variable that a master may change while it counts. Both are exact in binary. */
static void add_parameter(struct key_terms *key, double step)
{
    if (chance(75)) {
        add(key, TERM_NUMBER, step * random_below(VALUE_MAX + 2));
        return;
    }
    int variable = VARIABLES_AT + random_below(VARIABLES);
    add(key, TERM_DIVIDED, 0);
    key->terms[key->count++] = (struct term){TERM_POINT, variable, 0};
    key->names |= bit(variable);
    add(key, TERM_NUMBER, 1 / step);
}

/* The core can tell that a calc with no good value is true all the same, and the model cannot. */
static void hide_bad_calcs(struct key_terms *key)
{
    EACH(struct term, term, key->terms, key->count)
    {
        if (term->kind == TERM_POINT && program.points[term->point].kind == KIND_CALC)
            term->kind = TERM_VALUE_OR;
    }
}

/* Only a timer names later blocks, so each circle of blocks passes through one. */
static void wire(int place)
{
    struct program_point *point = &program.points[place];
    struct key_terms *keys = point->keys;
    bool has_control = keys[CONTROL].count > 0;
    for (int i = 0; i < KEYS_MAX; i++)
        keys[i] = (struct key_terms){0};
    switch (point->kind) {
    case KIND_OUTPUT:
        if (has_control)
            (chance(75) ? add_condition : add_number)(&keys[CONTROL], program.count);
        if (chance(program.watches_outputs ? 10 : 45))
            add_test(&keys[INTERLOCK], program.count);
        break;
    case KIND_CALC:
        (chance(40) ? add_condition : add_calculation)(keys, place);
        break;
    case KIND_MIN_TIMES:
        add_parameter(&keys[2], 0.125);
        /* fall through */
    case KIND_ON_DELAY:
    case KIND_OFF_DELAY:
        add_condition(keys, chance(40) ? program.count : place);
        add_parameter(&keys[1], 0.125);
        break;
    case KIND_HYSTERESIS:
        add_number(keys, place);
        add_parameter(&keys[1 + point->is_reversed], 0.5);
        add_parameter(&keys[2 - point->is_reversed], 0.5);
        /* Only a variable may make the thresholds cross. */
        if (keys[2 - point->is_reversed].count == 1)
            keys[2 - point->is_reversed].terms->number += 2;
        break;
    case KIND_LATCH:
        add_condition(&keys[SET], place);
        if (chance(70))
            add_condition(&keys[RESET], place);
        hide_bad_calcs(&keys[SET]);
        hide_bad_calcs(&keys[RESET]);
        break;
    case KIND_HOURS:
        add_condition(keys, place);
        break;
    case KIND_PID:
        if (chance(50))
            add_test(&keys[2], place);
        /* fall through */
    case KIND_DEMAND:
        add_parameter(&keys[1], 1);
        /* fall through */
    case KIND_TOTALISER:
        add_number(keys, place);
        break;
    default:
        break;
    }
}

static unsigned names_of(int place)
{
    const struct program_point *point = &program.points[place];
    if (point->kind == KIND_LOAD)
        return bit(program.demand);
    return point->keys[0].names | point->keys[1].names | point->keys[2].names;
}

unsigned program_reads_of(int place, int key)
{
    unsigned reads = program.points[place].keys[key].names;
    for (int i = BLOCKS_AT; i < program.count; i++)
        reads |= reads & bit(i) ? program.points[i].reads : 0;
    return reads;
}

/* Adds to each point's set all that its members' sets have. */
static void close_over(unsigned sets[PLACES])
{
    for (int through = 0; through < program.count; through++) {
        for (int i = 0; i < program.count; i++)
            sets[i] |= sets[i] & bit(through) ? sets[through] : 0;
    }
}

/* The manual forbids a circle that passes through no interlock and no block that delays. */
static bool has_instant_circle(void)
{
    unsigned reads[PLACES] = {0};
    for (int i = 0; i < program.count; i++) {
        enum kind kind = program.points[i].kind;
        if (kind == KIND_OUTPUT)
            reads[i] = program.points[i].keys[CONTROL].names;
        else if (kind == KIND_CALC || kind == KIND_HYSTERESIS || kind == KIND_LATCH)
            reads[i] = names_of(i);
    }
    close_over(reads);
    for (int i = 0; i < program.count; i++) {
        if (reads[i] & bit(i))
            return true;
    }
    return false;
}

/*
 * A total or a demand of an output may be worked out twice within one event, and a master sees only
 * the second value. So only what has no memory reads such a block.
 */
static bool remembers_total_of_output(void)
{
    unsigned totals = 0;
    for (int i = BLOCKS_AT; i < program.count; i++) {
        if ((is_total(program.points[i].kind) || i == program.demand) &&
            program.points[i].reads & ALL_OUTPUTS)
            totals |= bit(i);
    }
    for (int i = BLOCKS_AT; i < program.count; i++) {
        enum kind kind = program.points[i].kind;
        if (kind != KIND_CALC && kind != KIND_LOAD && program.points[i].reads & totals)
            return true;
    }
    return false;
}

/* The manual's hazard of a control that starts its output again as soon as that has stopped. */
static bool has_self_clearing_interlock(void)
{
    EACH_OUTPUT(i) {
        const struct key_terms *keys = program.points[i].keys;
        int named = __builtin_ctz(keys[INTERLOCK].names | bit(PLACES));
        if (keys[CONTROL].count && keys[INTERLOCK].count &&
            (program.points[named].reads | bit(named)) & bit(i) &&
            program.points[named].kind != KIND_LATCH && !is_timer(program.points[named].kind))
            return true;
    }
    return false;
}

/* A block reads more points than any that it reads. In a circle, the timers come last. */
static int rank_of(int place)
{
    const struct program_point *point = &program.points[place];
    return 2 * __builtin_popcount(point->reads | bit(place)) + is_timer(point->kind);
}

/*
 * Returns false if the program will not do. The models of totals, PID and demand go by what a
 * master reads, which a circle of blocks would delay and hide, so they are in none.
 */
static bool analyse(void)
{
    unsigned reads[PLACES] = {0};
    for (int i = BLOCKS_AT; i < program.count; i++)
        reads[i] = names_of(i);
    close_over(reads);
    for (int i = 0; i < program.count; i++) {
        struct program_point *point = &program.points[i];
        point->reads = reads[i];
        point->circle = 0;
        for (int other = BLOCKS_AT; other < program.count; other++)
            point->circle |= reads[i] & bit(other) && reads[other] & bit(i) ? bit(other) : 0;
        if (point->circle && point->kind > KIND_LATCH)
            return false;
        int at = i;
        for (; at > 0 && rank_of(program.order[at - 1]) > rank_of(i); at--)
            program.order[at] = program.order[at - 1];
        program.order[at] = i;
    }
    return !has_instant_circle() && !remembers_total_of_output() && !has_self_clearing_interlock();
}

static enum kind choose_kind(int place)
{
    if (place < BLOCKS_AT)
        return place < OUTPUTS_AT ? KIND_INPUT : place < VARIABLES_AT ? KIND_OUTPUT : KIND_VARIABLE;
    if (program.demand && place <= program.demand + 2)
        return KIND_LOAD;
    if (!program.demand && place + 2 < program.count && chance(6)) {
        program.demand = place;
        return KIND_DEMAND;
    }
    return chance(15) ? KIND_LATCH : (enum kind)(KIND_CALC + random_below(KIND_DEMAND - KIND_CALC));
}

static void choose_point(int place)
{
    struct program_point *point = &program.points[place];
    point->kind = choose_kind(place);
    bool has_control = point->kind == KIND_OUTPUT && chance(program.watches_outputs ? 20 : 45);
    bool is_written = point->kind == KIND_VARIABLE || (point->kind == KIND_OUTPUT && !has_control);
    point->keys[CONTROL].count = has_control;
    point->restore = is_total(point->kind) || (is_written && chance(30)) ||
                     (point->kind == KIND_LATCH && chance(50));
    point->is_reversed = chance(40);
    point->initial =
        is_written && chance(program.watches_outputs ? 80 : 40) ? 1 + random_below(VALUE_MAX) : 0;
    point->device = random_below(point->kind == KIND_INPUT ? 2 : DEVICES);
    point->kp = 0.5 * (1 + random_below(3));
    point->ki = 0.5 * (1 + random_below(3));
    point->min_on_s = random_below(2);
    point->min_off_s = random_below(2);
    point->no_reading = (enum no_reading)random_below(BLIND_HOLD + 1);
    if (!is_written && (point->kind < KIND_LATCH || point->kind > KIND_PID))
        return;
    /* At a random address, so that one request writes any mix of outputs and blocks. */
    int address = random_below(++program.holding_count);
    program.holding[program.holding_count - 1] = program.holding[address];
    program.holding[address] = place;
}

void program_choose(void)
{
    bool watches_outputs = chance(30);
    do {
        program = (struct program){.count = BLOCKS_AT + 3 + random_below(BLOCKS_MAX - 2),
                                   .watches_outputs = watches_outputs};
        program.watchdog_ms = chance(20) ? 0 : 400 + 300 * random_below(3);
        for (int place = 0; place < program.count; place++)
            choose_point(place);
        for (int place = 0; place < program.count; place++)
            wire(place);
    } while (!analyse());
}

void program_edit(void)
{
    struct program before = program;
    do {
        program = before;
        for (int edits = random_below(3); edits > 0; edits--)
            wire(OUTPUTS_AT + random_below(program.count - OUTPUTS_AT));
    } while (!analyse());
}
