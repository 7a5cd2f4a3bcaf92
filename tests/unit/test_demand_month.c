/*
 * Usage: test_demand_month [DAYS [SEED[-LAST_SEED]]...]
 * A plant with a day shift, machines that start at random, and five loads that can be shed. It is
 * billed by a meter of its own, under the demand controller and under a plain threshold.
 */
#include <inttypes.h>

#include "logic_rig.h"
#include "util/str.h"

#define LIMIT_KW 340
#define INTERVAL_S 300
#define DAY_S 86400
#define KW_S_PER_PULSE (0.1 * 3600)
#define MACHINES 6

/* Shedding everything would meet the limit too, so the loads must get this share of what a
 * threshold gives them. */
#define SERVED_SHARE_MIN 0.65

/* By falling priority. One with a `duty` below 1 has a thermostat of its own. */
static const struct appliance {
    const char *name;
    double size_kw;
    double duty;
    int min_on_s;
    int min_off_s;
} appliances[] = {
    {"chiller", 60, 0.8, 180, 180}, {"pump", 25, 1, 120, 120},  {"boiler", 45, 0.6, 60, 60},
    {"fans", 20, 1, 60, 60},        {"charger", 30, 1, 60, 60},
};
#define LOADS LENGTH(appliances)

enum policy {
    SHED_NOTHING,
    SHED_ALL,
    THRESHOLD,
    ON_POWER,
    ON_PULSES,
    POLICIES
};

struct plant {
    uint64_t dice;
    double day_kw;
    double machine_kw[MACHINES];
    bool calls[LOADS];
    bool runs[LOADS];
    int switched_s[LOADS];
    double uncounted;
};

struct bill {
    double *means; /* of each interval */
    double shed_kwh;
    double served_kwh;
    unsigned switchings;
};

static int days = 1;
static const char *const *seed_ranges = (const char *const[]){"1", NULL};

static double uniform(struct plant *plant)
{
    plant->dice = plant->dice * 6364136223846793005U + 1442695040888963407U;
    return (double)(plant->dice >> 11) / 0x1p53;
}

/* What cannot be shed. It is the same under every policy, as are the thermostats' calls. */
static double base_power(struct plant *plant, int time_s)
{
    double hour = time_s % DAY_S / 3600.0;
    bool works = time_s / DAY_S % 7 < 5 && hour > 6 && hour < 18;
    if (time_s % DAY_S == 0)
        plant->day_kw = 80 + 70 * uniform(plant);
    double power =
        90 + 10 * uniform(plant) + (works ? plant->day_kw * sin((hour - 6) / 12 * M_PI) : 0);
    for (int i = 0; i < MACHINES; i++) {
        if (uniform(plant) < (plant->machine_kw[i] > 0 ? 1 / 240.0 : works ? 1 / 600.0 : 0))
            plant->machine_kw[i] = plant->machine_kw[i] > 0 ? 0 : 10 + 30 * uniform(plant);
        power += plant->machine_kw[i];
    }
    for (size_t i = 0; i < LOADS; i++) {
        double duty = appliances[i].duty;
        plant->calls[i] ^= uniform(plant) < (plant->calls[i] ? 1 - duty : duty) / 600;
    }
    return power;
}

/* Every 5 s: above the limit it sheds the lowest load, and it restores the highest that fits. */
static void follow_threshold(const struct plant *plant, double power, int time_s, bool *runs)
{
    for (size_t n = 0; time_s % 5 == 0 && n < LOADS; n++) {
        size_t i = power > LIMIT_KW ? LOADS - 1 - n : n;
        const struct appliance *load = &appliances[i];
        bool is_free =
            time_s - plant->switched_s[i] >= (runs[i] ? load->min_on_s : load->min_off_s);
        if (is_free && (runs[i] ? power > LIMIT_KW : power + load->size_kw < LIMIT_KW)) {
            runs[i] = !runs[i];
            return;
        }
    }
}

static void follow_controller(struct plant *plant, enum policy policy, double power, bool *runs)
{
    double left_s = 1;
    if (policy == ON_POWER)
        logic_set("kw", power);
    while (policy == ON_PULSES && plant->uncounted + power * left_s >= KW_S_PER_PULSE) {
        double wait_s = round((KW_S_PER_PULSE - plant->uncounted) / power * 1e6) / 1e6;
        logic_run_for(wait_s);
        logic_count_pulse("pulses");
        left_s -= wait_s;
        plant->uncounted = 0;
    }
    plant->uncounted += power * left_s;
    logic_run_for(left_s);
    for (size_t i = 0; i < LOADS; i++)
        runs[i] = logic_value(appliances[i].name) == 1;
}

static void start_controller(enum policy policy)
{
    char points[2000] = INPUT("kw", 0) "{ name = \"pulses\"; adapter = \"gpio\"; mode = "
                                       "\"counter\"; line = \"GPIO5\"; period_ms = 60000; },";
    str_append(
        points, sizeof points, "{ name = \"d\"; adapter = \"demand\"; limit = %d; %s },", LIMIT_KW,
        policy == ON_POWER ? "power = \"kw\";" : "counter = \"pulses\"; kwh_per_pulse = 0.1;");
    for (const struct appliance *load = appliances; load < appliances + LOADS; load++)
        str_append(
            points, sizeof points,
            "{ name = \"%s\"; adapter = \"load\"; controller = \"d\"; priority = %td; size_kw = %g;"
            "  min_on_s = %d; min_off_s = %d; },",
            load->name, appliances + LOADS - load, load->size_kw, load->min_on_s, load->min_off_s);
    logic_start(points);
}

static void switch_loads(struct plant *plant, const bool *runs, int time_s, struct bill *bill)
{
    for (size_t i = 0; i < LOADS; i++) {
        if (runs[i] == plant->runs[i])
            continue;
        assert_true(time_s - plant->switched_s[i] >=
                    (runs[i] ? appliances[i].min_off_s : appliances[i].min_on_s) - 1);
        plant->runs[i] = runs[i];
        plant->switched_s[i] = time_s;
        bill->switchings++;
    }
}

static double window(const struct bill *bill, int last)
{
    return (bill->means[last] + bill->means[last - 1] + bill->means[last - 2]) / 3;
}

static double peak_of(const struct bill *bill)
{
    double peak = 0;
    for (int last = 2; last < days * DAY_S / INTERVAL_S; last++)
        peak = fmax(peak, window(bill, last));
    return peak;
}

static struct bill run_plant(enum policy policy, uint64_t seed)
{
    struct plant plant = {.dice = seed};
    struct bill bill = {.means = xcalloc((size_t)days * DAY_S / INTERVAL_S, sizeof(double))};
    for (size_t i = 0; i < LOADS; i++)
        plant.runs[i] = policy == SHED_NOTHING;
    if (policy >= ON_POWER)
        start_controller(policy);
    for (int time_s = 0; time_s < days * DAY_S; time_s++) {
        double power = base_power(&plant, time_s);
        bool runs[LOADS];
        for (size_t i = 0; i < LOADS; i++) {
            runs[i] = plant.runs[i];
            power += plant.calls[i] && runs[i] ? appliances[i].size_kw : 0;
            bill.served_kwh += plant.calls[i] && runs[i] ? appliances[i].size_kw / 3600 : 0;
            bill.shed_kwh += plant.calls[i] && !runs[i] ? appliances[i].size_kw / 3600 : 0;
        }
        bill.means[time_s / INTERVAL_S] += power / INTERVAL_S;
        if (policy == THRESHOLD)
            follow_threshold(&plant, power, time_s, runs);
        else if (policy >= ON_POWER)
            follow_controller(&plant, policy, power, runs);
        switch_loads(&plant, runs, time_s + 1, &bill);
    }
    if (policy >= ON_POWER) {
        assert_true(fabs(logic_value("d.peak") - peak_of(&bill)) <
                    (policy == ON_POWER ? 1e-6 : 0.5));
        logic_stop();
    }
    return bill;
}

/*
 * Windows over the limit that shedding could have kept under it. The judge is the same plant with
 * all loads off for good, so it owes nothing to the controller, and no policy can do better.
 */
static int avoidable_excesses(const struct bill *bill, const struct bill *all_shed)
{
    int count = 0;
    for (int last = 2; last < days * DAY_S / INTERVAL_S; last++)
        count += window(bill, last) > LIMIT_KW && window(all_shed, last) <= LIMIT_KW;
    return count;
}

static bool seed_passes(uint64_t seed)
{
    static const char *const names[] = {"nothing shed", "all shed", "threshold",
                                        "controller, power", "controller, pulses"};
    struct bill bills[POLICIES];
    int excesses[POLICIES];
    for (int policy = 0; policy < POLICIES; policy++)
        bills[policy] = run_plant((enum policy)policy, seed);
    for (int policy = 0; policy < POLICIES; policy++) {
        excesses[policy] = avoidable_excesses(&bills[policy], &bills[SHED_ALL]);
        print_message("seed %" PRIu64 ": %-18s peak %5.1f kW, %4d avoidable excesses, "
                      "%6.0f kWh shed, %6.0f served, %5u switchings\n",
                      seed, names[policy], peak_of(&bills[policy]), excesses[policy],
                      bills[policy].shed_kwh, bills[policy].served_kwh, bills[policy].switchings);
    }
    bool passes = excesses[SHED_NOTHING] > 0;
    for (int policy = ON_POWER; policy < POLICIES; policy++)
        passes &= excesses[policy] == 0 &&
                  bills[policy].served_kwh > SERVED_SHARE_MIN * bills[THRESHOLD].served_kwh;
    for (int policy = 0; policy < POLICIES; policy++)
        free(bills[policy].means);
    return passes;
}

TEST(the_billed_demand_stays_under_the_limit_whenever_shedding_can_do_that)
{
    int failures = 0;
    for (const char *const *range = seed_ranges; *range; range++) {
        char *rest;
        uint64_t first = strtoull(*range, &rest, 10);
        uint64_t last = *rest == '-' ? strtoull(rest + 1, &rest, 10) : first;
        assert_true(*rest == '\0' && first <= last);
        for (uint64_t i = 0; i <= last - first; i++) {
            if (!seed_passes(first + i)) {
                print_error("seed %" PRIu64 " fails\n", first + i);
                failures++;
            }
        }
    }
    assert_int_equal(failures, 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        CASE(the_billed_demand_stays_under_the_limit_whenever_shedding_can_do_that)};
    days = argc > 1 ? (int)strtol(argv[1], NULL, 10) : days;
    seed_ranges = argc > 2 ? (const char *const *)argv + 2 : seed_ranges;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
