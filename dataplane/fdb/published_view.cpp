#include "fdb/published_view.hpp"

#include <algorithm>
#include <thread>
#include <utility>

namespace meshtree::dataplane {

PublishedView::PublishedView(unsigned readers, int node, Compiler compile)
    : qsbr_{rte_rcu_qsbr_get_memsize(readers), node, Pages::Kind::lazy}, in_use_(readers),
      compile_{std::move(compile)} {
    rte_rcu_qsbr_init(qsbr(), readers);
    for (unsigned id = 0; id < readers; ++id) {
        rte_rcu_qsbr_thread_register(qsbr(), id);
    }
}

void PublishedView::publish(const ForwardingView& view) {
    auto old = std::exchange(latest_, compile_(view));
    // Sequentially consistent, so that it is visible before any frame that tells a neighbour of it.
    current_.store(latest_.get());
    retired_.push_back({rte_rcu_qsbr_start(qsbr()), std::move(old)});
    reclaim();
}

void PublishedView::synchronize() const {
    for (const std::uint64_t token = rte_rcu_qsbr_start(qsbr());
         rte_rcu_qsbr_check(qsbr(), token, false) != 1;) {
        std::this_thread::sleep_for(std::chrono::microseconds{200});
    }
}

std::size_t PublishedView::reclaim() {
    while (!retired_.empty() && rte_rcu_qsbr_check(qsbr(), retired_.front().token, false) == 1) {
        retired_.pop_front();
    }
    if (retired_.size() > most_retired) {
        std::erase_if(retired_, [this](const Retired& old) {
            return std::ranges::none_of(
                in_use_, [&](const InUse& reader) { return reader.view.load() == old.view.get(); });
        });
    }
    return retired_.size();
}

} // namespace meshtree::dataplane
