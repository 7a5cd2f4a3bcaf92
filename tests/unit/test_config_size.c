/* Large configs, and small ones that would make a large model. */
#include "rig.h"

#include <limits.h>
#include <stdalign.h>

#include "config/load.h"
#include "config/source.h"
#include "model/hardware_id.h"
#include "util/str.h"

#define FULL_ROW "points = ( { name = \"p\"; adapter = \"sim\"; count = 65536; } );"

/* `item` is repeated with each # in it replaced by a rising number. The caller frees the text. */
static char *repeated(const char *head, const char *item, int first, int count, const char *tail)
{
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    fputs(head, file);
    for (int number = first; number < first + count; number++) {
        for (const char *at = item; *at; at++) {
            if (*at == '#')
                fprintf(file, "%d", number);
            else
                fputc(*at, file);
        }
    }
    fputs(tail, file);
    fclose(file);
    return text;
}

/* Frees the text. */
static void assert_one_error(const char *name, char *text, const char *part)
{
    struct report report = {0};
    assert_null(config_parse(name, text, strlen(text), &report));
    assert_contains(report.lines[0], part);
    assert_int_equal(report.errors, 1);
    report_release(&report);
    free(text);
}

TEST(the_registers_of_all_units_have_a_limit)
{
    /* The 62nd unit, on line 65, is the first beyond the limit. */
    assert_one_error("test.conf",
                     repeated(HEAD FULL_ROW "units = (",
                              "\n{ address = #; registers = ( { input = 0; point = \"p\"; } ); },",
                              6, 240, ");"),
                     "test.conf:65: register: the config has more than 4000000 registers");
}

TEST(expressions_count_for_each_point_of_a_row)
{
    static const char *const heads[] = {
        "adapter = \"calc\"; expression = \"",
        "adapter = \"sim\"; output = true; interlock = \"",
        "adapter = \"sim\"; output = true; control = \"",
    };
    for (size_t i = 0; i < LENGTH(heads); i++) {
        char head[400] = HEAD "points = ( { name = \"a\"; adapter = \"variable\"; },";
        str_append(head, sizeof head, "{ name = \"p\"; count = 20001; %s", heads[i]);
        assert_one_error("test.conf", repeated(head, "a+", 0, 499, "a\"; } );"),
                         "more than 10000000 names and numbers");
    }
}

static char *script_with_steps(int count)
{
    return repeated(HEAD "devices = ( { name = \"d\"; adapter = \"dialog\"; port = \"p\";"
                         "scripts = ( { name = \"start\"; steps = (",
                    "{ send = \"#\"; },", 0, count, "); } ); } );");
}

TEST(the_steps_of_a_script_have_a_limit)
{
    char *longest = script_with_steps(256);
    config_free(load(longest));
    free(longest);
    assert_one_error("test.conf", script_with_steps(257), "steps: has more than 256 items");
}

TEST(a_long_path_cannot_multiply_without_end)
{
    char *name = repeated("", "./", 0, 50000, "test.conf");
    char *text = repeated(HEAD "registers = (", "{ input = #; value = 1; },", 0, 3000, ");");
    struct report report = {0};
    assert_null(config_parse(name, text, strlen(text), &report));
    assert_int_equal(report.errors, 1);
    report_release(&report);
    struct config *config = load(text);
    assert_int_equal(config->units->tables[TABLE_INPUT].count, 3000);
    config_free(config);
    free(text);
    free(name);
}

TEST(lists_have_limits)
{
    assert_one_error("test.conf", repeated(HEAD "x = (", "1,", 0, 1000001, ");"),
                     "test.conf:1: more than 1000000 values");
    assert_one_error("test.conf", repeated(HEAD "points = ( { x = (", "1,", 0, 1000001, "); } );"),
                     "test.conf:3: more than 1000000 values");
    assert_one_error("test.conf", repeated(HEAD "meant = [", "\"k#\",", 0, 129, "];"),
                     "meant: must be a list of keys");
}

TEST(loading_ends_when_the_report_is_full)
{
    char *text =
        repeated(HEAD FULL_ROW "registers = (", "{ input = 0; point = \"p\"; },", 0, 5000, ");");
    struct report report = {0};
    assert_null(config_parse("test.conf", text, strlen(text), &report));
    assert_int_equal(report.errors, REPORT_LINES_MAX + 1);
    report_release(&report);
    free(text);
}

TEST(an_overlap_names_the_row_that_has_the_address)
{
    assert_refused(HEAD FULL_ROW "\nregisters = ( { holding = 9; value = 1; },\n"
                                 "{ input = 0; point = \"p\"; },\n { input = 9; value = 1; } );",
                   "test.conf:6: register: input: address 9 (0x0009) overlaps the register at "
                   "test.conf:5");
}

TEST(an_item_keeps_its_lines_and_its_text)
{
    struct config *config =
        load(HEAD "points =\n(\n{ name = \"a\"; adapter = \"sim\"; unit = \"\\\"),{\\\\\"; }\n,\n\n"
                  "{\n name = \"b\"; adapter = \"sim\"; unit = \"points = (\"; } );\n"
                  "units = ( { registers = (\n{ input = 0; value = 1; } ); address = 6; },\n"
                  "{ address = 7; registers = (\n); } );");
    assert_string_equal(config->points[0].unit, "\"),{\\");
    assert_string_equal(config->points[0].origin, "test.conf:5");
    assert_string_equal(config->points[1].unit, "points = (");
    assert_string_equal(config->points[1].origin, "test.conf:8");
    assert_string_equal(config->units[1].tables[TABLE_INPUT].registers->origin, "test.conf:11");
    assert_string_equal(config->units[2].origin, "test.conf:12");
    config_free(config);

    assert_one_error("test.conf",
                     strdup(HEAD "points = (\n{ name = \"a\";\n name = \"a\"; } );"
                                 "registers = ( { input = 0; point = \"a\"; } );"),
                     "test.conf:5: duplicate");
}

TEST(a_saved_copy_loads_though_it_is_longer_than_a_config_may_be)
{
    char *curve =
        repeated("{ name = \"p#\"; adapter = \"sim\"; curve = (", "(#.,#.),", 0, 1000, "); },");
    char *text = repeated(HEAD "points = (", curve, 0, 350, ");");
    struct config *config = load(text);
    assert_true(strlen(config->text) > SOURCE_BYTES_MAX);

    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/copy.conf", scratch_create());
    scratch_write("copy.conf", config->text);
    struct report report = {0};
    assert_null(config_load_copy("/dev/null", &report)); /* another copy is damaged */
    struct config *copy = config_load_copy(path, &report);
    assert_non_null(copy);
    assert_int_equal(copy->point_count, 350);
    config_free(copy);
    config_free(config);
    report_release(&report);
    scratch_remove();
    free(text);
    free(curve);
}

TEST(a_long_script_gives_short_hardware_ids_that_differ)
{
    char *text = repeated(
        HEAD
        "devices = ( { name = \"d\"; adapter = \"dialog\"; port = \"/dev/absent\"; baud = 9600;"
        "scripts = ( { name = \"w\"; steps = (",
        "{ send = \"a step of the script, number #\"; },", 0, 50,
        "{ send = \"{address} {value}\"; expect = \"OK\"; } ); } ); } );"
        "points = ( { name = \"p\"; count = 2; device = \"d\"; address = 1; output = true; read = "
        "\"R\";"
        "write = \"W\"; write_script = \"w\"; min = 0; max = 1; } );");
    struct config *config = load(text);
    const struct hardware_id *ids = hardware_ids_find(config, &config->arena);
    assert_true(strlen(ids[0].hardware) < 600);
    assert_string_not_equal(ids[0].hardware, ids[1].hardware);
    assert_string_equal(ids[1].hardware, hardware_ids_find(config, &config->arena)[1].hardware);
    config_free(config);
    free(text);
}

TEST(an_arena_gives_aligned_zeros_that_nothing_else_has)
{
    struct arena arena = {0};
    uint8_t *pieces[250];
    for (size_t i = 0; i < LENGTH(pieces); i++) {
        arena_format(&arena, "%zu", i);
        pieces[i] = arena_allocate(&arena, i, i);
        assert_int_equal((uintptr_t)pieces[i] % alignof(max_align_t), 0);
        for (size_t at = 0; at < i * i; at++)
            pieces[i][at] += (uint8_t)i;
    }
    for (size_t i = 0; i < LENGTH(pieces); i++) {
        for (size_t at = 0; at < i * i; at++)
            assert_int_equal(pieces[i][at], i);
    }
    arena_release(&arena);
}

RUN_TESTS(CASE(the_registers_of_all_units_have_a_limit),
          CASE(expressions_count_for_each_point_of_a_row), CASE(the_steps_of_a_script_have_a_limit),
          CASE(a_long_path_cannot_multiply_without_end), CASE(lists_have_limits),
          CASE(loading_ends_when_the_report_is_full),
          CASE(an_overlap_names_the_row_that_has_the_address),
          CASE(an_item_keeps_its_lines_and_its_text),
          CASE(a_saved_copy_loads_though_it_is_longer_than_a_config_may_be),
          CASE(a_long_script_gives_short_hardware_ids_that_differ),
          CASE(an_arena_gives_aligned_zeros_that_nothing_else_has))
