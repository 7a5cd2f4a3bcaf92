/* The devices of a scan history: inputs that are read in one exchange, and outputs' pins. */
#include <string.h>

#include "field.h"

double field_levels[VARIABLES_AT];

static int place_of(const struct point_config *point)
{
    const char *name = point->name;
    return name[strlen(name) - 1] - '0' + (point->kind == POINT_OUTPUT ? OUTPUTS_AT : 0);
}

const struct hardware_id *field_wire_up(struct config *config)
{
    static const char *const device_names[] = {"device 0", "device 1", "device 2"};
    struct hardware_id *ids = arena_allocate(&config->arena, config->point_count, sizeof *ids);
    for (size_t i = 0; i < config->point_count; i++) {
        struct point_config *point = &config->points[i];
        ids[i] = (struct hardware_id){"", point->name, ""};
        if (i >= VARIABLES_AT)
            continue;
        int device = program.points[i].device;
        point->driver = &simulated_driver;
        point->device = ids[i].device = device_names[device];
        point->exchange = i < OUTPUTS_AT ? "inputs" : NULL;
        ids[i].group = i >= OUTPUTS_AT && world.devices[device].grouped ? "group" : "";
    }
    return ids;
}

static void end_write(struct job *job, bool good, bool acts)
{
    EACH(struct io_request, io, job->ios, job->count)
    {
        int place = place_of(io->point);
        trace("%s %s %g%s", io->point->name, acts ? "takes" : "does not take", io->raw,
              acts && !good ? ", and says that it failed" : "");
        if (acts)
            field_levels[place] = io->raw;
        io_finish(io, good);
        error_set(&io->error, "it failed");
        output_note_answer(place, good ? io->raw : NAN);
    }
}

/* A reply may carry only some of the points, as when a device limits its length. */
static void end_read(struct read_request *read, bool good, int64_t began_ns)
{
    EACH(struct sample, sample, read->samples, read->count)
    {
        if (sample != &read->samples[read->due] && chance(5))
            continue;
        int place = place_of(sample->point);
        double level = field_levels[place];
        bool is_good = good && (place < OUTPUTS_AT ? !isnan(level) : near(level, sample->driven));
        trace(is_good ? "%s is read as %g" : "a read of %s fails", sample->point->name, level);
        sample->raw = level;
        sample->outcome = IO_DONE;
        if (!is_good)
            sample_fail(read, sample, &(struct error){"it failed"});
        if (place < OUTPUTS_AT)
            scan_model_note_sample(place, is_good ? level : NAN, began_ns);
        else
            output_note_answer(place, is_good ? level : NAN);
    }
}

void field_step(struct sim_device *device)
{
    struct job *job = device->job;
    if (device->hardware.busy) {
        bool acts;
        bool good = hardware_end_call(&device->hardware, &acts);
        if (job->kind == JOB_WRITE)
            end_write(job, good, acts);
        else if (job->kind == JOB_READ)
            end_read(&job->read, good, device->hardware.began_ns);
        job_finish(&core, device->core_device, world.now_ns);
        return;
    }
    job = device_take_job(device);
    for (size_t i = 0; job && job->kind == JOB_WRITE && i < job->count; i++) {
        trace("%s is sent %g", job->ios[i].point->name, job->ios[i].raw);
        output_judge_sending(place_of(job->ios[i].point), job->ios[i].raw);
    }
}

/* Several change at once, as contacts of one switch do. One at NAN has a broken sensor. */
void field_change_inputs(void)
{
    for (int i = 0; i < INPUTS; i++) {
        if (chance(55))
            field_levels[i] = chance(12) ? NAN : chance(45) ? 0 : 1.0 + random_below(VALUE_MAX);
    }
}

void field_change_condition(void)
{
    enum condition condition =
        chance(50) ? CONDITION_GOOD : (enum condition)random_below(CONDITION_COUNT);
    if (chance(20))
        hardware_set_condition(&world.disk.hardware, condition);
    else
        device_set_condition(&world.devices[random_below(DEVICES)], condition);
    EACH_OUTPUT(place) {
        if (world.devices[program.points[place].device].hardware.condition == CONDITION_GONE)
            field_levels[place] = 0;
    }
}
