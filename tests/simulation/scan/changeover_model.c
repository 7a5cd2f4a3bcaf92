/*
 * The model of outputs that one event switches. While logic sees only some of them switched, each
 * point has a value before the event and one after it. A block gets its keys as before, until they
 * are as after.
 */
#include "model.h"

static bool is_switched(int place)
{
    return is_true(model.values[place]) == model.outputs[place].goes_on;
}

static void leave(int place)
{
    EACH_OUTPUT(other)
        model.outputs[other].partners &= ~bit(place);
    model.outputs[place].partners = 0;
}

/* The outputs that logic has yet to see switched. */
static unsigned find_awaited(void)
{
    unsigned awaited = 0;
    EACH_OUTPUT(place)
        awaited |= model.outputs[place].partners && !is_switched(place) ? bit(place) : 0;
    return awaited;
}

/* An output leaves its event when it fails or is switched back. The event ends with its last. */
bool changeover_follow(unsigned retargeted)
{
    double targets[VARIABLES_AT];
    bool has_changed = false;
    unsigned mixed = 0;
    EACH_OUTPUT(place) {
        struct output_model *output = &model.outputs[place];
        targets[place] = retargeted & bit(place) ? model.read.points[place] : output->target;
        if (!is_good(model.values[place]) || (targets[place] != 0) != output->goes_on)
            leave(place);
    }
    unsigned awaited = find_awaited();
    EACH_OUTPUT(place) {
        struct output_model *output = &model.outputs[place];
        if (!(output->partners & awaited))
            output->partners = 0;
        output->is_mixed = output->partners && (output->is_mixed || output->partners & ~awaited);
        if (awaited & bit(place))
            output->before = model.values[place];
        struct sides sides = {output->is_mixed, output->before,
                              awaited & bit(place) ? good_value(targets[place])
                                                   : model.values[place]};
        has_changed |= sides.differ != model.sides[place].differ ||
                       (sides.differ && sides.after.number != model.sides[place].after.number);
        model.sides[place] = sides;
        /* The manual does not say which of two such events a block waits for. */
        model.is_beyond |= output->is_mixed && mixed && mixed != output->partners;
        mixed |= output->is_mixed ? output->partners : 0;
    }
    return has_changed;
}

void changeover_begin(void)
{
    unsigned switched = 0;
    EACH_OUTPUT(place) {
        struct output_model *output = &model.outputs[place];
        output->goes_on = output->target != 0;
        if (!output->partners && is_good(model.values[place]) && !is_switched(place))
            switched |= bit(place);
    }
    count_if(__builtin_popcount(switched) > 1 && model.is_tripped,
             "several outputs are switched while the watchdog has tripped");
    EACH_OUTPUT(place) {
        if (switched & bit(place)) {
            model.outputs[place].partners = switched;
            model.outputs[place].before = model.values[place];
        }
    }
}

static bool has_same_keys(int place, enum view one, enum view other)
{
    int count = program.points[place].kind == KIND_OUTPUT ? CONTROL + 1 : KEYS_MAX;
    for (int key = 0; key < count; key++) {
        if (!near(key_value(place, key, one).number, key_value(place, key, other).number) ||
            key_truth(place, key, one) != key_truth(place, key, other))
            return false;
    }
    return true;
}

static bool names_changeover(int place)
{
    const struct key_terms *keys = program.points[place].keys;
    for (unsigned names = keys[0].names | keys[1].names | keys[2].names; names;
         names &= names - 1) {
        if (model.sides[__builtin_ctz(names)].differ)
            return true;
    }
    return false;
}

/* The core may know that such a key is true in one view all the same, and the model may not. */
static bool loses_good_key(int place)
{
    const struct key_terms *key = program.points[place].keys;
    bool names_bad_point = false;
    for (unsigned names = key->names; names; names &= names - 1)
        names_bad_point |= !is_good(value_seen_by(place, __builtin_ctz(names)));
    return names_bad_point && __builtin_popcount(key->names) > 1 &&
           is_good(key_value(place, 0, VIEW_BEFORE)) && !is_good(key_value(place, 0, VIEW_NOW));
}

enum view changeover_view_of(int place)
{
    if (!names_changeover(place))
        return VIEW_NOW;
    if (has_same_keys(place, VIEW_NOW, VIEW_AFTER)) {
        model.is_beyond |= loses_good_key(place);
        return VIEW_NOW;
    }
    count_if(!has_same_keys(place, VIEW_NOW, VIEW_BEFORE), "keys would show a mix of outputs");
    count_if(!has_same_keys(place, VIEW_NOW, VIEW_BEFORE) &&
                 program.points[place].keys[0].names >> BLOCKS_AT,
             "keys that name a block would show a mix of outputs");
    return VIEW_BEFORE;
}

/* What the block would be with those keys. It forgets them again. */
static struct value try_view(int place, enum view view)
{
    struct memory memory = model.memories[place];
    int64_t due_ns = model.due_ns;
    struct value value = block_model(place, view);
    /* Another rate does not move a total at once. */
    if (is_total(program.points[place].kind) && is_good(value) && is_good(model.values[place]))
        value = model.values[place];
    model.memories[place] = memory;
    model.due_ns = due_ns;
    return value;
}

void changeover_work_out(int place)
{
    const struct program_point *point = &program.points[place];
    struct sides *sides = &model.sides[place];
    struct sides old = *sides;
    struct value before = old.differ ? old.before : model.values[place];
    enum view view = changeover_view_of(place);
    struct value now = model.values[place] = block_model(place, view);
    /* A demand, and a timer in a circle, act later, in an event of their own. */
    bool acts_later = point->kind >= KIND_DEMAND || (point->circle && is_timer(point->kind));
    if (acts_later || now.is_awaited || !names_changeover(place) ||
        has_same_keys(place, VIEW_BEFORE, VIEW_AFTER))
        sides->differ = false;
    else if (view == VIEW_BEFORE)
        *sides = (struct sides){true, now, try_view(place, VIEW_AFTER)};
    else
        *sides = (struct sides){
            true, point->kind == KIND_CALC ? try_view(place, VIEW_BEFORE) : before, now};
    /* Time alone changes what a waiting timer would be, and no read shows when logic finds that. */
    model.is_beyond |= is_timer(point->kind) && view == VIEW_BEFORE && old.differ &&
                       sides->differ && near(old.before.number, now.number) && is_good(now) &&
                       is_true(old.after) != is_true(sides->after) && !model.is_answer;
}
