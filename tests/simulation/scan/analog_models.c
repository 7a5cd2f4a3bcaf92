/* The models of totals and of the PID controller. */
#include "model.h"

/* How old a master's read of a running total may be. */
static int64_t lag_of(int place)
{
    for (int i = 0; i < program.count; i++) {
        const struct key_terms *keys = program.points[i].keys;
        if ((keys[0].names | keys[1].names | keys[2].names) & bit(place))
            return 50 * MS;
    }
    return 1000 * MS;
}

/*
 * The total is exact. When the core brings its point up to date is not in the manual, so the model
 * lets the last value stand for a while, and its readers get that.
 */
struct value total_model(int place, struct value input)
{
    const struct program_point *point = &program.points[place];
    struct memory *memory = &model.memories[place];
    double rate = !is_good(input)             ? 0
                  : point->kind == KIND_HOURS ? is_true(input) / 3600.0
                                              : input.number / (point->is_reversed ? 60 : 1);
    double read = model.read.points[place];
    memory->state += memory->rate * to_seconds(world.now_ns - memory->since_ns);
    memory->since_ns = world.now_ns;
    bool is_exact = fabs(read - memory->state) <= 1e-9 * fmax(1, memory->state);
    if (is_exact || !near(rate, memory->rate) || memory->is_written || !memory->is_running ||
        world.now_ns > memory->shown_ns + lag_of(place)) {
        memory->shown = is_exact ? read : memory->state;
        memory->shown_ns = world.now_ns;
    }
    count_if(memory->rate > 0 && !is_good(input), "a total stops for a bad input");
    memory->rate = rate;
    memory->is_written = false;
    return good_value(memory->shown);
}

static double limited(double value)
{
    return fmin(fmax(value, 0), PID_MAX);
}

/* Control goes on from the present output, as far as an integral within the limits can give it. */
static double integral_for(const struct memory *memory, double proportional)
{
    return limited(proportional + memory->integral) == memory->state ? memory->integral
                                                                     : memory->state - proportional;
}

/* The integral stops when it has brought the output to a limit. */
static void integrate(struct memory *memory, double proportional, double growth)
{
    double output = proportional + memory->integral;
    double room = growth > 0 ? fmax(PID_MAX - output, 0) : fmax(output, 0);
    count_if(fabs(growth) > room, "a PID's integral stops at a limit of the output");
    memory->integral = limited(memory->integral + copysign(fmin(fabs(growth), room), growth));
}

/* A PI controller. The derivative's smoothing is not in the manual, so kd is always 0 here. */
struct value pid_model(int place, const struct value keys[KEYS_MAX])
{
    const struct program_point *point = &program.points[place];
    struct memory *memory = &model.memories[place];
    const int64_t step_ns = PID_STEP_MS * MS;
    double error = (point->is_reversed ? -1 : 1) * (keys[1].number - keys[0].number);
    double proportional = point->kp * error;
    bool is_manual = is_true(keys[2]);
    if (isnan(error) || !is_good(keys[2])) {
        memory->is_written = false;
        return NO_GOOD_VALUE;
    }
    model_wake_by((world.now_ns / step_ns + 1) * step_ns);
    if (memory->is_running && !memory->is_written && is_manual == memory->was_true &&
        world.now_ns / step_ns == memory->since_ns / step_ns)
        return good_value(memory->state);

    double matching = integral_for(memory, proportional);
    bool leaves_manual = memory->was_true && !is_manual;
    count_if(leaves_manual && limited(matching) == matching, "a PID leaves manual with no bump");
    count_if(leaves_manual && limited(matching) != matching, "a PID must leave manual with a bump");
    count_if(memory->is_written, "a PID is written");
    if (memory->is_written || (leaves_manual && limited(matching) == matching))
        memory->integral = limited(matching);
    else if (!is_manual && !leaves_manual && memory->is_running)
        integrate(memory, proportional,
                  point->ki * (error * to_seconds(world.now_ns - memory->since_ns)));
    if (!is_manual)
        memory->state = limited(proportional + memory->integral);
    /* Its readers compare it with whole numbers, so they need the core's rounding. */
    if (fabs(memory->state - model.read.points[place]) < 1e-9)
        memory->state = model.read.points[place];
    memory->since_ns = world.now_ns;
    memory->was_true = is_manual;
    memory->is_written = false;
    return good_value(memory->state);
}
