#include "cli/import/vocabulary.h"

#include <stdlib.h>
#include <string.h>

#include "cli/import/wording.h"

#define ORDER_LITTLE 4

static const struct meaning orders[] = {
    {"\\b(dc ?ba|hgfedcba|4321|(byte (and )?word|word (and )?byte) swap(ped)?)\\b", ORDER_DCBA},
    {"\\b(ba ?dc|ba|badcfehg|2143|(big endian |be )?byte ?swap(ped)?|swap(ped)? bytes?|"
     "mid big( endian)?)\\b",
     ORDER_BADC},
    {"\\b(cd ?ab|ghefcdab|3412|(big endian |be )?word ?swap(ped)?|swap(ped)? words?|"
     "little endian byte swap(ped)?|mid little( endian)?|(lsw|lsr|lo|low)( word| register)? first|"
     "lsw msw|lo hi|low high|l h|swap(ped)?|sw)\\b",
     ORDER_CDAB},
    {"\\b(ab ?cd|ab|abcdefgh|1234|big( ?endian)?|be|(msw|msr|msb|hi|high)( word| register| byte)? "
     "first|msw lsw|msb lsb|hi lo|high low|h l|motorola|normal|no swap)\\b",
     ORDER_ABCD},
    {"\\b(little( ?endian)?|le|intel|lsb first)\\b", ORDER_LITTLE},
    {0},
};

static int strike_order(struct phrase *phrase, int little)
{
    if (strike(phrase, "\\b(no|not) swap(ped)?\\b"))
        return ORDER_ABCD;
    if (strike(phrase, "\\blittle endian byte swap(ped)?\\b"))
        return ORDER_CDAB;
    for (const struct meaning *order = orders; order->pattern; order++) {
        if (strike(phrase, order->pattern))
            return order->value == ORDER_LITTLE ? little : order->value;
    }
    return UNSET;
}

int vocabulary_order(const char *cell, int little)
{
    struct phrase phrase = fold(cell);
    int order = strike_order(&phrase, little);
    /* "Big-endian (ABCD)" says it twice. */
    strike_order(&phrase, little);
    return says(phrase.text, "^ *$") ? order : UNSET;
}

int vocabulary_order_in(const char *prose)
{
    static const struct meaning stated[] = {
        {"\\b(not|if|unless|or)\\b", UNSET},
        {"\\bdcba\\b", ORDER_DCBA},
        {"\\bbadc\\b", ORDER_BADC},
        {"\\b(cdab|words? (are )?swapped|word swap|(lsw|(low|least significant) (word|register)) "
         "first|word order (is )?(little|low|lsw))\\b",
         ORDER_CDAB},
        {"\\b(abcd|big endian|(msw|(high|most significant) (word|register)) first)\\b", ORDER_ABCD},
        {0},
    };
    return meaning_of(fold(prose).text, stated);
}

/* By their letters alone. The digits of "uint32" give the width where there is none here. */
static const struct {
    const char *pattern;
    enum family family;
    int words;
} types[] = {
    {"^(u|ui|un|uns|u(nsigned)?(int|integer)|unsigned|(int|integer)u(nsigned)?|enum|enumeration|"
     "(bit)?(field|map|mask)|bitstring|bits|flags|hex|acc|)$",
     FAMILY_UNSIGNED, 0},
    {"^(s|i|si|(s|signed)?(int|integer)|signed|(int|integer)s(igned)?|ganzzahl|entier)$",
     FAMILY_SIGNED, 0},
    {"^(f|fp|flt|(ieee)?(float|real|floatingpoint)(ieee)?|ieee|gleitkomma|flottant)$", FAMILY_REAL,
     0},
    {"^((u|unsigned)?(word|byte)|(u|unsigned)(short(int)?|char)|usint|wort|mot)$", FAMILY_UNSIGNED,
     1},
    {"^((s|signed)?short(int)?|(s|signed)(word|byte)|sunssf)$", FAMILY_SIGNED, 1},
    {"^(u?dword|doubleword|udint|(u|unsigned)long(int|integer)?)$", FAMILY_UNSIGNED, 2},
    {"^(dint|(s|signed)?long(int|integer)?|signeddword)$", FAMILY_SIGNED, 2},
    {"^([lq]word|ulint|(u|unsigned)longlong)$", FAMILY_UNSIGNED, 4},
    {"^(lint|(signed)?longlong)$", FAMILY_SIGNED, 4},
    {"^single(precision)?(float)?$", FAMILY_REAL, 2},
    {"^(lreal|double(precision)?(float)?)$", FAMILY_REAL, 4},
};

static bool read_number_type(struct phrase phrase, struct traits *traits)
{
    struct parts parts;
    strike(&phrase, "754| t$"); /* IEEE 754, uint16_t */
    int size = dissect(phrase.text, "[0-9]+", &parts) ? (int)strtol(parts.at[0], NULL, 10) : 0;
    if (strike(&phrase, "[248] ?bytes?\\b"))
        size *= 8;
    else if (strike(&phrase, "[124] ?(words?|reg(ister)?s?)\\b"))
        size *= WORD_BITS;
    else
        strike(&phrase, "(8|16|32|64)( ?bits?\\b)?");
    while (strike(&phrase, " "))
        continue;
    if (!phrase.text[0] && !size)
        return false;
    int words = (size + 8) / WORD_BITS;
    for (size_t i = 0; i < LENGTH(types); i++) {
        if (!says(phrase.text, types[i].pattern))
            continue;
        if ((words && types[i].words && words != types[i].words) || words == 3 || words > 4 ||
            (types[i].family == FAMILY_REAL && words == 1))
            return false;
        traits->family = types[i].family;
        traits->words = words ? words : types[i].words;
        return true;
    }
    return false;
}

static bool read_other_type(const char *words, struct traits *traits)
{
    struct parts parts;
    if (says(words, "^(e?bool|boolean|(1 ?|single )?bit|binary|on off|booleen)$")) {
        traits->family = FAMILY_BIT;
    } else if (dissect(words, "^(u?int16 )?bits? ?([0-9]{1,2})( ([0-9]{1,2}))?$", &parts) &&
               strtol(parts.at[2], NULL, 10) < WORD_BITS) {
        int first = (int)strtol(parts.at[2], NULL, 10);
        int last = parts.at[4][0] ? (int)strtol(parts.at[4], NULL, 10) : first;
        traits->bit = first < last ? first : last;
        traits->bits = abs(last - first) + 1;
        traits->family = parts.at[1][0] == 'i' ? FAMILY_SIGNED : FAMILY_UNSIGNED;
    } else if (dissect(words,
                       "^(ascii string|string|str|text|ascii|chars?|utf ?8)( of)? ?([0-9]{0,3})"
                       "( chars?| characters| bytes)?( words| reg(ister)?s)?$",
                       &parts)) {
        int length = (int)strtol(parts.at[3], NULL, 10);
        traits->family = FAMILY_TEXT;
        traits->words =
            !parts.at[4][0] && (parts.at[2][0] || parts.at[5][0]) ? length : (length + 1) / 2;
    } else {
        return false;
    }
    return true;
}

static bool are_at_odds(const struct traits *first, const struct traits *second)
{
    if (!first->words || second->family == FAMILY_BIT)
        return false;
    if (second->words && second->words != first->words)
        return true;
    return first->family && first->family != second->family &&
           (second->words || first->family == FAMILY_REAL || second->family == FAMILY_REAL);
}

static bool read_one_type(const char *text, struct traits *traits)
{
    struct phrase phrase = fold(text);
    int order = strike_order(&phrase, ORDER_DCBA);
    phrase = fold(phrase.text);
    struct traits told = *traits;
    if (!read_other_type(phrase.text, &told) && !read_number_type(phrase, &told))
        return false;
    /* A second type adds to the first, as "hex" or "bit 3" does to U16. */
    bool is_whole = traits->family == FAMILY_UNSIGNED || traits->family == FAMILY_SIGNED;
    if (is_whole && !told.words && told.family != FAMILY_BIT &&
        says(phrase.text, "^(hex|enum|bit|flags|int)"))
        told.family = traits->family;
    told.has_two_types |= are_at_odds(traits, &told);
    told.words = told.words ? told.words : traits->words;
    told.order = order != UNSET ? order : told.order;
    *traits = told;
    return true;
}

bool vocabulary_type(const char *cell, struct traits *traits)
{
    struct parts parts;
    struct traits told = *traits;
    if (read_one_type(cell, traits))
        return true;
    if (!dissect(cell, "^([^(]+)\\(([^(]+)\\)$", &parts) || !read_one_type(parts.at[1], &told) ||
        !read_one_type(parts.at[2], &told)) /* "UINT (Unsigned16)" */
        return false;
    *traits = told;
    return true;
}

static const struct meaning table_words[] = {
    {"\\b(holding( ?reg(ister)?s?)?|hr|hreg|4 ?x+|halteregister|output registers?)\\b",
     TABLE_HOLDING},
    {"\\b(input ?reg(ister)?s?|ir|ireg|3 ?x+|eingangsregister)\\b", TABLE_INPUT},
    {"\\b(coils?( status)?|discrete (outputs?|coils?)|0 ?x+|spulen?)\\b", TABLE_COIL},
    {"\\b(discretes?( ?inputs?)?|input (status|bits?)|1 ?x+)\\b", TABLE_DISCRETE},
    {0},
};

int vocabulary_tables_in(const char *prose)
{
    struct phrase phrase = fold(prose);
    int tables = 0;
    for (const struct meaning *word = table_words; word->pattern; word++) {
        while (strike(&phrase, word->pattern))
            tables |= TABLE_BIT(word->value);
    }
    struct parts parts;
    struct traits traits = NO_TRAITS;
    if (!tables &&
        dissect(phrase.text, "\\b(fc|(function|funktions?|fonction)( ?codes?)?)( ?(0x)?[0-9]+)+\\b",
                &parts) &&
        vocabulary_function_codes(parts.at[0], &traits))
        return traits.tables;
    return tables;
}

bool vocabulary_table(const char *cell, struct traits *traits)
{
    int tables = vocabulary_tables_in(cell);
    if (tables)
        traits->tables &= tables;
    return tables != 0;
}

bool vocabulary_function_codes(const char *cell, struct traits *traits)
{
    static const struct meaning functions[] = {
        {"^0?1$", TABLE_COIL},
        {"^0?2$", TABLE_DISCRETE},
        {"^0?3$", TABLE_HOLDING},
        {"^0?4$", TABLE_INPUT},
        {"^(0?5|15|0?f)$", TABLE_COIL},
        {"^(0?6|1[067]|2[23])$", TABLE_HOLDING},
        {0},
    };
    struct phrase phrase = fold(cell);

    while (strike(
        &phrase,
        "fc|function|funktions?|fonction|codes?|0x|h\\b|\\b(and|or|read|write|r|w)\\b|\\bf\\B"))
        continue;
    int tables = 0;
    bool writes = false;
    char *rest;
    for (char *code = strtok_r(phrase.text, " ", &rest); code; code = strtok_r(NULL, " ", &rest)) {
        int table = meaning_of(code, functions);
        if (table == UNSET)
            return false;
        tables |= TABLE_BIT(table);
        writes |= !says(code, "^0?[1-4]$");
    }
    if (!tables)
        return false;
    traits->tables &= tables;
    traits->has_function_codes = true;
    if (writes)
        traits->direction = FLOW_WRITE;
    return true;
}

bool vocabulary_signal(const char *cell, struct traits *traits)
{
    static const struct {
        const char *pattern;
        enum signal_kind signal;
        enum flow direction;
    } signals[] = {
        {"^(ai|ae|ea|ain|analog(u?e)? ?(in|inputs?|eingange?)|entrees? analogiques?|rtd|tc|pt "
         "?10+)\\b",
         SIGNAL_ANALOG, FLOW_READ},
        {"^(ao|aa|aq|sa|aout|analog(u?e)? ?(out|outputs?|ausgange?)|sorties? analogiques?|pwm)\\b",
         SIGNAL_ANALOG, FLOW_WRITE},
        {"^(di|de|bi|din|(digitale?|binary) ?(in|inputs?|eingange?)|entrees? tor)\\b",
         SIGNAL_DIGITAL, FLOW_READ},
        {"^(do|da|dq|bo|ro|dout|(digitale?|binary) ?(out|outputs?|ausgange?)|sorties? "
         "tor|relays?)\\b",
         SIGNAL_DIGITAL, FLOW_WRITE},
        {"^(counter|pulse|ci|pi|zahler)( inputs?)?$", SIGNAL_COUNTER, FLOW_READ},
        {"^analog(ue)?$", SIGNAL_ANALOG, FLOW_UNKNOWN},
        {"^digital$", SIGNAL_DIGITAL, FLOW_UNKNOWN},
        {"^(in|inputs?|eingange?|entrees?)$", SIGNAL_UNKNOWN, FLOW_READ},
        {"^(out|outputs?|ausgange?|sorties?)$", SIGNAL_UNKNOWN, FLOW_WRITE},
    };
    struct phrase phrase = fold(cell);
    for (size_t i = 0; i < LENGTH(signals); i++) {
        if (!says(phrase.text, signals[i].pattern))
            continue;
        traits->signal = signals[i].signal ? signals[i].signal : traits->signal;
        traits->direction = signals[i].direction ? signals[i].direction : traits->direction;
        return true;
    }
    return false;
}

bool vocabulary_signal_in(const char *prose, struct traits *traits)
{
    struct phrase words = fold(prose);
    bool is_mixed = says(words.text, "\\b(inputs?|eingange?|entrees?)\\b") &&
                    says(words.text, "\\b(outputs?|ausgange?|sorties?)\\b");
    return !is_mixed &&
           says(words.text,
                "^[a-z]+$|^[da][ioq] [0-9]|^[a-z]+ "
                "(inputs|outputs|eingange|ausgange|tor|analogiques)\\b|^[a-z]+ (in|out)(put)?$") &&
           vocabulary_signal(prose, traits);
}

bool vocabulary_direction(const char *cell, struct traits *traits)
{
    if (!says(cell, "^[ieoqas]$"))
        return vocabulary_signal(cell, traits) && !says(cell, "^ro$");
    traits->direction = says(cell, "[ie]") ? FLOW_READ : FLOW_WRITE;
    return true;
}

bool vocabulary_operand(const char *cell, struct traits *traits)
{
    static const struct meaning kinds[] = {
        {"^(%?p?[iqea][wd]|%?a[iqo]w?|%[iq]b)[ :]?[0-9]+([./][0-9]+)*$|^local:.*\\.ch[0-9]",
         SIGNAL_ANALOG},
        {"^%?p?[iqeao]x?[ :]?[0-9]+([./][0-9]+)+$|^(%[iq]x?|d[iqo]|[xy]) ?[0-9]+([./][0-9]+)*$|"
         "^local:.*\\.[0-9]+$",
         SIGNAL_DIGITAL},
        {"^%[iq]|^local:[0-9]+:[io]", SIGNAL_UNKNOWN},
        {0},
    };
    int kind = meaning_of(cell, kinds);
    if (kind == UNSET)
        return false;
    traits->signal = (enum signal_kind)kind;
    traits->direction = says(cell, "^(%?[pad]?[iex]|local:[0-9]+:i)") ? FLOW_READ : FLOW_WRITE;
    return true;
}

bool vocabulary_access(const char *cell, struct traits *traits)
{
    static const struct meaning accesses[] = {
        {"^(r|r ?o|rd|read( ?only)?|l|(nur )?lesen|lecture( seule)?|lectura|in|input|只读)$",
         FLOW_READ},
        {"^(w|w ?o|r ?w[a-z]?|w ?r|rd wr|(read ?(and |or )?)?write( ?only)?|write "
         "read|writ(e)?able|"
         "l ?[se]|(lesen (und )?)?schreiben|(lecture )?ecriture|(lectura )?escritura|out|output|"
         "读写)$",
         FLOW_WRITE},
        {0},
    };
    int access = meaning_of(fold(cell).text, accesses);
    if (access != UNSET)
        traits->access = (enum flow)access;
    return access != UNSET;
}

bool vocabulary_any(const char *cell, struct traits *traits)
{
    if (says(cell, "^[0-9]+$"))
        return false;
    if (says(cell, "^ro$")) /* read-only, more often than a relay output */
        return vocabulary_access(cell, traits);
    return vocabulary_type(cell, traits) || vocabulary_table(cell, traits) ||
           vocabulary_signal(cell, traits) || vocabulary_access(cell, traits) ||
           (says(cell, "^fc") && vocabulary_function_codes(cell, traits));
}

int vocabulary_yes(const char *cell)
{
    static const struct meaning answers[] = {
        {"^(y|yes|true|x|1|on|ja|wahr|oui|vrai|si|✓|✔)$", true},
        {"^(n|no|false|0|off|nein|falsch|non|faux)$", false},
        {0},
    };
    return meaning_of(cell, answers);
}

int vocabulary_base_in(const char *prose)
{
    static const struct meaning bases[] = {
        {"\\b(not|if|unless|or|subtract|add)\\b", UNSET},
        {"\\b((0|zero) ?(based|basiert|indexed)|base ?0|count(s|ed|ing)? from (0|zero))\\b", 0},
        {"\\b((1|one) ?(based|basiert|indexed)|base ?1|count(s|ed|ing)? from (1|one))\\b", 1},
        {0},
    };
    return meaning_of(fold(prose).text, bases);
}

int vocabulary_base_of_heading(const char *heading)
{
    int base = vocabulary_base_in(heading);
    return base == UNSET && says(fold(heading).text, "\\b(offset|pdu|protocol|wire)\\b") ? 0 : base;
}

int vocabulary_size_unit(const char *text)
{
    static const struct meaning units[] = {
        {"reg|word|wort|mot", WORD_BITS}, {"byte|octet|char", 8}, {"bit", 1}, {"^", 0}, {0}};
    return meaning_of(text, units);
}

int vocabulary_value_type(enum family family, int words)
{
    if (family == FAMILY_BIT)
        return TYPE_BIT;
    if (family == FAMILY_REAL)
        return words == 4 ? TYPE_FLOAT64 : TYPE_FLOAT32;
    if (family == FAMILY_SIGNED)
        return words == 4 ? TYPE_INT64 : words == 2 ? TYPE_INT32 : TYPE_INT16;
    return words == 4 ? TYPE_UINT64 : words == 2 ? TYPE_UINT32 : TYPE_UINT16;
}
