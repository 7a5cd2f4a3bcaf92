#include "model/adapter.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/str.h"

void sample_fail(struct read_request *request, struct sample *sample, const struct error *error)
{
    /* One cause usually fails many points, which then share its text. */
    if (!request->last_error || !str_equal(request->last_error->text, error->text))
        request->last_error = arena_copy(&request->arena, error, sizeof *error);
    sample->error = request->last_error;
    sample->outcome = IO_FAILED;
}

void sample_read(struct read_request *request, struct sample *sample, void *handle)
{
    const struct driver *driver = sample->driver;
    struct error error;
    error.text[0] = '\0';
    bool good = (!driver->read || driver->read(handle, sample->point, sample, &error)) &&
                (isfinite(sample->raw) || sample->is_too_early ||
                 fail(&error, "the reading is not a number"));
    if (!good || sample->is_too_early)
        sample_fail(request, sample, &error);
    if (good)
        sample->outcome = IO_DONE;
}

const char *adapter_next_channel(struct section *section, const char *key, const char *first,
                                 unsigned index)
{
    if (index == 0)
        return first;
    size_t stem = strlen(first);
    while (stem > 0 && isdigit((unsigned char)first[stem - 1]))
        stem--;
    if (!first[stem]) {
        section_fail(section, key, "\"%s\" must end in a number for `count` to go on from", first);
        return NULL;
    }
    return arena_format(section->arena, "%.*s%0*llu", (int)stem, first, (int)strlen(first + stem),
                        strtoull(first + stem, NULL, 10) + index);
}

json_t *adapter_describe_device(const char *name, const char *kernel_name, const char *note,
                                json_t *channels)
{
    return json_pack("{so so so so}", "name", json_text(name), "kernel_name",
                     json_text(kernel_name), "note", json_text(note ? note : ""), "channels",
                     channels);
}

void adapter_want_source(struct section *section, struct point_config *point,
                         struct wanted_source source)
{
    point->wanted_source = arena_copy(section->arena, &source, sizeof source);
}
