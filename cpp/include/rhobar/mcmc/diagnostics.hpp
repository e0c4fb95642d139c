// Rank-normalised split R-hat, bulk and tail effective sample sizes, and the Monte Carlo error.
#pragma once

#include <algorithm>
#include <numeric>
#include <unsupported/Eigen/SpecialFunctions>

#include "rhobar/mcmc/autocorrelation.hpp"
#include "rhobar/mcmc/samples.hpp"
#include "rhobar/mcmc/team.hpp"

namespace rhobar {

inline constexpr Index kFewestDraws = 4;

// Diagnoses one quantity after another, all of the same shape, reusing its buffers.
class Diagnoser {
 public:
  Diagnoser(Index chains, Index draws)
      : draws_(draws), halves_(draws / 2, 2 * chains), places_(chains * draws, -1) {
    const Index half = draws / 2;
    for (Index chain = 0; chain < chains; ++chain) {
      for (Index i = 0; i < half; ++i) {
        places_[chain * draws + i] = 2 * chain * half + i;
        places_[(chain + 1) * draws - half + i] = (2 * chain + 1) * half + i;
      }
    }
    // Blom's scores, at whole and half ranks: ties share the mean of their ranks.
    const Index count = halves_.size();
    if (draws < kFewestDraws) return;
    scores_ =
        ((Eigen::ArrayXd::LinSpaced(2 * count - 1, 1, count) - 0.375) / (count + 0.25)).ndtri();
  }

  // `values` runs chain by chain.
  RHOBAR_HOT Diagnostics operator()(const Vector& values) {
    if (draws_ < kFewestDraws || !std::isfinite(values.sum())) return {};
    const double lowest = values.minCoeff(), span = values.maxCoeff() - lowest;
    if (!(span > 1e-290 && span < kInfinity)) return {.mcse = span < 1 ? 0 : kNaN};
    sort(values, lowest, span);
    Diagnostics result;
    result.ess_tail = std::min(tail_size(values, 0.05), tail_size(values, 0.95));
    split(values, [](double value) { return value; });
    const double variance =
        (values.array() - sum_of(values.data(), values.size()) / values.size()).square().sum() /
        (values.size() - 1);
    result.mcse = std::sqrt(variance / SplitSeries(halves_).effective_size());

    if (draws_ % 2 == 1) std::erase_if(sorted_, [](const Item& item) { return item.place < 0; });
    write_scores(sorted_);
    SplitSeries bulk(halves_);
    result.rhat = bulk.rhat();
    result.ess_bulk = bulk.effective_size();
    write_scores(fold());
    result.rhat = std::max(result.rhat, SplitSeries(halves_).rhat());
    return result;
  }

 private:
  struct Item {
    double value;
    Index place;  // In `halves_`; negative for the middle draw of an odd chain.
    bool operator<(const Item& other) const { return value < other.value; }
  };

  // Posterior draws spread evenly enough for buckets to beat a comparison sort several times.
  RHOBAR_HOT void sort(const Vector& values, double lowest, double span) {
    const Index buckets = 4 * values.size();
    keys_ = ((values.array() - lowest) * ((buckets - 1) / span)).cast<int>();
    ends_.assign(buckets + 1, 0);
    for (Index i = 0; i < values.size(); ++i) ++ends_[keys_[i] + 1];
    const int fullest = *std::max_element(ends_.begin(), ends_.end());
    std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
    sorted_.resize(values.size());
    for (Index i = 0; i < values.size(); ++i) sorted_[ends_[keys_[i]]++] = {values[i], places_[i]};
    if (fullest > 64) return std::sort(sorted_.begin(), sorted_.end());
    for (Index i = 1; i < values.size(); ++i) {
      for (Index j = i; j > 0 && sorted_[j] < sorted_[j - 1]; --j) {
        std::swap(sorted_[j], sorted_[j - 1]);
      }
    }
  }

  template <class Map>
  void split(const Vector& values, Map map) {
    const Index half = halves_.rows();
    for (Index column = 0; column < halves_.cols(); ++column) {
      const Index start = column / 2 * draws_ + column % 2 * (draws_ - half);
      for (Index i = 0; i < half; ++i) halves_(i, column) = map(values[start + i]);
    }
  }

  double tail_size(const Vector& values, double probability) {
    const double edge = sorted_[static_cast<Index>(probability * (values.size() - 1))].value;
    split(values, [edge](double value) { return value <= edge ? 1.0 : 0.0; });
    const double size = SplitSeries(halves_).effective_size();
    return std::isnan(size) ? halves_.size() : size;
  }

  void write_scores(const std::vector<Item>& items) {
    for (Index first = 0, last = 0; first < std::ssize(items); first = last) {
      while (last < std::ssize(items) && items[last].value == items[first].value) ++last;
      for (Index i = first; i < last; ++i) halves_(items[i].place) = scores_[first + last - 1];
    }
  }

  // Sorted by distance from the median, by merging outwards from it.
  const std::vector<Item>& fold() {
    const Index count = std::ssize(sorted_);
    Index below = count / 2 - 1, above = count / 2;
    const double median = 0.5 * (sorted_[below].value + sorted_[above].value);
    folded_.resize(count);
    for (Item& item : folded_) {
      const double down = below >= 0 ? median - sorted_[below].value : kInfinity;
      const double up = above < count ? sorted_[above].value - median : kInfinity;
      const Index goes_down = down < up;
      item = {std::min(down, up), sorted_[above + goes_down * (below - above)].place};
      below -= goes_down;
      above += 1 - goes_down;
    }
    return folded_;
  }

  Index draws_;
  Matrix halves_;
  std::vector<Index> places_;
  Eigen::ArrayXd scores_;
  Eigen::ArrayXi keys_;
  std::vector<int> ends_;
  std::vector<Item> sorted_, folded_;
};

// Diagnoses each column. Every chain points to `draws` rows of `width` numbers.
inline std::vector<Diagnostics> diagnose(const std::vector<const double*>& chains, Index draws,
                                         Index width, const Team& team) {
  constexpr Index kColumnsAtOnce = 8;  // One cache line of each row.
  std::vector<Diagnostics> results(width);
  const Diagnoser prototype(std::ssize(chains), draws);
  team.share(width, [&](Index first, Index last) {
    Diagnoser diagnoser = prototype;
    std::vector<Vector> columns(std::min(kColumnsAtOnce, last - first),
                                Vector(std::ssize(chains) * draws));
    for (; first < last; first += kColumnsAtOnce) {
      const Index count = std::min(kColumnsAtOnce, last - first);
      for (Index chain = 0; chain < std::ssize(chains); ++chain) {
        for (Index i = 0; i < draws; ++i) {
          const double* row = chains[chain] + i * width + first;
          for (Index k = 0; k < count; ++k) columns[k][chain * draws + i] = row[k];
        }
      }
      for (Index k = 0; k < count && !team.monitor().cancelled(); ++k) {
        results[first + k] = diagnoser(columns[k]);
      }
    }
  });
  return results;
}

// One NaN makes the worst a NaN, which passes no threshold.
inline Diagnostics worst_of(const std::vector<Diagnostics>& all) {
  Diagnostics worst{0, kInfinity, kInfinity, 0};
  for (const Diagnostics& one : all) {
    if (std::isnan(one.rhat + one.ess_bulk + one.ess_tail)) return {};
    worst = {std::max(worst.rhat, one.rhat), std::min(worst.ess_bulk, one.ess_bulk),
             std::min(worst.ess_tail, one.ess_tail), std::max(worst.mcse, one.mcse)};
  }
  return worst;
}

}  // namespace rhobar
