/* What `check --hardware` says of UARTs that no guest has, on a tree of plain files. */
#include "rig.h"

#include <limits.h>
#include <unistd.h>

#include "platform/port_survey.h"
#include "platform/sysfs.h"

/* Any character device does for the port, since none is opened. */
static void assert_finding(const char *driver_link, const char *driver, int baud, int framing,
                           const char *expected)
{
    char link[PATH_MAX];
    char target[PATH_MAX];
    struct error finding;
    sysfs_root = scratch_create();
    scratch_write("class/tty/null/type", "3\n");
    scratch_write("class/tty/null/uartclk", "1843200\n");
    scratch_write("uart/controller/port/uevent", "");
    scratch_write("drivers/port/uevent", "");
    scratch_write("drivers/bcm2835-aux-uart/uevent", "");
    scratch_write("drivers/serial8250/uevent", "");
    const char *const links[][2] = {{"class/tty/null/device", "uart/controller/port"},
                                    {driver_link, driver},
                                    {"uart/controller/port/driver", "drivers/port"}};
    for (size_t i = 0; i < LENGTH(links) - (strstr(driver_link, "port") != NULL); i++) {
        snprintf(link, sizeof link, "%s/%s", sysfs_root, links[i][0]);
        snprintf(target, sizeof target, "%s/%s", sysfs_root, links[i][1]);
        assert_int_equal(symlink(target, link), 0);
    }
    struct line_settings line = {.values = {5, baud, framing}};
    assert_false(port_inspect("/dev/null", &line, &finding));
    assert_contains(finding.text, expected);
    scratch_remove();
}

TEST(the_mini_uart_is_known_on_old_and_new_kernels)
{
    assert_finding("uart/controller/port/driver", "drivers/bcm2835-aux-uart", 9600, FRAMING_8E1,
                   "mini-UART, which makes only 8N1 and not 8E1; add dtoverlay=disable-bt");
    assert_finding("uart/driver", "drivers/bcm2835-aux-uart", 9600, FRAMING_8N2, "mini-UART");
}

TEST(a_rate_beyond_the_clock_is_refused)
{
    assert_finding("uart/driver", "drivers/serial8250", 230400, FRAMING_8E1, "allows up to 115200");
}

RUN_TESTS(CASE(the_mini_uart_is_known_on_old_and_new_kernels),
          CASE(a_rate_beyond_the_clock_is_refused))
