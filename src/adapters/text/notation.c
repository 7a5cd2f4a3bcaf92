/* How one number is written: its sign, its marks, its exponent and its unit. */
#include <math.h>
#include <stdlib.h>

#include "adapters/text/reader.h"
#include "base/text.h"

#define DIGITS "0123456789"
#define NUMBER_BYTES_MAX 400

/* The length of the one among the NULL-terminated signs that stands at `at`, or 0. */
static size_t sign_length(const char *const *signs, const char *at)
{
    for (; *signs; signs++) {
        if (strncmp(at, *signs, strlen(*signs)) == 0)
            return strlen(*signs);
    }
    return 0;
}

size_t minus_length(const char *at)
{
    return sign_length(KEYS("-", "\u2212", "\u2013"), at);
}

bool begins_like_number(const char *at)
{
    at += *at == '+' ? 1 : minus_length(at);
    return is_digit(at[*at == '.']);
}

size_t thousands_length(const char *mark, const char *at)
{
    size_t length = !mark          ? 0
                    : *mark == ' ' ? sign_length(KEYS(" ", "\u00A0", "\u202F", "\u2009"), at)
                                   : sign_length(KEYS(mark), at);
    return length && strspn(at + length, DIGITS) == 3 ? length : 0;
}

static const char *copy_digits(const char *at, char plain[NUMBER_BYTES_MAX])
{
    size_t count = strspn(at, DIGITS);
    text_append(plain, NUMBER_BYTES_MAX, "%.*s", (int)count, at);
    return at + count;
}

const char *number_scan(const struct pick *pick, const char *at, double *value)
{
    char plain[NUMBER_BYTES_MAX] = {minus_length(at) ? '-' : '+'};
    const char *first = at += *at == '+' ? 1 : minus_length(at);
    at = copy_digits(at, plain);
    bool groups = at > first && at - first <= 3 && *first != '0';
    for (size_t length; groups && (length = thousands_length(pick->thousands, at));)
        at = copy_digits(at + length, plain);

    if (*at == (pick->decimal ? *pick->decimal : '.') && (*at == '.' || is_digit(at[1]))) {
        text_append(plain, sizeof plain, ".");
        at = copy_digits(at + 1, plain);
    }
    if (!strpbrk(plain, DIGITS))
        return NULL;
    if (is_among(*at, "eE") && is_digit(at[1 + is_among(at[1], "+-")])) {
        text_append(plain, sizeof plain, "e%c", at[1] == '-' ? '-' : '+');
        at = copy_digits(at + 1 + is_among(at[1], "+-"), plain);
    }
    *value = strtod(plain, NULL);
    return strlen(plain) + 1 < sizeof plain && isfinite(*value) ? at : NULL;
}

/* Latin-1's signs are digits with one bit flipped, so they count only beside a letter. */
static size_t unit_character_length(const char *at, bool after_letter)
{
    bool before_letter = isalpha((unsigned char)at[1]);
    if (isalpha((unsigned char)*at) || *at == '%')
        return 1;
    if ((before_letter && is_among(*at, "/'*^\xB0\xBA\xB5")) ||
        (after_letter && is_among(*at, "^.\xB2\xB3")))
        return 1;
    if (after_letter && is_among(*at, "23") && is_among(at[-1], "mstH^") && !is_digit(at[1]))
        return 1;
    size_t length = sign_length(KEYS("\u00B0", "\u00BA", "\u02DA", "\u00B5", "\u03BC", "\u03A9",
                                     "\u2126", "\u2030", "\u2103", "\u2109", "\u00C5", "\u20AC"),
                                at);
    return length || !after_letter ? length : sign_length(KEYS("\u00B2", "\u00B3", "\u00B7"), at);
}

bool is_unit(struct token token)
{
    /* These are no units, but a cut exponent or a damaged digit. */
    if (token_length(token) == 1 && is_among(*token.at, "eEoOpqruy"))
        return false;
    const char *at = token.at;
    for (size_t length = 1; length && at < token.end; at += length)
        length = unit_character_length(at, at > token.at);
    return at == token.end;
}

static bool is_prefixed(struct token longer, struct token shorter)
{
    size_t prefix =
        sign_length(KEYS("n", "u", "\u00B5", "\u03BC", "m", "c", "h", "k", "M", "G"), longer.at);
    return prefix && prefix + token_length(shorter) == token_length(longer) &&
           memcmp(longer.at + prefix, shorter.at, token_length(shorter)) == 0;
}

/* C or F, behind any sign for degrees; or 0. */
static int degree_of(struct token unit)
{
    size_t sign = sign_length(KEYS("\u00B0", "\u00BA", "\xB0", "'", "*", "deg"), unit.at);
    return token_length(unit) == sign + 1 && is_among(unit.at[sign], "CF") ? unit.at[sign] : 0;
}

bool units_differ_in_size(struct token written, const char *unit)
{
    struct token wanted = {unit, unit + strlen(unit)};
    if (token_length(written) == 1 && *written.at == 'k')
        return *unit != 'k';
    if (token_length(written) == 0 || !*unit || token_is(written, unit))
        return false;
    if (degree_of(written) && degree_of(wanted))
        return degree_of(written) != degree_of(wanted);
    struct token stem = {wanted.at + 1, wanted.end};
    return is_prefixed(written, wanted) || is_prefixed(wanted, written) ||
           (token_length(stem) && is_prefixed(wanted, stem) && is_prefixed(written, stem));
}
