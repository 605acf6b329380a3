// A pipeline that looks a burst up in the HostTable. When the table is too large for the cache, it holds each
// burst back while its buckets are fetched, and forwards it once the next has been received.
#pragma once

#include <array>
#include <utility>

#include "features/flow_hash.hpp"
#include "pipelines/burst.hpp"
#include "worker/pipeline.hpp"

namespace meshtree::dataplane {

/// `Kind` is Burst, or one with more facts.
template <typename Kind>
class TablePipeline : public Pipeline {
public:
    TablePipeline(const Parts& parts, PuntFilter punt_filter, const HostTable& hosts)
        : Pipeline{parts, punt_filter}, hosts_{hosts} {}

    std::span<rte_mbuf*> room() final { return fresh_->frames; }

    void take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) final {
        Kind& burst = *fresh_;
        burst.rxq = &rxq;
        burst.size = size;
        parts_.stats[index(rxq.id)].rx_frames += size;
        const bool far = read(burst, snapshot) && hosts_.outgrows_cache();
        if (held_->size > 0) {
            finish(*held_, snapshot, &burst);
        } else if (far) {
            burst.prefetch();
        }
        // After a large burst another is usually waiting, and the buckets can arrive while that is received.
        if (far && size >= burst_size / 2) {
            std::swap(fresh_, held_);
        } else {
            finish(burst, snapshot, nullptr);
        }
    }

    bool drain(const Snapshot& snapshot) final {
        const bool holding = held_->size > 0;
        if (holding) {
            finish(*held_, snapshot, nullptr);
        }
        return holding;
    }

    bool is_unknown(HostKey host) const final { return hosts_.find(host) == Location::unknown; }

protected:
    /// Reads the headers and counts the bytes. If hosts are to be looked up, it aims and returns true.
    virtual bool read(Kind& burst, const Snapshot& snapshot) = 0;
    /// The view may be newer than the one that the burst was read by. The buckets of `next` are to be
    /// fetched.
    virtual void forward(Kind& burst, const Snapshot& snapshot, const Kind* next) = 0;

    /// For the per-frame path.
    struct Hooks {
        Location find(HostKey host) const { return pipeline.hosts_.find(host); }
        /// Makes the host young if the table has it at `heard`, and reports it if not.
        void learn(HostKey source, Location heard) const {
            if (const Location known = pipeline.hosts_.touch(source, heard); known != heard) {
                PuntQueue& punt = pipeline.parts_.punt;
                is_remote(heard) ? punt.remote_host(rxq, source, heard, known)
                                 : punt.host(rxq, source, known);
            }
        }
        bool admits_flood() const { return Pipeline::admits_flood(view, rxq.id); }
        std::uint32_t flow(const FrameContext& frame) const {
            return flow_hash(frame.start, pipeline.parts_.flow_seed);
        }

        TablePipeline& pipeline;
        RxQueue& rxq;
        const CompiledView& view;
    };

    const HostTable& hosts_;

private:
    void finish(Kind& burst, const Snapshot& snapshot, const Kind* next) {
        forward(burst, snapshot, next);
        burst.size = 0;
        parts_.egress.make_room(snapshot.view);
    }

    std::array<Kind, 2> bursts_;
    Kind* fresh_ = &bursts_.front();
    Kind* held_ = &bursts_.back(); ///< Empty, unless its buckets are on their way from memory.
};

} // namespace meshtree::dataplane
