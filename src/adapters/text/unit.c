/*
 * The units that may follow a number. Only known symbols pass, so that "403 Forbidden" and a last
 * digit that noise has turned into an O are faults. A point's `unit` or `suffix` admits any other.
 */
#include "adapters/text/pick_private.h"

/* Both forms of the micro sign, and the K of instruments that print only capitals. */
static const char *const prefixes[] = {"n", "u", "\u00B5", "\u03BC", "m", "c", "d",
                                       "h", "k", "K",      "M",      "G", NULL};

/* What stands for the degree sign before C and F. */
static const char *const degree_signs[] = {"\u00B0", "\u00BA", "\u02DA",  "'", "*",
                                           "deg",    "degree", "degrees", NULL};

/* clang-format off */
static const char *const symbols[] = {
    /* Electricity and energy */
    "V", "VAC", "VDC", "Vrms", "Vpp", "volt", "volts", "A", "AAC", "ADC", "Arms", "amp", "amps",
    "Ah", "W", "watt", "watts", "Wh", "VA", "VAh", "var", "varh", "Hz", "ohm", "ohms", "\u03A9",
    "\u2126", "S", "F", "H", "T", "J", "eV", "cal", "BTU", "hp", "dB", "dBm", "dBA",
    /* Temperature, pressure and force */
    "C", "K", "\u2103", "\u2109", "Pa", "bar", "barg", "psi", "psig", "psia", "atm", "Torr", "mHg",
    "inHg", "mH2O", "inH2O", "N", "Nm", "gf", "lbf",
    /* Mass, length, volume, speed and angle */
    "g", "t", "lb", "lbs", "oz", "ct", "m", "in", "ft", "yd", "mi", "l", "gal", "lpm", "gpm", "cfm",
    "sccm", "slm", "mph", "kph", "kn", "kt", "rpm", "rad", "\u00B0", "deg", "degrees",
    /* Time */
    "s", "sec", "seconds", "min", "minutes", "h", "hr", "hours", "d", "days", "cycles",
    /* Ratios and counts. X is a multiple, as of a relay's rated current. */
    "%", "%RH", "RH", "\u2030", "ppm", "ppb", "ppt", "pH", "NTU", "mol", "X", "pcs",
    /* Light, radiation and data */
    "lx", "lux", "lm", "cd", "Sv", "Gy", "Bq", "cpm", "B", "iB", "bit", "bps",
    NULL};
/* clang-format on */

/* Each row spells one unit. "psi" may be gauge or absolute, but "psig" is never "psia". */
static const char *const synonyms[][8] = {
    {"V", "volt", "volts", "VAC", "Vrms"},
    {"V", "volt", "volts", "VDC"},
    {"V", "volt", "volts", "Vpp"},
    {"A", "amp", "amps", "AAC", "Arms"},
    {"A", "amp", "amps", "ADC"},
    {"W", "watt", "watts"},
    {"ohm", "ohms", "\u03A9", "\u2126"},
    {"bar", "barg"},
    {"psi", "psig"},
    {"psi", "psia"},
    {"lb", "lbs"},
    {"m3", "m^3", "m\u00B3"},
    {"m3/h", "m^3/h", "m\u00B3/h"},
    {"l/min", "lpm", "slm"},
    {"km/h", "kph"},
    {"\u00B0", "deg", "degrees"},
    {"s", "sec", "seconds"},
    {"min", "minutes"},
    {"h", "hr", "hours"},
    {"d", "days"},
    {"%", "%RH", "RH"},
    {"lx", "lux"},
};

static bool is_listed(struct span text, const char *const *list)
{
    while (*list && !span_equals(text, *list))
        list++;
    return *list != NULL;
}

/* Empty unless the unit is one of `prefixes` with more behind it. */
static struct span without_prefix(struct span unit)
{
    for (const char *const *prefix = prefixes; *prefix; prefix++) {
        size_t length = strlen(*prefix);
        if (length < span_length(unit) && strncmp(unit.start, *prefix, length) == 0)
            return (struct span){unit.start + length, unit.end};
    }
    return (struct span){unit.end, unit.end};
}

/* Without the power of m2, m^3 and the like. */
static struct span without_power(struct span unit)
{
    for (const char *const *power = KEYS("^2", "^3", "2", "3", "\u00B2", "\u00B3"); *power;
         power++) {
        size_t length = strlen(*power);
        if (length < span_length(unit) && strncmp(unit.end - length, *power, length) == 0) {
            /* A bare digit is a power only of a length or a time: 1A2 is a damaged number. */
            struct span base = {unit.start, unit.end - length};
            return length > 1 || is_among(base.end[-1], "mstn") ? base : unit;
        }
    }
    return unit;
}

/* 'C' or 'F' for a temperature in degrees, and 0 for any other unit. */
static int temperature_scale(struct span unit)
{
    if (span_equals(unit, "\u2103") || span_equals(unit, "\u2109"))
        return span_equals(unit, "\u2103") ? 'C' : 'F';
    if (span_length(unit) == 0 || !is_among(unit.end[-1], "CF"))
        return 0;
    struct span sign = span_trim((struct span){unit.start, unit.end - 1});
    return span_length(sign) == 0 || is_listed(sign, degree_signs) ? unit.end[-1] : 0;
}

static bool is_symbol(struct span text)
{
    struct span base = without_power(text);
    /* The k of 4.7k is a multiplier, and not the kelvin. */
    if (span_length(base) == 1 && *base.start == 'k')
        return false;
    return temperature_scale(base) || is_listed(base, symbols) ||
           is_listed(without_prefix(base), symbols);
}

bool unit_is_known(struct span unit)
{
    const char *at = unit.start + (*unit.start == '/'); /* as in 5/min */
    for (const char *slash; (slash = memchr(at, '/', (size_t)(unit.end - at))); at = slash + 1) {
        if (!is_symbol((struct span){at, slash}))
            return false;
    }
    return is_symbol((struct span){at, unit.end});
}

static bool is_same_symbol(struct span a, struct span b)
{
    for (size_t i = 0; i < LENGTH(synonyms); i++) {
        if (is_listed(a, synonyms[i]) && is_listed(b, synonyms[i]))
            return true;
    }
    return span_length(a) && span_length(a) == span_length(b) &&
           strncasecmp(a.start, b.start, span_length(a)) == 0;
}

static bool is_same_prefix(char a, char b)
{
    return a == b || (is_among(a, "kK") && is_among(b, "kK")) ||
           (is_among(a, "u\xC2\xCE") && is_among(b, "u\xC2\xCE")); /* u, and both micro signs */
}

static bool is_same_unit(struct span a, struct span b)
{
    if (temperature_scale(a) || temperature_scale(b))
        return temperature_scale(a) == temperature_scale(b) || is_listed(a, degree_signs) ||
               is_listed(b, degree_signs);
    if (is_same_symbol(without_prefix(a), without_prefix(b)))
        return is_same_prefix(*a.start, *b.start);
    return is_same_symbol(a, b);
}

bool unit_differs(struct span written, struct span wanted, bool is_surely_a_unit)
{
    if (!span_length(written) || !span_length(wanted) || is_same_unit(written, wanted))
        return false;
    return (is_surely_a_unit && unit_is_known(written) && unit_is_known(wanted)) ||
           (temperature_scale(written) && temperature_scale(wanted)) ||
           is_same_symbol(without_prefix(written), wanted) ||
           is_same_symbol(written, without_prefix(wanted)) ||
           is_same_symbol(without_prefix(written), without_prefix(wanted));
}
