#include "logic_rig.h"
#include "util/str.h"

#define POINTS                                                                                     \
    VARIABLE("a", 6) VARIABLE("b", -2) VARIABLE("tank 1", 3) VARIABLE("it's", 4) INPUT("temp", 20)

#define CALC(name, text) "{ name = \"" name "\"; adapter = \"calc\"; expression = \"" text "\"; },"

static const char *calc(const char *expression)
{
    static char text[4000];
    snprintf(text, sizeof text,
             POINTS "\n{ name = \"x\"; adapter = \"calc\";\n expression = \"%s\"; }", expression);
    return text;
}

static const char *whole(const char *points)
{
    static char text[5000];
    snprintf(text, sizeof text, HEAD "points = ( %s );", points);
    return text;
}

static void check(const char *expression, double expected)
{
    char meant[3000];
    snprintf(meant, sizeof meant, "%s\"; meant = \"expression", expression);
    logic_reload(calc(meant));
    double value = logic_value("x");
    if (isfinite(expected) ? !(fabs(value - expected) <= 1e-12 * fabs(expected)) : !isnan(value))
        fail_msg("%s is %.17g, not %.17g", expression, value, expected);
}

#pragma GCC diagnostic ignored "-Wparentheses"
#define AS_IN_C(expression) check(#expression, expression)

/* The compiler is the judge. */
TEST(operators_bind_as_in_c)
{
    const int a = 6;
    const int b = -2;
    logic_start(POINTS);
    AS_IN_C(1 + a * b - a % 4);
    AS_IN_C(a - b - 1);
    AS_IN_C(12.0 / a / b);
    AS_IN_C(a * -b + - -a + +b);
    AS_IN_C(!!a + !(b + 2));
    AS_IN_C(a & 2 == 2);
    AS_IN_C(a | 1 ^ a & ~b);
    AS_IN_C(1 << a - 2 >> 1);
    AS_IN_C(b >> 1);
    AS_IN_C(a > b == b < a);
    AS_IN_C(a > 5 || b > 0 && a < 0);
    AS_IN_C(a < 0 ? 1 : b < 0 ? 2 : 3);
    AS_IN_C(a ? b + 2 ? 1 : 2 : 3);
    AS_IN_C(0x10 + 1e2 + .5);
    AS_IN_C(pow(a, 2) + sqrt(a + 3) + floor(-a / 4.0) + atan2(a, b));
    check("7 / 2", 3.5);
    check("5.5 % 2", 1.5);
    check("min(a, b, 0) + max(a) + sum(1, 2) + avg(a, b) + clamp(a, 0, 5) + abs(b) + sign(b)", 15);
    check("max(a < 0 ? 1 : 2, b < 0 ? 7 : 8)", 7);
    check("true + false + cos(pi)", 0);
    check("'tank 1' * `tank 1` + \\\"it's\\\" + 'it''s'", 17);
    logic_stop();
}

static unsigned dice(unsigned limit)
{
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(seed >> 33) % limit;
}

/* Writes a tree with only the brackets that C needs, and works it out on the way. */
static double grow_tree(char *text, size_t size, int depth, int needed)
{
    static const char *const signs[] = {"||", "&&", "==", "!=", "<", ">=", "+", "-", "*"};
    static const int strengths[] = {1, 2, 3, 3, 4, 4, 5, 5, 6};
    unsigned choice = depth ? dice(13) : 13;
    int strength = choice < 9 ? strengths[choice] : choice == 9 ? 0 : 7;
    double result;
    str_append(text, size, "%s", strength < needed ? "(" : "");
    if (choice < 9) {
        double a = grow_tree(text, size, depth - 1, strength);
        str_append(text, size, " %s ", signs[choice]);
        double b = grow_tree(text, size, depth - 1, strength + 1);
        result = (double[]){a != 0 || b != 0,
                            a != 0 && b != 0,
                            a == b,
                            a != b,
                            a < b,
                            a >= b,
                            a + b,
                            a - b,
                            a * b}[choice];
    } else if (choice == 9) {
        double condition = grow_tree(text, size, depth - 1, 1);
        str_append(text, size, " ? ");
        double a = grow_tree(text, size, depth - 1, 0);
        str_append(text, size, " : ");
        double b = grow_tree(text, size, depth - 1, 0);
        result = condition != 0 ? a : b;
    } else if (choice == 10) {
        str_append(text, size, "max(");
        double a = grow_tree(text, size, depth - 1, 0);
        str_append(text, size, ", ");
        result = fmax(a, grow_tree(text, size, depth - 1, 0));
        str_append(text, size, ")");
    } else if (choice < 13) {
        str_append(text, size, choice == 11 ? "- " : "!");
        result = grow_tree(text, size, depth - 1, 7);
        result = choice == 11 ? -result : result == 0;
    } else {
        unsigned leaf = dice(4);
        str_append(text, size, "%s", KEYS("a", "b", "0", "1")[leaf]);
        result = (double[]){6, -2, 0, 1}[leaf];
    }
    str_append(text, size, "%s", strength < needed ? ")" : "");
    return result;
}

TEST(random_trees_come_to_what_they_stand_for)
{
    logic_start(POINTS);
    for (int i = 0; i < 3000; i++) {
        char text[900] = "";
        double expected = grow_tree(text, sizeof text, 1 + i % 4, 0);
        check(text, expected);
    }
    logic_stop();
}

TEST(there_is_no_good_value_without_good_inputs_or_a_finite_result)
{
    logic_start(POINTS);
    check("a / 0", NAN);
    check("max(sqrt(b), 1)", NAN);
    check("1 << 64", NAN);
    check("1e300 & 1", NAN);
    check("good(temp) + value_or(temp, 5)", 21);
    logic_set("temp", FAULT);
    assert_value("x", 5);
    logic_reload(calc("a > 0 || temp"));
    logic_set("temp", FAULT);
    assert_no_value("x");
    logic_stop();
}

TEST(each_mistake_is_named_with_its_line_and_column)
{
    static const char *const cases[][2] = {
        {"a + tmp", "test.conf:5: point \"x\": expression: column 5: no point is called \"tmp\" "
                    "(did you mean \"temp\"?)"},
        {"tank 1 > 2", "column 1: no point is called \"tank\"; write the name 'tank 1' in quotes"},
        {"'tank 1' + 'é' +", "column 12: no point is called \"é\""},
        {"a = 1", "column 3: an expression assigns nothing"},
        {"a += 1", "column 4: an expression assigns nothing"},
        {"a++", "column 2: an expression assigns nothing"},
        {"a +", "column 4: it ends where a name or a number must come"},
        {"", "column 1: it ends where"},
        {"a * / b", "column 5: a name or a number must come before /"},
        {"a b", "column 3: an operator must come before b"},
        {"a and (b)", "column 3: for `and`, write &&"},
        {"not (b)", "column 1: for `not`, write !"},
        {"NOT b", "column 1: for `NOT`, write !"},
        {"a MOD 2", "column 3: for `MOD`, write %"},
        {"a <> 2", "column 3: for <>, write !="},
        {"(a & 16#04) == 4", "write 0xFF"},
        {"1 + (a * (b)", "column 5: this ( is never closed"},
        {"a)", "column 2: this ) has no ("},
        {"a > 1,5", "column 6: a comma only parts"},
        {"a ? 1", "column 6: a ? before this has no :"},
        {"max(a ? 1, 2)", "column 10: a ? before this has no :"},
        {"max(a ? 1", "column 4: this ( is never closed"},
        {"max((a, b))", "column 7: a comma only parts"},
        {"a ? (1 : 2)", "column 8: this : has no ?"},
        {"pow(a)", "column 6: pow() takes 2 arguments, not 1"},
        {"min()", "column 5: a name or a number must come before )"},
        {"root(a)", "column 1: there is no function root()"},
        {"good(a + 1)", "column 6: good() needs the name of one point"},
        {"a > 70C", "column 5: 70C is no number"},
        {"1e999", "column 1: 1e999 is too large"},
        {"a; b", "column 2: ; has no meaning here"},
        {"'a", "column 1: this ' has no closing one"},
        {"a\\x07", "not all are printable"},
        {"x + 1", "in a circle: x -> x"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        assert_refused(whole(calc(cases[i][0])), cases[i][1]);
}

static const char *repeated(const char *head, int count, const char *middle, const char *tail)
{
    static char text[3000];
    text[0] = '\0';
    for (int i = 0; i <= 2 * count; i++)
        str_append(text, sizeof text, "%s", i < count ? head : i == count ? middle : tail);
    return text;
}

TEST(length_and_depth_have_limits)
{
    logic_start(POINTS);
    check(repeated("abs(", 32, "b", ")"), 2);
    check(repeated("a+", 499, "10", ""), 3004);
    check(repeated("!", 999, "a", ""), 0);
    check(repeated("0?1:", 249, "a", ""), 6);
    char widest[1100];
    snprintf(widest, sizeof widest, "sum(%s)", repeated("1,", 497, "a", ""));
    check(widest, 503);
    logic_stop();
    assert_refused(whole(calc(repeated("(", 33, "a", ")"))),
                   "column 33: brackets go more than 32 deep");
    assert_refused(whole(calc(repeated("a+", 500, "1", ""))), "it has 1001 bytes");
}

TEST(what_c_allows_and_nobody_means_is_refused)
{
    static const char *const cases[][2] = {
        {"a ^ 2", "column 3: ^ is the exclusive or"},
        {"10 ^ a", "column 4: ^ is the exclusive or"},
        {"0 < a < 5", "column 7: this compares the 0 or 1"},
        {"a == b == 5", "column 8: this compares the 0 or 1"},
        {"b || !a > 5", "column 9: this compares the 0 or 1 that the !"},
        {"!(a + b) <= 5", "column 10: this compares the 0 or 1 that the !"},
        {"!a == 5", "column 4: this compares the 0 or 1 that the !"},
        {"!a != -5", "column 4: this compares the 0 or 1 that the !"},
        {"~a || 0 < a < 5", "column 1: ~ turns every bit"},
        {"a > 1 | b & a > 2", "column 7: the comparison beside this"},
        {"a + !!b > 1 || (!a) > b || (0 < a) < 5", NULL},
        {"a && ~b", "column 6: ~ turns every bit"},
        {"a & 4 == 4", "column 3: the comparison beside this"},
        {"b && (0 != a | b)", "column 14: the comparison beside this"},
        {"max(a & b > 0, 1)", "column 7: the comparison beside this"},
        {"!a && b > 5 || !(a > 5) || !a + !b > 1 || min(!a, b > 1) || (a & ~b)", NULL},
        {"(a & 4) == 4 || a > 1 & b > 1 || a > 0 == b > 0 || !a == b", NULL},
        {"(a ^ 0xFF) + (a ^ 1) + (a ^ b)", NULL},
        {"a ^ 2\"; meant = [\"expression\"]; unit = \"", NULL},
    };
    for (size_t i = 0; i < LENGTH(cases); i++)
        assert_flagged(whole(calc(cases[i][0])), SEVERITY_HAZARD, cases[i][1]);
    assert_flagged(whole(VARIABLE("inflow", 0) POINTS CALC("x", "!a == inflow")), SEVERITY_HAZARD,
                   NULL);
    assert_flagged(whole(calc("good(temp) && temp > 5")), SEVERITY_WARNING,
                   "column 15: the expression has no good value while");
}

#define OUTPUT(name, keys) "{ name = \"" name "\"; adapter = \"sim\"; output = true; " keys " },"

TEST(a_circle_with_no_delay_is_refused)
{
    assert_refused(whole(CALC("before", "p") CALC("p", "fan") OUTPUT("fan", "control = \"q\";")
                             CALC("q", "p")),
                   "point \"p\": it depends on itself, in a circle: p -> fan -> q -> p.");
    assert_refused(whole(OUTPUT("fan", "interlock = \"p\"; control = \"p\";") CALC("p", "fan")),
                   "fan -> p -> fan");
    config_free(load(whole(CALC("p", "fan") OUTPUT("fan", "interlock = \"q\";") CALC("q", "p"))));
}

#define DRY_PUMP(adapter)                                                                          \
    OUTPUT("pump", "control = true; interlock = \"dry\";")                                         \
    "{ name = \"dry\"; adapter = \"" adapter "\"; input = \"pump\"; delay_s = 3; }"

TEST(so_are_an_interlock_that_clears_itself_and_a_name_that_subtracts)
{
    assert_flagged(whole(DRY_PUMP("on_delay")), SEVERITY_HAZARD, "starts it again at once");
    assert_flagged(whole(DRY_PUMP("off_delay")), SEVERITY_HAZARD, NULL);
    assert_flagged(whole(OUTPUT("pump", "interlock = \"pump\";")), SEVERITY_WARNING,
                   "it is the output itself");
    assert_flagged(whole(POINTS VARIABLE("a-b", 0) CALC("x", "a-b>3")), SEVERITY_HAZARD,
                   "column 1: this subtracts");
    assert_flagged(whole(POINTS CALC("x", "a-b>3")), SEVERITY_HAZARD, NULL);
}

/* The latch would catch any moment in which one path is ahead of the other. */
TEST(no_point_sees_a_mix_of_old_and_new)
{
    logic_start("{ name = \"mixed\"; adapter = \"latch\"; set = \"far != a\"; }," OUTPUT(
        "lamp", "interlock = \"far != a\";") CALC("far", "near - 1") CALC("near", "a + 1")
                    VARIABLE("a", 0));
    logic_set("lamp", 1);
    for (int i = 1; i < 5; i++)
        logic_set("a", i);
    assert_value("far", 4);
    assert_value("mixed", 0);
    assert_value("lamp", 1);
    logic_stop();
}

/* `second` is never on, though the same change raises its control and its interlock. */
TEST(nor_does_one_within_a_circle)
{
    static const char *const parts[] = {
        CALC("no_first", "second"), CALC("no_second", "first || a"),
        OUTPUT("first", "interlock = \"no_first\";"),
        OUTPUT("second", "interlock = \"no_second && a\"; control = \"a\";")};
    for (size_t start = 0; start < LENGTH(parts); start++) {
        char points[600] = VARIABLE("a", 0);
        for (size_t i = 0; i < LENGTH(parts); i++)
            str_append(points, sizeof points, "%s", parts[(start + i) % LENGTH(parts)]);
        logic_start(points);
        logic_set("a", 1);
        logic_set("first", 1);
        assert_value("first", 1);
        logic_stop();
    }
}

TEST(a_chain_may_be_as_long_as_the_config)
{
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    for (int i = 20000; i > 0; i--)
        fprintf(file, CALC("p%d", "p%d + 1"), i, i - 1);
    fputs(VARIABLE("p0", 0), file);
    fclose(file);
    logic_start(text);
    logic_set("p0", 5);
    assert_value("p20000", 20005);
    logic_stop();
    free(text);
}

TEST(keys_of_outputs_that_exclude_each_other_are_refused)
{
    static const char *const cases[][2] = {
        {"control = \"1\"; restore = true;", "restore: cannot stand beside `control`"},
        {"pulse_ms = 5; restore = true;", "restore: cannot stand beside `pulse_ms`"},
        {"pulse_ms = 5; control = \"1\";", "pulse_ms: cannot stand beside `control`"},
        {"interlock = \"1\"; failsafe = \"hold\";", "interlock: needs a safe value"},
        {"control = \"1\"; failsafe = \"hold\";", "control: needs a safe value"},
        {"pulse_start = \"edge\";", "pulse_start: needs `pulse_ms`"},
        {"interlocked_write = \"keep\";", "interlocked_write: needs `interlock`"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        char points[200];
        snprintf(points, sizeof points, OUTPUT("out", "%s"), cases[i][0]);
        assert_refused(whole(points), cases[i][1]);
    }
    assert_refused(whole("{ name = \"in\"; adapter = \"sim\"; interlock = \"1\"; }"),
                   "applies only to outputs");
}

RUN_TESTS(CASE(operators_bind_as_in_c), CASE(random_trees_come_to_what_they_stand_for),
          CASE(there_is_no_good_value_without_good_inputs_or_a_finite_result),
          CASE(each_mistake_is_named_with_its_line_and_column), CASE(length_and_depth_have_limits),
          CASE(what_c_allows_and_nobody_means_is_refused), CASE(a_circle_with_no_delay_is_refused),
          CASE(no_point_sees_a_mix_of_old_and_new), CASE(nor_does_one_within_a_circle),
          CASE(so_are_an_interlock_that_clears_itself_and_a_name_that_subtracts),
          CASE(a_chain_may_be_as_long_as_the_config),
          CASE(keys_of_outputs_that_exclude_each_other_are_refused))
