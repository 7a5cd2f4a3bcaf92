#include "cli/import/charset.h"

#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "base/memory.h"
#include "config/plain_text.h"

/* What "CSV" means on Windows, MS-DOS and a Mac, the likeliest first. */
static const char *const code_pages[] = {"CP1252", "CP850", "MACINTOSH", "CP1250",
                                         "CP1251", "GBK",   "CP932"};

/* NULL unless all of it converts. */
static void *recode(const char *to, const char *from, const char *bytes, size_t size,
                    size_t *length)
{
    iconv_t converter = iconv_open(to, from);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = size * sizeof(wchar_t);
    char *text = allocate(size + 1, sizeof(wchar_t));
    char *input = (char *)bytes;
    char *output = text;
    bool whole = iconv(converter, &input, &size, &output, &room) != (size_t)-1;
    iconv_close(converter);
    *length = (size_t)(output - text);
    if (whole)
        return text;
    free(text);
    return NULL;
}

static bool is_cyrillic(wchar_t letter)
{
    return letter >= L'А' && letter <= L'я';
}

static bool is_east_asian(wchar_t letter)
{
    return letter >= 0x3040 && letter <= 0x9FFF;
}

/* How well a character that is not ASCII suits a list of signals, between its neighbours. */
static int likelihood(wchar_t before, wchar_t letter, wchar_t after)
{
    if (letter == L'°' && (after == L'C' || after == L'F'))
        return 8;
    if (letter == L'µ' && after && wcschr(L"AFSVgms", after))
        return 5;
    if (wcschr(L"²³", letter) && (before == L'm' || before == L's'))
        return 5;
    if (is_east_asian(letter))
        return !is_east_asian(before) ? 0 : letter < 0x3100 ? 12 : 9;
    if (is_cyrillic(letter))
        return is_cyrillic(before) && letter >= L'а' ? 5 : 0;
    if (wcschr(L"äöüßéó°–\u00A0", letter))
        return 3;
    if (wcschr(L"ÄÖÜÉ", letter))
        return before >= L'a' && before <= L'z' ? 0 : 2;
    return wcschr(L"àáâãåçèêíîñôõøúæąćęłńśżčěřšůž±×€—…’“”", letter) ? 2 : 0;
}

static const char *likeliest_code_page(const char *text)
{
    const char *best = NULL;
    long best_score = -1;
    for (size_t i = 0; i < LENGTH(code_pages); i++) {
        size_t length;
        wchar_t *wide = recode("WCHAR_T", code_pages[i], text, strlen(text), &length);
        long score = 0;
        for (size_t at = 0; wide && wide[at]; at++) {
            if (wide[at] > 0x7F)
                score += likelihood(at ? wide[at - 1] : 0, wide[at], wide[at + 1]);
        }
        if (wide && score > best_score) {
            best = code_pages[i];
            best_score = score;
        }
        free(wide);
    }
    return best;
}

static char *plain(const char *bytes, size_t size, struct error *error)
{
    unsigned line;
    char *text = plain_text_from(bytes, size, &line, error);
    if (!text)
        error_set(error, "line %u: this is not text; if it is a workbook, save its sheet as CSV",
                  line);
    return text;
}

static char *decode_as(const char *encoding, const char *bytes, size_t size, struct error *error)
{
    char *recoded = recode("UTF-8", encoding, bytes, size, &size);
    if (!recoded) {
        error_set(error, "it cannot be read as %s; `iconv -l` lists the names for --encoding",
                  encoding);
        return NULL;
    }
    char *text = plain(recoded, size, error);
    free(recoded);
    return text;
}

char *charset_decode(const char *bytes, size_t size, const char *encoding, const char **guessed,
                     struct error *error)
{
    if (size >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "\xD0\xCF\x11\xE0", 4))) {
        error_set(error, "this is a workbook (xlsx, xls or ods); save its sheet as CSV");
        return NULL;
    }
    if (encoding)
        return decode_as(encoding, bytes, size, error);
    char *text = plain(bytes, size, error);
    if (!text)
        return NULL;
    char *decoded = recode("WCHAR_T", "UTF-8", text, strlen(text), &size);
    if (decoded) {
        free(decoded);
        return text;
    }
    *guessed = likeliest_code_page(text);
    decoded = decode_as(*guessed ? *guessed : "UTF-8", text, strlen(text), error);
    free(text);
    return decoded;
}
