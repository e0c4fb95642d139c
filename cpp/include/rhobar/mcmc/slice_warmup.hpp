// Learns the axes of whitened slice chains, and how often to visit each. It looks at all chains
// together, so that the gaps between them count as room to move in. They leave with one frozen
// tuning, and are independent from then on.
#pragma once

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/mcmc/metric.hpp"
#include "rhobar/mcmc/whitened_slice.hpp"

namespace rhobar {

// The axes are dense, and learning them takes about their square in evaluations.
inline constexpr Index kMostAxes = 160;

template <class Density>
class SliceWarmUp {
 public:
  SliceWarmUp(Chains<WhitenedSliceChain<Density>>& chains, const Team& team)
      : chains_(chains),
        team_(team),
        centre_(chains.front()->position()),
        periods_(centre_),
        axes_(0.01 * Matrix::Identity(size(), size())) {
    for (Index i = 0; i < size(); ++i) periods_[i] = chains.front()->period(i);
  }

  void run() {
    constexpr int kMostWindows = 24;
    const double count = std::ssize(chains_), longest = std::max(100 * size() / count, 100.0);
    double length = std::max(4 * size() / count, 20.0);
    for (int window = 0; window < kMostWindows && learn_axes(static_cast<Index>(length));
         ++window) {
      length = std::min(1.4 * length, longest);
    }
    for (auto& chain : chains_) chain->set_axes(axes_);
    follow(schedule());
  }

 private:
  Index size() const { return centre_.size(); }

  void follow(const SliceSchedule& schedule) {
    for (auto& chain : chains_) chain->follow(schedule);
  }

  // A column for each step, chain by chain, or nothing if the time ran out.
  std::optional<Matrix> walk(Index steps) {
    Matrix points(size(), std::ssize(chains_) * steps);
    const Index taken = advance(chains_, steps, 0, team_, [&](Index i, Index step) {
      std::copy_n(chains_[i]->position().data(), size(), &points(0, i * steps + step));
    });
    return taken == steps ? std::optional(std::move(points)) : std::nullopt;
  }

  // Brings a cyclic coordinate of all points within half a period of its circular mean.
  void gather_round(Matrix& points, Index row) const {
    const double unit = periods_[row] / (2 * std::numbers::pi);
    Complex sum = 0;
    for (Index j = 0; j < points.cols(); ++j) sum += std::polar(1.0, points(row, j) / unit);
    const double mean = unit * std::arg(sum);
    for (Index j = 0; j < points.cols(); ++j) {
      points(row, j) = mean + std::remainder(points(row, j) - mean, periods_[row]);
    }
  }

  // Returns whether to go on, which is until a window shows the spread that the last predicted.
  bool learn_axes(Index steps) {
    for (auto& chain : chains_) chain->set_axes(axes_);
    std::optional<Matrix> points = walk(steps);
    if (!points) return false;
    for (Index row = 0; row < size(); ++row) {
      if (periods_[row] < kInfinity) gather_round(*points, row);
    }
    centre_ = subtract_mean(*points);
    const Spectrum spread = spectrum_of(gram(product(inverse(axes_), *points)));
    if (!std::isfinite(spread.values.sum())) return false;
    const Vector stretch =
        (spread.values / static_cast<double>(points->cols())).cwiseMax(1e-8).cwiseSqrt();
    axes_ = product(axes_, scale_columns(spread.vectors, stretch));
    // The same whitening, turned so that each axis is also a principal one of the chart.
    axes_ = product(axes_, spectrum_of(column_gram(axes_)).vectors);
    return stretch.maxCoeff() >= 1.5 || stretch.minCoeff() <= 0.6;
  }

  // The effective draws that a step gives along each axis, from its mean squared move.
  std::optional<Vector> measure_speeds() {
    constexpr Index kSteps = 100;
    const std::optional<Matrix> points = walk(kSteps);
    if (!points) return std::nullopt;
    const Matrix along = product(inverse(axes_), *points);
    Vector speeds = Vector::Constant(size(), 0);
    for (Index i = 0; i < size(); ++i) {
      for (Index j = 0; j < along.cols(); ++j) {
        if (j % kSteps > 0) speeds[i] += std::pow(along(i, j) - along(i, j - 1), 2);
      }
      const double jump = std::fmin(speeds[i] / (along.cols() - std::ssize(chains_)), 2);
      speeds[i] = jump / (4 - jump);
    }
    return speeds;
  }

  // Through the axes that are easy to cross.
  std::optional<Ellipse> ellipse_for(const Vector& speeds) const {
    std::vector<Index> easy;
    for (Index i = 0; i < size(); ++i) {
      if (speeds[i] > 1.0 / 3) easy.push_back(i);
    }
    if (easy.empty()) return std::nullopt;
    const Matrix all_duals = transposed(inverse(axes_));
    Matrix axes(size(), easy.size()), duals = axes;
    for (Index k = 0; k < axes.cols(); ++k) {
      std::copy_n(&axes_(0, easy[k]), size(), &axes(0, k));
      std::copy_n(&all_duals(0, easy[k]), size(), &duals(0, k));
    }
    return Ellipse(centre_, periods_, axes, transposed(duals));
  }

  // An axis rests for as long as it still keeps ahead of the slowest. Ellipses stay if they spare
  // more slices along lines than they cost.
  SliceSchedule schedule() {
    constexpr double kLongestRest = 16, kEllipsesInLines = 8;
    SliceSchedule plain{std::vector<Index>(size(), 1), std::nullopt};
    const std::optional<Vector> own = measure_speeds();
    if (!own) return plain;
    const double wanted = std::min(2 * own->minCoeff(), 0.5);
    const auto set_rests = [&](SliceSchedule& schedule, const Vector& given) {
      double lines = 0;
      for (Index i = 0; i < size(); ++i) {
        const double rest = (*own)[i] / std::max(wanted - given[i], 1e-9);
        schedule.rests[i] = static_cast<Index>(std::clamp(rest, 1.0, kLongestRest));
        lines += 1.0 / schedule.rests[i];
      }
      return lines;
    };
    const double lines = set_rests(plain, Vector::Constant(size(), 0));
    SliceSchedule curved{std::vector<Index>(size(), 0), ellipse_for(*own)};
    if (!curved.ellipse) return plain;
    follow(curved);
    const std::optional<Vector> given = measure_speeds();
    return given && set_rests(curved, *given) + kEllipsesInLines < lines ? curved : plain;
  }

  Chains<WhitenedSliceChain<Density>>& chains_;
  const Team& team_;
  Vector centre_, periods_;
  Matrix axes_;
};

}  // namespace rhobar
