// Names are any bytes, and every sink must keep them as text.
#include <random>

#include <gmock/gmock.h>
#include <nlohmann/json.hpp>

#include "common/hex.hpp"
#include "common/json_text.hpp"
#include "common/mac_text.hpp"
#include "common/safe_text.hpp"
#include "common/svg.hpp"
#include "common/table.hpp"

namespace meshtree::names_test {
namespace {

using testing::HasSubstr;

/// Escape, the C1 control CSI, a right-to-left override and its end, and a newline.
const std::string unruly = "a\x1b[2J\u009b\u202e\u202c\nz";

TEST(SafeText, LeavesEveryLanguageAlone) {
    for (const char* name : {"", "eth0", "Zürich", "東京", "القاهرة", "🌳", "a 'b' \"c\" <d> $(e)"}) {
        EXPECT_EQ(safe_text(name), name);
    }
}

TEST(SafeText, ReplacesWhatDoesMoreThanShow) {
    EXPECT_EQ(safe_text(unruly), "a?[2J????z");
    EXPECT_EQ(safe_text(std::string{"\0\t\r\x7f", 4}), "????");
    EXPECT_EQ(safe_text("\u061c\u200e\u200f\u2028\u2066\u2069\ufeff\uffff"), "????????");
    EXPECT_EQ(safe_lines("a\tb\n\x1b\r"), "a\tb\n??");
}

TEST(SafeText, ReplacesEachByteThatIsNotUtf8AndNoOther) {
    EXPECT_EQ(safe_text("\x9b"), "?");
    EXPECT_EQ(safe_text("\xc0\x9b"), "??");      // Escape, in too many bytes.
    EXPECT_EQ(safe_text("\xed\xa0\x80"), "???"); // A surrogate.
    EXPECT_EQ(safe_text("\xe2\x80\"ü\xc3"), "??\"ü?");
}

TEST(SafeText, OfAnyBytesIsStableAndJsonKeepsIt) {
    std::mt19937 random{1};
    for (int round = 0; round < 5000; ++round) {
        std::string bytes(random() % 12, '\0');
        std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
        const std::string text = safe_text(bytes);
        ASSERT_EQ(safe_text(text), text);
        ASSERT_EQ(nlohmann::json::parse(nlohmann::json(text).dump()), text); // It throws on bad UTF-8.
        ASSERT_EQ(safe_text(json_string(bytes)), json_string(bytes));
    }
}

TEST(Sinks, JsonEscapesAndLosesNothing) {
    EXPECT_EQ(json_string(unruly), R"("a\u001b[2J\u009b\u202e\u202c\nz")");
    EXPECT_EQ(nlohmann::json::parse(json_text({{unruly, unruly}}, 2)).at(unruly), unruly);
}

TEST(Sinks, ATableKeepsOneLineARow) {
    Table table{{unruly, "B"}};
    table.add_row({"\xff", unruly});
    EXPECT_EQ(table.text(), "a?[2J????z  B\n?           a?[2J????z\n");
}

TEST(Sinks, SvgHasNoMarkupFromANameAndKeepsItsLetters) {
    EXPECT_THAT(svg::text(0, 0, "</text>&ü\x01\xff"), HasSubstr(">&#60;/text&#62;&#38;ü?"
                                                                "?</text>"));
}

TEST(MacText, IsReadAsOtherMakersWriteIt) {
    for (const char* text : {"02:00:00:00:ab:0a", "02-00-00-00-AB-0A", "0200.0000.ab0a", "02000000Ab0a"}) {
        EXPECT_EQ(read_mac(text), Mac{0x0200'0000'ab0a}) << text;
    }
    for (const char* text : {"", "02:00:00:00:ab", "02:00:00:00:ab:0g", "02:00:00:00:ab:0a:", "h1"}) {
        EXPECT_EQ(read_mac(text), std::nullopt) << text;
    }
}

TEST(Hex, GoesBothWaysAndRefusesHalfAByte) {
    EXPECT_EQ(to_hex(from_hex("00fF7a")), "00ff7a");
    for (const char* text : {"0", "0g", "-1", "00 1"}) {
        EXPECT_THROW(from_hex(text), std::invalid_argument) << text;
    }
}

} // namespace
} // namespace meshtree::names_test
