// A pipeline that looks a burst up in the HostTable. It may gather a few frames from each of several queues
// into one burst, but never waits for more than the end of the round. When the table is too large for the
// cache, it holds each burst back while its buckets are fetched, and forwards it once the next has been
// received.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "pipelines/burst.hpp"
#include "worker/pipeline.hpp"

namespace meshtree::dataplane {

/// `Kind` is Burst, or one with more facts. Unless it `Gathers`, a burst has one part.
template <typename Kind, bool Gathers>
class TablePipeline : public Pipeline {
public:
    TablePipeline(const Parts& parts, PuntFilter punt_filter, const HostTable& hosts)
        : Pipeline{parts, punt_filter}, hosts_{hosts} {}

    std::span<rte_mbuf*> room() final {
        return std::span{fresh_->frames}.subspan(fresh_->size, fresh_->size == 0 ? burst_size : least_room);
    }

    void take(RxQueue& rxq, std::size_t size, const Snapshot& snapshot) final {
        fresh_->append(rxq, size, snapshot.view);
        const std::uint32_t bytes = read(*fresh_);
        count_received(rxq.id, size, bytes);
        // Super-frames do not wait, as each holds many buffers.
        if (!Gathers || fresh_->size + least_room > burst_size || bytes > size * standard_frame_size) {
            start(snapshot);
        }
    }

    void end_round(const Snapshot& snapshot) final {
        if (fresh_->size > 0) {
            start(snapshot);
        }
    }

    bool drain(const Snapshot& snapshot) final {
        const bool holding = fresh_->size + held_->size > 0;
        end_round(snapshot);
        if (held_->size > 0) {
            finish(*held_, snapshot, nullptr);
        }
        return holding;
    }

    bool is_unknown(HostKey host) const final { return hosts_.find(host) == Location::unknown; }

protected:
    /// Reads the headers of the burst's last part, and returns its bytes.
    virtual std::uint32_t read(Kind& burst) = 0;
    /// If hosts are to be looked up, it finds their homes and returns true.
    virtual bool aim(Kind& burst, const Snapshot& snapshot) = 0;
    /// The view may be newer than the one that the burst was read by. It may spread calls of
    /// `next->prefetch()` over its work.
    virtual void forward(Kind& burst, const Snapshot& snapshot, Kind* next) = 0;

    /// A step of AVX-512 is wasted on a few frames.
    Simd simd_for(const Kind& burst) const {
        return burst.size <= 8 ? std::min(parts_.simd, Simd::avx2) : parts_.simd;
    }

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
    void start(const Snapshot& snapshot) {
        Kind& burst = *fresh_;
        const bool far = aim(burst, snapshot) && hosts_.outgrows_cache();
        burst.prefetched = far ? 0 : burst.size;
        if (held_->size > 0) {
            burst.prefetch();
            finish(*held_, snapshot, &burst);
        }
        burst.prefetch(burst_size);
        // After a large burst another is usually waiting, and the buckets can arrive while that is received.
        if (far && burst.size >= least_room) {
            std::swap(fresh_, held_);
        } else {
            finish(burst, snapshot, nullptr);
        }
    }

    void finish(Kind& burst, const Snapshot& snapshot, Kind* next) {
        burst.check_ports(snapshot.view);
        forward(burst, snapshot, next);
        burst.clear();
        if (next != nullptr) {
            next->prefetch();
        }
        parts_.egress.make_room(snapshot.view);
    }

    std::array<Kind, 2> bursts_;
    Kind* fresh_ = &bursts_.front();
    Kind* held_ = &bursts_.back(); ///< Empty, unless its buckets are on their way from memory.
};

} // namespace meshtree::dataplane
