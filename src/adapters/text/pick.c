/* Finds the field that the keys name, and takes its value if nothing around it casts doubt. */
#include <math.h>

#include "adapters/text/reader.h"
#include "base/text.h"

#define QUOTED_BYTES_MAX 60

/* What SCPI instruments send for "out of range", and for "not a number" 1 % above it. */
#define SCPI_INFINITY 9.9e37

#define COMMA_ADVICE "a comma may part fields or digits; say which with `decimal` or `thousands`"

struct search {
    const struct pick *pick;
    const char *text;
    struct error *error;
    const char *culprit; /* where the quotation begins */

    bool marked; /* its label has a = or : */
    struct token cell;
    struct token field;
    struct token unit; /* what is stuck to its number */
    double value;
};

static bool is_word(const struct pick *pick, struct token field, double *value)
{
    for (size_t i = 0; i < pick->words.count; i++) {
        *value = pick->words.items[i].x;
        if (token_is(field, pick->words.items[i].word))
            return true;
    }
    return false;
}

/* Without the quotes of CSV, and the closing brackets of JSON. */
static struct token unwrapped(const char *text, struct token field)
{
    while (token_length(field) > 1 && is_among(field.end[-1], "}]") && strpbrk(text, "{["))
        field.end--;
    if (token_length(field) > 2 && *field.at == '"' && field.end[-1] == '"')
        return (struct token){field.at + 1, field.end - 1};
    return field;
}

static bool read_field(struct search *search, struct token field)
{
    const struct pick *pick = search->pick;
    struct token bare = unwrapped(search->text, field);
    double value;
    const char *end = is_word(pick, field, &value)  ? field.end
                      : is_word(pick, bare, &value) ? bare.end
                                                    : number_scan(pick, bare.at, &value);
    if (!end || end > field.end)
        return false;
    struct token unit = {end, end > bare.end ? end : bare.end};
    bool hexadecimal = is_among(*end, "xX") && value == 0 && isxdigit((unsigned char)end[1]);
    if (token_length(unit) && !pick->suffix && !token_is(unit, pick->unit) &&
        (!is_unit(unit) || hexadecimal || end[-1] == '.'))
        return false;
    search->field = field;
    search->unit = unit;
    search->value = value;
    return true;
}

static bool refuse_field(struct search *search, struct token field, const char *name)
{
    if (token_length(field) == 0)
        return fail(search->error, "%s is empty", name);
    return fail(search->error, "%s is %s", name,
                begins_like_number(field.at)
                    ? "damaged, or needs `decimal`, `thousands` or `suffix`"
                    : "neither a number nor one of `words`");
}

/* A scale sets its sign apart from the digits, but a dash may also be just that. */
static bool join_sign(struct search *search)
{
    const char *first = search->cell.at;
    const char *end = search->field.at;
    while (end > first && is_among(end[-1], BLANKS))
        end--;
    const char *sign = end;
    while (sign > first && !is_among(sign[-1], BLANKS "=:"))
        sign--;
    const char *before = sign;
    while (before > first && is_among(before[-1], BLANKS))
        before--;
    bool leads = before == first || is_among(before[-1], "=:");
    bool minus = sign < end && sign + minus_length(sign) == end;
    if (sign + 1 == end && is_among(*sign, "<>") && !search->pick->item)
        return fail(search->error, "the number is only a limit; if not, give its `item`");
    if (!minus || (search->pick->item && (!leads || is_among(' ', search->pick->separator))))
        return true;
    if (search->pick->item || !leads || !is_digit(search->field.at[*search->field.at == '.']))
        return fail(search->error, "the dash may be a minus; if it is, give the `separator` of the "
                                   "cells, and if not, `item` and separator = \" \"");
    search->value = -search->value;
    search->field.at = sign;
    return true;
}

/* Moves from a sign that stands alone to the digits that it belongs to. */
static struct token past_sign(const struct search *search, struct token field)
{
    const char *next = skip_blanks(field.end);
    bool sign = token_length(field) &&
                (token_is(field, "+") || field.at + minus_length(field.at) == field.end);
    return sign && is_digit(*next)
               ? (struct token){next, token_end(search->pick, search->text, next)}
               : field;
}

static bool has_suffix(const struct search *search)
{
    const char *at = search->unit.at;
    const char *wanted = search->pick->suffix;
    for (; *(wanted = skip_blanks(wanted)); wanted++, at++) {
        at = skip_blanks(at);
        at += *wanted == '\n' && *at == '\r' && at[1] == '\n';
        if (*at != *wanted && !(*wanted == '\n' && *at == '\r'))
            return false;
    }
    return at >= search->unit.end &&
           (!*at || is_among(at[-1], SEPARATORS) || is_among(*at, SEPARATORS "\"}]"));
}

/* Whether the field and what follows it may be one number that a separator has cut in two. */
static bool may_go_on(const struct search *search)
{
    const char *at = search->field.end;
    if (token_length(search->unit) || !is_digit(at[-1]) || !is_among(*at, " ;") || !is_digit(at[1]))
        return false;
    const char *end = at + 1 + strspn(at + 1, "0123456789.");
    bool whole = !memchr(search->field.at, '.', token_length(search->field));
    bool last = !is_among(*end, " ;") || !begins_like_number(skip_blanks(end + 1));
    const char *groups_end = at;
    while (thousands_length(" ", groups_end))
        groups_end += 4;
    bool grouped =
        groups_end > at && !begins_like_number(skip_blanks(groups_end + (*groups_end == '.')));
    return (whole && (grouped || (groups_end > at && *groups_end == '.')) &&
            token_length(search->field) <= 4) ||
           (last && (whole || !memchr(at, '.', (size_t)(end - at))));
}

static bool check_sequel(struct search *search)
{
    const struct pick *pick = search->pick;
    const char *next = skip_blanks(search->field.end);
    struct token unit = search->unit;
    if (token_length(unit) == 0)
        unit = (struct token){next, token_end(pick, search->text, next)};
    if (pick->suffix && !has_suffix(search))
        return fail(search->error, "`suffix` does not follow the value");
    const char *first = search->text + strspn(search->text, BLANKS LINE_ENDS);
    if (is_among(*first, "{[") && !strpbrk(*first == '{' ? search->unit.at : first, "}]"))
        return fail(search->error, "the text is cut short");
    if (!pick->suffix && ((is_among(*next, "eE") && begins_like_number(next + 1)) ||
                          memmem(next, strcspn(next, LINE_ENDS ",;"), "10^", 3)))
        return fail(search->error, "the exponent stands apart from its number");
    if (search->field.end[-1] == '.' && !*search->field.end)
        return fail(search->error, "the number is cut short");
    if (!pick->scaled && units_differ_in_size(unit, pick->unit ? pick->unit : ""))
        return fail(search->error, "the number is not in the point's `unit`; change that, or scale "
                                   "the point and give the text's own unit as `suffix`");
    return true;
}

static bool find_only_value(struct search *search)
{
    struct fields fields = fields_from(search->pick, search->text, search->text, false);
    const char *cell = NULL;
    size_t values = 0;
    bool comma = false;
    bool damaged = false;
    for (struct token field; fields_next(&fields, &field);) {
        struct token digits = search->pick->separator ? past_sign(search, field) : field;
        if (token_length(field) && read_field(search, digits)) {
            values++;
            cell = fields.cell;
        } else if (token_length(field) && begins_like_number(field.at)) {
            bool date = strspn(field.at, "0123456789") == 4 && is_among(field.at[4], "-/");
            damaged |= !date && !is_among(*skip_blanks(field.end), "=:");
        }
        comma |= *field.end == ',' && token_length(field) && is_digit(field.end[-1]) &&
                 is_digit(field.end[1]);
    }
    if (comma && !search->pick->decimal)
        return fail(search->error, COMMA_ADVICE ", or take a field with `item`");
    if (damaged)
        return fail(search->error,
                    "a number is damaged, or needs `decimal`, `thousands` or `suffix`");
    if (values != 1)
        return fail(search->error,
                    values ? "there are several numbers; say which with `label` or `item`, or "
                             "join them with `thousands`"
                           : "there is no number");
    search->cell = (struct token){cell, cell_end(search->pick, search->text, search->field.end)};
    return true;
}

/* A garbled or an empty field counts too, so that it cannot move its neighbour into its place. */
static bool find_item(struct search *search, const char *from, const char *name)
{
    const struct pick *pick = search->pick;
    struct fields fields = fields_from(pick, search->text, from, pick->label != NULL);
    struct token field = {from, from};
    for (int item = 0; item < (pick->item ? pick->item : 1); item++) {
        if (!fields_next(&fields, &field))
            return fail(search->error, "%s is missing", name);
    }
    if (!pick->label)
        search->culprit = fields.cell;
    if (fields.in_doubt)
        return fail(search->error,
                    "a gap or quotes before %s leave the count in doubt; say with `separator`",
                    name);
    bool own_cell = !pick->item || (pick->separator && *pick->separator != ' ');
    if (token_length(field) == 0 ||
        !read_field(search, own_cell ? past_sign(search, field) : field))
        return refuse_field(search, field, name);
    search->cell = (struct token){fields.cell, cell_end(pick, search->text, search->field.end)};
    if (own_cell && search->field.at != field.at) {
        if (pick->label && !pick->separator && !search->marked && *field.at != '+')
            return fail(
                search->error,
                "the dash may be a minus; if it is not, give item = 2 and separator = \" \"");
        search->value = *field.at == '+' ? search->value : -search->value;
        search->field.at = field.at;
    }

    const char *after = search->field.end;
    if (own_cell ? *after == ',' && is_digit(after[1]) && !pick->separator
                 : has_doubtful_comma(pick, pick->label ? from : search->text, field))
        return fail(search->error, COMMA_ADVICE "%s", own_cell ? ", or give the `item`" : "");
    if (own_cell && !pick->suffix && (may_go_on(search) || is_among(*after, "=:")))
        return fail(search->error, "%s may be only a part; say with `item` or `thousands`", name);
    return true;
}

static bool find_by_label(struct search *search)
{
    const struct pick *pick = search->pick;
    struct token label;
    size_t count = label_find(pick, search->text, &label);
    if (count == 0 && strcasestr(search->text, pick->label))
        return fail(search->error,
                    "\"%s\" is not there as a label, at the beginning of a line or a cell; take "
                    "the value by `item`",
                    pick->label);
    if (count != 1)
        return fail(search->error, count ? "\"%s\" is there twice" : "\"%s\" is not there",
                    pick->label);
    char name[128];
    snprintf(name, sizeof name, pick->item > 1 ? "field %d after " : "the value of ", pick->item);
    text_append(name, sizeof name, "\"%s\"", pick->label);
    search->culprit = label.at;
    search->marked = is_among(*skip_blanks(label.end), "=:");
    const char *from = label.end + strspn(label.end, " =:");
    from += from == label.end && is_among(*from, pick->separator);
    return find_item(search, pick->separator ? from : from + strspn(from, BLANKS "=:"), name);
}

static bool find_value(struct search *search)
{
    const struct pick *pick = search->pick;
    char name[32];
    snprintf(name, sizeof name, "field %d", pick->item);
    bool named = pick->label || pick->item;
    if (!(pick->label  ? find_by_label(search)
          : pick->item ? find_item(search, search->text, name)
                       : find_only_value(search)) ||
        !join_sign(search))
        return false;

    bool is_json = *skip_blanks(search->text) == '{';
    struct token all = {search->text, search->text + strlen(search->text)};
    bool measured = token_length(search->unit) ||
                    memchr(search->field.at, '.', token_length(search->field)) ||
                    memchr(search->field.at, ',', token_length(search->field));
    if (tells_of_trouble(pick, named && !is_json ? search->cell : all, search->field))
        return fail(search->error, "it reads like an error message; if it is none, give the "
                                   "value's `label` and its `suffix`");
    if (!named && !pick->suffix && is_sentence(pick, search->cell, search->field, measured))
        return fail(search->error, "the number is part of a sentence; if it is the value, say so "
                                   "with `label` or `item`");
    if (fabs(search->value) >= SCPI_INFINITY && fabs(search->value) < 1.01 * SCPI_INFINITY)
        return fail(search->error, "that is an instrument's code for no reading");
    return check_sequel(search);
}

void pick_quote(const char *text, struct error *error)
{
    char quote[QUOTED_BYTES_MAX + 1];
    snprintf(quote, sizeof quote, "%s", text + strspn(text, BLANKS LINE_ENDS));
    for (char *at = quote; (at = strpbrk(at, "\t" LINE_ENDS));)
        *at = ' ';
    for (size_t length = strlen(quote); length && quote[length - 1] == ' ';)
        quote[--length] = '\0';
    text_make_printable(quote);
    text_append(error->text, sizeof error->text, ": \"%s\"", quote);
}

bool pick_value(const struct pick *pick, const char *text, const char *shown, double *value,
                struct error *error)
{
    struct search search = {pick, text, error, .culprit = text};
    if (find_value(&search)) {
        *value = search.value;
        return true;
    }
    /* A short text is quoted whole. */
    if (shown)
        pick_quote(shown + (strlen(text) > QUOTED_BYTES_MAX ? search.culprit - text : 0), error);
    return false;
}
