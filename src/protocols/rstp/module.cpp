// A standard 802.1D bridge. Its options are those of spanning tree, which every protocol has.
#include "protocols/module.hpp"

#include "pipelines/mtp/pipeline.hpp"
#include "rstp/bridge.hpp"

namespace meshtree::protocols {
namespace {

/// With no mesh ports, MTP's pipeline is a learning bridge.
constexpr auto pipeline =
    dataplane::PipelineKind::of<dataplane::MtpForwarding>({.punt_filter = PuntFilter::bpdus});

} // namespace

Module rstp_module() {
    return {.name = "rstp",
            .title = "RSTP",
            .traits = {.meshed = false},
            .make = make<rstp::Bridge>,
            .pipeline = &pipeline};
}

} // namespace meshtree::protocols
