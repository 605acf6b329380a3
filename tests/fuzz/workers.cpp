// The targets for hosts' frames in mbufs: a real worker, with ports' policies before and after its pipeline.
//
// AddressSanitizer cannot see a read past a frame's end, as the buffer goes on. So each input is run twice,
// with other bytes behind the frames and other vector instructions, and both runs must send the same.
#include <array>

#include "../unit/dataplane/rig.hpp"
#include "../unit/dataplane/views.hpp"
#include "features/tagging.hpp"
#include "target.hpp"

namespace meshtree::fuzz {
namespace {

using namespace dataplane;
using test::host;

constexpr PortId access{0}, trunk{1}, plain{2}, p3{3}, p4{4};
constexpr std::uint16_t native_vlan = 5;
constexpr std::uint16_t tagged_vlan = 7;

/// It takes far longer to make a pool than to run an input.
struct LastingPool {
    static const test::TestPool& get() {
        static const auto* const pool = new test::TestPool;
        return *pool;
    }
};

void check_vlans(PortId port, ByteView frame) {
    Reader in{frame};
    in.take(tag_offset);
    const std::uint16_t type = in.u16();
    const bool untagged = type != ethertype_customer_tag && type != ethertype_service_tag;
    const bool allowed = type == ethertype_customer_tag && (in.u16() & 0xfff) == tagged_vlan;
    require(port != access || untagged, "no tag leaves by an access port");
    require(port != trunk || untagged || allowed, "no other VLAN leaves by a trunk");
}

template <typename Kind>
class Run {
public:
    using Output = std::vector<std::vector<Bytes>>;

    Run(Simd simd, PuntFilter punt_filter, std::uint8_t filling)
        : rig_{simd, punt_filter}, filling_{filling} {}

    /// The first byte says whether ports have policies. A step is a byte of flags with the port, one for the
    /// length of the first segment, and a frame with its length in two.
    Output operator()(ByteView input) {
        Reader in{input};
        const bool policed = in.u8() % 2 == 1;
        set_up(policed);
        std::size_t frames = 0;
        for (; !in.at_end(); ++frames) {
            const unsigned flags = in.u8();
            const std::size_t first_segment = in.u8();
            arrive(flags % 8 % rig_.ports.size(), in.take(in.u16()), first_segment,
                   (flags & shared_flag) != 0);
            if ((flags & ends_burst_flag) != 0) {
                rig_.run();
            }
        }
        rig_.run();

        Output output;
        for (const PortId port : PortSet::first(rig_.ports.size())) {
            for (const Bytes& frame : output.emplace_back(rig_.ports[index(port)].take_sent())) {
                require(frame.size() >= ethernet_header_size, "no runt is sent");
                check_vlans(policed ? port : plain, frame);
            }
            require(output.back().size() <= frames, "a frame leaves once by a port");
            output.push_back(rig_.take_data_frames(index(port)));
        }
        for (const auto& [frame, bytes] : shared_) {
            require(test::take_bytes(frame) == bytes, "a frame that another holds is not written to");
        }
        return output;
    }

private:
    static constexpr unsigned ends_burst_flag = 8;
    static constexpr unsigned shared_flag = 16;

    void set_up(bool policed) {
        if (policed) {
            rig_.policy_manager.set_policy(access, {.vlans = {.native = native_vlan}, .host_limit = 1000});
            PortPolicy policy{.vlans = {.native = native_vlan, .trunk = true},
                              .static_hosts = {HostKey{host(1), tagged_vlan}}};
            policy.vlans.tagged.set(native_vlan).set(tagged_vlan);
            rig_.policy_manager.set_policy(trunk, policy);
        }
        rig_.view.publish(test::view_for(rig_.forwarding));
        constexpr bool by_port = std::is_same_v<Kind, FastpathForwarding>;
        for (const std::uint16_t vlan : {std::uint16_t{0}, native_vlan, tagged_vlan}) {
            for (const PortId port : {access, trunk, plain, p3, p4}) {
                const Location location =
                    by_port || port < p3 ? local_location(port, 0) : remote_location(index(port) - 2);
                rig_.forwarding.apply(std::array{HostChange{HostKey{host(index(port)), vlan}, location}});
            }
        }
    }

    rte_mbuf* segment_of(ByteView bytes) const {
        rte_mbuf* segment = LastingPool::get().make({bytes.begin(), bytes.end()});
        rte_mbuf* last = rte_pktmbuf_lastseg(segment);
        std::memset(rte_pktmbuf_mtod_offset(last, void*, last->data_len), filling_,
                    rte_pktmbuf_tailroom(last));
        return segment;
    }

    /// No driver cuts a frame within its first 60 bytes.
    void arrive(std::size_t port, ByteView bytes, std::size_t first_segment, bool shared) {
        const bool chained = first_segment >= min_frame_size && first_segment < bytes.size();
        rte_mbuf* frame = segment_of(chained ? bytes.first(first_segment) : bytes);
        if (chained) {
            rte_pktmbuf_chain(frame, segment_of(bytes.subspan(first_segment)));
        }
        if (shared) {
            rte_pktmbuf_refcnt_update(frame, 1);
            shared_.emplace_back(frame, Bytes{bytes.begin(), bytes.end()});
        }
        rig_.ports[port].arriving.push_back(frame);
    }

    test::BasicRig<Kind, LastingPool> rig_;
    std::uint8_t filling_;
    std::vector<std::pair<rte_mbuf*, Bytes>> shared_;
};

template <typename Kind, PuntFilter Hears = PuntFilter::mesh>
void worker(ByteView input) {
    const rte_mempool* pool = LastingPool::get().get();
    const auto narrow = Run<Kind>{available_simd().front(), Hears, 0x00}(input);
    const auto wide = Run<Kind>{available_simd().back(), Hears, 0x81}(input);
    require(narrow == wide, "what is sent depends on the frames alone");
    require(rte_mempool_in_use_count(pool) == 0, "every mbuf comes back");
}

} // namespace

std::span<const Target> targets() {
    static constexpr std::array all{
        Target{"mtp-worker", worker<MtpForwarding>},
        Target{"rstp-worker", worker<MtpForwarding, PuntFilter::bpdus>},
        Target{"amstp-worker", worker<AmstpForwarding>},
        Target{"fastpath-worker", worker<FastpathForwarding>},
    };
    return all;
}

} // namespace meshtree::fuzz
