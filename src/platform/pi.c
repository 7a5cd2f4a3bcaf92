#include "platform/pi.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "platform/sysfs.h"

enum pi_family pi_family(void)
{
    static const char *const older[] = {"brcm,bcm2835", "brcm,bcm2836", "brcm,bcm2837",
                                        "brcm,bcm2711"};
    for (size_t i = 0; i < LENGTH(older); i++) {
        if (device_tree_is_compatible(older[i]))
            return PI_UP_TO_4;
    }
    return device_tree_is_compatible("brcm,bcm2712") ? PI_5 : PI_NONE;
}

/* Such as "gpio=12,16-17=a3,pu". */
static bool line_sets(char *line, int pin, int alternative)
{
    line += strspn(line, " \t");
    if (strncmp(line, "gpio=", 5) != 0)
        return false;
    bool listed = false;
    char *at = line + 4;
    do {
        long first = strtol(at + 1, &at, 10);
        long last = *at == '-' ? strtol(at + 1, &at, 10) : first;
        listed |= pin >= first && pin <= last;
    } while (*at == ',');
    at[strcspn(at, "# \t")] = '\0';
    return listed && strstr(at, (char[]){'a', (char)('0' + alternative), '\0'});
}

static bool firmware_sets(int pin, int alternative)
{
    size_t size;
    char *text = file_read(AT_FDCWD, "/boot/firmware/config.txt", 1 << 20, &size);
    bool sets = false;
    for (char *rest = text; rest && !sets;)
        sets = line_sets(strsep(&rest, "\r\n"), pin, alternative);
    free(text);
    return sets;
}

bool pi_pin_has_function(const struct pin_routes *routes, int pin, int alternative)
{
    /* The kernel comes after the firmware, and so has the last word. */
    if (routes->function[pin] == ROUTE_NONE)
        return firmware_sets(pin, alternative);
    return routes->function[pin] == alternative || routes->function[pin] == ROUTE_BY_NAME;
}

bool pi_has_analog_audio(void)
{
    glob_t cards = sysfs_list("class/sound/card*/id");
    bool found = false;
    for (size_t i = 0; i < cards.gl_pathc; i++) {
        char id[32];
        found |= file_read_line(AT_FDCWD, cards.gl_pathv[i], id, sizeof id) &&
                 text_equal(id, "Headphones");
    }
    globfree(&cards);
    return found && pi_family() == PI_UP_TO_4;
}
