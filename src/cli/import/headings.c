#include "cli/import/headings.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/figures.h"
#include "cli/import/spelling.h"
#include "cli/import/vocabulary.h"

#define ADDRESS_WORD "(add?r(ess?e?|esses)?|adres|direccion|indirizzo|endereco)"
#define REGISTER_WORD "(reg|regs|regist(er|ers|re|ro))"
#define DIRECTION_WORD "^(i ?o|e a|e s|in out|input output|dir|direction|richtung)( type)?$"
#define LOW "(min|minimum|low|lo|lower|zero|from)"
#define HIGH "(max|maximum|high|hi|upper|full|to)"
#define RAW "(raw|counts?|rohwert)"

/* The first that matches counts, so "register type" stands before "register". */
static const struct meaning roles[] = {
    {"^modpoll$", ROLE_POLL},
    {"^mbpoll$|\\b(hi|lo|high|low) byte\\b", ROLE_IGNORED},
    {"^on fault$", ROLE_ON_FAULT},
    {"^field$", ROLE_FIELD},
    {"^(modbus )?(slave|server)( id| no| number| " ADDRESS_WORD
     ")?$|^(unit|modbus|station|node) id$|"
     "^(unit|station|node) " ADDRESS_WORD "$",
     ROLE_SLAVE},
    {"\\b(ip|i2 ?c|mac|bacnet|knx|rack|slot|card|cable|wire no|panel|drawing|alarm|location|"
     "terminal|klemme)\\b",
     ROLE_COMMENT},
    {"^(respect|scaled) data type$", ROLE_IGNORED},
    {"\\bword (order|swap)|\\bswap words?\\b|^swap$|wortreihenfolge", ROLE_WORD_ORDER},
    {"\\b(byte ?order|endian(n?ess)?|byte swap|bytereihenfolge)\\b|^order$", ROLE_ORDER},
    {"\\b(function|func|funktions?|fonction) ?codes?\\b|\\bfc\\b|^(modbus |read |write )?"
     "(functions?|func|funktion|fonction)$|^code fonction$|功能码",
     ROLE_FUNCTION},
    {"^(modbus |mb )?(table|area|memory( area| type)?|bank|tabelle|(" REGISTER_WORD
     "|object|address) ?(type?|table|area|kind|space))$|^(modbus|mb) type$",
     ROLE_TABLE},
    {"^(r ?w|r w access|read ?(or )?write|rd wr|ro rw|l [se])$|"
     "\\b(access|zugriff|acces|acceso|permissions?)\\b|读写",
     ROLE_ACCESS},
    {"^(writ(e)?able|write|w)$", ROLE_WRITABLE},
    {"^read ?only$", ROLE_READ_ONLY},
    {"^(sign|signed|signed unsigned|signedness)$", ROLE_SIGNED},
    {"^(type?|tipo|format|formato|encoding|dtype)$|\\b(data|daten|value|var|variable|number) ?"
     "(type?|format)\\b|^(type de donnees?|tipo de datos?|tipo d?i? ?dato)$|类型|^Тип",
     ROLE_TYPE},
    {"\\b(type?|kind|art|signalart|signaltyp|format)\\b|^(mode|class|attributes?)$|" DIRECTION_WORD,
     ROLE_KIND},
    {"^(bits?|bit ?(no|nr|number|pos|position|index|offset|range|field)|start bit)( 0 15)?$",
     ROLE_BIT},
    {"\\b(size|length|len|lange|laenge|longueur|taille|quantity|qty|anzahl|width)\\b|"
     "^(count|cnt|words|bytes|regs)$|\\b(reg|register|word|byte) count\\b|"
     "^(no|nr|num|number|nb|n)?( ?of| de)? ?(registers|regs|words|bytes|registres)$",
     ROLE_SIZE},
    {"\\b" RAW " (value )?" LOW "\\b|\\b" LOW " " RAW "\\b", ROLE_RAW_MIN},
    {"\\b" RAW " (value )?" HIGH "\\b|\\b" HIGH " " RAW "\\b", ROLE_RAW_MAX},
    {"\\b(" RAW "|register) range\\b", ROLE_RAW_RANGE},
    {"\\b(resolution|auflosung|precision|lsb)\\b|^res$|^(min|minimum|smallest) (setting "
     ")?(units?|step|increments?)$",
     ROLE_STEP},
    {"\\b(dead ?band|hysteresis|tolerance|accuracy)\\b", ROLE_COMMENT},
    {"\\b(min|minimum|lrv)\\b|^((eu|eng|range|scaled?|engineering) )?" LOW
     "( limit| range| scale| eu)?$",
     ROLE_MIN},
    {"\\b(max|maximum|urv)\\b|^((eu|eng|range|scaled?|engineering) )?" HIGH
     "( limit| range| scale| eu)?$",
     ROLE_MAX},
    {"^(decimals?( places| points?| digits)|decimals|dp|nachkommastellen)$", ROLE_DECIMALS},
    {"\\b(scal(e|ing|er|ar)|[a-z]*fa[ck]tor|facteur|fattore|multipl[a-z]*|mult|divi[sd][a-z]*|"
     "teiler|gain|"
     "skalierung|umrechnung|wertigkeit|echelle|escala|scala|coeff?(icient)?|ratio|conversion|"
     "formula|magnification|slope|exponent)\\b|^(times|sf|(value )?weight(ing)?)$|增益|系数|倍率",
     ROLE_SCALE},
    {"^(value )?offset$|^(bias|intercept)$", ROLE_OFFSET},
    {"^(end|last|stop) (" ADDRESS_WORD "|" REGISTER_WORD ")\\b", ROLE_LAST_ADDRESS},
    {"\\b(default|initial|factory|standardwert|defaut)\\b|^(" REGISTER_WORD " )?value$",
     ROLE_DEFAULT},
    {"^(fail ?safe|safe)( state| value)?$", ROLE_FAILSAFE},
    {"^(device|chip|iio device|hardware device)( name)?$", ROLE_DEVICE},
    {"\\b(name|tag|tagname|signalname|nom|nombre|nome|naam|nazwa|symbol|mnemonic|identifier|"
     "kennzeichen)\\b|^(data ?)?point$|名称|^Имя|^Наименование",
     ROLE_NAME},
    {"\\b(description|descr?|beschreibung|descripcion|descrizione|meaning|explanation|contents?|"
     "definition|"
     "bedeutung)\\b|^(service|text)$|描述|^Описание",
     ROLE_DESCRIPTION},
    {"\\b" ADDRESS_WORD "\\b|\\b" REGISTER_WORD
     "\\b|(register|modbus|start)(adresse|nummer|address)|"
     "^(hex|dec|dez|decimal|hexadecimal|modbus|modicon|coil|(modbus|pdu) (offset|ref|reference|"
     "number|no)|offset (hex|dec))$|地址|^Адрес|^Регистр",
     ROLE_ADDRESS},
    {"\\b(range|scope|bereich|messbereich|wertebereich|plage|rango)\\b|^settings$", ROLE_RANGE},
    {"\\b(units?|uom|einheit|unite|unidad|unita|eenheid)\\b|^(eu|egu)$|单位", ROLE_UNIT},
    {"^(signal|param(eter|etre|etro)?|variable|label|item|measurement|measurand|data|object|"
     "bezeichnung|benennung|designation|libelle|datenpunkt|messwert|messgrosse|point id|senal)$",
     ROLE_LABEL},
    {"^(no|nr|num|number|nummer|n|id|idx|index|ref|reference|pos|row|s n)$| (no|nr|number)$",
     ROLE_SERIAL_NUMBER},
    {"^(adapter|driver)$", ROLE_ADAPTER},
    {"\\b(gpio|bcm|pin|channel|kanal|hardware|hw)\\b|^(ch|line|source|connection|path|port|wiring)"
     "$",
     ROLE_CHANNEL},
    {"^(active low|invert(ed)?)$", ROLE_ACTIVE_LOW},
    {"^(pwm )?freq(uency)?( hz)?$", ROLE_FREQUENCY},
    {"\\b(comments?|notes?|remarks?|bemerkung(en)?|kommentar|commentaires?|info)\\b", ROLE_COMMENT},
    {0},
};

static enum role role_of(const char *heading)
{
    if (text_equal(heading, "#"))
        return ROLE_SERIAL_NUMBER;
    if (says(heading, "^# ?(of )?(reg|word)"))
        return ROLE_SIZE;
    /* What stands in brackets only qualifies: "Address (Register No.)", "Unit (scaled)". */
    struct phrase bare = {""};
    text_append(bare.text, PHRASE_SIZE, "%.*s", (int)strcspn(heading, "(["), heading);
    int role = meaning_of(fold(bare.text).text, roles);
    if (role == UNSET && !text_equal(bare.text, heading))
        role = meaning_of(fold(heading).text, roles);
    return role == UNSET ? ROLE_UNKNOWN : (enum role)role;
}

static bool is_address(const char *cell)
{
    struct spelling spelling;
    return spelling_read(cell, RADIX_DECIMAL, &spelling);
}

int header_merit(const struct sheet_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i][0] >= '0' && row->cells[i][0] <= '9' && is_address(row->cells[i]))
            return 0;
    }
    int known = 0;
    int filled = 0;
    bool has_subject = false;
    for (size_t i = 0; i < row->count; i++) {
        enum role role = row->cells[i][0] ? role_of(row->cells[i]) : ROLE_UNKNOWN;
        filled += row->cells[i][0] != '\0';
        known += role != ROLE_UNKNOWN && !says(row->cells[i], ": .");
        has_subject |= role == ROLE_ADDRESS || (role >= ROLE_NAME && role <= ROLE_DESCRIPTION);
    }
    return has_subject && known >= 2 && 3 * known >= filled ? known : 0;
}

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
    for (size_t i = 0; address == UNSET && i < header->count; i++) {
        struct column *column = &header->columns[i];
        if (column->role == ROLE_IGNORED && says(column->words, "\\bbyte\\b") &&
            mostly(body, i, is_address))
            return fail(error,
                        "line %u: the addresses may be split into bytes. Join them in a column Hex",
                        header->row->line);
        if (column->role != ROLE_UNKNOWN && column->role != ROLE_SERIAL_NUMBER)
            continue;
        if (mostly(body, i, is_plain_address)) {
            column->role = ROLE_ADDRESS;
            return true;
        }
        if (mostly(body, i, is_address) && !counts_rows(body, i))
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
        if (row->cells[i][0] && is_address(row->cells[i]))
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
        column->role = role_of(column->heading);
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
