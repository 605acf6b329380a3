// EAL prints its usage and its fatal errors past its own log. This holds them back while it lives.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "meshtree/descriptor.hpp"
#include "runtime/dpdk_log.hpp"

namespace meshtree::dataplane {

class HiddenOutput {
public:
    /// If the process exits meanwhile, as DPDK 25.11 does for a bad argument, it does so with status 1 and
    /// the first of `errors`.
    explicit HiddenOutput(DpdkErrors& errors);
    ~HiddenOutput();
    HiddenOutput(const HiddenOutput&) = delete;
    HiddenOutput& operator=(const HiddenOutput&) = delete;

    /// What getopt said of the arguments, if anything, without the program's name.
    std::optional<std::string> option_error(std::string_view program) const;

private:
    static void explain_exit();

    DpdkErrors& logged_;
    Descriptor stdout_;
    Descriptor stderr_;
    Descriptor nowhere_;
    Descriptor errors_;
};

} // namespace meshtree::dataplane
