// Streams of every kind between all hosts, across one command of a script.
#pragma once

#include <sstream>

#include <gtest/gtest.h>

#include "sim/script/script.hpp"

namespace meshtree::sim {

/// The lines that `losses` prints for streams that something befell.
inline std::string harm_of(Script& script, const std::string& command) {
    Network& network = script.network();
    const std::size_t hosts = network.host_count();
    for (HostIndex from = 0; from < hosts; ++from) {
        const std::string pair =
            network.host_name(from) + " " + network.host_name((from + hosts / 2) % hosts);
        script.run_line(fmt::format("stream {} 170us", pair));
        script.run_line(fmt::format("stream {} 330us broadcast", pair));
        script.run_line(fmt::format("stream {} 590us stranger", pair));
    }
    script.run("run 2ms\n" + command + "\nrun 110ms");
    const std::size_t before = script.transcript().size();
    script.run_line("losses");
    std::istringstream lines{script.transcript().substr(before)};
    std::string harm;
    std::size_t streams = 0;
    for (std::string line; std::getline(lines, line);) {
        streams += line.starts_with('|') ? 1 : 0;
        harm += line.starts_with('|') && !line.ends_with(" 0 lost, 0 repeated") ? line + '\n' : "";
    }
    EXPECT_EQ(streams, 3 * hosts);
    script.run_line("run 400ms");
    return harm;
}

} // namespace meshtree::sim
