/* The model of what outlasts the process: on the disk, and in the runtime directory. */
#include "model.h"

/* A healthy disk has a changed value within this. */
#define SAVED_NS (100 * MS)

/* What a start would make of the disk's entry for a point with `restore`. NAN if it is lost. */
static double saved_value_of(int place)
{
    const struct program_point *point = &program.points[place];
    const struct saved_value *saved = disk_find(program_name_of(place));
    if (world.disk.damaged_copies == DISK_COPIES || (saved && saved->kind == SAVED_UNKNOWN))
        return point->kind == KIND_OUTPUT ? 0 : NAN;
    return !saved ? point->initial : saved->kind == SAVED_SAFE ? 0 : saved->value;
}

static void start_afresh(int place, bool reads_disk)
{
    const struct program_point *point = &program.points[place];
    if (point->kind == KIND_OUTPUT)
        model.outputs[place].safe_may_stay = false;
    double value = reads_disk ? saved_value_of(place) : point->initial;
    count_if(isnan(value) && point->kind == KIND_LATCH, "the saved state of a latch is lost");
    count_if(reads_disk && value != point->initial && !isnan(value),
             "a power cut restores a value");
    model.memories[place] = (struct memory){
        .state = isnan(value) ? 0 : value, .is_lost = isnan(value), .since_ns = world.now_ns};
}

static bool is_just(const struct key_terms *key, int place)
{
    return key->count == 1 && key->terms[0].kind == TERM_POINT && key->terms[0].point == place;
}

/* A timer acts as a control or an interlock that is just its name, and not where no output reads
 * it. */
static void judge_direction(int place)
{
    const struct program_point *timer = &program.points[place];
    unsigned read = 0;
    bool fits = true;
    EACH_OUTPUT(i) {
        read |= program_reads_of(i, CONTROL) | program_reads_of(i, INTERLOCK);
        fits &= timer->rise_may_start || !is_just(&program.points[i].keys[CONTROL], place);
        fits &= timer->fall_may_start || !is_just(&program.points[i].keys[INTERLOCK], place);
    }
    fits &= read & bit(place) || (!timer->rise_may_start && !timer->fall_may_start);
    require(fits, RULE_OF(timer->kind), "rtuio mistakes which way %s acts on outputs",
            program_name_of(place));
}

/* Its input has ended at some time from `ended_ns` until now. */
static void resume_off_delay(const struct program_point *point, struct memory *memory,
                             int64_t ended_ns)
{
    memory->was_true = false;
    memory->since_ns = world.now_ns;
    if (point->rise_may_start && point->fall_may_start)
        memory->doubt_ns = world.now_ns - ended_ns;
    else if (point->rise_may_start || (!point->fall_may_start && !(point->reads & ALL_OUTPUTS)))
        memory->since_ns = ended_ns;
}

/* rtuio has not run since `ended_ns`, so no input was read, and the outputs count as safe. */
static void resume(int place, int64_t ended_ns)
{
    const struct program_point *point = &program.points[place];
    struct memory *memory = &model.memories[place];
    count_if(is_on(memory) && point->kind > KIND_CALC, "a block that is not 0 outlasts a crash");
    memory->is_running = false;
    if (is_timer(point->kind))
        judge_direction(place);
    bool is_lockout =
        point->kind == KIND_MIN_TIMES && point->fall_may_start && !point->rise_may_start;
    if (is_timer(point->kind) && !memory->ended_ns && !is_lockout)
        memory->ended_ns = ended_ns;
    if (point->kind == KIND_ON_DELAY && (point->reads & ALL_OUTPUTS || point->rise_may_start))
        start_afresh(place, false);
    if (point->kind == KIND_OFF_DELAY && memory->was_true)
        resume_off_delay(point, memory, ended_ns);
    if (is_total(point->kind))
        memory->rate = 0;
    if (point->kind == KIND_LOAD && is_on(memory))
        start_afresh(place, false);
}

/* `ended_ns` is when a crash ended the last process, or 0 if the runtime directory is empty. */
void state_model_start(int64_t ended_ns)
{
    for (int i = OUTPUTS_AT; i < program.count; i++) {
        const struct program_point *point = &program.points[i];
        bool is_meant_to_clear = point->kind <= KIND_VARIABLE || point->kind == KIND_LATCH;
        if (!ended_ns || (is_meant_to_clear && !point->restore))
            start_afresh(i, point->restore);
        else
            resume(i, ended_ns);
        /* A safe value is saved while its write is under way. */
        if (ended_ns && point->kind == KIND_OUTPUT && point->restore && model.write.is_open &&
            model.write.points & bit(i) && model.write.values[i] == 0)
            model.outputs[i].safe_may_stay = true;
        model.memories[i].last_good = model.memories[i].in_circle = NAN;
        model.memories[i].passes_ns = NEVER;
        model.memories[i].changed_ns = world.now_ns;
    }
}

/* Whether a write to these points can make a running output safe through logic. */
static bool may_stop_output(unsigned points)
{
    EACH_OUTPUT(i) {
        if (model.was_running & bit(i) &&
            (program_reads_of(i, CONTROL) | program_reads_of(i, INTERLOCK)) & points)
            return true;
    }
    return false;
}

/*
 * A power cut may come at any moment. Totals are saved seldom, but at once when they are preset. A
 * write that stops an output need not wait for the disk.
 */
void state_model_judge(void)
{
    for (int i = OUTPUTS_AT; i < program.count; i++) {
        const struct program_point *point = &program.points[i];
        struct memory *memory = &model.memories[i];
        double state = memory->is_lost ? NAN : memory->state;
        if (!point->restore)
            continue;
        bool is_starting = point->kind == KIND_OUTPUT && model.outputs[i].is_starting;
        if (is_starting || !near(state, memory->to_save) ||
            (model.write.is_open && model.write.points & bit(i)))
            memory->changed_ns = world.now_ns;
        memory->to_save = state;
        bool is_due = !is_total(point->kind) && !model.write.is_open &&
                      memory->changed_ns < world.now_ns - SAVED_NS &&
                      world.disk.hardware.healthy_ns < world.now_ns - RECOVERY_NS;
        if (model.accepted & bit(i) && point->kind != KIND_LATCH && point->kind != KIND_OUTPUT)
            is_due = !may_stop_output(model.accepted);
        count_if(model.accepted & bit(i) && !is_total(point->kind) &&
                     world.disk.hardware.condition == CONDITION_GONE,
                 "a write that stops an output is accepted on a full disk");
        count_if(is_due && point->kind == KIND_LATCH && state == 1, "a latch that is set is saved");
        require(!is_due || near(saved_value_of(i), state), 9,
                "after a power cut now, %s would start at %g, and not %g", program_name_of(i),
                saved_value_of(i), state);
    }
}
