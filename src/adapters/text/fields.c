/* Where one field ends and the next begins. */
#include "adapters/text/reader.h"

/* The mark of a cell that a comma, a semicolon or the `separator` began. */
#define NEW_CELL ','

static bool parts_cells(const struct pick *pick, const char *text, const char *at)
{
    if (pick->separator)
        return *at == *pick->separator && *at != ' ';
    bool in_number = (is_among(*at, pick->decimal) || is_among(*at, pick->thousands)) &&
                     at > text && is_digit(at[-1]) && is_digit(at[1]);
    return is_among(*at, ",;") && !in_number;
}

const char *cell_end(const struct pick *pick, const char *text, const char *at)
{
    while (*at && !is_among(*at, LINE_ENDS) && !parts_cells(pick, text, at))
        at++;
    return at;
}

const char *token_end(const struct pick *pick, const char *text, const char *at)
{
    for (const char *first = at; *at && !parts_cells(pick, text, at); at++) {
        bool in_number = at > first && is_digit(at[-1]) && thousands_length(pick->thousands, at);
        if (is_among(*at, pick->separator ? BLANKS LINE_ENDS : BLANKS LINE_ENDS "=:") && !in_number)
            break;
    }
    return at;
}

struct fields fields_from(const struct pick *pick, const char *text, const char *at, bool one_line)
{
    return (struct fields){pick, text, at, one_line, .mark = '\n', .cell = at};
}

/* Returns whether the line ends with an empty field. */
static bool pass_line_end(struct fields *fields, const char *at)
{
    const char *separator = fields->pick->separator;
    char mark = fields->mark;
    const char *before = at - (at > fields->text && at[-1] == '\r');
    fields->mark = '\n';
    fields->in_doubt |= mark == NEW_CELL && !separator;
    bool blank_line = *at == '\n' && (before == fields->text || before[-1] == '\n');
    fields->wide_gap |= blank_line;
    return mark == '=' || (mark == NEW_CELL && separator) ||
           (blank_line && is_among('\n', separator));
}

/* Returns whether that ends an empty field. */
static bool pass_separator(struct fields *fields)
{
    const char *at = fields->at++;
    bool doubled = at > fields->text && at[-1] == *at;
    char mark = fields->mark;
    if (is_among(*at, LINE_ENDS)) {
        fields->cell = fields->at;
        return pass_line_end(fields, at);
    }
    if (parts_cells(fields->pick, fields->text, at)) {
        fields->cell = fields->at;
        fields->mark = NEW_CELL;
        return mark != 0;
    }
    if (is_among(*at, "=:"))
        fields->mark = *at;
    if (*at == '\t' && mark == '\n' && !fields->one_line && !fields->pick->separator)
        fields->in_doubt |= begins_like_number(at + 1) && at[1 + strcspn(at + 1, "\t\n")] == '\t';
    fields->wide_gap |= doubled && *at == '\t';
    return doubled && *at == ':';
}

/* CSV puts a cell that holds its separator in quotes. Returns whether that made the field. */
static bool pass_quotes(struct fields *fields, struct token *field)
{
    const struct pick *pick = fields->pick;
    const char *end = field->at + 1;
    if (*field->at != '"' || !is_among(fields->mark, "\n,"))
        return false;
    while (*(end += strcspn(end, "\"" LINE_ENDS)) == '"' && end[1] == '"')
        end += 2;
    if (*end != '"' || cell_end(pick, fields->text, field->at) > end)
        return false;
    fields->in_doubt |= !pick->separator;
    fields->mark = 0;
    field->end = end + 1;
    fields->at = cell_end(pick, fields->text, field->end);
    return true;
}

bool fields_next(struct fields *fields, struct token *field)
{
    const struct pick *pick = fields->pick;
    for (;;) {
        const char *at = fields->at;
        if (!*at || (fields->one_line && is_among(*at, LINE_ENDS)))
            return false;
        *field = (struct token){at, token_end(pick, fields->text, at)};
        if (token_length(*field))
            break;
        if (pass_separator(fields))
            return true;
    }
    if (pass_quotes(fields, field))
        return true;
    /* In "a= b=5", b is the next name. */
    bool unnamed = fields->mark == '=' && *field->end == '=' && is_among(field->at[-1], BLANKS);
    bool number = begins_like_number(field->at);
    fields->in_doubt |= fields->wide_gap && fields->after_number && number && !pick->separator;
    fields->after_number = number;
    fields->wide_gap = false;
    fields->mark = 0;
    if (unnamed)
        field->end = field->at;
    bool whole_cell = pick->separator && *pick->separator != ' ';
    fields->at = whole_cell ? cell_end(pick, fields->text, field->end) : field->end;
    return true;
}

/* "21,5", "1.234,5" or "1,234.5". */
static bool is_number_with_comma(struct token run)
{
    static const struct pick ways[] = {{.decimal = ",", .thousands = "."}, {.thousands = ","}};
    double unused;
    for (size_t i = 0; i < LENGTH(ways); i++) {
        if (number_scan(&ways[i], run.at, &unused) == run.end)
            return memchr(run.at, ',', token_length(run)) != NULL;
    }
    return false;
}

/* A line that is nothing but "21,5" is two fields: `item` says so. Beside more, it may be one. */
bool has_doubtful_comma(const struct pick *pick, const char *text, struct token field)
{
    if (pick->decimal || pick->thousands || pick->separator)
        return false;
    const char *line_end = field.end + strcspn(field.end, LINE_ENDS);
    size_t runs = 0;
    bool doubtful = false;
    bool adorned = false;
    for (const char *at = text; (at += strcspn(at, "0123456789")) < line_end;) {
        struct token run = {at, at + strspn(at, "0123456789.,")};
        bool in_list = at > text && is_among(at[-1], ",/");
        bool in_time = at > text + 1 && is_among(at[-1], ":-") && is_digit(at[-2]);
        bool in_name = at > text && isalpha((unsigned char)at[-1]);
        bool with_exponent = is_among(*run.end, "eE");
        at = run.end;
        run.end -= run.end[-1] == ',' && is_among(*run.end, BLANKS);
        runs += !in_name;
        if (run.at < field.end && !in_list && !in_time && !in_name && !with_exponent &&
            is_number_with_comma(run)) {
            doubtful = true;
            adorned |= !is_among(*skip_blanks(run.end), LINE_ENDS) && *skip_blanks(run.end);
        }
        /* The lines of a table are alike, so each is judged alone. */
        if (strcspn(at, LINE_ENDS) < strcspn(at, "0123456789") && !adorned && runs == 1) {
            runs = 0;
            doubtful = false;
        }
    }
    return doubtful && (adorned || runs > 1);
}
