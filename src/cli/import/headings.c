#include "cli/import/headings.h"

#include <string.h>

#include "base/text.h"
#include "cli/import/spelling.h"
#include "model/config.h"

#define REGISTER_WORD "(reg|regs|regist(er|ers|re|ro))"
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

enum role heading_role(const char *heading)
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

int header_merit(const struct sheet_row *row)
{
    for (size_t i = 0; i < row->count; i++) {
        if (row->cells[i][0] >= '0' && row->cells[i][0] <= '9' &&
            spelling_is_address(row->cells[i]))
            return 0;
    }
    int known = 0;
    int filled = 0;
    bool has_subject = false;
    for (size_t i = 0; i < row->count; i++) {
        enum role role = row->cells[i][0] ? heading_role(row->cells[i]) : ROLE_UNKNOWN;
        filled += row->cells[i][0] != '\0';
        known += role != ROLE_UNKNOWN && !says(row->cells[i], ": .");
        has_subject |= role == ROLE_ADDRESS || (role >= ROLE_NAME && role <= ROLE_DESCRIPTION);
    }
    return has_subject && known >= 2 && 3 * known >= filled ? known : 0;
}
