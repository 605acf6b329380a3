// MTP frames to and from bytes: a Hello, and a full VUM.
#include "mtp/codec.hpp"

#include "hosts.hpp"

namespace meshtree::bench {
namespace {

using namespace mtp;

constexpr std::size_t claims = (segment_capacity - vum_overhead) / claim_size;
constexpr Mac sender{0x0200'0000'0001};
const Hello hello{
    .bridge = {.mac = sender}, .port = 1, .cost = 1, .session = 1, .interval = std::chrono::milliseconds{10}};

Message full_vum() {
    Vum vum{sender};
    for (std::uint32_t host = 0; host < claims; ++host) {
        vum.claims.push_back({nth_host(host), 1});
    }
    return vum;
}

Bytes vum_frame(const Message& vum) {
    Bytes messages;
    append(messages, vum);
    return encode(sender, {1, 1, Stream::hosts, 1, 0}, messages);
}

void decoding(benchmark::State& state, const Bytes& frame) {
    for ([[maybe_unused]] auto _ : state) {
        if (std::holds_alternative<Defect>(decode(frame))) {
            return state.SkipWithError("the frame was refused");
        }
    }
}
BENCHMARK_CAPTURE(decoding, hello, encode(sender, hello));
BENCHMARK_CAPTURE(decoding, vum, vum_frame(full_vum()));

void encoding_hello(benchmark::State& state) {
    for ([[maybe_unused]] auto _ : state) {
        benchmark::DoNotOptimize(encode(sender, hello));
    }
}
BENCHMARK(encoding_hello);

void encoding_vum(benchmark::State& state) {
    const Message vum = full_vum();
    for ([[maybe_unused]] auto _ : state) {
        benchmark::DoNotOptimize(vum_frame(vum));
    }
    report_each(state, claims);
}
BENCHMARK(encoding_vum);

} // namespace
} // namespace meshtree::bench
