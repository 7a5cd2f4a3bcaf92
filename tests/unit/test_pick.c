/* Values from text. */
#include "rig.h"

#include "adapters/text/pick.h"

#define PICK(...) (&(struct pick){.words = {&(struct pair){9, NAN, "OFF"}, 1}, __VA_ARGS__})
#define PLAIN PICK()
#define LABEL(name) PICK(.label = (name))
#define PATTERN(regex) PICK(.pattern = (regex))
#define ITEM(number) PICK(.item = (number))

static void reads(const struct pick *pick, const char *text, double expected)
{
    struct error error = {""};
    double value;
    if (!pick_value(pick, text, text, &value, &error))
        fail_msg("%s", error.text);
    else if (fabs(value - expected) > 1e-9)
        fail_msg("\"%s\" gave %g", text, value);
}

static void faults(const struct pick *pick, const char *text, const char *part)
{
    struct error error;
    double value;
    if (pick_value(pick, text, text, &value, &error))
        fail_msg("\"%s\" gave %g", text, value);
    assert_contains(error.text, part);
}

TEST(a_field_is_a_number_with_an_optional_unit)
{
    static const char *const texts[] = {
        "21.5",    "+2.15E+01\r\n", "215e-1",    "21.5\u00B0C",   "21.5'C",
        "21.5*C",  "21.5 deg C",    "21.5 m3/h", "21.5m\u00B3/h", "21.5\u00B5A",
        "21.5%RH", "21.5/min",      "21.5 KG",   "21.5 mmHg",     "21.5 kWh",
        "21.5X",   "21.5eV",        "\"21.5\"",  "+  21.5 kg",    "\n 21.5 \n"};
    for (size_t i = 0; i < LENGTH(texts); i++)
        reads(PLAIN, texts[i], 21.5);
    reads(PLAIN, "off", 9);
    reads(PLAIN, "1234. g", 1234);
    reads(PICK(.suffix = "\""), "12\"", 12);
    reads(PICK(.unit = "bottles"), "12 bottles", 12);
    reads(PICK(.suffix = "degrees Celsius"), "21.5 degrees Celsius", 21.5);
    faults(PLAIN, "21.5\260C", "not UTF-8");
    reads(PICK(.suffix = "\260C"), "21.5\260C", 21.5);
}

TEST(a_sign_is_never_lost)
{
    reads(PLAIN, "-   12.5 kg", -12.5);
    faults(PLAIN, "\u22123", "neither a number");
    reads(LABEL("net"), "net: -  3 kg", -3);
    reads(PICK(.label = "net", .suffix = "kg"), "net: -  3 kg stable", -3);
    reads(PICK(.item = 3, .separator = ","), "ST,GS,-  12.5kg", -12.5);
    faults(ITEM(4), "ST,GS,-  12.5kg", "`separator`");
    faults(ITEM(3), "S -  12.5 g", "may be a minus");
    faults(PLAIN, "12.5-", "neither a number");
    faults(LABEL("T"), "T - 21.5", "may be a minus");
    reads(PICK(.label = "T", .item = 2, .separator = " "), "T - 21.5", 21.5);
    reads(PICK(.item = 2, .separator = " "), "- 20 30", 20);
}

TEST(an_empty_field_keeps_its_place)
{
    faults(ITEM(2), "10;;30;40", "the field is empty: \"10;;30;40\"");
    reads(ITEM(3), "10;;30;40", 30);
    reads(ITEM(3), "10, ,30", 30);
    reads(ITEM(3), "10::30", 30);
    faults(ITEM(1), ",20,30", "empty");
    faults(PICK(.label = "row", .item = 2), "row: 10,,30", "empty");
    faults(LABEL("a"), "a=,5", "empty");
    faults(LABEL("A"), "A =\r\n5", "empty");
    faults(ITEM(2), "a= b=5 c=6", "empty");
    reads(ITEM(6), "a= b= c=6 d=7", 6);
    reads(ITEM(4), "a=;b=5", 5);
    reads(ITEM(2), "10   20\r\n30", 20);
    reads(ITEM(3), "10\r\n20\r\n30", 30);
    reads(LABEL("cpu MHz"), "cpu MHz\t\t: 1200", 1200);
}

TEST(a_gap_that_may_be_an_empty_field_needs_a_separator)
{
    faults(ITEM(2), "10\t\t30", "`separator`");
    faults(ITEM(1), "\t20\t30", "`separator`");
    faults(ITEM(2), "10\n\n30\n", "`separator`");
    faults(ITEM(3), "10,\n30,40\n", "`separator`");
    reads(PICK(.item = 3, .separator = "\t"), "10\t\t30", 30);
    reads(PICK(.item = 2, .separator = " "), "10\t\t30", 30);
    reads(PICK(.item = 3, .separator = "\n"), "10\r\n\r\n30\r\n", 30);
    reads(PICK(.item = 3, .separator = ","), "10,\n30,40\n", 30);
    faults(ITEM(3), "\"a, b\",3,4", "`separator`");
    reads(PICK(.item = 3, .separator = ","), "\"Dec 23, \"\"26\"\"\",21.5,55", 55);
    reads(PICK(.item = 2, .separator = ","), "\"1,234,567\",8", 8);
    faults(PICK(.item = 1, .separator = ","), "\"1,234,567\",8", "`thousands`");
    reads(PICK(.item = 2, .separator = "|"), "12:00 noon|21.5 C|7", 21.5);
    reads(PICK(.label = "T", .separator = "\t"), "H\t55\nT\t21\n", 21);
}

TEST(commas_and_groups_are_settled_by_keys)
{
    faults(PLAIN, "23,5", "`decimal`");
    faults(PLAIN, "1,234.5", "`thousands`");
    faults(PLAIN, "1 234", "`thousands`");
    faults(PLAIN, "1'234", "`thousands`");
    faults(LABEL("A"), "A = 12,5", "`decimal`");
    faults(PICK(.label = "A", .decimal = "."), "A = 1,234.5", "`thousands`");
    faults(LABEL("P"), "P = 1 234 567 W", "`thousands`");
    faults(PICK(.label = "P", .separator = " "), "P 1 234 W", "`thousands`");
    faults(ITEM(1), "21,5;55,2", "`decimal`");
    faults(ITEM(2), "21,5 55", "`decimal`");
    faults(ITEM(1), "21,5\u00B0C", "`decimal`");
    faults(ITEM(2), "7 1,234.5", "`thousands`");
    reads(ITEM(2), "21,5", 5);
    reads(ITEM(3), "21,5\n22,6\n", 22);
    reads(ITEM(2), "1.5,2.5,3.5", 2.5);
    reads(PICK(.item = 2, .separator = ","), "2026-01-31 12:00:15,21", 21);
    reads(ITEM(2), "21,5.5", 5.5);
    reads(ITEM(3), "OK,21,5", 5);
    reads(ITEM(2), "10,20,30 V", 20);
    faults(ITEM(2), "21,5, 55,2", "`decimal`");
    reads(PICK(.label = "I", .item = 2), "I = 10, 20, 30", 20);
    reads(PICK(.decimal = ","), "-23,5 \u00B0C", -23.5);
    reads(PICK(.decimal = ",", .item = 2), "21,5;55,2", 55.2);
    reads(PICK(.decimal = ".", .item = 2), "21,5;55,2", 5);
    reads(PICK(.decimal = ",", .thousands = "."), "1.234.567,5", 1234567.5);
    reads(PICK(.thousands = ",", .label = "E"), "E: 1,234.5 kWh, F: 2", 1234.5);
    reads(PICK(.thousands = " "), "1 234\u202F567", 1234567);
    faults(PICK(.decimal = ","), "-,5", "neither a number");
    faults(PICK(.decimal = ","), "23.5", "damaged");
    faults(PICK(.thousands = ","), "23,5", "damaged");
    faults(PICK(.thousands = ","), "0,234", "damaged");
}

TEST(other_text_is_a_fault_in_any_language)
{
    static const char *const texts[] = {"fout 5",
                                        "5 fout",
                                        "Fehler 5",
                                        "\u9519\u8BEF 5",
                                        "ERR 3",
                                        "3 ERR",
                                        "E5",
                                        "errno=5",
                                        "temp=21.5",
                                        "sh: 1: readtemp: not found",
                                        "404 Not Found",
                                        "403 Forbidden",
                                        "Waiting 5 s",
                                        "9.91E+37",
                                        "-9.9E37",
                                        "< 0.5",
                                        "21.5\nError: old data",
                                        "21.5\n22.5\n",
                                        "5 kg 7 kg"};
    for (size_t i = 0; i < LENGTH(texts); i++) {
        faults(PLAIN, texts[i], ": \"");
        faults(PICK(.suffix = "kg"), texts[i], ": \"");
    }
    faults(PLAIN, "temp=21.5", "`label`");
    faults(LABEL("temp"), "temp: fout 5", "neither a number");
    faults(LABEL("temp"), "temp: 85 (sensor error)", "no known unit");
    faults(LABEL("temp"), "temp 2: 55", "`item`");
    faults(PICK(.item = 2, .separator = ";"), "1;5 fout;3", "no known unit");
}

TEST(no_word_makes_a_fault_of_the_field_that_the_keys_name)
{
    reads(LABEL("waiting"), "waiting=3", 3);
    reads(LABEL("Exit temp"), "Exit temp: 21.5", 21.5);
    reads(LABEL("errors"), "errors: 5", 5);
    reads(ITEM(4), "errors=0 temp=21", 21);
    reads(ITEM(1), "-222,\"Invalid data\"", -222);
    reads(PICK(.label = "U", .suffix = "V"), "U: 12 V (no load)", 12);
    reads(PICK(.unit = "errors"), "5 errors", 5);
}

TEST(the_first_group_of_a_pattern_is_the_field)
{
    reads(PATTERN("is ([^ ]+) today"), "The outside air is -21.5 today", -21.5);
    reads(PATTERN("^ST,GS,(.*)$"), "US,GS,+ 3.0kg\r\nST,GS,-  12.5kg\r\n", -12.5);
    reads(PATTERN("^W([0-9]{4})([0-9]{2})?"), "W012399", 123);
    reads(PATTERN("(.*)"), "7\n", 7);
    reads(PATTERN("<b>(.*)</b>"), "<b>OFF</b>", 9);
    reads(PICK(.pattern = "T=(.*)", .decimal = ","), "T=21,5", 21.5);
    faults(PATTERN("T=(.*)"), "T=fout 5", "neither a number");
    faults(PATTERN("T=(.*)"), "H=55", "does not match: \"H=55\"");
    faults(PATTERN("T=([0-9]+)?"), "T=x", "does not match");
    faults(PATTERN("T=([0-9]*)"), "T=x", "empty");
    faults(PATTERN("^T=(.*)"), "T=1\nT=2\n", "more than once");
    faults(PATTERN("([0-9]+)"), "21.5", "more than once");
    faults(PATTERN("([0-9.]+)"), "T=-3.5", "part of a number");
    faults(PATTERN("([0-9]) V"), "12 V", "part of a number");
    faults(PATTERN("T=([0-9]+)"), "T=21.5", "part of a number");
    faults(PATTERN("T=([0-9]+)"), "T=21,5", "part of a number");
    faults(PATTERN("T=([0-9.]+)"), "T=2.5e-3", "part of a number");
    reads(PATTERN("T=([0-9]+)"), "T=21. Next", 21);
    reads(PATTERN("-([0-9]+)-"), "2027-01-02", 1);
    faults(PICK(.pattern = "U=(.*)", .unit = "V"), "U=12 mV", "`unit`");

    char text[9000] = "T=1";
    memset(text + 3, ' ', sizeof text - 4);
    faults(PATTERN("T=(.*)"), text, "at most 8192 bytes");
}

TEST(a_damaged_or_cut_number_is_not_read_in_part)
{
    static const char *const texts[] = {
        "1#3",   "1A3",   "12.x", "1O5",  "12O",      "12\xB5",     "12\"",    "1.2e",
        "1.2E+", "1.2.3", "0x10", "0xFF", "inf",      "1e999",      "1/2",     "1 2",
        "1:2",   "1;2",   "4.7k", "-",    "1.5 E+03", "1.5 x 10^3", "10\u00B3"};
    for (size_t i = 0; i < LENGTH(texts); i++) {
        char labelled[32];
        snprintf(labelled, sizeof labelled, "A = %s", texts[i]);
        faults(PLAIN, texts[i], "");
        faults(LABEL("A"), labelled, "");
    }
    faults(ITEM(2), "1.5,2#5,3.5", "damaged");
    reads(PICK(.suffix = "\n"), "12\r\n", 12);
    faults(PICK(.suffix = "\n"), "12", "`suffix`");
    faults(PICK(.suffix = "\n"), "12s\n", "`suffix`");
    reads(PICK(.suffix = "A", .label = "I"), "I = 12 A\n", 12);
    faults(PICK(.suffix = "A", .label = "I"), "I = 1A2 A\n", "`suffix`");
}

TEST(another_unit_than_the_points_is_a_fault)
{
    faults(PICK(.unit = "V"), "12 mV", "`unit`");
    faults(PICK(.unit = "kW"), "950W", "`unit`");
    faults(PICK(.unit = "mA"), "950uA", "`unit`");
    reads(PICK(.unit = "V", .scaled = true), "12 mV", 12);
    faults(PICK(.unit = "V", .suffix = "mV"), "12 mV", "scale the point");
    faults(PICK(.unit = "\u00B0C"), "70.7\u00B0F", "`unit`");
    faults(PICK(.unit = "V", .item = 2), "U 12 mV", "`unit`");
    faults(PICK(.unit = "V", .item = 1, .separator = "\t"), "12\tmV", "`unit`");
    faults(PICK(.unit = "V", .pattern = "([0-9]+)"), "12 mV", "`unit`");
    faults(PICK(.unit = "mW"), "12 MW", "`unit`");
    faults(PICK(.unit = "bar"), "12 psi", "`unit`");
    faults(PICK(.unit = "psig"), "12 psia", "`unit`");
    faults(PICK(.unit = "Vrms"), "12 Vpp", "`unit`");
    faults(PICK(.unit = "VDC"), "12 VAC", "`unit`");
    faults(PICK(.unit = "\u00B0C"), "300 K", "`unit`");
    faults(PICK(.unit = "W"), "12 Wh", "`unit`");
    reads(PICK(.unit = "kg"), "12 KG", 12);
    reads(PICK(.unit = "mV"), "12 mVDC", 12);
    reads(PICK(.unit = "\u00B5S/cm"), "12 uS/cm", 12);
    reads(PICK(.unit = "\u00B0C"), "12\u00B0", 12);
    reads(PICK(.unit = "%"), "12 %RH", 12);
    reads(PICK(.unit = "\u00B0C", .item = 2), "T 21.5 H 55", 21.5);
    reads(PICK(.unit = "percent"), "12%", 12);
}

TEST(a_label_names_one_value)
{
    reads(LABEL("51 PICKUP"), "ALT 51 PICKUP = 1\r\n 51 pickup: 6.0X\r\n51 PICKUPS 2", 6);
    reads(LABEL("B"), "A=1, B=OFF; C=3", 9);
    reads(LABEL("Humidity"), "Temp=21.5*C  Humidity=55.0%", 55);
    reads(LABEL("hum"), "{\"temp\": 21.5, \"hum\": 55}", 55);
    reads(LABEL("temp1"), "temp1:  +47.25\u00B0C  (high = +80.0\u00B0C, crit = +99.0\u00B0C)",
          47.25);
    reads(LABEL("T"), "{\"id\":1,\"probe\":{\"T\":21.5},\"error\":\"\"}", 21.5);
    reads(LABEL("h"), "{'t': 21.5, 'h': 55}", 55);
    reads(LABEL("T"), "T=21.5 C H=55 %", 21.5);
    faults(LABEL("H"), "T=21.5 C H=55 %", "`item`");
    faults(LABEL("Uptime"), "Uptime: 3 12:30:05", "`item`");
    faults(LABEL("t"), "a=1 t=2\nt=3\n", "twice");
    faults(LABEL("t"), "a=1 t=2\nt 3\n", "twice");
    faults(LABEL("eth0"), "eth0: 123 456 0", "`item`");
    reads(PICK(.label = "eth0", .item = 1), "eth0: 123 456 0", 123);
    faults(LABEL("PICKUP"), "a = 1 ALT PICKUP = 5", "not there");
    faults(LABEL("A"), "A = 1\nA = 2", "twice");
    faults(LABEL("A"), "B = 1\x1B[2J", "is not there: \"B = 1?[2J\"");
}

TEST(marks_that_clash_are_refused)
{
#define FILE_POINT(keys)                                                                           \
    HEAD "points = ({ name = \"p\"; adapter = \"file\"; path = \"f\";" keys "});"
    assert_refused(FILE_POINT("decimal = \"comma\";"), "must be \".\" or \",\"");
    assert_refused(FILE_POINT("decimal = \",\"; thousands = \",\";"), "must differ");
    assert_refused(FILE_POINT("thousands = \".\"; separator = \",\";"), "must differ");
}

TEST(a_pattern_is_checked_as_the_config_loads)
{
    config_free(load(FILE_POINT("max_age_s = 0; pattern = \"^[]*+[:alpha:]]{1,4}=(.*)\\\\)+$\";")));
    assert_refused(FILE_POINT("pattern = \"T=([0-9]+\";"), "not a POSIX extended");
    assert_refused(FILE_POINT("pattern = \"T=[0-9]+\";"), "needs ( )");
    assert_refused(FILE_POINT("pattern = \"(.*)\"; item = 2;"), "cannot stand beside `pattern`");
    assert_refused(FILE_POINT("pattern = \"(\\\\d+)\";"), "[0-9]");
    assert_refused(FILE_POINT("pattern = \"(.*)\\\\1\";"), "does not define");
    assert_refused(FILE_POINT("pattern = \"((a+)+)+\";"), "may repeat only");
    assert_refused(FILE_POINT("pattern = \"(a{9}{9})\";"), "may repeat only");
    assert_refused(FILE_POINT("pattern = \"(a{20}b{1,20})\";"), "at most 32");
    assert_refused(FILE_POINT("pattern = \"(^|$)(^|$)(^|$)\";"), "at most 4");
    assert_refused(FILE_POINT("pattern = \"(.*1.{30})\";"), "could take too long");
}

RUN_TESTS(CASE(a_field_is_a_number_with_an_optional_unit), CASE(a_sign_is_never_lost),
          CASE(an_empty_field_keeps_its_place),
          CASE(a_gap_that_may_be_an_empty_field_needs_a_separator),
          CASE(commas_and_groups_are_settled_by_keys), CASE(other_text_is_a_fault_in_any_language),
          CASE(no_word_makes_a_fault_of_the_field_that_the_keys_name),
          CASE(the_first_group_of_a_pattern_is_the_field),
          CASE(a_pattern_is_checked_as_the_config_loads),
          CASE(a_damaged_or_cut_number_is_not_read_in_part),
          CASE(another_unit_than_the_points_is_a_fault), CASE(a_label_names_one_value),
          CASE(marks_that_clash_are_refused))
