// Where the processor does not state the frequency of its time stamp counter, EAL measures it across a sleep
// of 100 ms, which would be half of a restart. It divides by the time that really passed and rounds to 10
// MHz, so a tenth of that sleep gives the same result.
#pragma once

namespace meshtree::dataplane {

/// Shortens that sleep, on this thread, for as long as it lives.
class QuickTscCalibration {
public:
    QuickTscCalibration();
    QuickTscCalibration(const QuickTscCalibration&) = delete;
    QuickTscCalibration& operator=(const QuickTscCalibration&) = delete;
    ~QuickTscCalibration();
};

} // namespace meshtree::dataplane
