#include "pipelines/vlans.hpp"

#include "features/tagging.hpp"

namespace meshtree::dataplane {
namespace {

/// What on_entering() and then on_leaving() come to, or `refuse` where they might refuse.
Tagging on_crossing(const PortVlans& in, const PortVlans& out, std::uint32_t its_form) {
    const std::uint16_t vlan = form::vlan(its_form);
    if ((its_form & form::tagged) == 0) {
        return vlan != 0 && out.tagged[vlan] ? Tagging::add : Tagging::refuse;
    }
    if (vlan == 0 || vlan == in.native || !form::has_type(its_form, ethertype_customer_tag)) [[unlikely]] {
        return in.configured() || out.configured() ? Tagging::refuse : Tagging::keep;
    }
    if (!in.tagged[vlan]) {
        return Tagging::refuse;
    }
    if (vlan == out.native) {
        return Tagging::strip;
    }
    return out.tagged[vlan] ? Tagging::keep : Tagging::refuse;
}

bool retag_in_place(rte_mbuf* frame, Tagging change, std::uint16_t vlan, std::uint32_t longest) {
    if (change == Tagging::strip && writable(frame) && !has_inner_tag(first_segment(frame))) {
        strip_tag(frame);
        return true;
    }
    if (change == Tagging::add && writable(frame) && rte_pktmbuf_headroom(frame) >= tag_size &&
        frame->pkt_len + tag_size <= longest) {
        insert_tag(frame, vlan);
        return true;
    }
    return false;
}

} // namespace

[[gnu::flatten]] void detail::apply_vlans(Frames& burst, PerFrame<Exit>& exits, const CompiledView& view,
                                          std::uint32_t longest) {
    const std::size_t size = burst.size;
    // The per-frame path would tag these, and pad them as the tag came off.
    std::uint32_t any_to_pad = 0;
    for (const std::uint32_t length : burst.lengths) {
        any_to_pad |= ones_if(needs_padding(length));
    }
    for (std::size_t i = 0; any_to_pad != 0 && i < size; ++i) {
        if (needs_padding(burst.lengths[i]) && (burst.forms[i] & form::tagged) == 0) {
            exits[i] = no_exit;
        }
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < size; ++i) {
        const Exit exit = exits[i];
        const std::uint32_t its_form = burst.forms[i];
        if (static_cast<std::uint16_t>(its_form) == view.untagged_forms[exit] || exit == no_exit) {
            continue;
        }
        const Tagging change =
            on_crossing(*view.vlans[index(ingress::port(burst.ingress[i]))], *view.vlans[exit], its_form);
        if (change == Tagging::keep) {
            continue;
        }
        if (rte_mbuf* frame = burst.frames[i]; retag_in_place(frame, change, form::vlan(its_form), longest)) {
            burst.lengths[i] = frame->pkt_len;
        } else {
            exits[i] = no_exit;
        }
    }
}

} // namespace meshtree::dataplane
