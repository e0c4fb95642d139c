// From pattern probabilities to the log-likelihood of the counts.
// The saturated log-likelihood is taken away inside each logarithm, so that 10¹² counts keep
// their precision.
#pragma once

#include <memory>

#include "rhobar/model/apparatus.hpp"
#include "rhobar/model/excess_noise.hpp"
#include "rhobar/numeric/elementary.hpp"

namespace rhobar {

// A half-open range of blocks of settings.
struct Blocks {
  Index first, last;
};

class Counting {
 public:
  Counting(const Model& model, const Apparatus& apparatus)
      : data_(std::make_shared<const Data>(model)),
        settings_(model.settings()),
        first_signal_(apparatus.first_signal()),
        first_dark_(apparatus.first_dark()),
        scatter_(apparatus.scatter()),
        constant_source_(model.constant_source),
        integrated_(model.rate_integrates_out()),
        excess_noise_(model.excess_noise),
        pair_power_(model.flat_pair_prior),
        detected_(settings_, 1),
        signal_(settings_, 1),
        signal_slope_(settings_, 1) {
    if (!integrated_) background_ = data_->background;
  }

  void set_apparatus(const Vector& apparatus) {
    if (integrated_) return;
    for (Index setting = 0; setting < settings_; ++setting) {
      signal_.entry(setting, 0) =
          std::exp(apparatus[first_signal_ + (constant_source_ ? 0 : setting)]);
    }
    dark_ = apparatus.segment(first_dark_, scatter_ - first_dark_).array().exp();
    for (Index k = 0; k < dark_.size(); ++k) {
      const Index pattern = data_->dark_patterns[k];
      for (Index block = 0; block * kLanes < settings_; ++block) {
        background_(block, pattern) =
            data_->background(block, pattern) + dark_[k] * data_->dark_exposure(block, k);
      }
    }
    if (excess_noise_) {
      relative_scatter_ = logistic(apparatus[scatter_]);
      shape_ = 1 / (relative_scatter_ * relative_scatter_);
    }
  }

  // With a constant source, or with slopes, `blocks` must be all of them.
  template <bool kSlopes>
  double evaluate(const LaneTable& patterns, Blocks blocks, LaneTable& slopes, Vector& gradient) {
    sum_detected(patterns, blocks);
    const double value = integrated_ ? without_rate<kSlopes>(patterns, blocks, slopes)
                                     : with_rate<kSlopes>(patterns, blocks, slopes, gradient);
    if (pair_power_ == 0) return value;
    if (constant_source_) return value - std::log(detected_.entry(0, 0));
    Lanes sum = Lanes::Zero();
    for (Index block = blocks.first; block < blocks.last; ++block)
      sum += log_of_positive(detected_(block, 0));
    return value - sum.sum();
  }

  // Only where the rate is a parameter.
  double background(Index setting, Index pattern) const {
    return background_.entry(setting, pattern);
  }

 private:
  // Rounding can leave a probability just below zero.
  static constexpr double kSmallest = 1e-100;

  struct Data {
    LaneTable counts, weights, background, dark_exposure;
    LaneTable totals;      // The counts that share a setting's rate.
    LaneTable unweighted;  // 1 for padding and for settings that record nothing.
    LaneTable saturation;  // What makes the logarithm's argument 1 in a perfect fit.
    std::vector<Index> dark_patterns;
    Index recorded;  // The patterns from here on are recorded in no setting.

    explicit Data(const Model& model)
        : counts(model.counts),
          weights(model.weights),
          dark_exposure(model.dark.exposure),
          dark_patterns(model.dark.patterns) {
      Vector sums = model.counts.rowwise().sum();
      if (model.constant_source) sums.setConstant(model.counts.sum());
      totals = LaneTable(Matrix(sums));
      unweighted =
          LaneTable(Matrix((model.weights.rowwise().sum().array() == 0).cast<double>()), 1);
      Matrix scale = model.counts.cwiseInverse();
      if (model.rate_integrates_out()) {
        scale.array() *= (sums.asDiagonal() * model.weights).array();
      } else {
        background = model.background.size() > 0 ? LaneTable(model.background)
                                                 : LaneTable(model.settings(), model.patterns());
      }
      saturation = LaneTable(Matrix((model.counts.array() > 0).select(scale, 1)), 1);
      recorded = model.patterns();
      if (model.records_loss && model.weights.col(recorded - 1).sum() == 0) --recorded;
    }
  };

  void sum_detected(const LaneTable& patterns, Blocks blocks) {
    const Data& data = *data_;
    for (Index block = blocks.first; block < blocks.last; ++block) {
      Lanes sum = Lanes::Zero();
      const double *weights = data.weights.block(block), *probabilities = patterns.block(block);
      for (Index at = 0, end = data.recorded * kLanes; at < end; at += kLanes) {
        sum += lanes_at(weights + at) * lanes_at(probabilities + at);
      }
      if (!constant_source_) sum = (sum + data.unweighted(block, 0)).max(kSmallest);
      detected_(block, 0) = sum;
    }
    if (constant_source_) share_sum(detected_);
  }

  static void share_sum(LaneTable& table) {
    Eigen::Map<Vector> values(table.data(), table.size());
    values.setConstant(values.sum());
  }

  // Σ c log q − K log Σ q: the rate is integrated out.
  template <bool kSlopes>
  double without_rate(const LaneTable& patterns, Blocks blocks, LaneTable& slopes) const {
    const Data& data = *data_;
    Lanes sum = Lanes::Zero();
    for (Index block = blocks.first; block < blocks.last; ++block) {
      const Lanes inverse = detected_(block, 0).inverse();
      const Lanes pull = (data.totals(block, 0) + pair_power_) * inverse;
      const double *counts = data.counts.block(block), *weights = data.weights.block(block);
      const double *saturation = data.saturation.block(block), *given = patterns.block(block);
      double* slope = slopes.block(block);
      for (Index at = 0, end = data.recorded * kLanes; at < end; at += kLanes) {
        const Lanes probability = lanes_at(given + at).max(kSmallest),
                    count = lanes_at(counts + at);
        const Logarithm ratio(probability * (lanes_at(saturation + at) * inverse));
        const Lanes both = (ratio.divisor() * probability).inverse();
        sum += count * ratio.value(both * probability);
        if constexpr (kSlopes) {
          lanes_at(slope + at) = count * ratio.divisor() * both - pull * lanes_at(weights + at);
        }
      }
    }
    return sum.sum();
  }

  // Poisson or negative binomial counts about signal × weight × q / Σ weight × q + background.
  template <bool kSlopes>
  RHOBAR_HOT double with_rate(const LaneTable& patterns, Blocks blocks, LaneTable& slopes,
                              Vector& gradient) {
    const Data& data = *data_;
    Lanes sum = Lanes::Zero(), shape_slope = Lanes::Zero();
    for (Index block = blocks.first; block < blocks.last; ++block) {
      const Lanes rate = signal_(block, 0) / detected_(block, 0);
      Lanes signal_slope = Lanes::Zero();
      for (Index j = 0; j < data.recorded; ++j) {
        const Lanes count = data.counts(block, j);
        const Lanes signal = rate * data.weights(block, j) * patterns(block, j);
        const Lanes mean = (signal + background_(block, j)).max(kSmallest);
        Lanes penalty = mean - count, penalty_slope = Lanes::Ones();
        if (excess_noise_) {
          const Lanes log_ratio = ((mean - count) / (shape_ + count)).log1p();
          penalty = (shape_ + count) * log_ratio;
          penalty_slope = (shape_ + count) / (shape_ + mean);
          shape_slope += (mean - count) / (shape_ + mean) - log_ratio;
        }
        sum += count * log_of_positive(mean * data.saturation(block, j)) - penalty;
        if constexpr (kSlopes) {
          slopes(block, j) = count / mean - penalty_slope;
          signal_slope += slopes(block, j) * signal;
        }
      }
      signal_slope_(block, 0) = signal_slope;
    }
    ValueAndSlope total{sum.sum(), shape_slope.sum()};
    if (excess_noise_) add_saturated_excess(blocks, total);
    if constexpr (kSlopes) finish_slopes(blocks, total.slope, slopes, gradient);
    return total.value;
  }

  void add_saturated_excess(Blocks blocks, ValueAndSlope& total) const {
    const ValueAndSlope at_shape = stirling_remainder(shape_);
    for (const double* count = data_->counts.block(blocks.first);
         count != data_->counts.block(blocks.last); ++count) {
      const ValueAndSlope term = saturated_excess(*count, shape_, at_shape);
      total.value += term.value;
      total.slope += term.slope;
    }
  }

  // Turns slopes in the means into slopes in the probabilities and the apparatus.
  void finish_slopes(Blocks blocks, double shape_slope, LaneTable& slopes, Vector& gradient) {
    const Data& data = *data_;
    if (constant_source_) share_sum(signal_slope_);
    for (Index i = first_signal_; i < first_dark_; ++i) {
      gradient[i] = signal_slope_.entry(i - first_signal_, 0);
    }
    for (Index k = 0; k < dark_.size(); ++k) {
      Lanes sum = Lanes::Zero();
      for (Index block = blocks.first; block < blocks.last; ++block) {
        sum += slopes(block, data.dark_patterns[k]) * data.dark_exposure(block, k);
      }
      gradient[first_dark_ + k] = dark_[k] * sum.sum();
    }
    if (excess_noise_) gradient[scatter_] = -2 * shape_ * (1 - relative_scatter_) * shape_slope;
    for (Index block = blocks.first; block < blocks.last; ++block) {
      const Lanes inverse = detected_(block, 0).inverse();
      const Lanes pull = signal_slope_(block, 0) + pair_power_;
      for (Index j = 0; j < data.recorded; ++j) {
        slopes(block, j) =
            (signal_(block, 0) * slopes(block, j) - pull) * inverse * data.weights(block, j);
      }
    }
  }

  std::shared_ptr<const Data> data_;  // Chains share it.
  Index settings_, first_signal_, first_dark_, scatter_;
  bool constant_source_, integrated_, excess_noise_;
  double pair_power_;  // The flat prior on the pair number divides once more by Σ q.
  LaneTable detected_, signal_, signal_slope_, background_;
  Vector dark_;
  double relative_scatter_ = 0, shape_ = 0;
};

}  // namespace rhobar
