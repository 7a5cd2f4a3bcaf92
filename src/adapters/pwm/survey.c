/* What `probe` and `check --hardware` say of PWM chips. Nothing here exports or drives a channel.
 */
#include <stdlib.h>
#include <string.h>

#include "adapters/pwm/pwm.h"
#include "base/text.h"
#include "platform/permission.h"

#define SUGGESTED_CHANNELS 2

/* Sysfs tells a chip's limits only by refusing a period, and trying one would drive the pin. */
static const struct limits {
    const char *driver;
    double lowest_hz;
    double highest_hz;
    double usual_hz;
} known_limits[] = {
    {"pca9685-pwm", 24, 1526, 1000},
    {NULL, 0, 1e8, 7812.5},
};

static const struct limits *limits_of(const char *chip_path)
{
    char driver[NAME_MAX + 1];
    sysfs_driver_name(chip_path, driver, sizeof driver);
    const struct limits *limits = known_limits;
    while (limits->driver && !text_equal(limits->driver, driver))
        limits++;
    return limits;
}

static void advise_overlay(const char *chip, struct error *finding)
{
    const char *address = strstr(chip, "-00");
    if (address)
        text_append(
            finding->text, sizeof finding->text,
            ". For a PCA9685 on a Pi, add dtoverlay=i2c-pwm-pca9685a,addr=0x%s to config.txt",
            address + 3);
    else
        text_append(finding->text, sizeof finding->text,
                    ". For a Pi's own PWM, add dtoverlay=pwm-2chan to config.txt");
}

bool pwm_inspect(const struct point_config *point, struct error *finding)
{
    const struct pwm_settings *settings = point->settings;
    struct sysfs_device chip = {0};
    if (!pwm_find_chip(settings, &chip, finding)) {
        if (!chip.name[0])
            advise_overlay(settings->chip, finding);
        return false;
    }

    const struct limits *limits = limits_of(chip.path);
    if (settings->frequency < limits->lowest_hz || settings->frequency > limits->highest_hz)
        return fail(finding, "%s (%s) cannot make %g Hz; choose a `frequency` from %g to %g",
                    chip.name, limits->driver, settings->frequency, limits->lowest_hz,
                    limits->highest_hz);

    char path[PATH_MAX + 16];
    snprintf(path, sizeof path, "%s/export", chip.path);
    if (!permission_check(path, UDEV_ADVICE, finding))
        return false;
    error_set(finding, "channel %d of %s", settings->channel, chip.name);
    return true;
}

static json_t *describe_chip(const char *path)
{
    char name[NAME_MAX + 1];
    char driver[NAME_MAX + 1];
    sysfs_stable_name(PWM_CHIPS, path, name, sizeof name);
    sysfs_driver_name(path, driver, sizeof driver);

    json_t *channels = json_array();
    for (long long i = 0, count = sysfs_number(path, "npwm"); i < count; i++) {
        char period[32];
        snprintf(period, sizeof period, "pwm%lld/period", i);
        json_t *channel = json_pack("{so sb ss}", "name", json_format("%lld", i), "output", true,
                                    "note", sysfs_number(path, period) >= 0 ? "exported" : "");
        if (i < SUGGESTED_CHANNELS)
            json_object_set_new(channel, "keys",
                                json_format("chip = \"%s\"; channel = %lld; frequency = %g;", name,
                                            i, limits_of(path)->usual_hz));
        json_array_append_new(channels, channel);
    }
    return adapter_describe_device(name, basename(path), driver, channels);
}

void pwm_survey(json_t *devices)
{
    glob_t paths = sysfs_list(PWM_CHIPS);
    for (size_t i = 0; i < paths.gl_pathc; i++)
        json_array_append_new(devices, describe_chip(paths.gl_pathv[i]));
    globfree(&paths);
}
