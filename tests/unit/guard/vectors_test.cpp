// tests/vectors/wire-1.txt is what releases say to each other. Today's code must read and write all of it.
#include <fstream>
#include <map>
#include <set>

#include <gtest/gtest.h>

#include "../controlplane/hex.hpp"
#include "rewrite.hpp"

namespace meshtree::test::vectors_test {
namespace {

/// A name at the margin, and bytes on the indented lines below it.
std::map<std::string, Bytes> vectors() {
    std::map<std::string, Bytes> all;
    std::ifstream file{"tests/vectors/wire-1.txt"};
    std::string name;
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with(' ')) {
            Writer{all[name]}.bytes(from_hex(line));
        } else if (!line.starts_with('#')) {
            name = line;
        }
    }
    return all;
}

TEST(Vectors, EachProtocolFrameIsReadWholeAndWrittenTheSame) {
    const auth::Key key{"the-old-key-of-the-mesh"};
    std::size_t count = 0;
    for (const auto& [name, frame] : vectors()) {
        if (name.starts_with("data-")) {
            continue; // It takes workers to write these: see tests/system/test_vectors.py.
        }
        Bytes again = rewrite(frame).value_or(Bytes{});
        if (name.starts_with("sealed-")) {
            EXPECT_EQ(auth::verify(frame, {key}), (auth::Trailer{3, 9})) << name;
            auth::sign(again, key, {3, 9});
        }
        EXPECT_EQ(again, frame) << name;
        ++count;
    }
    EXPECT_GE(count, 40);
}

TEST(Vectors, EveryKindOfMessageHasOne) {
    std::set<std::size_t> of_mtp;
    std::set<std::size_t> of_fastpath;
    std::set<amstp::Message::Kind> of_registrars;
    const auto note = [](const auto* segment, std::set<std::size_t>& kinds) {
        for (std::size_t at = 0; segment != nullptr && at < segment->messages.size(); ++at) {
            kinds.insert(segment->messages[at].index());
        }
    };
    for (const auto& [name, frame] : vectors()) {
        if (const auto decoded = mtp::decode(frame); name.starts_with("mtp-")) {
            note(std::get_if<mtp::Segment>(&decoded), of_mtp);
        }
        const auto decoded = fastpath::decode(frame);
        note(std::get_if<fastpath::Segment>(&decoded), of_fastpath);
        if (const auto message = amstp::decode_message(frame)) {
            of_registrars.insert(message->kind);
        }
    }
    EXPECT_EQ(of_mtp.size(), std::variant_size_v<mtp::Message>);
    EXPECT_EQ(of_fastpath.size(), std::variant_size_v<fastpath::Message>);
    EXPECT_EQ(of_registrars.size(), static_cast<std::size_t>(amstp::Message::Kind::moved) + 1);
}

TEST(Vectors, AFrameOfALaterVersionIsNotRead) {
    for (auto [name, frame] : vectors()) {
        if (!name.starts_with("data-") && !name.starts_with("bpdu-")) {
            const std::size_t after_header = auth::is_relayed(frame) ? 28 : 14;
            ASSERT_EQ(frame.at(stp::has_own_extension(frame) ? 57 : after_header)++, 1) << name;
            EXPECT_FALSE(rewrite(frame)) << name;
        }
    }
}

} // namespace
} // namespace meshtree::test::vectors_test
