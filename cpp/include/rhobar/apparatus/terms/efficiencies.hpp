// Unknown detector efficiencies, shared by all settings or free in each. Absolute ones are uniform
// on [0, 1]. Relative ones are held as the logarithm of each detector against its party's first.
#pragma once

#include <utility>

#include "rhobar/apparatus/reaches.hpp"
#include "rhobar/apparatus/term.hpp"
#include "rhobar/numeric/elementary.hpp"
#include "rhobar/numeric/planar.hpp"

namespace rhobar {

class UnknownEfficiencies final : public Term {
 public:
  static bool applies(const Model& model) { return model.efficiencies != Efficiencies::kKnown; }

  explicit UnknownEfficiencies(const Model& model)
      : groups_(model.efficiencies == Efficiencies::kShared ? 1 : model.settings()),
        relative_(model.has_relative_efficiencies()),
        calibration_mean_(model.calibration_mean),
        calibration_deviation_(model.calibration_deviation) {
    for (const Party& party : model.detected()) {
      for (Index i = relative_; i < party.detectors; ++i) unknown_.push_back(detectors_ + i);
      party_sizes_.push_back(party.detectors);
      detectors_ += party.detectors;
    }
  }

  Stage stage() const override { return Stage::kEfficiencies; }
  bool tells_repeats_apart() const override { return groups_ > 1; }

  std::vector<Block> blocks() const override {
    Vector start = Vector::Constant(std::ssize(unknown_) * groups_, relative_ ? 0 : 0.5);
    for (Index i = 0; i < calibration_mean_.size() * groups_; ++i) {
      start[i] = std::clamp(calibration_mean_[i / groups_], 1e-6, 0.99);
    }
    return {{relative_ ? "log_efficiency_ratios" : "efficiencies",
             {std::ssize(unknown_), groups_},
             relative_ ? Support::kReal : Support::kUnitInterval,
             start}};
  }

  RHOBAR_HOT void act(const Flow& flow) const override {
    double* table = flow.table.data();
    for_each_register(
        flow, [=](Index at, const Lanes& factor, Index) { lanes_at(table + at) *= factor; }, [] {});
  }

  RHOBAR_HOT void pull_back(const Flow& flow, LaneTable& slope, double* gradient) const override {
    // A relative efficiency is held as a logarithm.
    const double* scale = (relative_ ? flow.table : flow.before).data();
    double* by_entry = slope.data();
    const Index groups = groups_;
    Lanes sum = 0;
    const auto visit = [&](Index at, const Lanes& factor, Index setting) {
      const Lanes by_value = lanes_at(by_entry + at) * lanes_at(scale + at);
      lanes_at(by_entry + at) *= factor;
      if (groups == 1) return void(sum += by_value);
      const Index rest = groups - setting;
      (Lanes::load_first(rest, gradient + setting) + by_value)
          .store_first(rest, gradient + setting);
    };
    for_each_register(flow, visit, [&] {
      if (groups == 1) *gradient += std::exchange(sum, 0).sum();
      gradient += groups;
    });
  }

  // Each party's relative efficiencies, as shares of their sum, are uniform on the simplex.
  RHOBAR_HOT double log_prior(const double* values, double* gradient) const override {
    if (!relative_) return 0;
    double sum = 0;
    Index first = 0;
    for (const Index detectors : party_sizes_) {
      const Index last = first + (detectors - 1) * groups_;
      for (Index group = 0; group < groups_; ++group) {
        double total = 1;
        for (Index i = first + group; i < last; i += groups_) total += std::exp(values[i]);
        sum -= detectors * std::log(total);
        for (Index i = first + group; i < last; i += groups_) {
          sum += values[i];
          // With two detectors the exponential is known already.
          const double ratio = detectors == 2 ? total - 1 : std::exp(values[i]);
          gradient[i] += 1 - detectors * ratio / total;
        }
      }
      first = last;
    }
    return sum;
  }

  double log_side_measurement(const double* values, double* gradient) const override {
    double sum = 0;
    for (Index i = 0; i < calibration_mean_.size() * groups_; ++i) {
      sum += log_normal(values[i], calibration_mean_[i / groups_],
                        calibration_deviation_[i / groups_], gradient[i]);
    }
    return sum;
  }

  std::optional<Index> setting_of(Index entry) const override {
    return groups_ > 1 ? std::optional(entry % groups_) : std::nullopt;
  }

  // Unless it is calibrated, an efficiency trades with the probability of reaching its detector.
  std::vector<Reach> reaches(const Model& model) const override {
    std::vector<Reach> all;
    if (calibration_mean_.size() > 0 || model.inputs() > 0) return all;
    for (Index k = 0; k < std::ssize(model.parties); ++k) {
      for (Index i = relative_; i < party_sizes_[k]; ++i) {
        for (Index group = 0; group < groups_; ++group) {
          const Span settings = groups_ > 1 ? Span{group, 1} : Span{0, model.settings()};
          Reach& reach = all.emplace_back(groups_ > 1 ? emission_reach(model, group) : Reach{});
          reach.push_back({local_effect(model, k, i, settings), 1});
          if (relative_) reach.push_back({local_effect(model, k, 0, settings), -1});
        }
      }
    }
    return all;
  }

  std::vector<Output> outputs(const RowMatrix& draws) const override {
    RowMatrix values = RowMatrix::Zero(draws.rows(), groups_ * detectors_);
    for (Index draw = 0; draw < draws.rows(); ++draw) {
      const double* given = draws.data() + draw * draws.cols();
      for (const Index detector : unknown_) {
        for (Index group = 0; group < groups_; ++group) {
          values(draw, group * detectors_ + detector) = *given++;
        }
      }
    }
    if (relative_) divide_by_best(values);
    return {{"efficiencies",
             "Efficiencies",
             "",
             {{"group", groups_}, {"detector", detectors_}},
             std::move(values),
             relative_ ? "relative to each party's best detector" : ""}};
  }

 private:
  // Calls visit(place in the table, efficiencies, first setting) for each register of a detector,
  // and then finish(), for one detector after another.
  template <class Visit, class Finish>
  void for_each_register(const Flow& flow, Visit visit, Finish finish) const {
    const Index groups = groups_, stride = detectors_ * kLanes;
    const auto [first, last] = flow.rows;
    const bool relative = relative_;
    const double* values = flow.values;
    for (const Index detector : unknown_) {
      Index at = first * stride + detector * kLanes;
      if (groups == 1) {
        const Lanes shared = relative ? std::exp(*values) : *values;
        for (Index block = first; block < last; ++block, at += stride) visit(at, shared, 0);
      } else {
        for (Index setting = first * kLanes; setting < last * kLanes;
             setting += kLanes, at += stride) {
          const Lanes given = Lanes::load_first(groups - setting, values + setting);
          visit(at, relative ? bounded_exp(given) : given, setting);
        }
      }
      finish();
      values += groups;
    }
  }

  // From logarithms. The best is the same detector in every draw and group, so that an error bar
  // describes one ratio.
  void divide_by_best(RowMatrix& values) const {
    std::vector<double> sums(detectors_);
    for (Index i = 0; i < values.size(); ++i) sums[i % detectors_] += values.data()[i];
    Index first = 0;
    for (const Index count : party_sizes_) {
      const Index best = std::max_element(&sums[first], &sums[first] + count) - &sums[first];
      for (Index at = first; at < values.size(); at += detectors_) {
        double* party = values.data() + at;
        const double highest = party[best];
        for (Index i = 0; i < count; ++i) party[i] = std::exp(party[i] - highest);
      }
      first += count;
    }
  }

  Index groups_, detectors_ = 0;
  bool relative_;
  Vector calibration_mean_, calibration_deviation_;
  std::vector<Index> party_sizes_;
  std::vector<Index> unknown_;  // The detectors that have a parameter.
};

inline const bool kEfficienciesEnrolled = enrol_term<UnknownEfficiencies>();

}  // namespace rhobar
