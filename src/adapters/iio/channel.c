/* ADC and DAC channels through libiio. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "adapters/iio/iio.h"
#include "base/clock.h"
#include "base/text.h"

static const struct key keys[] = {
    {KEY(struct iio_settings, device, KEY_LABEL), .required = true},
    {KEY(struct iio_settings, channel, KEY_LABEL), .required = true},
    {KEY(struct iio_settings, output, KEY_BOOL)},
    {KEY(struct iio_settings, scale, KEY_NUMBER), .min = 1e-9, .max = 1e9},
    {KEY(struct iio_settings, sampling_frequency, KEY_NUMBER), .min = 1e-6, .max = 1e9},
    {0},
};

static bool has(const struct converter *converter, const char *attribute)
{
    return iio_channel_find_attr(converter->channel, attribute) ||
           iio_device_find_attr(converter->device, attribute);
}

bool converter_get_text(const struct converter *converter, const char *attribute, char *text,
                        size_t size)
{
    ssize_t result = iio_channel_find_attr(converter->channel, attribute)
                         ? iio_channel_attr_read(converter->channel, attribute, text, size)
                         : iio_device_attr_read(converter->device, attribute, text, size);
    errno = result < 0 ? (int)-result : 0;
    return result >= 0;
}

static bool put(const struct converter *converter, const char *attribute, double number)
{
    /* The kernel reads no exponent, and no decimals where it wants an integer. */
    char text[64];
    snprintf(text, sizeof text, "%.*f", number == floor(number) ? 0 : 9, number);
    ssize_t result = iio_channel_find_attr(converter->channel, attribute)
                         ? iio_channel_attr_write(converter->channel, attribute, text)
                         : iio_device_attr_write(converter->device, attribute, text);
    errno = result < 0 ? (int)-result : 0;
    return result >= 0;
}

static bool get(const struct converter *converter, const char *attribute, double *number,
                struct error *error)
{
    char text[64];
    const char *id = iio_channel_get_id(converter->channel);
    if (!converter_get_text(converter, attribute, text, sizeof text))
        return fail_errno(error, "cannot read %s of %s on %s", attribute, id,
                          converter->sysfs.name);
    return text_to_number(text, number) || fail(error, "%s of %s on %s is \"%s\", not a number",
                                                attribute, id, converter->sysfs.name, text);
}

static bool close_to(double actual, double wanted)
{
    return fabs(actual - wanted) <= wanted * 1e-3;
}

static bool refuse_setting(const struct converter *converter, const char *attribute, double wanted,
                           struct error *error)
{
    char name[64];
    char offered[256];
    snprintf(name, sizeof name, "%s_available", attribute);
    error_set(error, "%s refuses %s = %.9g", converter->sysfs.name, attribute, wanted);
    if (converter_get_text(converter, name, offered, sizeof offered))
        text_append(error->text, sizeof error->text, "; it offers %s", offered);
    return false;
}

/* Reads a setting. If `wanted` is a number, makes the setting that first, and reads it back. */
static bool settle(const struct converter *converter, const char *attribute, double wanted,
                   double *actual, struct error *error)
{
    if (!has(converter, attribute))
        return isnan(wanted) ||
               fail(error, "%s has no %s to set", converter->sysfs.name, attribute);
    if (!get(converter, attribute, actual, error))
        return false;
    if (isnan(wanted) || close_to(*actual, wanted))
        return true;

    if (!put(converter, attribute, wanted) && errno != EINVAL)
        return fail_errno(error, "cannot set %s on %s%s", attribute, converter->sysfs.name,
                          errno == EACCES ? " (are rtuio's udev rules installed?)" : "");
    if (!get(converter, attribute, actual, error))
        return false;
    return close_to(*actual, wanted) || refuse_setting(converter, attribute, wanted, error);
}

bool converter_lacks_reference(const struct converter *converter)
{
    char text[64];
    return !converter_get_text(converter, "scale", text, sizeof text) && errno == EINVAL;
}

/* Not cached: channels can share a scale, and it can follow a reference voltage. */
static bool get_conversion(const struct converter *converter, double wanted_scale, double *scale,
                           double *offset, struct error *error)
{
    *scale = 1;
    *offset = 0;
    if (!settle(converter, "offset", NAN, offset, error))
        return false;
    if (settle(converter, "scale", wanted_scale, scale, error))
        return true;
    if (!converter_lacks_reference(converter))
        return false;
    *scale = wanted_scale;
    return !isnan(wanted_scale) ||
           fail(error,
                "%s does not know its reference voltage; give `scale`, in millivolts a count",
                converter->sysfs.name);
}

/* Once a device has gone, its number may be given to another, whose readings would look fine. */
static bool check_presence(const struct converter *converter, struct error *error)
{
    return sysfs_device_is_present(&converter->sysfs) ||
           fail(error, "%s has gone", converter->sysfs.name);
}

bool converter_read(const struct converter *converter, double wanted_scale, double *value,
                    struct error *error)
{
    double scale;
    double offset;
    if (!get_conversion(converter, wanted_scale, &scale, &offset, error) ||
        !get(converter, converter->processed ? "input" : "raw", value, error))
        return false;
    *value = (converter->processed ? *value : (*value + offset) * scale) /
             converter->kernel_units_per_unit;
    return true;
}

static bool adc_read(void *handle, const struct point_config *point, struct sample *sample,
                     struct error *error)
{
    const struct iio_settings *settings = point->settings;
    bool good = check_presence(handle, error) &&
                converter_read(handle, settings->scale, &sample->raw, error);
    return check_presence(handle, error) && good;
}

static bool dac_set(const struct converter *converter, const struct point_config *point, double raw,
                    struct error *error)
{
    double scale;
    double offset;
    const struct iio_settings *settings = point->settings;
    if (!check_presence(converter, error) ||
        !get_conversion(converter, settings->scale, &scale, &offset, error))
        return false;
    double count = round(raw * converter->kernel_units_per_unit / scale - offset) + 0.0;
    if (put(converter, "raw", count))
        return true;

    /* An n-bit DAC ends one count below its reference voltage, which users give as raw_max. */
    int exponent;
    bool full_scale = errno == EINVAL && count > 1 && frexp(count, &exponent) == 0.5;
    return (full_scale && put(converter, "raw", count - 1)) ||
           fail_errno(error, "%s refuses %g, which is the count %.0f", converter->sysfs.name, raw,
                      count);
}

static bool dac_check(void *handle, const struct point_config *point, struct sample *sample,
                      struct error *error)
{
    if (check_presence(handle, error))
        return true;
    sample->found = 0; /* it will start afresh */
    return false;
}

static double kernel_units_per_unit(const struct iio_channel *channel)
{
    switch (iio_channel_get_type(channel)) {
    case IIO_VOLTAGE:
    case IIO_ALTVOLTAGE:
    case IIO_CURRENT:
    case IIO_POWER:
    case IIO_TEMP:
    case IIO_HUMIDITYRELATIVE:
        return 1000;
    default:
        return 1;
    }
}

bool converter_can_use(const struct iio_channel *channel)
{
    return iio_channel_find_attr(channel, "raw") || iio_channel_find_attr(channel, "input");
}

void converter_use(struct converter *converter, const struct iio_channel *channel)
{
    converter->channel = channel;
    converter->processed = iio_channel_find_attr(channel, "input") != NULL;
    converter->kernel_units_per_unit = kernel_units_per_unit(channel);
}

static bool refuse_channel(const struct converter *converter, const struct iio_settings *settings,
                           struct error *error)
{
    char list[300] = "";
    for (unsigned i = 0; i < iio_device_get_channels_count(converter->device); i++) {
        const struct iio_channel *channel = iio_device_get_channel(converter->device, i);
        if (iio_channel_is_output(channel) == settings->output && converter_can_use(channel))
            text_append_item(list, sizeof list, iio_channel_get_id(channel));
    }
    return fail(error, "%s has no %s \"%s\"; it has %s", settings->device,
                settings->output ? "output" : "input", settings->channel, list[0] ? list : "none");
}

static bool connect_channel(struct converter *converter, const struct iio_settings *settings,
                            struct error *error)
{
    if (!sysfs_find(IIO_DEVICES, "IIO device", settings->device, &converter->sysfs, error))
        return false;
    converter->context = iio_create_local_context();
    if (!converter->context)
        return fail_errno(error, "libiio cannot list the devices");
    converter->device = iio_context_find_device(converter->context, converter->sysfs.name);
    if (!converter->device)
        return fail(error, "%s has gone", converter->sysfs.name);

    const struct iio_channel *channel =
        iio_device_find_channel(converter->device, settings->channel, settings->output);
    if (!channel || !converter_can_use(channel))
        return refuse_channel(converter, settings, error);
    converter_use(converter, channel);
    return true;
}

void converter_close(void *handle)
{
    struct converter *converter = handle;
    if (converter->context)
        iio_context_destroy(converter->context);
    free(converter);
}

struct converter *converter_find(const struct iio_settings *settings, struct error *error)
{
    struct converter *converter = allocate(1, sizeof *converter);
    if (connect_channel(converter, settings, error))
        return converter;
    converter_close(converter);
    return NULL;
}

static bool set_rate(const struct converter *converter, const struct iio_settings *settings,
                     struct error *error)
{
    double frequency = settings->sampling_frequency;
    return isnan(frequency) ||
           settle(converter, "sampling_frequency", frequency, &frequency, error);
}

static void *converter_open(const struct point_config *point, struct error *error)
{
    struct converter *converter = converter_find(point->settings, error);
    if (!converter || set_rate(converter, point->settings, error))
        return converter;
    converter_close(converter);
    return NULL;
}

static void dac_write(struct drive *drive, size_t count)
{
    const struct point_config *point = drive->point;
    if (!drive->handle)
        drive->handle = converter_find(point->settings, &drive->error);
    struct converter *converter = drive->handle;
    drive_end(drive, converter && set_rate(converter, point->settings, &drive->error) &&
                         dac_set(converter, point, drive->raw, &drive->error));
    if (drive->outcome == DRIVE_FAILED &&
        (!converter || !sysfs_device_is_present(&converter->sysfs)))
        drive->found = 0;
}

static const struct driver adc_driver = {
    .period_ms = 100,
    .open = converter_open,
    .read = adc_read,
    .close = converter_close,
    .inspect = iio_inspect,
};

static const struct driver dac_driver = {
    .period_ms = 1000,
    .exclusive = true,
    .read = dac_check,
    .write = dac_write,
    .close = converter_close,
    .inspect = iio_inspect,
};

static const char *name_channel(const struct iio_settings *settings, const char *device,
                                struct arena *arena)
{
    return arena_format(arena, "IIO %s %s of %s", settings->output ? "output" : "input",
                        settings->channel, device);
}

static bool configure(struct section *section, struct point_config *point, unsigned index)
{
    struct iio_settings *settings = point->settings;
    if (settings->output && !section_has(section, "min") && !section_has(section, "curve"))
        return section_fail(section, "output", "needs `min` and `max`, the limits of a write");
    if (text_is_digits(settings->channel))
        settings->channel = arena_format(section->arena, "voltage%s", settings->channel);
    settings->channel = adapter_next_channel(section, "channel", settings->channel, index);
    if (!settings->channel)
        return false;

    point->kind = settings->output ? POINT_OUTPUT : POINT_INPUT;
    point->driver = settings->output ? &dac_driver : &adc_driver;
    point->device = settings->device;
    point->channel = name_channel(settings, settings->device, section->arena);
    return true;
}

static void locate(const struct point_config *point, struct place *place, struct arena *arena)
{
    const struct iio_settings *settings = point->settings;
    struct sysfs_device device;
    struct error absent;
    if (!sysfs_find(IIO_DEVICES, "IIO device", settings->device, &device, &absent))
        return;
    place->device = arena_format(arena, "%s", device.name);
    place->hardware = name_channel(settings, device.name, arena);
}

const struct adapter iio_adapter = {
    .name = "iio",
    .keys = keys,
    .defaults = &(const struct iio_settings){.scale = NAN, .sampling_frequency = NAN},
    .settings_size = sizeof(struct iio_settings),
    .configure = configure,
    .locate = locate,
    .survey = iio_survey,
};
