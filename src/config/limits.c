/*
 * The limits on what `count`, units and includes multiply. Together with those on the text, they
 * bound the memory of any config. Loading stops at the first limit that is passed.
 */
#include <ctype.h>

#include "config/loader.h"
#include "model/adapter.h"

#define REGISTERS_MAX 4000000
#define OPERANDS_MAX 10000000
#define ARENA_MIB_MAX 256

static bool stop(struct loader *loader, struct section *section, int limit, const char *what)
{
    loader->is_too_large = true;
    return section_fail(section, NULL, "the config has more than %d %s", limit, what);
}

static bool check_arena(struct loader *loader, struct section *section)
{
    return loader->config->arena.size >> 20 < ARENA_MIB_MAX ||
           stop(loader, section, ARENA_MIB_MAX,
                "MiB of names, texts and settings once it is loaded");
}

static bool is_in_word(char character)
{
    return isalnum((unsigned char)character) || character == '_' || character == '.' ||
           character == '\'' || !isascii(character);
}

/* At least as many as the expression has operands. Compiling would take the memory. */
static size_t count_words(const char *text)
{
    size_t words = 0;
    for (; text && *text; text++)
        words += is_in_word(text[0]) && !is_in_word(text[1]);
    return words;
}

static size_t count_operands(const struct point_config *point)
{
    size_t operands =
        count_words(point->output->interlock.text) + count_words(point->output->control.text);
    for (const struct key *key = point->adapter->keys; key->name; key++) {
        const void *field = (const char *)point->settings + key->offset;
        if (key->type == KEY_FORMULA)
            operands += count_words(((const struct formula *)field)->text);
    }
    return operands;
}

bool limits_admit_point(struct loader *loader, struct section *section,
                        const struct point_config *point)
{
    if (loader->config->point_count >= POINTS_MAX)
        return stop(loader, section, POINTS_MAX, "points");
    loader->operand_count += count_operands(point);
    if (loader->operand_count > OPERANDS_MAX)
        return stop(loader, section, OPERANDS_MAX,
                    "names and numbers in expressions, counted for each point that `count` makes");
    return check_arena(loader, section);
}

bool limits_admit_registers(struct loader *loader, struct section *section, size_t count)
{
    loader->register_count += count;
    if (loader->register_count > REGISTERS_MAX)
        return stop(loader, section, REGISTERS_MAX, "registers in all of its units together");
    return check_arena(loader, section);
}
