// The unknowns other than ρ, as one vector, with their priors. In order:
//   efficiencies  detector by detector, one for each group of settings
//   signals       log of the counts that the source is expected to give, a setting or in all
//   darks         log of each background's mean count in the dark run
//   scatter       logit of the relative excess noise
// Absolute efficiencies lie in [0, 1]. Coincidences alone fix only ratios, which are held as the
// logarithm of each detector against its party's first. Every other entry is unbounded.
#pragma once

#include <cmath>

#include "rhobar/model/model.hpp"

namespace rhobar {

inline double logistic(double x) { return 1 / (1 + std::exp(-x)); }

class Apparatus {
 public:
  explicit Apparatus(const Model& model)
      : groups_(model.efficiencies == Efficiencies::kKnown    ? 0
                : model.efficiencies == Efficiencies::kShared ? 1
                                                              : model.settings()),
        relative_(!model.records_loss && model.calibration_mean.size() == 0),
        flat_pair_prior_(model.flat_pair_prior),
        calibration_mean_(model.calibration_mean),
        calibration_deviation_(model.calibration_deviation),
        dark_counts_(model.dark.counts) {
    for (const Party& party : model.parties) detectors_.push_back(party.detectors);
    first_signal_ = groups_ * (model.detectors() - (relative_ ? std::ssize(detectors_) : 0));
    if (model.rate_integrates_out()) {
      first_dark_ = first_signal_;
    } else {
      totals_ = model.counts.rowwise().sum();
      if (model.constant_source) totals_ = Vector::Constant(1, model.counts.sum());
      first_dark_ = first_signal_ + totals_.size();
    }
    scatter_ = first_dark_ + dark_counts_.size();
    size_ = scatter_ + model.excess_noise;
    // Centred well below shot noise, so that clean data keep their error bars, and wide, so that
    // a misfit of any size can win.
    const double typical_count = model.counts.sum() / (model.weights.array() > 0).count();
    scatter_centre_ = std::log(0.1 / std::sqrt(1 + typical_count));
  }

  Index size() const { return size_; }
  Index groups() const { return groups_; }
  bool relative() const { return relative_; }
  Index bounded() const { return relative_ ? 0 : first_signal_; }  // The leading entries in [0, 1].
  Index first_signal() const { return first_signal_; }
  Index first_dark() const { return first_dark_; }
  Index scatter() const { return scatter_; }

  Vector first_guess() const {
    Vector values = Vector::Constant(size_, scatter_centre_);
    values.head(first_signal_).setConstant(relative_ ? 0 : 0.5);
    for (Index k = 0; groups_ > 0 && k < calibration_mean_.size(); ++k) {
      values.segment(k * groups_, groups_)
          .setConstant(std::clamp(calibration_mean_[k], 1e-6, 0.99));
    }
    values.segment(first_signal_, totals_.size()) = (totals_.array() + 1).log();
    values.segment(first_dark_, dark_counts_.size()) = (dark_counts_.array() + 0.5).log();
    return values;
  }

  // The likelihood of the calibration and of the dark run. Adds to `gradient`, if given.
  double log_side_measurements(const Vector& values, Vector* gradient) const {
    double sum = 0;
    for (Index i = 0; i < groups_ * calibration_mean_.size(); ++i) {
      const double deviation = calibration_deviation_[i / groups_];
      const double pull = (values[i] - calibration_mean_[i / groups_]) / deviation;
      sum -= 0.5 * pull * pull;
      if (gradient) (*gradient)[i] -= pull / deviation;
    }
    for (Index i = first_dark_; i < scatter_; ++i) {
      const double count = dark_counts_[i - first_dark_], mean = std::exp(values[i]);
      sum += count - mean + (count > 0 ? count * std::log(mean / count) : 0);
      if (gradient) (*gradient)[i] += count - mean;
    }
    return sum;
  }

  // Absolute efficiencies are uniform. Adds to `gradient`, if given.
  double log_prior(const Vector& values, Vector* gradient) const {
    double sum = relative_ && groups_ > 0 ? log_ratio_prior(values, gradient) : 0;
    const auto add = [&](Index i, double value, double slope) {
      sum += value;
      if (gradient) (*gradient)[i] += slope;
    };
    for (Index i = first_signal_; i < first_dark_; ++i) {
      // A background can explain every count, which makes 1/rate improper at zero. So the
      // scale-invariant prior levels off below one expected count.
      if (flat_pair_prior_) {
        add(i, values[i], 1);
      } else {
        const double share = logistic(values[i]);
        add(i, std::log(share), 1 - share);
      }
    }
    for (Index i = first_dark_; i < scatter_; ++i) add(i, 0.5 * values[i], 0.5);  // Jeffreys.
    if (size_ > scatter_) {
      constexpr double kWidth = 2;
      const double pull = (values[scatter_] - scatter_centre_) / kWidth;
      add(scatter_, -0.5 * pull * pull, -pull / kWidth);
    }
    return sum;
  }

 private:
  // Each party's efficiencies, as shares of their sum, are uniform on the simplex.
  double log_ratio_prior(const Vector& values, Vector* gradient) const {
    double sum = 0;
    Index first = 0;
    for (Index detectors : detectors_) {
      const Index last = first + (detectors - 1) * groups_;
      for (Index group = 0; group < groups_; ++group) {
        double total = 1;
        for (Index i = first + group; i < last; i += groups_) total += std::exp(values[i]);
        sum -= detectors * std::log(total);
        for (Index i = first + group; i < last; i += groups_) {
          sum += values[i];
          if (gradient) (*gradient)[i] += 1 - detectors * std::exp(values[i]) / total;
        }
      }
      first = last;
    }
    return sum;
  }

  Index groups_;
  bool relative_, flat_pair_prior_;
  Vector calibration_mean_, calibration_deviation_, dark_counts_, totals_;
  std::vector<Index> detectors_;
  Index first_signal_, first_dark_, scatter_, size_;
  double scatter_centre_;
};

}  // namespace rhobar
