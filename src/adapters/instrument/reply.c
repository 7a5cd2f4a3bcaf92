#include "adapters/instrument/reply.h"

#include <ctype.h>
#include <string.h>

/* FNV-1a. */
uint64_t reply_shape(const char *text)
{
    uint64_t shape = hash_bytes(0, "", 0);
    for (; *text; text++)
        shape = hash_bytes(shape, *text >= '0' && *text <= '9' ? "0" : text, 1);
    return shape;
}

bool history_has_shape(const struct history *history, uint64_t shape)
{
    bool known = history->count == 0;
    for (size_t i = 0; i < SHAPES_KEPT; i++)
        known |= history->shapes[i] == shape;
    return known;
}

void reply_add(struct reply *reply, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (bytes[i] == XON || bytes[i] == XOFF)
            continue;
        /* A byte with a parity or framing error reads as 00, and may have been a digit. */
        if (bytes[i] == 0 || reply->length == REPLY_BYTES_MAX)
            reply->garbled = true;
        else
            reply->text[reply->length++] = (char)bytes[i];
    }
    reply->text[reply->length] = '\0';
}

/* Cuts `ending` off the reply if it is there. Trailing blanks are ignored: they may come later. */
static bool cut_ending(struct reply *reply, const char *ending)
{
    size_t length = reply->length;
    size_t wanted = strlen(ending);
    while (length && reply->text[length - 1] == ' ')
        length--;
    while (wanted > 1 && ending[wanted - 1] == ' ')
        wanted--;
    if (wanted == 0 || length < wanted ||
        memcmp(reply->text + length - wanted, ending, wanted) != 0)
        return false;
    reply->length = length - wanted;
    reply->text[reply->length] = '\0';
    return true;
}

static bool contains_error(const struct reply *reply, const struct instrument_settings *settings)
{
    for (size_t i = 0; i < settings->errors.count; i++) {
        if (strstr(reply->text, settings->errors.items[i]))
            return true;
    }
    return false;
}

static bool is_text(const struct reply *reply)
{
    for (size_t i = 0; i < reply->length; i++) {
        if ((unsigned char)reply->text[i] < ' ' && !strchr("\t\r\n\x02\x03", reply->text[i]))
            return false;
    }
    return true;
}

enum reply_state reply_classify(struct reply *reply, const struct instrument_settings *settings,
                                const char *expect)
{
    if (reply->garbled)
        return REPLY_GARBLED;
    if (contains_error(reply, settings))
        return cut_ending(reply, expect) || cut_ending(reply, settings->prompt) ? REPLY_REFUSED
                                                                                : REPLY_UNFINISHED;
    if (!cut_ending(reply, expect))
        return REPLY_UNFINISHED;
    return is_text(reply) ? REPLY_FINISHED : REPLY_GARBLED;
}

char *reply_without_passwords(const char *text, const struct instrument_settings *settings)
{
    char *copy = xcheck(strdup(text));
    for (size_t i = 0; i < settings->password_count; i++) {
        const char *password = settings->passwords[i].password;
        for (const char *at = text; (at = strstr(at, password)); at++)
            memset(copy + (at - text), '*', strlen(password));
    }
    return copy;
}

bool reply_confirms(const struct reply *reply, const char *wanted)
{
    const char *text = reply->text;
    for (const char *at = text; *wanted && (at = strstr(at, wanted)); at++) {
        bool denied = at - text >= 4 && strncasecmp(at - 4, "not", 3) == 0;
        if (!isalpha((unsigned char)*wanted) || at == text ||
            !(isalpha((unsigned char)at[-1]) || denied))
            return true;
    }
    return !*wanted;
}
