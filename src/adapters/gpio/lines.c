/* The drivers of the gpio modes that own a line: input, output and counter. */
#include <math.h>
#include <stdlib.h>

#include "adapters/gpio/debounce.h"
#include "adapters/gpio/drivers.h"
#include "platform/gpio_outputs.h"
#include "util/clock.h"
#include "util/log.h"

/* The polling period of inputs on chips that have no interrupt. */
#define POLL_MS 10

/* A line that oscillates must not keep the worker from its other points. */
#define EDGE_READS_PER_SAMPLE 64

/* Nor must it keep the worker reading the chip's other lines again. */
#define PASSES_MAX 4

struct pin {
    struct gpio_line *line;
    bool has_edges;
    struct debounce debounce;
    unsigned pulses;
    int64_t last_pulse_ns;
    struct log_limit overflow_limit;
};

static void pin_close(void *handle)
{
    struct pin *pin = handle;
    gpio_line_close(pin->line);
    free(pin);
}

static struct pin *pin_open(const struct point_config *point, enum gpio_use use,
                            struct error *error)
{
    const struct gpio_settings *settings = point->settings;
    struct gpio_line *line = gpio_line_open(&settings->pin, use, error);
    if (!line)
        return NULL;

    struct pin *pin = xcalloc(1, sizeof *pin);
    pin->line = line;
    pin->has_edges = use >= GPIO_INPUT_RISING && use <= GPIO_INPUT_BOTH_EDGES;
    pin->debounce.settle_ns = llround(settings->debounce_ms * (double)NS_PER_MS);
    pin->debounce.stable = pin->debounce.latest = gpio_line_get(line) == 1;
    return pin;
}

static bool line_failed(const struct point_config *point, struct error *error)
{
    return fail_errno(error, "%s failed", point->channel);
}

static void take_level(struct pin *pin, const struct gpio_settings *settings, bool level,
                       int64_t time_ns)
{
    int64_t began_ns = pin->debounce.settle_ns ? pin->debounce.latest_since_ns : time_ns;
    if (debounce_update(&pin->debounce, level, time_ns) &&
        (settings->edge == EDGE_BOTH || pin->debounce.stable == (settings->edge == EDGE_RISING))) {
        pin->pulses++;
        pin->last_pulse_ns = began_ns;
    }
}

static void take_edge(struct pin *pin, const struct point_config *point,
                      const struct gpio_edge *edge)
{
    if (point->kind == POINT_COUNTER && pin->debounce.settle_ns == 0) {
        /* The kernel reports only the counted edges, and its sequence numbers show dropped ones. */
        pin->pulses += 1 + edge->lost_before;
        pin->last_pulse_ns = edge->time_ns;
        return;
    }
    if (point->kind == POINT_COUNTER && edge->lost_before &&
        log_limit_allows(&pin->overflow_limit, point->name, edge->time_ns))
        log_line(LOG_WARNING, "point \"%s\": %u edges came too fast to be counted", point->name,
                 edge->lost_before);
    take_level(pin, point->settings, edge->level, edge->time_ns);
}

/* Processes the queued edges, and then the present level. */
static bool update_pin(struct pin *pin, const struct point_config *point, struct sample *sample,
                       struct error *error)
{
    int count = pin->has_edges ? GPIO_EDGES_PER_READ : 0;
    for (int i = 0; i < EDGE_READS_PER_SAMPLE && count == GPIO_EDGES_PER_READ; i++) {
        struct gpio_edge edges[GPIO_EDGES_PER_READ];
        count = gpio_line_read_edges(pin->line, edges);
        for (int edge = 0; edge < count; edge++)
            take_edge(pin, point, &edges[edge]);
    }
    int level = count < 0 ? -1 : gpio_line_get(pin->line);
    if (level < 0)
        return line_failed(point, error);

    /* A counter goes by edges alone: a level that is ahead of its edge would count twice. */
    if (count < GPIO_EDGES_PER_READ)
        take_level(pin, point->settings,
                   point->kind == POINT_COUNTER ? pin->debounce.latest : level, sample->now_ns);
    sample->again_ns = debounce_deadline(&pin->debounce);
    sample->again_fd = pin->has_edges ? gpio_line_edge_fd(pin->line) : -1;
    return true;
}

static void *input_open(const struct point_config *point, struct error *error)
{
    struct pin *pin = pin_open(point, GPIO_INPUT_BOTH_EDGES, error);
    return pin ? pin : pin_open(point, GPIO_INPUT, error);
}

static bool input_read(void *handle, const struct point_config *point, struct sample *sample,
                       struct error *error)
{
    struct pin *pin = handle;
    if (!update_pin(pin, point, sample, error))
        return false;
    sample->raw = pin->debounce.stable;
    if (!pin->has_edges)
        sample->again_ns = earlier(sample->again_ns, sample->now_ns + POLL_MS * NS_PER_MS);
    return true;
}

/* Reads each line once. Returns true if a level has changed. */
static bool read_lines_once(struct read_request *request)
{
    bool has_changed = false;
    for (size_t i = 0; i < request->count; i++) {
        struct sample *sample = &request->samples[i];
        const struct pin *pin = sample->handle;
        if (sample->outcome == IO_FAILED)
            continue;
        bool before = pin->debounce.latest;
        sample_read(request, sample, sample->handle);
        has_changed |= pin->debounce.latest != before;
    }
    return has_changed;
}

/*
 * Each input has a request of its own, for its bias and its edges, so a chip's lines are read one
 * after the other. Their levels are those of one instant once a pass finds no change.
 */
static void read_lines(void *handle, struct read_request *request)
{
    int passes_left = request->count > 1 ? PASSES_MAX : 1;
    while (read_lines_once(request) && --passes_left > 0)
        continue;
}

static void *counter_open(const struct point_config *point, struct error *error)
{
    const struct gpio_settings *settings = point->settings;
    enum gpio_use use = settings->edge == EDGE_RISING ? GPIO_INPUT_RISING : GPIO_INPUT_FALLING;
    if (settings->edge == EDGE_BOTH || settings->debounce_ms > 0)
        use = GPIO_INPUT_BOTH_EDGES;
    return pin_open(point, use, error);
}

static bool counter_read(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    struct pin *pin = handle;
    if (!update_pin(pin, point, sample, error))
        return false;
    sample->raw = pin->pulses;
    sample->last_pulse_ns = pin->last_pulse_ns;
    pin->pulses = 0;
    return true;
}

static bool output_check(void *handle, const struct point_config *point, struct sample *sample,
                         struct error *error)
{
    return gpio_output_check(handle) || line_failed(point, error);
}

static void output_write(struct io_request *ios, size_t count)
{
    struct gpio_write *moves = xcalloc(count, sizeof *moves);
    for (size_t i = 0; i < count; i++) {
        const struct gpio_settings *settings = ios[i].point->settings;
        moves[i] = (struct gpio_write){&settings->pin, ios[i].handle, ios[i].raw >= 0.5,
                                       .error = &ios[i].error};
    }
    gpio_outputs_write(moves, count);
    for (size_t i = 0; i < count; i++) {
        ios[i].handle = moves[i].output;
        io_finish(&ios[i], moves[i].done);
    }
    free(moves);
}

static void output_close(void *handle)
{
    gpio_output_close(handle);
}

const struct driver gpio_input_driver = {
    .period_ms = 1000,
    .exclusive = true,
    .unit_range = true,
    .open = input_open,
    .read_exchange = read_lines,
    .read = input_read,
    .close = pin_close,
    .inspect = gpio_inspect,
};

const struct driver gpio_counter_driver = {
    .period_ms = 1000,
    .exclusive = true,
    .open = counter_open,
    .read = counter_read,
    .close = pin_close,
    .inspect = gpio_inspect,
};

const struct driver gpio_output_driver = {
    .period_ms = 1000,
    .exclusive = true,
    .unit_range = true,
    .read = output_check,
    .write = output_write,
    .close = output_close,
    .inspect = gpio_inspect,
};
