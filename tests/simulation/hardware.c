/* The devices with their workers. Each wakes only when it is told to. */
#include "world.h"

static const char *const condition_names[] = {"good", "slow", "hung", "flaky", "gone"};

static int64_t latency_ns(enum condition condition)
{
    if (condition == CONDITION_SLOW)
        return (50 + random_below(350)) * MS;
    if (condition != CONDITION_GOOD && chance(50))
        return (1 + random_below(300)) * MS;
    return 1 + random_below(world.usual_latency_ms * 1000) * NS_PER_US;
}

void hardware_begin_call(struct hardware *hardware)
{
    hardware->busy = true;
    hardware->began_ns = world.now_ns;
    hardware->done_ns = hardware->condition == CONDITION_HUNG
                            ? NEVER
                            : world.now_ns + latency_ns(hardware->condition);
}

static void note_health(struct hardware *hardware)
{
    if (hardware->condition == CONDITION_GOOD)
        hardware->healthy_ns = earlier(hardware->healthy_ns, world.now_ns);
    if (hardware->condition <= CONDITION_SLOW)
        hardware->working_ns = earlier(hardware->working_ns, world.now_ns);
}

/* Returns whether it succeeds. */
bool hardware_end_call(struct hardware *hardware, bool *acts)
{
    bool good = hardware->condition != CONDITION_GONE &&
                (hardware->condition != CONDITION_FLAKY || chance(55));
    *acts = good || (hardware->condition == CONDITION_FLAKY && chance(50));
    hardware->busy = false;
    hardware->woken = true;
    note_health(hardware);
    return good;
}

void hardware_set_condition(struct hardware *hardware, enum condition condition)
{
    if (hardware->condition == condition)
        return;
    hardware->condition = condition;
    hardware->condition_ns = world.now_ns;
    hardware->healthy_ns = NEVER;
    hardware->working_ns = condition > CONDITION_SLOW ? NEVER : hardware->working_ns;
    if (!hardware->busy)
        note_health(hardware);
    else if (hardware->done_ns == NEVER)
        hardware->done_ns = world.now_ns + 1;
    if (hardware == &world.disk.hardware)
        trace("the disk is %s", condition == CONDITION_GONE ? "full" : condition_names[condition]);
}

void device_set_condition(struct sim_device *device, enum condition condition)
{
    trace("device %td is %s", device - world.devices, condition_names[condition]);
    hardware_set_condition(&device->hardware, condition);
    for (struct pin *pin = world.pins; condition == CONDITION_GONE && pin < world.pins + PINS;
         pin++) {
        if (device_of(pin) != device)
            continue;
        pin->level = 0;
        pin->reset = true;
        pin->reset_shown = false;
    }
}

static void apply_write(struct sim_device *device, const struct io_request *io)
{
    struct slot slot = slot_of_point(io->point);
    if (slot.kind == SLOT_SETTING)
        device->setting.value = io->raw;
    if (slot.kind != SLOT_OUTPUT)
        return;
    struct pin *pin = &world.pins[slot.index];
    rules_judge_write(pin, io, device->hardware.began_ns);
    pin->level = pin->written = io->raw;
    pin->written_ns = world.now_ns;
    pin->reset = false;
}

static void end_write(struct sim_device *device, struct job *job, bool good, bool acts)
{
    for (struct io_request *io = job->ios; io < job->ios + job->count; io++) {
        struct slot slot = slot_of_point(io->point);
        trace("%s %s %g%s", io->point->channel, acts ? "takes" : "does not take", io->raw,
              acts && !good ? ", and says that it failed" : "");
        if (acts)
            apply_write(device, io);
        io_finish(io, good);
        error_set(&io->error, "it failed");
        if (!good && slot.kind == SLOT_OUTPUT) {
            world.pins[slot.index].reset_shown = true;
            io->found = device->readable ? NAN : world.pins[slot.index].level;
        }
    }
}

/* As a driver does that was still waiting to send. */
static void cancel_write(struct io_request *io)
{
    struct slot slot = slot_of_point(io->point);
    trace("%s is recalled", io->point->channel);
    io->outcome = IO_CANCELLED;
    EACH_REQUEST(request) {
        struct part *part = part_for(request, slot.kind, slot.index);
        if (part && part->value == io->raw && slot.kind != SLOT_OUTPUT)
            part->send_count = 0;
    }
}

static void end_sample(struct sim_device *device, struct job *job, struct sample *sample, bool good)
{
    struct slot slot = slot_of_point(sample->point);
    if (slot.kind == SLOT_OUTPUT) {
        struct pin *pin = &world.pins[slot.index];
        sample->found = good || !device->readable ? pin->level : NAN;
        good = good && near(pin->level, sample->driven);
        pin->reset_shown |= !good;
    }
    sample->raw = slot.kind == SLOT_SETTING ? device->setting.value : device->input;
    sample->outcome = IO_DONE;
    if (good)
        return;
    trace("a read of %s fails", sample->point->channel);
    sample_fail(&job->read, sample, &(struct error){"it failed"});
}

static void end_read(struct sim_device *device, struct job *job, bool good)
{
    for (size_t i = 0; i < job->read.count; i++)
        end_sample(device, job, &job->read.samples[i], good);
}

int64_t device_due_ns(const struct sim_device *device)
{
    if (!device->core_device)
        return NEVER;
    if (device->hardware.busy)
        return device->hardware.done_ns;
    return device->hardware.woken ? 0 : device->job->until_ns;
}

/* Returns the job whose call it has begun, or NULL if it has none to make. */
struct job *device_take_job(struct sim_device *device)
{
    device->hardware.woken = false;
    struct job *job = device->job = job_begin(&core, device->core_device, world.now_ns);
    if (job->kind == JOB_END) {
        job_finish(&core, device->core_device, world.now_ns);
        device->core_device = NULL;
    }
    if (!device->core_device || job->kind == JOB_WAIT)
        return NULL;
    hardware_begin_call(&device->hardware);
    return job;
}

void device_step(struct sim_device *device)
{
    struct job *job = device->job;
    if (device->hardware.busy) {
        bool acts;
        bool good = hardware_end_call(&device->hardware, &acts);
        if (job->kind == JOB_WRITE && job->count == 1 && io_is_cancelled(job->ios) && chance(50))
            cancel_write(job->ios);
        else if (job->kind == JOB_WRITE)
            end_write(device, job, good, acts);
        else if (job->kind == JOB_READ)
            end_read(device, job, good);
        for (size_t i = 0; i < job->count; i++) {
            struct slot slot = slot_of_point(job->ios[i].point);
            if (slot.kind == SLOT_OUTPUT)
                world.pins[slot.index].called_ns = world.now_ns;
        }
        job_finish(&core, device->core_device, world.now_ns);
        after_core_call();
        return;
    }
    job = device_take_job(device);
    after_core_call();
    if (job)
        rules_judge_job(device, job);
    else if (device->core_device)
        rules_judge_wait(device, device->job->until_ns);
}

void hardware_cut_off(struct hardware *hardware)
{
    hardware->busy = hardware->woken = false;
    note_health(hardware);
}

/* What was under way may have happened. */
void hardware_crash(void)
{
    EACH_DEVICE(device)
    {
        if (device->core_device && device->hardware.busy && device->job->kind == JOB_WRITE &&
            device->hardware.condition != CONDITION_GONE && chance(50))
            end_write(device, device->job, true, true);
    }
    disk_crash();
}

void hardware_choose(void)
{
    world.usual_latency_ms = chance(50) ? 2 : 8;
    EACH_DEVICE(device)
    {
        device->readable = chance(50);
        device->grouped = chance(60);
        trace("device %td%s%s", device - world.devices, device->readable ? ", readable" : "",
              device->grouped ? ", grouped" : "");
    }
}
