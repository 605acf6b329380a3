#include "pipelines/kinds.hpp"

#include <array>
#include <stdexcept>
#include <string>

#include "pipelines/amstp/pipeline.hpp"
#include "pipelines/fastpath/pipeline.hpp"
#include "pipelines/mtp/pipeline.hpp"

namespace meshtree::dataplane {
namespace {

template <typename Kind>
std::unique_ptr<Forwarding> make(const Forwarding::Settings& settings) {
    return std::make_unique<Kind>(settings);
}

constexpr std::array kinds{
    PipelineKind{"mtp", {}, make<MtpForwarding>},
    // A learning bridge is an MTP switch with no mesh ports.
    PipelineKind{"rstp", {.listens = Listens::to_bpdus}, make<MtpForwarding>},
    PipelineKind{"amstp", {.encapsulation = outer_header_size, .control_data = true}, make<AmstpForwarding>},
    PipelineKind{"fastpath", {.control_data = true}, make<FastpathForwarding>},
};

} // namespace

const PipelineKind& pipeline_kind(std::string_view protocol) {
    std::string names;
    for (const PipelineKind& kind : kinds) {
        if (kind.protocol == protocol) {
            return kind;
        }
        names.append(names.empty() ? "" : ", ").append(kind.protocol);
    }
    throw std::runtime_error{
        fmt::format("there is no pipeline for protocol '{}'; use one of {}", protocol, names)};
}

} // namespace meshtree::dataplane
