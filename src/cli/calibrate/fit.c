#include "cli/calibrate/fit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "model/scaling.h"

#define STRAIGHT_ENOUGH 0.002 /* a line's residual, of the span of the values */
#define STRAIGHT_ERRORS 3     /* or in standard errors of a reading */
#define SHORTFALL_MAX 0.2     /* of the range, at each end of an output */
#define SPAN_DIGITS 7

double fit_value(const struct fit *fit, double raw)
{
    return scale_to_value(&(struct pairs){(struct pair *)fit->pairs, fit->count}, raw);
}

double fit_raw(const struct fit *fit, double value)
{
    return scale_to_raw(&(struct pairs){(struct pair *)fit->pairs, fit->count}, value);
}

/* Digits count from the span, since a small span on a large offset needs more of them. */
static double rounded(double number, double span)
{
    char text[32];
    double step = pow(10, floor(log10(fabs(span))) - SPAN_DIGITS + 1);
    snprintf(text, sizeof text, "%.15g", round(number / step) * step + 0.0);
    return strtod(text, NULL);
}

static int compare_raw(const void *a, const void *b)
{
    double first = ((const struct pair *)a)->x;
    double second = ((const struct pair *)b)->x;
    return (first > second) - (first < second);
}

static void add_pair(struct fit *fit, double raw, double value)
{
    fit->pairs[fit->count++] = (struct pair){raw, value, NULL};
    qsort(fit->pairs, fit->count, sizeof *fit->pairs, compare_raw);
}

static bool is_straight(const struct trial *trial)
{
    struct straight line = straight_through(trial->observations, trial->count);
    double allowed = STRAIGHT_ENOUGH * range_width(trial_values(trial));
    for (size_t i = 0; i < trial->count; i++)
        allowed =
            fmax(allowed, STRAIGHT_ERRORS * trial->observations[i].raw.error * fabs(line.slope));
    return line.worst <= allowed;
}

/* A curve would follow a typing mistake without a trace. */
static size_t find_suspect(const struct trial *trial)
{
    size_t suspect = NO_OBSERVATION;
    double best = straight_through(trial->observations, trial->count).worst / 10;
    for (size_t i = 0; trial->count > 3 && !is_straight(trial) && i < trial->count; i++) {
        struct trial rest = *trial;
        trial_remove(&rest, i);
        double worst = straight_through(rest.observations, rest.count).worst;
        if (worst < best) {
            best = worst;
            suspect = i;
        }
    }
    return suspect;
}

static double noise_of_line(const struct trial *trial, const struct straight *line, double value)
{
    double lever = (straight_raw(line, value) - line->mean_raw) / line->squares;
    double error = 0;
    for (size_t i = 0; i < trial->count; i++) {
        const struct observation *observation = &trial->observations[i];
        double weight = 1 / (double)trial->count + lever * (observation->raw.mean - line->mean_raw);
        error = hypot(error, weight * observation_error(observation, line->slope));
    }
    return 2 * error;
}

static void draw_line(const struct trial *trial, const struct straight *line, struct fit *fit)
{
    double span = range_width(trial_values(trial)) / line->slope;
    span = fmin(fabs(span), fabs(range_width(fit->range) / line->slope));
    add_pair(fit, rounded(straight_raw(line, fit->range.low), span), fit->range.low);
    add_pair(fit, rounded(straight_raw(line, fit->range.high), span), fit->range.high);
    fit->noise = fmax(noise_of_line(trial, line, fit->range.low),
                      noise_of_line(trial, line, fit->range.high));
}

static void draw_curve(const struct trial *trial, struct fit *fit)
{
    const struct observation *all = trial->observations;
    double span = all[trial->count - 1].raw.mean - all[0].raw.mean;
    for (size_t i = 0; i < trial->count; i++)
        add_pair(fit, rounded(all[i].raw.mean, span), all[i].value);

    for (size_t i = 1; i < trial->count; i++) {
        struct straight piece = straight_through(all + i - 1, 2);
        fit->noise = fmax(fit->noise, 2 * fmax(observation_error(&all[i - 1], piece.slope),
                                               observation_error(&all[i], piece.slope)));
        if (i == 1)
            continue;
        /* How far the parabola through three readings strays from the wider of its two chords. */
        double before = all[i - 1].raw.mean - all[i - 2].raw.mean;
        double after = all[i].raw.mean - all[i - 1].raw.mean;
        double bend = (piece.slope - straight_through(all + i - 2, 2).slope) / (before + after);
        fit->between = fmax(fit->between, fabs(bend) * fmax(before * before, after * after) / 4);
    }
}

/*
 * The loader refuses an output whose end lies beyond its hardware. Moving min or max would rescale
 * its registers and shut out its safe value, so the last stretch is bent to end at the rail.
 */
static bool bend_to_rail(const struct trial *trial, struct fit *fit, double *end,
                         struct error *error)
{
    double value = *end;
    double raw = fit_raw(fit, value);
    if (!(raw < trial->rails.low || raw > trial->rails.high))
        return true;
    double rail = raw < trial->rails.low ? trial->rails.low : trial->rails.high;
    double width = range_width(fit->range);
    *end = fit_value(fit, rail);
    if (fabs(*end - value) > SHORTFALL_MAX * width)
        return fail(error,
                    "saturated: the output ends at %g, far from %g; change min and max first", *end,
                    value);

    double knee = *end + copysign(fmax(fabs(*end - value), 1e-4 * width), *end - value);
    double knee_raw = rounded(fit_raw(fit, knee), fit->pairs[fit->count - 1].x - fit->pairs[0].x);
    knee = rounded(fit_value(fit, knee_raw), width);
    size_t kept = 0;
    for (size_t i = 0; i < fit->count; i++) {
        if ((fit->pairs[i].x - knee_raw) * (knee_raw - rail) > 0)
            fit->pairs[kept++] = fit->pairs[i];
    }
    fit->count = kept;
    fit->is_curve = true;
    add_pair(fit, knee_raw, knee);
    add_pair(fit, rail, value);
    return true;
}

bool fit_trial(const struct trial *trial, struct range range, struct fit *fit, struct error *error)
{
    struct straight line = straight_through(trial->observations, trial->count);
    bool bends = trial->shape == SHAPE_AUTO ? !is_straight(trial) : trial->shape == SHAPE_CURVE;
    *fit = (struct fit){.is_curve = bends,
                        .range = range,
                        .reach = range,
                        .residual = NAN,
                        .line_error = line.worst,
                        .between = NAN,
                        .suspect = find_suspect(trial)};
    if (bends)
        draw_curve(trial, fit);
    else
        draw_line(trial, &line, fit);
    if (trial->output && (!bend_to_rail(trial, fit, &fit->reach.low, error) ||
                          !bend_to_rail(trial, fit, &fit->reach.high, error)))
        return false;

    for (size_t i = 0; !bends && trial->count > 2 && i < trial->count; i++) {
        const struct observation *observation = &trial->observations[i];
        fit->residual =
            fmax(fit->residual, fabs(fit_value(fit, observation->raw.mean) - observation->value));
    }
    for (size_t i = 0; i < fit->count; i++) {
        if (!(fabs(fit->pairs[i].x) <= 1e30) || (i > 0 && fit->pairs[i].x <= fit->pairs[i - 1].x))
            return fail(error, "these readings give raw values that a config cannot hold");
    }
    return true;
}
