// From Born probabilities to pattern probabilities, by one small matrix a party: each detector
// keeps its efficiency's share, and the rest is "lost". Every result is a sum of positive terms.
#pragma once

#include "rhobar/model/apparatus.hpp"

namespace rhobar {

class Detection {
 public:
  Detection(const Model& model, const Apparatus& apparatus)
      : records_loss_(model.records_loss),
        relative_(apparatus.relative()),
        groups_(apparatus.groups()),
        settings_(model.settings()),
        efficiencies_(settings_, model.detectors(), 1),
        efficiency_slopes_(settings_, model.detectors()) {
    if (groups_ == 0 && records_loss_) efficiencies_ = LaneTable(model.known_efficiencies, 1);
    Index before = 1, after = model.outcomes(), first_detector = 0, widest = 0;
    for (const Party& party : model.parties) {
      after /= party.outcomes;
      stages_.push_back({party.outcomes, party.detectors, first_detector, before, after,
                         records_loss_ && party.outcomes == 2 && party.detectors == 2});
      before *= party.detectors + records_loss_;
      widest = std::max(widest, before * after);
      results_.emplace_back(settings_, before * after);
      for (Index i = relative_; i < party.detectors; ++i) unknown_.push_back(first_detector + i);
      first_detector += party.detectors;
    }
    for (LaneTable& scratch : scratch_) scratch = LaneTable(1, widest);
  }

  // Whether patterns differ from outcomes at all.
  bool acts() const { return records_loss_ || groups_ > 0; }

  const LaneTable& patterns() const { return results_.back(); }
  double efficiency(Index setting, Index detector) const {
    return efficiencies_.entry(setting, detector);
  }

  void set_efficiencies(const Vector& apparatus) {
    for (Index k = 0; groups_ > 0 && k < std::ssize(unknown_); ++k) {
      const double* values = apparatus.data() + k * groups_;
      if (groups_ == 1) set_efficiency(k, values[0]);
      for (Index first = 0; groups_ > 1 && first < groups_; first += kLanes) {
        auto lanes = efficiencies_(first / kLanes, unknown_[k]);
        if (first + kLanes <= groups_ && !relative_) {
          lanes = lanes_at(values + first);
        } else {
          for (Index i = first; i < std::min(first + kLanes, groups_); ++i)
            lanes[i - first] = natural(values[i]);
        }
      }
    }
  }

  void set_efficiency(Index entry, double value) {
    const Index detector = unknown_[entry / groups_];
    value = natural(value);
    if (groups_ > 1) return void(efficiencies_.entry(entry % groups_, detector) = value);
    for (Index block = 0; block * kLanes < settings_; ++block)
      efficiencies_(block, detector).setConstant(value);
  }

  void apply(const LaneTable& outcomes, Index block) {
    const double* in = outcomes.block(block);
    for (Index k = 0; k < std::ssize(stages_); ++k) {
      double* out = results_[k].block(block);
      if (stages_[k].is_lossy_qubit) {
        apply_to_qubit(stages_[k], block, in, out);
      } else {
        apply(stages_[k], efficiencies_.block(block), in, out);
      }
      in = out;
    }
  }

  void pull_back(const LaneTable& outcomes, const LaneTable& pattern_slopes, Index block,
                 LaneTable& outcome_slopes) {
    const double* out_slope = pattern_slopes.block(block);
    for (Index k = std::ssize(stages_) - 1; k >= 0; --k) {
      const double* in = k == 0 ? outcomes.block(block) : results_[k - 1].block(block);
      double* in_slope = k == 0 ? outcome_slopes.block(block) : scratch_[k % 2].data();
      if (stages_[k].is_lossy_qubit) {
        pull_back_qubit(stages_[k], block, in, out_slope, in_slope);
      } else {
        pull_back(stages_[k], block, in, out_slope, in_slope);
      }
      out_slope = in_slope;
    }
  }

  // After every block is pulled back. Padding has zero slope.
  void write_gradient(Vector& gradient) const {
    for (Index k = 0; groups_ > 0 && k < std::ssize(unknown_); ++k) {
      const Index detector = unknown_[k];
      if (groups_ == 1) {
        Lanes sum = Lanes::Zero();
        for (Index block = 0; block * kLanes < settings_; ++block) {
          sum += efficiency_slopes_(block, detector);
        }
        gradient[k] = sum.sum() * (relative_ ? efficiency(0, detector) : 1);
        continue;
      }
      for (Index first = 0; first < groups_; first += kLanes) {
        Lanes slopes = efficiency_slopes_(first / kLanes, detector);
        if (relative_) slopes *= efficiencies_(first / kLanes, detector);
        store_first(slopes, groups_ - first, &gradient[k * groups_ + first]);
      }
    }
  }

 private:
  // Acts on the middle axis of a before × outcomes × after array of registers.
  struct Stage {
    Index outcomes, detectors, first_detector, before, after;
    bool is_lossy_qubit;  // The common case, which has unrolled loops of its own.
  };

  double natural(double value) const { return relative_ ? std::exp(value) : value; }

  void apply(const Stage& stage, const double* efficiencies, const double* in, double* out) const {
    const Index step = stage.after * kLanes;
    efficiencies += stage.first_detector * kLanes;
    for (Index outer = 0; outer < stage.before; ++outer) {
      for (Index inner = 0; inner < step; inner += kLanes) {
        Lanes lost = Lanes::Zero();
        for (Index i = 0; i < stage.detectors; ++i) {
          const Lanes efficiency = lanes_at(efficiencies + i * kLanes);
          const Lanes arriving = lanes_at(in + i * step + inner);
          lanes_at(out + i * step + inner) = efficiency * arriving;
          lost += (1 - efficiency) * arriving;
        }
        for (Index i = stage.detectors; i < stage.outcomes; ++i) {
          lost += lanes_at(in + i * step + inner);
        }
        if (records_loss_) lanes_at(out + stage.detectors * step + inner) = lost;
      }
      in += stage.outcomes * step;
      out += (stage.detectors + records_loss_) * step;
    }
  }

  void pull_back(const Stage& stage, Index block, const double* in, const double* out_slope,
                 double* in_slope) {
    const Index step = stage.after * kLanes;
    for (Index i = 0; i < stage.outcomes; ++i) {
      const bool watched = i < stage.detectors;
      Lanes efficiency = Lanes::Zero(), sum = Lanes::Zero();
      if (watched) efficiency = efficiencies_(block, stage.first_detector + i);
      for (Index outer = 0; outer < stage.before; ++outer) {
        const Index source = (outer * stage.outcomes + i) * step;
        const double* results = out_slope + outer * (stage.detectors + records_loss_) * step;
        for (Index inner = 0; inner < step; inner += kLanes) {
          Lanes lost = Lanes::Zero(), kept = Lanes::Zero();
          if (records_loss_) lost = lanes_at(results + stage.detectors * step + inner);
          if (watched) kept = lanes_at(results + i * step + inner);
          lanes_at(in_slope + source + inner) = efficiency * kept + (1 - efficiency) * lost;
          sum += (kept - lost) * lanes_at(in + source + inner);
        }
      }
      if (watched) efficiency_slopes_(block, stage.first_detector + i) = sum;
    }
  }

  void apply_to_qubit(Stage stage, Index block, const double* in, double* out) const {
    const Index step = stage.after * kLanes;
    const Lanes first = efficiencies_(block, stage.first_detector);
    const Lanes second = efficiencies_(block, stage.first_detector + 1);
    for (Index outer = 0; outer < stage.before; ++outer, in += 2 * step, out += 3 * step) {
      for (Index at = 0; at < step; at += kLanes) {
        const Lanes zero = lanes_at(in + at), one = lanes_at(in + step + at);
        lanes_at(out + at) = first * zero;
        lanes_at(out + step + at) = second * one;
        lanes_at(out + 2 * step + at) = (1 - first) * zero + (1 - second) * one;
      }
    }
  }

  void pull_back_qubit(Stage stage, Index block, const double* in, const double* out_slope,
                       double* in_slope) {
    const Index step = stage.after * kLanes;
    const Lanes first = efficiencies_(block, stage.first_detector);
    const Lanes second = efficiencies_(block, stage.first_detector + 1);
    Lanes first_sum = Lanes::Zero(), second_sum = Lanes::Zero();
    for (Index outer = 0; outer < stage.before; ++outer, out_slope += 3 * step) {
      for (Index at = 0, source = 2 * outer * step; at < step; at += kLanes, source += kLanes) {
        const Lanes lost = lanes_at(out_slope + 2 * step + at);
        const Lanes zero = lanes_at(out_slope + at) - lost;
        const Lanes one = lanes_at(out_slope + step + at) - lost;
        first_sum += zero * lanes_at(in + source);
        second_sum += one * lanes_at(in + source + step);
        lanes_at(in_slope + source) = first * zero + lost;
        lanes_at(in_slope + source + step) = second * one + lost;
      }
    }
    efficiency_slopes_(block, stage.first_detector) = first_sum;
    efficiency_slopes_(block, stage.first_detector + 1) = second_sum;
  }

  bool records_loss_, relative_;
  Index groups_, settings_;
  std::vector<Stage> stages_;
  std::vector<Index> unknown_;  // The detectors that have a parameter.
  LaneTable efficiencies_, efficiency_slopes_;
  std::vector<LaneTable> results_;
  LaneTable scratch_[2];
};

}  // namespace rhobar
