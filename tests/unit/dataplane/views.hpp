// A view of six ports for each pipeline. Hosts are at the first three, and switches at the rest.
#pragma once

#include "meshtree/fastpath/view.hpp"
#include "pipelines/amstp/pipeline.hpp"
#include "pipelines/fastpath/pipeline.hpp"
#include "pipelines/mtp/pipeline.hpp"
#include "support.hpp"

namespace meshtree::dataplane::test {

inline constexpr PortId mesh3{3}, mesh4{4}, mesh5{5};

inline ForwardingView common_view() {
    ForwardingView view = view_with_hosts(PortSet::first(3));
    view.mesh_ports = {mesh3, mesh4, mesh5};
    view.tree_ports = {mesh3, mesh4};
    view.flood_tagging = {abridge(0), {mesh3, mesh5}, {mesh5}};
    view.routes.insert(view.routes.end(), {{}, {{mesh3}, {mesh5}}, {{mesh4, mesh5}, {}}});
    return view;
}

inline ForwardingView view_for(const MtpForwarding& /*kind*/) {
    return common_view();
}

inline ForwardingView view_for(const AmstpForwarding& /*kind*/) {
    auto trees = std::make_shared<AmstpView>();
    trees->address = HostKey{abridge(0)};
    trees->resolves = true;
    trees->roots = std::make_shared<InstanceRoots>(
        std::vector{HostKey{abridge(0)}, HostKey{abridge(1)}, HostKey{abridge(2)}});
    trees->branches.set(0, {mesh3, mesh4});
    trees->branches.set(1, {mesh4, mesh5});
    ForwardingView view = common_view();
    view.routes.back().next = {mesh4};
    view.extension = trees;
    return view;
}

inline ForwardingView view_for(const FastpathForwarding& /*kind*/) {
    auto ways = std::make_shared<fastpath::View>();
    ways->bridge = abridge(0);
    ways->up_ports = {mesh3};
    ways->down_ports = {mesh4, mesh5};
    ways->lock_time = std::chrono::seconds{60};
    ways->races = true;
    ways->trees = {{abridge(0), std::nullopt, {mesh3, mesh5}}, {abridge(1), mesh3, {mesh4}}};
    ForwardingView view = common_view();
    view.extension = ways;
    return view;
}

} // namespace meshtree::dataplane::test
