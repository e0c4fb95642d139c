// From pattern probabilities to the log-likelihood of the counts.
// The saturated log-likelihood is taken away inside each logarithm, so that 10¹² counts keep
// their precision.
#pragma once

#include <memory>

#include "rhobar/apparatus/tables.hpp"
#include "rhobar/likelihood/noise.hpp"
#include "rhobar/model/model.hpp"

namespace rhobar {

class Counting {
 public:
  // How much of the means is unknown, beside the probabilities.
  enum class Means { kRateIntegratedOut, kPoisson, kScattered };

  Counting(const Model& model, Means means)
      : data_(std::make_shared<const Data>(model, means)),
        means_(means),
        constant_source_(model.constant_source),
        pair_power_(model.flat_pair_prior),
        detected_(model.settings(), 1) {}

  // With a constant source, or with slopes, `rows` must be all of them. Writes the slopes of the
  // patterns and of every later stage.
  template <bool kSlopes>
  double evaluate(Tables& tables, Rows rows) {
    const LaneTable& patterns = tables.finished(Stage::kPatterns);
    sum_detected(patterns, rows);
    const double value = means_ == Means::kRateIntegratedOut
                             ? without_rate<kSlopes>(patterns, rows, tables.slope(Stage::kPatterns))
                             : with_rate<kSlopes>(tables, rows);
    if (pair_power_ == 0) return value;
    if (constant_source_) return value - std::log(detected_.entry(0, 0));
    Lanes sum = 0;
    for (Index block = rows.first; block < rows.last; ++block) {
      sum += log_of_positive(detected_(block, 0));
    }
    return value - sum.sum();
  }

 private:
  struct Data {
    LaneTable counts, weights;
    LaneTable totals;      // The counts that share a setting's rate.
    LaneTable real;        // 0 for padding, and 1 for settings.
    LaneTable unweighted;  // 1 for padding and for settings that record nothing.
    LaneTable saturation;  // What makes the logarithm's argument 1 in a perfect fit.
    Index recorded;        // The patterns from here on are recorded in no setting.

    Data(const Model& model, Means means)
        : counts(model.counts),
          weights(model.weights),
          totals(model.settings(), 1),
          real(totals),
          unweighted(model.settings(), 1, 1),
          saturation(model.settings(), model.patterns(), 1),
          recorded(model.patterns() - model.records_loss) {
      const Vector sums = model.totals();
      for (Index setting = 0; setting < model.settings(); ++setting) {
        totals.entry(setting, 0) = sums[setting];
        real.entry(setting, 0) = 1;
        for (Index j = 0; j < counts.items(); ++j) {
          const double count = model.counts(setting, j), weight = model.weights(setting, j);
          if (weight > 0) unweighted.entry(setting, 0) = 0;
          if (weight > 0) recorded = std::max(recorded, j + 1);
          const double scale = means == Means::kRateIntegratedOut ? sums[setting] * weight : 1;
          if (count > 0) saturation.entry(setting, j) = 1 / count * scale;
        }
      }
    }
  };

  void sum_detected(const LaneTable& patterns, Rows rows) {
    const Data& data = *data_;
    for (Index block = rows.first; block < rows.last; ++block) {
      Lanes sum = 0;
      const double *weights = data.weights.block(block), *probabilities = patterns.block(block);
      for (Index at = 0, end = data.recorded * kLanes; at < end; at += kLanes) {
        sum += lanes_at(weights + at) * lanes_at(probabilities + at);
      }
      if (!constant_source_) sum = (sum + data.unweighted(block, 0)).max(kSmallestMean);
      detected_(block, 0) = sum;
    }
    if (constant_source_) std::fill_n(detected_.data(), detected_.size(), detected_.sum(0));
  }

  // Σ c log q − K log Σ q: the rate is integrated out.
  template <bool kSlopes>
  double without_rate(const LaneTable& patterns, Rows rows, LaneTable& slopes) const {
    const Data& data = *data_;
    Lanes sum = 0;
    for (Index block = rows.first; block < rows.last; ++block) {
      const Lanes inverse = 1 / detected_(block, 0);
      const Lanes pull = (data.totals(block, 0) + pair_power_) * inverse;
      const double *counts = data.counts.block(block), *weights = data.weights.block(block);
      const double *saturation = data.saturation.block(block), *given = patterns.block(block);
      double* slope = slopes.block(block);
      for (Index at = 0, end = data.recorded * kLanes; at < end; at += kLanes) {
        const Lanes probability = lanes_at(given + at).max(kSmallestMean),
                    count = lanes_at(counts + at);
        const Logarithm ratio(probability * (lanes_at(saturation + at) * inverse));
        const Lanes both = 1 / (ratio.divisor() * probability);
        sum += count * ratio.value(both * probability);
        if constexpr (kSlopes) {
          lanes_at(slope + at) = count * ratio.divisor() * both - pull * lanes_at(weights + at);
        }
      }
    }
    return sum.sum();
  }

  // The mean counts are signal × weight × q / Σ weight × q + background.
  template <bool kSlopes>
  RHOBAR_HOT double with_rate(Tables& tables, Rows rows) const {
    const Data& data = *data_;
    const LaneTable& patterns = tables.finished(Stage::kPatterns);
    const LaneTable& backgrounds = tables.finished(Stage::kBackground);
    const bool scattered = means_ == Means::kScattered;
    const double scatter = scattered ? tables.finished(Stage::kScatter).entry(0, 0) : 0;
    const Noise noise(scattered ? std::optional(scatter) : std::nullopt);
    Lanes sum = 0, shape_slope = 0;
    for (Index block = rows.first; block < rows.last; ++block) {
      const Lanes inverse = 1 / detected_(block, 0), real = data.real(block, 0);
      const Lanes rate = tables.finished(Stage::kSignal)(block, 0) * inverse;
      const double *counts = data.counts.block(block), *weights = data.weights.block(block);
      const double *saturation = data.saturation.block(block), *given = patterns.block(block);
      const double* background = backgrounds.block(block);
      double* mean_slope = tables.slope(Stage::kBackground).block(block);
      Lanes rate_slope = 0;
      for (Index at = 0, end = data.recorded * kLanes; at < end; at += kLanes) {
        const Lanes share = lanes_at(weights + at) * lanes_at(given + at);
        const Lanes mean = (rate * share + lanes_at(background + at)).max(kSmallestMean);
        const Noise::Terms terms = noise(lanes_at(counts + at), lanes_at(saturation + at), mean);
        sum += real * terms.value;
        if constexpr (kSlopes) {
          shape_slope += real * terms.by_shape;
          lanes_at(mean_slope + at) = real * terms.by_mean;
          rate_slope += terms.by_mean * share;
        }
      }
      if constexpr (kSlopes) tables.slope(Stage::kSignal)(block, 0) = rate_slope * inverse;
    }
    ValueAndSlope total{sum.sum(), shape_slope.sum()};
    if (scattered) {
      const auto [value, slope] = saturated_excess(data.counts.block(rows.first),
                                                   data.counts.block(rows.last), noise.shape());
      total = {total.value + value, total.slope + slope};
    }
    if constexpr (kSlopes) {
      if (scattered) {
        tables.slope(Stage::kScatter).entry(0, 0) = -2 * noise.shape() / scatter * total.slope;
      }
      write_pattern_slopes(tables);
    }
    return total.value;
  }

  // From the slopes in the means, which are those in the background, and in the signal.
  void write_pattern_slopes(Tables& tables) const {
    const LaneTable &signal = tables.finished(Stage::kSignal),
                    &by_signal = tables.slope(Stage::kSignal);
    const LaneTable& by_mean = tables.slope(Stage::kBackground);
    LaneTable& slopes = tables.slope(Stage::kPatterns);
    const double shared = dot(signal.data(), by_signal.data(), signal.size());
    for (Index block = 0; block < signal.rows().last; ++block) {
      const Lanes inverse = 1 / detected_(block, 0), own = signal(block, 0);
      const Lanes pull = (constant_source_ ? shared : own * by_signal(block, 0)) + pair_power_;
      for (Index j = 0; j < data_->recorded; ++j) {
        slopes(block, j) = (own * by_mean(block, j) - pull) * inverse * data_->weights(block, j);
      }
    }
  }

  std::shared_ptr<const Data> data_;  // Chains share it.
  Means means_;
  bool constant_source_;
  double pair_power_;  // The flat prior on the pair number divides once more by Σ q.
  LaneTable detected_;
};

}  // namespace rhobar
