/* Reads a header, and checks what each heading suggests by the cells under it. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/figures.h"
#include "cli/import/headings.h"
#include "cli/import/spelling.h"
#include "cli/import/vocabulary.h"

struct sample_rows {
    const struct sheet_row *rows;
    size_t count;
};

/* Whether more than half of the filled cells pass. Rows of one cell are headings of sections. */
static bool mostly(struct sample_rows body, size_t column, bool (*test)(const char *))
{
    int balance = 0;
    for (size_t i = 0; i < body.count; i++) {
        const char *cell = sheet_cell(&body.rows[i], column);
        if (!is_blank(cell) && body.rows[i].count > 1)
            balance += test(cell) ? 1 : -1;
    }
    return balance > 0;
}

static bool ever(struct sample_rows body, size_t column, bool (*test)(const char *))
{
    for (size_t i = 0; i < body.count; i++) {
        if (test(sheet_cell(&body.rows[i], column)))
            return true;
    }
    return false;
}

static bool is_plain_address(const char *cell)
{
    return says(cell, "^([0134][0-9]{4,5}|[134]x[0-9]+|0x[0-9a-f]{3,4})$");
}

static bool is_operand(const char *cell)
{
    return vocabulary_operand(cell, &NO_TRAITS);
}

static bool is_direction(const char *cell)
{
    return vocabulary_direction(cell, &NO_TRAITS);
}

static bool is_output_letter(const char *cell)
{
    return says(cell, "^[oq]$");
}

static bool is_kind(const char *cell)
{
    return vocabulary_any(cell, &NO_TRAITS);
}

static bool is_fixed_point(const char *cell)
{
    return says(cell, "^fix[0-9]$");
}

static bool is_parameter_code(const char *cell)
{
    return says(cell, "^(pr?|f)?\\.?[0-9]+[-.][0-9]+$");
}

static bool is_electrical(const char *cell)
{
    return says(cell, "^[-0-9 .,…–]+(ma|v ?(dc|ac)?)$|^(pt ?10+|dry contact)$");
}

static bool is_field(const char *cell)
{
    return word_index(field_names, cell) != UNSET;
}

static bool is_function(const char *cell)
{
    return vocabulary_function_codes(figure_as_whole(cell).text, &NO_TRAITS) ||
           vocabulary_table(cell, &NO_TRAITS);
}

static bool is_width(const char *cell)
{
    return says(cell, "^(16|32|64)$");
}

static bool is_count(const char *cell)
{
    return says(cell, "^[1248]$");
}

static bool is_prose(const char *cell)
{
    return says(cell, "[a-z]{3}") && !says(cell, "^(0x)?[0-9a-f]+h?$|[0-9]{3}");
}

static enum role reconsider(const struct column *column, struct sample_rows body, size_t at)
{
    switch (column->role) {
    case ROLE_SERIAL_NUMBER:
        return mostly(body, at, is_plain_address) ? ROLE_ADDRESS
               : mostly(body, at, is_prose)       ? ROLE_LABEL
                                                  : ROLE_SERIAL_NUMBER;
    case ROLE_NAME:
    case ROLE_LABEL:
        if (column->role == ROLE_LABEL && mostly(body, at, is_kind))
            return ROLE_KIND;
        if (column->role == ROLE_LABEL && mostly(body, at, is_electrical))
            return ROLE_COMMENT;
        return mostly(body, at, text_is_digits) ? ROLE_SERIAL_NUMBER : column->role;
    case ROLE_ADDRESS:
        if (mostly(body, at, is_operand) && !strstr(column->words, "hex"))
            return ROLE_OPERAND;
        if (!mostly(body, at, is_prose))
            return ROLE_ADDRESS;
        return mostly(body, at, is_kind)           ? ROLE_TABLE
               : says(column->words, ADDRESS_WORD) ? ROLE_ADDRESS
                                                   : ROLE_LABEL;
    case ROLE_FUNCTION:
        return mostly(body, at, is_function) || !mostly(body, at, is_prose) ? ROLE_FUNCTION
                                                                            : ROLE_DESCRIPTION;
    case ROLE_TABLE:
        return says(column->words, "^area$") && !mostly(body, at, is_kind) ? ROLE_COMMENT
                                                                           : ROLE_TABLE;
    case ROLE_BIT:
        return mostly(body, at, is_width) ? ROLE_SIZE : ROLE_BIT;
    case ROLE_SIZE:
        if (says(column->words, "^registers$") && !mostly(body, at, is_count))
            return ROLE_ADDRESS;
        return mostly(body, at, is_prose) && !mostly(body, at, is_kind) ? ROLE_LABEL : ROLE_SIZE;
    case ROLE_TYPE:
    case ROLE_KIND:
    case ROLE_UNKNOWN:
        if (ever(body, at, is_fixed_point))
            return ROLE_FIXED_POINT;
        if (says(column->words, "^([abd][ioq]|(digital|analog(ue)?|binary) (in|out)(put)?s?)$"))
            return ROLE_TICK;
        if (mostly(body, at, is_direction) &&
            (says(column->words, DIRECTION_WORD) || ever(body, at, is_output_letter)))
            return ROLE_DIRECTION;
        if (column->role != ROLE_TYPE && mostly(body, at, is_kind))
            return ROLE_KIND;
        return column->role != ROLE_TYPE && mostly(body, at, is_operand) ? ROLE_OPERAND
                                                                         : column->role;
    default:
        return column->role;
    }
}

/* Whether a column keeps step with another, as offsets 0, 2, 4 do with 40001, 40003, 40005. */
static bool keeps_step(struct sample_rows body, size_t column, size_t other)
{
    bool moves = false;
    for (size_t i = 0; i < body.count; i++) {
        struct spelling own;
        struct spelling theirs;
        if (!spelling_read(sheet_cell(&body.rows[i], other), RADIX_DECIMAL, &theirs))
            continue;
        if (!spelling_read(sheet_cell(&body.rows[i], column), RADIX_DECIMAL, &own) ||
            labs(own.number % 10000 - theirs.number % 10000) > 1)
            return false;
        moves |= own.number != 0;
    }
    return moves;
}

/* Whether a column mostly rises as another does, as places in a block do in words or in bytes. */
static bool rises_with(struct sample_rows body, size_t column, size_t other)
{
    int balance = 0;
    long before[] = {UNSET, UNSET};
    for (size_t i = 0; i < body.count; i++) {
        struct spelling own;
        struct spelling theirs;
        if (!spelling_read(sheet_cell(&body.rows[i], other), RADIX_DECIMAL, &theirs) ||
            !spelling_read(sheet_cell(&body.rows[i], column), RADIX_DECIMAL, &own))
            continue;
        long rise = own.number - before[0];
        long step = theirs.number - before[1];
        if (before[0] != UNSET && step != 0)
            balance += rise == step || rise == 2 * step ? 1 : -1;
        before[0] = own.number;
        before[1] = theirs.number;
    }
    return balance > 0;
}

static bool counts_rows(struct sample_rows body, size_t column)
{
    long before = UNSET;
    for (size_t i = 0; i < body.count; i++) {
        struct spelling spelling;
        if (!spelling_read(sheet_cell(&body.rows[i], column), RADIX_DECIMAL, &spelling))
            continue;
        if (spelling.number > 1 && spelling.number != before + 1)
            return false;
        before = spelling.number;
    }
    return true;
}

static void index_roles(struct header *header)
{
    for (int role = 0; role < ROLE_COUNT; role++)
        header->first[role] = UNSET;
    for (size_t i = header->count; i-- > 0;)
        header->first[header->columns[i].role] = (int)i;
}

/* Names come from the likeliest column: not from codes such as 01-00, and at worst from units. */
static void find_names(struct header *header, struct sample_rows body)
{
    int label = header->first[ROLE_LABEL];
    int unit = header->first[ROLE_UNIT];
    bool has_prose = header->first[ROLE_DESCRIPTION] != UNSET;
    if (label != UNSET && has_prose && mostly(body, (size_t)label, is_parameter_code))
        header->columns[label].role = ROLE_COMMENT;
    if (header->first[ROLE_NAME] == UNSET && label == UNSET && !has_prose && unit != UNSET &&
        says(header->columns[unit].words, "^(variable|parameter|measurand|signal)\\b"))
        header->columns[unit].role = ROLE_LABEL;
}

/* Numbering the rows afresh would be a misreading if their addresses stand in some column. */
static bool find_addresses(struct header *header, struct sample_rows body, struct error *error)
{
    int address = header->first[ROLE_ADDRESS];
    int offset = header->first[ROLE_OFFSET];
    if (offset != UNSET && (address == UNSET ? !mostly(body, (size_t)offset, is_prose) &&
                                                   (header->first[ROLE_SCALE] == UNSET ||
                                                    offset < header->first[ROLE_SCALE])
                                             : keeps_step(body, (size_t)offset, (size_t)address))) {
        header->columns[offset].role = ROLE_ADDRESS;
        return true;
    }
    if (offset != UNSET && address != UNSET && rises_with(body, (size_t)offset, (size_t)address))
        header->columns[offset].role = ROLE_UNKNOWN;
    for (size_t i = 0; address == UNSET && i < header->count; i++) {
        struct column *column = &header->columns[i];
        if (column->role == ROLE_IGNORED && says(column->words, "\\bbyte\\b") &&
            mostly(body, i, spelling_is_address))
            return fail(error,
                        "line %u: the addresses may be split into bytes. Join them in a column Hex",
                        header->row->line);
        if (column->role != ROLE_UNKNOWN && column->role != ROLE_SERIAL_NUMBER)
            continue;
        if (mostly(body, i, is_plain_address)) {
            column->role = ROLE_ADDRESS;
            return true;
        }
        if (mostly(body, i, spelling_is_address) && !counts_rows(body, i))
            return fail(error,
                        "line %u: no heading says \"Address\", and column %zu, \"%.60s\", may hold "
                        "the addresses. Call it Address, or else Comment",
                        header->row->line, i + 1, column->heading);
    }
    return true;
}

static size_t count_role(const struct header *header, enum role role)
{
    size_t count = 0;
    for (size_t i = 0; i < header->count; i++)
        count += header->columns[i].role == role;
    return count;
}

static bool repeats(const struct header *header, enum role role)
{
    int first = header->first[role];
    for (size_t i = (size_t)first + 1; first != UNSET && i < header->count; i++) {
        if (text_equal(header->columns[i].words, header->columns[first].words))
            return true;
    }
    return false;
}

static bool is_power_of_ten(const char *cell)
{
    return says(cell, "^(x|×|\\*|1?/)? ?(0[.,]0*1|10*)$");
}

static bool is_like_scale(const char *cell)
{
    return is_power_of_ten(cell) && !text_is_digits(cell);
}

static bool hides_no_scale(const struct header *header, struct sample_rows body,
                           struct error *error)
{
    if (count_role(header, ROLE_SCALE) || count_role(header, ROLE_STEP) ||
        count_role(header, ROLE_DECIMALS))
        return true;
    for (size_t i = 0; i < header->count; i++) {
        if (header->columns[i].role == ROLE_UNKNOWN && mostly(body, i, is_power_of_ten) &&
            ever(body, i, is_like_scale))
            return fail(error,
                        "line %u: column %zu, \"%.60s\", may hold the scales. Call it Scale, or "
                        "else Comment",
                        header->row->line, i + 1, header->columns[i].heading);
    }
    return true;
}

static bool is_bit_position(const char *cell)
{
    return !is_blank(cell) && !says(cell, "^[1-9][0-9]?$");
}

/* 8 under "Bits" may be a width. A bit 0, a range or a "bit 3" shows that they are positions. */
static bool has_plain_bits(const struct header *header, struct sample_rows body,
                           struct error *error)
{
    int at = header->first[ROLE_BIT];
    if (at == UNSET || !text_equal(header->columns[at].words, "bits") ||
        !mostly(body, (size_t)at, text_is_digits) || ever(body, (size_t)at, is_bit_position))
        return true;
    return fail(error,
                "line %u: \"Bits\" may hold positions or widths. Call it Bit, or else Size (bits)",
                header->row->line);
}

static bool has_one_table(const struct header *header, struct error *error)
{
    bool names_repeat = repeats(header, ROLE_NAME) || repeats(header, ROLE_LABEL) ||
                        repeats(header, ROLE_DESCRIPTION);
    if (names_repeat && (repeats(header, ROLE_ADDRESS) || repeats(header, ROLE_TYPE)))
        return fail(error, "line %u: tables stand side by side. Put one under the other",
                    header->row->line);
    return count_role(header, ROLE_ADDRESS) <= ADDRESS_COLUMNS_MAX ||
           fail(error, "line %u: more than %d columns hold addresses. Give each register a row",
                header->row->line, ADDRESS_COLUMNS_MAX);
}

static bool is_second_header(const struct sheet_row *row)
{
    int halves = 0;
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i][0] && spelling_is_address(row->cells[i]))
            return false;
        halves +=
            says(fold(row->cells[i]).text, "^(hex|dec|decimal|min|max|(low?|hi|high)( byte)?)$");
    }
    return halves >= 2;
}

bool header_read(struct header *header, const struct sheet_row *rows, size_t count,
                 struct arena *arena, struct error *error)
{
    bool is_split = count > 1 && is_second_header(&rows[1]);
    *header = (struct header){.row = rows, .height = 1 + is_split, .count = rows->count};
    if (is_split && rows[1].count > header->count)
        header->count = rows[1].count;
    header->columns = arena_allocate(arena, header->count, sizeof *header->columns);
    struct sample_rows body = {rows + header->height, count - header->height};

    const char *upper = "";
    for (size_t i = 0; i < header->count; i++) {
        struct column *column = &header->columns[i];
        const char *lower = is_split ? sheet_cell(&rows[1], i) : "";
        upper = sheet_cell(rows, i)[0] || !lower[0] ? sheet_cell(rows, i) : upper;
        column->heading = lower[0] ? arena_format(arena, "%s %s", upper, lower) : upper;
        column->words = arena_format(arena, "%s", fold(column->heading).text);
        column->role = heading_role(column->heading);
    }
    index_roles(header);
    header->is_own_map = header->first[ROLE_FIELD] != UNSET && header->first[ROLE_TABLE] != UNSET &&
                         header->first[ROLE_SCALE] != UNSET && header->first[ROLE_NAME] != UNSET &&
                         header->first[ROLE_TYPE] != UNSET &&
                         mostly(body, (size_t)header->first[ROLE_FIELD], is_field);
    for (size_t i = 0; i < header->count; i++) {
        struct column *column = &header->columns[i];
        if (!header->is_own_map)
            column->role = column->role == ROLE_FIELD ? ROLE_LABEL : reconsider(column, body, i);
        else if (column->role == ROLE_SERIAL_NUMBER)
            column->role = ROLE_ADDRESS;
    }
    index_roles(header);
    find_names(header, body);
    bool found = find_addresses(header, body, error);
    index_roles(header);
    return found && has_one_table(header, error) &&
           (header->is_own_map || has_plain_bits(header, body, error)) &&
           hides_no_scale(header, body, error);
}
