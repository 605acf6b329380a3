// The forwarding view under RCU. Publishing never waits: an old view is kept until every worker has passed a
// quiescent state, and freed by a later call.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>

#include <rte_rcu_qsbr.h>

#include "fdb/compiled_view.hpp"
#include "runtime/pages.hpp"

namespace meshtree::dataplane {

class PublishedView {
public:
    /// A worker's side. It starts offline.
    class Reader {
    public:
        Reader(const PublishedView& source, unsigned id) : source_{source}, qsbr_{source.qsbr()}, id_{id} {}

        /// Valid until the next quiescent() or offline().
        const CompiledView& get() const { return *source_.current_.load(std::memory_order_acquire); }
        void quiescent() { rte_rcu_qsbr_quiescent(qsbr_, id_); }
        void online() { rte_rcu_qsbr_thread_online(qsbr_, id_); }
        void offline() { rte_rcu_qsbr_thread_offline(qsbr_, id_); }

    private:
        const PublishedView& source_;
        rte_rcu_qsbr* qsbr_;
        unsigned id_;
    };

    using Compiler = std::function<std::unique_ptr<const CompiledView>(const ForwardingView&)>;

    /// Starts with every port blocked. Readers have the ids from 0 up.
    PublishedView(unsigned readers, int node,
                  Compiler compile = std::make_unique<CompiledView, const ForwardingView&>);

    void publish(const ForwardingView& view);
    /// Frees the views that no reader can hold any more, and returns how many remain.
    std::size_t reclaim();
    /// Returns once every reader has been quiescent or offline. For any thread that may wait.
    void synchronize() const;
    const ForwardingView& latest() const { return *latest_; }

private:
    struct Retired {
        std::uint64_t token;
        std::unique_ptr<const CompiledView> view;
    };

    rte_rcu_qsbr* qsbr() const { return qsbr_.as<rte_rcu_qsbr>(); }

    Pages qsbr_;
    Compiler compile_;
    std::unique_ptr<const CompiledView> latest_ = compile_(ForwardingView{});
    std::deque<Retired> retired_;
    alignas(cache_line) std::atomic<const CompiledView*> current_{latest_.get()};
};

} // namespace meshtree::dataplane
