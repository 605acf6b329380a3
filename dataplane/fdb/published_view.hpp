// The forwarding view under RCU. Publishing never waits: an old view is kept until every worker has passed a
// quiescent state, and freed by a later call.
//
// A worker that stalls in the middle of a round would keep every later view alive too. So each also says
// which one it is using, as with a hazard pointer, and when too many views wait, all the others are freed.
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
    /// No more than this many old views are kept, or one for each reader if that is more.
    static constexpr std::size_t most_retired = 8;

    /// A worker's side. It starts offline.
    class Reader {
    public:
        Reader(const PublishedView& source, unsigned id)
            : source_{source}, qsbr_{source.qsbr()}, in_use_{source.in_use_[id].view}, id_{id} {}

        /// Valid until the next get(), quiescent() or offline().
        const CompiledView& get() {
            const CompiledView* view = source_.current_.load(std::memory_order_acquire);
            while (view != in_use_.load(std::memory_order_relaxed)) [[unlikely]] {
                in_use_.store(view);
                view = source_.current_.load(); // If it is still current, the writer will see that store.
            }
            return *view;
        }
        void quiescent() { rte_rcu_qsbr_quiescent(qsbr_, id_); }
        void online() { rte_rcu_qsbr_thread_online(qsbr_, id_); }
        void offline() { rte_rcu_qsbr_thread_offline(qsbr_, id_); }

    private:
        const PublishedView& source_;
        rte_rcu_qsbr* qsbr_;
        std::atomic<const CompiledView*>& in_use_;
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

    struct alignas(cache_line) InUse {
        mutable std::atomic<const CompiledView*> view{nullptr};
    };

    rte_rcu_qsbr* qsbr() const { return qsbr_.as<rte_rcu_qsbr>(); }

    Pages qsbr_;
    std::vector<InUse> in_use_; ///< By reader.
    Compiler compile_;
    std::unique_ptr<const CompiledView> latest_ = compile_(ForwardingView{});
    std::deque<Retired> retired_;
    alignas(cache_line) std::atomic<const CompiledView*> current_{latest_.get()};
};

} // namespace meshtree::dataplane
