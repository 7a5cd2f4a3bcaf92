/* Files as people save them. These give the same results on every libconfig. */
#include "rig.h"

#include <limits.h>

#include "config/load.h"
#include "util/str.h"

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
        "modbus = { address = 10 remote_setup : true#on\n}" SERIAL,
        "modbus = { address = 10,remote_setup = true/* on */ }" SERIAL,
        "modbus\xC2\xA0= { address = 10, };" SERIAL,
        "modbus = { address = 10; remote_setup = TRUE; };"
        "serial = { device = \"x\"; parity = \"None\"; };",
    };
    for (size_t i = 0; i < LENGTH(texts); i++)
        assert_reads_ten(texts[i], strlen(texts[i]));
}

TEST(other_encodings_are_refused_with_the_fix)
{
    for (size_t big = 0; big < 2; big++) {
        char wide[2 * sizeof CLEAN] = {0};
        wide[big] = '\xFF';
        wide[1 - big] = '\xFE';
        for (size_t i = 0; i < strlen(CLEAN); i++)
            wide[2 + 2 * i + big] = CLEAN[i];
        for (size_t skipped = 0; skipped <= 2; skipped += 2) {
            struct report report = {0};
            assert_null(config_parse("test.conf", wide + skipped, sizeof wide - skipped, &report));
            assert_contains(report.lines[0], "UTF-16 or no text at all; save it as UTF-8");
            report_release(&report);
        }
    }
    assert_refused("\nunit = \"\xB0\";", "test.conf:2: this line is not UTF-8");
    assert_refused("\nunit = \x93V\x94;", "test.conf:2: this line is not UTF-8");
    assert_refused("\n\xA0unit = 1;", "test.conf:2: this line is not UTF-8");
    assert_refused("\npassword = \"\xE4\";", "save the file as UTF-8");
}

TEST(slips_are_refused_with_their_line_and_cause)
{
    assert_refused("\nmodbus = { address = 1.5; };", "test.conf:2: modbus: address: 1.5 is not");
    assert_refused("\nmodbus = { address = 4294967301; };",
                   "test.conf:2: modbus: address: 4294967");
    assert_refused("\na = 99999999999999999999;", "test.conf:2: the number 9999");
    assert_refused("\na = 0x10000000000000000;", "is too large");
    assert_refused("\na = 1e999;", "is too large");
    assert_refused("\na = \xE2\x80\x9Cx\xE2\x80\x9D;", "test.conf:2: a typographic");
    assert_refused("\nmodbus = { address = 10V; };", "test.conf:2: modbus: address: 10V is not");
    assert_refused("\na = \"open;\n", "test.conf:2: the text \"open; has no closing");
    assert_refused("\na = {\n", "test.conf:2: this { has no closing }");
    assert_refused("a = ( {\n);", "test.conf:2: found ), but the { of line 1");
    assert_refused("\n/* open", "test.conf:2: this comment has no closing");
    assert_refused("a = 1;\na = 2;", "test.conf:2: duplicate");
    assert_refused("a = 1;\n;", "test.conf:2: syntax error");
}

TEST(the_syntax_of_other_languages_is_named)
{
    static const char *const slips[][2] = {
        {"a = ( { }\n{ } );", "test.conf:2: a comma is missing"},
        {"a = [\"x\" \"y\"];", "a comma is missing"},
        {"a = ( { }; { } );", "commas between them, and no ;"},
        {"a = ( b = 1 );", "put { } around"},
        {"a = { { } };", "several groups go in a list"},
        {"a := 1;", "just ="},
        {"a == 1;", "just ="},
        {"a { };", "= is missing after a"},
        {"a = 1; valve one", "# before it"},
        {"a = ;", "a has no value"},
        {"a =\nb = 1;", "a has no value"},
        {"a = 1; (* valve *)", "between /* and */"},
        {"a = 1 (* valve *);", "between /* and */"},
        {"\"a\": 1", "a key has no quotes"},
        {"[modbus]", "expected a key"},
        {"modbus = { address = 5; meant = [\"address\", b]; };", "must be a list of keys"},
        {HEAD "units = ( 0010 );", "item 1 is not a { group }"},
    };
    for (size_t i = 0; i < LENGTH(slips); i++)
        assert_refused(slips[i][0], slips[i][1]);
}

#define POINT(keys) HEAD "points = ({ name = \"p\"; adapter = \"sim\"; " keys " });"
#define ROW(keys) POINT("") "registers = ({ " keys " });"
#define MAX POINT("min = -1e9; max = %s;")
#define WATCHDOG "modbus = { address = 5; watchdog_ms = %s; };" SERIAL
#define LINE(keys) "modbus = { address = 5; }; serial = { device = \"x\"; " keys " };"

PRINTF_LIKE(1) static const char *filled(const char *format, ...)
{
    static char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return text;
}

/* What the first error says to write. */
static const char *edit_for(const char *text)
{
    static char edit[64];
    struct report report = {0};
    assert_null(config_parse("test.conf", text, strlen(text), &report));
    assert_contains(report.lines[0], "write ");
    const char *start = strstr(report.lines[0], "write ") + strlen("write ");
    snprintf(edit, sizeof edit, "%.*s", (int)strcspn(start, ";"), start);
    report_release(&report);
    return edit;
}

struct spelling {
    const char *text;
    double meant;
};

TEST(the_advice_on_a_number_gives_what_was_meant)
{
    static const struct spelling spellings[] = {
        {"16#FF", 255},
        {"16#00_FF", 255},
        {"16# FF", 255},
        {"16#FF\n", 255},
        {"-16#10", -16},
        {"2#1010", 10},
        {"2#1111_0000", 240},
        {"8#17", 15},
        {"10#12", 12},
        {"W#16#FF", 255},
        {"DW#16#DEAD_BEEF", 0xDEADBEEF},
        {"INT#-5", -5},
        {"UINT#16#10", 16},
        {"REAL#1.5", 1.5},
        {"L#5", 5},
        {"0FFh", 255},
        {"FFh", 255},
        {"10H", 16},
        {"&HFF", 255},
        {"$FF", 255},
        {"H10", 16},
        {"K10", 10},
        {"0b1010", 10},
        {"1_000", 1000},
        {"1'000", 1000},
        {"1 000 000", 1e6},
        {"1\u00A0000", 1000},
        {"1,5", 1.5},
        {"0,125", 0.125},
        {"1.000,5", 1000.5},
        {"1,000.5", 1000.5},
        {"1.000.000", 1e6},
        {"1 000,5", 1000.5},
        {"\u22125", -5},
        {"\"1,5\"", 1.5},
        {"\"0x10\"", 16},
    };
    for (size_t i = 0; i < LENGTH(spellings); i++) {
        struct config *config = load(filled(MAX, edit_for(filled(MAX, spellings[i].text))));
        assert_near(config->points[0].max, spellings[i].meant);
        config_free(config);
    }
    assert_refused(filled(MAX, "1,000"),
                   "thousands, write 1000; if it is a decimal one, write 1.000");
    assert_refused(filled(MAX, "16#FG"), "no number in base 16");
    assert_refused(filled(MAX, "DW#16#"), "no number in base 16");
    assert_refused(filled(MAX, "T#5s"), "`max` is no time");
    assert_refused(filled(MAX, "4..20"), "write min = 4; max = 20");
    assert_refused(filled(MAX, "4-20 mA"), "write min = 4; max = 20; unit = \"mA\"");
}

TEST(the_advice_on_a_time_or_a_rate_gives_what_was_meant)
{
    static const struct spelling times[] = {
        {"T#5s", 5000},   {"t#1m30s", 90000}, {"TIME#1m_30s", 90000},
        {"S5T#2S", 2000}, {"T#1.1s", 1100},   {"1,5 s", 1500},
        {"5.000", 5000},  {"5,000", 5000},    {"0.1h", 360000},
    };
    for (size_t i = 0; i < LENGTH(times); i++) {
        struct config *config = load(filled(WATCHDOG, edit_for(filled(WATCHDOG, times[i].text))));
        assert_near(config->modbus.watchdog_ms, times[i].meant);
        config_free(config);
    }
    static const char *const rates[] = {"9k6", "9.6k", "9,6 kBd", "9.600", "9,600", "9600 bit/s"};
    for (size_t i = 0; i < LENGTH(rates); i++)
        assert_string_equal(edit_for(filled(LINE("baud = %s;"), rates[i])), "9600");
}

TEST(the_advice_on_an_address_gives_the_one_on_the_wire)
{
    static const char *const edits[][2] = {
        {"holding = 4x0001", "holding = 0"},  {"holding = 4:0001", "holding = 0"},
        {"holding = 400001", "holding = 0"},  {"holding = 40 001", "holding = 0"},
        {"holding = 3x0011", "input = 10"},   {"holding = %MW100", "holding = 100"},
        {"coil = 00001", "coil = 0"},         {"coil = 0017", "coil = 16"},
        {"discrete = 00001", "discrete = 0"}, {"coil = \"0x0010\"", "0x0010"},
        {"holding = \"12345\"", "12345"},     {"holding = 0010H", "0x0010"},
    };
    for (size_t i = 0; i < LENGTH(edits); i++)
        assert_string_equal(edit_for(filled(ROW("%s; point = \"p\";"), edits[i][0])), edits[i][1]);
    assert_refused(ROW("holding = 40001.10;"), "write holding = 0; bit = 10");
    assert_refused(ROW("holding = 0010; point = \"p\";"), "for hex, holding = 0x0010");
    assert_refused(ROW("discrete = %IX0.1;"), "a place in a PLC's memory");
    assert_refused(HEAD
                   "devices = ({ name = \"d\"; adapter = \"modbus\"; port = \"y\"; address = 1; });"
                   "points = ({ name = \"p\"; device = \"d\"; coil = 00001; });",
                   "write coil = 0");

    static const char *const sound[] = {"010", "0x000A", "00010; meant = [\"holding\"]",
                                        "10#first valve\n", "10 #FF;\n"};
    for (size_t i = 0; i < LENGTH(sound); i++) {
        struct config *config = load(filled(ROW("point = \"p\"; holding = %s;"), sound[i]));
        assert_int_equal(config->units[MAIN_UNIT].tables[TABLE_HOLDING].registers[0].address, 10);
        config_free(config);
    }
}

TEST(the_advice_on_a_word_depends_on_its_key)
{
    assert_string_equal(edit_for(LINE("echo = ON;")), "true");
    assert_string_equal(edit_for(LINE("echo = \"no\";")), "false");
    assert_string_equal(edit_for(LINE("parity = even;")), "\"even\"");
    assert_string_equal(edit_for(POINT("wire_break = false;")), "\"off\"");
    assert_string_equal(edit_for(POINT("unit = Ah;")), "\"Ah\"");
    assert_string_equal(edit_for(POINT("output = true; control = max(K1, 2) > 5;")),
                        "\"max(K1, 2) > 5\"");
    assert_refused(POINT("output = true; failsafe = OFF;"), "for a digital point write 0");
    assert_refused(LINE("baud = 9600,8,N,1;"),
                   "write baud = 9600; parity = \"none\"; stop_bits = 1");
    assert_refused(LINE("parity = \"7E1\";"),
                   "write data_bits = 7; parity = \"even\"; stop_bits = 1");
}

TEST(every_constant_of_64_bits_is_exact_also_in_the_saved_copy)
{
    static const char *const constants[][3] = {
        {"uint64", "0x7FFFFFFF", "00000000 7fffffff"},
        {"uint64", "0xDEADBEEF", "00000000 deadbeef"},
        {"int64", "0xFFFFFFFF", "00000000 ffffffff"},
        {"uint32", "0x80000000", "80000000"},
        {"uint64", "0x100000000", "00000001 00000000"},
        {"uint64", "0x8000000000000001", "80000000 00000001"},
        {"uint64", "0xFFFFFFFFDEADBEEF", "ffffffff deadbeef"},
        {"uint64", "18446744073709551615", "ff*8"},
        {"int64", "9223372036854775807", "7f ff*7"},
        {"int64", "-9223372036854775808", "80 00*7"},
        {"int64", "-0x80000000", "ffffffff 80000000"},
    };
    for (size_t i = 0; i < LENGTH(constants); i++) {
        struct config *configs[2] = {load(filled(ROW("input = 0; type = \"%s\"; value = %s;"),
                                                 constants[i][0], constants[i][1]))};
        configs[1] = load(configs[0]->text);
        for (size_t copy = 0; copy < 2; copy++) {
            const struct register_config *row =
                configs[copy]->units[MAIN_UNIT].tables[TABLE_INPUT].registers;
            assert_bytes(row->fixed, 2 * (size_t)row->width, hex(constants[i][2]));
            config_free(configs[copy]);
        }
    }
    assert_refused(ROW("input = 0; type = \"int64\"; value = 0x8000000000000000;"), "does not fit");
    assert_refused(ROW("input = 0; value = -9223372036854775809;"), "is too large");
}

TEST(nesting_and_keys_have_limits)
{
    char text[4096] = "";
    assert_refused("a = ((((((((((((((((((((", "more than 16 deep");
    for (int i = 0; i < 200; i++)
        str_append(text, sizeof text, "k%d = 1;", i);
    assert_refused(text, "more than 128 keys");
}

static struct config *load_scratch(const char *dir, struct report *report)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/main.conf", dir);
    report_release(report);
    return config_load(path, report);
}

TEST(includes_are_found_beside_the_file_and_keep_their_lines)
{
    const char *dir = scratch_create();
    struct report report = {0};
    scratch_write("main.conf", "@include \"sub/a.conf\"\n" SERIAL);
    scratch_write("sub/a.conf", "modbus = { address = 10; }; # no newline");
    struct config *config = load_scratch(dir, &report);
    assert_non_null(config);
    assert_reads_ten(config->text, strlen(config->text));
    config_free(config);

    scratch_write("main.conf", "@include \"sub/a.conf\"\n" SERIAL "oops = 1;");
    scratch_write("sub/a.conf", "\n\n\n\nmodbus = { address = 0; };");
    assert_null(load_scratch(dir, &report));
    assert_contains(report.lines[0], "/main.conf:3: oops");
    assert_contains(report.lines[1], "/sub/a.conf:5: modbus: address");

    scratch_write("sub/a.conf", "@include \"a.conf\"");
    assert_null(load_scratch(dir, &report));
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

RUN_TESTS(CASE(what_editors_do_changes_nothing), CASE(other_encodings_are_refused_with_the_fix),
          CASE(slips_are_refused_with_their_line_and_cause),
          CASE(the_syntax_of_other_languages_is_named),
          CASE(the_advice_on_a_number_gives_what_was_meant),
          CASE(the_advice_on_a_time_or_a_rate_gives_what_was_meant),
          CASE(the_advice_on_an_address_gives_the_one_on_the_wire),
          CASE(the_advice_on_a_word_depends_on_its_key),
          CASE(every_constant_of_64_bits_is_exact_also_in_the_saved_copy),
          CASE(nesting_and_keys_have_limits),
          CASE(includes_are_found_beside_the_file_and_keep_their_lines),
          CASE(an_endless_or_missing_file_is_refused))
