#include "cli/import/spelling.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/import/figures.h"
#include "model/config.h"

static bool take_digits(const char *digits, bool is_hex, struct spelling *spelling)
{
    spelling->number = strtol(digits, NULL, is_hex ? 16 : 10);
    spelling->digits = (int)strlen(digits);
    spelling->is_hex = is_hex;
    return spelling->digits <= 8;
}

static bool read_one(const char *text, enum radix radix, struct spelling *spelling)
{
    struct parts parts;
    *spelling = (struct spelling){.prefix = UNSET, .bit = UNSET};
    if (text[0] && text_is_digits(text))
        return take_digits(text, radix == RADIX_HEX, spelling);
    if ((text[0] != '0' || radix == RADIX_BY_PREFIX) &&
        dissect(text, "^([0134])x ?([0-9]+)$", &parts)) {
        spelling->prefix = text[0] - '0';
        return take_digits(parts.at[2], false, spelling);
    }
    if (dissect(text, "^%m([wdf]?)([0-9]+)$", &parts)) {
        spelling->prefix = table_digits[parts.at[1][0] ? TABLE_HOLDING : TABLE_COIL];
        spelling->is_memory = true;
        return take_digits(parts.at[2], false, spelling);
    }
    if (dissect(text, "^(0x|\\$|&h|16#|h)([0-9a-f]+)$", &parts))
        return take_digits(parts.at[2], true, spelling);
    if (dissect(text, "^([0-9a-f]+) ?h(ex)?$", &parts))
        return take_digits(parts.at[1], true, spelling);
    if (radix == RADIX_HEX ? !dissect(text, "^([0-9a-f]+)()$|^([0-9a-f]{2}) ([0-9a-f]{2})$", &parts)
                           : !dissect(text, "^([1-9][0-9]{0,2})[.,' ]([0-9]{3})([.,]0+)?$", &parts))
        return false;
    struct phrase digits = {""};
    text_append(digits.text, PHRASE_SIZE, "%s%s", parts.at[1], parts.at[2]);
    if (radix == RADIX_HEX)
        text_append(digits.text, PHRASE_SIZE, "%s%s", parts.at[3], parts.at[4]);
    return take_digits(digits.text, radix == RADIX_HEX, spelling);
}

static bool read_range(const char *cell, enum radix radix, struct spelling *spelling)
{
    struct parts parts;
    struct spelling last;
    if (!dissect(cell, "^([^ ]*[^ .]) *(-|–|—|~|…|\\.{2,3}| to | bis |/|,|&|\\+) *([^ .][^ ]*)$",
                 &parts) ||
        !read_one(parts.at[1], radix, spelling) ||
        !read_one(parts.at[3], spelling->is_hex ? RADIX_HEX : radix, &last))
        return false;
    bool is_list = strchr("/,&+", parts.at[2][0]);
    if (last.number < spelling->number && last.digits < spelling->digits && !last.is_hex &&
        !is_list) { /* 40001-02 */
        long scale = 1;
        for (int i = 0; i < last.digits; i++)
            scale *= 10;
        last.number += spelling->number / scale * scale;
    }
    long words = last.number - spelling->number + 1;
    spelling->words = (int)words;
    /* "4,5" and "4/5" are a word and its bit. */
    return is_list ? words == 2 && last.digits > 2 : words >= 1 && words <= UINT16_MAX;
}

bool spelling_read(const char *cell, enum radix radix, struct spelling *spelling)
{
    struct parts parts;
    /* In hex, an exponent is what a spreadsheet has made of a number such as 1E01. */
    if (radix != RADIX_HEX && strpbrk(cell, "eE") &&
        read_one(figure_as_whole(cell).text, radix, spelling))
        return true;
    if (read_one(cell, radix, spelling) || read_range(cell, radix, spelling))
        return true;
    if (dissect(cell, "^(.*[^ ,])([.,:/]|,? ?bit ?|\\.[xb])([0-9]{1,2})$", &parts) &&
        read_one(parts.at[1], radix, spelling)) {
        spelling->bit = (int)strtol(parts.at[3], NULL, 10);
        return true;
    }
    struct spelling again;
    if (dissect(cell, "^([^ ]+) ?= ?([^ ]+)$", &parts)) /* 16#2136 = 8502 */
        return read_one(parts.at[1], radix, spelling) &&
               read_one(parts.at[2], RADIX_DECIMAL, &again) && spelling->number == again.number;
    /* Of "40001 (0x0000)", the decimal half is the one that can tell the table. */
    if (!dissect(cell, "^([^ ]+) ?\\(([^ ]+)\\)$", &parts) ||
        !read_one(parts.at[1], RADIX_DECIMAL, spelling))
        return false;
    return !spelling->is_hex || read_one(parts.at[2], RADIX_DECIMAL, spelling);
}

bool spelling_is_address(const char *cell)
{
    struct spelling spelling;
    return spelling_read(cell, RADIX_DECIMAL, &spelling);
}

bool spelling_as_plc(const struct spelling *spelling, int *table, long *address)
{
    long block = spelling->digits >= 6 ? 100000 : 10000;
    bool has_prefix = spelling->prefix != UNSET;
    long digit = has_prefix ? spelling->prefix : spelling->number / block;
    *address = (has_prefix ? spelling->number : spelling->number % block) - 1;
    for (*table = 0; *table < TABLE_COUNT; ++*table) {
        if (table_digits[*table] == digit)
            return !spelling->is_hex && *address >= 0 && *address <= UINT16_MAX;
    }
    return false;
}
