// Each instruction set's primitives against what they are defined to do.
#include <algorithm>
#include <random>

#include "each_simd.hpp"
#include "fdb/bucket.hpp"
#include "runtime/vector.hpp"

namespace meshtree::dataplane::test::vector_test {
namespace {

class Primitives : public SimdTest {
protected:
    static constexpr int trials = 3000;

    /// One of few, so that halves and words often agree, and with both top bits among them.
    std::uint64_t any_word() { return random() & 0x8000'0001'8001'0001; }

    void fill_lines() {
        for (Bucket& bucket : buckets) {
            std::ranges::generate(bucket.slots, [&] { return any_word(); });
        }
        std::ranges::generate(lines, [&] { return buckets.at(random() % buckets.size()).slots.data(); });
    }

    std::size_t lanes() const {
        return with_vector(simd(), []<typename Vector>(Vector) { return Vector::lanes; });
    }

    std::mt19937_64 random{1};
    std::array<Bucket, 20> buckets;
    PerFrame<const Word*> lines{};
};

TEST_P(Primitives, Matches) {
    for (int trial = 0; trial < trials; ++trial) {
        fill_lines();
        const std::uint64_t mask = trial % 2 == 0 ? entry::tag_mask : ~std::uint64_t{0};
        const std::uint64_t wanted = any_word() & mask;
        unsigned expected = 0;
        for (unsigned at = 0; at < Bucket::size; ++at) {
            expected |= (lines[0][at] & mask) == wanted ? 1U << at : 0;
        }
        ASSERT_EQ(with_vector(simd(), [&](auto vector) { return vector.matches(lines[0], mask, wanted); }),
                  expected);
    }
}

TEST_P(Primitives, FindHalves) {
    for (int trial = 0; trial < trials; ++trial) {
        fill_lines();
        PerFrame<std::uint32_t> uppers{};
        PerFrame<std::uint32_t> lowers{};
        std::ranges::generate(uppers, [&] { return any_word() >> 32; });
        const std::size_t words = trial % 2 == 0 ? 2 : Bucket::size;
        with_vector(simd(), [&](auto vector) {
            words == 2 ? vector.find_halves_in_two(lines.data(), uppers.data(), lowers.data())
                       : vector.find_halves(lines.data(), uppers.data(), lowers.data());
        });
        for (std::size_t lane = 0; lane < lanes(); ++lane) {
            std::uint32_t expected = 0;
            for (const std::uint64_t word : std::span{lines[lane], words}) {
                expected = word >> 32 == uppers[lane] ? std::max<std::uint32_t>(expected, word) : expected;
            }
            ASSERT_EQ(lowers[lane], expected) << lane;
        }
    }
}

TEST_P(Primitives, FindValues) {
    for (int trial = 0; trial < trials; ++trial) {
        fill_lines();
        for (Bucket& bucket : buckets) {
            for (unsigned at = 0; at < Bucket::size; at += 2) {
                bucket.slots.at(at) = bucket[at] ^ at << 4; // No key is there twice.
            }
        }
        PerFrame<std::uint64_t> keys{};
        PerFrame<std::uint16_t> values{};
        for (std::size_t lane = 0; lane < 8; ++lane) {
            keys[lane] = lines[lane][random() % Bucket::size];
        }
        const std::uint64_t mask = trial % 2 == 0 ? 0xffff : 0x1'ffff;
        with_vector(simd(),
                    [&](auto vector) { vector.find_values(lines.data(), keys.data(), mask, values.data()); });
        for (std::size_t lane = 0; lane < 8; ++lane) {
            std::uint64_t expected = 0;
            for (unsigned at = 0; at < Bucket::size; at += 2) {
                expected = lines[lane][at] == keys[lane] ? lines[lane][at + 1] & mask : expected;
            }
            ASSERT_EQ(values[lane], std::min<std::uint64_t>(expected, 0xffff)) << lane;
        }
    }
}

TEST_P(Primitives, Signs) {
    for (int trial = 0; trial < trials; ++trial) {
        PerFrame<std::uint32_t> values{};
        const unsigned expected = random() % (1U << lanes());
        for (std::size_t lane = 0; lane < lanes(); ++lane) {
            values[lane] = (expected >> lane & 1) << 31 | random() >> 33;
        }
        ASSERT_EQ(with_vector(simd(), [&](auto vector) { return vector.signs(values.data()); }), expected);
    }
}

TEST_P(Primitives, EqualAndListed) {
    for (int trial = 0; trial < trials; ++trial) {
        std::array<std::uint16_t, 128> table{};
        for (std::size_t at = 0; at < table.size(); ++at) {
            table.at(at) = at | (random() & 0x8080);
        }
        PerFrame<std::uint8_t> bytes{};
        PerFrame<std::uint16_t> values{};
        const auto wanted = static_cast<std::uint8_t>(random());
        FrameMask equal = 0;
        FrameMask listed = 0;
        for (std::size_t i = 0; i < burst_size; ++i) {
            bytes[i] = wanted ^ (random() & 0x81);
            values[i] = random() & 0x80ff;
            equal |= static_cast<FrameMask>(bytes[i] == wanted) << i;
            listed |= static_cast<FrameMask>(table.at(values[i] % 128) == values[i]) << i;
        }
        const std::size_t size = 1 + random() % burst_size;
        ASSERT_EQ(with_vector(simd(), [&](auto vector) { return vector.equal(bytes, wanted); }), equal);
        ASSERT_EQ(with_vector(simd(), [&](auto vector) { return vector.listed(values, size, table); }) &
                      every_frame(size),
                  listed & every_frame(size));
    }
}

TEST_P(Primitives, Compress) {
    for (int trial = 0; trial < trials; ++trial) {
        fill_lines();
        PerFrame<std::uint32_t> lengths{};
        std::ranges::generate(lengths, [&] { return random() % 70'000; });
        const std::size_t size = 1 + random() % burst_size;
        const FrameMask chosen = random() & every_frame(size);
        std::vector<const Word*> expected;
        std::uint32_t sum = 0;
        for (std::size_t i = 0; i < size; ++i) {
            if ((chosen >> i & 1) != 0) {
                expected.push_back(lines[i]);
                sum += lengths[i];
            }
        }
        std::vector<const Word*> out(expected.size() + 8);
        ASSERT_EQ(with_vector(
                      simd(),
                      [&](auto vector) { return vector.compress(chosen, size, lines, lengths, out.data()); }),
                  sum);
        out.resize(expected.size());
        ASSERT_EQ(out, expected);
    }
}

INSTANTIATE_TEST_SUITE_P(EachInstructionSet, Primitives, each_simd(false), simd_test_name);

} // namespace
} // namespace meshtree::dataplane::test::vector_test
