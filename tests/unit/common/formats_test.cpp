// Durations and tables, as people read and write them.
#include <gmock/gmock.h>

#include "common/duration.hpp"
#include "common/table.hpp"

namespace meshtree::formats_test {
namespace {

using namespace std::chrono_literals;

TEST(Duration, IsReadInEveryUnit) {
    EXPECT_EQ(parse_duration("7ns"), 7ns);
    EXPECT_EQ(parse_duration("250us"), 250us);
    EXPECT_EQ(parse_duration("250µs"), 250us);
    EXPECT_EQ(parse_duration("0.1 ms"), 100us);
    EXPECT_EQ(parse_duration("1.5s"), 1500ms);
    EXPECT_EQ(parse_duration("5min"), 300s);
    EXPECT_EQ(parse_duration("2h"), 120min);
}

TEST(Duration, AnythingElseIsRefused) {
    for (const char* text :
         {"", "10", "ms", "-1s", "1.2.3s", "1e3s", "1,5s", "5m", "1s2", "99999999999999h"}) {
        EXPECT_THROW(parse_duration(text), std::invalid_argument) << text;
    }
}

TEST(Duration, IsPrintedInTheUnitThatReadsBest) {
    EXPECT_EQ(format_duration(0s), "0s");
    EXPECT_EQ(format_duration(10ms), "10ms");
    EXPECT_EQ(format_duration(37125ns), "37.125us");
    EXPECT_EQ(format_duration(-1500ms), "-1.5s");
    EXPECT_EQ(format_duration(90s), "90s");
    EXPECT_EQ(format_duration(300s), "5min");
}

TEST(Table, AlignsNumbersRightAndTheRestLeft) {
    Table table{{"NAME", "COST", "VID"}};
    table.add_row({"Zürich", "5", "1.2.3"});
    table.add_row({"a", "-", "1"});
    table.add_row({"b", "10ms"});
    EXPECT_EQ(table.text(), "NAME    COST  VID\n"
                            "Zürich     5  1.2.3\n"
                            "a          -  1\n"
                            "b       10ms\n");
}

} // namespace
} // namespace meshtree::formats_test
