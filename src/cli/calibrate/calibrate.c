/* `rtuio calibrate`: its flags, and which way they lead. */
#include <math.h>
#include <stdlib.h>

#include "cli/calibrate/gathering.h"
#include "cli/calibrate/interview.h"
#include "cli/calibrate/objections.h"
#include "cli/calibrate/result.h"
#include "cli/calibrate/typed.h"

#define TIMEOUT_S_DEFAULT 600

struct list {
    size_t count;
    struct typed items[OBSERVATIONS_MAX];
};

struct flags {
    struct list values;
    struct list readings;
    struct list rails;
    long samples;
    long timeout_s;
    int shape;
};

static bool parse_list(const struct invocation *call, const char *name, const char *unit,
                       struct list *list)
{
    struct error error;
    if (!option(call, name) || typed_list(option(call, name), unit, list->items,
                                          LENGTH(list->items), &list->count, &error))
        return true;
    usage_error(call, "--%s: %s", name, error.text);
    return false;
}

static const char *conflict(const struct subject *subject, const struct flags *flags)
{
    const struct list *rails = &flags->rails;
    bool output = subject_is_output(subject);
    if (rails->count && (rails->count != 2 || rails->items[0].number >= rails->items[1].number))
        return "--rails takes the lowest raw value and the highest, as in 0,4095";
    if (flags->readings.count && flags->readings.count != flags->values.count)
        return "--readings needs --values, with one value for each reading";
    if (option(subject->call, "measure") && (output || flags->values.count))
        return "--measure is for an input, and takes no --values";
    if (output && !flags->values.count && isnan(subject_range(subject).low))
        return "this output has no min and max, so --values must say where to drive it";
    return NULL;
}

static bool parse_flags(const struct subject *subject, struct flags *flags)
{
    static const char *const shapes[] = {"auto", "line", "curve", NULL};
    const struct invocation *call = subject->call;
    const char *samples = option(call, "samples");
    const char *timeout = option(call, "timeout");
    const char *shape = option(call, "fit");
    if (!parse_list(call, "values", subject->unit, &flags->values) ||
        !parse_list(call, "readings", subject_is_output(subject) ? subject->unit : "",
                    &flags->readings) ||
        !parse_list(call, "rails", "", &flags->rails) ||
        (samples &&
         !parse_integer(call, "--samples", samples, SAMPLES_MIN, SAMPLES_MAX, &flags->samples)) ||
        (timeout && !parse_integer(call, "--timeout", timeout, 1, 86400, &flags->timeout_s)) ||
        (shape && !parse_word(call, "--fit", shape, shapes, &flags->shape)))
        return false;
    const char *problem = conflict(subject, flags);
    if (problem)
        usage_error(call, "%s", problem);
    return !problem;
}

static struct trial empty_trial(const struct subject *subject, const struct flags *flags)
{
    struct trial trial = {
        .output = subject_is_output(subject),
        .shape = (enum shape)flags->shape,
        .range = subject_range(subject),
        .raw_span = json_array_size(json_object_get(subject->detail, "curve"))
                        ? subject_raw_span(subject)
                        : 0,
        .rails = {subject_figure(subject, "raw_low"), subject_figure(subject, "raw_high")}};
    if (flags->rails.count) {
        trial.rails.low = fmax(trial.rails.low, flags->rails.items[0].number);
        trial.rails.high = fmin(trial.rails.high, flags->rails.items[1].number);
    }
    return trial;
}

/* Not the ends, where amplifiers clip. Five let a clipped one show against three others. */
static void choose_steps(struct range range, struct list *values)
{
    for (int tenths = 1; tenths < 10; tenths += 2)
        values->items[values->count++].number = range.low + range_width(range) * tenths / 10;
}

static bool check_plan(struct trial plan, const struct list *values, struct error *error)
{
    for (size_t i = 0; i < values->count; i++) {
        double value = values->items[i].number;
        if (plan.output && (value < plan.range.low || value > plan.range.high))
            return fail(error, "%g is outside the output's range, %g to %g", value, plan.range.low,
                        plan.range.high);
        plan.observations[plan.count++].asked = value;
    }
    size_t culprit;
    trial_sort(&plan);
    return values->count == 0 || objections_check_plan(&plan, &culprit, error);
}

static bool take_given(const struct subject *subject, const struct flags *flags,
                       struct trial *trial, struct error *error)
{
    for (size_t i = 0; i < flags->values.count; i++) {
        double asked = flags->values.items[i].number;
        struct typed reading = flags->readings.items[i];
        trial->observations[trial->count++] =
            trial->output ? (struct observation){asked, reading.number, reading.last_digit,
                                                 average_given(subject_raw_for(subject, asked))}
                          : (struct observation){asked, asked, 0, average_given(reading.number)};
    }
    size_t culprit;
    trial_sort(trial);
    return objections_check(trial, &culprit, error);
}

/* Whoever types 5 for 5.000 has not changed meters. */
static void share_last_digit(struct trial *trial)
{
    double finest = INFINITY;
    for (size_t i = 0; i < trial->count; i++)
        finest = fmin(finest, trial->observations[i].last_digit);
    for (size_t i = 0; i < trial->count; i++)
        trial->observations[i].last_digit = finest;
}

static int conclude(const struct subject *subject, struct trial *trial, bool good,
                    struct error *error)
{
    share_last_digit(trial);
    return good && result_print(subject, trial, error)
               ? EXIT_SUCCESS
               : command_error(subject->call, "%s", error->text);
}

static int converse(struct subject *subject, struct console *console, const struct flags *flags,
                    struct trial *trial)
{
    struct error error;
    struct loan loan;
    struct interview interview = {.subject = subject,
                                  .console = console,
                                  .loan = trial->output ? &loan : NULL,
                                  .trial = trial,
                                  .samples = (size_t)flags->samples,
                                  .timeout_s = flags->timeout_s,
                                  .agreed = option(subject->call, "yes") != NULL,
                                  .planned = flags->values.count > 0};
    for (size_t i = flags->values.count; i-- > 0;)
        interview.waiting[interview.waiting_count++] = flags->values.items[i].number;
    bool good = (interview.loan ? loan_begin(&loan, subject, console, &error)
                                : subject_check_health(subject, &error)) &&
                interview_hold(&interview, &error);

    /* Before any printing, which may block. */
    struct error trouble;
    bool returned = !interview.loan || loan_end(&loan, &trouble);
    console_break(console);
    int status = conclude(subject, trial, good, &error);
    return returned ? status : command_error(subject->call, "%s", trouble.text);
}

static int measure(struct subject *subject, struct console *console, const struct flags *flags,
                   struct range rails)
{
    struct error error;
    struct average raw = {0};
    double span = isnan(rails.low) ? subject_raw_span(subject) : range_width(rails);
    bool good = gathering_take(subject, console, (size_t)flags->samples, &raw, &error) &&
                objections_check_rails(&raw, rails, &error) &&
                objections_check_steady(&raw, span, &error);
    console_break(console);
    if (!good)
        return command_error(subject->call, "%s", error.text);
    result_print_average(subject, &raw);
    return EXIT_SUCCESS;
}

static int calibrate_subject(struct subject *subject)
{
    struct flags flags = {.timeout_s = TIMEOUT_S_DEFAULT};
    if (!parse_flags(subject, &flags))
        return EXIT_USAGE;
    struct trial trial = empty_trial(subject, &flags);
    if (trial.output && !flags.values.count)
        choose_steps(trial.range, &flags.values);

    struct error error;
    if (!check_plan(trial, &flags.values, &error))
        return command_error(subject->call, "%s", error.text);
    if (flags.readings.count)
        return conclude(subject, &trial, take_given(subject, &flags, &trial, &error), &error);

    struct console console;
    if (!console_open(&console, &error))
        return command_error(subject->call, "%s", error.text);
    int status = option(subject->call, "measure") ? measure(subject, &console, &flags, trial.rails)
                                                  : converse(subject, &console, &flags, &trial);
    console_close(&console);
    return status;
}

static int calibrate(const struct invocation *call)
{
    struct subject subject;
    struct error error;
    int status = subject_open(&subject, call, &error) ? calibrate_subject(&subject)
                                                      : command_error(call, "%s", error.text);
    subject_close(&subject);
    return status;
}

const struct command calibrate_command = {
    .name = "calibrate",
    .operands = "POINT",
    .operands_min = 1,
    .operands_max = 1,
    .summary = "work out a point's scaling from known values",
    .description =
        "Averages an input at two or more known values, or steps an output and asks what\n"
        "a meter shows. Prints the keys for the config, and the error that remains. An\n"
        "output is put back afterwards. A LIST is numbers with commas between: 4,12.5,20.",
    .options = {{"values", 'v', "LIST", "the known values, or the steps of an output"},
                {"readings", 'r', "LIST", "raw or meter readings at those; asks and moves nothing"},
                {"measure", 'm', NULL, "only print an input's raw average, for --readings"},
                {"samples", 's', "COUNT", "for each average (default: 3 seconds' worth, 8 to 64)"},
                {"fit", 0, "SHAPE", "line, curve or auto (the default)"},
                {"rails", 0, "LOW,HIGH", "the raw values at which the converter ends"},
                {"yes", 'y', NULL, "move an output without asking first"},
                {"timeout", 0, "SECONDS", "put it back if no answer comes (default: 600)"},
                NAME_OPTION,
                JSON_OPTION},
    .run = calibrate,
};
