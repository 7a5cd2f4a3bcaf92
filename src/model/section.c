/* A section is one { group } of the config. This finds its keys, and reports errors at them. */
#include <libconfig.h>
#include <stdarg.h>
#include <stdio.h>

#include "model/keys.h"
#include "model/literal.h"
#include "model/origins.h"
#include "util/str.h"

#define MESSAGE_BYTES 800

const config_setting_t *section_member(const struct section *section, const char *key)
{
    return section->group && key ? config_setting_get_member(section->group, key) : NULL;
}

bool section_has(const struct section *section, const char *key)
{
    return section_member(section, key) != NULL;
}

static unsigned line_of(const struct section *section, const config_setting_t *setting)
{
    return section->lines_before + (setting ? config_setting_source_line(setting) : 0);
}

const char *section_origin(const struct section *section)
{
    return origins_find(section->origins, line_of(section, section->group), section->arena);
}

const char *section_file(const struct section *section, const char *key)
{
    return origins_file(section->origins, line_of(section, section_member(section, key)));
}

/* "file:line: title: key" */
static void describe_location(const struct section *section, const char *key, char *text,
                              size_t size)
{
    struct arena scratch = {0};
    struct section location = *section;
    location.arena = &scratch;
    if (section_has(section, key))
        location.group = section_member(section, key);
    snprintf(text, size, "%s%s%s%s%s", section_origin(&location), section->title[0] ? ": " : "",
             section->title, key ? ": " : "", key ? key : "");
    arena_release(&scratch);
}

bool section_fail(struct section *section, const char *key, const char *format, ...)
{
    char location[MESSAGE_BYTES];
    char cause[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    describe_location(section, key, location, sizeof location);
    report_add(section->report, "%s: %s", location, cause);
    return false;
}

const char *setting_text_at(const config_setting_t *setting, unsigned index)
{
    if (config_setting_is_list(setting))
        setting = config_setting_get_elem(setting, index);
    else if (index > 0)
        return NULL;
    return setting ? config_setting_get_string(setting) : NULL;
}

bool section_means(const struct section *section, const char *key)
{
    const config_setting_t *meant = section_member(section, MEANT_KEY);
    for (unsigned i = 0; meant && setting_text_at(meant, i); i++) {
        if (str_equal(setting_text_at(meant, i), key))
            return true;
    }
    return false;
}

void section_flag(struct section *section, enum severity severity, const char *key,
                  const char *format, ...)
{
    const config_setting_t *meant = section_member(section, MEANT_KEY);
    char location[MESSAGE_BYTES];
    char text[MESSAGE_BYTES];
    if (section_means(section, key))
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (section_has(section, key))
        str_append(text, sizeof text,
                   meant ? ". If it is meant, add \"%s\" to the list `meant`"
                         : ". If it is meant, add meant = [\"%s\"]",
                   key);
    describe_location(section, key, location, sizeof location);
    report_flag(section->report, severity, location, text);
}

bool section_has_hex(const struct section *section, const char *key)
{
    return section_has(section, key) && literal_of(section_member(section, key)).is_hex;
}

bool section_forbid(struct section *section, const char *const *keys, const char *reason)
{
    bool good = true;
    for (; *keys; keys++) {
        if (section_has(section, *keys))
            good = section_fail(section, *keys, "%s", reason);
    }
    return good;
}

bool section_check_pin(struct section *section, const char *key, const char *line, const char *chip)
{
    if (!line || chip || !str_is_digits(line))
        return true;
    return section_fail(section, key,
                        "the number %s needs a chip; add `chip`, or give the line's name", line);
}

struct section section_child(const struct section *section, const char *key)
{
    struct section child = *section;
    child.group = section_member(section, key);
    str_append(child.title, sizeof child.title, "%s%s", section->title[0] ? "." : "", key);
    return child;
}

size_t section_item_count(const struct section *section, const char *key)
{
    const config_setting_t *list = section_member(section, key);
    return list && config_setting_is_list(list) ? (size_t)config_setting_length(list) : 0;
}

void section_require_group(struct section *item, size_t index)
{
    if (config_setting_is_group(item->group) && !literal_verbatim(item->group))
        return;
    section_fail(item, NULL, "item %zu is not a { group }", index + 1);
    item->group = NULL;
}

struct section section_item(const struct section *section, const char *key, size_t index)
{
    struct section item = section_child(section, key);
    item.group = config_setting_get_elem(item.group, (unsigned)index);
    section_require_group(&item, index);
    return item;
}
