#include <filesystem>
#include <sstream>

#include <gmock/gmock.h>

#include "common/text_file.hpp"
#include "sim/script/schedule.hpp"
#include "sim/script/script.hpp"

namespace meshtree::sim::script_test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

std::string transcript_of(const std::string& text) {
    Script script;
    script.run(text);
    return script.transcript();
}

// To bring one up to date: meshtree sim --script FILE, and read the difference.
TEST(Scenarios, ComeOutAsWritten) {
    std::size_t count = 0;
    for (const auto& file : std::filesystem::recursive_directory_iterator{"tests/scenarios"}) {
        if (file.is_regular_file()) {
            const std::string text = read_text_file(file.path());
            EXPECT_EQ(transcript_of(text), text) << file.path();
            EXPECT_EQ(text.find("| FAULT") != std::string::npos,
                      file.path().parent_path().filename() == "expected-failures")
                << file.path();
            ++count;
        }
    }
    EXPECT_GE(count, 20U);
}

TEST(Script, TakesTheStandardNamesAndTheFormerOnesAlike) {
    const auto output = [](const std::string& commands) {
        std::istringstream lines{transcript_of("links A-B B-C\ncut A B\n" + commands)};
        std::string text;
        for (std::string line; std::getline(lines, line);) {
            text += line.starts_with("| ") ? line + '\n' : "";
        }
        return text;
    };
    const std::string standard = output("restore A B\nsettle\npath hA unknown\ntransit-neighbours B");
    EXPECT_THAT(standard, HasSubstr("6 pairs"));
    EXPECT_EQ(standard, output("mend A B\nsettle\npath hA stranger\ndependants B"));
}

TEST(Script, NamesTheLineAndTheCause) {
    const auto refuses = [](const std::string& text, const std::string& cause) {
        EXPECT_THAT([&] { transcript_of(text); }, ThrowsMessage<std::invalid_argument>(HasSubstr(cause)));
    };
    refuses("settle", "line 1: there is no network yet");
    refuses("links A-B\n\nsnip A B", "line 3: 'snip' is not a command");
    refuses("links A-B\ncut A", "line 2: write 'cut A B [N]'");
    refuses("links A-B\ncut A C", "there is no switch 'C'");
    refuses("links A-B B-C\ncut A C", "there is no link between 'A' and 'C'");
    refuses("links A-B A-B\ncut A B 3", "numbered 1 to 2");
    refuses("links A-B\nsettle\nset delay 1ms", "line 3: the switches have started");
    refuses("links A-B\nset loss 5", "not a percentage");
    refuses("links A-B\nrun 5", "line 2");
    refuses("links A-B\ncrash A\nports A", "is not running");
    refuses("# nothing", "runs nothing");
}

TEST(Schedules, PassAndReplayFromTheirTranscripts) {
    for (std::uint64_t seed = 1; seed <= 25; ++seed) {
        const ScheduleResult result = run_schedule(find_protocol("mtp"), seed);
        EXPECT_EQ(result.fault, "") << result.transcript;
        EXPECT_EQ(transcript_of(result.transcript), result.transcript);
    }
}

} // namespace
} // namespace meshtree::sim::script_test
