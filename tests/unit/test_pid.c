/* The plant is of first order with dead time: gain 2, 50 s, and 5 s of delay. */
#include <stdio.h>
#include <stdlib.h>

#include "logic_rig.h"

#define GAIN 2.0
#define LAG_S 50.0
#define DEAD_S 5.0
#define STEP_S 0.1
#define DEAD_STEPS 50

#define LOOP(keys)                                                                                 \
    INPUT("temp", 0)                                                                               \
    VARIABLE("wanted", 0)                                                                          \
    VARIABLE("hand", 0)                                                                            \
    VARIABLE("gain", 2.5)                                                                          \
    "{ name = \"pid\"; adapter = \"pid\"; input = \"temp\"; set_point "                            \
    "= \"wanted\"; kp = \"gain\";"                                                                 \
    "  manual = \"hand\"; min = 0; max = 100; " keys " }"

/* ki = kp / LAG_S, which cancels the plant's lag. */
#define PI LOOP("ki = 0.05;")

static struct plant {
    double temperature;
    double on_its_way[DEAD_STEPS];
    size_t step;
    double highest;
} plant;

static void advance_plant(double output)
{
    double *slot = &plant.on_its_way[plant.step++ % DEAD_STEPS];
    plant.temperature += (GAIN * *slot - plant.temperature) * -expm1(-STEP_S / LAG_S);
    plant.highest = fmax(plant.highest, plant.temperature);
    *slot = output;
}

/* The sensor is read between two steps of the block. */
static void run(double seconds)
{
    for (long i = lround(seconds / STEP_S); i > 0; i--) {
        logic_run_for(STEP_S / 2);
        logic_set("temp", plant.temperature);
        logic_run_for(STEP_S / 2);
        advance_plant(logic_value("pid"));
    }
}

static void start(const char *points)
{
    plant = (struct plant){0};
    logic_start(points);
}

/*
 * With the lag cancelled, the loop is y'(t) = k (1 - y(t - L)) from t = L on, where
 * k = kp x GAIN / LAG_S. Solved one dead time after the other, that gives this series.
 */
static double predicted_share(double time_s)
{
    double k = 2.5 * GAIN / LAG_S;
    double share = 0;
    for (int n = 1; time_s > n * DEAD_S; n++)
        share -= pow(-k * (time_s - n * DEAD_S), n) / tgamma(n + 1);
    return share;
}

TEST(it_settles_the_plant_as_the_loop_s_equation_predicts)
{
    double worst = 0;
    start(PI);
    logic_set("wanted", 20);
    for (int time_s = 1; time_s <= 120; time_s++) {
        run(1);
        worst = fmax(worst, fabs(plant.temperature / 20 - predicted_share(time_s)));
    }
    print_message("off by at most %.2f %% of the step; overshoot %.1f %%\n", 100 * worst,
                  100 * (plant.highest / 20 - 1));
    assert_true(worst < 0.01);
    run(400);
    assert_true(fabs(plant.temperature - 20) < 0.001);
    logic_stop();
}

static double highest_with_wind_up(double wanted)
{
    double integral = 0;
    plant = (struct plant){0};
    for (int i = 0; i < 10000; i++) {
        double error = wanted - plant.temperature;
        integral += 0.05 * error * STEP_S;
        advance_plant(fmin(fmax(2.5 * error + integral, 0), 100));
    }
    return plant.highest;
}

TEST(it_leaves_saturation_without_the_overshoot_of_wind_up)
{
    double wound_up = highest_with_wind_up(150);
    start(PI);
    logic_set("wanted", 150);
    run(1000);
    print_message("overshoot %.1f %%; with wind-up %.1f %%\n", 100 * (plant.highest / 150 - 1),
                  100 * (wound_up / 150 - 1));
    assert_true(wound_up > 150 * 1.15);
    assert_true(plant.highest < 150 * 1.01 && plant.temperature > 149.99);

    logic_set("wanted", 500);
    run(3600);
    assert_value("pid", 100);
    logic_set("wanted", plant.temperature - 1);
    run(STEP_S);
    assert_true(logic_value("pid") < 98);
    logic_stop();
}

TEST(a_new_set_point_gives_the_derivative_no_kick)
{
    start(LOOP("kd = 10;"));
    logic_set("wanted", 10);
    logic_run_for(STEP_S);
    assert_value("pid", 25);
    for (int i = 1; i <= 50; i++) {
        logic_set("temp", 0.5 * i * STEP_S);
        logic_run_for(STEP_S);
    }
    assert_true(fabs(logic_value("pid") - (2.5 * (10 - 2.5) - 10 * 0.5)) < 0.001);
    logic_stop();
}

TEST(neither_manual_nor_a_new_gain_nor_a_reload_bumps_the_output)
{
    start(PI);
    logic_set("wanted", 20);
    logic_run_for(1);
    double before = logic_value("pid");
    logic_set("hand", 1);
    logic_run_for(100);
    assert_value("pid", before);
    logic_set("pid", 30);
    logic_set("wanted", 10);
    logic_set("hand", 0);
    assert_value("pid", 30);
    logic_run_for(1);
    assert_value("pid", 30.5);
    logic_set("gain", 3);
    logic_run_for(1);
    assert_value("pid", 31);
    logic_reload(LOOP("ki = 0.1;"));
    logic_run_for(1);
    assert_value("pid", 32);
    logic_stop();
}

TEST(with_no_measurement_it_has_no_value_and_does_not_wind_up)
{
    start(PI);
    logic_set("wanted", 10);
    logic_run_for(10);
    double before = logic_value("pid");
    logic_set("temp", FAULT);
    assert_no_value("pid");
    assert_false(logic_try_set("pid", 80));
    logic_run_for(3600);
    logic_set("temp", 0);
    assert_value("pid", before);
    logic_set("gain", -1);
    assert_no_value("pid");
    logic_stop();
}

TEST(nor_does_a_new_gain_at_a_limit_or_on_a_slope)
{
    start(LOOP("ki = 1e-12; kd = \"4 * gain\";"));
    logic_set("temp", 10);
    logic_run_for(20);
    logic_set("pid", 0);
    logic_set("gain", 1);
    logic_run_for(STEP_S);
    assert_true(logic_value("pid") < 1e-6);
    logic_set("pid", 50);
    for (int i = 1; i <= 50; i++) {
        logic_set("temp", 10 + i * STEP_S);
        if (i == 50)
            logic_set("gain", 2);
        logic_run_for(STEP_S);
    }
    assert_true(fabs(logic_value("pid") - (50 - 5 - 4)) < 0.001);
    logic_stop();
}

TEST(with_no_integral_manual_leaves_no_offset)
{
    start(LOOP(""));
    logic_set("wanted", 4);
    logic_set("pid", 60);
    logic_run_for(STEP_S);
    assert_true(logic_value("pid") > 59);
    logic_run_for(300);
    assert_value("pid", 10);
    logic_stop();
}

TEST(cooling_rises_with_the_measurement)
{
    start(LOOP("action = \"cooling\";"));
    logic_set("temp", 4);
    logic_run_for(STEP_S);
    assert_value("pid", 10);
    logic_stop();
}

TEST(a_held_output_that_the_error_no_longer_allows_is_not_kept)
{
    start(PI);
    logic_set("temp", 20);
    logic_set("wanted", 80);
    logic_run_for(1);
    logic_set("hand", 1);
    for (int wanted = 79; wanted >= 5; wanted--) {
        logic_set("wanted", wanted);
        logic_run_for(1);
    }
    assert_value("pid", 100);
    logic_set("hand", 0);
    assert_value("pid", 0);
    logic_stop();
}

TEST(a_write_or_a_gain_moves_the_integral_only_to_the_end_of_the_range)
{
    start(LOOP("ki = 1e-15;"));
    logic_set("wanted", 10);
    logic_set("pid", 5);
    assert_value("pid", 25);
    logic_set("pid", 35);
    logic_set("gain", 6);
    logic_run_for(STEP_S);
    assert_value("pid", 60);
    logic_set("temp", 10);
    logic_run_for(STEP_S);
    assert_value("pid", 0);
    logic_stop();
}

TEST(it_does_not_integrate_over_a_time_in_which_it_did_not_run)
{
    static const double gaps_s[] = {2, 3600, 7 * 86400};
    start(PI);
    logic_set("wanted", 10);
    logic_run_for(10);
    for (size_t i = 0; i < LENGTH(gaps_s); i++) {
        double before = logic_value("pid");
        logic_stall(gaps_s[i]);
        logic_run_for(1);
        assert_value("pid", before + 0.5);
    }
    logic_stop();
}

/* A loop that is disturbed at random. With no derivative, its output shows its integral. */
struct history {
    unsigned short dice[3];
    double min;
    double max;
    double sign;
};

static double between(struct history *history, double low, double high)
{
    return low + (high - low) * erand48(history->dice);
}

static void choose_config(struct history *history, char *points, size_t size)
{
    history->min = round(between(history, -50, 20));
    history->max = history->min + round(between(history, 10, 150));
    history->sign = between(history, 0, 1) < 0.5 ? -1 : 1;
    snprintf(points, size,
             INPUT("temp", 0) VARIABLE("wanted", 0) VARIABLE("hand", 0) VARIABLE(
                 "gain",
                 1) "{ name = \"pid\"; adapter = \"pid\"; input = \"temp\"; set_point = \"wanted\";"
                    "  kp = \"gain\"; ki = 0.05; manual = \"hand\"; min = %g; max = %g; action = "
                    "\"%s\"; }",
             history->min, history->max, history->sign < 0 ? "cooling" : "heating");
}

static double error_of(const struct history *history)
{
    return history->sign * (logic_value("wanted") - logic_value("temp"));
}

/* The output is as near to `wished` as an integral within the range can bring it. */
static void assert_nearest(const struct history *history, double wished, double tolerance)
{
    double proportional = logic_value("gain") * error_of(history);
    double lowest = fmin(history->min + fmax(proportional, 0), history->max);
    double highest = fmax(history->max + fmin(proportional, 0), history->min);
    assert_true(fabs(logic_value("pid") - fmin(fmax(wished, lowest), highest)) <= tolerance);
}

static void disturb(struct history *history)
{
    double before = logic_value("pid");
    bool is_manual = logic_value("hand") != 0;
    double integral_step = 0.05 * fabs(error_of(history)) * STEP_S;
    double needed = before - logic_value("gain") * error_of(history);
    double written = between(history, history->min, history->max);
    char points[600];
    switch ((int)between(history, 0, 7)) {
    case 0:
        logic_set("temp", between(history, -20, 20));
        break;
    case 1:
        logic_set("wanted", between(history, -20, 20));
        break;
    case 2:
        logic_set("hand", !is_manual);
        if (!is_manual || (needed >= history->min && needed <= history->max))
            assert_value("pid", before);
        break;
    case 3:
        logic_set("pid", written);
        if (is_manual)
            assert_value("pid", written);
        else
            assert_nearest(history, written, 1e-9);
        break;
    case 4:
        logic_set("gain", between(history, 0, 8));
        logic_run_for(STEP_S);
        if (is_manual)
            assert_value("pid", before);
        else
            assert_nearest(history, before, integral_step + 1e-9);
        break;
    case 5:
        choose_config(history, points, sizeof points);
        logic_reload(points);
        break;
    default:
        logic_run_for(round(between(history, 0, 20)));
    }
    logic_run_for(STEP_S);
}

TEST(in_any_history_the_integral_is_within_the_range_and_bumps_are_the_least_that_it_allows)
{
    for (unsigned short seed = 1; seed <= 50; seed++) {
        struct history history = {.dice = {0, seed, seed}};
        char points[600];
        choose_config(&history, points, sizeof points);
        start(points);
        for (int i = 0; i < 200; i++) {
            disturb(&history);
            if (logic_value("hand") == 0)
                assert_nearest(&history, logic_value("pid"), 1e-9);
        }
        logic_stop();
    }
}

RUN_TESTS(
    CASE(it_settles_the_plant_as_the_loop_s_equation_predicts),
    CASE(it_leaves_saturation_without_the_overshoot_of_wind_up),
    CASE(a_new_set_point_gives_the_derivative_no_kick),
    CASE(neither_manual_nor_a_new_gain_nor_a_reload_bumps_the_output),
    CASE(with_no_measurement_it_has_no_value_and_does_not_wind_up),
    CASE(nor_does_a_new_gain_at_a_limit_or_on_a_slope),
    CASE(with_no_integral_manual_leaves_no_offset), CASE(cooling_rises_with_the_measurement),
    CASE(a_held_output_that_the_error_no_longer_allows_is_not_kept),
    CASE(a_write_or_a_gain_moves_the_integral_only_to_the_end_of_the_range),
    CASE(it_does_not_integrate_over_a_time_in_which_it_did_not_run),
    CASE(in_any_history_the_integral_is_within_the_range_and_bumps_are_the_least_that_it_allows))
