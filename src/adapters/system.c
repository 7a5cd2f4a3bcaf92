/* The daemon's own items as points. */
#include <math.h>

#include "base/clock.h"
#include "base/text.h"
#include "model/adapter.h"

enum item {
    ITEM_ADDRESS,
    ITEM_BAUD,
    ITEM_FRAMING,
    ITEM_PARITY,
    ITEM_STOP_BITS,
    ITEM_WATCHDOG,
    ITEM_WATCHDOG_TRIPS,
    ITEM_UPTIME,
    ITEM_FAULTS,
};

struct settings {
    int item;
    struct pairs codes; /* x is the code on the wire, y what it stands for */
};

static const char *const item_words[] = {"address",   "baud",     "framing",        "parity",
                                         "stop_bits", "watchdog", "watchdog_trips", "uptime",
                                         "faults",    NULL};

static const struct key keys[] = {
    {KEY(struct settings, item, KEY_WORD), .words = item_words, .required = true},
    {KEY(struct settings, codes, KEY_PAIRS)},
    {0},
};

static double item_value(enum item item, const struct module_status *status, int64_t now_ns)
{
    switch (item) {
    case ITEM_ADDRESS:
        return status->line.address;
    case ITEM_BAUD:
        return status->line.baud;
    case ITEM_FRAMING:
        return status->line.framing;
    case ITEM_PARITY:
        return framing_parity(status->line.framing);
    case ITEM_STOP_BITS:
        return framing_stop_bits(status->line.framing);
    case ITEM_WATCHDOG:
        return status->tripped;
    case ITEM_WATCHDOG_TRIPS:
        return status->trips;
    case ITEM_UPTIME:
        return floor(to_seconds(now_ns - status->started_ns));
    case ITEM_FAULTS:
        return status->faulted_points;
    }
    return NAN;
}

static double peek(const struct point_config *point, const struct module_status *status,
                   int64_t now_ns)
{
    const struct settings *settings = point->settings;
    double value = item_value((enum item)settings->item, status, now_ns);
    for (size_t i = 0; i < settings->codes.count; i++) {
        if (settings->codes.items[i].y == value)
            return settings->codes.items[i].x;
    }
    return settings->codes.count ? NAN : value;
}

static bool item_accepts(enum item item, double value)
{
    switch (item) {
    case ITEM_ADDRESS:
        return setting_is_valid(SETTING_ADDRESS, value);
    case ITEM_BAUD:
        return setting_is_valid(SETTING_BAUD, value);
    case ITEM_FRAMING:
        return setting_is_valid(SETTING_FRAMING, value);
    case ITEM_PARITY:
        return value == (int)PARITY_NONE || value == (int)PARITY_EVEN || value == (int)PARITY_ODD;
    case ITEM_STOP_BITS:
        return value == 1 || value == 2;
    default:
        return value == 0;
    }
}

/* A slip in a bare baud rate would take the slave off the bus, so it must be a usual one. */
static bool is_usual_baud(double baud)
{
    static const int usual[] = {300,   600,   1200,  2400,  4800,   9600,   14400,  19200, 28800,
                                33600, 38400, 57600, 76800, 115200, 230400, 460800, 921600};
    for (size_t i = 0; i < LENGTH(usual); i++) {
        if (baud == usual[i])
            return true;
    }
    return false;
}

static double decode(const struct settings *settings, double code)
{
    for (size_t i = 0; i < settings->codes.count; i++) {
        if (settings->codes.items[i].x == code)
            return settings->codes.items[i].y;
    }
    if (settings->codes.count || (settings->item == ITEM_BAUD && !is_usual_baud(code)))
        return NAN;
    return code;
}

static bool request(const struct point_config *point, double code,
                    const struct module_status *status, struct status_change *change)
{
    const struct settings *settings = point->settings;
    double decoded = decode(settings, code);
    if (!item_accepts((enum item)settings->item, decoded))
        return false;

    int value = (int)decoded;
    int framing = change->line.framing != UNSET ? change->line.framing : status->line.framing;
    if (settings->item == ITEM_ADDRESS)
        change->line.address = value;
    else if (settings->item == ITEM_BAUD)
        change->line.baud = value;
    else if (settings->item == ITEM_FRAMING)
        change->line.framing = value;
    else if (settings->item == ITEM_PARITY)
        change->line.framing = framing_of(value, framing_stop_bits(framing));
    else if (settings->item == ITEM_STOP_BITS)
        change->line.framing = framing_of(framing_parity(framing), value);
    else
        change->clear_trip = true;
    return true;
}

static void legend(const struct point_config *point, char *text, size_t size)
{
    const struct settings *settings = point->settings;
    const char *const *names = settings->item == ITEM_FRAMING  ? framing_names
                               : settings->item == ITEM_PARITY ? parity_names
                                                               : NULL;
    for (size_t i = 0; i < settings->codes.count; i++) {
        const struct pair *code = &settings->codes.items[i];
        text_append(text, size, "%s%.0f = ", i ? ", " : "", code->x);
        if (names)
            text_append(text, size, "%s", names[(int)code->y]);
        else
            text_append(text, size, "%.0f", code->y);
    }
    for (size_t i = 0; names && !settings->codes.count && names[i]; i++)
        text_append(text, size, "%s%zu = %s", i ? ", " : "", i, names[i]);
}

static const struct driver driver = {.peek = peek, .request = request, .legend = legend};

static bool check_codes(struct section *section, struct settings *settings)
{
    static const char *const allowed[] = {
        [ITEM_ADDRESS] = "an address from 1 to 247",
        [ITEM_BAUD] = "a baud rate from 50 to 12000000",
        [ITEM_FRAMING] = "\"8N1\", \"8N2\", \"8E1\", \"8E2\", \"8O1\" or \"8O2\"",
        [ITEM_PARITY] = "\"none\", \"even\" or \"odd\"",
        [ITEM_STOP_BITS] = "1 or 2",
    };
    if (settings->codes.count && settings->item > ITEM_STOP_BITS)
        return section_fail(section, "codes", "applies only to the settings of the line");

    struct pair *codes = settings->codes.items;
    for (size_t i = 0; i < settings->codes.count; i++) {
        if (settings->item == ITEM_FRAMING || settings->item == ITEM_PARITY)
            codes[i].y = word_index(settings->item == ITEM_FRAMING ? framing_names : parity_names,
                                    codes[i].word);
        if (!item_accepts((enum item)settings->item, codes[i].y) || codes[i].x != floor(codes[i].x))
            return section_fail(section, "codes", "pair %zu must be a whole number, then %s", i + 1,
                                allowed[settings->item]);
        for (size_t before = 0; before < i; before++) {
            if (codes[before].x == codes[i].x || codes[before].y == codes[i].y)
                return section_fail(section, "codes", "pair %zu repeats half of pair %zu", i + 1,
                                    before + 1);
        }
    }
    return true;
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct settings *settings = point->settings;
    point->kind = settings->item <= ITEM_STOP_BITS ? POINT_LINE : POINT_SYSTEM;
    point->driver = &driver;
    point->channel = arena_format(section->arena, "system %s", point->name);
    point->access = settings->item == ITEM_WATCHDOG ? ACCESS_WRITE : ACCESS_READ;
    return check_codes(section, settings);
}

const struct adapter system_adapter = {
    .name = "system",
    .keys = keys,
    .defaults = &(const struct settings){0},
    .settings_size = sizeof(struct settings),
    .configure = configure,
};
