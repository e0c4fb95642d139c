// Slice sampling along the principal axes of the posterior, learned during warm-up.
// It needs no gradient and does not mind hard walls, so it can work in a chart that NUTS cannot.
#pragma once

#include "rhobar/mcmc/chains.hpp"
#include "rhobar/mcmc/metric.hpp"
#include "rhobar/mcmc/slice_step.hpp"

namespace rhobar {

template <class Density>
  requires PlainDensity<Density> && Recordable<Density>
class WhitenedSliceChain final : public Chain {
 public:
  WhitenedSliceChain(std::unique_ptr<Density> density, Vector start, Random random)
      : density_(std::move(density)),
        random_(random),
        position_(std::move(start)),
        proposal_(position_),
        log_density_((*density_)(position_)) {}

  void step(Monitor& monitor) override {
    ++sweeps_;
    for (Index i = 0; i < axes_.cols() && !monitor.should_stop(); ++i) {
      if (!periods_.empty() && sweeps_ % periods_[i] != 0) continue;
      const auto line = [&](double distance) {
        ++tally.evaluations;
        proposal_ = position_ + distance * axes_.col(i);
        return (*density_)(proposal_);
      };
      const LinePoint end = slice_step(line, {0, log_density_}, widths_[i], {}, random_);
      position_.swap(proposal_);
      log_density_ = end.log_density;
      if (tuning_) widths_[i] = tuned_width(widths_[i], end.position);
    }
  }

  void set_axes(const Matrix& axes) {
    axes_ = axes;
    widths_.setConstant(axes.cols(), 3);
  }

  // From here on, axis i is visited in one sweep of every periods[i].
  void freeze(std::vector<Index> periods) {
    periods_ = std::move(periods);
    tuning_ = false;
  }

  const Vector& position() const { return position_; }
  Index row_size() const override { return density_->row_size(); }
  void write_row(double* row) override { density_->write_last_row(row); }

 private:
  std::unique_ptr<Density> density_;
  Random random_;
  Vector position_, proposal_, widths_;
  double log_density_;
  Matrix axes_;
  std::vector<Index> periods_;
  Index sweeps_ = 0;
  bool tuning_ = true;
};

// Axes that are crossed in one move can rest while the slow ones catch up. `jumps` holds each
// one's mean squared move, which is 2 for independent draws.
inline std::vector<Index> resting_periods(const Vector& jumps) {
  std::vector<Index> periods(jumps.size(), 1);
  for (Index i = 0; i < jumps.size(); ++i) {
    if (jumps[i] > 1.2) periods[i] = static_cast<Index>(std::clamp(1 / jumps.minCoeff(), 1.0, 8.0));
  }
  return periods;
}

// Learns the axes from all chains together, so that the gaps between chains count as room to
// move in. It ends when a window shows the spread that the one before it predicted.
template <class Density>
void warm_up(Chains<WhitenedSliceChain<Density>>& chains, const Team& team) {
  constexpr int kMostWindows = 24;
  const Index count = std::ssize(chains), size = chains.front()->position().size();
  const double longest = std::max(100.0 * size / count, 100.0);
  Matrix axes = 0.01 * Matrix::Identity(size, size);
  double length = std::max(4.0 * size / count, 20.0);
  for (int window = 0; window < kMostWindows; ++window) {
    const Index steps = static_cast<Index>(length);
    Matrix points(size, count * steps);
    for (auto& chain : chains) chain->set_axes(axes);
    const Index taken = advance(chains, steps, 0, team, [&](Index i, Index step) {
      points.col(i * steps + step) = chains[i]->position();
    });
    if (taken < steps) break;
    subtract_mean(points);
    const Spectrum spread = spectrum_of(gram(product(inverse(axes), points)));
    const Vector stretch =
        (spread.values / static_cast<double>(points.cols())).cwiseMax(1e-8).cwiseSqrt();
    if (!std::isfinite(spread.values.sum())) break;
    axes = product(axes, scale_columns(spread.vectors, stretch));
    // The same whitening, turned so that each axis is also a principal one of the chart.
    axes = product(axes, spectrum_of(gram(transposed(axes))).vectors);
    if (stretch.maxCoeff() < 1.5 && stretch.minCoeff() > 0.6) break;
    length = std::min(1.4 * length, longest);
  }
  for (auto& chain : chains) chain->set_axes(axes);
  constexpr Index kLastWindow = 100;
  Matrix moves = Matrix::Zero(size, count * kLastWindow);
  std::vector<Vector> before;
  for (auto& chain : chains) before.push_back(chain->position());
  advance(chains, kLastWindow, 0, team, [&](Index i, Index step) {
    moves.col(i * kLastWindow + step) = chains[i]->position() - before[i];
    before[i] = chains[i]->position();
  });
  const Vector jumps =
      gram(product(inverse(axes), moves)).diagonal() / static_cast<double>(moves.cols());
  for (auto& chain : chains) chain->freeze(resting_periods(jumps));
}

}  // namespace rhobar
