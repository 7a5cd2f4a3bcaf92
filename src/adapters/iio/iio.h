/*
 * One channel of an IIO device. Raw values are in volts, amperes and degrees Celsius.
 * model/adapter.h says who calls a driver, and how it fails.
 */
#pragma once

#include <iio.h>

#include "model/adapter.h"
#include "platform/sysfs.h"

#define IIO_DEVICES "bus/iio/devices/iio:device*"

struct iio_settings {
    const char *device;
    const char *channel;
    bool output;
    double scale;
    double sampling_frequency;
};

struct converter {
    struct sysfs_device sysfs;
    struct iio_context *context;
    const struct iio_device *device;
    const struct iio_channel *channel;
    bool processed; /* the driver gives `input`, already scaled */
    double kernel_units_per_unit;
};

/* Finds the channel, and changes nothing on the device. */
struct converter *converter_find(const struct iio_settings *settings, struct error *error);
void converter_close(void *handle);

/* Whether the channel has a value at all. If so, converter_use() turns to it. */
bool converter_can_use(const struct iio_channel *channel);
void converter_use(struct converter *converter, const struct iio_channel *channel);

/* An attribute is the channel's own or the whole device's. Leaves the cause in errno. */
bool converter_get_text(const struct converter *converter, const char *attribute, char *text,
                        size_t size);

/* Without a regulator in the device tree, as in the Pi's MCP3008 overlay, there is no scale. */
bool converter_lacks_reference(const struct converter *converter);

/* Sets the scale first, unless `scale` is NAN. */
bool converter_read(const struct converter *converter, double scale, double *value,
                    struct error *error);

bool iio_inspect(const struct point_config *point, struct error *finding);
void iio_survey(json_t *devices);
