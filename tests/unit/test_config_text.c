/* Files as people save them. These give the same results on every libconfig. */
#include "rig.h"

#include <limits.h>

#include "base/text.h"
#include "config/load.h"

#define CLEAN "modbus = { address = 10; };\n" SERIAL

static void assert_reads_ten(const char *bytes, size_t size)
{
    struct report report = {0};
    struct config *config = config_parse("test.conf", bytes, size, &report);
    assert_string_equal(report.errors ? report.lines[0] : "", "");
    assert_int_equal(config->modbus.address, 10);
    assert_int_equal(config_line_settings(config).framing, FRAMING_8N2);
    config_free(config);
}

TEST(what_editors_do_changes_nothing)
{
    static const char *const texts[] = {
        "\xEF\xBB\xBF" CLEAN,
        "modbus = {\r\n  address = 10; # ten\r\n};\r\n" SERIAL,
        "modbus = { # ten\r  address = 10;\r};\r" SERIAL,
        "# 20 \xB0"
        "C\n" CLEAN,
        CLEAN "# no newline",
        CLEAN "points = ( { name = \"a\"; adapter = \"SIM\"; }, /* last */ );",
        "modbus = { address = 010; };" SERIAL,
        "modbus : { address = 0x0A }" SERIAL,
        "modbus\xC2\xA0= { address = 10, };" SERIAL,
        "modbus = { address = 10; remote_setup = TRUE; };"
        "serial = { device = \"x\"; parity = \"None\"; };",
    };
    for (size_t i = 0; i < LENGTH(texts); i++)
        assert_reads_ten(texts[i], strlen(texts[i]));
}

TEST(utf16_is_read_in_both_byte_orders)
{
    for (size_t big = 0; big < 2; big++) {
        char wide[2 * sizeof CLEAN] = {0};
        wide[big] = '\xFF';
        wide[1 - big] = '\xFE';
        for (size_t i = 0; i < strlen(CLEAN); i++)
            wide[2 + 2 * i + big] = CLEAN[i];
        assert_reads_ten(wide, sizeof wide);
        assert_reads_ten(wide + 2, sizeof wide - 2);
    }
}

TEST(slips_are_refused_with_their_line_and_cause)
{
    assert_refused("\nmodbus = { address = 1.5; };", "test.conf:2: modbus: address: 1.5 is not");
    assert_refused("\nmodbus = { address = 4294967301; };",
                   "test.conf:2: modbus: address: 4294967");
    assert_refused("\na = 99999999999999999999;", "test.conf:2: the number 9999");
    assert_refused("\na = 0x10000000000000000;", "is too large");
    assert_refused("\na = 1e999;", "is too large");
    assert_refused("\na = 2,5;", "test.conf:2: 2,5 has a comma");
    assert_refused("\na = \xE2\x80\x9Cx\xE2\x80\x9D;", "test.conf:2: a typographic");
    assert_refused("\na = 10V;", "test.conf:2: 10V is not a number");
    assert_refused("\na = even;", "text goes in quotes: \"even\"");
    assert_refused("\na = \"open;\n", "test.conf:2: the text \"open; has no closing");
    assert_refused("\na = {\n", "test.conf:2: this { has no closing }");
    assert_refused("a = ( {\n);", "test.conf:2: found ), but the { of line 1");
    assert_refused("\n/* open", "test.conf:2: this comment has no closing");
    assert_refused("a = 1;\na = 2;", "test.conf:2: duplicate");
    assert_refused("a = ( { }\n{ } );", "test.conf:2: syntax error");
}

TEST(nesting_and_keys_have_limits)
{
    char text[4096] = "";
    assert_refused("a = ((((((((((((((((((((", "more than 16 deep");
    for (int i = 0; i < 200; i++)
        text_append(text, sizeof text, "k%d = 1;", i);
    assert_refused(text, "more than 128 keys");
}

static struct config *load_scratch(const char *folder, struct report *report)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/main.conf", folder);
    report_release(report);
    return config_load(path, report);
}

TEST(includes_are_found_beside_the_file_and_keep_their_lines)
{
    const char *folder = scratch_create();
    struct report report = {0};
    scratch_write("main.conf", "@include \"sub/a.conf\"\n" SERIAL);
    scratch_write("sub/a.conf", "modbus = { address = 10; }; # no newline");
    struct config *config = load_scratch(folder, &report);
    assert_non_null(config);
    assert_reads_ten(config->text, strlen(config->text));
    config_free(config);

    scratch_write("main.conf", "@include \"sub/a.conf\"\n" SERIAL "oops = 1;");
    scratch_write("sub/a.conf", "\n\n\n\nmodbus = { address = 0; };");
    assert_null(load_scratch(folder, &report));
    assert_contains(report.lines[0], "/main.conf:3: oops");
    assert_contains(report.lines[1], "/sub/a.conf:5: modbus: address");

    scratch_write("sub/a.conf", "@include \"a.conf\"");
    assert_null(load_scratch(folder, &report));
    assert_contains(report.lines[0], "does a file include itself?");
    report_release(&report);
    scratch_remove();
}

TEST(an_endless_or_missing_file_is_refused)
{
    struct report report = {0};
    assert_null(config_load("/dev/zero", &report));
    assert_null(config_load("/nonexistent.conf", &report));
    assert_contains(report.lines[0], "larger than 16 MiB");
    assert_contains(report.lines[1], "No such file");
    report_release(&report);
}

RUN_TESTS(CASE(what_editors_do_changes_nothing), CASE(utf16_is_read_in_both_byte_orders),
          CASE(slips_are_refused_with_their_line_and_cause), CASE(nesting_and_keys_have_limits),
          CASE(includes_are_found_beside_the_file_and_keep_their_lines),
          CASE(an_endless_or_missing_file_is_refused))
