/*
 * The PID controller: output = kp x error + integral of ki x error - kd x the measurement's slope.
 * The integral is always within the output's range, so it never hides an error that P would act on.
 */
#include <math.h>

#include "logic/block.h"
#include "util/clock.h"
#include "util/str.h"

/* The derivative is smoothed over this share of its own time, kd / kp. */
#define SMOOTHING_SHARE 0.1

/* If ki is 0, the integral left over from manual mode decays with this time constant. */
#define FADING_S 10

/* A step that is later than this follows a restart or a stall, in which nothing was controlled. */
#define LATE_MAX_NS NS_PER_S

enum action {
    ACTION_HEATING,
    ACTION_COOLING,
};

struct settings {
    struct formula input;
    struct formula set_point;
    struct formula kp;
    struct formula ki;
    struct formula kd;
    struct formula manual;
    int action;
    int step_ms;
};

/* The block's inputs, in the order of their keys. */
enum {
    MEASUREMENT,
    SET_POINT,
    KP,
    KI,
    KD,
    MANUAL,
    INPUT_COUNT
};

static const struct key keys[] = {
    {KEY(struct settings, input, KEY_FORMULA), .required = true},
    {KEY(struct settings, set_point, KEY_FORMULA), .required = true},
    {KEY(struct settings, kp, KEY_FORMULA), .max = 1e30, .required = true},
    {KEY(struct settings, ki, KEY_FORMULA), .max = 1e30},
    {KEY(struct settings, kd, KEY_FORMULA), .max = 1e30},
    {KEY(struct settings, manual, KEY_FORMULA)},
    {KEY(struct settings, action, KEY_WORD), .words = KEYS("heating", "cooling")},
    {KEY(struct settings, step_ms, KEY_INTEGER), .min = 10, .max = 3600000},
    {0},
};

struct pid {
    int64_t stepped_ns; /* 0 if there is no earlier step to go on from */
    double measurement;
    double slope;
    double kp; /* with the sign of the action */
    double kd;
    double integral; /* in the output's unit, so that a new ki moves nothing */
    double proportional;
    double derivative;
    bool is_manual;
    bool has_negative_gain;
};

static bool is_in_range(const struct point_config *point, double value)
{
    return value >= point->min && value <= point->max;
}

/* Every change of the integral goes through here. */
static void set_integral(struct pid *pid, const struct point_config *point, double integral)
{
    pid->integral = point_clamp(point, integral);
}

static double output_of(const struct pid *pid, const struct point_config *point)
{
    return point_clamp(point, pid->proportional + pid->derivative + pid->integral);
}

/* The integral that gives `output`. At a limit many do, and the present one is preferred. */
static double integral_for(const struct pid *pid, const struct point_config *point, double output)
{
    return output_of(pid, point) == output ? pid->integral
                                           : output - pid->proportional - pid->derivative;
}

/* Anti-windup: the integral grows only until the output reaches a limit, and stores no excess. */
static void integrate(struct pid *pid, const struct point_config *point, double step)
{
    double others = pid->proportional + pid->derivative;
    double top = fmax(pid->integral, point->max - others);
    double bottom = fmin(pid->integral, point->min - others);
    set_integral(pid, point, fmin(fmax(pid->integral + step, bottom), top));
}

static void update_slope(struct pid *pid, const double *inputs, double step_s)
{
    double smoothing_s = inputs[KP] > 0 ? SMOOTHING_SHARE * inputs[KD] / inputs[KP] : 0;
    if (!pid->stepped_ns)
        pid->slope = 0;
    else if (step_s > 0)
        pid->slope = (pid->slope * smoothing_s + inputs[MEASUREMENT] - pid->measurement) /
                     (smoothing_s + step_s);
    pid->measurement = inputs[MEASUREMENT];
}

static void apply_gains(struct pid *pid, double kp, double kd, double error)
{
    pid->kp = kp;
    pid->kd = kd;
    pid->proportional = kp * error;
    pid->derivative = -kd * pid->slope;
}

/*
 * The end of manual mode is bumpless if an integral within the range allows that. If none does, the
 * held output no longer suits the error, and the nearest integral would drive the plant the wrong
 * way at full strength. So control then goes on with the integral that it had.
 */
static void leave_manual(struct pid *pid, const struct point_config *point, double held)
{
    double integral = integral_for(pid, point, held);
    if (is_in_range(point, integral))
        set_integral(pid, point, integral);
}

static void take_step(struct block_instance *instance, const double *inputs, int64_t now_ns)
{
    const struct point_config *point = instance->point;
    struct pid *pid = instance->state;
    double sign = ((const struct settings *)point->settings)->action == ACTION_COOLING ? -1 : 1;
    double error = inputs[SET_POINT] - inputs[MEASUREMENT];
    double step_s = pid->stepped_ns ? to_seconds(now_ns - pid->stepped_ns) : 0;
    double rest = point_clamp(point, 0);
    bool is_first = isnan(instance->value);
    double held = is_first ? rest : point_clamp(point, instance->value);
    set_integral(pid, point, pid->integral);
    update_slope(pid, inputs, step_s);

    struct pid with_old_gains = *pid;
    apply_gains(&with_old_gains, pid->kp, pid->kd, error);
    apply_gains(pid, sign * inputs[KP], sign * inputs[KD], error);
    if (!isfinite(pid->proportional + pid->derivative)) {
        *pid = with_old_gains;
        pid->stepped_ns = 0;
        block_set_value(instance, NAN);
        return;
    }

    bool is_manual = inputs[MANUAL] != 0;
    if (instance->was_written) {
        set_integral(pid, point, integral_for(pid, point, held));
    } else if (is_manual) {
        /* The integral stands still. */
    } else if (pid->is_manual) {
        leave_manual(pid, point, held);
    } else if (inputs[KI] == 0) {
        set_integral(pid, point, rest + (pid->integral - rest) * exp(-step_s / FADING_S));
    } else {
        /* The integral makes up for new gains, so that they do not bump the output. */
        if (!is_first)
            set_integral(pid, point, integral_for(pid, point, output_of(&with_old_gains, point)));
        integrate(pid, point, sign * inputs[KI] * (error * step_s));
    }
    pid->is_manual = is_manual;
    pid->stepped_ns = now_ns;
    block_set_value(instance, is_manual ? held : output_of(pid, point));
}

static void evaluate_pid(struct block_instance *instance, const struct block_inputs *in)
{
    const struct point_config *point = instance->point;
    struct pid *pid = instance->state;
    const double *inputs = in->inputs;
    int64_t step_ns = ((const struct settings *)point->settings)->step_ms * NS_PER_MS;
    bool is_good = true;
    for (int input = 0; input < INPUT_COUNT; input++)
        is_good &= !isnan(inputs[input]);
    pid->has_negative_gain = inputs[KP] < 0 || inputs[KI] < 0 || inputs[KD] < 0;
    if (!is_good || pid->has_negative_gain) {
        pid->stepped_ns = 0;
        block_set_value(instance, NAN);
        return;
    }
    if (in->now_ns - pid->stepped_ns > step_ns + LATE_MAX_NS)
        pid->stepped_ns = 0;
    bool must_step_now = !instance->is_good || instance->was_written ||
                         pid->is_manual != (inputs[MANUAL] != 0) ||
                         !is_in_range(point, instance->value) || !is_in_range(point, pid->integral);
    if (must_step_now || in->now_ns / step_ns > pid->stepped_ns / step_ns)
        take_step(instance, inputs, in->now_ns);
    instance->again_ns = (in->now_ns / step_ns + 1) * step_ns;
}

static void resume(struct block_instance *instance, const struct block_gap *gap)
{
    struct pid *pid = instance->state;
    pid->stepped_ns = 0;
}

static void describe(const struct block_instance *instance, int64_t now_ns, char *text, size_t size)
{
    const struct pid *pid = instance->state;
    if (pid->has_negative_gain)
        str_append(text, size, "a gain is negative");
    else if (pid->is_manual)
        str_append(text, size, "manual: it stays as it is written");
    else
        str_append(text, size, "P %.4g, I %.4g, D %.4g", pid->proportional + 0.0,
                   pid->integral + 0.0, pid->derivative + 0.0);
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    block_configure(section, point, index);
    point->resolution = RESOLUTION_ANALOG;
    return section_has(section, "min") || section_has(section, "max") ||
           section_fail(section, "min", "is missing; `min` and `max` are the limits of the output");
}

const struct adapter pid_adapter = {
    .name = "pid",
    .keys = keys,
    .defaults =
        &(const struct settings){
            .ki = {.text = "0"}, .kd = {.text = "0"}, .manual = {.text = "false"}, .step_ms = 100},
    .settings_size = sizeof(struct settings),
    .driver =
        &(const struct driver){.block = &(const struct block){.evaluate = evaluate_pid,
                                                              .resume = resume,
                                                              .describe = describe,
                                                              .delays = true,
                                                              .state_size = sizeof(struct pid),
                                                              .write_mode = BLOCK_WRITE_ADJUSTS}},
    .configure = configure,
};
