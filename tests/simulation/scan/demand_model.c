/*
 * The demand controller's forecast and its choice of loads follow no short rule. So the model takes
 * both from a master's read, and checks what the manual promises of them.
 */
#include "model.h"

/* Both loads may be thought to run for the 2 % of an interval that can go unread. */
#define UNREAD_KW (2 * 0.02)

/* The bill is a mean of what the meter has read, and of the limit for a time with no reading. */
static void judge_bill(struct memory *memory, const struct value keys[KEYS_MAX])
{
    double billed = model.read.billed;
    memory->rate = fmax(memory->rate, fmax(keys[0].number, keys[1].number));
    count_if(billed > 0, "an interval is billed");
    require(isnan(billed) || (billed >= 0 && billed <= memory->rate + UNREAD_KW),
            RULE_OF(KIND_DEMAND), "%g kW are billed, and neither power nor limit was over %g",
            billed, memory->rate);
    require(!(billed > model.read.peak + 1e-6), RULE_OF(KIND_DEMAND),
            "%g kW are billed, and the peak is %g", billed, model.read.peak);
}

struct value demand_model(int place, const struct value keys[KEYS_MAX])
{
    bool is_blind = !is_good(keys[0]) || !is_good(keys[1]);
    require(keys[0].is_awaited || keys[1].is_awaited || model.read.blind == is_blind,
            RULE_OF(KIND_DEMAND), "the controller's `blind` reads %g", model.read.blind);
    require(!(model.read.points[place] < 0), RULE_OF(KIND_DEMAND),
            "the forecast is %g kW, and the power was never below 0", model.read.points[place]);
    judge_bill(&model.memories[place], keys);
    model.memories[place].was_true = is_blind;
    if (!is_good(keys[0]))
        return keys[0];
    if (keys[1].is_awaited && isnan(model.read.points[place]))
        return AWAITED;
    return good_value(isnan(model.read.points[place]) ? 0 : model.read.points[place]);
}

static bool controller_is_blind(void)
{
    return model.memories[program.demand].was_true;
}

static bool has_lasted(const struct memory *memory, int time_s)
{
    return world.now_ns >= memory->since_ns + time_s * NS_PER_S;
}

/* Whether the load may switch now. The first of the two has the lower priority. */
static bool may_switch(int place)
{
    const struct program_point *point = &program.points[place];
    const struct memory *memory = &model.memories[place];
    bool is_blind = controller_is_blind();
    if (is_blind && (is_on(memory) || point->no_reading != BLIND_ON))
        return false;
    if (is_on(memory) && place == program.demand + 2 && is_on(&model.memories[place - 1]) &&
        has_lasted(&model.memories[place - 1], program.points[place - 1].min_on_s))
        return false;
    return has_lasted(memory, is_on(memory) ? point->min_on_s : point->min_off_s);
}

struct value load_model(int place)
{
    struct memory *memory = &model.memories[place];
    double read = model.read.points[place];
    if (model.values[program.demand].is_awaited && isnan(read))
        return AWAITED;
    bool must_stop =
        is_on(memory) && controller_is_blind() && program.points[place].no_reading == BLIND_OFF;
    count_if(must_stop, "a load stops for a blind controller");
    if (must_stop || (read == !is_on(memory) && may_switch(place))) {
        count_if(is_on(memory) && !controller_is_blind(), "a load is shed");
        count_if(!is_on(memory) && !controller_is_blind(), "a load is let run");
        memory->state = !is_on(memory);
        memory->since_ns = world.now_ns;
    }
    return good_value(memory->state);
}
