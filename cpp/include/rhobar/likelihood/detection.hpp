// From Born probabilities to pattern probabilities, by one small matrix per party: each detector
// keeps its efficiency's share, and the rest is "lost". Every result is a sum of positive terms.
#pragma once

#include "rhobar/model/model.hpp"
#include "rhobar/numeric/lane_table.hpp"

namespace rhobar {

class Detection {
 public:
  explicit Detection(const Model& model) : records_loss_(model.records_loss) {
    Index before = 1, after = model.outcomes(), first_detector = 0, widest = 0;
    for (const Party& party : model.detected()) {
      inputs_.emplace_back(model.settings(), before * after);
      after /= party.outcomes;
      steps_.push_back({party.outcomes, party.detectors, first_detector, before, after,
                        records_loss_ && party.outcomes == 2 && party.detectors == 2});
      before *= party.detectors + records_loss_;
      widest = std::max(widest, before * after);
      first_detector += party.detectors;
    }
    for (LaneTable& scratch : scratch_) scratch = LaneTable(1, widest);
  }

  // Where the Born probabilities go.
  LaneTable& outcomes() { return inputs_.front(); }

  void apply(const LaneTable& efficiencies, Index block, LaneTable& patterns) {
    for (Index k = 0; k < std::ssize(steps_); ++k) {
      const double* own = efficiencies.block(block) + steps_[k].first_detector * kLanes;
      double* out = (k + 1 < std::ssize(steps_) ? inputs_[k + 1] : patterns).block(block);
      if (steps_[k].is_lossy_qubit) {
        apply_to_qubit(steps_[k], own, inputs_[k].block(block), out);
      } else {
        apply(steps_[k], own, inputs_[k].block(block), out);
      }
    }
  }

  // Writes `outcome_slopes`, and adds to `efficiency_slopes`.
  void pull_back(const LaneTable& efficiencies, const LaneTable& pattern_slopes, Index block,
                 LaneTable& outcome_slopes, LaneTable& efficiency_slopes) {
    const double* out_slope = pattern_slopes.block(block);
    for (Index k = std::ssize(steps_) - 1; k >= 0; --k) {
      const Index first = steps_[k].first_detector * kLanes;
      const Detectors own{efficiencies.block(block) + first,
                          efficiency_slopes.block(block) + first};
      double* in_slope = k == 0 ? outcome_slopes.block(block) : scratch_[k % 2].data();
      if (steps_[k].is_lossy_qubit) {
        pull_back_qubit(steps_[k], own, inputs_[k].block(block), out_slope, in_slope);
      } else {
        pull_back(steps_[k], own, inputs_[k].block(block), out_slope, in_slope);
      }
      out_slope = in_slope;
    }
  }

 private:
  // Acts on the middle axis of a before × outcomes × after array of registers.
  struct Step {
    Index outcomes, detectors, first_detector, before, after;
    bool is_lossy_qubit;  // The common case, which has unrolled loops of its own.
  };

  // One party's, for one block.
  struct Detectors {
    const double* efficiencies;
    double* slopes;
  };

  void apply(const Step& step, const double* efficiencies, const double* in, double* out) const {
    const Index stride = step.after * kLanes;
    for (Index outer = 0; outer < step.before; ++outer) {
      for (Index inner = 0; inner < stride; inner += kLanes) {
        Lanes lost = 0;
        for (Index i = 0; i < step.detectors; ++i) {
          const Lanes efficiency = lanes_at(efficiencies + i * kLanes);
          const Lanes arriving = lanes_at(in + i * stride + inner);
          lanes_at(out + i * stride + inner) = efficiency * arriving;
          lost += (1 - efficiency) * arriving;
        }
        for (Index i = step.detectors; i < step.outcomes; ++i) {
          lost += lanes_at(in + i * stride + inner);
        }
        if (records_loss_) lanes_at(out + step.detectors * stride + inner) = lost;
      }
      in += step.outcomes * stride;
      out += (step.detectors + records_loss_) * stride;
    }
  }

  void pull_back(const Step& step, Detectors own, const double* in, const double* out_slope,
                 double* in_slope) {
    const Index stride = step.after * kLanes;
    for (Index i = 0; i < step.outcomes; ++i) {
      const bool watched = i < step.detectors;
      Lanes efficiency = 0, sum = 0;
      if (watched) efficiency = lanes_at(own.efficiencies + i * kLanes);
      for (Index outer = 0; outer < step.before; ++outer) {
        const Index source = (outer * step.outcomes + i) * stride;
        const double* results = out_slope + outer * (step.detectors + records_loss_) * stride;
        for (Index inner = 0; inner < stride; inner += kLanes) {
          Lanes lost = 0, kept = 0;
          if (records_loss_) lost = lanes_at(results + step.detectors * stride + inner);
          if (watched) kept = lanes_at(results + i * stride + inner);
          lanes_at(in_slope + source + inner) = efficiency * kept + (1 - efficiency) * lost;
          sum += (kept - lost) * lanes_at(in + source + inner);
        }
      }
      if (watched) lanes_at(own.slopes + i * kLanes) += sum;
    }
  }

  void apply_to_qubit(Step step, const double* efficiencies, const double* in, double* out) const {
    const Index stride = step.after * kLanes;
    const Lanes first = lanes_at(efficiencies), second = lanes_at(efficiencies + kLanes);
    for (Index outer = 0; outer < step.before; ++outer, in += 2 * stride, out += 3 * stride) {
      for (Index at = 0; at < stride; at += kLanes) {
        const Lanes zero = lanes_at(in + at), one = lanes_at(in + stride + at);
        lanes_at(out + at) = first * zero;
        lanes_at(out + stride + at) = second * one;
        lanes_at(out + 2 * stride + at) = (1 - first) * zero + (1 - second) * one;
      }
    }
  }

  void pull_back_qubit(Step step, Detectors own, const double* in, const double* out_slope,
                       double* in_slope) {
    const Index stride = step.after * kLanes;
    const Lanes first = lanes_at(own.efficiencies), second = lanes_at(own.efficiencies + kLanes);
    Lanes first_sum = 0, second_sum = 0;
    for (Index outer = 0; outer < step.before; ++outer, out_slope += 3 * stride) {
      for (Index at = 0, source = 2 * outer * stride; at < stride; at += kLanes, source += kLanes) {
        const Lanes lost = lanes_at(out_slope + 2 * stride + at);
        const Lanes zero = lanes_at(out_slope + at) - lost;
        const Lanes one = lanes_at(out_slope + stride + at) - lost;
        first_sum += zero * lanes_at(in + source);
        second_sum += one * lanes_at(in + source + stride);
        lanes_at(in_slope + source) = first * zero + lost;
        lanes_at(in_slope + source + stride) = second * one + lost;
      }
    }
    lanes_at(own.slopes) += first_sum;
    lanes_at(own.slopes + kLanes) += second_sum;
  }

  bool records_loss_;
  std::vector<Step> steps_;
  std::vector<LaneTable> inputs_;  // Of each step.
  LaneTable scratch_[2];
};

}  // namespace rhobar
